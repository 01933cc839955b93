//! What a search method needs from the solve that runs it.

use rug::{Integer, Rational};

use crate::number::RatVec;
use crate::watch::{Stop, Watch};

/// Names a node in the proof. It means nothing when no proof is written.
pub(crate) type NodeId = u64;

/// The objective values that are still of interest: those below `value`, and `value` itself if `inclusive`.
#[derive(Clone, Debug)]
pub(crate) struct Level {
    pub value: Rational,
    pub inclusive: bool,
}

/// Keeps the incumbent, the limits and the proof. Points and directions are in the variables of the
/// problem being searched.
pub(crate) trait Referee {
    fn watch(&self) -> &Watch<'_>;

    /// None while every feasible point is of interest.
    fn level(&self) -> Option<Level>;

    /// Whether a node whose points all cost at least `bound` can be closed. True at least whenever
    /// `bound` is outside the level.
    fn closes(&self, bound: &Rational) -> bool;

    /// Reports a feasible mixed-integer point. Afterwards its value is outside the level.
    fn offer(&self, point: &RatVec, value: &Rational) -> Result<(), Stop>;

    /// Counts a node of the Lenstra recursion.
    fn count_lenstra_node(&self) -> Result<(), Stop>;

    /// Whether a proof is written. If not, `split` and `record` need not be called.
    fn is_proving(&self) -> bool;

    /// Splits `node` into `direction'x <= at` and `direction'x >= at + 1`, in that order.
    fn split(&self, node: NodeId, direction: &[(usize, Integer)], at: &Integer) -> (NodeId, NodeId);

    /// Proves the bound or infeasibility of `node`, which is closed.
    fn record(&self, node: NodeId) -> Result<(), Stop>;
}
