//! Solves one support exactly.

use rug::{Integer, Rational};

use super::form::Form;
use crate::number::{Interval, SparseVec};
use crate::proof::NodeId;
use crate::qp::{self, Objective, Outcome, Qp};
use crate::search::context::Context;
use crate::watch::Stop;

/// Offers the best point at which just the variables `on` are on, if there is one, and returns its value.
/// The relaxation of the problem must be bounded. A `node` of the proof that has no other points is closed.
pub(super) fn solve(
    form: &Form,
    on: &[usize],
    node: Option<NodeId>,
    context: Context,
) -> Result<Option<Rational>, Stop> {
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
    // From here on, `kept` has the constraint of the whole for each of `qp`.
    for (k, row) in (total..).zip(whole.rows.iter().map(restrict)) {
        if !row.is_empty() || !whole.ranges[k].contains(Rational::ZERO) {
            qp.push_row(row, whole.ranges[k].clone());
            kept.push(k);
        }
    }
    let spread = |entries: &mut Vec<Integer>, length: usize| {
        let own = std::mem::replace(entries, vec![Integer::new(); length]);
        kept.iter().zip(own).for_each(|(k, value)| entries[*k] = value);
    };
    let mut outcome = qp::solve(&qp, &[], context.watch)?;
    match &mut outcome {
        Outcome::Optimal(optimum) => {
            spread(&mut optimum.point.numer, total);
            spread(&mut optimum.multipliers.numer, whole.ranges.len());
            context.offer(&optimum.point, &optimum.value)?;
        }
        Outcome::Infeasible(farkas) => spread(farkas, whole.ranges.len()),
        Outcome::Unbounded { .. } => {}
    }
    node.map(|node| context.close_exactly(node, &outcome)).transpose()?;
    Ok(if let Outcome::Optimal(optimum) = outcome { Some(optimum.value) } else { None })
}
