//! The problem as the user states it, and how to read it back.

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::Rational;

use super::caps::check_index;
use crate::error::{Error, Result};
use crate::number::{Interval, SparseVec};

/// Whether the objective is minimised or maximised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// Minimise a convex objective.
    #[default]
    Minimize,
    /// Maximise a concave objective.
    Maximize,
}

impl Sense {
    /// Turns a value in this sense into one to minimise, or back.
    pub(crate) fn orient(self, value: Rational) -> Rational {
        if self == Self::Maximize { -value } else { value }
    }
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
///
/// A call that fails leaves the problem as it was. A problem holds at most 2,000,000 variables, as many
/// rows, 20,000,000 nonzeros in its rows and as many in its quadratic; a coefficient, bound or side has at
/// most 2^22 bits in its numerator and in its denominator.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Problem {
    pub(crate) structure: Arc<Structure>,
    pub(crate) bounds: Vec<Interval>,
    pub(crate) sides: Vec<Interval>,
    pub(crate) linear: Vec<Rational>,
    pub(crate) constant: Rational,
    pub(crate) variable_names: Vec<Option<String>>,
    pub(crate) row_names: Vec<Option<String>>,
    /// The nonzeros of all rows, counted as they come so that their cap costs nothing to check.
    pub(crate) row_terms: usize,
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

    /// The bounds of each variable.
    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    /// Whether each variable must be an integer.
    pub fn integrality(&self) -> &[bool] {
        &self.structure.integer
    }

    /// The nonzero terms of a row, by increasing variable.
    pub fn row(&self, row: usize) -> Result<&[(usize, Rational)]> {
        self.check_row(row)?;
        Ok(&self.structure.rows[row])
    }

    /// The sides of each row.
    pub fn sides(&self) -> &[Interval] {
        &self.sides
    }

    /// The coefficient of each variable in the linear part of the objective.
    pub fn costs(&self) -> &[Rational] {
        &self.linear
    }

    /// The constant of the objective.
    pub fn constant(&self) -> &Rational {
        &self.constant
    }

    /// The nonzero terms `value * x_i * x_j` of the objective, with `i <= j`, ordered by `i` and then `j`.
    pub fn quadratic(&self) -> impl ExactSizeIterator<Item = (usize, usize, &Rational)> + Clone {
        self.structure.quadratic.iter().map(|(&(i, j), value)| (i, j, value))
    }

    /// Whether the objective is minimised or maximised.
    pub fn sense(&self) -> Sense {
        self.structure.sense
    }

    /// The name of a variable, if it has one.
    pub fn variable_name(&self, variable: usize) -> Result<Option<&str>> {
        self.check_variable(variable)?;
        Ok(self.variable_names[variable].as_deref())
    }

    /// The name of a row, if it has one.
    pub fn row_name(&self, row: usize) -> Result<Option<&str>> {
        self.check_row(row)?;
        Ok(self.row_names[row].as_deref())
    }

    /// The value of the objective at `point`, feasible or not.
    pub fn evaluate(&self, point: &[Rational]) -> Result<Rational> {
        self.check_point(point)?;
        let mut slopes = self.linear.clone();
        for (i, j, value) in self.quadratic() {
            slopes[i] += Rational::from(value * &point[j]);
        }
        Ok(Rational::from(Rational::dot(slopes.iter().zip(point))) + &self.constant)
    }

    /// Whether `point` satisfies every bound, row and integrality condition.
    pub fn is_feasible(&self, point: &[Rational]) -> Result<bool> {
        self.check_point(point)?;
        let variable_fits = |(j, x): (usize, &Rational)| {
            self.bounds[j].contains(x) && (x.is_integer() || !self.structure.integer[j])
        };
        let row_fits = |(row, sides): (&SparseVec<Rational>, &Interval)| {
            sides.contains(&Rational::dot(row.iter().map(|(j, value)| (value, &point[*j]))).into())
        };
        Ok(point.iter().enumerate().all(variable_fits)
            && self.structure.rows.iter().zip(&self.sides).all(row_fits))
    }

    /// Checks that `point` has one entry per variable.
    pub(crate) fn check_point(&self, point: &[Rational]) -> Result<()> {
        let (entries, variables) = (point.len(), self.num_variables());
        if entries == variables {
            return Ok(());
        }
        Err(Error::Invalid(format!("the point has {entries} entries, but there are {variables} variables")))
    }

    pub(super) fn check_variable(&self, index: usize) -> Result<()> {
        check_index("variable", index, self.num_variables())
    }

    pub(super) fn check_row(&self, index: usize) -> Result<()> {
        check_index("row", index, self.num_rows())
    }

    /// Call this only once a change is certain: it makes a solver forget its work on the problem.
    pub(super) fn structure_mut(&mut self) -> &mut Structure {
        Arc::make_mut(&mut self.structure)
    }
}
