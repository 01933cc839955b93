//! Best-first search over nodes that are whole solves. The threads share them.

use std::sync::Mutex;

use rug::Rational;

use crate::error::{Error, Result};
use crate::model::Status;
use crate::search::{BestFirst, Bounded, Search, SearchResult};
use crate::watch::lock;

/// Where the optimum may never be reached, this is the relative gap unless the user gives one.
pub(super) const DEFAULT_GAP: (u32, u32) = (1, 1_000_000_000);

/// How one kind of node is solved and split.
pub(super) trait Branching: Sync {
    /// Its bound is proved, and none before the first solve.
    type Node: Bounded<Bound = Option<Rational>> + Send;
    /// What one thread keeps between nodes.
    type Worker;

    fn worker(&self) -> Self::Worker;

    fn bytes(node: &Self::Node) -> usize;

    /// Offers the points that it finds to the store of `search`.
    fn visit(
        &self,
        node: &Self::Node,
        worker: &mut Self::Worker,
        search: Search,
    ) -> Result<Outcome<Self::Node>>;
}

/// What a visit makes of a node.
pub(super) struct Outcome<N> {
    pub open: Vec<N>,
    /// A bound on the points that are in none of those.
    pub closed: Option<Rational>,
    /// Whether those points may or may not reach the user's cutoff, and are within the gap of it.
    pub is_cutoff_in_doubt: bool,
    /// A limit, or that the problem is unbounded.
    pub early_end: Option<SearchResult>,
}

impl<N> Outcome<N> {
    pub fn open(open: Vec<N>) -> Self {
        Self { open, closed: None, is_cutoff_in_doubt: false, early_end: None }
    }

    /// With no bound if the node has no point.
    pub fn closed(bound: Option<Rational>) -> Self {
        Self { closed: bound, ..Self::open(Vec::new()) }
    }
}

struct State<N: Bounded> {
    open: BestFirst<N>,
    least_closed: Option<Rational>,
    is_cutoff_in_doubt: bool,
    early_end: Option<Result<SearchResult>>,
}

impl<N: Bounded<Bound = Option<Rational>>> State<N> {
    /// A bound on every point but the best. The outer none says that there is no other, the inner that nothing is known.
    fn bound(&self) -> Option<Option<Rational>> {
        let open = self.open.least_bound().into_iter();
        open.chain(Some(&self.least_closed).filter(|least| least.is_some())).min().cloned()
    }
}

/// The answer of a search that has found no point.
pub(super) fn without_point(search: Search) -> SearchResult {
    let cutoff = search.incumbent.goal.cutoff.clone();
    let status = if cutoff.is_some() { Status::Cutoff } else { Status::Infeasible };
    SearchResult { bound: cutoff, ..SearchResult::empty(status) }
}

/// Searches below `root` on so many `threads`. Each visit gets those of `search`.
pub(super) fn minimise<B: Branching>(
    branching: &B,
    root: B::Node,
    threads: usize,
    search: Search,
) -> Result<SearchResult> {
    let state =
        State { open: BestFirst::new(root), least_closed: None, is_cutoff_in_doubt: false, early_end: None };
    let (state, Search { incumbent, proof, strategy, methods, threads: inner, start, .. }) =
        (Mutex::new(state), search);
    search.watch.in_parallel(threads, |watch| {
        let search = Search {
            watch,
            incumbent,
            proof,
            strategy,
            methods,
            threads: inner,
            start,
            last_point: None,
            tolerance: None,
        };
        work(branching, &state, search);
    });
    search.watch.poll();
    let (state, best) = (&mut *lock(&state), incumbent.best());
    let value = best.as_ref().map(|(value, _)| Some(value.clone()));
    let bound = state.bound().into_iter().chain(value.clone()).min().flatten();
    let halt = search.watch.halted.get().map(|stop| SearchResult::empty((*stop).into()));
    let status = match state.early_end.take().transpose()?.or(halt) {
        Some(end) if end.status == Status::Unbounded => {
            return Ok(SearchResult { best: end.best.or(best), ..end });
        }
        Some(end) => end.status,
        None if value.as_ref() == Some(&bound) => Status::Optimal,
        None if best.is_some() || state.is_cutoff_in_doubt => Status::GapLimit,
        None => return Ok(without_point(search)),
    };
    Ok(SearchResult { status, best, bound, ray: None })
}

fn work<B: Branching>(branching: &B, state: &Mutex<State<B::Node>>, search: Search) {
    let mut worker = branching.worker();
    while let Some((node, waiting)) = next_node(state, search) {
        let (taken, room) = (node.bound().clone(), search.watch.allow(B::bytes(&node) * waiting));
        let visit = room.map_err(Error::from).and_then(|()| branching.visit(&node, &mut worker, search));
        let (outcome, end) = match visit {
            Ok(mut outcome) => {
                let end = outcome.early_end.take().map(Ok);
                (outcome, end)
            }
            Err(Error::Stopped(status)) => (Outcome::open(vec![node]), Some(Ok(SearchResult::empty(status)))),
            Err(error) => (Outcome::open(vec![node]), Some(Err(error))),
        };
        let mut state = search.watch.lock(state);
        state.open.finish(&taken);
        outcome.open.into_iter().for_each(|node| state.open.push(node));
        state.least_closed = state.least_closed.take().into_iter().chain(outcome.closed).min();
        state.is_cutoff_in_doubt |= outcome.is_cutoff_in_doubt;
        state.early_end = state.early_end.take().or(end);
        state.bound().flatten().into_iter().for_each(|bound| search.incumbent.raise_bound(bound));
    }
}

/// Waits for a node, and also returns how many are left. None once all are closed or the search is to end.
fn next_node<N: Bounded>(state: &Mutex<State<N>>, Search { watch, .. }: Search) -> Option<(N, usize)> {
    loop {
        let mut state = watch.lock(state);
        if state.early_end.is_some() || watch.halted.get().is_some() {
            return None;
        } else if let Some(node) = state.open.take() {
            return Some((node, state.open.count_waiting()));
        } else if state.open.least_bound().is_none() {
            return None;
        }
        drop(state);
        watch.wait();
    }
}
