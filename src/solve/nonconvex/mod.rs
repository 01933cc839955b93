//! The option `nonconvex`: minimises an indefinite objective globally, with the convex core as a subroutine.
//!
//! The objective is split exactly as `g(x) - sum of w_k t_k^2`, with `g` convex and `t_k = d_k'x`. On a [`cell`]
//! `l <= t <= u`, the secant `(l + u) t - l u` exceeds `t^2` by `(t - l)(u - t)`. With secants for the squares, the core's
//! optimum bounds the cell, and its point is feasible. The cell of least bound is split next.

mod cell;
mod relaxation;
mod search;

use rug::Rational;

use self::cell::Cell;
use self::relaxation::{Concave, ranges};
use self::search::CellSearch;
use super::branching::{self, DEFAULT_GAP, without_point};
use super::compile::{Compiled, named_direction};
use super::curvature::{CurvatureSplit, split_within};
use super::unbounded::settle_ray;
use crate::error::{Error, Result};
use crate::model::{Options, Problem};
use crate::number::Interval;
use crate::search::{Search, SearchResult};

/// Minimises a problem whose objective is not convex.
pub(super) fn minimise(problem: &Problem, options: &Options, search: Search) -> Result<SearchResult> {
    check_options(options, search)?;
    let CurvatureSplit { mut convex, squares } = split_within(problem, search.watch)?;
    let concave: Vec<Concave> = squares.into_iter().map(|square| Concave::new(square, problem)).collect();
    search.watch.log(|| format!("Branching on {} concave directions.", concave.len()));
    let Some(ranges) = ranges(problem, &concave, search).map_err(Error::Stopped)? else {
        return Ok(without_point(search));
    };
    for direction in &concave {
        convex.add_row(direction.terms.iter().cloned(), Interval::FREE)?;
    }
    let mut root = Cell::default();
    for (direction, range) in concave.iter().zip(ranges) {
        root.ends.push(direction.ends(range).ok_or_else(|| unbounded_direction(problem, direction))?);
    }

    root.error = root.largest_error(&concave);
    let mut goal = search.incumbent.goal.clone();
    if !concave.iter().all(|direction| direction.is_integral) {
        let gap = Rational::from(DEFAULT_GAP);
        if !goal.has_gap() {
            goal.relative_gap.clone_from(&gap);
        }
        // No relative gap closes at an optimum of zero.
        if goal.absolute_gap.is_zero() {
            goal.absolute_gap = gap.min(goal.relative_gap.clone()) * root.error.clone().min(1.into());
        }
    }
    let cells = CellSearch { concave: &concave, convex: &convex, goal };
    let answer = branching::minimise(&cells, root, search.threads, Search { threads: 1, ..search })?;
    Ok(match answer.ray {
        Some(_) => settle_ray(answer, Compiled::of_convex(problem, search.watch)?.program, search),
        None => answer,
    })
}

fn check_options(options: &Options, search: Search) -> Result<()> {
    let cause = if search.proof.is_written() {
        "no proof can be written for it; leave out the option certificate (--certificate)"
    } else if options.solutions > 1 {
        "only its best point can be found; set the option solutions to 1"
    } else {
        return Ok(());
    };
    Err(Error::Invalid(format!("the objective is not convex, so {cause}")))
}

fn unbounded_direction(problem: &Problem, direction: &Concave) -> Error {
    Error::Invalid(format!(
        "the option nonconvex branches on the directions of wrong curvature, and the bounds and rows leave one of them \
         unbounded: ({}). Give its variables bounds",
        named_direction(problem, direction.terms.iter().map(|(j, a)| (*j, a.numer())))
    ))
}
