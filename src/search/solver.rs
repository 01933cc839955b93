//! The entry points of a solve.

use crate::error::Result;
use crate::model::{Callbacks, Options, Problem, Solution};

/// Solves problems, and reuses its work when only bounds, sides or costs changed since the last one.
#[derive(Default)]
pub struct Solver {}

impl Solver {
    /// A solver that remembers nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Solves `problem` exactly.
    pub fn solve(
        &mut self,
        _problem: &Problem,
        _options: &Options,
        _callbacks: Callbacks,
    ) -> Result<Solution> {
        unimplemented!("the search")
    }
}

/// Solves `problem` exactly, once.
pub fn solve(problem: &Problem, options: &Options) -> Result<Solution> {
    Solver::new().solve(problem, options, Callbacks::default())
}
