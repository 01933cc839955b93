//! Lattice reduction in doubles. The result is always a basis of the lattice, since only integer row
//! operations are made; rounding affects just how well it is reduced.

use crate::linalg::{axpy, dot};
use crate::watch::{Stop, Watch};

/// Multiples beyond this mean that doubles have lost the lattice.
const LARGEST_ENTRY: f64 = (1u64 << 40) as f64;
const LOVASZ: f64 = 0.99;

fn identity(size: usize) -> Vec<Vec<f64>> {
    (0..size).map(|i| (0..size).map(|j| f64::from(i == j)).collect()).collect()
}

/// Takes up to `count` of the variables with this covariance, each time the one of least variance given
/// those taken before, and returns them with those variances. Determined ones are passed over.
pub(crate) fn by_least_variance(mut covariance: Vec<Vec<f64>>, count: usize) -> Vec<(usize, f64)> {
    let floors: Vec<f64> = (0..covariance.len()).map(|i| 1e-9 * covariance[i][i]).collect();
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

/// Rows `b_i` with `b_i'b_j` as given, lower triangular.
#[derive(Clone)]
pub(crate) struct Cholesky {
    rows: Vec<Vec<f64>>,
}

impl Cholesky {
    /// Reads `entry(i, j)` for `j <= i`. None unless the matrix is definite in floating point.
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let mut rows: Vec<Vec<f64>> = Vec::with_capacity(size);
        for i in 0..size {
            let mut row = vec![0.0; size];
            for (j, earlier) in rows.iter().enumerate() {
                row[j] = (entry(i, j) - dot(&row[..j], &earlier[..j])) / earlier[j];
            }
            let pivot = entry(i, i) - dot(&row[..i], &row[..i]);
            row[i] = (pivot > 0.0 && pivot.is_finite()).then(|| pivot.sqrt())?;
            rows.push(row);
        }
        Some(Self { rows })
    }

    pub fn size(&self) -> usize {
        self.rows.len()
    }

    pub fn entry(&self, i: usize, j: usize) -> f64 {
        self.rows[i][j]
    }

    /// The squared length of vector `i` off those before it.
    pub fn pivot(&self, i: usize) -> f64 {
        self.rows[i][i] * self.rows[i][i]
    }

    /// Solves `B x = rhs` in place.
    pub fn solve_lower(&self, rhs: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate() {
            rhs[i] = (rhs[i] - dot(&row[..i], &rhs[..i])) / row[i];
        }
    }

    /// The inverse of `B B'`.
    pub fn inverse(&self) -> Vec<Vec<f64>> {
        let mut inverse = identity(self.size());
        inverse.iter_mut().for_each(|column| self.solve(column));
        inverse
    }

    /// Solves `B B' x = rhs` in place.
    pub fn solve(&self, rhs: &mut [f64]) {
        self.solve_lower(rhs);
        for (i, row) in self.rows.iter().enumerate().rev() {
            rhs[i] /= row[i];
            let weight = -rhs[i];
            axpy(&mut rhs[..i], weight, &row[..i]);
        }
    }
}

/// A basis under reduction, with its vectors' integer coordinates in the basis it started from.
#[derive(Clone)]
pub(crate) struct FloatBasis {
    pub factor: Cholesky,
    /// Integers, held exactly.
    pub vectors: Vec<Vec<f64>>,
}

impl FloatBasis {
    pub fn new(factor: Cholesky) -> Self {
        Self { vectors: identity(factor.size()), factor }
    }

    /// Adds an integer multiple of vector `from` to a later one, unless that could round.
    fn add(&mut self, to: usize, multiple: f64, from: usize) -> bool {
        let (earlier, later) = self.vectors.split_at_mut(to);
        let fits = later[0].iter().zip(&earlier[from]).all(|(a, b)| (a + multiple * b).abs() < LARGEST_ENTRY);
        if fits {
            axpy(&mut later[0], multiple, &earlier[from]);
            let (earlier, later) = self.factor.rows.split_at_mut(to);
            axpy(&mut later[0][..=from], multiple, &earlier[from][..=from]);
        }
        fits
    }

    /// Exchanges vectors `i - 1` and `i`, and rotates the factor back to triangular form.
    fn swap(&mut self, i: usize) {
        self.vectors.swap(i - 1, i);
        let rows = &mut self.factor.rows;
        rows.swap(i - 1, i);
        let (a, b) = (rows[i - 1][i - 1], rows[i - 1][i]);
        let length = (a * a + b * b).sqrt();
        let (cos, sin) = (a / length, b / length);
        for row in &mut rows[i - 1..] {
            (row[i - 1], row[i]) = (cos * row[i - 1] + sin * row[i], sin * row[i - 1] - cos * row[i]);
        }
        rows[i - 1][i] = 0.0;
    }

    fn size_reduce(&mut self, i: usize) {
        for j in (0..i).rev() {
            let (entry, diagonal) = (self.factor.rows[i][j], self.factor.rows[j][j]);
            if entry.abs() > 0.501 * diagonal.abs() {
                self.add(i, -(entry / diagonal).round(), j);
            }
        }
    }

    /// LLL from vector `first` on, inserting a vector up to `depth` places earlier where it is shorter.
    pub fn reduce(&mut self, first: usize, depth: usize, watch: &Watch) -> Result<(), Stop> {
        let size = self.factor.size();
        let mut i = first.max(1);
        for step in 1..1000 + 40 * size * size * depth {
            if i >= size {
                break;
            }
            if step % 1024 == 0 {
                watch.check()?;
            }
            self.size_reduce(i);
            let (mut square, mut place) = (self.factor.pivot(i), i);
            for j in (i.saturating_sub(depth)..i).rev() {
                square += self.factor.rows[i][j].powi(2);
                if square < LOVASZ * self.factor.pivot(j) {
                    place = j;
                }
            }
            (place + 1..=i).rev().for_each(|j| self.swap(j));
            i = if place < i { place.max(1) } else { i + 1 };
        }
        Ok(())
    }

    /// Puts the combination of the vectors from `first` on with these coprime integer weights at `first`.
    pub fn insert(&mut self, first: usize, weights: &mut [f64]) {
        // Euclid's algorithm on neighbouring weights, mirrored on the vectors.
        for i in (1..weights.len()).rev() {
            while weights[i] != 0.0 {
                let multiple = (weights[i - 1] / weights[i]).round();
                if !self.add(first + i, multiple, first + i - 1) {
                    return;
                }
                weights[i - 1] -= multiple * weights[i];
                weights.swap(i - 1, i);
                self.swap(first + i);
            }
        }
    }
}
