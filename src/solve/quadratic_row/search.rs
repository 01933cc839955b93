//! The search over levels of the objective.
//!
//! After each point it asks for one that is better by the gap. Where that gains little it bisects, so the number of levels is
//! linear in the bits of the answer. The last level has no point, which proves the bound.

use std::sync::atomic::Ordering::Relaxed;

use rug::Rational;

use super::QuadraticRow;
use super::continuous::{Continuous, PointAtLevel, Recession, short_between};
use crate::model::{Problem, Status};
use crate::number::{SparseVec, dot, primitive};
use crate::search::{Goal, Search, SearchResult};
use crate::solve::branching::{DEFAULT_GAP, without_point};
use crate::solve::subproblem::{Subproblem, as_node, finished, with_objective};

/// The optimum for one assignment of the integers is found to this share of the gap, so that the next level rules it out.
const LEAF_SHARE: (u32, u32) = (1, 4);
/// That of the relaxation is only found to this share of its size.
const ROOT_SHARE: (u32, u32) = (1, 1000);
/// A point that closes less than this share of the bracket is followed by a bisection.
const LEAST_GAIN: (u32, u32) = (1, 4);
/// The problem without the row may take as many nodes as the search did, and this many more, to show that a point is optimal.
const SPARE_NODES: u64 = 1000;

pub(super) struct LevelSearch<'a> {
    search: Search<'a>,
    /// The user's, with the gaps that this search keeps.
    goal: Goal,
    /// The minimised objective is this plus the level.
    constant: Rational,
    /// The distance between the levels of integer points, if the objective has only integers.
    step: Option<Rational>,
    row: usize,
    side: Rational,
    /// Minimises `q`, with the level in the row.
    curved: Subproblem,
    relaxation: Continuous<'a>,
    leaf: Continuous<'a>,
    /// No point has a level below `lower`.
    lower: Option<Rational>,
    best: Option<PointAtLevel>,
}

impl<'a> LevelSearch<'a> {
    /// `curved` minimises the `row`, and is convex everywhere.
    pub fn new(problem: &Problem, mut curved: Problem, row: &QuadraticRow, search: Search<'a>) -> Self {
        let costs = problem.costs().iter().map(|cost| problem.sense().orient(cost.clone()));
        let costs: SparseVec<Rational> = costs.enumerate().filter(|(_, cost)| !cost.is_zero()).collect();
        let step = costs.iter().all(|(j, _)| problem.integrality()[*j]).then(|| primitive(&costs).1.recip());
        let mut goal = search.incumbent.goal.clone();
        if step.is_none() {
            let gap = Rational::from(DEFAULT_GAP);
            if !goal.has_gap() {
                goal.relative_gap.clone_from(&gap);
            }
            // No relative gap closes at an optimum of zero.
            if goal.absolute_gap.is_zero() {
                let scale = costs.iter().map(|(_, cost)| cost.clone().abs()).max().unwrap_or_default();
                goal.absolute_gap = gap.min(goal.relative_gap.clone()).square() * scale.min(1.into());
            }
        }
        curved.structure_mut().rows[row.index] = costs;
        let [relaxation, leaf] =
            [(); 2].map(|()| Continuous::new(&curved, row.index, row.side.clone(), search));
        let constant = problem.sense().orient(problem.constant().clone());
        let (row, side, curved) = (row.index, row.side.clone(), curved.into());
        Self { search, goal, constant, step, row, side, curved, relaxation, leaf, lower: None, best: None }
    }

    pub fn run(mut self) -> SearchResult {
        let outcome = self.narrow();
        self.search.watch.poll();
        let best = self.search.incumbent.best();
        let bound = self.lower.map(|lower| lower + &self.constant);
        let (status, ray) = match (outcome, &best) {
            (Err(stopped), _) => (stopped, None),
            (Ok(_), None) => return without_point(self.search),
            (Ok(Recession::Unbounded(ray)), _) => (Status::Unbounded, ray),
            (Ok(_), Some((value, _))) if bound.as_ref() == Some(value) => (Status::Optimal, None),
            (Ok(_), Some(_)) => (Status::GapLimit, None),
        };
        SearchResult { status, best, bound, ray }
    }

    fn narrow(&mut self) -> Result<Recession, Status> {
        let recession = self.relaxation.recession()?;
        let cutoff = self.goal.cutoff.clone().map(|cutoff| cutoff - &self.constant);
        let Some(point) = self.point_at(cutoff.as_ref(), true)? else { return Ok(recession) };
        if matches!(recession, Recession::Unbounded(_)) || self.goal.first_point {
            self.offer(point)?;
            return Ok(recession);
        }
        let leaf_lower = self.improve(point)?;
        let lower = if self.curved.problem.integrality().contains(&true) {
            let least = self.step.clone().unwrap_or_else(|| self.goal.absolute_gap.clone());
            let width =
                |level: &Rational| (level.clone().abs() * Rational::from(ROOT_SHARE)).max(least.clone());
            self.relaxation.bracket(self.best.clone(), width)?.map(|bracket| bracket.lower)
        } else {
            leaf_lower.or_else(|| self.best.as_ref().map(|(level, _)| level.clone()))
        };
        self.raise_lower(lower.expect("the problem has a point"));

        let mut bisects = false;
        while let Some((level, span)) = self.next_level(bisects) {
            if let Some(point) = self.point_at(Some(&level), self.step.is_some())? {
                self.improve(point)?;
                bisects |= self.span() > span * (1 - Rational::from(LEAST_GAIN));
            } else {
                self.raise_lower(level + self.step.clone().unwrap_or_default());
                bisects = false;
            }
        }
        self.close_without_row()?;
        Ok(Recession::Bounded)
    }

    fn bracket(&self) -> (&Rational, &Rational) {
        self.lower
            .as_ref()
            .zip(self.best.as_ref().map(|(level, _)| level))
            .expect("the first point came first")
    }

    fn span(&self) -> Rational {
        let (lower, upper) = self.bracket();
        (upper - lower).into()
    }

    fn gap_at(goal: &Goal, value: Rational) -> Rational {
        -goal.less_gap(&value) + value
    }

    /// The level to ask for, and the span of the bracket. None once that is within the gap.
    fn next_level(&self, bisects: bool) -> Option<(Rational, Rational)> {
        let ((lower, upper), span) = (self.bracket(), self.span());
        let gap = Self::gap_at(&self.goal, Rational::from(upper + &self.constant));
        (span > gap).then_some(())?;
        let to_beat = upper - gap.clone();
        let level = match &self.step {
            Some(step) => {
                let last = (to_beat / step).ceil() - 1u32;
                step * if bisects { ((Rational::from(lower / step) + last) / 2u32).floor() } else { last }
            }
            None if bisects => short_between(lower, &to_beat),
            None => short_between(&to_beat, &(upper - gap / 2u32)),
        };
        Some((level, span))
    }

    fn raise_lower(&mut self, lower: Rational) {
        let lower =
            self.step.as_ref().map_or_else(|| lower.clone(), |step| (lower.clone() / step).ceil() * step);
        self.search.incumbent.raise_bound(Rational::from(&lower + &self.constant));
        self.lower = self.lower.take().max(Some(lower));
    }

    /// A mixed-integer point at the `level` or below, if there is one. Unless `takes_any`, it is well inside the row, so that
    /// its integers allow a much better level.
    fn point_at(
        &mut self,
        level: Option<&Rational>,
        takes_any: bool,
    ) -> Result<Option<PointAtLevel>, Status> {
        let Some(slack) = self.relaxation.slack(level)? else { return Ok(None) };
        let absolute_gap = slack.unwrap_or_default() * Rational::from(LEAF_SHARE);
        let goal =
            Goal { cutoff: Some(self.side.clone()), first_point: takes_any, absolute_gap, ..Goal::default() };
        self.curved.problem.sides[self.row].upper = level.cloned();
        let search = Search { start: self.search.start.filter(|_| self.best.is_none()), ..self.search };
        let answer = as_node(search, goal, |search| self.curved.minimise(search))??;
        // A solve that stops with a point has done what was asked. If a limit stopped it, that also stops the next.
        let answer = if answer.best.is_some() { answer } else { finished(answer)? };
        Ok(answer.best.map(|(_, point)| (dot(&self.curved.problem.structure.rows[self.row], &point), point)))
    }

    fn offer(&mut self, (level, point): PointAtLevel) -> Result<(), Status> {
        let offered =
            self.search.incumbent.offer(&Rational::from(&level + &self.constant), || Ok(point.clone()));
        self.best = Some((level, point));
        Ok(offered.and_then(|()| self.search.watch.check())?)
    }

    /// Takes the best point with the integers of this one. Returns a bound on all such, if the objective has continuous variables.
    fn improve(&mut self, point: PointAtLevel) -> Result<Option<Rational>, Status> {
        self.offer(point.clone())?;
        if self.step.is_some() {
            return Ok(None);
        }
        self.leaf.fix(self.curved.problem.integrality(), &point.1);
        let width = |level: &Rational| {
            Self::gap_at(&self.goal, Rational::from(level + &self.constant)) * Rational::from(LEAF_SHARE)
        };
        let bracket = self.leaf.bracket(Some(point), width)?.expect("a point is known");
        self.offer(bracket.best)?;
        Ok(Some(bracket.lower))
    }

    /// Where the row has no part in the optimum, the other rows alone prove it exactly.
    fn close_without_row(&mut self) -> Result<(), Status> {
        let (Some((level, point)), problem) = (&self.best, &self.curved.problem) else { return Ok(()) };
        let is_wanted = self.span().is_positive() && !self.search.incumbent.goal.has_gap();
        if !is_wanted || self.leaf.linear_bound()?.as_ref() != Some(level) {
            return Ok(());
        }
        let mut costs = vec![Rational::new(); point.len()];
        problem.structure.rows[self.row].iter().for_each(|(j, cost)| costs[*j].clone_from(cost));
        let mut linear = with_objective(problem, Default::default(), costs);
        linear.sides[self.row].upper = None;
        let nodes = self.search.watch.nodes.load(Relaxed).saturating_add(SPARE_NODES);
        let watch = &self.search.watch.without_log(Some(nodes));
        let goal = Goal { cutoff: Some(level.clone()), ..Goal::default() };
        let answer = as_node(Search { watch, start: Some(point), ..self.search }, goal, |search| {
            Subproblem::from(linear).minimise(search)
        });
        if let Ok(Ok(SearchResult { status: Status::Optimal, bound: Some(bound), .. })) = answer {
            self.raise_lower(bound);
        }
        Ok(())
    }
}
