//! Minimum-degree elimination of a large sparse block, down to a core that is worth treating as dense.

use std::collections::{BTreeMap, BTreeSet};

use rug::{Integer, Rational};

use super::arithmetic::{Arithmetic, Float};
use super::rank::has_null_vectors;
use super::{Block, Components, Definiteness, PivotedCholesky, by_component, dense};
use crate::linalg::ExactSystem;
use crate::number::{RatVec, SparseVec, common_denominator, numerator_over, remove_content};
use crate::watch::{Stop, Watch};

/// Classifies a block whose diagonal is positive.
pub(super) fn classify(block: &Block, watch: &Watch) -> Result<Definiteness, Stop> {
    if let Some(verdict) = in_floats(block, watch)? {
        Ok(verdict)
    } else if is_barely_singular(block, watch)? {
        Ok(Definiteness::Singular)
    } else {
        exactly(block, watch)
    }
}

/// Looks for a few null vectors and a definite submatrix on all other indices, which spares the long
/// numbers of exact elimination.
fn is_barely_singular(block: &Block, watch: &Watch) -> Result<bool, Stop> {
    const MAX_NULLITY: usize = 100;
    let mut kept: Vec<usize> = (0..block.len()).collect();
    let rest = match ExactSystem::factor(block.part(&kept, &kept), watch)? {
        Err(rest) if rest.len() <= MAX_NULLITY => rest,
        _ => return Ok(false),
    };
    kept.retain(|i| rest.binary_search(i).is_err());
    for part in Components::new(&block.part(&kept, &kept)).blocks() {
        let verdict = part.at_a_glance().map_or_else(|| in_floats(&part, watch), |seen| Ok(Some(seen)))?;
        if verdict != Some(Definiteness::Definite) {
            return Ok(false);
        }
    }
    has_null_vectors(block, &kept, &rest, watch)
}

/// The error bound of [`Float`] holds for this order of elimination too.
fn in_floats(block: &Block, watch: &Watch) -> Result<Option<Definiteness>, Stop> {
    let exponents = block.exponents();
    let mut rest = Remainder::new(block, |i, j, value| {
        let entry = Float.entry(value, exponents[i] + exponents[j]);
        if i == j { Float.shifted(entry, block.len()) } else { entry }
    });
    let remaining = rest.eliminate(watch)?;
    let confirm = |values| block.confirm(&Float, &exponents, &rest.extend(values), watch);
    let direction = match remaining {
        Remaining::Pivot(i) => confirm(vec![(i, 1.0)])?,
        Remaining::Core(core) => {
            let load = |i: usize, _: &[bool], out: &mut [f64]| {
                rest.core_row(&core, i).for_each(|(j, value)| out[j] = *value);
            };
            let factor =
                PivotedCholesky::new(&Float, core.iter().map(|i| rest.diagonal[*i]).collect(), load, watch)?;
            if factor.rest.is_empty() {
                return Ok((!rest.singular).then_some(Definiteness::Definite));
            }
            factor.find_direction(|x| confirm(core.iter().copied().zip(x).collect()), watch)?
        }
    };
    Ok(direction.map(Definiteness::Indefinite))
}

fn exactly(block: &Block, watch: &Watch) -> Result<Definiteness, Stop> {
    let mut rest = Remainder::new(block, |_, _, value| Rational::from(value));
    let values = match rest.eliminate(watch)? {
        Remaining::Pivot(i) => match rest.rows[i].first_key_value().filter(|_| rest.diagonal[i].is_zero()) {
            Some((&j, entry)) => vec![(i, -(rest.diagonal[j].clone() + 1u32) / entry / 2), (j, 1.into())],
            None => vec![(i, 1.into())],
        },
        Remaining::Core(core) => {
            let classify = |part: &Block| part.at_a_glance().map_or_else(|| dense(part, watch), Ok);
            match by_component(&rest.integer_core(&core), classify)? {
                Definiteness::Indefinite(x) => {
                    core.into_iter().zip(x.into_iter().map(Rational::from)).collect()
                }
                _ if rest.singular => return Ok(Definiteness::Singular),
                verdict => return Ok(verdict),
            }
        }
    };
    let mut direction = RatVec::from_rationals(&rest.extend(values)).numer;
    remove_content(&mut direction);
    Ok(Definiteness::Indefinite(direction))
}

trait Scalar: Clone + Default + PartialOrd {
    fn over(&self, divisor: &Self) -> Self;
    fn subtract_product(&mut self, a: &Self, b: &Self);
    fn bytes(&self) -> usize;
}

impl Scalar for f64 {
    fn over(&self, divisor: &Self) -> Self {
        self / divisor
    }

    fn subtract_product(&mut self, a: &Self, b: &Self) {
        *self -= a * b;
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

impl Scalar for Rational {
    fn over(&self, divisor: &Self) -> Self {
        (self / divisor).into()
    }

    fn subtract_product(&mut self, a: &Self, b: &Self) {
        *self -= Self::from(a * b);
    }

    fn bytes(&self) -> usize {
        96 + (self.numer().capacity() + self.denom().capacity()) / 8
    }
}

enum Remaining {
    /// This diagonal entry is negative, or zero in a row that is not.
    Pivot(usize),
    /// These indices are left, in increasing order.
    Core(Vec<usize>),
}

/// A Schur complement, and the eliminations that led to it.
struct Remainder<T> {
    diagonal: Vec<T>,
    /// The nonzero entries off the diagonal.
    rows: Vec<BTreeMap<usize, T>>,
    /// Each pivot with its column of `L`.
    steps: Vec<(usize, SparseVec<T>)>,
    /// Whether a row of zeros was dropped.
    singular: bool,
}

impl<T: Scalar> Remainder<T> {
    fn new(block: &Block, convert: impl Fn(usize, usize, &Integer) -> T) -> Self {
        let row =
            |i| block.row(i).filter(|(j, _)| *j != i).map(|(j, value)| (j, convert(i, j, value))).collect();
        Self {
            diagonal: (0..block.len()).map(|i| convert(i, i, block.diagonal(i))).collect(),
            rows: (0..block.len()).map(row).collect(),
            steps: Vec::new(),
            singular: false,
        }
    }

    fn eliminate(&mut self, watch: &Watch) -> Result<Remaining, Stop> {
        let zero = T::default();
        let mut queue: BTreeSet<(usize, usize)> = self.rows.iter().map(BTreeMap::len).zip(0..).collect();
        let mut entries: usize = queue.iter().map(|(degree, _)| degree).sum();
        while let Some(&(degree, pivot)) = queue.first().filter(|(degree, _)| *degree <= 4 + queue.len() / 8)
        {
            queue.pop_first();
            let value = std::mem::take(&mut self.diagonal[pivot]);
            if value == zero && degree == 0 {
                self.singular = true;
                continue;
            }
            if value.partial_cmp(&zero) != Some(std::cmp::Ordering::Greater) {
                self.diagonal[pivot] = value;
                return Ok(Remaining::Pivot(pivot));
            }
            watch.allow((entries + degree * degree).saturating_mul(16 + value.bytes()))?;
            let row: SparseVec<T> = std::mem::take(&mut self.rows[pivot]).into_iter().collect();
            let column: SparseVec<T> = row.iter().map(|(j, entry)| (*j, entry.over(&value))).collect();
            for (a, (i, entry)) in row.iter().enumerate() {
                watch.check()?;
                let target = &mut self.rows[*i];
                queue.remove(&(target.len(), *i));
                entries -= target.len();
                target.remove(&pivot);
                self.diagonal[*i].subtract_product(entry, &column[a].1);
                for (b, (j, _)) in row.iter().enumerate().filter(|(b, _)| *b != a) {
                    // Both triangles take the same product, so that rounding keeps them equal.
                    let sum = target.entry(*j).or_default();
                    sum.subtract_product(&row[a.min(b)].1, &column[a.max(b)].1);
                    if *sum == zero {
                        target.remove(j);
                    }
                }
                entries += target.len();
                queue.insert((target.len(), *i));
            }
            self.steps.push((pivot, column));
        }
        let mut core: Vec<usize> = queue.into_iter().map(|(_, i)| i).collect();
        core.sort_unstable();
        Ok(Remaining::Core(core))
    }

    /// The entries off the diagonal in row `i` of the core, indexed by place in it.
    fn core_row(&self, core: &[usize], i: usize) -> impl Iterator<Item = (usize, &T)> {
        self.rows[core[i]].iter().map(|(j, value)| (core.partition_point(|k| k < j), value))
    }

    /// Completes values on the indices that are left to the vector of least curvature.
    fn extend(&self, values: SparseVec<T>) -> Vec<T> {
        let mut x = vec![T::default(); self.rows.len()];
        values.into_iter().for_each(|(i, value)| x[i] = value);
        for (pivot, column) in self.steps.iter().rev() {
            let mut sum = T::default();
            column.iter().for_each(|(j, entry)| sum.subtract_product(entry, &x[*j]));
            x[*pivot] = sum;
        }
        x
    }
}

impl Remainder<Rational> {
    /// A positive multiple of the core.
    fn integer_core(&self, core: &[usize]) -> Vec<SparseVec<Integer>> {
        let denom =
            common_denominator(core.iter().flat_map(|i| self.rows[*i].values().chain([&self.diagonal[*i]])));
        let row = |i: usize| {
            let entries = self.core_row(core, i).chain([(i, &self.diagonal[core[i]])]);
            let mut row: SparseVec<Integer> =
                entries.filter(|(_, v)| !v.is_zero()).map(|(j, v)| (j, numerator_over(v, &denom))).collect();
            row.sort_unstable_by_key(|(j, _)| *j);
            row
        };
        (0..core.len()).map(row).collect()
    }
}
