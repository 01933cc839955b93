//! The two number systems of the verified Cholesky factorisation.
//!
//! Both factorise `A - cI`, where `A` is scaled to a diagonal in `[1/4, 1)`. If that runs to its end,
//! then `LL' = A - cI + E`, and `c` is chosen above the 2-norm of `E`, so `A` is positive definite
//! (S. M. Rump, Verification of positive definiteness, BIT 46, 2006).

use rug::Integer;

use crate::linalg::dot;

/// Entries of the matrix and products are *wide*; entries of the factor and of vectors are *narrow*.
pub(super) trait Arithmetic {
    type Number: Clone + Default + PartialOrd + std::ops::Neg<Output = Self::Number>;

    /// The bits of a narrow number after the binary point.
    fn precision(&self) -> u32;

    /// The storage that one number takes.
    fn bytes(&self) -> usize;

    /// The wide number `value / 2^exponent`.
    fn entry(&self, value: &Integer, exponent: u32) -> Self::Number;

    /// A diagonal entry less the shift `c` for a matrix of this size.
    fn shifted(&self, diagonal: Self::Number, size: usize) -> Self::Number;

    /// Subtracts `x'y` from a wide number.
    fn subtract_dot(&self, wide: &mut Self::Number, x: &[Self::Number], y: &[Self::Number]);

    fn divide(&self, wide: Self::Number, narrow: &Self::Number) -> Self::Number;

    fn root(&self, wide: &Self::Number) -> Self::Number;

    /// About `narrow * 2^exponent`.
    fn round(&self, narrow: &Self::Number, exponent: u32) -> Integer;
}

/// Doubles.
///
/// Let `u = 2^-52`, which covers every rounding mode. In any order of summation, with or without square
/// roots, elimination errs by at most `g |L||L'|` entrywise, `g = (n+3)u / (1 - (n+3)u)`, and the norm
/// of `|L||L'|` is at most the trace of `LL'`, below `n / (1-g)`. Success bounds all entries by about 1,
/// so truncating them adds `nu` to the norm, and subtracting the shift `u`. Underflow adds less than
/// `n^2 2^-900`, and an overflow spoils a later pivot. The sum is below `c = (n+8) n u` for `n < 2^26`.
pub(super) struct Float;

impl Arithmetic for Float {
    type Number = f64;

    fn precision(&self) -> u32 {
        52
    }

    fn bytes(&self) -> usize {
        size_of::<f64>()
    }

    fn entry(&self, value: &Integer, exponent: u32) -> f64 {
        let (mantissa, power) = value.to_i64().map_or_else(|| value.to_f64_exp(), |small| (small as f64, 0));
        // An entry that meets the upper clamp is far above 1 and fails the factorisation all the same.
        match i64::from(power) - i64::from(exponent) {
            ..-1022 => 0.0,
            power => mantissa * f64::from_bits(((power.min(100) + 1023) as u64) << 52),
        }
    }

    fn shifted(&self, diagonal: f64, size: usize) -> f64 {
        diagonal - (size as f64 + 8.0) * size as f64 * f64::EPSILON
    }

    fn subtract_dot(&self, wide: &mut f64, x: &[f64], y: &[f64]) {
        *wide -= if x.len() < 12 { x.iter().zip(y).map(|(a, b)| a * b).sum() } else { dot(x, y) };
    }

    fn divide(&self, wide: f64, narrow: &f64) -> f64 {
        wide / narrow
    }

    fn root(&self, wide: &f64) -> f64 {
        wide.sqrt()
    }

    fn round(&self, narrow: &f64, exponent: u32) -> Integer {
        let early = exponent.min(64);
        Integer::from_f64((narrow * 2f64.powi(early as i32)).round()).unwrap_or_default()
            << (exponent - early)
    }
}

/// Integers in units of `2^-bits` (narrow) and `2^(-2 bits)` (wide).
///
/// Sums of products are exact. A quotient or a root is off by less than a unit and every `l_jj` is below
/// 1, so with the truncation of `A` each entry of `E` is below 3 narrow units, and `c` is `4n` of them.
pub(super) struct Fixed {
    pub bits: u32,
}

impl Arithmetic for Fixed {
    type Number = Integer;

    fn precision(&self) -> u32 {
        self.bits
    }

    fn bytes(&self) -> usize {
        40 + self.bits as usize / 4
    }

    fn entry(&self, value: &Integer, exponent: u32) -> Integer {
        Integer::from(value << (2 * self.bits)) >> exponent
    }

    fn shifted(&self, diagonal: Integer, size: usize) -> Integer {
        diagonal - (Integer::from(4 * size) << self.bits)
    }

    fn subtract_dot(&self, wide: &mut Integer, x: &[Integer], y: &[Integer]) {
        x.iter().zip(y).for_each(|(a, b)| *wide -= a * b);
    }

    fn divide(&self, wide: Integer, narrow: &Integer) -> Integer {
        wide / narrow
    }

    fn root(&self, wide: &Integer) -> Integer {
        wide.sqrt_ref().into()
    }

    fn round(&self, narrow: &Integer, exponent: u32) -> Integer {
        ((Integer::from(narrow << exponent) >> (self.bits - 1)) + 1) >> 1
    }
}
