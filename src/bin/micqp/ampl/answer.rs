//! What goes back to the host: a message, a result code, and the values of the .sol file.

use micqp::{Error, Problem, Rational, Solution, Status};

use super::VERSION;
use super::header::Header;
use crate::decimal::{decimal, rounded};
use crate::double::nearest;
use crate::names::{Names, printable};
use crate::{conflict, gap};

// The values of solve_result_num. Hosts go by the hundreds.
const OPTIMAL: u32 = 0;
const WITHIN_GAP: u32 = 1;
const INFEASIBLE: u32 = 200;
const UNBOUNDED: u32 = 300;
const LIMIT_WITH_POINT: u32 = 400;
const LIMIT_WITHOUT_POINT: u32 = 470;
const CUT_OFF: u32 = 480;
const FAILURE: u32 = 500;

const SHIFT_DIGITS: i64 = 2;
/// A tolerance for bounds counts as so many options more.
const BOUND_TOLERANCE_SLOTS: usize = 2;

pub struct Answer {
    /// No line is empty, since that would end the message in the .sol file.
    pub message: String,
    code: u32,
    objective: usize,
    pub point: Vec<Rational>,
    pub duals: Vec<Rational>,
}

fn code(solution: &Solution) -> u32 {
    match solution.status {
        Status::Optimal => OPTIMAL,
        Status::GapLimit => WITHIN_GAP,
        Status::Infeasible => INFEASIBLE,
        Status::Unbounded => UNBOUNDED,
        Status::Cutoff => CUT_OFF,
        _ if solution.point.is_some() => LIMIT_WITH_POINT,
        _ => LIMIT_WITHOUT_POINT,
    }
}

fn message(problem: &Problem, solution: &Solution) -> String {
    let (objective, bound) = (solution.objective.as_ref(), solution.bound.as_ref());
    let mut head = format!("{VERSION}: {}", solution.status);
    head.extend(objective.map(|value| format!("; objective {}", decimal(value))));
    if let Some(bound) = bound.filter(|_| bound != objective) {
        head += &format!("; bound {}", decimal(bound));
        head.extend(objective.map(|value| format!("; gap {}", gap::percent(value, bound))));
    }
    let mut lines = vec![head];
    if !solution.moves.is_empty() {
        lines.push(format!("the tolerance moved {} of the model's numbers", solution.moves.len()));
    }
    if let Some(largest) = solution.shift.iter().flatten().max_by(|first, second| first.cmp_abs(second)) {
        let largest = rounded(&largest.clone().abs(), SHIFT_DIGITS);
        lines.push(format!("the curvature was repaired by squares with coefficients of up to {largest}"));
    }
    if solution.explanation.conflict.is_some() {
        let section = conflict::lines(problem, &Names::of(problem), solution);
        lines.extend(
            section.iter().map(|line| line.trim_start_matches('\n').replace("--tolerance ", "tolerance=")),
        );
    }
    lines.join("\n")
}

/// The nearest double, as the shortest text that reads back as it.
pub fn number(value: &Rational) -> String {
    format!("{:?}", nearest(value))
}

impl Answer {
    pub fn of(problem: &Problem, solution: Solution, objective: Option<usize>) -> Self {
        Self {
            message: message(problem, &solution),
            code: code(&solution),
            objective: objective.unwrap_or(0),
            point: solution.point.unwrap_or_default(),
            duals: solution.row_multipliers.unwrap_or_default(),
        }
    }

    pub fn failure(error: &Error) -> Self {
        // The library names the flags of `micqp solve`.
        let cause =
            error.to_string().replace("--nonconvex", "nonconvex=1").replace("--convexify", "convexify=1");
        let message = format!("{VERSION}: failure; {}", printable(&cause));
        Self { message, code: FAILURE, objective: 0, point: Vec::new(), duals: Vec::new() }
    }

    /// The file in its text form, which hosts read whatever the form of their .nl file.
    pub fn sol_file(&self, header: &Header) -> String {
        let slots = header.options.len() + header.bound_tolerance.map_or(0, |_| BOUND_TOLERANCE_SLOTS);
        let mut lines = vec![format!("{}\n\nOptions\n{slots}", self.message)];
        lines.extend(header.options.iter().map(i64::to_string));
        lines.extend(
            [header.rows, self.duals.len(), header.variables, self.point.len()]
                .map(|count| count.to_string()),
        );
        lines.extend(header.bound_tolerance.map(|tolerance| format!("{tolerance:?}")));
        lines.extend(self.duals.iter().chain(&self.point).map(number));
        lines.push(format!("objno {} {}\n", self.objective, self.code));
        lines.join("\n")
    }
}
