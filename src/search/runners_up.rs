//! The next best assignments that a search has found so far.

use rug::Rational;

use super::incumbent::FeasiblePoint;

/// No two points share their integer part. A finished search has left the best point for each, since it would have found
/// any better one within the cutoff.
#[derive(Clone, Default)]
pub(crate) struct RunnersUp {
    /// Zero if the search looks for the best point alone.
    wanted: usize,
    /// Which of the user's variables are integers.
    integer: Vec<bool>,
    /// Best first.
    points: Vec<FeasiblePoint>,
}

impl RunnersUp {
    pub fn new(wanted: usize, integer: &[bool]) -> Self {
        Self { wanted, integer: integer.to_vec(), points: Vec::new() }
    }

    pub(super) fn wanted(&self) -> usize {
        self.wanted
    }

    pub(super) fn are_wanted(&self) -> bool {
        self.wanted > 0
    }

    /// The value to beat, once there are enough.
    pub(super) fn last_value(&self) -> Option<&Rational> {
        self.points.get(self.wanted.checked_sub(1)?).map(|(value, _)| value)
    }

    pub(super) fn admit(&self, value: &Rational) -> bool {
        self.are_wanted() && self.last_value().is_none_or(|last| value < last)
    }

    fn is_same(&self, a: &FeasiblePoint, b: &FeasiblePoint) -> bool {
        a.1.iter().zip(&b.1).zip(&self.integer).all(|((a, b), integer)| !integer || a == b)
    }

    /// Takes a point that is no better than `best`, and says whether it is new or improves on its integer part.
    pub(super) fn insert(&mut self, point: FeasiblePoint, best: &FeasiblePoint) -> bool {
        let is_new = self.admit(&point.0)
            && !self.is_same(&point, best)
            && !self.points.iter().any(|other| other.0 <= point.0 && self.is_same(other, &point));
        if is_new {
            self.remove(&point);
            self.points.insert(self.points.partition_point(|(value, _)| *value <= point.0), point);
            self.points.truncate(self.wanted);
        }
        is_new
    }

    /// Drops the point with the integer part of `better`.
    pub(super) fn remove(&mut self, better: &FeasiblePoint) {
        self.points.iter().position(|other| self.is_same(other, better)).map(|at| self.points.remove(at));
    }

    pub(super) fn points(&self) -> Option<Vec<FeasiblePoint>> {
        self.are_wanted().then(|| self.points.clone())
    }
}
