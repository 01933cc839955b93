//! A solve in the user's terms, and the methods that call the convex core as a subroutine.

mod compile;
mod conflict;
mod curvature;
mod multipliers;
mod nonconvex;
mod ranking;
mod reporter;
mod rounding;
mod solver;
mod split;
mod unbounded;

pub(crate) use compile::{Curvature, compile, objective, relaxation};
pub use curvature::{CurvatureSplit, Square, split_curvature};
pub(crate) use solver::find_point;
pub use solver::{Solver, solve};
pub use split::split;
