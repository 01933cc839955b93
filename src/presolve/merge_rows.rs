//! Leaves only rows of two or more terms, each with a finite side and none parallel to another.

use std::cmp::Ordering;

use rug::{Integer, Rational};

use super::step::{Change, Edit, Effect, Infeasibility, Reformulation, Rule};
use crate::number::Interval;
use crate::qp::Qp;
use crate::watch::{Stop, Watch};

pub(super) const RULE: Rule = Rule { run: merge, effect: Effect::Restates, survives: Edit::Costs };

/// An odd number with no pattern in its bits.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

fn merge(Reformulation { problem, .. }: &mut Reformulation, _: &Watch) -> Result<Change, Stop> {
    let (Qp { rows, ranges, .. }, n) = (&mut problem.qp, problem.integer.len());
    let (bounds, sides) = ranges.split_at_mut(n);
    for (row, sides) in rows.iter().zip(sides.iter_mut()) {
        match &row[..] {
            [] if !sides.contains(Rational::ZERO) => {
                return Ok(Change::Infeasible(Infeasibility::Relaxation));
            }
            [] => *sides = Interval::FREE,
            [(j, value)] if *value == 1 => bounds[*j].intersect(&std::mem::take(sides)),
            [(j, value)] => bounds[*j].intersect(&std::mem::take(sides).scaled(&Rational::from((1, value)))),
            _ => {}
        }
    }
    // Few rows share their variables, so a hash of those spares most comparisons.
    let hash = |row: &[(usize, Integer)]| {
        row.iter().fold(0u64, |hash, (j, _)| (hash ^ *j as u64).wrapping_add(1).wrapping_mul(MIXER))
    };
    let mut order: Vec<_> =
        (0..rows.len()).filter(|&i| !sides[i].is_free()).map(|i| (hash(&rows[i]), i)).collect();
    let compare = |a: &(u64, usize), b: &(u64, usize)| {
        a.0.cmp(&b.0).then_with(|| compare_up_to_sign(&rows[a.1], &rows[b.1]))
    };
    order.sort_by(compare);
    for pair in order.windows(2).rev().filter(|pair| compare(&pair[0], &pair[1]).is_eq()) {
        let pair = [pair[0].1, pair[1].1];
        let sign = if rows[pair[0]][0] == rows[pair[1]][0] { 1 } else { -1 };
        let merged = std::mem::take(&mut sides[pair[1]]).scaled(&Rational::from(sign));
        sides[pair[0]].intersect(&merged);
    }
    if !sides.iter().any(Interval::is_free) {
        return Ok(Change::None);
    }
    let kept =
        std::mem::take(rows).into_iter().zip(ranges.split_off(n)).filter(|(_, sides)| !sides.is_free());
    kept.for_each(|(row, sides)| _ = problem.qp.push_row(row, sides));
    Ok(Change::Constraints)
}

/// Orders nonempty rows as if each began with a positive coefficient.
fn compare_up_to_sign(a: &[(usize, Integer)], b: &[(usize, Integer)]) -> Ordering {
    let sign = |row: &[(usize, Integer)], value: &Integer| value.is_negative() != row[0].1.is_negative();
    let mut terms = a
        .iter()
        .zip(b)
        .map(|((i, x), (j, y))| i.cmp(j).then_with(|| x.cmp_abs(y)).then(sign(a, x).cmp(&sign(b, y))));
    a.len().cmp(&b.len()).then_with(|| terms.find(|order| order.is_ne()).unwrap_or(Ordering::Equal))
}
