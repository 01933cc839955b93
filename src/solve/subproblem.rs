//! Solves that are steps of a method. Each has its own goal, best point and counters, and writes no log or proof.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rug::Rational;

use super::compile::Compiled;
use super::unbounded::settle_ray;
use crate::model::{Problem, Products, Sense, Status};
use crate::proof::Proof;
use crate::search::{Goal, IncumbentStore, Search, SearchResult, WarmStart, Workspace, minimise};
use crate::watch::{Stop, Watch};

fn within<T>(search: Search, watch: &Watch, goal: Goal, solve: impl FnOnce(Search) -> T) -> T {
    let (incumbent, proof) = (&IncumbentStore::new(goal), &Proof::default());
    solve(Search { watch, incumbent, proof, tolerance: None, last_point: None, ..search })
}

/// Runs a solve whose work is added to that of `search`, as at least one node.
pub(super) fn as_node<T>(search: Search, goal: Goal, solve: impl FnOnce(Search) -> T) -> Result<T, Stop> {
    search.watch.count_node()?;
    // The core chooses its methods by the counters, so each call has its own. Its first node is the one just counted.
    let left = search.watch.nodes_left.as_ref().map(|left| left.load(Relaxed).saturating_add(1));
    let watch = &search.watch.without_log(left);
    let answer = within(search, watch, goal, solve);
    search.watch.add_counts(watch, 1);
    Ok(answer)
}

/// A problem whose objective is convex everywhere, solved again and again with other bounds, sides and costs.
pub(super) struct Subproblem {
    pub problem: Problem,
    warm_start: WarmStart,
}

impl From<Problem> for Subproblem {
    fn from(problem: Problem) -> Self {
        Self { problem, warm_start: WarmStart::default() }
    }
}

impl Subproblem {
    /// Without a cutoff, `Unbounded` leaves it open whether there is a point. With one, it comes with a point within that.
    pub fn minimise(&mut self, search: Search) -> Result<SearchResult, Stop> {
        let answer = self.search(search)?;
        if answer.ray.is_none() || search.incumbent.goal.cutoff.is_none() {
            return Ok(answer);
        }
        Ok(settle_ray(answer, Compiled::of_convex(&self.problem, search.watch)?.program, search))
    }

    fn search(&mut self, search: Search) -> Result<SearchResult, Stop> {
        let problem = &self.problem;
        let compile = || Compiled::of_convex(problem, search.watch);
        if let Some(answer) = self.warm_start.resume(
            problem,
            || compile().ok().map(|compiled| (compiled.program, compiled.row_factors)),
            search,
        ) {
            return Ok(answer);
        }
        let Compiled { program, row_factors, .. } = compile()?;
        let mut work = Workspace::new(program, search.proof);
        work.priorities = problem.priorities().to_vec();
        let answer = minimise(&mut work, search);
        self.warm_start.keep(problem, row_factors, work, &answer, search);
        Ok(answer)
    }

    /// For a continuous problem, which counts as no node. The error is the status of a stop.
    pub fn minimise_continuous(&mut self, goal: Goal, search: Search) -> Result<SearchResult, Status> {
        let watch = &search.watch.without_log(None);
        let answer = within(Search { start: None, ..search }, watch, goal, |search| self.minimise(search));
        search.watch.add_counts(watch, u64::MAX);
        finished(answer?)
    }

    /// Minimises `terms'x` over a continuous problem that has no other objective.
    pub fn minimise_form(
        &mut self,
        terms: &[(usize, Rational)],
        search: Search,
    ) -> Result<SearchResult, Status> {
        self.problem.linear.fill(Rational::new());
        terms.iter().for_each(|(j, a)| self.problem.linear[*j].clone_from(a));
        self.minimise_continuous(Goal::default(), search)
    }
}

/// The answer, unless a limit or an interrupt ended its solve.
pub(super) fn finished(answer: SearchResult) -> Result<SearchResult, Status> {
    use Status::{Cutoff, GapLimit, Infeasible, Optimal, Unbounded};
    match answer.status {
        Optimal | GapLimit | Infeasible | Cutoff | Unbounded => Ok(answer),
        stopped => Err(stopped),
    }
}

/// The same constraints, with an objective to minimise that has no constant.
pub(super) fn with_objective(problem: &Problem, products: Arc<Products>, costs: Vec<Rational>) -> Problem {
    let mut problem = Problem { linear: costs, constant: Rational::new(), ..problem.clone() };
    problem.set_sense(Sense::Minimize);
    if problem.structure.quadratic != products {
        problem.structure_mut().quadratic = products;
    }
    problem
}

pub(super) fn without_objective(problem: &Problem) -> Problem {
    with_objective(problem, Arc::default(), vec![Rational::new(); problem.num_variables()])
}

pub(super) fn without_integrality(mut problem: Problem) -> Problem {
    problem.structure_mut().integer.fill(false);
    problem
}
