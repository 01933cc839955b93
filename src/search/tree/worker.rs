//! One thread's walk through the tree: depth first from a node of the queue, on one warm solver.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Tree;
use super::branching::{BranchChoice, Brancher};
use super::leaves::Leaves;
use super::queue::{Assignment, Branch, NodeInfo, OpenNode};
use super::sensitivity::Sensitivity;
use super::tolerances::margin;
use crate::number::scale_by_power;
use crate::proof::{ROOT, Step};
use crate::qp::float::{ActiveSet, Bounder, Domain, QpStatus, Snapshot};
use crate::qp::{Factorisation, Side};
use crate::search::context::{Context, SearchStatus};
use crate::watch::Stop;

/// Bytes of snapshots that one dive may hold.
const DIVE_BYTES: usize = 32 << 20;
/// Starting from another node costs a factorisation, so a dive goes on for at least this many nodes.
const LEAST_DIVE: u64 = 120;
/// After that it goes on only to nodes within this share of the gap from the best one.
const DETOUR: f64 = 0.4;
/// How often the bound that callbacks see is brought up to date.
const PUBLISH_INTERVAL: Duration = Duration::from_millis(50);

/// A worker tells the others its bounds at least every so many nodes.
const REPORT_PERIOD: u64 = 1024;
/// The age of the tentative incumbent is looked at every so many nodes.
const AGE_PERIOD: u64 = 256;
/// About what a snapshot takes for each constraint.
const SNAPSHOT_BYTES: usize = 64;

/// A dive that is this deep without a leaf is more likely endless than lucky.
fn longest_dive(integers: usize) -> usize {
    20 + 3 * integers
}

/// What becomes of a node.
pub(super) enum NodeResult {
    Closed,
    /// It has gone back to the queue, or is the tentative incumbent.
    SetAside,
    /// The branch to the first child. The node's state is saved.
    Split(Branch, Option<BranchChoice>),
    /// It stays open, and the round ends.
    Exit(SearchStatus),
}

/// What the bounds of a node show before it is solved.
enum Propagated {
    Open,
    /// Those of a branch cross.
    Crossed,
    /// Propagation leaves no point.
    Infeasible,
}

/// The other child of a node on the current path.
#[derive(Clone)]
pub(super) struct Sibling {
    info: NodeInfo,
    /// The length of the parent's path, and its place on the trail of the domain.
    depth: usize,
    mark: usize,
    branch: Branch,
    parent: Parent,
}

impl Sibling {
    /// `path` leads through its parent, whose state is in `snapshot`.
    fn open(&self, path: &[Branch], snapshot: &Snapshot) -> OpenNode {
        let path = path[..self.depth].iter().copied().chain([self.branch]).collect();
        OpenNode { info: self.info, path, basis: snapshot.basis().to_vec() }
    }
}

/// The split that made a node, for learning from its outcome.
#[derive(Clone, Copy)]
pub(super) struct Parent {
    pub choice: Option<BranchChoice>,
    pub objective: f64,
}

#[derive(Clone)]
pub(super) struct Worker {
    pub solver: ActiveSet,
    pub bounder: Bounder,
    pub brancher: Brancher,
    pub factorisation: Option<Factorisation>,
    /// Kept for as long as this worker sees every step and each rests on stated bounds alone.
    pub sensitivity: Option<Sensitivity>,
    /// The nodes that it has closed in this round, if the tree keeps them.
    pub leaves: Option<Leaves>,
    /// The bounds that the path implies, if the tree propagates them.
    pub domain: Option<Domain>,
    /// The nodes since that last led to a deduction.
    pub fruitless_propagations: u64,
    /// The assignments that it has offered in a search for runners-up.
    pub ranked: Vec<Assignment>,
    /// The last one for which it offered a short point there.
    pub last_short_point: Assignment,
    /// The last safe bound as a step of the proof, once that is needed.
    pub step: Step,
    pub path: Vec<Branch>,
    pub info: NodeInfo,
    /// The scaled cutoff, rounded up, and the version of the incumbent store it is from.
    cutoff: (f64, u64),
    pub cutoff_is_inclusive: bool,
    pub least_closed: f64,
    /// The highest objective of a feasible node so far.
    pub highest: f64,
    pub siblings: Vec<Sibling>,
    /// The parent's state for each sibling; those past the last sibling are spare.
    pub snapshots: Vec<Snapshot>,
    pub parent: Parent,
    /// Whether the solver still stands at the root.
    pub at_root: bool,
    /// The count of nodes at which the round ends.
    pub pause_at: u64,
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
            sensitivity: None,
            leaves: None,
            domain: None,
            fruitless_propagations: 0,
            ranked: Vec::new(),
            last_short_point: Vec::new(),
            step: Step::default(),
            path: Vec::new(),
            info: OpenNode::root(Vec::new()).info,
            cutoff: (f64::INFINITY, 0),
            cutoff_is_inclusive: true,
            least_closed: f64::INFINITY,
            siblings: Vec::new(),
            snapshots: Vec::new(),
            parent: Parent { choice: None, objective: f64::INFINITY },
            at_root: true,
            pause_at: 0,
            published: Instant::now(),
        }
    }

    /// A node is closed if its scaled bound is above this.
    pub fn cutoff(&mut self, tree: &Tree, context: Context) -> f64 {
        let version = context.incumbent.version();
        if self.cutoff.1 != version {
            let cutoff = context.incumbent.cutoff();
            self.cutoff_is_inclusive = cutoff.as_ref().is_none_or(|cutoff| cutoff.inclusive);
            let scale = |value| tree.data.scale_value(&context.problem.qp.objective, &value).1;
            self.cutoff = (cutoff.map_or(f64::INFINITY, |cutoff| scale(cutoff.value)), version);
        }
        self.cutoff.0.min(tree.nodes.tentative_cutoff())
    }

    /// Closes the current node if `bound` allows it, and says whether it did.
    pub fn try_close(&mut self, bound: f64, cutoff: f64) -> bool {
        let closes = bound > cutoff || bound == f64::INFINITY;
        if closes {
            self.least_closed = self.least_closed.min(bound);
        }
        closes
    }

    /// Works until the tree is empty or the round ends, and leaves no node unaccounted for.
    pub fn work(&mut self, tree: &Tree, context: Context) {
        let index = tree.nodes.join(context.watch);
        while let Some(node) = tree.nodes.next(index, self.least_closed, context.watch) {
            (self.info, self.path) = (node.info, node.path);
            let cutoff = self.cutoff(tree, context);
            if self.try_close(self.info.bound, cutoff) {
                let path = std::mem::take(&mut self.path);
                self.leaves
                    .iter_mut()
                    .zip([OpenNode { path, ..node }])
                    .for_each(|(leaves, node)| leaves.push(node));
            } else if let Some(reason) = self.dive(&node.basis, index, tree, context).transpose() {
                tree.nodes.with(context.watch, |nodes| nodes.end_round(reason));
                self.release_all(tree, context);
            }
        }
        if let Some(own) = &mut self.leaves {
            tree.nodes.with(context.watch, |nodes| nodes.leaves.iter_mut().for_each(|all| all.append(own)));
        }
    }

    /// Keeps the part of the current node that takes one more `branch`, if any, as a leaf with this `bound`.
    pub fn keep_leaf(&mut self, branch: Option<Branch>, bound: f64) {
        if let Some(leaves) = self.leaves.as_mut().filter(|_| bound < f64::INFINITY) {
            let path = self.path.iter().copied().chain(branch).collect();
            leaves.push(OpenNode {
                info: NodeInfo { bound, ..self.info },
                path,
                basis: self.solver.basis().to_vec(),
            });
        }
    }

    /// Moves the current node and the siblings to the queue.
    fn release_all(&mut self, tree: &Tree, context: Context) {
        tree.nodes.with(context.watch, |nodes| nodes.queue.push(self.open()));
        self.release_siblings(self.siblings.len(), tree, context);
    }

    pub fn open(&self) -> OpenNode {
        OpenNode { info: self.info, path: self.path.clone(), basis: self.solver.basis().to_vec() }
    }

    /// Moves the oldest siblings to the queue.
    fn release_siblings(&mut self, count: usize, tree: &Tree, context: Context) {
        tree.nodes.with(context.watch, |nodes| {
            for (sibling, snapshot) in self.siblings.drain(..count).zip(&self.snapshots) {
                nodes.queue.push(sibling.open(&self.path, snapshot));
            }
        });
        self.snapshots.rotate_left(count);
    }

    /// The range of the branch's constraint once it is applied.
    pub fn narrowed(&self, branch: Branch) -> (usize, (f64, f64)) {
        let (k, (lower, upper)) = (branch.constraint as usize, self.solver.ranges());
        let bound =
            scale_by_power((branch.at + i64::from(branch.up)) as f64, -self.solver.data().exponent[k]);
        (k, if branch.up { (lower[k].max(bound), upper[k]) } else { (lower[k], upper[k].min(bound)) })
    }

    /// The splits that led to the current node.
    pub fn splits(&self) -> impl DoubleEndedIterator<Item = &Branch> {
        self.path.iter().filter(|branch| !branch.is_implied)
    }

    /// Sets the solver up for the current path.
    fn load(&mut self, basis: &[Side], tree: &Tree, context: Context) -> Result<Propagated, Stop> {
        self.domain.iter_mut().for_each(|domain| domain.undo(0));
        if !(std::mem::take(&mut self.at_root) && self.path.is_empty()) {
            self.solver.reset_ranges();
            for at in 0..self.path.len() {
                let (k, ranges) = self.narrowed(self.path[at]);
                if ranges.0 > ranges.1 {
                    return Ok(Propagated::Crossed);
                }
                self.solver.set_ranges(k, ranges);
            }
            self.solver.resume(basis, context.watch)?;
        }
        Ok(self.propagate(0, tree))
    }

    /// Adds a branch to the path. False if its bounds cross.
    pub fn take(&mut self, branch: Branch) -> bool {
        self.path.push(branch);
        let (k, ranges) = self.narrowed(branch);
        if ranges.0 <= ranges.1 {
            self.solver.tighten(k, ranges);
        }
        ranges.0 <= ranges.1
    }

    fn descend(&mut self, branch: Branch, tree: &Tree) -> Propagated {
        // The parent's fixings by reduced costs have not been followed yet.
        let first = self.path.iter().rposition(|branch| !branch.is_implied).map_or(0, |at| at + 1);
        if self.take(branch) { self.propagate(first, tree) } else { Propagated::Crossed }
    }

    fn propagate(&mut self, first: usize, tree: &Tree) -> Propagated {
        let is_feasible = self
            .implied_branches(first, tree)
            .is_some_and(|all| all.into_iter().all(|branch| self.take(branch)));
        self.write_deductions(tree);
        if is_feasible { Propagated::Open } else { Propagated::Infeasible }
    }

    /// Searches below the current node. If that ends the round, the node and the siblings are still open.
    fn dive(
        &mut self,
        basis: &[Side],
        index: usize,
        tree: &Tree,
        context: Context,
    ) -> Result<Option<SearchStatus>, Stop> {
        self.parent = Parent { choice: None, objective: f64::INFINITY };
        let mut propagated = self.load(basis, tree, context)?;
        for visited in 1.. {
            if tree.nodes.must_exit() || context.watch.nodes.load(Relaxed) >= self.pause_at {
                return Ok(Some(SearchStatus::Paused));
            }
            self.between_nodes(visited, index, tree, context)?;
            let result = match propagated {
                Propagated::Open => self.visit(tree, context)?,
                Propagated::Crossed => self.solve_exactly(QpStatus::Failed, tree, context)?,
                Propagated::Infeasible => {
                    self.info.bound = f64::INFINITY;
                    NodeResult::Closed
                }
            };
            if matches!(result, NodeResult::Closed) {
                self.keep_leaf(None, self.info.bound);
            }
            let branch = match result {
                NodeResult::Split(branch, choice) => Some(self.split(branch, choice, tree)),
                NodeResult::Closed | NodeResult::SetAside => self.backtrack(visited, tree, context)?,
                NodeResult::Exit(status) => return Ok(Some(status)),
            };
            let Some(branch) = branch else { break };
            propagated = self.descend(branch, tree);
            if self.siblings.len() > longest_dive(tree.integers) && !tree.nodes.is_full() {
                self.release_all(tree, context);
                break;
            }
        }
        Ok(None)
    }

    /// Counts the next node, and shares bounds and nodes with the other threads where that is due.
    fn between_nodes(
        &mut self,
        visited: u64,
        index: usize,
        tree: &Tree,
        context: Context,
    ) -> Result<(), Stop> {
        let is_due = context.watch.is_observed() && self.published.elapsed() > PUBLISH_INTERVAL;
        if is_due || visited.is_multiple_of(REPORT_PERIOD) {
            let bound =
                self.siblings.iter().fold(self.info.bound, |least, sibling| least.min(sibling.info.bound));
            tree.nodes.report(index, bound, self.least_closed, context.watch);
        }
        if is_due {
            tree.publish_bound(context);
            self.published = Instant::now();
        }
        context.count_node()?;
        if context.watch.nodes.load(Relaxed).is_multiple_of(AGE_PERIOD) {
            self.confirm_old_tentative(tree, context)?;
        }
        let bytes = SNAPSHOT_BYTES * self.solver.basis().len() * self.siblings.len();
        if !self.siblings.is_empty() && (tree.nodes.is_starved() || bytes > DIVE_BYTES) {
            self.release_siblings(1, tree, context);
            context.watch.allow(tree.nodes.with(context.watch, |nodes| nodes.queue.bytes))?;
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
    fn split(&mut self, branch: Branch, choice: Option<BranchChoice>, tree: &Tree) -> Branch {
        let [down, up] = tree
            .proof
            .as_ref()
            .map_or([ROOT; 2], |proof| proof.split(self.info.id, branch.constraint as usize, branch.at));
        let parent = Parent { choice, objective: self.solver.objective() };
        let info = |up_side: bool| NodeInfo {
            bound: self.info.bound,
            estimate: parent.objective + choice.map_or(0.0, |choice| choice.gains[usize::from(up_side)]),
            id: if up_side { up } else { down },
        };
        let other = Branch { up: !branch.up, ..branch };
        let mark = self.domain.as_ref().map_or(0, Domain::mark);
        self.siblings.push(Sibling {
            info: info(other.up),
            depth: self.path.len(),
            mark,
            branch: other,
            parent,
        });
        (self.info, self.parent) = (info(branch.up), parent);
        branch
    }

    /// Returns to the parent of the next sibling, unless the queue holds a far better node.
    fn backtrack(&mut self, visited: u64, tree: &Tree, context: Context) -> Result<Option<Branch>, Stop> {
        let cutoff = self.cutoff(tree, context);
        while let Some(last) = self.siblings.last() {
            let info = last.info;
            if self.try_close(info.bound, cutoff) {
                let sibling = self.siblings.pop().expect("there is a last sibling");
                if let Some(leaves) = &mut self.leaves {
                    leaves.push(sibling.open(&self.path, &self.snapshots[self.siblings.len()]));
                }
                continue;
            }
            if (visited >= LEAST_DIVE || tree.is_resumed) && info.estimate < cutoff && !tree.nodes.is_full() {
                let best = self
                    .siblings
                    .iter()
                    .fold(tree.nodes.best_estimate(), |best, s| best.min(s.info.estimate));
                let ceiling = if cutoff.is_finite() { cutoff } else { self.highest };
                if info.estimate > best + DETOUR * (ceiling - best) + margin(best) {
                    self.release_siblings(self.siblings.len(), tree, context);
                    break;
                }
            }
            let sibling = self.siblings.pop().expect("there is a last sibling");
            self.path.truncate(sibling.depth);
            self.domain.iter_mut().for_each(|domain| domain.undo(sibling.mark));
            (self.info, self.parent) = (sibling.info, sibling.parent);
            if let Err(stop) = self.solver.restore(&mut self.snapshots[self.siblings.len()], context.watch) {
                self.path.push(sibling.branch);
                return Err(stop);
            }
            return Ok(Some(sibling.branch));
        }
        Ok(None)
    }
}
