//! The incumbent, the level that a better point must reach, and the proved bound. All threads share it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

use rug::{Integer, Rational};

use super::referee::Level;
use crate::number::RatVec;
use crate::qp::Miqp;
use crate::watch::{Stop, Watch, lock};

/// The values `origin + k * step` for integers `k`, which include those of all mixed-integer points.
#[derive(Clone)]
pub(super) struct Grid {
    origin: Rational,
    step: Rational,
}

impl Grid {
    /// The grid of an objective that is not constant and has integer variables only. A `fine` grid
    /// is the one a proof checker knows; the other also uses that `x^2 - x` is even.
    pub fn of(problem: &Miqp, fine: bool) -> Option<Self> {
        let objective = &problem.qp.objective;
        let mut twice = Integer::new();
        for (j, (row, cost)) in objective.hessian.iter().zip(&objective.linear).enumerate() {
            let is_absent = row.is_empty() && cost.is_zero();
            if !problem.integer[j] && !is_absent {
                return None;
            }
            let mut at_one = Integer::from(cost << 1);
            for (k, value) in row {
                if *k == j && fine {
                    twice.gcd_mut(value);
                } else if *k >= j && twice != 1 && twice != 2 {
                    twice.gcd_mut(&Integer::from(value << 1));
                }
                if *k == j && !fine {
                    at_one += value;
                }
            }
            twice.gcd_mut(&at_one);
        }
        let step = Rational::from((twice, 2)) * &objective.unit;
        step.is_positive().then(|| Self { origin: objective.constant.clone(), step })
    }

    fn round(&self, value: &Rational, round: fn(Rational) -> Rational) -> Rational {
        round(Rational::from(value - &self.origin) / &self.step) * &self.step + &self.origin
    }
}

/// What the caller wants, as a minimisation.
#[derive(Clone, Default)]
pub(super) struct Goal {
    pub cutoff: Option<Rational>,
    pub relative_gap: Rational,
    pub absolute_gap: Rational,
    /// Whether the objective was replaced by zero.
    pub ignores_objective: bool,
    /// Whether any one point will do.
    pub first_point: bool,
    /// Whether each better point must be made exact at once and kept for a callback.
    pub reports_points: bool,
}

#[derive(Default)]
pub(super) struct Standing {
    pub incumbent: Option<(Rational, Vec<Rational>)>,
    /// Every point outside the closed nodes costs at least this.
    open_bound: Option<Rational>,
    /// The least bound of a closed node, which is below the incumbent only if a gap is allowed.
    least_closed: Option<Rational>,
    level: Option<Level>,
    grid: Option<Grid>,
    pub unreported: Vec<(Rational, Vec<Rational>)>,
}

impl Standing {
    fn lower_level(&mut self, mut level: Level) {
        if let Some(grid) = &self.grid {
            let value = match level.inclusive {
                true => grid.round(&level.value, Rational::floor),
                false => grid.round(&level.value, Rational::ceil) - &grid.step,
            };
            level = Level { value, inclusive: true };
        }
        if self.level.as_ref().is_none_or(|old| (&level.value, level.inclusive) < (&old.value, old.inclusive))
        {
            self.level = Some(level);
        }
    }

    fn excludes(&self, bound: &Rational) -> bool {
        self.level
            .as_ref()
            .is_some_and(|level| *bound > level.value || (*bound == level.value && !level.inclusive))
    }

    fn note_closed(&mut self, bound: &Rational) {
        if self.least_closed.as_ref().is_none_or(|least| bound < least) {
            self.least_closed = Some(bound.clone());
        }
    }

    /// The proved bound on the optimum; `finished` says that no node is open.
    pub fn bound(&self, finished: bool) -> Option<Rational> {
        let open = if finished { None } else { Some(self.open_bound.as_ref()?) };
        let nodes = open.into_iter().chain(&self.least_closed).min();
        let nodes = nodes.map(|bound| {
            self.grid.as_ref().map_or_else(|| bound.clone(), |g| g.round(bound, Rational::ceil))
        });
        nodes.into_iter().chain(self.incumbent.as_ref().map(|(value, _)| value.clone())).min()
    }
}

pub(super) struct Keeper {
    pub goal: Goal,
    standing: Mutex<Standing>,
    version: AtomicU64,
}

impl Keeper {
    pub fn new(goal: Goal) -> Self {
        let level = goal.cutoff.clone().map(|value| Level { value, inclusive: true });
        let standing = Mutex::new(Standing { level, ..Standing::default() });
        Self { goal, standing, version: AtomicU64::new(1) }
    }

    pub fn standing(&self) -> MutexGuard<'_, Standing> {
        lock(&self.standing)
    }

    /// Changes whenever the level or the unreported news do.
    pub fn version(&self) -> u64 {
        self.version.load(Relaxed)
    }

    pub fn set_grid(&self, grid: Option<Grid>) {
        let mut standing = self.standing();
        standing.grid = grid;
        if let Some(level) = standing.level.take() {
            standing.lower_level(level);
        }
        self.version.fetch_add(1, Relaxed);
    }

    pub fn level(&self) -> Option<Level> {
        self.standing().level.clone()
    }

    pub fn incumbent_value(&self) -> Option<Rational> {
        self.standing().incumbent.as_ref().map(|(value, _)| value.clone())
    }

    /// Closes a node with this bound if it holds nothing within the level.
    pub fn closes(&self, bound: &Rational) -> bool {
        let mut standing = self.standing();
        let excluded = standing.excludes(bound);
        if excluded {
            standing.note_closed(bound);
        }
        excluded
    }

    /// Records that nodes were closed for being outside the level, with no bounds of their own.
    pub fn close_at_level(&self) {
        let mut standing = self.standing();
        if let Some(Level { value, .. }) = standing.level.clone() {
            let step = standing.grid.as_ref().map_or_else(Rational::new, |grid| grid.step.clone());
            standing.note_closed(&(value + step));
        }
    }

    /// Records a bound on all open nodes.
    pub fn raise_bound(&self, bound: Rational) {
        let mut standing = self.standing();
        standing.open_bound = standing.open_bound.take().max(Some(bound));
    }

    /// Forgets the bounds, whose proof was discarded.
    pub fn forget_bounds(&self) {
        let mut standing = self.standing();
        (standing.open_bound, standing.least_closed) = (None, None);
    }

    /// What a point must cost less than to be worth finding, given one of this value.
    fn less_gap(&self, value: &Rational) -> Rational {
        value - (value.clone().abs() * &self.goal.relative_gap).max(self.goal.absolute_gap.clone())
    }

    /// Whether a point of this value should replace the incumbent. With a relative gap above 1 a lower
    /// value can leave a smaller gap, which the nodes already closed would not keep.
    fn accepts(&self, standing: &Standing, value: &Rational) -> bool {
        let keeps_gap = |best| self.goal.relative_gap <= 1 || self.less_gap(value) <= self.less_gap(best);
        self.goal.cutoff.as_ref().is_none_or(|cutoff| value <= cutoff)
            && standing.incumbent.as_ref().is_none_or(|(best, _)| value < best && keeps_gap(best))
    }

    /// Takes a feasible mixed-integer point, which is only computed if its value is an improvement.
    /// Reducing long fractions takes time, so it is done here, where a limit can still end it.
    pub fn offer(&self, value: &Rational, point: impl FnOnce() -> RatVec, watch: &Watch) -> Result<(), Stop> {
        if !self.accepts(&self.standing(), value) {
            return Ok(());
        }
        let point = point().reduce(watch)?;
        let mut standing = self.standing();
        if !self.accepts(&standing, value) {
            return Ok(());
        }
        standing.unreported.extend(self.goal.reports_points.then(|| (value.clone(), point.clone())));
        standing.incumbent = Some((value.clone(), point));
        standing.lower_level(Level { value: self.less_gap(value), inclusive: false });
        self.version.fetch_add(1, Relaxed);
        if self.goal.first_point { Err(Stop::Satisfied) } else { Ok(()) }
    }
}
