//! The float solver's point and multipliers as short exact numbers.

use rug::ops::{DivRounding, Pow};
use rug::{Integer, Rational};

use super::ActiveSet;
use crate::number::{Interval, RatVec, scale_by_power};

/// The significant digits that are kept.
const DIGITS: i32 = 16;
/// A smaller scaled number is taken for zero, so that it does not lengthen the common denominator.
const NOISE: f64 = 1e-18;
/// A variable this near a bound, relatively, is at it.
const AT_BOUND: f64 = 16.0 * f64::EPSILON;

/// Each scaled value times two to its exponent, over a power of ten. What doubles cannot hold becomes zero.
fn decimals(values: impl Iterator<Item = (f64, i64)>) -> RatVec {
    let split = |(value, exponent): (f64, i64)| {
        let whole = scale_by_power(value, exponent);
        let places = (DIGITS - 1).saturating_sub(whole.abs().log10().floor() as i32);
        let digits = (whole * 10f64.powi(places)).round();
        if value.abs() > NOISE && digits.is_normal() { (digits as i64, places) } else { (0, 0) }
    };
    let parts: Vec<(i64, i32)> = values.map(split).collect();
    let (least, most) =
        parts.iter().fold((0, 0), |(least, most), (_, places)| (least.min(*places), most.max(*places)));
    let powers: Vec<Integer> = (0..=most - least).map(|power| Integer::from(10).pow(power as u32)).collect();
    let numer =
        parts.iter().map(|&(digits, places)| (&powers[(most - places) as usize] * digits).into()).collect();
    RatVec { numer, denom: powers[most as usize].clone() }
}

impl ActiveSet {
    /// The variables, with those marked in `integer` rounded. They are within their exact `bounds` unless those are
    /// closer than the last digit.
    pub fn decimal_point(&self, bounds: &[Interval], integer: &[bool]) -> RatVec {
        let data = self.data();
        let mut point = decimals((0..data.variables).map(|j| (self.value(j), data.exponent[j])));
        for (j, numer) in point.numer.iter_mut().enumerate() {
            let (value, denom) = (self.value(j), &point.denom);
            let over = |end: &Rational| Integer::from(end.numer() * denom);
            if integer[j] {
                *numer = std::mem::take(numer).div_rem_round(denom.clone()).0 * denom;
            } else if let Some(end) =
                bounds[j].lower.as_ref().filter(|_| value - AT_BOUND * value.abs() <= data.lower[j])
            {
                *numer = over(end).div_ceil(end.denom());
            } else if let Some(end) =
                bounds[j].upper.as_ref().filter(|_| value + AT_BOUND * value.abs() >= data.upper[j])
            {
                *numer = over(end).div_floor(end.denom());
            }
        }
        point
    }

    /// The multipliers of all constraints, as in an exact optimum.
    pub fn decimal_multipliers(&self) -> RatVec {
        let data = self.data();
        decimals(
            (0..data.constraints()).map(|k| (self.multiplier(k), data.objective_exponent - data.exponent[k])),
        )
    }

    /// Roughly the most by which `point` misses a constraint, relative to its largest term or to a typical value.
    pub fn largest_miss(&self, point: &RatVec) -> f64 {
        let data = self.data();
        let scale = |(numer, exponent): (&Integer, &i64)| {
            crate::number::ratio_to_float(numer, &point.denom, -exponent)
        };
        let values: Vec<f64> = point.numer.iter().zip(&data.exponent).map(scale).collect();
        let miss = |k: usize| {
            let (mut value, mut size) = (values.get(k).copied().unwrap_or(0.0), 1.0f64);
            for term in data.kkt.entries(k).filter(|_| k >= data.variables).map(|(j, a)| a * values[j]) {
                (value, size) = (value + term, size.max(term.abs()));
            }
            (data.lower[k] - value).max(value - data.upper[k]) / size.max(value.abs())
        };
        (0..data.constraints()).map(miss).fold(0.0, f64::max)
    }
}
