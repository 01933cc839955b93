//! Numbers on their way in.

use libc::{c_int, c_void};
use rug::integer::Order;
use rug::{Integer, Rational};

use super::codes::{Failure, Fallible};
use super::format::{Extended, Format, RECORD_HEAD, RECORD_INFINITE, RECORD_NEGATIVE};
use super::pointer::{array, check_length, string};
use crate::model::caps::{MAX_NUMBER_BITS, bits, check_growth, check_volume};
use crate::{Interval, parse_number};

/// Doubles below this that are integers are their own shortest decimals.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

fn fraction(numerator: impl Into<Integer>, denominator: impl Into<Integer>) -> Fallible<Extended> {
    let denominator = denominator.into();
    if denominator.is_zero() {
        return Err(Failure::invalid("the denominator is zero"));
    }
    Ok(Extended::Finite(Rational::from((numerator.into(), denominator))))
}

fn double(value: f64, as_decimal: bool) -> Fallible<Extended> {
    Ok(match value {
        _ if value.is_infinite() => Extended::Infinite { negative: value < 0.0 },
        _ if value.abs() < EXACT_INTEGERS && value as i64 as f64 == value => {
            Extended::Finite((value as i64).into())
        }
        _ if as_decimal && !value.is_nan() => Extended::Finite(parse_number(&format!("{value:e}"))?),
        _ => Extended::Finite(
            Rational::from_f64(value).ok_or_else(|| Failure::invalid("NaN is not a number"))?,
        ),
    })
}

/// Reads the record at `cursor` and moves past it.
unsafe fn record(cursor: &mut *const u8, argument: &str) -> Fallible<Extended> {
    let mut take = |length: usize| -> Fallible<&[u8]> {
        let bytes = array(*cursor, length, argument)?;
        *cursor = cursor.wrapping_add(length);
        Ok(bytes)
    };
    let head = take(RECORD_HEAD)?;
    let kind = head[0];
    if kind > RECORD_NEGATIVE | RECORD_INFINITE {
        return Err(Failure::invalid(format!("a record starts with 0, 1, 2 or 3, not {kind}")));
    }
    let length =
        |at: usize| u32::from_le_bytes([head[at], head[at + 1], head[at + 2], head[at + 3]]) as usize;
    check_growth("bytes in a numerator or denominator", 0, length(1).max(length(5)), MAX_NUMBER_BITS / 8)?;
    let (numerator, denominator) = (take(length(1))?, take(length(5))?);
    let negative = kind & RECORD_NEGATIVE != 0;
    if kind & RECORD_INFINITE != 0 {
        return Ok(Extended::Infinite { negative });
    }
    let numerator = Integer::from_digits(numerator, Order::Lsf);
    let denominator =
        if denominator.is_empty() { 1.into() } else { Integer::from_digits(denominator, Order::Lsf) };
    fraction(if negative { -numerator } else { numerator }, denominator)
}

/// Converts the entries, and says in any error which one of which argument is at fault.
fn gather<T>(
    entries: impl Iterator<Item = Fallible<Extended>>,
    count: usize,
    argument: &str,
    convert: impl Fn(Extended) -> Fallible<T>,
) -> Fallible<Vec<T>> {
    let mut values = Vec::with_capacity(count);
    let mut volume = 0usize;
    for (index, entry) in entries.enumerate() {
        let value = entry.and_then(|entry| {
            if let Extended::Finite(value) = &entry {
                volume = volume.saturating_add(bits(value));
                check_volume(volume)?;
            }
            convert(entry)
        });
        values.push(value.map_err(|failure| {
            Failure::new(failure.code, format!("entry {index} of `{argument}`: {}", failure.message))
        })?);
    }
    Ok(values)
}

unsafe fn decode<T>(
    format: c_int,
    data: *const c_void,
    count: usize,
    argument: &str,
    convert: impl Fn(Extended) -> Fallible<T>,
) -> Fallible<Vec<T>> {
    let format = Format::new(format)?;
    check_length(count)?;
    if data.is_null() {
        return if count == 0 { Ok(Vec::new()) } else { Err(Failure::null(argument)) };
    }
    match format {
        Format::Int64 => {
            let values = array(data.cast::<i64>(), count, argument)?.iter();
            gather(values.map(|&value| Ok(Extended::Finite(value.into()))), count, argument, convert)
        }
        Format::Fraction => {
            let pairs = array(data.cast::<[i64; 2]>(), count, argument)?.iter();
            gather(pairs.map(|pair| fraction(pair[0], pair[1])), count, argument, convert)
        }
        Format::Double(_) | Format::Decimal => {
            let values = array(data.cast::<f64>(), count, argument)?.iter();
            gather(values.map(|&value| double(value, format == Format::Decimal)), count, argument, convert)
        }
        Format::Text => {
            let words = string(data.cast(), argument)?.split_ascii_whitespace();
            let found = words.clone().count();
            if found != count {
                let message =
                    format!("`{argument}` should hold {count} numbers separated by blanks, not {found}");
                return Err(Failure::invalid(message));
            }
            gather(words.map(|word| Ok(Extended::parse(word)?)), count, argument, convert)
        }
        Format::Bytes => {
            let mut cursor = data.cast();
            gather((0..count).map(|_| record(&mut cursor, argument)), count, argument, convert)
        }
    }
}

/// `count` finite numbers.
pub(super) unsafe fn numbers(
    format: c_int,
    data: *const c_void,
    count: usize,
    argument: &str,
) -> Fallible<Vec<Rational>> {
    decode(format, data, count, argument, |entry| match entry {
        Extended::Finite(value) => Ok(value),
        Extended::Infinite { .. } => Err(Failure::invalid("only bounds and sides can be infinite")),
    })
}

pub(super) unsafe fn number(format: c_int, data: *const c_void, argument: &str) -> Fallible<Rational> {
    Ok(numbers(format, data, 1, argument)?.swap_remove(0))
}

/// One number or infinity, spelled as text.
pub(super) unsafe fn spelled(format: c_int, data: *const c_void, argument: &str) -> Fallible<String> {
    Ok(decode(format, data, 1, argument, |entry| Ok(entry.as_ref().text()))?.swap_remove(0))
}

/// `count` intervals. A NULL array stands for infinite ends.
pub(super) unsafe fn intervals(
    format: c_int,
    lower: *const c_void,
    upper: *const c_void,
    count: usize,
) -> Fallible<Vec<Interval>> {
    let ends = |data: *const c_void, argument: &str, is_lower: bool| {
        decode(format, data, if data.is_null() { 0 } else { count }, argument, |entry| match entry {
            Extended::Finite(value) => Ok(Some(value)),
            Extended::Infinite { negative } if negative == is_lower => Ok(None),
            Extended::Infinite { .. } => Err(Failure::invalid("the infinity has the wrong sign")),
        })
    };
    check_length(count)?;
    let (mut lower, mut upper) =
        (ends(lower, "lower", true)?.into_iter(), ends(upper, "upper", false)?.into_iter());
    Ok((0..count)
        .map(|_| Interval { lower: lower.next().flatten(), upper: upper.next().flatten() })
        .collect())
}
