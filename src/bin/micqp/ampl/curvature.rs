//! A solve that repairs curvature which is wrong only by rounding.

use std::time::Instant;

use micqp::{Error, Options, Problem, Rational, Result, Solution};

use crate::progress::{self, Shown};

/// Wrong curvature is rounding if the Hessian's largest entry is at least this many times larger.
const ROUNDING_RATIO: u32 = 10_000_000;

/// The largest magnitude in the Hessians of objective and rows. A model that can be solved has only one.
fn largest_entry(problem: &Problem) -> Rational {
    let rows = (0..problem.num_rows()).filter_map(|row| problem.row_quadratic(row).ok()).flatten();
    let entries =
        problem.quadratic().chain(rows).map(|(i, j, value)| value.clone().abs() * if i == j { 2 } else { 1 });
    entries.max().unwrap_or_default()
}

pub fn solve(problem: &Problem, options: &Options, shown: Shown, may_repair: bool) -> Result<Solution> {
    let started = Instant::now();
    match progress::solve(problem, options, shown) {
        Err(Error::NotConvex { shift, .. })
            if may_repair && shift.clone().abs() * ROUNDING_RATIO <= largest_entry(problem) =>
        {
            let mut options = options.clone();
            options.convexify = true;
            options.time_limit = options.time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
            progress::solve(problem, &options, shown)
        }
        outcome => outcome,
    }
}
