//! The exact solver: floats propose a basis, exact arithmetic checks it, and pivots only if it is wrong.

mod criss_cross;
mod kkt;
mod pivoting;
mod refine;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rug::{Integer, Rational};

pub(crate) use self::kkt::Factorisation;
use self::kkt::Kkt;
use super::float::{ActiveSet, Ending, Scaled};
use super::{Basis, Miqp, Qp, Side};
use crate::number::{Interval, RatVec};
use crate::watch::{Stop, Watch};

/// A minimiser with the multipliers that prove it.
#[derive(Clone, Debug)]
pub(crate) struct Optimum {
    pub point: RatVec,
    pub value: Rational,
    /// One per constraint, positive only at a lower limit and negative only at an upper one. The sum
    /// of multiplier times normal is `Qx + c`, the gradient divided by the objective's unit.
    pub multipliers: RatVec,
    pub basis: Basis,
}

/// How a convex program ends.
#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Optimal(Optimum),
    /// Farkas multipliers, one per constraint: the weighted normals add up to zero, and the limits that
    /// their signs select (lower if positive) to a positive number. All are zero if some limits cross.
    Infeasible(Vec<Integer>),
    /// A feasible point, and a ray of the feasible set with `Q ray = 0` and `c'ray < 0`.
    Unbounded {
        point: RatVec,
        ray: Vec<Integer>,
    },
}

/// Solves a convex program exactly, starting from `guess` if it is not empty.
pub(crate) fn solve(qp: &Qp, guess: &[Side], watch: &Watch) -> Result<Outcome, Stop> {
    if qp.limits.iter().any(Interval::is_empty) {
        return finish(qp, guess, Ending::Failed, watch);
    }
    let mut solver = ActiveSet::new(Arc::new(Scaled::new(qp, &[])));
    let ending = solver.solve_from(guess, watch)?;
    finish(qp, solver.basis(), ending, watch)
}

/// The best point whose integer variables have their values in `point`, if there is one.
pub(crate) fn solve_with_integers_at(
    problem: &Miqp,
    point: &[Rational],
    watch: &Watch,
) -> Result<Option<Optimum>, Stop> {
    let mut qp = problem.qp.clone();
    problem.integers().into_iter().for_each(|j| qp.limits[j].intersect(&Interval::exactly(&point[j])));
    Ok(if let Outcome::Optimal(optimum) = solve(&qp, &[], watch)? { Some(optimum) } else { None })
}

/// Solves a convex program exactly from the basis at which the float solver ended.
pub(crate) fn finish(qp: &Qp, basis: &[Side], ending: Ending, watch: &Watch) -> Result<Outcome, Stop> {
    finish_within(qp, &qp.limits, (basis, ending), &mut None, watch)
}

/// As [`finish`], with other limits. `known` holds a factorisation from one call to the next.
pub(crate) fn finish_within(
    qp: &Qp,
    limits: &[Interval],
    (basis, mut ending): (&[Side], Ending),
    known: &mut Option<Factorisation>,
    watch: &Watch,
) -> Result<Outcome, Stop> {
    watch.exact_solves.fetch_add(1, Relaxed);
    if limits.iter().any(Interval::is_empty) {
        return Ok(Outcome::Infeasible(vec![Integer::new(); limits.len()]));
    }
    let mut kkt = Kkt::new(qp, limits, basis, known.take(), watch)?;
    let mut refiner = refine::Refiner::default();
    loop {
        if let Ending::Infeasible(culprit) = ending
            && let Some(farkas) = kkt.farkas(culprit, watch)?
        {
            return Ok(Outcome::Infeasible(farkas));
        }
        let point = kkt.basic_point(watch)?;
        if (0..limits.len()).all(|k| kkt.violation(&point, k).is_none()) {
            let optimum = kkt.optimum(point);
            *known = Some(kkt.factors);
            return Ok(Outcome::Optimal(optimum));
        }
        match refiner.improve(&kkt, &point, watch)? {
            Some((basis, refined)) => (kkt, ending) = (Kkt::new(qp, limits, &basis, None, watch)?, refined),
            None => return pivoting::solve(kkt, &point, 50 + 20 * limits.len(), watch),
        }
    }
}

/// Weights, one per constraint, with which the normals add up to zero.
pub(crate) type Dependency = Vec<Integer>;

/// The regular basis nearest to `guess`, and for each of the `constraints` that is inactive in it and whose
/// normal is a combination of the active ones, that dependency.
pub(crate) fn dependencies(
    qp: &Qp,
    guess: &[Side],
    constraints: &[usize],
    watch: &Watch,
) -> Result<(Basis, Vec<(usize, Dependency)>), Stop> {
    let mut kkt = Kkt::new(qp, &qp.limits, guess, None, watch)?;
    let mut found = Vec::new();
    for &k in constraints {
        if !kkt.is_active(k) {
            let rates = kkt.rates(k, watch)?;
            found.extend(rates.values.numer[k].is_zero().then_some((k, rates.multipliers.numer)));
        }
    }
    Ok((kkt.basis, found))
}
