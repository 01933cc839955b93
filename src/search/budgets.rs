//! The budgets that make the default strategy fixed-parameter tractable.
//!
//! Enumeration and the tree are fast in practice but guarantee nothing. So each may only do an amount of
//! work that depends on the number `p` of integer variables alone, and what it leaves goes to the Lenstra
//! recursion. A solve thus makes at most f(p) QP solves and calls of the recursion, beside a polynomial
//! number at the root.

fn power(factor: u64, base: u64, p: usize) -> u64 {
    base.saturating_pow(p as u32).saturating_mul(factor)
}

/// The nodes of enumeration on one thread, for each of the two short walks and for the complete one.
pub(super) fn enumeration_nodes(p: usize) -> u64 {
    power(1000, 4, p)
}

/// The nodes of all the trees of one search together. Then the Lenstra recursion solves the root.
pub(super) fn tree_nodes(p: usize) -> u64 {
    power(60, 3, p)
}

/// The nodes of one tree that need exact arithmetic. More show that floats are of no use, and the Lenstra
/// recursion solves the root.
pub(super) fn exact_nodes(p: usize) -> u64 {
    power(10, 2, p)
}

/// The depth at which the Lenstra recursion solves a node, so that no dive is endless.
pub(super) fn depth(p: usize) -> usize {
    40 + 8 * p + p * p
}

/// The QP solves that the Lenstra recursion may try on the root when floats struggle, at a tree's `exact`-th exact
/// node, which is a power of two. It needs some `p^2` of them to get anywhere. If floats are often wrong, and do not
/// merely meet ties, it is by far the likelier to finish.
pub(super) fn lenstra_trial(exact: u64, p: usize, are_floats_wrong: bool) -> Option<u64> {
    let solves = exact.saturating_mul(if are_floats_wrong { 16 } else { 2 });
    (exact >= 16 && solves >= 4 * (p as u64).pow(2).max(16)).then_some(solves)
}
