//! What a valid proof establishes.

use std::fmt;

use rug::Rational;

use crate::model::{Move, Sense};

/// The kind of statement that a proof makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// The point is optimal.
    Optimal,
    /// No point is feasible.
    Infeasible,
    /// The objective improves without end from the point.
    Unbounded,
    /// Every feasible point is strictly worse than the bound.
    Cutoff,
    /// No feasible point is better than the bound, if there is one, and the point, if any, is feasible.
    Bound,
}

impl Claim {
    /// The claim's name in lower case, such as `"optimal"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Cutoff => "cutoff",
            Self::Bound => "bound",
        }
    }
}

/// What a valid proof establishes, in the problem's own sense. It displays as one sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proved {
    /// The kind of statement.
    pub claim: Claim,
    /// The value of `point`; none if the problem is unbounded.
    pub objective: Option<Rational>,
    /// No feasible point is better than this.
    pub bound: Option<Rational>,
    /// A feasible point.
    pub point: Option<Vec<Rational>>,
    /// If present, the proof is **not about the given problem**, but about the one whose objective has
    /// these multiples of the variables' squares added. They are not all zero, and the given objective is
    /// not convex.
    pub shift: Option<Vec<Rational>>,
    /// If there are any, the proof is **not about the given problem**, but about the one with these moves. Each
    /// widens a bound or a side, or changes a number by at most 1e-9 of its size.
    pub moves: Vec<Move>,
    /// With moves, how far `point` may miss the given problem, as for [`Options::tolerance`](crate::Options::tolerance).
    pub tolerance: Option<Rational>,
    /// The number of nodes in the proof's tree.
    pub nodes: u64,
    pub(super) sense: Sense,
}

impl fmt::Display for Proved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(tolerance) = &self.tolerance {
            let (count, tolerance) = (self.moves.len(), tolerance.to_f64());
            write!(f, "NOT for the given model, but for one repaired with a tolerance of {tolerance:.1e}, ")?;
            write!(f, "in which {count} of its numbers moved: ")?;
        }
        if let Some(shift) = &self.shift {
            let count = shift.iter().filter(|value| !value.is_zero()).count();
            let largest = shift.iter().max_by(|a, b| a.cmp_abs(b)).cloned().unwrap_or_default();
            write!(f, "NOT for the given model, but for one shifted by up to {largest} times the square ")?;
            write!(f, "of each of {count} variables: ")?;
        }
        let better = if self.sense == Sense::Minimize { "below" } else { "above" };
        match (self.claim, &self.bound) {
            (Claim::Infeasible, _) => write!(f, "the model is infeasible"),
            (Claim::Unbounded, _) => write!(f, "the model is unbounded"),
            (Claim::Optimal, Some(value)) => write!(f, "the optimal value is {value}"),
            (Claim::Cutoff, Some(value)) => write!(f, "no feasible point has a value at or {better} {value}"),
            (_, bound) => {
                match bound {
                    Some(bound) => write!(f, "no feasible point has a value {better} {bound}")?,
                    None => write!(f, "no bound is claimed")?,
                }
                self.objective
                    .iter()
                    .try_for_each(|value| write!(f, "; a feasible point has the value {value}"))
            }
        }
    }
}
