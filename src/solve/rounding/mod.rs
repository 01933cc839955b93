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
use crate::error::Result;
use crate::model::{Place, Problem, Solution, Status};
use crate::search::{Search, WarmStart};
use crate::watch::{Stop, Watch};

/// After this many solves every width becomes a safe one, so that the next is the last.
const MOST_ROUNDS: usize = 12;
/// The first widths cover magnitudes that are this many times the guess.
const COVERED: f64 = 64.0;
/// A point that misses an end by this many times the width that its own size calls for shows that the
/// width is too large.
const EXCESS: f64 = 16.0;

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
        Revision { problem, tolerance, repair, may_grow: true, has_tried_largest: false, has_aligned: false };
    for round in 1.. {
        let mut widened = revision.repair.widened();
        warm_start.iter().for_each(|warm| warm.share_matrices(&mut widened));
        let moves = problem.moves_to(&widened);
        search.proof.restate(tolerance, &moves);
        search.watch.log(|| format!("The repair of rounded data moves {} numbers.", moves.len()));
        let mut solution = Solution { moves, ..solve(&widened, warm_start.as_deref_mut())? };
        match revision.revise(&solution, &widened, round, search.watch) {
            Ok(true) => search.incumbent.clear(),
            Ok(false) => return Ok(revision.without_misses(solution)),
            Err(crate::Error::Stopped(status)) => {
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
    has_tried_largest: bool,
    has_aligned: bool,
}

impl Revision<'_> {
    /// Changes the repair if `solution`, of the problem `widened`, shows a need. Says whether it did.
    fn revise(
        &mut self,
        solution: &Solution,
        widened: &Problem,
        round: usize,
        watch: &Watch,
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
            // No point tells the magnitudes, so the largest that are plausible are tried once.
            let is_first = !std::mem::replace(&mut self.has_tried_largest, true);
            let narrow =
                self.repair.widenings.iter_mut().filter(|end| is_first && end.largest > COVERED * end.width);
            return Ok(narrow.map(|end| end.width = end.largest).count() > 0);
        };
        self.has_tried_largest = true;
        if self.untilt(point, solution.ray.as_deref(), widened, watch)? {
            self.repair.widenings.iter_mut().for_each(|end| end.width = end.width.min(end.typical));
            return Ok(true);
        }
        Ok(points().any(|point| self.fit_widths(point)))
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
        if is_far
            && !std::mem::replace(has_aligned, true)
            && tilt::align_columns(repair, problem, point, watch)?
        {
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
        Ok(has_tilted)
    }

    /// Narrows the ends that `point` misses by too much, and widens those at which rounding may have stopped it.
    fn fit_widths(&mut self, point: &[Rational]) -> bool {
        let (problem, n) = (self.problem, point.len());
        let floats: Vec<f64> = point.iter().map(Rational::to_f64).collect();
        let mut has_changed = false;
        for end in &mut self.repair.widenings {
            let side =
                problem.number(Place::end(end.constraint, end.is_upper, n)).map_or(0.0, Rational::to_f64);
            let add = |(value, largest): (f64, f64), term: f64| (value + term, largest.max(term.abs()));
            let (value, largest) = match end.constraint.checked_sub(n) {
                Some(i) => problem.structure.rows[i]
                    .iter()
                    .map(|(j, a)| a.to_f64() * floats[*j])
                    .fold((0.0, side.abs()), add),
                None => add((0.0, side.abs()), floats[end.constraint]),
            };
            let (miss, called_for) =
                (if end.is_upper { value - side } else { side - value }, end.share * largest);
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
    /// Whether a point of the widened problem is within the tolerance of this end, decided exactly.
    fn is_met(&self, problem: &Problem, point: &[Rational], tolerance: &Rational) -> bool {
        self.width <= self.safe || problem.nearly_meets(self.constraint, point, tolerance)
    }
}
