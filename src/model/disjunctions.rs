//! Semi-continuous variables, indicator rows and special ordered sets.

use std::borrow::Cow;

use rug::Rational;

use super::Problem;
use super::caps::check_index;
use super::constraints::retain_unmarked;
use crate::error::{Error, Result};
use crate::number::Interval;

/// The condition under which a row must hold: that a 0-1 variable has a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Indicator {
    /// An integer variable with bounds within 0 and 1.
    pub variable: usize,
    /// True for 1, false for 0.
    pub value: bool,
}

impl Indicator {
    pub(crate) fn is_set(self, point: &[Rational]) -> bool {
        point[self.variable] == u8::from(self.value)
    }
}

/// How many members of a special ordered set may be nonzero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SosType {
    /// At most one.
    One,
    /// At most two, which are neighbours.
    Two,
}

/// A special ordered set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sos {
    /// SOS1 or SOS2.
    pub kind: SosType,
    /// The members, in their order.
    pub variables: Vec<usize>,
}

impl Sos {
    pub(crate) fn is_met(&self, point: &[Rational]) -> bool {
        let mut members = self.variables.iter().skip_while(|j| point[**j].is_zero());
        members.nth(usize::from(self.kind == SosType::Two));
        members.all(|j| point[*j].is_zero())
    }
}

impl Problem {
    /// Lets a variable be zero as well as within its bounds, or takes that back. An integer becomes semi-integer.
    pub fn set_semicontinuous(&mut self, variable: usize, is_semicontinuous: bool) -> Result<()> {
        if self.is_semicontinuous(variable)? != is_semicontinuous {
            let variables = &mut self.structure_mut().semicontinuous;
            _ = if is_semicontinuous { variables.insert(variable) } else { variables.remove(&variable) };
        }
        Ok(())
    }

    /// Whether a variable may be zero whatever its bounds.
    pub fn is_semicontinuous(&self, variable: usize) -> Result<bool> {
        self.check_variable(variable)?;
        Ok(self.structure.semicontinuous.contains(&variable))
    }

    /// Makes a row hold only under a condition, or with none always. A solve refuses a variable that is not 0-1 by then.
    pub fn set_indicator(&mut self, row: usize, indicator: Option<Indicator>) -> Result<()> {
        indicator.iter().try_for_each(|indicator| self.check_variable(indicator.variable))?;
        if self.indicator(row)? != indicator {
            let indicators = &mut self.structure_mut().indicators;
            match indicator {
                Some(indicator) => indicators.insert(row, indicator),
                None => indicators.remove(&row),
            };
        }
        Ok(())
    }

    /// The condition of a row, if it has one.
    pub fn indicator(&self, row: usize) -> Result<Option<Indicator>> {
        self.check_row(row)?;
        Ok(self.structure.indicators.get(&row).copied())
    }

    /// Adds a special ordered set of distinct variables, in their order, and returns its index.
    pub fn add_sos(&mut self, kind: SosType, variables: &[usize]) -> Result<usize> {
        variables.iter().try_for_each(|&j| self.check_variable(j))?;
        self.check_room_for_rows(1, variables.len())?;
        let mut sorted = variables.to_vec();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            let variable = self.variable_phrase(pair[0]);
            return Err(Error::Invalid(format!("{variable} is twice in one special ordered set")));
        }
        self.row_terms += variables.len();
        self.structure_mut().sets.push(Sos { kind, variables: variables.to_vec() });
        Ok(self.sos().len() - 1)
    }

    /// Removes special ordered sets, given in any order and with any repeats. The rest keep their order and move up.
    pub fn remove_sos(&mut self, sets: &[usize]) -> Result<()> {
        sets.iter().try_for_each(|&set| check_index("set", set, self.sos().len()))?;
        if !sets.is_empty() {
            let mut removed = vec![false; self.sos().len()];
            sets.iter().for_each(|&set| removed[set] = true);
            retain_unmarked(&mut self.structure_mut().sets, &removed);
            self.count_row_terms();
        }
        Ok(())
    }

    /// The special ordered sets.
    pub fn sos(&self) -> &[Sos] {
        &self.structure.sets
    }

    pub(crate) fn has_disjunctions(&self) -> bool {
        let structure = &self.structure;
        !(structure.semicontinuous.is_empty() && structure.indicators.is_empty() && structure.sets.is_empty())
    }

    /// Whether `point` need not be within the range of a constraint: a semi-continuous variable is zero, or an indicator not set.
    pub(crate) fn is_exempt(&self, constraint: usize, point: &[Rational]) -> bool {
        match constraint.checked_sub(self.num_variables()) {
            Some(row) => {
                self.structure.indicators.get(&row).is_some_and(|indicator| !indicator.is_set(point))
            }
            None => point[constraint].is_zero() && self.structure.semicontinuous.contains(&constraint),
        }
    }

    /// The range that a variable, or the linear terms of a row, keep to at every feasible point.
    pub(crate) fn relaxed_range(&self, constraint: usize) -> Cow<'_, Interval> {
        let (structure, range) = (&self.structure, self.range(constraint));
        match constraint.checked_sub(self.num_variables()) {
            Some(row)
                if structure.indicators.contains_key(&row) || structure.row_products.contains_key(&row) =>
            {
                Cow::Owned(Interval::FREE)
            }
            None if structure.semicontinuous.contains(&constraint) => {
                Cow::Owned(range.hull(&Interval::exactly(0)))
            }
            _ => Cow::Borrowed(range),
        }
    }

    /// Whether a variable is an integer that can only be 0 or 1.
    pub(crate) fn is_zero_one(&self, variable: usize) -> bool {
        let Interval { lower, upper } = &*self.relaxed_range(variable);
        self.integrality()[variable]
            && lower.as_ref().is_some_and(|lower| *lower > -1)
            && upper.as_ref().is_some_and(|upper| *upper < 2)
    }
}
