//! Conversions between exact numbers and doubles, with a known direction of rounding.

use rug::{Integer, Rational};

/// `value * 2^exponent`: exact unless the result overflows or is subnormal.
pub(crate) fn scale_by_power(value: f64, exponent: i64) -> f64 {
    let power = |e: i64| f64::from_bits(((e + 1023) as u64) << 52);
    if exponent.abs() <= 1000 {
        return value * power(exponent);
    }
    let exponent = exponent.clamp(-3000, 3000);
    let third = exponent / 3;
    value * power(third) * power(third) * power(exponent - 2 * third)
}

/// `value * 2^exponent` rounded towards zero, so with a relative error below `2^-52` if it is normal.
pub(crate) fn integer_to_float(value: &Integer, exponent: i64) -> f64 {
    // The leading bits are read off the limbs, since a call into GMP costs more than the rest.
    const LIMB_BITS: u32 = gmp_mpfr_sys::gmp::limb_t::BITS;
    let (limbs, mut leading) = (value.as_limbs(), 0u128);
    let dropped = limbs.len().saturating_sub((u128::BITS / LIMB_BITS) as usize);
    limbs[dropped..].iter().rev().for_each(|&limb| leading = leading << LIMB_BITS | u128::from(limb));
    let excess = (u128::BITS - leading.leading_zeros()).saturating_sub(f64::MANTISSA_DIGITS);
    let mantissa = (leading >> excess) as i64;
    let exponent = exponent + i64::from(excess) + dropped as i64 * i64::from(LIMB_BITS);
    scale_by_power(if value.is_negative() { -mantissa } else { mantissa } as f64, exponent)
}

/// `numer / denom * 2^exponent`, with a relative error below `2^-50` if it is normal.
pub(crate) fn ratio_to_float(numer: &Integer, denom: &Integer, exponent: i64) -> f64 {
    let ((top, above), (bottom, below)) = (numer.to_f64_exp(), denom.to_f64_exp());
    scale_by_power(top / bottom, exponent + i64::from(above) - i64::from(below))
}

/// Doubles at most and at least `value * 2^exponent`, a few units in the last place apart. They
/// coincide for integers of up to 53 bits.
pub(crate) fn enclose(value: &Rational, exponent: i64) -> (f64, f64) {
    let near = ratio_to_float(value.numer(), value.denom(), exponent);
    if value.is_zero() || (value.is_integer() && value.numer().significant_bits() <= 53 && near.is_normal()) {
        return (near, near);
    }
    // The conversion errs by under 2^-50 relatively or one subnormal step. The margin is half as
    // much again, which also covers the rounding of the sums below.
    let near = near.clamp(f64::MIN, f64::MAX);
    let margin = near.abs() * (6.0 * f64::EPSILON) + f64::MIN_POSITIVE;
    (near - margin, near + margin)
}

/// The exact value of `value * 2^exponent`, if `value` is finite.
pub(crate) fn float_to_rational(value: f64, exponent: i64) -> Option<Rational> {
    Some(Rational::from_f64(value)? << i32::try_from(exponent).ok()?)
}

/// The binary logarithm of a nonzero magnitude, to within one.
pub(crate) fn magnitude(value: &Rational) -> i64 {
    i64::from(value.numer().significant_bits()) - i64::from(value.denom().significant_bits())
}

/// `value` itself if it is short. Otherwise a number just above it, of about so many `bits`.
pub(crate) fn round_up_to_bits(value: Rational, bits: u32) -> Rational {
    if value.denom().significant_bits() <= bits && value.numer().significant_bits() <= 2 * bits {
        return value;
    }
    let places = (i64::from(bits) - magnitude(&value)) as i32;
    (value << places).ceil() >> places
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_rounded_towards_zero_as_gmp_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let value =
                (Integer::from(rng.i128(..) >> rng.u32(0..128)) << rng.u32(0..200)) >> rng.u32(0..100);
            assert_eq!(integer_to_float(&value, 0), value.to_f64());
        }
    }

    #[test]
    fn enclosures_hold_at_every_scale() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let numer = Integer::from(rng.i128(..) >> rng.u32(0..127));
            let denom = Integer::from(rng.u128(..) >> rng.u32(0..128) >> rng.u32(0..128)) + 1u32;
            let (value, exponent) = (Rational::from((numer, denom)), rng.i32(-1300..1300));
            let (lower, upper) = enclose(&value, exponent.into());
            let exact = value << exponent;
            assert!(lower <= exact && exact <= upper, "{lower} <= {exact} <= {upper}");
        }
    }
}
