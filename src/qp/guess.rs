//! A starting basis from a point.

use rug::Integer;

use super::{Basis, Qp, Side};
use crate::number::{Interval, SparseVec};

/// A constraint counts as active within this share of its terms.
const NEARNESS: f64 = 1e-7;

impl Qp {
    /// The constraints that `point` meets with equality or misses, as a guess at the active set of an optimum near it.
    pub fn basis_at(&self, point: &[f64]) -> Basis {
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
