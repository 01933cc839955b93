//! Searches for any point, beside the solve and unknown to its callbacks and its proof.

use std::sync::atomic::Ordering::Relaxed;

use super::extended;
use super::subproblem::without_objective;
use crate::error::Error;
use crate::model::{Options, Problem, Status};
use crate::proof::Proof;
use crate::search::{Goal, IncumbentStore, Search};

/// A short search may take as many nodes as the solve has, and this many more.
const SPARE_NODES: u64 = 1000;

/// For `constraints` without an objective. The error is the status of a stop.
pub(super) fn is_feasible(constraints: &Problem, search: Search) -> Result<bool, Status> {
    let (incumbent, proof) =
        (&IncumbentStore::new(Goal { first_point: true, ..Goal::default() }), &Proof::default());
    let search = Search { incumbent, proof, start: None, tolerance: None, ..search };
    // Beside a stop, the error can be a quadratic row that was convex only on equalities that are now left out.
    let result =
        extended::minimise(constraints, &Options::default(), None, search).map_err(|error| match error {
            Error::Stopped(status) => status,
            _ => Status::Interrupted,
        })?;
    if result.best.is_some() || result.status == Status::Infeasible {
        Ok(result.best.is_some())
    } else {
        Err(result.status)
    }
}

/// Whether `problem` has a point, if a short search can tell.
pub(super) fn is_soon_feasible(problem: &Problem, search: Search) -> Result<Option<bool>, Status> {
    let nodes = search.watch.nodes.load(Relaxed).saturating_add(SPARE_NODES);
    let watch = &search.watch.without_log(Some(nodes));
    match is_feasible(&without_objective(problem), Search { watch, ..search }) {
        Ok(answer) => Ok(Some(answer)),
        Err(_) => Ok(search.watch.check().map(|()| None)?),
    }
}
