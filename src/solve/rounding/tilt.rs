//! Undoes the tilt that rounding gives to parallel rows and to flat rays.
//!
//! Rows that were parallel now meet some 10^16 times farther out than the model's own numbers, and a flat ray
//! has a slope of 10^-16. No widening mends that. So the relaxation is solved within a wide box, and its
//! multipliers on the box show what holds the answer far out:
//!
//! - If they are noise and the box is empty, the model was meant to be infeasible. Taking them off the
//!   coefficients makes it so.
//! - If they are noise otherwise, the objective was meant to be flat. Taking them off the costs makes it so.
//! - If not, the objective does fall outwards. Where only noise blocks the way to the far point, the model was
//!   meant to be unbounded, and the blocking rows are made parallel to that way.

use rug::{Integer, Rational};

use super::magnitudes::size;
use super::repair::Repair;
use crate::model::{Place, Problem};
use crate::number::{Interval, RatVec};
use crate::qp::{self, Outcome};
use crate::solve::compile::{Compiled, Curvature, compile};
use crate::watch::Watch;

/// The box reaches this many times the typical magnitudes, and a point is far beyond this many.
const BOX: f64 = 1e6;
pub(super) const FAR: f64 = 1e8;
/// A sum that cancels to less than this share of its terms was meant to be zero.
const CANCELLED: f64 = 1e-11;

/// Tilts the rows or costs of `repair`, if rounding explains why `widened` is unbounded or has the `far`
/// optimum. `problem` is the one stated. Says whether anything changed.
pub(super) fn tilt(
    repair: &mut Repair,
    problem: &Problem,
    widened: &Problem,
    far: Option<&[Rational]>,
    watch: &Watch,
) -> crate::Result<bool> {
    let Compiled { program, row_factors, .. } = compile(widened, Curvature::MayBeRepaired, watch)?;
    let (mut qp, n) = (program.qp, problem.num_variables());
    let radii: Vec<_> = repair
        .magnitudes
        .typical
        .iter()
        .map(|size| Rational::from_f64((BOX * size).log2().ceil().exp2()))
        .collect();
    for (range, radius) in qp.ranges.iter_mut().zip(&radii) {
        range.intersect(&Interval { lower: radius.clone().map(|r| -r), upper: radius.clone() });
    }
    let (weights, centre) = match qp::solve(&qp, &[], watch)? {
        Outcome::Infeasible(farkas) => (RatVec::integral(farkas).reduce(watch)?, None),
        Outcome::Optimal(optimum) => {
            let weights = optimum.multipliers.reduce(watch)?.into_iter().map(|y| y * &qp.objective.unit);
            (weights.collect(), Some(optimum.point.reduce(watch)?))
        }
        Outcome::Unbounded { .. } => return Ok(false),
    };
    let rows: Vec<Rational> =
        weights[n..].iter().zip(&row_factors).map(|(y, factor)| (y * factor).into()).collect();
    let is_on_box = |j: &usize| match weights[*j].cmp0() {
        std::cmp::Ordering::Equal => false,
        std::cmp::Ordering::Greater => qp.ranges[*j].lower != widened.bounds()[*j].lower,
        std::cmp::Ordering::Less => qp.ranges[*j].upper != widened.bounds()[*j].upper,
    };
    let on_box: Vec<usize> = (0..n).filter(is_on_box).collect();
    // For each variable, the size of its largest weighted coefficient, and that row.
    let mut largest = vec![(0.0, 0); n];
    for (i, row) in widened.structure.rows.iter().enumerate() {
        row.iter()
            .map(|(j, a)| (*j, size(a) * size(&rows[i])))
            .for_each(|(j, term)| largest[j] = if term > largest[j].0 { (term, i) } else { largest[j] });
    }

    let changes: Option<Vec<(Place, Rational)>> = if let Some(centre) = centre {
        let typical = &repair.magnitudes.typical;
        let terms =
            (0..n).map(|j| largest[j].0.max(size(&widened.costs()[j])) * typical[j]).fold(0.0, f64::max);
        if on_box.iter().all(|&j| size(&weights[j]) * typical[j] <= CANCELLED * terms) {
            Some(
                on_box
                    .iter()
                    .map(|&j| (Place::Cost(j), -problem.sense().orient(weights[j].clone())))
                    .collect(),
            )
        } else {
            far.and_then(|far| open_ray(widened, far, &centre, &radii))
        }
    } else {
        let change = |&j: &usize| {
            let (term, i) = largest[j];
            (size(&weights[j]) < CANCELLED * term)
                .then(|| (Place::Coefficient(i, j), (&weights[j] / &rows[i]).into()))
        };
        on_box.iter().map(change).collect()
    };
    Ok(changes.is_some_and(|changes| apply(repair, problem, changes)))
}

/// The changes of coefficients after which the way from `centre` to `far` is a ray, if all are noise.
fn open_ray(
    problem: &Problem,
    far: &[Rational],
    centre: &[Rational],
    radii: &[Option<Rational>],
) -> Option<Vec<(Place, Rational)>> {
    let is_outside = |j: usize| radii[j].as_ref().is_some_and(|radius| far[j].cmp_abs(radius).is_gt());
    let ray: Vec<Rational> = (0..far.len())
        .map(|j| if is_outside(j) { (&far[j] - &centre[j]).into() } else { Rational::new() })
        .collect();
    let blocks = |range: &Interval, rate: &Rational| {
        (*rate < 0 && range.lower.is_some()) || (*rate > 0 && range.upper.is_some())
    };
    let is_curved = problem.quadratic().any(|(i, j, _)| !ray[i].is_zero() || !ray[j].is_zero());
    (!is_curved && !problem.bounds().iter().zip(&ray).any(|(bounds, rate)| blocks(bounds, rate)))
        .then_some(())?;
    let mut changes = Vec::new();
    for (i, (row, sides)) in problem.structure.rows.iter().zip(problem.sides()).enumerate() {
        let rate = Rational::from(Rational::dot(row.iter().map(|(j, a)| (a, &ray[*j]))));
        if blocks(sides, &rate) {
            let (term, j) =
                row.iter().map(|(j, a)| (size(a) * size(&ray[*j]), *j)).max_by(|a, b| a.0.total_cmp(&b.0))?;
            (size(&rate) < CANCELLED * term).then_some(())?;
            changes.push((Place::Coefficient(i, j), -rate / &ray[j]));
        }
    }
    Some(changes)
}

/// Adds the changes, unless there are none or one would take a number too far from that of `problem`.
fn apply(repair: &mut Repair, problem: &Problem, changes: Vec<(Place, Rational)>) -> bool {
    let tolerance = Rational::from_f64(repair.inward_tolerance()).unwrap_or_default();
    let largest_cost = problem.costs().iter().max_by(|a, b| a.cmp_abs(b));
    let moved = |(place, change): (Place, Rational)| {
        let (from, to) = (problem.number(place)?, repair.restored.number(place)? + change);
        let most = match place {
            Place::Coefficient(i, _) => {
                Rational::from(&tolerance * from) / Integer::from(2 * problem.structure.rows[i].len())
            }
            _ => (&tolerance * largest_cost?).into(),
        };
        Rational::from(&to - from).cmp_abs(&most).is_le().then_some((place, to))
    };
    let Some(moves) = changes.into_iter().map(moved).collect::<Option<Vec<_>>>() else { return false };
    moves.into_iter().map(|(place, to)| repair.restored.set_number(place, to)).count() > 0
}
