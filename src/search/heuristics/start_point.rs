//! Completes the integer part of the user's start point.

use crate::qp;
use crate::search::context::{Context, Search};
use crate::watch::Stop;

pub(super) fn offer(search: Search, context: Context) -> Result<(), Stop> {
    let Some(start) = search.start else { return Ok(()) };
    let optimum =
        qp::solve_with_integers_at(context.problem, &context.postsolve.assignment(start), context.watch)?;
    optimum.map_or(Ok(()), |optimum| context.offer(&optimum.point, &optimum.value))
}
