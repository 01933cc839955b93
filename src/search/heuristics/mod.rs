//! Primal heuristics. To add one, write its file and name it in the list for its timing.

mod last_point;
pub(super) mod neighbourhood;
mod quadratic_model;
mod shifting;
mod start_point;
mod tabu;
pub(super) mod unit_steps;

use super::context::{Context, Search};
use super::root::Root;
use super::tree::Assignment;
use crate::presolve::Reformulation;
use crate::watch::Stop;

/// Offers its points itself.
type Early = fn(Search, Context) -> Result<(), Stop>;
/// Proposes values for the integer variables, which the tree tries in floats before it branches, or offers a point.
type AfterRoot = fn(Search, Context, &mut Root) -> Result<Option<Assignment>, Stop>;

/// The first of each only takes up a point that is given, so it runs even without `heuristics`.
const BEFORE_PRESOLVE: [Early; 2] = [start_point::offer, shifting::offer];
const AFTER_ROOT: [AfterRoot; 3] = [last_point::propose, quadratic_model::propose, tabu::offer];

fn wanted<'a, T>(list: &'a [T], search: Search) -> &'a [T] {
    if search.methods.heuristics { list } else { &list[..1] }
}

pub(super) fn before_presolve(search: Search, model: &Reformulation) -> Result<(), Stop> {
    wanted(&BEFORE_PRESOLVE, search).iter().try_for_each(|run| run(search, search.on(model)))
}

pub(super) fn after_root(
    search: Search,
    model: &Reformulation,
    root: &mut Root,
) -> Result<Vec<Assignment>, Stop> {
    wanted(&AFTER_ROOT, search)
        .iter()
        .filter_map(|run| run(search, search.on(model), root).transpose())
        .collect()
}
