//! Encloses the points at which a convex quadratic `f` is at most a level, by bounds and one row.
//!
//! Take any centre `y`. The tangent there is at most the level. And if `f(x) - sum of w_j (x_j - y_j)^2` is still convex and at
//! least `L` on the rows, then `w_j (x_j - y_j)^2` is at most the level less `L`.

use rug::{Integer, Rational};

use super::propagation::BOUND_BITS;
use crate::error::{Error, Result};
use crate::model::Problem;
use crate::number::{Interval, SparseVec, dot, magnitude, round_up_to_bits};
use crate::qp::{self, Optimum, Outcome, Qp};
use crate::search::{Goal, Search};
use crate::solve::compile::{Compiled, polled_objective};
use crate::solve::extended::tangent;
use crate::solve::subproblem::{Subproblem, without_integrality};

/// The weights `w` are the diagonal of `f` divided by 2 to each of these powers in turn.
const WEIGHT_SHIFTS: [u32; 8] = [2, 4, 6, 8, 11, 15, 20, 30];
/// The minima are wanted only to this relative gap.
const GAP: (u32, u32) = (1, 1_000_000);

/// Adds to `enclosure` what follows from `curved <= level`, where `curved` is `enclosure` with an objective to minimise. Nothing
/// follows unless that is convex.
pub(super) fn enclose_level_set(
    enclosure: &mut Problem,
    curved: Problem,
    level: &Rational,
    search: Search,
) -> Result<()> {
    let Some(curved) = if_convex(without_integrality(curved), search)? else { return Ok(()) };
    let products = &curved.structure.quadratic;
    let minimiser = if products.is_empty() { None } else { minimum(curved.clone(), search)?.1 };
    let centre: Vec<Rational> = match minimiser {
        Some(point) => point.into_iter().map(|x| round_up_to_bits(x, BOUND_BITS)).collect(),
        None => vec![Rational::new(); curved.num_variables()],
    };
    let costs: SparseVec<Rational> = curved.costs().iter().cloned().enumerate().collect();
    let slopes = tangent(&costs, products, &centre);
    let side = level - curved.evaluate(&centre)? + dot(&slopes, &centre);
    if let Some(writer) = search.proof.writer() {
        writer.prove_convexity(&polled_objective(&curved, &[], search.watch)?, search.watch)?;
        writer.bound_by_tangent(&centre, (&slopes, &side), level);
    }
    enclosure.add_row(slopes, Interval::at_most(side))?;

    let is_open = |j: usize| enclosure.bounds[j].lower.is_none() || enclosure.bounds[j].upper.is_none();
    let diagonal: SparseVec<&Rational> = products
        .iter()
        .filter(|((i, j), _)| i == j && is_open(*j))
        .map(|((j, _), value)| (*j, value))
        .collect();
    for shift in WEIGHT_SHIFTS.into_iter().filter(|_| !diagonal.is_empty()) {
        let weights: SparseVec<Rational> = diagonal
            .iter()
            .map(|(j, value)| (*j, round_up_to_bits((*value).clone(), BOUND_BITS) >> shift))
            .collect();
        let mut flatter = curved.clone();
        weights
            .iter()
            .try_for_each(|(j, weight)| flatter.add_square([(*j, 1)], &centre[*j], -weight.clone()))?;
        let Some(flatter) = if_convex(flatter, search)? else { continue };
        let Some(least) = minimum(flatter.clone(), search)?.0 else { continue };
        let ranges = |rise: Rational| {
            let range = |(j, weight): &(usize, Rational)| {
                let radius = root_above(&Rational::from(&rise / weight));
                let [below, above] =
                    [-1, 1].map(|sign| round_up_to_bits(centre[*j].clone() * sign + &radius, BOUND_BITS));
                Interval::between(-below, above)
            };
            weights.iter().map(range).collect::<Vec<_>>()
        };
        let ranges = match search.proof.writer() {
            None => ranges(level - least),
            Some(writer) => {
                let qp = Compiled::of_convex(&flatter, search.watch)?.program.qp;
                let Outcome::Optimal(optimum) = qp::solve(&qp, &[], &search.watch.without_log(None))? else {
                    break;
                };
                let ranges = ranges(level - least + checker_rounding(&qp, &optimum, &centre, &weights));
                writer.bound_by_squares((&qp, &optimum), &weights, &ranges, level, search.watch)?;
                ranges
            }
        };
        weights.iter().zip(ranges).for_each(|((j, _), range)| enclosure.bounds[*j].intersect(&range));
        break;
    }
    Ok(())
}

/// Far more than a checker loses by rounding the terms `r x + w (x - z)^2` of the weighted variables, each by `2^-60` of itself.
///
/// Here `z` is the `optimum` of the flatter function, and `r` is its multiplier there plus `2 w (z - y)`. Such a term is least from `z`
/// to `y`. Beyond a range it also has `w` times the squared radius, which is rounded up by more than that share.
fn checker_rounding(
    qp: &Qp,
    optimum: &Optimum,
    centre: &[Rational],
    weights: &[(usize, Rational)],
) -> Rational {
    const SHARE_BITS: u32 = 50;
    let size = |(j, weight): &(usize, Rational)| {
        let reach = optimum.point.get(*j).abs() + centre[*j].clone().abs();
        round_up_to_bits(
            (optimum.multipliers.get(*j).abs() * &qp.objective.unit + reach.clone() * weight * 3u32) * reach,
            BOUND_BITS,
        )
    };
    weights.iter().map(size).sum::<Rational>() >> SHARE_BITS
}

/// The problem with an objective that is convex everywhere, if its own is on the equalities. A proof needs it to be so already.
fn if_convex(problem: Problem, search: Search) -> Result<Option<Problem>> {
    Ok(Compiled::if_convex(&problem, search.watch)?
        .filter(|compiled| compiled.terms.is_empty() || !search.proof.is_written())
        .map(|compiled| compiled.restate(problem)))
}

/// A bound on the minimum and a point near it, if there is a minimum.
fn minimum(problem: Problem, search: Search) -> Result<(Option<Rational>, Option<Vec<Rational>>)> {
    let goal = Goal { relative_gap: GAP.into(), ..Goal::default() };
    let answer = Subproblem::from(problem).minimise_continuous(goal, search).map_err(Error::Stopped)?;
    Ok((answer.bound, answer.best.map(|(_, point)| point)))
}

/// A short number whose square is at least `value`.
fn root_above(value: &Rational) -> Rational {
    if !value.is_positive() {
        return Rational::new();
    }
    let places = (i64::from(BOUND_BITS) - magnitude(value) / 2) as i32;
    let scaled: Integer = Rational::from(value << (2 * places)).ceil().into_numer_denom().0;
    Rational::from(scaled.sqrt() + 1u32) >> places
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_root_is_never_too_small_and_barely_too_large() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let value = Rational::from((rng.u64(1..), rng.u64(1..))) << rng.i32(-300..300);
            let square = root_above(&value).square();
            assert!(value <= square && square <= value * Rational::from((1001, 1000)));
        }
    }
}
