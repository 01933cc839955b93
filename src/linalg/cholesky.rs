//! Dense Cholesky factorisation in doubles, without pivoting.

use super::{add_columns, axpy, dot};
use crate::watch::{Stop, Watch};

/// The lower triangular `B` of a matrix `B B'`.
#[derive(Clone)]
pub(crate) struct Cholesky {
    size: usize,
    /// One after another, each from the diagonal down.
    columns: Vec<f64>,
}

impl Cholesky {
    /// Reads `entry(i, j)` for `j <= i`. None unless the matrix is definite in floating point.
    pub fn new(
        size: usize,
        entry: impl Fn(usize, usize) -> f64,
        watch: &Watch,
    ) -> Result<Option<Self>, Stop> {
        Self::of_columns(
            size,
            |j, column| (j..).zip(column).for_each(|(i, value)| *value = entry(i, j)),
            watch,
        )
    }

    /// As `new`, where `load` writes a column from the diagonal down, over zeros.
    pub fn of_columns(
        size: usize,
        load: impl Fn(usize, &mut [f64]),
        watch: &Watch,
    ) -> Result<Option<Self>, Stop> {
        watch.allow(size.saturating_mul(size) * size_of::<f64>() / 2)?;
        let mut columns = Vec::with_capacity(size * (size + 1) / 2);
        // For each earlier column, its weight and where it meets the current row.
        let mut terms: Vec<(f64, usize)> = Vec::with_capacity(size);
        for j in 0..size {
            if j % 32 == 31 {
                watch.check()?;
            }
            let start = columns.len();
            columns.resize(start + size - j, 0.0);
            let (done, column) = columns.split_at_mut(start);
            load(j, column);
            terms.iter_mut().for_each(|(weight, at)| (*weight, *at) = (-done[*at + 1], *at + 1));
            add_columns(column, done, &terms);
            let root = column[0].sqrt();
            if !root.is_normal() {
                return Ok(None);
            }
            column[1..].iter_mut().for_each(|entry| *entry /= root);
            column[0] = root;
            terms.push((0.0, start));
        }
        Ok(Some(Self { size, columns }))
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Column `j` from the diagonal down.
    pub fn column(&self, j: usize) -> &[f64] {
        &self.columns[j * (2 * self.size + 1 - j) / 2..][..self.size - j]
    }

    /// The squared length of row `i` off those before it.
    pub fn pivot(&self, i: usize) -> f64 {
        self.column(i)[0].powi(2)
    }

    /// Solves `B x = rhs` in place.
    pub fn solve_lower(&self, rhs: &mut [f64]) {
        for (j, column) in (0..self.size).map(|j| (j, self.column(j))) {
            rhs[j] /= column[0];
            let weight = -rhs[j];
            axpy(&mut rhs[j + 1..], weight, &column[1..]);
        }
    }

    /// Solves `B B' x = rhs` in place.
    pub fn solve(&self, rhs: &mut [f64]) {
        self.solve_lower(rhs);
        for (j, column) in (0..self.size).map(|j| (j, self.column(j))).rev() {
            rhs[j] = (rhs[j] - dot(&column[1..], &rhs[j + 1..])) / column[0];
        }
    }

    /// The inverse of `B B'`.
    pub fn inverse(&self, watch: &Watch) -> Result<Vec<Vec<f64>>, Stop> {
        // Row `j` of `B'X` is that of `B^-1`, which is zero beyond its diagonal. So each row of `X` follows from the later ones.
        let size = self.size;
        let (mut inverse, mut terms) = (vec![0.0; size * size], Vec::with_capacity(size));
        for j in (0..size).rev() {
            watch.check_at(j)?;
            let (column, (row, later)) = (self.column(j), inverse[j * size..].split_at_mut(size));
            terms.clear();
            terms.extend(column[1..].iter().enumerate().map(|(at, b)| (-b / column[0], at * size + j + 1)));
            add_columns(&mut row[j + 1..], later, &terms);
            row[j] = (column[0].recip() - dot(&column[1..], &row[j + 1..])) / column[0];
            later.chunks_exact_mut(size).zip(&row[j + 1..]).for_each(|(other, entry)| other[j] = *entry);
        }
        Ok(inverse.chunks_exact(size.max(1)).map(<[f64]>::to_vec).collect())
    }
}

/// Takes up to `count` of the variables with this covariance, each time the one of least variance given
/// those taken before, and returns them with those variances. Determined ones are passed over.
pub(crate) fn by_least_variance(mut covariance: Vec<Vec<f64>>, count: usize) -> Vec<(usize, f64)> {
    /// A variable is determined once its variance has fallen to this share.
    const DETERMINED: f64 = 1e-9;
    let floors: Vec<f64> = (0..covariance.len()).map(|i| DETERMINED * covariance[i][i]).collect();
    let (mut left, mut taken): (Vec<usize>, _) = ((0..covariance.len()).collect(), Vec::new());
    while taken.len() < count {
        left.retain(|&i| covariance[i][i] > floors[i]);
        let least = (0..left.len())
            .min_by(|&a, &b| covariance[left[a]][left[a]].total_cmp(&covariance[left[b]][left[b]]));
        let Some(chosen) = least.map(|at| left.swap_remove(at)) else { break };
        let pivot = std::mem::take(&mut covariance[chosen]);
        left.iter().for_each(|&i| axpy(&mut covariance[i], -pivot[i] / pivot[chosen], &pivot));
        taken.push((chosen, pivot[chosen]));
    }
    taken
}
