//! The steps of the active-set method.
//!
//! The dual phase repairs values while it keeps multipliers within their signs; the primal phase repairs
//! multipliers while it keeps values within their bounds. In terms of the tableau they are one
//! procedure. With no curvature they are the dual and the primal simplex method.

use std::sync::atomic::Ordering::Relaxed;

use super::{ActiveSet, QpStatus, Snapshot, VALUE_TOLERANCE};
use crate::qp::Side;
use crate::qp::float::scan::{Motion, raise_weights, worst_violation};
use crate::watch::{Stop, Watch};

/// Relative to the largest entry of its column, an entry of the tableau is zero below the first of these,
/// and may be mere rounding below the second.
const LEAST_PIVOT: f64 = 1e-10;
const DOUBTFUL_PIVOT: f64 = 1e-7;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Dual,
    Primal,
}

impl ActiveSet {
    /// Solves from the current state, stopping early once the optimum seems to be above `cutoff`. A large
    /// program may be left without a basis.
    pub fn solve(&mut self, cutoff: f64, watch: &Watch) -> Result<QpStatus, Stop> {
        match self.data.is_large() && !self.state.is_detached {
            true => self.solve_large(cutoff, None, watch),
            false => self.pivot(self.most_steps(), cutoff, watch),
        }
    }

    pub(super) fn most_steps(&self) -> usize {
        200 + 25 * self.data.constraints()
    }

    /// A solve without a guess seldom takes more steps than this, so a guess that does is of no use.
    pub(super) fn steps_from_guess(&self) -> usize {
        50 + 3 * self.data.constraints()
    }

    /// Starts from `guess` and solves. A large program may be left without a basis.
    pub fn solve_without_crossover(&mut self, guess: &[Side], watch: &Watch) -> Result<QpStatus, Stop> {
        watch.float_solves.fetch_add(1, Relaxed);
        if self.data.is_large() {
            return self.solve_large_from(guess, watch);
        }
        self.start(guess, watch)?;
        if !guess.is_empty() {
            match self.pivot(self.steps_from_guess(), f64::INFINITY, watch)? {
                QpStatus::Failed => self.start(&[], watch)?,
                status => return Ok(status),
            }
        }
        self.pivot(self.most_steps(), f64::INFINITY, watch)
    }

    /// Completes `solve_without_crossover` to a basis. If that fails or ends in doubt, tries again from the plainest basis
    /// there is.
    pub fn finish_to_basis(&mut self, status: QpStatus, watch: &Watch) -> Result<QpStatus, Stop> {
        match if self.has_basis() { status } else { self.cross_over(watch)? } {
            QpStatus::Infeasible(_) | QpStatus::Unbounded(_) if self.column.largest() > 1e4 => {}
            QpStatus::Failed => {}
            status => return Ok(status),
        }
        self.start(&vec![Side::Held; self.data.constraints()], watch)?;
        self.pivot(self.most_steps(), f64::INFINITY, watch)
    }

    /// Starts from `guess`, and solves to a basis.
    pub fn solve_from(&mut self, guess: &[Side], watch: &Watch) -> Result<QpStatus, Stop> {
        let status = self.solve_without_crossover(guess, watch)?;
        self.finish_to_basis(status, watch)
    }

    /// From an optimal basis, also repairs the violations down to `tolerance`, such as those of values that decay along a
    /// chain. Rounding may keep it from that, and the state is then as before.
    pub fn polish(&mut self, tolerance: f64, watch: &Watch) -> Result<(), Stop> {
        const MOST_STEPS: usize = 2000;
        let mut before = Snapshot::default();
        self.save(&mut before);
        self.value_tolerance = tolerance;
        (0..self.data.constraints()).for_each(|k| self.note_unsettled(k));
        let status = self.pivot(MOST_STEPS, f64::INFINITY, watch);
        self.value_tolerance = VALUE_TOLERANCE;
        if status? == QpStatus::Optimal { self.refresh(watch) } else { self.restore(&mut before, watch) }
    }

    /// Solves from the current basis, and fails after `steps` steps.
    pub(super) fn pivot(&mut self, steps: usize, cutoff: f64, watch: &Watch) -> Result<QpStatus, Stop> {
        self.pricer.forget();
        (self.steps_left, self.perturbed) = (steps, false);
        if !std::mem::replace(&mut self.state.is_dual_feasible, false) && self.choose(Phase::Primal).is_some()
        {
            self.perturb(Phase::Dual);
        }
        loop {
            if let Some(status) = self.run(Phase::Dual, cutoff, watch)? {
                return Ok(status);
            }
            if self.choose(Phase::Primal).is_some() {
                self.perturbed = true;
                if let Some(status) = self.run(Phase::Primal, cutoff, watch)? {
                    return Ok(status);
                }
                if self.choose(Phase::Dual).is_some() {
                    continue;
                }
            }
            if self.perturbed {
                self.recompute_objective();
            }
            self.state.is_dual_feasible = true;
            return Ok(if self.state.objective.is_finite() { QpStatus::Optimal } else { QpStatus::Failed });
        }
    }

    fn run(&mut self, phase: Phase, cutoff: f64, watch: &Watch) -> Result<Option<QpStatus>, Stop> {
        self.stalled_steps = 0;
        self.weights.fill(1.0);
        self.pricer.forget();
        let mut status = None;
        while status.is_none()
            && let Some(k) = self.choose(phase)
        {
            if self.stalled_steps > 30 {
                self.perturb(phase);
            }
            status = self.repair(k, phase, cutoff, watch)?;
        }
        if self.perturbed {
            self.reset_guards();
        }
        self.pricer.forget();
        Ok(status)
    }

    /// Repairs the inputs that are the phase's to repair, and no output.
    pub(super) fn repair_unsettled(&mut self, phase: Phase, watch: &Watch) -> Result<(), Stop> {
        while let Some(k) = self.next_unsettled(phase)
            && self.repair(k, phase, f64::INFINITY, watch)?.is_none()
        {}
        Ok(())
    }

    pub(super) fn is_optimal(&mut self) -> bool {
        self.pricer.forget();
        self.state.is_dual_feasible && self.choose(Phase::Dual).is_none()
    }

    fn next_unsettled(&mut self, phase: Phase) -> Option<usize> {
        loop {
            let k = *self.state.unsettled[phase as usize].last()?;
            if self.is_unsettled(k) && self.is_active(k) == (phase == Phase::Dual) {
                return Some(k);
            }
            self.state.unsettled[phase as usize].pop();
        }
    }

    /// The next constraint that the phase must repair.
    fn choose(&mut self, phase: Phase) -> Option<usize> {
        if let Some(k) = self.next_unsettled(phase) {
            return Some(k);
        }
        let (guards, tolerance) = match phase {
            Phase::Dual => (&self.state.values, self.value_tolerance),
            Phase::Primal => (&self.state.multipliers, self.multiplier_tolerance),
        };
        if self.data.is_large() {
            return self.pricer.choose(&self.state.outputs, guards, &self.weights, tolerance);
        }
        worst_violation(&self.state.outputs, (&guards.lower, &guards.upper), &self.weights, tolerance)
            .map(|(k, _)| k)
    }

    /// Widens the guards of the phase to hold the outputs, and by a little more at random to break ties.
    /// The other phase removes what this lets through.
    fn perturb(&mut self, phase: Phase) {
        let (guards, size) = match phase {
            Phase::Dual => (&mut self.state.multipliers, 1e3 * self.multiplier_tolerance),
            Phase::Primal => (&mut self.state.values, 1e3 * VALUE_TOLERANCE),
        };
        for (k, &output) in self.state.outputs.iter().enumerate() {
            self.noise = self.noise.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let room = size * (1.0 + (self.noise >> 40) as f64 / f64::from(1 << 24));
            let (lower, upper) = (guards.lower[k], guards.upper[k]);
            if lower < upper {
                // An output on the wrong side gets as much room as it is wrong by.
                let room = room + (lower - output).max(output - upper).max(0.0);
                guards.set(k, (lower.min(output - room), upper.max(output + room)));
            } else {
                guards.set(k, (lower.min(output), upper.max(output)));
            }
        }
        (self.perturbed, self.stalled_steps) = (true, 0);
    }

    /// Moves the input of `k` until the constraint is in order, pivoting on whatever blocks the way.
    ///
    /// At first its output is wrong. A blocker is then exchanged with it, after which its input is
    /// wrong. From there on a blocker shares a semidefinite block with `k` and has a nonzero entry in
    /// its column, so the blocker's own diagonal entry is nonzero and a single pivot will do.
    pub(super) fn repair(
        &mut self,
        k: usize,
        phase: Phase,
        cutoff: f64,
        watch: &Watch,
    ) -> Result<Option<QpStatus>, Stop> {
        let dual = phase == Phase::Dual;
        loop {
            if self.steps_left == 0 || self.tableau.cost > self.cost_limit {
                return Ok(Some(QpStatus::Failed));
            }
            self.steps_left -= 1;
            let dense_work = self.column.len() * (1 + self.tableau.height() / 8);
            self.unwatched_work +=
                self.column.support().map_or(dense_work, |support| 1000 + 8 * support.len());
            if self.unwatched_work > 20_000 {
                self.unwatched_work = 0;
                watch.check()?;
            }
            if self.tableau.fullness() >= 1.0 {
                self.refactor(watch)?;
                return Ok(None);
            }
            self.tableau.column(&self.data, k, &mut self.column);

            let wrong_output = self.is_active(k) != dual;
            let (input, output) = (self.state.inputs[k], self.state.outputs[k]);
            let (lower, upper) = (self.state.lower[k], self.state.upper[k]);
            let size = self.column.largest().max(1.0);
            let curvature = self.curvature(k, size);
            let goal = match (wrong_output, dual) {
                (true, true) => output.max(lower).min(upper),
                (true, false) => 0.0,
                (false, _) => self.target(k),
            };
            let (direction, full) = if wrong_output {
                (if (goal < output) == dual { 1.0 } else { -1.0 }, (goal - output).abs() / curvature)
            } else {
                ((goal - input).signum(), (goal - input).abs())
            };
            let far_limit = if direction > 0.0 { upper } else { lower };
            let flip = if wrong_output && !dual {
                (direction * (far_limit - input)).max(0.0)
            } else {
                f64::INFINITY
            };

            let (guards, tolerance) = match phase {
                Phase::Dual => (&self.state.multipliers, self.multiplier_tolerance / 2.0),
                Phase::Primal => (&self.state.values, self.value_tolerance / 2.0),
            };
            let motion = Motion {
                outputs: &self.state.outputs,
                rates: &self.column,
                direction,
                longest: full.min(flip),
                least_rate: LEAST_PIVOT * size,
            };
            let blocker = self.ratio_test.run(&motion, self.column.support(), guards, tolerance);
            let step = blocker.map_or(motion.longest, |(_, step)| step);
            if step == f64::INFINITY {
                return Ok(Some(if dual { QpStatus::Infeasible(k) } else { QpStatus::Unbounded(k) }));
            }
            if blocker.is_some_and(|(j, _)| self.column[j].abs() < DOUBTFUL_PIVOT * size)
                && self.tableau.height() > 0
            {
                self.refactor(watch)?;
                return Ok(None);
            }
            self.stalled_steps = if step > tolerance { 0 } else { self.stalled_steps + 1 };
            self.advance(k, direction * step);

            // The side at which constraint `j` stops, given the sign of its value's motion.
            let stopping_side = |rate: f64| if rate > 0.0 { Side::Upper } else { Side::Lower };
            let violated_side = stopping_side(direction);
            match blocker {
                None if !wrong_output => self.state.inputs[k] = goal,
                None if flip <= full => {
                    (self.state.sides[k], self.state.inputs[k]) = (stopping_side(direction), far_limit);
                    self.reset_guard(k);
                }
                None => {
                    self.state.outputs[k] = goal;
                    self.tableau.pivot(k, dual, &self.column);
                    self.switch(k, if dual { violated_side } else { Side::Inactive });
                }
                Some((j, _)) => {
                    self.tableau.column(&self.data, j, &mut self.other_column);
                    if wrong_output {
                        let weight = (self.weights[k] / self.column[j].powi(2)).min(1e12);
                        self.raise_weights(weight);
                        self.weights[j] = weight.max(1.0);
                    }
                    let (own, other) = ((k, &self.column), (j, &self.other_column));
                    match (wrong_output, dual) {
                        (true, true) => self.tableau.exchange(own, other),
                        (true, false) => self.tableau.exchange(other, own),
                        (false, _) => self.tableau.pivot(j, !dual, &self.other_column),
                    }
                    self.switch(
                        j,
                        if dual { Side::Inactive } else { stopping_side(direction * self.column[j]) },
                    );
                    if wrong_output {
                        self.switch(k, if dual { violated_side } else { Side::Inactive });
                    }
                }
            }
            if dual
                && !self.perturbed
                && self.state.objective + self.multiplier(k) * (goal - self.value(k)) > cutoff
            {
                return Ok(Some(QpStatus::Cutoff));
            }
            if blocker.is_none_or(|(j, _)| j == k) || !self.is_unsettled(k) {
                return Ok(None);
            }
        }
    }

    /// The magnitude of the diagonal entry of the column at hand, whose largest entry is `size`.
    ///
    /// It equals `d'Qd` for the motion `d` of the variables. Where the entry may be mere rounding that
    /// form decides, since errors in `d` enter it squared.
    fn curvature(&mut self, k: usize, size: f64) -> f64 {
        let sign = if self.is_active(k) { 1.0 } else { -1.0 };
        let mut curvature = sign * self.column[k];
        if curvature < LEAST_PIVOT * 1e-2 * size {
            curvature = 0.0;
        } else if curvature < DOUBTFUL_PIVOT * size {
            let motion = |j: usize| if self.is_active(j) { f64::from(j == k) } else { self.column[j] };
            let (mut sum, mut scale) = (0.0, 0.0);
            for i in self.column.places().filter(|&i| i < self.data.variables && motion(i) != 0.0) {
                let (index, value) = self.data.hessian_row(i);
                for term in index.iter().zip(value).map(|(&j, value)| motion(i) * value * motion(j as usize))
                {
                    (sum, scale) = (sum + term, scale + term.abs());
                }
            }
            curvature = if sum > 1e-13 * scale && sum > 0.5 * curvature { sum } else { 0.0 };
        }
        self.column[k] = sign * curvature;
        curvature
    }

    /// Raises each weight to `factor` times the square of its entry in the other column, as Devex pricing does.
    fn raise_weights(&mut self, factor: f64) {
        let (weights, rates) = (&mut self.weights, &self.other_column);
        match rates.support() {
            Some(_) => rates.places().for_each(|k| weights[k] = weights[k].max(factor * rates[k] * rates[k])),
            None => raise_weights(weights, rates, factor),
        }
        self.pricer.touch_all_of(rates);
    }

    /// Changes the input of `k`, whose column is at hand.
    fn advance(&mut self, k: usize, change: f64) {
        let (value, multiplier) = (self.value(k), self.multiplier(k));
        self.state.inputs[k] += change;
        self.column.add_to(&mut self.state.outputs, change);
        self.pricer.touch_all_of(&self.column);
        self.state.objective += (self.value(k) - value) * (self.multiplier(k) + multiplier) / 2.0;
    }
}
