//! Whether a symmetric matrix is positive semidefinite, given squares that add up to nearly all of it.
//!
//! Squares with weights of at least 0 are semidefinite, so only the rest has to be. Its connected components are tested by
//! the dominance of their diagonals, or else by exact elimination: each pivot must be positive, or zero in a row of zeros.

use std::collections::{BTreeMap, BTreeSet};

use rug::{Integer, Rational};

use super::Poll;
use super::budget::Budget;
use super::sums::{multiply, transpose};
use super::text::denominator;
use crate::certificate::witness::Square;
use crate::error::Result;
use crate::number::{SparseVec, numerator_over};

/// The rows that are left, by index, without their zeros.
type Matrix = BTreeMap<usize, Row>;
pub(super) type Row = BTreeMap<usize, Rational>;

/// Whether the matrix less `weight * terms terms'` for each square is semidefinite. No weight may be negative.
pub(super) fn is_semidefinite(rows: &[SparseVec<Integer>], squares: &[Square], poll: Poll) -> Result<bool> {
    let entries = rows.iter().map(Vec::len).sum::<usize>() + squares.len();
    let denom = denominator(squares.iter().map(|square| &square.weight), 1.into(), entries)?;
    let mut factors: Vec<_> = squares.iter().map(|square| square.terms.clone()).collect();
    let mut weights = transpose(&factors, rows.len());
    let scales: Vec<Integer> = squares.iter().map(|square| -numerator_over(&square.weight, &denom)).collect();
    for (i, weights) in weights.iter_mut().enumerate() {
        weights.iter_mut().for_each(|(k, weight)| *weight *= &scales[*k]);
        weights.push((squares.len() + i, denom.clone()));
    }
    factors.extend_from_slice(rows);
    let rest = multiply(&weights, &factors, poll)?;
    for members in components(&rest) {
        let (mut matrix, mut budget) = (Matrix::new(), Budget::new(poll));
        for i in members {
            let row: Row = rest[i].iter().map(|(j, value)| (*j, value.into())).collect();
            row.values().try_for_each(|value| budget.hold(value))?;
            matrix.insert(i, row);
        }
        if !is_dominant(&matrix) && !passes_sparse(matrix, budget)? {
            return Ok(false);
        }
    }
    Ok(true)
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

/// Either test shows that each `2 a_ij x_i x_j` is outweighed by shares of `a_ii x_i^2` and `a_jj x_j^2` that add up to at most
/// the whole. In the first the shares are `|a_ij|`. In the second, which no scaling changes, a row gives each entry the same.
fn is_dominant(matrix: &Matrix) -> bool {
    let diagonal = |i: &usize| matrix[i].get(i).unwrap_or(Rational::ZERO);
    let by_sums = |(i, row): (&usize, &Row)| {
        row.iter().filter(|(j, _)| *j != i).map(|(_, a)| a.clone().abs()).sum::<Rational>() <= *diagonal(i)
    };
    let by_pairs = |(i, row): (&usize, &Row)| {
        let is_small = |(j, a): (&usize, &Rational)| {
            a.clone().square() * (row.len() * matrix[j].len()) <= Rational::from(diagonal(i) * diagonal(j))
        };
        *diagonal(i) >= 0 && row.range(..*i).all(is_small)
    };
    matrix.iter().all(by_sums) || matrix.iter().all(by_pairs)
}

/// Eliminates a shortest row at a time, while that keeps the matrix sparse. The entries start as integers.
fn passes_sparse(mut matrix: Matrix, mut budget: Budget) -> Result<bool> {
    let mut queue: BTreeSet<(usize, usize)> = matrix.iter().map(|(i, row)| (row.len(), *i)).collect();
    let (mut pivots, mut has_only_leaves) = (Vec::new(), true);
    while let Some((length, p)) = queue.pop_first() {
        // Rows with one neighbour are how a perspective term makes a matrix singular.
        if length > 2 && std::mem::take(&mut has_only_leaves) && is_dominant(&matrix) {
            return Ok(true);
        } else if length > 4 + queue.len() / 4 {
            break;
        }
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
                subtract(target, *j, &(Rational::from(a * b) / &pivot), &mut budget)?;
            }
            queue.insert((target.len(), *i));
        }
        pivots.extend((pivot > 0).then_some(pivot));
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
    passes_dense(triangle, minor, budget)
}

/// Eliminates a lower triangle from its last row up. The entries are kept multiplied by
/// the minor of the `previous` pivots, which makes every division exact (Bareiss).
fn passes_dense(mut triangle: Vec<Vec<Integer>>, mut previous: Integer, mut budget: Budget) -> Result<bool> {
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
                *entry *= &pivot;
                *entry -= a * b;
                entry.div_exact_mut(&previous);
                budget.hold(entry)?;
            }
        }
        previous = pivot;
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::certificate::witness::squares_or_none;
    use crate::linalg::{Definiteness, definiteness};
    use crate::number::merge_terms;

    /// Judges the test, without a witness and with one, by the solver's, and returns its verdict.
    fn agreed_verdict(mut rows: Vec<SparseVec<Integer>>) -> bool {
        rows.iter_mut().for_each(merge_terms);
        let expected = !matches!(definiteness(&rows, &Default::default()), Ok(Definiteness::Indefinite(_)));
        for squares in [Vec::new(), squares_or_none(&rows, &|| Ok(())).unwrap()] {
            assert_eq!(is_semidefinite(&rows, &squares, &|| Ok(())).unwrap(), expected, "{rows:?}");
        }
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
}
