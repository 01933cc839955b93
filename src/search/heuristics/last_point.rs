//! Proposes the integer part of the last solve's best point, which a small edit often leaves optimal.

use crate::search::context::{Context, Search};
use crate::search::root::Root;
use crate::search::tree::{Assignment, machine_integer};
use crate::watch::Stop;

pub(super) fn propose(search: Search, context: Context, _: &mut Root) -> Result<Option<Assignment>, Stop> {
    let values = search.last_point.map(|point| context.postsolve.assignment(point));
    let integers = context.problem.integers();
    Ok(values.and_then(|values| integers.iter().map(|&j| machine_integer(values[j].numer())).collect()))
}
