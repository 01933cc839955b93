//! Decides exactly whether a symmetric integer matrix is positive semidefinite.
//!
//! Each connected component is tried by diagonal dominance, then by a Cholesky factorisation whose
//! rounding errors are covered by a shift, in doubles and then in pairs of them. What that leaves open is singular, indefinite or
//! ill-conditioned, and is settled by a rank computation, a checked direction, or more precision.

mod arithmetic;
mod block;
mod lanczos;
mod pivoted;
mod rank;
mod real;
mod sparse;
#[cfg(test)]
mod tests;
mod verified;

use rug::Integer;

use super::Cholesky;
use crate::number::SparseVec;
use crate::watch::{Stop, Watch};
use arithmetic::{Arithmetic, Fixed, Float};
pub(crate) use block::{Block, Components};
pub(crate) use lanczos::least_direction;
use pivoted::PivotedCholesky;
use real::DoubleDouble;
use verified::{Finding, VerifiedLdl};

/// Blocks up to this size are factorised densely, whatever their pattern.
const SMALL: usize = 48;
/// Up to this size, long integers are as quick as pairs of doubles.
const FEW: usize = 8;

/// The sign of a quadratic form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Definiteness {
    Definite,
    /// Semidefinite but not definite.
    Singular,
    /// Holds a direction of negative curvature.
    Indefinite(Vec<Integer>),
}

/// Classifies a symmetric matrix, given by its full rows.
pub(crate) fn definiteness(matrix: &[SparseVec<Integer>], watch: &Watch) -> Result<Definiteness, Stop> {
    by_component(matrix, |block| block.definiteness(watch))
}

/// Whether doubles prove the matrix definite, but for its rows of zeros. Unlike an exact verdict, that is never dear.
pub(crate) fn is_clearly_definite(matrix: &[SparseVec<Integer>], watch: &Watch) -> Result<bool, Stop> {
    for block in Components::new(matrix).blocks() {
        let is_definite = match block.at_a_glance() {
            Some(verdict) => verdict == Definiteness::Definite || block.nonzeros() == 0,
            None => {
                VerifiedLdl::new(&block, watch)?.attempt::<f64>(watch)?.verdict()
                    == Some(Definiteness::Definite)
            }
        };
        if !is_definite {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The value at `x` of the quadratic form with these full rows.
pub(crate) fn curvature(matrix: &[SparseVec<Integer>], x: &[Integer]) -> Integer {
    block::curvature(|i| matrix[i].iter().map(|(j, value)| (*j, value)), x)
}

fn by_component(
    matrix: &[SparseVec<Integer>],
    classify: impl Fn(&Block) -> Result<Definiteness, Stop>,
) -> Result<Definiteness, Stop> {
    let mut verdict = Definiteness::Definite;
    for block in Components::new(matrix).blocks() {
        match classify(&block)? {
            Definiteness::Definite => {}
            Definiteness::Singular => verdict = Definiteness::Singular,
            Definiteness::Indefinite(direction) => {
                let mut whole = vec![Integer::new(); matrix.len()];
                block.members.iter().zip(direction).for_each(|(j, entry)| whole[*j] = entry);
                return Ok(Definiteness::Indefinite(whole));
            }
        }
    }
    Ok(verdict)
}

impl Block<'_> {
    /// Classifies this component. A direction has one entry per member.
    pub fn definiteness(&self, watch: &Watch) -> Result<Definiteness, Stop> {
        if let Some(verdict) = self.at_a_glance() {
            Ok(verdict)
        } else if self.len() <= SMALL || self.nonzeros() / self.len() >= self.len() / 8 {
            dense(self, watch)
        } else {
            sparse::classify(self, watch)
        }
    }
}

/// Raises the precision until the block is classified. That ends: as the precision grows, the
/// factorisation follows the exact one, which stops at the rank or at a remainder that is nonzero and
/// has no positive diagonal entry, and so has negative curvature in one or two coordinates.
fn dense(block: &Block, watch: &Watch) -> Result<Definiteness, Stop> {
    let exponents = block.exponents();
    let load = |j: usize, column: &mut [f64]| {
        for (i, value) in block.row(j).filter(|(i, _)| *i >= j) {
            column[i - j] = Float.entry(value, exponents[i] + exponents[j]);
        }
        column[0] = Float.shifted(column[0], block.len());
    };
    // Without pivoting the factorisation is several times quicker, but tells nothing if it fails.
    if Cholesky::of_columns(block.len(), load, watch)?.is_some() {
        return Ok(Definiteness::Definite);
    }
    let mut verdict = attempt(block, &exponents, &Float, watch)?;
    if verdict.is_none() && block.len() > FEW {
        verdict = VerifiedLdl::new(block, watch)?.attempt::<DoubleDouble>(watch)?.verdict();
    }
    let mut bits = 124;
    loop {
        if let Some(verdict) = verdict {
            return Ok(verdict);
        }
        verdict = attempt(block, &exponents, &Fixed { bits }, watch)?;
        bits = 2 * bits + 4;
    }
}

fn attempt<A: Arithmetic>(
    block: &Block,
    exponents: &[u32],
    arithmetic: &A,
    watch: &Watch,
) -> Result<Option<Definiteness>, Stop> {
    let size = block.len();
    let diagonal =
        (0..size).map(|i| arithmetic.shifted(arithmetic.entry(block.diagonal(i), 2 * exponents[i]), size));
    let load = |i: usize, wanted: &[bool], out: &mut [A::Number]| {
        for (j, value) in block.row(i).filter(|(j, _)| wanted[*j]) {
            out[j] = arithmetic.entry(value, exponents[i] + exponents[j]);
        }
    };
    let factor = PivotedCholesky::new(arithmetic, diagonal.collect(), load, watch)?;
    if factor.rest.is_empty() {
        return Ok(Some(Definiteness::Definite));
    }
    // A definite block as large as the rank leaves a Schur complement of zero.
    if !factor.collapsed && rank::is_spanned_by(block, &factor.pivots, &factor.rest, watch)? {
        return Ok(Some(Definiteness::Singular));
    }
    let confirm = |proposal: Vec<A::Number>| block.confirm(arithmetic, exponents, &proposal, watch);
    Ok(factor.find_direction(confirm, watch)?.map(Definiteness::Indefinite))
}
