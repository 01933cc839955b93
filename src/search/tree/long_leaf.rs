//! Integral leaves whose exact optimum is long.
//!
//! Such a leaf first gives a short point of nearly its value. With a gap that closes it. Without one it goes to the
//! end of the queue, so that only a leaf that no other beats is solved exactly.

use rug::Integer;

use super::Tree;
use super::assignments::Fixing;
use super::queue::ranges_at;
use super::tolerances::{TIE, margin};
use super::worker::{NodeResult, Worker};
use crate::number::RatVec;
use crate::qp::float::{ActiveSet, QpStatus};
use crate::qp::{self, Decomposition};
use crate::search::context::Context;
use crate::search::heuristics::unit_steps;
use crate::watch::Stop;

/// A float point is only offered if it misses no constraint by more than this, relatively, whatever the tolerance.
const LARGEST_MISS: f64 = 1e-12;
/// The estimate of a leaf that waits for its exact solve.
const WAITING: f64 = f64::MAX;
/// Fixing all integers takes up to two splits each. It pays if they are few, and with at least this many constraints.
const LEAST_CONSTRAINTS_TO_FIX: usize = 5000;

impl Worker {
    pub(super) fn long_leaf(
        &mut self,
        bound: f64,
        tree: &Tree,
        context: Context,
    ) -> Result<NodeResult, Stop> {
        let (objective, has_gap) = (self.solver.objective(), context.incumbent.goal.takes_short_points());
        let is_better = objective + TIE * margin(objective) < self.cutoff(tree, context);
        // A gap could close the leaf on a short point, and the runners-up need its exact value.
        let may_wait = is_better && tree.integers > 0 && context.incumbent.goal.may_offer_short_points();
        if (has_gap || may_wait) && self.info.estimate < WAITING {
            let assignment = self.assignment(tree);
            if !context.incumbent.seeks_runners_up() || self.last_short_point != assignment {
                self.offer_short_point(bound, context)?;
            }
            let cutoff = self.cutoff(tree, context);
            let bound = if has_gap && bound <= cutoff && cutoff < objective {
                bound.max(self.bound_from_exact_data(tree, context))
            } else {
                bound
            };
            if self.close_leaf(bound, tree, context) {
                return Ok(NodeResult::Closed);
            }
            if !self.solver.has_basis() {
                return self.visit_with_basis(tree, context);
            }
            // The runners-up below this leaf may spare others their exact solves.
            if context.incumbent.seeks_runners_up()
                && objective + TIE * margin(objective) < cutoff
                && let Fixing::Branch(branch) = self.next_fixing(&assignment, tree)
            {
                self.last_short_point = assignment;
                self.save();
                return Ok(NodeResult::Split(branch, None));
            }
            if tree.integers > 0 && !tree.nodes.is_full() {
                self.info.estimate = WAITING;
                tree.nodes.with(context.watch, |nodes| nodes.queue.push(self.open()));
                return Ok(NodeResult::SetAside);
            }
        }
        self.solve_exactly(QpStatus::Optimal, tree, context)
    }

    /// The safe bound again, without the rounding of the data and of its own terms.
    fn bound_from_exact_data(&mut self, tree: &Tree, context: Context) -> f64 {
        context.watch.log(|| "A bound is evaluated from the exact data.".into());
        let exact = (&context.problem.qp, &ranges_at(context.problem, &self.path)[..]);
        self.bounder.estimate_from_exact_data(exact, (&tree.data, self.solver.ranges())).bound(tree.reach)
    }

    /// The float point in decimals and its largest miss, after more work on it if that is too large.
    fn accurate_point(&mut self, context: Context) -> Result<(RatVec, f64), Stop> {
        let measure = |solver: &ActiveSet| {
            let point = solver.decimal_point(&context.problem.qp.ranges, &context.problem.integer);
            let miss = solver.largest_miss(&point);
            (point, miss)
        };
        let mut found = measure(&self.solver);
        if found.1 > LARGEST_MISS && self.solver.has_basis() {
            self.solver.refresh(context.watch)?;
            found = measure(&self.solver);
        }
        if found.1 > LARGEST_MISS && self.solver.has_basis() {
            context.watch.log(|| "A point is polished.".into());
            self.solver.polish(LARGEST_MISS / 4.0, context.watch)?;
            found = measure(&self.solver);
        }
        Ok(found)
    }

    /// Offers the float point if the tolerance admits it, and otherwise a feasible one near it, given a basis.
    /// Says whether there was one. `bound` is that of the node.
    pub(super) fn offer_short_point(&mut self, bound: f64, context: Context) -> Result<bool, Stop> {
        let (problem, objective) = (context.problem, &context.problem.qp.objective);
        let (point, miss) = self.accurate_point(context)?;
        // Without a bound the point cannot end the solve, but a limit would leave nothing better.
        let bound = if bound.is_finite() { bound } else { self.solver.objective() };
        if context.is_tolerant()
            && let Some(bound) = self.solver.data().unscale_value(objective, bound)
            && miss <= LARGEST_MISS
            && context.offer_within_tolerance(&point, &objective.value(&point), &bound)?
        {
            return Ok(true);
        }
        let near = if self.solver.has_basis() {
            qp::feasible_near(problem, point, &self.solver, context.watch)?
        } else {
            None
        };
        let Some(point) = near else { return Ok(false) };
        let value = objective.value(&point);
        context.offer(&point, &value)?;
        unit_steps::offer(&point, &value, context).map(|()| true)
    }

    /// Closes an integral leaf by solving it in parts, or splits it on the way to that. None if that does not apply.
    pub(super) fn solve_in_parts(
        &mut self,
        tree: &Tree,
        context: Context,
    ) -> Result<Option<NodeResult>, Stop> {
        let (problem, integers) = (context.problem, &tree.candidates[..tree.integers]);
        let pays = tree.data.has_few_integers && tree.data.constraints() >= LEAST_CONSTRAINTS_TO_FIX;
        if !pays || context.proof.is_written() || self.brancher.find_fractional(&self.solver, integers) {
            return Ok(None);
        }
        let Some(parts) = Decomposition::of(&problem.qp, |j| problem.integer[j]) else { return Ok(None) };
        let assignment = self.assignment(tree);
        match self.next_fixing(&assignment, tree) {
            Fixing::Done => {}
            fixing => return Ok(self.follow(fixing)),
        }
        let mut point = vec![Integer::new(); problem.integer.len()];
        integers
            .iter()
            .zip(assignment)
            .for_each(|(candidate, value)| point[candidate.constraint] = value.into());
        // The node holds no other assignment, so the optimum for this one bounds it.
        let ranges = ranges_at(problem, &self.path);
        if !integers
            .iter()
            .all(|c| ranges[c.constraint].fixed().is_some_and(|value| *value == point[c.constraint]))
        {
            return Ok(None);
        }
        drop(ranges);
        let Some((value, minimiser)) = parts.solve(&problem.qp, point, self.solver.basis(), context.watch)?
        else {
            return Ok(None);
        };
        context.watch.log(|| format!("A leaf was solved in {} independent parts.", parts.count()));
        self.sensitivity = None;
        context.offer_reduced(minimiser, &value)?;
        Ok((context.incumbent.try_close(&value) || context.incumbent.seeks_runners_up())
            .then_some(NodeResult::Closed))
    }
}
