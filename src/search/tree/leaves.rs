//! The leaves of a finished tree. Further rows and tighter ranges leave their bounds valid, so the next search can start from them.

use super::Tree;
use super::queue::OpenNode;
use super::worker::Worker;
use crate::number::scale_by_power;
use crate::qp::Side;
use crate::search::context::Context;

/// A tree with more bytes of leaves keeps none.
const MOST_BYTES: usize = 64 << 20;
/// Searching below an old leaf costs about as much as making this many in a new tree, since it starts with a factorisation.
const REOPENING_COST: usize = 6;
/// After a rise of the optimum by more than this share of its distance from the relaxed one, a tree is hardly ever resumed.
const LIKELY_RISE: f64 = 0.3;

/// Nodes that hold every feasible point between them.
#[derive(Clone, Default)]
pub(super) struct Leaves {
    nodes: Vec<OpenNode>,
    bytes: usize,
    /// That of the scale of their bounds.
    objective_exponent: i64,
    /// The relaxed optimum, in that scale.
    root: f64,
    /// The least bound of the leaves before these.
    earlier_least: Option<f64>,
}

impl Leaves {
    pub fn new(objective_exponent: i64, root: f64) -> Self {
        Self { objective_exponent, root, ..Self::default() }
    }

    pub fn push(&mut self, node: OpenNode) {
        self.bytes += node.bytes();
        if self.is_complete() {
            self.nodes.push(node);
        } else {
            self.nodes = Vec::new();
        }
    }

    pub fn append(&mut self, other: &mut Self) {
        self.bytes += std::mem::take(&mut other.bytes);
        self.nodes.append(&mut other.nodes);
    }

    /// The bound worth proving for a leaf, so that it stays closed when this `cutoff` rises.
    pub fn lasting_bound(&self, cutoff: f64) -> f64 {
        cutoff + LIKELY_RISE * (cutoff - self.root).abs()
    }

    pub fn is_complete(&self) -> bool {
        self.bytes <= MOST_BYTES
    }

    /// Makes room for so many inactive constraints at index `at`.
    pub fn insert_constraints(&mut self, at: usize, count: usize) {
        for OpenNode { path, basis, .. } in &mut self.nodes {
            path.iter_mut()
                .filter(|branch| branch.constraint as usize >= at)
                .for_each(|branch| branch.constraint += count as u32);
            if at <= basis.len() {
                basis.splice(at..at, std::iter::repeat_n(Side::Inactive, count));
            }
        }
    }

    /// Restates the bounds in the scale of this exponent.
    fn rescale(&mut self, objective_exponent: i64) {
        let shift = std::mem::replace(&mut self.objective_exponent, objective_exponent) - objective_exponent;
        if shift != 0 {
            self.root = scale_by_power(self.root, shift);
            self.earlier_least = self.earlier_least.map(|least| scale_by_power(least, shift));
            for OpenNode { info, .. } in &mut self.nodes {
                // Only an overflow or an underflow rounds.
                info.bound = scale_by_power(info.bound, shift).next_down();
            }
        }
    }

    fn least(&self) -> f64 {
        self.nodes.iter().map(|node| node.info.bound).fold(f64::INFINITY, f64::min)
    }

    /// Whether few would be opened again, if the optimum rises by as much as the relaxed one, which is now `root`. Without
    /// a point to go by, it may also rise as it did last time.
    fn are_worth_resuming(&self, root: f64, cutoff: f64) -> bool {
        let (least, bounds) = (self.least(), || self.nodes.iter().map(|node| node.info.bound));
        let last_rise =
            self.earlier_least.filter(|_| cutoff.is_infinite()).map_or(0.0, |earlier| least - earlier);
        let expected = (least + last_rise.max(root - self.root)).min(cutoff);
        REOPENING_COST * bounds().filter(|bound| *bound <= expected).count()
            <= self.nodes.len() + REOPENING_COST
    }
}

impl Worker {
    /// Replaces the root of a new tree by the leaves of the `last`, if that should be faster, and says whether it did.
    pub(super) fn resume_from(&mut self, mut last: Leaves, tree: &Tree, context: Context) -> bool {
        let cutoff = self.cutoff(tree, context);
        last.rescale(tree.data.objective_exponent);
        tree.nodes.with(context.watch, |nodes| {
            nodes.leaves.iter_mut().for_each(|new| new.earlier_least = Some(last.least()))
        });
        if self.leaves.as_ref().is_none_or(|own| !last.are_worth_resuming(own.root, cutoff)) {
            return false;
        }
        context.watch.log(|| "The search resumes from the leaves of the last tree.".into());
        self.sensitivity = None;
        tree.nodes.with(context.watch, |nodes| {
            nodes.queue.pop();
            for mut node in last.nodes {
                node.info.estimate = node.info.bound;
                match (self.try_close(node.info.bound, cutoff), &mut nodes.leaves) {
                    (true, Some(leaves)) => leaves.push(node),
                    _ => nodes.queue.push(node),
                }
            }
            nodes.least_closed = nodes.least_closed.min(self.least_closed);
        });
        true
    }
}
