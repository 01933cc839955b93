//! Binary floating point of any precision, on integers alone.

use std::cmp::Ordering;

use rug::{Integer, Rational};

/// The number `mantissa * 2^exponent`.
///
/// A result keeps as many bits as the more precise operand asks for, so its relative error is below
/// `2^(2 - precision)`. An exact number asks for none, and sums and products of exact numbers are exact.
#[derive(Clone, Debug, Default)]
pub(crate) struct BigFloat {
    mantissa: Integer,
    exponent: i64,
    precision: u32,
}

const EXACT: u32 = 0;

impl BigFloat {
    /// Exactly `mantissa * 2^exponent`.
    pub fn new(mantissa: impl Into<Integer>, exponent: i64) -> Self {
        Self { mantissa: mantissa.into(), exponent, precision: EXACT }
    }

    /// An exact number within `2^-places` of `value`.
    pub fn near(value: &Rational, places: i64) -> Self {
        let mantissa = (value.clone() << places as isize).trunc().into_numer_denom().0;
        let zeros = mantissa.find_one(0).unwrap_or(0);
        Self::new(mantissa >> zeros, i64::from(zeros) - places)
    }

    pub fn to_rational(&self) -> Rational {
        Rational::from(&self.mantissa) << self.exponent as isize
    }

    /// The same number cut to `precision` bits, as all that is computed from it will be.
    pub fn rounded(mut self, precision: u32) -> Self {
        self.precision = precision;
        self.round();
        self
    }

    /// The same number, taken as exact.
    pub fn exact(self) -> Self {
        Self { precision: EXACT, ..self }
    }

    fn round(&mut self) {
        let excess = self.mantissa.significant_bits().saturating_sub(self.precision);
        if self.precision != EXACT && excess > 0 {
            self.mantissa >>= excess;
            self.exponent += i64::from(excess);
        }
    }

    pub fn sign(&self) -> Ordering {
        self.mantissa.cmp0()
    }

    /// The least `k` with `|self| < 2^k`, and none for zero.
    pub fn magnitude(&self) -> Option<i64> {
        self.sign().is_ne().then(|| self.exponent + i64::from(self.mantissa.significant_bits()))
    }

    /// The number times `2^bits`.
    pub fn shifted(mut self, bits: i64) -> Self {
        self.exponent += bits;
        self
    }

    pub fn negated(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }

    pub fn times(&self, other: &Self) -> Self {
        let product = Self::new(&self.mantissa * &other.mantissa, self.exponent + other.exponent);
        product.rounded(self.precision.max(other.precision))
    }

    /// The quotient by a nonzero number. One of the two must have a precision.
    pub fn over(&self, divisor: &Self) -> Self {
        let precision = self.precision.max(divisor.precision);
        debug_assert_ne!(precision, EXACT);
        let wanted = precision + divisor.mantissa.significant_bits() + 1;
        let shift = wanted.saturating_sub(self.mantissa.significant_bits());
        let quotient = Integer::from(&self.mantissa << shift) / &divisor.mantissa;
        Self::new(quotient, self.exponent - divisor.exponent - i64::from(shift)).rounded(precision)
    }

    pub fn plus(mut self, other: &Self) -> Self {
        self.accumulate(other, None, false);
        self
    }

    pub fn minus(mut self, other: &Self) -> Self {
        self.accumulate(other, None, true);
        self
    }

    pub fn add_product(&mut self, a: &Self, b: &Self) {
        self.accumulate(a, Some(b), false);
    }

    pub fn subtract_product(&mut self, a: &Self, b: &Self) {
        self.accumulate(a, Some(b), true);
    }

    /// Adds or subtracts `term * factor`, with one rounding and mostly in place.
    fn accumulate(&mut self, term: &Self, factor: Option<&Self>, subtracts: bool) {
        self.precision = self.precision.max(term.precision).max(factor.map_or(EXACT, |f| f.precision));
        let Some((own, scale)) = term.magnitude().zip(factor.map_or(Some(0), Self::magnitude)) else {
            return;
        };
        let exponent = term.exponent + factor.map_or(0, |factor| factor.exponent);
        match self.magnitude() {
            None => self.exponent = exponent,
            Some(top) if self.precision != EXACT && own + scale + i64::from(self.precision) < top => return,
            Some(_) => {}
        }
        let factor = factor.map_or(Integer::ONE, |factor| &factor.mantissa);
        let aligned;
        let term = if self.exponent >= exponent {
            self.mantissa <<= (self.exponent - exponent) as usize;
            self.exponent = exponent;
            &term.mantissa
        } else {
            aligned = Integer::from(&term.mantissa << (exponent - self.exponent) as usize);
            &aligned
        };
        if subtracts {
            self.mantissa -= term * factor
        } else {
            self.mantissa += term * factor
        }
        self.round();
    }

    pub fn exceeds(&self, other: &Self) -> bool {
        self.clone().minus(other).sign().is_gt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_are_exact_or_within_their_precision() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let precision = [EXACT, 8, 70][rng.usize(0..3)];
            let mut draw = || BigFloat::new((rng.i128(..) >> rng.u32(0..128)) / 2, rng.i64(-150..150));
            let (a, b, c) = (draw().rounded(precision), draw(), draw());
            let [x, y, z] = [&a, &b, &c].map(BigFloat::to_rational);
            let check = |result: BigFloat, exact: Rational| {
                let share = Rational::from(4 * u32::from(precision != EXACT)) >> precision;
                assert!((result.to_rational() - &exact).abs() <= exact.abs() * share);
            };
            assert_eq!(a.exceeds(&b), x > y);
            check(a.times(&b), x.clone() * &y);
            check(a.clone().plus(&b), x.clone() + &y);
            if precision != EXACT && y != 0 {
                check(a.over(&b), x.clone() / &y);
            }
            let mut sum = a;
            sum.subtract_product(&b, &c);
            check(sum, x - y * z);
        }
    }
}
