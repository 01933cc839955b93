//! Cuts the feasible set into parts, the way the tree would begin.

use super::context::Search;
use super::root::{self, RootStatus};
use super::tree::{Part, TreeSearch};
use super::workspace::Workspace;
use crate::presolve::presolve;
use crate::qp::Miqp;
use crate::watch::Stop;

/// A search of this many nodes chooses the directions and learns which of them matter.
const SAMPLE_NODES: u64 = 3000;

/// At most `parts` disjoint parts that hold every feasible point; none if the search would not branch.
pub(crate) fn partition(problem: Miqp, parts: usize, search: Search) -> Result<Vec<Part>, Stop> {
    let mut work = Workspace::new(problem, search.proof);
    work.model.keeps_relaxation = true;
    if parts == 1 || presolve(&mut work.model, search.watch)?.is_some() || !work.model.has_integers() {
        return Ok(Vec::new());
    }
    let RootStatus::Open(root) = root::solve(&mut work.model, &mut work.hints, search.watch)? else {
        return Ok(Vec::new());
    };
    let mut tree = TreeSearch::new(root);
    tree.run(SAMPLE_NODES, &mut work, search)?;
    tree.partition(parts, work.hints, search.on(&work.model))
}
