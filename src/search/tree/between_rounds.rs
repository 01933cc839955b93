//! What a tree on many 0-1 variables does at its root between two rounds.

use super::rounds::MOST_CONSTRAINTS_TO_DEFER;
use super::worker::Worker;
use super::{Tree, TreeSearch};
use crate::number::scale_by_power;
use crate::presolve::Effect;
use crate::search::context::Search;
use crate::search::context::SearchStatus::{self, Paused};
use crate::search::heuristics::neighbourhood;
use crate::search::workspace::Workspace;
use crate::watch::Stop;

/// A return to the root pays after so many nodes.
pub(super) const LEAST_NODES_TO_RETURN: u64 = 350;
/// A heuristic search gets so many nodes, and those of the tree divided by the second.
const LEAST_HEURISTIC_NODES: u64 = 200;
const HEURISTIC_DIVISOR: u64 = 4;
/// The search starts again once the cutoff fixes this share of the integers.
const LEAST_FIXED: f64 = 0.25;

impl TreeSearch {
    /// Looks for a better point near the root's optimum, and for variables that the cutoff fixes.
    pub(super) fn between_rounds(
        &mut self,
        (tree, worker): (&Tree, &mut Worker),
        work: &Workspace,
        search: Search,
    ) -> Result<SearchStatus, Stop> {
        let context = search.on(&work.model);
        if !context.problem.has_many_binaries()
            || work.is_warm()
            || work.is_heuristic
            || tree.data.constraints() >= MOST_CONSTRAINTS_TO_DEFER
            || self.nodes < LEAST_NODES_TO_RETURN
        {
            return Ok(Paused);
        }
        tree.nodes.with(context.watch, |nodes| worker.confirm_tentative(nodes, tree, context))?;
        let is_doubtful = tree.nodes.with(context.watch, |nodes| nodes.had_false_incumbent);
        if is_doubtful
            || self.seen_version == Some(context.incumbent.version())
            || !worker.return_to_root(&work.hints.basis, context)?
        {
            return Ok(Paused);
        }
        let value = |j: usize| scale_by_power(worker.solver.value(j), tree.data.exponent[j]);
        let relaxed: Vec<f64> = (0..tree.data.variables).map(value).collect();
        neighbourhood::search(
            work,
            &relaxed,
            LEAST_HEURISTIC_NODES + self.nodes / HEURISTIC_DIVISOR,
            search,
        )?;
        self.seen_version = Some(context.incumbent.version());
        if !work.model.permits(Effect::Tightens) || context.incumbent.cutoff().is_none() {
            return Ok(Paused);
        }
        worker.sensitivity = None;
        let mut fixings = worker.probe(tree, context)?;
        if fixings.len() as f64 <= LEAST_FIXED * tree.integers as f64 {
            return Ok(Paused);
        }
        tree.proof.iter().for_each(|proof| fixings.iter_mut().for_each(|fixing| fixing.prove(proof)));
        Ok(SearchStatus::Reduced(
            fixings.iter().map(|fixing| (fixing.branch.constraint as usize, fixing.branch.range())).collect(),
        ))
    }
}
