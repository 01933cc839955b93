//! The nodes that the threads of one tree share, with the tentative incumbent and the reason to stop.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use super::leaves::Leaves;
use super::queue::{Assignment, NodeQueue, OpenNode};
use super::tolerances::margin;
use crate::search::best_first::most_open_bytes;
use crate::search::context::SearchStatus;
use crate::watch::{Stop, Watch};

/// An idle thread wakes this often to look at the limits and run the callbacks.
const IDLE_WAIT: Duration = Duration::from_millis(20);

/// A node whose float optimum is integral. Its exact solve waits, since a better one usually follows.
pub(super) struct TentativeIncumbent {
    pub value: f64,
    pub assignment: Assignment,
    pub node: OpenNode,
    /// Whether a heuristic proposed it, so that `node` is no node of the tree.
    pub is_heuristic: bool,
    /// The count of nodes when it was found.
    pub found_at: u64,
}

#[derive(Default)]
pub(super) struct Nodes {
    pub queue: NodeQueue,
    pub tentative: Option<TentativeIncumbent>,
    /// For each worker that is diving, a bound on its nodes.
    diving: Vec<Option<f64>>,
    /// The least bound of a node that was closed in floating point.
    pub least_closed: f64,
    /// Why the workers are to leave with nodes still open.
    pub exit: Option<Result<SearchStatus, Stop>>,
    /// Whether a tentative incumbent was wrong, so that nodes may have been closed in error.
    pub had_false_incumbent: bool,
    /// The closed nodes that may hold a point, if they are kept.
    pub leaves: Option<Leaves>,
}

impl Nodes {
    /// A bound on every point that the tree has not yet accounted for exactly.
    pub fn bound(&self) -> f64 {
        let tentative = self.tentative.iter().filter(|t| !t.is_heuristic).map(|t| t.node.info.bound);
        let diving = self.diving.iter().flatten().copied();
        diving.chain(tentative).fold(self.queue.least_bound().min(self.least_closed), f64::min)
    }

    /// Replaces the tentative incumbent, whose node is then open again.
    pub fn set_tentative(&mut self, new: Option<TentativeIncumbent>) {
        let old = std::mem::replace(&mut self.tentative, new);
        old.into_iter().filter(|old| !old.is_heuristic).for_each(|old| self.queue.push(old.node));
    }

    /// Ends the round. The first reason stands, unless it is only a pause.
    pub fn end_round(&mut self, reason: Result<SearchStatus, Stop>) {
        if matches!(self.exit, None | Some(Ok(SearchStatus::Paused))) {
            self.exit = Some(reason);
        }
    }

    fn is_anyone_diving(&self) -> bool {
        self.diving.iter().any(Option::is_some)
    }
}

#[derive(Default)]
pub(super) struct SharedNodes {
    nodes: Mutex<Nodes>,
    wake: Condvar,
    most_bytes: usize,
    idle: AtomicUsize,
    // Copies of what is behind the lock, for reading without it.
    tentative_cutoff: AtomicU64,
    best_estimate: AtomicU64,
    is_full: AtomicBool,
    must_exit: AtomicBool,
    is_starved: AtomicBool,
}

impl SharedNodes {
    pub fn new(root: OpenNode, leaves: Option<Leaves>, memory_limit: Option<usize>) -> Self {
        let mut nodes = Nodes { least_closed: f64::INFINITY, leaves, ..Nodes::default() };
        nodes.queue.push(root);
        let most_bytes = most_open_bytes(memory_limit);
        let tentative_cutoff = f64::INFINITY.to_bits().into();
        Self { nodes: nodes.into(), most_bytes, tentative_cutoff, ..Self::default() }
    }

    /// Works on the nodes, and tells the other threads what changed.
    pub fn with<T>(&self, watch: &Watch, work: impl FnOnce(&mut Nodes) -> T) -> T {
        let mut nodes = watch.lock(&self.nodes);
        let result = work(&mut nodes);
        self.publish(&nodes);
        result
    }

    fn publish(&self, nodes: &Nodes) {
        let cutoff = nodes.tentative.as_ref().map_or(f64::INFINITY, |t| t.value + margin(t.value));
        self.tentative_cutoff.store(cutoff.to_bits(), Relaxed);
        self.best_estimate.store(nodes.queue.best_estimate().to_bits(), Relaxed);
        self.is_full.store(nodes.queue.bytes > self.most_bytes, Relaxed);
        self.must_exit.store(nodes.exit.is_some(), Relaxed);
        let idle = self.idle.load(Relaxed);
        self.is_starved.store(idle > nodes.queue.len(), Relaxed);
        if idle > 0 && (nodes.queue.len() > 0 || nodes.exit.is_some() || !nodes.is_anyone_diving()) {
            self.wake.notify_all();
        }
    }

    pub fn tentative_cutoff(&self) -> f64 {
        f64::from_bits(self.tentative_cutoff.load(Relaxed))
    }

    pub fn best_estimate(&self) -> f64 {
        f64::from_bits(self.best_estimate.load(Relaxed))
    }

    pub fn is_full(&self) -> bool {
        self.is_full.load(Relaxed)
    }

    pub fn must_exit(&self) -> bool {
        self.must_exit.load(Relaxed)
    }

    /// Whether a thread is idle for want of nodes.
    pub fn is_starved(&self) -> bool {
        self.is_starved.load(Relaxed)
    }

    /// Gives a worker its index.
    pub fn join(&self, watch: &Watch) -> usize {
        self.with(watch, |nodes| {
            nodes.diving.push(None);
            nodes.diving.len() - 1
        })
    }

    /// Takes a worker's bounds on its open nodes and on those that it has closed.
    pub fn report(&self, worker: usize, open: f64, closed: f64, watch: &Watch) {
        self.with(watch, |nodes| {
            (nodes.diving[worker], nodes.least_closed) = (Some(open), nodes.least_closed.min(closed))
        });
    }

    /// Ends a worker's dive and waits for the next node. None once all are closed or the round is over.
    pub fn next(&self, worker: usize, closed: f64, watch: &Watch) -> Option<OpenNode> {
        let mut nodes = watch.lock(&self.nodes);
        (nodes.diving[worker], nodes.least_closed) = (None, nodes.least_closed.min(closed));
        loop {
            if let Err(stop) = watch.check()
                && (nodes.queue.len() > 0 || nodes.is_anyone_diving())
            {
                nodes.end_round(Err(stop));
            }
            let node = if nodes.exit.is_none() { nodes.queue.pop() } else { None };
            if node.is_some() || nodes.exit.is_some() || !nodes.is_anyone_diving() {
                nodes.diving[worker] = node.as_ref().map(|node| node.info.bound);
                self.publish(&nodes);
                return node;
            }
            self.idle.fetch_add(1, Relaxed);
            self.publish(&nodes);
            drop(self.wake.wait_timeout(nodes, IDLE_WAIT));
            self.idle.fetch_sub(1, Relaxed);
            nodes = watch.lock(&self.nodes);
        }
    }
}
