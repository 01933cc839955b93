//! The multipliers of the continuous problem that is left when the integer variables are fixed.

use rug::Rational;

use super::compile::{Compiled, objective};
use crate::model::Problem;
use crate::number::RatVec;
use crate::proof::ObjectiveTerm;
use crate::qp::{self, Outcome};
use crate::watch::{Stop, Watch};

/// Row multipliers and reduced costs.
type Multipliers = (Vec<Rational>, Vec<Rational>);

/// The multipliers at `point`, which is optimal for its integer part, in the user's terms.
/// The gradient of a convex quadratic is the same at all minimisers, so those of any one will do.
/// Unless `is_optimal`, the point is only near that optimum, and floats give the multipliers of the rows,
/// which may be `known` from the search.
pub(super) fn multipliers(
    problem: &Problem,
    compiled: &Compiled,
    (point, is_optimal): (&[Rational], bool),
    known: Option<RatVec>,
    watch: &Watch,
) -> Result<Option<Multipliers>, Stop> {
    let program = &compiled.program;
    let found = match is_optimal {
        true => {
            let (qp, floats) =
                (program.with_integers_at(point), point.iter().map(Rational::to_f64).collect::<Vec<_>>());
            let basis = qp.basis_from(&floats, watch)?.unwrap_or_default();
            if let Outcome::Optimal(optimum) = qp::solve(&qp, &basis, watch)? {
                Some(optimum.multipliers)
            } else {
                None
            }
        }
        false if known.is_some() => known,
        false => qp::multipliers_with_integers_at(program, point, watch)?,
    };
    let (Some(found), n) = (found, point.len()) else { return Ok(None) };
    let multiplier = |k: usize| found.pace(k, watch).map(|()| found.get(k) * &program.qp.objective.unit);
    let mut rows: Vec<Rational> = (n..program.qp.ranges.len()).map(multiplier).collect::<Result<_, _>>()?;
    for term in &compiled.terms {
        if let ObjectiveTerm::Equality(product) = term
            && product.constraint >= n
        {
            let terms = product.terms.iter().map(|(j, value)| Rational::from(value * &point[*j]));
            rows[product.constraint - n] -= terms.sum::<Rational>() + &product.constant;
        }
    }

    let (own, point) = (objective(problem, compiled.shift().unwrap_or(&[])), RatVec::from_rationals(point));
    let mut reduced: Vec<Rational> =
        own.hessian.iter().zip(&own.linear).map(|(row, c)| (point.dot(row) + c) * &own.unit).collect();
    for (row, multiplier) in program.qp.rows.iter().zip(&rows).filter(|(_, multiplier)| !multiplier.is_zero())
    {
        watch.check()?;
        row.iter().for_each(|(j, value)| reduced[*j] -= Rational::from(multiplier * value));
    }
    let rows =
        rows.into_iter().zip(&compiled.row_factors).map(|(y, factor)| problem.sense().orient(y * factor));
    Ok(Some((rows.collect(), reduced.into_iter().map(|cost| problem.sense().orient(cost)).collect())))
}
