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
    let needs_search = has_extras
        || options.certificate.is_some()
        || search.incumbent.goal.cutoff.is_some()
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
        search.proof.writer().inspect(|writer| writer.add_terms(&compiled.program.qp, &compiled.terms, 1));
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
