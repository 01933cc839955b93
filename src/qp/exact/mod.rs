//! The exact solver: floats propose a basis, exact arithmetic checks it, and pivots only if it is wrong.
//! Behind a budget of pivots stands a method that takes polynomial time.

mod central_path;
mod components;
mod kkt;
mod multiprecision;
mod nearby;
mod pivoting;
mod purification;
mod refine;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rug::{Integer, Rational};

pub(crate) use self::kkt::Factorisation;
use self::kkt::{Kkt, Point};
pub(crate) use self::{components::Decomposition, nearby::feasible_near};
use super::float::{ActiveSet, QpStatus, Scaled};
use super::{Basis, Miqp, Qp, Side};
use crate::number::{Interval, RatVec};
use crate::watch::{Stop, Watch};

/// A minimiser with the multipliers that prove it.
#[derive(Clone, Debug)]
pub(crate) struct Optimum {
    pub point: RatVec,
    pub value: Rational,
    /// One per constraint, positive only at a lower bound and negative only at an upper one. The sum
    /// of multiplier times normal is `Qx + c`, the gradient divided by the objective's unit.
    pub multipliers: RatVec,
    pub basis: Basis,
}

/// How a convex program ends.
#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Optimal(Optimum),
    /// Farkas multipliers, one per constraint: the weighted normals add up to zero, and the bounds that
    /// their signs select (lower if positive) to a positive number. All are zero if some bounds cross.
    Infeasible(Vec<Integer>),
    /// A feasible point, and a ray of the feasible set with `Q ray = 0` and `c'ray < 0`.
    Unbounded {
        point: RatVec,
        ray: Vec<Integer>,
    },
}

/// Solves a convex program exactly, starting from `guess` if it is not empty.
pub(crate) fn solve(qp: &Qp, guess: &[Side], watch: &Watch) -> Result<Outcome, Stop> {
    if qp.ranges.iter().any(Interval::is_empty) {
        return finish(qp, guess, QpStatus::Failed, watch);
    }
    let mut solver = ActiveSet::new(Arc::new(Scaled::new(qp, &[])));
    let status = solver.solve_from(guess, watch)?;
    watch.exact_solves.fetch_add(1, Relaxed);
    finish_or_pivot(qp, &qp.ranges, (solver.basis(), status), guess, &mut None, watch)
}

/// The best point whose integer variables have their values in `point`, if there is one.
pub(crate) fn solve_with_integers_at(
    problem: &Miqp,
    point: &[Rational],
    watch: &Watch,
) -> Result<Option<Optimum>, Stop> {
    let outcome = solve(&problem.with_integers_at(point), &[], watch)?;
    Ok(if let Outcome::Optimal(optimum) = outcome { Some(optimum) } else { None })
}

/// Roughly the multipliers of that point, as short decimals.
pub(crate) fn multipliers_with_integers_at(
    problem: &Miqp,
    point: &[Rational],
    watch: &Watch,
) -> Result<Option<RatVec>, Stop> {
    let qp = problem.with_integers_at(point);
    let mut solver = ActiveSet::new(Arc::new(Scaled::new(&qp, &[])));
    let status = solver.solve_without_crossover(&[], watch)?;
    if status == QpStatus::Optimal && solver.data().in_range() {
        return Ok(Some(solver.decimal_multipliers()));
    }
    let status = solver.finish_to_basis(status, watch)?;
    let outcome = finish(&qp, solver.basis(), status, watch)?;
    Ok(if let Outcome::Optimal(optimum) = outcome { Some(optimum.multipliers) } else { None })
}

/// Solves a convex program exactly from the basis at which the float solver ended.
pub(crate) fn finish(qp: &Qp, basis: &[Side], status: QpStatus, watch: &Watch) -> Result<Outcome, Stop> {
    finish_within(qp, &qp.ranges, (basis, status), &mut None, watch)
}

/// As [`finish`], with other bounds. `known` holds a factorisation from one call to the next.
pub(crate) fn finish_within(
    qp: &Qp,
    ranges: &[Interval],
    proposal: (&[Side], QpStatus),
    known: &mut Option<Factorisation>,
    watch: &Watch,
) -> Result<Outcome, Stop> {
    let last = known.as_mut().map(|known| std::mem::take(&mut known.optimal)).unwrap_or_default();
    watch.exact_solves.fetch_add(1, Relaxed);
    finish_or_pivot(qp, ranges, proposal, &last, known, watch)
}

/// Checks and refines what floats propose. If they fail, `earlier` may be the better start for exact pivots.
/// The caller counts the solve, since `qp` may be one component of a program.
fn finish_or_pivot(
    qp: &Qp,
    ranges: &[Interval],
    (basis, mut status): (&[Side], QpStatus),
    earlier: &[Side],
    known: &mut Option<Factorisation>,
    watch: &Watch,
) -> Result<Outcome, Stop> {
    if ranges.iter().any(Interval::is_empty) {
        return Ok(Outcome::Infeasible(vec![Integer::new(); ranges.len()]));
    }
    let mut kkt = Kkt::new(qp, ranges, basis, known.take(), watch)?;
    let mut refiner = refine::Refiner::default();
    let mut point = loop {
        if let QpStatus::Infeasible(culprit) = status
            && let Some(farkas) = kkt.farkas(culprit, watch)?
        {
            *known = Some(Factorisation { optimal: earlier.to_vec(), ..kkt.factors });
            return Ok(Outcome::Infeasible(farkas));
        }
        let point = kkt.basic_point(watch)?;
        if kkt.violations(&point) == 0 {
            let optimum = kkt.optimum(point);
            *known = Some(Factorisation { optimal: kkt.basis, ..kkt.factors });
            return Ok(Outcome::Optimal(optimum));
        }
        match refiner.improve(&kkt, &point, watch)? {
            Some((basis, refined)) => (kkt, status) = (Kkt::new(qp, ranges, &basis, None, watch)?, refined),
            None => break point,
        }
    };
    if !earlier.is_empty() && qp.variables() > refine::TINY {
        let mut other = Kkt::new(qp, ranges, earlier, None, watch)?;
        let other_point = other.basic_point(watch)?;
        if other.violations(&other_point) <= kkt.violations(&point) {
            (kkt, point) = (other, other_point);
        }
    }
    let outcome = pivot_or_follow_path(&mut kkt, point, pivot_budget(qp), watch)?;
    let optimal = if let Outcome::Optimal(optimum) = &outcome { &optimum.basis } else { earlier };
    *known = Some(Factorisation { optimal: optimal.to_vec(), ..kkt.factors });
    Ok(outcome)
}

/// Pivots from `point`, the basic point of `kkt`, and turns to path following when the budget is spent.
fn pivot_or_follow_path(kkt: &mut Kkt, point: Point, budget: usize, watch: &Watch) -> Result<Outcome, Stop> {
    /// The basis from a path is nearly right or of no use, so it gets only this part of the budget.
    const PART: usize = 4;
    let outcome = pivoting::solve(kkt, point, budget, watch)?;
    outcome.map_or_else(|| multiprecision::solve(kkt.qp, kkt.ranges, budget / PART, watch), Ok)
}

/// Pivots get about the time that one stage of path following takes.
fn pivot_budget(qp: &Qp) -> usize {
    const LEAST: usize = 128;
    const CONSTRAINTS_PER_PIVOT: usize = 8;
    const PIVOTS_PER_ENTRY: usize = 8;
    LEAST + qp.ranges.len() / CONSTRAINTS_PER_PIVOT + PIVOTS_PER_ENTRY * pivoting::typical_entries(qp)
}
