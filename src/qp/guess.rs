//! A starting basis from a point.

use std::sync::Arc;

use rug::Integer;

use super::float::{ActiveSet, Scaled};
use super::{Basis, Qp, Side};
use crate::number::{Interval, SparseVec};
use crate::watch::{Stop, Watch};

/// A constraint counts as active within this share of its terms.
const NEARNESS: f64 = 1e-7;

impl Qp {
    /// The basis that floats find optimal, if they soon reach one from `point`. The constraints that are active there can be too
    /// many or nearly dependent, and a solve that had to go on from them could take a hundred times as long as one without.
    pub fn basis_from(&self, point: &[f64], watch: &Watch) -> Result<Option<Basis>, Stop> {
        if self.ranges.iter().any(Interval::is_empty) {
            return Ok(None);
        }
        let mut solver = ActiveSet::new(Arc::new(Scaled::new(self, &[])));
        Ok(solver.is_solved_from(&self.sides_at(point), watch)?.then(|| solver.basis().to_vec()))
    }

    /// The constraints that `point` meets with equality or misses.
    fn sides_at(&self, point: &[f64]) -> Vec<Side> {
        let of_row = |row: &SparseVec<Integer>| {
            let terms = row.iter().map(|(j, a)| a.to_f64() * point[*j]);
            terms.fold((0.0, 0.0), |(sum, size): (f64, f64), term| (sum + term, size + term.abs()))
        };
        let values = point.iter().map(|x| (*x, x.abs().max(1.0))).chain(self.rows.iter().map(of_row));
        let side = |((value, size), range): ((f64, f64), &Interval)| match range {
            Interval { lower: Some(end), .. } if value <= end.to_f64() + NEARNESS * size => Side::Lower,
            Interval { upper: Some(end), .. } if value >= end.to_f64() - NEARNESS * size => Side::Upper,
            _ => Side::Inactive,
        };
        values.zip(&self.ranges).map(side).collect()
    }
}
