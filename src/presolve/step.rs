//! The one kind of step by which presolve rules, rewrites of the objective and cuts change a problem.

use rug::Integer;

use super::postsolve::{PostsolveStack, VariableMap};
use crate::number::SparseVec;
use crate::proof::{ObjectiveTerm, Proof};
use crate::qp::{Miqp, Objective};
use crate::watch::{Stop, Watch};

/// A way to change a problem exactly. The [`Change`] that `run` returns says how results map back.
pub(crate) struct Step<Run> {
    pub run: Run,
    pub effect: Effect,
    /// The widest edit of the user's model after which a re-solve may keep the change.
    pub survives: Edit,
}

/// A step of presolve.
pub(super) type Rule = Step<fn(&mut Reformulation, &Watch) -> Result<Change, Stop>>;

/// What a step does to the relaxation. All but the last kind are written to a proof.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effect {
    /// That of every node keeps its value.
    Restates,
    /// It adds [`ObjectiveTerm`]s.
    RewritesObjective,
    /// It removes points, but no optimum or not all.
    Tightens,
    /// It strengthens the relaxation in a way that no proof can state.
    Unprovable,
}

/// How a model was edited between two solves. Each kind includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Edit {
    None,
    /// Costs, the constant, or further rows.
    Costs,
    /// Tighter bounds or sides.
    Tightening,
    /// Any bounds and sides.
    Any,
}

/// What a step did.
pub(crate) enum Change {
    None,
    /// It changed rows, bounds or sides in place. Points stay as they are.
    Constraints,
    /// It added these terms to the objective in place. Points and their values stay as they are.
    Objective(Vec<ObjectiveTerm>),
    /// The problem is to be restated in new variables, from which the map leads back.
    Variables(VariableMap),
    /// It appended continuous variables in place. The new objective is at least this one, and equal to it at each optimum.
    Lifted(Objective),
    Infeasible(Infeasibility),
}

/// Why no point is feasible.
pub(crate) enum Infeasibility {
    /// The relaxation is infeasible.
    Relaxation,
    /// The relaxation is infeasible both for `direction'x <= at` and for `direction'x >= at + 1`.
    Split { direction: SparseVec<Integer>, at: Integer },
}

/// A problem after some steps, with the way back to the one that it came from.
pub(crate) struct Reformulation {
    pub problem: Miqp,
    pub postsolve: PostsolveStack,
    /// Is told of each step.
    pub proof: Proof,
    /// Whether each node's relaxation must keep the value that it has in the user's problem, as subproblems need.
    pub keeps_relaxation: bool,
    /// Whether every assignment must stay, and not only a best one.
    pub keeps_runners_up: bool,
    /// Whether points were removed for being beyond the cutoff.
    pub rests_on_cutoff: bool,
    /// The widest edit that all steps so far survive.
    pub survives: Edit,
    /// Whether more was done than cleanup.
    pub is_reformulated: bool,
}

impl Reformulation {
    pub fn new(problem: Miqp, proof: Proof) -> Self {
        Self {
            problem,
            postsolve: PostsolveStack::default(),
            proof,
            keeps_relaxation: false,
            keeps_runners_up: false,
            rests_on_cutoff: false,
            survives: Edit::Any,
            is_reformulated: false,
        }
    }

    pub fn has_integers(&self) -> bool {
        self.problem.integer.contains(&true)
    }

    pub fn permits(&self, effect: Effect) -> bool {
        effect == Effect::Restates
            || !(self.keeps_relaxation || (effect == Effect::Unprovable && self.proof.is_written()))
    }

    /// Completes and notes what `step` did. In new variables, the old bounds may be rows.
    pub(super) fn record<Run>(
        &mut self,
        step: &Step<Run>,
        change: Change,
        watch: &Watch,
    ) -> Result<Option<Infeasibility>, Stop> {
        match change {
            Change::None => return Ok(None),
            Change::Infeasible(infeasibility) => return Ok(Some(infeasibility)),
            Change::Constraints => {}
            Change::Objective(terms) => self
                .proof
                .writer()
                .into_iter()
                .for_each(|writer| writer.add_terms(&self.problem.qp, &terms, 1)),
            Change::Lifted(objective) => {
                self.postsolve.push(VariableMap::projection(&self.problem.integer, objective))
            }
            Change::Variables(map) => {
                let restated = map.restate(&self.problem, watch)?;
                self.proof
                    .writer()
                    .map(|writer| map.prove(writer, &self.problem.qp, &restated.qp, watch))
                    .transpose()?;
                self.problem = restated;
                self.postsolve.push(map);
            }
        }
        self.survives = self.survives.min(step.survives);
        Ok(None)
    }
}
