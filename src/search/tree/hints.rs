//! What one tree leaves for the next on the same matrices.

use rug::Integer;

use super::branching::Brancher;
use super::leaves::Leaves;
use super::queue::Assignment;
use super::sensitivity::Sensitivity;
use crate::number::{Interval, SparseVec};
use crate::qp::float::ActiveSet;
use crate::qp::{Basis, Factorisation, Miqp, Side};

#[derive(Default)]
pub(in crate::search) struct TreeHints {
    /// So many rows at the end of the problem are branching directions, which have no sides at the root.
    pub(super) directions: usize,
    /// The scaled gap for which they were chosen.
    pub(super) gap: Option<f64>,
    pub solver: Option<ActiveSet>,
    /// The basis of the root.
    pub basis: Basis,
    pub(super) brancher: Option<Brancher>,
    pub factorisation: Option<Factorisation>,
    /// To be tried before the next tree branches.
    pub assignments: Vec<Assignment>,
    /// Set by a tree that finished.
    pub sensitivity: Option<Sensitivity>,
    pub(super) leaves: Option<Leaves>,
}

impl TreeHints {
    /// Drops what holds entries of the matrices, after a change to their rows or scale.
    pub fn forget_matrices(&mut self) {
        (self.solver, self.factorisation) = (None, None);
    }

    /// The hints that still help when the objective or the rows are rewritten.
    pub fn for_new_matrices(&self) -> Self {
        let (basis, assignments) = (self.basis.clone(), self.assignments.clone());
        Self { directions: self.directions, basis, assignments, ..Self::default() }
    }

    pub fn has_leaves(&self) -> bool {
        self.leaves.is_some()
    }

    pub fn forget_leaves(&mut self) {
        self.leaves = None;
    }

    /// Puts `rows` into the problem before row `at`. If `all_rows_branch`, that changes the candidates.
    pub fn insert_rows(
        &mut self,
        Miqp { qp, .. }: &mut Miqp,
        at: usize,
        rows: Vec<(SparseVec<Integer>, Interval)>,
        all_rows_branch: bool,
    ) {
        let (first, count) = (qp.variables() + at, rows.len());
        if count == 0 {
            return;
        }
        let (rows, sides): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        qp.rows.splice(at..at, rows);
        qp.ranges.splice(first..first, sides);
        if first <= self.basis.len() {
            self.basis.splice(first..first, std::iter::repeat_n(Side::Inactive, count));
        }
        self.leaves.iter_mut().for_each(|leaves| leaves.insert_constraints(first, count));
        self.brancher.take_if(|_| all_rows_branch);
        self.forget_matrices();
    }

    /// Takes the directions and the pseudo-costs of `old` hints, if the `problem` has the same integers. `origins` gives the old
    /// index of each of its variables.
    pub fn inherit_branching(
        &mut self,
        (old, before): (Self, &Miqp),
        problem: &mut Miqp,
        origins: &[Option<usize>],
    ) {
        let (integers, known) = (problem.integers(), before.integers());
        if integers.iter().map(|&j| origins[j]).eq(known.iter().copied().map(Some)) {
            let renumbered = |row: &SparseVec<Integer>| {
                row.iter().map(|(j, a)| (integers[known.partition_point(|k| k < j)], a.clone())).collect()
            };
            self.set_directions(
                problem,
                before.qp.rows[before.qp.rows.len() - old.directions..].iter().map(renumbered).collect(),
            );
            (self.gap, self.brancher) = (old.gap, old.brancher);
        }
    }

    /// Makes `directions` the last rows of the problem, in place of those that were.
    pub fn set_directions(&mut self, Miqp { qp, .. }: &mut Miqp, directions: Vec<SparseVec<Integer>>) {
        qp.rows.truncate(qp.rows.len() - self.directions);
        qp.ranges.truncate(qp.ranges.len() - self.directions);
        self.basis.truncate(qp.ranges.len());
        (self.directions, self.brancher, self.leaves) = (directions.len(), None, None);
        directions.into_iter().for_each(|row| _ = qp.push_row(row, Interval::FREE));
        self.forget_matrices();
    }
}
