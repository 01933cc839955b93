//! Convex quadratic sets, explored by QP solves alone.

use rug::{Integer, Rational};

use crate::linalg::rational::{dot, scatter, to_sparse};
use crate::number::{Interval, RatVec, magnitude};
use crate::qp::{self, Basis, Objective, Optimum, Outcome, Qp};
use crate::watch::{Stop, Watch};

/// `log2 |value|` to within 1, as the type that shifts take.
pub(crate) fn log2(value: &Rational) -> i32 {
    magnitude(value) as i32
}

/// The next number at or above `value` on the grid of step `2^exponent`.
pub(crate) fn round_up(value: Rational, exponent: i32) -> Rational {
    (value >> exponent).ceil() << exponent
}

/// The point `from + step * (to - from)`.
pub(crate) fn towards(from: &RatVec, to: &RatVec, step: &Rational) -> RatVec {
    let own = Integer::from(step.denom() - step.numer()) * &to.denom;
    let other = Integer::from(step.numer() * &from.denom);
    let numer = from.numer.iter().zip(&to.numer).map(|(a, b)| Integer::from(a * &own) + b * &other).collect();
    RatVec { numer, denom: Integer::from(&from.denom * &to.denom) * step.denom() }
}

/// The entries of `point` at `variables`.
pub(crate) fn project(point: &RatVec, variables: &[usize]) -> RatVec {
    RatVec { numer: variables.iter().map(|j| point.numer[*j].clone()).collect(), denom: point.denom.clone() }
}

/// The linear objective that maximises `row'x`.
fn maximising(row: &[(usize, Integer)], variables: usize) -> Objective {
    let mut objective = Objective::zero(variables);
    row.iter().for_each(|(j, v)| objective.linear[*j] -= v);
    objective
}

/// The polyhedron of all minimisers, with a zero objective.
///
/// A convex quadratic is constant on a segment only if `Q` annihilates it, so the minimisers are the
/// feasible points that share `Qx` and `c'x` with one of them. This covers Lemmas 2 and 3 at once.
pub(crate) fn minimisers(qp: &Qp, minimiser: &RatVec) -> Qp {
    let mut set =
        Qp { objective: Objective::zero(qp.variables()), rows: qp.rows.clone(), ranges: qp.ranges.clone() };
    let linear = to_sparse(&qp.objective.linear);
    for row in qp.objective.hessian.iter().chain([&linear]).filter(|row| !row.is_empty()) {
        set.push_row(row.clone(), Interval::exactly(minimiser.dot(row)));
    }
    set
}

/// The projection of the feasible points that cost at most `gap` more than the minimum. It must be bounded.
pub(crate) struct LevelSet<'a> {
    /// The program, with one more row that each probe overwrites.
    qp: Qp,
    minimum: &'a Optimum,
    /// Positive, or none for the whole polyhedron.
    gap: Option<Rational>,
    variables: &'a [usize],
    /// The projected minimiser.
    pub(super) anchor: RatVec,
    pub(super) watch: &'a Watch<'a>,
}

/// A feasible point, seen from the minimiser.
struct Sample {
    point: RatVec,
    /// How much further it lies along the direction.
    distance: Rational,
    /// How much more it costs.
    excess: Rational,
}

impl<'a> LevelSet<'a> {
    /// The set is projected on `variables`. Without a `gap` it is the whole polyhedron.
    pub fn new(
        qp: &Qp,
        minimum: &'a Optimum,
        gap: Option<Rational>,
        variables: &'a [usize],
        watch: &'a Watch<'a>,
    ) -> Self {
        let (mut qp, gap) = match gap {
            Some(gap) if gap.is_zero() => (minimisers(qp, &minimum.point), None),
            gap => {
                let is_constant = qp.objective.hessian.iter().all(Vec::is_empty)
                    && qp.objective.linear.iter().all(Integer::is_zero);
                (qp.clone(), gap.filter(|_| !is_constant))
            }
        };
        qp.push_row(Vec::new(), Interval::FREE);
        Self { qp, minimum, gap, variables, anchor: project(&minimum.point, variables), watch }
    }

    /// A point of the set at least half as far from the minimiser along `direction` as any other.
    /// Given a `threshold`, the point has `direction'y >= threshold`; none means that no point has.
    ///
    /// The least excess `g(s)` at distance `s` is convex with `g(0) = 0`, so a probe at `s` brackets the
    /// reach between `s` and `s * gap / g(s)`. The next probe goes where the objective's own parabola
    /// predicts; failing that it bisects the exponent, so the count is logarithmic in the bit size.
    pub(super) fn reach(
        &mut self,
        direction: &[Integer],
        threshold: Option<&Rational>,
    ) -> Result<Option<RatVec>, Stop> {
        let row = scatter(direction, self.variables);
        let start = Rational::from((dot(direction, &self.anchor.numer), &self.anchor.denom));
        let mut basis = self.minimum.basis.clone();
        let Some(gap) = self.gap.clone() else {
            let point = self.extreme(&row, &mut basis)?;
            let passes = threshold.is_none_or(|threshold| point.dot(&row) >= *threshold);
            return Ok(passes.then(|| project(&point, self.variables)));
        };
        *self.qp.rows.last_mut().expect("the probe row") = row.clone();
        let mut required = threshold.filter(|threshold| **threshold > start);
        let mut step = match required {
            Some(threshold) => threshold.clone() - &start,
            None => Rational::from(
                direction.iter().max_by(|a, b| a.cmp_abs(b)).expect("a direction").clone().abs(),
            ),
        };
        let (mut best, mut low, mut high) = (self.anchor.clone(), Rational::new(), None::<Rational>);
        for round in 0u32.. {
            self.watch.check()?;
            let target =
                required.cloned().unwrap_or_else(|| round_up(start.clone() + &step, log2(&step) - 5));
            let (point, is_extreme) = match self.probe(target, &mut basis)? {
                Some(point) => (point, false),
                None if required.is_some() => return Ok(None),
                None => (self.extreme(&row, &mut basis)?, true),
            };
            let sample = Sample {
                distance: point.dot(&row) - &start,
                excess: self.qp.objective.value(&point) - &self.minimum.value,
                point,
            };
            let is_inside = sample.excess <= gap;
            if required.take().is_some() && !is_inside {
                return Ok(None);
            }
            if sample.distance.is_zero() {
                break;
            }
            let fraction = (!sample.excess.is_zero()).then(|| self.crossing(&sample, &gap));
            let inside = fraction.clone().filter(|_| !is_inside).unwrap_or_else(|| Rational::from(1));
            if inside.clone() * &sample.distance > low {
                low = inside.clone() * &sample.distance;
                let point = project(&sample.point, self.variables);
                best = if is_inside { point } else { towards(&self.anchor, &point, &inside) };
            }
            let bound = if is_extreme || !is_inside {
                Some(sample.distance.clone())
            } else {
                fraction.as_ref().map(|_| gap.clone() / &sample.excess * &sample.distance)
            };
            high = high.into_iter().chain(bound).min();
            let predicted = fraction.map(|fraction| fraction * &sample.distance * Rational::from((3, 2)));
            step = match (&high, predicted) {
                (Some(high), _) if *high <= low.clone() << 1 => break,
                (Some(high), Some(step)) if round < 3 && step > low && step < *high => step,
                (Some(high), _) => geometric_mean(&low, high),
                (None, _) => low.clone() << (1u32 << round.min(24)),
            };
        }
        Ok(Some(best))
    }

    /// The cheapest point at which the probe row is at least `target`.
    fn probe(&mut self, target: Rational, basis: &mut Basis) -> Result<Option<RatVec>, Stop> {
        let last = self.qp.ranges.len() - 1;
        self.qp.ranges[last] = Interval::at_least(target);
        let outcome = qp::solve(&self.qp, basis, self.watch);
        self.qp.ranges[last] = Interval::FREE;
        let Outcome::Optimal(optimum) = outcome? else { return Ok(None) };
        *basis = optimum.basis;
        Ok(Some(optimum.point))
    }

    /// A point of the polyhedron that maximises `row'x`, which must be bounded.
    fn extreme(&mut self, row: &[(usize, Integer)], basis: &mut Basis) -> Result<RatVec, Stop> {
        let linear = maximising(row, self.qp.variables());
        let objective = std::mem::replace(&mut self.qp.objective, linear);
        let outcome = qp::solve(&self.qp, basis, self.watch);
        self.qp.objective = objective;
        let Outcome::Optimal(optimum) = outcome? else {
            unreachable!("the projection is bounded and not empty")
        };
        Ok(optimum.point)
    }

    /// A short dyadic just below the `t` at which the excess `a t + b t^2`, on the line from the
    /// minimiser through a costlier sample, equals `gap`. Doubles propose it and an exact test confirms.
    fn crossing(&self, sample: &Sample, gap: &Rational) -> Rational {
        let middle = towards(&self.minimum.point, &sample.point, &Rational::from((1, 2)));
        let slope = ((self.qp.objective.value(&middle) - &self.minimum.value) << 2u32) - &sample.excess;
        let (a, b): (Rational, Rational) = (slope.clone() / gap, (&sample.excess - slope) / gap);
        let exponents = [(&a, 1), (&b, 2)].into_iter().filter(|(v, _)| !v.is_zero());
        let exponent = exponents.map(|(v, degree)| -log2(v) / degree).min().expect("a positive excess");
        let (linear, square) = ((a.clone() << exponent).to_f64(), (b.clone() << (2 * exponent)).to_f64());
        let root = 2.0 / (linear + (linear * linear + 4.0 * square).sqrt());
        let mut fraction = Rational::from((255.0 * root) as i64) << (exponent - 8);
        while (b.clone() * &fraction + &a) * &fraction > 1 {
            fraction >>= 1;
        }
        fraction
    }
}

/// A number well between `low` and `high > 2 low`, near the middle of their exponents.
fn geometric_mean(low: &Rational, high: &Rational) -> Rational {
    let spread = log2(&Rational::from(high / low));
    if spread >= 3 { low.clone() << (spread / 2) } else { low.clone() * Rational::from((7, 4)) }
}
