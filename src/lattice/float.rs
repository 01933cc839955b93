//! LLL in doubles, with a transformation that is exact because its entries stay below 2^52.
//!
//! Rounding errors can leave the basis badly reduced, but the transformation is always unimodular.

use multiversion::multiversion;

use crate::linalg::Cholesky;
use crate::watch::{Stop, Watch};

const EXACT_RANGE: f64 = (1u64 << 52) as f64;
pub(super) const LOVASZ: f64 = 0.99;
pub(super) const SIZE_REDUCED: f64 = 0.501;
/// The steps of LLL with deep insertions, for each pair of vectors and each place of depth.
const DEEP_STEPS: usize = 40;

/// A square matrix of integers held in doubles, with a bound on the entries of each row.
pub(crate) struct WordMatrix {
    pub rows: Vec<Vec<f64>>,
    bounds: Vec<f64>,
}

impl WordMatrix {
    fn identity(size: usize) -> Self {
        let rows = (0..size).map(|i| (0..size).map(|j| f64::from(i == j)).collect()).collect();
        Self { rows, bounds: vec![1.0; size] }
    }

    /// Whether adding `factor` times row `source` to row `target` is exact. False for NaN.
    #[inline(always)]
    fn can_add(&mut self, target: usize, factor: f64, source: usize) -> bool {
        let fits = |bounds: &[f64]| bounds[target] + factor.abs() * bounds[source] < EXACT_RANGE;
        fits(&self.bounds) || {
            for i in [target, source] {
                self.bounds[i] = self.rows[i].iter().fold(0.0, |most, v| v.abs().max(most));
            }
            fits(&self.bounds)
        }
    }

    #[inline(always)]
    fn add(&mut self, target: usize, factor: f64, source: usize) {
        self.bounds[target] += factor.abs() * self.bounds[source];
        let [target, source] = self.rows.get_disjoint_mut([target, source]).expect("distinct rows");
        add_scaled(target, factor, source);
    }

    fn swap(&mut self, i: usize, j: usize) {
        self.rows.swap(i, j);
        self.bounds.swap(i, j);
    }
}

#[inline(always)]
pub(super) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(t, s)| *t += factor * s);
}

#[inline(always)]
pub(super) fn inner(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in left.iter().zip(right) {
        (0..4).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// Gram-Schmidt data: row `i` of `mu` has `i` coefficients, and `norms` are squared.
#[derive(Default)]
pub(crate) struct Profile {
    pub mu: Vec<Vec<f64>>,
    pub norms: Vec<f64>,
}

impl Profile {
    /// The profile of the rows of `factor`.
    pub fn of_factor(factor: &Cholesky) -> Self {
        let row = |i: usize| (0..i).map(|j| factor.column(j)[i - j] / factor.column(j)[0]).collect();
        Self {
            mu: (0..factor.size()).map(row).collect(),
            norms: (0..factor.size()).map(|i| factor.pivot(i)).collect(),
        }
    }

    /// Orthogonalises `vectors` in place, by the modified Gram-Schmidt process.
    pub fn of_vectors(vectors: &mut [Vec<f64>], watch: &Watch) -> Result<Self, Stop> {
        let mut profile = Self::default();
        for i in 0..vectors.len() {
            if i >= 64 {
                watch.check()?;
            }
            let (done, rest) = vectors.split_at_mut(i);
            let project = |(earlier, norm): (&Vec<f64>, &f64)| {
                let mu = inner(&rest[0], earlier) / norm;
                add_scaled(&mut rest[0], -mu, earlier);
                mu
            };
            profile.mu.push(done.iter().zip(&profile.norms).map(project).collect());
            profile.norms.push(inner(&rest[0], &rest[0]));
        }
        Ok(profile)
    }

    /// Appends a vector, given its inner products with the earlier ones and then with itself.
    pub fn push(&mut self, mut products: Vec<f64>) {
        let square = products.pop().expect("the vector's own square");
        for (j, mu) in self.mu.iter().enumerate() {
            products[j] -= inner(&products[..j], mu);
        }
        let mu: Vec<f64> = products.iter().zip(&self.norms).map(|(r, norm)| r / norm).collect();
        self.norms.push(square - inner(&mu, &products));
        self.mu.push(mu);
    }

    /// Exchanges vectors `k - 1` and `k`.
    #[inline(always)]
    fn swap(&mut self, k: usize) {
        let old = self.mu[k][k - 1];
        let norm = self.norms[k] + old * old * self.norms[k - 1];
        let ratio = self.norms[k - 1] / norm;
        let new = old * ratio;
        self.norms[k] *= ratio;
        self.norms[k - 1] = norm;
        let (head, tail) = self.mu.split_at_mut(k);
        head[k - 1].swap_with_slice(&mut tail[0][..k - 1]);
        tail[0][k - 1] = new;
        for row in &mut tail[1..] {
            let moved = row[k - 1] - old * row[k];
            row[k - 1] = row[k] + new * moved;
            row[k] = moved;
        }
    }
}

/// A basis under reduction.
pub(crate) struct FloatBasis {
    pub profile: Profile,
    /// The coordinates of its vectors in the basis that it started from.
    pub vectors: WordMatrix,
    /// If kept, row `i` is column `i` of the inverse of `vectors`.
    dual: Option<WordMatrix>,
}

impl FloatBasis {
    pub fn new(profile: Profile) -> Self {
        Self { vectors: WordMatrix::identity(profile.norms.len()), dual: None, profile }
    }

    /// A basis that also keeps its inverse.
    pub(super) fn with_dual(size: usize, profile: Profile) -> Self {
        Self { vectors: WordMatrix::identity(size), dual: Some(WordMatrix::identity(size)), profile }
    }

    pub(super) fn dual(&self) -> &[Vec<f64>] {
        &self.dual.as_ref().expect("the basis keeps its inverse").rows
    }

    /// Adds an integer multiple of vector `j` to the later vector `k`, unless that could round.
    #[inline(always)]
    fn add(&mut self, k: usize, factor: f64, j: usize) -> bool {
        let fits = self.vectors.can_add(k, factor, j)
            && self.dual.as_mut().is_none_or(|dual| dual.can_add(j, factor, k));
        if fits {
            self.vectors.add(k, factor, j);
            self.dual.iter_mut().for_each(|dual| dual.add(j, -factor, k));
            let (head, tail) = self.profile.mu.split_at_mut(k);
            add_scaled(&mut tail[0], factor, &head[j]);
            tail[0][j] += factor;
        }
        fits
    }

    #[inline(always)]
    fn swap(&mut self, k: usize) {
        self.profile.swap(k);
        self.dual.iter_mut().chain([&mut self.vectors]).for_each(|matrix| matrix.swap(k - 1, k));
    }

    /// Reduces vector `k` against `others`, and returns false if the entries would grow too large.
    #[inline(always)]
    fn size_reduce(&mut self, k: usize, others: std::ops::Range<usize>, changed: &mut bool) -> bool {
        for j in others.rev() {
            let mu = self.profile.mu[k][j];
            if mu.abs() > SIZE_REDUCED || mu.is_nan() {
                if !self.add(k, -mu.round_ties_even(), j) {
                    return false;
                }
                *changed = true;
            }
        }
        true
    }

    /// LLL from vector `first` on, as far as doubles allow, inserting a vector up to `depth` places earlier
    /// where it is shorter. Says whether the basis changed.
    pub fn reduce(&mut self, first: usize, depth: usize, watch: &Watch) -> Result<bool, Stop> {
        reduce(self, first, depth, watch)
    }

    /// Puts the combination of the vectors from `first` on with these coprime integer weights at `first`.
    pub(super) fn insert(&mut self, first: usize, weights: &mut [f64]) {
        // Euclid's algorithm on neighbouring weights, mirrored on the vectors.
        for i in (1..weights.len()).rev() {
            while weights[i] != 0.0 {
                let multiple = (weights[i - 1] / weights[i]).round();
                if !self.add(first + i, multiple, first + i - 1) {
                    return;
                }
                weights[i - 1] -= multiple * weights[i];
                weights.swap(i - 1, i);
                self.swap(first + i);
            }
        }
    }
}

/// At depth 1 each swap shrinks the product of the leading volumes of the profile itself, so the loop ends.
/// Deep insertions have no such bound, and get a number of steps.
#[multiversion(targets("x86_64+avx2+fma"))]
fn reduce(basis: &mut FloatBasis, first: usize, depth: usize, watch: &Watch) -> Result<bool, Stop> {
    let (size, mut k, mut changed) = (basis.profile.norms.len(), first.max(1), false);
    for step in 1..if depth > 1 { DEEP_STEPS * size * size * depth } else { usize::MAX } {
        let earliest = k.saturating_sub(depth);
        if k >= size || !basis.size_reduce(k, earliest..k, &mut changed) {
            break;
        }
        if step % 256 == 0 {
            watch.check()?;
        }
        let (Profile { mu, norms }, mut place) = (&basis.profile, k);
        let mut norm = norms[k];
        for j in (earliest..k).rev() {
            norm += mu[k][j] * mu[k][j] * norms[j];
            place = if norm > f64::MIN_POSITIVE && norm < LOVASZ * norms[j] { j } else { place };
        }
        if place < k {
            for j in (place + 1..k + 1).rev() {
                basis.swap(j);
            }
            (k, changed) = (place.max(1), true);
        } else if basis.size_reduce(k, 0..earliest, &mut changed) {
            k += 1;
        } else {
            break;
        }
    }
    Ok(changed)
}
