//! All that one solve leaves for the next on an edited problem.
//!
//! A re-solve tries three things in turn: the last answer, if the edit cannot have changed it; a short search on the last
//! workspace, or on a new one with its basis; and a solve that uses nothing from here. So whatever has gone stale, it takes at
//! most [`WARM_NODES`] nodes more than a first solve, or after new rows [`TREE_GROWTH`] times those of the last one.

mod comparison;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rug::Rational;

use self::comparison::{
    changed_ranges, edit_between, extends, has_same_costs, has_same_quadratic, is_restriction,
    needs_presolve, origins,
};
use super::context::{Methods, Search};
use super::pipeline::{SearchResult, WARM_NODES, try_minimise};
use super::workspace::Workspace;
use crate::model::{Problem, Status};
use crate::number::{Interval, primitive};
use crate::presolve::Edit;
use crate::qp::{Miqp, Side};

/// Trees grow as rows are added, so one of this many times the nodes of the last fresh one is no sign of anything stale.
const TREE_GROWTH: u64 = 4;
/// A sum in floats that misses a side by this share of its terms is hardly a matter of rounding.
const CLEAR_MISS: f64 = 1e-12;

/// A problem as the core states it, and what each of its rows was multiplied by.
type Compiled = (Miqp, Vec<Rational>);

#[derive(Default)]
pub(crate) struct WarmStart {
    /// The problem last searched, without names, if its objective is convex as it stands.
    problem: Option<Problem>,
    /// What each of its rows is multiplied by in the search.
    row_factors: Vec<Rational>,
    /// How its search ended, with which bound.
    end: Option<(Status, Rational)>,
    /// The best point of the latest solve that had one, in the variables of `problem`.
    point: Option<Vec<Rational>>,
    work: Option<Workspace>,
    methods: Methods,
    /// The nodes of the last solve that used nothing from here.
    fresh_nodes: u64,
    /// Whether the host has added rows between solves. It will again, so trees keep their leaves.
    adds_rows: bool,
}

impl WarmStart {
    /// Whether `problem` has the quadratic terms of the last one, and so is convex too.
    pub fn has_objective_of(&self, problem: &Problem) -> bool {
        self.problem.as_ref().is_some_and(|old| has_same_quadratic(problem, old))
    }

    /// Lets a problem that was made anew be known by its matrices, if they equal those of the last one.
    pub fn share_matrices(&self, problem: &mut Problem) {
        if let Some(old) = &self.problem
            && !Arc::ptr_eq(&old.structure, &problem.structure)
            && old.structure == problem.structure
        {
            problem.structure = old.structure.clone();
        }
    }

    fn factor(&self, constraint: usize, problem: &Problem) -> &Rational {
        constraint.checked_sub(problem.num_variables()).map_or(Rational::ONE, |row| &self.row_factors[row])
    }

    /// The answer within a `cutoff`, if it follows from the last one without a search.
    pub fn known_answer(&self, problem: &Problem, cutoff: Option<&Rational>) -> Option<SearchResult> {
        let old =
            self.problem.as_ref().filter(|old| extends(problem, old) && has_same_costs(problem, old))?;
        let (status, bound) = self.end.as_ref()?;
        let point = self
            .point
            .as_ref()
            .filter(|point| *status == Status::Optimal && self.stays_optimal(point, problem, old));
        match cutoff.filter(|cutoff| *cutoff < bound || (*cutoff == bound && *status == Status::Cutoff)) {
            Some(cutoff) => (point.is_some() || is_restriction(problem, old))
                .then(|| SearchResult { bound: Some(cutoff.clone()), ..SearchResult::empty(Status::Cutoff) }),
            None => point.map(|point| SearchResult {
                best: Some((bound.clone(), point.clone())),
                bound: Some(bound.clone()),
                ..SearchResult::empty(Status::Optimal)
            }),
        }
    }

    /// Whether the last optimum is still feasible, and the last tree would still close with each range that has been loosened.
    fn stays_optimal(&self, point: &[Rational], problem: &Problem, old: &Problem) -> bool {
        let (changed, mut loosened) = (|| changed_ranges(problem, old), Vec::new());
        let added = point.len() + old.num_rows()..point.len() + problem.num_rows();
        if (old.num_rows()..problem.num_rows()).any(|row| seems_violated(problem, row, point))
            || !changed().map(|(k, ..)| k).chain(added).all(|k| problem.meets(k, point))
        {
            return false;
        }
        for ((k, new, old), is_upper) in changed().flat_map(|ranges| [(ranges, false), (ranges, true)]) {
            let change = match (new.end(is_upper), old.end(is_upper)) {
                (_, None) => continue,
                (None, _) => return false,
                (Some(new), Some(old)) => Rational::from(new - old) * self.factor(k, problem),
            };
            if !change.is_zero() && change.is_positive() == is_upper {
                // Rounding to integers may have tightened the old one by up to 1 more.
                loosened.push((k, is_upper, change.abs() + 1u32));
            }
        }
        let work = self.work.as_ref().filter(|work| work.model.survives == Edit::Any);
        loosened.is_empty()
            || work
                .and_then(|work| work.hints.sensitivity.as_ref())
                .is_some_and(|marks| marks.survives(&loosened))
    }

    /// Tells a new workspace what the solves so far suggest.
    pub fn prepare(&self, work: &mut Workspace) {
        work.keeps_leaves = self.adds_rows;
    }

    /// Searches briefly from what the last solve left. `compile` gives none if the objective is not convex as it stands.
    pub fn resume(
        &mut self,
        problem: &Problem,
        compile: impl FnOnce() -> Option<Compiled>,
        search: Search,
    ) -> Option<SearchResult> {
        let (work, old) = (self.work.take(), self.problem.as_ref()?);
        let (extends, origins) = (extends(problem, old), origins(problem, old));
        let has_new_rows = extends && problem.num_rows() > old.num_rows();
        self.adds_rows |= has_new_rows;
        let mut work = work.filter(|_| self.methods == search.methods && !search.proof.is_written())?;
        let may_lack_runners_up = search.incumbent.seeks_runners_up() && work.model.survives == Edit::None;
        let (variables, mut factors) = (&origins[..problem.num_variables()], None);
        if may_lack_runners_up || needs_presolve(problem, old, &origins) {
            return None;
        } else if extends && edit_between(problem, old) <= work.model.survives {
            factors.insert(self.row_factors.clone()).extend(self.apply_edit(problem, old, &mut work));
        } else if !work.model.is_reformulated
            && 2 * work.model.problem.qp.ranges.len() >= old.num_variables() + old.num_rows()
        {
            // Presolve did so little that a workspace without it, which survives every edit, is worth more.
            let (program, row_factors) = compile()?;
            (work, factors) =
                (successor(work, Workspace::new(program, search.proof), &origins), Some(row_factors));
        }
        let (factors, point) =
            (factors?, self.point.as_ref().map(|point| in_new_variables(point, variables)));
        let is_growing = has_new_rows || work.hints.has_leaves();
        work.warm_nodes = Some(WARM_NODES.max(if is_growing { TREE_GROWTH * self.fresh_nodes } else { 0 }));
        (work.is_reusable, work.hints.sensitivity) = (true, None);
        work.priorities = problem.priorities().to_vec();
        self.prepare(&mut work);
        let Some(answer) = try_minimise(&mut work, Search { last_point: point.as_deref(), ..search }) else {
            search.watch.log(|| "The warm start is given up; solving anew.".into());
            search.incumbent.start_afresh();
            search.watch.discard_effort();
            return None;
        };
        self.keep(problem, factors, work, &answer, search);
        Some(answer)
    }

    /// Brings the workspace of `old` up to date, and returns the factors of the new rows. If a range changed, its constraints
    /// are still the user's.
    fn apply_edit(
        &self,
        new: &Problem,
        old: &Problem,
        Workspace { model, hints, .. }: &mut Workspace,
    ) -> Vec<Rational> {
        for (k, range, _) in changed_ranges(new, old) {
            model.problem.qp.ranges[k] = range.scaled(self.factor(k, new));
        }
        if !is_restriction(new, old) {
            hints.forget_leaves();
        }
        if !has_same_costs(new, old) {
            let change = |(to, from): (&Rational, &Rational)| new.sense().orient(Rational::from(to - from));
            let costs = new.costs().iter().zip(old.costs()).map(change).collect();
            let (costs, constant) = model.postsolve.affine(costs, change((new.constant(), old.constant())));
            if model.problem.qp.objective.add_affine(costs, constant) {
                hints.forget_matrices();
            }
        }
        let restated = |i: usize| {
            let ((terms, constant), mut sides) =
                (model.postsolve.form(&new.structure.rows[i]), new.sides()[i].clone());
            let (row, factor) = primitive(&terms);
            sides.subtract(&constant);
            ((row, sides.scaled(&factor)), factor)
        };
        let (rows, factors): (Vec<_>, _) = (old.num_rows()..new.num_rows()).map(restated).unzip();
        // The user's rows stay in their places, before any cuts.
        let at = if model.survives >= Edit::Tightening { old.num_rows() } else { 0 };
        hints.insert_rows(&mut model.problem, at, rows, model.postsolve.changes_basis());
        factors
    }

    /// Remembers a solve of `problem`, whose objective is convex as it stands.
    pub fn keep(
        &mut self,
        problem: &Problem,
        row_factors: Vec<Rational>,
        work: Workspace,
        answer: &SearchResult,
        search: Search,
    ) {
        let old = self.problem.get_or_insert_default();
        match (&answer.best, &mut self.point) {
            (Some((_, point)), known) => known.get_or_insert_default().clone_from(point),
            (None, Some(point)) => {
                *point = in_new_variables(point, &origins(problem, old)[..problem.num_variables()])
            }
            (None, None) => {}
        }
        old.structure = problem.structure.clone();
        old.bounds.clone_from(&problem.bounds);
        old.sides.clone_from(&problem.sides);
        old.linear.clone_from(&problem.linear);
        old.constant.clone_from(&problem.constant);
        (self.row_factors, self.methods) = (row_factors, search.methods);
        self.end = answer.bound.clone().map(|bound| (answer.status, bound));
        if work.warm_nodes.is_none() {
            self.fresh_nodes = search.watch.nodes.load(Relaxed);
        }
        self.work = Some(work)
            .filter(|work| work.is_reusable && !work.model.rests_on_cutoff && !work.model.proof.is_written());
    }
}

/// Whether floats see a row as missed. That is far quicker than a sum of long fractions, and a mistake only costs a search.
fn seems_violated(problem: &Problem, row: usize, point: &[Rational]) -> bool {
    let terms = problem.structure.rows[row].iter().map(|(j, a)| a.to_f64() * point[*j].to_f64());
    let (sum, size) = terms.fold((0.0, 0.0), |(sum, size): (f64, f64), term| (sum + term, size + term.abs()));
    let Interval { lower, upper } = &problem.sides()[row];
    lower.as_ref().is_some_and(|side| sum + CLEAR_MISS * size < side.to_f64())
        || upper.as_ref().is_some_and(|side| sum - CLEAR_MISS * size > side.to_f64())
}

/// A point of the last problem, with zero for each variable that has no origin there.
fn in_new_variables(point: &[Rational], origins: &[Option<usize>]) -> Vec<Rational> {
    origins.iter().map(|origin| origin.map_or_else(Rational::new, |j| point[j].clone())).collect()
}

/// Gives a `new` workspace the basis, the directions and the pseudo-costs of the `old`, if that has the user's constraints.
fn successor(old: Workspace, mut new: Workspace, origins: &[Option<usize>]) -> Workspace {
    if old.model.survives >= Edit::Tightening {
        let (n, ranges) = (new.model.problem.integer.len(), &new.model.problem.qp.ranges);
        let side = |(k, origin): (usize, &Option<usize>)| match origin
            .and_then(|origin| old.hints.basis.get(origin))
        {
            Some(side) => *side,
            None if k < n => Side::Held,
            None if ranges[k].fixed().is_some() => Side::Lower,
            None => Side::Inactive,
        };
        if !old.hints.basis.is_empty() {
            new.hints.basis = origins.iter().enumerate().map(side).collect();
        }
        new.hints.inherit_branching((old.hints, &old.model.problem), &mut new.model.problem, &origins[..n]);
    }
    new
}
