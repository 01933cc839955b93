//! What the command shows while it solves.

use std::io::{self, IsTerminal};
use std::time::Instant;

use micqp::{Callbacks, Options, Problem, Progress, Rational, Result, Solution, Solver};

use crate::decimal::within;
use crate::{gap, tell};

const SECONDS_WIDTH: usize = 5;
const NODES_WIDTH: usize = 6;
const VALUE_WIDTH: usize = 12;

/// With its label, the line has 79 columns.
fn line(seconds: f64, nodes: u64, objective: Option<&Rational>, bound: Option<&Rational>) -> String {
    let seconds = within(&Rational::from(seconds as u64), SECONDS_WIDTH);
    let nodes = within(&nodes.into(), NODES_WIDTH);
    let gap = objective.zip(bound).map_or("none".into(), |(objective, bound)| gap::percent(objective, bound));
    let [best, bound] =
        [objective, bound].map(|value| value.map_or("none".into(), |value| within(value, VALUE_WIDTH)));
    format!(
        "{seconds:>SECONDS_WIDTH$} s {nodes:>NODES_WIDTH$} nodes obj {best:VALUE_WIDTH$} \
         bound {bound:VALUE_WIDTH$} gap {gap}"
    )
}

/// What goes to standard error during a solve.
#[derive(Clone, Copy)]
pub struct Shown {
    pub log: bool,
    /// Only a terminal gets it.
    pub progress: bool,
}

pub fn solve(problem: &Problem, options: &Options, shown: Shown) -> Result<Solution> {
    let mut next_line_at = 1.0;
    let mut show = |Progress { seconds, nodes, objective, bound, .. }: &Progress| {
        if *seconds >= next_line_at {
            next_line_at = seconds + (seconds / 10.0).clamp(1.0, 30.0);
            tell("progress", &line(*seconds, *nodes, objective.as_ref(), bound.as_ref()));
        }
        true
    };
    let started = Instant::now();
    let mut log = |line: &str| tell("log", &format!("{:.3} s: {line}", started.elapsed().as_secs_f64()));
    let mut callbacks = Callbacks::default();
    if shown.log {
        callbacks.log = Some(&mut log);
    }
    if shown.progress && io::stderr().is_terminal() {
        callbacks.progress = Some(&mut show);
    }
    Solver::new().solve(problem, options, callbacks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_shows_the_gap() {
        let shown = line(12.3, 12_345_678, Some(&(200, 3).into()), Some(&60.into()));
        assert_eq!(shown, "   12 s 1.23e7 nodes obj 66.666666667 bound 60           gap 10%");
    }

    #[test]
    fn a_line_fits_a_terminal_whatever_the_numbers() {
        let texts = ["0", "-1/3", "-1/7000", "-0.33333333333334", "-9.87654321987e-9999", "-1.23456789e9999"];
        let mut values = texts.map(|text| micqp::parse_number(text).ok()).to_vec();
        values.extend([None, Some(Rational::from((-1, 3)) + values[4].as_ref().unwrap())]);
        for (objective, bound) in values.iter().flat_map(|first| values.iter().map(move |last| (first, last)))
        {
            for (seconds, nodes) in [(1.0, 0), (99_999.9, 999_999), (1e30, u64::MAX)] {
                let shown = format!("progress: {}", line(seconds, nodes, objective.as_ref(), bound.as_ref()));
                assert!(shown.len() < 80, "{shown}");
            }
        }
    }
}
