//! The entry points of a solve: from the user's problem and options to the user's solution.

use std::borrow::Cow;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rug::Rational;

use super::compile::{Compiled, compile};
use super::conflict::explain;
use super::multipliers::multipliers;
use super::nonconvex;
use super::ranking::rank;
use super::reporter::Reporter;
use super::rounding;
use super::unbounded::settle_ray;
use crate::error::{Error, Result};
use crate::model::{Callbacks, Options, Problem, Sense, Solution, Statistics, Status};
use crate::search::{
    Goal, IncumbentStore, Proof, RunnersUp, Search, SearchResult, WarmStart, Workspace, minimise,
};
use crate::watch::Interrupt;

/// Solves problems, and reuses its work when only bounds, sides or costs changed since the last one.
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
    warm_start: Option<&mut WarmStart>,
) -> Result<Solution> {
    let (started, sense) = (Instant::now(), problem.sense());
    check_options(problem, options)?;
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
    if goal.will_rank && !goal.has_gap() && options.certificate.is_none() {
        goal.runners_up = RunnersUp::new(options.solutions - 1, problem.integrality());
    }
    let incumbent = IncumbentStore::new(goal);
    let reporter = Reporter::new(callbacks, (problem, &options.tolerance), &incumbent, &limits);
    let watch = limits.observed_by(reporter.as_ref().map(|reporter| reporter as _));
    let tolerance = options.tolerance.is_positive().then_some((problem, &options.tolerance));
    let search = Search { tolerance, ..Search::new(options, &watch, &incumbent, &proof) };
    let mut solution = match (!is_interrupted).then(|| answer(problem, options, warm_start, search)) {
        None => Solution::empty(Status::Interrupted),
        Some(Err(Error::Stopped(status))) => Solution::empty(status),
        Some(solution) => solution?,
    };
    proof.finish(&solution, options.cutoff.as_ref())?;
    solution.statistics = Statistics {
        nodes: watch.nodes.load(Relaxed),
        float_solves: watch.float_solves.load(Relaxed),
        exact_solves: watch.exact_solves.load(Relaxed),
        exact_pivots: watch.exact_pivots.load(Relaxed),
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

/// Minimises, warm if possible, and then calls the core for whatever else the options ask.
fn solve_exactly(
    problem: &Problem,
    options: &Options,
    mut warm_start: Option<&mut WarmStart>,
    search: Search,
) -> Result<Solution> {
    let sense = problem.sense();
    let has_extras = options.multipliers || options.solutions > 1;
    let needs_search = has_extras
        || options.certificate.is_some()
        || options.cutoff.is_some()
        || search.incumbent.goal.reports_points;
    if let Some(best) =
        warm_start.as_ref().filter(|_| !needs_search).and_then(|warm| warm.unchanged_optimum(problem))
    {
        let (bound, best) = (Some(best.0.clone()), Some(best));
        return Ok(present(SearchResult { status: Status::Optimal, best, bound, ray: None }, sense));
    }

    // Copying a program costs as much as making it, so it is only kept if its objective was rewritten.
    let (mut rewritten, mut near) = (None, None);
    let resumed = warm_start.as_mut().and_then(|warm| {
        warm.resume(problem, || Some(Compiled::of_convex(problem, search.watch).ok()?.program), search)
    });
    let answer = if let Some(answer) = resumed {
        answer
    } else {
        let is_convex = warm_start.as_ref().is_some_and(|warm| warm.predecessor(problem).is_some());
        let compiled = if is_convex {
            Compiled::of_convex(problem, search.watch)?
        } else if options.nonconvex {
            match Compiled::if_convex(problem, search.watch)? {
                Some(compiled) => compiled,
                None => return Ok(present(nonconvex::minimise(problem, options, search)?, sense)),
            }
        } else {
            compile(problem, options.into(), search.watch)?
        };
        search.proof.begin(&compiled.program, &compiled.row_factors, &compiled.terms);
        rewritten = (!compiled.terms.is_empty()).then(|| compiled.clone());
        let mut work = Workspace::new(compiled.program, search.proof);
        let answer = minimise(&mut work, search);
        // After an exact solve, floats may have been wrong.
        if options.multipliers && answer.status == Status::GapLimit && search.incumbent.is_inexact() {
            near = work.float_multipliers();
        }
        if let Some(warm_start) = warm_start.filter(|_| rewritten.is_none()) {
            warm_start.keep(problem, Some(compiled.row_factors), work, &answer);
        }
        answer
    };

    let shift = rewritten
        .as_ref()
        .and_then(Compiled::shift)
        .map(|shift| shift.iter().map(|s| sense.orient(s.clone())).collect());
    // A long continuous solve stops at any gap, and its multipliers are wanted all the same.
    let is_optimal = answer.status == Status::Optimal;
    let is_near = answer.status == Status::GapLimit && options.multipliers;
    if !((has_extras && is_optimal) || is_near || answer.ray.is_some()) {
        return Ok(Solution { shift, ..present(answer, sense) });
    }
    let compiled = rewritten.map_or_else(|| Compiled::of_convex(problem, search.watch), Ok)?;
    if answer.ray.is_some() {
        return Ok(Solution { shift, ..present(settle_ray(answer, compiled.program, search), sense) });
    }
    let mut solution = Solution { shift, ..present(answer, sense) };
    let point = solution.point.as_ref().expect("an optimum has a point");
    let mut extras = || {
        if options.multipliers {
            (solution.row_multipliers, solution.reduced_costs) =
                multipliers(problem, &compiled, (point, is_optimal), near.take(), search.watch)?.unzip();
        }
        match options.solutions - 1 {
            count if count > 0 && is_optimal => {
                rank(&compiled.program, point, count, &mut solution.runners_up, search)
            }
            _ => Ok(()),
        }
    };
    solution.status = extras().err().unwrap_or(solution.status);
    solution.runners_up.iter_mut().for_each(|(value, _)| *value = sense.orient(std::mem::take(value)));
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
    options.start.as_deref().map_or(Ok(()), |start| problem.check_point(start))
}

fn present(SearchResult { status, best, bound, ray }: SearchResult, sense: Sense) -> Solution {
    let (value, point) = best.unzip();
    Solution {
        objective: value.filter(|_| ray.is_none()).map(|value| sense.orient(value)),
        bound: bound.map(|bound| sense.orient(bound)),
        point,
        ray: ray.map(|ray| ray.into_iter().map(Rational::from).collect()),
        ..Solution::empty(status)
    }
}
