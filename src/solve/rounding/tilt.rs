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
//!
//! A far optimum can also come from collinear columns, which [`collinear`] makes dependent again.

use rug::Rational;

use super::collinear;
use super::magnitudes::size;
use super::repair::Repair;
use crate::model::{Move, Place, Problem};
use crate::number::{Interval, SparseVec};
use crate::qp::{self, Optimum, Outcome};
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
    let typical = &repair.magnitudes.typical;
    let changes = match qp::solve(&qp, &[], watch)? {
        Outcome::Infeasible(farkas) => close_rows(
            widened,
            farkas[n..].iter().zip(row_factors).map(|(y, factor)| factor * y).collect(),
            typical,
        ),
        Outcome::Optimal(Optimum { point, multipliers, .. }) => {
            let is_on_box = |&j: &usize| {
                let y = &multipliers.numer[j];
                !y.is_zero() && qp.ranges[j].end(y.is_negative()) != widened.bounds()[j].end(y.is_negative())
            };
            let on_box =
                (0..n).filter(is_on_box).map(|j| (j, multipliers.get(j) * &qp.objective.unit)).collect();
            let centre = point.reduce(watch)?;
            flatten_costs(widened, on_box, typical).or_else(|| open_ray(widened, far?, &centre, &radii))
        }
        Outcome::Unbounded { .. } => None,
    };
    Ok(changes.is_some_and(|changes| apply(repair, problem, changes)))
}

/// Amounts to add to numbers of the problem.
type Changes = Vec<(Place, Rational)>;

/// The changes of coefficients after which the Farkas multipliers of the rows need no box, if all are noise.
fn close_rows(problem: &Problem, farkas: Vec<Rational>, typical: &[f64]) -> Option<Changes> {
    let largest =
        |row: &SparseVec<Rational>| row.iter().map(|(j, a)| size(a) * typical[*j]).fold(0.0, f64::max);
    let sizes: Vec<f64> =
        problem.structure.rows.iter().zip(&farkas).map(|(row, y)| largest(row) * size(y)).collect();
    let least = CANCELLED * sizes.iter().copied().fold(0.0, f64::max);
    // For each variable, the sum of its weighted coefficients, and the size and row of the largest.
    let mut columns = vec![(Rational::new(), 0.0, 0); problem.num_variables()];
    // A row with a multiplier that is noise only passes the noise on to other variables.
    for (i, row) in problem.structure.rows.iter().enumerate().filter(|(i, _)| sizes[*i] > least) {
        for (j, a) in row {
            let ((sum, largest, at), term) = (&mut columns[*j], Rational::from(a * &farkas[i]));
            if size(&term) > *largest {
                (*largest, *at) = (size(&term), i);
            }
            *sum += term;
        }
    }
    let mut changes = Vec::new();
    for (j, (sum, largest, i)) in columns.into_iter().enumerate().filter(|(_, (sum, ..))| !sum.is_zero()) {
        let bound = problem.bounds()[j].end(sum.is_positive());
        if bound.is_none_or(|bound| size(bound) > BOX * typical[j]) {
            (size(&sum) < CANCELLED * largest).then_some(())?;
            changes.push((Place::Coefficient(i, j), -sum / &farkas[i]));
        }
    }
    Some(changes)
}

/// Makes one ray flat through the cost that counts most along it, if its slope is noise. This serves where
/// the variables differ so much in scale that the box puts the noise on a cost too small to take it.
pub(super) fn flatten_ray(repair: &mut Repair, problem: &Problem, ray: &[Rational]) -> bool {
    let terms: Vec<Rational> =
        repair.restored.costs().iter().zip(ray).map(|(cost, rate)| (cost * rate).into()).collect();
    let Some(j) = (0..terms.len()).max_by(|&a, &b| terms[a].cmp_abs(&terms[b])) else { return false };
    let slope = Rational::from(Rational::sum(terms.iter()));
    !slope.is_zero()
        && size(&(&slope / &terms[j]).into()) < CANCELLED
        && apply(repair, problem, vec![(Place::Cost(j), -slope / &ray[j])])
}

/// The changes of costs that take away the multipliers `on_box`, if all are noise beside the costs.
fn flatten_costs(problem: &Problem, on_box: SparseVec<Rational>, typical: &[f64]) -> Option<Changes> {
    let noise = CANCELLED
        * problem.costs().iter().zip(typical).map(|(cost, typical)| size(cost) * typical).fold(0.0, f64::max);
    let change = |(j, y): (usize, Rational)| {
        (size(&y) * typical[j] <= noise).then(|| (Place::Cost(j), -problem.sense().orient(y)))
    };
    on_box.into_iter().map(change).collect()
}

/// The changes of coefficients after which the way from `centre` to `far` is a ray, if all are noise.
fn open_ray(
    problem: &Problem,
    far: &[Rational],
    centre: &[Rational],
    radii: &[Option<Rational>],
) -> Option<Changes> {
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

/// The variables that are outside the box at `far`.
fn outside<'a>(repair: &'a Repair, far: &'a [Rational]) -> impl Iterator<Item = usize> + 'a {
    (0..far.len()).filter(|&j| size(&far[j]) > BOX * repair.magnitudes.typical[j])
}

/// Whether the linear costs cancel on the way to `far`.
pub(super) fn is_level(repair: &Repair, far: &[Rational]) -> bool {
    let terms = || outside(repair, far).map(|j| repair.restored.costs()[j].to_f64() * far[j].to_f64());
    terms().sum::<f64>().abs() * BOX <= terms().map(f64::abs).sum::<f64>()
}

/// Makes the columns of the variables that are outside the box at `far` as dependent as they look.
pub(super) fn align_columns(
    repair: &mut Repair,
    problem: &Problem,
    far: &[Rational],
    watch: &Watch,
) -> crate::Result<bool> {
    // A variable with a square is far only because the others are.
    let is_flat = |j: &usize| !problem.structure.quadratic.contains_key(&(*j, *j));
    let variables = collinear::with_like_columns(problem, outside(repair, far).filter(is_flat));
    let changes = collinear::align(&repair.restored, &variables, CANCELLED, watch)?;
    Ok(changes.is_some_and(|changes| apply(repair, problem, changes)))
}

/// Adds the changes, unless there are none or they would take the problem too far from the stated `problem`.
fn apply(repair: &mut Repair, problem: &Problem, changes: Changes) -> bool {
    let (mut tilted, tolerance) =
        (repair.restored.clone(), Rational::from_f64(repair.inward_tolerance()).unwrap_or_default());
    for (place, change) in &changes {
        tilted.set_number(*place, (tilted.number(*place).expect("it is there") + change).into());
    }
    let largest_cost = problem.costs().iter().max_by(|a, b| a.cmp_abs(b)).unwrap_or(Rational::ZERO);
    let most_in_cost = Rational::from(&tolerance * largest_cost);
    let mut room_in_row = vec![tolerance / 2u32; problem.num_rows()];
    let is_small = problem.moves_to(&tilted).into_iter().all(|Move { place, from, to }| match place {
        Place::Coefficient(i, _) => {
            room_in_row[i] -= (to / from - 1u32).abs();
            !room_in_row[i].is_negative()
        }
        Place::Cost(_) => (to - from).cmp_abs(&most_in_cost).is_le(),
        _ => true,
    });
    (is_small && !changes.is_empty()).then(|| repair.restored = tilted).is_some()
}
