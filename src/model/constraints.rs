//! Edits of variables and rows.

use std::collections::BTreeMap;

use rug::Rational;

use super::Problem;
use super::caps::{MAX_ROWS, MAX_TERMS, MAX_VARIABLES, check_growth, check_interval, check_number};
use super::problem::Structure;
use crate::error::Result;
use crate::number::{Interval, SparseVec, merge_terms};

fn name_or_none(name: String) -> Option<String> {
    Some(name).filter(|name| !name.is_empty())
}

pub(super) fn retain_unmarked<T>(items: &mut Vec<T>, marked: &[bool]) {
    let mut marks = marked.iter();
    items.retain(|_| marks.next() == Some(&false));
}

/// The same for items that are kept by their index.
fn renumber_unmarked<T>(items: &mut BTreeMap<usize, T>, marked: &[bool]) {
    if !items.is_empty() {
        let kept = (0..marked.len()).filter(|&old| !marked[old]).enumerate();
        *items = kept.filter_map(|(new, old)| Some((new, items.remove(&old)?))).collect();
    }
}

impl Problem {
    /// Adds a variable and returns its index.
    pub fn add_variable(&mut self, bounds: Interval, integer: bool) -> Result<usize> {
        self.check_room_for_variables(1)?;
        check_interval(&bounds)?;
        let Structure { integer: flags, serials, .. } = self.structure_mut();
        flags.push(integer);
        serials.variables.push(serials.counts[0]);
        serials.counts[0] += 1;
        self.priorities.push(0);
        self.bounds.push(bounds);
        self.linear.push(Rational::new());
        self.variable_names.push(None);
        Ok(self.bounds.len() - 1)
    }

    /// Adds a row and returns its index. Repeated variables add up.
    pub fn add_row<V: Into<Rational>>(
        &mut self,
        terms: impl IntoIterator<Item = (usize, V)>,
        sides: Interval,
    ) -> Result<usize> {
        let terms = self.linear_form(terms)?;
        self.check_room_for_rows(1, terms.len())?;
        check_interval(&sides)?;
        self.push_row(terms, sides);
        Ok(self.sides.len() - 1)
    }

    /// Adds all of the rows or none.
    pub(crate) fn add_rows(
        &mut self,
        rows: impl Iterator<Item = (SparseVec<Rational>, Interval)>,
    ) -> Result<()> {
        let checked = |(terms, sides)| {
            check_interval(&sides)?;
            Ok((self.linear_form::<Rational>(terms)?, sides))
        };
        let rows = rows.map(checked).collect::<Result<Vec<_>>>()?;
        self.check_room_for_rows(rows.len(), rows.iter().map(|(terms, _)| terms.len()).sum())?;
        rows.into_iter().for_each(|(terms, sides)| self.push_row(terms, sides));
        Ok(())
    }

    /// Removes rows, given in any order and with any repeats. The rest keep their order and move up.
    pub fn remove_rows(&mut self, rows: &[usize]) -> Result<()> {
        rows.iter().try_for_each(|&row| self.check_row(row))?;
        if rows.is_empty() {
            return Ok(());
        }
        let mut removed = vec![false; self.num_rows()];
        rows.iter().for_each(|&row| removed[row] = true);
        retain_unmarked(&mut self.structure_mut().rows, &removed);
        retain_unmarked(&mut self.structure_mut().serials.rows, &removed);
        retain_unmarked(&mut self.sides, &removed);
        retain_unmarked(&mut self.row_names, &removed);
        renumber_unmarked(&mut self.structure_mut().indicators, &removed);
        renumber_unmarked(&mut self.structure_mut().row_products, &removed);
        self.count_row_terms();
        Ok(())
    }

    pub(super) fn count_row_terms(&mut self) {
        let products = self.structure.row_products.values().map(BTreeMap::len);
        let members = self.sos().iter().map(|set| set.variables.len());
        self.row_terms = self.structure.rows.iter().map(Vec::len).chain(products).chain(members).sum();
    }

    /// Replaces the bounds of a variable. Bounds that cross make the problem infeasible.
    pub fn set_bounds(&mut self, variable: usize, bounds: Interval) -> Result<()> {
        self.check_variable(variable)?;
        check_interval(&bounds)?;
        self.bounds[variable] = bounds;
        Ok(())
    }

    /// Replaces the sides of a row. Sides that cross make the problem infeasible.
    pub fn set_sides(&mut self, row: usize, sides: Interval) -> Result<()> {
        self.check_row(row)?;
        check_interval(&sides)?;
        self.sides[row] = sides;
        Ok(())
    }

    /// Makes a variable an integer, or continuous.
    pub fn set_integrality(&mut self, variable: usize, integer: bool) -> Result<()> {
        self.check_variable(variable)?;
        if self.structure.integer[variable] != integer {
            self.structure_mut().integer[variable] = integer;
        }
        Ok(())
    }

    /// Sets the branching priority of a variable, which is 0 at first. Of the integers that are fractional at a node, one with the
    /// highest is branched on. Enumeration and the Lenstra recursion choose their own order.
    pub fn set_priority(&mut self, variable: usize, priority: i32) -> Result<()> {
        self.check_variable(variable).map(|()| self.priorities[variable] = priority)
    }

    /// Names a variable. The empty name removes it.
    pub fn set_variable_name(&mut self, variable: usize, name: impl Into<String>) -> Result<()> {
        self.check_variable(variable)?;
        self.variable_names[variable] = name_or_none(name.into());
        Ok(())
    }

    /// Names a row. The empty name removes it.
    pub fn set_row_name(&mut self, row: usize, name: impl Into<String>) -> Result<()> {
        self.check_row(row)?;
        self.row_names[row] = name_or_none(name.into());
        Ok(())
    }

    pub(crate) fn check_room_for_variables(&self, variables: usize) -> Result<()> {
        check_growth("variables", self.num_variables(), variables, MAX_VARIABLES)
    }

    pub(crate) fn check_room_for_rows(&self, rows: usize, terms: usize) -> Result<()> {
        check_growth("rows", self.num_rows() + self.sos().len(), rows, MAX_ROWS)?;
        check_growth("nonzeros in rows", self.row_terms, terms, MAX_TERMS)
    }

    /// Checked terms, sorted and without repeats or zeros.
    pub(super) fn linear_form<V: Into<Rational>>(
        &self,
        terms: impl IntoIterator<Item = (usize, V)>,
    ) -> Result<SparseVec<Rational>> {
        let mut terms: SparseVec<Rational> = terms.into_iter().map(|(j, value)| (j, value.into())).collect();
        terms.iter().try_for_each(|(j, value)| self.check_variable(*j).and_then(|()| check_number(value)))?;
        merge_terms(&mut terms);
        Ok(terms)
    }

    fn push_row(&mut self, terms: SparseVec<Rational>, sides: Interval) {
        self.row_terms += terms.len();
        let Structure { rows, serials, .. } = self.structure_mut();
        rows.push(terms);
        serials.rows.push(serials.counts[1]);
        serials.counts[1] += 1;
        self.sides.push(sides);
        self.row_names.push(None);
    }
}
