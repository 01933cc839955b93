//! Finds the integer variables that cannot leave a bound of the root without passing the cutoff.

use super::Tree;
use super::queue::Branch;
use super::tolerances::margin;
use super::worker::Worker;
use crate::proof::{ROOT, ScaledProof, Step, Target};
use crate::qp::Side;
use crate::qp::float::{QpStatus, Snapshot};
use crate::search::context::Context;
use crate::watch::Stop;

/// The pivots that one probe may take.
const PROBE_PIVOTS: usize = 30;
/// Probing ends once this many more probes have failed than succeeded.
const MOST_FAILURES: usize = 30;

/// A branch that fixes a variable, with the bound of its other side and the step that shows that.
pub(super) struct ProbedBranch {
    pub branch: Branch,
    bound: f64,
    step: Step,
}

impl ProbedBranch {
    /// Takes the other side out of the proof's problem.
    pub fn prove(&mut self, proof: &ScaledProof) {
        let [removed, _] = proof.fix(ROOT, &mut self.step, self.bound, [self.branch.fact()]);
        proof.writer().exclude(removed);
        proof.writer().merge(removed, Target::Variable(self.branch.constraint as usize));
    }
}

impl Worker {
    /// Solves the root again from `basis`, between two rounds. Says whether that gave an optimum with a basis.
    pub(super) fn return_to_root(&mut self, basis: &[Side], context: Context) -> Result<bool, Stop> {
        (self.at_root, self.path) = (false, Vec::new());
        self.solver.reset_ranges();
        self.solver.start(basis, context.watch)?;
        Ok(self.solver.solve(f64::INFINITY, context.watch)? == QpStatus::Optimal && self.solver.has_basis())
    }

    /// Branches that every point within the cutoff takes, each of which fixes a variable. The solver is at the root.
    pub(super) fn probe(&mut self, tree: &Tree, context: Context) -> Result<Vec<ProbedBranch>, Stop> {
        let (cutoff, mut root, mut fixings) = (self.cutoff(tree, context), Snapshot::default(), Vec::new());
        let at_bound = |at: usize| {
            let (j, step, (lower, upper)) =
                (tree.candidates[at].constraint, tree.candidates[at].step, self.solver.ranges());
            let up = (self.solver.value(j) - upper[j]).abs() < step / 2.0;
            let end = (if up { upper[j] } else { lower[j] }) / step;
            let is_open = lower[j] < upper[j] && (self.solver.value(j) / step - end).abs() < 0.5;
            Some((self.solver.multiplier(j).abs() * step, Branch::implied(j, up, end).filter(|_| is_open)?))
        };
        let mut candidates: Vec<(f64, Branch)> = (0..tree.integers).filter_map(at_bound).collect();
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.solver.save(&mut root);
        for (tried, (_, branch)) in candidates.into_iter().enumerate() {
            if tried > 2 * fixings.len() + MOST_FAILURES {
                break;
            }
            let (j, range) = self.narrowed(Branch { up: !branch.up, ..branch });
            if range.0 <= range.1 {
                self.solver.tighten(j, range);
                let status = self.solver.try_solve(PROBE_PIVOTS, cutoff + margin(cutoff), context.watch)?;
                if status != QpStatus::Failed
                    && let bound = self.safe_bound(status, tree)
                    && bound > cutoff
                {
                    self.proof_with_step(status, tree);
                    fixings.push(ProbedBranch { branch, bound, step: std::mem::take(&mut self.step) });
                }
                self.solver.restore(&mut root, context.watch)?;
            }
        }
        Ok(fixings)
    }
}
