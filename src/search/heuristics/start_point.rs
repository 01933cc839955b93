//! Completes the integer part of the user's start point.

use crate::search::context::{Context, Search};
use crate::watch::Stop;

/// Without integers that would be the whole solve.
pub(super) fn offer(search: Search, context: Context) -> Result<(), Stop> {
    search
        .start
        .filter(|_| context.problem.integer.contains(&true))
        .map_or(Ok(()), |start| context.complete(start))
}
