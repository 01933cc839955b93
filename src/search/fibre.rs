//! The continuous problem that is left when the integer variables are fixed.

use rug::Rational;

use super::compile::{Translation, objective, oriented};
use crate::model::Problem;
use crate::number::{Interval, RatVec};
use crate::qp::{self, Miqp, Optimum, Outcome};
use crate::watch::{Stop, Watch};

/// Row multipliers and reduced costs.
type Prices = (Vec<Rational>, Vec<Rational>);

/// The best point whose integer variables are those of `point`, rounded, if there is one.
pub(super) fn best_in_fibre(
    program: &Miqp,
    point: &[Rational],
    watch: &Watch,
) -> Result<Option<Optimum>, Stop> {
    let mut fibre = program.qp.clone();
    for j in program.integers() {
        fibre.limits[j].intersect(&Interval::exactly(point[j].clone().round()));
    }
    Ok(match qp::solve(&fibre, &[], watch)? {
        Outcome::Optimal(optimum) => Some(optimum),
        _ => None,
    })
}

/// The row multipliers and reduced costs at `point`, which is optimal in its fibre, in the user's terms.
/// The gradient of a convex quadratic is the same at all minimisers, so those of any one will do.
pub(super) fn multipliers(
    problem: &Problem,
    (program, translation): (&Miqp, &Translation),
    point: &[Rational],
    watch: &Watch,
) -> Result<Option<Prices>, Stop> {
    let Some(optimum) = best_in_fibre(program, point, watch)? else { return Ok(None) };
    let n = point.len();
    let mut rows: Vec<Rational> = (n..program.qp.limits.len())
        .map(|k| optimum.multipliers.get(k) * &program.qp.objective.unit)
        .collect();
    for product in translation.products.iter().filter(|product| product.constraint >= n) {
        let terms = product.terms.iter().map(|(j, value)| Rational::from(value * &point[*j]));
        rows[product.constraint - n] -= terms.sum::<Rational>() + &product.constant;
    }

    let (own, point) =
        (objective(problem, translation.shift.as_deref().unwrap_or(&[])), RatVec::from_rationals(point));
    let mut reduced: Vec<Rational> =
        own.hessian.iter().zip(&own.linear).map(|(row, c)| (point.dot(row) + c) * &own.unit).collect();
    for (row, multiplier) in program.qp.rows.iter().zip(&rows).filter(|(_, multiplier)| !multiplier.is_zero())
    {
        watch.check()?;
        row.iter().for_each(|(j, value)| reduced[*j] -= Rational::from(multiplier * value));
    }
    let rows = rows
        .into_iter()
        .zip(&translation.row_factors)
        .map(|(y, factor)| oriented(problem.sense(), y * factor));
    Ok(Some((rows.collect(), reduced.into_iter().map(|cost| oriented(problem.sense(), cost)).collect())))
}
