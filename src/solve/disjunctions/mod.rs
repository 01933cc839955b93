//! Semi-continuous variables, indicator rows and special ordered sets.
//!
//! Each becomes [`implications`] "if this 0-1 variable has this value, then this inequality holds". Where proved [`bounds`] say
//! by how much the inequality can fail, it becomes a row of the [`formulation`], and the core does the rest. The others are
//! left to a [`search`] that branches on their 0-1 variables. Its first point bounds the [`level_set`], which often settles them too.

mod bounds;
mod formulation;
mod implications;
mod level_set;
mod proof;
mod propagation;
mod search;
mod switches;

use rug::Rational;

use self::bounds::Bounds;
use self::formulation::Formulation;
use self::implications::Implications;
use super::extended;
use super::subproblem::{as_node, finished};
use crate::error::{Error, Result};
use crate::model::{Options, Problem, Status};
use crate::proof::ROOT;
use crate::search::{Goal, Search, SearchResult, WarmStart};

/// The nodes that lead to the first point are solved to this relative gap.
const FIRST_GAP: (u32, u32) = (1, 10);

/// The `points` with the further 0-1 variables that suit them.
pub(super) fn lifted(problem: &Problem, points: &[Vec<Rational>]) -> Result<Vec<Vec<Rational>>> {
    Implications::of(problem)
        .map(|implications| points.iter().map(|point| implications.lift(point)).collect())
}

/// Points in the store of `search` have further 0-1 variables after those of `problem`. The answer has none.
pub(super) fn minimise(
    problem: &Problem,
    options: &Options,
    warm_start: Option<&mut WarmStart>,
    search: Search,
) -> Result<SearchResult> {
    let implications = Implications::of(problem)?;
    search.proof.writer().inspect(|writer| implications.prove_rest(writer));
    let start = search.start.map(|start| implications.lift(start));
    let mut answer = formulate_and_solve(
        &implications,
        options,
        warm_start,
        Search { start: start.as_deref(), ..search },
    )?;
    answer.best.iter_mut().for_each(|(_, point)| point.truncate(problem.num_variables()));
    answer.ray.iter_mut().for_each(|ray| ray.truncate(problem.num_variables()));
    Ok(answer)
}

fn formulate_and_solve(
    implications: &Implications,
    options: &Options,
    warm_start: Option<&mut WarmStart>,
    search: Search,
) -> Result<SearchResult> {
    let mut bounds = Bounds::derive(implications, search)?;
    let mut formulation = Formulation::new(implications, &bounds)?;
    let (goal, mut first) = (&search.incumbent.goal, None);
    if formulation.needs_branching() && !goal.first_point {
        let goal = Goal {
            cutoff: goal.cutoff.clone(),
            relative_gap: FIRST_GAP.into(),
            first_point: true,
            ..Goal::default()
        };
        let answer = as_node(search, goal, |search| search::minimise(&formulation, options, search))??;
        if answer.best.is_some() && answer.status != Status::Unbounded {
            first = answer.best;
        } else {
            // That search wrote no proof, so it is repeated if one is needed.
            let answer = finished(answer).map_err(Error::Stopped)?;
            if answer.status == Status::Unbounded || !search.proof.is_written() {
                return Ok(answer);
            }
        }
    }
    if let Some((value, point)) = &first {
        search.incumbent.keep_in_reserve((value.clone(), point.clone()));
        bounds.restrict_to_level(implications, value, search)?;
        let deferred =
            std::mem::replace(&mut formulation, Formulation::new(implications, &bounds)?).deferred.len();
        if let settled @ 1.. = deferred - formulation.deferred.len() {
            search.watch.log(|| {
                format!("The value of a first point bounds {settled} inequalities of the disjunctions.")
            });
        }
    }
    search.proof.writer().map(|writer| formulation.prove(&bounds, writer, search.watch)).transpose()?;
    let search = Search { start: first.as_ref().map(|(_, point)| &point[..]).or(search.start), ..search };
    search.watch.log(|| formulation.summary());
    if formulation.needs_branching() {
        return search::minimise(&formulation, options, search);
    }
    warm_start.iter().for_each(|warm| warm.share_matrices(&mut formulation.problem));
    search.proof.within(ROOT, || extended::minimise(&formulation.problem, options, warm_start, search))
}
