//! Continuous convex quadratic programs: a float solver that proposes, and safe bounds and an exact
//! solver that decide.

pub(crate) mod convexity;
mod exact;
mod program;

pub(crate) use exact::{Optimum, Outcome, solve};
pub(crate) use program::{Basis, Miqp, Objective, Qp, Side};
