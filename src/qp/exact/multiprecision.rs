//! Multiprecision path following, which takes polynomial time on every convex program. docs/paper.md has the proof.
//!
//! Each stage follows the central path to twice as many bits as the last, goes from there to a basis, and checks
//! that exactly. If the program has an optimum, a stage with polynomially many bits finds it. If not, one of two
//! other programs shows why, and those always have an optimum.

use std::sync::atomic::Ordering::Relaxed;

use rug::{Integer, Rational};

use super::{Optimum, Outcome, central_path, pivoting, purification};
use crate::number::{Interval, RatVec, remove_content};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// Doubles have failed, so fewer bits would too.
const FIRST_BITS: u32 = 64;

/// Solves a program with nonempty `ranges`. A basis that is not optimal gets up to `pivots` steps in the first
/// stage, and more as the stages get dearer.
pub(super) fn solve(qp: &Qp, ranges: &[Interval], pivots: usize, watch: &Watch) -> Result<Outcome, Stop> {
    let (mut feasible_point, mut may_have_ray) = (None, true);
    for bits in std::iter::successors(Some(FIRST_BITS), |bits| bits.checked_mul(2)) {
        watch.path_stages.fetch_add(1, Relaxed);
        let pivots = pivots.saturating_mul((bits / FIRST_BITS) as usize);
        if let Some(outcome) = try_stage(qp, ranges, bits, pivots, watch)? {
            return Ok(outcome);
        }
        let minimise = |other: Qp| -> Result<Option<Optimum>, Stop> {
            let outcome = try_stage(&other, &other.ranges, bits, pivots, watch)?;
            Ok(if let Some(Outcome::Optimal(optimum)) = outcome { Some(optimum) } else { None })
        };
        if feasible_point.is_none()
            && let Some(Optimum { mut point, value, multipliers, .. }) =
                minimise(least_violation(qp, ranges))?
        {
            let (n, mut farkas) = (qp.variables(), multipliers.numer);
            if value.is_positive() {
                farkas.drain(n..point.numer.len());
                remove_content(&mut farkas);
                return Ok(Outcome::Infeasible(farkas));
            }
            point.numer.truncate(n);
            feasible_point = Some(point);
        }
        if let Some(point) = feasible_point.as_ref().filter(|_| may_have_ray)
            && let Some(Optimum { point: RatVec { numer: mut ray, .. }, value, .. }) =
                minimise(steepest_ray(qp, ranges))?
        {
            if value.is_negative() {
                remove_content(&mut ray);
                return Ok(Outcome::Unbounded { point: point.clone(), ray });
            }
            may_have_ray = false;
        }
    }
    Err(Stop::Memory)
}

fn try_stage(
    qp: &Qp,
    ranges: &[Interval],
    bits: u32,
    pivots: usize,
    watch: &Watch,
) -> Result<Option<Outcome>, Stop> {
    let near = central_path::follow(qp, ranges, bits, watch)?;
    let mut kkt = purification::basis_at(qp, ranges, near, watch)?;
    let point = kkt.basic_point(watch)?;
    pivoting::solve(&mut kkt, point, pivots, watch)
}

/// Minimise `|v|^2 / 2` with `Ax + v` within the sides and `x` within its bounds. The multipliers of the rows are
/// `v`, so with those of the bounds they add the normals up to zero and the bounds and sides to `|v|^2`.
fn least_violation(qp: &Qp, ranges: &[Interval]) -> Qp {
    let (n, size) = (qp.variables(), ranges.len());
    let mut objective = Objective::zero(size);
    (n..size).for_each(|k| objective.hessian[k].push((k, Integer::from(1))));
    let mut violation = Qp::new(objective);
    violation.ranges[..n].clone_from_slice(&ranges[..n]);
    for (k, row) in (n..).zip(&qp.rows) {
        violation.push_row(row.iter().cloned().chain([(k, Integer::from(1))]).collect(), ranges[k].clone());
    }
    violation
}

/// Minimise `|r|^2 / 2 + c'r` over the rays of the feasible set with `Qr = 0`. The minimum is negative if and
/// only if one of them has `c'r < 0`.
fn steepest_ray(qp: &Qp, ranges: &[Interval]) -> Qp {
    let n = qp.variables();
    let hessian = (0..n).map(|j| qp.normal(j)).collect();
    let objective = Objective { hessian, linear: qp.objective.linear.clone(), ..Objective::zero(n) };
    let at_zero = |end: &Option<Rational>| end.as_ref().map(|_| Rational::new());
    let cone =
        ranges.iter().map(|range| Interval { lower: at_zero(&range.lower), upper: at_zero(&range.upper) });
    let mut rays = Qp { objective, rows: qp.rows.clone(), ranges: cone.collect() };
    for row in qp.objective.hessian.iter().filter(|row| !row.is_empty()) {
        rays.push_row(row.clone(), Interval::exactly(0));
    }
    rays
}
