//! The search for an optimal mixed-integer point.

mod curvature;
mod referee;
mod solver;

pub use curvature::{CurvatureSplit, Square, split_curvature};
pub use solver::{Solver, solve};
