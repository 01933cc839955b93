//! The numbers of a problem that the option `tolerance` may move, and how far.

use rug::{Integer, Rational};

use super::Problem;
use crate::number::{Interval, RatVec, ratio_to_float};
use crate::watch::{Stop, Watch};

/// One number of a problem's constraints or costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Place {
    /// The lower bound of this variable.
    LowerBound(usize),
    /// The upper bound of this variable.
    UpperBound(usize),
    /// The lower side of this row.
    LowerSide(usize),
    /// The upper side of this row.
    UpperSide(usize),
    /// The coefficient in this row of this variable.
    Coefficient(usize, usize),
    /// The cost of this variable.
    Cost(usize),
}

/// A number that was changed to make up for rounding.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Move {
    /// Which number.
    pub place: Place,
    /// Its value in the problem as stated.
    pub from: Rational,
    /// Its value in the problem that was solved.
    pub to: Rational,
}

/// Whatever the tolerance, a move that does more than widen a range is at most one part in this many.
pub(crate) const LEAST_PARTS: u32 = 1_000_000_000;

impl Place {
    /// An end of a constraint, where the rows are numbered after the `variables`.
    pub(crate) fn end(constraint: usize, is_upper: bool, variables: usize) -> Self {
        match (constraint.checked_sub(variables), is_upper) {
            (None, false) => Self::LowerBound(constraint),
            (None, true) => Self::UpperBound(constraint),
            (Some(row), false) => Self::LowerSide(row),
            (Some(row), true) => Self::UpperSide(row),
        }
    }
}

impl Problem {
    /// The bounds of the variables, then the sides of the rows.
    pub(crate) fn range(&self, constraint: usize) -> &Interval {
        self.bounds.get(constraint).unwrap_or_else(|| &self.sides[constraint - self.bounds.len()])
    }

    pub(crate) fn range_mut(&mut self, constraint: usize) -> &mut Interval {
        match constraint.checked_sub(self.bounds.len()) {
            Some(row) => &mut self.sides[row],
            None => &mut self.bounds[constraint],
        }
    }

    /// None for an infinite end or a coefficient that is absent.
    pub(crate) fn number(&self, place: Place) -> Option<&Rational> {
        match place {
            Place::LowerBound(j) => self.bounds[j].lower.as_ref(),
            Place::UpperBound(j) => self.bounds[j].upper.as_ref(),
            Place::LowerSide(i) => self.sides[i].lower.as_ref(),
            Place::UpperSide(i) => self.sides[i].upper.as_ref(),
            Place::Cost(j) => Some(&self.linear[j]),
            Place::Coefficient(i, j) => {
                let row = &self.structure.rows[i];
                row.binary_search_by_key(&j, |(k, _)| *k).ok().map(|at| &row[at].1)
            }
        }
    }

    /// Replaces a number that is there. A coefficient must stay nonzero.
    pub(crate) fn set_number(&mut self, place: Place, value: Rational) {
        match place {
            Place::LowerBound(j) => self.bounds[j].lower = Some(value),
            Place::UpperBound(j) => self.bounds[j].upper = Some(value),
            Place::LowerSide(i) => self.sides[i].lower = Some(value),
            Place::UpperSide(i) => self.sides[i].upper = Some(value),
            Place::Cost(j) => self.linear[j] = value,
            Place::Coefficient(i, j) => {
                let row = &mut self.structure_mut().rows[i];
                let at = row.partition_point(|(k, _)| *k < j);
                row[at].1 = value;
            }
        }
    }

    /// The moves that lead to `repaired`, in the order of bounds, sides, coefficients and costs.
    pub(crate) fn moves_to(&self, repaired: &Self) -> Vec<Move> {
        let (n, m) = (self.num_variables(), self.num_rows());
        let ends = (0..n + m).flat_map(|k| [false, true].map(|is_upper| Place::end(k, is_upper, n)));
        let rows = if std::sync::Arc::ptr_eq(&self.structure, &repaired.structure) { 0..0 } else { 0..m };
        let terms =
            rows.flat_map(|i| self.structure.rows[i].iter().map(move |(j, _)| Place::Coefficient(i, *j)));
        let moved = |place| {
            let (from, to) = (self.number(place)?, repaired.number(place)?);
            (from != to).then(|| Move { place, from: from.clone(), to: to.clone() })
        };
        ends.chain(terms).chain((0..n).map(Place::Cost)).filter_map(moved).collect()
    }

    /// Whether `point` misses a constraint by at most `tolerance` times the largest of 1, the end that it
    /// misses, and the constraint's terms at the point.
    pub(crate) fn nearly_meets(&self, constraint: usize, point: &[Rational], tolerance: &Rational) -> bool {
        let terms: Vec<Rational> = match constraint.checked_sub(point.len()) {
            _ if self.is_exempt(constraint, point) => return true,
            Some(i) => self.row_terms_at(i, point).collect(),
            None => vec![point[constraint].clone()],
        };
        let (value, Interval { lower, upper }) =
            (Rational::from(Rational::sum(terms.iter())), self.range(constraint));
        let mut missed =
            lower.iter().filter(|end| value < **end).chain(upper.iter().filter(|end| value > **end));
        missed.all(|end| {
            let size = terms
                .iter()
                .chain([end, Rational::ONE])
                .max_by(|a, b| a.cmp_abs(b))
                .expect("1 is among them");
            Rational::from(&value - end).cmp_abs(&(size * tolerance).into()).is_le()
        })
    }

    /// Whether doubles show that a point is far within the tolerance of a constraint. The point's entries `values`
    /// and the `tolerance` come from [`float_or_nan`].
    ///
    /// An entry, a coefficient and an end are each converted with a relative error below `2^-50`, unless it is
    /// subnormal, so the miss is off by less than `(terms + 16) 2^-52` of the sum of the magnitudes, plus underflow.
    /// Allowing half the tolerance covers the error in the size. NaN fails the test.
    fn clearly_meets(&self, constraint: usize, values: &[f64], tolerance: f64) -> bool {
        let convert = |value: &Rational| float_or_nan(value.numer(), value.denom());
        let row = constraint.checked_sub(values.len()).map_or(&[][..], |i| &self.structure.rows[i]);
        let terms = row.iter().map(|(j, a)| convert(a) * values[*j]).chain(values.get(constraint).copied());
        let (value, sum, size) = terms.fold((0.0, 0.0, 1.0f64), |(value, sum, size), term| {
            (value + term, sum + term.abs(), size.max(term.abs()))
        });
        let is_clear = |end: &Option<Rational>, sign: f64| {
            end.as_ref().map(convert).is_none_or(|end| {
                let error = (row.len() + 16) as f64 * f64::EPSILON * (sum + end.abs());
                sign * (end - value) + error <= tolerance / 2.0 * size
            })
        };
        let Interval { lower, upper } = self.range(constraint);
        is_clear(lower, 1.0) && is_clear(upper, -1.0)
    }

    /// Whether `point` nearly meets every constraint of a plain problem. Exact arithmetic decides those that doubles do not pass.
    pub(crate) fn is_nearly_feasible(
        &self,
        point: &RatVec,
        tolerance: &Rational,
        watch: &Watch,
    ) -> Result<bool, Stop> {
        let values: Vec<f64> = point.numer.iter().map(|numer| float_or_nan(numer, &point.denom)).collect();
        let (float_tolerance, mut exact) = (float_or_nan(tolerance.numer(), tolerance.denom()), None);
        for k in 0..values.len() + self.num_rows() {
            watch.check_at(k)?;
            if !self.clearly_meets(k, &values, float_tolerance) {
                let exact = match &mut exact {
                    Some(exact) => exact,
                    None => exact.insert(point.reduce(watch)?),
                };
                if !self.nearly_meets(k, exact, tolerance) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The first constraint that `point` does not nearly meet.
    pub(crate) fn first_miss(&self, point: &[Rational], tolerance: &Rational) -> Option<usize> {
        (0..self.num_variables() + self.num_rows()).find(|&k| !self.nearly_meets(k, point, tolerance))
    }
}

/// A fraction as a double, or NaN if a product of two such could overflow or underflow.
fn float_or_nan(numer: &Integer, denom: &Integer) -> f64 {
    const RANGE: f64 = 1e100;
    match ratio_to_float(numer, denom, 0) {
        value if numer.is_zero() || (1.0 / RANGE..RANGE).contains(&value.abs()) => value,
        _ => f64::NAN,
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// A fraction of either sign that no double holds, within about `spread` bits of 1.
    fn fraction(rng: &mut Rng, spread: i32) -> Rational {
        Rational::from((rng.i64(..) | 1, rng.u64(..) | 1)) << rng.i32(-spread..=spread)
    }

    /// A miss in units of what the tolerance allows: at the edge, at half of it, where doubles stop, or well off both.
    fn relative_miss(rng: &mut Rng) -> Rational {
        let nudge = Rational::from(rng.i32(-1..=1)) >> rng.u32(1..120);
        match rng.u32(0..8) {
            0..4 => nudge + 1,
            4 => (nudge + 1) / 2,
            5 => nudge,
            6 => Rational::from(-1) << rng.u32(0..60),
            _ => Rational::from(2),
        }
    }

    #[test]
    fn doubles_agree_with_exact_arithmetic_at_the_edge_of_the_tolerance() {
        const CASES: u64 = 6000;
        /// The last reaches beyond the range of doubles.
        const SPREADS: [i32; 4] = [0, 10, 60, 700];
        let (watch, mut passed_by_doubles, mut passed_exactly, mut refused) = (Watch::default(), 0, 0, 0);
        for seed in 0..CASES {
            let rng = &mut Rng::with_seed(seed);
            let (n, spread) = (rng.usize(1..30), SPREADS[rng.usize(..SPREADS.len())]);
            // From far above the rounding errors of doubles to far below them.
            let tolerance = fraction(rng, 0).abs() >> rng.u32(20..80);
            let point: Vec<Rational> = (0..n).map(|_| fraction(rng, spread)).collect();
            let mut problem = Problem::new();
            (0..n).for_each(|_| _ = problem.add_variable(Interval::FREE, false).unwrap());

            // One variable gets a bound. More get a row, whose last term mostly cancels the others.
            let mut terms: Vec<Rational> =
                point.iter().map(|x| if n == 1 { x.clone() } else { fraction(rng, spread) * x }).collect();
            if n > 1 && rng.u32(0..4) > 0 {
                let others: Rational = terms[..n - 1].iter().sum();
                terms[n - 1] = others * ((fraction(rng, 0) >> rng.u32(20..120)) - 1u32);
            }
            let value: Rational = terms.iter().sum();
            let size = terms.iter().map(|term| term.clone().abs()).fold(Rational::from(1), Rational::max);
            let miss = relative_miss(rng) * &tolerance * size.clone().max(value.clone().abs());
            let is_upper = rng.bool();
            let end = if is_upper { value - &miss } else { value + &miss };
            let expected = miss <= size.max(end.clone().abs()) * &tolerance;
            let range = if is_upper { Interval::at_most(end) } else { Interval::at_least(end) };
            let constraint = if n == 1 {
                problem.set_bounds(0, range).unwrap();
                0
            } else {
                let row = terms.into_iter().zip(&point).map(|(term, x)| term / x).enumerate();
                n + problem.add_row(row, range).unwrap()
            };

            let point = RatVec::from_rationals(&point);
            assert_eq!(problem.is_nearly_feasible(&point, &tolerance, &watch), Ok(expected), "seed {seed}");
            let values: Vec<f64> =
                point.numer.iter().map(|numer| float_or_nan(numer, &point.denom)).collect();
            if problem.clearly_meets(constraint, &values, float_or_nan(tolerance.numer(), tolerance.denom()))
            {
                passed_by_doubles += 1;
            } else if expected {
                passed_exactly += 1;
            } else {
                refused += 1;
            }
        }
        let counts = [passed_by_doubles, passed_exactly, refused];
        assert!(counts.iter().all(|&count| count > CASES / 20), "{counts:?}");
    }
}
