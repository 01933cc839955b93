//! Branch and bound for problems whose integers only switch continuous variables off: sparse regression, and portfolios
//! with a cardinality limit or least holdings.
//!
//! Each node has the true perspective bound, in the continuous variables alone, and its work grows with the number of
//! those that it uses. [`form`] recognises the problem. A thread of [`dive`] takes a node from the [`pool`] and [`visit`]s
//! those below: [`prices`] drives the [`relaxation`], whose point gives a rigorous [`bound`]. A [`leaf`] is solved exactly.

mod bound;
mod curve;
mod diagonal;
mod dive;
mod form;
mod leaf;
mod local_search;
mod pool;
mod prices;
mod proof;
mod propagation;
mod relaxation;
#[cfg(test)]
mod tests;
mod visit;

use std::sync::atomic::Ordering::Relaxed;

use self::bound::Bound;
use self::dive::{Diver, Shared};
use self::form::Form;
use self::pool::{Exit, Node, Pool};
use self::relaxation::{Point, Relaxation};
use super::budgets;
use super::context::{Context, Search};
use super::switches::find_switches;
use super::workspace::Workspace;
use crate::presolve::Effect;
use crate::proof::{ROOT, ScaledProof, Step};
use crate::qp::float::Scaled;
use crate::watch::{Stop, Watch, lock};

/// Newton's steps for the diagonal of the root.
const DIAGONAL_STEPS: usize = 6;
/// The search gives up if it has no point after so many nodes, and so many for each variable.
const NODES_TO_FIND_POINT: (u64, u64) = (1000, 20);

/// Says whether it has solved the problem. If not, the tree is to start with the points that it found.
pub(super) fn solve(work: &Workspace, search: Search) -> Result<bool, Stop> {
    let model = &work.model;
    let (context, problem, watch) = (search.on(model), &model.problem, search.watch);
    if !model.permits(Effect::Tightens) {
        return Ok(false);
    }
    let Some((form, data)) = Form::of(problem, watch)? else { return Ok(false) };
    watch.log(|| "Searching over which variables are on, with perspective bounds at each node.".into());
    let variables = form.variables.len() as u64;
    let root = root(form, watch)?;
    let proof = ScaledProof::new(search.proof, &problem.qp, &data);
    proof.as_ref().map(|proof| prove_root(&root, proof, context)).transpose()?;
    context.raise_scaled_bound(&data, root.bound);

    let (nodes, budget) = (watch.nodes.load(Relaxed), budgets::tree_nodes(problem.integers().len()));
    let shared = Shared {
        data: &data,
        priorities: work.present_priorities(),
        has_heuristics: search.methods.heuristics,
        pool: Pool::new(Node { id: proof.as_ref().map(|_| ROOT), ..root.clone() }).into(),
        proof,
        root,
        idle: 0.into(),
        last_node_without_point: nodes
            + budget.min(NODES_TO_FIND_POINT.0 + NODES_TO_FIND_POINT.1 * variables),
        last_node: nodes.saturating_add(budget),
    };
    let outcome = Diver::new(&shared, context).find_point().and_then(|()| {
        context.in_parallel(search.threads, |context| Diver::new(&shared, context).work());
        lock(&shared.pool).exit.map_or(Ok(()), Err)
    });
    let is_solved = match outcome {
        Ok(()) => confirm(lock(&shared.pool).bound(), &data, context)?,
        Err(Exit::Stopped(stop)) => return Err(stop),
        Err(Exit::GivenUp(reason)) => {
            watch.log(|| format!("That search hands over to the tree: {reason}."));
            false
        }
    };
    if !is_solved {
        context.restart_proof();
    }
    Ok(is_solved)
}

/// Pairs each variable with its switch, and writes the bound of the root.
fn prove_root(
    Node { form, point, bound, .. }: &Node,
    proof: &ScaledProof,
    context: Context,
) -> Result<(), Stop> {
    let (qp, mut step) = (&context.problem.qp, Step::default());
    proof.writer().prove_convexity(&qp.objective, context.watch)?;
    find_switches(context.problem)
        .iter()
        .for_each(|switch| proof.pair(qp, (switch.binary, switch.variable), &switch.rows));
    if *bound > f64::NEG_INFINITY {
        form.write_step(&mut step, (point, *bound), proof, context.watch)?;
        proof.close(ROOT, &mut step, *bound);
    }
    Ok(())
}

/// Chooses the diagonal, and solves the relaxation.
fn root(mut form: Form, watch: &Watch) -> Result<Node, Stop> {
    let (mut relaxation, mut bound) = (Relaxation::default(), Bound::default());
    relaxation.point = Point::origin(&form);
    diagonal::choose(&mut form, (&mut relaxation, false), DIAGONAL_STEPS, watch)?;
    prices::optimise(&form, &mut relaxation, &mut bound, f64::INFINITY, watch)?;
    Ok(Node { form: form.into(), point: relaxation.point, bound: bound.value, id: None })
}

/// Hands the `least` bound of a closed node to the incumbent store. A halt may have left some open.
fn confirm(least: f64, data: &Scaled, context: Context) -> Result<bool, Stop> {
    context.watch.halted.get().map_or(Ok(()), |stop| Err(*stop))?;
    let least = data.unscale_value(&context.problem.qp.objective, least);
    Ok(least.is_none_or(|bound| context.incumbent.try_close(&bound)))
}
