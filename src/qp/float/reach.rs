//! Makes safe bounds work for variables without bounds, where any rounding in a reduced cost would
//! otherwise cost an infinite amount.

use super::domain::{Deduction, implied_by_row};
use super::safe::{Estimate, slack};
use super::scaled::FAR;
use super::{ActiveSet, Bounder, QpStatus, Reach, Scaled, Snapshot};
use crate::watch::{Stop, Watch};

/// The tilted solves times the constraints may be at most this.
const MOST_PROBE_WORK: usize = 20_000_000;
/// Passes over the rows for implied bounds.
const MOST_PASSES: usize = 50;

/// What the estimate of a tilted objective was made from.
pub(crate) struct Probe {
    pub tilt: Vec<(usize, f64)>,
    pub point: Vec<f64>,
    pub multipliers: Vec<f64>,
}

impl Bounder {
    /// Estimates `f(x) + tilt'x` from the state of `solver`.
    pub fn estimate_from(&mut self, solver: &ActiveSet, tilt: &[(usize, f64)]) -> Estimate {
        let n = self.point.len();
        self.point.iter_mut().enumerate().for_each(|(j, z)| *z = solver.value(j));
        self.multipliers.iter_mut().enumerate().for_each(|(i, y)| *y = solver.multiplier(n + i));
        self.last = self.estimate(solver.data(), solver.ranges(), tilt);
        self.last
    }

    /// Estimates zero from a solver that ended with `Infeasible(culprit)`.
    pub fn farkas_from(&mut self, solver: &ActiveSet, culprit: usize) -> Estimate {
        let n = self.point.len();
        for (i, y) in self.multipliers.iter_mut().enumerate() {
            let multiplier = solver.farkas_multiplier(culprit, n + i);
            *y = if multiplier.abs() > 1e-13 { multiplier } else { 0.0 };
        }
        self.estimate_zero(solver.data(), solver.ranges())
    }

    /// The bounds that hold for a variable at every feasible point.
    pub fn implied_ranges(&self, variable: usize) -> (f64, f64) {
        (self.implied.0[variable], self.implied.1[variable])
    }

    /// Whether some variable has no bound on some side, or only a distant one.
    pub fn has_open_side(&self) -> bool {
        self.implied.0.iter().any(|lower| *lower < -FAR) || self.implied.1.iter().any(|upper| *upper > FAR)
    }

    /// Closes open sides with what single rows imply, and returns how.
    pub fn imply_ranges(&mut self, data: &Scaled) -> Vec<Deduction> {
        let ((lower, upper), mut found, mut taken) = (&mut self.implied, Vec::new(), Vec::new());
        for _ in 0..if data.in_range() { MOST_PASSES } else { 0 } {
            let before = taken.len();
            for k in data.variables..data.constraints() {
                let row = (k, (data.lower[k], data.upper[k]));
                implied_by_row(data, row, (lower, upper), |j, bound, is_upper| {
                    found.push((j, bound, is_upper))
                });
                for (j, bound, is_upper) in found.drain(..) {
                    let (end, sign) = if is_upper { (&mut upper[j], 1.0) } else { (&mut lower[j], -1.0) };
                    if *end * sign > FAR && bound.abs() < FAR {
                        *end = bound;
                        taken.push(Deduction { variable: j, bound, is_upper, row: k });
                    }
                }
            }
            if taken.len() == before {
                break;
            }
        }
        taken
    }

    /// Proves that the objective grows with the reach, if it can. `solver` is optimal for the widest
    /// bounds that the result will be used with, and is left so.
    ///
    /// Tilting the objective by `-t x_j` and bounding it gives `f(x) >= b + t x_j - leak R(x)`. One
    /// tilt serves all variables that are open on one side only, since each is bounded on the other.
    /// Whichever side attains `R(x)`, then, `f(x) >= min b + (t - max leak) R(x)`, and the leak is below `t / 2`.
    ///
    /// A proof needs those probes, which are then left in `kept`.
    pub fn prove_reach(
        &mut self,
        solver: &mut ActiveSet,
        mut kept: Option<&mut Vec<Probe>>,
        watch: &Watch,
    ) -> Result<Option<Reach>, Stop> {
        if !self.curvatures.is_empty()
            && kept.is_none()
            && let Some(reach) = self.prove_growth(solver, watch)?
        {
            return Ok(Some(reach));
        }
        // Where a proof cannot state that, curvature in every open variable still gives bounds, and only Farkas's are lost.
        let is_open = |j: &usize| self.implied.0[*j] < -FAR || self.implied.1[*j] > FAR;
        if kept.is_some()
            && (0..self.point.len()).filter(is_open).all(|j| self.curvatures.get(j) > Some(&0.0))
        {
            return Ok(None);
        }
        let mut one_sided = Vec::new();
        let mut probes = Vec::new();
        let mut depth = 0.0;
        for (j, (&lower, &upper)) in self.implied.0.iter().zip(&self.implied.1).enumerate() {
            match (lower >= -FAR, upper <= FAR) {
                (true, true) => {}
                (true, false) => (_, depth) = (one_sided.push((j, -1.0)), depth - lower.min(0.0)),
                (false, true) => (_, depth) = (one_sided.push((j, 1.0)), depth + upper.max(0.0)),
                (false, false) => probes.extend([(vec![(j, 1.0)], 0.0), (vec![(j, -1.0)], 0.0)]),
            }
        }
        probes.insert(0, (one_sided, depth * (1.0 + slack(self.point.len()))));

        (self.far, self.spans) = (f64::MAX, Vec::new());
        if probes.len() * solver.data().constraints() > MOST_PROBE_WORK || !solver.has_basis() {
            return Ok(None);
        }
        let mut origin = Snapshot::default();
        solver.save(&mut origin);
        self.far = FAR;
        'sizes: for size in [2f64.powi(-4), 2f64.powi(-11), 2f64.powi(-18)] {
            let mut floor = f64::INFINITY;
            kept.iter_mut().for_each(|kept| kept.clear());
            for (signs, depth) in &probes {
                watch.check()?;
                let tilt: Vec<_> = signs.iter().map(|&(j, sign)| (j, sign * size)).collect();
                tilt.iter().for_each(|&(j, change)| solver.tilt(j, change));
                let status = solver.solve(f64::INFINITY, watch)?;
                let estimate = self.estimate_from(solver, &tilt);
                solver.restore(&mut origin, watch)?;
                if status != QpStatus::Optimal || estimate.leak > size / 4.0 || !estimate.constant.is_finite()
                {
                    continue 'sizes;
                }
                floor = floor.min((estimate.constant - (size * depth).next_up()).next_down());
                if let Some(kept) = &mut kept {
                    kept.push(Probe {
                        tilt,
                        point: self.point.clone(),
                        multipliers: self.multipliers.clone(),
                    });
                }
            }
            return Ok(Some(Reach { floor, slope: size / 2.0 }));
        }
        self.far = f64::MAX;
        Ok(None)
    }
}
