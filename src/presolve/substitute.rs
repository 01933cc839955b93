//! Removes continuous variables that an equation determines: free ones, slacks, and those that no
//! bound or row touches, for which stationarity is the equation.

use rug::{Integer, Rational};

use super::postsolve::VariableMap;
use super::step::{Change, Edit, Effect, Reformulation, Rule};
use crate::linalg::elimination::{Elimination, Equation, coefficient, equation};
use crate::qp::Miqp;
use crate::watch::{Stop, Watch};

pub(super) const EQUALITIES: Rule =
    Rule { run: by_equalities, effect: Effect::Restates, survives: Edit::Costs };

/// Its equations hold the costs.
pub(super) const STATIONARITY: Rule =
    Rule { run: by_stationarity, effect: Effect::Restates, survives: Edit::None };

/// The words of arithmetic for each entry of a problem that count as a few passes over it.
const PER_ENTRY: usize = 20;
/// A problem with more variables is quick only while it is sparse, so it may come to at most this many words for each
/// of its entries.
const MOST_DENSE_VARIABLES: usize = 1000;
const MOST_GROWTH: usize = 3;
/// It may also become dense if its variables become this many times fewer, since all its nodes gain from that.
const LEAST_SHRINKAGE: usize = 8;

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
pub(super) fn work_budget(problem: &Miqp) -> usize {
    const LEAST: usize = 200_000;
    const MOST: usize = 1_000_000;
    (LEAST + PER_ENTRY * problem.qp.nonzeros()).min(MOST)
}

fn column_lengths(problem: &Miqp) -> Vec<usize> {
    let mut lengths = vec![0; problem.integer.len()];
    problem.qp.rows.iter().flatten().for_each(|(j, _)| lengths[*j] += 1);
    lengths
}

fn by_equalities(model: &mut Reformulation, watch: &Watch) -> Result<Change, Stop> {
    let problem @ Miqp { qp, integer } = &model.problem;
    let (n, uses) = (integer.len(), column_lengths(problem));
    let is_slack = |j: usize| uses[j] == 1 && qp.objective.hessian[j].is_empty();
    // Substituting a variable that a 0-1 variable bounds would hide that from the perspective and from cuts.
    let mut is_switched = vec![false; n];
    for (row, sides) in qp.rows.iter().zip(&qp.ranges[n..]) {
        if let ([(a, _), (b, _)], None) = (&row[..], sides.fixed()) {
            (is_switched[*a], is_switched[*b]) =
                (is_switched[*a] || problem.is_binary(*b), is_switched[*b] || problem.is_binary(*a));
        }
    }
    let eligible: Vec<bool> =
        (0..n).map(|j| !integer[j] && ((qp.ranges[j].is_free() && !is_switched[j]) || is_slack(j))).collect();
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
    let mut change = if pivots.contains(&None) {
        Change::None
    } else {
        substitution(problem, &equations, &pivots, watch)?
    };
    if let Change::Variables(map) = &mut change {
        map.minimises = true;
    }
    Ok(change)
}

/// Whether replacing the pivot of each `solved` equation would take too long or leave a worse problem.
fn fills_in(problem: &Miqp, solved: &[(&Equation, usize)], watch: &Watch) -> Result<bool, Stop> {
    let (n, uses, hessian) = (problem.integer.len(), column_lengths(problem), &problem.qp.objective.hessian);
    let (size, budget) = (problem.qp.nonzeros(), work_budget(problem));
    let shrinks = n > MOST_DENSE_VARIABLES && n - solved.len() <= n / LEAST_SHRINKAGE;
    let (mut in_rows, mut in_objective, mut words) = (0, 0, 0);
    let (mut denom, mut longest_lead, mut is_touched) = (Integer::from(1), 0, vec![false; n + 1]);
    for (step, &(terms, pivot)) in solved.iter().enumerate() {
        watch.check_at(step)?;
        in_rows += terms.len() * uses[pivot];
        words +=
            uses[pivot] * terms.iter().map(|(_, value)| value.significant_digits::<u64>()).sum::<usize>();
        if !hessian[pivot].is_empty() {
            in_objective += terms.len() * (hessian[pivot].len() + terms.len());
            terms.iter().chain(&hessian[pivot]).for_each(|(j, _)| is_touched[*j] = true);
        }
        // All numbers come over one denominator, to which unrelated equations each add their own.
        let lead = coefficient(terms, pivot).expect("the pivot is one of the terms");
        denom.lcm_mut(lead);
        longest_lead = longest_lead.max(lead.significant_digits::<u64>());
        if (denom.significant_digits::<u64>() - longest_lead) * size
            > budget * if shrinks { LEAST_SHRINKAGE } else { 1 }
        {
            return Ok(true);
        }
    }
    let is_affordable = in_rows + in_objective <= budget;
    if n <= MOST_DENSE_VARIABLES || (is_affordable && shrinks) {
        return Ok(!is_affordable);
    }
    solved.iter().for_each(|(_, pivot)| is_touched[*pivot] = false);
    let touched = is_touched.iter().filter(|is_touched| **is_touched).count();
    let products = hessian.iter().map(Vec::len).sum::<usize>() + in_objective.min(touched * touched);
    words += products * denom.significant_digits::<u64>();
    Ok(in_objective > PER_ENTRY * size || words > MOST_GROWTH * size)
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
    let n = problem.integer.len();
    if fills_in(problem, &solved().collect::<Vec<_>>(), watch)? {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Interval;
    use crate::qp::{Objective, Qp};

    /// Whether free variables go that have a square each and are defined by `row(k)`, beside eight integers.
    fn is_substituted(count: usize, row: impl Fn(usize) -> Vec<(usize, i64)>) -> bool {
        let (n, one) = (count + 8, Rational::from(1));
        let costs = vec![Rational::new(); n];
        let mut qp = Qp::new(Objective::new((8..n).map(|j| (j, j, &one)), &costs, Rational::new()));
        for k in 8..n {
            qp.push_row(row(k).into_iter().map(|(j, a)| (j, a.into())).collect(), Interval::exactly(1));
        }
        let mut model =
            Reformulation::new(Miqp { qp, integer: (0..n).map(|j| j < 8).collect() }, Default::default());
        matches!(by_equalities(&mut model, &Watch::default()).unwrap(), Change::Variables(_))
    }

    #[test]
    fn a_large_problem_is_substituted_only_if_it_stays_sparse_and_short() {
        let residual =
            |k: usize, lead: i64| (0..8).map(|j| (j, (k * j) as i64 % 7 + 1)).chain([(k, lead)]).collect();
        assert!(is_substituted(12_000, |k| residual(k, 1)));
        assert!(!is_substituted(12_000, |k| residual(k, k as i64)));
        assert!(!is_substituted(3000, |k| vec![(k - 1, 1_000_003), (k, 999_983)]));
    }
}
