//! In a large program, chooses between pivots and the interior-point method.
//!
//! Pivots get as much time as an interior-point solve would take. If they keep running out of it, the state stays
//! *interior*: it has values and multipliers, which is all that branching and safe bounds need, but its sides are
//! only a face, and nothing is factorised. Times are counts of work, so that runs repeat.
//!
//! That suits few integers. The tree of many lives on trial solves and on vertices, so there the interior-point method
//! only takes over a solve in which pivots have stalled.

use std::sync::atomic::Ordering::Relaxed;

use super::{ActiveSet, QpStatus};
use crate::number::scale_by_power;
use crate::qp::Side;
use crate::qp::float::Scaled;
use crate::qp::float::interior::{Aim, Ending, InteriorPoint, PrimalDual};
use crate::watch::{Stop, Watch};

/// With this many constraints, a solve without a guess does not even try pivots.
const LEAST_CONSTRAINTS_TO_SKIP_PIVOTS: usize = 5000;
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

/// What the solver of a large program keeps beside its basis.
#[derive(Clone)]
pub(super) struct Alternative {
    /// Made when first needed. None after that if its factors do not fit in memory.
    method: Option<Option<InteriorPoint>>,
    credit: i32,
}

impl Default for Alternative {
    fn default() -> Self {
        Self { method: None, credit: COST_OF_OVERRUN }
    }
}

impl Alternative {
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
        self.alternative.credit > 0
    }

    fn interior_point(&mut self, watch: &Watch) -> Result<Option<&mut InteriorPoint>, Stop> {
        if self.alternative.method.is_none() {
            self.alternative.method = Some(match InteriorPoint::new(&self.data, watch) {
                Err(Stop::Memory) => None,
                method => Some(method?),
            });
        }
        Ok(self.alternative.method.as_mut().and_then(Option::as_mut))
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
        if !(skips_pivots && self.interior_point(watch)?.is_some_and(|method| method.cost() < 64 * least)) {
            self.start(guess, watch)?;
            if let Some(status) = self.pivot_in_time(self.most_steps(), 1, f64::INFINITY, watch)? {
                return Ok(status);
            }
        }
        self.solve_by_interior_point(None, f64::INFINITY, watch)
    }

    /// As `approach_from` the end of `other`, whose program has the same constraints. Pivots are not tried again if
    /// they were too slow for that one.
    pub fn approach_after(&mut self, other: &Self, watch: &Watch) -> Result<QpStatus, Stop> {
        if other.has_basis() || self.interior_point(watch)?.is_none() {
            return self.approach_from(other.basis(), watch);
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
        self.solve_by_interior_point(Some((values, multipliers)), f64::INFINITY, watch)
    }

    /// Solves after a change of bounds.
    pub(super) fn solve_large(&mut self, cutoff: f64, watch: &Watch) -> Result<QpStatus, Stop> {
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
                self.alternative.credit = (self.alternative.credit + change).min(MOST_CREDIT);
            }
            if let Some(status) = status {
                return Ok(status);
            }
        } else if !self.prefers_pivots() {
            self.alternative.credit += CREDIT_FOR_WAITING;
        }
        match self.solve_by_interior_point(Some(self.values_and_multipliers()), cutoff, watch)? {
            QpStatus::Optimal if !self.has_basis() && self.prefers_pivots() => self.cross_over(watch),
            status => Ok(status),
        }
    }

    /// Takes at most `steps` steps from a basis, to see how the objective rises.
    pub fn try_solve(&mut self, steps: usize, cutoff: f64, watch: &Watch) -> Result<QpStatus, Stop> {
        if !(self.data.is_large() && self.data.has_few_integers) {
            return self.pivot(steps, cutoff, watch);
        }
        let status =
            if self.has_basis() { self.pivot_in_time(steps, TRIAL_DIVISOR, cutoff, watch)? } else { None };
        self.alternative.credit -= if status.is_none() { COST_OF_OVERRUN / TRIAL_DIVISOR as i32 } else { 0 };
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
        cutoff: f64,
        watch: &Watch,
    ) -> Result<QpStatus, Stop> {
        let is_warm = guess.is_some();
        let Some(Some(method)) = &mut self.alternative.method else { return Ok(QpStatus::Failed) };
        let ranges = (&self.state.lower[..], &self.state.upper[..]);
        let (point, ending) = method.solve(&self.data, ranges, guess, Aim::Optimum { cutoff }, watch)?;
        if ending == Ending::Stalled && is_warm {
            return self.solve_by_interior_point(None, cutoff, watch);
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
            Ending::Converged => Ok(QpStatus::Optimal),
            Ending::Cutoff => {
                state.objective = state.objective.max(cutoff);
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
        let Some(Some(method)) = &mut self.alternative.method else { return Ok(None) };
        let ranges = (&self.state.lower[..], &self.state.upper[..]);
        let (point, _) = method.solve(&self.data, ranges, guess, Aim::Centre { product }, watch)?;
        Ok(Some((point.values, point.multipliers)))
    }
}
