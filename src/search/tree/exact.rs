//! The nodes that floats cannot close: those that hold a better point, and those that tie with one.

use std::sync::atomic::Ordering::Relaxed;

use rug::{Integer, Rational};

use super::Tree;
use super::queue::{Assignment, Branch, LARGEST_INTEGER, OpenNode, machine_integer, ranges_at};
use super::shared::{Nodes, TentativeIncumbent};
use super::tolerances::{TIE, margin};
use super::worker::{NodeResult, Worker};
use crate::number::RatVec;
use crate::qp::float::{QpStatus, Snapshot};
use crate::qp::{self, Optimum, Outcome, Side};
use crate::search::context::{Context, SearchStatus};
use crate::search::heuristics::unit_steps;
use crate::search::{budgets, fallback, lenstra};
use crate::watch::Stop;

/// A tentative incumbent that lasts this many nodes is made exact, so that a stop has little to do.
const OLDEST_TENTATIVE: u64 = 3000;

impl Worker {
    pub(super) fn assignment(&self, tree: &Tree) -> Assignment {
        let values =
            tree.candidates[..tree.integers].iter().map(|c| self.solver.value(c.constraint) / c.step);
        values.map(|value| (value.round() as i64).clamp(-LARGEST_INTEGER, LARGEST_INTEGER)).collect()
    }

    /// Offers the assignment of a problem with no continuous variables, if it is feasible.
    fn offer_assignment(&self, tree: &Tree, context: Context) -> Result<(), Stop> {
        let point = RatVec::integral(self.assignment(tree).into_iter().map(Integer::from).collect());
        if context.problem.qp.is_feasible(&point) {
            context.offer(&point, &context.problem.qp.objective.value(&point))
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
    ) -> Result<NodeResult, Stop> {
        if context.incumbent.seeks_runners_up()
            && self.ranked.contains(&self.assignment(tree))
            && self.solver.objective() + TIE * margin(self.solver.objective()) < self.cutoff(tree, context)
            && let Some(result) = self.split_off(&self.assignment(tree), tree)
        {
            return Ok(result);
        } else if tree.integers == context.problem.integer.len() {
            self.offer_assignment(tree, context)?;
            if self.close_leaf(bound, tree, context) {
                return Ok(NodeResult::Closed);
            }
        } else if tree.has_long_leaves {
            return self.long_leaf(bound, tree, context);
        } else if !self.solver.has_basis() {
            return self.visit_with_basis(tree, context);
        } else if tree.defers && self.defer(false, tree, context) {
            return Ok(NodeResult::SetAside);
        }
        self.solve_exactly(QpStatus::Optimal, tree, context)
    }

    /// Closes a leaf by its last safe bound, if its own point has brought the cutoff below that.
    pub(super) fn close_leaf(&mut self, bound: f64, tree: &Tree, context: Context) -> bool {
        let cutoff = self.cutoff(tree, context);
        if bound > cutoff {
            self.raise_bound(bound, QpStatus::Optimal, tree);
        }
        bound > cutoff && self.try_close(bound, cutoff)
    }

    /// Makes the current node the tentative incumbent if it is clearly the best so far.
    fn defer(&mut self, is_heuristic: bool, tree: &Tree, context: Context) -> bool {
        let (value, cutoff) = (self.solver.objective(), self.cutoff(tree, context));
        let (assignment, node, found_at) =
            (self.assignment(tree), self.open(), context.watch.nodes.load(Relaxed));
        tree.nodes.with(context.watch, |nodes| {
            let is_same =
                nodes.tentative.as_ref().is_some_and(|old| old.is_heuristic && old.assignment == assignment);
            let rival = nodes.tentative.as_ref().map_or(cutoff, |old| old.value.min(cutoff));
            let is_best = is_same || value + TIE * margin(value) < rival;
            if is_best {
                nodes.set_tentative(Some(TentativeIncumbent {
                    value,
                    assignment,
                    node,
                    is_heuristic,
                    found_at,
                }));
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
            let j = candidate.constraint;
            for branch in [Branch::split(j, false, value), Branch::split(j, true, value - 1)] {
                let (k, ranges) = self.narrowed(branch);
                is_within &= ranges.0 <= ranges.1;
                if is_within {
                    self.solver.tighten(k, ranges);
                    self.path.push(branch);
                }
            }
        }
        let cutoff = self.cutoff(tree, context);
        if is_within && self.solver.solve(cutoff, context.watch)? == QpStatus::Optimal {
            if tree.integers == context.problem.integer.len() {
                self.offer_assignment(tree, context)?;
            } else if tree.has_long_leaves && context.incumbent.goal.may_offer_short_points() {
                let bound = self.bounder.estimate_from(&self.solver, &[]).bound(tree.reach);
                if !self.offer_short_point(bound, context)?
                    && !self.solver.has_basis()
                    && self.solver.finish_to_basis(QpStatus::Optimal, context.watch)? == QpStatus::Optimal
                {
                    self.offer_short_point(bound, context)?;
                }
            } else if tree.defers && self.solver.has_basis() {
                self.defer(true, tree, context);
            }
        }
        self.path.clear();
        self.solver.restore(&mut root, context.watch)
    }

    pub(super) fn confirm_old_tentative(&mut self, tree: &Tree, context: Context) -> Result<(), Stop> {
        tree.nodes.with(context.watch, |nodes| match &nodes.tentative {
            Some(tentative) if context.watch.nodes.load(Relaxed) > tentative.found_at + OLDEST_TENTATIVE => {
                self.confirm_tentative(nodes, tree, context)
            }
            _ => Ok(()),
        })
    }

    /// The exact outcome of the node at the end of `path`, from where floats ended on it.
    fn exact_outcome(
        &mut self,
        path: &[Branch],
        proposal: (&[Side], QpStatus),
        context: Context,
    ) -> Result<Outcome, Stop> {
        let (qp, ranges) = (&context.problem.qp, ranges_at(context.problem, path));
        let outcome = qp::finish_within(qp, &ranges, proposal, &mut self.factorisation, context.watch)?;
        self.sensitivity
            .iter_mut()
            .for_each(|sensitivity| sensitivity.note_outcome(&outcome, &ranges, &qp.ranges));
        Ok(outcome)
    }

    /// Solves the tentative incumbent's node exactly. That closes it, or else ends the round.
    pub(super) fn confirm_tentative(
        &mut self,
        nodes: &mut Nodes,
        tree: &Tree,
        context: Context,
    ) -> Result<(), Stop> {
        let Some(TentativeIncumbent { node: OpenNode { info, path, basis }, is_heuristic, .. }) =
            &nodes.tentative
        else {
            return Ok(());
        };
        let outcome = self.exact_outcome(path, (basis, QpStatus::Optimal), context)?;
        match &outcome {
            Outcome::Optimal(optimum) if tree.fractional(&optimum.point).is_none() => {
                context.offer(&optimum.point, &optimum.value)?;
                if !is_heuristic {
                    context.close_exactly(info.id, &outcome)?;
                    context.incumbent.try_close(&optimum.value);
                }
                if let Some((leaves, tentative)) =
                    nodes.leaves.as_mut().zip(nodes.tentative.take()).filter(|(_, old)| !old.is_heuristic)
                {
                    leaves.push(tentative.node);
                }
            }
            _ => {
                nodes.set_tentative(None);
                nodes.had_false_incumbent = true;
                nodes.end_round(Ok(SearchStatus::Paused));
            }
        }
        Ok(())
    }

    /// Solves the current node exactly, starting where the float solver ended.
    pub(super) fn solve_exactly(
        &mut self,
        status: QpStatus,
        tree: &Tree,
        context: Context,
    ) -> Result<NodeResult, Stop> {
        let status = if self.solver.has_basis() {
            status
        } else {
            self.solver.finish_to_basis(status, context.watch)?
        };
        if status == QpStatus::Optimal
            && let Some(result) = self.solve_in_parts(tree, context)?
        {
            return Ok(result);
        }
        let count = tree.exact_nodes.fetch_add(1, Relaxed) + 1;
        if count > budgets::exact_nodes(tree.integers) || fallback::ends_tree(count, context)? {
            return Ok(NodeResult::Exit(SearchStatus::OutOfBudget));
        }
        if !matches!(status, QpStatus::Infeasible(_)) {
            tree.nodes.with(context.watch, |nodes| self.confirm_tentative(nodes, tree, context))?;
        }
        let (qp, node) = (&context.problem.qp, self.open());
        let outcome = self.exact_outcome(&node.path, (&node.basis, status), context)?;
        let optimum = match &outcome {
            Outcome::Unbounded { ray, .. } => {
                return Ok(NodeResult::Exit(SearchStatus::Unbounded(ray.clone())));
            }
            Outcome::Infeasible(_) => None,
            Outcome::Optimal(optimum) => Some(optimum),
        };
        let fractional = optimum.and_then(|optimum| tree.fractional(&optimum.point));
        if let Some(optimum) = optimum.filter(|_| fractional.is_none()) {
            context.offer(&optimum.point, &optimum.value)?;
            unit_steps::offer(&optimum.point, &optimum.value, context)?;
        }
        context.close_exactly(self.info.id, &outcome)?;
        let scaled = |optimum: &Optimum| self.solver.data().scale_value(&qp.objective, &optimum.value).0;
        self.info.bound = self.info.bound.max(optimum.map_or(f64::INFINITY, scaled));
        let Some(optimum) = optimum.filter(|optimum| !context.incumbent.try_close(&optimum.value)) else {
            return Ok(NodeResult::Closed);
        };
        let Some(variable) = fractional else { return self.seek_other_assignments(optimum, tree, context) };

        let (fraction, floor) = optimum.point.get(variable).fract_floor(Integer::new());
        let Some(at) = machine_integer(&floor) else {
            return self.hand_to_lenstra(tree, context);
        };
        self.solver.start(&optimum.basis, context.watch)?;
        self.save();
        Ok(NodeResult::Split(Branch::split(variable, fraction > Rational::from((1, 2)), at), None))
    }

    /// Closes the current node by the Lenstra recursion.
    pub(super) fn hand_to_lenstra(&mut self, tree: &Tree, context: Context) -> Result<NodeResult, Stop> {
        if tree.is_warm {
            return Ok(NodeResult::Exit(SearchStatus::OutOfBudget));
        }
        tree.nodes.with(context.watch, |nodes| self.confirm_tentative(nodes, tree, context))?;
        self.sensitivity = None;
        let mut node = context.problem.clone();
        node.qp.ranges = ranges_at(context.problem, &self.path);
        if let Outcome::Unbounded { ray, .. } = qp::solve(&node.qp, self.solver.basis(), context.watch)? {
            return Ok(NodeResult::Exit(SearchStatus::Unbounded(ray)));
        }
        context.watch.log(|| format!("The Lenstra recursion solves a node at depth {}.", self.path.len()));
        lenstra::solve_node(self.info.id, Context { problem: &node, ..context })?;
        Ok(NodeResult::Closed)
    }
}
