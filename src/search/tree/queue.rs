//! The open nodes that no thread is working on, best first.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use rug::Integer;

use crate::number::Interval;
use crate::proof::{Fact, NodeId, ROOT};
use crate::qp::{Basis, Miqp};

/// Integers up to this size, and their neighbours, are exact in doubles.
pub(super) const LARGEST_INTEGER: i64 = 1 << 50;

/// A value for each integer variable, in order.
pub(in crate::search) type Assignment = Vec<i64>;

/// `value`, if the tree can branch at it.
pub(in crate::search) fn machine_integer(value: &Integer) -> Option<i64> {
    value.to_i64().filter(|value| value.unsigned_abs() < LARGEST_INTEGER as u64)
}

/// The bound `value <= at`, or `value >= at + 1` if `up`, on a constraint whose value is an integer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Branch {
    pub constraint: u32,
    pub up: bool,
    pub at: i64,
    /// Whether the other side holds nothing of interest, and so is no node.
    pub is_implied: bool,
}

impl Branch {
    pub fn split(constraint: usize, up: bool, at: i64) -> Self {
        Self { constraint: constraint as u32, up, at, is_implied: false }
    }

    /// `end` as the lower bound of a variable if `up`, and otherwise as its upper bound. None unless it is a whole number
    /// at which the tree can branch.
    pub fn implied(variable: usize, up: bool, end: f64) -> Option<Self> {
        (end == end.round() && end.abs() < LARGEST_INTEGER as f64)
            .then(|| Self { is_implied: true, ..Self::split(variable, up, end as i64 - i64::from(up)) })
    }

    /// The same for a proof. It must be on a variable.
    pub fn fact(self) -> Fact {
        Fact { variable: self.constraint as usize, is_upper: !self.up, end: self.at + i64::from(self.up) }
    }

    pub fn range(self) -> Interval {
        if self.up { Interval::at_least(self.at + 1) } else { Interval::at_most(self.at) }
    }
}

/// The ranges of the node at the end of `path`.
pub(super) fn ranges_at(problem: &Miqp, path: &[Branch]) -> Vec<Interval> {
    let mut ranges = problem.qp.ranges.clone();
    path.iter().for_each(|branch| ranges[branch.constraint as usize].intersect(&branch.range()));
    ranges
}

/// What is known of a node before it is solved. Values are scaled.
#[derive(Clone, Copy)]
pub(super) struct NodeInfo {
    /// Proved.
    pub bound: f64,
    /// Guessed.
    pub estimate: f64,
    pub id: NodeId,
}

#[derive(Clone)]
pub(super) struct OpenNode {
    pub info: NodeInfo,
    pub path: Vec<Branch>,
    pub basis: Basis,
}

impl OpenNode {
    pub fn root(basis: Basis) -> Self {
        let info = NodeInfo { bound: f64::NEG_INFINITY, estimate: f64::NEG_INFINITY, id: ROOT };
        Self { info, path: Vec::new(), basis }
    }

    pub fn bytes(&self) -> usize {
        2 * size_of::<Self>() + size_of_val(&self.path[..]) + self.basis.len()
    }
}

/// Shallow nodes win ties, so that a dive along an endless face does not hold the search.
impl Ord for OpenNode {
    fn cmp(&self, other: &Self) -> Ordering {
        other.info.estimate.total_cmp(&self.info.estimate).then(other.path.len().cmp(&self.path.len()))
    }
}

impl PartialOrd for OpenNode {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for OpenNode {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for OpenNode {}

#[derive(Default)]
pub(super) struct NodeQueue {
    heap: BinaryHeap<OpenNode>,
    pub bytes: usize,
}

impl NodeQueue {
    pub fn push(&mut self, node: OpenNode) {
        self.bytes += node.bytes();
        self.heap.push(node);
    }

    pub fn pop(&mut self) -> Option<OpenNode> {
        self.heap.pop().inspect(|node| self.bytes -= node.bytes())
    }

    pub fn len(&self) -> usize {
        self.heap.len()
    }

    pub fn best_estimate(&self) -> f64 {
        self.heap.peek().map_or(f64::INFINITY, |node| node.info.estimate)
    }

    pub fn least_bound(&self) -> f64 {
        self.heap.iter().fold(f64::INFINITY, |least, node| least.min(node.info.bound))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_numbers_that_doubles_hold_become_implied_bounds() {
        assert_eq!(Branch::implied(0, true, -3.0).map(Branch::range), Some(Interval::at_least(-3)));
        assert_eq!(Branch::implied(0, false, 7.0).map(Branch::range), Some(Interval::at_most(7)));
        for end in [0.5, 1e16, -1e30, f64::INFINITY, f64::NAN] {
            assert_eq!(Branch::implied(0, true, end), None);
        }
    }
}
