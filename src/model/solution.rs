//! What a solve returns.

use rug::Rational;

use super::{Move, Place};
use crate::error::Error;
use crate::watch::Stop;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The point is optimal.
    Optimal,
    /// No point satisfies the constraints.
    Infeasible,
    /// The objective improves without end from the point along the ray.
    Unbounded,
    /// No feasible point is as good as the cutoff.
    Cutoff,
    /// The point is within the requested gap of the bound.
    GapLimit,
    /// The time limit was reached.
    TimeLimit,
    /// The node limit was reached.
    NodeLimit,
    /// The memory limit was reached.
    MemoryLimit,
    /// An interrupt or a callback stopped the solve.
    Interrupted,
    /// The work limit was reached.
    WorkLimit,
}

/// Counts of the work that a solve did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Nodes of the tree, the enumeration and the Lenstra recursion.
    pub nodes: u64,
    /// Continuous problems solved in floating point.
    pub float_solves: u64,
    /// Continuous problems solved exactly.
    pub exact_solves: u64,
    /// Pivots in exact arithmetic, needed where floating point proposed a wrong active set.
    pub exact_pivots: u64,
    /// Nodes of the Lenstra recursion.
    pub lenstra_nodes: u64,
    /// Steps of all long loops, pivots and exact arithmetic included.
    pub work: u64,
}

/// Why a problem is infeasible. It is about the repaired problem if [`Solution::moves`] has any.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// If the relaxation is infeasible and no range is empty by itself, a multiplier `y` for each row, of size at
    /// most 1. With the lower side where `y` is positive and the upper where it is negative, the rows add up
    /// to `y'Ax >= y'b`, which no point within the bounds satisfies.
    pub farkas: Option<Vec<Rational>>,
    /// On request, bounds and sides that no mixed-integer point meets together.
    pub conflict: Option<Vec<Place>>,
    /// Whether some point meets all but any one of them. Only a limit or an interrupt leaves this false.
    pub is_irreducible: bool,
    /// Whether no tolerance was set, and the problem is feasible with one of 1e-9.
    pub may_be_rounding: bool,
}

/// The answer to a problem. Every number is exact and in the problem's own sense.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The value of `point`; none if the problem is unbounded.
    pub objective: Option<Rational>,
    /// No feasible point is better than this.
    pub bound: Option<Rational>,
    /// The best feasible point found.
    pub point: Option<Vec<Rational>>,
    /// An improving ray whose integer part is integral, if the problem is unbounded. With a quadratic row there may be none.
    pub ray: Option<Vec<Rational>>,
    /// On request, the rate at which the objective changes with each row's active side, integers fixed. At
    /// [`Status::GapLimit`] they come from floating point.
    pub row_multipliers: Option<Vec<Rational>>,
    /// On request, the gradient at `point` less the rows weighted by their multipliers.
    pub reduced_costs: Option<Vec<Rational>>,
    /// On request, the next best integer assignments as value and point, best first.
    pub runners_up: Vec<(Rational, Vec<Rational>)>,
    /// What `convexify` added to the objective, as a coefficient of each variable's square.
    pub shift: Option<Vec<Rational>>,
    /// What `tolerance` changed. Everything else here is exact for the problem with these moves, except that at
    /// [`Status::GapLimit`] the point of a large problem may miss it within the tolerance.
    pub moves: Vec<Move>,
    /// Filled in if the problem is infeasible.
    pub explanation: Explanation,
    /// Wall-clock time of the solve.
    pub seconds: f64,
    /// Counts of the work done.
    pub statistics: Statistics,
}

impl Solution {
    pub(crate) fn empty(status: Status) -> Self {
        Self {
            status,
            objective: None,
            bound: None,
            point: None,
            ray: None,
            row_multipliers: None,
            reduced_costs: None,
            runners_up: Vec::new(),
            shift: None,
            moves: Vec::new(),
            explanation: Explanation::default(),
            seconds: 0.0,
            statistics: Statistics::default(),
        }
    }
}

impl From<Stop> for Status {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Time => Self::TimeLimit,
            Stop::Nodes => Self::NodeLimit,
            Stop::Work => Self::WorkLimit,
            Stop::Memory => Self::MemoryLimit,
            Stop::Interrupt | Stop::Satisfied => Self::Interrupted,
        }
    }
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop.into())
    }
}
