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
            Some(i) => self.structure.rows[i].iter().map(|(j, a)| (a * &point[*j]).into()).collect(),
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

    /// Whether `point` nearly meets every constraint. Doubles pass those that they show to be far within the tolerance.
    ///
    /// An entry, a coefficient and an end are each converted with a relative error below `2^-50`, unless it is
    /// subnormal, so the miss is off by less than `(terms + 16) 2^-52` of the sum of the magnitudes, plus underflow.
    /// Allowing half the tolerance covers the error in the size. NaN fails the test.
    pub(crate) fn is_nearly_feasible(
        &self,
        point: &RatVec,
        tolerance: &Rational,
        watch: &Watch,
    ) -> Result<bool, Stop> {
        const RANGE: f64 = 1e100;
        let float = |numer: &Integer, denom: &Integer| match ratio_to_float(numer, denom, 0) {
            value if numer.is_zero() || (1.0 / RANGE..RANGE).contains(&value.abs()) => value,
            _ => f64::NAN,
        };
        let convert = |value: &Rational| float(value.numer(), value.denom());
        let values: Vec<f64> = point.numer.iter().map(|numer| float(numer, &point.denom)).collect();
        let (allowed, mut exact) = (convert(tolerance) / 2.0, None);
        for k in 0..values.len() + self.num_rows() {
            watch.check_at(k)?;
            let row = k.checked_sub(values.len()).map_or(&[][..], |i| &self.structure.rows[i]);
            let terms = row.iter().map(|(j, a)| convert(a) * values[*j]).chain(values.get(k).copied());
            let (value, sum, size) = terms.fold((0.0, 0.0, 1.0f64), |(value, sum, size), term| {
                (value + term, sum + term.abs(), size.max(term.abs()))
            });
            let is_clear = |end: &Option<Rational>, sign: f64| {
                end.as_ref().map(convert).is_none_or(|end| {
                    let error = (row.len() + 16) as f64 * f64::EPSILON * (sum + end.abs());
                    sign * (end - value) + error <= allowed * size
                })
            };
            if !(is_clear(&self.range(k).lower, 1.0) && is_clear(&self.range(k).upper, -1.0)) {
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
