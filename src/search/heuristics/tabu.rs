//! Tabu search by unit steps, for pure integer quadratics over narrow ranges.
//!
//! A violated row costs in proportion to its violation, so two steps can make a swap.

use rug::Integer;

use crate::linalg::largest;
use crate::number::{RatVec, scale_by_power};
use crate::qp::float::{QpStatus, Scaled};
use crate::search::context::{Context, Search};
use crate::search::root::Root;
use crate::search::tree::Assignment;
use crate::watch::Stop;

/// With fewer variables the search itself is as quick. With more, or wider ranges, unit steps get nowhere.
const VARIABLES: std::ops::RangeInclusive<usize> = 32..=1000;
const WIDEST_RANGE: f64 = 4.0;
const STEPS_PER_VARIABLE: usize = 12;
/// A variable that has moved rests for this many steps, and at random for up to their number divided by the second.
const LEAST_REST: usize = 2;
const EXTRA_REST_DIVISOR: usize = 4;
/// A scaled row that is violated by less is met.
const TOLERANCE: f64 = 1e-9;
/// The price of a violation is multiplied or divided by this after each infeasible or feasible point.
const PRICE_FACTOR: f64 = 1.1;

pub(super) fn offer(_: Search, context: Context, root: &mut Root) -> Result<Option<Assignment>, Stop> {
    let (problem, data) = (context.problem, root.solver.data());
    let n = data.variables;
    if !VARIABLES.contains(&n) || data.is_linear() || root.status != QpStatus::Optimal {
        return Ok(None);
    }
    let units: Vec<f64> = data.exponent[..n].iter().map(|exponent| scale_by_power(1.0, -exponent)).collect();
    let unit = |j: usize| units[j];
    let is_narrow = |j: usize| problem.integer[j] && data.upper[j] - data.lower[j] <= WIDEST_RANGE * unit(j);
    if !(0..n).all(is_narrow) {
        return Ok(None);
    }
    let mut walk = Walk::new(data, (0..n).map(|j| root.value(j).round() * unit(j)).collect());
    let (mut best, mut rests, mut noise) = (None::<(f64, Vec<f64>)>, vec![0; n], 1u64);
    for step in 0..STEPS_PER_VARIABLE * n {
        context.watch.check_at(step)?;
        let is_feasible = (n..data.constraints()).all(|k| walk.violation(k, 0.0) <= TOLERANCE);
        if is_feasible && best.as_ref().is_none_or(|(value, _)| walk.objective < *value) {
            best = Some((walk.objective, walk.values[..n].to_vec()));
        }
        walk.price *= if is_feasible { PRICE_FACTOR.recip() } else { PRICE_FACTOR };
        let record = best.as_ref().map_or(f64::NEG_INFINITY, |(value, _)| *value);
        let mut chosen = (f64::INFINITY, 0, 0.0);
        for (j, &rest) in rests.iter().enumerate() {
            for change in [-unit(j), unit(j)] {
                if (data.lower[j]..=data.upper[j]).contains(&(walk.values[j] + change)) {
                    let cost = walk.cost(j, change);
                    if cost < chosen.0
                        && (rest <= step || (is_feasible && walk.objective + cost < record - TOLERANCE))
                    {
                        chosen = (cost, j, change);
                    }
                }
            }
        }
        walk.take(chosen.1, chosen.2);
        noise = noise.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        rests[chosen.1] = step + 1 + LEAST_REST + (noise >> 33) as usize % (n / EXTRA_REST_DIVISOR);
    }
    let Some((_, values)) = best else { return Ok(None) };
    let point =
        RatVec::integral((0..n).map(|j| Integer::from((values[j] / unit(j)).round() as i64)).collect());
    if problem.qp.is_feasible(&point) {
        context.watch.log(|| "Tabu search found a point.".into());
        context.offer(&point, &problem.qp.objective.value(&point))?;
    }
    Ok(None)
}

/// A point in scaled units. Its objective is measured from the start.
struct Walk<'a> {
    data: &'a Scaled,
    /// One for each constraint.
    values: Vec<f64>,
    gradient: Vec<f64>,
    curvatures: Vec<f64>,
    objective: f64,
    price: f64,
}

impl<'a> Walk<'a> {
    fn new(data: &'a Scaled, start: Vec<f64>) -> Self {
        let curvatures: Vec<f64> = (0..data.variables).map(|j| data.curvature(j)).collect();
        let (values, gradient, price) =
            (vec![0.0; data.constraints()], data.cost.clone(), largest(&curvatures));
        let mut walk = Self { data, values, gradient, curvatures, objective: 0.0, price };
        start.into_iter().enumerate().for_each(|(j, value)| walk.take(j, value));
        walk.objective = 0.0;
        walk
    }

    fn violation(&self, k: usize, change: f64) -> f64 {
        let value = self.values[k] + change;
        (self.data.lower[k] - value).max(value - self.data.upper[k]).max(0.0)
    }

    fn rise(&self, j: usize, change: f64) -> f64 {
        change * (self.gradient[j] + change * self.curvatures[j] / 2.0)
    }

    fn cost(&self, j: usize, change: f64) -> f64 {
        let ((index, value), from) = (self.data.kkt.row(j), self.data.hessian_len[j]);
        let rows = index[from..].iter().zip(&value[from..]).map(|(&k, a)| (k as usize, a * change));
        self.rise(j, change)
            + self.price * rows.map(|(k, by)| self.violation(k, by) - self.violation(k, 0.0)).sum::<f64>()
    }

    fn take(&mut self, j: usize, change: f64) {
        self.objective += self.rise(j, change);
        self.values[j] += change;
        for (k, value) in self.data.kkt.entries(j) {
            *(if k < self.data.variables { &mut self.gradient[k] } else { &mut self.values[k] }) +=
                value * change;
        }
    }
}
