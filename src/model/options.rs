//! What a caller can ask of a solve.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rug::Rational;

use super::Steering;
use crate::watch::{Interrupt, Limits, Watch};

/// How the search branches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// The fast tree, which falls back on the Lenstra recursion.
    #[default]
    Auto,
    /// Only the Lenstra recursion.
    Lenstra,
}

/// The options of a solve. Objective values are in the problem's own sense.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How the search branches.
    pub strategy: Strategy,
    /// How many threads search, the caller's included.
    pub threads: usize,
    /// Stops the solve after this much wall-clock time.
    pub time_limit: Option<Duration>,
    /// Stops the solve after this many nodes.
    pub node_limit: Option<u64>,
    /// Stops the solve after this much [work](super::Statistics::work). On one thread it stops at the same place in every run.
    pub work_limit: Option<u64>,
    /// Stops the solve when its open nodes or factorisations would need more bytes than this.
    pub memory_limit: Option<usize>,
    /// Only points whose objective is this good or better count.
    pub cutoff: Option<Rational>,
    /// Stops once objective and bound differ by at most this fraction of the objective's magnitude.
    pub relative_gap: Rational,
    /// Stops once objective and bound differ by at most this much.
    pub absolute_gap: Rational,
    /// A point with one entry per variable. Its integer part is tried first, and without integers its active set is.
    pub start: Option<Vec<Rational>>,
    /// How many of the best integer assignments to find.
    pub solutions: usize,
    /// Whether to compute the multipliers of the continuous problem at the optimum.
    pub multipliers: bool,
    /// Whether to make the objective convex by a near-minimal shift of its diagonal.
    pub convexify: bool,
    /// Whether to minimise a nonconvex objective globally, by branching on its concave directions. It overrides `convexify`.
    pub nonconvex: bool,
    /// If above zero, numbers that were rounded are repaired before the exact solve. The point then misses no row
    /// or bound by more than this times the largest of 1, the side, and the row's terms. 1e-9 suits doubles.
    pub tolerance: Rational,
    /// Whether to find an irreducible set of conflicting bounds and sides, if the problem is infeasible.
    pub conflict: bool,
    /// Whether to simplify the problem before the search.
    pub presolve: bool,
    /// Whether to add cuts.
    pub cuts: bool,
    /// Whether to look for points outside the search.
    pub heuristics: bool,
    /// Where to write a proof of the answer.
    pub certificate: Option<PathBuf>,
    /// A flag that stops the solve when raised.
    pub interrupt: Option<Interrupt>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            strategy: Strategy::Auto,
            threads: 1,
            time_limit: None,
            node_limit: None,
            work_limit: None,
            memory_limit: Some(4 << 30),
            cutoff: None,
            relative_gap: Rational::new(),
            absolute_gap: Rational::new(),
            start: None,
            solutions: 1,
            multipliers: false,
            convexify: false,
            nonconvex: false,
            tolerance: Rational::new(),
            conflict: false,
            presolve: true,
            cuts: true,
            heuristics: true,
            certificate: None,
            interrupt: None,
        }
    }
}

impl Options {
    /// The limits, counted from now.
    pub(crate) fn watch(&self) -> Watch<'static> {
        Watch::from(Limits {
            deadline: self.time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            interrupt: self.interrupt.clone(),
            memory_limit: self.memory_limit,
            nodes_left: self.node_limit.map(Into::into),
            work_limit: self.work_limit,
            ..Limits::default()
        })
    }
}

/// The state of a running solve, in the problem's own sense.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The value of the best point so far.
    pub objective: Option<Rational>,
    /// A proved bound on the optimum.
    pub bound: Option<Rational>,
    /// The best point so far; given to the incumbent callback only.
    pub point: Option<Vec<Rational>>,
    /// Nodes so far.
    pub nodes: u64,
    /// Seconds so far.
    pub seconds: f64,
    pub(crate) steering: Arc<Steering>,
}

/// Functions that a solve calls, one at a time, on the thread that started it.
#[derive(Default)]
#[non_exhaustive]
pub struct Callbacks<'a> {
    /// Receives lines of text about the course of the solve.
    pub log: Option<&'a mut dyn FnMut(&str)>,
    /// Called about ten times a second. Returning `false` interrupts the solve.
    pub progress: Option<&'a mut dyn FnMut(&Progress) -> bool>,
    /// Called with each better point, which is exactly feasible. Returning `false` interrupts the solve.
    pub incumbent: Option<&'a mut dyn FnMut(&Progress) -> bool>,
}
