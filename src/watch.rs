//! Deadlines and interrupts, polled by every loop that can run long.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

/// A flag that asks a running solve to stop. Clones share the flag.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Raises the flag. Safe from any thread and from a signal handler.
    pub fn raise(&self) {
        self.0.store(true, Relaxed);
    }

    /// Lowers the flag.
    pub fn clear(&self) {
        self.0.store(false, Relaxed);
    }

    /// Whether the flag is up.
    pub fn is_raised(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// Shares a flag that other code sets, such as a signal handler's.
impl From<Arc<AtomicBool>> for Interrupt {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}

/// Why work was abandoned before its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Time,
    Interrupt,
    Nodes,
    Memory,
    /// The caller has what it asked for, such as any one feasible point.
    Satisfied,
}

/// The limits of one solve, and the counters that every layer adds to. The default never stops.
#[derive(Debug, Default)]
pub(crate) struct Watch {
    pub deadline: Option<Instant>,
    pub interrupt: Option<Interrupt>,
    /// Bytes that the large structures of the solve may take.
    pub memory_limit: Option<usize>,
    pub node_limit: Option<u64>,
    pub float_solves: AtomicU64,
    pub exact_solves: AtomicU64,
    pub exact_pivots: AtomicU64,
    pub nodes: AtomicU64,
    pub lenstra_nodes: AtomicU64,
    /// Set when one thread must stop all.
    pub halted: OnceLock<Stop>,
}

impl Watch {
    /// Costs a clock read when there is a deadline, so call it every few microseconds at most.
    pub fn check(&self) -> Result<(), Stop> {
        if let Some(stop) = self.halted.get() {
            return Err(*stop);
        }
        if self.interrupt.as_ref().is_some_and(Interrupt::is_raised) {
            return Err(Stop::Interrupt);
        }
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Stop::Time),
            _ => Ok(()),
        }
    }

    /// Asks leave to visit `count` more nodes.
    pub fn count_nodes(&self, count: u64) -> Result<(), Stop> {
        if self.node_limit.is_some_and(|limit| self.nodes.load(Relaxed) >= limit) {
            return Err(Stop::Nodes);
        }
        self.nodes.fetch_add(count, Relaxed);
        self.check()
    }

    /// Makes every later check fail. The first reason stands.
    pub fn halt(&self, stop: Stop) {
        self.halted.get_or_init(|| stop);
    }

    /// Asks before building a structure of about `bytes`, since running out of memory aborts the host.
    /// For a large one the system is asked too, with room for the copy that growing it makes; the
    /// trial reserves addresses only.
    pub fn allow(&self, bytes: usize) -> Result<(), Stop> {
        const LARGE: usize = 16 << 20;
        let is_available = || {
            let mut trial = Vec::<u8>::new();
            let is_reserved = trial.try_reserve_exact(bytes.saturating_mul(2)).is_ok();
            // The compiler would otherwise remove an allocation that is never used.
            std::hint::black_box(&trial);
            is_reserved
        };
        let fits = self.memory_limit.is_none_or(|limit| bytes <= limit) && (bytes < LARGE || is_available());
        if fits { Ok(()) } else { Err(Stop::Memory) }
    }
}
