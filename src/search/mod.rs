//! The search for an optimal mixed-integer point.

mod curvature;
mod lenstra;
mod referee;
mod solver;
pub mod toolbox;

pub use curvature::{CurvatureSplit, Square, split_curvature};
pub use solver::{Solver, solve};
