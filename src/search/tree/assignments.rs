//! Splits a node until its integer variables are fixed at one assignment, which leaves all others in the siblings.

use super::Tree;
use super::branching::Candidate;
use super::queue::{Assignment, Branch, machine_integer};
use super::worker::{NodeResult, Worker};
use crate::qp::Optimum;
use crate::search::context::Context;
use crate::watch::Stop;

/// How a node gets to have its integer variables fixed at an assignment.
pub(super) enum Way {
    Next(Branch),
    Arrived,
    /// Its bounds exclude the assignment, or floats do not hold them.
    Blocked,
}

impl Worker {
    /// Goes on below a node whose integral `optimum` has been offered, if it may hold runners-up too.
    pub(super) fn seek_other_assignments(
        &mut self,
        optimum: &Optimum,
        tree: &Tree,
        context: Context,
    ) -> Result<NodeResult, Stop> {
        if !context.incumbent.seeks_runners_up() {
            return Ok(NodeResult::Closed);
        }
        self.sensitivity = None;
        let value = |c: &Candidate| machine_integer(optimum.point.get(c.constraint).numer());
        let assignment: Option<Assignment> = tree.candidates[..tree.integers].iter().map(value).collect();
        self.solver.start(&optimum.basis, context.watch)?;
        let Some(result) = assignment.as_ref().and_then(|assignment| self.split_off(assignment, tree)) else {
            return self.hand_to_lenstra(tree, context);
        };
        self.ranked.extend(assignment);
        Ok(result)
    }

    /// Splits an integer variable at its value in an `assignment` that has been offered, and closes a node that holds no
    /// other. None if there is no way to it.
    pub(super) fn split_off(&mut self, assignment: &[i64], tree: &Tree) -> Option<NodeResult> {
        self.follow(self.way_to(assignment, tree))
    }

    pub(super) fn follow(&mut self, way: Way) -> Option<NodeResult> {
        match way {
            Way::Next(branch) => {
                self.save();
                Some(NodeResult::Split(branch, None))
            }
            Way::Arrived => Some(NodeResult::Closed),
            Way::Blocked => None,
        }
    }

    pub(super) fn way_to(&self, assignment: &[i64], tree: &Tree) -> Way {
        let (lower, upper) = self.solver.ranges();
        for (candidate, &value) in tree.candidates.iter().zip(assignment) {
            let (j, at) = (candidate.constraint, value as f64 * candidate.step);
            if !(tree.data.in_range() && (lower[j]..=upper[j]).contains(&at)) {
                return Way::Blocked;
            } else if lower[j] < upper[j] {
                let up = lower[j] < at;
                return Way::Next(Branch::split(j, up, value - i64::from(up)));
            }
        }
        Way::Arrived
    }
}
