//! Calls the user's callbacks. It stays on the thread that started the solve.

use std::cell::{Cell, RefCell};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rug::Rational;

use super::compile::oriented;
use super::keeper::Keeper;
use crate::model::{Callbacks, Progress, Sense};
use crate::watch::Stop;

const INTERVAL: Duration = Duration::from_millis(100);

/// Hides the lifetime of the callbacks from the search.
pub(super) trait Report {
    /// Whether the next `report` will show progress, so that the bound is worth bringing up to date.
    fn is_due(&self) -> bool;

    /// Delivers what is new, and halts the solve if a callback asks for that.
    fn report(&self, keeper: &Keeper);
}

pub(super) struct Reporter<'a> {
    callbacks: RefCell<Callbacks<'a>>,
    sense: Sense,
    started: Instant,
    next_progress: Cell<Instant>,
    seen_version: Cell<u64>,
}

impl<'a> Reporter<'a> {
    /// None if there is no one to report to.
    pub fn new(callbacks: Callbacks<'a>, sense: Sense, started: Instant) -> Option<Self> {
        (callbacks.log.is_some() || callbacks.progress.is_some() || callbacks.incumbent.is_some()).then(
            || Self {
                callbacks: RefCell::new(callbacks),
                sense,
                started,
                next_progress: Cell::new(started + INTERVAL),
                seen_version: Cell::new(0),
            },
        )
    }

    pub fn logs(&self) -> bool {
        self.callbacks.borrow().log.is_some()
    }

    pub fn wants_points(&self) -> bool {
        self.callbacks.borrow().incumbent.is_some()
    }

    pub fn log(&self, line: &str) {
        if let Some(log) = &mut self.callbacks.borrow_mut().log {
            log(line);
        }
    }

    fn progress(
        &self,
        keeper: &Keeper,
        objective: Option<Rational>,
        point: Option<Vec<Rational>>,
    ) -> Progress {
        let (objective, bound) =
            if keeper.goal.is_aside { (None, None) } else { (objective, keeper.standing().bound(false)) };
        Progress {
            objective: objective.map(|value| oriented(self.sense, value)),
            bound: bound.map(|bound| oriented(self.sense, bound)),
            point,
            nodes: keeper.watch.nodes.load(Relaxed),
            seconds: self.started.elapsed().as_secs_f64(),
        }
    }
}

impl Report for Reporter<'_> {
    fn is_due(&self) -> bool {
        Instant::now() >= self.next_progress.get()
    }

    fn report(&self, keeper: &Keeper) {
        let mut goes_on = true;
        if self.seen_version.replace(keeper.version()) != self.seen_version.get() {
            let mut standing = keeper.standing();
            let (messages, points) =
                (std::mem::take(&mut standing.messages), std::mem::take(&mut standing.unreported));
            drop(standing);
            messages.iter().for_each(|line| self.log(line));
            for (value, point) in points {
                if let Some(incumbent) = self.callbacks.borrow_mut().incumbent.as_mut().filter(|_| goes_on) {
                    goes_on = incumbent(&self.progress(keeper, Some(value), Some(point.to_rationals())));
                }
            }
        }
        if goes_on && self.is_due() {
            if let Some(progress) = &mut self.callbacks.borrow_mut().progress {
                goes_on = progress(&self.progress(keeper, keeper.incumbent_value(), None));
            }
            self.next_progress.set(Instant::now() + INTERVAL);
        }
        if !goes_on {
            keeper.watch.halt(Stop::Interrupt);
        }
    }
}
