//! The open nodes of a best-first search that threads share.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Past this many bytes of open nodes, threads finish their subtrees depth first.
const MOST_BYTES: usize = 48 << 20;

/// That size, or less under a memory limit.
pub(super) fn most_open_bytes(memory_limit: Option<usize>) -> usize {
    memory_limit.map_or(MOST_BYTES, |limit| MOST_BYTES.min(limit / 2))
}

pub(crate) trait Bounded {
    /// Any two must compare, so a float is never NaN.
    type Bound: Clone + PartialOrd;

    fn bound(&self) -> &Self::Bound;
}

/// The least bound is the greatest, which the heap gives out first.
struct ByBound<N>(N);

impl<N: Bounded> Ord for ByBound<N> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.bound().partial_cmp(self.0.bound()).expect("bounds compare")
    }
}

impl<N: Bounded> PartialOrd for ByBound<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<N: Bounded> PartialEq for ByBound<N> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<N: Bounded> Eq for ByBound<N> {}

pub(crate) struct BestFirst<N: Bounded> {
    waiting: BinaryHeap<ByBound<N>>,
    /// The bounds of the nodes that threads have taken.
    taken: Vec<N::Bound>,
}

impl<N: Bounded> BestFirst<N> {
    pub fn new(root: N) -> Self {
        Self { waiting: [ByBound(root)].into(), taken: Vec::new() }
    }

    pub fn push(&mut self, node: N) {
        self.waiting.push(ByBound(node));
    }

    /// The waiting node of least bound. It counts as open until `finish`.
    pub fn take(&mut self) -> Option<N> {
        let ByBound(node) = self.waiting.pop()?;
        self.taken.push(node.bound().clone());
        Some(node)
    }

    /// Forgets a node that was taken with this bound. What is left of it must be back by the time that the lock is released.
    pub fn finish(&mut self, taken: &N::Bound) {
        let at = self.taken.iter().position(|bound| bound == taken).expect("it was taken");
        self.taken.swap_remove(at);
    }

    pub fn count_waiting(&self) -> usize {
        self.waiting.len()
    }

    /// The least bound of a node that waits or has been taken. None once all are finished.
    pub fn least_bound(&self) -> Option<&N::Bound> {
        let bounds = self.waiting.peek().map(|node| node.0.bound()).into_iter().chain(&self.taken);
        bounds.reduce(|least, bound| if bound < least { bound } else { least })
    }
}
