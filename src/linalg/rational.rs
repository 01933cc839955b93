//! Small dense matrices over the integers and rationals, stored by rows.

use rug::{Assign, Integer};

use crate::number::{SparseVec, remove_content};
use crate::watch::{Stop, Watch};

/// Bytes to allow for one big integer of unknown size.
pub(crate) const ENTRY_BYTES: usize = 48;

pub(crate) fn identity(size: usize) -> Vec<Vec<Integer>> {
    (0..size).map(|i| (0..size).map(|j| Integer::from(i == j)).collect()).collect()
}

pub(crate) fn transpose<T: Clone>(rows: &[Vec<T>], columns: usize) -> Vec<Vec<T>> {
    (0..columns).map(|j| rows.iter().map(|row| row[j].clone()).collect()).collect()
}

pub(crate) fn dot(left: &[Integer], right: &[Integer]) -> Integer {
    let mut sum = Integer::new();
    left.iter().zip(right).for_each(|(a, b)| sum += a * b);
    sum
}

/// The inner products of the rows.
pub(crate) fn gram(rows: &[Vec<Integer>], watch: &Watch) -> Result<Vec<Vec<Integer>>, Stop> {
    rows.iter().map(|a| watch.check().map(|()| rows.iter().map(|b| dot(a, b)).collect())).collect()
}

/// `target += factor * source`.
pub(crate) fn add_multiple(target: &mut [Integer], factor: &Integer, source: &[Integer]) {
    if !factor.is_zero() {
        target.iter_mut().zip(source).for_each(|(t, s)| *t += factor * s);
    }
}

/// The sum of `weights[i] * rows[i]`, for rows of the given length.
pub(crate) fn combine(weights: &[Integer], rows: &[Vec<Integer>], length: usize) -> Vec<Integer> {
    let mut sum = vec![Integer::new(); length];
    weights.iter().zip(rows).for_each(|(weight, row)| add_multiple(&mut sum, weight, row));
    sum
}

pub(crate) fn to_sparse(dense: &[Integer]) -> SparseVec<Integer> {
    dense.iter().enumerate().filter(|(_, v)| !v.is_zero()).map(|(j, v)| (j, v.clone())).collect()
}

/// The sparse vector that has the entries of `dense` at `places`.
pub(crate) fn scatter<T: From<Integer>>(dense: &[Integer], places: &[usize]) -> SparseVec<T> {
    let mut sparse: Vec<_> = to_sparse(dense).into_iter().map(|(i, v)| (places[i], v.into())).collect();
    sparse.sort_unstable_by_key(|(j, _)| *j);
    sparse
}

pub(crate) fn most_bits<'a>(entries: impl IntoIterator<Item = &'a Integer>) -> u32 {
    entries.into_iter().map(Integer::significant_bits).max().unwrap_or(0)
}

pub(crate) fn row_bits(row: &SparseVec<Integer>) -> u32 {
    most_bits(row.iter().map(|(_, value)| value))
}

pub(crate) fn matrix_bits(rows: &[SparseVec<Integer>]) -> u32 {
    most_bits(rows.iter().flatten().map(|(_, value)| value))
}

pub(crate) fn to_dense(sparse: &[(usize, Integer)], length: usize) -> Vec<Integer> {
    let mut dense = vec![Integer::new(); length];
    sparse.iter().for_each(|(j, v)| dense[*j].assign(v));
    dense
}

/// A reduced row echelon form over one denominator.
pub(crate) struct Echelon {
    /// Row `i < pivots.len()` has `denom` in column `pivots[i]`, where all other rows have zero.
    pub rows: Vec<Vec<Integer>>,
    pub pivots: Vec<usize>,
    /// Positive.
    pub denom: Integer,
}

impl Echelon {
    /// Fraction-free Gauss-Jordan elimination with pivots in the first `columns` columns. Every entry
    /// is a minor of the input, so each division is exact and sizes stay polynomial.
    pub fn new(mut rows: Vec<Vec<Integer>>, columns: usize, watch: &Watch) -> Result<Self, Stop> {
        let (mut pivots, mut denom) = (Vec::new(), Integer::from(1));
        for column in 0..columns {
            let rank = pivots.len();
            let Some(found) = (rank..rows.len()).find(|&i| !rows[i][column].is_zero()) else { continue };
            rows.swap(rank, found);
            let mut pivot_row = std::mem::take(&mut rows[rank]);
            if pivot_row[column].is_negative() {
                pivot_row.iter_mut().for_each(|v| *v *= -1);
            }
            let pivot = pivot_row[column].clone();
            for row in rows.iter_mut().filter(|row| !row.is_empty()) {
                if row[column].is_zero() && pivot == denom {
                    continue;
                }
                watch.check()?;
                let factor = row[column].clone();
                for (entry, above) in row.iter_mut().zip(&pivot_row) {
                    *entry *= &pivot;
                    *entry -= &factor * above;
                    entry.div_exact_mut(&denom);
                }
            }
            rows[rank] = pivot_row;
            pivots.push(column);
            denom = pivot;
        }
        Ok(Self { rows, pivots, denom })
    }

    /// Primitive vectors that span the null space of the first `columns` columns.
    pub fn kernel(&self, columns: usize) -> Vec<Vec<Integer>> {
        let vector = |free: usize| {
            let mut vector = vec![Integer::new(); columns];
            vector[free].assign(&self.denom);
            self.pivots.iter().zip(&self.rows).for_each(|(j, row)| vector[*j].assign(-&row[free]));
            remove_content(&mut vector);
            vector
        };
        (0..columns).filter(|j| !self.pivots.contains(j)).map(vector).collect()
    }
}

/// A matrix of integers and the positive denominator that they share.
pub(crate) type RationalMatrix = (Vec<Vec<Integer>>, Integer);

/// The inverse of a square matrix, unless it is singular.
pub(crate) fn invert(matrix: &[Vec<Integer>], watch: &Watch) -> Result<Option<RationalMatrix>, Stop> {
    let size = matrix.len();
    watch.allow(2 * size * size * ENTRY_BYTES)?;
    let rows = matrix.iter().zip(identity(size)).map(|(row, unit)| [row.clone(), unit].concat()).collect();
    let Echelon { rows, pivots, denom } = Echelon::new(rows, size, watch)?;
    Ok((pivots.len() == size).then(|| (rows.into_iter().map(|mut row| row.split_off(size)).collect(), denom)))
}
