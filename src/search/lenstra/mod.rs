//! The Lenstra recursion: Proposition 4 and Theorem 3 in one tree. docs/paper.md gives the FPT argument.
//!
//! A node is the problem with its last few integer variables fixed, as a [`TransformedProblem`].
//! The step either improves the incumbent or makes the last open variable a thin direction, and the
//! node's children are the values of that variable, taken outwards from the relaxation's minimiser.

mod coordinates;
mod rays;
mod step;
#[cfg(test)]
mod tests;

use std::sync::atomic::Ordering::Relaxed;

use rug::{Integer, Rational};

use self::coordinates::TransformedProblem;
use self::rays::Rays;
use super::context::{Context, SearchStatus};
use crate::number::{Interval, RatVec};
use crate::proof::{ExactCloser, NodeId, Proof, ROOT};
use crate::qp::{self, Basis, Optimum, Outcome, Side};
use crate::watch::Stop;

/// Solves the relaxation exactly, and goes on by the recursion if that is not the end. `basis` is a guess, and gets the optimal one.
pub(super) fn solve_root(basis: &mut Basis, context: Context) -> Result<SearchStatus, Stop> {
    let Context { problem, incumbent, watch, .. } = context;
    incumbent.give_up_runners_up();
    context.count_node()?;
    let outcome = qp::solve(&problem.qp, basis, watch)?;
    context.close_exactly(ROOT, &outcome)?;
    match outcome {
        Outcome::Unbounded { ray, .. } => return Ok(SearchStatus::Unbounded(ray)),
        Outcome::Infeasible(_) => {}
        Outcome::Optimal(optimum) => {
            basis.clone_from(&optimum.basis);
            incumbent.raise_bound(optimum.value.clone());
            if problem.integers().iter().all(|&j| optimum.point.is_integer_at(j)) {
                context.offer(&optimum.point, &optimum.value)?;
            }
            if !incumbent.try_close(&optimum.value) {
                solve_node(ROOT, context)?;
            }
        }
    }
    Ok(SearchStatus::Solved)
}

/// Offers the best point within the cutoff, and closes `node`. The relaxation must be bounded below.
pub(super) fn solve_node(node: NodeId, context: Context) -> Result<(), Stop> {
    solve_node_until(u64::MAX, node, context).map(drop)
}

/// Whether the recursion solves the root in about so many QP solves.
pub(super) fn finishes_within(solves: u64, context: Context) -> Result<bool, Stop> {
    let last_solve = context.watch.exact_solves.load(Relaxed).saturating_add(solves);
    match qp::solve(&context.problem.qp, &[], context.watch)? {
        Outcome::Optimal(_) => solve_node_until(last_solve, ROOT, context),
        outcome @ Outcome::Infeasible(_) => context.close_exactly(ROOT, &outcome).map(|()| true),
        Outcome::Unbounded { .. } => Ok(false),
    }
}

/// As [`solve_node`], but gives up once the count of exact solves passes `last_solve`. Says whether it finished.
fn solve_node_until(last_solve: u64, node: NodeId, context: Context) -> Result<bool, Stop> {
    context.incumbent.give_up_runners_up();
    let has_cutoff = context.incumbent.cutoff().is_some();
    let mut recursion = Recursion::new(context, has_cutoff, last_solve)?;
    if has_cutoff || recursion.rays.is_none() {
        recursion.run(node)?;
    } else {
        // Without a cutoff the set to search is the polyhedron, whose recession cone may be larger than that
        // of the level sets. Rays that raise the objective serve to find a first point, and no further.
        let no_proof = Proof::default();
        Recursion {
            closer: ExactCloser::new(&no_proof, &context.problem.qp),
            seeks_first_point: true,
            ..recursion
        }
        .run(node)?;
        if context.incumbent.cutoff().is_some() {
            Recursion::new(context, true, last_solve)?.run(node)?;
        } else if context.proof.is_written() {
            // It is known by now whether there is a point, so this search only serves the proof.
            let is_finished = context.watch.exact_solves.load(Relaxed) <= last_solve;
            let watch = &context.watch.without_log(None);
            is_finished
                .then(|| Recursion::new(Context { watch, ..context }, false, u64::MAX)?.run(node))
                .transpose()?;
        }
    }
    let is_finished = context.watch.exact_solves.load(Relaxed) <= last_solve;
    if is_finished {
        context.incumbent.close_at_cutoff();
    }
    Ok(is_finished)
}

/// The values of a variable from `next` outwards.
struct HalfLine {
    node: NodeId,
    next: Integer,
    /// A lower bound on its objective.
    bound: Rational,
    basis: Basis,
}

/// A node whose children are being visited.
struct Branching {
    variable: usize,
    center: Rational,
    /// The values below and above those visited; none once closed.
    sides: [Option<HalfLine>; 2],
}

struct Recursion<'a> {
    problem: TransformedProblem<'a>,
    rays: Option<Rays>,
    context: Context<'a>,
    closer: ExactCloser<'a>,
    /// Whether to stop at the first point.
    seeks_first_point: bool,
    /// The count of exact solves after which to give up.
    last_solve: u64,
}

impl<'a> Recursion<'a> {
    fn new(context: Context<'a>, has_cutoff: bool, last_solve: u64) -> Result<Self, Stop> {
        let mut problem = TransformedProblem::new(context.problem, context.watch)?;
        let mut bounds = problem.integers.iter().map(|j| &context.problem.qp.ranges[*j]);
        let is_boxed = bounds.all(|bounds| bounds.lower.is_some() && bounds.upper.is_some());
        let rays = if is_boxed { None } else { Rays::factor_out(&mut problem, has_cutoff, context.watch)? };
        problem.isolate_equalities()?;
        Ok(Self {
            problem,
            rays,
            context,
            closer: ExactCloser::new(context.proof, &context.problem.qp),
            seeks_first_point: false,
            last_solve,
        })
    }

    fn run(&mut self, root: NodeId) -> Result<(), Stop> {
        let mut path: Vec<Branching> = Vec::new();
        let mut next = Some((root, self.solve(&[])?));
        loop {
            if let Some((node, outcome)) = next.take() {
                self.context.count_node()?;
                self.context.watch.lenstra_nodes.fetch_add(1, Relaxed);
                let open = self.problem.integers.len() - path.len();
                path.extend(self.expand(node, outcome, open)?);
            }
            let Some(branching) = path.last_mut().filter(|_| !self.must_stop()) else { return Ok(()) };
            next = self.next_child(branching)?;
            if next.is_none() {
                self.problem.qp.ranges[branching.variable] = Interval::FREE;
                path.pop();
            }
        }
    }

    fn has_first_point(&self) -> bool {
        self.seeks_first_point && self.context.incumbent.cutoff().is_some()
    }

    fn must_stop(&self) -> bool {
        self.has_first_point() || self.context.watch.exact_solves.load(Relaxed) > self.last_solve
    }

    /// Solves the relaxation of the current node.
    fn solve(&self, guess: &[Side]) -> Result<Outcome, Stop> {
        self.context.watch.check()?;
        qp::solve(&self.problem.qp, guess, self.context.watch)
    }

    /// The optimum of a relaxation, unless it closes its node.
    fn open_optimum<'o>(&self, outcome: &'o Outcome) -> Option<&'o Optimum> {
        match outcome {
            Outcome::Optimal(optimum) => {
                Some(optimum).filter(|optimum| !self.context.incumbent.try_close(&optimum.value))
            }
            Outcome::Infeasible(_) => None,
            Outcome::Unbounded { .. } => unreachable!("the relaxation is bounded below"),
        }
    }

    fn close(&mut self, node: NodeId) -> Result<(), Stop> {
        self.closer.close(node, self.context.watch)
    }

    /// The nodes below and above the gap between `at` and `at + 1`.
    fn split(&mut self, node: NodeId, variable: usize, at: &Integer) -> [NodeId; 2] {
        self.closer.split(node, || self.problem.original_split(variable, at))
    }

    /// Reports a point that is integral in the variables of the problem.
    fn offer(&self, mut point: RatVec) -> Result<(), Stop> {
        if self.has_first_point() {
            return Ok(());
        }
        if let Some(rays) = &self.rays {
            rays.complete(&mut point);
        }
        self.context.offer(&self.problem.original_point(&point), &self.problem.qp.objective.value(&point))
    }

    /// Closes a node with `open` unfixed integers, or splits it along a thin direction.
    fn expand(&mut self, node: NodeId, outcome: Outcome, open: usize) -> Result<Option<Branching>, Stop> {
        let Some(optimum) = self.step(outcome, open)? else {
            self.close(node)?;
            return Ok(None);
        };
        let variable = self.problem.integers[open - 1];
        let center = optimum.point.get(variable);
        let floor = Integer::from(center.floor_ref());
        let [below, above] = self.split(node, variable, &floor);
        let side = |node, next| {
            Some(HalfLine { node, next, bound: optimum.value.clone(), basis: optimum.basis.clone() })
        };
        Ok(Some(Branching { variable, center, sides: [side(below, floor.clone()), side(above, floor + 1)] }))
    }

    /// Fixes the variable at the nearest value whose half-line is still open, and closes the others.
    fn next_child(&mut self, branching: &mut Branching) -> Result<Option<(NodeId, Outcome)>, Stop> {
        let Branching { variable, center, sides } = branching;
        loop {
            let distance = |i: usize| Some(((&sides[i].as_ref()?.next - center.clone()).abs(), i));
            let Some((_, up)) = distance(0).into_iter().chain(distance(1)).min() else { return Ok(None) };
            let HalfLine { node, next, bound, mut basis } = sides[up].take().expect("an open side");
            if self.context.incumbent.try_close(&bound) {
                self.close(node)?;
                continue;
            }
            self.problem.qp.ranges[*variable] = half_line(&next, up == 1);
            basis[*variable] = [Side::Upper, Side::Lower][up];
            let outcome = self.solve(&basis)?;
            let Some(optimum) = self.open_optimum(&outcome) else {
                self.close(node)?;
                continue;
            };
            let nodes = self.split(node, *variable, &(next.clone() + up - 1));
            let is_on_hyperplane = optimum.point.get(*variable) == next;
            self.problem.qp.ranges[*variable] = Interval::exactly(&next);
            let (bound, basis) = (optimum.value.clone(), optimum.basis.clone());
            let outcome = if is_on_hyperplane { outcome } else { self.solve(&basis)? };
            sides[up] = Some(HalfLine { node: nodes[up], next: next + 2 * up - 1, bound, basis });
            return Ok(Some((nodes[1 - up], outcome)));
        }
    }
}

fn half_line(end: &Integer, is_upwards: bool) -> Interval {
    if is_upwards { Interval::at_least(end) } else { Interval::at_most(end) }
}
