//! Caps on sizes, checked before anything is allocated, because GMP aborts when memory runs out.

use rug::Rational;

use crate::error::{Error, Result};
use crate::number::Interval;

/// The most variables in a problem.
pub(crate) const MAX_VARIABLES: usize = 2_000_000;
/// The most rows in a problem.
pub(crate) const MAX_ROWS: usize = 2_000_000;
/// The most nonzeros in all rows together, and the most in the quadratic.
pub(crate) const MAX_TERMS: usize = 20_000_000;
/// The most bits in a numerator or a denominator; enough for any text that the parser accepts.
pub(crate) const MAX_NUMBER_BITS: usize = 1 << 22;
const MAX_CALL_BITS: usize = 1 << 31;

/// Refuses to let a count of `what` grow from `present` by `added` beyond `cap`.
pub(crate) fn check_growth(what: &str, present: usize, added: usize, cap: usize) -> Result<()> {
    if present.saturating_add(added) <= cap {
        return Ok(());
    }
    let wanted = present as u128 + added as u128;
    Err(Error::TooLarge(format!("{wanted} {what} are too many: the limit is {cap}")))
}

/// The bits of the larger of numerator and denominator.
pub(crate) fn bits(value: &Rational) -> usize {
    value.numer().significant_digits::<bool>().max(value.denom().significant_digits::<bool>())
}

pub(crate) fn check_number(value: &Rational) -> Result<()> {
    check_growth("bits in a numerator or denominator", 0, bits(value), MAX_NUMBER_BITS)
}

/// Checks the total size of the numbers that one call makes: short input can spell very long ones.
pub(crate) fn check_volume(bits: usize) -> Result<()> {
    check_growth("bits in the numbers of one call", 0, bits, MAX_CALL_BITS)
}

pub(super) fn check_interval(interval: &Interval) -> Result<()> {
    interval.lower.iter().chain(&interval.upper).try_for_each(check_number)
}

pub(crate) fn check_index(kind: &'static str, index: usize, count: usize) -> Result<()> {
    if index < count { Ok(()) } else { Err(Error::Index { kind, index, count }) }
}

/// Checks that the `count` indices from `first` on are all below `total`.
pub(crate) fn check_range(kind: &'static str, first: usize, count: usize, total: usize) -> Result<()> {
    if first <= total && count <= total - first {
        return Ok(());
    }
    Err(Error::Index { kind, index: first.saturating_add(count.saturating_sub(1)), count: total })
}

/// Checks the offsets of a compressed sparse matrix, one more than its lines, and returns the last.
pub(crate) fn check_starts(starts: &[usize]) -> Result<usize> {
    match (starts.first(), starts.last()) {
        (Some(0), Some(&terms)) if starts.is_sorted() => {
            check_growth("nonzeros", 0, terms, MAX_TERMS)?;
            Ok(terms)
        }
        _ => {
            Err(Error::Invalid("the starts of a compressed matrix must begin at 0 and never decrease".into()))
        }
    }
}
