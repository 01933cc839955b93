//! The problem without integrality.
//!
//! The least `q` with `c'x <= level` is a convex, falling, piecewise quadratic function of the level, and the optimum is where it
//! reaches `r`. Each sample is an exact QP. Interpolation proposes the next level, and bisection keeps it in check.

use rug::{Integer, Rational};

use super::interpolation::{Sample, falling_zero};
use crate::model::{Problem, Status};
use crate::number::{Interval, SparseVec, dot, magnitude};
use crate::search::{Goal, Search};
use crate::solve::subproblem::{Subproblem, with_objective, without_integrality, without_objective};

/// A bisection follows so many samples that have not halved the bracket.
const SAMPLES_PER_BISECTION: usize = 3;
/// Where the objective has no bound over the linear rows, each step down is this many times the last.
const STEP_GROWTH: u32 = 16;
/// Interpolation gets this many bits more than it takes to tell the ends of the final bracket apart.
const SPARE_BITS: i64 = 8;

/// A level, and a point that has it.
pub(super) type PointAtLevel = (Rational, Vec<Rational>);

/// The least `q - r` at a level, unless `q` has no minimum there, and if that is not positive a point that meets the row.
type Least = (Option<Rational>, Option<PointAtLevel>);

/// The optimum lies from `lower` to the level of `best`.
pub(super) struct Bracket {
    pub lower: Rational,
    pub best: PointAtLevel,
}

pub(super) enum Recession {
    Bounded,
    /// The objective falls without end along this ray, or if there is none along a parabola.
    Unbounded(Option<Vec<Integer>>),
}

pub(super) struct Continuous<'a> {
    costs: SparseVec<Rational>,
    /// The row that holds `c'x`, and `r`.
    row: usize,
    side: Rational,
    linear: Subproblem,
    curved: Subproblem,
    search: Search<'a>,
}

/// A short number from `lower` to `upper`, which differ.
pub(super) fn short_between(lower: &Rational, upper: &Rational) -> Rational {
    let places = (2 - magnitude(&Rational::from(upper - lower))) as i32;
    (Rational::from(lower + upper) << (places - 1)).round() >> places
}

impl<'a> Continuous<'a> {
    /// `curved` minimises `q`, and has `c'x` in a free `row`.
    pub fn new(curved: &Problem, row: usize, side: Rational, search: Search<'a>) -> Self {
        let (costs, curved) = (curved.structure.rows[row].clone(), without_integrality(curved.clone()));
        Self { costs, row, side, linear: without_objective(&curved).into(), curved: curved.into(), search }
    }

    /// Fixes the variables that are `integer` at their values in `point`.
    pub fn fix(&mut self, integer: &[bool], point: &[Rational]) {
        for j in (0..point.len()).filter(|&j| integer[j]) {
            self.linear.problem.bounds[j] = Interval::exactly(&point[j]);
            self.curved.problem.bounds[j] = Interval::exactly(&point[j]);
        }
    }

    /// None if the linear rows leave no point with `c'x <= level`.
    fn sample(&mut self, level: Option<&Rational>) -> Result<Option<Least>, Status> {
        self.curved.problem.sides[self.row].upper = level.cloned();
        let mut answer = self.curved.minimise_continuous(Goal::default(), self.search)?;
        if answer.ray.is_some() {
            // With a cutoff, the point moves along the ray until it is within that.
            answer = self.curved.minimise_continuous(
                Goal { cutoff: Some(self.side.clone()), ..Goal::default() },
                self.search,
            )?;
        }
        Ok(answer.best.map(|(least, point)| {
            let excess = answer.ray.is_none().then(|| least - &self.side);
            let is_feasible = excess.as_ref().is_none_or(|excess| !excess.is_positive());
            (excess, is_feasible.then(|| (dot(&self.costs, &point), point)))
        }))
    }

    /// Takes a sample, and returns its point if that is feasible.
    fn record(
        &mut self,
        level: &Rational,
        samples: &mut Vec<Sample>,
    ) -> Result<Option<PointAtLevel>, Status> {
        let (excess, point) = self.sample(Some(level))?.unwrap_or_default();
        // A point short of the level shows that the function is flat from there on.
        samples
            .extend(excess.map(|excess| (point.as_ref().map_or(level, |(level, _)| level).clone(), excess)));
        Ok(point)
    }

    /// The most by which `q` falls short of `r` at a level, if it has a minimum there. None if it cannot be met.
    pub fn slack(&mut self, level: Option<&Rational>) -> Result<Option<Option<Rational>>, Status> {
        Ok(self.sample(level)?.and_then(|(excess, point)| point.map(|_| excess.map(|excess| -excess))))
    }

    /// The least `c'x` over the linear rows, if there is one.
    pub fn linear_bound(&mut self) -> Result<Option<Rational>, Status> {
        Ok(self.linear.minimise_form(&self.costs, self.search)?.bound)
    }

    /// What happens far out, if the problem has a point.
    ///
    /// Let `d` keep the linear rows and have no curvature in `q`. If some `d` lowers `c'x` and does not raise `q`, it is a ray.
    /// If some `d` lowers `q` and does not raise `c'x`, the row can always be met for nothing, and the linear rows decide.
    /// Otherwise `c'x` and `q` are constant along each `d` that raises neither, and the minimum is attained.
    pub fn recession(&mut self) -> Result<Recession, Status> {
        if self.linear.minimise_form(&self.costs, self.search)?.status != Status::Unbounded {
            return Ok(Recession::Bounded);
        }
        let mut cone = self.curved.problem.clone();
        let ranges = cone.bounds.iter_mut().chain(&mut cone.sides);
        ranges
            .flat_map(|range| range.lower.iter_mut().chain(&mut range.upper))
            .for_each(|end| *end = Rational::new());
        cone.sides[self.row] = Interval::at_most(0);

        let mut level =
            with_objective(&cone, cone.structure.quadratic.clone(), self.linear.problem.linear.clone());
        let slopes = cone.linear.iter().cloned().enumerate().filter(|(_, slope)| !slope.is_zero());
        level.structure_mut().rows[self.row] = slopes.collect();
        if let Some(ray) = Subproblem::from(level).minimise_continuous(Goal::default(), self.search)?.ray {
            return Ok(Recession::Unbounded(Some(ray)));
        }
        let is_void = Subproblem::from(cone).minimise_continuous(Goal::default(), self.search)?.ray.is_some();
        Ok(if is_void { Recession::Unbounded(None) } else { Recession::Bounded })
    }

    /// Brackets the optimum of a bounded problem, to the `width` that the level of the best point allows. The search starts from a
    /// `known` point. None if there is no point.
    pub fn bracket(
        &mut self,
        known: Option<PointAtLevel>,
        width: impl Fn(&Rational) -> Rational,
    ) -> Result<Option<Bracket>, Status> {
        let samples = &mut Vec::new();
        let mut lower = self.linear_bound()?;
        if let Some(least) = &lower
            && let Some(best) = self.record(least, samples)?
        {
            return Ok(Some(Bracket { lower: least.clone(), best }));
        }
        let known = if known.is_some() { known } else { self.sample(None)?.and_then(|(_, point)| point) };
        let Some(mut best) = known else { return Ok(None) };
        let mut step = best.0.clone().abs().max(1.into());
        let mut lower = loop {
            if let Some(lower) = lower {
                break lower;
            }
            let level = (&best.0 - step.clone()).floor();
            match self.record(&level, samples)? {
                Some(point) => best = point,
                None => lower = Some(level),
            }
            step *= STEP_GROWTH;
        };

        let mut proposal = Some(best.0.clone());
        let mut last_halved = (Rational::from(&best.0 - &lower), 0);
        for count in 1.. {
            let level = proposal.take().unwrap_or_else(|| short_between(&lower, &best.0));
            let point = self.record(&level, samples)?;
            let is_feasible = point.is_some();
            match point {
                Some(point) => best = point,
                None => lower = level,
            }
            // A convex function that is zero at one level and below it at a higher one is above it at all lower ones.
            let has_slack = samples.iter().any(|(_, excess)| excess.is_negative());
            if has_slack && is_feasible && samples.last().is_some_and(|(_, excess)| excess.is_zero()) {
                lower.clone_from(&best.0);
                break;
            }
            let (span, allowed) = (Rational::from(&best.0 - &lower), width(&best.0));
            if span <= allowed {
                break;
            } else if span.clone() * 2u32 <= last_halved.0 {
                last_halved = (span.clone(), count);
            }
            let bits = (magnitude(&(span / &allowed)) + SPARE_BITS) as u32;
            let zero = samples.last_chunk().and_then(|samples| falling_zero(samples, bits));
            let zero = zero.filter(|_| count < last_halved.1 + SAMPLES_PER_BISECTION);
            proposal = zero
                .map(|zero| aim(zero, is_feasible, &allowed))
                .filter(|level| lower < *level && *level < best.0);
        }
        Ok(Some(Bracket { lower, best }))
    }
}

/// An exact zero itself. Otherwise a short level just past it, seen from the last sample, so that the bracket closes from both ends.
fn aim((zero, is_exact): (Rational, bool), was_feasible: bool, width: &Rational) -> Rational {
    if is_exact {
        return zero;
    }
    let [near, far] = [8u32, 3].map(|parts| width.clone() / parts);
    if was_feasible {
        short_between(&(&zero - far), &(&zero - near))
    } else {
        short_between(&(near + &zero), &(far + &zero))
    }
}
