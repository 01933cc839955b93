//! Takes a convex problem from presolve to the method that suits it.

use rug::Integer;

use super::context::{Context, ROOT, Shared};
use super::enumeration::Enumeration;
use super::keeper::{Grid, Keeper};
use super::perspective::Perspective;
use super::presolve::{Exit, Stage};
use super::proof::Proof;
use super::referee::Referee;
use super::tree::{Halt, Memory, Plan, Root};
use super::{cuts, lenstra};
use crate::model::Strategy;
use crate::number::Interval;
use crate::qp::float::Ending;
use crate::qp::{self, Miqp, Outcome};
use crate::watch::{Stop, Watch};

/// Floats lose too many digits of a step of 1 when integer variables are larger than this.
const FAR: f64 = 3e4;

const NODES_BEFORE_PERSPECTIVE: u64 = 200;
const NODES_BEFORE_CUTS: u64 = 2000;

/// A ray along which the relaxation is unbounded, in the user's variables.
pub(super) type Ray = Vec<Integer>;

/// What one solve leaves for the next on the same matrices.
#[derive(Default)]
pub(super) struct Legacy {
    /// The program, if the search left its matrices as they were. The memory is about those.
    pub program: Option<Miqp>,
    pub memory: Memory,
    /// Whether presolve did so little that keeping the matrices is worth more.
    skips_presolve: bool,
}

pub(super) struct Search<'a> {
    pub keeper: &'a Keeper,
    pub proof: Option<&'a Proof<'a>>,
    pub watch: &'a Watch<'a>,
    pub strategy: Strategy,
    pub threads: usize,
}

impl Search<'_> {
    fn context<'a>(&'a self, trail: &'a super::presolve::Trail) -> Context<'a> {
        Context { shared: Shared { keeper: self.keeper, trail, proof: self.proof }, watch: self.watch }
    }

    /// Leaves the best point with the keeper, or returns a ray if the relaxation is unbounded.
    pub fn run(&self, problem: Miqp, legacy: &mut Legacy) -> Result<Option<Ray>, Stop> {
        let (variables, constraints) = (problem.integer.len(), problem.qp.limits.len());
        let mut stage = Stage::new(problem, self.proof.is_some());
        let mut memory = std::mem::take(&mut legacy.memory);
        memory.reliance = None;
        let outcome = if legacy.skips_presolve { stage.round_limits() } else { stage.presolve(self.watch) };
        let size = stage.problem.qp.limits.len();
        let outcome = outcome.and_then(|()| self.run_stage(&mut stage, &mut memory));

        let Stage { mut problem, trail, reformulated, .. } = stage;
        legacy.skips_presolve =
            !reformulated && (legacy.skips_presolve || (outcome.is_ok() && 2 * size >= constraints));
        if legacy.skips_presolve && trail.is_empty() && size == constraints {
            problem.qp.rows.truncate(constraints - variables);
            problem.qp.limits.truncate(constraints);
            (legacy.program, legacy.memory) = (Some(problem), memory);
        }
        let context = self.context(&trail);
        match outcome {
            Ok(ray) => return Ok(ray.map(|ray| trail.ray(ray))),
            Err(Exit::Stopped(stop)) => return Err(stop),
            Err(Exit::Infeasible) => context.prove(ROOT)?,
            Err(Exit::Refuted { direction, at }) => {
                let (down, up) = context.split(ROOT, &direction, &at);
                context.prove(down)?;
                context.prove(up)?;
            }
        }
        Ok(None)
    }

    fn run_stage(&self, stage: &mut Stage, memory: &mut Memory) -> Result<Option<Ray>, Exit> {
        let watch = self.watch;
        if stage.problem.integer.contains(&true) && self.strategy == Strategy::Auto {
            let root = match centred_root(stage, memory, watch)? {
                Ok(root) => root,
                Err(ray) => return Ok(Some(ray)),
            };
            if stage.problem.integer.contains(&true) {
                self.announce(stage);
                match self.search_in_floats(stage, root, memory) {
                    Ok(()) => return Ok(None),
                    Err(Halt::Stopped(stop)) => return Err(stop.into()),
                    Err(Halt::Ray(ray)) => return Ok(Some(ray)),
                    Err(_) => self
                        .watch
                        .log(|| "The tree is out of its budget; the Lenstra recursion takes over.".into()),
                }
                self.context(&stage.trail).restart();
                return Ok(self.search_exactly(stage)?);
            }
        }
        self.announce(stage);
        Ok(self.search_exactly(stage)?)
    }

    fn announce(&self, stage: &Stage) {
        let problem = &stage.problem;
        if self.proof.is_none() {
            self.keeper.set_grid(Grid::of(problem, false));
        }
        self.watch.log(|| {
            let (variables, integers) = (problem.integer.len(), problem.integers().len());
            let rows = problem.qp.limits[variables..].iter().filter(|sides| !sides.is_free()).count();
            format!("After presolve: {variables} variables, {integers} of them integer, and {rows} rows.")
        });
    }

    fn search_in_floats(&self, stage: &mut Stage, mut root: Root, memory: &mut Memory) -> Result<(), Halt> {
        let (problem, context) = (&mut stage.problem, self.context(&stage.trail));
        let base_rows = problem.qp.rows.len() - memory.directions.len();
        let mut plan =
            Plan { base_rows, branches_on_rows: stage.rebased, threads: self.threads, most_nodes: u64::MAX };
        if self.proof.is_none()
            && !problem.integer.contains(&false)
            && enumerate(problem, &root, plan, memory, context)?
        {
            return Ok(());
        }

        // A stronger relaxation has its price, so the plain one first gets about as much.
        let perspective = Perspective::find(problem, context);
        let is_linear = problem.integers().iter().all(|&j| problem.qp.objective.hessian[j].is_empty());
        let most_nodes = match &perspective {
            Some(perspective) if perspective.is_separable => 0,
            Some(_) => NODES_BEFORE_PERSPECTIVE,
            None if is_linear && self.proof.is_none() => NODES_BEFORE_CUTS,
            None => return plan.search(problem, root, memory, context),
        };
        if most_nodes > 0 {
            match (Plan { most_nodes, ..plan }).search(problem, root, memory, context) {
                Err(Halt::Paused) => context.restart(),
                ended => return ended,
            }
            root = plan.drop_directions(problem, memory, context.watch())?;
        }
        stage.reformulated = true;
        memory.forget_matrices();
        root = match perspective {
            Some(perspective) => perspective.apply(problem, root, context)?,
            None => cuts::strengthen(problem, root, context)?,
        };
        plan.base_rows = problem.qp.rows.len() - memory.directions.len();
        plan.search(problem, root, memory, context)
    }

    /// Solves the relaxation exactly, and goes on by the Lenstra recursion if that is not the end.
    fn search_exactly(&self, stage: &Stage) -> Result<Option<Ray>, Stop> {
        let (problem, context) = (&stage.problem, self.context(&stage.trail));
        context.count_node()?;
        let outcome = qp::solve(&problem.qp, &[], context.watch())?;
        match self.proof.filter(|_| stage.trail.is_empty()) {
            Some(proof) => {
                proof.write(ROOT, &problem.qp, &outcome, |_| unreachable!("free rows have no multipliers"))
            }
            None => context.prove(ROOT)?,
        }
        match outcome {
            Outcome::Unbounded { ray, .. } => return Ok(Some(ray)),
            Outcome::Infeasible(_) => {}
            Outcome::Optimal(optimum) => {
                self.keeper.raise_bound(optimum.value.clone());
                if problem.integers().iter().all(|&j| optimum.point.is_integer_at(j)) {
                    context.offer(&optimum.point, &optimum.value)?;
                }
                if !context.closes(&optimum.value) {
                    lenstra::search(problem, ROOT, &context)?;
                    self.keeper.close_at_level();
                }
            }
        }
        Ok(None)
    }
}

/// Solves the root in floats, with the remembered directions as rows. If they fail or the optimum is far
/// out, it is found exactly and becomes the origin. The inner error is a ray of the relaxation.
pub(super) fn centred_root(
    stage: &mut Stage,
    memory: &mut Memory,
    watch: &Watch,
) -> Result<Result<Root, Ray>, Exit> {
    memory.directions.iter().for_each(|row| _ = stage.problem.qp.push_row(row.clone(), Interval::FREE));
    let root = match memory.solver.take() {
        Some(mut solver) => {
            solver.reload(&stage.problem.qp);
            Root::with(solver, &memory.basis, watch)?
        }
        None => Root::solve(&stage.problem, &memory.basis, watch)?,
    };
    if root.ending == Ending::Optimal && stage.problem.integers().iter().all(|&j| root.value(j).abs() < FAR) {
        return Ok(Ok(root));
    }
    let optimum = match qp::finish(&stage.problem.qp, root.solver.basis(), root.ending, watch)? {
        Outcome::Optimal(optimum) => optimum,
        Outcome::Infeasible(_) => return Err(Exit::Infeasible),
        Outcome::Unbounded { ray, .. } => return Ok(Err(ray)),
    };
    let origin = optimum.point.numer.into_iter().map(|x| x.div_rem_round(optimum.point.denom.clone()).0);
    stage.shift(origin.collect(), watch)?;
    *memory = Memory::default();
    Ok(Ok(Root::solve(&stage.problem, &[], watch)?))
}

/// Tries enumeration on a problem without continuous variables, and says if that solved it.
fn enumerate(
    problem: &Miqp,
    root: &Root,
    plan: Plan,
    memory: &Memory,
    context: Context,
) -> Result<bool, Halt> {
    let Some(relaxed) = root.bound(problem) else { return Ok(false) };
    let origin: Vec<Integer> =
        (0..problem.integer.len()).map(|j| Integer::from(root.value(j).round() as i64)).collect();
    let Some(enumeration) = Enumeration::plan(&problem.qp, &origin, &relaxed, context)? else {
        return Ok(false);
    };
    // Limits can make the tree far smaller, so it gets a tenth of the time first.
    let most_nodes = (enumeration.expected_nodes(context) / 1e4).min(2e5) as u64;
    if most_nodes > 200 && !problem.qp.limits.iter().all(Interval::is_free) {
        match (Plan { most_nodes, ..plan }).search(
            &mut problem.clone(),
            root.clone(),
            &mut memory.clone(),
            context,
        ) {
            Err(Halt::Paused | Halt::Lost) => {}
            ended => return ended.map(|()| true),
        }
    }
    context.watch.log(|| "Enumerating the lattice points of an ellipsoid.".into());
    Ok(enumeration.run(plan.threads, context)?)
}
