//! Solves one node in floats, and closes it, splits it, or passes it on to exact arithmetic.

use std::sync::atomic::Ordering::Relaxed;

use super::branching::rise;
use super::floor::{Halt, margin};
use super::pool::Branch;
use super::worker::Worker;
use super::{Tree, Verdict};
use crate::qp::float::Ending;
use crate::search::context::Context;
use crate::search::referee::Referee;

/// A node that will be split gets a bound of its own at every so many levels, and otherwise inherits one.
const BOUND_PERIOD: usize = 4;

impl Worker {
    pub(super) fn visit(&mut self, tree: &Tree, context: Context) -> Result<Verdict, Halt> {
        if self.path.len() >= tree.deepest {
            return self.hand_to_lenstra(tree, context);
        }
        let watch = context.watch();
        watch.float_solves.fetch_add(1, Relaxed);
        let cutoff = self.cutoff(tree, context);
        let mut ending = self.solver.solve(cutoff + margin(cutoff), watch)?;
        if let Some((choice, branch)) = self.origin.choice.take().zip(self.path.last()) {
            self.brancher.learn(
                &choice,
                branch.up,
                rise(&self.solver, ending, self.origin.objective, cutoff),
            );
            let objective = self.solver.objective();
            let is_open = ending == Ending::Optimal && objective + 4.0 * margin(objective) < cutoff;
            if is_open
                && !self.path.len().is_multiple_of(BOUND_PERIOD)
                && self.brancher.survey(&self.solver, &tree.candidates)
            {
                return self.branch(tree, context);
            }
        }
        for is_last_try in [false, true] {
            let bound = self.safe_bound(ending, tree);
            let closes = bound > cutoff || bound == f64::INFINITY;
            if bound > self.label.bound && tree.scribe.bound(self, ending, closes, context)? {
                self.label.bound = bound;
            }
            if self.closes(self.label.bound, cutoff) {
                return Ok(Verdict::Closed);
            }
            let objective = self.solver.objective();
            let has_drifted = bound.is_finite() && bound < objective - 1e3 * margin(objective);
            match ending {
                Ending::Optimal if objective <= cutoff + margin(cutoff) && (is_last_try || !has_drifted) => {
                    self.highest = self.highest.max(if bound.is_finite() { bound } else { objective });
                    return match self.brancher.survey(&self.solver, &tree.candidates) {
                        true => self.branch(tree, context),
                        false => self.integral_leaf(bound, tree, context),
                    };
                }
                Ending::Infeasible(_) if cutoff.is_infinite() && self.park(tree, context) => {
                    return Ok(Verdict::Closed);
                }
                // The ray may be sound, with only an open side in the way of its bound.
                Ending::Infeasible(_) if self.bounder.has_open_side() => break,
                _ if is_last_try => break,
                _ => {
                    let basis = self.solver.basis().to_vec();
                    self.solver.start(&basis, watch)?;
                    ending = self.solver.solve(f64::INFINITY, watch)?;
                }
            }
        }
        self.resolve_exactly(ending, tree, context)
    }

    /// The rigorous bound that follows from where the solver ended.
    fn safe_bound(&mut self, ending: Ending, tree: &Tree) -> f64 {
        let (bound, room) = match ending {
            Ending::Optimal | Ending::Cutoff => {
                (self.bounder.estimate_from(&self.solver, &[]).bound(tree.reach), 0.0)
            }
            Ending::Infeasible(culprit) => {
                let estimate = self.bounder.farkas_from(&self.solver, culprit);
                (estimate.farkas_bound(tree.reach), estimate.constant)
            }
            Ending::Unbounded(_) | Ending::Failed => return f64::NEG_INFINITY,
        };
        if let Some(reliance) = &mut self.reliance {
            reliance.note_estimate(&self.bounder, &self.solver);
            reliance.note_room(if room > 0.0 { room } else { f64::INFINITY });
        }
        bound
    }

    /// Puts the node last in the pool, once, if it is refuted up to an objective value so huge that the
    /// first incumbent will close it.
    fn park(&mut self, tree: &Tree, context: Context) -> bool {
        let is_hopeless = self.label.bound > 1e3 * (1.0 + self.highest.abs());
        let parks = is_hopeless && self.label.estimate < self.label.bound && !tree.floor.is_crowded();
        if parks {
            self.label.estimate = self.label.bound;
            tree.floor.with(context.watch, |desk| desk.pool.push(self.open()));
        }
        parks
    }

    /// Decides on a node whose float optimum is not above the cutoff, and has been surveyed as fractional.
    fn branch(&mut self, tree: &Tree, context: Context) -> Result<Verdict, Halt> {
        let (objective, cutoff) = (self.solver.objective(), self.cutoff(tree, context));
        // A tie with the incumbent stays one in the children, so only exact arithmetic can end it.
        let is_open_ended = !self.level_is_inclusive || tree.floor.tentative_cutoff() == cutoff;
        if cutoff.is_finite() && is_open_ended && objective > cutoff - 3.0 * margin(cutoff) {
            return self.resolve_exactly(Ending::Optimal, tree, context);
        }
        self.solver.make_room(context.watch())?;
        self.save();
        let node = &mut self.snapshots[self.siblings.len()];
        let choice = self.brancher.choose(
            &mut self.solver,
            node,
            &tree.candidates,
            cutoff + margin(cutoff),
            context.watch(),
        )?;
        if choice.at.abs() > 1e12 {
            return self.resolve_exactly(Ending::Optimal, tree, context);
        }
        let up = (choice.gains[1], choice.distances[1]) < (choice.gains[0], choice.distances[0]);
        let constraint = tree.candidates[choice.candidate].constraint as u32;
        Ok(Verdict::Split(Branch { constraint, up, at: choice.at as i64 }, Some(choice)))
    }
}
