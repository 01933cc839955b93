//! Bounds and right-hand sides, where a large number may stand for infinity.

use rug::{Integer, Rational};

use crate::number::{Interval, Numeral};

/// How a bound constrains what stands on its left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

impl Relation {
    /// The relation with its two sides exchanged.
    pub fn reversed(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }

    /// Whether moving a bound of this sign away from zero would allow more.
    pub fn is_loosened_by(self, negative: bool) -> bool {
        self == if negative { Self::AtLeast } else { Self::AtMost }
    }

    /// Puts `bound` at the ends of `interval` that the relation speaks of.
    pub fn set(self, interval: &mut Interval, bound: Option<Rational>) {
        match self {
            Self::AtMost => interval.upper = bound,
            Self::AtLeast => interval.lower = bound,
            Self::Equal => *interval = Interval { lower: bound.clone(), upper: bound },
        }
    }
}

/// A bound as the file spells it.
#[derive(Clone, Copy)]
pub(super) enum SpelledBound<'a> {
    Infinite { negative: bool },
    Number(Numeral<'a>),
}

/// Whether floating-point solvers take a bound of this size for infinity.
pub(super) fn is_huge(value: &Rational) -> bool {
    value.numer().significant_bits() > 64 && *value.as_abs() >= 10u128.pow(20)
}

pub(super) fn is_power_of_ten(value: &Rational) -> bool {
    let is_power = |twos| value.numer().cmp_abs(&Integer::u_pow_u(10, twos).into()).is_eq();
    value.is_integer() && value.numer().find_one(0).is_some_and(is_power)
}
