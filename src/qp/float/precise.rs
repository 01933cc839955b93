//! The safe bound of a large program, whose error must not grow with the lengths of its sums.
//!
//! **Rounding.** A compensated sum of fewer than `2^26` terms is within `2^-52` of the sum of their magnitudes (Ogita,
//! Rump and Oishi, *Accurate sum and dot product*, proposition 4.5). With the rounding of the data and of two
//! products, each term is off by under `4 * 2^-52` of its magnitude, and `slack(0)` is twice that.
//!
//! **Curvature.** The bound in `safe` drops `(x - z)'Q(x - z) / 2`. Where `Q` is known to be at least a diagonal `d`,
//! half of that gives `r_j x_j + d_j (x_j - z_j)^2 / 4 >= r_j z_j - r_j^2 / d_j`, whatever the bounds of `x_j`.

use rug::Integer;

use super::safe::{Estimate, TINY, slack, tame};
use super::{Bounder, Scaled};
use crate::number::{Interval, RatVec, enclose, float_to_rational, ratio_to_float};
use crate::qp::Qp;

const MOST_TERMS: usize = 1 << 26;

#[derive(Clone, Copy, Default)]
struct Sum {
    high: f64,
    low: f64,
    /// The sum of the magnitudes.
    size: f64,
}

impl Sum {
    #[inline(always)]
    fn add(&mut self, term: f64) {
        let sum = self.high + term;
        let part = sum - self.high;
        self.low += (self.high - (sum - part)) + (term - part);
        (self.high, self.size) = (sum, self.size + term.abs());
    }

    fn value(self) -> f64 {
        self.high + self.low
    }

    /// The estimate with this sum as its constant, and a leak that is a sum of so many `terms`.
    fn estimate(self, leak: f64, terms: usize) -> Estimate {
        let constant = self.value() - self.size * slack(0) - TINY;
        if constant.is_finite() {
            Estimate { constant, leak: leak * (1.0 + slack(terms)) }
        } else {
            Estimate::NOTHING
        }
    }
}

impl Bounder {
    /// Estimates the objective within `ranges`.
    pub(super) fn estimate_precisely(&mut self, data: &Scaled, ranges: (&[f64], &[f64])) -> Estimate {
        if !data.in_range() || 2 * data.constraints() >= MOST_TERMS {
            return Estimate::NOTHING;
        }
        let (n, mut total, mut leak) = (data.variables, Sum::default(), 0.0);
        self.point.iter_mut().for_each(|z| *z = tame(*z));
        for (i, multiplier) in self.multipliers.iter_mut().enumerate() {
            let side = if *multiplier > 0.0 { ranges.0[n + i] } else { ranges.1[n + i] };
            *multiplier = if side.is_finite() { tame(*multiplier) } else { 0.0 };
            total.add(if *multiplier == 0.0 { 0.0 } else { *multiplier * side });
        }
        for j in 0..n {
            let (z, mut residual, mut entries) = (self.point[j], Sum::default(), data.kkt.entries(j));
            entries
                .by_ref()
                .take(data.hessian_len[j])
                .for_each(|(k, value)| residual.add(value * self.point[k]));
            total.add(-residual.value() * z / 2.0);
            total.size += residual.size * z.abs() / 2.0;
            residual.add(data.cost[j]);
            entries.for_each(|(k, value)| residual.add(-value * self.multipliers[k - n]));
            (self.residual[j], self.residual_error[j]) = (residual.value(), residual.size * slack(0));

            leak += self.add_least_term(j, ranges, &mut total);
        }
        total.estimate(leak, n)
    }

    /// Evaluates the last estimate again, from the exact data of `qp` within `exact_ranges`, which `ranges` enclose.
    ///
    /// Huge multipliers make the terms of that estimate cancel. Here it is written as
    /// `f(z) + y'(b - Az) + r'(x - z)`, where `f(z)`, `b - Az` and `r` are each rounded once, outwards.
    pub fn estimate_from_exact_data(
        &mut self,
        (qp, exact_ranges): (&Qp, &[Interval]),
        (data, ranges): (&Scaled, (&[f64], &[f64])),
    ) -> Estimate {
        if !data.in_range() || 3 * data.constraints() >= MOST_TERMS {
            return Estimate::NOTHING;
        }
        let (n, objective, mut total, mut leak) = (data.variables, &qp.objective, Sum::default(), 0.0);
        let point = dyadic(self.point.iter().zip(&data.exponent).map(|(z, e)| (*z, *e)));
        let exponents = data.exponent[n..].iter().map(|e| data.objective_exponent - e);
        let multipliers = dyadic(self.multipliers.iter().copied().zip(exponents));
        total.add(data.scale_value(objective, &objective.value(&point)).0);
        let mut normals = vec![Integer::new(); n];
        for (i, &y) in self.multipliers.iter().enumerate().filter(|(_, y)| **y != 0.0) {
            let Some(side) = exact_ranges[n + i].end(y < 0.0) else { return Estimate::NOTHING };
            let (least, most) = enclose(&(side - point.dot(&qp.rows[i])), -data.exponent[n + i]);
            total.add((y * least).min(y * most));
            qp.rows[i].iter().for_each(|(j, a)| normals[*j] += a * &multipliers.numer[i]);
        }
        let denom = Integer::from(&point.denom * &multipliers.denom);
        for (j, normal) in normals.into_iter().enumerate() {
            let slope = point.dot_numer(&objective.hessian[j]) + &objective.linear[j] * &point.denom;
            let numer = slope * &multipliers.denom - normal * &point.denom;
            let residual = ratio_to_float(&numer, &denom, data.exponent[j] - data.objective_exponent);
            (self.residual[j], self.residual_error[j]) =
                (residual, residual.abs() * slack(0) + f64::MIN_POSITIVE);
            let (least, most) = self.reduced_cost(j);
            total.add(-(least * self.point[j]).max(most * self.point[j]));
            leak += self.add_least_term(j, ranges, &mut total);
        }
        total.estimate(leak, n)
    }

    /// Adds the least value of `r_j x_j`, with what the curvature gives if that is more, and returns the leak.
    #[inline(always)]
    fn add_least_term(&self, j: usize, ranges: (&[f64], &[f64]), total: &mut Sum) -> f64 {
        let (mut term, mut leak) = self.box_term(j, ranges);
        if let Some(&curvature) = self.curvatures.get(j).filter(|curvature| **curvature > 0.0) {
            let ((least, most), z) = (self.reduced_cost(j), self.point[j]);
            let (at_point, loss) = ((least * z).min(most * z), most.max(-least).powi(2) / curvature);
            if leak > 0.0 || at_point - loss > term {
                (term, leak, total.size) = (at_point - loss, 0.0, total.size + loss);
            }
        }
        total.add(term);
        leak
    }
}

/// The exact values of finite doubles, each times two to its exponent.
fn dyadic(values: impl Iterator<Item = (f64, i64)>) -> RatVec {
    let exact = |(value, exponent)| float_to_rational(value, exponent).expect("a tamed value");
    RatVec::from_rationals(&values.map(exact).collect::<Vec<_>>())
}
