//! The Lenstra recursion: Proposition 4 and Theorem 3 in one tree. docs/paper.md gives the FPT argument.
//!
//! A node is the problem with its last few integer variables fixed, in the coordinates of a [`Chart`].
//! The step either improves the incumbent or makes the last open variable a thin direction, and the
//! node's children are the values of that variable, taken outwards from the relaxation's minimiser.

mod chart;
mod rays;
mod step;
#[cfg(test)]
mod tests;

use rug::{Integer, Rational};

use self::chart::Chart;
use self::rays::Rays;
use super::referee::{NodeId, Referee};
use crate::number::{Interval, RatVec};
use crate::qp::{self, Basis, Miqp, Optimum, Outcome, Side};
use crate::watch::Stop;

/// Offers `referee` the best point within its level, and closes `node`. The objective must be convex,
/// and bounded below on the relaxation.
pub(crate) fn search(problem: &Miqp, node: NodeId, referee: &dyn Referee) -> Result<(), Stop> {
    if referee.level().is_some() {
        return Tree::new(problem, referee, true)?.run(node).map(drop);
    }
    // Without a level the set to search is the polyhedron, whose recession cone may be larger than that
    // of the level sets. Rays that raise the objective serve to find a first point, and no further.
    let mut tree = Tree::new(problem, referee, false)?;
    if tree.rays.is_none() {
        return tree.run(node).map(drop);
    }
    (tree.is_scouting, tree.is_proving) = (true, false);
    if tree.run(node)? == Ending::Scouted {
        Tree::new(problem, referee, true)?.run(node)?;
    } else if referee.is_proving() {
        Tree::new(problem, referee, false)?.run(node)?;
    }
    Ok(())
}

#[derive(PartialEq, Eq)]
enum Ending {
    Closed,
    /// A first point was found, and the node is still open.
    Scouted,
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

struct Tree<'a> {
    chart: Chart<'a>,
    rays: Option<Rays>,
    referee: &'a dyn Referee,
    is_proving: bool,
    /// Whether to stop at the first point.
    is_scouting: bool,
}

impl<'a> Tree<'a> {
    fn new(problem: &'a Miqp, referee: &'a dyn Referee, has_level: bool) -> Result<Self, Stop> {
        let mut chart = Chart::new(problem, referee.watch())?;
        let is_boxed = chart
            .integers
            .iter()
            .map(|j| &problem.qp.limits[*j])
            .all(|l| l.lower.is_some() && l.upper.is_some());
        let rays = if is_boxed { None } else { Rays::factor_out(&mut chart, has_level, referee.watch())? };
        chart.isolate_equalities()?;
        Ok(Self { chart, rays, referee, is_proving: referee.is_proving(), is_scouting: false })
    }

    fn run(&mut self, root: NodeId) -> Result<Ending, Stop> {
        let mut path: Vec<Branching> = Vec::new();
        let mut next = Some((root, self.solve(&[])?));
        loop {
            if let Some((node, outcome)) = next.take() {
                self.referee.count_lenstra_node()?;
                let open = self.chart.integers.len() - path.len();
                path.extend(self.expand(node, outcome, open)?);
            }
            if self.has_scouted() {
                return Ok(Ending::Scouted);
            }
            let Some(branching) = path.last_mut() else { return Ok(Ending::Closed) };
            next = self.next_child(branching)?;
            if next.is_none() {
                self.chart.qp.limits[branching.variable] = Interval::FREE;
                path.pop();
            }
        }
    }

    fn has_scouted(&self) -> bool {
        self.is_scouting && self.referee.level().is_some()
    }

    /// Solves the relaxation of the current node.
    fn solve(&self, guess: &[Side]) -> Result<Outcome, Stop> {
        self.referee.watch().check()?;
        qp::solve(&self.chart.qp, guess, self.referee.watch())
    }

    /// The optimum of a relaxation, unless it closes its node.
    fn open_optimum<'o>(&self, outcome: &'o Outcome) -> Option<&'o Optimum> {
        match outcome {
            Outcome::Optimal(optimum) => Some(optimum).filter(|optimum| !self.referee.closes(&optimum.value)),
            Outcome::Infeasible(_) => None,
            Outcome::Unbounded { .. } => unreachable!("the relaxation is bounded below"),
        }
    }

    fn record(&self, node: NodeId) -> Result<(), Stop> {
        if self.is_proving { self.referee.record(node) } else { Ok(()) }
    }

    /// The nodes below and above the gap between `at` and `at + 1`.
    fn split(&self, node: NodeId, variable: usize, at: &Integer) -> [NodeId; 2] {
        if !self.is_proving {
            return [node; 2];
        }
        let (direction, offset) = self.chart.direction(variable);
        self.referee.split(node, direction, &(offset + at)).into()
    }

    /// Reports a point that is integral in the variables of the chart.
    fn offer(&self, mut point: RatVec) -> Result<(), Stop> {
        if self.has_scouted() {
            return Ok(());
        }
        if let Some(rays) = &self.rays {
            rays.complete(&mut point);
        }
        self.referee.offer(&self.chart.original_point(&point), &self.chart.qp.objective.value(&point))
    }

    /// Closes a node with `open` unfixed integers, or splits it along a thin direction.
    fn expand(&mut self, node: NodeId, outcome: Outcome, open: usize) -> Result<Option<Branching>, Stop> {
        let Some(optimum) = self.step(outcome, open)? else {
            self.record(node)?;
            return Ok(None);
        };
        let variable = self.chart.integers[open - 1];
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
            if !self.is_proving && self.referee.closes(&bound) {
                continue;
            }
            self.chart.qp.limits[*variable] = half_line(&next, up == 1);
            basis[*variable] = [Side::Upper, Side::Lower][up];
            let outcome = self.solve(&basis)?;
            let Some(optimum) = self.open_optimum(&outcome) else {
                self.record(node)?;
                continue;
            };
            let nodes = self.split(node, *variable, &(next.clone() + up - 1));
            let is_on_hyperplane = optimum.point.get(*variable) == next;
            self.chart.qp.limits[*variable] = Interval::exactly(&next);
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
