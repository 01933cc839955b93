//! A starting basis from a point.

use std::sync::Arc;

use rug::Integer;

use super::float::{ActiveSet, Scaled};
use super::{Basis, Qp, Side};
use crate::number::{Interval, SparseVec};
use crate::watch::{Stop, Watch};

/// A constraint counts as tight within this share of its terms, which is the usual tolerance of other solvers.
const NEARNESS: f64 = 1e-6;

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

    /// The constraints that are tight at `point`, and as many of the least violated as a basis has room for.
    fn sides_at(&self, point: &[f64]) -> Vec<Side> {
        let of_row = |row: &SparseVec<Integer>| {
            let terms = row.iter().map(|(j, a)| a.to_f64() * point[*j]);
            terms.fold((0.0, 0.0), |(sum, size): (f64, f64), term| (sum + term, size + term.abs()))
        };
        let values = point.iter().map(|x| (*x, x.abs().max(1.0))).chain(self.rows.iter().map(of_row));
        let (mut sides, mut violated) = (vec![Side::Inactive; self.ranges.len()], Vec::new());
        for (k, ((value, size), range)) in values.zip(&self.ranges).enumerate() {
            let (side, end) = match range {
                Interval { lower: Some(end), .. } if value <= end.to_f64() + NEARNESS * size => {
                    (Side::Lower, end)
                }
                Interval { upper: Some(end), .. } if value >= end.to_f64() - NEARNESS * size => {
                    (Side::Upper, end)
                }
                _ => continue,
            };
            let miss = (value - end.to_f64()).abs();
            if miss <= NEARNESS * size || range.fixed().is_some() {
                sides[k] = side;
            } else {
                violated.push((miss / (size + miss), k, side));
            }
        }
        let tight = sides.iter().filter(|side| **side != Side::Inactive).count();
        violated.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, k, side) in violated.into_iter().take(point.len().saturating_sub(tight)) {
            sides[k] = side;
        }
        sides
    }
}
