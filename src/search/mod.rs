//! The search for an optimal mixed-integer point.

mod referee;
mod solver;

pub use solver::{Solver, solve};
