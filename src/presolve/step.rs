//! The one kind of step by which presolve rules, rewrites of the objective and cuts change a problem.

use rug::{Integer, Rational};

use super::postsolve::{PostsolveStack, VariableMap};
use crate::number::SparseVec;
use crate::qp::convexity::EqualityProduct;
use crate::qp::{Miqp, Objective};
use crate::watch::{Stop, Watch};

/// A way to change a problem exactly. The [`Change`] that `run` returns says how results map back.
pub(crate) struct Step<Run> {
    pub run: Run,
    pub in_proof: InProof,
    /// The widest edit of the user's model after which a re-solve may keep the change.
    pub survives: Edit,
}

/// A step of presolve.
pub(super) type Rule = Step<fn(&mut Reformulation, &Watch) -> Result<Change, Stop>>;

/// What a step writes to a proof, whose nodes are bounded in the user's own variables and rows.
#[derive(Clone, Copy)]
pub(crate) enum InProof {
    /// Nothing, since the relaxation of every node keeps its value.
    Nothing,
    /// Nothing either, but each leaf then needs an exact solve. It waits until that is so anyway.
    NothingButCostly,
    /// Its [`ObjectiveTerm`]s, which must be in the user's variables.
    ObjectiveTerms,
    /// The format cannot state it, so it is skipped.
    Unsupported,
}

/// How a model was edited between two solves. Each kind includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Edit {
    None,
    /// Costs, or the constant.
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

/// A term added to the minimised objective. All but the shift are zero at every feasible point.
#[derive(Clone)]
pub(crate) enum ObjectiveTerm {
    /// A multiple of each variable's square.
    Shift(Vec<Rational>),
    Equality(EqualityProduct),
    /// `weight * (z^2 - z)` for the 0-1 variable `z`.
    Binary {
        z: usize,
        weight: Rational,
    },
    /// `weight * (x - value)` times `z` if `state`, or else times `1 - z`, where that state forces the value.
    Switch {
        z: usize,
        state: bool,
        x: usize,
        value: Rational,
        weight: Rational,
    },
}

impl ObjectiveTerm {
    /// The terms of a rewrite by 0-1 variables.
    pub fn of_binaries(
        weights: Vec<(usize, Rational)>,
        products: Vec<EqualityProduct>,
    ) -> impl Iterator<Item = Self> {
        weights
            .into_iter()
            .map(|(z, weight)| Self::Binary { z, weight })
            .chain(products.into_iter().map(Self::Equality))
    }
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
    /// The terms that the objective has gained since a proof last took them.
    pub new_terms: Vec<ObjectiveTerm>,
    /// Whether each node's relaxation must keep the value that it has in the user's problem, as proofs and
    /// subproblems need.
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
    pub fn new(problem: Miqp, keeps_relaxation: bool) -> Self {
        let (postsolve, new_terms) = Default::default();
        Self {
            problem,
            postsolve,
            new_terms,
            keeps_relaxation,
            keeps_runners_up: false,
            rests_on_cutoff: false,
            survives: Edit::Any,
            is_reformulated: false,
        }
    }

    pub fn has_integers(&self) -> bool {
        self.problem.integer.contains(&true)
    }

    pub fn permits(&self, in_proof: InProof) -> bool {
        !self.keeps_relaxation
            || match in_proof {
                InProof::Nothing => true,
                InProof::NothingButCostly => !self.postsolve.is_empty(),
                InProof::ObjectiveTerms => self.postsolve.is_empty(),
                InProof::Unsupported => false,
            }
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
            Change::Objective(terms) => self.new_terms.extend(terms),
            Change::Lifted(objective) => {
                self.postsolve.push(VariableMap::projection(&self.problem.integer, objective))
            }
            Change::Variables(map) => {
                self.problem = map.restate(&self.problem, watch)?;
                self.postsolve.push(map);
            }
        }
        self.survives = self.survives.min(step.survives);
        Ok(None)
    }
}
