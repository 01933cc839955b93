//! The solve of a plain problem: the core's search, and the further calls that the options ask for.

use rug::Rational;

use super::compile::{Compiled, compile};
use super::multipliers::multipliers;
use super::nonconvex;
use super::ranking::rank;
use super::unbounded::settle_ray;
use crate::error::Result;
use crate::model::{Options, Problem, Sense, Solution, Status};
use crate::search::{Search, SearchResult, WarmStart, Workspace, minimise};

/// Minimises, warm if possible, and then calls the core for whatever else the options ask.
pub(super) fn solve(
    problem: &Problem,
    options: &Options,
    mut warm_start: Option<&mut WarmStart>,
    search: Search,
) -> Result<Solution> {
    let sense = problem.sense();
    let has_extras = options.multipliers || options.solutions > 1;
    let known = warm_start.as_ref().filter(|_| !has_extras && !search.proof.is_written());
    if let Some(answer) =
        known.and_then(|warm| warm.known_answer(problem, search.incumbent.given_cutoff().as_ref()))
    {
        search.watch.log(|| "The edit cannot have changed the answer.".into());
        if let Some((value, point)) = answer.best.as_ref().filter(|_| search.incumbent.goal.reports_points) {
            search.incumbent.offer(value, || Ok(point.clone()))?;
            search.watch.poll();
        }
        return Ok(present(answer, sense));
    }

    // Copying a program costs as much as making it, so it is only kept if its objective was rewritten.
    let (mut rewritten, mut near) = (None, None);
    let is_convex = warm_start.as_ref().is_some_and(|warm| warm.has_objective_of(problem));
    let as_stated = || {
        let compiled = if is_convex {
            Compiled::of_convex(problem, search.watch).ok()?
        } else {
            Compiled::if_convex(problem, search.watch).ok()??
        };
        compiled.terms.is_empty().then_some((compiled.program, compiled.row_factors))
    };
    let resumed = warm_start.as_mut().and_then(|warm| warm.resume(problem, as_stated, search));
    let answer = if let Some(answer) = resumed {
        answer
    } else {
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
        search.proof.writer().inspect(|writer| writer.add_terms(&compiled.program.qp, &compiled.terms, 1));
        rewritten = (!compiled.terms.is_empty()).then(|| compiled.clone());
        let mut work = Workspace::new(compiled.program, search.proof);
        work.priorities = problem.priorities().to_vec();
        warm_start.iter().for_each(|warm| warm.prepare(&mut work));
        let answer = minimise(&mut work, search);
        // After an exact solve, floats may have been wrong.
        if options.multipliers && answer.status == Status::GapLimit && search.incumbent.is_inexact() {
            near = work.float_multipliers();
        }
        if let Some(warm_start) = warm_start.filter(|_| rewritten.is_none()) {
            warm_start.keep(problem, compiled.row_factors, work, &answer, search);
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
    let compiled = match rewritten.map_or_else(|| Compiled::of_convex(problem, search.watch), Ok) {
        // The search has ended, so its point and bound stand.
        Err(stop) if answer.ray.is_none() => {
            return Ok(Solution { shift, status: stop.into(), ..present(answer, sense) });
        }
        compiled => compiled?,
    };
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

pub(super) fn present(SearchResult { status, best, bound, ray }: SearchResult, sense: Sense) -> Solution {
    let (value, point) = best.unzip();
    Solution {
        objective: value.filter(|_| status != Status::Unbounded).map(|value| sense.orient(value)),
        bound: bound.map(|bound| sense.orient(bound)),
        point,
        ray: ray.map(|ray| ray.into_iter().map(Rational::from).collect()),
        ..Solution::empty(status)
    }
}
