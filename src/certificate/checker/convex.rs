//! The checker's own test of semidefiniteness, by symmetric elimination (`LDL'`).
//!
//! A matrix is semidefinite exactly if every pivot is positive, or zero in a row of zeros. Exact numbers
//! grow long, so each connected component `A`, of order `n`, is first tried as `M = 2^160 A + m I` with every
//! update truncated to an integer. The margin `m` goes on the whole diagonal, its zeros included.
//!
//! A step with the pivot `p > 0` and the row `a` takes `a_i a_j / p` from the entry `(i, j)` with an error
//! below 1, however large the numbers are, and with the same error at `(j, i)`. An entry is updated fewer than
//! `n` times before its row is eliminated. So the pass is the exact elimination of a symmetric `M + E` with
//! all `|E_ij| < n`, and then `|x'Ex| < n^2 x'x` for every `x` but 0.
//!
//! - If it passes with `m = -n^2`, then `2^160 x'Ax >= n^2 x'x - x'Ex > 0` for all such `x`.
//! - If it fails with `m = n^2`, then `2^160 x'Ax < -n^2 x'x - x'Ex < 0` for some `x`.
//!
//! The other two outcomes prove nothing, and the exact elimination decides.

use std::collections::{BTreeMap, BTreeSet};

use rug::{Integer, Rational};

use super::Poll;
use super::budget::Budget;
use crate::error::Result;
use crate::number::{SparseVec, numerator_over};

/// The bits by which a matrix is scaled up for a rounded pass.
const GUARD_BITS: u32 = 160;

/// The rows that are left, by index, without their zeros.
type Matrix = BTreeMap<usize, Row>;
pub(super) type Row = BTreeMap<usize, Rational>;

/// How to eliminate a component.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    /// Rounded, with the margin `-n^2`: only passing counts.
    Confirm,
    /// Rounded, with the margin `n^2`: only failing counts.
    Refute,
    Exact,
}

/// Whether the symmetric matrix is positive semidefinite. Quick if it is definite.
pub(super) fn is_semidefinite(rows: &[SparseVec<Integer>], poll: Poll) -> Result<bool> {
    for members in components(rows) {
        if !passes(rows, &members, Pass::Confirm, poll)? && !passes(rows, &members, Pass::Exact, poll)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The opposite of [`is_semidefinite`], and quick where that is slow to say no.
pub(super) fn has_negative_curvature(rows: &[SparseVec<Integer>], poll: Poll) -> Result<bool> {
    for members in components(rows) {
        if !passes(rows, &members, Pass::Refute, poll)? {
            return Ok(true);
        }
    }
    Ok(!is_semidefinite(rows, poll)?)
}

/// The members of each connected component, but for rows of zeros.
fn components(rows: &[SparseVec<Integer>]) -> impl Iterator<Item = Vec<usize>> {
    let mut seen = vec![false; rows.len()];
    (0..rows.len()).filter(|root| !rows[*root].is_empty()).filter_map(move |root| {
        let (mut members, mut due) = (Vec::new(), vec![root]);
        while let Some(i) = due.pop() {
            if !std::mem::replace(&mut seen[i], true) {
                members.push(i);
                due.extend(rows[i].iter().map(|(j, _)| *j).filter(|j| !seen[*j]));
            }
        }
        (!members.is_empty()).then_some(members)
    })
}

/// Takes `amount` from an entry, whether or not the row holds it.
pub(super) fn subtract(row: &mut Row, j: usize, amount: &Rational, budget: &mut Budget) -> Result<()> {
    let old = row.remove(&j).inspect(|old| budget.release(old));
    let new = old.unwrap_or_default() - amount;
    if !new.is_zero() {
        budget.hold(&new)?;
        row.insert(j, new);
    }
    Ok(())
}

fn passes(rows: &[SparseVec<Integer>], members: &[usize], pass: Pass, poll: Poll) -> Result<bool> {
    let error_bound = Rational::from(members.len()).square();
    let (bits, deduction) = match pass {
        Pass::Confirm => (GUARD_BITS, error_bound),
        Pass::Refute => (GUARD_BITS, -error_bound),
        Pass::Exact => (0, Rational::new()),
    };
    let (mut matrix, mut budget) = (Matrix::new(), Budget::new(poll));
    for &i in members {
        let mut row: Row =
            rows[i].iter().map(|(j, value)| (*j, Integer::from(value << bits).into())).collect();
        row.values().try_for_each(|value| budget.hold(value))?;
        subtract(&mut row, i, &deduction, &mut budget)?;
        matrix.insert(i, row);
    }
    passes_sparse(matrix, pass != Pass::Exact, budget)
}

/// Eliminates a shortest row at a time, while that keeps the matrix sparse. The entries start as integers,
/// and stay so if `rounded`.
fn passes_sparse(mut matrix: Matrix, rounded: bool, mut budget: Budget) -> Result<bool> {
    let mut queue: BTreeSet<(usize, usize)> = matrix.iter().map(|(i, row)| (row.len(), *i)).collect();
    let mut pivots = Vec::new();
    while let Some((_, p)) = queue.pop_first().filter(|(length, _)| *length <= 4 + queue.len() / 4) {
        let mut row = matrix.remove(&p).unwrap_or_default();
        row.values().for_each(|value| budget.release(value));
        let pivot = row.remove(&p).unwrap_or_default();
        if pivot < 0 || pivot == 0 && !row.is_empty() {
            return Ok(false);
        }
        for (i, a) in &row {
            let target = matrix.entry(*i).or_default();
            queue.remove(&(target.len(), *i));
            target.remove(&p).inspect(|value| budget.release(value));
            for (j, b) in &row {
                let update = if rounded {
                    (Integer::from(a.numer() * b.numer()) / pivot.numer()).into()
                } else {
                    Rational::from(a * b) / &pivot
                };
                subtract(target, *j, &update, &mut budget)?;
            }
            queue.insert((target.len(), *i));
        }
        pivots.extend((!rounded && pivot > 0).then_some(pivot));
    }
    if matrix.is_empty() {
        return Ok(true);
    }
    // The pivots multiply to a minor of the matrix, which clears the denominators of what is left.
    let mut minor = Rational::from(1);
    for pivot in pivots {
        (budget.poll)()?;
        minor *= pivot;
    }
    let minor = minor.into_numer_denom().0;
    let mut triangle = Vec::new();
    for (i, row) in &matrix {
        let entry = |j| {
            let entry = row.get(j).map_or(Integer::new(), |value| numerator_over(value, &minor));
            budget.hold(&entry).map(|()| entry)
        };
        triangle.push(matrix.keys().take_while(|j| *j <= i).map(entry).collect::<Result<_>>()?);
    }
    matrix.into_values().flatten().for_each(|(_, value)| budget.release(&value));
    passes_dense(triangle, minor, rounded, budget)
}

/// Eliminates a lower triangle from its last row up. Unless `rounded`, the entries are kept multiplied by
/// the minor of the `previous` pivots, which makes every division exact (Bareiss).
fn passes_dense(
    mut triangle: Vec<Vec<Integer>>,
    mut previous: Integer,
    rounded: bool,
    mut budget: Budget,
) -> Result<bool> {
    let mut product = Integer::new();
    while let Some(mut row) = triangle.pop() {
        row.iter().for_each(|entry| budget.release(entry));
        let pivot = row.pop().unwrap_or_default();
        if pivot == 0 && row.iter().all(Integer::is_zero) {
            continue;
        } else if pivot <= 0 {
            return Ok(false);
        }
        for (target, a) in triangle.iter_mut().zip(&row) {
            for (entry, b) in target.iter_mut().zip(&row) {
                budget.release(entry);
                rug::Assign::assign(&mut product, a * b);
                if rounded {
                    product /= &pivot;
                    *entry -= &product;
                } else {
                    *entry *= &pivot;
                    *entry -= &product;
                    entry.div_exact_mut(&previous);
                }
                budget.hold(entry)?;
            }
        }
        previous = pivot;
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use fastrand::Rng;

    use super::*;
    use crate::error::Error;
    use crate::linalg::{Definiteness, definiteness};
    use crate::model::Status;
    use crate::number::merge_terms;

    /// Judges both tests by the solver's, and returns its verdict.
    fn agreed_verdict(mut rows: Vec<SparseVec<Integer>>) -> bool {
        rows.iter_mut().for_each(merge_terms);
        let expected = !matches!(definiteness(&rows, &Default::default()), Ok(Definiteness::Indefinite(_)));
        assert_eq!(is_semidefinite(&rows, &|| Ok(())).unwrap(), expected, "{rows:?}");
        assert_eq!(has_negative_curvature(&rows, &|| Ok(())).unwrap(), !expected, "{rows:?}");
        expected
    }

    #[test]
    fn it_agrees_with_the_solvers_test_on_the_edge_of_convexity() {
        let (mut rng, mut convex) = (Rng::with_seed(1), 0);
        for round in 0..1000 {
            let size = rng.usize(1..if round % 10 == 0 { 40 } else { 9 });
            let (mut rows, bits) = (vec![Vec::new(); size], [0, 200][round % 2]);
            for _ in 0..rng.usize(..2 * size) {
                let form: Vec<_> =
                    (0..rng.usize(1..6)).map(|_| (rng.usize(..size), rng.i32(-5..6))).collect();
                for (i, a) in &form {
                    rows[*i].extend(form.iter().map(|(j, b)| (*j, Integer::from(a * b) << bits as u32)));
                }
            }
            let (i, j, nudge) = (rng.usize(..size), rng.usize(..size), rng.i32(-1..2));
            rows[i].push((j, nudge.into()));
            rows[j].push((i, nudge.into()));
            convex += usize::from(agreed_verdict(rows));
        }
        assert!((300..800).contains(&convex), "{convex}");
    }

    #[test]
    fn it_agrees_with_the_solvers_test_on_zeros_beside_huge_entries() {
        let (mut rng, mut convex) = (Rng::with_seed(2), 0);
        for _ in 0..1000 {
            let (size, density) = (rng.usize(2..14), rng.u8(1..=4));
            let mut rows = vec![Vec::new(); size];
            for i in 0..size {
                let diagonal = Integer::from(rng.u8(..12).min(2)) << rng.u32(100..500);
                rows[i].push((i, if rng.u8(..12) == 0 { 1.into() } else { diagonal }));
                for j in 0..i {
                    let value = Integer::from(rng.i32(-3..4) * i32::from(rng.u8(..4) < density));
                    rows[i].push((j, value.clone()));
                    rows[j].push((i, value));
                }
            }
            convex += usize::from(agreed_verdict(rows));
        }
        assert!((300..800).contains(&convex), "{convex}");
    }

    #[test]
    fn every_pass_polls_for_each_update_and_stops_when_told() {
        // A band is eliminated as a sparse matrix, and a full one as a dense one.
        for (size, width, updates) in [(200, 2, 4 * 198), (20, 20, 1330)] {
            let row = |i: usize| {
                let near = (0..size).filter(|j| i.abs_diff(*j) <= width);
                near.map(|j| (j, Integer::from(if i == j { 50 } else { 1 }))).collect()
            };
            let (rows, members): (Vec<SparseVec<_>>, Vec<_>) = (0..size).map(|i| (row(i), i)).unzip();
            for pass in [Pass::Confirm, Pass::Refute, Pass::Exact] {
                let left = Cell::new(rows.iter().map(Vec::len).sum::<usize>() + updates);
                let poll = || {
                    left.set(left.get().checked_sub(1).ok_or(Error::Stopped(Status::Interrupted))?);
                    Ok(())
                };
                assert!(matches!(passes(&rows, &members, pass, &poll), Err(Error::Stopped(_))));
            }
        }
    }

    /// The pivots are 2^400 and -2^-400, which no rounded pass can tell from zero.
    #[test]
    fn the_exact_pass_decides_what_the_rounded_ones_cannot() {
        let rows = vec![vec![(0, Integer::from(1) << 400), (1, 1.into())], vec![(0, 1.into())]];
        let outcomes = [Pass::Confirm, Pass::Refute, Pass::Exact]
            .map(|pass| passes(&rows, &[0, 1], pass, &|| Ok(())).unwrap());
        assert_eq!(outcomes, [false, true, false]);
        assert!(!agreed_verdict(rows));
    }
}
