//! A column of the tableau, which in a large program knows where its nonzero entries are.

use std::ops::{Deref, DerefMut};

use crate::linalg::{axpy, largest};

/// Smaller entries are dropped from a sparse column. Along a chain they decay, and would never reach zero.
pub(super) const NEGLIGIBLE: f64 = 1e-16;
/// A column counts as sparse while at most one in this many entries is nonzero.
pub(super) const SPARSE_RATIO: usize = 8;

/// Writing through the slice is for dense columns, and for entries of the support.
#[derive(Clone)]
pub(super) struct Column {
    values: Vec<f64>,
    /// If the column is sparse, it is zero outside these places, which are also marked.
    support: Vec<u32>,
    marks: Vec<bool>,
    is_sparse: bool,
}

impl Deref for Column {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values
    }
}

impl DerefMut for Column {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

impl Column {
    pub fn dense(size: usize) -> Self {
        Self { values: vec![0.0; size], support: Vec::new(), marks: Vec::new(), is_sparse: false }
    }

    /// None if the column is dense.
    pub fn support(&self) -> Option<&[u32]> {
        self.is_sparse.then_some(&self.support)
    }

    /// The places that may be nonzero.
    pub fn places(&self) -> impl Iterator<Item = usize> {
        let all = 0..if self.is_sparse { 0 } else { self.values.len() };
        all.chain(self.support.iter().map(|&k| k as usize))
    }

    /// Makes it zero and sparse.
    pub fn clear(&mut self) {
        match self.is_sparse {
            true => self.support.iter().for_each(|&k| self.values[k as usize] = 0.0),
            false => self.values.fill(0.0),
        }
        self.forget_support();
        self.marks.resize(self.values.len(), false);
        self.is_sparse = true;
    }

    pub fn forget_support(&mut self) {
        self.support.drain(..).for_each(|k| self.marks[k as usize] = false);
        self.is_sparse = false;
    }

    #[inline(always)]
    pub fn add(&mut self, k: usize, term: f64) {
        if self.is_sparse && !std::mem::replace(&mut self.marks[k], true) {
            self.support.push(k as u32);
        }
        self.values[k] += term;
    }

    /// Makes it sparse or dense, as its entries call for. Place `kept` stays in the support.
    pub fn settle(&mut self, kept: usize) {
        let Self { values, support, marks, is_sparse } = self;
        if !*is_sparse {
            if values.iter().filter(|x| x.abs() > NEGLIGIBLE).count() > values.len() / SPARSE_RATIO {
                return;
            }
            marks.resize(values.len(), false);
            support.extend((0..values.len() as u32).filter(|&k| values[k as usize] != 0.0));
            *is_sparse = true;
        }
        support.retain(|&k| {
            let k = k as usize;
            marks[k] = values[k].abs() > NEGLIGIBLE;
            values[k] = if marks[k] { values[k] } else { 0.0 };
            marks[k]
        });
        self.add(kept, 0.0);
        if self.support.len() > self.values.len() / SPARSE_RATIO {
            self.forget_support();
        }
    }

    pub fn largest(&self) -> f64 {
        match self.support() {
            Some(support) => support.iter().fold(0.0, |most, &k| self.values[k as usize].abs().max(most)),
            None => largest(&self.values),
        }
    }

    /// `sums += weight * self`.
    pub fn add_to(&self, sums: &mut [f64], weight: f64) {
        match self.support() {
            Some(support) => {
                support.iter().for_each(|&k| sums[k as usize] += weight * self.values[k as usize])
            }
            None => axpy(sums, weight, &self.values),
        }
    }
}
