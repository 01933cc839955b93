//! The entry points of a solve: from the user's problem and options to the user's solution.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rug::Rational;

use super::compile::{Compiled, compile};
use super::multipliers::multipliers;
use super::ranking::rank;
use super::reporter::Reporter;
use super::unbounded::settle_ray;
use crate::error::{Error, Result};
use crate::model::{Callbacks, Options, Problem, Sense, Solution, Statistics, Status};
use crate::search::{Goal, IncumbentStore, Proof, Search, SearchResult, WarmStart, Workspace, minimise};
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
    let wants_optimum_only = options.certificate.is_none()
        && options.cutoff.is_none()
        && options.solutions == 1
        && !options.multipliers
        && callbacks.log.is_none()
        && callbacks.incumbent.is_none();
    if let Some(warm_start) = warm_start.as_ref().filter(|_| wants_optimum_only && !is_interrupted)
        && let Some(best) = warm_start.unchanged_optimum(problem)
    {
        let answer = SearchResult {
            bound: Some(best.0.clone()),
            best: Some(best),
            ..SearchResult::empty(Status::Optimal)
        };
        return Ok(Solution { seconds: started.elapsed().as_secs_f64(), ..present(answer, sense) });
    }

    let (limits, proof) = (options.watch(), Proof::open(options.certificate.as_deref(), problem)?);
    let incumbent = IncumbentStore::new(Goal {
        cutoff: options.cutoff.clone().map(|cutoff| sense.orient(cutoff)),
        relative_gap: options.relative_gap.clone(),
        absolute_gap: options.absolute_gap.clone(),
        reports_points: callbacks.incumbent.is_some(),
        ..goal
    });
    let reporter = Reporter::new(callbacks, &incumbent, &limits, sense);
    let watch = limits.observed_by(reporter.as_ref().map(|reporter| reporter as _));
    let search = Search::new(options, &watch, &incumbent, &proof);
    let mut solution = match (!is_interrupted).then(|| answer(problem, options, warm_start, search)) {
        None => Solution::empty(Status::Interrupted),
        Some(Err(Error::Stopped(status))) => {
            present(SearchResult { best: incumbent.best(), ..SearchResult::empty(status) }, sense)
        }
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

/// Minimises, warm if possible, and then calls the core for whatever else the options ask.
fn answer(
    problem: &Problem,
    options: &Options,
    mut warm_start: Option<&mut WarmStart>,
    search: Search,
) -> Result<Solution> {
    // Copying a program costs as much as making it, so it is only kept if its objective was rewritten.
    let mut rewritten = None;
    let resumed = warm_start.as_mut().and_then(|warm| {
        warm.resume(problem, || Some(Compiled::of_convex(problem, search.watch).ok()?.program), search)
    });
    let answer = if let Some(answer) = resumed {
        answer
    } else {
        let is_convex = warm_start.as_ref().is_some_and(|warm| warm.predecessor(problem).is_some());
        let compiled = if is_convex {
            Compiled::of_convex(problem, search.watch)?
        } else {
            compile(problem, options.into(), search.watch)?
        };
        search.proof.begin(&compiled.program, &compiled.row_factors, &compiled.terms);
        rewritten = (!compiled.terms.is_empty()).then(|| compiled.clone());
        let mut work = Workspace::new(compiled.program, search.proof);
        let answer = minimise(&mut work, search);
        if let Some(warm_start) = warm_start.filter(|_| rewritten.is_none()) {
            warm_start.keep(problem, Some(compiled.row_factors), work, &answer);
        }
        answer
    };

    let sense = problem.sense();
    let shift = rewritten
        .as_ref()
        .and_then(Compiled::shift)
        .map(|shift| shift.iter().map(|s| sense.orient(s.clone())).collect());
    let has_extras = answer.status == Status::Optimal && (options.multipliers || options.solutions > 1);
    if !has_extras && answer.ray.is_none() {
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
                multipliers(problem, &compiled, point, search.watch)?.unzip();
        }
        match options.solutions - 1 {
            0 => Ok(()),
            count => rank(&compiled.program, point, count, &mut solution.runners_up, search),
        }
    };
    solution.status = extras().err().unwrap_or(Status::Optimal);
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
