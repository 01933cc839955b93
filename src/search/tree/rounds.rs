//! Runs the tree in rounds of more and more nodes, and starts it anew when better directions turn up.

use std::sync::Arc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rug::Integer;

use super::between_rounds::LEAST_NODES_TO_RETURN;
use super::branching::{Brancher, candidates};
use super::directions::{self, RootSolution};
use super::leaves::Leaves;
use super::queue::OpenNode;
use super::sensitivity::Sensitivity;
use super::shared::SharedNodes;
use super::worker::Worker;
use super::{Tree, TreeHints};
use crate::number::SparseVec;
use crate::proof::{ROOT, ScaledProof};
use crate::qp::float::{Bounder, Domain, QpStatus};
use crate::search::budgets;
use crate::search::context::SearchStatus::{self, OutOfBudget, Paused, Solved};
use crate::search::context::{Context, Search};
use crate::search::root::Root;
use crate::search::workspace::Workspace;
use crate::watch::{Limits, Stop, Watch, lock};

/// The first round has this many nodes and two for each integer. It only serves to choose directions.
const FIRST_ROUND: u64 = 24;
/// Each round has this many times the nodes of the last.
const GROWTH: u64 = 8;
/// Other threads join once the search has done this much work, in nodes times constraints.
const SOLO_WORK: u64 = 10_000;
/// With more constraints, the exact solve of an incumbent might not fit in the grace after a stop.
pub(super) const MOST_CONSTRAINTS_TO_DEFER: usize = 2000;
/// From so many bits of equations on, curvature makes an exact optimum far longer than a feasible point near it. The
/// second is for a search for runners-up, where the other choice is to solve each better leaf exactly.
const LEAST_BITS_OF_LONG_LEAF: [usize; 2] = [2000, 300];
/// Precise bounds cost about twice as much. With many integers they wait for this many constraints.
const LEAST_CONSTRAINTS_TO_BE_PRECISE: usize = 5000;
/// After a stop, the exact solve of the tentative incumbent may take this long, or this much work.
const GRACE: Duration = Duration::from_millis(50);
const GRACE_WORK: u64 = 200;

/// What a new tree takes from the workspace, beside the hints.
struct Setting {
    is_warm: bool,
    keeps_leaves: bool,
    priorities: Vec<i32>,
}

/// A search by trees that can be paused, resumed, and restarted on a stronger relaxation.
#[derive(Default)]
pub(in crate::search) struct TreeSearch {
    /// The root of the next tree, if that has not begun.
    root: Option<Root>,
    current: Option<(Tree, Worker, RootSolution)>,
    status: SearchStatus,
    /// The nodes of all trees so far.
    pub(super) nodes: u64,
    round: u32,
    /// The pseudo-costs of a tree on a weaker relaxation, and the size of their unit.
    last_brancher: Option<(Brancher, f64)>,
    met_false_incumbent: bool,
    /// The version of the incumbent store when this tree last returned to its root.
    pub(super) seen_version: Option<u64>,
}

impl TreeSearch {
    pub fn new(root: Root) -> Self {
        Self { root: Some(root), ..Self::default() }
    }

    /// Discards the paused tree for one on a new relaxation.
    pub fn restart(&mut self, root: Root, context: Context) {
        if let Some((tree, worker, _)) = self.current.take() {
            context.restart_proof();
            self.last_brancher = Some((worker.brancher, tree.unit));
        }
        (self.root, self.round, self.seen_version) = (Some(root), 0, None);
    }

    /// Searches for up to `nodes` more nodes, unless the search has ended.
    pub fn run(&mut self, nodes: u64, work: &mut Workspace, search: Search) -> Result<SearchStatus, Stop> {
        let watch = search.watch;
        self.round = self.round.max(work.hints.gap.is_some().into());
        let budget = budgets::tree_nodes(work.model.problem.integers().len());
        let end = self.nodes.saturating_add(nodes).min(budget);
        while self.status == Paused && self.nodes < end {
            let setting = Setting {
                is_warm: work.is_warm(),
                keeps_leaves: work.keeps_leaves,
                priorities: work.present_priorities(),
            };
            let (context, hints) = (search.on(&work.model), &mut work.hints);
            let (tree, mut worker, root) = match self.root.take() {
                Some(root) => self.begin(root, hints, setting, context)?,
                None => self.current.take().expect("a paused tree"),
            };
            let round = self.run_round(end, (&tree, &mut worker, &root), hints, search.threads, context);
            let directions = round.inspect_err(|stop| tree.save_after_stop(*stop, &mut worker, context))?;
            if !tree.confirm_closed_nodes(&self.status, context) {
                watch.log(|| "Floating point misjudged a point; each is now checked at once.".into());
                (self.met_false_incumbent, self.status) = (true, Paused);
            } else if self.status != Paused {
                tree.leave_hints(worker, self.status == Solved, hints, context);
                break;
            } else if directions.is_empty() {
                self.status = self
                    .between_rounds((&tree, &mut worker), work, search)
                    .inspect_err(|_| tree.publish_bound(context))?;
                self.current = Some((tree, worker, root));
                continue;
            } else {
                watch.log(|| format!("Branching on {} reduced directions.", directions.len()));
                hints.set_directions(&mut work.model.problem, directions);
            }
            search.on(&work.model).restart_proof();
            self.root = Some(Root::solve(&work.model.problem, &work.hints.basis, watch)?);
        }
        Ok(if self.status == Paused && self.nodes >= budget { OutOfBudget } else { self.status.clone() })
    }

    /// Runs one round, which ends at `end` nodes in all at the latest. Returns any directions for a new tree.
    fn run_round(
        &mut self,
        end: u64,
        (tree, worker, root): (&Tree, &mut Worker, &RootSolution),
        hints: &mut TreeHints,
        threads: usize,
        context: Context,
    ) -> Result<Vec<SparseVec<Integer>>, Stop> {
        let first = FIRST_ROUND + 2 * tree.integers as u64;
        let nodes = first.saturating_mul(GROWTH.saturating_pow(self.round)).min(end - self.nodes);
        // Heuristics and probing run between rounds, so these only double the nodes.
        let nodes = if context.problem.has_many_binaries() {
            nodes.min(self.nodes.max(LEAST_NODES_TO_RETURN))
        } else {
            nodes
        };
        let is_long = (self.nodes + nodes / 4).saturating_mul(tree.data.constraints() as u64) > SOLO_WORK;
        let before = context.watch.nodes.load(Relaxed);
        worker.pause_at = before.saturating_add(nodes);
        self.status = tree.search(worker, if is_long { threads } else { 1 }, context)?;
        self.nodes += context.watch.nodes.load(Relaxed) - before;
        let goes_on = self.status == Paused && self.nodes < end;
        self.round += u32::from(goes_on || self.round == 0);
        let directions =
            if goes_on { directions::choose(tree, worker, root, hints, context)? } else { Vec::new() };
        if !goes_on || !directions.is_empty() {
            tree.nodes.with(context.watch, |nodes| worker.confirm_tentative(nodes, tree, context))?;
        }
        Ok(directions)
    }

    fn begin(
        &mut self,
        root: Root,
        hints: &mut TreeHints,
        Setting { is_warm, keeps_leaves, priorities }: Setting,
        context: Context,
    ) -> Result<(Tree, Worker, RootSolution), Stop> {
        let (Root { mut solver, status }, Context { problem, watch, .. }) = (root, context);
        let (data, goal) = (solver.shared_data(), &context.incumbent.goal);
        solver.basis().clone_into(&mut hints.basis);
        solver.rebase(watch)?;
        let mut bounder = Bounder::new(&data);
        let is_boxed = !bounder.has_open_side();
        context
            .proof
            .writer()
            .map(|writer| writer.prove_convexity(&problem.qp.objective, watch))
            .transpose()?;
        let proof = ScaledProof::new(context.proof, &problem.qp, &data);
        if !is_boxed {
            let deductions = bounder.imply_ranges(&data);
            proof.as_ref().inspect(|proof| proof.deduce(ROOT, deductions));
        }
        let integers = problem.integers().len();
        let needs_bounds = integers > 0 || goal.takes_short_points();
        if needs_bounds
            && (integers == 0
                || (data.is_large()
                    && (data.has_few_integers || data.constraints() >= LEAST_CONSTRAINTS_TO_BE_PRECISE)
                    && !bounder.has_dense_hessian()))
        {
            bounder.make_precise(&data, watch)?;
        }
        let needs_reach = needs_bounds
            && bounder.has_open_side()
            && status == QpStatus::Optimal
            && (integers > 0 || bounder.estimate_from(&solver, &[]).leak > 0.0);
        let mut probes = proof.as_ref().map(|_| Vec::new());
        let reach =
            if needs_reach { bounder.prove_reach(&mut solver, probes.as_mut(), watch)? } else { None };
        let add_curvatures =
            |proof: &ScaledProof| proof.add_half_diagonal(&problem.qp.objective, bounder.curvatures(), watch);
        let curvatures = proof.as_ref().map_or(Ok(0), add_curvatures)?;
        if let (Some(proof), Some(reach), Some(probes)) = (&proof, reach, probes) {
            let floor = data.unscale_value(&problem.qp.objective, reach.floor).expect("it is finite");
            proof.prove_growth((reach, floor), &probes, curvatures);
        }
        let has_long_leaves = data.constraints() >= MOST_CONSTRAINTS_TO_DEFER
            || (!data.is_linear()
                && problem.equation_bits()
                    >= LEAST_BITS_OF_LONG_LEAF[usize::from(context.incumbent.seeks_runners_up())])
            || ((integers == 0 || goal.takes_short_points()) && problem.qp.has_long_optimum());
        let leaves = keeps_leaves.then(|| Leaves::new(data.objective_exponent, solver.objective()));
        let mut tree = Tree {
            integers,
            unit: crate::number::scale_by_power(problem.qp.objective.unit.to_f64(), data.objective_exponent),
            candidates: candidates(hints.directions, &priorities, &data, context),
            reach,
            proof,
            curvatures,
            defers: !(self.met_false_incumbent
                || goal.first_point
                || goal.reports_points
                || context.incumbent.seeks_runners_up()
                || has_long_leaves),
            has_long_leaves,
            is_warm,
            is_resumed: false,
            exact_nodes: AtomicU64::new(0),
            nodes: SharedNodes::new(OpenNode::root(hints.basis.clone()), leaves.clone(), watch.memory_limit),
            data,
        };
        let brancher = hints.brancher.take().unwrap_or_else(|| Brancher::new(problem, &tree.candidates));
        // Cuts change the costs of a linear objective too much.
        if let Some((old, unit)) =
            self.last_brancher.take().filter(|(_, unit)| (unit / tree.unit).is_normal())
            && !tree.data.is_linear()
        {
            brancher.costs.inherit(&old.costs, integers, unit / tree.unit);
        }
        let root = RootSolution::of(&solver);
        let mut worker = Worker::new(solver, bounder, brancher);
        let propagates = problem.has_many_binaries();
        worker.domain =
            propagates.then(|| Domain::new(&tree.data, &problem.integer, tree.proof.is_some())).flatten();
        worker.write_deductions(&tree);
        worker.sensitivity = (is_boxed && !propagates).then(|| Sensitivity::new(&tree.data.exponent));
        worker.leaves = leaves;
        worker.factorisation = hints.factorisation.take();
        for assignment in std::mem::take(&mut hints.assignments) {
            worker.try_assignment(&assignment, &tree, context)?;
        }
        tree.is_resumed = hints.leaves.take().is_some_and(|last| worker.resume_from(last, &tree, context));
        Ok((tree, worker, root))
    }

    /// The pseudo-costs of a paused tree.
    pub(super) fn into_brancher(self) -> Option<Brancher> {
        self.current.map(|(_, worker, _)| worker.brancher)
    }
}

impl Tree {
    /// Searches until no node is open, or a worker ends the round.
    fn search(&self, worker: &mut Worker, threads: usize, context: Context) -> Result<SearchStatus, Stop> {
        if threads > 1 {
            (worker.at_root, worker.sensitivity) = (false, None);
            let (template, own, caller) = (worker.clone(), Mutex::new(worker), std::thread::current().id());
            context.in_parallel(threads, |context| match std::thread::current().id() == caller {
                true => lock(&own).work(self, context),
                false => template.clone().work(self, context),
            });
        } else {
            worker.work(self, context);
        }
        let exit = self.nodes.with(context.watch, |nodes| nodes.exit.take());
        exit.inspect(|_| self.publish_bound(context)).unwrap_or(Ok(Solved))
    }

    /// Saves what a stop would lose: the tentative incumbent and the bound.
    fn save_after_stop(&self, stop: Stop, worker: &mut Worker, context: Context) {
        // At a work limit, no clock may decide the result.
        let Limits { memory_limit, work, .. } = &**context.watch;
        let (deadline, work_limit) = match stop {
            Stop::Work => (context.watch.deadline, Some(work.load(Relaxed) + GRACE_WORK)),
            _ => (Some(Instant::now() + GRACE), None),
        };
        let (memory_limit, work) =
            (*memory_limit, if work_limit.is_some() { work.clone() } else { Arc::default() });
        let watch = &Watch::from(Limits { deadline, memory_limit, work, work_limit, ..Limits::default() });
        // If this fails, the node simply stays open.
        let _ = self
            .nodes
            .with(watch, |nodes| worker.confirm_tentative(nodes, self, Context { watch, ..context }));
        self.publish_bound(context);
    }

    /// Hands the closed nodes of a finished tree to the incumbent store. Returns false if the true cutoff does
    /// not close them, or if a tentative incumbent was wrong.
    fn confirm_closed_nodes(&self, status: &SearchStatus, context: Context) -> bool {
        let (is_false, least) =
            self.nodes.with(context.watch, |nodes| (nodes.had_false_incumbent, nodes.least_closed));
        let least = self.data.unscale_value(&context.problem.qp.objective, least);
        match status {
            Solved => !is_false && least.is_none_or(|bound| context.incumbent.try_close(&bound)),
            Paused => !is_false,
            _ => true,
        }
    }

    /// Passes on what the tree has learned.
    fn leave_hints(&self, worker: Worker, is_solved: bool, hints: &mut TreeHints, context: Context) {
        let best = context.incumbent.best_value().filter(|_| is_solved);
        hints.sensitivity = worker.sensitivity.zip(best).map(|(mut sensitivity, best)| {
            let least = self.nodes.with(context.watch, |nodes| nodes.least_closed);
            sensitivity.note_slack(least - self.data.scale_value(&context.problem.qp.objective, &best).1);
            sensitivity
        });
        (hints.solver, hints.brancher) = (Some(worker.solver), Some(worker.brancher));
        hints.factorisation = worker.factorisation;
        hints.leaves = self
            .nodes
            .with(context.watch, |nodes| nodes.leaves.take())
            .filter(|leaves| is_solved && leaves.is_complete());
    }
}
