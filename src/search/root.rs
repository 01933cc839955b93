//! The root relaxation in floating point.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::context::Ray;
use super::tree::TreeHints;
use crate::linalg::rational::most_bits;
use crate::number::scale_by_power;
use crate::presolve::{
    Change, Edit, Effect, Infeasibility, PostsolveStack, Reformulation, Step, VariableMap, condition,
    is_ill_conditioned, may_condition, reformulate,
};
use crate::qp::float::{ActiveSet, Bounder, QpStatus, Scaled};
use crate::qp::{self, Factorisation, Miqp, Optimum, Outcome, Side};
use crate::watch::{Stop, Watch};

/// Floats lose too many digits of a step of 1 when integer variables are larger than this.
const FARTHEST_OPTIMUM: f64 = 3e4;

/// The same for continuous variables, whose scaled values must be as large.
const FARTHEST_CONTINUOUS: f64 = 1e6;

/// A continuous variable whose scale is more bits than this below 1 gets a fraction for its origin.
const COARSE_ORIGIN_BITS: i64 = 4;

/// Moves the origin to a point of short numbers near an optimum, so that floats see small numbers there.
const RECENTRE: Step<fn(&Miqp, Optimum, &Scaled) -> Change> =
    Step { run: recentre, effect: Effect::Restates, survives: Edit::Costs };

fn recentre(problem: &Miqp, Optimum { point, .. }: Optimum, data: &Scaled) -> Change {
    let round = |(j, x): (usize, Integer)| {
        let places =
            if problem.integer[j] { 0 } else { (-data.exponent[j] - COARSE_ORIGIN_BITS).max(0) as usize };
        Rational::from((x << places).div_rem_round(point.denom.clone()).0) >> places
    };
    let origin = point.numer.into_iter().enumerate().map(round).collect();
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
        Self::with(
            ActiveSet::new(Arc::new(Scaled::new(&problem.qp, &problem.integer))),
            problem,
            guess,
            watch,
        )
    }

    /// The root of a problem with the same constraints and a similar objective. It may have no basis yet.
    pub fn with_objective_of(&self, problem: &Miqp, watch: &Watch) -> Result<Self, Stop> {
        let mut solver = ActiveSet::new(Arc::new(Scaled::new(&problem.qp, &problem.integer)));
        let mut status = solver.solve_after(&self.solver, watch)?;
        if status != QpStatus::Optimal {
            status = solver.finish_to_basis(status, watch)?;
        }
        Ok(Self { solver, status })
    }

    /// A continuous problem may never need a basis.
    fn with(mut solver: ActiveSet, problem: &Miqp, guess: &[Side], watch: &Watch) -> Result<Self, Stop> {
        let mut status = solver.solve_without_crossover(guess, watch)?;
        if status != QpStatus::Optimal || problem.integer.contains(&true) {
            status = solver.finish_to_basis(status, watch)?;
        }
        Ok(Self { solver, status })
    }

    /// Roughly the least value of the relaxation, if floats found it.
    pub fn bound(&self, problem: &Miqp) -> Option<Rational> {
        (self.status == QpStatus::Optimal).then_some(())?;
        self.solver.data().unscale_value(&problem.qp.objective, self.solver.objective())
    }

    /// Whether floats have found a rigorous proof that there is no point, so that they have not failed.
    fn is_infeasible(&self) -> bool {
        let QpStatus::Infeasible(culprit) = self.status else { return false };
        let mut bounder = Bounder::new(self.solver.data());
        bounder.imply_ranges(self.solver.data());
        bounder.farkas_from(&self.solver, culprit).farkas_bound(None) == f64::INFINITY
    }

    fn is_far(&self, problem: &Miqp) -> bool {
        let is_far = |(j, &is_integer): (usize, &bool)| match is_integer {
            true => self.value(j).abs() >= FARTHEST_OPTIMUM,
            false => self.value(j).abs().min(self.solver.value(j).abs()) >= FARTHEST_CONTINUOUS,
        };
        problem.integer.contains(&true) && problem.integer.iter().enumerate().any(is_far)
    }

    /// The weight of the constraints for new coordinates, if those may help.
    pub fn conditioning_weight(
        &self,
        problem: &Miqp,
        postsolve: &PostsolveStack,
        watch: &Watch,
    ) -> Result<Option<i64>, Stop> {
        if !may_condition(problem, postsolve, watch) {
            return Ok(None);
        }
        let weight = self.constraint_weight(problem);
        Ok(is_ill_conditioned(&problem.qp, weight, watch)?.then_some(weight))
    }

    /// The binary logarithm of the typical force of an active constraint, in units of the objective, and at least 0.
    /// A penalty shows as a Hessian far above it.
    fn constraint_weight(&self, Miqp { qp, .. }: &Miqp) -> i64 {
        let data = self.solver.data();
        let force = |k: usize| {
            let multiplier =
                Some(self.solver.multiplier(k).abs()).filter(|multiplier| multiplier.is_normal())?;
            let length = i64::from(most_bits(qp.normal(k).iter().map(|(_, value)| value)));
            Some(multiplier.log2() as i64 + data.objective_exponent - data.exponent[k] + length)
        };
        let mut forces: Vec<i64> = (0..qp.ranges.len()).filter_map(force).collect();
        forces.sort_unstable();
        forces.get(forces.len() / 2).map_or(0, |&force| force.max(0))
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
    /// The problem is in new coordinates, and wants presolve again.
    Conditioned,
}

/// Solves the root in floats. If they fail or the optimum is far out, better coordinates are sought. Failing that,
/// the optimum is found exactly and becomes the origin.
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
    // In new coordinates a penalty is one steep variable, which is far out however near the origin it looks.
    let is_new = model.postsolve.conditionings > 0 && hints.solver.is_none();
    let root = match hints.solver.take() {
        Some(mut solver) => {
            solver.reload(&problem.qp);
            Root::with(solver, problem, &hints.basis, watch)?
        }
        None => Root::solve(problem, &hints.basis, watch)?,
    };
    if root.status == QpStatus::Optimal && !is_new && !root.is_far(problem) {
        return Ok(open(root, hints));
    }
    if !root.is_infeasible()
        && let Some(weight) = root.conditioning_weight(problem, &model.postsolve, watch)?
        && condition(model, weight, watch)?
    {
        *hints = TreeHints::default();
        return Ok(RootStatus::Conditioned);
    }
    let problem = &model.problem;
    let (basis, change) = match qp::finish(&problem.qp, root.solver.basis(), root.status, watch)? {
        Outcome::Optimal(optimum) => {
            (optimum.basis.clone(), (RECENTRE.run)(problem, optimum, root.solver.data()))
        }
        Outcome::Infeasible(_) => return Ok(RootStatus::Infeasible(Infeasibility::Relaxation)),
        Outcome::Unbounded { ray, .. } => return Ok(RootStatus::Unbounded(ray)),
    };
    *hints = TreeHints::default();
    hints.factorisation = Some(Factorisation::near(basis));
    Ok(match reformulate(model, &RECENTRE, change, watch)? {
        Some(infeasibility) => RootStatus::Infeasible(infeasibility),
        None if model.has_integers() => open(Root::solve(&model.problem, &[], watch)?, hints),
        None => RootStatus::Continuous,
    })
}
