//! Best-first search over the cells, which the threads share.

use std::sync::Mutex;

use rug::Rational;

use super::cell::Cell;
use super::relaxation::{Concave, Relaxation};
use crate::model::Status;
use crate::search::{BestFirst, Goal, Search, SearchResult};
use crate::watch::{Stop, lock};

/// The core gets this share of the last error of the secants as its gap, since a better bound would be lost in that error.
const GAP_PER_ERROR: (u32, u32) = (1, 2);

pub(super) struct State {
    open: BestFirst<Cell>,
    least_closed: Option<Rational>,
    /// Whether a cell was left whose points may or may not reach the user's cutoff, and are within the gap of it.
    is_cutoff_in_doubt: bool,
    /// A limit, or a ray of some cell.
    early_end: Option<SearchResult>,
}

impl From<Cell> for State {
    fn from(root: Cell) -> Self {
        Self { open: BestFirst::new(root), least_closed: None, is_cutoff_in_doubt: false, early_end: None }
    }
}

impl State {
    fn close(&mut self, bound: Rational) {
        self.least_closed = self.least_closed.take().into_iter().chain([bound]).min();
    }

    /// A bound on every point but the best. The outer none says that there is no other, the inner that nothing is known.
    fn bound(&self) -> Option<Option<Rational>> {
        let open = self.open.least_bound().into_iter();
        open.chain(Some(&self.least_closed).filter(|least| least.is_some())).min().cloned()
    }
}

/// What a solve makes of a cell.
#[derive(Default)]
struct Outcome {
    open: Vec<Cell>,
    /// A bound on the points that are in none of those.
    closed: Option<Rational>,
    early_end: Option<SearchResult>,
}

pub(super) struct CellSearch<'a> {
    pub concave: &'a [Concave],
    /// The user's, with the gaps that this search keeps.
    pub goal: Goal,
    pub state: Mutex<State>,
}

impl CellSearch<'_> {
    pub fn run(self, relaxation: &Relaxation, search: Search) -> SearchResult {
        let Search { incumbent, proof, strategy, threads, start, .. } = search;
        search.watch.in_parallel(threads, |watch| {
            let search = Search {
                watch,
                incumbent,
                proof,
                strategy,
                threads,
                start,
                last_point: None,
                tolerance: None,
            };
            self.work(&mut relaxation.fresh(), search);
        });
        search.watch.poll();
        let (state, best) = (&mut *lock(&self.state), incumbent.best());
        let value = best.as_ref().map(|(value, _)| Some(value.clone()));
        let bound = state.bound().into_iter().chain(value.clone()).min().flatten();
        let halt = search.watch.halted.get().map(|stop| SearchResult::empty((*stop).into()));
        let (status, bound) = match (state.early_end.take().or(halt), &self.goal.cutoff) {
            (Some(end), _) if end.ray.is_some() => return SearchResult { best, ..end },
            (Some(end), _) => (end.status, bound),
            _ if value.as_ref() == Some(&bound) => (Status::Optimal, bound),
            _ if best.is_some() || state.is_cutoff_in_doubt => (Status::GapLimit, bound),
            (_, Some(cutoff)) => (Status::Cutoff, Some(cutoff.clone())),
            (_, None) => (Status::Infeasible, None),
        };
        SearchResult { status, best, bound, ray: None }
    }

    fn work(&self, relaxation: &mut Relaxation, search: Search) {
        while let Some((cell, bytes)) = self.next_cell(search) {
            let taken = cell.bound.clone();
            let outcome = search.watch.allow(bytes).and_then(|()| self.visit(&cell, relaxation, search));
            let Outcome { open, closed, early_end } = outcome.unwrap_or_else(|stop| Outcome {
                open: vec![cell],
                early_end: Some(SearchResult::empty(stop.into())),
                closed: None,
            });
            let mut state = search.watch.lock(&self.state);
            state.open.finish(&taken);
            open.into_iter().for_each(|cell| state.open.push(cell));
            closed.into_iter().for_each(|bound| state.close(bound));
            state.early_end = state.early_end.take().or(early_end);
            state.bound().flatten().into_iter().for_each(|bound| search.incumbent.raise_bound(bound));
        }
    }

    /// Waits for a cell, and also returns the bytes of those left. None once all are closed or the search is to end.
    fn next_cell(&self, Search { watch, .. }: Search) -> Option<(Cell, usize)> {
        loop {
            let mut state = watch.lock(&self.state);
            if state.early_end.is_some() || watch.halted.get().is_some() {
                return None;
            } else if let Some(cell) = state.open.take() {
                let bytes = cell.bytes() * state.open.count_waiting();
                return Some((cell, bytes));
            } else if state.open.least_bound().is_none() {
                return None;
            }
            drop(state);
            watch.wait();
        }
    }

    /// What a point must cost less than, given the best so far.
    fn value_to_beat(&self, search: Search) -> Option<Rational> {
        search.incumbent.best_value().map(|value| self.goal.less_gap(&value))
    }

    fn visit(&self, cell: &Cell, relaxation: &mut Relaxation, search: Search) -> Result<Outcome, Stop> {
        let closed = |bound: Option<Rational>| Ok(Outcome { closed: bound, ..Outcome::default() });
        let to_beat = self.value_to_beat(search);
        if to_beat.is_some() && cell.bound >= to_beat {
            return closed(cell.bound.clone());
        }
        let goal =
            Goal { cutoff: to_beat.into_iter().chain(self.goal.cutoff.clone()).min(), ..Goal::default() };
        let goal = Goal { absolute_gap: cell.error.clone() * Rational::from(GAP_PER_ERROR), ..goal };
        let start = search.start.filter(|_| cell.bound.is_none());
        let answer = relaxation.solve(cell, goal, Search { start, ..search })?;
        let (mut values, mut errors) = (Vec::new(), Vec::new());
        if let Some((value, point)) = &answer.best {
            values = self.concave.iter().map(|direction| direction.value(point)).collect();
            errors = cell.errors(self.concave, &values);
            search.incumbent.offer(&(errors.iter().sum::<Rational>() + value), || Ok(point.clone()))?;
        }
        let cell = Cell {
            bound: answer.bound.clone().max(cell.bound.clone()),
            ends: cell.ends.clone(),
            error: errors.iter().sum(),
        };
        match answer.status {
            Status::Optimal | Status::GapLimit => {}
            Status::Infeasible => return closed(None),
            Status::Cutoff => return closed(cell.bound),
            _ => return Ok(Outcome { open: vec![cell], closed: None, early_end: Some(answer) }),
        }
        let (bound, to_beat) =
            (answer.bound.expect("a finished solve has a bound"), self.value_to_beat(search));
        if to_beat.is_some() && cell.bound >= to_beat {
            return closed(cell.bound);
        }
        let Some(k) = (0..errors.len()).max_by_key(|&k| &errors[k]).filter(|&k| errors[k].is_positive())
        else {
            // The secants are exact at the point, so only the gap of this solve can have left the cell open.
            let is_solved = answer.status == Status::Optimal;
            return if is_solved {
                closed(cell.bound)
            } else {
                Ok(Outcome { open: vec![cell], ..Outcome::default() })
            };
        };
        // Splitting need never reach an optimum that is the cutoff itself.
        if let (None, Some(cutoff)) = (&to_beat, &self.goal.cutoff)
            && answer.status == Status::Optimal
            && cell.error <= cutoff - self.goal.less_gap(cutoff)
        {
            search.watch.lock(&self.state).is_cutoff_in_doubt = true;
            return closed(cell.bound);
        }
        // A point costs at least the bound plus the error of any one secant.
        let room = to_beat.as_ref().map(|to_beat| Rational::from(to_beat - &bound));
        let open = cell.split((k, &self.concave[k]), &values[k], room).into();
        Ok(Outcome { open, closed: to_beat, early_end: None })
    }
}
