//! In a large program, chooses between pivots and the interior-point method.
//!
//! Pivots get as much time as an interior-point solve would take. If they keep running out of it, the state stays
//! *interior*: it has values and multipliers, which is all that branching and safe bounds need, but its sides are
//! only a face, and nothing is factorised. Times are counts of work, so that runs repeat.
//!
//! That suits few integers. The tree of many lives on trial solves and on vertices, so there the interior-point method
//! only takes over a solve in which pivots have stalled.

use std::sync::atomic::Ordering::Relaxed;

use super::{ActiveSet, QpStatus, SAFE_PIVOT};
use crate::number::scale_by_power;
use crate::qp::Side;
use crate::qp::float::Scaled;
use crate::qp::float::interior::{Aim, EarlyEnd, Ending, InteriorPoint, PrimalDual};
use crate::watch::{Stop, Watch};

/// With this many constraints, a solve without a guess does not even try pivots.
const LEAST_CONSTRAINTS_TO_SKIP_PIVOTS: usize = 5000;
/// Unless fill makes the interior-point method this many times dearer.
const MOST_FILL_COST: usize = 64;
/// Pivots are tried while their credit is positive. It rises by these amounts when they finish in time and when
/// they are not tried, and falls when they run out of time.
const MOST_CREDIT: i32 = 64;
const CREDIT_FOR_SUCCESS: i32 = 8;
const CREDIT_FOR_WAITING: i32 = 1;
const COST_OF_OVERRUN: i32 = 32;
/// With many integers, pivots get this many times as long.
const PATIENCE: usize = 8;
/// A trial solve gets the time of a whole one divided by this.
const TRIAL_DIVISOR: usize = 8;
const OPTIMUM: Aim = Aim::Optimum { cutoff: f64::INFINITY, early_end: None };

/// What the solver of a large program keeps beside its basis.
#[derive(Clone)]
pub(super) struct MethodChoice {
    /// Made when first needed. None after that if its factors do not fit in memory.
    method: Option<Option<InteriorPoint>>,
    credit: i32,
}

impl Default for MethodChoice {
    fn default() -> Self {
        Self { method: None, credit: COST_OF_OVERRUN }
    }
}

impl MethodChoice {
    pub fn reload(&mut self, data: &Scaled) {
        self.method.iter_mut().flatten().for_each(|method| method.reload(data));
        self.credit = COST_OF_OVERRUN;
    }
}

impl ActiveSet {
    /// Whether the sides are a basis that the values and multipliers belong to.
    pub fn has_basis(&self) -> bool {
        !self.state.is_interior
    }

    /// Whether a basis is worth having for the next solve.
    pub fn prefers_pivots(&self) -> bool {
        self.choice.credit > 0
    }

    fn interior_point(&mut self, watch: &Watch) -> Result<Option<&mut InteriorPoint>, Stop> {
        if self.choice.method.is_none() {
            self.choice.method = Some(match InteriorPoint::new(&self.data, watch) {
                Err(Stop::Memory) => None,
                method => Some(method?),
            });
        }
        Ok(self.choice.method.as_mut().and_then(Option::as_mut))
    }

    /// As `solve_from`, but may end in an interior state.
    pub(super) fn solve_large_from(&mut self, guess: &[Side], watch: &Watch) -> Result<QpStatus, Stop> {
        // Equalities alone need no pivots.
        let is_open =
            |k: usize| !self.is_equality(k) && (self.state.lower[k], self.state.upper[k]) != super::FREE;
        let skips_pivots = guess.is_empty()
            && (0..self.data.constraints()).filter(|&k| is_open(k)).count()
                >= LEAST_CONSTRAINTS_TO_SKIP_PIVOTS / 2
            && self.data.constraints() >= LEAST_CONSTRAINTS_TO_SKIP_PIVOTS;
        let least = InteriorPoint::least_cost(&self.data);
        if !(skips_pivots
            && self.interior_point(watch)?.is_some_and(|method| method.cost() < MOST_FILL_COST * least))
        {
            self.start(guess, watch)?;
            if let Some(status) = self.pivot_in_time(self.most_steps(), 1, f64::INFINITY, watch)? {
                return Ok(status);
            }
        }
        self.solve_by_interior_point(None, OPTIMUM, watch)
    }

    /// Whether pivots reach an optimal basis from `sides`, which may be far from any basis, in about the time of a solve
    /// without them.
    pub fn is_solved_from(&mut self, sides: &[Side], watch: &Watch) -> Result<bool, Stop> {
        watch.float_solves.fetch_add(1, Relaxed);
        self.start_above(sides, SAFE_PIVOT, watch)?;
        let steps = self.steps_from_guess();
        let status = match self.data.is_large() {
            true => self.pivot_in_time(steps, 1, f64::INFINITY, watch)?,
            false => Some(self.pivot(steps, f64::INFINITY, watch)?),
        };
        Ok(status == Some(QpStatus::Optimal))
    }

    /// As `solve_without_crossover`, from where `other` ended on a program with the same constraints. Pivots are not tried
    /// again if they were too slow for that one.
    pub fn solve_after(&mut self, other: &Self, watch: &Watch) -> Result<QpStatus, Stop> {
        if other.has_basis() || self.interior_point(watch)?.is_none() {
            return self.solve_without_crossover(other.basis(), watch);
        }
        watch.float_solves.fetch_add(1, Relaxed);
        let (mut values, mut multipliers) = other.values_and_multipliers();
        for (k, (value, multiplier)) in values.iter_mut().zip(&mut multipliers).enumerate() {
            let shift = other.data.exponent[k] - self.data.exponent[k];
            *value = scale_by_power(*value, shift);
            *multiplier = scale_by_power(
                *multiplier,
                other.data.objective_exponent - self.data.objective_exponent - shift,
            );
        }
        self.solve_by_interior_point(Some((values, multipliers)), OPTIMUM, watch)
    }

    /// As `solve`, but the interior-point method may end early.
    pub fn solve_to_branch(
        &mut self,
        cutoff: f64,
        early_end: EarlyEnd,
        watch: &Watch,
    ) -> Result<QpStatus, Stop> {
        match self.data.is_large() && self.data.has_few_integers {
            true => self.solve_large(cutoff, Some(early_end), watch),
            false => self.solve(cutoff, watch),
        }
    }

    /// Whether a solve that ended with `Optimal` only came near the optimum.
    pub fn has_ended_early(&self) -> bool {
        self.state.is_interior && !self.state.is_converged
    }

    /// Solves after a change of bounds.
    pub(super) fn solve_large(
        &mut self,
        cutoff: f64,
        early_end: Option<EarlyEnd>,
        watch: &Watch,
    ) -> Result<QpStatus, Stop> {
        if self.state.is_interior && self.state.is_converged {
            return Ok(QpStatus::Optimal);
        } else if self.has_basis() && (self.prefers_pivots() || self.is_optimal()) {
            let before = self.tableau.cost;
            let status = self.pivot_in_time(self.most_steps(), 1, cutoff, watch)?;
            let change = if status.is_some() {
                CREDIT_FOR_SUCCESS * i32::from(self.tableau.cost > before)
            } else {
                -COST_OF_OVERRUN
            };
            if self.data.has_few_integers {
                self.choice.credit = (self.choice.credit + change).min(MOST_CREDIT);
            }
            if let Some(status) = status {
                return Ok(status);
            }
        } else if !self.prefers_pivots() {
            self.choice.credit += CREDIT_FOR_WAITING;
        }
        // Crossover needs the optimum.
        let aim = Aim::Optimum { cutoff, early_end: early_end.filter(|_| !self.prefers_pivots()) };
        match self.solve_warm(aim, watch)? {
            QpStatus::Optimal if !self.has_basis() && self.prefers_pivots() => self.cross_over(watch),
            status => Ok(status),
        }
    }

    /// Runs the interior-point method from the current point.
    ///
    /// If the parent's optimum violates one bound, some optimum of the child lies on it. Holding it as an equality
    /// spares the short steps in which its multiplier would have to grow from nothing.
    fn solve_warm(&mut self, aim: Aim, watch: &Watch) -> Result<QpStatus, Stop> {
        if let Some((k, is_upper)) = self.state.branched.take() {
            let (lower, upper) = (self.state.lower[k], self.state.upper[k]);
            let end = if is_upper { upper } else { lower };
            (self.state.lower[k], self.state.upper[k]) = (end, end);
            let status = self.solve_by_interior_point(Some(self.values_and_multipliers()), aim, watch);
            (self.state.lower[k], self.state.upper[k]) = (lower, upper);
            let is_pressed = (self.multiplier(k) < 0.0) == is_upper;
            match status? {
                // The method stalled, and crossover has solved for the wrong range.
                _ if self.has_basis() => {
                    self.start(&self.state.sides.clone(), watch)?;
                    return self.pivot(self.most_steps(), f64::INFINITY, watch);
                }
                status if is_pressed || lower == upper => return Ok(status),
                _ => {}
            }
        }
        self.solve_by_interior_point(Some(self.values_and_multipliers()), aim, watch)
    }

    /// Takes at most `steps` steps from a basis, to see how the objective rises.
    pub fn try_solve(&mut self, steps: usize, cutoff: f64, watch: &Watch) -> Result<QpStatus, Stop> {
        if !(self.data.is_large() && self.data.has_few_integers) {
            return self.pivot(steps, cutoff, watch);
        }
        let status =
            if self.has_basis() { self.pivot_in_time(steps, TRIAL_DIVISOR, cutoff, watch)? } else { None };
        self.choice.credit -= if status.is_none() { COST_OF_OVERRUN / TRIAL_DIVISOR as i32 } else { 0 };
        Ok(status.unwrap_or(QpStatus::Failed))
    }

    /// Pivots for the time of an interior-point solve over `divisor`. None if that runs out.
    fn pivot_in_time(
        &mut self,
        steps: usize,
        divisor: usize,
        cutoff: f64,
        watch: &Watch,
    ) -> Result<Option<QpStatus>, Stop> {
        let started = self.tableau.cost;
        let mut cost = InteriorPoint::least_cost(&self.data);
        let patience = if self.data.has_few_integers { 1 } else { PATIENCE };
        loop {
            self.cost_limit = started.saturating_add(cost.saturating_mul(patience) / divisor);
            let status = self.pivot(steps, cutoff, watch);
            let is_late = self.tableau.cost > std::mem::replace(&mut self.cost_limit, usize::MAX);
            if status != Ok(QpStatus::Failed) || (!is_late && divisor > 1) {
                return status.map(Some);
            }
            self.recompute_objective();
            match self.interior_point(watch)?.map(|method| method.cost()) {
                Some(whole) if whole <= cost || !is_late => return Ok(None),
                None if !is_late => return status.map(Some),
                whole => cost = whole.unwrap_or(usize::MAX),
            }
        }
    }

    fn values_and_multipliers(&self) -> PrimalDual {
        (0..self.data.constraints()).map(|k| (self.value(k), self.multiplier(k))).unzip()
    }

    fn solve_by_interior_point(
        &mut self,
        guess: Option<PrimalDual>,
        aim: Aim,
        watch: &Watch,
    ) -> Result<QpStatus, Stop> {
        let is_warm = guess.is_some();
        let Some(Some(method)) = &mut self.choice.method else { return Ok(QpStatus::Failed) };
        let ranges = (&self.state.lower[..], &self.state.upper[..]);
        let (point, ending) = method.solve(&self.data, ranges, guess, aim, watch)?;
        if ending == Ending::Stalled && is_warm {
            return self.solve_by_interior_point(None, aim, watch);
        }
        if !is_warm {
            watch.log(|| format!("The interior-point method took {} iterations.", method.iterations));
        }
        let state = &mut self.state;
        (state.sides, state.objective) = (point.face(), point.objective);
        (state.is_interior, state.is_detached, state.is_dual_feasible) = (true, false, false);
        state.is_converged = ending == Ending::Converged;
        for (k, (&value, &multiplier)) in point.values.iter().zip(&point.multipliers).enumerate() {
            (state.inputs[k], state.outputs[k]) =
                if state.sides[k] == Side::Inactive { (-multiplier, value) } else { (value, multiplier) };
        }
        match ending {
            Ending::Converged | Ending::Early => Ok(QpStatus::Optimal),
            Ending::Cutoff => {
                if let Aim::Optimum { cutoff, .. } = aim {
                    state.objective = state.objective.max(cutoff);
                }
                Ok(QpStatus::Cutoff)
            }
            // No one constraint is to blame, and an interior state has its own Farkas multipliers.
            Ending::Infeasible => Ok(QpStatus::Infeasible(0)),
            Ending::Stalled => self.cross_over(watch),
        }
    }

    /// The variables and the multipliers of all constraints, at a point of the central path of the current ranges.
    pub(in crate::qp::float) fn centre(
        &mut self,
        product: f64,
        watch: &Watch,
    ) -> Result<Option<PrimalDual>, Stop> {
        self.interior_point(watch)?;
        let guess = Some(self.values_and_multipliers());
        let Some(Some(method)) = &mut self.choice.method else { return Ok(None) };
        let ranges = (&self.state.lower[..], &self.state.upper[..]);
        let (point, _) = method.solve(&self.data, ranges, guess, Aim::Centre { product }, watch)?;
        Ok(Some((point.values, point.multipliers)))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::number::Interval;
    use crate::qp::samples::random_qp;
    use crate::qp::{Outcome, solve};

    #[test]
    fn a_held_branch_gives_the_optimum_of_the_child_or_ends_early_near_it() {
        let (watch, mut early, mut complete) = (Watch::default(), 0, 0);
        for seed in 0..1500 {
            let mut qp = random_qp(&mut fastrand::Rng::with_seed(seed), 6, 0);
            let Outcome::Optimal(parent) = solve(&qp, &[], &watch).unwrap() else { continue };
            if qp.variables() == 0 {
                continue;
            }
            let mut data = Scaled::new(&qp, &[]);
            data.is_large = true;
            let mut solver = ActiveSet::new(Arc::new(data));
            solver.solve_from(&[], &watch).unwrap();
            qp.ranges[0].intersect(&Interval::at_least(parent.point.get(0) + 1));
            let Outcome::Optimal(child) = solve(&qp, &[], &watch).unwrap() else { continue };
            let (wanted, before) =
                (solver.data().scale_value(&qp.objective, &child.value).0, solver.objective());

            solver.interior_point(&watch).unwrap();
            solver.choice.credit = -MOST_CREDIT;
            solver.tighten(0, solver.data().ranges(0, &qp.ranges[0]));
            let end = EarlyEnd { parent_objective: before, is_fractional: &|_| seed % 2 == 0 };
            assert_eq!(
                solver.solve_to_branch(f64::INFINITY, end, &watch),
                Ok(QpStatus::Optimal),
                "seed {seed}"
            );
            let error = (solver.objective() - wanted).abs() - 1e-6 * (1.0 + wanted.abs());
            if solver.has_ended_early() {
                early += usize::from(error < (wanted - before) / 2.0);
                assert!(seed % 2 == 0);
            } else {
                complete += 1;
                assert!(error < 0.0, "seed {seed}");
            }
        }
        assert!(early > 50 && complete > 50, "{early} {complete}");
    }
}
