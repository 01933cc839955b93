//! Continuous convex quadratic programs: a float solver that proposes, and safe bounds and an exact
//! solver that decide.

pub(crate) mod convexity;
mod exact;
pub(crate) mod float;
mod guess;
mod program;
#[cfg(test)]
pub(crate) mod samples;

pub(crate) use exact::{
    Decomposition, Factorisation, Optimum, Outcome, feasible_near, finish, finish_within,
    multipliers_with_integers_at, solve, solve_with_integers_at,
};
pub(crate) use program::{Basis, MODEST_BITS, Miqp, Objective, Qp, Side};
