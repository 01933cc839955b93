//! The proof of a cut: a split, multipliers in each of its parts, and a merge.
//!
//! In the terms of [`super::derive`], let `p_k` be `a_k` rounded down, or up if `f_k > f`, and zero unless `s_k` is an integer. The
//! split is on `D = sum of p_k s_k` at `floor(b)`. Below it the cut is `(1 - f) D` less slacks. Above it, it is the weighted sum
//! less `f D` and less slacks.

use rug::{Integer, Rational};

use crate::number::{Interval, SparseVec, merge_terms};
use crate::proof::{ROOT, Writer};
use crate::qp::Qp;

/// The multipliers come in pairs, for the lower and the upper part of the split.
#[derive(Default)]
pub(super) struct Derivation {
    pub direction: SparseVec<Integer>,
    pub at: Integer,
    pub of_direction: [Integer; 2],
    /// By constraint.
    pub of_rows: SparseVec<[Integer; 2]>,
    /// What they are all divided by.
    pub divisor: Integer,
}

/// All cuts so far. A cut may rest on earlier ones that have left the problem.
pub(super) struct History {
    /// The constraints before any cut.
    base: usize,
    /// With rows that are numbered from `base` on in this list.
    cuts: Vec<(SparseVec<Integer>, Interval, Derivation)>,
    /// That number for each constraint of the problem.
    pub numbers: Vec<usize>,
}

impl History {
    pub fn new(base: usize) -> Self {
        Self { base, cuts: Vec::new(), numbers: (0..base).collect() }
    }

    /// Takes a cut that was derived from the problem as it is now, and returns its number.
    pub fn add(&mut self, row: &SparseVec<Integer>, sides: &Interval, mut derivation: Derivation) -> usize {
        derivation.of_rows.iter_mut().for_each(|(k, _)| *k = self.numbers[*k]);
        merge_terms(&mut derivation.direction);
        self.cuts.push((row.clone(), sides.clone(), derivation));
        self.base + self.cuts.len() - 1
    }

    /// Writes the cuts that are in `qp`, and those that they rest on.
    pub fn prove(&self, qp: &Qp, writer: &Writer) {
        let mut is_needed = vec![false; self.base + self.cuts.len()];
        self.numbers.iter().for_each(|&k| is_needed[k] = true);
        for (at, (.., derivation)) in self.cuts.iter().enumerate().rev() {
            if is_needed[self.base + at] {
                derivation.of_rows.iter().for_each(|(k, _)| is_needed[*k] = true);
            }
        }
        let mut names = vec![None; is_needed.len()];
        for (k, (row, sides, derivation)) in (self.base..).zip(&self.cuts).filter(|(k, _)| is_needed[*k]) {
            let Derivation { direction, at, of_direction, of_rows, divisor } = derivation;
            let (cut, direction) = (*names[k].insert(writer.form(row)), writer.form(direction));
            let mut name =
                |k: usize| *names[k].get_or_insert_with(|| writer.form(&qp.rows[k - qp.variables()]));
            let pairs: Vec<_> =
                of_rows.iter().map(|(k, pair)| (name(*k), pair)).chain([(direction, of_direction)]).collect();
            let parts = writer.split(ROOT, direction, at);
            for (at, part) in parts.into_iter().enumerate() {
                let multipliers = pairs
                    .iter()
                    .filter(|(_, pair)| !pair[at].is_zero())
                    .map(|(form, pair)| (*form, Rational::from((&pair[at], divisor))));
                writer.derive(
                    (part, cut),
                    true,
                    sides.end(true).expect("a cut has an upper side"),
                    multipliers,
                );
            }
            writer.merge(parts[0], cut);
        }
    }
}
