//! The search for an optimal mixed-integer point.
//!
//! `solver` speaks the user's terms, `answer` settles unboundedness, and `optimise` runs `presolve` and
//! picks the `tree`, the `enumeration` or the `lenstra` recursion. Those report to a `keeper` and a `proof`.

mod answer;
mod compile;
mod context;
mod curvature;
mod cuts;
mod enumeration;
mod fibre;
mod keeper;
mod lenstra;
mod optimise;
mod perspective;
mod precedent;
mod presolve;
mod proof;
mod ranking;
mod referee;
mod reporter;
mod solver;
mod split;
pub mod toolbox;
mod tree;

pub use curvature::{CurvatureSplit, Square, split_curvature};
pub use solver::{Solver, solve};
pub use split::split;
