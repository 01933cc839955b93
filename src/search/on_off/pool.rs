//! The open nodes that no thread is working on, least bound first.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, HashSet};
use std::sync::Arc;

use super::form::Form;
use super::relaxation::Point;
use crate::watch::Stop;

#[derive(Clone)]
pub(super) struct Node {
    pub form: Arc<Form>,
    pub point: Point,
    /// Proved, and scaled.
    pub bound: f64,
}

impl Node {
    /// Its form is the root's.
    fn bytes(&self) -> usize {
        2 * size_of::<Self>() + size_of_val(&self.point.unknowns[..]) + self.point.states.len()
    }
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound)
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

/// Why the threads leave with nodes still open.
#[derive(Clone, Copy)]
pub(super) enum Exit {
    /// The tree is the better method after all, for this reason.
    GivenUp(&'static str),
    Stopped(Stop),
}

impl From<Stop> for Exit {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

pub(super) struct Pool {
    open: BinaryHeap<Node>,
    pub bytes: usize,
    /// The bounds of the nodes that threads have taken.
    taken: Vec<f64>,
    /// The least bound of a node that was closed in floating point.
    least_closed: f64,
    /// The supports that have been solved exactly, by the places of their variables in the problem.
    pub solved: HashSet<Vec<usize>>,
    /// How many of them were of no use.
    pub in_vain: u64,
    pub exit: Option<Exit>,
}

impl Pool {
    pub fn new(root: Node) -> Self {
        let (bytes, open, least_closed) = (root.bytes(), [root].into(), f64::INFINITY);
        Self { open, bytes, taken: Vec::new(), least_closed, solved: HashSet::new(), in_vain: 0, exit: None }
    }

    pub fn push(&mut self, node: Node) {
        self.bytes += node.bytes();
        self.open.push(node);
    }

    /// None once the search is to end.
    pub fn take(&mut self) -> Option<Node> {
        let node = self.exit.is_none().then(|| self.open.pop())??;
        self.bytes -= node.bytes();
        self.taken.push(node.bound);
        Some(node)
    }

    /// Accounts for a node that was `taken` with this bound, once what is left of it is back. Returns the new bound.
    pub fn finish(&mut self, taken: f64, least_closed: f64, exit: Option<Exit>) -> f64 {
        let at = self.taken.iter().position(|bound| *bound == taken).expect("it was taken");
        self.taken.swap_remove(at);
        (self.least_closed, self.exit) = (self.least_closed.min(least_closed), self.exit.or(exit));
        self.bound()
    }

    pub fn is_over(&self) -> bool {
        self.exit.is_some() || (self.open.is_empty() && self.taken.is_empty())
    }

    /// A bound on every point that has not been accounted for exactly.
    pub fn bound(&self) -> f64 {
        let open = self.open.peek().map(|node| node.bound);
        open.iter().chain(&self.taken).fold(self.least_closed, |least, bound| least.min(*bound))
    }
}
