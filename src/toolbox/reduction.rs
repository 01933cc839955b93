//! Reductions to fewer variables that keep the mixed-integer points: Proposition 1, Theorems 1 and 2.

use rug::Rational;

use super::{Set, objective, relaxation};
use crate::error::{Error, Result};
use crate::geometry::{Parametrisation, expose_equalities, minimisers};
use crate::model::caps::check_index;
use crate::model::{Options, Problem, Sense};
use crate::number::{Interval, RatVec};
use crate::qp::{self, Outcome, Qp};
use crate::watch::Watch;

/// A problem in the variables `x'` of a map `x = origin + M x'` of full column rank.
///
/// The map is a bijection between the two sets, and between their mixed-integer points. It keeps the
/// objective's value, so the same `eta` describes both sets.
#[derive(Clone, Debug)]
pub struct Reduction {
    problem: Problem,
    parametrisation: Parametrisation,
}

impl Reduction {
    /// Substitutes the solutions of the equalities of `hull` into `problem`.
    fn new(problem: &Problem, hull: &Qp, watch: &Watch) -> Result<Option<Self>> {
        let Some(parametrisation) = Parametrisation::of_equalities(hull, problem.integrality(), watch)?
        else {
            return Ok(None);
        };
        let (qp, row_factors) = relaxation(problem, objective(problem, &[]), watch)?;
        let (pulled, factors) = parametrisation.map.pull_back(&qp, watch)?;
        let (old, new) = (qp.variables(), pulled.variables());
        let mut reduced = Problem::new();
        for j in 0..new {
            reduced.add_variable(Interval::FREE, j < parametrisation.integers)?;
        }
        let rows = row_factors.into_iter().enumerate().map(|(i, factor)| (old + i, factor));
        let bounds = (0..old).filter(|j| !qp.ranges[*j].is_free()).map(|j| (j, Rational::from(1)));
        for (k, factor) in rows.chain(bounds) {
            watch.check()?;
            let scale = (factor * &factors[k]).recip();
            let terms = pulled.rows[k].iter().map(|(j, v)| (*j, scale.clone() * v));
            reduced.add_row(terms, pulled.ranges[new + k].scaled(&scale))?;
        }
        let (objective, sign) = (pulled.objective, if problem.sense() == Sense::Maximize { -1 } else { 1 });
        let unit: Rational = objective.unit * sign;
        reduced.set_sense(problem.sense());
        reduced.set_constant(objective.constant * sign);
        for (i, (row, cost)) in objective.hessian.iter().zip(&objective.linear).enumerate() {
            watch.check()?;
            reduced.set_cost(i, unit.clone() * cost)?;
            for (j, value) in row.iter().filter(|(j, _)| *j >= i) {
                reduced.add_quadratic(i, *j, (unit.clone() * value) >> u32::from(i == *j))?;
            }
        }
        Ok(Some(Self { problem: reduced, parametrisation }))
    }

    /// The reduced problem. Its variables are free, and the integer ones come first. Its rows are the
    /// original rows in order, followed by a row for each original variable that has a bound.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The image of zero, which is integral at the integer variables.
    pub fn origin(&self) -> &[Rational] {
        &self.parametrisation.map.origin
    }

    /// The nonzero entries of the column of `M` for a reduced variable.
    pub fn column(&self, variable: usize) -> Result<&[(usize, Rational)]> {
        check_index("variable", variable, self.problem.num_variables())?;
        Ok(&self.parametrisation.map.columns[variable])
    }

    /// Maps a point of the reduced problem to the original variables.
    pub fn to_original(&self, point: &[Rational]) -> Result<Vec<Rational>> {
        self.problem.check_point(point)?;
        Ok(self.parametrisation.map.apply(&RatVec::from_rationals(point)).to_rationals())
    }

    /// Maps a point to the reduced variables. It is an error if the point is not in the map's image.
    pub fn to_reduced(&self, point: &[Rational]) -> Result<Vec<Rational>> {
        let (given, size) = (point.len(), self.origin().len());
        if given != size {
            return Err(Error::Invalid(format!("the point has {given} entries for {size} variables")));
        }
        let offset: Vec<_> = point.iter().zip(self.origin()).map(|(x, origin)| x.clone() - origin).collect();
        let offset = RatVec::from_rationals(&offset);
        let reduced: Vec<_> = self.parametrisation.coordinates.iter().map(|row| offset.dot(row)).collect();
        if self.to_original(&reduced)? != point {
            return Err(Error::Invalid("the point is outside the affine subspace of the reduction".into()));
        }
        Ok(reduced)
    }
}

/// Proposition 1: all solutions of the equality rows and fixed variables, or none if no solution is
/// mixed-integer. The other constraints and the objective are carried along.
pub fn solve_equations(problem: &Problem, options: &Options) -> Result<Option<Reduction>> {
    let watch = &options.watch();
    Reduction::new(problem, &relaxation(super::plain(problem)?, objective(problem, &[]), watch)?.0, watch)
}

/// Theorems 1 and 2: reduces a set to a full-dimensional one. None means that it has no mixed-integer
/// point, because it is empty or its affine hull has none; the reduced set may still have none.
pub fn reduce(problem: &Problem, eta: Option<&Rational>, options: &Options) -> Result<Option<Reduction>> {
    let watch = &options.watch();
    let Set { qp, level } = Set::new(problem, eta, watch)?;
    // Above the minimum, the set has the affine hull of its polyhedron; at the minimum, it is one.
    let mut hull = match qp::solve(&qp, &[], watch)? {
        Outcome::Infeasible(_) => return Ok(None),
        Outcome::Optimal(minimum) if minimum.value > level => return Ok(None),
        Outcome::Optimal(minimum) if minimum.value == level => minimisers(&qp, &minimum.point),
        _ => qp,
    };
    expose_equalities(&mut hull, watch)?;
    Reduction::new(problem, &hull, watch)
}
