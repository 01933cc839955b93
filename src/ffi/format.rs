//! The formats in which numbers cross the boundary.

use libc::c_int;
use rug::Rational;

use super::codes::*;
use crate::model::infinity_sign;
use crate::{Result, parse_number};

/// The bytes of a big-number record before its magnitudes: the kind and two lengths.
pub(super) const RECORD_HEAD: usize = 9;
/// The bit of a record's kind that marks it negative.
pub(super) const RECORD_NEGATIVE: u8 = 1;
/// The bit of a record's kind that marks it infinite.
pub(super) const RECORD_INFINITE: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rounding {
    Nearest,
    Down,
    Up,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Int64,
    Fraction,
    Text,
    /// With the rounding of output, if the caller chose one.
    Double(Option<Rounding>),
    Decimal,
    Bytes,
}

impl Format {
    pub fn new(code: c_int) -> Fallible<Self> {
        Ok(match code {
            MICQP_INT64 => Self::Int64,
            MICQP_FRACTION => Self::Fraction,
            MICQP_TEXT => Self::Text,
            MICQP_DOUBLE => Self::Double(None),
            MICQP_DECIMAL => Self::Decimal,
            MICQP_DOUBLE_DOWN => Self::Double(Some(Rounding::Down)),
            MICQP_DOUBLE_UP => Self::Double(Some(Rounding::Up)),
            MICQP_BYTES => Self::Bytes,
            _ => return Err(Failure::invalid(format!("{code} is not a number format, such as MICQP_TEXT"))),
        })
    }
}

/// A rational, owned or borrowed, or an infinity.
#[derive(Clone, Copy)]
pub(super) enum Extended<T = Rational> {
    Finite(T),
    Infinite { negative: bool },
}

impl Extended {
    pub fn parse(text: &str) -> Result<Self> {
        match infinity_sign(text) {
            Some(negative) => Ok(Self::Infinite { negative }),
            None => parse_number(text).map(Self::Finite),
        }
    }

    pub fn as_ref(&self) -> Extended<&Rational> {
        match self {
            Self::Finite(value) => Extended::Finite(value),
            &Self::Infinite { negative } => Extended::Infinite { negative },
        }
    }
}

impl<'a> Extended<&'a Rational> {
    /// An end of an interval, of which none is an infinity.
    pub fn end(value: Option<&'a Rational>, negative: bool) -> Self {
        value.map_or(Self::Infinite { negative }, Self::Finite)
    }

    pub fn text(self) -> String {
        match self {
            Self::Finite(value) => value.to_string(),
            Self::Infinite { negative } => if negative { "-inf" } else { "inf" }.into(),
        }
    }
}
