//! The point of the interior-point method, how far it is from optimal, and its steps.

use super::newton::NewtonSystem;
use crate::linalg::largest;
use crate::qp::Side;
use crate::qp::float::Scaled;

/// A range this narrow, relatively, has no interior that floats could use, and is an equality at its middle.
const NARROW: f64 = 1e-10;
/// Holds a fixed variable still.
const FIXED_STIFFNESS: f64 = 1e20;
/// Multipliers count as a Farkas proof if they rule out all points of up to this size.
const FARKAS_RADIUS: f64 = 1e8;
/// Open variables are taken to lie within this distance of the point when its multipliers are judged as a bound.
const TRUSTED_RADIUS: f64 = 100.0;
/// The gap is relative to the value, but that counts as at least this share of its terms.
const CANCELLATION: f64 = 1e-3;
/// Steps towards a larger product than this need no iterative refinement.
const REFINED_PRODUCT: f64 = 1e-3;
/// A warm start leaves room for this many times the largest violation.
const WARM_ROOM: f64 = 2.0;
/// The limits on the root of the product at a warm start.
const WARM_ROOTS: (f64, f64) = (1e-3, 1e2);

/// The values and the multipliers of all constraints.
pub(in crate::qp::float) type PrimalDual = (Vec<f64>, Vec<f64>);

/// One finite end of a range that is no equality: `sign * (value - bound) = slack >= 0`.
#[derive(Clone, Copy)]
struct End {
    constraint: usize,
    sign: f64,
    bound: f64,
    slack: f64,
    multiplier: f64,
    /// Whether the last step shrank the slack by a larger factor than the multiplier.
    is_closing: bool,
}

impl End {
    fn room(&self, values: &[f64]) -> f64 {
        self.sign * (values[self.constraint] - self.bound)
    }
}

#[derive(Clone)]
pub(in crate::qp::float) struct Iterate {
    /// One of each for every constraint.
    pub values: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub objective: f64,
    ends: Vec<End>,
    /// Each equality with its value. The fixed variables come first.
    equalities: Vec<(usize, f64)>,
    /// The gradient less the weighted normals.
    excess: Vec<f64>,
}

#[derive(Debug)]
pub(super) struct Measures {
    /// The relative errors in the constraints, in stationarity and in the value.
    pub primal: f64,
    pub dual: f64,
    pub gap: f64,
    /// The mean of slack times multiplier.
    pub product: f64,
    /// How far the objective may be from the optimum.
    pub absolute_gap: f64,
    /// Likely below the optimum.
    pub dual_bound: f64,
    pub is_farkas: bool,
}

impl Measures {
    pub fn error(&self) -> f64 {
        self.primal + self.dual + self.gap
    }
}

pub(super) struct Step {
    pub stiffness: Vec<f64>,
    offsets: Vec<f64>,
    values: Vec<f64>,
    multipliers: Vec<f64>,
    /// For each end, the changes of its slack and its multiplier.
    ends: Vec<[f64; 2]>,
}

impl Step {
    pub fn new(data: &Scaled) -> Self {
        let zeros = || vec![0.0; data.constraints()];
        Self { stiffness: zeros(), offsets: zeros(), values: zeros(), multipliers: zeros(), ends: Vec::new() }
    }

    pub fn solve(&mut self, system: &mut NewtonSystem, data: &Scaled, excess: &[f64], refines: bool) {
        let changes = (&mut self.values[..], &mut self.multipliers[..]);
        system.solve(data, (&self.stiffness, &self.offsets), excess, refines, changes);
    }
}

impl Iterate {
    /// All zero. It needs a start.
    pub(super) fn new(data: &Scaled, (lower, upper): (&[f64], &[f64])) -> Self {
        let (mut ends, mut equalities) = (Vec::new(), Vec::new());
        for (constraint, (&lower, &upper)) in lower.iter().zip(upper).enumerate() {
            if lower.is_finite() && upper - lower <= NARROW * lower.abs().max(1.0) {
                equalities.push((constraint, lower.midpoint(upper)));
                continue;
            }
            let finite = [(1.0, lower), (-1.0, upper)].into_iter().filter(|(_, bound)| bound.is_finite());
            let end = |(sign, bound)| End {
                constraint,
                sign,
                bound,
                slack: 1.0,
                multiplier: 1.0,
                is_closing: false,
            };
            ends.extend(finite.map(end));
        }
        let (values, excess) = (vec![0.0; data.constraints()], vec![0.0; data.variables]);
        Self { multipliers: values.clone(), values, objective: 0.0, ends, equalities, excess }
    }

    pub(super) fn has_inequalities(&self) -> bool {
        !self.ends.is_empty()
    }

    /// Sets up the least-squares problem that draws each value towards the point of its range nearest to zero.
    pub(super) fn aim_at_ranges(&self, step: &mut Step, proximity: f64) {
        self.set_stiffness(step, proximity);
        self.equalities.iter().for_each(|&(k, value)| step.offsets[k] = step.stiffness[k] * value);
        for end in &self.ends {
            step.stiffness[end.constraint] = 1.0;
            step.offsets[end.constraint] += end.sign * (end.sign * end.bound).max(0.0);
        }
    }

    /// Starts at the solution of that problem, with equal products that are large beside its violations.
    pub(super) fn start_from(&mut self, step: &Step) {
        self.take(step.values.clone(), step.multipliers.clone());
        self.recentre(1.0);
    }

    /// Gives all ends one product: `factor` times the largest violation times the largest multiplier.
    pub(super) fn recentre(&mut self, factor: f64) {
        let least_slack = self.violation().max(1.0);
        let sizes = self.ends.iter().map(|end| self.multipliers[end.constraint].abs());
        let product = factor * least_slack * sizes.fold(1.0, f64::max);
        for end in &mut self.ends {
            end.slack = end.room(&self.values).max(least_slack);
            end.multiplier = product / end.slack;
        }
    }

    /// Starts at the solution of a similar program. Each end keeps its slack less its multiplier, and gets a product
    /// that leaves room for a step that removes the largest violation of a constraint or of stationarity.
    pub(super) fn start_near(
        &mut self,
        data: &Scaled,
        (values, multipliers): PrimalDual,
        least_product: f64,
    ) {
        self.take(values, multipliers);
        let excess = |j: usize| {
            let term = |(k, a): (usize, &f64)| {
                a * if k < data.variables { self.values[k] } else { -self.multipliers[k] }
            };
            let excess = data.kkt.entries(j).map(term).sum::<f64>() + data.cost[j] - self.multipliers[j];
            // All entries of the column share in removing it.
            excess.abs() / data.kkt.row(j).1.iter().map(|a| a.abs()).sum::<f64>().max(1.0)
        };
        let root = (0..data.variables)
            .map(excess)
            .fold(WARM_ROOM * self.violation(), f64::max)
            .clamp(WARM_ROOTS.0, WARM_ROOTS.1)
            .max(least_product.sqrt());
        for end in &mut self.ends {
            let difference =
                end.room(&self.values).max(0.0) - (end.sign * self.multipliers[end.constraint]).max(0.0);
            let larger = difference.abs().midpoint((difference * difference + 4.0 * root * root).sqrt());
            let smaller = root * root / larger;
            (end.slack, end.multiplier) =
                if difference > 0.0 { (larger, smaller) } else { (smaller, larger) };
        }
    }

    fn take(&mut self, values: Vec<f64>, multipliers: Vec<f64>) {
        (self.values, self.multipliers) = (values, multipliers);
        self.values.iter_mut().chain(&mut self.multipliers).filter(|x| !x.is_finite()).for_each(|x| *x = 0.0);
    }

    fn violation(&self) -> f64 {
        let equalities = self.equalities.iter().map(|&(k, value)| (self.values[k] - value).abs());
        self.ends.iter().map(|end| -end.room(&self.values)).chain(equalities).fold(0.0, f64::max)
    }

    /// Brings up to date all that follows from the variables and from the multipliers of ends and equality rows.
    pub(super) fn measure(&mut self, data: &Scaled, boxes: &[(f64, f64)]) -> Measures {
        let n = data.variables;
        let (fixed, rows) = self.equalities.split_at(self.equalities.partition_point(|(k, _)| *k < n));
        let kept: Vec<f64> = rows.iter().map(|(k, _)| self.multipliers[*k]).collect();
        self.multipliers.fill(0.0);
        rows.iter().zip(kept).for_each(|((k, _), multiplier)| self.multipliers[*k] = multiplier);
        self.ends.iter().for_each(|end| self.multipliers[end.constraint] += end.sign * end.multiplier);
        fixed.iter().for_each(|&(j, value)| self.values[j] = value);
        for k in n..data.constraints() {
            self.values[k] = data.kkt.entries(k).map(|(j, value)| value * self.values[j]).sum();
        }

        let (mut linear, mut curvature, mut dual, mut at_ends) = (0.0, 0.0, 0.0f64, 0.0);
        let (mut farkas_error, mut farkas_value, mut next_fixed) = (0.0, 0.0, fixed.iter().peekable());
        for (j, &(lower, upper)) in boxes.iter().enumerate() {
            let ((index, value), split) = (data.kkt.row(j), data.hessian_len[j]);
            let product = |span: std::ops::Range<usize>, vector: &[f64]| {
                let terms =
                    index[span.clone()].iter().zip(&value[span]).map(|(&k, a)| a * vector[k as usize]);
                terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
            };
            let (slope, slope_size) = product(0..split, &self.values);
            let (normals, normals_size) = product(split..index.len(), &self.multipliers);
            let x = self.values[j];
            if next_fixed.next_if(|(k, _)| *k == j).is_some() {
                self.multipliers[j] = slope + data.cost[j] - normals;
                farkas_value -= x * (normals + self.multipliers[j]);
            } else {
                farkas_error += (normals + self.multipliers[j]).abs();
            }
            self.excess[j] = slope + data.cost[j] - normals - self.multipliers[j];
            (linear, curvature) = (linear + data.cost[j] * x, curvature + slope * x);
            dual = dual.max(self.excess[j].abs() / (1.0 + slope_size + normals_size + data.cost[j].abs()));
            // The safe bound puts each variable's multiplier and excess together on the end of its box.
            let reduced = self.excess[j] + self.multipliers[j];
            let end = if reduced > 0.0 { lower } else { upper };
            at_ends += reduced * if end.is_finite() { end } else { x - TRUSTED_RADIUS.copysign(reduced) };
        }

        let (mut primal, mut products, mut sides, mut missed) = (0.0f64, 0.0, [0.0; 2], 0.0);
        let scale = 1.0 + largest(&self.values[..n]) / 100.0;
        for end in &self.ends {
            let miss = (end.room(&self.values) - end.slack).abs();
            primal = primal.max(miss / (scale + end.bound.abs() + end.slack));
            products += end.slack * end.multiplier;
            sides[usize::from(end.constraint >= n)] += end.sign * end.bound * end.multiplier;
            missed += miss.min(-end.room(&self.values).min(0.0)) * end.multiplier;
        }
        for &(k, value) in &self.equalities {
            primal = primal.max((self.values[k] - value).abs() / (scale + value.abs()));
            sides[usize::from(k >= n)] += value * self.multipliers[k];
            missed += (self.values[k] - value) * self.multipliers[k];
        }
        self.objective = linear + curvature / 2.0;
        let floor = CANCELLATION * (linear.abs() + curvature + CANCELLATION);
        Measures {
            primal,
            dual,
            gap: (products + missed.abs()) / ((self.objective + data.constant).abs() + floor),
            product: products / self.ends.len().max(1) as f64,
            absolute_gap: products + missed.abs(),
            dual_bound: sides[1] + at_ends - curvature / 2.0,
            is_farkas: sides[0] + sides[1] + farkas_value > FARKAS_RADIUS * farkas_error / n as f64
                && primal > NARROW.sqrt(),
        }
    }

    pub(super) fn set_stiffness(&self, step: &mut Step, proximity: f64) {
        step.stiffness.fill(0.0);
        for end in &self.ends {
            step.stiffness[end.constraint] += end.multiplier / (end.slack + proximity * end.multiplier);
        }
        for &(k, _) in &self.equalities {
            step.stiffness[k] = if k < self.excess.len() { FIXED_STIFFNESS } else { proximity.recip() };
        }
    }

    /// The predictor if there is no `target`. Otherwise the step towards that product, with that share of the
    /// correction that the predictor in `step` calls for.
    pub(super) fn find_step(
        &self,
        step: &mut Step,
        (system, data): (&mut NewtonSystem, &Scaled),
        proximity: f64,
        target: Option<(f64, f64)>,
    ) {
        step.offsets.fill(0.0);
        step.ends.resize(self.ends.len(), [0.0; 2]);
        for (end, [slack, multiplier]) in self.ends.iter().zip(&mut step.ends) {
            let wanted = target.map_or(0.0, |(product, share)| product - share * *slack * *multiplier);
            let weight = (end.slack + proximity * end.multiplier).recip();
            // The change of the multiplier if the value stays, and its rate with the value.
            *multiplier = (wanted - end.multiplier * end.room(&self.values)) * weight;
            *slack = end.multiplier * weight;
            step.offsets[end.constraint] += end.sign * *multiplier;
        }
        self.equalities
            .iter()
            .for_each(|&(k, value)| step.offsets[k] = step.stiffness[k] * (value - self.values[k]));
        step.solve(system, data, &self.excess, target.is_some_and(|(product, _)| product < REFINED_PRODUCT));
        for (end, [slack, multiplier]) in self.ends.iter().zip(&mut step.ends) {
            let change = end.sign * step.values[end.constraint];
            *multiplier -= *slack * change;
            *slack = change + (end.room(&self.values) - end.slack) + proximity * *multiplier;
        }
    }

    /// The lengths, of at most 2, at which a slack and a multiplier reach zero.
    pub(super) fn longest_steps(&self, step: &Step) -> [f64; 2] {
        let mut rates = [0.5; 2];
        for (end, changes) in self.ends.iter().zip(&step.ends) {
            let own = [-changes[0] / end.slack, -changes[1] / end.multiplier];
            let larger = |a: f64, b: f64| if a > b { a } else { b };
            rates = [larger(own[0], rates[0]), larger(own[1], rates[1])];
        }
        rates.map(f64::recip)
    }

    pub(super) fn product_after(&self, step: &Step, lengths: [f64; 2]) -> f64 {
        let [primal, dual] = lengths.map(|length| length.min(1.0));
        let ends = self.ends.iter().zip(&step.ends);
        let products = ends.map(|(end, [slack, multiplier])| {
            (end.slack + primal * slack) * (end.multiplier + dual * multiplier)
        });
        products.sum::<f64>() / self.ends.len() as f64
    }

    pub(super) fn advance(&mut self, step: &Step, [primal, dual]: [f64; 2]) {
        crate::linalg::axpy(&mut self.values, primal, &step.values);
        crate::linalg::axpy(&mut self.multipliers, dual, &step.multipliers);
        for (end, [slack, multiplier]) in self.ends.iter_mut().zip(&step.ends) {
            end.is_closing = slack * end.multiplier < multiplier * end.slack;
            end.slack += primal * slack;
            end.multiplier += dual * multiplier;
        }
    }

    /// The face that the point is near. Where slack and multiplier are of like size, their last changes decide
    /// (Tapia's indicators).
    pub fn face(&self) -> Vec<Side> {
        const CLEAR_RATIO: f64 = 1e4;
        let mut sides = vec![Side::Inactive; self.values.len()];
        for &(k, _) in &self.equalities {
            sides[k] = if self.multipliers[k] < 0.0 { Side::Upper } else { Side::Lower };
        }
        for end in &self.ends {
            let ratio = if end.is_closing { CLEAR_RATIO } else { CLEAR_RATIO.recip() };
            if end.slack < ratio * end.multiplier && end.sign * self.multipliers[end.constraint] > 0.0 {
                sides[end.constraint] = if end.sign > 0.0 { Side::Lower } else { Side::Upper };
            }
        }
        sides
    }
}
