//! The open nodes that no thread is working on, least bound first.

use std::collections::HashSet;
use std::sync::Arc;

use super::form::Form;
use super::relaxation::Point;
use crate::proof::NodeId;
use crate::search::{BestFirst, Bounded};
use crate::watch::Stop;

#[derive(Clone)]
pub(super) struct Node {
    pub form: Arc<Form>,
    pub point: Point,
    /// Proved, and scaled.
    pub bound: f64,
    /// In the proof. None if there is none, or if the node only serves a heuristic.
    pub id: Option<NodeId>,
}

impl Node {
    /// Its form is the root's.
    fn bytes(&self) -> usize {
        2 * size_of::<Self>() + size_of_val(&self.point.unknowns[..]) + self.point.states.len()
    }
}

impl Bounded for Node {
    type Bound = f64;

    fn bound(&self) -> &f64 {
        &self.bound
    }
}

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
    open: BestFirst<Node>,
    pub bytes: usize,
    /// The least bound of a node that was closed in floating point.
    least_closed: f64,
    /// The supports that have been solved exactly, by the places of their variables in the problem.
    pub solved: HashSet<Vec<usize>>,
    /// How many of them were of no use.
    pub wasted_solves: u64,
    pub exit: Option<Exit>,
}

impl Pool {
    pub fn new(root: Node) -> Self {
        let (bytes, open, least_closed) = (root.bytes(), BestFirst::new(root), f64::INFINITY);
        Self { open, bytes, least_closed, solved: HashSet::new(), wasted_solves: 0, exit: None }
    }

    pub fn push(&mut self, node: Node) {
        self.bytes += node.bytes();
        self.open.push(node);
    }

    /// None once the search is to end.
    pub fn take(&mut self) -> Option<Node> {
        let node = self.exit.is_none().then(|| self.open.take())??;
        self.bytes -= node.bytes();
        Some(node)
    }

    /// Accounts for a node that was `taken` with this bound, once what is left of it is back. Returns the new bound.
    pub fn finish(&mut self, taken: f64, least_closed: f64, exit: Option<Exit>) -> f64 {
        self.open.finish(&taken);
        (self.least_closed, self.exit) = (self.least_closed.min(least_closed), self.exit.or(exit));
        self.bound()
    }

    pub fn is_over(&self) -> bool {
        self.exit.is_some() || self.open.least_bound().is_none()
    }

    /// A bound on every point that has not been accounted for exactly.
    pub fn bound(&self) -> f64 {
        self.open.least_bound().map_or(self.least_closed, |open| open.min(self.least_closed))
    }
}
