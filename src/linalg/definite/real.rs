//! Doubles and pairs of doubles, as the numbers of a sparse factorisation with a known error.
//!
//! The bounds on pairs assume rounding to nearest, whose relative error is `u = 2^-53`.

use std::cell::Cell;

use multiversion::multiversion;
use rug::Integer;

use super::arithmetic::{Arithmetic, Float};
use crate::linalg::ldl::{Ldl, Scalar};
use crate::watch::{Stop, Watch};

/// A floating-point number.
pub(super) trait Real: Scalar + Copy + From<f64> + From<DoubleDouble> + Into<f64> {
    /// Short of underflow and overflow, a conversion, product or quotient errs by at most this share of its
    /// value, and a sum by this share of the sizes of its two terms.
    const ERROR: f64;

    /// `value / 2^exponent`, or zero if that is tiny, or some number far above 1 if it is huge.
    fn entry(value: &Integer, exponent: u32) -> Self;
}

/// Solves with the factors, and rounds the solution to doubles.
pub(super) fn solve<T: Real>(ldl: &mut Ldl<T>, mut rhs: Vec<T>, watch: &Watch) -> Result<Vec<f64>, Stop> {
    let step = Cell::new(0);
    ldl.solve_polling(&mut rhs, || watch.check_at(step.replace(step.get() + 1)))?;
    Ok(rhs.into_iter().map(T::into).collect())
}

impl Real for f64 {
    const ERROR: f64 = f64::EPSILON;

    fn entry(value: &Integer, exponent: u32) -> Self {
        Float.entry(value, exponent)
    }
}

/// The number `high + low`, where `low` is at most `u` times `high`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DoubleDouble {
    high: f64,
    low: f64,
}

impl DoubleDouble {
    /// The exact sum, by Knuth's method.
    #[inline(always)]
    fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let part = high - a;
        Self { high, low: (a - (high - part)) + (b - part) }
    }

    /// The product as two doubles, the second at most about `3u` times the first. The term left out and the two
    /// roundings err by `u^2`, `2u^2` and `3u^2` of it.
    #[inline(always)]
    fn product(a: Self, b: Self) -> (f64, f64) {
        let high = a.high * b.high;
        (high, a.high.mul_add(b.low, a.low.mul_add(b.high, a.high.mul_add(b.high, -high))))
    }

    /// Adds two doubles as `product` returns them. The two roundings err by `3u^2` and `4u^2` of the terms' sizes.
    #[inline(always)]
    fn plus(self, (high, low): (f64, f64)) -> Self {
        let sum = Self::sum(self.high, high);
        Self::sum(sum.high, sum.low + (self.low + low))
    }
}

impl From<f64> for DoubleDouble {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl From<DoubleDouble> for f64 {
    fn from(pair: DoubleDouble) -> Self {
        pair.high
    }
}

impl Scalar for DoubleDouble {
    const COST: usize = 8;

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let (high, low) = Self::product(*self, *other);
        Self::sum(high, low)
    }

    /// The remainder is at most `3u` of the dividend and off by `20u^2` of it, and dividing it adds `9u^2`.
    #[inline(always)]
    fn over(&self, divisor: &Self) -> Self {
        let first = self.high / divisor.high;
        let remainder = self.plus(Self::product(*divisor, Self::from(-first)));
        Self::sum(first, remainder.high / divisor.high)
    }

    #[inline(always)]
    fn subtract_product(&mut self, a: &Self, b: &Self) {
        let (high, low) = Self::product(*a, *b);
        *self = self.plus((-high, -low));
    }

    #[inline(always)]
    fn subtract(&mut self, other: &Self) {
        *self = self.plus((-other.high, -other.low));
    }

    fn add_columns(sums: &mut [Self], columns: &[Self], terms: &[(Self, usize)]) {
        add_columns(sums, columns, terms);
    }
}

#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn add_columns(sums: &mut [DoubleDouble], columns: &[DoubleDouble], terms: &[(DoubleDouble, usize)]) {
    for &(weight, offset) in terms {
        for (sum, x) in sums.iter_mut().zip(&columns[offset..]) {
            *sum = sum.plus(DoubleDouble::product(weight, *x));
        }
    }
}

impl Real for DoubleDouble {
    /// `64 u^2`.
    const ERROR: f64 = 16.0 * f64::EPSILON * f64::EPSILON;

    fn entry(value: &Integer, exponent: u32) -> Self {
        /// More than a pair holds, and few enough that rounding up stays within an `i128`.
        const KEPT_BITS: u32 = 120;
        let dropped = value.significant_bits().saturating_sub(KEPT_BITS);
        let kept = if dropped == 0 {
            value.to_i128_wrapping()
        } else {
            Integer::from(value >> dropped).to_i128_wrapping()
        };
        let high = kept as f64;
        let scale = match i64::from(dropped) - i64::from(exponent) {
            ..-1022 => 0.0,
            power => f64::from_bits(((power.min(100) + 1023) as u64) << 52),
        };
        Self { high: high * scale, low: (kept - high as i128) as f64 * scale }
    }
}

#[cfg(test)]
mod tests {
    use rug::Rational;

    use super::*;

    fn exact(x: DoubleDouble) -> Rational {
        Rational::from_f64(x.high).unwrap() + Rational::from_f64(x.low).unwrap()
    }

    #[test]
    fn pairs_err_by_no_more_than_they_state() {
        let (mut rng, error) =
            (fastrand::Rng::with_seed(1), Rational::from_f64(DoubleDouble::ERROR).unwrap());
        let check = |computed: DoubleDouble, value: Rational, size: Rational| {
            assert!((exact(computed) - value).abs() <= size.abs() * &error);
            assert!(computed.low.abs() <= computed.high.abs() * f64::EPSILON / 2.0);
        };
        for round in 0..20_000 {
            let [a, b, mut c] = [(); 3].map(|()| {
                let (value, exponent) =
                    ((Integer::from(rng.i128(..)) * rng.u64(..)) >> rng.u32(..150), rng.u32(..200));
                let (entry, value) =
                    (DoubleDouble::entry(&value, exponent), Rational::from(value) >> exponent);
                check(entry, value.clone(), value);
                entry
            });
            let product = exact(a) * exact(b);
            check(a.times(&b), product.clone(), product.clone());
            check(a.over(&b), exact(a) / exact(b), exact(a) / exact(b));
            if round % 2 == 0 {
                c = DoubleDouble::sum(a.high * b.high, a.low * b.high);
            }
            let (mut difference, mut sums) = (c, [c; 9]);
            difference.subtract_product(&a, &b);
            check(difference, exact(c) - &product, exact(c).abs() + product.clone().abs());
            DoubleDouble::add_columns(&mut sums, &[b; 9], &[(a, 0)]);
            check(sums[round % 9], exact(c) + &product, exact(c).abs() + product.abs());
            difference = c;
            difference.subtract(&a);
            check(difference, exact(c) - exact(a), exact(c).abs() + exact(a).abs());
        }
    }
}
