//! The problem as the user states it.

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::Rational;

use crate::error::{Error, Result};
use crate::number::{Interval, SparseVec, merge_terms};

/// Whether the objective is minimised or maximised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// Minimise a convex objective.
    #[default]
    Minimize,
    /// Maximise a concave objective.
    Maximize,
}

/// The part of a problem that factorisations and lattice bases depend on. It is shared and copied on
/// write, so a solver can tell by its address that only bounds, sides or costs have changed.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Structure {
    pub integer: Vec<bool>,
    pub rows: Vec<SparseVec<Rational>>,
    /// The nonzero coefficient of `x_i * x_j`, for `i <= j`.
    pub quadratic: BTreeMap<(usize, usize), Rational>,
    pub sense: Sense,
}

/// A mixed-integer quadratic program with rational data.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Problem {
    pub(crate) structure: Arc<Structure>,
    pub(crate) bounds: Vec<Interval>,
    pub(crate) sides: Vec<Interval>,
    pub(crate) linear: Vec<Rational>,
    pub(crate) constant: Rational,
    pub(crate) variable_names: Vec<Option<String>>,
    pub(crate) row_names: Vec<Option<String>>,
}

fn check_index(kind: &'static str, index: usize, count: usize) -> Result<()> {
    if index < count { Ok(()) } else { Err(Error::Index { kind, index, count }) }
}

impl Problem {
    /// A problem with no variables and no rows that minimises zero.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of variables.
    pub fn num_variables(&self) -> usize {
        self.bounds.len()
    }

    /// The number of rows.
    pub fn num_rows(&self) -> usize {
        self.sides.len()
    }

    fn check_variable(&self, index: usize) -> Result<()> {
        check_index("variable", index, self.num_variables())
    }

    fn structure_mut(&mut self) -> &mut Structure {
        Arc::make_mut(&mut self.structure)
    }

    /// Adds a variable and returns its index.
    pub fn add_variable(&mut self, bounds: Interval, integer: bool) -> Result<usize> {
        self.structure_mut().integer.push(integer);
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
        let mut terms: SparseVec<Rational> = terms.into_iter().map(|(j, v)| (j, v.into())).collect();
        terms.iter().try_for_each(|(j, _)| self.check_variable(*j))?;
        merge_terms(&mut terms);
        self.structure_mut().rows.push(terms);
        self.sides.push(sides);
        self.row_names.push(None);
        Ok(self.sides.len() - 1)
    }

    /// Replaces the bounds of a variable.
    pub fn set_bounds(&mut self, variable: usize, bounds: Interval) -> Result<()> {
        self.check_variable(variable)?;
        self.bounds[variable] = bounds;
        Ok(())
    }

    /// Sets the coefficient of a variable in the linear part of the objective.
    pub fn set_cost(&mut self, variable: usize, cost: impl Into<Rational>) -> Result<()> {
        self.check_variable(variable)?;
        self.linear[variable] = cost.into();
        Ok(())
    }

    /// Sets the constant of the objective.
    pub fn set_constant(&mut self, constant: impl Into<Rational>) {
        self.constant = constant.into();
    }

    /// Chooses between minimising and maximising.
    pub fn set_sense(&mut self, sense: Sense) {
        self.structure_mut().sense = sense;
    }

    /// Adds `value * x_i * x_j` to the objective: no hidden half, no triangle rule.
    pub fn add_quadratic(&mut self, i: usize, j: usize, value: impl Into<Rational>) -> Result<()> {
        self.check_variable(i)?;
        self.check_variable(j)?;
        let key = (i.min(j), i.max(j));
        let quadratic = &mut self.structure_mut().quadratic;
        let sum = quadratic.entry(key).or_default();
        *sum += value.into();
        if sum.is_zero() {
            quadratic.remove(&key);
        }
        Ok(())
    }
}
