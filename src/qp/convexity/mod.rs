//! Whether an objective is convex where it matters, and the least change that makes it so.

mod repair;
mod substitution;
#[cfg(test)]
mod tests;

use rug::{Integer, Rational};

use super::{Objective, Qp};
use crate::linalg::{Definiteness, definiteness};
use crate::number::SparseVec;
use crate::watch::{Stop, Watch};
pub(crate) use repair::repair;
use substitution::Equalities;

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
    /// The `direction` keeps all equalities and has negative curvature.
    NotConvex {
        direction: Vec<Integer>,
    },
}

/// Tests convexity exactly. The equalities are the constraints whose bounds are one point.
pub(crate) fn examine(qp: &Qp, watch: &Watch) -> Result<Convexity, Stop> {
    let Definiteness::Indefinite(direction) = definiteness(&qp.objective.hessian, watch)? else {
        return Ok(Convexity::Convex);
    };
    let equalities = Equalities::new(qp, watch)?;
    if equalities.are_kept_by(&direction) {
        return Ok(Convexity::NotConvex { direction });
    }
    let (objective, factors) = equalities.substitute(&qp.objective, watch)?;
    Ok(match definiteness(&objective.hessian, watch)? {
        Definiteness::Indefinite(free) => Convexity::NotConvex { direction: equalities.complete(free) },
        _ => Convexity::OnEqualities { objective, products: equalities.products(factors, watch)? },
    })
}
