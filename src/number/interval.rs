//! Closed intervals with explicit infinite ends.

use rug::Rational;

/// The bounds of a variable or the sides of a row. `None` is an infinite end; the default is the whole line.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Interval {
    /// The least value allowed.
    pub lower: Option<Rational>,
    /// The greatest value allowed.
    pub upper: Option<Rational>,
}

/// Written out so that `clone_from` reuses the memory of the numbers.
impl Clone for Interval {
    fn clone(&self) -> Self {
        Self { lower: self.lower.clone(), upper: self.upper.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.lower.clone_from(&source.lower);
        self.upper.clone_from(&source.upper);
    }
}

impl Interval {
    /// The whole line.
    pub const FREE: Self = Self { lower: None, upper: None };

    /// `lower <= x <= upper`.
    pub fn between(lower: impl Into<Rational>, upper: impl Into<Rational>) -> Self {
        Self { lower: Some(lower.into()), upper: Some(upper.into()) }
    }

    /// `x >= lower`.
    pub fn at_least(lower: impl Into<Rational>) -> Self {
        Self { lower: Some(lower.into()), upper: None }
    }

    /// `x <= upper`.
    pub fn at_most(upper: impl Into<Rational>) -> Self {
        Self { lower: None, upper: Some(upper.into()) }
    }

    /// `x = value`.
    pub fn exactly(value: impl Into<Rational>) -> Self {
        let value = value.into();
        Self::between(value.clone(), value)
    }

    /// Whether `value` lies in the interval.
    pub fn contains(&self, value: &Rational) -> bool {
        self.lower.as_ref().is_none_or(|l| l <= value) && self.upper.as_ref().is_none_or(|u| value <= u)
    }

    /// The only value in the interval, if there is exactly one.
    pub(crate) fn fixed(&self) -> Option<&Rational> {
        self.lower.as_ref().filter(|_| self.lower == self.upper)
    }

    pub(crate) fn end(&self, is_upper: bool) -> Option<&Rational> {
        if is_upper { self.upper.as_ref() } else { self.lower.as_ref() }
    }

    pub(crate) fn end_mut(&mut self, is_upper: bool) -> &mut Option<Rational> {
        if is_upper { &mut self.upper } else { &mut self.lower }
    }

    pub(crate) fn includes(&self, other: &Self) -> bool {
        self.lower <= other.lower
            && self.upper.as_ref().is_none_or(|own| other.upper.as_ref().is_some_and(|u| u <= own))
    }

    pub(crate) fn is_free(&self) -> bool {
        self.lower.is_none() && self.upper.is_none()
    }

    pub(crate) fn is_empty(&self) -> bool {
        matches!((&self.lower, &self.upper), (Some(l), Some(u)) if l > u)
    }

    /// The image under multiplication by a nonzero `factor`.
    pub(crate) fn scaled(&self, factor: &Rational) -> Self {
        if *factor == 1 {
            return self.clone();
        }
        let scale = |end: &Option<Rational>| end.as_ref().map(|v| Rational::from(v * factor));
        let (lower, upper) = (scale(&self.lower), scale(&self.upper));
        if factor.is_negative() { Self { lower: upper, upper: lower } } else { Self { lower, upper } }
    }

    /// Subtracts `offset` from both ends.
    pub(crate) fn subtract(&mut self, offset: &Rational) {
        for end in [&mut self.lower, &mut self.upper].into_iter().flatten() {
            *end -= offset;
        }
    }

    pub(crate) fn intersect(&mut self, other: &Self) {
        if other.lower > self.lower {
            self.lower.clone_from(&other.lower);
        }
        if other.upper.as_ref().is_some_and(|new| self.upper.as_ref().is_none_or(|old| new < old)) {
            self.upper.clone_from(&other.upper);
        }
    }

    /// The least interval that holds both.
    pub(crate) fn hull(&self, other: &Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { other } else { self }.clone();
        }
        let upper = self.upper.clone().zip(other.upper.clone()).map(|(own, other)| own.max(other));
        Self { lower: self.lower.clone().min(other.lower.clone()), upper }
    }

    /// Shrinks the interval to the hull of its integers.
    pub(crate) fn round_inwards(&mut self) {
        if let Some(lower) = &mut self.lower {
            lower.ceil_mut();
        }
        if let Some(upper) = &mut self.upper {
            upper.floor_mut();
        }
    }
}
