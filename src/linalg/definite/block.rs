//! The connected components of a symmetric matrix, and what can be read off one without factorising it.

use std::cmp::Ordering;

use rug::{Assign, Integer};

use super::Definiteness;
use super::arithmetic::Arithmetic;
use crate::number::{SparseVec, remove_content};
use crate::watch::{Stop, Watch};

/// A partition of the indices such that no entry joins two parts.
pub(crate) struct Components<'a> {
    matrix: &'a [SparseVec<Integer>],
    /// The indices, component after component.
    order: Vec<usize>,
    /// Where each component starts in `order`, and the length of `order`.
    starts: Vec<usize>,
    /// The place of each index within its component.
    place: Vec<usize>,
}

impl<'a> Components<'a> {
    pub fn new(matrix: &'a [SparseVec<Integer>]) -> Self {
        const UNSEEN: usize = usize::MAX;
        let size = matrix.len();
        let (mut order, mut starts, mut place) = (Vec::with_capacity(size), vec![0], vec![UNSEEN; size]);
        for root in 0..size {
            if place[root] != UNSEEN {
                continue;
            }
            let start = order.len();
            place[root] = 0;
            order.push(root);
            let mut next = start;
            while next < order.len() && order.len() < size {
                for (j, _) in &matrix[order[next]] {
                    if place[*j] == UNSEEN {
                        place[*j] = order.len() - start;
                        order.push(*j);
                    }
                }
                next += 1;
            }
            starts.push(order.len());
        }
        Self { matrix, order, starts, place }
    }

    pub fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        self.starts.windows(2).map(|ends| Block {
            matrix: self.matrix,
            members: &self.order[ends[0]..ends[1]],
            place: &self.place,
        })
    }
}

/// The principal submatrix of one component, indexed by place among its members.
pub(crate) struct Block<'a> {
    matrix: &'a [SparseVec<Integer>],
    /// In breadth-first order: each but the first is joined to an earlier one.
    pub members: &'a [usize],
    place: &'a [usize],
}

impl Block<'_> {
    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub(super) fn nonzeros(&self) -> usize {
        self.members.iter().map(|j| self.matrix[*j].len()).sum()
    }

    /// The entries of a row, in no particular order.
    pub(super) fn row(&self, i: usize) -> impl Iterator<Item = (usize, &Integer)> {
        self.matrix[self.members[i]].iter().map(|(j, value)| (self.place[*j], value))
    }

    /// A copy of the submatrix on `rows` and `columns`, indexed by place in them.
    pub fn part(&self, rows: &[usize], columns: &[usize]) -> Vec<SparseVec<Integer>> {
        let mut place = vec![None; self.len()];
        columns.iter().enumerate().for_each(|(at, j)| place[*j] = Some(at));
        let row = |i: &usize| {
            let mut row: SparseVec<Integer> =
                self.row(*i).filter_map(|(j, value)| Some((place[j]?, value.clone()))).collect();
            row.sort_unstable_by_key(|(j, _)| *j);
            row
        };
        rows.iter().map(row).collect()
    }

    pub(super) fn diagonal(&self, i: usize) -> &Integer {
        static ZERO: Integer = Integer::ZERO;
        let row = &self.matrix[self.members[i]];
        row.binary_search_by_key(&self.members[i], |(j, _)| *j).map_or(&ZERO, |at| &row[at].1)
    }

    /// Dividing entry `(i, j)` by `2^(e_i + e_j)` brings a positive diagonal into `[1/4, 1)`.
    pub(super) fn exponents(&self) -> Vec<u32> {
        (0..self.len()).map(|i| self.diagonal(i).significant_bits().div_ceil(2)).collect()
    }

    /// Decides by the signs on the diagonal or by its dominance. Otherwise the diagonal is positive.
    pub(super) fn at_a_glance(&self) -> Option<Definiteness> {
        let Some(i) = (0..self.len()).find(|i| !self.diagonal(*i).is_positive()) else {
            return self.by_dominance();
        };
        let mut direction = vec![Integer::new(); self.len()];
        if self.diagonal(i).is_negative() {
            direction[i] = Integer::from(1);
        } else if let Some((j, value)) = self.row(i).find(|(_, value)| !value.is_zero()) {
            // The curvature is a_jj + 2 a_ij t at t e_i + e_j.
            let length = Integer::from(self.diagonal(j) / value).abs() / 2u32 + 1u32;
            direction[i] = if value.is_positive() { -length } else { length };
            direction[j] = Integer::from(1);
        } else {
            return Some(Definiteness::Singular);
        }
        Some(Definiteness::Indefinite(direction))
    }

    /// A dominant form is the sum of `|a_ij| (x_i +- x_j)^2` and of each row's excess times `x_i^2`.
    /// Being connected, it vanishes only on a vector of signs, and only if no row has an excess.
    fn by_dominance(&self) -> Option<Definiteness> {
        let mut strict = false;
        for i in 0..self.len() {
            let mut excess = Integer::from(self.diagonal(i) << 1);
            for (_, value) in self.row(i) {
                excess -= &*value.as_abs();
            }
            match excess.cmp0() {
                Ordering::Less => return None,
                sign => strict |= sign == Ordering::Greater,
            }
        }
        Some(if strict || !self.signs_cancel() { Definiteness::Definite } else { Definiteness::Singular })
    }

    /// Whether some vector of signs makes every off-diagonal term negative.
    fn signs_cancel(&self) -> bool {
        let mut signs = vec![None; self.len()];
        (0..self.len()).all(|i| {
            let sign = *signs[i].get_or_insert(true);
            self.row(i).filter(|(j, _)| *j != i).all(|(j, value)| {
                let wanted = sign != value.is_positive();
                *signs[j].get_or_insert(wanted) == wanted
            })
        })
    }

    /// The coarsest rounding of a `proposal`, in scaled coordinates, whose exact curvature is negative.
    pub(super) fn confirm<A: Arithmetic>(
        &self,
        arithmetic: &A,
        exponents: &[u32],
        proposal: &[A::Number],
        watch: &Watch,
    ) -> Result<Option<Vec<Integer>>, Stop> {
        let top = exponents.iter().max().unwrap_or(&0);
        let negative = |bits: u32| {
            watch.check()?;
            let direction: Vec<Integer> =
                proposal.iter().zip(exponents).map(|(x, e)| arithmetic.round(x, bits + top - e)).collect();
            Ok(curvature(|i| self.row(i), &direction).is_negative().then_some(direction))
        };
        // The finest rounding comes second, since the others are not worth trying if it fails.
        let finest = arithmetic.precision().next_power_of_two();
        let mut best = negative(0)?;
        if best.is_none() {
            best = negative(finest)?;
            let mut bits = 2;
            while best.is_some() && bits < finest {
                match negative(bits)? {
                    None => bits *= 2,
                    coarser => (best, bits) = (coarser, finest),
                }
            }
        }
        best.iter_mut().for_each(|direction| _ = remove_content(direction));
        Ok(best)
    }
}

/// The value at `x` of the form with these full rows.
pub(super) fn curvature<'a, Row: Iterator<Item = (usize, &'a Integer)>>(
    row: impl Fn(usize) -> Row,
    x: &[Integer],
) -> Integer {
    let (mut sum, mut slope) = (Integer::new(), Integer::new());
    for (i, entry) in x.iter().enumerate().filter(|(_, entry)| !entry.is_zero()) {
        slope.assign(0);
        row(i).filter(|(j, _)| *j < i).for_each(|(j, value)| slope += value * &x[j]);
        slope <<= 1;
        row(i).filter(|(j, _)| *j == i).for_each(|(_, value)| slope += value * entry);
        sum += &slope * entry;
    }
    sum
}
