//! What the command prints.

use std::collections::HashSet;

use micqp::{Problem, Progress, Rational, Sense, Solution};
use serde_json::{Value, json};

use crate::decimal::decimal;

/// The report leaves a longer fraction of a variable to `--json`.
const LONGEST_FRACTION: usize = 60;
/// A longer name does not widen the column of names.
const WIDEST_NAME: usize = 30;

/// `text` with escapes for the characters that a terminal would act on or hide.
pub fn printable(text: &str) -> String {
    let show = |character: char| match character {
        '\'' | '"' | '\\' => character.to_string(),
        _ => character.escape_debug().to_string(),
    };
    text.chars().map(show).collect()
}

/// A distinct key for each variable: its name, unless it has none or an earlier variable has the same.
fn keys(problem: &Problem) -> Vec<String> {
    let names = (0..problem.num_variables()).map(|index| problem.variable_name(index).ok().flatten());
    let all: HashSet<&str> = names.clone().flatten().collect();
    let mut seen = HashSet::new();
    let keys = names.enumerate().map(|(index, name)| match name {
        Some(name) if seen.insert(name) => name.into(),
        _ => {
            let mut key = format!("_x{index}");
            while all.contains(key.as_str()) {
                key.push('_');
            }
            key
        }
    });
    keys.collect()
}

pub fn json(problem: &Problem, solution: &Solution) -> String {
    let keys = keys(problem);
    let number = |value: &Option<Rational>| value.as_ref().map(Rational::to_string);
    let vector = |values: &Option<Vec<Rational>>| {
        values
            .as_ref()
            .map(|values| keys.iter().zip(values.iter().map(Rational::to_string)).collect::<Value>())
    };
    let object = json!({
        "status": solution.status.name(),
        "sense": if problem.sense() == Sense::Maximize { "maximize" } else { "minimize" },
        "objective": number(&solution.objective),
        "bound": number(&solution.bound),
        "solution": vector(&solution.point),
        "ray": vector(&solution.ray),
        "shift": vector(&solution.shift),
        "seconds": solution.seconds,
        "stats": solution.statistics.iter().collect::<Value>(),
    });
    // JSON allows these controls raw, but a terminal would act on them.
    let escape = |character: char| match character {
        '\u{7f}'..='\u{9f}' => format!("\\u{:04x}", u32::from(character)),
        _ => character.to_string(),
    };
    object.to_string().chars().map(escape).collect::<String>() + "\n"
}

/// The decimal and, unless that says it all, the exact value beside it.
fn side_by_side(value: &Rational, longest: usize) -> String {
    match (decimal(value), value.to_string()) {
        (decimal, exact) if decimal == exact => exact,
        (decimal, exact) if exact.len() > longest => format!("{decimal:18}  (exact value in --json)"),
        (decimal, exact) => format!("{decimal:18}  {exact}"),
    }
}

pub fn text(problem: &Problem, solution: &Solution) -> String {
    let integers = problem.integrality().iter().filter(|integer| **integer).count();
    let mut lines = vec![
        format!(
            "model      variables {}, integer {integers}, rows {}",
            problem.num_variables(),
            problem.num_rows()
        ),
        format!("status     {}", solution.status),
    ];
    let bound = solution.bound.as_ref().filter(|_| solution.bound != solution.objective);
    for (title, value) in [("objective", solution.objective.as_ref()), ("bound", bound)] {
        lines.extend(value.map(|value| format!("{title:10} {}", side_by_side(value, usize::MAX))));
    }
    lines.push(format!("nodes      {}", solution.statistics.nodes));
    lines.push(format!("seconds    {:.4}", solution.seconds));
    let names: Vec<String> = keys(problem).iter().map(|key| printable(key)).collect();
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0).min(WIDEST_NAME);
    for (title, values) in [
        ("solution", &solution.point),
        ("ray", &solution.ray),
        ("convexify added these multiples of squares to the objective", &solution.shift),
    ] {
        let Some(values) = values else { continue };
        lines.push(format!("\n{title}"));
        for (name, value) in names.iter().zip(values).filter(|(_, value)| !value.is_zero()) {
            lines.push(format!("  {name:width$}  {}", side_by_side(value, LONGEST_FRACTION)));
        }
        match values.iter().filter(|value| value.is_zero()).count() {
            0 => {}
            zeros if zeros == values.len() => lines.push("  (all are 0)".into()),
            _ => lines.push("  (all others are 0)".into()),
        }
    }
    lines.join("\n") + "\n"
}

pub fn progress(progress: &Progress) -> String {
    let [objective, bound] =
        [&progress.objective, &progress.bound].map(|value| value.as_ref().map_or("none".into(), decimal));
    format!("{:6.1} s {:12} nodes   objective {objective:18} bound {bound}", progress.seconds, progress.nodes)
}
