//! Chooses integer directions in which the level set is thin.
//!
//! Near the relaxed optimum the level set `gap` above it is taken for the ellipsoid
//! `d'Qd / (2 gap) + sum of (a_k'd / radius_k)^2 <= 1`, where `radius_k` is how far constraint `k` can move.
//! Its squared width along `c` is `c'Gc`, with `G` the inverse of that form, so short vectors for `G` are
//! the thin directions. This is all heuristic: any integral direction makes a valid split.

use rug::Integer;

use super::relaxation::Candidate;
use crate::lattice::{Cholesky, FloatBasis};
use crate::linalg::{Csr, FloatLu};
use crate::number::SparseVec;
use crate::qp::float::{Bounder, Scaled};
use crate::watch::{Stop, Watch};

/// The radii allowed, in steps of a typical integer variable.
const LEAST_RADIUS: f64 = 1e-3;
const LARGEST_RADIUS: f64 = 1e4;

/// The matrix `G` on the integer variables, unscaled.
pub(super) struct Widths(Vec<Vec<f64>>);

impl Widths {
    pub fn new(
        data: &Scaled,
        multipliers: &[f64],
        bounder: &Bounder,
        integers: &[Candidate],
        gap: f64,
        watch: &Watch,
    ) -> Result<Option<Self>, Stop> {
        let step = integers[integers.len() / 2].step;
        let n = data.variables;
        let radius = |k: usize| {
            let (lower, upper) =
                if k < n { bounder.implied_limits(k) } else { (data.lower[k], data.upper[k]) };
            let radius = ((upper - lower) / 2.0).min(gap / (2.0 * multipliers[k].abs()));
            radius.max(LEAST_RADIUS * step.min(1.0))
        };
        let radii: Vec<f64> = (0..data.constraints()).map(radius).collect();
        let kept: Vec<usize> = (0..data.constraints()).filter(|&k| k < n || radii[k].is_finite()).collect();
        let mut place = vec![usize::MAX; data.constraints()];
        kept.iter().enumerate().for_each(|(at, &k)| place[k] = at);

        let mut matrix = Csr::new();
        for &k in &kept {
            let mut diagonal =
                if k < n { radii[k].min(LARGEST_RADIUS * step).powi(-2) } else { -radii[k].powi(2) };
            for (j, &value) in data.kkt.row(k).0.iter().map(|&j| j as usize).zip(data.kkt.row(k).1) {
                if j == k {
                    diagonal += value / (2.0 * gap);
                } else if place[j] != usize::MAX {
                    matrix.push(place[j], if j < n && k < n { value / (2.0 * gap) } else { value });
                }
            }
            matrix.push(place[k], diagonal);
            matrix.finish_row();
        }
        // A unit diagonal keeps the factorisation from taking small pivots for zero.
        let size =
            |i: usize| matrix.row(i).1.iter().fold(0.0, |size: f64, v| size.max(v.abs())).sqrt().recip();
        let scales: Vec<f64> = (0..kept.len()).map(size).collect();
        for i in 0..kept.len() {
            for at in matrix.start[i]..matrix.start[i + 1] {
                matrix.value[at] *= scales[i] * scales[matrix.index[at] as usize];
            }
        }
        let mut lu = FloatLu::default();
        if !lu.factor(&matrix, watch)?.is_empty() {
            return Ok(None);
        }
        let weight = |variable: &Candidate| scales[variable.constraint] / variable.step;
        let mut rows = Vec::with_capacity(integers.len());
        for variable in integers {
            watch.check()?;
            let mut column = vec![0.0; kept.len()];
            column[variable.constraint] = weight(variable);
            lu.solve(&mut column);
            rows.push(integers.iter().map(|other| column[other.constraint] * weight(other)).collect());
        }
        Ok(Some(Self(rows)))
    }

    /// The squared width along a direction, given by places among the integer variables.
    pub fn square(&self, terms: &[(usize, f64)]) -> f64 {
        terms.iter().map(|(i, a)| a * terms.iter().map(|(j, b)| b * self.0[*i][*j]).sum::<f64>()).sum()
    }

    /// A reduced basis of directions, thinnest first.
    pub fn thin_directions(
        &self,
        thorough: bool,
        watch: &Watch,
    ) -> Result<Option<Vec<SparseVec<f64>>>, Stop> {
        let entry = |i: usize, j: usize| self.0[i][j] * if i == j { 1.0 + 1e-11 } else { 1.0 };
        let Some(factor) = Cholesky::new(self.0.len(), entry) else { return Ok(None) };
        let mut basis = FloatBasis::new(factor);
        basis.reduce(0, 1, watch)?;
        if thorough {
            basis.reduce(0, 10, watch)?;
        }
        let terms =
            |vector: &Vec<f64>| vector.iter().copied().enumerate().filter(|(_, v)| *v != 0.0).collect();
        Ok(Some(basis.vectors.iter().map(terms).collect()))
    }
}

/// A direction as a row over the problem's variables, with its first coefficient positive.
pub(super) fn as_row(terms: &[(usize, f64)], integers: &[Candidate]) -> SparseVec<Integer> {
    let sign = terms[0].1.signum();
    terms.iter().map(|(i, value)| (integers[*i].constraint, Integer::from((sign * value) as i64))).collect()
}
