//! Follows the central path of the regularised optimality conditions, in as much precision as it takes.
//!
//! The start has `y = w = rho` on the inequalities, with `rho` beyond the solution, and the residual `r0`. An
//! iterate is *near the path* at `mu` if each product `y w` is within a fixed factor of `mu`, and its residual
//! is within `sqrt(eps mu)` of `r0 mu / rho^2`. Only such iterates are accepted. docs/paper.md shows that one of
//! them is always a step of inverse polynomial length away.

mod conditions;

use rug::Rational;

use self::conditions::{Conditions, Iterate};
use crate::number::{BigFloat, Interval, RatVec};
use crate::qp::{Basis, Qp, Side};
use crate::watch::{Stop, Watch};

/// Near the path, the magnitudes of a product and of `mu` differ by at most this many bits.
const WIDTH: i64 = 6;
/// A long step must end within this many, or the next would be short.
const LONG_STEP_WIDTH: i64 = 3;
/// The shortest long step lowers `mu` by this many bits, and each longer one by `LENGTHENING` times as many.
const LEAST_FALL: f64 = 0.5;
const LENGTHENING: f64 = 1.3;
/// The first precision is this many bits more than `1 / eps` has.
const GUARD_BITS: u32 = 64;

/// An optimum of a program with slightly other costs and ranges.
pub(super) struct NearOptimum {
    pub point: RatVec,
    /// One per constraint. It is zero or has the sign that the side in `face` allows.
    pub multipliers: RatVec,
    /// The constraints that are at a bound. They need not be independent.
    pub face: Basis,
}

/// A step as weights of three directions, and the factor by which it lowers `mu`.
struct Step {
    weights: [BigFloat; 3],
    factor: BigFloat,
}

struct Path {
    conditions: Conditions,
    /// `eps` is `2^-bits`.
    bits: i64,
    precision: u32,
    iterate: Iterate,
    mu: BigFloat,
    residual: Vec<BigFloat>,
    /// `r0 / rho^2`.
    residual_per_mu: Vec<BigFloat>,
}

/// Follows the path for `eps = 2^-bits` until `mu <= eps^2`. If the program has an optimum, the result is
/// optimal for data that differs by `eps` times a number that depends on the program alone.
pub(super) fn follow(qp: &Qp, ranges: &[Interval], bits: u32, watch: &Watch) -> Result<NearOptimum, Stop> {
    let mut path = Path::new(Conditions::new(qp, ranges, bits.into(), watch)?, bits, watch)?;
    while path.bits_to_fall() > 0 {
        if !path.advance(watch)? {
            path.precision = path.precision.checked_add(path.precision / 2).ok_or(Stop::Memory)?;
        }
    }
    Ok(path.into_near_optimum())
}

impl Path {
    fn new(conditions: Conditions, bits: u32, watch: &Watch) -> Result<Self, Stop> {
        let (precision, bits) = (bits + GUARD_BITS, i64::from(bits));
        let (rho_bits, inequalities) = (conditions.reach() + bits, conditions.inequalities());
        let entry = |i: usize| BigFloat::new(inequalities.contains(&i), rho_bits);
        let z: Vec<BigFloat> = (0..inequalities.end).map(entry).collect();
        let iterate = Iterate { w: z.clone(), z };
        let residual = conditions.residual(&iterate, watch)?;
        let residual_per_mu = residual.iter().map(|r| r.clone().shifted(-2 * rho_bits)).collect();
        let mu = BigFloat::new(1, 2 * rho_bits);
        Ok(Self { conditions, bits, precision, iterate, mu, residual, residual_per_mu })
    }

    fn bits_to_fall(&self) -> i64 {
        self.mu.magnitude().expect("mu is positive") + 2 * self.bits
    }

    /// Takes a step, or says that the precision is too low for one.
    fn advance(&mut self, watch: &Watch) -> Result<bool, Stop> {
        let Some(directions) = self.directions(watch)? else { return Ok(false) };
        let step = match self.long_step(&directions, watch)? {
            None => self.safe_step(&directions, watch)?,
            long => long,
        };
        let Some(step) = step else { return Ok(false) };
        let entries =
            (0..self.residual.len()).map(|i| watch.check().map(|()| self.moved(i, &directions, &step)));
        let (z, w) = entries.collect::<Result<_, _>>()?;
        let (iterate, mu) = (Iterate { z, w }, self.lowered_mu(&step));

        let residual = self.conditions.residual(&iterate, watch)?;
        let mut squared_error = BigFloat::default();
        for (entry, per_mu) in residual.iter().zip(&self.residual_per_mu) {
            watch.check()?;
            let error = per_mu.times(&mu).minus(entry).rounded(GUARD_BITS);
            squared_error.add_product(&error, &error);
        }
        let is_accurate = !squared_error.exceeds(&mu.clone().shifted(-self.bits));
        if is_accurate {
            (self.iterate, self.mu, self.residual) = (iterate, mu, residual);
        }
        Ok(is_accurate)
    }

    /// The path's tangent towards `mu = 0`, the correction for its bend, and the direction to its centre.
    fn directions(&mut self, watch: &Watch) -> Result<Option<[Iterate; 3]>, Stop> {
        let Self { conditions, iterate, mu, residual, precision, .. } = self;
        let Some(mut newton) = conditions.newton(iterate, *precision, watch)? else { return Ok(None) };
        let minus_product = |Iterate { z, w }: &Iterate, i: usize| z[i].times(&w[i]).negated();
        let tangent = newton.direction(Some(residual), |i| minus_product(iterate, i), watch)?;
        let bend = newton.direction(None, |i| minus_product(&tangent, i), watch)?;
        let centring = newton.direction(None, |i| minus_product(iterate, i).plus(mu), watch)?;
        Ok(Some([tangent, bend, centring]))
    }

    /// Entry `i` of `z` and `w` after a step.
    fn moved(&self, i: usize, directions: &[Iterate; 3], step: &Step) -> (BigFloat, BigFloat) {
        let (mut z, mut w) = (self.iterate.z[i].clone(), self.iterate.w[i].clone());
        for (direction, weight) in directions.iter().zip(&step.weights) {
            z.add_product(weight, &direction.z[i]);
            w.add_product(weight, &direction.w[i]);
        }
        (z.exact(), w.exact())
    }

    fn lowered_mu(&self, step: &Step) -> BigFloat {
        self.mu.times(&step.factor).rounded(self.precision).exact()
    }

    /// Whether after a step all inequalities are strict, with products within `width` bits of `mu`.
    fn stays_centred(
        &self,
        directions: &[Iterate; 3],
        step: &Step,
        width: i64,
        watch: &Watch,
    ) -> Result<bool, Stop> {
        let mu = self.lowered_mu(step);
        let (least, most) = (mu.clone().shifted(-width), mu.shifted(width));
        for i in self.conditions.inequalities() {
            watch.check_at(i)?;
            let (y, w) = self.moved(i, directions, step);
            let product = y.times(&w);
            if y.sign().is_le() || least.exceeds(&product) || product.exceeds(&most) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A far point at `t^2 mu` on one of two arcs that osculate the path. One is a parabola in `mu`, as in
    /// Mehrotra's method. The other is one in `t`, since at a degenerate solution the path goes like `sqrt(mu)`.
    fn long_step(&self, directions: &[Iterate; 3], watch: &Watch) -> Result<Option<Step>, Stop> {
        let bits_to_fall = self.bits_to_fall() as f64;
        let lengths = ((bits_to_fall / LEAST_FALL).log(LENGTHENING) as i32) + 2;
        let (mut best, mut low) = (None, 0);
        for is_degenerate in [false, true] {
            let (mut high, mut length) = (lengths, low);
            while low < high {
                let fall = (LEAST_FALL * LENGTHENING.powi(length)).min(bits_to_fall) / 2.0;
                let t = BigFloat::new((256.0 * (-fall.fract()).exp2()) as u32, -8 - fall as i64);
                let (one, factor) = (BigFloat::new(1, 0), t.times(&t));
                let along = one.clone().minus(&factor);
                let root = if is_degenerate { one.minus(&t).shifted(1) } else { along.clone() };
                let step = Step { weights: [along, root.times(&root), factor.clone()], factor };
                match self.stays_centred(directions, &step, LONG_STEP_WIDTH, watch)? {
                    true => (best, low) = (Some(step), length + 1),
                    false => high = length,
                }
                length = low.midpoint(high);
            }
        }
        Ok(best)
    }

    /// The longest of the steps `1, 1/2, 1/4, ...` along `centring + tangent / 2` that stays near the path. Exact
    /// directions allow a constant over `m^2`, for `m` inequalities, so a far shorter one is due to rounding.
    fn safe_step(&self, directions: &[Iterate; 3], watch: &Watch) -> Result<Option<Step>, Stop> {
        let inequalities = self.conditions.inequalities().len() + 1;
        for halvings in 0..2 * i64::from(inequalities.ilog2() + self.precision.ilog2()) {
            let length = BigFloat::new(1, -halvings);
            let half = length.clone().shifted(-1);
            let factor = BigFloat::new(1, 0).minus(&half);
            let step = Step { weights: [half, BigFloat::default(), length], factor };
            if self.stays_centred(directions, &step, WIDTH, watch)? {
                return Ok(Some(step));
            }
        }
        Ok(None)
    }

    /// Sets the smaller of `y` and `w` to zero for each inequality, and undoes the scaling.
    fn into_near_optimum(self) -> NearOptimum {
        let Self { conditions, iterate: Iterate { z, w }, .. } = self;
        let (n, scaled) = (conditions.variables(), &conditions.scaled);
        let mut multipliers = vec![Rational::new(); scaled.constraints()];
        let mut face = vec![Side::Inactive; scaled.constraints()];
        for (i, end) in (n..).zip(&conditions.ends) {
            let (k, is_equality) = (end.constraint, !conditions.inequalities().contains(&i));
            if is_equality || z[i].exceeds(&w[i]) {
                let shift = scaled.objective_exponent - scaled.exponent[k];
                multipliers[k] += end.oriented(z[i].clone()).shifted(shift).to_rational();
                face[k] = if multipliers[k].is_negative() { Side::Upper } else { Side::Lower };
            }
        }
        let unscale = |(x, exponent): (BigFloat, &i64)| x.shifted(*exponent).to_rational();
        let point: Vec<Rational> = z.into_iter().zip(&scaled.exponent[..n]).map(unscale).collect();
        NearOptimum {
            point: RatVec::from_rationals(&point),
            multipliers: RatVec::from_rationals(&multipliers),
            face,
        }
    }
}
