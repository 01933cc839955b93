//! Which of the root's bounds and sides a finished tree relied on, so that others may be loosened without a search.
//!
//! Each closed node has a bound, or a Farkas inequality, from fixed multipliers. Loosening a bound by `d`
//! lowers it by at most `d` times its multiplier. That of a bound not marked here is zero in every
//! exact step and at most `NEGLIGIBLE` in every float one.

use rug::{Integer, Rational};

use crate::number::{Interval, enclose};
use crate::qp::Outcome;
use crate::qp::float::{ActiveSet, Bounder};

/// A scaled multiplier up to this size is rounding noise, and is charged to the slack.
const NEGLIGIBLE: f64 = 1e-9;

#[derive(Clone)]
pub(in crate::search) struct Sensitivity {
    /// For each constraint, whether its lower and its upper bound are marked.
    marks: Vec<[bool; 2]>,
    exponents: Vec<i64>,
    /// How far every float step may fall and still close its node.
    slack: f64,
}

impl Sensitivity {
    pub(super) fn new(exponents: &[i64]) -> Self {
        Self { marks: vec![[false; 2]; exponents.len()], exponents: exponents.to_vec(), slack: f64::INFINITY }
    }

    /// Marks the bounds behind the last estimate of `bounder`, except those that a branch has replaced.
    pub(super) fn note_estimate(&mut self, bounder: &Bounder, solver: &ActiveSet) {
        let ((lower, upper), data) = (solver.ranges(), solver.data());
        let rows = bounder.multipliers.iter().map(|&multiplier| (multiplier, multiplier));
        let multipliers = (0..data.variables).map(|j| bounder.reduced_cost(j)).chain(rows);
        multipliers.zip(&mut self.marks).enumerate().for_each(|(k, ((least, most), marks))| {
            marks[0] |= (most > NEGLIGIBLE) & (lower[k] == data.lower[k]);
            marks[1] |= (least < -NEGLIGIBLE) & (upper[k] == data.upper[k]);
        });
    }

    /// The same for the exact outcome of a node with these `ranges`.
    pub(super) fn note_outcome(&mut self, outcome: &Outcome, ranges: &[Interval], root: &[Interval]) {
        let multipliers = match outcome {
            Outcome::Optimal(optimum) => &optimum.multipliers.numer,
            Outcome::Infeasible(farkas) if !farkas.iter().all(Integer::is_zero) => farkas,
            _ => return self.marks.fill([true; 2]),
        };
        for (k, multiplier) in multipliers.iter().enumerate() {
            self.marks[k][0] |= multiplier.is_positive() && ranges[k].lower == root[k].lower;
            self.marks[k][1] |= multiplier.is_negative() && ranges[k].upper == root[k].upper;
        }
    }

    /// Records that some float step closes its node by `slack` only.
    pub(super) fn note_slack(&mut self, slack: f64) {
        self.slack = self.slack.min(slack);
    }

    /// Whether every node stays closed when each listed bound, upper or not, is loosened by this much.
    pub fn survives(&self, loosened: &[(usize, bool, Rational)]) -> bool {
        let distance: f64 =
            loosened.iter().map(|(k, _, change)| enclose(change, -self.exponents[*k]).1).sum();
        // The factor 2 covers the rounding of this sum and of the slack.
        2.0 * NEGLIGIBLE * distance < self.slack
            && loosened.iter().all(|(k, is_upper, _)| !self.marks[*k][usize::from(*is_upper)])
    }
}
