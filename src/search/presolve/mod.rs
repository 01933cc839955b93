//! Exact changes of variables that make a problem smaller or fit for floating point.

mod condition;
mod equations;
mod simplify;
mod substitute;
mod trail;

use rug::Integer;

use self::trail::Step;
pub(super) use self::trail::Trail;
use crate::number::SparseVec;
use crate::qp::Miqp;
use crate::watch::{Stop, Watch};

/// Why presolve ended early.
pub(super) enum Exit {
    Stopped(Stop),
    /// No point is feasible. If the relaxation was to be kept, it is infeasible as well.
    Infeasible,
    /// The relaxation is infeasible on both sides of this split of the current variables.
    Refuted {
        direction: SparseVec<Integer>,
        at: Integer,
    },
}

impl From<Stop> for Exit {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

/// A problem on its way through presolve.
pub(super) struct Stage {
    pub problem: Miqp,
    pub trail: Trail,
    /// Whether every node's relaxation must keep the value that it has in the user's problem, as
    /// proofs and subproblems need. That rules out rounding and tightening.
    pub keeps_relaxation: bool,
    /// Whether integer variables were replaced by lattice coordinates, which turns their bounds into rows.
    pub rebased: bool,
    /// Whether more was done than to drop rows and fixed variables.
    pub reformulated: bool,
}

impl Stage {
    pub fn new(problem: Miqp, keeps_relaxation: bool) -> Self {
        Self { problem, trail: Trail::default(), keeps_relaxation, rebased: false, reformulated: false }
    }

    pub fn presolve(&mut self, watch: &Watch) -> Result<(), Exit> {
        if self.keeps_relaxation {
            self.round_limits()?
        } else {
            self.simplify(watch)?
        }
        if self.problem.integer.contains(&true) {
            self.substitute_continuous(watch)?;
            self.solve_equations(watch)?;
            self.condition(watch)?;
        }
        Ok(())
    }

    /// Moves to the variables of `step`, in which old bounds are rows.
    fn pull_back(&mut self, step: Step, watch: &Watch) -> Result<(), Stop> {
        let qp = step.map.pull_back(&self.problem.qp, watch)?.0;
        self.problem = Miqp { qp, integer: step.coordinates.iter().map(Option::is_some).collect() };
        self.trail.push(step);
        Ok(())
    }

    fn change_variables(&mut self, step: Step, watch: &Watch) -> Result<(), Exit> {
        self.reformulated = true;
        self.pull_back(step, watch)?;
        self.simplify(watch)
    }

    /// Moves the origin to `origin`, so that floats see small numbers near it.
    pub fn shift(&mut self, origin: Vec<Integer>, watch: &Watch) -> Result<(), Exit> {
        let origin = origin.into_iter().map(Into::into).collect();
        self.change_variables(Step::selection(&self.problem.integer, origin, |_| true), watch)
    }
}
