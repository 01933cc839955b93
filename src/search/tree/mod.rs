//! Branch and bound on integer directions: floats solve the nodes, and safe bounds close them.

mod branching;
mod directions;
mod exactly;
mod floor;
mod partition;
mod plan;
mod pool;
mod relaxation;
mod reliance;
mod scribe;
mod visit;
mod worker;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use self::branching::Choice;
use self::floor::Floor;
pub(super) use self::floor::Halt;
pub(super) use self::plan::{Memory, Plan};
pub(super) use self::pool::Branch;
use self::relaxation::Candidate;
pub(super) use self::relaxation::Root;
pub(super) use self::reliance::Reliance;
use self::scribe::Scribe;
use self::worker::Worker;
use super::context::Context;
use super::referee::Referee;
use crate::number::RatVec;
use crate::qp::Miqp;
use crate::qp::float::{Reach, Scaled};
use crate::watch::{Limits, Stop, Watch, lock};

/// After a stop, the exact solve of the tentative incumbent may take this long.
const GRACE: Duration = Duration::from_millis(50);

/// What becomes of a node.
enum Verdict {
    Closed,
    /// The branch to the first child. The node's state is saved.
    Split(Branch, Option<Choice>),
}

struct Tree<'a> {
    problem: &'a Miqp,
    data: Arc<Scaled>,
    /// How many of the candidates, the first ones, are the integer variables.
    integers: usize,
    candidates: Vec<Candidate>,
    reach: Option<Reach>,
    /// Whether the exact solve of a better point may wait.
    defers: bool,
    /// The depth at which the Lenstra recursion takes over a node.
    deepest: usize,
    exact_nodes: AtomicU64,
    most_exact_nodes: u64,
    /// The count of nodes at which to pause.
    pause_at: AtomicU64,
    floor: Floor,
    scribe: Scribe,
}

impl Tree<'_> {
    /// The first integer variable that is fractional at `point`.
    fn fractional(&self, point: &RatVec) -> Option<usize> {
        self.candidates[..self.integers].iter().map(|c| c.constraint).find(|&j| !point.is_integer_at(j))
    }

    fn publish_bound(&self, context: Context) {
        let bound = self.floor.with(context.watch, |desk| desk.bound());
        if let Some(bound) = self.data.unscale_value(&self.problem.qp.objective, bound) {
            context.keeper().raise_bound(bound);
        }
    }

    /// Searches until the tree is empty, or for about `nodes` more nodes.
    fn run(&self, worker: &mut Worker, nodes: u64, threads: usize, context: Context) -> Result<(), Halt> {
        self.pause_at.store(context.watch().nodes.load(Relaxed).saturating_add(nodes), Relaxed);
        if threads > 1 {
            (worker.at_root, worker.reliance) = (false, None);
            let (template, own) = (worker.clone(), std::sync::Mutex::new(&mut *worker));
            let caller = std::thread::current().id();
            context.in_parallel(threads, |context| match std::thread::current().id() == caller {
                true => lock(&own).work(self, context),
                false => template.clone().work(self, context),
            });
        } else {
            worker.work(self, context);
        }
        let outcome = self.floor.with(context.watch, |desk| match desk.halt.take() {
            Some(halt) => Err(halt),
            None => worker.settle(desk, self, context, context.watch()),
        });
        match outcome {
            Ok(()) => self.confirm(context),
            Err(Halt::Stopped(stop)) => Err(self.wind_up(worker, stop, context)),
            halted => halted,
        }
    }

    /// Saves what a stop would lose: the tentative incumbent and the bound.
    fn wind_up(&self, worker: &mut Worker, stop: Stop, context: Context) -> Halt {
        let (deadline, memory_limit) = (Some(Instant::now() + GRACE), context.watch().memory_limit);
        // If this fails, the node simply stays open.
        let watch = &Watch::from(Limits { deadline, memory_limit, ..Limits::default() });
        let _ = self.floor.with(watch, |desk| worker.settle(desk, self, Context { watch, ..context }, watch));
        self.publish_bound(context);
        Halt::Stopped(stop)
    }

    /// Checks that the nodes closed against a tentative incumbent are closed by the true level too.
    fn confirm(&self, context: Context) -> Result<(), Halt> {
        let least = self.floor.with(context.watch, |desk| desk.least_closed);
        match self.data.unscale_value(&self.problem.qp.objective, least) {
            Some(bound) if !context.closes(&bound) => Err(Halt::Misled),
            _ => Ok(()),
        }
    }
}
