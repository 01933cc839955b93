//! The best point, the cutoff that a better one must pass, and the proved bound. All threads share them.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rug::{Integer, Rational};

use super::runners_up::RunnersUp;
use crate::model::Requests;
use crate::qp::Miqp;
use crate::watch::{Stop, lock};

/// Of the points that callbacks have offered since the last node, so many are kept.
const MOST_WAITING_POINTS: usize = 1000;

/// A value, and a point of the user's variables that has it.
pub(crate) type FeasiblePoint = (Rational, Vec<Rational>);

/// The values `origin + k * step` for integers `k`, which include those of all mixed-integer points.
#[derive(Clone)]
pub(super) struct ObjectiveGrid {
    origin: Rational,
    step: Rational,
}

impl ObjectiveGrid {
    /// The grid of an objective that is not constant and has integer variables only. It uses that `x^2 - x` is
    /// even, which can double the step, and that it is zero for a 0-1 variable.
    pub fn of(problem: &Miqp) -> Option<Self> {
        let objective = &problem.qp.objective;
        // Rows may make variables 0-1 that their bounds do not, and then a sum of such terms is constant.
        let (mut twice, mut may_be_constant) = (Integer::new(), true);
        for (j, (row, cost)) in objective.hessian.iter().zip(&objective.linear).enumerate() {
            let is_absent = row.is_empty() && cost.is_zero();
            if !problem.integer[j] && !is_absent {
                return None;
            }
            let mut at_one = Integer::from(cost << 1);
            for (k, value) in row {
                if (*k > j || (*k == j && !problem.is_binary(j))) && twice != 1 && twice != 2 {
                    twice.gcd_mut(&Integer::from(value << 1));
                }
                if *k == j {
                    at_one += value;
                }
            }
            twice.gcd_mut(&at_one);
            may_be_constant &= at_one.is_zero() && row.iter().all(|(k, _)| *k == j);
        }
        let step = Rational::from((twice, 2)) * &objective.unit;
        (!may_be_constant).then(|| Self { origin: objective.constant.clone(), step })
    }

    fn round(&self, value: &Rational, round: fn(Rational) -> Rational) -> Rational {
        round(Rational::from(value - &self.origin) / &self.step) * &self.step + &self.origin
    }
}

/// The objective values that are still of interest: those below `value`, and `value` itself if `inclusive`.
/// The lesser of two cutoffs is the stricter.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cutoff {
    pub value: Rational,
    pub inclusive: bool,
}

/// What the caller wants, as a minimisation.
#[derive(Clone, Default)]
pub(crate) struct Goal {
    pub cutoff: Option<Rational>,
    pub relative_gap: Rational,
    pub absolute_gap: Rational,
    /// Whether any one point will do.
    pub first_point: bool,
    /// Whether each better point must be made exact at once and kept for a callback.
    pub reports_points: bool,
    /// Whether the next best assignments are to follow, which needs the exact value of the best.
    pub will_rank: bool,
    /// Those that this search is to find itself. It then has no gap, and writes no proof.
    pub runners_up: RunnersUp,
}

impl Goal {
    /// Whether a point will do that is only near the optimum for its integer part.
    pub fn takes_short_points(&self) -> bool {
        self.has_gap() && !self.will_rank
    }

    /// Whether such a point may serve as the incumbent, at least until its leaf is solved exactly.
    pub(super) fn may_offer_short_points(&self) -> bool {
        !(self.will_rank && self.has_gap())
    }

    pub fn has_gap(&self) -> bool {
        self.relative_gap.is_positive() || self.absolute_gap.is_positive()
    }

    /// What a point must cost less than to be worth finding, given one of this value.
    pub fn less_gap(&self, value: &Rational) -> Rational {
        value - (value.clone().abs() * &self.relative_gap).max(self.absolute_gap.clone())
    }
}

#[derive(Default)]
struct Incumbent {
    best: Option<FeasiblePoint>,
    runners_up: RunnersUp,
    /// The best point of a search that was given up, or a poor early one. It may be the result, but guides nothing.
    reserve: Option<FeasiblePoint>,
    /// Every point outside the closed nodes costs at least this.
    open_bound: Option<Rational>,
    /// The least bound of a closed node, which is below the best point only if a gap is allowed.
    least_closed: Option<Rational>,
    /// The same for points that fixing by the cutoff has removed, and that need not lie on its grid.
    fixing_bound: Option<Rational>,
    /// That of the goal, or a tighter one from a callback.
    given_cutoff: Option<Rational>,
    cutoff: Option<Cutoff>,
    grid: Option<ObjectiveGrid>,
    unreported: Vec<FeasiblePoint>,
}

impl Incumbent {
    fn update_cutoff(&mut self, goal: &Goal) {
        let best = self.best.as_ref().map(|(value, _)| value);
        let to_beat = if self.runners_up.are_wanted() { self.runners_up.last_value() } else { best };
        let own = to_beat.into_iter().map(|value| Cutoff { value: goal.less_gap(value), inclusive: false });
        let given = self.given_cutoff.iter().map(|value| Cutoff { value: value.clone(), inclusive: true });
        self.cutoff = own.chain(given).min().map(|cutoff| match &self.grid {
            Some(grid) if cutoff.inclusive => {
                Cutoff { value: grid.round(&cutoff.value, Rational::floor), ..cutoff }
            }
            Some(grid) => {
                Cutoff { value: grid.round(&cutoff.value, Rational::ceil) - &grid.step, inclusive: true }
            }
            None => cutoff,
        });
    }

    fn result(&self, goal: &Goal) -> Option<&FeasiblePoint> {
        self.reserve.as_ref().filter(|(value, _)| self.accepts(value, goal)).or(self.best.as_ref())
    }

    fn least_beyond_cutoff(&self) -> Option<Rational> {
        let step = self.grid.as_ref().map_or_else(Rational::new, |grid| grid.step.clone());
        self.cutoff.as_ref().map(|cutoff| step + &cutoff.value)
    }

    fn note_closed(&mut self, bound: &Rational) {
        if self.least_closed.as_ref().is_none_or(|least| bound < least) {
            self.least_closed = Some(bound.clone());
        }
    }

    /// Whether a point of this value should replace the best. With a relative gap above 1 a lower value can
    /// allow a smaller gap, which the nodes already closed would not keep.
    fn accepts(&self, value: &Rational, goal: &Goal) -> bool {
        let keeps_gap = |best| goal.relative_gap <= 1 || goal.less_gap(value) <= goal.less_gap(best);
        self.is_within_given(value)
            && self.best.as_ref().is_none_or(|(best, _)| value < best && keeps_gap(best))
    }

    fn is_within_given(&self, value: &Rational) -> bool {
        self.given_cutoff.as_ref().is_none_or(|cutoff| value <= cutoff)
    }

    /// Takes a cutoff that is stricter than all that nodes have been closed by, so that they stay closed.
    fn tighten(&mut self, cutoff: Rational, goal: &Goal) {
        if !goal.will_rank
            && self.is_within_given(&cutoff)
            && self.best.as_ref().is_none_or(|(value, _)| cutoff < goal.less_gap(value))
        {
            (self.best, self.given_cutoff) = (None, Some(cutoff));
            self.update_cutoff(goal);
        }
    }

    fn is_of_interest(&self, value: &Rational, goal: &Goal) -> bool {
        self.accepts(value, goal) || (self.runners_up.admit(value) && self.is_within_given(value))
    }
}

pub(crate) struct IncumbentStore {
    pub goal: Goal,
    state: Mutex<Incumbent>,
    version: AtomicU64,
    is_inexact: AtomicBool,
    /// What callbacks have asked, as a minimisation, and whether there is any.
    requests: Mutex<Requests>,
    has_requests: AtomicBool,
}

impl IncumbentStore {
    pub fn new(goal: Goal) -> Self {
        let mut state = Incumbent {
            runners_up: goal.runners_up.clone(),
            given_cutoff: goal.cutoff.clone(),
            ..Incumbent::default()
        };
        state.update_cutoff(&goal);
        let (is_inexact, requests, has_requests) = Default::default();
        Self { goal, state: state.into(), version: AtomicU64::new(1), is_inexact, requests, has_requests }
    }

    /// Changes whenever the best point or the cutoff does, and costs no lock.
    pub fn version(&self) -> u64 {
        self.version.load(Relaxed)
    }

    /// The goal's cutoff, or a tighter one from a callback.
    pub fn given_cutoff(&self) -> Option<Rational> {
        lock(&self.state).given_cutoff.clone()
    }

    /// Leaves `requests` for the core, which takes them between two nodes.
    pub fn request(&self, requests: Requests) {
        let known = &mut *lock(&self.requests);
        known.cutoffs = known.cutoffs.drain(..).chain(requests.cutoffs).min().into_iter().collect();
        known.points.extend(requests.points);
        // A method on top of the core never takes them.
        known.points.drain(..known.points.len().saturating_sub(MOST_WAITING_POINTS));
        self.has_requests.store(true, Relaxed);
    }

    /// Applies the cutoff that was asked for, and returns the points.
    pub(super) fn take_requests(&self) -> Vec<Vec<Rational>> {
        if !(self.has_requests.load(Relaxed) && self.has_requests.swap(false, Relaxed)) {
            return Vec::new();
        }
        let Requests { cutoffs, points } = std::mem::take(&mut *lock(&self.requests));
        for cutoff in cutoffs {
            lock(&self.state).tighten(cutoff, &self.goal);
            self.version.fetch_add(1, Relaxed);
        }
        points
    }

    pub fn best(&self) -> Option<FeasiblePoint> {
        lock(&self.state).result(&self.goal).cloned()
    }

    pub fn best_value(&self) -> Option<Rational> {
        lock(&self.state).result(&self.goal).map(|(value, _)| value.clone())
    }

    /// The next best assignments of a finished search. None if it did not look for them to its end.
    pub fn runners_up(&self) -> Option<Vec<FeasiblePoint>> {
        lock(&self.state).runners_up.points()
    }

    pub(super) fn seeks_runners_up(&self) -> bool {
        self.goal.runners_up.are_wanted() && lock(&self.state).runners_up.are_wanted()
    }

    /// From now on only the best point counts.
    pub(super) fn give_up_runners_up(&self) {
        if self.seeks_runners_up() {
            let mut state = lock(&self.state);
            state.runners_up = RunnersUp::default();
            state.update_cutoff(&self.goal);
            self.version.fetch_add(1, Relaxed);
        }
    }

    /// The better points since the last call, if the goal is to report them.
    pub fn take_unreported(&self) -> Vec<FeasiblePoint> {
        std::mem::take(&mut lock(&self.state).unreported)
    }

    /// The proved bound on the optimum; `finished` says that no node is open.
    pub fn bound(&self, finished: bool) -> Option<Rational> {
        let Incumbent { best, open_bound, least_closed, fixing_bound, grid, .. } = &*lock(&self.state);
        let open = if finished { None } else { Some(open_bound.as_ref()?) };
        let round = |bound: &Rational| {
            grid.as_ref().map_or_else(|| bound.clone(), |g| g.round(bound, Rational::ceil))
        };
        let nodes = open.into_iter().chain(least_closed).min().map(round);
        nodes
            .into_iter()
            .chain(fixing_bound.clone())
            .chain(best.as_ref().map(|(value, _)| value.clone()))
            .min()
    }

    pub(super) fn set_grid(&self, grid: Option<ObjectiveGrid>) {
        let mut state = lock(&self.state);
        state.grid = grid;
        state.update_cutoff(&self.goal);
        self.version.fetch_add(1, Relaxed);
    }

    /// The distance between values of the objective, if they lie on a grid.
    pub(super) fn grid_step(&self) -> Option<Rational> {
        lock(&self.state).grid.as_ref().map(|grid| grid.step.clone())
    }

    /// None while every feasible point is of interest.
    pub(super) fn cutoff(&self) -> Option<Cutoff> {
        lock(&self.state).cutoff.clone()
    }

    /// Closes a node with this bound if it holds nothing within the cutoff, and says whether it did.
    pub(super) fn try_close(&self, bound: &Rational) -> bool {
        let mut state = lock(&self.state);
        let excludes =
            |cutoff: &Cutoff| *bound > cutoff.value || (*bound == cutoff.value && !cutoff.inclusive);
        let closes = state.cutoff.as_ref().is_some_and(excludes);
        if closes {
            state.note_closed(bound);
        }
        closes
    }

    /// Records that nodes were closed for being outside the cutoff, with no bounds of their own.
    pub(super) fn close_at_cutoff(&self) {
        let mut state = lock(&self.state);
        state.least_beyond_cutoff().inspect(|bound| state.note_closed(bound));
    }

    /// The same for points that are taken out of the problem.
    pub(super) fn remove_beyond_cutoff(&self) {
        let mut state = lock(&self.state);
        state.fixing_bound = state.least_beyond_cutoff().into_iter().chain(state.fixing_bound.take()).min();
    }

    /// Records a bound on all open nodes.
    pub fn raise_bound(&self, bound: Rational) {
        let mut state = lock(&self.state);
        state.open_bound = state.open_bound.take().max(Some(bound));
    }

    /// Forgets the bounds of a search that is discarded. The best point stays.
    pub(super) fn forget_bounds(&self) {
        let mut state = lock(&self.state);
        (state.open_bound, state.least_closed) = (None, None);
    }

    /// Forgets everything, before a search of another problem.
    pub fn clear(&self) {
        lock(&self.state).best = None;
        self.is_inexact.store(false, Relaxed);
        self.start_afresh();
    }

    /// Makes the next search run node for node as a first one would.
    pub(super) fn start_afresh(&self) {
        let mut state = lock(&self.state);
        let (reserve, unreported) = (state.best.take(), std::mem::take(&mut state.unreported));
        *state = Incumbent {
            reserve,
            unreported,
            given_cutoff: state.given_cutoff.take(),
            runners_up: self.goal.runners_up.clone(),
            ..Incumbent::default()
        };
        state.update_cutoff(&self.goal);
    }

    /// Takes a feasible point that is to guide nothing.
    pub fn keep_in_reserve(&self, point: FeasiblePoint) {
        let state = &mut *lock(&self.state);
        if state.result(&self.goal).is_none() && state.accepts(&point.0, &self.goal) {
            state.unreported.extend(self.goal.reports_points.then(|| point.clone()));
            state.reserve = Some(point);
        }
    }

    /// Notes that a point that is feasible only within the tolerance is on offer, so that none is known to be optimal.
    pub(super) fn admit_inexact(&self) {
        self.is_inexact.store(true, Relaxed);
    }

    pub fn is_inexact(&self) -> bool {
        self.is_inexact.load(Relaxed)
    }

    /// Takes a feasible mixed-integer point, which is only computed if its value is an improvement.
    /// Reducing long fractions takes time, so it is done here, where a limit can still end it.
    pub fn offer(
        &self,
        value: &Rational,
        point: impl FnOnce() -> Result<Vec<Rational>, Stop>,
    ) -> Result<(), Stop> {
        if !lock(&self.state).is_of_interest(value, &self.goal) {
            return Ok(());
        }
        let best = (value.clone(), point()?);
        let state = &mut *lock(&self.state);
        let has_changed = if state.accepts(value, &self.goal) {
            let is_news =
                self.goal.reports_points && state.reserve.as_ref().is_none_or(|(old, _)| value < old);
            state.unreported.extend(is_news.then(|| best.clone()));
            state.runners_up.remove(&best);
            state.best.take().map(|old| state.runners_up.insert(old, &best));
            state.best = Some(best);
            true
        } else {
            state.best.as_ref().is_some_and(|better| state.runners_up.insert(best, better))
        };
        if has_changed {
            state.update_cutoff(&self.goal);
            self.version.fetch_add(1, Relaxed);
        }
        if self.goal.first_point { Err(Stop::Satisfied) } else { Ok(()) }
    }
}
