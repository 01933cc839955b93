//! Fixes 0-1 variables outside all rows at values that they have in some optimum.
//!
//! Switching such a variable on changes the objective by an affine function of the others. If that has one sign on their
//! box, one state is never worse. If complementing all variables of a component changes nothing, as for a cut of a graph,
//! one of them may be off.

use rug::{Integer, Rational};

use super::postsolve::VariableMap;
use super::step::{Change, Edit, Effect, Reformulation, Rule};
use crate::linalg::Components;
use crate::number::Interval;
use crate::qp::{Miqp, Qp};
use crate::watch::{Stop, Watch};

pub(super) const RULE: Rule = Rule { run: fix, effect: Effect::Tightens, survives: Edit::None };

/// With fewer candidates the search is short anyway, and a warm start is worth more.
const LEAST_CANDIDATES: usize = 16;

/// The 0-1 variables with curvature that no row holds, if there are enough and only a best point is wanted.
pub(super) fn unconstrained_binaries(model: &Reformulation) -> Vec<usize> {
    let Miqp { qp, integer } = &model.problem;
    let is_open = |&j: &usize| !qp.objective.hessian[j].is_empty() && model.problem.is_open_binary(j);
    if model.keeps_runners_up || integer.len() < LEAST_CANDIDATES {
        return Vec::new();
    }
    let mut is_held = vec![false; integer.len()];
    qp.rows.iter().flatten().for_each(|(j, _)| is_held[*j] = true);
    let found: Vec<usize> = (0..integer.len()).filter(|&j| !is_held[j]).filter(is_open).collect();
    if found.len() < LEAST_CANDIDATES { Vec::new() } else { found }
}

fn fix(model: &mut Reformulation, watch: &Watch) -> Result<Change, Stop> {
    let (Miqp { qp, integer }, mut queue) = (&model.problem, unconstrained_binaries(model));
    if queue.is_empty() {
        return Ok(Change::None);
    }
    let (n, hessian) = (integer.len(), &qp.objective.hessian);
    let mut is_candidate = vec![false; n];
    queue.iter().for_each(|&j| is_candidate[j] = true);
    let (mut states, mut is_queued) = (vec![None; n], is_candidate.clone());
    let flip = |j: usize, state: bool, others: &[usize]| {
        model.proof.writer().inspect(|writer| writer.flip(j, state, others))
    };
    for block in Components::new(hessian).blocks() {
        let is_flat_at_centre = |&j: &usize| {
            is_candidate[j]
                && hessian[j].iter().map(|(_, value)| value).sum::<Integer>()
                    == Integer::from(&qp.objective.linear[j] * -2)
        };
        if block.members.iter().all(is_flat_at_centre) {
            let most_linked = block.members.iter().max_by_key(|&&j| hessian[j].len());
            if let Some(&j) = most_linked {
                states[j] = Some(false);
                flip(j, false, block.members);
            }
        }
    }
    while let Some(j) = queue.pop() {
        watch.check_at(queue.len())?;
        is_queued[j] = false;
        if states[j].is_none()
            && let Some(state) = better_state(&change_range(qp, j, &states))
        {
            states[j] = Some(state);
            flip(j, state, &[]);
            for (k, _) in hessian[j].iter().filter(|(k, _)| is_candidate[*k]) {
                queue.extend((!std::mem::replace(&mut is_queued[*k], true)).then_some(*k));
            }
        }
    }
    if states.iter().all(Option::is_none) {
        return Ok(Change::None);
    }
    let origin = states.iter().map(|state| Rational::from(u8::from(*state == Some(true)))).collect();
    let map = VariableMap::selection(integer, origin, |j| states[j].is_none());
    for (bounds, state) in model.problem.qp.ranges.iter_mut().zip(states) {
        state.into_iter().for_each(|state| *bounds = Interval::exactly(u8::from(state)));
    }
    Ok(Change::Variables(map))
}

fn better_state(change: &Interval) -> Option<bool> {
    [false, true]
        .into_iter()
        .find(|&state| change.end(state).is_some_and(|end| if state { *end <= 0 } else { *end >= 0 }))
}

/// How the integer objective can change when variable `j` goes on, given the `states` that are fixed.
pub(super) fn change_range(qp: &Qp, j: usize, states: &[Option<bool>]) -> Interval {
    let extreme = |is_most: bool| {
        let (mut whole, mut rest) = (qp.objective.linear[j].clone(), Rational::new());
        for (k, value) in &qp.objective.hessian[j] {
            match states[*k] {
                _ if *k == j => rest += Rational::from((value, 2)),
                Some(state) => whole += value * u8::from(state),
                None => match qp.ranges[*k].end(value.is_positive() == is_most)? {
                    end if end.is_integer() => whole += value * end.numer(),
                    end => rest += Rational::from(end * value),
                },
            }
        }
        Some(rest + whole)
    };
    Interval { lower: extreme(false), upper: extreme(true) }
}
