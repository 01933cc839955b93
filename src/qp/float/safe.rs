//! Rigorous lower bounds from any float point and multipliers, however wrong they are.
//!
//! Let `f(x) = x'Qx / 2 + c'x`. For any point `z` and row multipliers `y`, put `r = Qz + c - A'y`, and let
//! `b_i` be the lower side of row `i` if `y_i > 0` and the upper one otherwise. By convexity every feasible
//! `x` has `f(x) >= -z'Qz / 2 + y'b + r'x`, and `r'x` is bounded over the variables' box. Leaving out `Q`
//! and `c` gives Farkas's inequality `0 >= y'b + r'x`.
//!
//! **Rounding.** A stored entry is within `2^-52` of the exact one relatively, and bounds enclose the exact
//! ones. A sum of `t` products computed in any order, fused or not, is within `t 2^-53 / (1 - t 2^-53)`
//! of the sum of their magnitudes (Higham, *Accuracy and Stability of Numerical Algorithms*, section 3.1).
//! `slack(t)` is over twice the two together, which also covers the rounding of the magnitudes and of
//! the last few operations. All nonzero data, `z` and `y` are within a factor `RANGE` of 1, so nothing
//! overflows, and only products with a bound or a cancelled sum can underflow; `TINY` covers those.

use super::Scaled;
use super::scaled::RANGE;
use crate::linalg::{add_columns, largest};

pub(crate) const TINY: f64 = 1e-280;

pub(crate) fn slack(terms: usize) -> f64 {
    (terms + 8) as f64 * f64::EPSILON
}

/// Says that every feasible `x` has `f(x) >= floor + slope * R(x)`, where the *reach* `R(x)` is the
/// largest magnitude of a variable on an open side, in units of its span, or zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    pub floor: f64,
    pub slope: f64,
}

/// Says that a function is at least `constant - leak * R(x)` on the feasible set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub constant: f64,
    pub leak: f64,
}

impl Estimate {
    pub(super) const NOTHING: Self = Self { constant: f64::NEG_INFINITY, leak: 0.0 };

    /// The lower bound on `f` that follows if this estimates `f`.
    pub fn bound(self, reach: Option<Reach>) -> f64 {
        match reach {
            _ if self.leak == 0.0 => self.constant,
            // With b the constant and t = leak / slope, f >= b - t (f - floor), so f is at least the
            // smaller of b and b - t (b - floor).
            Some(Reach { floor, slope }) if self.constant.is_finite() => {
                let loss = (self.constant - floor).max(0.0) * (self.leak / slope) * (1.0 + slack(3));
                (self.constant - loss - TINY).next_down().max(f64::NEG_INFINITY)
            }
            _ => f64::NEG_INFINITY,
        }
    }

    /// The lower bound on `f` that follows if this estimates zero; infinite if nothing is feasible.
    pub fn farkas_bound(self, reach: Option<Reach>) -> f64 {
        match reach {
            _ if self.constant <= 0.0 => f64::NEG_INFINITY,
            _ if self.leak == 0.0 => f64::INFINITY,
            // R(x) >= constant / leak.
            Some(Reach { floor, slope }) => {
                let rise = (self.constant / self.leak).min(RANGE) * slope * (1.0 - slack(2));
                (floor + rise - TINY).next_down()
            }
            None => f64::NEG_INFINITY,
        }
    }
}

/// Evaluates the bounds. The caller fills `point` and `multipliers`, and finds there afterwards the
/// values that the bound is about.
#[derive(Clone)]
pub(crate) struct Bounder {
    pub point: Vec<f64>,
    /// One per row.
    pub multipliers: Vec<f64>,
    /// Limits of the variables that hold at every feasible point, used where they are tighter.
    pub(super) implied: (Vec<f64>, Vec<f64>),
    /// For each variable, its unit in the reach, which is at least 1. Empty if all are 1.
    pub(super) spans: Vec<f64>,
    /// A side whose bound is beyond this counts as open.
    pub(super) far: f64,
    /// `Q` by rows, if it is dense enough to gain from vector instructions.
    dense_hessian: Vec<f64>,
    terms: Vec<(f64, usize)>,
    pub(super) hessian_norms: Vec<f64>,
    pub(super) residual: Vec<f64>,
    pub(super) residual_error: Vec<f64>,
    /// A diagonal that `Q` is proved to be at least. It is empty unless estimates are to be precise.
    pub(super) curvatures: Vec<f64>,
    /// The result of the last `estimate_from`.
    pub(super) last: Estimate,
}

/// Replaces a proposal that is outside the range of the error analysis, NaN included.
pub(super) fn tame(value: f64) -> f64 {
    if (1.0 / RANGE..=RANGE).contains(&value.abs()) { value } else { 0.0 }
}

/// The minimum of two numbers that are not NaN, in one instruction.
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

impl Bounder {
    pub fn new(data: &Scaled) -> Self {
        let n = data.variables;
        let mut dense_hessian = Vec::new();
        if 6 * data.hessian_len.iter().sum::<usize>() > n * n {
            dense_hessian.resize(n * n, 0.0);
            for (i, dense) in dense_hessian.chunks_exact_mut(n).enumerate() {
                let (index, value) = data.hessian_row(i);
                index.iter().zip(value).for_each(|(&j, &value)| dense[j as usize] = value);
            }
        }
        Self {
            point: vec![0.0; n],
            multipliers: vec![0.0; data.constraints() - n],
            implied: (data.lower[..n].to_vec(), data.upper[..n].to_vec()),
            spans: Vec::new(),
            far: f64::MAX,
            dense_hessian,
            terms: Vec::with_capacity(n),
            hessian_norms: (0..n).map(|j| data.hessian_row(j).1.iter().map(|v| v.abs()).sum()).collect(),
            residual: vec![0.0; n],
            curvatures: Vec::new(),
            last: Estimate::NOTHING,
            residual_error: vec![0.0; n],
        }
    }

    /// Estimates `f(x) + tilt'x` within `ranges`.
    pub fn estimate(&mut self, data: &Scaled, ranges: (&[f64], &[f64]), tilt: &[(usize, f64)]) -> Estimate {
        if !self.curvatures.is_empty() && tilt.is_empty() {
            return self.estimate_precisely(data, ranges);
        }
        let n = data.variables;
        self.point.iter_mut().for_each(|z| *z = tame(*z));
        let largest = largest(&self.point);
        self.residual.fill(0.0);
        if !self.dense_hessian.is_empty() {
            self.terms.clear();
            self.terms.extend(
                (0..n)
                    .filter(|&j| self.point[j] != 0.0 && data.hessian_len[j] > 0)
                    .map(|j| (self.point[j], j * n)),
            );
            add_columns(&mut self.residual, &self.dense_hessian, &self.terms);
        }
        let (mut curvature, mut curvature_size) = (0.0, 0.0);
        for j in 0..n {
            let product = if self.dense_hessian.is_empty() {
                let (index, value) = data.hessian_row(j);
                index.iter().zip(value).map(|(&k, value)| value * self.point[k as usize]).sum()
            } else {
                self.residual[j]
            };
            let size = self.hessian_norms[j] * largest;
            curvature += product * self.point[j];
            curvature_size += size * self.point[j].abs();
            self.residual[j] = product + data.cost[j];
            self.residual_error[j] = size + data.cost[j].abs();
        }
        for &(j, change) in tilt {
            self.residual[j] += change;
            self.residual_error[j] += change.abs();
        }
        self.finish(data, ranges, -curvature / 2.0, curvature_size)
    }

    /// Estimates the zero function within `ranges`, ignoring `point`.
    pub fn estimate_zero(&mut self, data: &Scaled, ranges: (&[f64], &[f64])) -> Estimate {
        self.residual.fill(0.0);
        self.residual_error.fill(0.0);
        self.finish(data, ranges, 0.0, 0.0)
    }

    /// Adds the rows and the box. `size` bounds the magnitudes of all the products in `sum`.
    fn finish(
        &mut self,
        data: &Scaled,
        (lower, upper): (&[f64], &[f64]),
        mut sum: f64,
        mut size: f64,
    ) -> Estimate {
        if !data.in_range() {
            return Estimate::NOTHING;
        }
        let n = data.variables;
        for (i, multiplier) in self.multipliers.iter_mut().enumerate() {
            let side = if *multiplier > 0.0 { lower[n + i] } else { upper[n + i] };
            *multiplier = if side.is_finite() { tame(*multiplier) } else { 0.0 };
            if *multiplier != 0.0 {
                sum += *multiplier * side;
                size += (*multiplier * side).abs();
                let (index, value) = data.kkt.row(n + i);
                for (&j, value) in index.iter().zip(value) {
                    let term = *multiplier * value;
                    self.residual[j as usize] -= term;
                    self.residual_error[j as usize] += term.abs();
                }
            }
        }
        let mut leak = 0.0;
        for j in 0..n {
            self.residual_error[j] *= slack(data.kkt.start[j + 1] - data.kkt.start[j] + 2);
            let (term, own_leak) = self.box_term(j, (lower, upper));
            leak += own_leak;
            sum += term;
            size += term.abs();
        }
        let slack = slack(2 * data.constraints());
        let constant = sum - size * slack - TINY;
        if constant.is_finite() {
            Estimate { constant, leak: leak * (1.0 + slack) }
        } else {
            Estimate::NOTHING
        }
    }

    /// The least value of `r_j x_j` within the bounds of `x_j`, and what it loses for each unit of the reach.
    #[inline(always)]
    pub(super) fn box_term(&self, j: usize, (lower, upper): (&[f64], &[f64])) -> (f64, f64) {
        let mut leak = 0.0;
        let (least, most) = self.reduced_cost(j);
        let (mut from, mut to) =
            (-lesser(-lower[j], -self.implied.0[j]), lesser(upper[j], self.implied.1[j]));
        // Past zero on an open side, r x falls by at most the reach times r's wrong-signed part.
        if from < -self.far {
            from = to.min(0.0);
            leak += most.max(0.0) * self.spans.get(j).unwrap_or(&1.0);
        }
        if to > self.far {
            to = from.max(0.0);
            leak += (-least).max(0.0) * self.spans.get(j).unwrap_or(&1.0);
        }
        (lesser(lesser(least * from, least * to), lesser(most * from, most * to)), leak)
    }

    /// The diagonal that precise estimates use half of.
    pub fn curvatures(&self) -> &[f64] {
        &self.curvatures
    }

    /// Whether `Q` is dense, so that precise estimates would be several times slower.
    pub fn has_dense_hessian(&self) -> bool {
        !self.dense_hessian.is_empty()
    }

    /// The last `estimate_from` for the points at which variable `j` is at least `step` away from the bound that its reduced
    /// cost selects, and whether that is the upper one. None unless the estimate rests on that bound, within `ranges`.
    pub fn estimate_one_step_in(
        &self,
        j: usize,
        (lower, upper): (&[f64], &[f64]),
        step: f64,
    ) -> Option<(bool, Estimate)> {
        let (least, most) = self.reduced_cost(j);
        let is_plain = -self.far <= lower[j]
            && self.implied.0[j] <= lower[j]
            && lower[j] < upper[j]
            && upper[j] <= self.implied.1[j]
            && upper[j] <= self.far
            && self.curvatures.get(j).is_none_or(|curvature| *curvature == 0.0);
        let rate = least.max(-most);
        let constant = (self.last.constant + (rate * step).next_down()).next_down();
        (is_plain && rate > 0.0).then_some((most < 0.0, Estimate { constant, ..self.last }))
    }

    /// Encloses the entry of `r` for a variable in the last estimate.
    pub fn reduced_cost(&self, variable: usize) -> (f64, f64) {
        let (residual, error) = (self.residual[variable], self.residual_error[variable]);
        (residual - error, residual + error)
    }
}
