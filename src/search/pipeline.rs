//! A whole solve: presolve, root, choose a method, strengthen, search, finish.

use rug::Rational;

use super::context::SearchStatus::{self, OutOfBudget, Paused, Reduced, Solved, Unbounded};
use super::context::{Context, Ray, Search};
use super::enumeration::Enumeration;
use super::incumbent::{FeasiblePoint, ObjectiveGrid};
use super::root::{self, RootStatus};
use super::tree::TreeSearch;
use super::workspace::Workspace;
use super::{fallback, heuristics, lenstra, on_off, strengthen};
use crate::model::{Status, Strategy};
use crate::presolve::{Infeasibility, presolve, presolve_again};
use crate::proof::{ExactCloser, ROOT};
use crate::watch::Stop;

/// A warm start gets this many nodes. A larger tree may be so because of what the last solve left.
pub(super) const WARM_NODES: u64 = 1000;

/// Minimises the problem in `work`, and leaves the best point in the incumbent store. Only a warm start
/// can end without an answer.
fn run(work: &mut Workspace, search: Search) -> Result<SearchStatus, Stop> {
    // Presolve.
    work.model.keeps_runners_up = search.incumbent.seeks_runners_up();
    heuristics::before_presolve(search, &work.model)?;
    let presolve = if work.is_warm() || !search.methods.presolve { presolve_again } else { presolve };
    if let Some(infeasibility) = presolve(&mut work.model, search.watch)? {
        return close_infeasible(infeasibility, search.on(&work.model));
    }
    announce(work, search);
    guess_basis(work, search)?;

    // Solve the root. The search over on/off variables needs none.
    let is_short = !work.model.has_integers() && !work.model.problem.qp.has_long_optimum();
    if is_short || search.strategy == Strategy::Lenstra {
        work.is_reusable = !work.model.has_integers();
        return lenstra::solve_root(&mut work.hints.basis, search.on(&work.model));
    }
    if !work.is_warm() && !std::mem::replace(&mut work.has_tried_on_off, true) && on_off::solve(work, search)?
    {
        return Ok(Solved);
    }
    let mut root = match root::solve(&mut work.model, &mut work.hints, search.watch)? {
        RootStatus::Open(root) => root,
        RootStatus::Infeasible(infeasibility) => {
            return close_infeasible(infeasibility, search.on(&work.model));
        }
        RootStatus::Unbounded(ray) => return Ok(Unbounded(ray)),
        RootStatus::Conditioned => return run(work, search),
        RootStatus::Continuous => return lenstra::solve_root(&mut Vec::new(), search.on(&work.model)),
    };
    if !work.is_warm() {
        root = strengthen::at_once(root, work, search)?;
    }
    work.hints.assignments = heuristics::after_root(search, &work.model, &mut root)?;
    work.is_reusable = true;
    if work.is_warm() || !work.model.has_integers() {
        return TreeSearch::new(root).run(work.warm_nodes.unwrap_or(WARM_NODES), work, search);
    }

    // Choose a method: enumeration where it suits, in turns with the tree.
    let enumeration = Enumeration::plan(&work.model, &root, search)?;
    let mut tree = TreeSearch::new(root);
    if let Some(enumeration) = enumeration
        && enumeration.run_beside(&mut tree, work, search)?
    {
        work.is_reusable = false;
        return Ok(Solved);
    }

    // Strengthen the relaxation, where the tree alone proves slow.
    strengthen::in_turn(&mut tree, work, search)?;

    // Search to the end.
    match tree.run(u64::MAX, work, search)? {
        Reduced(bounds) => {
            search
                .watch
                .log(|| format!("The cutoff fixes {} variables; starting again without them.", bounds.len()));
            search.incumbent.remove_beyond_cutoff();
            search.on(&work.model).restart_proof();
            work.restart_within(&bounds);
            run(work, search)
        }
        OutOfBudget if work.is_heuristic => Err(Stop::Nodes),
        OutOfBudget if fallback::condition(work, search)? => run(work, search),
        OutOfBudget => {
            work.is_reusable = false;
            fallback::finish(search.on(&work.model))
        }
        status => Ok(status),
    }
}

fn announce(Workspace { model, .. }: &Workspace, search: Search) {
    let grid = ObjectiveGrid::of(&model.problem);
    search.proof.writer().filter(|_| grid.is_some()).inspect(|writer| writer.use_grid());
    search.incumbent.set_grid(grid);
    search.watch.log(|| {
        let (variables, integers) = (model.problem.integer.len(), model.problem.integers().len());
        let rows = model.problem.qp.ranges[variables..].iter().filter(|sides| !sides.is_free()).count();
        format!("After presolve: {variables} variables, {integers} of them integer, and {rows} rows.")
    });
}

/// A continuous problem starts from the active set of the user's point or, if no basis was left, of the last one.
fn guess_basis(Workspace { model, hints, .. }: &mut Workspace, search: Search) -> Result<(), Stop> {
    let point = search
        .start
        .or(search.last_point.filter(|_| hints.basis.is_empty()))
        .filter(|_| !model.has_integers());
    if let Some(point) = point.and_then(|point| model.postsolve.continuous_point(point)) {
        match model.problem.qp.basis_from(&point, search.watch)? {
            Some(basis) => hints.basis = basis,
            None => search.watch.log(|| "The start leads to no optimum, and is dropped.".into()),
        }
    }
    Ok(())
}

fn close_infeasible(infeasibility: Infeasibility, context: Context) -> Result<SearchStatus, Stop> {
    let mut closer = ExactCloser::new(context.proof, &context.problem.qp);
    let leaves = match infeasibility {
        Infeasibility::Relaxation => vec![ROOT],
        Infeasibility::Split { direction, at } => closer.split(ROOT, || (direction, at)).into(),
    };
    leaves.into_iter().try_for_each(|leaf| closer.close(leaf, context.watch)).map(|()| Solved)
}

/// The result of a minimisation, in the variables that it was given.
pub(crate) struct SearchResult {
    /// `Unbounded` is about the relaxation: whether there is a feasible point is still open.
    pub status: Status,
    pub best: Option<FeasiblePoint>,
    pub bound: Option<Rational>,
    pub ray: Option<Ray>,
}

impl SearchResult {
    pub fn empty(status: Status) -> Self {
        Self { status, best: None, bound: None, ray: None }
    }
}

/// Runs the pipeline and finishes it. None if a warm start gave up.
pub(super) fn try_minimise(work: &mut Workspace, search: Search) -> Option<SearchResult> {
    let outcome = run(work, search);
    // A halt may have cut the proof short even if the search ran to its end.
    let outcome = search.watch.halted.get().map_or(outcome, |stop| Err(*stop));
    search.watch.poll();
    let (best, cutoff) = (search.incumbent.best(), search.incumbent.given_cutoff());
    let bound = search.incumbent.bound(outcome.is_ok());
    let (status, bound, ray) = match (outcome, &best) {
        (Err(stop), _) => (stop.into(), bound, None),
        (Ok(Paused | OutOfBudget | Reduced(_)), _) => return None,
        (Ok(Unbounded(ray)), _) => (Status::Unbounded, None, Some(work.model.postsolve.ray(ray))),
        (Ok(Solved), None) if cutoff.is_some() => (Status::Cutoff, cutoff, None),
        (Ok(Solved), None) => (Status::Infeasible, None, None),
        (Ok(Solved), Some((value, _))) if bound.as_ref() == Some(value) && !search.incumbent.is_inexact() => {
            (Status::Optimal, bound, None)
        }
        (Ok(Solved), Some(_)) => (Status::GapLimit, bound, None),
    };
    Some(SearchResult { status, best, bound, ray })
}

/// Minimises the problem of a new workspace.
pub(crate) fn minimise(work: &mut Workspace, search: Search) -> SearchResult {
    try_minimise(work, search).expect("only a warm start gives up")
}
