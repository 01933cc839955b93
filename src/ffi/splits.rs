//! Splitting a problem into subproblems, and an objective into convex and concave parts.

use libc::c_int;
use rug::Rational;

use super::pointer::check_length;
use super::problem::ProblemHandle;
use super::report::{Report, ReportHandle};
use crate::{split, split_curvature};

/// Splits the problem into at most `parts` independent problems in the same variables, along the directions
/// that the search would choose. Together they hold every feasible point, so the best of their optima is the
/// optimum. The report, of kind "split", holds them. The option "tolerance" applies; set it on the parts too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_split(
    problem: *const ProblemHandle,
    parts: usize,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(problem, report, |state| {
        Ok(Report::new("split").problems(split(&state.model, parts, &state.options)?))
    })
}

/// Writes any objective exactly as a convex one minus the sum of `weights[k] * (directions[k]'x)^2`, with one
/// square for each eigenvalue of the wrong sign. When maximising, it is a concave one and the weights are negative.
///
/// The report, of kind "curvature", has "weights", the integer matrix "directions" with a row per square, and
/// one problem: a copy of this one with the convex objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_split_curvature(
    problem: *const ProblemHandle,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(problem, report, |state| {
        let (parts, variables) =
            (split_curvature(&state.model, &state.options)?, state.model.num_variables());
        check_length(parts.squares.len().saturating_mul(variables))?;
        let weights = parts.squares.iter().map(|square| &square.weight).collect();
        let directions = parts.squares.iter().map(|square| {
            let mut direction = vec![Rational::new(); variables];
            square.terms.iter().for_each(|(j, value)| direction[*j].clone_from(value));
            direction
        });
        let report =
            Report::new("curvature").vector("weights", weights).matrix("directions", variables, directions);
        Ok(report.problems([parts.convex]))
    })
}
