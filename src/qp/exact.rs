//! The exact solver.

use rug::{Integer, Rational};

use super::{Basis, Qp, Side};
use crate::number::RatVec;
use crate::watch::{Stop, Watch};

/// A minimiser with the multipliers that prove it.
#[derive(Clone, Debug)]
pub(crate) struct Optimum {
    pub point: RatVec,
    pub value: Rational,
    /// One per constraint, positive only at a lower limit and negative only at an upper one. The sum
    /// of multiplier times normal is `Qx + c`, the gradient divided by the objective's unit.
    pub multipliers: RatVec,
    pub basis: Basis,
}

/// How a convex program ends.
#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Optimal(Optimum),
    /// Farkas multipliers, one per constraint: the weighted normals add up to zero, and the limits that
    /// their signs select (lower if positive) to a positive number. All are zero if some limits cross.
    Infeasible(Vec<Integer>),
    /// A feasible point, and a ray of the feasible set with `Q ray = 0` and `c'ray < 0`.
    Unbounded {
        point: RatVec,
        ray: Vec<Integer>,
    },
}

/// Solves a convex program exactly, starting from `guess` if it is not empty.
pub(crate) fn solve(_qp: &Qp, _guess: &[Side], _watch: &Watch) -> Result<Outcome, Stop> {
    unimplemented!("the exact solver")
}
