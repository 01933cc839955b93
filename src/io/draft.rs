//! The model while a reader gathers it, with names still borrowed from the text.

use std::collections::{BTreeMap, HashMap};

use rug::{Integer, Rational};

use super::bound::{Relation, SpelledBound, is_huge, is_power_of_ten};
use super::budget::Budget;
use super::outline;
use super::refusal::refuse;
use super::warnings::Warnings;
use crate::error::Result;
use crate::model::{Problem, Sense};
use crate::number::{Interval, SparseVec};

/// To CPLEX a user cut is a hint that the rows already imply, and that it need not enforce.
pub(super) const USER_CUT: &str = "is a user cut, which is no part of the model, and is dropped";

pub(super) struct Column<'a> {
    pub name: &'a str,
    /// The last line that declared the column or changed its bounds.
    pub line: usize,
    pub bounds: Interval,
    pub integer: bool,
    pub cost: Rational,
}

pub(super) struct Row<'a> {
    /// Empty if the row has none.
    pub name: &'a str,
    pub line: usize,
    pub terms: SparseVec<Rational>,
    pub sides: Interval,
}

#[derive(Default)]
pub(super) struct Draft<'a> {
    pub sense: Sense,
    pub constant: Rational,
    pub columns: Vec<Column<'a>>,
    pub rows: Vec<Row<'a>>,
    /// The coefficient of `x_i * x_j`, for `i <= j`.
    pub quadratic: BTreeMap<(usize, usize), Rational>,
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
        self.columns.push(Column { name, line, bounds, integer: false, cost: Rational::new() });
        Ok(self.columns.len() - 1)
    }

    pub fn add_row(&mut self, row: Row<'a>) -> Result<usize> {
        self.budget.item(row.name)?;
        self.rows.push(row);
        Ok(self.rows.len() - 1)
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
        let Self { sense, constant, columns, rows, quadratic, mut warnings, column_indices, .. } = self;
        drop(column_indices);
        let name_of = |label: &str| if coded { outline::decode(label) } else { label.into() };
        let mut problem = Problem::new();
        problem.set_sense(sense);
        problem.set_constant(constant);
        for Column { name, line, bounds, integer, cost } in columns {
            if has_no_value(&bounds, integer) {
                warnings.add(
                    line,
                    name,
                    "has crossed bounds that no value meets, so the model is infeasible",
                );
            }
            let index = problem.add_variable(bounds, integer)?;
            problem.set_cost(index, cost)?;
            problem.set_variable_name(index, name_of(name))?;
        }
        let mut rows = rows.into_iter().peekable();
        while let Some(mut row) = rows.next() {
            let is_upper_half = |next: &Row| {
                next.name == outline::upper_half_label(problem.num_rows()) && next.terms == row.terms
            };
            if let Some(half) = rows.next_if(|next| coded && is_upper_half(next)) {
                row.sides.intersect(&half.sides);
            }
            if row.sides.is_empty() {
                warnings.add(row.line, row.name, "is a row with crossed sides, so the model is infeasible");
            }
            let index = problem.add_row(row.terms, row.sides)?;
            problem.set_row_name(index, name_of(row.name))?;
        }
        problem.set_quadratic(quadratic.into_iter().map(|((i, j), value)| (i, j, value)))?;
        Ok((problem, warnings.into_messages()))
    }
}

fn has_no_value(bounds: &Interval, integer: bool) -> bool {
    match (&bounds.lower, &bounds.upper) {
        (Some(lower), Some(upper)) if integer => Rational::from(lower.ceil_ref()) > *upper,
        _ => bounds.is_empty(),
    }
}
