//! Splits a node until its integer variables are fixed at one assignment, which leaves all others in the siblings.

use super::Tree;
use super::branching::Candidate;
use super::queue::{Assignment, Branch, machine_integer};
use super::worker::{NodeResult, Worker};
use crate::qp::Optimum;
use crate::search::context::Context;
use crate::watch::Stop;

/// The next step in fixing the integer variables of a node at an assignment.
pub(super) enum Fixing {
    Branch(Branch),
    Done,
    /// Its bounds exclude the assignment, or floats do not hold them.
    Excluded,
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
    /// other. None if the node excludes it.
    pub(super) fn split_off(&mut self, assignment: &[i64], tree: &Tree) -> Option<NodeResult> {
        self.follow(self.next_fixing(assignment, tree))
    }

    pub(super) fn follow(&mut self, fixing: Fixing) -> Option<NodeResult> {
        match fixing {
            Fixing::Branch(branch) => {
                self.save();
                Some(NodeResult::Split(branch, None))
            }
            Fixing::Done => Some(NodeResult::Closed),
            Fixing::Excluded => None,
        }
    }

    pub(super) fn next_fixing(&self, assignment: &[i64], tree: &Tree) -> Fixing {
        let (lower, upper) = self.solver.ranges();
        for (candidate, &value) in tree.candidates.iter().zip(assignment) {
            let (j, at) = (candidate.constraint, value as f64 * candidate.step);
            if !(tree.data.in_range() && (lower[j]..=upper[j]).contains(&at)) {
                return Fixing::Excluded;
            } else if lower[j] < upper[j] {
                let up = lower[j] < at;
                return Fixing::Branch(Branch::split(j, up, value - i64::from(up)));
            }
        }
        Fixing::Done
    }
}
