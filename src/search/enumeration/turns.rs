//! Bounds and rows can make the tree far smaller than the walk, and neither size is easy to foresee. So they take turns.

use super::Enumeration;
use crate::number::Interval;
use crate::search::budgets;
use crate::search::context::{Search, SearchStatus};
use crate::search::tree::TreeSearch;
use crate::search::workspace::Workspace;
use crate::watch::Stop;

/// The nodes of the walk's first turn. Each later one is twice as long.
const FIRST_TURN: u64 = 500_000;
/// The tree gets one node for so many of the walk's, which is about a third of the time.
const NODES_PER_TREE_NODE: u64 = 600;
/// While the walk is expected to take this many turns more, each starts with a shorter one that raises the bound. That gets
/// the nodes of the turn divided by the second.
const LEAST_TURNS_LEFT: f64 = 16.0;
const BOUNDING_DIVISOR: u64 = 4;

impl Enumeration {
    /// Says whether the walk has solved the problem. If not, the tree has ended or is to go on alone.
    pub fn run_beside(
        &self,
        tree: &mut TreeSearch,
        work: &mut Workspace,
        search: Search,
    ) -> Result<bool, Stop> {
        search.watch.log(|| "Enumerating the lattice points of an ellipsoid.".into());
        let mut left = budgets::enumeration_nodes(self.map.columns.len());
        let (mut turn, is_free) = (FIRST_TURN, work.model.problem.qp.ranges.iter().all(Interval::is_free));
        let mut tasks = self.tasks(search.on(&work.model));
        loop {
            let is_far = self.expected_nodes(search.on(&work.model)) > LEAST_TURNS_LEFT * turn as f64;
            if is_far {
                self.raise_bound(turn / BOUNDING_DIVISOR, search.on(&work.model))?;
            }
            let nodes = if is_free && !is_far { left } else { turn.min(left) };
            (left, turn) = (left - nodes, turn.saturating_mul(2));
            match self.run(&mut tasks, nodes, search.threads, search.on(&work.model))? {
                SearchStatus::Paused if left > 0 => {}
                status => return Ok(status == SearchStatus::Solved),
            }
            if !is_free
                && !matches!(
                    tree.run(nodes / NODES_PER_TREE_NODE, work, search)?,
                    SearchStatus::Paused | SearchStatus::OutOfBudget
                )
            {
                return Ok(false);
            }
        }
    }
}
