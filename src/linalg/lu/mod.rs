//! LU factors of symmetric indefinite matrices, in floating point or modulo a prime.
//!
//! Sparse Markowitz steps are taken while they are cheap, and a dense kernel does the rest. Pivots need not lie
//! on the diagonal, so zero blocks need no care. A column left without a pivot depends on the pivot columns S.
//! Then A = A[:, S] T for some T, so by symmetry A[:, S] = T' A[S, S], and A[S, S] has full rank too.

mod dense;
mod lists;
mod markowitz;
mod singletons;
mod sparse_solve;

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
    /// The step, sparse or dense, that pivots on each row and on each column.
    row_steps: Vec<u32>,
    column_steps: Vec<u32>,
    /// The multipliers of each sparse step. A solve names rows by their steps, here and in `upper_columns`.
    lower: Csr<f64>,
    /// The pivot row of each sparse step, and the same entries by the steps of their columns.
    upper_rows: Csr<f64>,
    upper_columns: Csr<f64>,
    dense: DenseLu,
    /// The entries that the singletons leave in each row, or `NONE` if they eliminate it.
    lengths: Vec<u32>,
    active: Active,
    /// Zero between solves, if there are sparse steps.
    vector: Vec<f64>,
    /// The steps that a sparse solve has reached, and its dense part. Both are zero between solves.
    marks: Vec<u64>,
    solution: Vec<f64>,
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

/// A solve passes over this many zeros at once.
const GROUP: usize = 8;

#[inline(always)]
fn is_blank(group: &[f64]) -> bool {
    let mut bits = 0;
    for x in &group[..GROUP] {
        bits |= x.to_bits();
    }
    bits << 1 == 0
}

/// `vector -= factor * matrix[row]`.
#[inline(always)]
fn subtract(field: impl Field, vector: &mut [f64], factor: f64, matrix: &Csr<f64>, row: usize) {
    let (index, value) = matrix.row(row);
    for k in 0..index.len() {
        let target = &mut vector[index[k] as usize];
        *target = field.reduce(*target - factor * value[k]);
    }
}

impl<F: Field> Lu<F> {
    pub(super) fn over(field: F) -> Self {
        Self { field, ..Self::default() }
    }

    /// Factors a matrix given by both triangles, with a symmetric pattern and no position repeated. Returns the
    /// complement of a maximal independent set of columns, in increasing order; `solve` needs it to be empty.
    pub fn factor(&mut self, matrix: &Csr<f64>, watch: &Watch) -> Result<Vec<usize>, Stop> {
        self.factor_above(matrix, 0.0, watch)
    }

    /// As `factor`, but pivots up to `least` count as zero too.
    pub fn factor_above(&mut self, matrix: &Csr<f64>, least: f64, watch: &Watch) -> Result<Vec<usize>, Stop> {
        let (n, negligible) = (matrix.rows(), F::negligible(&matrix.value).max(least));
        let mut dependent = Vec::new();
        self.pivots.clear();
        self.lower.clear();
        self.upper_rows.clear();
        self.upper_columns.clear();
        self.dense.rows.clear();
        self.dense.columns.clear();
        self.vector.clear();
        self.vector.resize(n.next_multiple_of(GROUP), 0.0);
        self.factor_work = matrix.value.len();
        let (left, entries) = self.eliminate_singletons(matrix, negligible);
        if prefers_dense(left, 0) || entries / left > left / 6 {
            self.load_dense(matrix, watch)?;
        } else {
            self.eliminate_sparse(matrix, negligible, &mut dependent, watch)?;
            self.active.finish(&mut self.dense, watch)?;
        }
        self.factor_work += self.dense.rows.len().saturating_pow(3) / 3;
        self.dense.factor(self.field, negligible, &mut dependent, watch)?;
        if dependent.is_empty() && !self.pivots.is_empty() {
            self.number_by_steps(n);
            self.transpose_upper(n);
        }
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
        self.active.load(matrix, &self.lengths);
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
            if self.factor_work + self.active.visits >= next_poll {
                next_poll = self.factor_work + self.active.visits + POLL_WORK;
                watch.check()?;
                watch.allow(
                    self.active.bytes() + 24 * (self.lower.value.len() + self.upper_rows.value.len()),
                )?;
            }
        }
        Ok(())
    }

    fn number_by_steps(&mut self, n: usize) {
        self.row_steps.resize(n, 0);
        self.column_steps.resize(n, 0);
        let sparse = self.pivots.iter().map(|pivot| (&pivot.row, &pivot.column));
        for (step, (&row, &column)) in
            (0..).zip(sparse.chain(self.dense.rows.iter().zip(&self.dense.columns)))
        {
            (self.row_steps[row as usize], self.column_steps[column as usize]) = (step, step);
        }
        self.lower
            .index
            .iter_mut()
            .chain(&mut self.dense.rows)
            .for_each(|i| *i = self.row_steps[*i as usize]);
        self.upper_rows.index.iter_mut().for_each(|j| *j = self.column_steps[*j as usize]);
    }

    fn transpose_upper(&mut self, n: usize) {
        let (rows, Csr { start, index, value }) = (&self.upper_rows, &mut self.upper_columns);
        // Counts are kept two places on, so that filling leaves each start where it belongs.
        start.resize(n + 2, 0);
        rows.index.iter().for_each(|&j| start[j as usize + 2] += 1);
        (2..n + 2).for_each(|j| start[j] += start[j - 1]);
        index.resize(rows.index.len(), 0);
        value.resize(rows.index.len(), 0.0);
        for step in 0..rows.rows() {
            for (j, &entry) in rows.entries(step) {
                (index[start[j + 1]], value[start[j + 1]]) = (step as u32, entry);
                start[j + 1] += 1;
            }
        }
        start.pop();
    }

    /// Replaces `rhs` by the solution.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        let (field, vector, n, sparse) = (self.field, &mut self.vector[..], rhs.len(), self.pivots.len());
        if sparse == 0 {
            vector[..n].copy_from_slice(rhs);
            return self.dense.solve(field, vector, rhs);
        }
        for first in (0..n).step_by(GROUP) {
            if first + GROUP > n || !is_blank(&rhs[first..]) {
                for i in first..n.min(first + GROUP) {
                    vector[self.row_steps[i] as usize] = std::mem::take(&mut rhs[i]);
                }
            }
        }
        for first in (0..sparse).step_by(GROUP) {
            if !is_blank(&vector[first..]) {
                for step in first..sparse.min(first + GROUP) {
                    if vector[step] != 0.0 {
                        subtract(field, vector, vector[step], &self.lower, step);
                    }
                }
            }
        }
        if vector[sparse..].iter().any(|&x| x != 0.0) {
            self.dense.solve(field, vector, rhs);
            vector[sparse..].fill(0.0);
            for (step, &column) in (sparse..).zip(&self.dense.columns) {
                if rhs[column as usize] != 0.0 {
                    subtract(field, vector, rhs[column as usize], &self.upper_columns, step);
                }
            }
        }
        for group in (0..sparse.div_ceil(GROUP)).rev() {
            if !is_blank(&vector[group * GROUP..]) {
                for step in (group * GROUP..sparse.min((group + 1) * GROUP)).rev() {
                    if vector[step] != 0.0 {
                        let pivot = self.pivots[step];
                        let x = field.reduce(std::mem::take(&mut vector[step]) * pivot.inverse);
                        rhs[pivot.column as usize] = x;
                        subtract(field, vector, x, &self.upper_columns, step);
                    }
                }
            }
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
