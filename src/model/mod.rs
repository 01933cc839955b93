//! What the user states and gets back.

mod options;
mod problem;
mod solution;

pub use options::{Callbacks, Options, Progress, Strategy};
pub use problem::{Problem, Sense};
pub use solution::{Solution, Statistics, Status};
