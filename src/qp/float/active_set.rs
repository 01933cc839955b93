//! A primal-dual active-set method for semidefinite programs, warm-started from any basis.
//!
//! The dual phase repairs values while it keeps multipliers within their signs; the primal phase repairs
//! multipliers while it keeps values within their limits. In terms of the tableau they are one
//! procedure. With no curvature they are the dual and the primal simplex method.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::scaled::{FAR, Scaled};
use super::scan::{Guards, Motion, first_blocker, raise_weights, worst_violation};
use super::tableau::Tableau;
use crate::linalg::simd::LANES;
use crate::linalg::{axpy, largest};
use crate::qp::{Qp, Side};
use crate::watch::{Stop, Watch};

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const VALUE_TOLERANCE: f64 = 1e-9;
/// Relative to the largest entry of its column, an entry of the tableau is zero below the first of these,
/// and may be mere rounding below the second.
const LEAST_PIVOT: f64 = 1e-10;
const DOUBTFUL_PIVOT: f64 = 1e-7;

/// What the method believes when it stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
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

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Dual,
    Primal,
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
    /// Constraints whose input may be off its limit, or off zero.
    unsettled: Vec<usize>,
    objective: f64,
    /// Whether the multipliers are known to be in order, which spares a pass over them.
    is_dual_feasible: bool,
    /// Whether the outputs are for other costs or another origin than the data has.
    is_detached: bool,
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
        self.is_detached = other.is_detached;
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
    column: Vec<f64>,
    other_column: Vec<f64>,
    steps: Vec<f64>,
    /// Estimates of how far the other outputs move when one is repaired by one unit, squared.
    weights: Vec<f64>,
    multiplier_tolerance: f64,
    /// Whether guards were widened in this solve, so that the objective is not tracked.
    perturbed: bool,
    stalled_steps: usize,
    steps_left: usize,
    /// Entries touched since the watch was last asked.
    unwatched_work: usize,
    noise: u64,
}

fn multiplier_tolerance(data: &Scaled) -> f64 {
    1e-9 + 1e-12 * data.cost.iter().map(|c| c.abs()).sum::<f64>() / data.variables.max(1) as f64
}

impl ActiveSet {
    /// A solver with the limits of `data`. It needs a `start`.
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
            multiplier_tolerance: multiplier_tolerance(&data),
            data,
            state,
            column: vec![0.0; size],
            other_column: vec![0.0; size],
            steps: vec![0.0; size],
            weights: vec![1.0; size],
            perturbed: false,
            stalled_steps: 0,
            steps_left: 0,
            unwatched_work: 0,
            noise: 1,
        }
    }

    /// Takes costs and limits from `qp`, which has the same matrices. Only a `start` may follow.
    pub fn reload(&mut self, qp: &Qp) {
        Arc::make_mut(&mut self.data).reload(qp);
        self.multiplier_tolerance = multiplier_tolerance(&self.data);
        self.reset_limits();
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

    pub fn limits(&self) -> (&[f64], &[f64]) {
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
        let sign = if self.value(culprit) < self.state.lower[culprit] { 1.0 } else { -1.0 };
        match (k == culprit, self.is_active(k)) {
            (true, _) => sign,
            (false, true) => -sign * self.column[k],
            (false, false) => 0.0,
        }
    }

    /// Replaces the limits of a constraint. Only a `start` may follow.
    pub fn set_limits(&mut self, k: usize, (lower, upper): (f64, f64)) {
        (self.state.lower[k], self.state.upper[k]) = (lower, upper);
    }

    /// Goes back to the limits of the data. Only a `start` may follow.
    pub fn reset_limits(&mut self) {
        self.state.lower.clone_from(&self.data.lower);
        self.state.upper.clone_from(&self.data.upper);
    }

    /// Factorises for `guess`, or for a basis of its own if that is empty, and computes its point.
    pub fn start(&mut self, guess: &[Side], watch: &Watch) -> Result<(), Stop> {
        self.state.is_detached = false;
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
        // A basis of our own need not be kept at the price of precision.
        let least_pivot = if guess.is_empty() { 1e-4 } else { 0.0 };
        while let dependent @ [_, ..] =
            &self.tableau.factor(&self.data, &self.state.sides, least_pivot, watch)?[..]
        {
            for &k in dependent {
                self.state.sides[k] =
                    if k < self.data.variables { self.resting_side(k) } else { Side::Inactive };
            }
        }
        self.state.unsettled.clear();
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
        self.recompute_objective();
    }

    /// Stationarity gives `x'Qx + c'x` as the sum of multipliers times values.
    fn recompute_objective(&mut self) {
        let linear: f64 = self.data.cost.iter().enumerate().map(|(j, c)| c * self.value(j)).sum();
        let work: f64 = (0..self.data.constraints()).map(|k| self.multiplier(k) * self.value(k)).sum();
        self.state.objective = (linear + work) / 2.0;
    }

    fn reset_guards(&mut self) {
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
    }

    /// Narrows the limits of a constraint and keeps the warm start. The new limits must not cross.
    pub fn tighten(&mut self, k: usize, (lower, upper): (f64, f64)) {
        self.set_limits(k, (lower, upper));
        if self.is_active(k) {
            if self.state.inputs[k] < lower {
                self.state.sides[k] = Side::Lower;
            } else if self.state.inputs[k] > upper {
                self.state.sides[k] = Side::Upper;
            }
            self.state.unsettled.push(k);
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
            self.state.unsettled.push(variable);
        }
    }

    /// After a `start`, moves the origin to the basis's own point and sets the active multipliers,
    /// as when the caller knows them exactly. The limits must be relative to that point already.
    pub fn recentre(&mut self, multiplier: impl Fn(usize) -> f64) {
        self.state.is_detached = true;
        self.state.inputs.fill(0.0);
        for k in 0..self.data.constraints() {
            self.state.outputs[k] = if self.is_active(k) { multiplier(k) } else { 0.0 };
        }
        self.multiplier_tolerance = 1e-9;
    }

    pub fn save(&self, snapshot: &mut Snapshot) {
        snapshot.state.copy_from(&self.state);
        (snapshot.epoch, snapshot.height) = (self.tableau.epoch, self.tableau.height());
    }

    /// Returns to a snapshot, which makes those taken after it invalid.
    pub fn restore(&mut self, snapshot: &mut Snapshot, watch: &Watch) -> Result<(), Stop> {
        self.state.copy_from(&snapshot.state);
        if snapshot.epoch == self.tableau.epoch {
            self.tableau.truncate(snapshot.height);
        } else {
            self.refactor(watch)?;
            self.save(snapshot);
        }
        Ok(())
    }

    /// Factorises for the current basis, which keeps its point but sheds the rounding gathered in it.
    fn refactor(&mut self, watch: &Watch) -> Result<(), Stop> {
        while let dependent @ [_, ..] = &self.tableau.factor(&self.data, &self.state.sides, 0.0, watch)?[..] {
            for &k in dependent {
                self.switch(k, if k < self.data.variables { Side::Held } else { Side::Inactive });
            }
        }
        if !self.state.is_detached {
            self.recompute_outputs();
        }
        Ok(())
    }

    /// Refactorises if the pivots since the last factorisation are more than a few.
    pub fn rebase(&mut self, watch: &Watch) -> Result<(), Stop> {
        if self.tableau.height() > 24 { self.refactor(watch) } else { Ok(()) }
    }

    /// Refactorises if the next solves would otherwise have to, each time they start from here.
    pub fn make_room(&mut self, watch: &Watch) -> Result<(), Stop> {
        if 4 * self.tableau.height() > 3 * self.tableau.capacity() { self.rebase(watch) } else { Ok(()) }
    }

    /// Exchanges the input and output of a constraint in the state, not in the tableau.
    fn switch(&mut self, k: usize, side: Side) {
        let (input, output) = (self.state.inputs[k], self.state.outputs[k]);
        (self.state.inputs[k], self.state.outputs[k]) =
            if side == Side::Inactive { (-output, input) } else { (output, -input) };
        self.state.sides[k] = side;
        self.reset_guard(k);
        if self.is_unsettled(k) {
            self.state.unsettled.push(k);
        }
    }

    fn is_unsettled(&self, k: usize) -> bool {
        let (input, target) = (self.state.inputs[k], self.target(k));
        match self.state.sides[k] {
            Side::Held => false,
            Side::Inactive => input.abs() > self.multiplier_tolerance,
            _ => (input - target).abs() > VALUE_TOLERANCE + 1e-13 * target.abs(),
        }
    }

    /// Solves from the current state, stopping early once the optimum seems to be above `cutoff`.
    pub fn solve(&mut self, cutoff: f64, watch: &Watch) -> Result<Ending, Stop> {
        self.solve_within(200 + 25 * self.data.constraints(), cutoff, watch)
    }

    /// Starts from `guess` and solves. If that fails or ends in doubt, tries again from the plainest basis there is.
    pub fn solve_from(&mut self, guess: &[Side], watch: &Watch) -> Result<Ending, Stop> {
        watch.float_solves.fetch_add(1, Relaxed);
        self.start(guess, watch)?;
        match self.solve(f64::INFINITY, watch)? {
            Ending::Infeasible(_) | Ending::Unbounded(_) if largest(&self.column) > 1e4 => {}
            Ending::Failed => {}
            ending => return Ok(ending),
        }
        self.start(&vec![Side::Held; self.data.constraints()], watch)?;
        self.solve(f64::INFINITY, watch)
    }

    /// As `solve`, but fails after `steps` steps.
    pub fn solve_within(&mut self, steps: usize, cutoff: f64, watch: &Watch) -> Result<Ending, Stop> {
        (self.steps_left, self.perturbed) = (steps, false);
        if !std::mem::replace(&mut self.state.is_dual_feasible, false) && self.choose(Phase::Primal).is_some()
        {
            self.perturb(Phase::Dual);
        }
        loop {
            if let Some(ending) = self.run(Phase::Dual, cutoff, watch)? {
                return Ok(ending);
            }
            if self.choose(Phase::Primal).is_some() {
                self.perturbed = true;
                if let Some(ending) = self.run(Phase::Primal, cutoff, watch)? {
                    return Ok(ending);
                }
                if self.choose(Phase::Dual).is_some() {
                    continue;
                }
            }
            if self.perturbed {
                self.recompute_objective();
            }
            self.state.is_dual_feasible = true;
            return Ok(if self.state.objective.is_finite() { Ending::Optimal } else { Ending::Failed });
        }
    }

    fn run(&mut self, phase: Phase, cutoff: f64, watch: &Watch) -> Result<Option<Ending>, Stop> {
        self.stalled_steps = 0;
        self.weights.fill(1.0);
        let mut ending = None;
        while ending.is_none()
            && let Some(k) = self.choose(phase)
        {
            if self.stalled_steps > 30 {
                self.perturb(phase);
            }
            ending = self.repair(k, phase, cutoff, watch)?;
        }
        if self.perturbed {
            self.reset_guards();
        }
        Ok(ending)
    }

    /// The next constraint that the phase must repair.
    fn choose(&mut self, phase: Phase) -> Option<usize> {
        for at in (0..self.state.unsettled.len()).rev() {
            let k = self.state.unsettled[at];
            if !self.is_unsettled(k) {
                self.state.unsettled.swap_remove(at);
            } else if self.is_active(k) == (phase == Phase::Dual) {
                return Some(k);
            }
        }
        match phase {
            Phase::Dual => {
                worst_violation(&self.state.outputs, &self.state.values, &self.weights, VALUE_TOLERANCE)
            }
            Phase::Primal => worst_violation(
                &self.state.outputs,
                &self.state.multipliers,
                &self.weights,
                self.multiplier_tolerance,
            ),
        }
    }

    /// Widens the guards of the phase to hold the outputs, and by a little more at random to break ties.
    /// The other phase removes what this lets through.
    fn perturb(&mut self, phase: Phase) {
        let (guards, size) = match phase {
            Phase::Dual => (&mut self.state.multipliers, 1e3 * self.multiplier_tolerance),
            Phase::Primal => (&mut self.state.values, 1e3 * VALUE_TOLERANCE),
        };
        for (k, &output) in self.state.outputs.iter().enumerate() {
            self.noise = self.noise.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let room = size * (1.0 + (self.noise >> 40) as f64 / f64::from(1 << 24));
            let (lower, upper) = (guards.lower[k], guards.upper[k]);
            if lower < upper {
                // An output on the wrong side gets as much room as it is wrong by.
                let room = room + (lower - output).max(output - upper).max(0.0);
                guards.set(k, (lower.min(output - room), upper.max(output + room)));
            } else {
                guards.set(k, (lower.min(output), upper.max(output)));
            }
        }
        (self.perturbed, self.stalled_steps) = (true, 0);
    }

    /// Moves the input of `k` until the constraint is in order, pivoting on whatever blocks the way.
    ///
    /// At first its output is wrong. A blocker is then exchanged with it, after which its input is
    /// wrong. From there on a blocker shares a semidefinite block with `k` and has a nonzero entry in
    /// its column, so the blocker's own diagonal entry is nonzero and a single pivot will do.
    fn repair(&mut self, k: usize, phase: Phase, cutoff: f64, watch: &Watch) -> Result<Option<Ending>, Stop> {
        let dual = phase == Phase::Dual;
        loop {
            if self.steps_left == 0 {
                return Ok(Some(Ending::Failed));
            }
            self.steps_left -= 1;
            self.unwatched_work += self.column.len();
            if self.unwatched_work > 20_000 {
                self.unwatched_work = 0;
                watch.check()?;
            }
            if self.tableau.height() >= self.tableau.capacity() {
                self.refactor(watch)?;
                return Ok(None);
            }
            self.tableau.column(&self.data, k, &mut self.column);

            let wrong_output = self.is_active(k) != dual;
            let (input, output) = (self.state.inputs[k], self.state.outputs[k]);
            let (lower, upper) = (self.state.lower[k], self.state.upper[k]);
            let size = largest(&self.column).max(1.0);
            let curvature = self.curvature(k, size);
            let goal = match (wrong_output, dual) {
                (true, true) => output.max(lower).min(upper),
                (true, false) => 0.0,
                (false, _) => self.target(k),
            };
            let (direction, full) = if wrong_output {
                (if (goal < output) == dual { 1.0 } else { -1.0 }, (goal - output).abs() / curvature)
            } else {
                ((goal - input).signum(), (goal - input).abs())
            };
            let far_limit = if direction > 0.0 { upper } else { lower };
            let flip = if wrong_output && !dual {
                (direction * (far_limit - input)).max(0.0)
            } else {
                f64::INFINITY
            };

            let (guards, tolerance) = match phase {
                Phase::Dual => (&self.state.multipliers, self.multiplier_tolerance / 2.0),
                Phase::Primal => (&self.state.values, VALUE_TOLERANCE / 2.0),
            };
            let motion = Motion {
                outputs: &self.state.outputs,
                rates: &self.column,
                direction,
                limit: full.min(flip),
                least_rate: LEAST_PIVOT * size,
            };
            let blocker = first_blocker(&motion, guards, tolerance, &mut self.steps);
            let step = blocker.map_or(motion.limit, |(_, step)| step);
            if step == f64::INFINITY {
                return Ok(Some(if dual { Ending::Infeasible(k) } else { Ending::Unbounded(k) }));
            }
            if blocker.is_some_and(|(j, _)| self.column[j].abs() < DOUBTFUL_PIVOT * size)
                && self.tableau.height() > 0
            {
                self.refactor(watch)?;
                return Ok(None);
            }
            self.stalled_steps = if step > tolerance { 0 } else { self.stalled_steps + 1 };
            self.advance(k, direction * step);

            // The side at which constraint `j` stops, given the sign of its value's motion.
            let stopping_side = |rate: f64| if rate > 0.0 { Side::Upper } else { Side::Lower };
            let violated_side = stopping_side(direction);
            match blocker {
                None if !wrong_output => self.state.inputs[k] = goal,
                None if flip <= full => {
                    (self.state.sides[k], self.state.inputs[k]) = (stopping_side(direction), far_limit);
                    self.reset_guard(k);
                }
                None => {
                    self.state.outputs[k] = goal;
                    self.tableau.pivot(k, dual, &self.column);
                    self.switch(k, if dual { violated_side } else { Side::Inactive });
                }
                Some((j, _)) => {
                    self.tableau.column(&self.data, j, &mut self.other_column);
                    if wrong_output {
                        let weight = (self.weights[k] / self.column[j].powi(2)).min(1e12);
                        raise_weights(&mut self.weights, &self.other_column, weight);
                        self.weights[j] = weight.max(1.0);
                    }
                    let (own, other) = ((k, &self.column[..]), (j, &self.other_column[..]));
                    match (wrong_output, dual) {
                        (true, true) => self.tableau.exchange(own, other),
                        (true, false) => self.tableau.exchange(other, own),
                        (false, _) => self.tableau.pivot(j, !dual, &self.other_column),
                    }
                    self.switch(
                        j,
                        if dual { Side::Inactive } else { stopping_side(direction * self.column[j]) },
                    );
                    if wrong_output {
                        self.switch(k, if dual { violated_side } else { Side::Inactive });
                    }
                }
            }
            if dual
                && !self.perturbed
                && self.state.objective + self.multiplier(k) * (goal - self.value(k)) > cutoff
            {
                return Ok(Some(Ending::Cutoff));
            }
            if blocker.is_none_or(|(j, _)| j == k) || !self.is_unsettled(k) {
                return Ok(None);
            }
        }
    }

    /// The magnitude of the diagonal entry of the column at hand, whose largest entry is `size`.
    ///
    /// It equals `d'Qd` for the motion `d` of the variables. Where the entry may be mere rounding that
    /// form decides, since errors in `d` enter it squared.
    fn curvature(&mut self, k: usize, size: f64) -> f64 {
        let sign = if self.is_active(k) { 1.0 } else { -1.0 };
        let mut curvature = sign * self.column[k];
        if curvature < LEAST_PIVOT * 1e-2 * size {
            curvature = 0.0;
        } else if curvature < DOUBTFUL_PIVOT * size {
            let motion = |j: usize| if self.is_active(j) { f64::from(j == k) } else { self.column[j] };
            let (mut sum, mut scale) = (0.0, 0.0);
            for i in (0..self.data.variables).filter(|&i| motion(i) != 0.0) {
                let (index, value) = self.data.hessian_row(i);
                for term in index.iter().zip(value).map(|(&j, value)| motion(i) * value * motion(j as usize))
                {
                    (sum, scale) = (sum + term, scale + term.abs());
                }
            }
            curvature = if sum > 1e-13 * scale && sum > 0.5 * curvature { sum } else { 0.0 };
        }
        self.column[k] = sign * curvature;
        curvature
    }

    /// Changes the input of `k`, whose column is at hand.
    fn advance(&mut self, k: usize, change: f64) {
        let (value, multiplier) = (self.value(k), self.multiplier(k));
        self.state.inputs[k] += change;
        axpy(&mut self.state.outputs, change, &self.column);
        self.state.objective += (self.value(k) - value) * (self.multiplier(k) + multiplier) / 2.0;
    }
}
