//! Numbers on their way out.

use std::cmp::Ordering;

use libc::{c_char, c_int, c_void};
use rug::{Integer, Rational};

use super::codes::{Failure, Fallible, MICQP_ERROR_OVERFLOW};
use super::format::{Extended, Format, RECORD_INFINITE, RECORD_NEGATIVE, Rounding};
use super::handle::Lender;
use super::pointer::Out;
use crate::model::caps::check_range;
use crate::number::quoted;

/// The double next to `value` in the given direction, ties to even; infinite beyond the range.
///
/// GMP truncates. The truncation and its neighbour away from zero enclose the value, and exact
/// comparisons choose between them.
fn round_to_double(value: &Rational, rounding: Rounding) -> f64 {
    let inner = value.to_f64().clamp(f64::MIN, f64::MAX);
    if *value == inner {
        return inner;
    }
    let negative = value.is_negative();
    let outer = if negative { inner.next_down() } else { inner.next_up() };
    let outward = match rounding {
        Rounding::Down => negative,
        Rounding::Up => !negative,
        Rounding::Nearest => {
            let exact = |double: f64| {
                Rational::from_f64(double.abs()).unwrap_or_else(|| Rational::from(1) << 1024u32)
            };
            match value.cmp_abs(&((exact(inner) + exact(outer)) >> 1u32)) {
                Ordering::Equal => outer.to_bits() & 1 == 0,
                order => order.is_gt(),
            }
        }
    };
    if outward { outer } else { inner }
}

fn double(value: Extended<&Rational>, rounding: Rounding) -> Option<f64> {
    match value {
        Extended::Infinite { negative } => Some(if negative { f64::NEG_INFINITY } else { f64::INFINITY }),
        Extended::Finite(value) => Some(round_to_double(value, rounding))
            .filter(|double| double.is_finite() || rounding != Rounding::Nearest),
    }
}

fn int64(value: Extended<&Rational>, rounding: Rounding) -> Option<i64> {
    let Extended::Finite(value) = value else { return None };
    match rounding {
        _ if value.is_integer() => value.numer().to_i64(),
        Rounding::Nearest => None,
        Rounding::Down => Integer::from(value.floor_ref()).to_i64(),
        Rounding::Up => Integer::from(value.ceil_ref()).to_i64(),
    }
}

fn fraction(value: Extended<&Rational>) -> Option<[i64; 2]> {
    let Extended::Finite(value) = value else { return None };
    Some([value.numer().to_i64()?, value.denom().to_i64()?])
}

fn push_record(records: &mut Vec<u8>, value: Extended<&Rational>) {
    let (kind, negative, parts) = match value {
        Extended::Infinite { negative } => (RECORD_INFINITE, negative, [None, None]),
        Extended::Finite(value) => (0, value.is_negative(), [Some(value.numer()), Some(value.denom())]),
    };
    let lengths = parts.map(|part| part.map_or(0, Integer::significant_digits::<u8>));
    records.push(if negative { kind | RECORD_NEGATIVE } else { kind });
    records.extend(lengths.iter().flat_map(|length| (*length as u32).to_le_bytes()));
    // Whole words are copied many times faster than GMP exports bytes.
    for (part, length) in parts.into_iter().flatten().zip(lengths) {
        let end = records.len() + length;
        part.as_limbs().iter().for_each(|limb| records.extend_from_slice(&limb.to_le_bytes()));
        records.truncate(end);
    }
}

/// Converted numbers and their checked destination, so that writing them cannot fail.
#[must_use]
pub(super) enum Encoded {
    Integers(Out<i64>, Vec<i64>),
    Doubles(Out<f64>, Vec<f64>),
    Lent(Out<*const c_char>, Vec<u8>),
}

impl Encoded {
    /// `outward` is the direction in which the values stay valid if they are bounds, else `Nearest`.
    pub unsafe fn new<'a>(
        values: impl Iterator<Item = Extended<&'a Rational>>,
        outward: Rounding,
        format: c_int,
        out: *mut c_void,
        argument: &str,
    ) -> Fallible<Self> {
        fn fitted<'a, T>(
            values: impl Iterator<Item = Extended<&'a Rational>>,
            format: &str,
            convert: impl Fn(Extended<&Rational>) -> Option<T>,
        ) -> Fallible<Vec<T>> {
            let overflow = |value: Extended<&Rational>| {
                let message = format!(
                    "{} does not fit {format}: ask for MICQP_TEXT or MICQP_BYTES",
                    quoted(&value.text())
                );
                Failure::new(MICQP_ERROR_OVERFLOW, message)
            };
            values.map(|value| convert(value).ok_or_else(|| overflow(value))).collect()
        }

        let integers =
            |words: Vec<i64>| Ok(Self::Integers(Out::array(out.cast(), words.len(), argument)?, words));
        let lent = |bytes: Vec<u8>| Ok(Self::Lent(Out::new(out.cast(), argument)?, bytes));
        let rounding = match Format::new(format)? {
            Format::Int64 => return integers(fitted(values, "an int64_t", |value| int64(value, outward))?),
            Format::Fraction => return integers(fitted(values, "two int64_t", fraction)?.into_flattened()),
            Format::Text => {
                return lent(values.map(Extended::text).collect::<Vec<_>>().join(" ").into_bytes());
            }
            Format::Bytes => {
                let mut records = Vec::new();
                values.for_each(|value| push_record(&mut records, value));
                return lent(records);
            }
            Format::Double(chosen) => chosen.unwrap_or(outward),
            Format::Decimal => outward,
        };
        let doubles = fitted(values, "a double", |value| double(value, rounding))?;
        Ok(Self::Doubles(Out::array(out.cast(), doubles.len(), argument)?, doubles))
    }

    pub unsafe fn finite<'a>(
        values: impl IntoIterator<Item = &'a Rational>,
        format: c_int,
        out: *mut c_void,
        argument: &str,
    ) -> Fallible<Self> {
        Self::new(values.into_iter().map(Extended::Finite), Rounding::Nearest, format, out, argument)
    }

    /// Writes the numbers, as the last step of a call.
    pub fn write(self, lender: &Lender) -> Fallible {
        match self {
            Self::Integers(out, values) => out.fill(values),
            Self::Doubles(out, values) => out.fill(values),
            Self::Lent(out, bytes) => out.fill([lender.lend(bytes)]),
        }
        Ok(())
    }
}

/// The `count` items from `first` on; `kind` says what they count.
pub(super) fn part<'a, T>(
    items: &'a [T],
    kind: &'static str,
    first: usize,
    count: usize,
) -> Fallible<&'a [T]> {
    check_range(kind, first, count, items.len())?;
    Ok(&items[first..first + count])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The standard library's parser is the oracle for rounding to nearest.
    #[test]
    fn doubles_are_the_nearest_and_the_enclosing_ones() {
        let mut rng = fastrand::Rng::with_seed(7);
        let edges =
            ["9007199254740993", "9007199254740995", "2.4703282292062327e-324", "2.4703282292062328e-324"];
        let edges = edges.into_iter().chain(["1.7976931348623158e308", "1.7976931348623159e308", "0", "0.5"]);
        let random = (0..5000).map(|_| format!("{}e{}", rng.u64(..) >> rng.u32(..64), rng.i32(-360..320)));
        for text in edges.map(String::from).chain(random).flat_map(|text| [format!("-{text}"), text]) {
            let value = crate::parse_number(&text).unwrap();
            assert_eq!(round_to_double(&value, Rounding::Nearest), text.parse::<f64>().unwrap(), "{text}");
            let (down, up) = (round_to_double(&value, Rounding::Down), round_to_double(&value, Rounding::Up));
            assert!(down <= value && value <= up, "{text}");
            assert_eq!(up, if value == down { down } else { down.next_up() }, "{text}");
        }
    }
}
