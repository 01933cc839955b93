//! Leads from the point of the interior-point method to a basis.

use super::steps::Phase;
use super::{ActiveSet, QpStatus};
use crate::qp::Side;
use crate::watch::{Stop, Watch};

/// A face is not kept at the price of smaller pivots than this.
const LEAST_PIVOT: f64 = 1e-9;

impl ActiveSet {
    /// Goes from an interior state to a basis, and solves from there by pivots.
    ///
    /// The face may leave variables or multipliers undetermined. Those keep their values at first, so that the
    /// point stays optimal, and are then pushed to a bound or to zero one by one.
    pub fn cross_over(&mut self, watch: &Watch) -> Result<QpStatus, Stop> {
        (self.state.is_interior, self.state.is_converged) = (false, false);
        self.state.unsettled.iter_mut().for_each(Vec::clear);
        for k in 0..self.data.constraints() {
            if !self.target(k).is_finite() {
                self.switch(k, Side::Inactive);
            }
        }
        let face = self.state.sides.clone();
        self.make_regular(LEAST_PIVOT, watch)?;
        for (k, side) in face.into_iter().enumerate() {
            if side == self.state.sides[k] {
                self.state.inputs[k] = self.target(k);
            }
        }
        self.reset_guards();
        self.recompute_outputs();
        self.steps_left = self.most_steps();
        for j in 0..self.data.variables {
            self.push_to_bound(j, watch)?;
        }
        self.repair_unsettled(Phase::Primal, watch)?;
        self.pivot(self.most_steps(), f64::INFINITY, watch)
    }

    /// Moves a held variable to its nearest bound, or to zero, unless another constraint stops it first.
    fn push_to_bound(&mut self, j: usize, watch: &Watch) -> Result<(), Stop> {
        let (lower, upper) = (self.state.lower[j], self.state.upper[j]);
        // A factorisation may interrupt the first try.
        for _ in 0..2 {
            let value = self.state.inputs[j];
            if self.state.sides[j] != Side::Held || (value == 0.0 && lower < 0.0 && 0.0 < upper) {
                break;
            }
            let goals = [lower, upper, 0f64.clamp(lower, upper)].into_iter();
            let goal = goals.min_by(|a, b| (a - value).abs().total_cmp(&(b - value).abs())).unwrap_or(value);
            // The primal step moves against the sign of the multiplier, as far as the bound.
            self.state.outputs[j] = f64::MIN_POSITIVE.copysign(value - goal);
            self.set_ranges(j, (goal, goal));
            let pushed = self.repair(j, Phase::Primal, f64::INFINITY, watch);
            self.set_ranges(j, (lower, upper));
            if self.is_active(j) && self.state.inputs[j] == goal {
                self.state.sides[j] = match goal {
                    _ if goal == lower => Side::Lower,
                    _ if goal == upper => Side::Upper,
                    _ => Side::Held,
                };
            }
            self.reset_guard(j);
            pushed?;
        }
        Ok(())
    }
}
