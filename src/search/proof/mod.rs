//! The one place that knows whether a proof is written. The search tells it every step, either way.
//!
//! A node is proved by solving its relaxation exactly in the user's own variables, which works whatever
//! presolve did. Where the variables are still the user's, the [`tree`] hands over its own multipliers.

mod tree;

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard};

use rug::{Integer, Rational};

pub(super) use self::tree::FloatBound;
use super::incumbent::{IncumbentStore, ObjectiveGrid};
use crate::certificate::{Target, Writer};
use crate::model::{Move, Problem, Solution};
use crate::number::{Interval, SparseVec};
use crate::presolve::{ObjectiveTerm, Reformulation};
use crate::qp::convexity::EqualityProduct;
use crate::qp::{self, Basis, Miqp, Objective, Outcome, Qp, Side};
use crate::watch::{Stop, Watch, lock};

/// Names a node in the proof. It means nothing when none is written.
pub(super) type NodeId = u64;
pub(super) const ROOT: NodeId = 0;

/// The default writes nothing.
#[derive(Default)]
pub(crate) struct Proof(Option<Box<Recorder>>);

struct Recorder {
    writer: Writer,
    statement: RwLock<Statement>,
    splits: Mutex<Splits>,
}

/// What the proof is about.
struct Statement {
    /// The user's relaxation, with the objective as the proof has rewritten it.
    qp: Qp,
    /// What each of the user's rows is multiplied by in `qp`.
    row_factors: Vec<Rational>,
    /// The grid that the checker knows.
    grid: Option<ObjectiveGrid>,
    /// Whether only infeasibility is worth writing.
    ignores_objective: bool,
    /// The proof's name for each constraint of the current tree, if its multipliers are written as they are.
    targets: Option<Vec<Target>>,
}

/// What it takes to state a node's relaxation, and to start its solve warm.
#[derive(Default)]
struct Splits {
    /// For each node, its parent and the range that its split set.
    parents: HashMap<NodeId, (NodeId, Target, Interval)>,
    directions: Vec<(Target, SparseVec<Integer>)>,
    /// The sides of the last solve, by target for the directions.
    basis: Basis,
    direction_sides: Vec<(Target, Side)>,
}

impl Proof {
    pub fn open(path: Option<&Path>, problem: &Problem) -> crate::Result<Self> {
        let Some(path) = path else { return Ok(Self(None)) };
        let (qp, row_factors) = (Qp::new(Objective::zero(0)), Vec::new());
        let statement =
            Statement { qp, row_factors, grid: None, ignores_objective: false, targets: None }.into();
        Ok(Self(Some(
            Recorder { writer: Writer::create(path, problem)?, statement, splits: Mutex::default() }.into(),
        )))
    }

    /// Starts the proof again, about the problem with these moves.
    pub fn restate(&self, tolerance: &Rational, moves: &[Move]) {
        let Some(recorder) = &self.0 else { return };
        recorder.writer.restate(tolerance, moves);
        *lock(&recorder.splits) = Splits::default();
        recorder.update(|statement| (statement.ignores_objective, statement.targets) = (false, None));
    }

    /// Takes the user's problem, whose rows were multiplied by `row_factors` and whose objective has gained `terms`.
    pub fn begin(&self, problem: &Miqp, row_factors: &[Rational], terms: &[ObjectiveTerm]) {
        let Some(recorder) = &self.0 else { return };
        recorder.update(|statement| {
            (statement.qp, statement.row_factors) = (problem.qp.clone(), row_factors.to_vec());
            statement.grid = ObjectiveGrid::of(problem, false).filter(|_| terms.is_empty());
        });
        terms.iter().for_each(|term| recorder.write_term(term));
    }

    /// Starts a tree that only looks for a feasible point.
    pub fn begin_feasibility(&self, incumbent: &IncumbentStore) {
        self.restart(incumbent);
        let Some(recorder) = &self.0 else { return };
        recorder.update(|statement| {
            statement.qp.objective = Objective::zero(statement.qp.variables());
            (statement.grid, statement.ignores_objective) = (None, true);
        });
    }

    /// Claims what `solution` says. It and the `cutoff` are in the problem's own sense.
    pub fn finish(self, solution: &Solution, cutoff: Option<&Rational>) -> crate::Result<()> {
        self.0.map_or(Ok(()), |recorder| recorder.writer.finish(solution, cutoff))
    }

    /// Whether steps must leave each node's relaxation the value that it has in the user's problem.
    pub fn keeps_relaxation(&self) -> bool {
        self.0.is_some()
    }

    /// The grid to which bounds may be rounded up.
    pub(super) fn grid(&self, presolved: &Miqp) -> Option<ObjectiveGrid> {
        self.0
            .as_ref()
            .map_or_else(|| ObjectiveGrid::of(presolved, true), |recorder| recorder.read().grid.clone())
    }

    /// Fails once a write has, since the solve will end with that error.
    pub(super) fn check(&self) -> Result<(), Stop> {
        if self.0.as_ref().is_some_and(|recorder| recorder.writer.has_failed()) {
            Err(Stop::Interrupt)
        } else {
            Ok(())
        }
    }

    /// Runs a search whose result is known, so that it serves only the proof.
    pub(super) fn replay(&self, search: impl FnOnce() -> Result<(), Stop>) -> Result<(), Stop> {
        self.0.as_ref().map_or(Ok(()), |_| search())
    }

    /// Writes the terms that the objective of `model` has gained.
    pub(super) fn follow(&self, model: &mut Reformulation) {
        let terms = std::mem::take(&mut model.new_terms);
        let Some(recorder) = self.0.as_ref().filter(|_| !terms.is_empty()) else { return };
        terms.iter().for_each(|term| recorder.write_term(term));
        recorder.update(|statement| statement.qp.objective = model.problem.qp.objective.clone());
    }

    /// Discards the tree, and with it the bounds that it proved.
    pub(super) fn restart(&self, incumbent: &IncumbentStore) {
        let Some(recorder) = &self.0 else { return };
        recorder.writer.restart();
        lock(&recorder.splits).parents.clear();
        incumbent.forget_bounds();
    }

    /// Splits `node` along a direction in the user's variables, which is only made if it is written.
    pub(super) fn split(
        &self,
        node: NodeId,
        split: impl FnOnce() -> (SparseVec<Integer>, Integer),
    ) -> [NodeId; 2] {
        let Some(recorder) = &self.0 else { return [ROOT; 2] };
        let (direction, at) = split();
        let target = recorder.name(direction);
        let (down, up) = recorder.writer.split(node, target, &at);
        let parents = &mut lock(&recorder.splits).parents;
        parents.insert(down, (node, target, Interval::at_most(&at)));
        parents.insert(up, (node, target, Interval::at_least(at + 1u32)));
        [down, up]
    }

    /// Writes the exact bound of a node, or its infeasibility.
    pub(super) fn close(&self, node: NodeId, watch: &Watch) -> Result<(), Stop> {
        self.0.as_ref().map_or(Ok(()), |recorder| recorder.solve_and_write(node, watch))
    }

    /// As `close` for the root, given the `outcome` of `qp` and whether that is in the user's variables.
    pub(super) fn close_root(
        &self,
        qp: &Qp,
        outcome: &Outcome,
        is_original: bool,
        watch: &Watch,
    ) -> Result<(), Stop> {
        let Some(recorder) = self.0.as_ref().filter(|_| is_original) else { return self.close(ROOT, watch) };
        recorder.write(ROOT, qp, outcome, |_| unreachable!("directions have no sides at the root"));
        Ok(())
    }
}

impl Recorder {
    fn read(&self) -> RwLockReadGuard<'_, Statement> {
        self.statement.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, change: impl FnOnce(&mut Statement)) {
        change(&mut self.statement.write().unwrap_or_else(PoisonError::into_inner));
    }

    fn write_term(&self, term: &ObjectiveTerm) {
        match term {
            ObjectiveTerm::Shift(shift) => self.writer.shift(shift),
            ObjectiveTerm::Binary { z, weight } => self.writer.binary_square(*z, weight),
            ObjectiveTerm::Switch { z, state, x, value, weight } => {
                self.writer.switch_product(*z, *state, *x, value, weight)
            }
            ObjectiveTerm::Equality(EqualityProduct { constraint, terms, constant }) => {
                let statement = self.read();
                let (target, factor) = match constraint.checked_sub(statement.qp.variables()) {
                    Some(row) => (Target::Row(row), &statement.row_factors[row]),
                    None => (Target::Variable(*constraint), Rational::ONE),
                };
                let terms: Vec<_> =
                    terms.iter().map(|(j, value)| (*j, Rational::from(value * factor))).collect();
                self.writer.equality_product(target, &terms, &Rational::from(constant * factor));
            }
        }
    }

    fn name(&self, direction: SparseVec<Integer>) -> Target {
        let target = self.writer.direction(&direction);
        let directions = &mut lock(&self.splits).directions;
        if matches!(target, Target::Direction(_))
            && directions.iter().rev().all(|(known, _)| *known != target)
        {
            directions.push((target, direction));
        }
        target
    }

    fn solve_and_write(&self, node: NodeId, watch: &Watch) -> Result<(), Stop> {
        let mut qp = self.read().qp.clone();
        let (base, mut targets) = (qp.ranges.len(), Vec::new());
        let splits = lock(&self.splits);
        watch.allow(4 * size_of::<(NodeId, Target, Interval)>() * splits.parents.len())?;
        let mut guess = splits.basis.clone();
        let path =
            std::iter::successors(splits.parents.get(&node), |(parent, ..)| splits.parents.get(parent));
        for &(_, target, ref range) in path {
            let constraint = match (target, targets.iter().position(|known| *known == target)) {
                (Target::Variable(j), _) => j,
                (_, Some(at)) => base + at,
                (_, None) => {
                    let (_, terms) =
                        splits.directions.iter().rfind(|(known, _)| *known == target).expect("it was named");
                    let side = splits.direction_sides.iter().find(|(known, _)| *known == target);
                    guess.extend((!guess.is_empty()).then(|| side.map_or(Side::Inactive, |(_, side)| *side)));
                    targets.push(target);
                    qp.push_row(terms.clone(), Interval::FREE)
                }
            };
            qp.ranges[constraint].intersect(range);
        }
        drop(splits);

        let outcome = qp::solve(&qp, &guess, watch)?;
        self.write(node, &qp, &outcome, |constraint| targets[constraint - base]);
        if let Outcome::Optimal(optimum) = outcome {
            let mut splits = lock(&self.splits);
            splits.direction_sides = targets.into_iter().zip(optimum.basis[base..].iter().copied()).collect();
            splits.basis = optimum.basis[..base].to_vec();
        }
        Ok(())
    }

    /// Writes the outcome of `qp`, which is the user's problem followed by rows that `name` names.
    fn write(&self, node: NodeId, qp: &Qp, outcome: &Outcome, name: impl Fn(usize) -> Target) {
        let (n, statement) = (qp.variables(), self.read());
        let weigh = |weights: &[Integer], unit: Rational| {
            let rows = weights.iter().enumerate().skip(n).filter(|(_, weight)| !weight.is_zero());
            let term = |(k, weight): (usize, &Integer)| match statement.row_factors.get(k - n) {
                Some(factor) => (Target::Row(k - n), Rational::from(factor * weight) * &unit),
                None => (name(k), Rational::from(&unit * weight)),
            };
            rows.map(term).collect::<Vec<_>>()
        };
        match outcome {
            Outcome::Optimal(optimum) if !statement.ignores_objective => {
                let unit = Rational::from(&qp.objective.unit / &optimum.multipliers.denom);
                self.writer.bound(node, &optimum.point, weigh(&optimum.multipliers.numer, unit));
            }
            // Bounds that cross need no multipliers.
            Outcome::Infeasible(farkas) if !farkas.iter().all(Integer::is_zero) => {
                self.writer.infeasible(node, weigh(farkas, Rational::from(1)));
            }
            _ => {}
        }
    }
}
