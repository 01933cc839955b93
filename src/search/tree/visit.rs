//! Solves one node in floats, and closes it, splits it, or passes it on to exact arithmetic.

use std::sync::atomic::Ordering::Relaxed;

use super::Tree;
use super::branching::rise;
use super::queue::Branch;
use super::tolerances::{DRIFT, TIE, margin};
use super::worker::{NodeResult, Worker};
use crate::proof::ScaledProof;
use crate::qp::float::{EarlyEnd, QpStatus};
use crate::search::budgets;
use crate::search::context::Context;
use crate::watch::Stop;

/// A node that will be split gets a bound of its own at every so many levels, and otherwise inherits one.
const BOUND_PERIOD: usize = 4;
/// A bound this many times the values seen so far will be above the first incumbent.
const HUGE_BOUND: f64 = 1e3;
/// Beyond this size, floats cannot be trusted to tell a fractional value from an integer.
const LARGEST_FRACTIONAL: f64 = 1e12;

impl Worker {
    pub(super) fn visit(&mut self, tree: &Tree, context: Context) -> Result<NodeResult, Stop> {
        let depth = self.splits().count();
        if depth >= budgets::depth(tree.integers) {
            return self.hand_to_lenstra(tree, context);
        }
        let watch = context.watch;
        watch.float_solves.fetch_add(1, Relaxed);
        let cutoff = self.cutoff(tree, context);
        let is_fractional = |values: &[f64]| tree.candidates.iter().any(|c| c.is_clearly_fractional(values));
        let early_end = EarlyEnd { parent_objective: self.parent.objective, is_fractional: &is_fractional };
        let mut status = self.solver.solve_to_branch(cutoff + margin(cutoff), early_end, watch)?;
        let last_split = self.splits().next_back().copied();
        if let Some((choice, branch)) = self.parent.choice.take().zip(last_split) {
            self.brancher.learn(
                &choice,
                branch.up,
                rise(&self.solver, status, self.parent.objective, cutoff),
            );
            let objective = self.solver.objective();
            let is_open = status == QpStatus::Optimal && objective + (TIE + 1.0) * margin(objective) < cutoff;
            if is_open
                && !depth.is_multiple_of(BOUND_PERIOD)
                && self.brancher.find_fractional(&self.solver, &tree.candidates)
            {
                return self.branch(tree, context);
            }
        }
        if status == QpStatus::Optimal && self.solver.has_ended_early() {
            if self.brancher.find_fractional(&self.solver, &tree.candidates) {
                return self.branch(tree, context);
            }
            status = self.solver.solve(cutoff + margin(cutoff), watch)?;
        }
        if let Some(leaves) = self.leaves.as_ref().filter(|_| status == QpStatus::Cutoff) {
            status = self.solver.solve(leaves.lasting_bound(cutoff), watch)?;
        }
        for is_last_try in [false, true] {
            let bound = self.safe_bound(status, tree);
            self.raise_bound(bound, status, tree);
            if self.try_close(self.info.bound, cutoff) {
                return Ok(NodeResult::Closed);
            }
            let objective = self.solver.objective();
            let has_drifted = bound.is_finite() && bound < objective - DRIFT * margin(objective);
            match status {
                QpStatus::Optimal
                    if objective <= cutoff + margin(cutoff) && (is_last_try || !has_drifted) =>
                {
                    self.highest = self.highest.max(if bound.is_finite() { bound } else { objective });
                    return match self.brancher.find_fractional(&self.solver, &tree.candidates) {
                        true => {
                            self.fix_by_reduced_costs(cutoff, tree);
                            self.branch(tree, context)
                        }
                        false => self.integral_leaf(bound, tree, context),
                    };
                }
                QpStatus::Infeasible(_) if cutoff.is_infinite() && self.postpone(tree, context) => {
                    return Ok(NodeResult::SetAside);
                }
                // Solving again would not help if only an unbounded variable spoils the Farkas proof.
                QpStatus::Infeasible(_) if self.bounder.has_open_side() && self.solver.has_basis() => break,
                _ if is_last_try => break,
                _ if !self.solver.has_basis() => status = self.solver.finish_to_basis(status, watch)?,
                _ => {
                    let basis = self.solver.basis().to_vec();
                    self.solver.start(&basis, watch)?;
                    status = self.solver.solve(f64::INFINITY, watch)?;
                }
            }
        }
        self.solve_exactly(status, tree, context)
    }

    /// Crosses over at an interior optimum, and visits the node again.
    pub(super) fn visit_with_basis(&mut self, tree: &Tree, context: Context) -> Result<NodeResult, Stop> {
        match self.solver.finish_to_basis(QpStatus::Optimal, context.watch)? {
            QpStatus::Optimal => self.visit(tree, context),
            status => self.solve_exactly(status, tree, context),
        }
    }

    /// The rigorous bound that follows from where the solver ended.
    pub(super) fn safe_bound(&mut self, status: QpStatus, tree: &Tree) -> f64 {
        self.step.clear();
        let (bound, slack) = match status {
            QpStatus::Optimal | QpStatus::Cutoff => {
                (self.bounder.estimate_from(&self.solver, &[]).bound(tree.reach), 0.0)
            }
            QpStatus::Infeasible(culprit) => {
                let estimate = self.bounder.farkas_from(&self.solver, culprit);
                (estimate.farkas_bound(tree.reach), estimate.constant)
            }
            QpStatus::Unbounded(_) | QpStatus::Failed => return f64::NEG_INFINITY,
        };
        if let Some(sensitivity) = &mut self.sensitivity {
            sensitivity.note_estimate(&self.bounder, &self.solver);
            sensitivity.note_slack(if slack > 0.0 { slack } else { f64::INFINITY });
        }
        bound
    }

    /// The proof, if there is one, with `step` made from the last safe bound. That was drawn from this `status`.
    pub(super) fn proof_with_step<'t>(
        &mut self,
        status: QpStatus,
        tree: &'t Tree,
    ) -> Option<&'t ScaledProof> {
        let curvatures = Some(tree.curvatures).filter(|_| !matches!(status, QpStatus::Infeasible(_)));
        tree.proof.as_ref().inspect(|proof| {
            if self.step.is_empty() {
                proof.estimate(&mut self.step, &self.bounder, curvatures);
            }
        })
    }

    /// Gives the node the last safe bound, if that is better than its own.
    pub(super) fn raise_bound(&mut self, bound: f64, status: QpStatus, tree: &Tree) {
        if bound > self.info.bound {
            self.info.bound = bound;
            self.proof_with_step(status, tree)
                .inspect(|proof| proof.close(self.info.id, &mut self.step, bound));
        }
    }

    /// Puts the node last in the queue, once, if it is only shown infeasible up to a huge objective
    /// value. The first incumbent will then close it without an exact solve.
    fn postpone(&mut self, tree: &Tree, context: Context) -> bool {
        let is_hopeless = self.info.bound > HUGE_BOUND * (1.0 + self.highest.abs());
        let postpones = is_hopeless && self.info.estimate < self.info.bound && !tree.nodes.is_full();
        if postpones {
            self.info.estimate = self.info.bound;
            tree.nodes.with(context.watch, |nodes| nodes.queue.push(self.open()));
        }
        postpones
    }

    /// Decides on a node whose float optimum is not above the cutoff, and is fractional.
    fn branch(&mut self, tree: &Tree, context: Context) -> Result<NodeResult, Stop> {
        let (objective, cutoff) = (self.solver.objective(), self.cutoff(tree, context));
        // A tie with the incumbent stays one in the children, so only exact arithmetic can end it.
        let is_open_ended = !self.cutoff_is_inclusive || tree.nodes.tentative_cutoff() == cutoff;
        if cutoff.is_finite() && is_open_ended && objective > cutoff - TIE * margin(cutoff) {
            return self.solve_exactly(QpStatus::Optimal, tree, context);
        }
        self.solver.make_room(context.watch)?;
        self.save();
        let node = &mut self.snapshots[self.siblings.len()];
        let choice = self.brancher.choose(
            &mut self.solver,
            node,
            &tree.candidates,
            cutoff + margin(cutoff),
            context.watch,
        )?;
        if choice.at.abs() > LARGEST_FRACTIONAL {
            return self.solve_exactly(QpStatus::Optimal, tree, context);
        }
        let up = (choice.gains[1], choice.distances[1]) < (choice.gains[0], choice.distances[0]);
        let branch = Branch::split(tree.candidates[choice.candidate].constraint, up, choice.at as i64);
        Ok(NodeResult::Split(branch, Some(choice)))
    }
}
