//! The Lenstra step: sandwich a level set, then find a point in it or a thin direction.

use rug::{Integer, Rational};

use super::{Recursion, half_line};
use crate::geometry::{LevelSet, Span, log2, project, round_up, towards};
use crate::lattice::{Ellipsoid, FlatBasis};
use crate::linalg::rational::to_sparse;
use crate::number::{Interval, RatVec};
use crate::qp::{Optimum, Outcome, Side};
use crate::watch::Stop;

/// A direction is thin without further ado if at most so many hyperplanes on each side are open.
const THIN_SIDE: u32 = 2;
/// The gap is rounded up to this many bits, which keeps the level set's numbers short.
const GAP_BITS: i32 = 6;

/// What one look at a level set found.
enum Finding {
    /// A point of the set, which has been offered.
    Point,
    /// The last open variable is thin in the set.
    Direction,
    /// The last open variable is constant on the node's points of interest.
    Flat,
}

impl Recursion<'_> {
    /// Offers points until the node closes, or until its last open variable is thin, and then returns
    /// its relaxation's optimum.
    ///
    /// With `L` the node's bound and `U` the cutoff, it looks at the level `L + (U - L) / 2^depth`. A point
    /// there at least halves `U - L`. A direction that is thin at depth 1 is at most twice as wide at
    /// `U`, by convexity. The depth doubles while points keep coming, so a poor `U` costs few rounds.
    pub(super) fn step(&mut self, mut outcome: Outcome, open: usize) -> Result<Option<Optimum>, Stop> {
        let variables = self.problem.integers[..open].to_vec();
        let (mut depth, mut successes) = (1, 0);
        let mut may_round = open == self.problem.integers.len() && self.context.incumbent.cutoff().is_none();
        // The first simplex usually gives a thin direction; only if it does not is it enlarged.
        let mut wants_sandwich = false;
        loop {
            let Some(optimum) = self.open_optimum(&outcome) else { return Ok(None) };
            if variables.iter().all(|j| optimum.point.is_integer_at(*j)) {
                self.offer(optimum.point.clone())?;
                return Ok(None);
            }
            if std::mem::take(&mut may_round) {
                let rounded: Vec<_> =
                    variables.iter().map(|j| optimum.point.get(*j).round().into_numer_denom().0).collect();
                if self.try_assignment(&rounded, optimum)? {
                    continue;
                }
            }
            // On a line, the two neighbours of the minimiser settle everything.
            if self.must_stop() || open == 1 || self.is_thin(variables[open - 1], optimum)? {
                return Ok(Some(optimum.clone()));
            }
            // Another thread may just have lowered the cutoff past the node's bound.
            let gap = self
                .context
                .incumbent
                .cutoff()
                .map(|cutoff| (cutoff.value - &optimum.value).max(0.into()) >> depth);
            let is_wide_enough = depth == 1 || gap.as_ref().is_none_or(Rational::is_zero);
            let basis = optimum.basis.clone();
            let finding = self.look(optimum, gap, &variables, wants_sandwich && is_wide_enough)?;
            outcome = self.solve(&basis)?;
            match finding {
                Finding::Point => {
                    successes += 1;
                    depth = if successes > 1 { 2 * depth } else { 1 };
                    wants_sandwich = false;
                }
                Finding::Direction if !is_wide_enough => depth = (depth / 4).max(1),
                Finding::Direction if !wants_sandwich => wants_sandwich = true,
                Finding::Direction | Finding::Flat => return Ok(self.open_optimum(&outcome).cloned()),
            }
        }
    }

    /// Whether only the nearest few values of `variable` are open.
    fn is_thin(&mut self, variable: usize, optimum: &Optimum) -> Result<bool, Stop> {
        let floor = optimum.point.get(variable).floor().into_numer_denom().0;
        let mut basis = optimum.basis.clone();
        for (end, side) in [(floor.clone() - THIN_SIDE, Side::Upper), (floor + THIN_SIDE + 1, Side::Lower)] {
            self.problem.qp.ranges[variable] = half_line(&end, side == Side::Lower);
            basis[variable] = side;
            let outcome = self.solve(&basis)?;
            self.problem.qp.ranges[variable] = Interval::FREE;
            if self.open_optimum(&outcome).is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Offers the best point with the given open variables, and returns whether it was of interest.
    fn try_assignment(&mut self, values: &[Integer], near: &Optimum) -> Result<bool, Stop> {
        let mut basis = near.basis.clone();
        for (j, value) in self.problem.integers.iter().zip(values) {
            self.problem.qp.ranges[*j] = Interval::exactly(value);
            basis[*j] = Side::Lower;
        }
        let outcome = self.solve(&basis)?;
        self.problem.integers[..values.len()]
            .iter()
            .for_each(|j| self.problem.qp.ranges[*j] = Interval::FREE);
        let Some(optimum) = self.open_optimum(&outcome) else { return Ok(false) };
        self.offer(optimum.point.clone())?;
        Ok(true)
    }

    /// Applies Lemma 5 to a simplex in the level set, which is enlarged to the sandwich of Proposition 3
    /// if `in_full`. Moves the problem to the reduced basis.
    fn look(
        &mut self,
        optimum: &Optimum,
        gap: Option<Rational>,
        variables: &[usize],
        in_full: bool,
    ) -> Result<Finding, Stop> {
        let watch = self.context.watch;
        let gap = gap.map(|gap| round_up(gap.clone(), log2(&gap) - GAP_BITS));
        let mut set = LevelSet::new(&self.problem.qp, optimum, gap, variables, watch);
        let simplex = match Span::of(&mut set)? {
            Span::Full(simplex) if in_full => simplex.enlarge(&mut set)?,
            Span::Full(simplex) => simplex,
            Span::Flat(normal) => {
                self.problem.isolate(&[to_sparse(&normal)], variables.len())?;
                return Ok(Finding::Flat);
            }
        };
        let ellipsoid = simplex.inner_ellipsoid();
        let basis = FlatBasis::new(&ellipsoid, watch)?;
        let anchor = project(&optimum.point, variables);
        let shrunk = |halvings: u32| {
            let scale = Rational::from(1) >> halvings;
            (towards(&anchor, &ellipsoid.center, &scale), scale * &ellipsoid.radius)
        };
        let finding = match deepest_point(&basis, &ellipsoid, &shrunk) {
            Some((halvings, point)) => {
                self.try_assignment(&point, optimum)?;
                self.try_roundings((1..4).map(|more| basis.round(&shrunk(halvings + more).0)), optimum)?;
                Finding::Point
            }
            None => {
                self.try_roundings((0..3).map(|halvings| basis.round(&shrunk(halvings).0)), optimum)?;
                Finding::Direction
            }
        };
        self.problem.rebase(&basis.change, &basis.round(&anchor))?;
        Ok(finding)
    }

    /// Tries points that may or may not lie in the level set.
    fn try_roundings(
        &mut self,
        points: impl Iterator<Item = Vec<Integer>>,
        near: &Optimum,
    ) -> Result<(), Stop> {
        let mut points: Vec<_> = points.collect();
        points.dedup();
        points.iter().try_for_each(|point| self.try_assignment(point, near).map(drop))
    }
}

/// An integer point of the ellipsoid after as many halvings towards the minimiser as still yield one.
/// By convexity each halving also halves the excess over the minimum, and none costs a QP solve. The
/// minimiser is not integral, so the search ends.
fn deepest_point(
    basis: &FlatBasis,
    ellipsoid: &Ellipsoid,
    shrunk: &impl Fn(u32) -> (RatVec, Rational),
) -> Option<(u32, Vec<Integer>)> {
    let mut best = (0, basis.point_within(&ellipsoid.center, &ellipsoid.radius)?);
    let (mut stride, mut is_growing) = (1, true);
    while stride > 0 {
        let (center, radius) = shrunk(best.0 + stride);
        match basis.point_within(&center, &radius) {
            Some(point) => best = (best.0 + stride, point),
            None => is_growing = false,
        }
        stride = if is_growing { 2 * stride } else { stride / 2 };
    }
    Some(best)
}
