//! Splits the root into parts, the way the tree would begin.

use std::collections::BinaryHeap;

use rug::Integer;

use super::branching::{Brancher, candidates};
use super::queue::{Branch, LARGEST_INTEGER, OpenNode, ranges_at};
use super::{TreeHints, TreeSearch};
use crate::number::{Interval, SparseVec};
use crate::qp::float::{QpStatus, Snapshot};
use crate::qp::{self, Outcome};
use crate::search::context::Context;
use crate::search::root::Root;
use crate::watch::Stop;

/// Splits with an empty side add no part, and on a thin set they could go on for ever.
const MOST_SPLITS_PER_PART: usize = 20;

/// Ranges of integral directions in the user's variables.
pub(crate) type Part = Vec<(SparseVec<Integer>, Interval)>;

impl TreeSearch {
    /// At most `parts` disjoint nodes that hold every feasible point. The node with the least relaxed
    /// value, whose subtree should be the largest, is split next.
    pub fn partition(self, parts: usize, hints: TreeHints, context: Context) -> Result<Vec<Part>, Stop> {
        let Context { problem, watch, .. } = context;
        let mut solver = Root::solve(problem, &hints.basis, watch)?.solver;
        let candidates = candidates(hints.directions, &[], solver.data(), context);
        let mut brancher =
            self.into_brancher().or(hints.brancher).unwrap_or_else(|| Brancher::new(problem, &candidates));
        let (mut open, mut whole) = (BinaryHeap::from([OpenNode::root(solver.basis().to_vec())]), Vec::new());
        let mut snapshot = Snapshot::default();
        let solve = |solver: &mut qp::float::ActiveSet, node: &OpenNode| {
            let ranges = ranges_at(problem, &node.path);
            (0..ranges.len()).for_each(|k| solver.set_ranges(k, solver.data().ranges(k, &ranges[k])));
            solver.start(&node.basis, watch)?;
            let status = solver.solve(f64::INFINITY, watch)?;
            let is_empty = (status != QpStatus::Optimal || ranges.iter().any(Interval::is_empty))
                && matches!(
                    qp::finish_within(&problem.qp, &ranges, (solver.basis(), status), &mut None, watch)?,
                    Outcome::Infeasible(_)
                );
            Ok::<_, Stop>((!is_empty).then_some(status))
        };
        for _ in 0..parts.saturating_mul(MOST_SPLITS_PER_PART) {
            let Some(node) = (open.len() + whole.len() < parts).then(|| open.pop()).flatten() else { break };
            watch.check()?;
            if solve(&mut solver, &node)? != Some(QpStatus::Optimal)
                || !brancher.find_fractional(&solver, &candidates)
            {
                whole.push(node.path);
                continue;
            }
            solver.save(&mut snapshot);
            let choice = brancher.choose(&mut solver, &mut snapshot, &candidates, f64::INFINITY, watch)?;
            let (constraint, at) = (
                candidates[choice.candidate].constraint,
                (choice.at as i64).clamp(-LARGEST_INTEGER, LARGEST_INTEGER),
            );
            for up in [false, true] {
                let mut child = OpenNode::root(snapshot.basis().to_vec());
                child.path = node.path.iter().copied().chain([Branch::split(constraint, up, at)]).collect();
                if solve(&mut solver, &child)?.is_some() {
                    (child.info.estimate, child.basis) = (solver.objective(), solver.basis().to_vec());
                    open.push(child);
                }
            }
        }
        let restate = |Branch { constraint, up, at, .. }| {
            let (direction, at) =
                context.postsolve.direction(&problem.qp.normal(constraint as usize), &at.into());
            (direction, if up { Interval::at_least(at + 1u32) } else { Interval::at_most(at) })
        };
        let paths = open.into_sorted_vec().into_iter().rev().map(|node| node.path).chain(whole);
        Ok(paths.map(|path| path.into_iter().map(restate).collect()).collect())
    }
}
