//! Bounds and right-hand sides, where a large number may stand for infinity.

use rug::{Integer, Rational};

use super::refuse;
use crate::error::Result;
use crate::number::{Interval, Numeral};

/// How a limit constrains what stands on its left.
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

    /// Whether moving a limit of this sign away from zero would allow more.
    fn is_loosened_by(self, negative: bool) -> bool {
        self == if negative { Self::AtLeast } else { Self::AtMost }
    }

    /// Puts `limit` at the ends of `interval` that the relation speaks of.
    pub fn set(self, interval: &mut Interval, limit: Option<Rational>) {
        match self {
            Self::AtMost => interval.upper = limit,
            Self::AtLeast => interval.lower = limit,
            Self::Equal => *interval = Interval { lower: limit.clone(), upper: limit },
        }
    }
}

/// A limit as the file spells it.
#[derive(Clone, Copy)]
pub(super) enum Limit<'a> {
    Infinite { negative: bool },
    Number(Numeral<'a>),
}

/// Whether floating-point solvers take a limit of this size for infinity.
pub(super) fn is_huge(value: &Rational) -> bool {
    value.numer().significant_bits() > 64 && *value.as_abs() >= 10u128.pow(20)
}

fn is_power_of_ten(value: &Rational) -> bool {
    let is_power = |twos| value.numer().cmp_abs(&Integer::u_pow_u(10, twos).into()).is_eq();
    value.is_integer() && value.numer().find_one(0).is_some_and(is_power)
}

impl super::draft::Draft<'_> {
    /// The value of a limit that stands on the right of `relation`, or none for no limit.
    pub fn limit(&mut self, limit: Limit, relation: Relation, line: usize) -> Result<Option<Rational>> {
        let numeral = match limit {
            Limit::Infinite { negative } if relation.is_loosened_by(negative) => return Ok(None),
            Limit::Infinite { .. } => refuse!("no value can meet an infinite limit of this sign"),
            Limit::Number(numeral) => numeral,
        };
        let value = self.budget.value(&numeral)?;
        if is_huge(&value) && !numeral.is_fraction() {
            let is_vast =
                || numeral.has_exponent() && *value.as_abs() >= Integer::from(Integer::u_pow_u(10, 300));
            if relation.is_loosened_by(numeral.negative) && (is_power_of_ten(&value) || is_vast()) {
                return Ok(None);
            }
            self.warnings.add(
                line,
                numeral.text,
                "stays a finite limit, though other solvers take it for infinity",
            );
        }
        if relation == Relation::Equal {
            self.budget.copy(&value)?;
        }
        Ok(Some(value))
    }
}
