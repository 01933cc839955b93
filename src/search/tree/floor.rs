//! What the threads of one tree share: open nodes, the tentative incumbent and the reason to stop.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rug::Integer;

use super::pool::{Open, Pool};
use crate::search::context::Context;
use crate::search::referee::Referee;
use crate::watch::{Stop, Watch};

/// Past this many bytes of open nodes, threads finish their subtrees depth first.
const ROOMY: usize = 48 << 20;

/// Why the tree was left before it was empty.
#[derive(Clone, Debug)]
pub(in crate::search) enum Halt {
    Stopped(Stop),
    /// The relaxation is unbounded along this ray.
    Ray(Vec<Integer>),
    /// The nodes granted are used up.
    Paused,
    /// A tentative incumbent was wrong, and so may be what was closed because of it.
    Misled,
    /// Floating point is of no use here.
    Lost,
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

/// A node whose float optimum is integral. Its exact solve waits, since a better one usually follows.
pub(super) struct Tentative {
    pub value: f64,
    pub assignment: Vec<i64>,
    pub node: Open,
    /// Whether the node is a trial of a given assignment, which the tree covers anyway.
    pub detached: bool,
    pub found_at: u64,
}

/// How far apart two float objective values must be to count as different.
pub(super) fn margin(value: f64) -> f64 {
    1e-8 + 1e-10 * value.abs()
}

pub(super) struct Desk {
    pub pool: Pool,
    pub tentative: Option<Tentative>,
    /// The bound on each working thread's nodes.
    held: Vec<Option<f64>>,
    /// The least bound of a node that was closed in floating point.
    pub least_closed: f64,
    pub halt: Option<Halt>,
}

impl Desk {
    /// A bound on every point that the tree has not yet accounted for exactly.
    pub fn bound(&self) -> f64 {
        let tentative = self.tentative.iter().filter(|t| !t.detached).map(|t| t.node.label.bound);
        let held = self.held.iter().flatten().copied();
        held.chain(tentative).fold(self.pool.least_bound().min(self.least_closed), f64::min)
    }
}

pub(super) struct Floor {
    desk: Mutex<Desk>,
    wake: Condvar,
    room: usize,
    // Copies of what is on the desk, for reading without the lock.
    tentative_cutoff: AtomicU64,
    best_estimate: AtomicU64,
    crowded: AtomicBool,
    halted: AtomicBool,
    wanted: AtomicUsize,
    waiting: AtomicUsize,
}

impl Floor {
    pub fn new(root: Open, memory_limit: Option<usize>) -> Self {
        let mut pool = Pool::default();
        pool.push(root);
        Self {
            desk: Mutex::new(Desk {
                pool,
                tentative: None,
                held: Vec::new(),
                least_closed: f64::INFINITY,
                halt: None,
            }),
            wake: Condvar::new(),
            room: memory_limit.map_or(ROOMY, |limit| ROOMY.min(limit / 2)),
            tentative_cutoff: AtomicU64::new(f64::INFINITY.to_bits()),
            best_estimate: AtomicU64::new(f64::INFINITY.to_bits()),
            crowded: AtomicBool::new(false),
            halted: AtomicBool::new(false),
            wanted: AtomicUsize::new(0),
            waiting: AtomicUsize::new(0),
        }
    }

    /// Works on the desk, and tells the other threads what changed.
    pub fn with<T>(&self, watch: &Watch, work: impl FnOnce(&mut Desk) -> T) -> T {
        let mut desk = watch.lock(&self.desk);
        let result = work(&mut desk);
        self.publish(&desk);
        result
    }

    fn publish(&self, desk: &MutexGuard<Desk>) {
        let cutoff = desk.tentative.as_ref().map_or(f64::INFINITY, |t| t.value + margin(t.value));
        self.tentative_cutoff.store(cutoff.to_bits(), Relaxed);
        self.best_estimate.store(desk.pool.best_estimate().to_bits(), Relaxed);
        self.crowded.store(desk.pool.bytes > self.room, Relaxed);
        self.halted.store(desk.halt.is_some(), Relaxed);
        let waiting = self.waiting.load(Relaxed);
        self.wanted.store(waiting.saturating_sub(desk.pool.len()), Relaxed);
        if waiting > 0
            && (desk.pool.len() > 0 || desk.halt.is_some() || desk.held.iter().all(Option::is_none))
        {
            self.wake.notify_all();
        }
    }

    pub fn tentative_cutoff(&self) -> f64 {
        f64::from_bits(self.tentative_cutoff.load(Relaxed))
    }

    pub fn best_estimate(&self) -> f64 {
        f64::from_bits(self.best_estimate.load(Relaxed))
    }

    pub fn is_crowded(&self) -> bool {
        self.crowded.load(Relaxed)
    }

    pub fn is_halted(&self) -> bool {
        self.halted.load(Relaxed)
    }

    /// Whether a thread is idle for want of nodes.
    pub fn wants_nodes(&self) -> bool {
        self.wanted.load(Relaxed) > 0
    }

    /// A place for a thread to state the bound on its nodes.
    pub fn join(&self, watch: &Watch) -> usize {
        self.with(watch, |desk| {
            desk.held.push(None);
            desk.held.len() - 1
        })
    }

    pub fn hold(&self, seat: usize, bound: f64, least_closed: f64, watch: &Watch) {
        self.with(watch, |desk| {
            (desk.held[seat], desk.least_closed) = (Some(bound), desk.least_closed.min(least_closed))
        });
    }

    /// Ends a thread's subtree and waits for the next. None once all are done or one has halted.
    pub fn next(&self, seat: usize, least_closed: f64, context: Context) -> Option<Open> {
        let mut desk = context.watch.lock(&self.desk);
        (desk.held[seat], desk.least_closed) = (None, desk.least_closed.min(least_closed));
        loop {
            if let Err(stop) = context.watch().check() {
                let is_done = desk.pool.len() == 0 && desk.held.iter().all(Option::is_none);
                desk.halt = desk.halt.take().or((!is_done).then_some(stop.into()));
            }
            let node = if desk.halt.is_none() { desk.pool.pop() } else { None };
            if node.is_some() || desk.halt.is_some() || desk.held.iter().all(Option::is_none) {
                desk.held[seat] = node.as_ref().map(|node| node.label.bound);
                self.publish(&desk);
                return node;
            }
            self.waiting.fetch_add(1, Relaxed);
            self.publish(&desk);
            drop(
                self.wake
                    .wait_timeout(desk, Duration::from_millis(20))
                    .unwrap_or_else(PoisonError::into_inner),
            );
            self.waiting.fetch_sub(1, Relaxed);
            desk = context.watch.lock(&self.desk);
        }
    }
}
