//! The safe bound of a large program, whose error must not grow with the lengths of its sums.
//!
//! **Rounding.** A compensated sum of fewer than `2^26` terms is within `2^-52` of the sum of their magnitudes (Ogita,
//! Rump and Oishi, *Accurate sum and dot product*, proposition 4.5). With the rounding of the data and of two
//! products, each term is off by under `4 * 2^-52` of its magnitude, and `slack(0)` is twice that.
//!
//! **Curvature.** The bound in `safe` drops `(x - z)'Q(x - z) / 2`. Where `Q` is known to be at least a diagonal `d`,
//! half of that gives `r_j x_j + d_j (x_j - z_j)^2 / 4 >= r_j z_j - r_j^2 / d_j`, whatever the bounds of `x_j`.

use super::safe::{Estimate, TINY, slack, tame};
use super::{Bounder, Scaled};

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

            let (mut term, mut own_leak) = self.box_term(j, ranges);
            if let Some(&curvature) = self.curvatures.get(j).filter(|curvature| **curvature > 0.0) {
                let (least, most) = self.reduced_cost(j);
                let (at_point, loss) = ((least * z).min(most * z), most.max(-least).powi(2) / curvature);
                if own_leak > 0.0 || at_point - loss > term {
                    (term, own_leak, total.size) = (at_point - loss, 0.0, total.size + loss);
                }
            }
            total.add(term);
            leak += own_leak;
        }
        let constant = total.value() - total.size * slack(0) - TINY;
        if constant.is_finite() {
            Estimate { constant, leak: leak * (1.0 + slack(n)) }
        } else {
            Estimate::NOTHING
        }
    }
}
