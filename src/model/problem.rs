//! The problem as the user states it, and how to read it back.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rug::Rational;

use super::caps::check_index;
use super::{Indicator, Sos};
use crate::error::{Error, Result};
use crate::number::{Interval, SparseVec, dot, quoted};

/// The nonzero coefficient of `x_i * x_j`, for `i <= j`.
pub(crate) type Products = BTreeMap<(usize, usize), Rational>;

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
    /// Shared in turn, since methods that add rows or variables leave it alone.
    pub quadratic: Arc<Products>,
    pub sense: Sense,
    pub semicontinuous: BTreeSet<usize>,
    /// By row, for those that have any.
    pub indicators: BTreeMap<usize, Indicator>,
    pub row_products: BTreeMap<usize, Products>,
    pub sets: Vec<Sos>,
    pub serials: Serials,
}

/// An increasing number for each variable and each row, by which a solver knows them again after removals. They are no part
/// of what the problem says, so all are equal.
#[derive(Clone, Debug, Default)]
pub(crate) struct Serials {
    pub variables: Vec<u64>,
    pub rows: Vec<u64>,
    /// How many of each have been given out.
    pub counts: [u64; 2],
}

impl PartialEq for Serials {
    fn eq(&self, _: &Self) -> bool {
        true
    }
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
    pub(crate) priorities: Vec<i32>,
    pub(crate) variable_names: Vec<Option<String>>,
    pub(crate) row_names: Vec<Option<String>>,
    /// The nonzeros of all rows and sets, counted as they come so that their cap costs nothing to check.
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

    /// The branching priority of each variable.
    pub fn priorities(&self) -> &[i32] {
        &self.priorities
    }

    /// The nonzero linear terms of a row, by increasing variable.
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
        Ok(quadratic_value(self.linear.clone(), &self.structure.quadratic, point) + &self.constant)
    }

    /// Whether `point` satisfies every bound, row, integrality condition and special ordered set.
    pub fn is_feasible(&self, point: &[Rational]) -> Result<bool> {
        self.check_point(point)?;
        Ok(point.iter().zip(self.integrality()).all(|(x, integer)| x.is_integer() || !integer)
            && self.sos().iter().all(|set| set.is_met(point))
            && (0..point.len() + self.num_rows()).all(|constraint| self.meets(constraint, point)))
    }

    /// Whether `point` satisfies the bounds of a variable, or the row that is numbered after the variables.
    pub(crate) fn meets(&self, constraint: usize, point: &[Rational]) -> bool {
        self.is_exempt(constraint, point)
            || match constraint.checked_sub(self.num_variables()) {
                Some(row) => self.sides[row].contains(&self.activity(row, point)),
                None => self.bounds[constraint].contains(&point[constraint]),
            }
    }

    /// The value of a row at `point`.
    pub(crate) fn activity(&self, row: usize, point: &[Rational]) -> Rational {
        let linear = dot(&self.structure.rows[row], point);
        match self.structure.row_products.get(&row) {
            Some(products) => linear + quadratic_value(vec![Rational::new(); point.len()], products, point),
            None => linear,
        }
    }

    /// Whether its only constraints are bounds, linear rows and integrality, as for the convex core.
    pub(crate) fn is_plain(&self) -> bool {
        !self.has_disjunctions() && self.structure.row_products.is_empty()
    }

    /// Refuses a problem that is not plain, with a `consequence` such as "the toolbox cannot take it".
    pub(crate) fn require_plain(&self, consequence: &str) -> Result<()> {
        self.require_linear_rows(consequence)?;
        let structure = &self.structure;
        let feature = if let Some(&row) = structure.indicators.keys().next() {
            format!("{} has an indicator", self.row_phrase(row))
        } else if let Some(&variable) = structure.semicontinuous.first() {
            format!("{} is semi-continuous", self.variable_phrase(variable))
        } else if !structure.sets.is_empty() {
            "the model has a special ordered set (SOS)".into()
        } else {
            return Ok(());
        };
        Err(Error::Invalid(format!("{feature}, so {consequence}")))
    }

    /// The same for a problem with a quadratic row.
    pub(crate) fn require_linear_rows(&self, consequence: &str) -> Result<()> {
        let refusal = |row: usize| {
            Err(Error::Invalid(format!("{} is quadratic, so {consequence}", self.row_phrase(row))))
        };
        self.quadratic_rows().next().map_or(Ok(()), refusal)
    }

    /// Refuses an indicator that is no 0-1 variable.
    pub(crate) fn check_indicators(&self) -> Result<()> {
        match self.structure.indicators.iter().find(|(_, indicator)| !self.is_zero_one(indicator.variable)) {
            Some((&row, indicator)) => Err(Error::Invalid(format!(
                "{} is the indicator of {}, so it must be an integer with bounds within 0 and 1",
                self.variable_phrase(indicator.variable),
                self.row_phrase(row)
            ))),
            None => Ok(()),
        }
    }

    /// How a message names a variable.
    pub(crate) fn variable_phrase(&self, variable: usize) -> String {
        let name = self.variable_names[variable].as_deref();
        format!("variable {}", name.map_or_else(|| variable.to_string(), quoted))
    }

    pub(crate) fn row_phrase(&self, row: usize) -> String {
        format!("row {}", self.row_names[row].as_deref().map_or_else(|| row.to_string(), quoted))
    }

    /// Checks that `point` has one entry per variable.
    pub(crate) fn check_point(&self, point: &[Rational]) -> Result<()> {
        check_length(point, self.num_variables())
    }

    pub(super) fn check_variable(&self, index: usize) -> Result<()> {
        check_index("variable", index, self.num_variables())
    }

    pub(super) fn check_row(&self, index: usize) -> Result<()> {
        check_index("row", index, self.num_rows())
    }

    /// Call this only once a change is certain: a solver must then compare the matrices.
    pub(crate) fn structure_mut(&mut self) -> &mut Structure {
        Arc::make_mut(&mut self.structure)
    }
}

pub(super) fn check_length(point: &[Rational], variables: usize) -> Result<()> {
    if point.len() == variables {
        return Ok(());
    }
    Err(Error::Invalid(format!("the point has {} entries, but there are {variables} variables", point.len())))
}

/// The sum of the `products` and of the linear terms with these `slopes`.
fn quadratic_value(mut slopes: Vec<Rational>, products: &Products, point: &[Rational]) -> Rational {
    for (&(i, j), value) in products {
        slopes[i] += Rational::from(value * &point[j]);
    }
    Rational::dot(slopes.iter().zip(point)).into()
}
