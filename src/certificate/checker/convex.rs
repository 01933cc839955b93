//! The checker's own test of semidefiniteness, by symmetric elimination (`LDL'`).
//!
//! A matrix is semidefinite exactly if every pivot is positive, or zero in a row of zeros. Exact numbers
//! grow long, so each connected component `A`, of order `n`, is first tried as `2^160 A - n^2 I` with every
//! update rounded to an integer. That is the exact elimination of a matrix whose entries differ from it by
//! less than `n`, and so whose eigenvalues differ by less than `n^2`: if it passes, so does `A`.

use std::collections::{BTreeMap, BTreeSet};

use rug::{Integer, Rational};

use crate::error::Result;
use crate::model::limits::{MAX_TERMS, check_growth};
use crate::number::{SparseVec, numerator_over};

/// The rows that are left, by index, without their zeros.
type Matrix = BTreeMap<usize, BTreeMap<usize, Rational>>;

pub(super) fn is_semidefinite(rows: &[SparseVec<Integer>]) -> Result<bool> {
    let mut seen = vec![false; rows.len()];
    for root in 0..rows.len() {
        let (mut members, mut due) = (Vec::new(), vec![root]);
        while let Some(i) = due.pop() {
            if !std::mem::replace(&mut seen[i], true) {
                members.push(i);
                due.extend(rows[i].iter().map(|(j, _)| *j).filter(|j| !seen[*j]));
            }
        }
        let component = |bits: u32, shift: usize| {
            let entry = |i, j, value: &Integer| (value.clone() << bits) - if i == j { shift } else { 0 };
            let row = |i: usize| rows[i].iter().map(|(j, value)| (*j, entry(i, *j, value).into())).collect();
            members.iter().map(|&i| (i, row(i))).collect()
        };
        if !passes(component(160, members.len().pow(2)), true)? && !passes(component(0, 0), false)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Eliminates a shortest row at a time, while that keeps the matrix sparse.
fn passes(mut matrix: Matrix, rounded: bool) -> Result<bool> {
    let mut queue: BTreeSet<(usize, usize)> = matrix.iter().map(|(i, row)| (row.len(), *i)).collect();
    let (mut entries, mut pivots) = (0, Vec::new());
    while let Some((_, p)) = queue.pop_first().filter(|(length, _)| *length <= 4 + queue.len() / 4) {
        let mut row = matrix.remove(&p).unwrap_or_default();
        let pivot = row.remove(&p).unwrap_or_default();
        if pivot < 0 || pivot == 0 && !row.is_empty() {
            return Ok(false);
        }
        for (i, a) in &row {
            let target = matrix.entry(*i).or_default();
            let length = target.len();
            target.remove(&p);
            for (j, b) in &row {
                let update = if rounded {
                    (Integer::from(a.numer() * b.numer()) / pivot.numer()).into()
                } else {
                    Rational::from(a * b) / &pivot
                };
                let entry = target.remove(j).unwrap_or_default() - update;
                target.extend((!entry.is_zero()).then_some((*j, entry)));
            }
            queue.remove(&(length, *i));
            queue.insert((target.len(), *i));
            entries += target.len().saturating_sub(length);
        }
        check_growth("entries of fill in the test of convexity", 0, entries, MAX_TERMS)?;
        pivots.extend((!rounded && pivot > 0).then_some(pivot));
    }
    if matrix.is_empty() {
        return Ok(true);
    }
    // The pivots multiply to a minor of the matrix, which clears the denominators of what is left.
    let denom = pivots.into_iter().product::<Rational>().into_numer_denom().0;
    check_growth("entries in the test of convexity", 0, matrix.len().pow(2) / 2, MAX_TERMS)?;
    let lower_part = |(i, row): (&usize, &BTreeMap<usize, Rational>)| {
        matrix
            .range(..=i)
            .map(|(j, _)| row.get(j).map_or(Integer::new(), |v| numerator_over(v, &denom)))
            .collect()
    };
    Ok(passes_dense(matrix.iter().map(lower_part).collect(), denom, rounded))
}

/// Eliminates a lower triangle from its last row up. Unless `rounded`, the entries are kept multiplied by
/// the minor of the `previous` pivots, which makes every division exact (Bareiss).
fn passes_dense(mut triangle: Vec<Vec<Integer>>, mut previous: Integer, rounded: bool) -> bool {
    let mut product = Integer::new();
    while let Some(mut row) = triangle.pop() {
        let pivot = row.pop().unwrap_or_default();
        if pivot == 0 && row.iter().all(Integer::is_zero) {
            continue;
        } else if pivot <= 0 {
            return false;
        }
        for (target, a) in triangle.iter_mut().zip(&row) {
            for (entry, b) in target.iter_mut().zip(&row) {
                rug::Assign::assign(&mut product, a * b);
                if rounded {
                    product /= &pivot;
                    *entry -= &product;
                } else {
                    *entry *= &pivot;
                    *entry -= &product;
                    entry.div_exact_mut(&previous);
                }
            }
        }
        previous = pivot;
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Definiteness, definiteness};
    use crate::number::merge_terms;

    #[test]
    fn it_agrees_with_the_solvers_test_on_the_edge_of_convexity() {
        let (mut rng, mut convex) = (fastrand::Rng::with_seed(1), 0);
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
            rows.iter_mut().for_each(merge_terms);
            let expected =
                !matches!(definiteness(&rows, &Default::default()), Ok(Definiteness::Indefinite(_)));
            assert_eq!(is_semidefinite(&rows).unwrap(), expected);
            convex += usize::from(expected);
        }
        assert!((300..800).contains(&convex), "{convex}");
    }
}
