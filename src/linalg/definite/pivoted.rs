//! Dense Cholesky factorisation with pivoting, in any precision, as far as the pivots stay positive.

use rug::Integer;

use super::arithmetic::Arithmetic;
use crate::watch::{Stop, Watch};

/// The factor of the block of `pivots`. If the diagonal was shifted as its arithmetic asks, that block
/// is thereby proved definite.
pub(super) struct PivotedCholesky<'a, A: Arithmetic, Load> {
    arithmetic: &'a A,
    load: Load,
    /// One row per index, one column per pivot.
    factor: Vec<A::Number>,
    /// The diagonal of the Schur complement, on `rest`.
    diagonal: Vec<A::Number>,
    is_rest: Vec<bool>,
    pub pivots: Vec<usize>,
    pub rest: Vec<usize>,
    /// Whether it stopped early, at a diagonal entry far below zero.
    pub collapsed: bool,
}

impl<'a, A: Arithmetic, Load: Fn(usize, &[bool], &mut [A::Number])> PivotedCholesky<'a, A, Load> {
    /// `load(i, wanted, out)` writes the nonzero entries of row `i`, at least where they are wanted.
    pub fn new(arithmetic: &'a A, diagonal: Vec<A::Number>, load: Load, watch: &Watch) -> Result<Self, Stop> {
        let size = diagonal.len();
        watch.allow(size.saturating_mul(size).saturating_mul(arithmetic.bytes()))?;
        let mut this = Self {
            arithmetic,
            load,
            factor: vec![A::Number::default(); size * size],
            diagonal,
            is_rest: vec![true; size],
            pivots: Vec::with_capacity(size),
            rest: (0..size).collect(),
            collapsed: false,
        };
        let floor = arithmetic.entry(Integer::NEG_ONE, 4);
        let mut column = vec![A::Number::default(); size];
        while let Some(at) = this.best_pivot().filter(|_| !this.collapsed) {
            let (pivot, step) = (this.rest.remove(at), this.pivots.len());
            if step * arithmetic.bytes() >= 256 {
                watch.check()?;
            }
            this.is_rest[pivot] = false;
            (this.load)(pivot, &this.is_rest, &mut column);
            let root = arithmetic.root(&this.diagonal[pivot]);
            for &i in &this.rest {
                let entry = arithmetic.divide(this.complement(i, pivot, &mut column), &root);
                let single = std::slice::from_ref(&entry);
                arithmetic.subtract_dot(&mut this.diagonal[i], single, single);
                this.collapsed |= this.diagonal[i] < floor;
                this.factor[i * size + step] = entry;
            }
            this.factor[pivot * size + step] = root;
            this.pivots.push(pivot);
        }
        Ok(this)
    }

    fn best_pivot(&self) -> Option<usize> {
        let mut best = (None, &A::Number::default());
        for (at, i) in self.rest.iter().enumerate() {
            if self.diagonal[*i] > *best.1 {
                best = (Some(at), &self.diagonal[*i]);
            }
        }
        best.0
    }

    fn row(&self, i: usize) -> &[A::Number] {
        &self.factor[i * self.diagonal.len()..][..self.pivots.len()]
    }

    /// Entry `(i, j)` of the Schur complement. Takes the matrix's entry out of `row_j`, leaving zero.
    fn complement(&self, i: usize, j: usize, row_j: &mut [A::Number]) -> A::Number {
        let mut entry = std::mem::take(&mut row_j[i]);
        self.arithmetic.subtract_dot(&mut entry, self.row(i), self.row(j));
        entry
    }

    /// Offers `confirm` the directions of the least diagonal entry of the Schur complement, and of its
    /// largest entry off the diagonal.
    pub fn find_direction<D>(
        &self,
        confirm: impl Fn(Vec<A::Number>) -> Result<Option<D>, Stop>,
        watch: &Watch,
    ) -> Result<Option<D>, Stop> {
        let one = self.arithmetic.root(&self.arithmetic.entry(Integer::ONE, 0));
        let lesser = |i: usize, j: usize| if self.diagonal[j] < self.diagonal[i] { j } else { i };
        let Some(least) = self.rest.iter().copied().reduce(lesser) else { return Ok(None) };
        if let Some(direction) = confirm(self.extend(&[(least, one.clone())]))? {
            return Ok(Some(direction));
        }
        let mut row = vec![A::Number::default(); self.diagonal.len()];
        let (mut largest, mut pair) = (A::Number::default(), None);
        for &j in &self.rest {
            watch.check()?;
            (self.load)(j, &self.is_rest, &mut row);
            for &i in self.rest.iter().filter(|i| **i < j) {
                let entry = self.complement(i, j, &mut row);
                let (size, sign) =
                    if entry > A::Number::default() { (entry, -one.clone()) } else { (-entry, one.clone()) };
                if size > largest {
                    (largest, pair) = (size, Some([(i, one.clone()), (j, sign)]));
                }
            }
            row.fill(A::Number::default());
        }
        pair.map_or(Ok(None), |pair| confirm(self.extend(&pair)))
    }

    /// Completes values on `rest` to the vector of least curvature, by back substitution.
    fn extend(&self, values: &[(usize, A::Number)]) -> Vec<A::Number> {
        let size = self.diagonal.len();
        let mut x = vec![A::Number::default(); size];
        values.iter().for_each(|(i, value)| x[*i] = value.clone());
        for (step, &pivot) in self.pivots.iter().enumerate().rev() {
            let mut sum = A::Number::default();
            for &i in self.pivots[step + 1..].iter().chain(values.iter().map(|(i, _)| i)) {
                self.arithmetic.subtract_dot(&mut sum, &self.row(i)[step..=step], &x[i..=i]);
            }
            x[pivot] = self.arithmetic.divide(sum, &self.row(pivot)[step]);
        }
        x
    }
}
