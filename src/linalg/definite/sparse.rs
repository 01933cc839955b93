//! Classifies a large sparse block: in floats, by a few null vectors, or by exact minimum-degree elimination down to
//! a core that is worth treating as dense.

use std::collections::{BTreeMap, BTreeSet};

use rug::{Integer, Rational};

use super::rank::has_null_vectors;
use super::{Block, Definiteness, DoubleDouble, Finding, VerifiedLdl, by_component, dense};
use crate::number::{RatVec, SparseVec, common_denominator, numerator_over, remove_content};
use crate::watch::{Stop, Watch};

/// Up to this many null vectors are solved for, which spares the long numbers of exact elimination.
const MOST_NULL_VECTORS: usize = 100;

/// Classifies a block whose diagonal is positive.
pub(super) fn classify(block: &Block, watch: &Watch) -> Result<Definiteness, Stop> {
    let ldl = VerifiedLdl::new(block, watch)?;
    if let Some(verdict) = ldl.attempt::<f64>(watch)?.verdict() {
        return Ok(verdict);
    }
    let finding = ldl.attempt::<DoubleDouble>(watch)?;
    if let Finding::DefiniteWithout(rest) = &finding
        && rest.len() <= MOST_NULL_VECTORS
    {
        let kept: Vec<usize> = (0..block.len()).filter(|i| rest.binary_search(i).is_err()).collect();
        if has_null_vectors(block, &kept, rest, watch)? {
            return Ok(Definiteness::Singular);
        }
    }
    finding.verdict().map_or_else(|| exactly(block, watch), Ok)
}

fn exactly(block: &Block, watch: &Watch) -> Result<Definiteness, Stop> {
    let mut rest = Remainder::new(block);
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

/// What an entry of this size takes, with its place in a row.
fn bytes(value: &Rational) -> usize {
    112 + (value.numer().capacity() + value.denom().capacity()) / 8
}

enum Remaining {
    /// This diagonal entry is negative, or zero in a row that is not.
    Pivot(usize),
    /// These indices are left, in increasing order.
    Core(Vec<usize>),
}

/// A Schur complement, and the eliminations that led to it.
struct Remainder {
    diagonal: Vec<Rational>,
    /// The nonzero entries off the diagonal.
    rows: Vec<BTreeMap<usize, Rational>>,
    /// Each pivot with its column of `L`.
    steps: Vec<(usize, SparseVec<Rational>)>,
    /// Whether a row of zeros was dropped.
    singular: bool,
}

impl Remainder {
    fn new(block: &Block) -> Self {
        let row = |i| block.row(i).filter(|(j, _)| *j != i).map(|(j, value)| (j, value.into())).collect();
        Self {
            diagonal: (0..block.len()).map(|i| block.diagonal(i).into()).collect(),
            rows: (0..block.len()).map(row).collect(),
            steps: Vec::new(),
            singular: false,
        }
    }

    fn eliminate(&mut self, watch: &Watch) -> Result<Remaining, Stop> {
        let mut queue: BTreeSet<(usize, usize)> = self.rows.iter().map(BTreeMap::len).zip(0..).collect();
        let mut entries: usize = queue.iter().map(|(degree, _)| degree).sum();
        while let Some(&(degree, pivot)) = queue.first().filter(|(degree, _)| *degree <= 4 + queue.len() / 8)
        {
            queue.pop_first();
            let value = std::mem::take(&mut self.diagonal[pivot]);
            if value.is_zero() && degree == 0 {
                self.singular = true;
                continue;
            }
            if !value.is_positive() {
                self.diagonal[pivot] = value;
                return Ok(Remaining::Pivot(pivot));
            }
            watch.allow((entries + degree * degree).saturating_mul(bytes(&value)))?;
            let row: SparseVec<Rational> = std::mem::take(&mut self.rows[pivot]).into_iter().collect();
            let column: SparseVec<Rational> =
                row.iter().map(|(j, entry)| (*j, (entry / &value).into())).collect();
            for (a, (i, entry)) in row.iter().enumerate() {
                watch.check()?;
                let target = &mut self.rows[*i];
                queue.remove(&(target.len(), *i));
                entries -= target.len();
                target.remove(&pivot);
                self.diagonal[*i] -= Rational::from(entry * &column[a].1);
                for (j, multiplier) in column.iter().filter(|(j, _)| j != i) {
                    let sum = target.entry(*j).or_default();
                    *sum -= Rational::from(entry * multiplier);
                    if sum.is_zero() {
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
    fn core_row(&self, core: &[usize], i: usize) -> impl Iterator<Item = (usize, &Rational)> {
        self.rows[core[i]].iter().map(|(j, value)| (core.partition_point(|k| k < j), value))
    }

    /// Completes values on the indices that are left to the vector of least curvature.
    fn extend(&self, values: SparseVec<Rational>) -> Vec<Rational> {
        let mut x = vec![Rational::new(); self.rows.len()];
        values.into_iter().for_each(|(i, value)| x[i] = value);
        for (pivot, column) in self.steps.iter().rev() {
            x[*pivot] = -column.iter().map(|(j, entry)| Rational::from(entry * &x[*j])).sum::<Rational>();
        }
        x
    }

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
