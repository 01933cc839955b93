//! Rounds the root's integer variables, where they are few and nodes are dear.
//!
//! It costs one node. With the incumbent that it gives, the nodes of the first dive can stop at the cutoff.

use crate::search::context::{Context, Search};
use crate::search::root::Root;
use crate::search::tree::Assignment;
use crate::watch::Stop;

/// Rounding more at once seldom gives a good point.
const MOST_INTEGERS: usize = 40;

pub(super) fn propose(search: Search, context: Context, root: &Root) -> Result<Option<Assignment>, Stop> {
    let integers = context.problem.integers();
    let applies = root.solver.data().is_large()
        && search.last_point.is_none()
        && (1..=MOST_INTEGERS).contains(&integers.len());
    let round =
        |&j: &usize| crate::search::tree::machine_integer(&rug::Integer::from_f64(root.value(j).round())?);
    Ok(applies.then(|| integers.iter().map(round).collect()).flatten())
}
