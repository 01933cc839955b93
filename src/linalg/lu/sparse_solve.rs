//! Solves with a sparse right-hand side, which visit only the steps that it reaches.

use super::FloatLu;
use crate::linalg::Csr;

const WORD: usize = u64::BITS as usize;
/// Rough nanoseconds for a step, and for an entry of the factors.
const STEP_COST: usize = 8;
const ENTRY_COST: usize = 2;

/// `vector -= factor * matrix[row]`, marking the places. Returns the cost.
#[inline(always)]
fn subtract(vector: &mut [f64], marks: &mut [u64], factor: f64, matrix: &Csr<f64>, row: usize) -> usize {
    for (i, value) in matrix.entries(row) {
        vector[i] -= factor * value;
        marks[i / WORD] |= 1 << (i % WORD);
    }
    STEP_COST + ENTRY_COST * matrix.row(row).0.len()
}

impl FloatLu {
    /// Calls `emit` with each entry of the solution, treating what is at most `negligible` as zero. Returns the
    /// time taken, in rough nanoseconds.
    pub fn solve_sparse(
        &mut self,
        rhs: &[(usize, f64)],
        negligible: f64,
        mut emit: impl FnMut(usize, f64),
    ) -> usize {
        let sparse = self.pivots.len();
        let (vector, marks) = (&mut self.vector[..], &mut self.marks);
        marks.resize(vector.len().div_ceil(WORD), 0);
        self.solution.resize(vector.len(), 0.0);
        let mut cost = marks.len();
        if sparse == 0 {
            vector.fill(0.0);
        }
        for &(i, value) in rhs {
            let step = if sparse == 0 { i } else { self.row_steps[i] as usize };
            vector[step] += value;
            marks[step / WORD] |= 1 << (step % WORD);
        }
        for word in 0..sparse.div_ceil(WORD) {
            let mut left = marks[word];
            while left != 0 {
                let bit = left.trailing_zeros();
                let step = word * WORD + bit as usize;
                if step < sparse && vector[step].abs() > negligible {
                    cost += subtract(vector, marks, vector[step], &self.lower, step);
                }
                left = marks[word] & (!1 << bit);
            }
        }
        if vector[sparse..].iter().any(|x| x.abs() > negligible) {
            self.dense.solve(self.field, vector, &mut self.solution);
            cost += self.dense.rows.len().pow(2) / 4;
            for (step, &column) in (sparse..).zip(&self.dense.columns) {
                let x = std::mem::take(&mut self.solution[column as usize]);
                if x.abs() > negligible {
                    emit(column as usize, x);
                    cost +=
                        if sparse > 0 { subtract(vector, marks, x, &self.upper_columns, step) } else { 0 };
                }
            }
        }
        vector[sparse..].fill(0.0);
        for word in (0..marks.len()).rev() {
            while marks[word] != 0 {
                let bit = marks[word].ilog2();
                let step = word * WORD + bit as usize;
                marks[word] ^= 1 << bit;
                let value = std::mem::take(&mut vector[step]);
                if value.abs() > negligible {
                    let x = value * self.pivots[step].inverse;
                    emit(self.pivots[step].column as usize, x);
                    cost += subtract(vector, marks, x, &self.upper_columns, step);
                }
            }
        }
        cost
    }

    /// Rough nanoseconds for a solve whose solution is dense.
    pub fn solve_cost(&self) -> usize {
        STEP_COST * self.pivots.len() + ENTRY_COST * self.sparse_entries() + self.dense.rows.len().pow(2) / 4
    }

    /// Rough nanoseconds that the last factorisation took.
    pub fn factor_cost(&self) -> usize {
        let dense = self.dense.rows.len().saturating_pow(3) / 3;
        STEP_COST * (self.factor_work - dense) + dense / 8
    }
}
