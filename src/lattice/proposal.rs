//! Floating-point passes that bring an exact Gram matrix close to reduced form.

use rug::Integer;

use super::Unimodular;
use super::float::{FloatBasis, LOVASZ, Profile, SIZE_REDUCED, add_scaled, inner};
use crate::linalg::rational::{identity, transpose};
use crate::number::{integer_to_float, scale_by_power};
use crate::watch::{Stop, Watch};

/// An integer near `value * 2^exponent`, for a finite value.
pub(super) fn rounded(value: f64, exponent: i64) -> Integer {
    let direct = exponent.min(100);
    Integer::from_f64(scale_by_power(value, direct).round()).unwrap_or_default()
        << (exponent - direct) as usize
}

/// The sum of `weights[i] * rows[i]` for each row of weights, which are integers below 2^52.
fn word_product(
    weights: &[Vec<f64>],
    rows: &[Vec<Integer>],
    watch: &Watch,
) -> Result<Vec<Vec<Integer>>, Stop> {
    let combine = |weights: &Vec<f64>| {
        watch.check()?;
        let mut sum = vec![Integer::new(); rows.len()];
        for (weight, row) in weights.iter().zip(rows).filter(|(weight, _)| **weight != 0.0) {
            sum.iter_mut().zip(row).for_each(|(total, v)| *total += v * *weight as i64);
        }
        Ok(sum)
    };
    weights.iter().map(combine).collect()
}

/// A lattice basis, known by its Gram matrix and by how it arose from the first one.
pub(super) struct GramBasis {
    pub gram: Vec<Vec<Integer>>,
    matrix: Vec<Vec<Integer>>,
    dual: Vec<Vec<Integer>>,
}

impl GramBasis {
    pub fn new(gram: &[Vec<Integer>]) -> Self {
        Self { gram: gram.to_vec(), matrix: identity(gram.len()), dual: identity(gram.len()) }
    }

    pub fn into_transform(self) -> Unimodular {
        Unimodular { inverse: transpose(&self.dual, self.dual.len()), matrix: self.matrix }
    }

    /// Subtracts `factor` times vector `j` from vector `k`.
    pub fn subtract(&mut self, k: usize, factor: &Integer, j: usize) {
        for rows in [&mut self.matrix, &mut self.gram] {
            let [target, source] = rows.get_disjoint_mut([k, j]).expect("distinct vectors");
            target.iter_mut().zip(source).for_each(|(t, s)| *t -= factor * &*s);
        }
        let [square, product] = self.gram[k].get_disjoint_mut([k, j]).expect("distinct vectors");
        *square -= factor * &*product;
        for i in (0..self.gram.len()).filter(|&i| i != k) {
            let [row, changed] = self.gram.get_disjoint_mut([i, k]).expect("distinct vectors");
            row[k].clone_from(&changed[i]);
        }
        let [target, source] = self.dual.get_disjoint_mut([j, k]).expect("distinct vectors");
        target.iter_mut().zip(source).for_each(|(t, s)| *t += factor * &*s);
    }

    pub fn swap(&mut self, i: usize, j: usize) {
        self.matrix.swap(i, j);
        self.dual.swap(i, j);
        self.gram.swap(i, j);
        self.gram.iter_mut().for_each(|row| row.swap(i, j));
    }

    fn square_bits(&self) -> impl Iterator<Item = i64> {
        self.gram.iter().enumerate().map(|(i, row)| i64::from(row[i].significant_bits()))
    }

    /// Reduces the leading bits in machine words and applies the result at once, as Lehmer's gcd does,
    /// for as long as that shortens the vectors. A raised diagonal keeps the truncation definite.
    pub fn reduce_leading_bits(&mut self, watch: &Watch) -> Result<(), Stop> {
        let size = self.gram.len();
        loop {
            let (top, before) = (self.square_bits().max().unwrap_or(0), self.square_bits().sum::<i64>());
            let mut profile = Profile::default();
            for (i, row) in self.gram.iter().enumerate() {
                watch.check()?;
                let mut products: Vec<f64> = row[..=i].iter().map(|v| integer_to_float(v, -top)).collect();
                products[i] += scale_by_power(products[i], -48) * size as f64 + scale_by_power(1.0, -90);
                profile.push(products);
            }
            let mut step = FloatBasis::with_dual(size, profile);
            if !step.reduce(0, 1, watch)? {
                return Ok(());
            }
            let half = word_product(&step.vectors.rows, &self.gram, watch)?;
            self.gram = word_product(&step.vectors.rows, &transpose(&half, size), watch)?;
            self.matrix = word_product(&step.vectors.rows, &self.matrix, watch)?;
            self.dual = word_product(step.dual(), &self.dual, watch)?;
            if self.square_bits().sum::<i64>() + 4 * size as i64 > before {
                return Ok(());
            }
        }
    }

    /// Nguyen and Stehlé's L2 method: each step reads the exact Gram matrix, and each vector has its
    /// own exponent, so lengths may differ by any factor. Where they do, the whole reduction takes up to
    /// five times as long without this pass. Gives up when doubles are too coarse.
    pub fn reduce_stepwise(&mut self, watch: &Watch) -> Result<(), Stop> {
        let size = self.gram.len();
        let mut budget = 8 * size as i64 * (self.square_bits().sum::<i64>() + 1);
        // Vector `i` enters the profile divided by `2^exponents[i]`.
        let (mut profile, mut exponents) = (Profile::default(), vec![0; size]);
        let (mut k, mut stalls) = (0, 0);
        while k < size && budget > 0 && stalls < 8 {
            budget -= 1;
            watch.check()?;
            exponents[k] = i64::from(self.gram[k][k].significant_bits() / 2);
            profile.mu.truncate(k);
            profile.norms.truncate(k);
            profile.push(
                (0..=k).map(|j| integer_to_float(&self.gram[k][j], -exponents[k] - exponents[j])).collect(),
            );
            if !inner(&profile.mu[k], &profile.mu[k]).is_finite() {
                break;
            }
            if self.size_reduce(&mut profile, &exponents, k) {
                stalls += i32::from(i64::from(self.gram[k][k].significant_bits() / 2) >= exponents[k]);
                continue;
            }
            stalls = 0;
            let is_shorter = |last: usize| {
                let norm = profile.norms[k] + profile.mu[k][last].powi(2) * profile.norms[last];
                scale_by_power(norm, 2 * (exponents[k] - exponents[last])) < LOVASZ * profile.norms[last]
            };
            if k > 0 && is_shorter(k - 1) {
                self.swap(k - 1, k);
                k -= 1;
            } else {
                k += 1;
            }
        }
        Ok(())
    }

    /// One sweep of size reduction of vector `k`; returns whether it changed anything. Coefficients
    /// that are lost in the rounding of a much longer vector are left to the exact pass.
    fn size_reduce(&mut self, profile: &mut Profile, exponents: &[i64], k: usize) -> bool {
        let (earlier, own) = profile.mu.split_at_mut(k);
        let mut changed = false;
        for j in (0..k).rev() {
            let (mu, gap) = (own[0][j], exponents[k] - exponents[j]);
            if scale_by_power(mu.abs(), gap) > SIZE_REDUCED && mu.abs() > scale_by_power(1.0, -30) {
                let factor = rounded(mu, gap);
                add_scaled(&mut own[0], -integer_to_float(&factor, -gap), &earlier[j]);
                self.subtract(k, &factor, j);
                changed = true;
            }
        }
        changed
    }
}
