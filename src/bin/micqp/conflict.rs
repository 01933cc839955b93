//! What the command says about an infeasible model.

use std::collections::HashMap;

use micqp::{Interval, Move, Place, Problem, Rational, Solution};

use crate::decimal::in_full;
use crate::names::{Names, printable};

pub const MAY_BE_ROUNDING: &str =
    "rounding would explain the conflict: the model is feasible with --tolerance 1e-9";
/// Without `--conflict`, the report lists at most this many sides, and as many bounds.
const MOST_LISTED: usize = 20;

/// The lower and the upper end of every range, with their places.
fn ranges(problem: &Problem) -> impl Iterator<Item = ([Place; 2], &Interval)> {
    let bounds = (0..).map(|j| [Place::LowerBound(j), Place::UpperBound(j)]).zip(problem.bounds());
    bounds.chain((0..).map(|i| [Place::LowerSide(i), Place::UpperSide(i)]).zip(problem.sides()))
}

/// The ends of the first range that is empty by itself, in the model that was solved.
fn empty_range(problem: &Problem, moved: &HashMap<Place, &Rational>) -> Option<[Place; 2]> {
    ranges(problem).find_map(|(places, Interval { lower, upper })| {
        let lower = moved.get(&places[0]).copied().or(lower.as_ref())?;
        let upper = moved.get(&places[1]).copied().or(upper.as_ref())?;
        let is_exempt = match places[0] {
            Place::LowerBound(j) => problem.is_semicontinuous(j).ok()?,
            Place::LowerSide(i) => problem.indicator(i).ok()?.is_some(),
            _ => false,
        };
        (lower > upper && !is_exempt).then_some(places)
    })
}

/// The sides that have a multiplier, and the bounds that keep the sum of those rows from being met.
fn support(problem: &Problem, moved: &HashMap<Place, &Rational>, farkas: &[Rational]) -> Vec<Place> {
    let (mut places, mut sum) = (Vec::new(), vec![Rational::new(); problem.num_variables()]);
    for (i, y) in farkas.iter().enumerate().filter(|(_, y)| !y.is_zero()) {
        places.push(if y.is_positive() { Place::LowerSide(i) } else { Place::UpperSide(i) });
        for (j, a) in problem.row(i).unwrap_or_default() {
            sum[*j] += Rational::from(moved.get(&Place::Coefficient(i, *j)).copied().unwrap_or(a) * y);
        }
    }
    let terms = sum.iter().enumerate().filter(|(_, a)| !a.is_zero());
    places.extend(
        terms.map(|(j, a)| if a.is_positive() { Place::UpperBound(j) } else { Place::LowerBound(j) }),
    );
    places
}

/// Sides and then bounds, at most `most` of each, with their values as stated.
fn listed(problem: &Problem, names: &Names, places: &[Place], most: usize) -> Vec<String> {
    let (mut sides, mut bounds) = (Vec::new(), Vec::new());
    for place in places {
        match *place {
            Place::LowerSide(i) => sides.push((&names.rows[i], ">=", &problem.sides()[i].lower)),
            Place::UpperSide(i) => sides.push((&names.rows[i], "<=", &problem.sides()[i].upper)),
            Place::LowerBound(j) => bounds.push((&names.variables[j], ">=", &problem.bounds()[j].lower)),
            Place::UpperBound(j) => bounds.push((&names.variables[j], "<=", &problem.bounds()[j].upper)),
            _ => unreachable!("only bounds and sides conflict"),
        }
    }
    let mut lines = Vec::new();
    for (kind, ends) in [("row", sides), ("bound", bounds)] {
        lines.extend(ends.iter().take(most).map(|(name, relation, value)| {
            let value = value.as_ref().expect("an end that conflicts is finite");
            format!("  {kind:5}  {} {relation} {}", printable(name), in_full(value))
        }));
        if ends.len() > most {
            lines.push(format!("  ({} more {kind}s; --conflict lists a whole conflict)", ends.len() - most));
        }
    }
    lines
}

/// The section of the report that says why the model is infeasible.
pub fn lines(problem: &Problem, names: &Names, solution: &Solution) -> Vec<String> {
    let explanation = &solution.explanation;
    let moved = solution.moves.iter().map(|Move { place, to, .. }| (*place, to)).collect();
    let (title, places, most) = match (&explanation.conflict, &explanation.farkas) {
        (Some(conflict), _) if explanation.is_irreducible => {
            ("these conflict, and none of them can be left out", conflict.clone(), usize::MAX)
        }
        (Some(conflict), _) => {
            ("these conflict; the search for fewer was stopped", conflict.clone(), usize::MAX)
        }
        (None, Some(farkas)) => ("these conflict", support(problem, &moved, farkas), MOST_LISTED),
        (None, None) => match empty_range(problem, &moved) {
            Some(ends) => ("these conflict", ends.into(), MOST_LISTED),
            None => ("--conflict finds the rows and bounds that conflict, given the time", Vec::new(), 0),
        },
    };
    let mut lines = vec![format!("\n{title}")];
    lines.extend(listed(problem, names, &places, most));
    lines.extend(explanation.may_be_rounding.then(|| format!("\n{MAY_BE_ROUNDING}")));
    lines
}
