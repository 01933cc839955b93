//! Exact changes that make a problem smaller, or fit for floating point.
//!
//! Each rule is a [`Step`] in a file of its own. To add one, write that file and name it in a list below.

mod big_m;
mod condition;
mod equations;
mod fixed_variables;
mod local_optimality;
mod merge_rows;
mod persistency;
mod postsolve;
mod round;
mod skew;
mod step;
mod substitute;

pub(crate) use self::condition::{condition, is_ill_conditioned, may_condition};
pub(crate) use self::postsolve::{PostsolveStack, VariableMap};
use self::step::Rule;
pub(crate) use self::step::{Change, Edit, Effect, Infeasibility, Reformulation, Step};
use crate::watch::{Stop, Watch};

/// The rules that only drop or tighten. They run first, and again after each change of variables.
const CLEANUP: [Rule; 3] = [merge_rows::RULE, round::RULE, fixed_variables::RULE];

/// The other rules. They run once each, in this order, if there are integer variables.
const REFORMULATIONS: [Rule; 7] = [
    persistency::RULE,
    local_optimality::RULE,
    substitute::EQUALITIES,
    substitute::STATIONARITY,
    equations::RULE,
    skew::RULE,
    big_m::RULE,
];

/// Each round of cleanup is a pass over the problem, and long chains of fixings are rare.
const MOST_CLEANUP_ROUNDS: usize = 8;

/// Applies every rule, unless one shows that no point is feasible.
pub(crate) fn presolve(model: &mut Reformulation, watch: &Watch) -> Result<Option<Infeasibility>, Stop> {
    let mut infeasibility = clean_up(model, watch)?;
    for rule in &REFORMULATIONS {
        if infeasibility.is_none() && model.has_integers() && model.permits(rule.effect) {
            let change = (rule.run)(model, watch)?;
            infeasibility = match change {
                // That is no reformulation, and a warm start does well without it.
                Change::Constraints => {
                    model.record(rule, change, watch).and_then(|_| clean_up(model, watch))?
                }
                _ => reformulate(model, rule, change, watch)?,
            };
        }
    }
    Ok(infeasibility)
}

/// Applies to a presolved model, after an edit, the rules that leave its matrices alone.
pub(crate) fn presolve_again(
    model: &mut Reformulation,
    watch: &Watch,
) -> Result<Option<Infeasibility>, Stop> {
    apply_all(model, CLEANUP.iter().filter(|rule| rule.survives == Edit::Any), watch)
}

/// Makes the change that `step` asks for, and cleans up after it.
pub(crate) fn reformulate<Run>(
    model: &mut Reformulation,
    step: &Step<Run>,
    change: Change,
    watch: &Watch,
) -> Result<Option<Infeasibility>, Stop> {
    let changes_variables = matches!(change, Change::Variables(_));
    model.is_reformulated |= !matches!(change, Change::None);
    match model.record(step, change, watch)? {
        None if changes_variables => clean_up(model, watch),
        infeasibility => Ok(infeasibility),
    }
}

fn clean_up(model: &mut Reformulation, watch: &Watch) -> Result<Option<Infeasibility>, Stop> {
    for _ in 0..MOST_CLEANUP_ROUNDS {
        let variables = model.problem.integer.len();
        let infeasibility = apply_all(model, CLEANUP.iter(), watch)?;
        if infeasibility.is_some() || model.problem.integer.len() == variables {
            return Ok(infeasibility);
        }
    }
    // The last variables removed have left their bounds behind as empty rows.
    apply_all(model, CLEANUP[..CLEANUP.len() - 1].iter(), watch)
}

fn apply_all<'a>(
    model: &mut Reformulation,
    rules: impl Iterator<Item = &'a Rule>,
    watch: &Watch,
) -> Result<Option<Infeasibility>, Stop> {
    for rule in rules {
        if model.permits(rule.effect) {
            watch.check()?;
            let change = (rule.run)(model, watch)?;
            if let Some(infeasibility) = model.record(rule, change, watch)? {
                return Ok(Some(infeasibility));
            }
        }
    }
    Ok(model.problem.qp.ranges.iter().any(crate::Interval::is_empty).then_some(Infeasibility::Relaxation))
}
