//! LU factors of symmetric indefinite matrices, in floating point or modulo a prime.
//!
//! Sparse Markowitz steps are taken while they are cheap, and a dense kernel does the rest. Pivots need not lie
//! on the diagonal, so zero blocks need no care. A column left without a pivot depends on the pivot columns S.
//! Then A = A[:, S] T for some T, so by symmetry A[:, S] = T' A[S, S], and A[S, S] has full rank too.

mod dense;
mod lists;
mod markowitz;

use super::Csr;
use super::field::{Field, Reals};
use crate::watch::{Stop, Watch};
use dense::DenseLu;
use markowitz::{Active, Choice};

pub(crate) type FloatLu = Lu<Reals>;

/// The factors, and the memory that the next factorisation reuses.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lu<F> {
    field: F,
    /// The sparse steps, in order.
    pivots: Vec<Pivot>,
    /// The multipliers of each sparse step.
    lower: Csr<f64>,
    /// The pivot row of each sparse step, and the same entries by columns, which lets a solve skip zeros.
    upper_rows: Csr<f64>,
    upper_columns: Csr<f64>,
    dense: DenseLu,
    active: Active,
    vector: Vec<f64>,
    factor_work: usize,
}

#[derive(Clone, Copy, Debug)]
struct Pivot {
    row: u32,
    column: u32,
    inverse: f64,
}

/// Whether a dense step on `size` rows beats a sparse one of `cost` multiplications and some bookkeeping.
fn prefers_dense(size: usize, cost: usize) -> bool {
    (cost + 16).saturating_mul(96) > size.saturating_mul(size)
}

impl<F: Field> Lu<F> {
    pub(super) fn over(field: F) -> Self {
        Self { field, ..Self::default() }
    }

    /// Factors a matrix given by both triangles, with a symmetric pattern and no position repeated. Returns the
    /// complement of a maximal independent set of columns, in increasing order; `solve` needs it to be empty.
    pub fn factor(&mut self, matrix: &Csr<f64>, watch: &Watch) -> Result<Vec<usize>, Stop> {
        let (n, negligible) = (matrix.rows(), F::negligible(&matrix.value));
        let mut dependent = Vec::new();
        self.pivots.clear();
        self.lower.clear();
        self.upper_rows.clear();
        self.upper_columns.clear();
        self.dense.rows.clear();
        self.dense.columns.clear();
        self.vector.resize(n, 0.0);
        self.factor_work = matrix.value.len();
        if prefers_dense(n, 0) || matrix.value.len() / n > n / 6 {
            self.dense.rows.extend(0..n as u32);
            self.dense.columns.extend(0..n as u32);
            self.dense.reset(watch)?;
            for i in 0..n {
                matrix.entries(i).for_each(|(j, &value)| *self.dense.at(i, j) = value);
            }
        } else {
            self.eliminate_sparse(matrix, negligible, &mut dependent, watch)?;
            self.active.finish(&mut self.dense, watch)?;
            self.transpose_upper(n);
        }
        self.factor_work += self.dense.rows.len().saturating_pow(3) / 3;
        self.dense.factor(self.field, negligible, &mut dependent, watch)?;
        dependent.sort_unstable();
        Ok(dependent)
    }

    fn eliminate_sparse(
        &mut self,
        matrix: &Csr<f64>,
        negligible: f64,
        dependent: &mut Vec<usize>,
        watch: &Watch,
    ) -> Result<(), Stop> {
        const POLL_WORK: usize = 200_000;
        let (n, mut next_poll) = (matrix.rows(), POLL_WORK);
        self.active.load(matrix);
        while self.pivots.len() + dependent.len() < n {
            match self.active.choose::<F>(negligible) {
                Choice::Dependent { column } => {
                    self.active.remove_column(column);
                    dependent.push(column);
                }
                Choice::Pivot { cost, .. } if cost > 4 && prefers_dense(n - self.pivots.len(), cost) => break,
                Choice::Pivot { row, column, cost } => {
                    let (lower, upper) = (&mut self.lower, &mut self.upper_rows);
                    let inverse = self.active.eliminate(self.field, (row, column), lower, upper);
                    self.pivots.push(Pivot { row: row as u32, column: column as u32, inverse });
                    self.factor_work += cost + 16;
                }
            }
            if self.factor_work >= next_poll {
                next_poll = self.factor_work + POLL_WORK;
                watch.check()?;
                watch.allow(
                    self.active.bytes() + 24 * (self.lower.value.len() + self.upper_rows.value.len()),
                )?;
            }
        }
        Ok(())
    }

    fn transpose_upper(&mut self, n: usize) {
        let (rows, Csr { start, index, value }) = (&self.upper_rows, &mut self.upper_columns);
        // Counts are kept two places on, so that filling leaves each start where it belongs.
        start.resize(n + 2, 0);
        rows.index.iter().for_each(|&j| start[j as usize + 2] += 1);
        (2..n + 2).for_each(|j| start[j] += start[j - 1]);
        index.resize(rows.index.len(), 0);
        value.resize(rows.index.len(), 0.0);
        for (step, pivot) in self.pivots.iter().enumerate() {
            for (j, &entry) in rows.entries(step) {
                (index[start[j + 1]], value[start[j + 1]]) = (pivot.row, entry);
                start[j + 1] += 1;
            }
        }
        start.pop();
    }

    /// Replaces `rhs` by the solution.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        let (field, vector) = (self.field, &mut self.vector[..]);
        vector.copy_from_slice(rhs);
        let subtract = |vector: &mut [f64], factor: f64, matrix: &Csr<f64>, row: usize| {
            if factor != 0.0 {
                matrix
                    .entries(row)
                    .for_each(|(i, entry)| vector[i] = field.reduce(vector[i] - factor * entry));
            }
        };
        for (step, pivot) in self.pivots.iter().enumerate() {
            subtract(vector, vector[pivot.row as usize], &self.lower, step);
        }
        self.dense.solve(field, vector, rhs);
        if self.pivots.is_empty() {
            return;
        }
        for &column in &self.dense.columns {
            subtract(vector, rhs[column as usize], &self.upper_columns, column as usize);
        }
        for pivot in self.pivots.iter().rev() {
            let x = field.reduce(vector[pivot.row as usize] * pivot.inverse);
            rhs[pivot.column as usize] = x;
            subtract(vector, x, &self.upper_columns, pivot.column as usize);
        }
    }

    /// The number of entries in the factors.
    pub fn work(&self) -> usize {
        self.sparse_entries() + self.dense.rows.len().pow(2)
    }

    /// A rough count of the multiplications in the last factorisation.
    pub fn factor_work(&self) -> usize {
        self.factor_work
    }

    /// The part of `work` that is not vectorised.
    pub(super) fn sparse_entries(&self) -> usize {
        self.pivots.len() + self.lower.value.len() + self.upper_rows.value.len()
    }
}
