//! Solves one support exactly.

use rug::{Integer, Rational};

use super::form::Form;
use crate::number::{Interval, RatVec, SparseVec};
use crate::qp::{self, Objective, Outcome, Qp};
use crate::search::context::Context;
use crate::watch::Stop;

/// Offers the best point at which just the variables `on` are on, if there is one, and returns its value.
/// The relaxation of the problem must be bounded.
pub(super) fn solve(form: &Form, on: &[usize], context: Context) -> Result<Option<Rational>, Stop> {
    let (whole, total) = (&context.problem.qp, context.problem.integer.len());
    let continuous = on.iter().map(|&j| form.variables[j].index);
    let mut kept: Vec<usize> =
        continuous.chain(on.iter().filter_map(|&j| form.variables[j].switch)).collect();
    kept.sort_unstable();
    let mut place = vec![None; total];
    kept.iter().enumerate().for_each(|(at, &j)| place[j] = Some(at));
    let restrict = |row: &SparseVec<Integer>| {
        row.iter().filter_map(|(j, a)| Some((place[*j]?, a.clone()))).collect::<Vec<_>>()
    };
    let mut qp = Qp::new(Objective {
        hessian: kept.iter().map(|&j| restrict(&whole.objective.hessian[j])).collect(),
        linear: kept.iter().map(|&j| whole.objective.linear[j].clone()).collect(),
        unit: whole.objective.unit.clone(),
        constant: whole.objective.constant.clone(),
    });
    let range =
        |&j: &usize| if context.problem.integer[j] { Interval::exactly(1) } else { whole.ranges[j].clone() };
    qp.ranges = kept.iter().map(range).collect();
    for (row, sides) in whole.rows.iter().map(restrict).zip(&whole.ranges[total..]) {
        if !row.is_empty() {
            qp.push_row(row, sides.clone());
        } else if !sides.contains(Rational::ZERO) {
            return Ok(None);
        }
    }
    let Outcome::Optimal(optimum) = qp::solve(&qp, &[], context.watch)? else { return Ok(None) };
    let mut numer = vec![Integer::new(); total];
    kept.into_iter().zip(optimum.point.numer).for_each(|(j, value)| numer[j] = value);
    context.offer(&RatVec { numer, denom: optimum.point.denom }, &optimum.value)?;
    Ok(Some(optimum.value))
}
