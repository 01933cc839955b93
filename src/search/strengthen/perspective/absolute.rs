//! Moves the curvature of on/off variables that take both signs to their absolute values.
//!
//! A perspective term has one `t`, so it is only strong on one side of zero. With a new variable `a >= |x|`, the term
//! `d x^2` becomes `d a^2`, which is the same at each optimum, and `a` has one sign.

use rug::{Integer, Rational};

use super::{NODES_BEFORE_COUPLED, is_separable, separable_terms};
use crate::number::{Interval, add_to_diagonal};
use crate::presolve::{Change, Edit, Effect, Step};
use crate::qp::{Miqp, Qp, Side};
use crate::search::context::Context;
use crate::search::root::Root;
use crate::search::strengthen::{Strengthening, Stronger};
use crate::search::switches::{Switch, find_switches};
use crate::watch::Stop;

pub(in crate::search::strengthen) const STEP: Step<Strengthening> =
    Step { run: Strengthening { nodes_before, apply }, effect: Effect::Unprovable, survives: Edit::None };

/// The largest absolute value of a variable that is off at zero and takes both signs.
fn reach(switch: &Switch) -> Option<Rational> {
    let (lower, upper) = (switch.on_range.lower.as_ref()?, switch.on_range.upper.as_ref()?);
    (switch.off.is_zero() && lower.is_negative() && upper.is_positive())
        .then(|| upper.clone().max(-lower.clone()))
}

fn nodes_before(problem: &Miqp) -> Option<u64> {
    let switches = find_switches(problem);
    let applies =
        2 * switches.iter().filter_map(reach).count() > switches.len() && !is_separable(problem, &switches);
    applies.then_some(NODES_BEFORE_COUPLED)
}

fn apply(mut problem: Miqp, root: Root, context: Context) -> Result<Option<Stronger>, Stop> {
    let mut terms = separable_terms(&problem, &root, context)?;
    terms.retain(|term| reach(&term.switch).is_some());
    if terms.is_empty() {
        return Ok(None);
    }
    let (n, count, before) = (problem.integer.len(), terms.len(), problem.qp.objective.clone());
    let mut basis = root.solver.basis().to_vec();
    let Qp { objective, ranges, .. } = &mut problem.qp;
    problem.integer.resize(n + count, false);
    basis.splice(n..n, vec![Side::Inactive; count]);
    ranges.splice(
        n..n,
        terms.iter().flat_map(|term| reach(&term.switch)).map(|most| Interval::between(0, most)),
    );
    for (a, term) in (n..).zip(&terms) {
        let x = term.switch.variable;
        add_to_diagonal(&mut objective.hessian, x, Integer::from(-&term.curvature));
        objective.hessian.push(vec![(a, term.curvature.clone())]);
        objective.linear.push(Integer::new());
    }
    let mut is_implied = vec![false; problem.qp.rows.len() + 3 * count];
    for (a, Switch { variable: x, binary, off_state, on_range, rows, .. }) in
        (n..).zip(terms.into_iter().map(|term| term.switch))
    {
        let qp = &mut problem.qp;
        let most = qp.ranges[a].upper.clone().expect("it was just set");
        for sign in [1, -1] {
            qp.push_row(vec![(x, sign.into()), (a, 1.into())], Interval::at_least(0));
            basis.push(if (root.value(x) < 0.0) == (sign > 0) { Side::Lower } else { Side::Inactive });
        }
        let (weight, side) =
            if off_state { (most.clone(), most.clone()) } else { (-most.clone(), Rational::new()) };
        qp.push_rational_row(&[(binary, weight), (a, 1.into())], &Interval::at_most(side));
        basis.push(Side::Inactive);
        rows.into_iter()
            .for_each(|i| is_implied[i] = on_range == Interval::between(-most.clone(), most.clone()));
    }
    for i in (0..is_implied.len()).rev().filter(|&i| is_implied[i]) {
        _ = (problem.qp.rows.remove(i), problem.qp.ranges.remove(n + count + i), basis.remove(n + count + i));
    }
    context
        .watch
        .log(|| format!("The curvature of {count} on/off variables moves to their absolute values."));
    let root = Root::solve(&problem, &basis, context.watch)?;
    Ok(Some((problem, root, Change::Lifted(before))))
}
