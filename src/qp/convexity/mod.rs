//! Whether an objective is convex where it matters, and the least change that makes it so.

mod binary;
mod penalty;
mod repair;
mod substitution;
#[cfg(test)]
mod tests;

use rug::{Integer, Rational};

use super::{Objective, Qp};
use crate::linalg::{Definiteness, curvature, definiteness, least_direction};
use crate::number::{RatVec, SparseVec};
use crate::watch::{Stop, Watch};
pub(crate) use binary::{BinaryRewrite, Weights, rewrite_binaries};
pub(crate) use repair::repair;
use substitution::Equalities;

/// Up to this many variables, equalities are substituted whatever that costs, if nothing cheaper decides.
const MOST_DENSE_VARIABLES: usize = 1500;
/// The words of arithmetic that this may take in a larger program: a few seconds.
const LAST_BUDGET: usize = 10_000_000;

/// In a Hessian with so many entries, and at least one in so many, even one substitution costs more than the Lanczos method.
const LEAST_DENSE_ENTRIES: usize = 20_000;
const DENSE_DIVISOR: usize = 8;

/// The term `(a'x - b) * (terms'x + constant)`, for the equality `a'x = b` of a constraint.
#[derive(Clone, Debug)]
pub(crate) struct EqualityProduct {
    pub constraint: usize,
    pub terms: SparseVec<Rational>,
    pub constant: Rational,
}

/// Where an objective is convex.
#[derive(Clone, Debug)]
pub(crate) enum Convexity {
    Convex,
    /// The `objective` is the given one plus the `products`, and is convex everywhere.
    OnEqualities {
        objective: Objective,
        products: Vec<EqualityProduct>,
    },
    /// The `direction` has negative curvature. It keeps all equalities, unless the program is so large that it
    /// was left open whether they make the objective convex.
    NotConvex {
        direction: Vec<Integer>,
    },
}

/// Tests convexity exactly, by the cheapest argument that decides.
pub(crate) fn examine(qp: &Qp, watch: &Watch) -> Result<Convexity, Stop> {
    let Definiteness::Indefinite(direction) = definiteness(&qp.objective.hessian, watch)? else {
        return Ok(Convexity::Convex);
    };
    if keeps_equalities(qp, &direction) {
        return Ok(Convexity::NotConvex { direction });
    }
    let entries: usize = qp.objective.hessian.iter().map(Vec::len).sum();
    let is_dense = entries >= LEAST_DENSE_ENTRIES && entries >= qp.variables().pow(2) / DENSE_DIVISOR;
    if is_dense && let Some(direction) = least_on_equalities(qp, watch)? {
        return Ok(Convexity::NotConvex { direction });
    }
    if let Some(verdict) = by_substitution(qp, linear_budget(qp), watch)? {
        return Ok(verdict);
    }
    if let Some(verdict) = penalty::by_penalty(qp, linear_budget(qp), watch)? {
        return Ok(verdict);
    }
    if !is_dense && let Some(direction) = least_on_equalities(qp, watch)? {
        return Ok(Convexity::NotConvex { direction });
    }
    let budget = if qp.variables() <= MOST_DENSE_VARIABLES { usize::MAX } else { LAST_BUDGET };
    Ok(by_substitution(qp, budget, watch)?.unwrap_or(Convexity::NotConvex { direction }))
}

/// The constraints whose range is one point, with that point.
fn equalities(qp: &Qp) -> impl Iterator<Item = (usize, &Rational)> {
    qp.ranges.iter().enumerate().filter_map(|(k, range)| Some((k, range.fixed()?)))
}

pub(crate) fn keeps_equalities(qp: &Qp, direction: &[Integer]) -> bool {
    let direction = RatVec::integral(direction.to_vec());
    equalities(qp).all(|(k, _)| qp.activity(k, &direction).is_zero())
}

/// The words of arithmetic that keep a step about as cheap as the program is large.
fn linear_budget(qp: &Qp) -> usize {
    const LEAST: usize = 100_000;
    const PER_ENTRY: usize = 16;
    LEAST + PER_ENTRY * qp.nonzeros()
}

/// Substitutes the equalities that the `budget` allows, which decides if it allows all.
fn by_substitution(qp: &Qp, budget: usize, watch: &Watch) -> Result<Option<Convexity>, Stop> {
    let equalities = Equalities::new(qp, budget, watch)?;
    if equalities.is_empty() {
        return Ok(None);
    }
    let Some((objective, factors)) = equalities.substitute(&qp.objective, budget, watch)? else {
        return Ok(None);
    };
    Ok(match definiteness(&objective.hessian, watch)? {
        Definiteness::Indefinite(free) => equalities
            .complete(free, budget, watch)?
            .filter(|direction| keeps_equalities(qp, direction))
            .map(|direction| Convexity::NotConvex { direction }),
        _ => Some(Convexity::OnEqualities { objective, products: equalities.products(factors, watch)? }),
    })
}

/// A direction of negative curvature that keeps all equalities, if floats find one. That needs no substitution,
/// so a long equality does no harm.
fn least_on_equalities(qp: &Qp, watch: &Watch) -> Result<Option<Vec<Integer>>, Stop> {
    let hessian = &qp.objective.hessian;
    let identity: Vec<_> = (0..qp.variables()).map(|j| vec![(j, Integer::from(1))]).collect();
    let normals: Vec<_> = equalities(qp).map(|(k, _)| qp.normal(k)).collect();
    let Some(proposal) = least_direction(hessian, &identity, &normals, watch)? else { return Ok(None) };
    if !curvature(hessian, &proposal).is_negative() {
        return Ok(None);
    }
    let budget = linear_budget(qp).max(LAST_BUDGET);
    let direction = Equalities::of_any_length(qp, budget, watch)?.complete(proposal, budget, watch)?;
    Ok(direction.filter(|x| keeps_equalities(qp, x) && curvature(hessian, x).is_negative()))
}
