//! LLL in doubles, with a transformation that is exact because its entries stay below 2^52.
//!
//! Rounding errors can leave the basis badly reduced, but the transformation is always unimodular.

use multiversion::multiversion;

use crate::watch::{Stop, Watch};

const EXACT_RANGE: f64 = (1u64 << 52) as f64;
pub(super) const LOVASZ: f64 = 0.99;
pub(super) const SIZE_REDUCED: f64 = 0.501;

/// A square matrix of integers held in doubles, with a bound on the entries of each row.
pub(super) struct WordMatrix {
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
pub(super) struct Profile {
    pub mu: Vec<Vec<f64>>,
    pub norms: Vec<f64>,
}

impl Profile {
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

    /// Exchanges vectors `k - 1` and `k`; `norm` is the new norm at `k - 1`.
    #[inline(always)]
    fn swap(&mut self, k: usize, norm: f64) {
        let old = self.mu[k][k - 1];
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

/// A change of basis. Row `i` of `dual` is column `i` of the inverse of `matrix`.
pub(super) struct WordTransform {
    pub matrix: WordMatrix,
    pub dual: WordMatrix,
}

impl WordTransform {
    pub fn identity(size: usize) -> Self {
        Self { matrix: WordMatrix::identity(size), dual: WordMatrix::identity(size) }
    }

    /// Reduces vector `k` against vector `j`, and returns false if the entries would grow too large.
    #[inline(always)]
    fn size_reduce(&mut self, profile: &mut Profile, k: usize, j: usize, changed: &mut bool) -> bool {
        if profile.mu[k][j].abs() <= SIZE_REDUCED {
            return true;
        }
        let factor = profile.mu[k][j].round_ties_even();
        if !self.matrix.can_add(k, factor, j) || !self.dual.can_add(j, factor, k) {
            return false;
        }
        self.matrix.add(k, -factor, j);
        self.dual.add(j, factor, k);
        let (head, tail) = profile.mu.split_at_mut(k);
        add_scaled(&mut tail[0], -factor, &head[j]);
        tail[0][j] -= factor;
        *changed = true;
        true
    }
}

/// Reduces the basis that `profile` describes as far as doubles allow, and returns whether it changed.
/// Each swap shrinks the product of the leading volumes of `profile` itself, so the loop ends.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn reduce(
    mut profile: Profile,
    transform: &mut WordTransform,
    watch: &Watch,
) -> Result<bool, Stop> {
    let (mut k, mut steps, mut changed) = (1, 0u32, false);
    while k < profile.norms.len() && transform.size_reduce(&mut profile, k, k - 1, &mut changed) {
        steps = steps.wrapping_add(1);
        if steps % 256 == 0 {
            watch.check()?;
        }
        let mu = profile.mu[k][k - 1];
        let norm = profile.norms[k] + mu * mu * profile.norms[k - 1];
        if norm > f64::MIN_POSITIVE && norm < LOVASZ * profile.norms[k - 1] {
            profile.swap(k, norm);
            transform.matrix.swap(k - 1, k);
            transform.dual.swap(k - 1, k);
            changed = true;
            k = (k - 1).max(1);
            continue;
        }
        for j in (0..k - 1).rev() {
            if !transform.size_reduce(&mut profile, k, j, &mut changed) {
                return Ok(changed);
            }
        }
        k += 1;
    }
    Ok(changed)
}
