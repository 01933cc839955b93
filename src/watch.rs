//! Limits, interrupts and callbacks, polled by every loop that can run long.

use std::ops::Deref;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, TryLockError};
use std::time::{Duration, Instant};

use crate::memory::Gauge;

/// How long an observed thread sleeps between two polls while it waits for another.
const WAIT: Duration = Duration::from_micros(100);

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
    Work,
    Memory,
    /// The caller has what it asked for, such as any one feasible point.
    Satisfied,
}

/// The limits of one solve, and the counters that every layer adds to. All its threads share them.
#[derive(Debug, Default)]
pub(crate) struct Limits {
    pub deadline: Option<Instant>,
    pub interrupt: Option<Interrupt>,
    /// Bytes that the large structures of the solve may take.
    pub memory_limit: Option<usize>,
    /// What the system has left to give.
    pub gauge: Gauge,
    /// What the node limit has left to give out.
    pub nodes_left: Option<AtomicU64>,
    /// The checks so far, with those of all parts of the solve. Every long loop makes them at a steady rate, so they measure work.
    pub work: Arc<AtomicU64>,
    pub work_limit: Option<u64>,
    pub float_solves: AtomicU64,
    pub exact_solves: AtomicU64,
    pub exact_pivots: AtomicU64,
    /// The stages of multiprecision path following so far, one for each precision tried.
    pub path_stages: AtomicU64,
    pub nodes: AtomicU64,
    pub lenstra_nodes: AtomicU64,
    /// The `effort` of a warm start that was given up.
    pub discarded: Mutex<Effort>,
    /// Set when one thread must stop all.
    pub halted: OnceLock<Stop>,
    /// Those of the solve of which this one is a part.
    pub parent: Option<Arc<Limits>>,
}

/// Counts by which a search chooses its methods.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub nodes: u64,
    pub exact_solves: u64,
    pub exact_pivots: u64,
}

impl Limits {
    /// What the present search has taken.
    pub fn effort(&self) -> Effort {
        let discarded = *lock(&self.discarded);
        Effort {
            nodes: self.nodes.load(Relaxed) - discarded.nodes,
            exact_solves: self.exact_solves.load(Relaxed) - discarded.exact_solves,
            exact_pivots: self.exact_pivots.load(Relaxed) - discarded.exact_pivots,
        }
    }

    /// Lets the next search choose as a first one would.
    pub fn discard_effort(&self) {
        *lock(&self.discarded) = Effort::default();
        let total = self.effort();
        *lock(&self.discarded) = total;
    }
}

/// The caller's callbacks, as the layers that know nothing of them see them.
pub(crate) trait Observer {
    /// Makes the calls that are due, and says whether the solve may go on.
    fn poll(&self) -> bool;

    /// Logs a line, which is only made if someone reads it.
    fn log(&self, line: &dyn Fn() -> String);
}

/// One thread's view of the limits. Only the caller's thread has an observer. The default never stops.
#[derive(Default)]
pub(crate) struct Watch<'a> {
    limits: Arc<Limits>,
    observer: Option<&'a dyn Observer>,
    is_quiet: bool,
}

impl From<Limits> for Watch<'_> {
    fn from(limits: Limits) -> Self {
        Self { limits: limits.into(), observer: None, is_quiet: false }
    }
}

impl Deref for Watch<'_> {
    type Target = Limits;

    fn deref(&self) -> &Limits {
        &self.limits
    }
}

/// Locks a mutex that is only held briefly. A panic in another thread ends the whole solve, so poisoning
/// adds nothing.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Watch<'_> {
    /// A view of the same limits whose checks also poll `observer`.
    pub fn observed_by<'b>(&self, observer: Option<&'b dyn Observer>) -> Watch<'b> {
        Watch { limits: self.limits.clone(), observer, is_quiet: false }
    }

    /// The same limits and observer for work on the side, with counters and a node limit of its own.
    pub fn with_own_counters(&self, node_limit: Option<u64>) -> Watch<'_> {
        let (deadline, memory_limit, interrupt) = (self.deadline, self.memory_limit, self.interrupt.clone());
        let limits = Limits {
            deadline,
            interrupt,
            memory_limit,
            nodes_left: node_limit.map(Into::into),
            work: self.work.clone(),
            work_limit: self.work_limit,
            parent: Some(self.limits.clone()),
            ..Limits::default()
        };
        Watch { limits: limits.into(), observer: self.observer, is_quiet: self.is_quiet }
    }

    /// The same for a search within a search, whose log would only mislead.
    pub fn without_log(&self, node_limit: Option<u64>) -> Watch<'_> {
        Watch { is_quiet: true, ..self.with_own_counters(node_limit) }
    }

    /// Adds the work that `other` has counted, but for the nodes that are `counted` here already.
    pub fn add_counts(&self, other: &Watch, counted: u64) {
        let nodes = other.nodes.load(Relaxed).saturating_sub(counted);
        self.nodes.fetch_add(nodes, Relaxed);
        if let Some(left) = &self.nodes_left {
            _ = left.fetch_update(Relaxed, Relaxed, |left| Some(left.saturating_sub(nodes)));
        }
        for (own, other) in [
            (&self.float_solves, &other.float_solves),
            (&self.exact_solves, &other.exact_solves),
            (&self.exact_pivots, &other.exact_pivots),
            (&self.lenstra_nodes, &other.lenstra_nodes),
        ] {
            own.fetch_add(other.load(Relaxed), Relaxed);
        }
    }

    pub fn is_observed(&self) -> bool {
        self.observer.is_some()
    }

    /// Runs the callbacks that are due. They may read the incumbent, so its lock must not be held.
    pub fn poll(&self) {
        if self.observer.is_some_and(|observer| !observer.poll()) {
            self.lineage().for_each(|limits| _ = limits.halted.get_or_init(|| Stop::Interrupt));
        }
    }

    /// These limits, and those of each solve that this one is a part of.
    fn lineage(&self) -> impl Iterator<Item = &Limits> {
        std::iter::successors(Some(&*self.limits), |limits| limits.parent.as_deref())
    }

    pub fn log(&self, line: impl Fn() -> String) {
        self.observer.filter(|_| !self.is_quiet).inspect(|observer| observer.log(&line));
    }

    /// Costs a clock read when there is a deadline, so call it every few microseconds at most.
    pub fn check(&self) -> Result<(), Stop> {
        self.poll();
        if let Some(stop) = self.lineage().find_map(|limits| limits.halted.get()) {
            return Err(*stop);
        }
        let work = self.work.fetch_add(1, Relaxed);
        if self.interrupt.as_ref().is_some_and(Interrupt::is_raised) {
            return Err(Stop::Interrupt);
        } else if self.work_limit.is_some_and(|limit| work >= limit) {
            return Err(Stop::Work);
        }
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Stop::Time),
            _ => Ok(()),
        }
    }

    /// Checks at every so many steps of a loop whose steps are short.
    pub fn check_at(&self, step: usize) -> Result<(), Stop> {
        const PERIOD: usize = 64;
        if step % PERIOD == PERIOD - 1 { self.check() } else { Ok(()) }
    }

    /// Takes up to `wanted` nodes, and at least one, off the node limit. Returns how many.
    pub fn reserve_nodes(&self, wanted: u64) -> Result<u64, Stop> {
        let Some(left) = &self.nodes_left else { return Ok(wanted) };
        let take = |left: u64| (left > 0).then(|| left.saturating_sub(wanted));
        left.fetch_update(Relaxed, Relaxed, take).map(|left| left.min(wanted)).or(Err(Stop::Nodes))
    }

    /// Counts the `visited` ones of the `reserved` nodes, and gives the others back.
    pub fn spend_nodes(&self, visited: u64, reserved: u64) {
        self.nodes.fetch_add(visited, Relaxed);
        self.nodes_left.iter().for_each(|left| _ = left.fetch_add(reserved - visited, Relaxed));
    }

    /// Counts one node, if the limits allow it.
    pub fn count_node(&self) -> Result<(), Stop> {
        self.spend_nodes(1, self.reserve_nodes(1)?);
        self.check()
    }

    /// Locks a mutex that another thread may hold for long, and keeps the callbacks running meanwhile.
    pub fn lock<'m, T>(&self, mutex: &'m Mutex<T>) -> MutexGuard<'m, T> {
        const SPINS: usize = 1000;
        for attempt in (0..).take_while(|_| self.is_observed()) {
            match mutex.try_lock() {
                Ok(guard) => return guard,
                Err(TryLockError::Poisoned(_)) => break,
                Err(TryLockError::WouldBlock) if attempt < SPINS => std::hint::spin_loop(),
                Err(TryLockError::WouldBlock) => self.wait(),
            }
        }
        lock(mutex)
    }

    /// Sleeps briefly, and keeps the callbacks running.
    pub fn wait(&self) {
        self.poll();
        std::thread::sleep(WAIT);
    }

    /// Runs `work` on this thread and on `threads - 1` others that live as long as it does. Where the
    /// system gives no more threads, those that started do all the work.
    pub fn in_parallel(&self, threads: usize, work: impl Fn(&Watch) + Sync) {
        /// Keeps a panic in one thread from leaving the others waiting for it.
        struct HaltOnPanic<'a>(&'a Watch<'a>);
        impl Drop for HaltOnPanic<'_> {
            fn drop(&mut self) {
                if std::thread::panicking() {
                    self.0.halt(Stop::Interrupt);
                }
            }
        }
        let limits = &self.limits;
        let help = || work(HaltOnPanic(&Watch { limits: limits.clone(), ..Watch::default() }).0);
        std::thread::scope(|scope| {
            let _guard = HaltOnPanic(self);
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, help).ok();
            let others: Vec<_> = (1..threads).map_while(spawn).collect();
            if !others.is_empty() {
                self.log(|| format!("Searching on {} threads.", others.len() + 1));
            }
            work(self);
            while self.is_observed() && !others.iter().all(|other| other.is_finished()) {
                self.wait();
            }
            // The scope alone would not wait for the system's threads to end.
            others
                .into_iter()
                .for_each(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        });
    }

    /// Makes every later check fail. The first reason stands.
    pub fn halt(&self, stop: Stop) {
        self.halted.get_or_init(|| stop);
    }

    /// Asks before building a structure of about `bytes`, since running out of memory aborts the host.
    pub fn allow(&self, bytes: usize) -> Result<(), Stop> {
        let fits = self.memory_limit.is_none_or(|limit| bytes <= limit) && self.gauge.has_room(bytes);
        if fits { Ok(()) } else { Err(Stop::Memory) }
    }
}
