//! The explicit inverse of a small symmetric matrix that gains and loses rows.

use super::kernels::add_outer_product;
use super::simd::LANES;
use super::{add_columns, dot};

#[derive(Default)]
pub(crate) struct SymmetricInverse {
    size: usize,
    /// The distance between rows, in whole vectors. What lies past `size` in a row is finite and means nothing.
    stride: usize,
    entries: Vec<f64>,
    terms: Vec<(f64, usize)>,
    column: Vec<f64>,
}

impl SymmetricInverse {
    pub fn clear(&mut self) {
        self.size = 0;
        self.entries.clear();
    }

    pub fn copy_from(&mut self, other: &Self) {
        (self.size, self.stride) = (other.size, other.stride);
        self.entries.clone_from(&other.entries);
    }

    /// Solves the system for `rhs`.
    pub fn solve(&mut self, rhs: &[f64], solution: &mut Vec<f64>) {
        self.terms.clear();
        self.terms
            .extend(rhs.iter().enumerate().filter(|(_, v)| **v != 0.0).map(|(i, v)| (*v, i * self.stride)));
        solution.clear();
        solution.resize(self.size, 0.0);
        add_columns(solution, &self.entries, &self.terms);
    }

    /// Adds `weight` times the outer product of `self.column`.
    fn update(&mut self, weight: f64) {
        self.column.resize(self.size.next_multiple_of(LANES), 0.0);
        add_outer_product(&mut self.entries, self.stride, weight, &self.column);
    }

    fn take_column(&mut self, at: usize) {
        self.column.clear();
        self.column.extend_from_slice(&self.entries[at * self.stride..][..self.size]);
    }

    /// Borders the matrix with a last row, whose diagonal entry is `corner`.
    pub fn push(&mut self, row: &[f64], corner: f64) {
        let mut column = std::mem::take(&mut self.column);
        self.solve(row, &mut column);
        let pivot = corner - dot(row, &column);
        column.push(-1.0);
        self.column = column;
        if self.size == self.stride {
            let (old, stride) = (std::mem::take(&mut self.entries), self.stride + LANES);
            for row in old.chunks_exact(self.stride.max(1)) {
                self.entries.extend(row.iter().copied().chain([0.0; LANES]));
            }
            self.stride = stride;
        }
        self.entries.chunks_exact_mut(self.stride).for_each(|row| row[self.size] = 0.0);
        self.size += 1;
        self.entries.resize(self.size * self.stride, 0.0);
        self.update(pivot.recip());
    }

    /// Removes a row and its column. The last take their place.
    pub fn swap_remove(&mut self, at: usize) {
        self.take_column(at);
        self.update(-self.column[at].recip());
        self.size -= 1;
        let (last, stride) = (self.size, self.stride);
        self.entries.copy_within(last * stride.., at * stride);
        self.entries.truncate(last * stride);
        self.entries.chunks_exact_mut(stride).for_each(|row| row[at] = row[last]);
    }

    /// Adds `change` to a diagonal entry of the matrix.
    pub fn add_to_diagonal(&mut self, at: usize, change: f64) {
        self.take_column(at);
        self.update(-change / (1.0 + change * self.column[at]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_stays_the_inverse_through_random_changes() {
        const ORDER: usize = 30;
        let mut rng = fastrand::Rng::with_seed(1);
        let noise: Vec<f64> = (0..ORDER * ORDER).map(|_| rng.f64() - 0.5).collect();
        let mut diagonal: Vec<f64> = (0..ORDER).map(|i| if i % 3 == 0 { -20.0 } else { 20.0 }).collect();
        let off_diagonal = |i: usize, j: usize| noise[i.min(j) * ORDER + i.max(j)];
        let (mut inverse, mut members, mut solution) = (SymmetricInverse::default(), Vec::new(), Vec::new());
        for _ in 0..500 {
            let k = rng.usize(..ORDER);
            match members.iter().position(|&member| member == k) {
                None => {
                    inverse
                        .push(&members.iter().map(|&j| off_diagonal(j, k)).collect::<Vec<_>>(), diagonal[k]);
                    members.push(k);
                }
                Some(at) if rng.bool() => _ = (inverse.swap_remove(at), members.swap_remove(at)),
                Some(at) => {
                    inverse.add_to_diagonal(at, diagonal[k].signum());
                    diagonal[k] += diagonal[k].signum();
                }
            }
            let rhs: Vec<f64> = members.iter().map(|_| rng.f64()).collect();
            inverse.solve(&rhs, &mut solution);
            for (&i, wanted) in members.iter().zip(rhs) {
                let entry = |j: usize| if i == j { diagonal[i] } else { off_diagonal(i, j) };
                let product: f64 = members.iter().zip(&solution).map(|(&j, x)| entry(j) * x).sum();
                assert!((product - wanted).abs() < 1e-10);
            }
        }
    }
}
