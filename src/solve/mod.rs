//! A solve in the user's terms, and the methods that call the convex core as a subroutine.

mod branching;
mod compile;
mod conflict;
mod curvature;
mod disjunctions;
mod epigraph;
mod extended;
mod feasibility;
mod multipliers;
mod nonconvex;
mod plain;
mod quadratic_row;
mod ranking;
mod reporter;
mod rounding;
mod solver;
mod split;
mod subproblem;
mod unbounded;

pub(crate) use compile::{Curvature, compile, objective, relaxation};
pub use curvature::{CurvatureSplit, Square, split_curvature};
pub(crate) use solver::find_point;
pub use solver::{Solver, solve};
pub use split::split;
