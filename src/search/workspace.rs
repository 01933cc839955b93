//! The state that the pipeline works on, and that a warm start keeps.

use super::strengthen::STEP_COUNT;
use super::tree::TreeHints;
use crate::number::{Interval, RatVec};
use crate::presolve::{Edit, Reformulation};
use crate::proof::{ObjectiveTerm, Proof};
use crate::qp::{Miqp, Objective};

pub(crate) struct Workspace {
    pub(super) model: Reformulation,
    pub(super) hints: TreeHints,
    /// If an earlier solve prepared it, it is searched as it is, and only for so many nodes.
    pub(super) warm_nodes: Option<u64>,
    /// Whether a finished tree leaves its leaves in the hints.
    pub(super) keeps_leaves: bool,
    /// Those of the variables that it was made with. Empty if there are none.
    pub priorities: Vec<i32>,
    /// Whether starting from it would help a later solve: so far no other method has taken over.
    pub(super) is_reusable: bool,
    /// Whether it only serves a heuristic, and so runs none that search.
    pub(super) is_heuristic: bool,
    /// Whether the search over on/off variables has had its turn, which a restart does not give it again.
    pub(super) has_tried_on_off: bool,
    /// The objective before any strengthening, which can be done better on fewer variables, and the terms that it has gained.
    pub(super) plain_objective: Option<(Objective, Vec<ObjectiveTerm>)>,
    /// For each step of strengthening, whether it has raised the bound of this problem or of one that it is part of.
    pub(super) has_raised_bound: [bool; STEP_COUNT],
}

impl Workspace {
    pub fn new(problem: Miqp, proof: &Proof) -> Self {
        let model = Reformulation::new(problem, proof.clone());
        Self {
            model,
            hints: TreeHints::default(),
            warm_nodes: None,
            keeps_leaves: false,
            priorities: Vec::new(),
            is_reusable: false,
            is_heuristic: false,
            has_tried_on_off: false,
            plain_objective: None,
            has_raised_bound: Default::default(),
        }
    }

    pub(super) fn is_warm(&self) -> bool {
        self.warm_nodes.is_some()
    }

    /// The priority of each present variable. Empty if all are the same.
    pub(super) fn present_priorities(&self) -> Vec<i32> {
        let differ = self.priorities.windows(2).any(|pair| pair[0] != pair[1]);
        if differ { self.model.postsolve.priorities(&self.priorities) } else { Vec::new() }
    }

    /// Roughly the multipliers of a continuous problem that a tree has solved, if presolve left its constraints alone.
    pub fn float_multipliers(&self) -> Option<RatVec> {
        let is_as_given = self.model.survives == Edit::Any && !self.model.has_integers();
        let solver = self.hints.solver.as_ref().filter(|solver| is_as_given && solver.data().in_range())?;
        Some(solver.decimal_multipliers())
    }

    /// A new workspace for the present variables within tighter `bounds`.
    pub(super) fn with_bounds(&self, bounds: &[(usize, Interval)]) -> Self {
        let mut problem = self.model.problem.clone();
        self.hints.for_new_matrices().set_directions(&mut problem, Vec::new());
        self.plain_objective.iter().for_each(|(plain, _)| problem.qp.objective.clone_from(plain));
        bounds.iter().for_each(|(j, bounds)| problem.qp.ranges[*j].intersect(bounds));
        Self { has_raised_bound: self.has_raised_bound, ..Self::new(problem, &Proof::default()) }
    }

    /// Starts again within `bounds` that only points beyond the cutoff violate. No later solve can use what follows.
    pub(super) fn restart_within(&mut self, bounds: &[(usize, Interval)]) {
        if let Some((writer, (_, terms))) = self.model.proof.writer().zip(self.plain_objective.as_ref()) {
            writer.add_terms(&self.model.problem.qp, terms, -1);
        }
        self.model.problem = self.with_bounds(bounds).model.problem;
        (self.hints, self.plain_objective, self.model.rests_on_cutoff) = (TreeHints::default(), None, true);
    }
}
