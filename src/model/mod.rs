//! What the user states and gets back.

pub(crate) mod caps;
mod columns;
mod constraints;
mod disjunctions;
mod moves;
mod named;
mod objective;
mod options;
mod problem;
mod quadratic_rows;
mod solution;
mod steering;
#[cfg(test)]
mod tests;

pub use disjunctions::{Indicator, Sos, SosType};
pub(crate) use moves::LEAST_PARTS;
pub use moves::{Move, Place};
pub(crate) use named::{infinity_sign, unknown_name};
pub use options::{Callbacks, Options, Progress, Strategy};
pub(crate) use problem::Products;
pub use problem::{Problem, Sense};
pub use solution::{Explanation, Solution, Statistics, Status};
pub(crate) use steering::{Requests, Steering};
