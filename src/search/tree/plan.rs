//! Grows trees: in rounds of more and more nodes, and anew when better directions turn up.

use std::sync::atomic::AtomicU64;

use rug::Integer;

use super::branching::Brancher;
use super::directions::{Widths, as_row};
use super::floor::{Floor, Halt};
use super::pool::Open;
use super::relaxation::{Candidate, Root, candidates};
use super::scribe::Scribe;
use super::{Reliance, Tree, Worker};
use crate::number::{Interval, SparseVec};
use crate::qp::float::{ActiveSet, Bounder, Ending};
use crate::qp::{Basis, Factorisation, Miqp};
use crate::search::context::Context;
use crate::search::referee::Referee;
use crate::watch::{Stop, Watch};

/// Lattice reduction is cubic or worse, and of little use on more integers.
const MOST_REDUCED: usize = 120;
/// New directions must promise to take this much off the logarithm of the size of the tree.
const LEAST_SAVING: f64 = 0.15;
/// Other threads join once the search has done this much work, in nodes times constraints.
const SOLO_WORK: u64 = 100_000;

/// What a search leaves for the next one on the same matrices.
#[derive(Clone, Default)]
pub(in crate::search) struct Memory {
    pub directions: Vec<SparseVec<Integer>>,
    /// The float solver and the root's basis, with the directions as rows.
    pub solver: Option<ActiveSet>,
    pub basis: Basis,
    pub assignment: Option<Vec<i64>>,
    /// Set by a tree that finished.
    pub reliance: Option<Reliance>,
    pub(super) brancher: Option<Brancher>,
    factorisation: Option<Factorisation>,
    /// The scaled gap for which the directions were chosen.
    gap: Option<f64>,
}

impl Memory {
    /// Drops what holds entries of the matrices, after a change to their rows or scale.
    pub fn forget_matrices(&mut self) {
        (self.solver, self.factorisation) = (None, None);
    }
}

#[derive(Clone, Copy)]
pub(in crate::search) struct Plan {
    /// The rows from here on are directions, which have no limits at the root.
    pub base_rows: usize,
    /// Whether the integral rows before those are worth branching on too.
    pub branches_on_rows: bool,
    pub threads: usize,
    /// Pauses for good after this many nodes.
    pub most_nodes: u64,
}

impl Plan {
    pub(super) fn first_candidate_row(&self) -> usize {
        if self.branches_on_rows { 0 } else { self.base_rows }
    }

    /// Makes `directions` the last rows of the problem, in place of those that were.
    fn set_directions(&self, problem: &mut Miqp, directions: Vec<SparseVec<Integer>>, memory: &mut Memory) {
        let constraints = problem.integer.len() + self.base_rows;
        problem.qp.rows.truncate(self.base_rows);
        problem.qp.limits.truncate(constraints);
        memory.basis.truncate(constraints);
        directions.iter().for_each(|row| _ = problem.qp.push_row(row.clone(), Interval::FREE));
        (memory.directions, memory.brancher) = (directions, None);
        memory.forget_matrices();
    }

    /// Takes the problem back to where it was before a search, and solves its root.
    pub fn drop_directions(
        &self,
        problem: &mut Miqp,
        memory: &mut Memory,
        watch: &Watch,
    ) -> Result<Root, Stop> {
        self.set_directions(problem, Vec::new(), memory);
        memory.gap = None;
        Root::solve(problem, &memory.basis, watch)
    }

    /// Searches `problem`, whose rows end with the directions in `memory` and whose root is `root`.
    pub fn search(
        &self,
        problem: &mut Miqp,
        mut root: Root,
        memory: &mut Memory,
        context: Context,
    ) -> Result<(), Halt> {
        let goal = &context.keeper().goal;
        let mut defers = !goal.first_point && !goal.reports_points && problem.qp.limits.len() < 2000;
        // The short first round only serves to choose directions.
        let mut progress = Progress { spent: 0, round: u32::from(memory.gap.is_some()) };
        loop {
            match self.grow(problem, root, memory, defers, &mut progress, context) {
                Ok(None) => return Ok(()),
                Ok(Some(directions)) => {
                    context.watch.log(|| format!("Branching on {} reduced directions.", directions.len()));
                    self.set_directions(problem, directions, memory);
                }
                Err(Halt::Misled) => {
                    context
                        .watch
                        .log(|| "Floating point misjudged a point; each is now checked at once.".into());
                    (defers, memory.assignment) = (false, None);
                }
                Err(halt) => return Err(halt),
            }
            context.restart();
            root = Root::solve(problem, &memory.basis, context.watch())?;
        }
    }

    /// Searches one tree to its end, or until there are better directions for a new one.
    fn grow(
        &self,
        problem: &Miqp,
        Root { mut solver, ending }: Root,
        memory: &mut Memory,
        defers: bool,
        progress: &mut Progress,
        context: Context,
    ) -> Result<Option<Vec<SparseVec<Integer>>>, Halt> {
        let (watch, data) = (context.watch(), solver.shared_data());
        memory.basis = solver.basis().to_vec();
        solver.rebase(watch)?;
        let mut bounder = Bounder::new(&data);
        let is_boxed = !bounder.has_open_side();
        let scribe = Scribe::new(problem, &data, context);
        if bounder.has_open_side() && !scribe.is_direct() {
            bounder.imply_limits(&data);
        }
        let needs_reach = bounder.has_open_side() && !scribe.is_direct() && ending == Ending::Optimal;
        let reach = if needs_reach { bounder.prove_reach(&mut solver, watch)? } else { None };

        let p = problem.integers().len();
        let tree = Tree {
            problem,
            integers: p,
            candidates: candidates(problem, self.first_candidate_row(), &data),
            reach,
            defers,
            deepest: 40 + 8 * p + p * p,
            exact_nodes: AtomicU64::new(0),
            most_exact_nodes: 2u64.saturating_pow(p as u32).saturating_mul(10),
            pause_at: AtomicU64::new(0),
            floor: Floor::new(Open::root(memory.basis.clone()), watch.memory_limit),
            scribe,
            data,
        };
        let brancher = memory.brancher.take().unwrap_or_else(|| Brancher::new(problem, &tree.candidates));
        let shape = Shape::of(&solver);
        let mut worker = Worker::new(solver, bounder, brancher);
        worker.reliance = is_boxed.then(|| Reliance::new(&tree.data.exponent));
        worker.factorisation = memory.factorisation.take();
        if let Some(assignment) = &memory.assignment {
            worker.try_assignment(assignment, &tree, context)?;
        }

        let most_nodes = 3u64.saturating_pow(p as u32).saturating_mul(60);
        loop {
            let first = 2 * p as u64 + 24;
            let nodes = first.saturating_mul(8u64.saturating_pow(progress.round));
            let nodes = nodes.min(most_nodes.min(self.most_nodes) - progress.spent);
            let is_long = (progress.spent + nodes / 4) * tree.data.constraints() as u64 > SOLO_WORK;
            match tree.run(
                &mut worker,
                nodes,
                if is_long && progress.round > 0 { self.threads } else { 1 },
                context,
            ) {
                Err(Halt::Paused) => {
                    (progress.spent, progress.round) = (progress.spent + nodes, progress.round + 1)
                }
                Ok(()) => {
                    let best = context.keeper().incumbent_value();
                    memory.reliance = worker.reliance.zip(best).map(|(mut reliance, best)| {
                        let least = tree.floor.with(context.watch, |desk| desk.least_closed);
                        reliance.note_room(least - tree.data.scale_value(&problem.qp.objective, &best).1);
                        reliance
                    });
                    (memory.brancher, memory.factorisation) = (Some(worker.brancher), worker.factorisation);
                    memory.solver = Some(worker.solver);
                    return Ok(None);
                }
                Err(halt) => return Err(halt),
            }
            tree.publish_bound(context);
            let is_spent = progress.spent == most_nodes || progress.spent == self.most_nodes;
            let directions = match !is_spent && (2..=MOST_REDUCED).contains(&p) {
                true => self.better_directions(&tree, &mut worker, &shape, memory, context).transpose(),
                false => None,
            };
            let next = match directions {
                Some(Err(stop)) => return Err(tree.wind_up(&mut worker, stop, context)),
                Some(Ok(directions)) => Ok(Some(directions)),
                None if progress.spent == most_nodes => Err(Halt::Lost),
                None if is_spent => Err(Halt::Paused),
                None => continue,
            };
            // This tree is given up, and its best point must outlive it.
            match tree.floor.with(context.watch, |desk| worker.settle(desk, &tree, context, watch)) {
                Err(Halt::Stopped(stop)) => return Err(tree.wind_up(&mut worker, stop, context)),
                _ => (memory.assignment, memory.brancher) = (None, Some(worker.brancher)),
            }
            return next;
        }
    }

    /// New directions, if the gap has changed and they are clearly thinner than what the tree has.
    fn better_directions(
        &self,
        tree: &Tree,
        worker: &mut Worker,
        shape: &Shape,
        memory: &mut Memory,
        context: Context,
    ) -> Result<Option<Vec<SparseVec<Integer>>>, Stop> {
        let cutoff = worker.cutoff(tree, context);
        let gap = if cutoff.is_finite() {
            cutoff - shape.objective
        } else {
            2.0 * (worker.highest - shape.objective)
        };
        let gap = if gap > 1e-9 { gap } else { 1.0 };
        if memory.gap.is_some_and(|old| gap < 2.0 * old && old < 2.0 * gap) {
            return Ok(None);
        }
        memory.gap = Some(gap);
        let integers = &tree.candidates[..tree.integers];
        let mut temperature = gap / tree.integers as f64;
        let mut tries = 0..3;
        // A poor incumbent says little, and the optimum's level set holds few lattice points.
        let widths = loop {
            let model = (tree.problem, &*tree.data);
            let widths = Widths::new(
                model,
                &shape.multipliers,
                &worker.bounder,
                integers,
                temperature,
                context.watch(),
            )?;
            match widths.as_ref().map(Widths::excess) {
                Some(excess) if excess > 4.0 && tries.next().is_some() => temperature /= excess.powf(0.7),
                _ => break widths,
            }
        };
        let Some(widths) = widths else { return Ok(None) };
        let Some(basis) = widths.thin_directions(context.watch())? else {
            return Ok(None);
        };

        let (qp, n) = (&tree.problem.qp, tree.problem.integer.len());
        let local = |candidate: &Candidate| {
            let place = |j: usize| integers.partition_point(|c| c.constraint < j);
            qp.rows[candidate.constraint - n].iter().map(|(j, value)| (place(*j), value.to_f64())).collect()
        };
        let old: Vec<SparseVec<f64>> =
            tree.candidates[tree.integers..].iter().take(3 * MOST_REDUCED).map(local).collect();
        let basis: Vec<_> = basis.into_iter().filter(|terms| terms.len() > 1).collect();
        let (before, after) = (widths.tree_size(&old), widths.tree_size(&basis));
        let is_new = |row: &SparseVec<Integer>| {
            let mut rows = qp.rows[..self.base_rows].iter().zip(&qp.limits[n..]);
            !rows.any(|(known, sides)| known == row && (self.branches_on_rows || sides.fixed().is_some()))
        };
        let rows: Vec<_> = basis.iter().map(|terms| as_row(terms, integers)).filter(is_new).collect();
        Ok((before - after > LEAST_SAVING && !rows.is_empty()).then_some(rows))
    }
}

/// The nodes and rounds spent on all trees so far.
struct Progress {
    spent: u64,
    round: u32,
}

/// What the level sets' shape is judged from.
struct Shape {
    objective: f64,
    multipliers: Vec<f64>,
}

impl Shape {
    fn of(root: &ActiveSet) -> Self {
        Self {
            objective: root.objective(),
            multipliers: (0..root.basis().len()).map(|k| root.multiplier(k)).collect(),
        }
    }
}
