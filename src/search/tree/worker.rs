//! One thread's walk through the tree: depth first from a node of the pool, on one warm solver.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::branching::{Brancher, Choice};
use super::floor::{Halt, margin};
use super::pool::{Branch, Label, Open};
use super::{Reliance, Tree, Verdict};
use crate::number::scale_by_power;
use crate::qp::float::{ActiveSet, Bounder, Ending, Snapshot};
use crate::qp::{Factorisation, Side};
use crate::search::context::Context;
use crate::search::referee::Referee;
use crate::watch::Stop;

/// Bytes of snapshots that one dive may hold.
const DIVE_BYTES: usize = 32 << 20;
/// Starting from another node costs a factorisation, so a dive goes on for at least this many nodes.
const LEAST_DIVE: u64 = 120;
/// After that it goes on only to nodes within this share of the gap from the best one.
const DETOUR: f64 = 0.4;
/// How often the bound that callbacks see is brought up to date.
const PUBLISH_INTERVAL: Duration = Duration::from_millis(50);

/// The other child of a node on the current path.
#[derive(Clone)]
pub(super) struct Sibling {
    label: Label,
    depth: usize,
    branch: Branch,
    origin: Origin,
}

/// The split that made a node, for learning from its outcome.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub choice: Option<Choice>,
    pub objective: f64,
}

#[derive(Clone)]
pub(super) struct Worker {
    pub solver: ActiveSet,
    pub bounder: Bounder,
    pub brancher: Brancher,
    pub factorisation: Option<Factorisation>,
    /// Kept for as long as this worker sees every step and each rests on the limits alone.
    pub reliance: Option<Reliance>,
    pub line: Vec<u8>,
    pub path: Vec<Branch>,
    pub label: Label,
    /// The scaled level, rounded up, and the version of the keeper it is from.
    level: (f64, u64),
    pub level_is_inclusive: bool,
    pub least_closed: f64,
    /// The highest objective of a feasible node so far.
    pub highest: f64,
    pub siblings: Vec<Sibling>,
    /// The parent's state for each sibling; those past the last sibling are spare.
    pub snapshots: Vec<Snapshot>,
    pub origin: Origin,
    /// Whether the solver still stands at the root.
    pub at_root: bool,
    published: Instant,
}

impl Worker {
    pub fn new(solver: ActiveSet, bounder: Bounder, brancher: Brancher) -> Self {
        Self {
            highest: solver.objective(),
            solver,
            bounder,
            brancher,
            factorisation: None,
            reliance: None,
            line: Vec::new(),
            path: Vec::new(),
            label: Open::root(Vec::new()).label,
            level: (f64::INFINITY, 0),
            level_is_inclusive: true,
            least_closed: f64::INFINITY,
            siblings: Vec::new(),
            snapshots: Vec::new(),
            origin: Origin { choice: None, objective: 0.0 },
            at_root: true,
            published: Instant::now(),
        }
    }

    /// A node is closed if its scaled bound is above this.
    pub fn cutoff(&mut self, tree: &Tree, context: Context) -> f64 {
        let version = context.keeper().version();
        if self.level.1 != version {
            let level = context.level();
            self.level_is_inclusive = level.as_ref().is_none_or(|level| level.inclusive);
            let scale = |value| self.solver.data().scale_value(&tree.problem.qp.objective, &value).1;
            self.level = (level.map_or(f64::INFINITY, |level| scale(level.value)), version);
        }
        self.level.0.min(tree.floor.tentative_cutoff())
    }

    /// Closes the current node if `bound` allows it.
    pub fn closes(&mut self, bound: f64, cutoff: f64) -> bool {
        let closes = bound > cutoff || bound == f64::INFINITY;
        if closes {
            self.least_closed = self.least_closed.min(bound);
        }
        closes
    }

    /// Works until the tree is empty or someone halts, and leaves no node unaccounted for.
    pub fn work(&mut self, tree: &Tree, context: Context) {
        let seat = tree.floor.join(context.watch);
        while let Some(node) = tree.floor.next(seat, self.least_closed, context) {
            (self.label, self.path) = (node.label, node.path);
            if let Err(halt) = self.dive(&node.basis, seat, tree, context) {
                let current = self.open();
                tree.floor.with(context.watch, |desk| {
                    desk.pool.push(current);
                    // A pause gives way to any graver reason.
                    if matches!(desk.halt, None | Some(Halt::Paused)) {
                        desk.halt = Some(halt);
                    }
                });
                self.spill(self.siblings.len(), tree, context);
            }
        }
    }

    pub fn open(&self) -> Open {
        Open { label: self.label, path: self.path.clone(), basis: self.solver.basis().to_vec() }
    }

    /// Moves the oldest siblings to the pool.
    fn spill(&mut self, count: usize, tree: &Tree, context: Context) {
        tree.floor.with(context.watch, |desk| {
            for (sibling, snapshot) in self.siblings.drain(..count).zip(&self.snapshots) {
                let path = self.path[..sibling.depth].iter().copied().chain([sibling.branch]).collect();
                desk.pool.push(Open { label: sibling.label, path, basis: snapshot.basis().to_vec() });
            }
        });
        self.snapshots.rotate_left(count);
    }

    /// The limits of the branch's constraint once it is applied.
    pub fn narrowed(&self, branch: Branch) -> (usize, (f64, f64)) {
        let (k, (lower, upper)) = (branch.constraint as usize, self.solver.limits());
        let limit =
            scale_by_power((branch.at + i64::from(branch.up)) as f64, -self.solver.data().exponent[k]);
        (k, if branch.up { (lower[k].max(limit), upper[k]) } else { (lower[k], upper[k].min(limit)) })
    }

    /// Sets the solver up for the current path. False if its limits cross.
    fn load(&mut self, basis: &[Side], context: Context) -> Result<bool, Stop> {
        if std::mem::take(&mut self.at_root) && self.path.is_empty() {
            return Ok(true);
        }
        self.solver.reset_limits();
        for at in 0..self.path.len() {
            let (k, limits) = self.narrowed(self.path[at]);
            if limits.0 > limits.1 {
                return Ok(false);
            }
            self.solver.set_limits(k, limits);
        }
        self.solver.start(basis, context.watch())?;
        Ok(true)
    }

    fn descend(&mut self, branch: Branch) -> bool {
        self.path.push(branch);
        let (k, limits) = self.narrowed(branch);
        if limits.0 <= limits.1 {
            self.solver.tighten(k, limits);
        }
        limits.0 <= limits.1
    }

    /// Searches below the current node. If it fails, the current node and the siblings are still open.
    fn dive(&mut self, basis: &[Side], seat: usize, tree: &Tree, context: Context) -> Result<(), Halt> {
        let cutoff = self.cutoff(tree, context);
        if self.closes(self.label.bound, cutoff) {
            return Ok(());
        }
        self.origin.choice = None;
        let mut is_sound = self.load(basis, context)?;
        for visited in 1.. {
            self.attend(visited, seat, tree, context)?;
            let verdict = if is_sound {
                self.visit(tree, context)?
            } else {
                self.resolve_exactly(Ending::Failed, tree, context)?
            };
            let branch = match verdict {
                Verdict::Split(branch, choice) => Some(self.split(branch, choice, tree, context)),
                Verdict::Closed => self.backtrack(visited, tree, context)?,
            };
            let Some(branch) = branch else { break };
            is_sound = self.descend(branch);
            // A dive that finds nothing for this long is more likely endless than lucky.
            if self.siblings.len() > 20 + 3 * tree.integers && !tree.floor.is_crowded() {
                let current = self.open();
                tree.floor.with(context.watch, |desk| desk.pool.push(current));
                self.spill(self.siblings.len(), tree, context);
                break;
            }
        }
        Ok(())
    }

    /// The duties between two nodes.
    fn attend(&mut self, visited: u64, seat: usize, tree: &Tree, context: Context) -> Result<(), Halt> {
        if tree.floor.is_halted() || context.watch().nodes.load(Relaxed) >= tree.pause_at.load(Relaxed) {
            return Err(Halt::Paused);
        }
        let is_due = context.watch.is_observed() && self.published.elapsed() > PUBLISH_INTERVAL;
        if is_due || visited.is_multiple_of(1024) {
            let bound =
                self.siblings.iter().fold(self.label.bound, |least, sibling| least.min(sibling.label.bound));
            tree.floor.hold(seat, bound, self.least_closed, context.watch);
        }
        if is_due {
            tree.publish_bound(context);
            self.published = Instant::now();
        }
        context.count_node()?;
        if context.watch().nodes.load(Relaxed).is_multiple_of(256) {
            self.settle_if_stale(tree, context)?;
        }
        let bytes = 64 * self.solver.basis().len() * self.siblings.len();
        if !self.siblings.is_empty() && (tree.floor.wants_nodes() || bytes > DIVE_BYTES) {
            self.spill(1, tree, context);
            context.watch().allow(tree.floor.with(context.watch, |desk| desk.pool.bytes))?;
        }
        Ok(())
    }

    /// The slot in which a node that will be split saves its state.
    pub fn save(&mut self) {
        if self.snapshots.len() == self.siblings.len() {
            self.snapshots.push(Snapshot::default());
        }
        self.solver.save(&mut self.snapshots[self.siblings.len()]);
    }

    /// Makes the children of the current node, whose state is saved, and returns the way to the first.
    fn split(&mut self, branch: Branch, choice: Option<Choice>, tree: &Tree, context: Context) -> Branch {
        let (down, up) = tree.scribe.split(self.label.id, branch, tree.problem, context);
        let origin = Origin { choice, objective: self.solver.objective() };
        let label = |up_side: bool| Label {
            bound: self.label.bound,
            estimate: origin.objective + choice.map_or(0.0, |choice| choice.gains[usize::from(up_side)]),
            id: if up_side { up } else { down },
        };
        let other = Branch { up: !branch.up, ..branch };
        self.siblings.push(Sibling { label: label(other.up), depth: self.path.len(), branch: other, origin });
        (self.label, self.origin) = (label(branch.up), origin);
        branch
    }

    /// Returns to the parent of the next sibling, unless the pool holds a far better node.
    fn backtrack(&mut self, visited: u64, tree: &Tree, context: Context) -> Result<Option<Branch>, Halt> {
        let cutoff = self.cutoff(tree, context);
        while let Some(last) = self.siblings.last() {
            let label = last.label;
            if self.closes(label.bound, cutoff) {
                self.siblings.pop();
                continue;
            }
            if visited >= LEAST_DIVE && label.estimate < cutoff && !tree.floor.is_crowded() {
                let best = self
                    .siblings
                    .iter()
                    .fold(tree.floor.best_estimate(), |best, s| best.min(s.label.estimate));
                let ceiling = if cutoff.is_finite() { cutoff } else { self.highest };
                if label.estimate > best + DETOUR * (ceiling - best) + margin(best) {
                    self.spill(self.siblings.len(), tree, context);
                    break;
                }
            }
            let sibling = self.siblings.pop().expect("there is a last sibling");
            self.path.truncate(sibling.depth);
            (self.label, self.origin) = (sibling.label, sibling.origin);
            if let Err(stop) = self.solver.restore(&mut self.snapshots[self.siblings.len()], context.watch())
            {
                self.path.push(sibling.branch);
                return Err(stop.into());
            }
            return Ok(Some(sibling.branch));
        }
        Ok(None)
    }
}
