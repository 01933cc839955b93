//! Chooses what to branch on, by pseudo-costs that trial solves initialise.

use super::pseudo_costs::PseudoCosts;
use super::tolerances;
use crate::number::scale_by_power;
use crate::qp::Miqp;
use crate::qp::float::{ActiveSet, QpStatus, Scaled, Snapshot};
use crate::search::context::Context;
use crate::watch::{Stop, Watch};

/// Trial solves end once this many candidates in a row were no better.
const TRIALS: usize = 8;
/// The share of the larger gain that is added to both, so that a gain of zero does not hide the other.
const BLEND: f64 = 0.01;
/// Among candidates that gain nothing, this weight prefers the most fractional.
const TIE_BREAK: f64 = 1e-12;
/// The pivots that one trial solve may take.
const TRIAL_PIVOTS: usize = 100;
/// With curvature the first pivots make most of the rise, so trials are shorter once the integers are more than these.
const CURVED_TRIAL_PIVOTS: usize = 15;
const FEW_INTEGERS_FOR_LONG_TRIALS: usize = 40;
/// If the first trial gets less than this share of the way, the optimal value has so many kinks that it is nearly
/// quadratic. A few pivots then show its curvature.
const SMOOTH_SHARE: f64 = 0.3;
const SMOOTH_TRIAL_PIVOTS: usize = 8;
/// Stands in for the gain of an infeasible child, so that products of gains stay finite.
const LARGEST_GAIN: f64 = 1e30;
/// The gain over a shorter distance is mostly noise.
const LEAST_DISTANCE: f64 = 1e-4;
/// After an early end, a shorter distance than this from an integer may be error alone.
const CLEAR_DISTANCE: f64 = 0.05;
/// The share of a rise that is taken to be quadratic in the distance, if most integers have curvature.
const QUADRATIC_SHARE: f64 = 0.8;
/// With fewer constraints and more integers than these, a second trial of each candidate pays.
const CHEAP_TRIAL_CONSTRAINTS: usize = 400;
const FEW_INTEGERS: usize = 12;

/// A constraint that the tree may branch on.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub constraint: usize,
    /// The scaled size of one integer step.
    pub step: f64,
    pub priority: i32,
}

impl Candidate {
    pub fn is_clearly_fractional(&self, values: &[f64]) -> bool {
        let value = values[self.constraint] / self.step;
        (value - value.round()).abs() > CLEAR_DISTANCE
    }
}

/// The integer variables, then the last `directions` rows. After a change of basis the user's variables are
/// rows too, so all integral rows count. A row has the highest of its variables' `priorities`, which may be empty.
pub(super) fn candidates(
    directions: usize,
    priorities: &[i32],
    data: &Scaled,
    context: Context,
) -> Vec<Candidate> {
    let first_row =
        if context.postsolve.changes_basis() { data.variables } else { data.constraints() - directions };
    let constraints =
        (0..data.variables).chain(first_row..data.constraints()).filter(|&k| context.problem.is_integral(k));
    let priority = |k: usize| match priorities {
        [] => 0,
        _ => context.problem.qp.normal(k).iter().map(|(j, _)| priorities[*j]).max().unwrap_or(0),
    };
    constraints
        .map(|k| Candidate {
            constraint: k,
            step: scale_by_power(1.0, -data.exponent[k]),
            priority: priority(k),
        })
        .collect()
}

/// A split of a candidate between `at` and `at + 1`.
#[derive(Clone, Copy)]
pub(super) struct BranchChoice {
    pub candidate: usize,
    pub at: f64,
    /// The distances to the two, in steps.
    pub distances: [f64; 2],
    /// The expected rise of the objective in the two children.
    pub gains: [f64; 2],
}

#[derive(Clone)]
pub(super) struct Brancher {
    pub costs: PseudoCosts,
    /// How much of a rise is quadratic in the distance, and not linear.
    quadratic_share: f64,
    trial_pivots: usize,
    choices: Vec<(f64, BranchChoice)>,
    /// How often a pseudo-cost must be measured before it is trusted.
    reliable: f64,
}

impl Brancher {
    pub fn new(problem: &Miqp, candidates: &[Candidate]) -> Self {
        let integers = problem.integers();
        let curved = 2 * integers.iter().filter(|&&j| !problem.qp.objective.hessian[j].is_empty()).count()
            > integers.len();
        let is_linear = problem.qp.objective.hessian.iter().all(Vec::is_empty);
        Self {
            costs: PseudoCosts::new(candidates.len()),
            quadratic_share: if curved { QUADRATIC_SHARE } else { 0.0 },
            trial_pivots: if is_linear || integers.len() <= FEW_INTEGERS_FOR_LONG_TRIALS {
                TRIAL_PIVOTS
            } else {
                CURVED_TRIAL_PIVOTS
            },
            choices: Vec::new(),
            reliable: if problem.qp.ranges.len() < CHEAP_TRIAL_CONSTRAINTS && integers.len() > FEW_INTEGERS {
                2.0
            } else {
                1.0
            },
        }
    }

    fn measure(&self, distance: f64) -> f64 {
        distance * (1.0 - self.quadratic_share + self.quadratic_share * distance)
    }

    /// Learns that a child's objective rose by `gain`.
    pub fn learn(&mut self, choice: &BranchChoice, up: bool, gain: f64) {
        let side = usize::from(up);
        if gain.is_finite() && choice.distances[side] > LEAST_DISTANCE {
            let rate = gain.max(0.0) / self.measure(choice.distances[side]);
            self.costs.record(choice.candidate, side, rate);
        }
    }

    fn predict(&self, candidate: usize, distances: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|side| self.costs.mean(candidate, side) * self.measure(distances[side]))
    }

    fn score(&self, choice: &BranchChoice) -> f64 {
        let [down, up] = choice.gains;
        let least = TIE_BREAK * choice.distances[0].min(choice.distances[1]) + BLEND * down.max(up);
        (down + least) * (up + least)
    }

    /// Lists the candidates whose values are fractional, and says if there are any.
    pub fn find_fractional(&mut self, solver: &ActiveSet, candidates: &[Candidate]) -> bool {
        self.choices.clear();
        for (candidate, &Candidate { constraint, step, .. }) in candidates.iter().enumerate() {
            let value = solver.value(constraint) / step;
            let at = (value as i64) as f64 - f64::from(value < 0.0);
            let distances = [value - at, at + 1.0 - value];
            let least =
                if solver.has_ended_early() { CLEAR_DISTANCE } else { tolerances::integrality(value, step) };
            let is_inside =
                || (solver.ranges().0[constraint]..solver.ranges().1[constraint]).contains(&(value * step));
            if distances[0] > least && distances[1] > least && (!solver.has_ended_early() || is_inside()) {
                let choice =
                    BranchChoice { candidate, at, distances, gains: self.predict(candidate, distances) };
                self.choices.push((self.score(&choice), choice));
            }
        }
        !self.choices.is_empty()
    }

    /// The best of the fractional candidates. The solver's state is saved in `node`, and is so afterwards.
    pub fn choose(
        &mut self,
        solver: &mut ActiveSet,
        node: &mut Snapshot,
        candidates: &[Candidate],
        cutoff: f64,
        watch: &Watch,
    ) -> Result<BranchChoice, Stop> {
        let objective = solver.objective();
        let mut choices = std::mem::take(&mut self.choices);
        let mut best: Option<(f64, BranchChoice)> = None;
        let priority = |choice: &BranchChoice| Some(candidates[choice.candidate].priority);
        let highest = choices.iter().filter_map(|(_, choice)| priority(choice)).max();
        choices.retain(|(_, choice)| priority(choice) == highest);
        choices.retain(|&(score, choice)| {
            let is_reliable = self.costs.count(choice.candidate) >= self.reliable;
            if is_reliable && best.is_none_or(|(best, _)| score > best) {
                best = Some((score, choice));
            }
            !is_reliable
        });
        choices.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let is_alone = best.is_none() && choices.len() == 1;
        let mut fruitless = if is_alone { TRIALS } else { 0 };
        for &(_, mut choice) in &choices {
            if fruitless >= TRIALS || !solver.has_basis() {
                break;
            }
            let Candidate { constraint, step, .. } = candidates[choice.candidate];
            let mut closes = false;
            for up in [false, true] {
                let (lower, upper) = solver.ranges();
                let ranges = if up {
                    ((choice.at + 1.0) * step, upper[constraint])
                } else {
                    (lower[constraint], choice.at * step)
                };
                let mut status = QpStatus::Infeasible(constraint);
                if ranges.0 <= ranges.1 {
                    solver.tighten(constraint, ranges);
                    status = solver.try_solve(self.trial_pivots, cutoff, watch)?;
                }
                let mut gain = rise(solver, status, objective, cutoff);
                if status == QpStatus::Failed && solver.data().is_large() && solver.data().has_few_integers {
                    if self.costs.is_empty()
                        && moved_share(solver, constraint, ranges, choice.distances[usize::from(up)] * step)
                            < SMOOTH_SHARE
                    {
                        (self.trial_pivots, self.quadratic_share) = (SMOOTH_TRIAL_PIVOTS, 1.0);
                    }
                    gain +=
                        rest_of_rise(solver, constraint, ranges, choice.distances[usize::from(up)] * step);
                }
                solver.restore(node, watch)?;
                closes |= matches!(status, QpStatus::Cutoff | QpStatus::Infeasible(_));
                self.learn(&choice, up, gain);
                choice.gains[usize::from(up)] = gain.min(LARGEST_GAIN);
            }
            let score = if closes { f64::INFINITY } else { self.score(&choice) };
            fruitless += if closes { TRIALS } else { 1 };
            if best.is_none_or(|(best, _)| score > best) {
                (best, fruitless) = (Some((score, choice)), if closes { fruitless } else { 0 });
            }
        }
        let (_, choice) = best.or(choices.first().copied()).expect("some candidate is fractional");
        self.choices = choices;
        Ok(choice)
    }
}

/// How far the objective rose from `before`, as far as an unfinished solve can tell.
pub(super) fn rise(solver: &ActiveSet, status: QpStatus, before: f64, cutoff: f64) -> f64 {
    match status {
        QpStatus::Infeasible(_) => cutoff - before,
        QpStatus::Cutoff => cutoff.max(solver.objective()) - before,
        _ => (solver.objective() - before).max(0.0),
    }
}

/// What an unfinished solve would add, if the multiplier of the constraint that has to move a `distance` into its
/// `range` goes on rising as it has.
fn rest_of_rise(solver: &ActiveSet, constraint: usize, range: (f64, f64), distance: f64) -> f64 {
    let moved = moved_share(solver, constraint, range, distance) * distance;
    let left = distance - moved;
    solver.multiplier(constraint).abs() * left * (1.0 + left / moved / 2.0)
}

fn moved_share(solver: &ActiveSet, constraint: usize, range: (f64, f64), distance: f64) -> f64 {
    let value = solver.value(constraint);
    (1.0 - (range.0 - value).max(value - range.1) / distance).clamp(LEAST_DISTANCE, 1.0)
}
