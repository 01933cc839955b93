//! How a problem differs from the one that was last solved.

use std::sync::Arc;

use crate::model::Problem;
use crate::number::Interval;
use crate::presolve::Edit;

/// Whether two problems minimise the same quadratic terms.
pub(super) fn has_same_quadratic(
    Problem { structure: new, .. }: &Problem,
    Problem { structure: old, .. }: &Problem,
) -> bool {
    new.sense == old.sense && (Arc::ptr_eq(&new.quadratic, &old.quadratic) || new.quadratic == old.quadratic)
}

/// Whether `new` has the matrices of `old`, and at most further rows after them.
pub(super) fn extends(new: &Problem, old: &Problem) -> bool {
    Arc::ptr_eq(&new.structure, &old.structure)
        || (new.integrality() == old.integrality()
            && has_same_quadratic(new, old)
            && new.structure.rows.starts_with(&old.structure.rows))
}

/// Each constraint of `old` whose range differs in a problem that extends it, with the new and the old range.
pub(super) fn changed_ranges<'a>(
    new: &'a Problem,
    old: &'a Problem,
) -> impl Iterator<Item = (usize, &'a Interval, &'a Interval)> {
    let pairs = new.bounds().iter().zip(old.bounds()).chain(new.sides().iter().zip(old.sides()));
    pairs.enumerate().filter(|(_, (new, old))| new != old).map(|(k, (new, old))| (k, new, old))
}

pub(super) fn has_same_costs(new: &Problem, old: &Problem) -> bool {
    new.costs() == old.costs() && new.constant() == old.constant()
}

/// For a problem that extends `old`.
pub(super) fn edit_between(new: &Problem, old: &Problem) -> Edit {
    let ranges = changed_ranges(new, old)
        .map(|(_, new, old)| if old.includes(new) { Edit::Tightening } else { Edit::Any });
    let is_same = has_same_costs(new, old) && new.num_rows() == old.num_rows();
    ranges.max().unwrap_or(if is_same { Edit::None } else { Edit::Costs })
}

/// Whether a problem that extends `old` has no new point and no new value, so that all lower bounds still hold.
pub(super) fn is_restriction(new: &Problem, old: &Problem) -> bool {
    has_same_costs(new, old) && edit_between(new, old) < Edit::Any
}

/// For each constraint of `new`, the one of `old` that it was made from.
pub(super) fn origins(new: &Problem, old: &Problem) -> Vec<Option<usize>> {
    let (serials, known) = (&new.structure.serials, &old.structure.serials);
    let variables = serials.variables.iter().map(|serial| known.variables.binary_search(serial).ok());
    let rows =
        serials.rows.iter().map(|serial| Some(old.num_variables() + known.rows.binary_search(serial).ok()?));
    variables.chain(rows).collect()
}

/// Whether a problem with integers has a new equation, or a variable that lost a bound. The rules of presolve look for those.
pub(super) fn needs_presolve(new: &Problem, old: &Problem, origins: &[Option<usize>]) -> bool {
    let (n, ends) = (new.num_variables(), |range: &Interval| range.lower.iter().chain(&range.upper).count());
    let needs =
        |(k, origin): (usize, &Option<usize>)| match (new.range(k), origin.map(|origin| old.range(origin))) {
            (now, before) if k >= n => {
                now.fixed().is_some() && before.is_none_or(|before| before.fixed().is_none())
            }
            (now, Some(before)) => ends(now) < ends(before) && (new.integrality()[k] || now.is_free()),
            (_, None) => false,
        };
    new.integrality().contains(&true) && origins.iter().enumerate().any(needs)
}
