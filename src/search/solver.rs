//! The entry points of a solve: from the user's problem and options to the user's solution.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rug::Rational;

use super::answer::{Answer, Call};
use super::compile::{Curvature, Translation, compile, oriented, relaxation, update};
use super::keeper::{Goal, Keeper};
use super::optimise::Legacy;
use super::precedent::Precedent;
use super::reporter::Reporter;
use super::tree::Memory;
use super::{fibre, ranking};
use crate::certificate::Writer;
use crate::error::{Error, Result};
use crate::model::{Callbacks, Options, Problem, Sense, Solution, Statistics, Status, Structure};
use crate::qp::Miqp;
use crate::watch::{Interrupt, Limits, Stop, Watch};

/// Solves problems, and reuses its work when only bounds, sides or costs changed since the last one.
#[derive(Default)]
pub struct Solver {
    /// The structure last solved, if its objective is convex as it stands.
    convex: Option<Arc<Structure>>,
    row_factors: Vec<Rational>,
    legacy: Legacy,
    precedent: Option<Precedent>,
}

impl Solver {
    /// A solver that remembers nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Solves `problem` exactly.
    pub fn solve(&mut self, problem: &Problem, options: &Options, callbacks: Callbacks) -> Result<Solution> {
        if options.interrupt.as_ref().is_some_and(Interrupt::is_raised) && options.certificate.is_none() {
            return check_options(problem, options).map(|()| Solution::empty(Status::Interrupted));
        }
        let is_familiar = self.convex.as_ref().is_some_and(|known| Arc::ptr_eq(known, &problem.structure));
        let wants_optimum_only = options.certificate.is_none()
            && options.cutoff.is_none()
            && options.solutions == 1
            && !options.multipliers
            && callbacks.log.is_none()
            && callbacks.incumbent.is_none();
        if let Some(precedent) = self.precedent.as_ref().filter(|_| is_familiar && wants_optimum_only) {
            let started = Instant::now();
            check_options(problem, options)?;
            if let Some(solution) = precedent.settle(problem, &self.row_factors) {
                return Ok(Solution { seconds: started.elapsed().as_secs_f64(), ..solution });
            }
        }
        let outdated = self.precedent.take().unwrap_or_default();
        let solution = self.run(problem, options, callbacks, false)?;
        let reliance = self.legacy.memory.reliance.take();
        if solution.status == Status::Optimal {
            self.precedent = outdated.renewed(problem, &solution, reliance);
        }
        Ok(solution)
    }

    fn run(
        &mut self,
        problem: &Problem,
        options: &Options,
        callbacks: Callbacks,
        first_point: bool,
    ) -> Result<Solution> {
        let started = Instant::now();
        check_options(problem, options)?;
        let limits = watch(options);
        let writer = options.certificate.as_deref().map(|path| Writer::create(path, problem)).transpose()?;
        let keeper = Keeper::new(Goal {
            cutoff: options.cutoff.clone().map(|cutoff| oriented(problem.sense(), cutoff)),
            relative_gap: options.relative_gap.clone(),
            absolute_gap: options.absolute_gap.clone(),
            reports_points: callbacks.incumbent.is_some(),
            first_point,
            ..Goal::default()
        });
        let reporter = Reporter::new(callbacks, &keeper, &limits, problem.sense());
        let watch = limits.observed_by(reporter.as_ref().map(|reporter| reporter as _));

        let mut solution = match self.prepare(problem, options, &watch) {
            Ok((program, translation)) => {
                self.convex = translation.is_plain().then(|| problem.structure.clone());
                writer.iter().for_each(|writer| translation.declare(problem.num_variables(), writer));
                let writer = writer.as_ref().map(|writer| (writer, &translation));
                let call = Call { options, watch: &watch, writer };
                let solution = self.answer(problem, program, &translation, call, &keeper);
                self.row_factors = translation.row_factors;
                solution
            }
            Err(Error::Stopped(status)) => present(Answer::empty(status), problem.sense()),
            Err(error) => return Err(error),
        };
        if let Some(writer) = writer {
            writer.finish(&solution, options.cutoff.as_ref())?;
        }
        solution.statistics = Statistics {
            nodes: watch.nodes.load(Relaxed),
            float_solves: watch.float_solves.load(Relaxed),
            exact_solves: watch.exact_solves.load(Relaxed),
            exact_pivots: watch.exact_pivots.load(Relaxed),
            lenstra_nodes: watch.lenstra_nodes.load(Relaxed),
        };
        solution.seconds = started.elapsed().as_secs_f64();
        let Solution { status, statistics: Statistics { nodes, .. }, seconds, .. } = &solution;
        watch.log(|| format!("Status {} after {nodes} nodes and {seconds:.3} s.", status.name()));
        Ok(solution)
    }

    /// The program for `problem`: the last one brought up to date, if that is all it takes.
    fn prepare(
        &mut self,
        problem: &Problem,
        options: &Options,
        watch: &Watch,
    ) -> Result<(Miqp, Translation)> {
        if !self.convex.take().is_some_and(|known| Arc::ptr_eq(&known, &problem.structure)) {
            self.legacy = Legacy::default();
            return compile(
                problem,
                if options.convexify { Curvature::MayBeRepaired } else { Curvature::MustBeConvex },
                watch,
            );
        }
        let Some(mut program) = self.legacy.program.take() else {
            // The new program may be scaled otherwise than the one that the memory is about.
            self.legacy.memory = Memory::default();
            return compile(problem, Curvature::KnownConvex, watch);
        };
        if !update(&mut program.qp, problem, &self.row_factors) {
            self.legacy.memory.forget_matrices();
        }
        Ok((
            program,
            Translation { row_factors: std::mem::take(&mut self.row_factors), ..Translation::default() },
        ))
    }

    fn answer(
        &mut self,
        problem: &Problem,
        program: Miqp,
        translation: &Translation,
        call: Call,
        keeper: &Keeper,
    ) -> Solution {
        let (options, sense) = (call.options, problem.sense());
        // Copying a program costs as much as making it, so the common case makes it again only if needed.
        let copy = (!translation.is_plain() || options.solutions > 1 || options.multipliers)
            .then(|| program.clone());
        let rebuild = || {
            copy.clone().unwrap_or_else(|| Miqp {
                qp: relaxation(problem).0,
                integer: problem.integrality().to_vec(),
            })
        };
        let answer = call.minimise(program, rebuild, keeper, options.start.as_deref(), &mut self.legacy);
        let best =
            answer.incumbent.as_ref().map(|(_, point)| point.clone()).filter(|_| options.solutions > 1);
        let mut solution = present(answer, sense);
        solution.shift =
            translation.shift.clone().map(|shift| shift.into_iter().map(|s| oriented(sense, s)).collect());
        if let Some(point) = solution.point.as_ref().filter(|_| self.legacy.program.is_some()) {
            let integers = point.iter().zip(problem.integrality()).filter(|(_, integer)| **integer);
            self.legacy.memory.assignment =
                integers.map(|(x, _)| x.numer().to_i64().filter(|x| x.unsigned_abs() < 1 << 50)).collect();
        }

        let Some(program) = copy.filter(|_| solution.status == Status::Optimal) else { return solution };
        let mut ranked = Vec::new();
        let mut extras = || -> std::result::Result<(), Stop> {
            if let Some(point) = solution.point.as_ref().filter(|_| options.multipliers) {
                (solution.row_multipliers, solution.reduced_costs) =
                    fibre::multipliers(problem, (&program, translation), point, call.watch)?.unzip();
            }
            let Some(best) = &best else { return Ok(()) };
            ranking::rank(&program, best, options.solutions - 1, &mut ranked, |part, worst| {
                let goal = Goal { cutoff: worst.or(keeper.goal.cutoff.as_ref()).cloned(), ..Goal::default() };
                let rebuild = || unreachable!("a part of a bounded problem has no ray");
                let answer = Call { writer: None, ..call }.minimise(
                    part,
                    rebuild,
                    &Keeper::new(goal),
                    None,
                    &mut Legacy::default(),
                );
                answer.stop.map_or(Ok(answer.incumbent), Err)
            })
        };
        if let Err(stop) = extras() {
            solution.status = stop.into();
        }
        solution.runners_up =
            ranked.into_iter().map(|(value, point)| (oriented(sense, value), point)).collect();
        solution
    }
}

fn check_options(problem: &Problem, options: &Options) -> Result<()> {
    if options.threads == 0 || options.solutions == 0 {
        return Err(Error::Invalid("the options threads and solutions must be at least 1".into()));
    }
    if options.relative_gap.is_negative() || options.absolute_gap.is_negative() {
        return Err(Error::Invalid("the options relative_gap and absolute_gap must not be negative".into()));
    }
    options.start.as_deref().map_or(Ok(()), |start| problem.check_point(start))
}

/// The limits of `options`, counted from now.
pub(super) fn watch(options: &Options) -> Watch<'static> {
    Watch::from(Limits {
        deadline: options.time_limit.and_then(|limit| Instant::now().checked_add(limit)),
        interrupt: options.interrupt.clone(),
        memory_limit: options.memory_limit,
        nodes_left: options.node_limit.map(Into::into),
        ..Limits::default()
    })
}

fn present(Answer { status, incumbent, bound, ray, .. }: Answer, sense: Sense) -> Solution {
    let (value, point) = incumbent.unzip();
    Solution {
        objective: value.filter(|_| ray.is_none()).map(|value| oriented(sense, value)),
        bound: bound.map(|bound| oriented(sense, bound)),
        point,
        ray: ray.map(|ray| ray.into_iter().map(Rational::from).collect()),
        ..Solution::empty(status)
    }
}

/// Solves `problem` exactly, once.
pub fn solve(problem: &Problem, options: &Options) -> Result<Solution> {
    Solver::new().run(problem, options, Callbacks::default(), false)
}

/// As [`solve`], but stops at the first point within the cutoff.
pub(super) fn find_point(problem: &Problem, options: &Options) -> Result<Solution> {
    Solver::new().run(problem, options, Callbacks::default(), true)
}
