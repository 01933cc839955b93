//! The model while a reader gathers it, with names still borrowed from the text.

use std::collections::HashMap;

use rug::{Integer, Rational};

use super::bound::{Relation, SpelledBound, is_huge, is_power_of_ten};
use super::budget::Budget;
use super::outline;
use super::refusal::{at_line, refuse};
use super::warnings::Warnings;
use crate::error::Result;
use crate::model::{Indicator, Problem, Products, Sense, SosType};
use crate::number::{Interval, SparseVec};

/// To CPLEX a user cut is a hint that the rows already imply, and that it need not enforce.
pub(super) const USER_CUT: &str = "is a user cut, which is no part of the model, and is dropped";

pub(super) struct Column<'a> {
    pub name: &'a str,
    /// The last line that declared the column or changed its bounds.
    pub line: usize,
    pub bounds: Interval,
    pub integer: bool,
    pub is_semicontinuous: bool,
    pub cost: Rational,
}

#[derive(Default)]
pub(super) struct Row<'a> {
    /// Empty if the row has none.
    pub name: &'a str,
    pub line: usize,
    pub terms: SparseVec<Rational>,
    pub products: Products,
    pub sides: Interval,
    pub indicator: Option<Indicator>,
}

/// A special ordered set.
pub(super) struct Set {
    kind: SosType,
    line: usize,
    /// Each with its weight, if the file gives one.
    members: Vec<(Option<Rational>, usize)>,
}

pub(super) fn sos_type(word: &str) -> Option<SosType> {
    let types = [("S1", SosType::One), ("S2", SosType::Two)];
    types.into_iter().find(|(name, _)| word.eq_ignore_ascii_case(name)).map(|(_, kind)| kind)
}

impl Set {
    /// The weights only give the order, which only an SOS2 depends on.
    fn add_to(mut self, problem: &mut Problem) -> Result<()> {
        self.members.sort_by(|a, b| a.0.cmp(&b.0));
        let is_unclear = |pair: &[(Option<Rational>, usize)]| {
            pair[1].0.is_some() && (pair[0].0.is_none() || pair[0].0 == pair[1].0)
        };
        if self.kind == SosType::Two && self.members.windows(2).any(is_unclear) {
            refuse!("the members of an SOS2 need distinct weights, which give their order");
        }
        problem
            .add_sos(self.kind, &self.members.iter().map(|(_, column)| *column).collect::<Vec<_>>())
            .map(drop)
    }
}

#[derive(Default)]
pub(super) struct Draft<'a> {
    pub sense: Sense,
    pub constant: Rational,
    pub columns: Vec<Column<'a>>,
    pub rows: Vec<Row<'a>>,
    pub quadratic: Products,
    pub sets: Vec<Set>,
    pub budget: Budget,
    pub warnings: Warnings,
    column_indices: HashMap<&'a str, usize>,
}

impl<'a> Draft<'a> {
    pub fn find_column(&self, name: &str) -> Option<usize> {
        self.column_indices.get(name).copied()
    }

    /// Adds a continuous column, at least zero, under a name that no other has.
    pub fn add_column(&mut self, name: &'a str, line: usize) -> Result<usize> {
        self.budget.item(name)?;
        self.column_indices.insert(name, self.columns.len());
        let bounds = Interval::at_least(0);
        self.columns.push(Column {
            name,
            line,
            bounds,
            integer: false,
            is_semicontinuous: false,
            cost: Rational::new(),
        });
        Ok(self.columns.len() - 1)
    }

    pub fn add_row(&mut self, row: Row<'a>) -> Result<usize> {
        self.budget.item(row.name)?;
        self.rows.push(row);
        Ok(self.rows.len() - 1)
    }

    pub fn open_set(&mut self, kind: SosType, line: usize) -> Result<()> {
        self.sets.push(Set { kind, line, members: Vec::new() });
        self.budget.item("")
    }

    /// Adds a member to the last set.
    pub fn add_member(&mut self, column: usize, weight: Option<Rational>) -> Result<()> {
        self.sets.last_mut().expect("a set is open").members.push((weight, column));
        self.budget.term()
    }

    /// The value of a bound that stands on the right of `relation`, or none for no bound.
    pub fn bound(
        &mut self,
        bound: SpelledBound,
        relation: Relation,
        line: usize,
    ) -> Result<Option<Rational>> {
        let numeral = match bound {
            SpelledBound::Infinite { negative } if relation.is_loosened_by(negative) => return Ok(None),
            SpelledBound::Infinite { .. } => refuse!("no value can meet an infinite limit of this sign"),
            SpelledBound::Number(numeral) => numeral,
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

    /// The problem and the warnings. If the file says that it is `coded`, undoes what the writer did
    /// to keep it ordinary.
    pub fn finish(self, coded: bool) -> Result<(Problem, Vec<String>)> {
        let Self { sense, constant, columns, rows, quadratic, sets, mut warnings, column_indices, .. } = self;
        drop(column_indices);
        let name_of = |label: &str| if coded { outline::decode(label) } else { label.into() };
        let mut problem = Problem::new();
        problem.set_sense(sense);
        problem.set_constant(constant);
        for Column { name, line, bounds, integer, is_semicontinuous, cost } in columns {
            if has_no_value(&bounds, integer) && is_semicontinuous {
                warnings.add(line, name, "is semi-continuous with crossed bounds, so it can only be 0");
            } else if has_no_value(&bounds, integer) {
                warnings.add(
                    line,
                    name,
                    "has crossed bounds that no value meets, so the model is infeasible",
                );
            }
            let index = problem.add_variable(bounds, integer)?;
            problem.set_cost(index, cost)?;
            problem.set_semicontinuous(index, is_semicontinuous)?;
            problem.set_variable_name(index, name_of(name))?;
        }
        let mut rows = rows.into_iter().peekable();
        while let Some(mut row) = rows.next() {
            let is_upper_half = |next: &Row| {
                next.name == outline::upper_half_label(problem.num_rows())
                    && (&next.terms, &next.products, next.indicator)
                        == (&row.terms, &row.products, row.indicator)
            };
            if let Some(half) = rows.next_if(|next| coded && is_upper_half(next)) {
                row.sides.intersect(&half.sides);
            }
            if row.sides.is_empty() && row.indicator.is_none() {
                warnings.add(row.line, row.name, "is a row with crossed sides, so the model is infeasible");
            }
            let index = problem.add_row(row.terms, row.sides)?;
            problem.set_row_name(index, name_of(row.name))?;
            problem.set_indicator(index, row.indicator)?;
            problem.set_row_quadratic(index, triplets(row.products))?;
        }
        problem.set_quadratic(triplets(quadratic))?;
        for set in sets {
            let line = set.line;
            set.add_to(&mut problem).map_err(|error| at_line(error, line))?;
        }
        Ok((problem, warnings.into_messages()))
    }
}

fn triplets(products: Products) -> impl Iterator<Item = (usize, usize, Rational)> {
    products.into_iter().map(|((i, j), value)| (i, j, value))
}

fn has_no_value(bounds: &Interval, integer: bool) -> bool {
    match (&bounds.lower, &bounds.upper) {
        (Some(lower), Some(upper)) if integer => Rational::from(lower.ceil_ref()) > *upper,
        _ => bounds.is_empty(),
    }
}
