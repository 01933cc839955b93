//! The two arithmetics that elimination runs in. Both keep their numbers in doubles and so share all kernels.

use super::kernels::largest;
use super::simd::Simd;

/// Arithmetic on doubles, in which sums of products may be formed natively and reduced afterwards.
pub(crate) trait Field: Copy + Default {
    /// Whether there is no rounding, so that any nonzero pivot is as good as any other.
    const EXACT: bool;

    /// The short representative of a reduced number plus at most `MAX_TERMS` products of reduced numbers.
    fn reduce(self, x: f64) -> f64;

    /// `reduce` in each lane.
    fn reduce_all<S: Simd>(self, simd: S, x: S::Vector) -> S::Vector;

    /// The inverse of a reduced nonzero number.
    fn invert(self, x: f64) -> f64;

    /// The magnitude up to which a pivot counts as zero, in a matrix with these entries.
    fn negligible(entries: &[f64]) -> f64;
}

/// Residues stay below 2^23 + 2 in magnitude, so this many products and a few residues sum exactly below 2^53.
pub(super) const MAX_TERMS: usize = 120;

/// Adding and then subtracting this rounds a number below 2^51 to an integer.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// Floating-point arithmetic.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reals;

impl Field for Reals {
    const EXACT: bool = false;

    #[inline(always)]
    fn reduce(self, x: f64) -> f64 {
        x
    }

    #[inline(always)]
    fn reduce_all<S: Simd>(self, _: S, x: S::Vector) -> S::Vector {
        x
    }

    #[inline(always)]
    fn invert(self, x: f64) -> f64 {
        1.0 / x
    }

    fn negligible(entries: &[f64]) -> f64 {
        1e-11 * largest(entries)
    }
}

/// The integers modulo an odd prime below 2^24, as residues of magnitude at most half of it, plus 2.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Residues {
    prime: f64,
    reciprocal: f64,
}

impl Residues {
    /// The greatest prime below 2^24.
    const FIRST_PRIME: u32 = (1 << 24) - 3;

    /// The fields to try, by decreasing prime.
    pub fn all() -> impl Iterator<Item = Self> {
        let is_prime =
            |n: u32| n == Self::FIRST_PRIME || (3..=n.isqrt()).step_by(2).all(|d| !n.is_multiple_of(d));
        let primes = (3..=Self::FIRST_PRIME).rev().step_by(2).filter(move |&n| is_prime(n));
        primes.map(|prime| Self { prime: prime.into(), reciprocal: 1.0 / f64::from(prime) })
    }

    pub fn prime(self) -> i64 {
        self.prime as i64
    }

    #[inline]
    pub fn of_word(self, x: i64) -> f64 {
        self.reduce(if x.unsigned_abs() < 1 << 52 { x } else { x % self.prime() } as f64)
    }

    #[inline]
    pub fn of_double_word(self, x: i128) -> f64 {
        if let Ok(word) = i64::try_from(x) {
            return self.of_word(word);
        }
        let (radix, mask) = (self.reduce((1u64 << 48) as f64), (1 << 48) - 1);
        let horner = |high: f64, low: i128| self.reduce(high * radix + (low as i64 & mask) as f64);
        horner(horner(self.reduce((x >> 96) as i64 as f64), x >> 48), x)
    }
}

impl Field for Residues {
    const EXACT: bool = true;

    /// The quotient is an integer within 1/2 + 2/prime of `x / prime`, and its product with the prime is below
    /// 2^53, so the result is exact. A multiple of the prime gives zero.
    #[inline(always)]
    fn reduce(self, x: f64) -> f64 {
        let quotient = (x * self.reciprocal + ROUNDER) - ROUNDER;
        x - quotient * self.prime
    }

    #[inline(always)]
    fn reduce_all<S: Simd>(self, simd: S, x: S::Vector) -> S::Vector {
        let shifted = simd.add_product(simd.splat(ROUNDER), x, simd.splat(self.reciprocal));
        simd.sub_product(x, simd.add(shifted, simd.splat(-ROUNDER)), simd.splat(self.prime))
    }

    fn invert(self, x: f64) -> f64 {
        let (mut a, mut b) = (self.prime as u32, x.abs() as u32);
        let (mut previous, mut cofactor) = (0i32, 1i32);
        while b > 1 {
            (previous, cofactor) = (cofactor, previous - (a / b) as i32 * cofactor);
            (a, b) = (b, a % b);
        }
        f64::from(cofactor) * x.signum()
    }

    fn negligible(_: &[f64]) -> f64 {
        0.0
    }
}
