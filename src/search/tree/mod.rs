//! Branch and bound on integer directions: floats solve the nodes, and safe bounds close them.
//!
//! [`rounds`] runs one tree after another. The threads of a [`Tree`] share its open nodes. Each is a
//! [`worker`] that dives from one of them, [`visit`]s nodes in floats, and turns to [`exact`] arithmetic for
//! those that floats cannot decide.

mod assignments;
mod between_rounds;
mod branching;
mod directions;
mod exact;
mod hints;
mod leaves;
mod long_leaf;
mod partition;
mod probing;
mod propagation;
mod pseudo_costs;
mod queue;
mod rounds;
mod sensitivity;
mod shared;
mod tolerances;
mod visit;
mod worker;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use self::branching::Candidate;
pub(super) use self::hints::TreeHints;
pub(super) use self::partition::Part;
pub(super) use self::queue::{Assignment, machine_integer};
pub(super) use self::rounds::TreeSearch;
use self::shared::SharedNodes;
use super::context::Context;
use crate::number::RatVec;
use crate::proof::ScaledProof;
use crate::qp::float::{Reach, Scaled};

/// What the threads of one tree have in common.
struct Tree {
    data: Arc<Scaled>,
    /// How many of the candidates, the first ones, are the integer variables.
    integers: usize,
    /// Roughly the exact size of 1 in the scaled objective.
    unit: f64,
    candidates: Vec<Candidate>,
    reach: Option<Reach>,
    proof: Option<ScaledProof>,
    /// The proof's number for the curvatures that safe bounds use.
    curvatures: usize,
    /// Whether the exact solve of a better point may wait.
    defers: bool,
    /// Whether a leaf first gives a short point, in place of that.
    has_long_leaves: bool,
    /// Whether it starts from an earlier solve, and so gives up where the Lenstra recursion could take long.
    is_warm: bool,
    /// Whether it began with the leaves of the last tree. Their bounds are close together, so its dives are short.
    is_resumed: bool,
    exact_nodes: AtomicU64,
    nodes: SharedNodes,
}

impl Tree {
    /// The first integer variable that is fractional at `point`.
    fn fractional(&self, point: &RatVec) -> Option<usize> {
        self.candidates[..self.integers].iter().map(|c| c.constraint).find(|&j| !point.is_integer_at(j))
    }

    fn publish_bound(&self, context: Context) {
        context.raise_scaled_bound(&self.data, self.nodes.with(context.watch, |nodes| nodes.bound()));
    }
}
