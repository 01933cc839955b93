//! Exact LLL reduction.

use rug::Integer;

use super::proposal::GramBasis;
use crate::linalg::rational::ENTRY_BYTES;
use crate::watch::{Stop, Watch};

/// An integer matrix with its integer inverse.
#[derive(Clone, Debug)]
pub(crate) struct Unimodular {
    pub matrix: Vec<Vec<Integer>>,
    pub inverse: Vec<Vec<Integer>>,
}

/// Reduces the basis with a positive definite Gram matrix. Row `i` of the result is the `i`-th reduced
/// vector in the old basis. Exactly, `|mu| <= 1/2` and Lovász's condition holds with 0.98.
pub(crate) fn reduce_gram(gram: &[Vec<Integer>], watch: &Watch) -> Result<Unimodular, Stop> {
    watch.allow(6 * gram.len() * gram.len() * ENTRY_BYTES)?;
    let mut basis = GramBasis::new(gram);
    if gram.len() > 1 {
        basis.reduce_leading_bits(watch)?;
        basis.reduce_stepwise(watch)?;
        finish(&mut basis, watch)?;
    }
    Ok(basis.into_transform())
}

/// Gram-Schmidt data in integers, after de Weger: `volumes[i]` is the Gram determinant of the first
/// `i` vectors, and `lambda[i][j]` is `mu[i][j] * volumes[j + 1]`.
pub(super) struct ExactProfile {
    pub lambda: Vec<Vec<Integer>>,
    pub volumes: Vec<Integer>,
}

impl ExactProfile {
    pub fn new() -> Self {
        Self { lambda: Vec::new(), volumes: vec![Integer::from(1)] }
    }

    /// Turns a vector's inner products with the basis into its row of `lambda`. One more product, the
    /// vector's own square, becomes the next volume.
    pub fn project(&self, products: &[Integer]) -> Vec<Integer> {
        let mut row: Vec<Integer> = Vec::with_capacity(products.len());
        for (j, product) in products.iter().enumerate() {
            let mut value = product.clone();
            for (i, other) in self.lambda.get(j).unwrap_or(&row).iter().enumerate() {
                value *= &self.volumes[i + 1];
                value -= &row[i] * other;
                value.div_exact_mut(&self.volumes[i]);
            }
            row.push(value);
        }
        row
    }

    /// Appends a vector, given its inner products with the earlier ones and then with itself.
    pub fn push(&mut self, products: &[Integer]) {
        let mut row = self.project(products);
        self.volumes.extend(row.pop());
        self.lambda.push(row);
    }

    /// Subtracts from `row` the multiple of vector `j` that leaves `|mu| <= 1/2`, if it is not zero.
    pub fn size_reduce(&self, row: &mut [Integer], j: usize) -> Option<Integer> {
        let volume = &self.volumes[j + 1];
        if Integer::from(&row[j] << 1).cmp_abs(volume).is_le() {
            return None;
        }
        let (factor, rest) = <(Integer, Integer)>::from(row[j].div_rem_round_ref(volume));
        row[j] = rest;
        row.iter_mut().zip(&self.lambda[j]).for_each(|(own, other)| *own -= &factor * other);
        Some(factor)
    }

    /// Exchanges vectors `k - 1` and `k` if they fail Lovász's condition.
    fn swap_if_shorter(&mut self, k: usize) -> bool {
        let lambda = self.lambda[k][k - 1].clone();
        let mut volume = Integer::from(&self.volumes[k - 1] * &self.volumes[k + 1]) + lambda.square_ref();
        volume.div_exact_mut(&self.volumes[k]);
        if Integer::from(&volume * 50) >= Integer::from(&self.volumes[k] * 49) {
            return false;
        }
        let (head, tail) = self.lambda.split_at_mut(k);
        head[k - 1].swap_with_slice(&mut tail[0][..k - 1]);
        for row in &mut tail[1..] {
            let old = std::mem::take(&mut row[k]);
            row[k] = (Integer::from(&self.volumes[k + 1] * &row[k - 1]) - &lambda * &old)
                .div_exact(&self.volumes[k]);
            row[k - 1] = (old * &volume + &lambda * &row[k]).div_exact(&self.volumes[k + 1]);
        }
        self.volumes[k] = volume;
        true
    }
}

/// The integral LLL algorithm. After the float passes it usually only confirms.
fn finish(basis: &mut GramBasis, watch: &Watch) -> Result<(), Stop> {
    let mut profile = ExactProfile::new();
    let mut k = 0;
    while k < basis.gram.len() {
        watch.check()?;
        if k == profile.lambda.len() {
            profile.push(&basis.gram[k][..=k]);
        }
        let mut row = std::mem::take(&mut profile.lambda[k]);
        for j in (0..k).rev() {
            if let Some(factor) = profile.size_reduce(&mut row, j) {
                basis.subtract(k, &factor, j);
            }
        }
        profile.lambda[k] = row;
        if k > 0 && profile.swap_if_shorter(k) {
            basis.swap(k - 1, k);
            k -= 1;
        } else {
            k += 1;
        }
    }
    Ok(())
}
