//! The stream of records, which all threads share, and the records about the tree.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use rug::{Integer, Rational};

use super::NodeId;
use super::line::{Line, Target, Word};
use super::sink::Sink;
use crate::error::{Error, Result};
use crate::model::{Move, Place, Problem, Sense, Solution, Status};
use crate::number::{Interval, RatVec, SparseVec};
use crate::watch::lock;

/// Writes one proof. Dropping it unfinished leaves nothing that passes for a proof.
pub(crate) struct Writer {
    path: PathBuf,
    sense: Sense,
    /// The first two lines.
    heading: Line,
    stream: Mutex<Stream>,
}

pub(super) struct Stream {
    sink: Sink,
    pub scope: Scope,
    /// That of the proof around an entered node.
    outer: Option<Scope>,
    /// How many steps have been written.
    steps: u64,
}

/// What the checker knows of the present problem.
#[derive(Default)]
pub(super) struct Scope {
    splits: u64,
    forms: usize,
    /// The forms with integer coefficients.
    names: HashMap<SparseVec<Integer>, usize>,
    pub curvature_sets: usize,
    pub is_convex: bool,
    /// Whether the search has dropped the objective, so that only infeasibility can be written.
    pub seeks_feasibility: bool,
}

/// A `tangent` or `farkas` record. It is written when it is first used, and again if another has come between.
#[derive(Clone, Default)]
pub(crate) struct Step {
    pub(super) line: Line,
    serial: Option<u64>,
}

/// An end of a variable.
#[derive(Clone, Copy)]
pub(crate) struct Fact<End = i64> {
    pub variable: usize,
    pub is_upper: bool,
    pub end: End,
}

impl Step {
    pub fn is_empty(&self) -> bool {
        self.line.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.line.0.clear();
        self.serial = None;
    }
}

pub(super) fn side(is_upper: bool) -> &'static str {
    if is_upper { "<=" } else { ">=" }
}

impl Scope {
    pub fn forget_tree(&mut self) {
        (self.splits, self.curvature_sets) = (0, 0);
    }

    pub fn forget_variables(&mut self) {
        *self =
            Self { is_convex: self.is_convex, seeks_feasibility: self.seeks_feasibility, ..Self::default() };
    }
}

impl Stream {
    pub fn write(&mut self, line: &Line) {
        if !line.0.is_empty() {
            self.sink.write_line(&line.0);
        }
    }

    pub fn write_step(&mut self, step: &mut Step) {
        if step.serial != Some(self.steps) {
            self.write(&step.line);
            self.steps += 1;
            step.serial = Some(self.steps);
        }
    }

    fn write_split(&mut self, line: &Line) -> [NodeId; 2] {
        self.write(line);
        self.scope.splits += 1;
        [2 * self.scope.splits - 1, 2 * self.scope.splits]
    }

    fn declare(&mut self, terms: &[(usize, impl Word)]) -> usize {
        self.write(Line::new("form").word(Target::Form(self.scope.forms)).terms(terms));
        self.scope.forms += 1;
        self.scope.forms - 1
    }
}

impl Writer {
    pub fn create(path: &Path, problem: &Problem) -> Result<Self> {
        let (sink, mut heading) =
            (Sink::create(path).map_err(|source| failure(path, source))?, Line::new("micqp-proof 2"));
        let sense = if problem.sense() == Sense::Minimize { "min" } else { "max" };
        heading.begin("model").word(problem.num_variables()).word(problem.num_rows()).word(sense);
        let mut stream = Stream { sink, scope: Scope::default(), outer: None, steps: 0 };
        stream.write(&heading);
        Ok(Self { path: path.to_owned(), sense: problem.sense(), heading, stream: stream.into() })
    }

    pub(super) fn stream(&self) -> MutexGuard<'_, Stream> {
        lock(&self.stream)
    }

    pub(super) fn emit(&self, line: &Line) {
        self.stream().write(line);
    }

    /// Whether a write has failed, which [`finish`](Self::finish) will report.
    pub fn has_failed(&self) -> bool {
        self.stream().sink.has_failed()
    }

    /// Takes back all records, and makes the proof one about the model with these moves.
    pub fn restate(&self, tolerance: &Rational, moves: &[Move]) {
        let mut line = self.heading.clone();
        if !moves.is_empty() {
            line.begin("# This proof is about a REPAIRED model, not about the model as given.");
            line.begin("repair").word(tolerance).word(moves.len());
        }
        for Move { place, to, .. } in moves {
            match *place {
                Place::LowerBound(j) => line.begin("lower").word(Target::Variable(j)),
                Place::UpperBound(j) => line.begin("upper").word(Target::Variable(j)),
                Place::LowerSide(i) => line.begin("lower").word(Target::Row(i)),
                Place::UpperSide(i) => line.begin("upper").word(Target::Row(i)),
                Place::Coefficient(i, j) => {
                    line.begin("coefficient").word(Target::Row(i)).word(Target::Variable(j))
                }
                Place::Cost(j) => line.begin("cost").word(Target::Variable(j)),
            }
            .word(to);
        }
        let mut stream = self.stream();
        (stream.scope, stream.outer) = Default::default();
        stream.sink.rewind();
        stream.write(&line);
    }

    /// Adds a 0-1 variable that is 1 just if one of the `members` is not zero.
    pub fn add_switch(&self, members: &[usize]) {
        self.emit(Line::new("switch").variables(members));
    }

    /// Makes the model's 0-1 variable `z` be 0 wherever `x` is.
    pub fn reuse_switch(&self, z: usize, x: usize) {
        self.emit(Line::new("reuse").variables(&[z, x]));
    }

    /// Gives the `effect` the range that the model's disjunctions imply, where the `cause` is as in `node`.
    pub fn imply(&self, node: NodeId, cause: usize, effect: Target) {
        self.emit(Line::new("imply").word(node).word(Target::Variable(cause)).word(effect));
    }

    /// Names a row or a direction. Equal ones get one name.
    pub fn form(&self, terms: &[(usize, Integer)]) -> Target {
        let stream = &mut *self.stream();
        Target::Form(stream.scope.names.get(terms).copied().unwrap_or_else(|| {
            let index = stream.declare(terms);
            *stream.scope.names.entry(terms.to_vec()).or_insert(index)
        }))
    }

    /// Gives any function a new name.
    pub fn rational_form(&self, terms: &[(usize, Rational)]) -> Target {
        Target::Form(self.stream().declare(terms))
    }

    /// Splits `node` into `target <= at` and `target >= at + 1`, in that order.
    pub fn split(&self, node: NodeId, target: Target, at: impl Word) -> [NodeId; 2] {
        let mut line = Line::new("split");
        line.word(node).word(target).word(at);
        self.stream().write_split(&line)
    }

    /// Gives `target` an end. It is the sum of the `multipliers` times their forms, and of terms that the bounds limit.
    pub fn derive(
        &self,
        (node, target): (NodeId, Target),
        is_upper: bool,
        end: impl Word,
        multipliers: impl IntoIterator<Item = (Target, impl Word)>,
    ) {
        self.emit(
            Line::new("derive").word(node).word(target).word(side(is_upper)).word(end).entries(multipliers),
        );
    }

    /// Gives a variable the ends of `range`, which follow from one `row`.
    pub fn propagate(&self, node: NodeId, variable: usize, range: &Interval, row: Target) {
        let mut line = Line::default();
        for (is_upper, end) in [false, true].into_iter().filter_map(|up| Some((up, range.end(up)?))) {
            line.begin("propagate")
                .word(node)
                .word(Target::Variable(variable))
                .word(side(is_upper))
                .word(end)
                .word(row);
        }
        self.emit(&line);
    }

    /// Gives the parent of `node` the range that `target` has in both its parts.
    pub fn merge(&self, node: NodeId, target: Target) {
        self.emit(Line::new("merge").word(node).word(target));
    }

    /// Takes the points of a closed node out of the problem.
    pub fn exclude(&self, node: NodeId) {
        self.emit(Line::new("exclude").word(node));
    }

    /// Gives `node` a bound, in the unit of the step.
    pub fn close(&self, node: NodeId, step: &mut Step, bound: impl Word) {
        let mut line = Line::new("close");
        line.word(node).word(bound);
        let mut stream = self.stream();
        stream.write_step(step);
        stream.write(&line);
    }

    /// Splits `node` into the points that miss one of the `facts`, which get the `bound`, and the others.
    pub fn fix(
        &self,
        node: NodeId,
        step: &mut Step,
        bound: impl Word,
        facts: impl IntoIterator<Item = Fact<impl Word>>,
    ) -> [NodeId; 2] {
        let mut line = Line::new("fix");
        line.word(node).word(bound);
        facts.into_iter().for_each(|fact| {
            _ = line.word(Target::Variable(fact.variable)).join(side(fact.is_upper)).join(fact.end)
        });
        let mut stream = self.stream();
        stream.write_step(step);
        stream.write_split(&line)
    }

    /// Discards the tree. The facts of the root stay.
    pub fn restart(&self) {
        let mut stream = self.stream();
        stream.write(&Line::new("restart"));
        stream.scope.forget_tree();
    }

    /// Goes back to the start, or to the entered node, for a search without the objective.
    pub fn seek_feasibility(&self) {
        let mut stream = self.stream();
        stream.write(&Line::new("reset"));
        stream.scope = Scope { seeks_feasibility: true, ..Scope::default() };
    }

    pub fn seeks_feasibility(&self) -> bool {
        self.stream().scope.seeks_feasibility
    }

    pub(super) fn within<T>(&self, node: NodeId, solve: impl FnOnce() -> T) -> T {
        let mut stream = self.stream();
        stream.write(Line::new("enter").word(node));
        stream.outer = Some(std::mem::take(&mut stream.scope));
        drop(stream);
        let answer = solve();
        let mut stream = self.stream();
        stream.write(&Line::new("leave"));
        stream.scope = stream.outer.take().expect("nodes are entered one at a time");
        answer
    }

    /// Claims what `solution` says, and puts the file in its place. Unlike everything before, that is in the problem's own sense.
    pub fn finish(&self, solution: &Solution) -> Result<()> {
        let (Solution { status, objective, bound, point, ray, .. }, mut line) = (solution, Line::default());
        let minimised = |value: &Rational| self.sense.orient(value.clone());
        let vector = |line: &mut Line, values: &[Rational]| {
            let RatVec { numer, denom } = RatVec::from_rationals(values);
            numer.iter().fold(line.word(denom), Line::word);
        };
        point.iter().for_each(|point| vector(line.begin("point"), point));
        line.begin("claim");
        match (status, objective, ray, bound) {
            (Status::Optimal, Some(value), ..) => _ = line.word("optimal").word(minimised(value)),
            (Status::Infeasible, ..) => _ = line.word("infeasible"),
            (Status::Unbounded, _, Some(ray), ..) => vector(line.word("unbounded"), ray),
            (Status::Cutoff, _, _, Some(cutoff)) => _ = line.word("cutoff").word(minimised(cutoff)),
            (.., Some(bound)) => _ = line.word("bound").word(minimised(bound)),
            _ => _ = line.word("bound none"),
        }
        let mut stream = self.stream();
        stream.write(line.begin("end"));
        stream.sink.finish().map_err(|source| failure(&self.path, source))
    }
}

fn failure(path: &Path, source: std::io::Error) -> Error {
    Error::Io { path: path.display().to_string(), source }
}
