//! Rounds limits, merges and drops rows, and removes fixed variables.

use std::cmp::Ordering;

use rug::{Integer, Rational};

use super::{Exit, Stage, Step};
use crate::number::Interval;
use crate::qp::Qp;
use crate::watch::Watch;

impl Stage {
    pub(super) fn simplify(&mut self, watch: &Watch) -> Result<(), Exit> {
        // Each round costs a pass over the problem, and long chains of fixings are rare.
        for _ in 0..8 {
            self.tidy_rows()?;
            let qp = &self.problem.qp;
            let bounds = &qp.limits[..qp.variables()];
            let is_removed =
                |j: usize| bounds[j].fixed().is_some_and(|v| v.is_integer() || !self.problem.integer[j]);
            if !(0..bounds.len()).any(is_removed) {
                return Ok(());
            }
            let value = |j: usize| bounds[j].lower.clone().filter(|_| is_removed(j)).unwrap_or_default();
            let step = Step::selection(&self.problem.integer, (0..bounds.len()).map(value).collect(), |j| {
                !is_removed(j)
            });
            self.pull_back(step, watch)?;
        }
        self.tidy_rows()
    }

    /// Leaves rows of two or more terms, each with a limit and none parallel to another, in their order.
    fn tidy_rows(&mut self) -> Result<(), Exit> {
        let (Qp { rows, limits, .. }, n) = (&mut self.problem.qp, self.problem.integer.len());
        let (bounds, sides) = limits.split_at_mut(n);
        for (row, sides) in rows.iter().zip(sides.iter_mut()) {
            match &row[..] {
                [] if !sides.contains(Rational::ZERO) => return Err(Exit::Infeasible),
                [] => *sides = Interval::FREE,
                [(j, value)] => {
                    bounds[*j].intersect(&std::mem::take(sides).scaled(&Rational::from((1, value))))
                }
                _ => {}
            }
        }
        let mut order: Vec<usize> = (0..rows.len()).filter(|&i| !sides[i].is_free()).collect();
        order.sort_by(|&a, &b| compare_up_to_sign(&rows[a], &rows[b]));
        for pair in
            order.windows(2).rev().filter(|pair| compare_up_to_sign(&rows[pair[0]], &rows[pair[1]]).is_eq())
        {
            let sign = if rows[pair[0]][0] == rows[pair[1]][0] { 1 } else { -1 };
            let merged = std::mem::take(&mut sides[pair[1]]).scaled(&Rational::from(sign));
            sides[pair[0]].intersect(&merged);
        }
        let sides = limits.split_off(n);
        let kept = std::mem::take(rows).into_iter().zip(sides).filter(|(_, sides)| !sides.is_free());
        kept.for_each(|(row, sides)| _ = self.problem.qp.push_row(row, sides));
        self.round_limits()
    }

    /// The part of presolve that changes limits alone.
    pub fn round_limits(&mut self) -> Result<(), Exit> {
        for k in 0..self.problem.qp.limits.len() {
            if !self.keeps_relaxation && self.problem.is_integral(k) {
                self.problem.qp.limits[k].round_inwards();
            }
        }
        if self.problem.qp.limits.iter().any(Interval::is_empty) { Err(Exit::Infeasible) } else { Ok(()) }
    }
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
