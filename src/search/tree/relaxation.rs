//! The root relaxation in floating point, and the constraints that may be branched on.

use std::sync::Arc;

use rug::Rational;

use crate::number::scale_by_power;
use crate::qp::float::{ActiveSet, Ending, Scaled};
use crate::qp::{Miqp, Side};
use crate::watch::{Stop, Watch};

/// A solver that has been run on the root.
#[derive(Clone)]
pub(in crate::search) struct Root {
    pub solver: ActiveSet,
    pub ending: Ending,
}

impl Root {
    pub fn solve(problem: &Miqp, guess: &[Side], watch: &Watch) -> Result<Self, Stop> {
        Self::with(ActiveSet::new(Arc::new(Scaled::new(&problem.qp, &problem.integer))), guess, watch)
    }

    pub fn with(mut solver: ActiveSet, guess: &[Side], watch: &Watch) -> Result<Self, Stop> {
        let ending = solver.solve_from(guess, watch)?;
        Ok(Self { solver, ending })
    }

    /// Roughly the least value of the relaxation, if floats found it.
    pub fn bound(&self, problem: &Miqp) -> Option<Rational> {
        (self.ending == Ending::Optimal).then_some(())?;
        self.solver.data().unscale_value(&problem.qp.objective, self.solver.objective())
    }

    /// The unscaled value of a constraint.
    pub fn value(&self, constraint: usize) -> f64 {
        scale_by_power(self.solver.value(constraint), self.solver.data().exponent[constraint])
    }
}

/// A constraint that the tree may branch on.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub constraint: usize,
    /// The scaled size of one integer step.
    pub step: f64,
}

/// The integer variables first, then the integral rows from `first_row` on.
pub(super) fn candidates(problem: &Miqp, first_row: usize, data: &Scaled) -> Vec<Candidate> {
    let n = problem.integer.len();
    let constraints = (0..n).chain(n + first_row..data.constraints()).filter(|&k| problem.is_integral(k));
    constraints
        .map(|constraint| Candidate { constraint, step: scale_by_power(1.0, -data.exponent[constraint]) })
        .collect()
}
