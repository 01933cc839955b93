//! What happens when floats serve a tree badly: it starts again in better coordinates, or shares its time with
//! the Lenstra recursion.

use super::context::{Context, Search, SearchStatus};
use super::incumbent::IncumbentStore;
use super::root::Root;
use super::tree::TreeHints;
use super::workspace::Workspace;
use super::{budgets, lenstra};
use crate::presolve;
use crate::watch::{Effort, Stop, Watch};

/// Floats struggle once a solve has needed so many exact pivots, or so many exact solves and one for every
/// `NODES_PER_EXACT` nodes.
const EXACT_STEPS: u64 = 16;
const NODES_PER_EXACT: u64 = 4;

fn floats_struggle(watch: &Watch) -> bool {
    let Effort { nodes, exact_solves, exact_pivots } = watch.effort();
    exact_pivots >= EXACT_STEPS || (exact_solves >= EXACT_STEPS && nodes <= NODES_PER_EXACT * exact_solves)
}

/// The weight of the constraints for new coordinates, if those may help.
fn conditioning_weight(Context { problem, postsolve, watch, .. }: Context) -> Result<Option<i64>, Stop> {
    if !floats_struggle(watch) || !presolve::may_condition(problem, postsolve, watch) {
        return Ok(None);
    }
    Root::solve(problem, &[], watch)?.conditioning_weight(problem, postsolve, watch)
}

/// Whether a tree should end at its `count`-th exact node, since [`condition`] or the Lenstra recursion will do better.
pub(super) fn ends_tree(count: u64, context: Context) -> Result<bool, Stop> {
    if !count.is_power_of_two() || !floats_struggle(context.watch) {
        return Ok(false);
    }
    if conditioning_weight(context)?.is_some() {
        return Ok(true);
    }
    let are_floats_wrong = context.watch.effort().exact_pivots >= count;
    let Some(solves) = budgets::lenstra_trial(count, context.problem.integers().len(), are_floats_wrong)
    else {
        return Ok(false);
    };
    context.watch.log(|| format!("The Lenstra recursion gets a trial of {solves} QP solves."));
    let is_finished = lenstra::finishes_within(solves, context)?;
    if let Some(bound) = context.incumbent.bound(true).filter(|_| is_finished) {
        context.incumbent.raise_bound(bound);
    }
    Ok(is_finished)
}

/// After a tree that is out of its budget, says whether the search should start again, in new coordinates.
pub(super) fn condition(work: &mut Workspace, search: Search) -> Result<bool, Stop> {
    if is_closed(search.incumbent) {
        return Ok(false);
    }
    let Some(weight) = conditioning_weight(search.on(&work.model))? else { return Ok(false) };
    search.on(&work.model).restart_proof();
    (work.hints, work.plain_objective) = (TreeHints::default(), None);
    presolve::condition(&mut work.model, weight, search.watch).map(|_| true)
}

/// After a tree that is out of its budget, solves the root by the Lenstra recursion. A trial that finished has done
/// that already.
pub(super) fn finish(context: Context) -> Result<SearchStatus, Stop> {
    context.watch.log(|| "The tree is out of its budget; the Lenstra recursion takes over.".into());
    if is_closed(context.incumbent) {
        return Ok(SearchStatus::Solved);
    }
    context.restart_proof();
    lenstra::solve_root(&mut Vec::new(), context)
}

fn is_closed(incumbent: &IncumbentStore) -> bool {
    incumbent.bound(false).is_some_and(|bound| incumbent.try_close(&bound))
}
