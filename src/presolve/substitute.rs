//! Removes continuous variables that an equation determines: free ones, slacks, and those that no
//! bound or row touches, for which stationarity is the equation.

use rug::Rational;

use super::postsolve::VariableMap;
use super::step::{Change, Edit, InProof, Reformulation, Rule};
use crate::linalg::elimination::{Elimination, Equation, coefficient, equation};
use crate::qp::Miqp;
use crate::watch::{Stop, Watch};

pub(super) const EQUALITIES: Rule =
    Rule { run: by_equalities, in_proof: InProof::Nothing, survives: Edit::Costs };

/// Its equations hold the costs.
pub(super) const STATIONARITY: Rule =
    Rule { run: by_stationarity, in_proof: InProof::Nothing, survives: Edit::None };

/// Gauss-Jordan elimination on the variables that are `eligible`. Returns each equation's pivot.
pub(super) fn eliminate(
    equations: &mut [Equation],
    eligible: &[bool],
    budget: usize,
    watch: &Watch,
) -> Result<Vec<Option<usize>>, Stop> {
    let pivot_costs: Vec<_> = eligible.iter().map(|eligible| eligible.then_some(0)).collect();
    Elimination { pivot_costs: &pivot_costs, is_reduced: true, budget }.run(equations, drop, watch)
}

/// The words of arithmetic that a reduction may take: a few milliseconds, or some passes over the problem.
pub(super) fn work_budget(Miqp { qp, .. }: &Miqp) -> usize {
    const LEAST: usize = 200_000;
    const PER_ENTRY: usize = 20;
    const MOST: usize = 1_000_000;
    (LEAST + PER_ENTRY * qp.rows.iter().chain(&qp.objective.hessian).map(Vec::len).sum::<usize>()).min(MOST)
}

fn column_lengths(problem: &Miqp) -> Vec<usize> {
    let mut lengths = vec![0; problem.integer.len()];
    problem.qp.rows.iter().flatten().for_each(|(j, _)| lengths[*j] += 1);
    lengths
}

fn by_equalities(model: &mut Reformulation, watch: &Watch) -> Result<Change, Stop> {
    let problem @ Miqp { qp, integer } = &model.problem;
    let (n, uses) = (integer.len(), column_lengths(problem));
    // Removing a boxed slack gains too little to make up for a dearer proof.
    let may_go = |j: usize| !problem.is_boxed(j) || model.permits(InProof::NothingButCostly);
    let is_slack = |j: usize| uses[j] == 1 && qp.objective.hessian[j].is_empty() && may_go(j);
    let eligible: Vec<bool> =
        (0..n).map(|j| !integer[j] && (qp.ranges[j].is_free() || is_slack(j))).collect();
    let rows = qp.rows.iter().zip(&qp.ranges[n..]).filter(|(row, _)| row.iter().any(|(j, _)| eligible[*j]));
    let mut equations: Vec<_> =
        rows.filter_map(|(row, sides)| Some(equation(row, sides.fixed()?, n))).collect();
    let pivots = eliminate(&mut equations, &eligible, work_budget(problem), watch)?;
    substitution(problem, &equations, &pivots, watch)
}

fn by_stationarity(model: &mut Reformulation, watch: &Watch) -> Result<Change, Stop> {
    let problem @ Miqp { qp, integer } = &model.problem;
    let (n, uses, objective) = (integer.len(), column_lengths(problem), &qp.objective);
    let is_untouched = |j: usize| uses[j] == 0 && qp.ranges[j].is_free() && !objective.hessian[j].is_empty();
    let eligible: Vec<bool> = (0..n).map(|j| !integer[j] && is_untouched(j)).collect();
    let stationary = |j: usize| equation(&objective.hessian[j], &-Rational::from(&objective.linear[j]), n);
    let mut equations: Vec<_> = (0..n).filter(|&j| eligible[j]).map(stationary).collect();
    let pivots = eliminate(&mut equations, &eligible, work_budget(problem), watch)?;
    // Part of this system, solved for other variables than its own, would not keep the minimum.
    if pivots.contains(&None) { Ok(Change::None) } else { substitution(problem, &equations, &pivots, watch) }
}

/// Replaces each pivot by what its equation says, unless that would fill the problem in.
fn substitution(
    problem: &Miqp,
    equations: &[Equation],
    pivots: &[Option<usize>],
    watch: &Watch,
) -> Result<Change, Stop> {
    let solved = || equations.iter().zip(pivots).filter_map(|(equation, pivot)| Some((equation, (*pivot)?)));
    if solved().next().is_none() {
        return Ok(Change::None);
    }
    let (n, uses) = (problem.integer.len(), column_lengths(problem));
    let work = solved().map(|(terms, j)| {
        let in_objective = problem.qp.objective.hessian[j].len();
        terms.len() * (uses[j] + in_objective + terms.len() * usize::from(in_objective > 0))
    });
    if work.sum::<usize>() > work_budget(problem) {
        return Ok(Change::None);
    }

    let mut is_kept = vec![true; n];
    solved().for_each(|(_, pivot)| is_kept[pivot] = false);
    let mut new = VariableMap::selection(&problem.integer, vec![Rational::new(); n], |j| is_kept[j]);
    let kept: Vec<usize> = (0..n).filter(|&j| is_kept[j]).collect();
    for (equation, pivot) in solved() {
        watch.check()?;
        let lead = coefficient(equation, pivot).expect("the pivot is one of the terms");
        for (j, value) in equation.iter().filter(|(j, _)| *j != pivot) {
            let rate = -Rational::from((value, lead));
            match kept.binary_search(j) {
                Ok(column) => new.map.columns[column].push((pivot, rate)),
                Err(_) => new.map.origin[pivot] = rate,
            }
        }
    }
    new.map.columns.iter_mut().for_each(|column| column.sort_by_key(|(j, _)| *j));
    Ok(Change::Variables(new))
}
