//! Chooses the weights of `z^2 - z` anew for the 0-1 variables that presolve has left, convex objective or not.

use super::{Strengthening, Stronger};
use crate::presolve::{Change, Edit, Effect, Step};
use crate::proof::ObjectiveTerm;
use crate::qp::Miqp;
use crate::qp::convexity::{Weights, rewrite_binaries};
use crate::search::context::Context;
use crate::search::root::Root;
use crate::watch::Stop;

/// The terms vanish for as long as the variables are 0 or 1, and the equalities hold.
pub(super) const STEP: Step<Strengthening> = Step {
    run: Strengthening { nodes_before, apply },
    effect: Effect::RewritesObjective,
    survives: Edit::Tightening,
};

/// With fewer coupled 0-1 variables, any weights give a small tree.
const LEAST_COUPLED: usize = 12;

fn nodes_before(problem: &Miqp) -> Option<u64> {
    let hessian = &problem.qp.objective.hessian;
    let is_coupled = |&j: &usize| {
        hessian[j].len() > 1
            && problem.is_binary(j)
            && hessian[j].iter().any(|(k, _)| *k != j && problem.is_binary(*k))
    };
    ((0..hessian.len()).filter(is_coupled).count() >= LEAST_COUPLED).then_some(0)
}

fn apply(mut problem: Miqp, root: Root, context: Context) -> Result<Option<Stronger>, Stop> {
    let Some(before) = root.bound(&problem) else { return Ok(None) };
    let Some(rewrite) = rewrite_binaries(&problem, Weights::Strongest, context.watch)? else {
        return Ok(None);
    };
    problem.qp.objective = rewrite.objective;
    let root = Root::solve(&problem, root.solver.basis(), context.watch)?;
    let Some(gain) = root.bound(&problem).map(|bound| (bound - before).to_f64()).filter(|gain| *gain > 0.0)
    else {
        return Ok(None);
    };
    context
        .watch
        .log(|| format!("Squares of {} 0-1 variables raise the bound by {gain:.6}.", rewrite.weights.len()));
    let terms = ObjectiveTerm::of_binaries(rewrite.weights, rewrite.products).collect();
    Ok(Some((problem, root, Change::Objective(terms))))
}
