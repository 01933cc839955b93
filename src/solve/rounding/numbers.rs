//! Tells numbers that are meant as they stand from those that were rounded, and finds what the latter meant.

use rug::ops::Pow;
use rug::{Integer, Rational};

/// The relative error of one rounding to a double.
pub(super) const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// The relative error of a few operations on doubles.
pub(super) const NOISE: f64 = 8.0 * UNIT_ROUNDOFF;
/// A decimal of up to this many significant digits is short. Some modelling tools round to one more.
const SHORT_DIGITS: i32 = 11;
/// Doubles hold every decimal of this many digits, so an integer that has no more is exact too.
const DOUBLE_DIGITS: i32 = 15;
/// This many digits tell any two doubles apart.
const PRINTED_DIGITS: i32 = 17;
/// A few operands are together off by at most this many of their last places.
const LAST_PLACES: f64 = 4.0;
/// About the chance that a number which means nothing short is taken for a short one.
const CHANCE: f64 = 1e-5;

/// The relative error that writing `value` may have made. None if it is short, or is no decimal or double.
pub(super) fn rounding_error(value: &Rational) -> Option<f64> {
    // These have at most 10 digits.
    let is_plain = value.numer().significant_bits() <= 20 && value.denom().significant_bits() <= 6;
    let size = Some(value)
        .filter(|_| !is_plain)
        .map(|value| value.to_f64().abs())
        .filter(|size| size.is_normal())?;
    let twos = value.denom().find_one(0)?;
    let fives = match value.denom().to_u64() {
        Some(denom) => Some((denom >> twos).ilog(5)).filter(|fives| 5u64.pow(*fives) == denom >> twos)?,
        None => {
            let (rest, fives) = Integer::from(value.denom() >> twos).remove_factor(&5.into());
            (rest == 1).then_some(fives)?
        }
    };
    let whole_digits = size.log10().floor() as i32 + 1;
    let digits = match twos.max(fives) as i32 {
        0 if whole_digits <= DOUBLE_DIGITS || is_beyond_doubles(value) => return None,
        0 => whole_digits - value.numer().clone().remove_factor(&10.into()).1 as i32,
        places => whole_digits + places,
    };
    (digits > SHORT_DIGITS).then(|| (5.0 * 10f64.powi(-digits)).max(UNIT_ROUNDOFF))
}

/// Whether `value` is an integer that is no double, and has no zeros where the printing of one would end.
pub(super) fn is_beyond_doubles(value: &Rational) -> bool {
    let integer = value.numer();
    value.is_integer()
        && integer.significant_bits() - integer.find_one(0).unwrap_or(0) > f64::MANTISSA_DIGITS
        && !integer.is_divisible_u(10)
}

/// The absolute error that `value` may have if it is a difference of larger doubles, and else zero.
///
/// Such a difference is a multiple of their last place, so its own last bits are zeros. A double that is spelled out
/// in few digits, such as 999999999.125, has those zeros for a better reason.
pub(super) fn cancellation_error(value: &Rational) -> f64 {
    // GMP truncates, so the double that a decimal names is one of these.
    let inner = value.to_f64().abs();
    let candidates = [inner, inner.next_up()].into_iter().filter(|double| double.is_normal());
    let last_bit = |double: f64| {
        let zeros = double.to_bits().trailing_zeros().min(f64::MANTISSA_DIGITS - 1);
        (double.next_up() - double) * (1u64 << zeros) as f64
    };
    let Some(unit) = candidates.map(last_bit).reduce(f64::max) else { return 0.0 };
    let digits = inner.log10().ceil() - unit.log2();
    if digits > f64::from(PRINTED_DIGITS) { LAST_PLACES * unit } else { 0.0 }
}

/// Zero, a fraction or a decimal within `radius` of `value`, if there is one too short to be there by chance.
pub(super) fn short_neighbour(value: &Rational, radius: f64) -> Option<Rational> {
    let size = value.to_f64().abs();
    let exact_radius = Rational::from_f64(radius)?;
    if value.cmp_abs(&exact_radius).is_le() {
        return Some(Rational::new());
    }
    // About this many fractions, or decimals, share a range of relative width 1.
    let complexity = CHANCE * size / radius.max(NOISE * size);
    let is_near = |estimate: f64| (estimate - size).abs() <= radius + NOISE * size;
    let confirm = |short: Rational| {
        let short = if value.is_negative() { -short } else { short };
        Rational::from(&short - value).cmp_abs(&exact_radius).is_le().then_some(short)
    };

    // The convergents of the continued fraction.
    let (mut rest, mut before, mut last) = (size, (0.0, 1.0), (1.0, 0.0));
    while let (p, q) = (rest.floor() * last.0 + before.0, rest.floor() * last.1 + before.1)
        && p.max(1.0) * q <= complexity
    {
        if let Some(short) = is_near(p / q).then(|| confirm((p as u64, q as u64).into())).flatten() {
            return Some(short);
        }
        (rest, before, last) = (rest.fract().recip(), last, (p, q));
    }

    let exponent = size.log10().floor() as i32 + 1 - complexity.log10().round() as i32;
    let digits = (size / 10f64.powi(exponent)).round();
    (complexity >= 10.0 && is_near(digits * 10f64.powi(exponent))).then_some(())?;
    confirm(Rational::from(10).pow(exponent) * digits as u64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse_number;

    fn meant(value: &Rational) -> Option<Rational> {
        short_neighbour(value, rounding_error(value)?.max(NOISE) * value.to_f64().abs())
    }

    #[test]
    fn short_numbers_have_no_error_and_rounded_ones_come_back() {
        for short in [
            "0",
            "3.000000001",
            "-999999997",
            "1000000000.4",
            "1e-17",
            "7e20",
            "1/3",
            "123456789012345",
            "123456789012345678901234",
        ] {
            assert_eq!(rounding_error(&parse_number(short).unwrap()), None, "{short}");
        }
        for (text, short) in [
            ("0.3333333333333333", "1/3"),
            ("-0.333333333333", "-1/3"),
            ("7.260000000000001", "7.26"),
            ("0.69999999999999996", "0.7"),
            ("3.3333333333333335e-7", "1/3000000"),
            ("1.2345677999999999e-7", "1.2345678e-7"),
            ("333333333.3333333", "1000000000/3"),
        ] {
            assert_eq!(meant(&parse_number(text).unwrap()), parse_number(short).ok(), "{text}");
        }
        assert_eq!(meant(&Rational::from_f64(0.1).unwrap()), Some((1, 10).into()));
    }

    #[test]
    fn a_difference_shows_the_error_of_its_operands() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let (large, small) = (rng.i64(1..10_000_000_000), rng.i64(1..1000));
            let difference = (large + small) as f64 / 100.0 - large as f64 / 100.0;
            for value in
                [Rational::from_f64(difference).unwrap(), parse_number(&format!("{difference:e}")).unwrap()]
            {
                let error = (value.clone() - Rational::from((small, 100))).abs();
                assert!(error <= cancellation_error(&value).max(NOISE * difference), "{large} {small}");
            }
        }
        assert_eq!(cancellation_error(&parse_number("999999999.125").unwrap()), 0.0);
    }

    #[test]
    fn random_doubles_are_rarely_taken_for_short_ones() {
        let mut rng = fastrand::Rng::with_seed(1);
        let doubles =
            (0..50_000).map(|_| Rational::from_f64(rng.f64() * 10f64.powi(rng.i32(-6..7))).unwrap());
        assert!(
            doubles.filter(|value| rounding_error(value).is_none() || meant(value).is_some()).count() <= 5
        );
    }
}
