//! The next best assignments that a search has found so far.

use rug::Rational;

use super::incumbent::FeasiblePoint;

/// Each point is the best for its integer part, and no two share that.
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

    /// Takes a point that is no better than `best`, and says whether it is new.
    pub(super) fn insert(&mut self, point: FeasiblePoint, best: &FeasiblePoint) -> bool {
        let is_same = |other: &FeasiblePoint| {
            other.0 == point.0
                && other.1.iter().zip(&point.1).zip(&self.integer).all(|((a, b), integer)| !integer || a == b)
        };
        let is_new = self.admit(&point.0) && !is_same(best) && !self.points.iter().any(is_same);
        if is_new {
            self.points.insert(self.points.partition_point(|(value, _)| *value <= point.0), point);
            self.points.truncate(self.wanted);
        }
        is_new
    }

    pub(super) fn points(&self) -> Option<Vec<FeasiblePoint>> {
        self.are_wanted().then(|| self.points.clone())
    }
}
