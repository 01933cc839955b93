//! Chooses what to branch on, by pseudo-costs that trial solves initialise.

use super::relaxation::Candidate;
use crate::qp::Miqp;
use crate::qp::float::{ActiveSet, Ending, Snapshot};
use crate::watch::{Stop, Watch};

/// Trial solves end once this many candidates in a row were no better.
const TRIALS: usize = 8;
/// The share of the larger gain that is added to both, so that a gain of zero does not hide the other.
const BLEND: f64 = 0.01;

/// The objective's mean rise per unit of [`Brancher::measure`], down and up.
#[derive(Clone, Copy, Default)]
struct PseudoCost {
    sums: [f64; 2],
    counts: [f64; 2],
}

/// A split of a candidate between `at` and `at + 1`.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub candidate: usize,
    pub at: f64,
    /// The distances to the two, in steps.
    pub distances: [f64; 2],
    /// The expected rise of the objective in the two children.
    pub gains: [f64; 2],
}

#[derive(Clone)]
pub(in crate::search) struct Brancher {
    costs: Vec<PseudoCost>,
    overall: PseudoCost,
    /// How much of a rise is quadratic in the distance, and not linear.
    bend: f64,
    choices: Vec<(f64, Choice)>,
    /// How often a pseudo-cost must be measured before it is trusted.
    reliable: f64,
}

impl Brancher {
    pub(super) fn new(problem: &Miqp, candidates: &[Candidate]) -> Self {
        let integers = problem.integers();
        let curved = 2 * integers.iter().filter(|&&j| !problem.qp.objective.hessian[j].is_empty()).count()
            > integers.len();
        Self {
            costs: vec![PseudoCost::default(); candidates.len()],
            overall: PseudoCost::default(),
            bend: if curved { 0.8 } else { 0.0 },
            choices: Vec::new(),
            reliable: if problem.qp.limits.len() < 400 && integers.len() > 12 { 2.0 } else { 1.0 },
        }
    }

    fn measure(&self, distance: f64) -> f64 {
        distance * (1.0 - self.bend + self.bend * distance)
    }

    /// Learns that a child's objective rose by `gain`.
    pub(super) fn learn(&mut self, choice: &Choice, up: bool, gain: f64) {
        let side = usize::from(up);
        if gain.is_finite() && choice.distances[side] > 1e-4 {
            let rate = gain.max(0.0) / self.measure(choice.distances[side]);
            for cost in [&mut self.costs[choice.candidate], &mut self.overall] {
                cost.sums[side] += rate;
                cost.counts[side] += 1.0;
            }
        }
    }

    fn predict(&self, candidate: usize, distances: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|side| {
            let known =
                [&self.costs[candidate], &self.overall].into_iter().find(|cost| cost.counts[side] > 0.0);
            known.map_or(1.0, |cost| cost.sums[side] / cost.counts[side]) * self.measure(distances[side])
        })
    }

    fn score(&self, choice: &Choice) -> f64 {
        let [down, up] = choice.gains;
        let least = 1e-12 * choice.distances[0].min(choice.distances[1]) + BLEND * down.max(up);
        (down + least) * (up + least)
    }

    /// Lists the candidates whose values are fractional, and says if there are any.
    pub(super) fn survey(&mut self, solver: &ActiveSet, candidates: &[Candidate]) -> bool {
        self.choices.clear();
        for (candidate, &Candidate { constraint, step }) in candidates.iter().enumerate() {
            let value = solver.value(constraint) / step;
            let at = (value as i64) as f64 - f64::from(value < 0.0);
            let distances = [value - at, at + 1.0 - value];
            // A violation of this size is one that the solver will not overlook in the child.
            let least = (2e-8 / step).min(1e-3) + 1e-12 * value.abs();
            if distances[0] > least && distances[1] > least {
                let choice = Choice { candidate, at, distances, gains: self.predict(candidate, distances) };
                self.choices.push((self.score(&choice), choice));
            }
        }
        !self.choices.is_empty()
    }

    /// The best of the surveyed candidates. The solver's state is saved in `node`, and is so afterwards.
    pub(super) fn choose(
        &mut self,
        solver: &mut ActiveSet,
        node: &mut Snapshot,
        candidates: &[Candidate],
        cutoff: f64,
        watch: &Watch,
    ) -> Result<Choice, Stop> {
        let objective = solver.objective();
        let mut choices = std::mem::take(&mut self.choices);
        let mut best: Option<(f64, Choice)> = None;
        choices.retain(|&(score, choice)| {
            let counts = self.costs[choice.candidate].counts;
            let is_reliable = counts[0].min(counts[1]) >= self.reliable;
            if is_reliable && best.is_none_or(|(best, _)| score > best) {
                best = Some((score, choice));
            }
            !is_reliable
        });
        choices.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let is_alone = best.is_none() && choices.len() == 1;
        let mut fruitless = if is_alone { TRIALS } else { 0 };
        for &(_, mut choice) in &choices {
            if fruitless >= TRIALS {
                break;
            }
            let Candidate { constraint, step } = candidates[choice.candidate];
            let mut closes = false;
            for up in [false, true] {
                let (lower, upper) = solver.limits();
                let limits = if up {
                    ((choice.at + 1.0) * step, upper[constraint])
                } else {
                    (lower[constraint], choice.at * step)
                };
                let mut ending = Ending::Infeasible(constraint);
                if limits.0 <= limits.1 {
                    solver.tighten(constraint, limits);
                    ending = solver.solve_within(100, cutoff, watch)?;
                }
                let gain = rise(solver, ending, objective, cutoff);
                solver.restore(node, watch)?;
                closes |= matches!(ending, Ending::Cutoff | Ending::Infeasible(_));
                self.learn(&choice, up, gain);
                choice.gains[usize::from(up)] = gain.min(1e30);
            }
            let score = if closes { f64::INFINITY } else { self.score(&choice) };
            fruitless += if closes { TRIALS } else { 1 };
            if best.is_none_or(|(best, _)| score > best) {
                (best, fruitless) = (Some((score, choice)), if closes { fruitless } else { 0 });
            }
        }
        let (_, choice) = best.or(choices.first().copied()).expect("the survey found a candidate");
        self.choices = choices;
        Ok(choice)
    }
}

/// How far the objective rose from `before`, as far as an unfinished solve can tell.
pub(super) fn rise(solver: &ActiveSet, ending: Ending, before: f64, cutoff: f64) -> f64 {
    match ending {
        Ending::Infeasible(_) => cutoff - before,
        Ending::Cutoff => cutoff.max(solver.objective()) - before,
        _ => (solver.objective() - before).max(0.0),
    }
}
