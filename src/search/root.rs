//! The root relaxation in floating point.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::context::Ray;
use super::tree::TreeHints;
use crate::number::scale_by_power;
use crate::presolve::{Change, Edit, InProof, Infeasibility, Reformulation, Step, VariableMap, reformulate};
use crate::qp::float::{ActiveSet, QpStatus, Scaled};
use crate::qp::{self, Miqp, Optimum, Outcome, Side};
use crate::watch::{Stop, Watch};

/// Floats lose too many digits of a step of 1 when integer variables are larger than this.
const FARTHEST_OPTIMUM: f64 = 3e4;

/// Moves the origin to the integer point nearest an optimum, so that floats see small numbers there.
const RECENTRE: Step<fn(&Miqp, Optimum) -> Change> =
    Step { run: recentre, in_proof: InProof::Nothing, survives: Edit::Costs };

fn recentre(problem: &Miqp, Optimum { point, .. }: Optimum) -> Change {
    let round = |x: Integer| x.div_rem_round(point.denom.clone()).0.into();
    let origin = point.numer.into_iter().map(round).collect();
    Change::Variables(VariableMap::selection(&problem.integer, origin, |_| true))
}

/// A float solver that has been run on the root.
#[derive(Clone)]
pub(super) struct Root {
    pub solver: ActiveSet,
    pub status: QpStatus,
}

impl Root {
    pub fn solve(problem: &Miqp, guess: &[Side], watch: &Watch) -> Result<Self, Stop> {
        watch.check()?;
        Self::with(ActiveSet::new(Arc::new(Scaled::new(&problem.qp, &problem.integer))), guess, watch)
    }

    fn with(mut solver: ActiveSet, guess: &[Side], watch: &Watch) -> Result<Self, Stop> {
        let status = solver.solve_from(guess, watch)?;
        Ok(Self { solver, status })
    }

    /// Roughly the least value of the relaxation, if floats found it.
    pub fn bound(&self, problem: &Miqp) -> Option<Rational> {
        (self.status == QpStatus::Optimal).then_some(())?;
        self.solver.data().unscale_value(&problem.qp.objective, self.solver.objective())
    }

    /// The unscaled value of a constraint.
    pub fn value(&self, constraint: usize) -> f64 {
        scale_by_power(self.solver.value(constraint), self.solver.data().exponent[constraint])
    }
}

#[expect(clippy::large_enum_variant, reason = "a solve makes one, and takes it apart at once")]
pub(super) enum RootStatus {
    Open(Root),
    Infeasible(Infeasibility),
    Unbounded(Ray),
    /// Cleanup has removed the last integer variable.
    Continuous,
}

/// Solves the root in floats. If they fail or the optimum is far out, it is found exactly and becomes the origin.
pub(super) fn solve(
    model: &mut Reformulation,
    hints: &mut TreeHints,
    watch: &Watch,
) -> Result<RootStatus, Stop> {
    let open = |root: Root, hints: &mut TreeHints| {
        root.solver.basis().clone_into(&mut hints.basis);
        RootStatus::Open(root)
    };
    let problem = &model.problem;
    let root = match hints.solver.take() {
        Some(mut solver) => {
            solver.reload(&problem.qp);
            Root::with(solver, &hints.basis, watch)?
        }
        None => Root::solve(problem, &hints.basis, watch)?,
    };
    if root.status == QpStatus::Optimal
        && problem.integers().iter().all(|&j| root.value(j).abs() < FARTHEST_OPTIMUM)
    {
        return Ok(open(root, hints));
    }
    let change = match qp::finish(&problem.qp, root.solver.basis(), root.status, watch)? {
        Outcome::Optimal(optimum) => (RECENTRE.run)(problem, optimum),
        Outcome::Infeasible(_) => return Ok(RootStatus::Infeasible(Infeasibility::Relaxation)),
        Outcome::Unbounded { ray, .. } => return Ok(RootStatus::Unbounded(ray)),
    };
    *hints = TreeHints::default();
    Ok(match reformulate(model, &RECENTRE, change, watch)? {
        Some(infeasibility) => RootStatus::Infeasible(infeasibility),
        None if model.has_integers() => open(Root::solve(&model.problem, &[], watch)?, hints),
        None => RootStatus::Continuous,
    })
}
