//! Perspective bounds for on/off variables, as a rewrite of the objective.
//!
//! Let `w` be 0 or 1, and let `w = 0` force `x = 0`. For any `t`, the term `d x^2` then equals
//! `d (x - t w)^2 + 2 d t x - d t^2 w` at every feasible point: the two differ by
//! `2 d t x (1 - w) + d t^2 (w^2 - w)`. The new term is convex too, and for the best `t` it is the
//! perspective `d x^2 / w` (Wu, Sun, Li and Zheng's lift and convexification). The problem stays a QP
//! of the same size, and floats only choose `d` and `t`.

mod diagonal;
mod switches;

use rug::{Integer, Rational};

use self::switches::{Switch, find_switches};
use super::context::Context;
use super::referee::Referee;
use super::tree::Root;
use crate::linalg::{Definiteness, definiteness};
use crate::number::{common_denominator, integer_to_float, merge_terms, numerator_over, scale_by_power};
use crate::qp::{Miqp, Objective};
use crate::watch::Stop;

const MOST_ROUNDS: usize = 25;

/// An on/off variable with `curvature / 2 * x^2` of the integer objective set aside for it.
struct Term {
    switch: Switch,
    curvature: Integer,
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
        let (Switch { variable, binary, off_state, off, on, rows }, data) =
            (&self.switch, root.solver.data());
        let multiplier =
            |k: usize| scale_by_power(root.solver.multiplier(k), data.objective_exponent - data.exponent[k]);
        let n = problem.integer.len();
        let coefficient = |i: usize| {
            problem.qp.rows[i].iter().find(|(j, _)| j == variable).map_or(0.0, |(_, a)| a.to_f64())
        };
        let own =
            multiplier(*variable) + rows.iter().map(|&i| multiplier(n + i) * coefficient(i)).sum::<f64>();
        let idle = if *off_state { root.value(*binary) } else { 1.0 - root.value(*binary) };
        let target = root.value(*variable) - off.to_f64() + self.target * idle
            - own * scale.to_f64() / integer_to_float(&self.curvature, 0);
        let target = target.max(on.0).min(on.1);
        // Few bits keep the exact objective short.
        let grain = (on.1 - on.0).min(target.abs() * 16.0).max(1e-6).log2().floor() as i64 - 13;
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
    let entries = objective.hessian.iter_mut().flatten().map(|(_, value)| value);
    entries.chain(&mut objective.linear).for_each(|value| *value *= &denom);
    products.iter().for_each(|(i, j, value)| objective.hessian[*i].push((*j, numerator_over(value, &denom))));
    objective.hessian.iter_mut().for_each(merge_terms);
    objective.linear.iter_mut().zip(&linear).for_each(|(cost, extra)| *cost += numerator_over(extra, &denom));
    objective.constant += constant * &base.unit;
    objective.unit /= denom;
    objective
}

/// The on/off variables of a problem that have curvature.
pub(super) struct Perspective {
    switches: Vec<Switch>,
    /// Whether the objective is a sum of terms in one on/off variable each and a rest.
    pub is_separable: bool,
}

impl Perspective {
    pub fn find(problem: &Miqp, context: Context) -> Option<Self> {
        // A proof can only follow a rewrite in the user's own variables.
        let switches = if context.is_proving() && !context.shared.trail.is_empty() {
            return None;
        } else {
            find_switches(problem)
        };
        let is_separable =
            switches.iter().all(|switch| problem.qp.objective.hessian[switch.variable].len() == 1);
        (!switches.is_empty()).then_some(Self { switches, is_separable })
    }

    /// Rewrites the objective if that raises the bound of `root`, and returns the root afterwards.
    /// Each round picks the best `t` for the last multipliers, so the bound only rises.
    pub fn apply(self, problem: &mut Miqp, mut root: Root, context: Context) -> Result<Root, Stop> {
        let (watch, base) = (context.watch(), problem.qp.objective.clone());
        let variables: Vec<usize> = self.switches.iter().map(|switch| switch.variable).collect();
        let curvatures = diagonal::separable_part(&base.hessian, &variables, watch)?;
        let terms =
            self.switches.into_iter().zip(curvatures).filter(|(_, curvature)| curvature.is_positive());
        let mut terms: Vec<Term> =
            terms.map(|(switch, curvature)| Term { switch, curvature, target: 0.0 }).collect();
        if !self.is_separable && !rest_is_convex(&base, &terms, context)? {
            return Ok(root);
        }

        let value =
            |root: &Root, problem: &Miqp| root.bound(problem).map(|value| (value - &base.constant).to_f64());
        let Some(first) = value(&root, problem) else { return Ok(root) };
        let mut best = first;
        for _ in 0..MOST_ROUNDS {
            let scale = Rational::from(&problem.qp.objective.unit / &base.unit);
            let before: Vec<f64> = terms.iter().map(|term| term.target).collect();
            terms.iter_mut().for_each(|term| term.target = term.best_target(&root, problem, &scale));
            let previous = std::mem::replace(&mut problem.qp.objective, rewritten(&base, &terms));
            let next = Root::solve(problem, root.solver.basis(), watch)?;
            let Some(gain) =
                value(&next, problem).map(|value| value - best).filter(|gain| *gain > 1e-7 * best.abs())
            else {
                problem.qp.objective = previous;
                terms.iter_mut().zip(before).for_each(|(term, target)| term.target = target);
                break;
            };
            (root, best) = (next, best + gain);
            if gain < 0.003 * (best - first) {
                break;
            }
        }

        if let Some(proof) = context.shared.proof {
            for term in terms.iter().filter(|term| term.target != 0.0) {
                let (Switch { variable, binary, off_state, off, .. }, (product, square)) =
                    (&term.switch, term.weights());
                proof.writer.switch_product(*binary, *off_state, *variable, off, &(product * &base.unit));
                proof.writer.binary_square(*binary, &(square * &base.unit));
            }
            proof.set_objective(&problem.qp.objective);
        }
        context.watch.log(|| {
            format!(
                "Perspective terms for {} on/off variables raise the bound by {:.6}.",
                terms.len(),
                best - first
            )
        });
        Ok(root)
    }
}

/// Decides exactly whether the objective stays convex without the curvature that is set aside.
fn rest_is_convex(base: &Objective, terms: &[Term], context: Context) -> Result<bool, Stop> {
    let mut rest = base.hessian.clone();
    for Term { switch: Switch { variable, .. }, curvature, .. } in terms {
        rest[*variable].push((*variable, Integer::from(-curvature)));
        merge_terms(&mut rest[*variable]);
    }
    Ok(!matches!(definiteness(&rest, context.watch())?, Definiteness::Indefinite(_)))
}
