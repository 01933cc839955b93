//! When two float values count as different. These only steer the search: no node is closed by them.

/// The absolute and relative noise of a scaled objective value.
const ABSOLUTE_NOISE: f64 = 1e-8;
const RELATIVE_NOISE: f64 = 1e-10;
/// Two values within this many margins may be exactly equal.
pub(super) const TIE: f64 = 3.0;
/// A safe bound this many margins below the float value shows that rounding has built up in the solver.
pub(super) const DRIFT: f64 = 1e3;

pub(super) fn margin(value: f64) -> f64 {
    ABSOLUTE_NOISE + RELATIVE_NOISE * value.abs()
}

/// How far `value` must be from an integer for the solver to notice a branch on it, where one unit has the
/// scaled size `step`.
pub(super) fn integrality(value: f64, step: f64) -> f64 {
    const NOTICED_VIOLATION: f64 = 2e-8;
    const LARGEST: f64 = 1e-3;
    const RELATIVE: f64 = 1e-12;
    (NOTICED_VIOLATION / step).min(LARGEST) + RELATIVE * value.abs()
}
