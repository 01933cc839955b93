//! The tree of splits, with the ranges and the proved bound of each node.

use rug::Integer;

use crate::certificate::checker::claim::Bound;
use crate::certificate::checker::text::require;
use crate::error::Result;
use crate::model::caps::check_growth;
use crate::number::Interval;

/// The most memory that the tree may take, roughly.
const MAX_TREE_BYTES: usize = u32::MAX as usize;

/// Split `s`, counted from 0, makes the nodes `2s + 1` and `2s + 2`.
struct Split {
    node: usize,
    target: usize,
    at: Integer,
}

pub(super) struct Tree {
    splits: Vec<Split>,
    /// None for a node that was split.
    bounds: Vec<Option<Bound>>,
    /// The range of each target at the visited node.
    ranges: Vec<Interval>,
    /// The increasing nodes after the root on the way to the visited one, each with the range it replaced.
    path: Vec<(usize, Interval)>,
    bytes: usize,
}

impl Tree {
    pub fn new(ranges: Vec<Interval>) -> Self {
        let (splits, bounds, path) = Default::default();
        let mut tree = Self { splits, bounds, ranges, path, bytes: 0 };
        tree.restart();
        tree
    }

    pub fn restart(&mut self) {
        self.climb_to(0);
        self.splits.clear();
        self.bounds = vec![Some(if self.ranges.iter().any(Interval::is_empty) {
            Bound::Infinite
        } else {
            Bound::Absent
        })];
        self.bytes = 0;
    }

    pub fn len(&self) -> usize {
        self.bounds.len()
    }

    pub fn add_target(&mut self) {
        self.ranges.push(Interval::FREE);
    }

    pub fn ranges(&self, target: usize) -> &Interval {
        &self.ranges[target]
    }

    fn visited(&self) -> usize {
        self.path.last().map_or(0, |(node, _)| *node)
    }

    /// Whether the visited node is known to hold no feasible point.
    pub fn is_empty(&self) -> bool {
        self.bounds[self.visited()] == Some(Bound::Infinite)
    }

    /// Moves up the path to its last node that is not after `node`.
    fn climb_to(&mut self, node: usize) {
        while let Some((left, replaced)) = self.path.pop_if(|(last, _)| *last > node) {
            self.ranges[self.splits[(left - 1) / 2].target] = replaced;
        }
    }

    /// The target that was split to make `node`, and its range there, given that at the parent.
    fn narrowed(&self, node: usize) -> (usize, Interval) {
        let Split { target, at, .. } = &self.splits[(node - 1) / 2];
        let mut ranges =
            if node % 2 == 1 { Interval::at_most(at) } else { Interval::at_least(at.clone() + 1) };
        ranges.intersect(&self.ranges[*target]);
        (*target, ranges)
    }

    /// Moves to an unsplit node, by way of the last ancestor that it shares with the visited one.
    pub fn visit(&mut self, node: usize) -> Result<()> {
        require(node < self.len(), format_args!("no split has made node {node}"))?;
        require(self.bounds[node].is_some(), format_args!("node {node} is already split"))?;
        let (mut ancestor, mut descent) = (node, Vec::new());
        self.climb_to(ancestor);
        while ancestor != self.visited() {
            descent.push(ancestor);
            ancestor = self.splits[(ancestor - 1) / 2].node;
            self.climb_to(ancestor);
        }
        for node in descent.into_iter().rev() {
            let (target, ranges) = self.narrowed(node);
            self.path.push((node, std::mem::replace(&mut self.ranges[target], ranges)));
        }
        Ok(())
    }

    fn spend(&mut self, bits: usize) -> Result<()> {
        check_growth("bytes for the proof's tree", self.bytes, 128 + bits / 8, MAX_TREE_BYTES)?;
        self.bytes += 128 + bits / 8;
        Ok(())
    }

    /// Splits the visited node. Its children inherit its bound.
    pub fn split(&mut self, target: usize, at: Integer) -> Result<()> {
        self.spend(at.capacity())?;
        let node = self.visited();
        self.splits.push(Split { node, target, at });
        let inherited = self.bounds[node].take();
        for child in self.len()..self.len() + 2 {
            self.bounds.push(if self.narrowed(child).1.is_empty() {
                Some(Bound::Infinite)
            } else {
                inherited.clone()
            });
        }
        Ok(())
    }

    /// Gives the visited node `bound`, unless it has a better one.
    pub fn raise(&mut self, bound: Bound) -> Result<()> {
        if let Bound::Finite(value) = &bound {
            self.spend(value.numer().capacity() + value.denom().capacity())?;
        }
        let node = self.visited();
        self.bounds[node] = self.bounds[node].take().max(Some(bound));
        Ok(())
    }

    /// The unsplit node with the least bound. Together the unsplit nodes hold every feasible point.
    pub fn weakest_leaf(&self) -> (usize, Bound) {
        let leaves = self.bounds.iter().enumerate().filter_map(|(node, bound)| Some((node, bound.as_ref()?)));
        leaves
            .min_by_key(|(_, bound)| *bound)
            .map_or((0, Bound::Absent), |(node, bound)| (node, bound.clone()))
    }
}
