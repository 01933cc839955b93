//! Rounds inwards the bounds of integer variables, and the sides of rows that hold no others.

use super::step::{Change, Edit, Effect, Reformulation, Rule};
use crate::watch::{Stop, Watch};

/// An edit replaces the rounded bounds, and the rule then runs again.
pub(super) const RULE: Rule = Rule { run: round, effect: Effect::Tightens, survives: Edit::Any };

fn round(Reformulation { problem, .. }: &mut Reformulation, _: &Watch) -> Result<Change, Stop> {
    for k in 0..problem.qp.ranges.len() {
        if problem.is_integral(k) {
            problem.qp.ranges[k].round_inwards();
        }
    }
    Ok(Change::Constraints)
}
