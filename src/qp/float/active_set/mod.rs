//! A primal-dual active-set method for semidefinite programs, warm-started from any basis. This is its
//! state; `steps` moves it.

mod crossover;
mod methods;
mod steps;

use std::sync::Arc;

use self::methods::MethodChoice;
use super::column::Column;
use super::pricing::{Pricer, RatioTest};
use super::scaled::{FAR, Scaled};
use super::scan::Guards;
use super::tableau::{History, Tableau};
use crate::linalg::simd::LANES;
use crate::qp::{Qp, Side};
use crate::watch::{Stop, Watch};

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const VALUE_TOLERANCE: f64 = 1e-9;
/// Sides that no solve has ended at need not be kept at the price of precision, so their pivots must be above this.
const SAFE_PIVOT: f64 = 1e-4;

/// What the method believes when it stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum QpStatus {
    Optimal,
    /// The multipliers already put the optimum above the cutoff.
    Cutoff,
    /// This constraint cannot be satisfied.
    Infeasible(usize),
    /// Moving this constraint's value improves the objective for ever.
    Unbounded(usize),
    /// Out of pivots or precision.
    Failed,
}

#[derive(Clone, Default)]
struct State {
    sides: Vec<Side>,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    values: Guards,
    multipliers: Guards,
    /// The active constraints whose input may be off its bound, and the inactive ones whose input may be off zero.
    unsettled: [Vec<usize>; 2],
    objective: f64,
    /// Whether the multipliers are known to be in order, which spares a pass over them.
    is_dual_feasible: bool,
    /// Whether the outputs are for other costs or another origin than the data has.
    is_detached: bool,
    /// Whether it comes from the interior-point method, and has no basis yet.
    is_interior: bool,
    /// Whether that method found it optimal for the current bounds.
    is_converged: bool,
    /// The constraint whose new bound the last optimum violates, and whether that is the upper one.
    branched: Option<(usize, bool)>,
}

impl State {
    fn copy_from(&mut self, other: &Self) {
        self.sides.clone_from(&other.sides);
        self.inputs.clone_from(&other.inputs);
        self.outputs.clone_from(&other.outputs);
        self.lower.clone_from(&other.lower);
        self.upper.clone_from(&other.upper);
        self.values.copy_from(&other.values);
        self.multipliers.copy_from(&other.multipliers);
        (self.is_detached, self.is_interior) = (other.is_detached, other.is_interior);
        (self.is_converged, self.branched) = (other.is_converged, other.branched);
        self.unsettled.clone_from(&other.unsettled);
        (self.objective, self.is_dual_feasible) = (other.objective, other.is_dual_feasible);
    }
}

/// A state to come back to. Reusing one allocates nothing.
#[derive(Clone, Default)]
pub(crate) struct Snapshot {
    state: State,
    epoch: u64,
    height: usize,
}

impl Snapshot {
    pub fn basis(&self) -> &[Side] {
        &self.state.sides
    }
}

#[derive(Clone)]
pub(crate) struct ActiveSet {
    data: Arc<Scaled>,
    state: State,
    tableau: Tableau,
    history: History,
    /// The epoch of the last snapshot that was saved or restored.
    saved_epoch: u64,
    choice: MethodChoice,
    column: Column,
    other_column: Column,
    pricer: Pricer,
    ratio_test: RatioTest,
    /// Estimates of how far the other outputs move when one is repaired by one unit, squared.
    weights: Vec<f64>,
    value_tolerance: f64,
    multiplier_tolerance: f64,
    /// Whether guards were widened in this solve, so that the objective is not tracked.
    perturbed: bool,
    stalled_steps: usize,
    steps_left: usize,
    /// The tableau's cost at which pivots give up.
    cost_limit: usize,
    /// Entries touched since the watch was last asked.
    unwatched_work: usize,
    noise: u64,
}

fn multiplier_tolerance(data: &Scaled) -> f64 {
    1e-9 + 1e-12 * data.cost.iter().map(|c| c.abs()).sum::<f64>() / data.variables.max(1) as f64
}

impl ActiveSet {
    /// A solver with the bounds of `data`. It needs a `start`.
    pub fn new(data: Arc<Scaled>) -> Self {
        let size = data.constraints().next_multiple_of(LANES);
        let guards = Guards::free(size);
        let state = State {
            inputs: vec![0.0; size],
            outputs: vec![0.0; size],
            lower: data.lower.clone(),
            upper: data.upper.clone(),
            values: guards.clone(),
            multipliers: guards,
            ..State::default()
        };
        Self {
            tableau: Tableau::new(&data),
            history: History::default(),
            saved_epoch: u64::MAX,
            value_tolerance: VALUE_TOLERANCE,
            multiplier_tolerance: multiplier_tolerance(&data),
            data,
            state,
            choice: MethodChoice::default(),
            column: Column::dense(size),
            other_column: Column::dense(size),
            pricer: Pricer::default(),
            ratio_test: RatioTest::default(),
            weights: vec![1.0; size],
            perturbed: false,
            stalled_steps: 0,
            steps_left: 0,
            unwatched_work: 0,
            noise: 1,
            cost_limit: usize::MAX,
        }
    }

    /// Takes costs and bounds from `qp`, which has the same matrices. Only a `start` may follow.
    pub fn reload(&mut self, qp: &Qp) {
        Arc::make_mut(&mut self.data).reload(qp);
        self.multiplier_tolerance = multiplier_tolerance(&self.data);
        self.choice.reload(&self.data);
        self.reset_ranges();
    }

    pub fn data(&self) -> &Scaled {
        &self.data
    }

    pub fn shared_data(&self) -> Arc<Scaled> {
        self.data.clone()
    }

    pub fn basis(&self) -> &[Side] {
        &self.state.sides
    }

    pub fn ranges(&self) -> (&[f64], &[f64]) {
        (&self.state.lower, &self.state.upper)
    }

    pub fn objective(&self) -> f64 {
        self.state.objective
    }

    fn is_active(&self, k: usize) -> bool {
        self.state.sides[k] != Side::Inactive
    }

    pub fn value(&self, k: usize) -> f64 {
        if self.is_active(k) { self.state.inputs[k] } else { self.state.outputs[k] }
    }

    pub fn multiplier(&self, k: usize) -> f64 {
        if self.is_active(k) { self.state.outputs[k] } else { -self.state.inputs[k] }
    }

    /// After `Infeasible(culprit)`, the Farkas multiplier of constraint `k`.
    pub fn farkas_multiplier(&self, culprit: usize, k: usize) -> f64 {
        if self.state.is_interior {
            return self.multiplier(k);
        }
        let sign = if self.value(culprit) < self.state.lower[culprit] { 1.0 } else { -1.0 };
        match (k == culprit, self.is_active(k)) {
            (true, _) => sign,
            (false, true) => -sign * self.column[k],
            (false, false) => 0.0,
        }
    }

    /// The inverse of the Hessian of the optimal value in some inactive `constraints`, for as long as the basis stays.
    pub fn inverse_reduced_hessian(&mut self, constraints: &[usize]) -> Vec<Vec<f64>> {
        let row = |&k: &usize| {
            self.tableau.column(&self.data, k, &mut self.column);
            constraints.iter().map(|&j| -self.column[j]).collect()
        };
        constraints.iter().map(row).collect()
    }

    /// The rates at which an inactive variable follows the active rows, by constraint: its row of the tableau.
    pub fn row_weights(&mut self, variable: usize) -> Vec<(usize, f64)> {
        self.tableau.column(&self.data, variable, &mut self.column);
        let rows = (self.data.variables..self.data.constraints()).filter(|&k| self.is_active(k));
        rows.map(|k| (k, self.column[k])).filter(|(_, rate)| rate.abs() > VALUE_TOLERANCE).collect()
    }

    /// Replaces the bounds of a constraint. Only a `start` may follow.
    pub fn set_ranges(&mut self, k: usize, (lower, upper): (f64, f64)) {
        (self.state.lower[k], self.state.upper[k], self.state.is_converged) = (lower, upper, false);
    }

    /// Goes back to the bounds of the data. Only a `start` may follow.
    pub fn reset_ranges(&mut self) {
        (self.state.is_converged, self.state.branched) = (false, None);
        self.state.lower.clone_from(&self.data.lower);
        self.state.upper.clone_from(&self.data.upper);
    }

    /// Prepares a solve of a node whose parent ended at `guess`. The interior-point method starts from the last point.
    pub fn resume(&mut self, guess: &[Side], watch: &Watch) -> Result<(), Stop> {
        self.state.is_interior = !self.prefers_pivots();
        if self.has_basis() { self.start(guess, watch) } else { Ok(()) }
    }

    /// Factorises for `guess`, or for a basis of its own if that is empty, and computes its point.
    pub fn start(&mut self, guess: &[Side], watch: &Watch) -> Result<(), Stop> {
        self.start_above(guess, if guess.is_empty() { SAFE_PIVOT } else { 0.0 }, watch)
    }

    /// As `start`, but leaves the guess wherever it has no pivot above `least_pivot`.
    fn start_above(&mut self, guess: &[Side], least_pivot: f64, watch: &Watch) -> Result<(), Stop> {
        watch.check()?;
        (self.state.is_detached, self.state.is_interior) = (false, false);
        self.state.sides.clear();
        for k in 0..self.data.constraints() {
            let (lower, upper) = (self.state.lower[k], self.state.upper[k]);
            let side = match guess.get(k) {
                Some(Side::Lower) if lower.is_finite() => Side::Lower,
                Some(Side::Upper) if upper.is_finite() => Side::Upper,
                Some(Side::Held) if k < self.data.variables && lower < 0.0 && 0.0 < upper => Side::Held,
                Some(Side::Held) if k < self.data.variables => self.resting_side(k),
                None if self.is_equality(k) => Side::Lower,
                None if k < self.data.variables
                    && self.data.hessian_len[k] == 0
                    && (lower, upper) != FREE =>
                {
                    self.resting_side(k)
                }
                _ => Side::Inactive,
            };
            self.state.sides.push(side);
        }
        while let dependent @ [_, ..] =
            &self.tableau.factor(&self.data, &self.state.sides, least_pivot, watch)?[..]
        {
            for &k in dependent {
                self.state.sides[k] =
                    if k < self.data.variables { self.resting_side(k) } else { Side::Inactive };
            }
        }
        self.state.unsettled.iter_mut().for_each(Vec::clear);
        for k in 0..self.data.constraints() {
            self.state.inputs[k] = self.target(k);
        }
        self.reset_guards();
        self.recompute_outputs();
        Ok(())
    }

    /// Where a variable waits if it cannot be inactive.
    fn resting_side(&self, j: usize) -> Side {
        match (self.state.lower[j] > -FAR, self.state.upper[j] < FAR) {
            (true, true) if self.data.cost[j] < 0.0 => Side::Upper,
            (true, _) => Side::Lower,
            (false, true) => Side::Upper,
            (false, false) => Side::Held,
        }
    }

    /// Outward rounding opens an equality by a few units in the last place.
    fn is_equality(&self, k: usize) -> bool {
        let (lower, upper) = (self.state.lower[k], self.state.upper[k]);
        lower.is_finite() && upper - lower <= 4e-15 * lower.abs()
    }

    fn target(&self, k: usize) -> f64 {
        match self.state.sides[k] {
            Side::Lower => self.state.lower[k],
            Side::Upper => self.state.upper[k],
            Side::Inactive | Side::Held => 0.0,
        }
    }

    /// Needs a fresh factorisation.
    fn recompute_outputs(&mut self) {
        let inputs = self.state.inputs.iter().copied().enumerate();
        self.tableau.respond(&self.data, inputs, &self.data.cost, &mut self.state.outputs);
        self.state.is_dual_feasible = false;
        self.pricer.forget();
        self.recompute_objective();
    }

    /// Stationarity gives `x'Qx + c'x` as the sum of multipliers times values.
    fn recompute_objective(&mut self) {
        let linear: f64 = self.data.cost.iter().enumerate().map(|(j, c)| c * self.value(j)).sum();
        let work: f64 = (0..self.data.constraints()).map(|k| self.multiplier(k) * self.value(k)).sum();
        self.state.objective = (linear + work) / 2.0;
    }

    fn reset_guards(&mut self) {
        self.pricer.forget();
        (0..self.data.constraints()).for_each(|k| self.reset_guard(k));
    }

    fn reset_guard(&mut self, k: usize) {
        let (values, multipliers) = match self.state.sides[k] {
            Side::Inactive => ((self.state.lower[k], self.state.upper[k]), FREE),
            Side::Held => (FREE, (0.0, 0.0)),
            _ if self.is_equality(k) => (FREE, FREE),
            Side::Lower => (FREE, (0.0, f64::INFINITY)),
            Side::Upper => (FREE, (f64::NEG_INFINITY, 0.0)),
        };
        self.state.values.set(k, values);
        self.state.multipliers.set(k, multipliers);
        self.pricer.touch(k);
    }

    /// Narrows the bounds of a constraint and keeps the warm start. The new bounds must not cross.
    pub fn tighten(&mut self, k: usize, (lower, upper): (f64, f64)) {
        self.set_ranges(k, (lower, upper));
        let value = self.value(k);
        self.state.branched = (value < lower || value > upper).then_some((k, value > upper));
        if self.is_active(k) && self.has_basis() {
            if self.state.inputs[k] < lower {
                self.state.sides[k] = Side::Lower;
            } else if self.state.inputs[k] > upper {
                self.state.sides[k] = Side::Upper;
            }
            self.note_unsettled(k);
        }
        self.reset_guard(k);
    }

    /// Adds `change` to the cost of a variable until the next `start` or `restore`.
    pub fn tilt(&mut self, variable: usize, change: f64) {
        (self.state.is_dual_feasible, self.state.is_detached) = (false, true);
        if self.is_active(variable) {
            self.state.outputs[variable] += change;
        } else {
            self.state.inputs[variable] -= change;
            self.note_unsettled(variable);
        }
    }

    /// After a `start`, moves the origin to the basis's own point and sets the active multipliers,
    /// as when the caller knows them exactly. The bounds must be relative to that point already.
    pub fn recentre(&mut self, multiplier: impl Fn(usize) -> f64) {
        self.state.is_detached = true;
        self.state.inputs.fill(0.0);
        for k in 0..self.data.constraints() {
            self.state.outputs[k] = if self.is_active(k) { multiplier(k) } else { 0.0 };
        }
        self.multiplier_tolerance = 1e-9;
    }

    pub fn save(&mut self, snapshot: &mut Snapshot) {
        self.saved_epoch = self.tableau.epoch;
        snapshot.state.copy_from(&self.state);
        (snapshot.epoch, snapshot.height) = (self.tableau.epoch, self.tableau.height());
    }

    /// Returns to a snapshot, which makes those taken after it invalid.
    pub fn restore(&mut self, snapshot: &mut Snapshot, watch: &Watch) -> Result<(), Stop> {
        self.state.copy_from(&snapshot.state);
        self.history.recall(&mut self.tableau, snapshot.epoch);
        if snapshot.epoch == self.tableau.epoch {
            self.saved_epoch = snapshot.epoch;
            self.tableau.truncate(snapshot.height);
        } else if !self.has_basis() || !self.prefers_pivots() {
            self.state.is_interior = true;
        } else {
            self.refactor(watch)?;
            self.save(snapshot);
        }
        Ok(())
    }

    /// Factorises for the current basis, which keeps its point but sheds the rounding gathered in it.
    fn refactor(&mut self, watch: &Watch) -> Result<(), Stop> {
        self.history.keep(&mut self.tableau, &self.data, self.saved_epoch);
        self.make_regular(0.0, watch)?;
        if !self.state.is_detached {
            self.recompute_outputs();
        }
        Ok(())
    }

    /// Factorises, after holding the variables and releasing the rows that have no pivot above `least_pivot`.
    fn make_regular(&mut self, least_pivot: f64, watch: &Watch) -> Result<(), Stop> {
        while let dependent @ [_, ..] =
            &self.tableau.factor(&self.data, &self.state.sides, least_pivot, watch)?[..]
        {
            for &k in dependent {
                self.switch(k, if k < self.data.variables { Side::Held } else { Side::Inactive });
            }
        }
        Ok(())
    }

    /// Refactorises if the pivots since the last factorisation are more than a few.
    pub fn rebase(&mut self, watch: &Watch) -> Result<(), Stop> {
        if self.has_basis() && self.tableau.height() > 24 { self.refactor(watch) } else { Ok(()) }
    }

    /// Sheds the rounding that pivots have gathered in the point.
    pub fn refresh(&mut self, watch: &Watch) -> Result<(), Stop> {
        if self.has_basis() && self.tableau.height() > 0 { self.refactor(watch) } else { Ok(()) }
    }

    /// Refactorises if the next solves would otherwise have to, each time they start from here.
    pub fn make_room(&mut self, watch: &Watch) -> Result<(), Stop> {
        if self.tableau.fullness() > 0.75 { self.rebase(watch) } else { Ok(()) }
    }

    fn note_unsettled(&mut self, k: usize) {
        let list = usize::from(!self.is_active(k));
        self.state.unsettled[list].push(k);
    }

    /// Exchanges the input and output of a constraint in the state, not in the tableau.
    fn switch(&mut self, k: usize, side: Side) {
        let (input, output) = (self.state.inputs[k], self.state.outputs[k]);
        (self.state.inputs[k], self.state.outputs[k]) =
            if side == Side::Inactive { (-output, input) } else { (output, -input) };
        self.state.sides[k] = side;
        self.reset_guard(k);
        if self.is_unsettled(k) {
            self.note_unsettled(k);
        }
    }

    fn is_unsettled(&self, k: usize) -> bool {
        let (input, target) = (self.state.inputs[k], self.target(k));
        match self.state.sides[k] {
            Side::Held => false,
            Side::Inactive => input.abs() > self.multiplier_tolerance,
            _ => (input - target).abs() > self.value_tolerance + 1e-13 * target.abs(),
        }
    }
}
