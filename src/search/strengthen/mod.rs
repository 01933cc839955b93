//! Steps that raise the bound of the root: rewrites of the objective, and cuts.
//!
//! A stronger relaxation has its price, so the tree first gets about as much time without it. To add a
//! step, write its file and name it in the list.

mod gomory;
mod perspective;

use super::context::{Context, Search};
use super::root::Root;
use super::workspace::Workspace;
use crate::presolve::{Change, Reformulation, Step, reformulate};
use crate::qp::Miqp;
use crate::watch::Stop;

const STEPS: [Step<Strengthening>; 2] = [perspective::STEP, gomory::STEP];

/// A stronger problem in the same variables, its root, and how it differs.
type Stronger = (Miqp, Root, Change);

pub(super) struct Strengthening {
    /// How many nodes the tree gets first; none if the step does not apply to the presolved problem.
    nodes_before: fn(&Miqp) -> Option<u64>,
    /// Strengthens a copy of the problem, given its root. None if the gain is too small.
    apply: fn(Miqp, Root, Context) -> Result<Option<Stronger>, Stop>,
}

/// The steps that apply, each with the nodes that the tree gets before it.
pub(super) fn candidates(model: &Reformulation) -> Vec<(&'static Step<Strengthening>, u64)> {
    let permitted = STEPS.iter().filter(|step| model.permits(step.in_proof));
    permitted.filter_map(|step| Some((step, (step.run.nodes_before)(&model.problem)?))).collect()
}

/// Returns the new root if the step changed the problem. If not, a paused tree can go on.
pub(super) fn apply(
    step: &Step<Strengthening>,
    work: &mut Workspace,
    search: Search,
) -> Result<Option<Root>, Stop> {
    let (mut problem, mut hints) = (work.model.problem.clone(), work.hints.for_new_matrices());
    hints.set_directions(&mut problem, Vec::new());
    let root = Root::solve(&problem, &hints.basis, search.watch)?;
    let Some((problem, root, change)) = (step.run.apply)(problem, root, search.on(&work.model))? else {
        return Ok(None);
    };
    root.solver.basis().clone_into(&mut hints.basis);
    (work.model.problem, work.hints) = (problem, hints);
    reformulate(&mut work.model, step, change, search.watch)?;
    search.proof.follow(&mut work.model);
    Ok(Some(root))
}
