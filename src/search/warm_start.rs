//! All that one solve leaves for the next on the same matrices.
//!
//! A re-solve tries three things in turn: the last optimum, if the edit cannot have moved it; a short
//! search on the last workspace, if its steps survive the edit; and a solve that uses nothing from here. So it
//! takes at most [`WARM_NODES`] nodes more than a first solve, whatever has gone stale.

use std::sync::Arc;

use rug::Rational;

use super::context::Search;
use super::incumbent::FeasiblePoint;
use super::pipeline::{SearchResult, WARM_NODES, try_minimise};
use super::workspace::Workspace;
use crate::model::{Problem, Status};
use crate::number::Interval;
use crate::presolve::Edit;
use crate::qp::Miqp;

#[derive(Default)]
pub(crate) struct WarmStart {
    /// The problem last searched, without names, if its objective is convex as it stands.
    problem: Option<Problem>,
    /// What each of its rows is multiplied by in the search.
    row_factors: Vec<Rational>,
    /// Its optimal value, if that was found.
    optimum: Option<Rational>,
    /// The best point of the latest solve that had one.
    point: Option<Vec<Rational>>,
    work: Option<Workspace>,
}

/// Each constraint whose range differs, with the new and the old one.
fn changed_ranges<'a>(
    new: &'a Problem,
    old: &'a Problem,
) -> impl Iterator<Item = (usize, &'a Interval, &'a Interval)> {
    let pairs = new.bounds().iter().zip(old.bounds()).chain(new.sides().iter().zip(old.sides()));
    pairs.enumerate().filter(|(_, (new, old))| new != old).map(|(k, (new, old))| (k, new, old))
}

fn edit_between(new: &Problem, old: &Problem) -> Edit {
    let ranges = changed_ranges(new, old)
        .map(|(_, new, old)| if old.includes(new) { Edit::Tightening } else { Edit::Any });
    ranges.max().unwrap_or(if has_same_costs(new, old) { Edit::None } else { Edit::Costs })
}

/// Whether a row became an equation or a variable lost a bound, which the rules of presolve look for.
fn needs_presolve(new: &Problem, old: &Problem) -> bool {
    let ends = |range: &Interval| range.lower.iter().chain(&range.upper).count();
    changed_ranges(new, old).any(|(k, now, before)| match k < new.num_variables() {
        true => ends(now) < ends(before) && (new.integrality()[k] || now.is_free()),
        false => now.fixed().is_some() && before.fixed().is_none(),
    })
}

fn has_same_costs(new: &Problem, old: &Problem) -> bool {
    new.costs() == old.costs() && new.constant() == old.constant()
}

impl WarmStart {
    /// The last problem, if `problem` has its matrices and so is convex too.
    pub fn predecessor(&self, problem: &Problem) -> Option<&Problem> {
        self.problem.as_ref().filter(|old| Arc::ptr_eq(&old.structure, &problem.structure))
    }

    /// Whether `problem` has the quadratic terms of the last one, and so is convex too.
    pub fn has_objective_of(&self, Problem { structure: new, .. }: &Problem) -> bool {
        let mut old = self.problem.iter().map(|old| &old.structure);
        old.any(|old| Arc::ptr_eq(old, new) || (old.sense == new.sense && old.quadratic == new.quadratic))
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

    /// The last optimum, if it is still feasible and the last tree would still close with each bound or side
    /// that has been loosened.
    pub fn unchanged_optimum(&self, problem: &Problem) -> Option<FeasiblePoint> {
        let old = self.predecessor(problem).filter(|old| has_same_costs(problem, old))?;
        let (optimum, point, mut loosened) = (self.optimum.as_ref()?, self.point.as_ref()?, Vec::new());
        for (k, new, old) in changed_ranges(problem, old) {
            let activity = match k.checked_sub(point.len()) {
                Some(i) => Rational::dot(problem.row(i).ok()?.iter().map(|(j, a)| (a, &point[*j]))).into(),
                None => point[k].clone(),
            };
            new.contains(&activity).then_some(())?;
            for (is_upper, new, old) in [(false, &new.lower, &old.lower), (true, &new.upper, &old.upper)] {
                let Some(old) = old else { continue };
                let change = Rational::from(new.as_ref()? - old) * self.factor(k, problem);
                if !change.is_zero() && change.is_positive() == is_upper {
                    // Rounding to integers may have tightened the old one by up to 1 more.
                    loosened.push((k, is_upper, change.abs() + 1u32));
                }
            }
        }
        let work = self.work.as_ref().filter(|work| work.model.survives == Edit::Any);
        let holds = loosened.is_empty() || work?.hints.sensitivity.as_ref()?.survives(&loosened);
        holds.then(|| (optimum.clone(), point.clone()))
    }

    /// Searches briefly from what the last solve left. `compile` gives the problem as the core states it.
    pub fn resume(
        &mut self,
        problem: &Problem,
        compile: impl FnOnce() -> Option<Miqp>,
        search: Search,
    ) -> Option<SearchResult> {
        let (mut work, old) = (self.work.take()?, self.predecessor(problem)?);
        let may_lack_runners_up = search.incumbent.seeks_runners_up() && work.model.survives == Edit::None;
        if search.proof.is_written() || may_lack_runners_up || needs_presolve(problem, old) {
            return None;
        } else if edit_between(problem, old) <= work.model.survives {
            self.apply_edit(problem, old, &mut work);
        } else if !work.model.is_reformulated
            && 2 * work.model.problem.qp.ranges.len() >= old.num_variables() + old.num_rows()
        {
            // Presolve did so little that a workspace without it, which survives every edit, is worth more.
            work = Workspace::new(compile()?, search.proof);
        } else {
            return None;
        }
        (work.is_warm, work.is_reusable, work.hints.sensitivity) = (true, true, None);
        let Some(answer) = try_minimise(&mut work, Search { last_point: self.point.as_deref(), ..search })
        else {
            search
                .watch
                .log(|| format!("The warm start is given up within {WARM_NODES} nodes; solving anew."));
            search.incumbent.start_afresh();
            search.watch.discard_effort();
            return None;
        };
        self.keep(problem, None, work, &answer);
        Some(answer)
    }

    /// Brings the workspace of `old` up to date. If a range changed, its constraints are still the user's.
    fn apply_edit(&self, new: &Problem, old: &Problem, Workspace { model, hints, .. }: &mut Workspace) {
        for (k, range, _) in changed_ranges(new, old) {
            model.problem.qp.ranges[k] = range.scaled(self.factor(k, new));
        }
        if !has_same_costs(new, old) {
            let change = |(to, from): (&Rational, &Rational)| new.sense().orient(Rational::from(to - from));
            let costs = new.costs().iter().zip(old.costs()).map(change).collect();
            let (costs, constant) = model.postsolve.affine(costs, change((new.constant(), old.constant())));
            if model.problem.qp.objective.add_affine(costs, constant) {
                hints.forget_matrices();
            }
        }
    }

    /// Remembers a solve of `problem`, whose objective is convex as it stands. The factors of its rows are
    /// needed unless it was resumed.
    pub fn keep(
        &mut self,
        problem: &Problem,
        row_factors: Option<Vec<Rational>>,
        work: Workspace,
        answer: &SearchResult,
    ) {
        if self.predecessor(problem).is_none() {
            *self = Self::default();
        }
        let old = self.problem.get_or_insert_default();
        old.structure = problem.structure.clone();
        old.bounds.clone_from(&problem.bounds);
        old.sides.clone_from(&problem.sides);
        old.linear.clone_from(&problem.linear);
        old.constant.clone_from(&problem.constant);
        row_factors.into_iter().for_each(|factors| self.row_factors = factors);
        self.optimum = answer.bound.clone().filter(|_| answer.status == Status::Optimal);
        answer.best.iter().for_each(|(_, point)| self.point.get_or_insert_default().clone_from(point));
        self.work = Some(work)
            .filter(|work| work.is_reusable && !work.model.rests_on_cutoff && !work.model.proof.is_written());
    }
}
