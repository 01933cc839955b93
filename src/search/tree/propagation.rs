//! Tightens the integer variables of a node, by what the rows imply and by their reduced costs.

use super::Tree;
use super::queue::Branch;
use super::worker::Worker;
use crate::qp::float::QpStatus;

/// The rows that one node scans may have so many entries in all, beside one for each constraint.
const LEAST_WORK: usize = 500;

/// After so many nodes in a row without a deduction, only one in so many scans any.
const MOST_FRUITLESS: u64 = 64;
const RETRY_PERIOD: u64 = 16;

impl Worker {
    /// Follows the branches of the path from `first` on through the rows. Returns those that they imply, or none if they
    /// leave no point.
    pub(super) fn implied_branches(&mut self, first: usize, tree: &Tree) -> Option<Vec<Branch>> {
        let Some(domain) = &mut self.domain else { return Some(Vec::new()) };
        let (data, ranges, mark) =
            (&*tree.data, self.solver.ranges(), if self.path.is_empty() { 0 } else { domain.mark() });
        let mut narrow = |k: usize| domain.narrow(data, k, (ranges.0[k], ranges.1[k]));
        let is_consistent = self.path[first..].iter().all(|branch| narrow(branch.constraint as usize));
        self.fruitless_propagations += 1;
        let is_due = self.fruitless_propagations < MOST_FRUITLESS
            || self.fruitless_propagations.is_multiple_of(RETRY_PERIOD);
        let work = if is_consistent && is_due { LEAST_WORK + data.constraints() } else { 0 };
        if !(domain.propagate(data, ranges, work) && is_consistent) {
            self.fruitless_propagations = 0;
            return None;
        }
        let mut branches = Vec::new();
        for (j, step) in domain.changed_integers(mark) {
            let (lower, upper) = domain.bounds(j);
            for (up, end, is_new) in [(true, lower, lower > ranges.0[j]), (false, upper, upper < ranges.1[j])]
            {
                branches.extend(
                    Branch::implied(j, up, end / step).filter(|new| is_new && !branches.contains(new)),
                );
            }
        }
        self.fruitless_propagations *= u64::from(branches.is_empty());
        Some(branches)
    }

    /// Gives the proof what the domain has found at the current node.
    pub(super) fn write_deductions(&mut self, tree: &Tree) {
        if let Some((proof, domain)) = tree.proof.as_ref().zip(self.domain.as_mut()) {
            proof.deduce(self.info.id, domain.drain_deductions());
        }
    }

    /// Fixes the integer variables that cannot leave their bounds within the cutoff, by the last safe bound.
    pub(super) fn fix_by_reduced_costs(&mut self, cutoff: f64, tree: &Tree) {
        if self.domain.is_none() || cutoff.is_infinite() {
            return;
        }
        let (first, mut least) = (self.path.len(), f64::INFINITY);
        for candidate in &tree.candidates[..tree.integers] {
            let (j, ranges) = (candidate.constraint, self.solver.ranges());
            let Some((is_upper, estimate)) = self.bounder.estimate_one_step_in(j, ranges, candidate.step)
            else {
                continue;
            };
            let end = if is_upper { ranges.1[j] } else { ranges.0[j] } / candidate.step;
            if let Some(branch) = Branch::implied(j, is_upper, end)
                && let bound = estimate.bound(tree.reach)
                && self.try_close(bound, cutoff)
            {
                self.keep_leaf(Some(Branch { up: !branch.up, ..branch }), bound);
                self.take(branch);
                least = least.min(bound);
            }
        }
        if self.path.len() > first
            && let Some(proof) = self.proof_with_step(QpStatus::Optimal, tree)
        {
            [_, self.info.id] = proof.fix(
                self.info.id,
                &mut self.step,
                least,
                self.path[first..].iter().map(|branch| branch.fact()),
            );
        }
    }
}
