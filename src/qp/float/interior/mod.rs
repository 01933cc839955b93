//! A primal-dual interior-point method for large sparse programs: Mehrotra's predictor and corrector from an
//! infeasible start, with proximal terms that keep its equations regular. Like all floats, it only proposes.

mod iterate;
mod newton;

use std::sync::Arc;

pub(super) use self::iterate::{Iterate, PrimalDual};
use self::iterate::{Measures, Step};
use self::newton::NewtonSystem;
use super::scaled::FAR;
use super::{Bounder, Scaled};
use crate::linalg::ldl::LdlPattern;
use crate::watch::{Stop, Watch};

const MOST_ITERATIONS: usize = 200;
/// It gives up after this many iterations without halving its error.
const MOST_STALLS: usize = 12;
/// The relative error at which it ends. Below the second it also ends as soon as it stalls.
const TARGET_ERROR: f64 = 1e-11;
const ACCEPTABLE_ERROR: f64 = 1e-8;
/// Rounding can spoil later iterates, so the best with a smaller error than this is kept.
const WORTH_KEEPING: f64 = 1e-6;
/// The proximal weight starts at the first, and falls to the second unless pivots lose their signs.
const FIRST_PROXIMITY: f64 = 1e-7;
const LEAST_PROXIMITY: f64 = 1e-13;
/// The share of the way to the boundary that a step may take.
const STEP_SHARE: f64 = 0.995;
/// So many steps in a row that are shorter than this, while the point is infeasible, show that a cold start was small
/// beside the solution. The products are then lifted to this multiple of those of a start, at most so many times.
const MOST_SHORT_STEPS: usize = 4;
const SHORT_STEP: f64 = 0.25;
const LIFT: f64 = 1e4;
const MOST_LIFTS: usize = 4;
/// A predictor that gets less far than this says little of the whole step, so its correction is scaled down.
const TRUSTED_PREDICTOR: f64 = 0.3;
/// An early end needs at most this error in the constraints, and a gap of at most this share of the rise from the
/// parent or to the cutoff.
const EARLY_ERROR: f64 = 1e-2;
const EARLY_GAP: f64 = 0.3;
/// What a solve is expected to take, before any has been counted.
const TYPICAL_ITERATIONS: usize = 20;

/// Lets the solve of a node end early if the node will be split anyway.
#[derive(Clone, Copy)]
pub(crate) struct EarlyEnd<'a> {
    pub parent_objective: f64,
    /// Whether the values of all constraints are clearly fractional.
    pub is_fractional: &'a dyn Fn(&[f64]) -> bool,
}

impl EarlyEnd<'_> {
    fn applies(&self, point: &Iterate, measures: &Measures, cutoff: f64) -> bool {
        let room = if cutoff.is_finite() { cutoff - point.objective } else { 0.0 };
        measures.primal < EARLY_ERROR
            && measures.absolute_gap < EARLY_GAP * room.max(point.objective - self.parent_objective)
            && point.objective < cutoff
            && (self.is_fractional)(&point.values)
    }
}

/// What a solve is for.
#[derive(Clone, Copy)]
pub(super) enum Aim<'a> {
    /// The optimum, or multipliers that put it above this value, or a point that is good enough to branch on.
    Optimum { cutoff: f64, early_end: Option<EarlyEnd<'a>> },
    /// The point of the central path at which each slack times its multiplier is this.
    Centre { product: f64 },
}

/// What the method believes when it stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Converged,
    Early,
    Cutoff,
    /// The multipliers are nearly a Farkas proof.
    Infeasible,
    Stalled,
}

#[derive(Clone)]
pub(super) struct InteriorPoint {
    system: NewtonSystem,
    /// The bounds that the rows imply for the variables.
    implied: Vec<(f64, f64)>,
    iteration_cost: usize,
    /// The iterations that the last solve took.
    pub iterations: usize,
}

impl InteriorPoint {
    pub fn new(data: &Scaled, watch: &Watch) -> Result<Self, Stop> {
        let pattern = Arc::new(LdlPattern::new(&data.kkt.start, &data.kkt.index, watch)?);
        let iteration_cost =
            Self::least_cost(data) / TYPICAL_ITERATIONS + 8 * pattern.entries() + pattern.work() / 4;
        let system = NewtonSystem::new(pattern);
        let mut method = Self { system, implied: Vec::new(), iteration_cost, iterations: TYPICAL_ITERATIONS };
        method.reload(data);
        Ok(method)
    }

    /// Takes new bounds and sides.
    pub fn reload(&mut self, data: &Scaled) {
        let mut bounder = Bounder::new(data);
        bounder.imply_ranges(data);
        self.implied = (0..data.variables).map(|j| bounder.implied_ranges(j)).collect();
    }

    /// Rough nanoseconds for a solve, were there no fill.
    pub fn least_cost(data: &Scaled) -> usize {
        TYPICAL_ITERATIONS * (100 * data.constraints() + 4 * data.kkt.value.len())
    }

    /// Rough nanoseconds for the next solve.
    pub fn cost(&self) -> usize {
        self.iteration_cost * self.iterations.max(TYPICAL_ITERATIONS / 2)
    }

    /// Solves within `ranges`, from the values and multipliers of `guess` if there is one.
    pub fn solve(
        &mut self,
        data: &Scaled,
        ranges: (&[f64], &[f64]),
        guess: Option<PrimalDual>,
        aim: Aim,
        watch: &Watch,
    ) -> Result<(Iterate, Ending), Stop> {
        let (mut point, mut step) = (Iterate::new(data, ranges), Step::new(data));
        let (lower, upper) = ranges;
        let near = |end: f64| if end.abs() > FAR { end * f64::INFINITY } else { end };
        let boxed = |(j, implied): (usize, &(f64, f64))| {
            (near(lower[j].max(implied.0)), near(upper[j].min(implied.1)))
        };
        let boxes: Vec<(f64, f64)> = self.implied.iter().enumerate().map(boxed).collect();
        let least_product = if let Aim::Centre { product } = aim { product } else { 0.0 };
        let (mut short_steps, mut lifts) = (0, if guess.is_some() { MOST_LIFTS } else { 0 });
        match guess {
            Some(guess) => point.start_near(data, guess, least_product),
            None => {
                point.aim_at_ranges(&mut step, FIRST_PROXIMITY);
                self.system.factor(data, &step.stiffness, FIRST_PROXIMITY, watch)?;
                step.solve(&mut self.system, data, &data.cost, true);
                point.start_from(&step);
            }
        }
        let (mut proximity, mut progress) = (Proximity::default(), Progress::default());
        let (mut best, is_linear) = (None::<(f64, Iterate)>, data.is_linear());
        for iteration in 0..MOST_ITERATIONS {
            watch.check()?;
            self.iterations = iteration;
            let measures = point.measure(data, &boxes);
            if let Some(ending) = ending(&point, &measures, aim) {
                return Ok((point, ending));
            } else if progress.has_stalled(&measures) {
                break;
            }
            let error = measures.error();
            if error < WORTH_KEEPING && best.as_ref().is_none_or(|(least, _)| error < *least) {
                best = Some((error, point.clone()));
            }

            if short_steps == MOST_SHORT_STEPS && lifts < MOST_LIFTS && measures.primal > ACCEPTABLE_ERROR {
                point.recentre(LIFT);
                (short_steps, lifts, progress) = (0, lifts + 1, Progress::default());
                continue;
            }

            proximity.lower(measures.product);
            loop {
                point.set_stiffness(&mut step, proximity.weight);
                if self.system.factor(data, &step.stiffness, proximity.weight, watch)? || !proximity.raise() {
                    break;
                }
            }
            let (mut product, mut share) = (least_product, 1.0);
            if point.has_inequalities() {
                point.find_step(&mut step, (&mut self.system, data), proximity.weight, None);
                let lengths = point.longest_steps(&step);
                let reached = point.product_after(&step, lengths);
                share = (lengths[0].min(lengths[1]) / TRUSTED_PREDICTOR).min(1.0);
                product = product.max(measures.product * (reached / measures.product).powi(3).min(1.0));
            }
            point.find_step(&mut step, (&mut self.system, data), proximity.weight, Some((product, share)));
            let lengths = point.longest_steps(&step).map(|length| (STEP_SHARE * length).min(1.0));
            short_steps = if lengths[0].min(lengths[1]) < SHORT_STEP { short_steps + 1 } else { 0 };
            point.advance(&step, if is_linear { lengths } else { [lengths[0].min(lengths[1]); 2] });
        }
        let error = point.measure(data, &boxes).error();
        let (error, point) =
            best.filter(|(least, _)| *least < error || error.is_nan()).unwrap_or((error, point));
        Ok((point, if error < ACCEPTABLE_ERROR { Ending::Converged } else { Ending::Stalled }))
    }
}

/// The weight of the proximal terms. It slows convergence, and keeps the pivots from losing their signs.
struct Proximity {
    weight: f64,
    least: f64,
}

impl Default for Proximity {
    fn default() -> Self {
        Self { weight: FIRST_PROXIMITY, least: LEAST_PROXIMITY }
    }
}

impl Proximity {
    fn lower(&mut self, product: f64) {
        const FACTOR: f64 = 0.2;
        self.weight = (FACTOR * self.weight).min(product).max(self.least);
    }

    /// Says whether it could.
    fn raise(&mut self) -> bool {
        const FACTOR: f64 = 100.0;
        let can = self.weight < FIRST_PROXIMITY;
        self.weight *= if can { FACTOR } else { 1.0 };
        self.least = self.weight;
        can
    }
}

/// The errors at which each was last halved, and the iterations since any was.
struct Progress {
    records: [f64; 2],
    stalls: usize,
}

impl Default for Progress {
    fn default() -> Self {
        Self { records: [f64::INFINITY; 2], stalls: 0 }
    }
}

impl Progress {
    fn has_stalled(&mut self, measures: &Measures) -> bool {
        self.stalls += 1;
        for (record, error) in self.records.iter_mut().zip([measures.primal + measures.dual, measures.gap]) {
            if error < *record / 2.0 && *record > TARGET_ERROR {
                (*record, self.stalls) = (error, 0);
            }
        }
        let patience = if measures.error() < ACCEPTABLE_ERROR { 1 } else { MOST_STALLS };
        self.stalls > patience || !measures.error().is_finite()
    }
}

fn ending(point: &Iterate, measures: &Measures, aim: Aim) -> Option<Ending> {
    match aim {
        _ if measures.is_farkas => Some(Ending::Infeasible),
        Aim::Optimum { cutoff, .. } if measures.dual_bound > cutoff => Some(Ending::Cutoff),
        Aim::Optimum { cutoff, early_end: Some(end) } if end.applies(point, measures, cutoff) => {
            Some(Ending::Early)
        }
        Aim::Centre { product } if measures.dual < TARGET_ERROR && measures.product < 2.0 * product => {
            Some(Ending::Converged)
        }
        _ => (measures.error() < TARGET_ERROR).then_some(Ending::Converged),
    }
}
