//! A linear objective `c'x` over the paper's convex quadratic set: linear rows, integrality and one row `q(x) <= r`.
//!
//! Whether some point has `c'x <= level` is one MIQP, the least `q` at that level (Proposition 4). The [`search`] asks that
//! for a few levels. With the integers of an answer fixed, [`continuous`] finds the best level that they allow.

mod continuous;
mod interpolation;
mod search;

use std::sync::Arc;

use rug::Rational;

use self::search::LevelSearch;
use super::compile::{Curvature, brief, compile, named_direction};
use super::subproblem::with_objective;
use crate::error::{Error, Result};
use crate::model::{Problem, Sense};
use crate::number::Interval;
use crate::search::{Search, SearchResult};

pub(super) struct QuadraticRow {
    pub index: usize,
    /// `Minimize` for an upper side. The row times this is `q`.
    pub sense: Sense,
    /// `r`.
    pub side: Rational,
}

impl QuadraticRow {
    /// The one quadratic row of `problem`, if it has any. The error says why the method cannot take it.
    pub fn of(problem: &Problem) -> Result<Option<Self>> {
        let mut rows = problem.quadratic_rows();
        let Some(index) = rows.next() else { return Ok(None) };
        let row = problem.row_phrase(index);
        Err(Error::Invalid(match (rows.next(), &problem.sides()[index]) {
            (Some(other), _) => {
                format!(
                    "{row} and {} are both quadratic, and only one quadratic row is supported",
                    problem.row_phrase(other)
                )
            }
            _ if problem.quadratic().len() > 0 => format!(
                "{row} is quadratic and so is the objective: a quadratic row is supported only with a linear objective"
            ),
            _ if problem.structure.indicators.contains_key(&index) => {
                format!("{row} is quadratic and has an indicator, which only a linear row may have")
            }
            (None, Interval { lower: None, upper: Some(side) }) => {
                return Ok(Some(Self { index, sense: Sense::Minimize, side: side.clone() }));
            }
            (None, Interval { lower: Some(side), upper: None }) => {
                return Ok(Some(Self { index, sense: Sense::Maximize, side: -side.clone() }));
            }
            _ => format!(
                "the quadratic {row} is an equation or has two sides, so its points are not a convex set"
            ),
        }))
    }

    /// The problem of minimising `q` subject to the other constraints.
    pub fn as_objective(&self, problem: &Problem) -> Problem {
        let mut costs = vec![Rational::new(); problem.num_variables()];
        problem.structure.rows[self.index].iter().for_each(|(j, a)| costs[*j] = self.sense.orient(a.clone()));
        let products =
            problem.row_products(self.index).iter().map(|(key, a)| (*key, self.sense.orient(a.clone())));
        let mut curved = with_objective(problem, Arc::new(products.collect()), costs);
        curved.structure_mut().row_products.clear();
        curved.sides[self.index] = Interval::FREE;
        curved
    }

    fn refusal(&self, problem: &Problem, direction: Vec<Rational>, shift: Rational) -> Error {
        let (shape, side, remedy) = match self.sense {
            Sense::Minimize => ("convex", "an upper", "Adding"),
            Sense::Maximize => ("concave", "a lower", "Subtracting"),
        };
        let message = format!(
            "the quadratic {} has {side} side and is not {shape} along the direction ({}). {remedy} {} times each variable's \
             square would make it so, which the option convexify (--convexify) does; that is right only if it undoes rounding",
            problem.row_phrase(self.index),
            named_direction(problem, direction.iter().map(Rational::numer).enumerate()),
            brief(&shift)
        );
        Error::NotConvex { message, direction, shift }
    }
}

/// Minimises a problem that has this `row` and no disjunctions.
pub(super) fn minimise(problem: &Problem, row: &QuadraticRow, search: Search) -> Result<SearchResult> {
    let curved = row.as_objective(problem);
    let curved = match compile(&curved, Curvature::MustBeConvex, search.watch) {
        Err(Error::NotConvex { direction, shift, .. }) => return Err(row.refusal(problem, direction, shift)),
        compiled => compiled?.restate(curved),
    };
    search.watch.log(|| {
        "Searching over levels of the objective, for the least value of the quadratic row at each.".into()
    });
    Ok(LevelSearch::new(problem, curved, row, search).run())
}
