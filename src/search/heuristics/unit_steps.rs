//! Proposes runners-up that differ from a point by one step of one integer variable.
//!
//! A switch that a point does not need gives a tie. Finding it at once spares the tree an exact solve for every other.

use rug::ops::DivRounding;
use rug::{Integer, Rational};

use crate::number::RatVec;
use crate::qp::Qp;
use crate::search::context::Context;
use crate::watch::Stop;

const STEPS: [i32; 2] = [-1, 1];

/// Offers the best neighbours of a feasible `point` of this `value`, if runners-up are sought.
pub(in crate::search) fn offer(point: &RatVec, value: &Rational, context: Context) -> Result<(), Stop> {
    if !context.incumbent.seeks_runners_up() {
        return Ok(());
    }
    let Context { problem, watch, .. } = context;
    let (qp, n) = (&problem.qp, problem.integer.len());
    let mut is_free: Vec<[bool; 2]> = problem.integer.iter().map(|&is_integer| [is_integer; 2]).collect();
    for k in (0..qp.ranges.len()).filter(|&k| k >= n || problem.integer[k]) {
        point.pace(k, watch)?;
        let normal = qp.normal(k);
        if normal.iter().any(|(j, _)| is_free[*j].contains(&true)) {
            let (least, most) = whole_room(qp, k, &point.dot_numer(&normal), &point.denom);
            for (j, a) in &normal {
                for (is_free, change) in is_free[*j].iter_mut().zip(STEPS.map(|step| a.clone() * step)) {
                    *is_free &= least.as_ref().is_none_or(|end| change >= *end)
                        && most.as_ref().is_none_or(|end| change <= *end);
                }
            }
        }
    }
    let rise = |j: usize, step: i32| {
        let row = &qp.objective.hessian[j];
        let curvature =
            row.iter().find(|(k, _)| *k == j).map_or_else(Rational::new, |(_, q)| Rational::from((q, 2)));
        ((point.dot(row) + &qp.objective.linear[j]) * step + curvature) * &qp.objective.unit
    };
    let steps = (0..n).flat_map(|j| [0, 1].map(|at| (j, at))).filter(|&(j, at)| is_free[j][at]);
    let mut moves: Vec<(Rational, usize, i32)> =
        steps.map(|(j, at)| (rise(j, STEPS[at]), j, STEPS[at])).collect();
    moves.sort_unstable();
    for (rise, j, step) in moves.into_iter().take(context.incumbent.goal.runners_up.wanted()) {
        let mut neighbour = point.clone();
        neighbour.numer[j] += point.denom.clone() * step;
        context.offer(&neighbour, &(rise + value))?;
    }
    Ok(())
}

/// The least and the greatest whole change that keep constraint `k` in its range, from the value `numer / denom`.
fn whole_room(qp: &Qp, k: usize, numer: &Integer, denom: &Integer) -> (Option<Integer>, Option<Integer>) {
    let room = |end: &Rational| {
        (Integer::from(end.numer() * denom) - end.denom() * numer, Integer::from(end.denom() * denom))
    };
    let range = &qp.ranges[k];
    (
        range.lower.as_ref().map(room).map(|(numer, denom)| numer.div_ceil(denom)),
        range.upper.as_ref().map(room).map(|(numer, denom)| numer.div_floor(denom)),
    )
}
