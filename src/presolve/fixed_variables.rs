//! Removes the variables whose bounds leave one value.

use super::postsolve::VariableMap;
use super::step::{Change, Edit, Effect, Reformulation, Rule};
use crate::watch::{Stop, Watch};

pub(super) const RULE: Rule = Rule { run: remove, effect: Effect::Restates, survives: Edit::Costs };

fn remove(Reformulation { problem, .. }: &mut Reformulation, _: &Watch) -> Result<Change, Stop> {
    let value = |j: usize| problem.qp.ranges[j].fixed().filter(|v| v.is_integer() || !problem.integer[j]);
    let variables = 0..problem.integer.len();
    if variables.clone().all(|j| value(j).is_none()) {
        return Ok(Change::None);
    }
    let origin = variables.map(|j| value(j).cloned().unwrap_or_default()).collect();
    Ok(Change::Variables(VariableMap::selection(&problem.integer, origin, |j| value(j).is_none())))
}
