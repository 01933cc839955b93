//! What the command prints.

use std::collections::HashMap;

use micqp::{Claim, Problem, Proved, Rational, Sense, Solution, Status};
use serde_json::{Value, json};

use crate::decimal::decimal;
use crate::names::{Names, printable};
use crate::{conflict, gap, moves};

/// The report leaves a longer fraction to `--json`.
const LONGEST_FRACTION: usize = 60;
/// A longer name does not widen the column of names.
const WIDEST_NAME: usize = 30;

fn number(value: &Option<Rational>) -> Option<String> {
    value.as_ref().map(Rational::to_string)
}

fn vector(keys: &[String], values: &Option<Vec<Rational>>) -> Option<Value> {
    values.as_ref().map(|values| keys.iter().zip(spelled(values)).collect())
}

/// The entries of an exact answer share a few long denominators, and each is converted only once.
fn spelled(values: &[Rational]) -> impl Iterator<Item = String> {
    let mut denominators = HashMap::new();
    values.iter().map(move |value| {
        if is_long(value) && !value.is_integer() {
            let denominator = denominators.entry(value.denom()).or_insert_with(|| value.denom().to_string());
            format!("{}/{denominator}", value.numer())
        } else {
            value.to_string()
        }
    })
}

/// Whether the fraction surely has more than [`LONGEST_FRACTION`] digits, which have under four bits each.
fn is_long(value: &Rational) -> bool {
    value.numer().significant_bits().max(value.denom().significant_bits()) as usize > 4 * LONGEST_FRACTION
}

fn sense(problem: &Problem) -> &'static str {
    if problem.sense() == Sense::Maximize { "maximize" } else { "minimize" }
}

pub fn json(problem: &Problem, solution: &Solution) -> String {
    let (names, explanation) = (Names::of(problem), &solution.explanation);
    let conflict = explanation.conflict.as_ref();
    let runner_up = |(objective, point): &(Rational, Vec<Rational>)| {
        let point: Value = names.variables.iter().zip(spelled(point)).collect();
        json!({"objective": objective.to_string(), "solution": point})
    };
    json_line(&json!({
        "status": solution.status.name(),
        "sense": sense(problem),
        "objective": number(&solution.objective),
        "bound": number(&solution.bound),
        "solution": vector(&names.variables, &solution.point),
        "runners_up": solution.runners_up.iter().map(runner_up).collect::<Value>(),
        "ray": vector(&names.variables, &solution.ray),
        "shift": vector(&names.variables, &solution.shift),
        "moves": moves::json(&names, &solution.moves),
        "farkas": vector(&names.rows, &explanation.farkas),
        "conflict": conflict.map(|places| places.iter().map(|place| names.json(*place)).collect::<Value>()),
        "is_irreducible": conflict.map(|_| explanation.is_irreducible),
        "may_be_rounding": explanation.may_be_rounding,
        "seconds": solution.seconds,
        "stats": solution.statistics.iter().collect::<Value>(),
    }))
}

/// Whether the proof leaves nothing open about the model as stated.
pub fn is_settled(proved: &Proved) -> bool {
    proved.shift.is_none()
        && proved.moves.is_empty()
        && matches!(proved.claim, Claim::Optimal | Claim::Infeasible | Claim::Unbounded)
}

/// Which model a proof is about.
fn model(proved: &Proved) -> &'static str {
    match (proved.moves.is_empty(), proved.shift.is_none()) {
        (true, true) => "stated",
        (true, false) => "shifted",
        (false, true) => "repaired",
        (false, false) => "repaired_and_shifted",
    }
}

pub fn verdict_text(problem: &Problem, proved: &Proved) -> String {
    let mut lines = vec![format!("valid proof: {proved}")];
    lines.extend(moves::lines(problem, &Names::of(problem), &proved.moves, proved.point.as_deref()));
    lines.join("\n") + "\n"
}

/// What a proof shows, or the cause for which it is invalid. Both have the same keys.
pub fn verdict_json(problem: &Problem, verdict: Result<&Proved, &str>) -> String {
    let (names, proved) = (Names::of(problem), verdict.ok());
    json_line(&json!({
        "valid": verdict.is_ok(),
        "settled": verdict.is_ok_and(is_settled),
        "claim": proved.map(|proved| proved.claim.name()),
        "model": proved.map(model),
        "sense": sense(problem),
        "objective": proved.and_then(|proved| number(&proved.objective)),
        "bound": proved.and_then(|proved| number(&proved.bound)),
        "solution": proved.and_then(|proved| vector(&names.variables, &proved.point)),
        "shift": proved.and_then(|proved| vector(&names.variables, &proved.shift)),
        "moves": proved.map(|proved| moves::json(&names, &proved.moves)),
        "tolerance": proved.and_then(|proved| number(&proved.tolerance)),
        "nodes": proved.map(|proved| proved.nodes),
        "message": verdict.map_or_else(String::from, Proved::to_string),
    }))
}

fn json_line(object: &Value) -> String {
    // JSON allows these controls raw, but a terminal would act on them.
    let mut line = object.to_string();
    if !line.is_ascii() || line.contains('\u{7f}') {
        for control in '\u{7f}'..='\u{9f}' {
            line = line.replace(control, &format!("\\u{:04x}", u32::from(control)));
        }
    }
    line + "\n"
}

/// The decimal and, unless that says it all, the exact value beside it.
fn side_by_side(value: &Rational) -> String {
    let exact = (!is_long(value)).then(|| value.to_string());
    match (decimal(value), exact.filter(|exact| exact.len() <= LONGEST_FRACTION)) {
        (decimal, None) => format!("{decimal:18}  (exact value in --json)"),
        (decimal, Some(exact)) if decimal == exact => exact,
        (decimal, Some(exact)) => format!("{decimal:18}  {exact}"),
    }
}

/// The head of the report, with the answer first.
fn summary(problem: &Problem, solution: &Solution) -> Vec<String> {
    let mut lines = vec![format!("status     {}", solution.status)];
    let (objective, bound) = (solution.objective.as_ref(), solution.bound.as_ref());
    for (title, value) in [("objective", objective), ("bound", bound.filter(|_| bound != objective))] {
        lines.extend(value.map(|value| format!("{title:10} {}", side_by_side(value))));
    }
    lines.extend(
        objective.zip(bound).map(|(value, bound)| format!("gap        {}", gap::phrase(value, bound))),
    );
    lines.push(format!("nodes      {}", solution.statistics.nodes));
    lines.push(format!("seconds    {:.4}", solution.seconds));
    let integers = problem.integrality().iter().filter(|integer| **integer).count();
    let (variables, rows) = (problem.num_variables(), problem.num_rows());
    lines.push(format!("model      variables {variables}, integer {integers}, rows {rows}"));
    lines
}

pub fn text(problem: &Problem, solution: &Solution) -> String {
    let mut lines = summary(problem, solution);
    let names = Names::of(problem);
    let variables: Vec<String> = names.variables.iter().map(|key| printable(key)).collect();
    let width = variables.iter().map(|name| name.chars().count()).max().unwrap_or(0).min(WIDEST_NAME);
    let mut sections = vec![("solution".into(), solution.point.as_ref())];
    sections.extend(solution.runners_up.iter().zip(2..).map(|((objective, point), rank)| {
        (format!("solution {rank}, objective {}", side_by_side(objective)), Some(point))
    }));
    sections.push(("ray".into(), solution.ray.as_ref()));
    sections.push((
        "convexify added these multiples of squares to the objective".into(),
        solution.shift.as_ref(),
    ));
    for (title, values) in sections {
        let Some(values) = values else { continue };
        lines.push(format!("\n{title}"));
        for (name, value) in variables.iter().zip(values).filter(|(_, value)| !value.is_zero()) {
            lines.push(format!("  {name:width$}  {}", side_by_side(value)));
        }
        match values.iter().filter(|value| value.is_zero()).count() {
            0 => {}
            zeros if zeros == values.len() => lines.push("  (all are 0)".into()),
            _ => lines.push("  (all others are 0)".into()),
        }
    }
    if solution.status == Status::Infeasible {
        lines.extend(conflict::lines(problem, &names, solution));
    }
    lines.extend(moves::lines(problem, &names, &solution.moves, solution.point.as_deref()));
    lines.join("\n") + "\n"
}
