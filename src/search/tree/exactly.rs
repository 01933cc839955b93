//! The nodes that floats cannot close: those that hold a better point, and those that tie with one.

use std::sync::atomic::Ordering::Relaxed;

use rug::{Integer, Rational};

use super::floor::{Desk, Halt, Tentative, margin};
use super::pool::{Branch, Open};
use super::worker::Worker;
use super::{Tree, Verdict};
use crate::number::{Interval, RatVec};
use crate::qp::float::{Ending, Snapshot};
use crate::qp::{self, Miqp, Outcome, Side};
use crate::search::context::Context;
use crate::search::lenstra;
use crate::search::referee::Referee;
use crate::watch::{Stop, Watch};

/// A tentative incumbent that lasts this many nodes is made exact, so that a stop has little to do.
const PATIENCE: u64 = 3000;

impl Branch {
    pub(super) fn limit(self) -> Interval {
        if self.up { Interval::at_least(self.at + 1) } else { Interval::at_most(self.at) }
    }
}

/// The limits of the node at the end of `path`.
pub(super) fn limits_at(problem: &Miqp, path: &[Branch]) -> Vec<Interval> {
    let mut limits = problem.qp.limits.clone();
    path.iter().for_each(|branch| limits[branch.constraint as usize].intersect(&branch.limit()));
    limits
}

impl Worker {
    fn assignment(&self, tree: &Tree) -> Vec<i64> {
        tree.candidates[..tree.integers]
            .iter()
            .map(|c| (self.solver.value(c.constraint) / c.step).round().clamp(-1e15, 1e15) as i64)
            .collect()
    }

    /// Offers the assignment of a problem with no continuous variables, if it is feasible.
    fn offer_assignment(&self, tree: &Tree, context: Context) -> Result<(), Stop> {
        let point = RatVec::integral(self.assignment(tree).into_iter().map(Integer::from).collect());
        if tree.problem.qp.is_feasible(&point) {
            context.offer(&point, &tree.problem.qp.objective.value(&point))
        } else {
            Ok(())
        }
    }

    /// Decides on a node whose float optimum is integral and whose safe bound is `bound`.
    pub(super) fn integral_leaf(
        &mut self,
        bound: f64,
        tree: &Tree,
        context: Context,
    ) -> Result<Verdict, Halt> {
        if tree.integers == tree.problem.integer.len() {
            self.offer_assignment(tree, context)?;
            let cutoff = self.cutoff(tree, context);
            let is_written = self.label.bound >= bound;
            if bound > cutoff
                && (is_written || tree.scribe.bound(self, Ending::Optimal, true, context)?)
                && self.closes(bound, cutoff)
            {
                return Ok(Verdict::Closed);
            }
        } else if tree.defers && self.defer(false, tree, context) {
            return Ok(Verdict::Closed);
        }
        self.resolve_exactly(Ending::Optimal, tree, context)
    }

    /// Makes the current node the tentative incumbent if it is clearly the best so far.
    fn defer(&mut self, detached: bool, tree: &Tree, context: Context) -> bool {
        let (value, cutoff) = (self.solver.objective(), self.cutoff(tree, context));
        let (assignment, node, found_at) =
            (self.assignment(tree), self.open(), context.watch().nodes.load(Relaxed));
        tree.floor.with(context.watch, |desk| {
            let is_same =
                desk.tentative.as_ref().is_some_and(|old| old.detached && old.assignment == assignment);
            let rival = desk.tentative.as_ref().map_or(cutoff, |old| old.value.min(cutoff));
            let is_best = is_same || value + 3.0 * margin(value) < rival;
            if is_best {
                let old = desk.tentative.replace(Tentative { value, assignment, node, detached, found_at });
                old.into_iter().filter(|old| !old.detached).for_each(|old| desk.pool.push(old.node));
            }
            is_best
        })
    }

    /// Tries an assignment of the integer variables before the search starts from the root.
    pub(super) fn try_assignment(
        &mut self,
        assignment: &[i64],
        tree: &Tree,
        context: Context,
    ) -> Result<(), Stop> {
        let mut root = Snapshot::default();
        self.solver.save(&mut root);
        let mut is_within = true;
        for (candidate, &value) in tree.candidates.iter().zip(assignment) {
            let constraint = candidate.constraint as u32;
            for branch in
                [Branch { constraint, up: false, at: value }, Branch { constraint, up: true, at: value - 1 }]
            {
                let (k, limits) = self.narrowed(branch);
                is_within &= limits.0 <= limits.1;
                if is_within {
                    self.solver.tighten(k, limits);
                    self.path.push(branch);
                }
            }
        }
        let cutoff = self.cutoff(tree, context);
        if is_within && self.solver.solve(cutoff, context.watch())? == Ending::Optimal {
            if tree.integers == tree.problem.integer.len() {
                self.offer_assignment(tree, context)?;
            } else if tree.defers {
                self.defer(true, tree, context);
            }
        }
        self.path.clear();
        self.solver.restore(&mut root, context.watch())
    }

    pub(super) fn settle_if_stale(&mut self, tree: &Tree, context: Context) -> Result<(), Halt> {
        tree.floor.with(context.watch, |desk| match &desk.tentative {
            Some(tentative) if context.watch().nodes.load(Relaxed) > tentative.found_at + PATIENCE => {
                self.settle(desk, tree, context, context.watch())
            }
            _ => Ok(()),
        })
    }

    /// The exact outcome of the node at the end of `path`, from where floats ended on it.
    fn solve_exactly(
        &mut self,
        problem: &Miqp,
        path: &[Branch],
        proposal: (&[Side], Ending),
        watch: &Watch,
    ) -> Result<Outcome, Stop> {
        let (qp, limits) = (&problem.qp, limits_at(problem, path));
        let outcome = qp::finish_within(qp, &limits, proposal, &mut self.factorisation, watch)?;
        self.reliance.iter_mut().for_each(|reliance| reliance.note_outcome(&outcome, &limits, &qp.limits));
        Ok(outcome)
    }

    /// Solves the tentative incumbent's node exactly, which should close it.
    pub(super) fn settle(
        &mut self,
        desk: &mut Desk,
        tree: &Tree,
        context: Context,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let Some(Tentative { node: Open { label, path, basis }, detached, .. }) = &desk.tentative else {
            return Ok(());
        };
        let outcome = self.solve_exactly(tree.problem, path, (basis, Ending::Optimal), watch)?;
        match &outcome {
            Outcome::Optimal(optimum) if tree.fractional(&optimum.point).is_none() => {
                context.offer(&optimum.point, &optimum.value)?;
                if !detached {
                    tree.scribe.exact(label.id, &tree.problem.qp, &outcome, context)?;
                    context.closes(&optimum.value);
                }
                desk.tentative = None;
                Ok(())
            }
            _ => Err(Halt::Misled),
        }
    }

    /// Solves the current node exactly, starting where the float solver ended.
    pub(super) fn resolve_exactly(
        &mut self,
        ending: Ending,
        tree: &Tree,
        context: Context,
    ) -> Result<Verdict, Halt> {
        if tree.exact_nodes.fetch_add(1, Relaxed) > tree.most_exact_nodes {
            return Err(Halt::Lost);
        }
        if !matches!(ending, Ending::Infeasible(_)) {
            tree.floor.with(context.watch, |desk| self.settle(desk, tree, context, context.watch()))?;
        }
        let (qp, node) = (&tree.problem.qp, self.open());
        let outcome = self.solve_exactly(tree.problem, &node.path, (&node.basis, ending), context.watch())?;
        let optimum = match &outcome {
            Outcome::Unbounded { ray, .. } => return Err(Halt::Ray(ray.clone())),
            Outcome::Infeasible(_) => None,
            Outcome::Optimal(optimum) => Some(optimum),
        };
        let fractional = optimum.and_then(|optimum| tree.fractional(&optimum.point));
        if let Some(optimum) = optimum.filter(|_| fractional.is_none()) {
            context.offer(&optimum.point, &optimum.value)?;
        }
        tree.scribe.exact(self.label.id, qp, &outcome, context)?;
        let Some((optimum, variable)) =
            optimum.filter(|optimum| !context.closes(&optimum.value)).zip(fractional)
        else {
            return Ok(Verdict::Closed);
        };

        let (fraction, floor) = optimum.point.get(variable).fract_floor(Integer::new());
        let Some(at) = floor.to_i64().filter(|at| at.abs() < 1 << 50) else {
            return self.hand_to_lenstra(tree, context);
        };
        self.label.bound =
            self.label.bound.max(self.solver.data().scale_value(&qp.objective, &optimum.value).0);
        self.solver.start(&optimum.basis, context.watch())?;
        self.save();
        Ok(Verdict::Split(
            Branch { constraint: variable as u32, up: fraction > Rational::from((1, 2)), at },
            None,
        ))
    }

    /// Closes the current node by the Lenstra recursion.
    pub(super) fn hand_to_lenstra(&mut self, tree: &Tree, context: Context) -> Result<Verdict, Halt> {
        tree.floor.with(context.watch, |desk| self.settle(desk, tree, context, context.watch()))?;
        self.reliance = None;
        let mut node = tree.problem.clone();
        node.qp.limits = limits_at(tree.problem, &self.path);
        if let Outcome::Unbounded { ray, .. } = qp::solve(&node.qp, self.solver.basis(), context.watch())? {
            return Err(Halt::Ray(ray));
        }
        tree.scribe.adopt(self.label.id, &self.path, context);
        lenstra::search(&node, self.label.id, &context)?;
        context.keeper().close_at_level();
        Ok(Verdict::Closed)
    }
}
