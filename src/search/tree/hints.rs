//! What one tree leaves for the next on the same matrices.

use rug::Integer;

use super::branching::Brancher;
use super::queue::Assignment;
use super::sensitivity::Sensitivity;
use crate::number::{Interval, SparseVec};
use crate::qp::float::ActiveSet;
use crate::qp::{Basis, Factorisation, Miqp};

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

    /// Makes `directions` the last rows of the problem, in place of those that were.
    pub fn set_directions(&mut self, Miqp { qp, .. }: &mut Miqp, directions: Vec<SparseVec<Integer>>) {
        qp.rows.truncate(qp.rows.len() - self.directions);
        qp.ranges.truncate(qp.ranges.len() - self.directions);
        self.basis.truncate(qp.ranges.len());
        (self.directions, self.brancher) = (directions.len(), None);
        directions.into_iter().for_each(|row| _ = qp.push_row(row, Interval::FREE));
        self.forget_matrices();
    }
}
