//! Sums of multiples of sparse rows.

use rug::Integer;

use super::Poll;
use super::budget::Budget;
use crate::error::Result;
use crate::number::SparseVec;

/// Room for a sum. It is all zero between calls.
#[derive(Default)]
pub(super) struct Accumulator(Vec<Integer>);

impl Accumulator {
    /// The sum of `weight * rows[k]` over the `weights`, in order and without zeros.
    pub fn sum(&mut self, weights: &[(usize, Integer)], rows: &[SparseVec<Integer>]) -> SparseVec<Integer> {
        let mut touched = Vec::new();
        for (k, weight) in weights {
            for (j, value) in &rows[*k] {
                if *j >= self.0.len() {
                    self.0.resize(j + 1, Integer::new());
                }
                touched.extend(self.0[*j].is_zero().then_some(*j));
                self.0[*j] += weight * value;
            }
        }
        touched.sort_unstable();
        touched
            .into_iter()
            .map(|j| (j, std::mem::take(&mut self.0[j])))
            .filter(|(_, sum)| !sum.is_zero())
            .collect()
    }
}

pub(super) fn multiply(
    left: &[SparseVec<Integer>],
    right: &[SparseVec<Integer>],
    poll: Poll,
) -> Result<Vec<SparseVec<Integer>>> {
    let (mut accumulator, mut budget) = (Accumulator::default(), Budget::new(poll));
    let row = |weights: &SparseVec<Integer>| {
        let row = accumulator.sum(weights, right);
        row.iter().try_for_each(|(_, value)| budget.hold(value)).map(|()| row)
    };
    left.iter().map(row).collect()
}

pub(super) fn transpose(rows: &[SparseVec<Integer>], columns: usize) -> Vec<SparseVec<Integer>> {
    let mut transposed = vec![Vec::new(); columns];
    for (i, row) in rows.iter().enumerate() {
        row.iter().for_each(|(j, value)| transposed[*j].push((i, value.clone())));
    }
    transposed
}
