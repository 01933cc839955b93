//! Adds rows that say that no switch of one 0-1 variable outside all rows improves the point, as holds at every optimum.
//!
//! Let `g` be the change of the objective when `z` goes on, and let it lie in `[least, most]`. Then `g <= most (1 - z)`,
//! and `g >= least z`. Only rows that one or two other variables can make tight are worth their cost.

use rug::Rational;

use super::persistency::{change_range, unconstrained_binaries};
use super::step::{Change, Edit, Effect, Reformulation, Rule};
use crate::number::Interval;
use crate::watch::{Stop, Watch};

pub(super) const RULE: Rule = Rule { run: add_rows, effect: Effect::Unprovable, survives: Edit::None };

/// A row is added if `g` reaches this many times farther on one side of zero than on the other.
const LEAST_IMBALANCE: u32 = 12;

fn add_rows(model: &mut Reformulation, watch: &Watch) -> Result<Change, Stop> {
    let (candidates, mut rows) = (unconstrained_binaries(model), Vec::new());
    let (qp, states) = (&model.problem.qp, vec![None; model.problem.integer.len()]);
    for &z in &candidates {
        watch.check()?;
        let Interval { lower: Some(least), upper: Some(most) } = change_range(qp, z, &states) else {
            continue;
        };
        let row = &qp.objective.hessian[z];
        let own = row
            .iter()
            .filter(|(j, _)| *j == z)
            .map(|(_, value)| Rational::from((value, 2)))
            .sum::<Rational>()
            + &qp.objective.linear[z];
        let (weight, sides) = if most > -least.clone() * LEAST_IMBALANCE {
            (most.clone(), Interval::at_most(most - own))
        } else if -least.clone() > most * LEAST_IMBALANCE {
            (-least, Interval::at_least(-own))
        } else {
            continue;
        };
        let mut terms: Vec<_> =
            row.iter().filter(|(j, _)| *j != z).map(|(j, value)| (*j, Rational::from(value))).collect();
        terms.insert(terms.partition_point(|(j, _)| *j < z), (z, weight));
        rows.push((terms, sides));
    }
    // A few such rows prune little, and cost the search its quickest method.
    if 2 * rows.len() <= candidates.len() {
        return Ok(Change::None);
    }
    watch.log(|| format!("{} rows exclude points that one switch improves.", rows.len()));
    rows.iter().for_each(|(terms, sides)| _ = model.problem.qp.push_rational_row(terms, sides));
    Ok(Change::Constraints)
}
