//! The open nodes that no thread is working on, best first.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::qp::Basis;
use crate::search::context::ROOT;
use crate::search::referee::NodeId;

/// The limit `value <= at`, or `value >= at + 1` if `up`, on a constraint whose value is an integer.
#[derive(Clone, Copy, Debug)]
pub(in crate::search) struct Branch {
    pub constraint: u32,
    pub up: bool,
    pub at: i64,
}

/// What is known of a node before it is solved. Values are scaled.
#[derive(Clone, Copy)]
pub(super) struct Label {
    /// Proved.
    pub bound: f64,
    /// Guessed.
    pub estimate: f64,
    pub id: NodeId,
}

pub(super) struct Open {
    pub label: Label,
    pub path: Vec<Branch>,
    pub basis: Basis,
}

impl Open {
    pub fn root(basis: Basis) -> Self {
        let label = Label { bound: f64::NEG_INFINITY, estimate: f64::NEG_INFINITY, id: ROOT };
        Self { label, path: Vec::new(), basis }
    }

    fn bytes(&self) -> usize {
        2 * size_of::<Self>() + size_of_val(&self.path[..]) + self.basis.len()
    }
}

/// Shallow nodes win ties, so that a dive along an endless face does not hold the search.
impl Ord for Open {
    fn cmp(&self, other: &Self) -> Ordering {
        other.label.estimate.total_cmp(&self.label.estimate).then(other.path.len().cmp(&self.path.len()))
    }
}

impl PartialOrd for Open {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Open {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Open {}

#[derive(Default)]
pub(super) struct Pool {
    heap: BinaryHeap<Open>,
    pub bytes: usize,
}

impl Pool {
    pub fn push(&mut self, node: Open) {
        self.bytes += node.bytes();
        self.heap.push(node);
    }

    pub fn pop(&mut self) -> Option<Open> {
        self.heap.pop().inspect(|node| self.bytes -= node.bytes())
    }

    pub fn len(&self) -> usize {
        self.heap.len()
    }

    pub fn best_estimate(&self) -> f64 {
        self.heap.peek().map_or(f64::INFINITY, |node| node.label.estimate)
    }

    pub fn least_bound(&self) -> f64 {
        self.heap.iter().fold(f64::INFINITY, |least, node| least.min(node.label.bound))
    }
}
