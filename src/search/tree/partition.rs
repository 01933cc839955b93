//! Cuts the root into parts, the way the tree would begin.

use std::collections::BinaryHeap;

use super::branching::Brancher;
use super::exactly::limits_at;
use super::pool::{Branch, Open};
use super::relaxation::{Root, candidates};
use super::{Memory, Plan};
use crate::qp::float::{Ending, Snapshot};
use crate::qp::{self, Miqp, Outcome};
use crate::watch::{Stop, Watch};

impl Plan {
    /// The paths of at most `parts` disjoint nodes that hold every feasible point. The node with the
    /// least relaxed value, whose subtree should be the largest, is split next.
    pub fn partition(
        &self,
        problem: &Miqp,
        memory: Memory,
        parts: usize,
        watch: &Watch,
    ) -> Result<Vec<Vec<Branch>>, Stop> {
        let mut solver = Root::solve(problem, &memory.basis, watch)?.solver;
        let candidates = candidates(problem, self.first_candidate_row(), solver.data());
        let mut brancher = memory.brancher.unwrap_or_else(|| Brancher::new(problem, &candidates));
        let (mut open, mut whole) = (BinaryHeap::from([Open::root(solver.basis().to_vec())]), Vec::new());
        let mut snapshot = Snapshot::default();
        let solve = |solver: &mut qp::float::ActiveSet, node: &Open| {
            let limits = limits_at(problem, &node.path);
            (0..limits.len()).for_each(|k| solver.set_limits(k, solver.data().limits(k, &limits[k])));
            solver.start(&node.basis, watch)?;
            let ending = solver.solve(f64::INFINITY, watch)?;
            let is_empty = (ending != Ending::Optimal || limits.iter().any(crate::Interval::is_empty))
                && matches!(
                    qp::finish_within(&problem.qp, &limits, (solver.basis(), ending), &mut None, watch)?,
                    Outcome::Infeasible(_)
                );
            Ok::<_, Stop>((!is_empty).then_some(ending))
        };
        // Splits with an empty side add no part, and on a thin set they could go on for ever.
        for _ in 0..parts.saturating_mul(20) {
            let Some(node) = (open.len() + whole.len() < parts).then(|| open.pop()).flatten() else { break };
            watch.check()?;
            if solve(&mut solver, &node)? != Some(Ending::Optimal) || !brancher.survey(&solver, &candidates) {
                whole.push(node.path);
                continue;
            }
            solver.save(&mut snapshot);
            let choice = brancher.choose(&mut solver, &mut snapshot, &candidates, f64::INFINITY, watch)?;
            let (constraint, at) =
                (candidates[choice.candidate].constraint as u32, choice.at.clamp(-1e15, 1e15) as i64);
            for up in [false, true] {
                let mut child = Open::root(snapshot.basis().to_vec());
                child.path = node.path.iter().copied().chain([Branch { constraint, up, at }]).collect();
                if solve(&mut solver, &child)?.is_some() {
                    (child.label.estimate, child.basis) = (solver.objective(), solver.basis().to_vec());
                    open.push(child);
                }
            }
        }
        Ok(open.into_sorted_vec().into_iter().rev().map(|node| node.path).chain(whole).collect())
    }
}
