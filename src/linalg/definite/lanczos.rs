//! Proposes the direction of most negative curvature, by the Lanczos method with shift and inversion.
//!
//! If `Q + sS` is definite, the least eigenvalue `e` of `Q` in the metric `S` is the greatest one, `1 / (e + s)`,
//! of `(Q + sS)^-1 S`. Nothing here is rigorous: the caller evaluates the direction exactly.

use std::sync::Arc;

use rug::Integer;

use super::real::{DoubleDouble, Real, solve};
use crate::linalg::ldl::{Ldl, LdlPattern};
use crate::linalg::rational::{matrix_bits, row_bits};
use crate::linalg::{Csr, axpy, dot, largest};
use crate::number::{SparseVec, scale_by_power};
use crate::watch::{Stop, Watch};

/// Shifts are in units of the norm of `Q`. Doubles resolve those from two to this power up.
const LEAST_FOR_DOUBLES: i64 = -40;
/// A shift of two to this power covers the rounding of `Q` to doubles.
const ROUNDING: i64 = -50;
/// A shift that proves far too large is tried again this much smaller, at most so many times.
const SHRINK: f64 = 1.0 / 4096.0;
const MOST_SHIFTS: usize = 4;
/// A normal is enforced by a penalty with the inverse of this weight.
const COMPLIANCE: f64 = 1e-11;
/// Each diagonal entry grows by this many times its error, in case `Q` and `S` share a null vector.
const RIDGE: f64 = 64.0;
const MOST_STEPS: usize = 48;
/// The eigenvalue has converged once it moves by less than this share in so many steps.
const CONVERGED: f64 = 1e-3;
const STEPS_PER_TEST: usize = 4;
/// The bits of the largest entry of a direction.
const DIRECTION_BITS: i64 = 62;

/// A vector `x` that about minimises `x'Qx / x'Sx` among those that are about orthogonal to the `normals`.
/// `Q` is the `matrix`, and `S` the semidefinite `metric`. Both are given by their full rows.
pub(crate) fn least_direction(
    matrix: &[SparseVec<Integer>],
    metric: &[SparseVec<Integer>],
    normals: &[SparseVec<Integer>],
    watch: &Watch,
) -> Result<Option<Vec<Integer>>, Stop> {
    let pencil = Pencil::new(matrix, metric, normals, watch)?;
    let power = |exponent: i64| scale_by_power(1.0, exponent);
    let mut in_doubles = Inverse::<f64>::new(&pencil);
    let mut is_enough = |exponent: i64| in_doubles.factor(power(exponent), false, watch);
    let (mut short, mut enough) = (LEAST_FOR_DOUBLES, 1);
    let vector = if is_enough(short)? {
        let mut inverse = Inverse::<DoubleDouble>::new(&pencil);
        match inverse.least_vector(power(ROUNDING), watch)? {
            None => inverse.least_vector(power(short + 1), watch)?,
            vector => vector,
        }
    } else {
        while enough - short > 2 {
            let middle = (short + enough) / 2;
            *(if is_enough(middle)? { &mut enough } else { &mut short }) = middle;
        }
        if normals.is_empty() {
            in_doubles.least_vector(power(enough), watch)?
        } else {
            Inverse::<DoubleDouble>::new(&pencil).least_vector(power(enough + 1), watch)?
        }
    };
    Ok(vector.and_then(|x| {
        let scale = power(DIRECTION_BITS) / largest(&x);
        x.iter().map(|entry| Integer::from_f64(entry * scale)).collect()
    }))
}

/// The matrices `[Q + sS, A'; A, -COMPLIANCE]`, with `Q`, `S` and each normal scaled to a norm of about 1.
struct Pencil {
    pattern: Arc<LdlPattern>,
    /// The entries for `s = 0` and those of `S`, on a common pattern.
    entries: Csr<(DoubleDouble, f64)>,
    metric: Csr<f64>,
}

impl Pencil {
    fn new(
        matrix: &[SparseVec<Integer>],
        metric: &[SparseVec<Integer>],
        normals: &[SparseVec<Integer>],
        watch: &Watch,
    ) -> Result<Self, Stop> {
        let size = matrix.len();
        let nonzeros: usize = matrix.iter().chain(metric).chain(normals).chain(normals).map(Vec::len).sum();
        watch.allow(
            nonzeros * size_of::<(usize, DoubleDouble, f64)>() + MOST_STEPS * size * size_of::<f64>(),
        )?;
        let (of_matrix, of_metric) = (norm_bits(matrix), matrix_bits(metric));
        let mut border = vec![Vec::new(); size + normals.len()];
        for (k, normal) in (size..).zip(normals) {
            let bits = row_bits(normal);
            for (j, value) in normal {
                let entry = (DoubleDouble::entry(value, bits), 0.0);
                border[*j].push((k, entry));
                border[k].push((*j, entry));
            }
            border[k].push((k, (DoubleDouble::from(-COMPLIANCE), 0.0)));
        }
        let (mut entries, mut scaled_metric) = (Csr::new(), Csr::new());
        for (i, mut row) in border.into_iter().enumerate() {
            watch.check_at(i)?;
            if i < size {
                metric[i].iter().for_each(|(j, value)| scaled_metric.push(*j, f64::entry(value, of_metric)));
                scaled_metric.finish_row();
                row.extend(
                    matrix[i].iter().map(|(j, value)| (*j, (DoubleDouble::entry(value, of_matrix), 0.0))),
                );
                row.extend(scaled_metric.entries(i).map(|(j, value)| (j, (DoubleDouble::default(), *value))));
                row.sort_by_key(|(j, _)| *j);
            }
            for both in row.chunk_by(|a, b| a.0 == b.0) {
                entries.push(both[0].0, (both[0].1.0, both[both.len() - 1].1.1));
            }
            entries.finish_row();
        }
        let pattern = Arc::new(LdlPattern::new(&entries.start, &entries.index, watch)?);
        watch.allow(pattern.entries() * size_of::<(f64, DoubleDouble)>())?;
        Ok(Self { pattern, entries, metric: scaled_metric })
    }

    fn variables(&self) -> usize {
        self.metric.rows()
    }

    /// `Sx`.
    fn lower(&self, x: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|i| self.metric.entries(i).map(|(j, value)| value * x[j]).sum()).collect()
    }
}

/// About the bits of the largest absolute sum of a row.
fn norm_bits(rows: &[SparseVec<Integer>]) -> u32 {
    let bits = matrix_bits(rows);
    let sums = rows.iter().map(|row| row.iter().map(|(_, value)| f64::entry(value, bits).abs()).sum());
    bits + sums.fold(1.0, f64::max).log2().ceil() as u32
}

/// The factors of one matrix of a pencil.
struct Inverse<'a, T> {
    pencil: &'a Pencil,
    ldl: Ldl<T>,
}

impl<'a, T: Real> Inverse<'a, T> {
    fn new(pencil: &'a Pencil) -> Self {
        Self { pencil, ldl: Ldl::new(pencil.pattern.clone()) }
    }

    /// Says whether the pivots have the signs that a definite `Q + sS` gives them.
    fn factor(&mut self, shift: f64, with_normals: bool, watch: &Watch) -> Result<bool, Stop> {
        let (entries, size) = (&self.pencil.entries, self.pencil.variables());
        let (mut values, mut diagonal) = (Vec::with_capacity(entries.index.len()), Vec::new());
        for i in 0..entries.rows() {
            watch.check_at(i)?;
            // A variable that is in neither matrix stays zero.
            let mut own = T::from(1.0);
            for (j, &(constant, slope)) in entries.entries(i) {
                let mut value =
                    if with_normals || (i < size) == (j < size) { T::from(constant) } else { T::default() };
                value.subtract_product(&T::from(-shift), &T::from(slope));
                values.push(value);
                if i == j {
                    own = value;
                    own.subtract_product(&T::from(-RIDGE * T::ERROR), &value);
                }
            }
            diagonal.push(own);
        }
        let accept = |i: usize, pivot: T| {
            let sign = if i < size { 1.0 } else { -1.0 };
            (sign * pivot.into() > 0.0).then_some(pivot)
        };
        self.ldl.factor(&values, &diagonal, accept, watch)
    }

    /// `(Q + sS)^-1 Sx`, on the vectors that are orthogonal to the normals.
    fn apply(&mut self, x: &[f64], watch: &Watch) -> Result<Vec<f64>, Stop> {
        let mut rhs: Vec<T> = self.pencil.lower(x).into_iter().map(T::from).collect();
        rhs.resize(self.pencil.entries.rows(), T::default());
        let mut image = solve(&mut self.ldl, rhs, watch)?;
        image.truncate(x.len());
        Ok(image)
    }

    /// The eigenvector of the least eigenvalue. None if the first `shift` is too small.
    fn least_vector(&mut self, mut shift: f64, watch: &Watch) -> Result<Option<Vec<f64>>, Stop> {
        let mut best = None;
        for _ in 0..MOST_SHIFTS {
            if !self.factor(shift, true, watch)? {
                break;
            }
            let (vector, depth, has_converged) = self.lanczos(shift, watch)?;
            best = Some(vector);
            if (has_converged && depth.abs() > SHRINK * SHRINK * shift) || 2.0 * depth > shift {
                break;
            }
            shift = (2.0 * depth).max(SHRINK * shift);
        }
        Ok(best)
    }

    /// The Ritz vector of the least eigenvalue, the negative of that value, and whether it has converged.
    fn lanczos(&mut self, shift: f64, watch: &Watch) -> Result<(Vec<f64>, f64, bool), Stop> {
        /// Its multiples, modulo 1, make a start with no pattern that a model is likely to share.
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let pencil = self.pencil;
        let start: Vec<f64> =
            (1..=pencil.variables()).map(|j| ((j * j) as f64 * GOLDEN).fract() - 0.5).collect();
        let length = |x: &[f64]| dot(x, &pencil.lower(x)).sqrt();
        let (mut basis, mut projection) = (Vec::<Vec<f64>>::new(), Tridiagonal::default());
        let (mut next, mut depth, mut has_converged) = (self.apply(&start, watch)?, f64::NAN, false);
        let mut norm = length(&next);
        while !has_converged && basis.len() < MOST_STEPS {
            watch.check()?;
            next.iter_mut().for_each(|entry| *entry /= norm);
            let image = self.apply(&next, watch)?;
            basis.push(std::mem::replace(&mut next, image));
            let own = dot(&basis[basis.len() - 1], &pencil.lower(&next));
            projection.rows.push((if basis.len() > 1 { norm } else { 0.0 }, own));
            for _ in 0..2 {
                let lowered = pencil.lower(&next);
                basis.iter().for_each(|vector| axpy(&mut next, -dot(vector, &lowered), vector));
            }
            norm = length(&next);
            let is_exhausted = !norm.is_normal() || norm < SHRINK.powi(4) * own;
            if is_exhausted || basis.len() % STEPS_PER_TEST == 0 {
                let last = std::mem::replace(&mut depth, shift - projection.greatest_value().recip());
                has_converged = is_exhausted || (depth - last).abs() < CONVERGED * depth.abs();
            }
        }
        let mut ritz = vec![0.0; start.len()];
        basis
            .iter()
            .zip(projection.greatest_vector())
            .for_each(|(vector, weight)| axpy(&mut ritz, weight, vector));
        // The least trace of a large eigenvalue would outweigh a tiny one, and one more step removes it.
        Ok((self.apply(&ritz, watch)?, depth, has_converged))
    }
}

/// A symmetric tridiagonal matrix without negative entries.
#[derive(Default)]
struct Tridiagonal {
    /// The entries before the diagonal and on it.
    rows: Vec<(f64, f64)>,
}

impl Tridiagonal {
    /// Those of `value * I` less the matrix, from the last row up.
    fn pivots(&self, value: f64) -> impl Iterator<Item = f64> {
        self.rows.iter().rev().scan(0.0, move |deduction, (before, own)| {
            let pivot = value - own - *deduction;
            *deduction = before * before / pivot;
            Some(pivot)
        })
    }

    /// By bisection, and from above.
    fn greatest_value(&self) -> f64 {
        let (mut below, mut above) =
            (0.0, 4.0 * self.rows.iter().map(|(a, b)| a.max(*b)).fold(0.0, f64::max));
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = f64::midpoint(below, above);
            *(if self.pivots(middle).all(|pivot| pivot > 0.0) { &mut above } else { &mut below }) = middle;
        }
        above
    }

    /// A step of inverse iteration from the first unit vector.
    fn greatest_vector(&self) -> Vec<f64> {
        let pivots: Vec<f64> = self.pivots(self.greatest_value()).collect();
        let mut vector = vec![1.0];
        for ((before, _), pivot) in self.rows.iter().zip(pivots.iter().rev()).skip(1) {
            vector.push(vector[vector.len() - 1] * before / pivot);
        }
        vector
    }
}
