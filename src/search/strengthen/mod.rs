//! Steps that raise the bound of the root: rewrites of the objective, and cuts.
//!
//! A stronger relaxation has its price, so the tree first gets about as much time without it. To add a
//! step, write its file and name it in the list.

mod binary_squares;
mod cuts;
mod perspective;

use super::context::{Context, Search, SearchStatus};
use super::root::Root;
use super::tree::TreeSearch;
use super::workspace::Workspace;
use crate::presolve::{Change, Effect, Step, reformulate};
use crate::qp::Miqp;
use crate::watch::Stop;

/// These come before the choice of a method, since enumeration gains from them too.
const AT_ONCE: [Step<Strengthening>; 1] = [binary_squares::STEP];
pub(super) const STEP_COUNT: usize = 3;
const STEPS: [Step<Strengthening>; STEP_COUNT] = [perspective::absolute::STEP, perspective::STEP, cuts::STEP];

/// A stronger problem, its root, and how it differs.
type Stronger = (Miqp, Root, Change);

pub(super) struct Strengthening {
    /// How many nodes the tree gets first; none if the step does not apply to the presolved problem.
    nodes_before: fn(&Miqp) -> Option<u64>,
    /// Strengthens a copy of the problem, given its root. None if the gain is too small.
    apply: fn(Miqp, Root, Context) -> Result<Option<Stronger>, Stop>,
}

/// Tries each step in turn, once the tree has had its nodes and has not finished.
pub(super) fn in_turn(tree: &mut TreeSearch, work: &mut Workspace, search: Search) -> Result<(), Stop> {
    let nodes = |step: &Step<Strengthening>| (step.run.nodes_before)(&work.model.problem);
    let is_wanted = |step: &Step<Strengthening>| search.methods.cuts || step.effect != Effect::Tightens;
    let waits = STEPS
        .each_ref()
        .map(|step| (work.model.permits(step.effect) && is_wanted(step)).then(|| nodes(step)).flatten());
    for (at, wait) in waits.into_iter().enumerate() {
        // Cuts stay when a search starts again, but the objective is the plain one.
        let is_done = work.has_raised_bound[at] && STEPS[at].effect != Effect::RewritesObjective;
        // An earlier step may have made this one cheaper.
        let now = |nodes| (STEPS[at].run.nodes_before)(&work.model.problem).unwrap_or(nodes);
        if let Some(nodes) =
            wait.filter(|_| !is_done).map(|nodes| if work.has_raised_bound[at] { 0 } else { now(nodes) })
            && tree.run(nodes, work, search)? == SearchStatus::Paused
            && let Some(root) = apply(&STEPS[at], work, search)?
        {
            tree.restart(root, search.on(&work.model));
            work.has_raised_bound[at] = true;
        }
    }
    Ok(())
}

/// Applies the steps that no search precedes, and returns the root that they leave.
pub(super) fn at_once(mut root: Root, work: &mut Workspace, search: Search) -> Result<Root, Stop> {
    for step in &AT_ONCE {
        if work.model.permits(step.effect) && (step.run.nodes_before)(&work.model.problem).is_some() {
            root = apply(step, work, search)?.unwrap_or(root);
        }
    }
    Ok(root)
}

/// Returns the new root if the step changed the problem. If not, a paused tree can go on.
fn apply(step: &Step<Strengthening>, work: &mut Workspace, search: Search) -> Result<Option<Root>, Stop> {
    let (mut problem, mut hints) = (work.model.problem.clone(), work.hints.for_new_matrices());
    hints.set_directions(&mut problem, Vec::new());
    let root = Root::solve(&problem, &hints.basis, search.watch)?;
    let Some((problem, root, change)) = (step.run.apply)(problem, root, search.on(&work.model))? else {
        return Ok(None);
    };
    root.solver.basis().clone_into(&mut hints.basis);
    let old = std::mem::replace(&mut work.model.problem, problem);
    if let Change::Objective(terms) = &change {
        let (_, gained) = work.plain_objective.get_or_insert((old.qp.objective, Vec::new()));
        gained.extend(terms.iter().filter(|_| search.proof.is_written()).cloned());
    } else if matches!(change, Change::Lifted(_)) {
        work.plain_objective = None;
    }
    work.hints = hints;
    reformulate(&mut work.model, step, change, search.watch)?;
    Ok(Some(root))
}
