//! Rounds limits, merges and drops rows, and removes fixed variables.

use rug::Rational;

use super::{Exit, Stage, Step};
use crate::number::Interval;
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

    /// Leaves distinct rows of two or more terms, each with a limit.
    pub(super) fn tidy_rows(&mut self) -> Result<(), Exit> {
        let (qp, integer) = (&mut self.problem.qp, &self.problem.integer);
        let sides = qp.limits.split_off(integer.len());
        let mut rows = Vec::with_capacity(sides.len());
        for (mut row, mut sides) in qp.rows.drain(..).zip(sides) {
            match &row[..] {
                _ if sides.is_free() => {}
                [] if sides.contains(Rational::ZERO) => {}
                [] => return Err(Exit::Infeasible),
                [(j, coefficient)] => {
                    qp.limits[*j].intersect(&sides.scaled(&Rational::from((1, coefficient))))
                }
                [(_, first), ..] => {
                    if first.is_negative() {
                        row.iter_mut().for_each(|(_, value)| *value *= -1);
                        sides = sides.scaled(&Rational::from(-1));
                    }
                    rows.push((row, sides));
                }
            }
        }
        rows.sort_by(|a, b| a.0.cmp(&b.0));
        rows.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1.intersect(&next.1);
            }
            same
        });
        for (row, sides) in rows {
            qp.push_row(row, sides);
        }
        for k in 0..self.problem.qp.limits.len() {
            if !self.keeps_relaxation && self.problem.is_integral(k) {
                self.problem.qp.limits[k].round_inwards();
            }
        }
        if self.problem.qp.limits.iter().any(Interval::is_empty) { Err(Exit::Infeasible) } else { Ok(()) }
    }
}
