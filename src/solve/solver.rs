//! The entry points of a solve: from the user's problem and options to the user's solution.

use std::borrow::Cow;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::conflict::explain;
use super::epigraph::Epigraph;
use super::plain::present;
use super::reporter::Reporter;
use super::{extended, plain, rounding};
use crate::error::{Error, Result};
use crate::model::{Callbacks, Options, Problem, Solution, Statistics, Status};
use crate::proof::Proof;
use crate::search::{Goal, IncumbentStore, RunnersUp, Search, SearchResult, WarmStart};
use crate::watch::Interrupt;

/// Solves problems, and reuses its work when one is an edit of the last.
#[derive(Default)]
pub struct Solver {
    warm_start: WarmStart,
}

impl Solver {
    /// A solver that remembers nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Solves `problem` exactly.
    pub fn solve(&mut self, problem: &Problem, options: &Options, callbacks: Callbacks) -> Result<Solution> {
        run(problem, options, callbacks, Goal::default(), Some(&mut self.warm_start))
    }
}

/// Solves `problem` exactly, once.
pub fn solve(problem: &Problem, options: &Options) -> Result<Solution> {
    run(problem, options, Callbacks::default(), Goal::default(), None)
}

/// As [`solve`], but stops at the first point within the cutoff.
pub(crate) fn find_point(problem: &Problem, options: &Options) -> Result<Solution> {
    run(problem, options, Callbacks::default(), Goal { first_point: true, ..Goal::default() }, None)
}

/// Sets up the limits, the callbacks and the proof of one solve, and accounts for it afterwards.
fn run(
    problem: &Problem,
    options: &Options,
    callbacks: Callbacks,
    goal: Goal,
    mut warm_start: Option<&mut WarmStart>,
) -> Result<Solution> {
    let (started, sense) = (Instant::now(), problem.sense());
    check_options(problem, options)?;
    let epigraph = Epigraph::of(problem);
    extended::check(epigraph.as_ref().map_or(problem, |epigraph| &epigraph.problem), options)?;
    let is_interrupted = options.interrupt.as_ref().is_some_and(Interrupt::is_raised);
    let (limits, proof) = (options.watch(), Proof::open(options.certificate.as_deref(), problem)?);
    let mut goal = Goal {
        cutoff: options.cutoff.clone().map(|cutoff| sense.orient(cutoff)),
        relative_gap: options.relative_gap.clone(),
        absolute_gap: options.absolute_gap.clone(),
        reports_points: callbacks.incumbent.is_some(),
        will_rank: options.solutions > 1,
        ..goal
    };
    if goal.will_rank && !goal.has_gap() && options.certificate.is_none() && !problem.has_disjunctions() {
        goal.runners_up = RunnersUp::new(options.solutions - 1, problem.integrality());
    }
    let incumbent = IncumbentStore::new(goal);
    let reporter =
        Reporter::new(callbacks, (problem, &options.tolerance), epigraph.as_ref(), &incumbent, &limits);
    let watch = limits.observed_by(reporter.as_ref().map(|reporter| reporter as _));
    let search = Search::new(options, &watch, &incumbent, &proof);
    let solve = || {
        if let Some(epigraph) = &epigraph {
            watch.log(|| "The quadratic row only defines the objective, and is substituted into it.".into());
            let mut substituted = epigraph.problem.clone();
            warm_start.iter().for_each(|warm| warm.share_matrices(&mut substituted));
            if let Some(solution) =
                epigraph.restore(answer(&substituted, options, warm_start.as_deref_mut(), search)?)
            {
                return Ok(solution);
            }
            watch.log(|| {
                "The bounds of the objective's variable have a part in the answer; solving as stated.".into()
            });
            incumbent.clear();
            let stated =
                extended::check(problem, options).and_then(|()| answer(problem, options, warm_start, search));
            return stated.map_err(|error| epigraph.with_cause(error));
        }
        answer(problem, options, warm_start, search)
    };
    let mut solution = match (!is_interrupted).then(solve) {
        None => Solution::empty(Status::Interrupted),
        Some(Err(Error::Stopped(status))) => Solution::empty(status),
        Some(solution) => solution?,
    };
    proof.writer().map(|writer| writer.finish(&solution)).transpose()?;
    solution.statistics = Statistics {
        nodes: watch.nodes.load(Relaxed),
        float_solves: watch.float_solves.load(Relaxed),
        exact_solves: watch.exact_solves.load(Relaxed),
        exact_pivots: watch.exact_pivots.load(Relaxed),
        work: watch.work.load(Relaxed),
        lenstra_nodes: watch.lenstra_nodes.load(Relaxed),
    };
    solution.seconds = started.elapsed().as_secs_f64();
    let Solution { status, statistics: Statistics { nodes, .. }, seconds, .. } = &solution;
    watch.log(|| format!("Status {} after {nodes} nodes and {seconds:.3} s.", status.name()));
    Ok(solution)
}

/// Solves the problem as stated or as repaired, and explains it if it is infeasible.
fn answer(
    problem: &Problem,
    options: &Options,
    warm_start: Option<&mut WarmStart>,
    search: Search,
) -> Result<Solution> {
    let tolerance = options.tolerance.is_positive().then_some((problem, &options.tolerance));
    let search = Search { tolerance, ..search };
    let solve_exactly = if problem.is_plain() { plain::solve } else { extended::solve };
    let solve = |problem: &Problem, warm_start: Option<&mut WarmStart>| match solve_exactly(
        problem, options, warm_start, search,
    ) {
        Err(Error::Stopped(status)) => Ok(present(
            SearchResult { best: search.incumbent.best(), ..SearchResult::empty(status) },
            problem.sense(),
        )),
        solution => solution,
    };
    let mut solution = if options.tolerance.is_positive() && rounding::has_rounded_numbers(problem) {
        rounding::solve(problem, &options.tolerance, warm_start, search, solve)?
    } else {
        solve(problem, warm_start)?
    };
    if solution.status == Status::Infeasible && !search.incumbent.goal.first_point {
        let mut solved = Cow::Borrowed(problem);
        solution.moves.iter().for_each(|moved| solved.to_mut().set_number(moved.place, moved.to.clone()));
        solution.explanation = explain(&solved, options, search);
    }
    Ok(solution)
}

fn check_options(problem: &Problem, options: &Options) -> Result<()> {
    if options.threads == 0 || options.solutions == 0 {
        return Err(Error::Invalid("the options threads and solutions must be at least 1".into()));
    }
    if options.relative_gap.is_negative() || options.absolute_gap.is_negative() {
        return Err(Error::Invalid("the options relative_gap and absolute_gap must not be negative".into()));
    }
    if options.tolerance.is_negative() || options.tolerance >= 1 {
        return Err(Error::Invalid("the option tolerance must be at least 0 and below 1".into()));
    }
    if options.certificate.is_some() {
        problem.require_linear_rows(
            "no proof can be written; leave out the option certificate (--certificate)",
        )?;
    }
    options.start.as_deref().map_or(Ok(()), |start| problem.check_point(start))
}
