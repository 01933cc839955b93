//! A sparse `LDL'` factorisation whose rounding errors are covered by a shift of the diagonal.
//!
//! The block `A` is scaled to a diagonal in `[1/4, 1)`, and `LDL' = A - cI + E`. Let `U` be the error of one
//! operation, and `k_i` the number of entries in row `i` of `L`. Each term of entry `(i, j)` passes through at most
//! `min(k_i, k_j) + 5` operations, its conversion and the shift included. The sizes of the terms add up to
//! `|A_ij| + (|L|D|L'|)_ij`, which is below 2.1 where the pivots are positive, by the Cauchy-Schwarz inequality. So
//! `|E_ij| <= sqrt(g_i g_j)` with `g_i = 2.5 (k_i + 5) U`, and the norm of `E` is at most the sum of the `g_i`. The
//! shift `c` is a fifth more, which covers underflow. An overflow spoils a later pivot.

use std::sync::Arc;

use rug::Integer;

use super::arithmetic::Float;
use super::real::{Real, solve};
use super::{Block, Definiteness};
use crate::linalg::ldl::{Ldl, LdlPattern};
use crate::number::scale_by_power;
use crate::watch::{Stop, Watch};

/// A smaller pivot fails, which keeps `L` in range.
const LEAST_PIVOT: f64 = 1e-60;
/// This takes the place of a pivot that fails, and so all but removes its row and column.
const HUGE_PIVOT: f64 = 1e60;

/// What one factorisation shows.
pub(super) enum Finding {
    Decided(Definiteness),
    /// The submatrix without these indices is definite. They are in increasing order.
    DefiniteWithout(Vec<usize>),
}

impl Finding {
    pub fn verdict(self) -> Option<Definiteness> {
        if let Self::Decided(verdict) = self { Some(verdict) } else { None }
    }
}

/// A block with a positive diagonal, ordered for factorisation in any precision.
pub(super) struct VerifiedLdl<'a> {
    block: &'a Block<'a>,
    exponents: Vec<u32>,
    pattern: Arc<LdlPattern>,
}

impl<'a> VerifiedLdl<'a> {
    pub fn new(block: &'a Block<'a>, watch: &Watch) -> Result<Self, Stop> {
        let (mut start, mut index) = (vec![0], Vec::with_capacity(block.nonzeros()));
        for i in 0..block.len() {
            watch.check_at(i)?;
            index.extend(block.row(i).map(|(j, _)| j as u32));
            start.push(index.len());
        }
        let pattern = Arc::new(LdlPattern::new(&start, &index, watch)?);
        Ok(Self { block, exponents: block.exponents(), pattern })
    }

    pub fn attempt<T: Real>(&self, watch: &Watch) -> Result<Finding, Stop> {
        let Self { block, exponents, pattern } = self;
        let (size, nonzeros) = (block.len(), block.nonzeros());
        watch.allow((pattern.entries() + nonzeros + 4 * size) * size_of::<T>())?;
        let shift = T::from(3.0 * (pattern.entries() + 5 * size) as f64 * T::ERROR);
        let (mut values, mut diagonal) = (Vec::with_capacity(nonzeros), Vec::with_capacity(size));
        for i in 0..size {
            watch.check_at(i)?;
            values.extend(block.row(i).map(|(j, value)| T::entry(value, exponents[i] + exponents[j])));
            diagonal.push(T::entry(block.diagonal(i), 2 * exponents[i]));
            diagonal[i].subtract(&shift);
        }

        let (mut ldl, mut failed) = (Ldl::new(pattern.clone()), Vec::<(usize, f64)>::new());
        let accept = |i: usize, pivot: T| {
            if pivot.into() >= LEAST_PIVOT {
                return Some(pivot);
            }
            failed.push((i, pivot.into()));
            Some(T::from(HUGE_PIVOT))
        };
        ldl.factor(&values, &diagonal, accept, watch)?;

        let Some(&(least, _)) = failed.iter().min_by(|a, b| a.1.total_cmp(&b.1)) else {
            return Ok(Finding::Decided(Definiteness::Definite));
        };

        // The solution is 1 at that index, 0 at the others that failed, and of least curvature otherwise.
        let mut x = vec![T::default(); size];
        x[least] = T::from(HUGE_PIVOT);
        let proposal = solve(&mut ldl, x, watch)?;
        if failed.len() == 1 && self.is_null_when_rounded(&proposal, least) {
            return Ok(Finding::Decided(Definiteness::Singular));
        }
        if let Some(direction) = block.confirm(&Float, exponents, &proposal, watch)? {
            return Ok(Finding::Decided(Definiteness::Indefinite(direction)));
        }
        let mut rest: Vec<usize> = failed.into_iter().map(|(i, _)| i).collect();
        rest.sort_unstable();
        Ok(Finding::DefiniteWithout(rest))
    }

    /// Whether `proposal`, in scaled coordinates and about 1 at `index`, points to a null vector of integers that
    /// is 1 there. The constant one of a Laplacian is such.
    fn is_null_when_rounded(&self, proposal: &[f64], index: usize) -> bool {
        let Self { block, exponents, .. } = self;
        let unscaled = proposal.iter().zip(exponents).map(|(x, e)| {
            Integer::from_f64(scale_by_power(*x, i64::from(exponents[index]) - i64::from(*e)).round())
        });
        unscaled.collect::<Option<Vec<_>>>().is_some_and(|x| {
            let slope = |i: usize| block.row(i).map(|(j, value)| value * &x[j]).sum::<Integer>();
            x[index] == 1 && (0..block.len()).all(|i| slope(i).is_zero())
        })
    }
}
