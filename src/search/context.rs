//! What every method of search works with.

use rug::{Integer, Rational};

use super::incumbent::IncumbentStore;
use crate::model::{Options, Problem, Strategy};
use crate::number::{Interval, RatVec};
use crate::presolve::{PostsolveStack, Reformulation};
use crate::proof::{NodeId, Proof, Writer};
use crate::qp::float::Scaled;
use crate::qp::{self, Miqp, Outcome};
use crate::watch::{Stop, Watch};

/// An integral direction along which the relaxation is unbounded.
pub(crate) type Ray = Vec<Integer>;

/// How a method ended, if nothing stopped the solve.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum SearchStatus {
    /// No point within the cutoff is left.
    Solved,
    Unbounded(Ray),
    /// It used the nodes that it was given, and can go on.
    #[default]
    Paused,
    /// It used one of the [`budgets`](super::budgets).
    OutOfBudget,
    /// Every point within the cutoff has these bounds, which fix so many variables that it pays to start again.
    Reduced(Vec<(usize, Interval)>),
}

/// The problem as the user stated it, and by how much a point may miss it if the solve has a gap.
pub(crate) type Tolerance<'a> = (&'a Problem, &'a Rational);

/// Which of the methods that a search can do without it may use.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Methods {
    pub presolve: bool,
    pub cuts: bool,
    pub heuristics: bool,
}

/// The surroundings of one minimisation.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub watch: &'a Watch<'a>,
    pub incumbent: &'a IncumbentStore,
    pub proof: &'a Proof,
    pub strategy: Strategy,
    pub methods: Methods,
    pub threads: usize,
    /// The user's start point and the best point of the last solve, in the user's variables.
    pub start: Option<&'a [Rational]>,
    pub last_point: Option<&'a [Rational]>,
    pub tolerance: Option<Tolerance<'a>>,
}

impl<'a> Search<'a> {
    pub fn new(
        options: &'a Options,
        watch: &'a Watch<'a>,
        incumbent: &'a IncumbentStore,
        proof: &'a Proof,
    ) -> Self {
        let Options { strategy, threads, presolve, cuts, heuristics, .. } = *options;
        Self {
            watch,
            incumbent,
            proof,
            strategy,
            methods: Methods { presolve, cuts, heuristics },
            threads,
            start: options.start.as_deref(),
            last_point: None,
            tolerance: None,
        }
    }

    /// Goes back in the proof, for a search that only looks for a feasible point.
    pub fn seek_feasibility(&self) {
        if let Some(writer) = self.proof.writer() {
            writer.seek_feasibility();
            self.incumbent.forget_bounds();
        }
    }

    pub(super) fn on(self, model: &'a Reformulation) -> Context<'a> {
        let Self { watch, incumbent, proof, tolerance, .. } = self;
        Context { problem: &model.problem, postsolve: &model.postsolve, watch, incumbent, proof, tolerance }
    }
}

/// One thread's view of a search. Points and directions are in the variables of `problem`.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub problem: &'a Miqp,
    pub postsolve: &'a PostsolveStack,
    pub watch: &'a Watch<'a>,
    pub incumbent: &'a IncumbentStore,
    pub proof: &'a Proof,
    pub tolerance: Option<Tolerance<'a>>,
}

impl Context<'_> {
    pub fn count_node(&self) -> Result<(), Stop> {
        // The solve will end with the error of a failed write.
        if self.proof.writer().is_some_and(Writer::has_failed) {
            return Err(Stop::Interrupt);
        }
        self.watch.count_node().and_then(|()| self.follow_requests())
    }

    /// Does what the callbacks have asked.
    pub fn follow_requests(&self) -> Result<(), Stop> {
        let variables = self.postsolve.user_variables(self.problem.integer.len());
        self.incumbent
            .take_requests()
            .iter()
            .filter(|point| point.len() == variables)
            .try_for_each(|point| self.complete(point))
    }

    /// Offers the best point that has the rounded integer part of a `point` of the user's.
    pub fn complete(&self, point: &[Rational]) -> Result<(), Stop> {
        let optimum =
            qp::solve_with_integers_at(self.problem, &self.postsolve.assignment(point), self.watch)?;
        optimum.map_or(Ok(()), |optimum| self.offer(&optimum.point, &optimum.value))
    }

    /// Reports a feasible mixed-integer point. Afterwards its value is outside the cutoff, unless runners-up are sought.
    pub fn offer(&self, point: &RatVec, value: &Rational) -> Result<(), Stop> {
        let value = self.postsolve.user_value(value, || point.clone());
        self.incumbent.offer(&value, || self.postsolve.point(point).reduce(self.watch))
    }

    /// As `offer`, for entries that have no short common denominator.
    pub fn offer_reduced(&self, point: Vec<Rational>, value: &Rational) -> Result<(), Stop> {
        let value = self.postsolve.user_value(value, || RatVec::from_rationals(&point));
        self.incumbent.offer(&value, || self.postsolve.reduced_point(point, self.watch))
    }

    /// Records a bound on all open nodes, in the scale of `data`.
    pub fn raise_scaled_bound(&self, data: &Scaled, bound: f64) {
        if let Some(bound) = data.unscale_value(&self.problem.qp.objective, bound) {
            self.incumbent.raise_bound(bound);
        }
    }

    /// Whether a point may miss rows within the tolerance. A proof needs one that misses nothing.
    pub fn is_tolerant(&self) -> bool {
        self.tolerance.is_some() && self.incumbent.goal.takes_short_points() && !self.proof.is_written()
    }

    /// Offers a point whose integer part is exact, if it is within the tolerance of the user's problem and the misses
    /// do not put its value more than the gap below the `bound` of its node. Says whether it did.
    pub fn offer_within_tolerance(
        &self,
        point: &RatVec,
        value: &Rational,
        bound: &Rational,
    ) -> Result<bool, Stop> {
        let Some((problem, tolerance)) =
            self.tolerance.filter(|_| *value >= self.incumbent.goal.less_gap(bound))
        else {
            return Ok(false);
        };
        let (value, point) =
            (self.postsolve.user_value(value, || point.clone()), self.postsolve.point(point));
        if !problem.is_nearly_feasible(&point, tolerance, self.watch)? {
            return Ok(false);
        }
        self.incumbent.admit_inexact();
        self.incumbent.offer(&value, || point.reduce(self.watch)).map(|()| true)
    }

    /// Gives the proof the exact outcome of a node.
    pub fn close_exactly(&self, node: NodeId, outcome: &Outcome) -> Result<(), Stop> {
        self.proof
            .writer()
            .map_or(Ok(()), |writer| writer.close_exactly(node, &self.problem.qp, outcome, self.watch))
    }

    /// Discards the tree of the proof, and with it the bounds that it proved.
    pub fn restart_proof(&self) {
        if let Some(writer) = self.proof.writer() {
            writer.restart();
            self.incumbent.forget_bounds();
        }
    }

    pub fn in_parallel(&self, threads: usize, work: impl Fn(Context) + Sync) {
        let Self { problem, postsolve, incumbent, proof, tolerance, .. } = *self;
        self.watch.in_parallel(threads, |watch| {
            work(Context { problem, postsolve, watch, incumbent, proof, tolerance })
        });
    }
}
