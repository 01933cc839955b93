//! The option `tolerance`: repairs a problem whose numbers were rounded, and solves the repaired one exactly.
//!
//! How much rounding a row can hide depends on the point, which is not known yet. So the [`repair`] rests on
//! guessed [`magnitudes`], and is revised if the answer shows the guess to be far off. docs/rounding.md has the
//! contract.

mod collinear;
mod magnitudes;
mod numbers;
mod repair;
mod structure;
mod tilt;

use rug::Rational;

use self::magnitudes::size;
pub(super) use self::repair::has_rounded_numbers;
use self::repair::{Repair, Widening};
use super::feasibility::is_soon_feasible;
use crate::error::{Error, Result};
use crate::model::{Place, Problem, Solution, Status};
use crate::search::{Search, WarmStart};
use crate::watch::{Stop, Watch};

/// After this many solves every width becomes a safe one, so that the next is the last.
const MOST_ROUNDS: usize = 15;
/// The first widths cover magnitudes that are this many times the guess.
const COVERED: f64 = 64.0;
/// A point that misses an end by this many times the width that its own size calls for shows that the
/// width is too large.
const EXCESS: f64 = 16.0;
/// Numbers can hide more error than they show, as do those of an earlier answer. So the widths of an infeasible
/// problem grow by this factor, in at most this many steps.
const GROWTH: f64 = 16.0;
const GROWTH_STEPS: i32 = 3;

/// The problem as it is first repaired.
pub(super) fn repaired(problem: &Problem, tolerance: &Rational, watch: &Watch) -> Result<Problem, Stop> {
    let keeps_equalities = |restored: &Problem| structure::needs_equalities(restored, watch);
    Ok(Repair::new(problem, tolerance.to_f64(), keeps_equalities, watch)?.widened())
}

/// Calls `solve` on repairs of `problem` until one has an answer that rounding has not decided.
pub(super) fn solve(
    problem: &Problem,
    tolerance: &Rational,
    mut warm_start: Option<&mut WarmStart>,
    search: Search,
    solve: impl Fn(&Problem, Option<&mut WarmStart>) -> Result<Solution>,
) -> Result<Solution> {
    let is_convex =
        |restored: &Problem| warm_start.as_ref().is_some_and(|warm| warm.has_objective_of(restored));
    let keeps_equalities =
        |restored: &Problem| Ok(!is_convex(restored) && structure::needs_equalities(restored, search.watch)?);
    let repair = Repair::new(problem, tolerance.to_f64(), keeps_equalities, search.watch)?;
    let mut revision =
        Revision { problem, tolerance, repair, may_grow: true, retries: Retries::Probe, has_aligned: false };
    for round in 1.. {
        let mut widened = revision.repair.widened();
        warm_start.iter().for_each(|warm| warm.share_matrices(&mut widened));
        let moves = problem.moves_to(&widened);
        search.proof.writer().inspect(|writer| writer.restate(tolerance, &moves));
        search.watch.log(|| format!("The repair of rounded data moves {} numbers.", moves.len()));
        let mut solution = Solution { moves, ..solve(&widened, warm_start.as_deref_mut())? };
        match revision.revise(&solution, &widened, round, search) {
            Ok(true) => search.incumbent.clear(),
            Ok(false) => return Ok(revision.without_misses(solution)),
            Err(Error::Stopped(status)) => {
                solution.bound.take_if(|_| solution.status == Status::Cutoff);
                (solution.status, solution.ray) = (status, None);
                return Ok(revision.without_misses(solution));
            }
            Err(error) => return Err(error),
        }
    }
    unreachable!("the rounds end by themselves")
}

struct Revision<'a> {
    problem: &'a Problem,
    tolerance: &'a Rational,
    repair: Repair,
    may_grow: bool,
    retries: Retries,
    has_aligned: bool,
}

/// What is left to try if a repaired problem has no point.
#[derive(Clone, Copy, PartialEq)]
enum Retries {
    /// The largest plausible widths. A problem that is clearly infeasible ends there, after two solves.
    Probe,
    /// None, since that probe has just been solved.
    AfterProbe,
    /// This many steps of `GROWTH`.
    Steps(i32),
}

impl Revision<'_> {
    /// Changes the repair if `solution`, of the problem `widened`, shows a need. Says whether it did.
    fn revise(
        &mut self,
        solution: &Solution,
        widened: &Problem,
        round: usize,
        search: Search,
    ) -> Result<bool> {
        use Status::{Cutoff, GapLimit, Infeasible, Optimal, Unbounded};
        if !matches!(solution.status, Optimal | GapLimit | Unbounded | Infeasible | Cutoff)
            || round > MOST_ROUNDS
        {
            return Ok(false);
        }
        let points = || solution.point.iter().chain(solution.runners_up.iter().map(|(_, point)| point));
        if round == MOST_ROUNDS {
            let must_narrow = points().any(|point| self.misses(point));
            self.repair.widenings.iter_mut().for_each(|end| end.width = end.width.min(end.safe));
            return Ok(must_narrow);
        }
        let Some(point) = &solution.point else {
            // A cutoff hides whether there is any point, and must not decide how far the repair goes.
            let is_hidden = self.retries != Retries::AfterProbe && !self.repair.widenings.is_empty();
            let is_infeasible = solution.status == Infeasible
                || (is_hidden && is_soon_feasible(widened, search).map_err(Error::Stopped)? == Some(false));
            return Ok(self.widen_further(is_infeasible));
        };
        let was_probe = self.retries == Retries::AfterProbe;
        if !matches!(self.retries, Retries::Steps(_)) {
            self.retries = Retries::Steps(GROWTH_STEPS);
        }
        if self.untilt(point, solution.ray.as_deref(), widened, search.watch)? {
            self.repair.widenings.iter_mut().for_each(|end| end.width = end.width.min(end.typical));
            return Ok(true);
        }
        if was_probe {
            let floats: Vec<f64> = point.iter().map(Rational::to_f64).collect();
            for end in &mut self.repair.widenings {
                end.width = end.width.min(end.miss_and_need(self.problem, &floats).1.max(end.typical));
            }
            return Ok(true);
        }
        Ok(points().any(|point| self.fit_widths(point)))
    }

    /// Takes the next of the retries, which grow the widths only if `is_infeasible`. Says whether there was one.
    fn widen_further(&mut self, is_infeasible: bool) -> bool {
        let mut has_changed = false;
        match self.retries {
            Retries::Probe => {
                let growth = self.repair.growth(if is_infeasible { GROWTH.powi(GROWTH_STEPS) } else { 1.0 });
                for (end, factor) in self.repair.widenings.iter_mut().zip(growth) {
                    let largest = if end.largest > COVERED * end.width { end.largest } else { end.width };
                    let width = largest.max(factor * end.width);
                    has_changed |= width > std::mem::replace(&mut end.width, width);
                }
                self.retries = Retries::AfterProbe;
            }
            Retries::Steps(left) if is_infeasible && left > 0 => {
                for (factor, end) in self.repair.growth(GROWTH).into_iter().zip(&mut self.repair.widenings) {
                    [end.share, end.typical, end.width] =
                        [end.share, end.typical, end.width].map(|v| factor * v);
                    has_changed |= factor > 1.0;
                }
                self.retries = Retries::Steps(left - 1);
            }
            _ => {}
        }
        has_changed
    }

    /// Undoes a tilt, if rounding explains why the answer has a ray or is far out. Says whether it did.
    fn untilt(
        &mut self,
        point: &[Rational],
        ray: Option<&[Rational]>,
        widened: &Problem,
        watch: &Watch,
    ) -> Result<bool> {
        let Self { problem, repair, has_aligned, .. } = self;
        let is_far =
            point.iter().zip(&repair.magnitudes.typical).any(|(x, typical)| size(x) > tilt::FAR * typical);
        let mut align = |repair: &mut Repair| -> Result<bool> {
            Ok(is_far
                && !std::mem::replace(has_aligned, true)
                && tilt::align_columns(repair, problem, point, watch)?)
        };
        // Where the objective falls outwards, opening the ray moves fewer numbers, so it comes first.
        if is_far && tilt::is_level(repair, point) && align(repair)? {
            return Ok(true);
        }
        let has_tilted = match ray {
            Some(ray) => {
                tilt::tilt(repair, problem, widened, None, watch)? || tilt::flatten_ray(repair, problem, ray)
            }
            None => is_far && tilt::tilt(repair, problem, widened, Some(point), watch)?,
        };
        // Along a face that is flat now, wider rows would only let the point drift.
        self.may_grow &= !has_tilted;
        Ok(has_tilted || align(repair)?)
    }

    /// Narrows the ends that `point` misses by too much, and widens those at which rounding may have stopped it.
    fn fit_widths(&mut self, point: &[Rational]) -> bool {
        let (problem, mut has_changed) = (self.problem, false);
        let floats: Vec<f64> = point.iter().map(Rational::to_f64).collect();
        for end in self.repair.widenings.iter_mut().filter(|end| !problem.is_exempt(end.constraint, point)) {
            let (miss, called_for) = end.miss_and_need(problem, &floats);
            if miss.min(end.width) > EXCESS * called_for.max(end.typical)
                || !end.is_met(problem, point, self.tolerance)
            {
                end.typical = end.typical.min(end.safe / COVERED);
                let width = called_for.max(end.typical).min(end.width / 2.0);
                (end.width, self.may_grow, has_changed) = (width, false, true);
            } else if self.may_grow && miss > -called_for && COVERED * end.width < called_for {
                (end.width, has_changed) = (called_for, true);
            }
        }
        has_changed
    }

    fn misses(&self, point: &[Rational]) -> bool {
        !self.repair.widenings.iter().all(|end| end.is_met(self.problem, point, self.tolerance))
    }

    /// Drops the points that are outside the tolerance. Only a solve that was stopped can have any.
    fn without_misses(&self, mut solution: Solution) -> Solution {
        if solution.point.as_ref().is_some_and(|point| self.misses(point)) {
            (solution.point, solution.objective, solution.row_multipliers, solution.reduced_costs) =
                Default::default();
            solution.runners_up.clear();
        }
        solution.runners_up.retain(|(_, point)| !self.misses(point));
        solution
    }
}

impl Widening {
    /// By how much `point` misses this end as stated, and the width that the size of the row there calls for.
    fn miss_and_need(&self, problem: &Problem, point: &[f64]) -> (f64, f64) {
        let n = point.len();
        let side =
            problem.number(Place::end(self.constraint, self.is_upper, n)).map_or(0.0, Rational::to_f64);
        let add = |(value, largest): (f64, f64), term: f64| (value + term, largest.max(term.abs()));
        let (value, largest) = match self.constraint.checked_sub(n) {
            Some(i) => {
                let linear = problem.structure.rows[i].iter().map(|(j, a)| a.to_f64() * point[*j]);
                let products =
                    problem.row_products(i).iter().map(|((j, k), a)| a.to_f64() * point[*j] * point[*k]);
                linear.chain(products).fold((0.0, side.abs()), add)
            }
            None => add((0.0, side.abs()), point[self.constraint]),
        };
        (if self.is_upper { value - side } else { side - value }, self.share * largest)
    }

    /// Whether a point of the widened problem is within the tolerance of this end, decided exactly.
    fn is_met(&self, problem: &Problem, point: &[Rational], tolerance: &Rational) -> bool {
        self.width <= self.safe || problem.nearly_meets(self.constraint, point, tolerance)
    }
}
