//! The walks of an enumeration: pruned ones that find a radius, then a complete one on any number of threads.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rug::Integer;

use super::Enumeration;
use crate::lattice::{BURST, SquareSum, Visitor};
use crate::number::RatVec;
use crate::search::budgets;
use crate::search::context::{Context, SearchStatus};
use crate::watch::{Stop, Watch, lock};

/// A walk gives up after this many points that were infeasible or no improvement.
const MOST_REJECTS: usize = 300;
/// From this many expected nodes on, a pruned walk comes first. It gets this share of them, up to a cap.
const PRUNING_FROM: f64 = 3e4;
const PRUNED_SHARE: f64 = 0.05;
const MOST_PRUNED_NODES: f64 = 1e8;
/// The walk is cut into tasks of about this many nodes, down to the level that gives enough of them.
const TASK_NODES: f64 = 5e4;
const ENOUGH_TASKS: f64 = 4096.0;
/// A level that would give this many is not used.
const MOST_TASKS: usize = 50_000;

/// The step by which the squared radius of a smaller walk is chosen.
const SHRINKAGE: f64 = 0.99;

/// Values of the last coordinates, after the square that they use.
type Task = (f64, Vec<f64>);

impl Enumeration {
    /// Looks for good points by short walks. Says if there is a radius to work with.
    pub(super) fn find_radius(&self, context: Context) -> Result<bool, Stop> {
        let (budget, whole) =
            (budgets::enumeration_nodes(self.map.columns.len()), (self.least_square, Vec::new()));
        // A proof has no bound from a walk until that is complete.
        self.value(self.least_square)
            .filter(|_| !context.proof.is_written())
            .into_iter()
            .for_each(|bound| context.incumbent.raise_bound(bound));
        Walker { until_first: true, ..Walker::new(self, context, budget) }.walk(&self.form, &whole)?;
        let expected = self.expected_nodes(context);
        if context.incumbent.cutoff().is_some() && expected > PRUNING_FROM {
            let (mut pruned, nodes) = (self.form.clone(), (PRUNED_SHARE * expected).min(MOST_PRUNED_NODES));
            pruned.prune();
            Walker::new(self, context, budget.min(nodes as u64)).walk(&pruned, &whole)?;
        }
        Ok(self.radius(context) <= self.largest_radius)
    }

    /// Walks through a smaller ellipsoid, for which about half of so many `nodes` should do. That leaves no better point inside.
    pub(super) fn raise_bound(&self, nodes: u64, context: Context) -> Result<(), Stop> {
        let mut square = self.radius(context) - self.least_square;
        while self.form.expected_nodes(square) > nodes as f64 / 2.0 && square.is_normal() {
            square *= SHRINKAGE;
        }
        let largest = self.least_square + square;
        let is_complete = Walker { largest, ..Walker::new(self, context, nodes) }
            .walk(&self.form, &(self.least_square, Vec::new()))?;
        if let Some((bound, cutoff)) = self
            .value(largest)
            .zip(context.incumbent.cutoff())
            .filter(|_| is_complete && !context.proof.is_written())
        {
            context.incumbent.raise_bound(bound.min(cutoff.value));
        }
        Ok(())
    }

    /// The top levels of the walk as separate tasks, nearest first.
    pub(super) fn tasks(&self, context: Context) -> Vec<Task> {
        let wanted = (self.expected_nodes(context) / TASK_NODES).min(ENOUGH_TASKS);
        let (mut tasks, radius) = (vec![(self.least_square, Vec::new())], self.radius(context));
        for bottom in (1..self.map.columns.len()).rev() {
            let mut collector = TaskCollector { tasks: Vec::new(), radius, watch: context.watch };
            if tasks.len() as f64 >= wanted
                || !self.form.walk(&[], self.least_square, bottom, &mut collector).0
            {
                break;
            }
            tasks = collector.tasks;
        }
        tasks.sort_by(|a, b| a.0.total_cmp(&b.0));
        tasks
    }

    /// Works on the `tasks` for so many `nodes` on each thread, and leaves those that it has not finished.
    pub(super) fn run(
        &self,
        tasks: &mut Vec<Task>,
        nodes: u64,
        threads: usize,
        context: Context,
    ) -> Result<SearchStatus, Stop> {
        let next = AtomicUsize::new(0);
        let progress = Mutex::new((BTreeSet::from_iter(0..tasks.len()), Ok(SearchStatus::Solved)));
        context.in_parallel(threads.min(tasks.len()), |context| {
            let mut walker = Walker::new(self, context, nodes);
            while let at = next.fetch_add(1, Relaxed)
                && let Some(task) = tasks.get(at)
            {
                let outcome = walker.walk(&self.form, task);
                let (unfinished, status) = &mut *lock(&progress);
                if outcome == Ok(true) {
                    unfinished.remove(&at);
                } else if matches!(status, Ok(SearchStatus::Solved | SearchStatus::Paused)) {
                    let has_given_up = walker.rejects >= MOST_REJECTS;
                    *status = outcome
                        .map(|_| if has_given_up { SearchStatus::OutOfBudget } else { SearchStatus::Paused });
                    next.store(tasks.len(), Relaxed);
                }
                // Finished tasks hold nothing within the cutoff, and the others nothing below the first.
                let bound = unfinished.first().and_then(|&first| self.value(tasks[first].0));
                if let Some((bound, cutoff)) =
                    bound.zip(context.incumbent.cutoff()).filter(|_| !context.proof.is_written())
                {
                    context.incumbent.raise_bound(bound.min(cutoff.value));
                }
            }
        });
        let (unfinished, status) = lock(&progress).clone();
        *tasks = unfinished.into_iter().map(|at| std::mem::take(&mut tasks[at])).collect();
        if status == Ok(SearchStatus::Solved) {
            context.proof.writer().map(|writer| self.prove(writer, context)).transpose()?;
            context.incumbent.close_at_cutoff();
        }
        status
    }
}

struct TaskCollector<'a> {
    tasks: Vec<Task>,
    radius: f64,
    watch: &'a Watch<'a>,
}

impl Visitor for TaskCollector<'_> {
    fn reach(&mut self, point: &[f64], square: f64) -> Option<f64> {
        self.tasks.push((square, point.to_vec()));
        (self.tasks.len() < MOST_TASKS).then_some(self.radius)
    }

    fn grant(&mut self) -> Option<(f64, u64)> {
        self.watch.check().ok().map(|()| (self.radius, BURST))
    }
}

/// Checks and offers the points that a walk reaches, and counts its nodes.
struct Walker<'a> {
    plan: &'a Enumeration,
    context: Context<'a>,
    /// The squared radius, and the version of the incumbent store that it is from.
    radius: (f64, u64),
    /// The squared radius is at most this.
    largest: f64,
    nodes_left: u64,
    /// Nodes taken off the node limit and not yet counted.
    reserved: u64,
    rejects: usize,
    /// Whether to end as soon as the radius is finite.
    until_first: bool,
    stop: Option<Stop>,
}

impl<'a> Walker<'a> {
    fn new(plan: &'a Enumeration, context: Context<'a>, nodes_left: u64) -> Self {
        Self {
            plan,
            context,
            radius: (0.0, 0),
            largest: f64::INFINITY,
            nodes_left,
            reserved: 0,
            rejects: 0,
            until_first: false,
            stop: None,
        }
    }

    /// Says whether the task was completed.
    fn walk(&mut self, form: &SquareSum, (spent, suffix): &Task) -> Result<bool, Stop> {
        let (is_complete, unused) = form.walk(suffix, *spent, 0, self);
        self.count_nodes(unused);
        self.stop.map_or(Ok(is_complete), Err)
    }

    /// Counts the reserved nodes, except those that the walk left `unused`.
    fn count_nodes(&mut self, unused: u64) {
        let reserved = std::mem::take(&mut self.reserved);
        self.nodes_left -= reserved - unused;
        self.context.watch.spend_nodes(reserved - unused, reserved);
    }

    /// The squared radius with which to go on after `outcome`, if any.
    fn next_radius(&mut self, outcome: Result<(), Stop>) -> Option<f64> {
        self.stop = outcome.err();
        let version = self.context.incumbent.version();
        if self.radius.1 != version {
            self.radius = (self.plan.radius(self.context).min(self.largest), version);
        }
        let has_enough = self.until_first && self.radius.0.is_finite();
        (self.stop.is_none() && !has_enough && self.nodes_left > 0 && self.rejects < MOST_REJECTS)
            .then_some(self.radius.0)
    }
}

impl Visitor for Walker<'_> {
    fn reach(&mut self, point: &[f64], _: f64) -> Option<f64> {
        let point = RatVec::integral(point.iter().map(|&y| Integer::from(y as i64)).collect());
        let (value, version) = (self.plan.objective.value(&point), self.context.incumbent.version());
        let point = self.plan.map.apply(&point);
        let outcome = if self.context.problem.qp.is_feasible(&point) {
            self.context.offer(&point, &value)
        } else {
            Ok(())
        };
        self.rejects += usize::from(version == self.context.incumbent.version());
        self.next_radius(outcome)
    }

    fn grant(&mut self) -> Option<(f64, u64)> {
        self.count_nodes(0);
        let watch = self.context.watch;
        let radius = self.next_radius(watch.check().and_then(|()| self.context.follow_requests()))?;
        self.reserved = watch
            .reserve_nodes(BURST.min(self.nodes_left))
            .inspect_err(|stop| self.stop = Some(*stop))
            .ok()?;
        Some((radius, self.reserved))
    }
}
