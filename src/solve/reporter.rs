//! Calls the user's callbacks. It stays on the thread that started the solve.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rug::Rational;

use super::disjunctions;
use super::epigraph::Epigraph;
use crate::model::{Callbacks, Problem, Progress, Requests, Steering};
use crate::search::IncumbentStore;
use crate::watch::{Limits, Observer, lock};

/// The time between two calls of the progress callback.
const INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Reporter<'a, 'b> {
    callbacks: RefCell<Callbacks<'b>>,
    store: &'a IncumbentStore,
    limits: &'a Limits,
    problem: &'a Problem,
    tolerance: &'a Rational,
    epigraph: Option<&'a Epigraph<'a>>,
    started: Instant,
    next_progress: Cell<Instant>,
    seen_version: Cell<u64>,
    steering: Arc<Steering>,
}

impl<'a, 'b> Reporter<'a, 'b> {
    /// None if there is no one to report to.
    pub fn new(
        callbacks: Callbacks<'b>,
        (problem, tolerance): (&'a Problem, &'a Rational),
        epigraph: Option<&'a Epigraph<'a>>,
        store: &'a IncumbentStore,
        limits: &'a Limits,
    ) -> Option<Self> {
        let is_wanted =
            callbacks.log.is_some() || callbacks.progress.is_some() || callbacks.incumbent.is_some();
        let started = is_wanted.then(Instant::now)?;
        let (callbacks, next_progress, seen_version) =
            (callbacks.into(), Cell::new(started + INTERVAL), Cell::new(0));
        Some(Self {
            callbacks,
            problem,
            tolerance,
            epigraph,
            store,
            limits,
            started,
            next_progress,
            seen_version,
            steering: Steering { variables: problem.num_variables(), requests: Default::default() }.into(),
        })
    }

    fn progress(&self, objective: Option<Rational>, point: Option<Vec<Rational>>) -> Progress {
        Progress {
            objective: objective.map(|value| self.problem.sense().orient(value)),
            bound: self.store.bound(false).map(|bound| self.problem.sense().orient(bound)),
            point,
            nodes: self.limits.nodes.load(Relaxed),
            seconds: self.started.elapsed().as_secs_f64(),
            steering: self.steering.clone(),
        }
    }

    /// Calls `callback`, and passes on what it asks. Says whether the solve may go on.
    fn call(&self, callback: &mut dyn FnMut(&Progress) -> bool, progress: Progress) -> bool {
        let goes_on = callback(&progress);
        let Requests { cutoffs, mut points } = std::mem::take(&mut *lock(&self.steering.requests));
        if self.problem.has_disjunctions() && !points.is_empty() {
            points = disjunctions::lifted(self.problem, &points).unwrap_or_default();
        }
        if !(cutoffs.is_empty() && points.is_empty()) {
            self.store.request(Requests {
                cutoffs: cutoffs.into_iter().map(|cutoff| self.problem.sense().orient(cutoff)).collect(),
                points,
            });
        }
        goes_on
    }
}

impl Observer for Reporter<'_, '_> {
    fn poll(&self) -> bool {
        let Callbacks { incumbent, progress, .. } = &mut *self.callbacks.borrow_mut();
        let mut goes_on = true;
        if let Some(incumbent) = incumbent
            && self.seen_version.replace(self.store.version()) != self.seen_version.get()
        {
            let mut points = self.store.take_unreported();
            points.retain_mut(|(value, point)| {
                // The 0-1 variables of disjunctions come last.
                point.truncate(self.problem.num_variables());
                let value = self.problem.sense().orient(value.clone());
                self.epigraph.is_none_or(|epigraph| epigraph.complete(&value, point))
            });
            // A repair that will be revised can have points outside the tolerance.
            points.retain(|(_, point)| {
                self.tolerance.is_zero() || self.problem.first_miss(point, self.tolerance).is_none()
            });
            goes_on = points
                .into_iter()
                .all(|(value, point)| self.call(*incumbent, self.progress(Some(value), Some(point))));
        }
        if let Some(progress) = progress
            && goes_on
            && Instant::now() >= self.next_progress.get()
        {
            goes_on = self.call(*progress, self.progress(self.store.best_value(), None));
            self.next_progress.set(Instant::now() + INTERVAL);
        }
        goes_on
    }

    fn log(&self, line: &dyn Fn() -> String) {
        if let Some(log) = &mut self.callbacks.borrow_mut().log {
            log(&line());
        }
    }
}
