//! Guesses how large each variable is at the points that matter, which says how much rounding a row can hide.
//! The guesses are checked against the answer afterwards.

use rug::Rational;

use crate::model::Problem;
use crate::number::Interval;

/// A side or bound that is less than this, beside coefficients of size 1, may be a rounded zero.
const LEAST_TELLING: f64 = 1e-13;
/// Magnitudes spread this many rows far to variables of which nothing is known.
const SPREAD: usize = 2;

pub(super) struct Magnitudes {
    pub typical: Vec<f64>,
    /// The largest that any row or bound suggests.
    pub largest: Vec<f64>,
}

pub(super) fn size(value: &Rational) -> f64 {
    value.to_f64().abs().min(f64::MAX)
}

fn ends(range: &Interval) -> impl Iterator<Item = &Rational> {
    range.lower.iter().chain(&range.upper)
}

fn farthest(bounds: &Interval) -> Option<f64> {
    ends(bounds).map(size).reduce(f64::max).filter(|size| *size > LEAST_TELLING)
}

pub(super) fn is_binary(problem: &Problem, j: usize) -> bool {
    let Interval { lower, upper } = &problem.bounds()[j];
    problem.integrality()[j]
        && lower.as_ref().is_some_and(|l| *l == 0)
        && upper.as_ref().is_some_and(|u| *u == 1)
}

fn median(values: &mut [f64]) -> Option<f64> {
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1)
}

impl Magnitudes {
    /// A variable is about as large as it takes to reach the sides of its rows, or the least of its own square.
    pub fn new(problem: &Problem) -> Self {
        let (n, rows) = (problem.num_variables(), &problem.structure.rows);
        let mut hints = vec![Vec::new(); n];
        for (row, sides) in rows.iter().zip(problem.sides()) {
            let binaries = || row.iter().filter(|(j, _)| is_binary(problem, *j)).map(|(_, a)| a.to_f64());
            // A big M on the side cancels against its 0-1 variable.
            let reach =
                |side: &Rational| binaries().map(|a| (side.to_f64() - a).abs()).fold(size(side), f64::min);
            let least = LEAST_TELLING * row.iter().map(|(_, a)| size(a)).fold(0.0, f64::max);
            if let Some(side) = ends(sides).map(reach).filter(|side| *side > least).reduce(f64::min) {
                row.iter().for_each(|(j, a)| hints[*j].push(side / size(a)));
            }
        }
        for (j, cost) in problem.costs().iter().enumerate() {
            let least = problem.structure.quadratic.get(&(j, j)).map(|square| size(cost) / size(square));
            hints[j].extend(least.filter(|least| *least > LEAST_TELLING));
        }

        let mut typical: Vec<Option<f64>> = hints.iter_mut().map(|hints| median(hints)).collect();
        for step in 0..2 * SPREAD {
            // Bounds are often loose, so they speak only where the rows say nothing.
            for j in (0..n).filter(|&j| step == SPREAD && !problem.integrality()[j]) {
                typical[j] = typical[j].or_else(|| farthest(&problem.bounds()[j]));
            }
            for row in rows.iter().filter(|row| row.iter().any(|(j, _)| typical[*j].is_none())) {
                let largest = row.iter().filter_map(|(j, a)| Some(size(a) * typical[*j]?)).reduce(f64::max);
                let unknown = row.iter().filter(|(j, _)| typical[*j].is_none());
                unknown.for_each(|(j, a)| hints[*j].extend(largest.map(|term| term / size(a))));
            }
            typical
                .iter_mut()
                .zip(&mut hints)
                .for_each(|(typical, hints)| *typical = typical.or_else(|| median(hints)));
        }

        let within_bounds = |j: usize| {
            let bounds = &problem.bounds()[j];
            let farthest = farthest(bounds);
            let most = farthest.filter(|_| ends(bounds).count() == 2).unwrap_or(f64::MAX);
            let nearest =
                ends(bounds).map(size).reduce(f64::min).filter(|_| !bounds.contains(Rational::ZERO));
            let least = nearest.unwrap_or(0.0).max(f64::from(problem.integrality()[j]));
            let typical = typical[j].or(farthest).unwrap_or(1.0).min(most).max(least);
            (typical, hints[j].iter().copied().chain(farthest).fold(1.0, f64::max).min(most).max(typical))
        };
        let (typical, largest) = (0..n).map(within_bounds).unzip();
        Self { typical, largest }
    }
}
