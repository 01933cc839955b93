//! Perspective bounds for on/off variables, as a rewrite of the objective.
//!
//! Let `w` be 0 or 1, and let `w = 0` force `x = 0`. For any `t`, the term `d x^2` then equals
//! `d (x - t w)^2 + 2 d t x - d t^2 w` at every feasible point: the two differ by
//! `2 d t x (1 - w) + d t^2 (w^2 - w)`. The new term is convex too, and for the best `t` it is the
//! perspective `d x^2 / w` (Wu, Sun, Li and Zheng's lift and convexification). The problem stays a QP
//! of the same size, and floats only choose `d` and `t`.

pub(super) mod absolute;
mod diagonal;

use rug::{Integer, Rational};

use super::{Strengthening, Stronger};
use crate::linalg::{Definiteness, definiteness};
use crate::number::{
    add_to_diagonal, common_denominator, integer_to_float, merge_terms, numerator_over, scale_by_power,
};
use crate::presolve::{Change, Edit, Effect, Step};
use crate::proof::ObjectiveTerm;
use crate::qp::{Miqp, Objective};
use crate::search::context::Context;
use crate::search::root::Root;
use crate::search::switches::{Switch, find_switches};
use crate::watch::Stop;

/// The terms vanish for as long as the bounds and rows that make the switches hold.
pub(super) const STEP: Step<Strengthening> = Step {
    run: Strengthening { nodes_before, apply },
    effect: Effect::RewritesObjective,
    survives: Edit::Tightening,
};

/// Finding `d` for coupled variables costs about as much as this many nodes.
const NODES_BEFORE_COUPLED: u64 = 80;
const MOST_ROUNDS: usize = 25;
/// A round that raises the bound by less than this share of it is undone.
const NOISE: f64 = 1e-7;
/// The rounds end after one that adds less than this share to the gain so far.
const LEAST_PROGRESS: f64 = 0.003;
/// `t` is rounded to this many bits of its range, which keeps the exact objective short.
const TARGET_BITS: i64 = 13;
/// For that, the range counts as at most this many times `t`, and as at least `LEAST_RANGE`.
const RANGE_PER_TARGET: f64 = 16.0;
const LEAST_RANGE: f64 = 1e-6;

/// An on/off variable with `curvature / 2 * x^2` of the integer objective set aside for it.
struct Term {
    switch: Switch,
    curvature: Integer,
    /// Whether its 0-1 variable switches others too, so that it bears an unknown part of the fixed cost.
    is_shared: bool,
    /// The `t` above.
    target: f64,
}

impl Term {
    /// The weights of `(x - off)(1 - w)` and of `w^2 - w`, in the objective's units.
    fn weights(&self) -> (Rational, Rational) {
        let target = Rational::from_f64(self.target).unwrap_or_default();
        let product = Rational::from(&target * &self.curvature);
        (product.clone(), product * target / 2u32)
    }

    /// The `t` that is best for the prices that the other rows put on `x` at `root`.
    fn best_target(&self, root: &Root, problem: &Miqp, scale: &Rational) -> f64 {
        let (Switch { variable, binary, off_state, off, on, rows, .. }, data) =
            (&self.switch, root.solver.data());
        let multiplier =
            |k: usize| scale_by_power(root.solver.multiplier(k), data.objective_exponent - data.exponent[k]);
        let n = problem.integer.len();
        // What the variable's bounds and the switch's own rows take of its slope, over the curvature.
        let own = |j: &usize| {
            let coefficient =
                |i: usize| problem.qp.rows[i].iter().find(|(k, _)| k == j).map_or(0.0, |(_, a)| a.to_f64());
            let sum = multiplier(*j) + rows.iter().map(|&i| multiplier(n + i) * coefficient(i)).sum::<f64>();
            sum * scale.to_f64() / integer_to_float(&self.curvature, 0)
        };
        let (idle, sign) =
            if *off_state { (root.value(*binary), -1.0) } else { (1.0 - root.value(*binary), 1.0) };
        let amount = root.value(*variable) - off.to_f64();
        let target = amount + self.target * idle - own(variable);
        // Where the variable stays off, all `t` up to the amount that is cheapest for each unit are as good at the root.
        // That amount keeps the bound strong when prices rise below the root.
        let fixed_cost = sign * own(binary) + self.target * (amount + self.target * (idle - 0.5));
        let cheapest = (2.0 * fixed_cost).max(0.0).sqrt();
        let target = match on {
            _ if self.is_shared => target,
            (0.0.., _) => target.max(cheapest),
            (_, ..=0.0) => target.min(-cheapest),
            _ => target,
        };
        let target = target.max(on.0).min(on.1);
        let grain = (on.1 - on.0).min(target.abs() * RANGE_PER_TARGET).max(LEAST_RANGE).log2().floor() as i64
            - TARGET_BITS;
        if target.is_finite() { scale_by_power(scale_by_power(target, -grain).round(), grain) } else { 0.0 }
    }
}

/// The objective with the terms rewritten.
fn rewritten(base: &Objective, terms: &[Term]) -> Objective {
    let n = base.linear.len();
    let (mut products, mut linear, mut constant) = (Vec::new(), vec![Rational::new(); n], Rational::new());
    for term in terms.iter().filter(|term| term.target != 0.0) {
        let (Switch { variable, binary, off_state, off, .. }, (product, square)) =
            (&term.switch, term.weights());
        let cross = if *off_state { product.clone() } else { -product.clone() };
        if !off_state {
            linear[*variable] += &product;
            constant -= product * off;
        }
        linear[*binary] -= Rational::from(&cross * off) + &square;
        products.extend([
            (*variable, *binary, cross.clone()),
            (*binary, *variable, cross),
            (*binary, *binary, square * 2u32),
        ]);
    }
    let denom = common_denominator(products.iter().map(|(_, _, value)| value).chain(&linear));
    let mut objective = base.clone();
    objective.rescale(&denom);
    products.iter().for_each(|(i, j, value)| objective.hessian[*i].push((*j, numerator_over(value, &denom))));
    objective.hessian.iter_mut().for_each(merge_terms);
    objective.linear.iter_mut().zip(&linear).for_each(|(cost, extra)| *cost += numerator_over(extra, &denom));
    objective.constant += constant * &base.unit;
    objective
}

/// Whether no on/off variable shares a quadratic term with another variable.
fn is_separable(problem: &Miqp, switches: &[Switch]) -> bool {
    switches.iter().all(|switch| problem.qp.objective.hessian[switch.variable].len() == 1)
}

fn nodes_before(problem: &Miqp) -> Option<u64> {
    let switches = Some(find_switches(problem)).filter(|switches| !switches.is_empty())?;
    Some(if is_separable(problem, &switches) { 0 } else { NODES_BEFORE_COUPLED })
}

/// The on/off variables with the curvature that can be set aside for each, and no target yet.
fn separable_terms(problem: &Miqp, root: &Root, context: Context) -> Result<Vec<Term>, Stop> {
    let (base, switches) = (&problem.qp.objective, find_switches(problem));
    let is_separable = is_separable(problem, &switches);
    let amount = |switch: &Switch| (switch.variable, root.value(switch.variable) - switch.off.to_f64());
    let curvatures = diagonal::separable_part(
        &base.hessian,
        &switches.iter().map(amount).collect::<Vec<_>>(),
        context.watch,
    )?;
    let mut counts = vec![0; problem.integer.len()];
    switches.iter().for_each(|switch| counts[switch.binary] += 1);
    let terms = switches.into_iter().zip(curvatures).filter(|(_, curvature)| curvature.is_positive());
    let terms: Vec<Term> = terms
        .map(|(switch, curvature)| Term {
            is_shared: counts[switch.binary] > 1,
            switch,
            curvature,
            target: 0.0,
        })
        .collect();
    Ok(if is_separable || rest_is_convex(base, &terms, context)? { terms } else { Vec::new() })
}

/// Each round picks the best `t` for the last multipliers, so the bound only rises.
fn apply(mut problem: Miqp, mut root: Root, context: Context) -> Result<Option<Stronger>, Stop> {
    let (watch, mut terms) = (context.watch, separable_terms(&problem, &root, context)?);
    if terms.is_empty() {
        return Ok(None);
    }
    let base = problem.qp.objective.clone();
    let value =
        |root: &Root, problem: &Miqp| root.bound(problem).map(|value| (value - &base.constant).to_f64());
    let Some(first) = value(&root, &problem) else { return Ok(None) };
    let mut best = first;
    for _ in 0..MOST_ROUNDS {
        let scale = Rational::from(&problem.qp.objective.unit / &base.unit);
        let before: Vec<f64> = terms.iter().map(|term| term.target).collect();
        terms.iter_mut().for_each(|term| term.target = term.best_target(&root, &problem, &scale));
        let previous = std::mem::replace(&mut problem.qp.objective, rewritten(&base, &terms));
        let next = root.with_objective_of(&problem, watch)?;
        let Some(gain) =
            value(&next, &problem).map(|value| value - best).filter(|gain| *gain > NOISE * best.abs())
        else {
            problem.qp.objective = previous;
            terms.iter_mut().zip(before).for_each(|(term, target)| term.target = target);
            break;
        };
        (root, best) = (next, best + gain);
        if gain < LEAST_PROGRESS * (best - first) {
            break;
        }
    }
    if best == first {
        return Ok(None);
    }
    root.status = root.solver.finish_to_basis(root.status, watch)?;
    watch.log(|| {
        format!(
            "Perspective terms for {} on/off variables raise the bound by {:.6}.",
            terms.len(),
            best - first
        )
    });
    let added = terms.into_iter().filter(|term| term.target != 0.0).flat_map(|term| {
        let ((product, square), Switch { variable: x, binary: z, off_state: state, off: value, rows, .. }) =
            (term.weights(), term.switch);
        [
            ObjectiveTerm::Switch { z, state, x, value, weight: product * &base.unit, rows },
            ObjectiveTerm::Binary { z, weight: square * &base.unit },
        ]
    });
    Ok(Some((problem, root, Change::Objective(added.collect()))))
}

/// Decides exactly whether the objective stays convex without the curvature that is set aside.
fn rest_is_convex(base: &Objective, terms: &[Term], context: Context) -> Result<bool, Stop> {
    let mut rest = base.hessian.clone();
    for Term { switch: Switch { variable, .. }, curvature, .. } in terms {
        add_to_diagonal(&mut rest, *variable, Integer::from(-curvature));
    }
    Ok(!matches!(definiteness(&rest, context.watch)?, Definiteness::Indefinite(_)))
}
