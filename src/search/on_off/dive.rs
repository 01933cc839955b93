//! One thread's depth-first search below a node of the pool.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::bound::Bound;
use super::pool::{Exit, Node, Pool};
use super::relaxation::{Basis, Relaxation};
use crate::proof::{NodeId, ScaledProof, Step};
use crate::qp::float::Scaled;
use crate::search::best_first::most_open_bytes;
use crate::search::context::Context;

/// Unless the pool is full, threads return to the node of least bound after so many nodes.
const DIVE_NODES: u64 = 1000;
/// The search for better points begins after so many nodes, and gets one for so many more.
const NODES_BEFORE_HEURISTICS: u64 = 1000;
const NODES_PER_HEURISTIC_NODE: u64 = 10;

/// What the threads of one search have in common.
pub(super) struct Shared<'a> {
    pub data: &'a Scaled,
    pub proof: Option<ScaledProof>,
    /// By variable of the problem. Empty if all are the same.
    pub priorities: Vec<i32>,
    pub has_heuristics: bool,
    /// The nodes of the pool are in its form.
    pub root: Node,
    pub pool: Mutex<Pool>,
    /// The threads that wait for a node.
    pub idle: AtomicUsize,
    /// The counts of nodes at which the search gives up: without any point, and at all.
    pub last_node_without_point: u64,
    pub last_node: u64,
}

pub(super) struct Diver<'a> {
    pub shared: &'a Shared<'a>,
    pub context: Context<'a>,
    pub relaxation: Relaxation,
    pub bound: Bound,
    /// The current node in the proof, and the last bound as a step once that is needed.
    pub id: Option<NodeId>,
    pub step: Step,
    /// The other children on the current path, and a basis for each. Those past the last are spare.
    siblings: Vec<Node>,
    bases: Vec<Basis>,
    /// The scaled cutoff, rounded up, and the version of the incumbent store it is from.
    cutoff: (f64, u64),
    least_closed: f64,
    /// Whether the current node has just come from the pool, and so has the diagonal of the root.
    pub is_from_pool: bool,
    nodes: u64,
}

impl<'a> Diver<'a> {
    pub fn new(shared: &'a Shared<'a>, context: Context<'a>) -> Self {
        Self {
            shared,
            context,
            relaxation: Relaxation::default(),
            bound: Bound::default(),
            id: None,
            step: Step::default(),
            siblings: Vec::new(),
            bases: Vec::new(),
            cutoff: (f64::INFINITY, 0),
            least_closed: f64::INFINITY,
            is_from_pool: false,
            nodes: 0,
        }
    }

    /// Works until no node is open or the search is to end, and leaves no node unaccounted for.
    pub fn work(&mut self) {
        let (watch, shared) = (self.context.watch, self.shared);
        let most_bytes = most_open_bytes(watch.memory_limit);
        let mut next_heuristic = NODES_BEFORE_HEURISTICS;
        while let Some((node, bytes)) = self.next_node() {
            let (taken, before) = (node.bound, self.nodes);
            let mut outcome = watch.allow(bytes).map_err(Exit::from);
            if outcome.is_ok() && shared.has_heuristics && before >= next_heuristic {
                outcome = self.search_near(&node);
                next_heuristic = before + NODES_PER_HEURISTIC_NODE * (self.nodes - before);
            }
            self.start_from(node);
            self.is_from_pool = true;
            let outcome = outcome
                .and_then(|()| self.dive(if bytes > most_bytes { u64::MAX } else { DIVE_NODES }, true));
            self.release(self.siblings.len());
            let bound = watch.lock(&shared.pool).finish(taken, self.least_closed, outcome.err());
            self.context.raise_scaled_bound(shared.data, bound);
        }
    }

    /// Waits for a node, and also returns the bytes of those left. None once all are closed or the search is to end.
    fn next_node(&self) -> Option<(Node, usize)> {
        let (watch, Shared { pool, idle, .. }) = (self.context.watch, self.shared);
        loop {
            let mut pool = watch.lock(pool);
            if let Some(node) = pool.take() {
                return Some((node, pool.bytes));
            } else if pool.is_over() || watch.halted.get().is_some() {
                return None;
            }
            drop(pool);
            idle.fetch_add(1, Relaxed);
            watch.wait();
            idle.fetch_sub(1, Relaxed);
        }
    }

    /// Moves the oldest siblings to the pool.
    fn release(&mut self, count: usize) {
        let (whole, mut pool) = (&self.shared.root.form, self.context.watch.lock(&self.shared.pool));
        for Node { form, point, bound, id } in self.siblings.drain(..count) {
            pool.push(Node { point: point.extended(&form, whole), form: whole.clone(), bound, id });
        }
        self.bases.rotate_left(count);
    }

    /// A node is closed if its scaled bound is above this.
    pub fn cutoff(&mut self) -> f64 {
        let Context { incumbent, problem, .. } = self.context;
        let version = incumbent.version();
        if self.cutoff.1 != version {
            let scale = |value| self.shared.data.scale_value(&problem.qp.objective, &value).1;
            self.cutoff = (incumbent.cutoff().map_or(f64::INFINITY, |cutoff| scale(cutoff.value)), version);
        }
        self.cutoff.0
    }

    /// Accounts for points with this bound if it excludes them, and says whether it does.
    pub fn try_close(&mut self, bound: f64) -> bool {
        let closes = bound > self.cutoff() || bound == f64::INFINITY;
        if closes {
            self.least_closed = self.least_closed.min(bound);
        }
        closes
    }

    /// Makes `node` the only open one of this thread.
    pub fn start_from(&mut self, node: Node) {
        self.siblings.clear();
        self.relaxation.basis.clear();
        self.push(node);
    }

    /// Leaves a node for later, with the current basis.
    pub fn push(&mut self, node: Node) {
        if self.bases.len() == self.siblings.len() {
            self.bases.push(Basis::default());
        }
        self.bases[self.siblings.len()].copy_from(&self.relaxation.basis);
        self.siblings.push(node);
    }

    /// Backtracks for about so many `nodes`, and at least until there is a point. What is still open at the end is in
    /// `siblings`, or with other threads if it `shares`.
    pub fn dive(&mut self, nodes: u64, shares: bool) -> Result<(), Exit> {
        let end = self.nodes.saturating_add(nodes);
        while (self.nodes < end || self.cutoff() == f64::INFINITY)
            && let Some(Node { mut form, point, mut bound, id }) = self.siblings.pop()
        {
            (self.relaxation.point, self.id) = (point, id);
            std::mem::swap(&mut self.relaxation.basis, &mut self.bases[self.siblings.len()]);
            let mut is_open = !self.try_close(bound);
            while is_open {
                if shares && !self.siblings.is_empty() && self.is_anyone_starved() {
                    self.release(1);
                }
                is_open =
                    self.count_node().and_then(|()| self.visit(&mut form, &mut bound)).inspect_err(|_| {
                        self.push(Node {
                            form: Arc::clone(&form),
                            point: self.relaxation.point.clone(),
                            bound,
                            id: self.id,
                        })
                    })?;
            }
        }
        Ok(())
    }

    fn is_anyone_starved(&self) -> bool {
        self.shared.idle.load(Relaxed) > 0 && self.context.watch.lock(&self.shared.pool).bytes == 0
    }

    fn count_node(&mut self) -> Result<(), Exit> {
        let (shared, has_point) = (self.shared, self.cutoff() < f64::INFINITY);
        let last = if has_point { shared.last_node } else { shared.last_node_without_point };
        if self.context.watch.nodes.load(Relaxed) >= last {
            return Err(Exit::GivenUp(if has_point {
                "it is out of its budget"
            } else {
                "it finds no point"
            }));
        }
        self.context.count_node()?;
        self.context.watch.float_solves.fetch_add(1, Relaxed);
        self.nodes += 1;
        Ok(())
    }
}
