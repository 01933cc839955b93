//! Fraction-free elimination, which beats lifting on few unknowns with long coefficients.
//!
//! After k steps every active entry is a minor of order k + 1, so the division by the previous pivot is exact
//! (Sylvester's identity). While pivots come from the diagonal, the active part stays symmetric and only half
//! of it is computed. That makes it 1.3 to 4 times as fast as the general `Echelon`, from 6 to 24 unknowns.

use crate::number::{RatVec, SparseVec};
use crate::watch::{Stop, Watch};
use rug::{Assign, Integer};

#[derive(Clone, Debug)]
pub(super) struct Bareiss {
    /// Row k from the diagonal on, and column k below it, as they were at step k.
    cells: Vec<Vec<Integer>>,
    /// The original index of each row and column.
    rows: Vec<usize>,
    columns: Vec<usize>,
}

/// `target = (target * pivot - left * right) / previous`, polling when the numbers are long.
fn cross(
    target: &mut Integer,
    [pivot, left, right]: [&Integer; 3],
    previous: Option<&Integer>,
    scratch: &mut Integer,
    watch: &Watch,
) -> Result<(), Stop> {
    scratch.assign(&*target * pivot);
    *scratch -= left * right;
    match previous {
        Some(previous) => target.assign(scratch.div_exact_ref(previous)),
        None => target.assign(&*scratch),
    }
    if scratch.significant_bits() > 4096 { watch.check() } else { Ok(()) }
}

impl Bareiss {
    /// Factors the matrix, or returns its dependent indices.
    pub fn factor(matrix: Vec<SparseVec<Integer>>, watch: &Watch) -> Result<Result<Self, Vec<usize>>, Stop> {
        let n = matrix.len();
        let mut cells = vec![vec![Integer::new(); n]; n];
        for (dense, row) in cells.iter_mut().zip(matrix) {
            row.into_iter().for_each(|(j, value)| dense[j] = value);
        }
        let (mut rows, mut columns): (Vec<_>, Vec<_>) = ((0..n).collect(), (0..n).collect());
        let (mut symmetric, mut scratch) = (true, Integer::new());
        for k in 0..n {
            let size = |&(i, j): &(usize, usize)| cells[i][j].significant_bits();
            let diagonal = (k..n).map(|i| (i, i)).filter(|at| symmetric && size(at) > 0).min_by_key(size);
            symmetric = diagonal.is_some();
            let anywhere = (k..n).flat_map(|i| (k..n).map(move |j| (i, j))).filter(|at| size(at) > 0);
            let Some((row, column)) = diagonal.or_else(|| anywhere.min_by_key(size)) else {
                return Ok(Err(columns.split_off(k)));
            };
            cells.swap(k, row);
            rows.swap(k, row);
            cells.iter_mut().for_each(|cells| cells.swap(k, column));
            columns.swap(k, column);
            for i in k + 1..n {
                let (above, below) = cells.split_at_mut(i);
                let (left, right) = below[0].split_at_mut(k + 1);
                let previous = k.checked_sub(1).map(|k| &above[k][k]);
                for (j, target) in (k + 1..).zip(right) {
                    if symmetric && j < i {
                        target.assign(&above[j][i]);
                    } else {
                        cross(target, [&above[k][k], &left[k], &above[k][j]], previous, &mut scratch, watch)?;
                    }
                }
            }
        }
        Ok(Ok(Self { cells, rows, columns }))
    }

    /// The solution over the determinant, by which Cramer's rule makes every division exact.
    pub fn solve(&self, rhs: &[Integer], watch: &Watch) -> Result<RatVec, Stop> {
        let (n, cells, mut scratch) = (rhs.len(), &self.cells, Integer::new());
        let mut vector: Vec<Integer> = self.rows.iter().map(|&i| rhs[i].clone()).collect();
        for k in 0..n {
            let (done, rest) = vector.split_at_mut(k + 1);
            let previous = k.checked_sub(1).map(|k| &cells[k][k]);
            for (target, row) in rest.iter_mut().zip(&cells[k + 1..]) {
                cross(target, [&cells[k][k], &row[k], &done[k]], previous, &mut scratch, watch)?;
            }
        }
        let denom = cells[n - 1][n - 1].clone().abs();
        let mut numer = vec![Integer::new(); n];
        for k in (0..n).rev() {
            scratch.assign(&vector[k] * &denom);
            (k + 1..n).for_each(|j| scratch -= &cells[k][j] * &numer[self.columns[j]]);
            numer[self.columns[k]].assign(scratch.div_exact_ref(&cells[k][k]));
            if scratch.significant_bits() > 4096 {
                watch.check()?;
            }
        }
        Ok(RatVec { numer, denom })
    }
}
