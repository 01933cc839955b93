//! Explains why a problem is infeasible: by Farkas multipliers, by an irreducible conflict, and by rounding.

use rug::Rational;

use super::compile::relaxation;
use super::feasibility::{is_feasible, is_soon_feasible};
use super::rounding::{has_rounded_numbers, repaired};
use super::subproblem::without_objective;
use crate::model::{Explanation, LEAST_PARTS, Options, Place, Problem, Status};
use crate::number::{Interval, RatVec};
use crate::qp::{self, Objective, Outcome};
use crate::search::Search;

/// A constraint, and whether its upper end is meant.
type End = (usize, bool);

/// What can be said of an infeasible problem before a limit is reached.
pub(super) fn explain(problem: &Problem, options: &Options, search: Search) -> Explanation {
    let mut explanation = Explanation::default();
    // The status is settled, so a stop only leaves the explanation short.
    let _ = fill(&mut explanation, problem, options, search);
    if explanation.may_be_rounding {
        search
            .watch
            .log(|| "Rounding would explain the conflict; the option tolerance makes up for it.".into());
    }
    explanation
}

fn fill(
    explanation: &mut Explanation,
    problem: &Problem,
    options: &Options,
    search: Search,
) -> Result<(), Status> {
    let n = problem.num_variables();
    let (relaxed, row_factors) = relaxation(problem, Objective::zero(n), search.watch)?;
    let weights = match qp::solve(&relaxed, &[], &search.watch.with_own_counters(None))? {
        Outcome::Infeasible(weights) if weights.iter().any(|weight| !weight.is_zero()) => Some(weights),
        _ => None,
    };
    if let Some(weights) = &weights {
        let rows =
            weights[n..].iter().zip(&row_factors).map(|(weight, factor)| Rational::from(weight * factor));
        let rows = RatVec::from_rationals(&rows.collect::<Vec<_>>());
        let denom = rows.numer.iter().max_by(|a, b| a.cmp_abs(b)).map(|largest| largest.clone().abs());
        explanation.farkas =
            Some(RatVec { denom: denom.unwrap_or(rows.denom), ..rows }.reduce(search.watch)?);
    }
    if options.tolerance.is_zero() && has_rounded_numbers(problem) {
        let repaired = repaired(problem, &(1, LEAST_PARTS).into(), &search.watch.with_own_counters(None))?;
        explanation.may_be_rounding =
            explanation.farkas.as_ref().is_none_or(|farkas| !refutes(farkas, &repaired))
                && is_soon_feasible(&repaired, search) == Ok(Some(true));
    }
    if !options.conflict {
        return Ok(());
    }

    let ranges = &relaxed.ranges;
    let mut ends: Vec<End> = match (ranges.iter().position(Interval::is_empty), &weights) {
        (Some(k), _) => vec![(k, false), (k, true)],
        (None, Some(weights)) => weights
            .iter()
            .enumerate()
            .filter(|(_, y)| !y.is_zero())
            .map(|(k, y)| (k, y.is_negative()))
            .collect(),
        (None, None) => (0..ranges.len())
            .flat_map(|k| [(k, false), (k, true)])
            .filter(|&(k, up)| problem.range(k).end(up).is_some())
            .collect(),
    };
    // The support of a basic Farkas ray is irreducible, unless integrality or a disjunction can stand in for a part of it.
    let has_integers =
        ends.iter().any(|(k, _)| relaxed.normal(*k).iter().any(|(j, _)| problem.integrality()[*j]));
    let is_irreducible = weights.is_some() && !has_integers && problem.is_plain();
    let outcome =
        if is_irreducible { Ok(()) } else { reduce(&without_objective(problem), &mut ends, search) };
    explanation.conflict = Some(ends.into_iter().map(|(k, is_upper)| Place::end(k, is_upper, n)).collect());
    explanation.is_irreducible = outcome.is_ok();
    outcome
}

/// Whether these multipliers of the rows, with the best ones for the bounds, show the relaxation to be infeasible.
fn refutes(farkas: &[Rational], problem: &Problem) -> bool {
    let mut weights = vec![Rational::new(); problem.num_variables()];
    for (row, y) in problem.structure.rows.iter().zip(farkas).filter(|(_, y)| !y.is_zero()) {
        row.iter().for_each(|(j, a)| weights[*j] -= Rational::from(a * y));
    }
    let terms = weights.iter().chain(farkas).enumerate().filter(|(_, y)| !y.is_zero());
    let terms = terms.map(|(k, y)| Some(Rational::from(y * problem.relaxed_range(k).end(y.is_negative())?)));
    terms.sum::<Option<Rational>>().is_some_and(|sum| sum.is_positive())
}

/// A deletion filter: drops ends from the back for as long as the rest stays infeasible. Rows go before
/// bounds, which keep the searches small. It drops twice as many after a success, and half after a failure.
fn reduce(constraints: &Problem, ends: &mut Vec<End>, search: Search) -> Result<(), Status> {
    let (mut untested, mut count) = (ends.len(), ends.len().div_ceil(4));
    while untested > 0 {
        let first = untested.saturating_sub(count);
        if !is_feasible(&with_only(constraints, &[&ends[..first], &ends[untested..]].concat()), search)? {
            ends.drain(first..untested);
            (untested, count) = (first, 2 * count);
        } else if untested - first == 1 {
            (untested, count) = (first, 1);
        } else {
            count = (untested - first) / 2;
        }
    }
    Ok(())
}

/// The problem with these ends alone. A variable that is in none of them is fixed, so that it is not searched.
fn with_only(constraints: &Problem, ends: &[End]) -> Problem {
    let (mut part, n) = (constraints.clone(), constraints.num_variables());
    let mut is_used = vec![false; n];
    part.bounds.fill(Interval::FREE);
    part.sides.fill(Interval::FREE);
    for &(k, is_upper) in ends {
        let end = constraints.range(k).end(is_upper).expect("the ends are finite");
        part.set_number(Place::end(k, is_upper, n), end.clone());
        let Some(i) = k.checked_sub(n) else {
            is_used[k] = true;
            continue;
        };
        let factors = constraints.row_products(i).keys().flat_map(|(j, k)| [j, k]);
        let indicator = constraints.structure.indicators.get(&i).map(|indicator| &indicator.variable);
        let linear = constraints.structure.rows[i].iter().map(|(j, _)| j);
        linear.chain(factors).chain(indicator).for_each(|&j| is_used[j] = true);
    }
    (0..n).filter(|&j| !is_used[j]).for_each(|j| part.bounds[j] = Interval::exactly(0));
    // An indicator's variable is 0-1 by definition.
    for indicator in constraints.structure.indicators.values() {
        part.bounds[indicator.variable].intersect(&Interval::between(0, 1));
    }
    part
}
