//! The steps of the active-set method.
//!
//! The dual phase repairs values while it keeps multipliers within their signs; the primal phase repairs
//! multipliers while it keeps values within their bounds. In terms of the tableau they are one
//! procedure. With no curvature they are the dual and the primal simplex method.

use std::sync::atomic::Ordering::Relaxed;

use super::{ActiveSet, QpStatus, VALUE_TOLERANCE};
use crate::linalg::{axpy, largest};
use crate::qp::Side;
use crate::qp::float::scan::{Motion, first_blocker, raise_weights, worst_violation};
use crate::watch::{Stop, Watch};

/// Relative to the largest entry of its column, an entry of the tableau is zero below the first of these,
/// and may be mere rounding below the second.
const LEAST_PIVOT: f64 = 1e-10;
const DOUBTFUL_PIVOT: f64 = 1e-7;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Dual,
    Primal,
}

impl ActiveSet {
    /// Solves from the current state, stopping early once the optimum seems to be above `cutoff`.
    pub fn solve(&mut self, cutoff: f64, watch: &Watch) -> Result<QpStatus, Stop> {
        self.solve_within(200 + 25 * self.data.constraints(), cutoff, watch)
    }

    /// Starts from `guess` and solves. If that fails or ends in doubt, tries again from the plainest basis there is.
    pub fn solve_from(&mut self, guess: &[Side], watch: &Watch) -> Result<QpStatus, Stop> {
        watch.float_solves.fetch_add(1, Relaxed);
        self.start(guess, watch)?;
        match self.solve(f64::INFINITY, watch)? {
            QpStatus::Infeasible(_) | QpStatus::Unbounded(_) if largest(&self.column) > 1e4 => {}
            QpStatus::Failed => {}
            status => return Ok(status),
        }
        self.start(&vec![Side::Held; self.data.constraints()], watch)?;
        self.solve(f64::INFINITY, watch)
    }

    /// As `solve`, but fails after `steps` steps.
    pub fn solve_within(&mut self, steps: usize, cutoff: f64, watch: &Watch) -> Result<QpStatus, Stop> {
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
        Ok(status)
    }

    /// The next constraint that the phase must repair.
    fn choose(&mut self, phase: Phase) -> Option<usize> {
        for at in (0..self.state.unsettled.len()).rev() {
            let k = self.state.unsettled[at];
            if !self.is_unsettled(k) {
                self.state.unsettled.swap_remove(at);
            } else if self.is_active(k) == (phase == Phase::Dual) {
                return Some(k);
            }
        }
        match phase {
            Phase::Dual => {
                worst_violation(&self.state.outputs, &self.state.values, &self.weights, VALUE_TOLERANCE)
            }
            Phase::Primal => worst_violation(
                &self.state.outputs,
                &self.state.multipliers,
                &self.weights,
                self.multiplier_tolerance,
            ),
        }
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
    fn repair(
        &mut self,
        k: usize,
        phase: Phase,
        cutoff: f64,
        watch: &Watch,
    ) -> Result<Option<QpStatus>, Stop> {
        let dual = phase == Phase::Dual;
        loop {
            if self.steps_left == 0 {
                return Ok(Some(QpStatus::Failed));
            }
            self.steps_left -= 1;
            self.unwatched_work += self.column.len() * (1 + self.tableau.height() / 8);
            if self.unwatched_work > 20_000 {
                self.unwatched_work = 0;
                watch.check()?;
            }
            if self.tableau.height() >= self.tableau.capacity() {
                self.refactor(watch)?;
                return Ok(None);
            }
            self.tableau.column(&self.data, k, &mut self.column);

            let wrong_output = self.is_active(k) != dual;
            let (input, output) = (self.state.inputs[k], self.state.outputs[k]);
            let (lower, upper) = (self.state.lower[k], self.state.upper[k]);
            let size = largest(&self.column).max(1.0);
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
                Phase::Primal => (&self.state.values, VALUE_TOLERANCE / 2.0),
            };
            let motion = Motion {
                outputs: &self.state.outputs,
                rates: &self.column,
                direction,
                longest: full.min(flip),
                least_rate: LEAST_PIVOT * size,
            };
            let blocker = first_blocker(&motion, guards, tolerance, &mut self.steps);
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
                        raise_weights(&mut self.weights, &self.other_column, weight);
                        self.weights[j] = weight.max(1.0);
                    }
                    let (own, other) = ((k, &self.column[..]), (j, &self.other_column[..]));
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
            for i in (0..self.data.variables).filter(|&i| motion(i) != 0.0) {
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

    /// Changes the input of `k`, whose column is at hand.
    fn advance(&mut self, k: usize, change: f64) {
        let (value, multiplier) = (self.value(k), self.multiplier(k));
        self.state.inputs[k] += change;
        axpy(&mut self.state.outputs, change, &self.column);
        self.state.objective += (self.value(k) - value) * (self.multiplier(k) + multiplier) / 2.0;
    }
}
