//! Bounds from exact solves.

use std::collections::HashMap;

use rug::{Integer, Rational};

use super::line::Target;
use super::{NodeId, Proof, ROOT, Step, Writer};
use crate::number::{Interval, SparseVec};
use crate::qp::{self, Basis, Optimum, Outcome, Qp, Side};
use crate::watch::{Stop, Watch};

impl Writer {
    /// The rows that have one of these `multipliers`, which come after those of the variables.
    pub fn row_multipliers<'a>(&self, qp: &Qp, multipliers: &'a [Integer]) -> Vec<(Target, &'a Integer)> {
        let rows = qp
            .rows
            .iter()
            .zip(&multipliers[qp.variables()..])
            .filter(|(_, multiplier)| !multiplier.is_zero());
        rows.map(|(row, multiplier)| (self.form(row), multiplier)).collect()
    }

    /// The tangent at an `optimum` of `qp`, with its multipliers and a set of `curvatures`, and the unit of that step.
    pub(super) fn exact_tangent(
        &self,
        qp: &Qp,
        Optimum { point, multipliers, .. }: &Optimum,
        curvatures: usize,
    ) -> (Step, Rational) {
        let (mut step, unit) = (Step::default(), Rational::from(&qp.objective.unit / &multipliers.denom));
        let curved = point
            .numer
            .iter()
            .enumerate()
            .filter(|(j, z)| !z.is_zero() && !qp.objective.hessian[*j].is_empty());
        step.line.begin("tangent").word(&unit).word(&point.denom).word(curvatures);
        step.line
            .entries(curved.map(|(j, z)| (Target::Variable(j), z)))
            .entries(self.row_multipliers(qp, &multipliers.numer));
        (step, unit)
    }

    /// Gives `node` the bound that the `outcome` of its relaxation shows. Of `qp`, the objective and the terms of the rows are used.
    pub fn close_exactly(&self, node: NodeId, qp: &Qp, outcome: &Outcome, watch: &Watch) -> Result<(), Stop> {
        match outcome {
            Outcome::Optimal(optimum) if !self.seeks_feasibility() => {
                self.prove_convexity(&qp.objective, watch)?;
                let (mut step, unit) = self.exact_tangent(qp, optimum, 0);
                self.close(node, &mut step, Rational::from(&optimum.value - &qp.objective.constant) / unit);
            }
            // Ranges that cross have no multipliers, and the checker sees them itself.
            Outcome::Infeasible(farkas) if !farkas.iter().all(Integer::is_zero) => {
                let mut step = Step::default();
                step.line.begin("farkas 1").entries(self.row_multipliers(qp, farkas));
                self.close(node, &mut step, "inf");
            }
            _ => {}
        }
        Ok(())
    }
}

/// Splits and closes nodes for a method that works in coordinates of its own, by solving each again in those of the proof.
pub(crate) struct ExactCloser<'a> {
    writer: Option<&'a Writer>,
    /// The relaxation of the node at which the method starts.
    base: &'a Qp,
    /// For each node below that, its parent, and the direction and range of its split.
    parents: HashMap<NodeId, (NodeId, usize, Interval)>,
    /// Each with its side in the last solve.
    directions: Vec<(SparseVec<Integer>, Side)>,
    basis: Basis,
}

impl<'a> ExactCloser<'a> {
    pub fn new(proof: &'a Proof, base: &'a Qp) -> Self {
        Self {
            writer: proof.writer(),
            base,
            parents: HashMap::new(),
            directions: Vec::new(),
            basis: Vec::new(),
        }
    }

    /// Splits `node` into `direction'x <= at` and `direction'x >= at + 1`, for the two that `split` makes.
    pub fn split(
        &mut self,
        node: NodeId,
        split: impl FnOnce() -> (SparseVec<Integer>, Integer),
    ) -> [NodeId; 2] {
        let Some(writer) = self.writer else { return [ROOT; 2] };
        let (direction, at) = split();
        let [down, up] = writer.split(node, writer.form(&direction), &at);
        let index = self.directions.iter().rposition(|(known, _)| *known == direction).unwrap_or_else(|| {
            self.directions.push((direction, Side::Inactive));
            self.directions.len() - 1
        });
        self.parents.extend([
            (down, (node, index, Interval::at_most(&at))),
            (up, (node, index, Interval::at_least(at + 1u32))),
        ]);
        [down, up]
    }

    /// Writes the exact bound of a node, or its infeasibility. That work is not counted, so it does not steer the search.
    pub fn close(&mut self, node: NodeId, watch: &Watch) -> Result<(), Stop> {
        let Some(writer) = self.writer else { return Ok(()) };
        watch.allow(4 * size_of::<(NodeId, usize, Interval)>() * self.parents.len())?;
        let (mut qp, mut guess, mut used) = (self.base.clone(), self.basis.clone(), Vec::new());
        let first = qp.ranges.len();
        for (_, index, range) in
            std::iter::successors(self.parents.get(&node), |(parent, ..)| self.parents.get(parent))
        {
            let constraint = match (&self.directions[*index], used.iter().position(|known| known == index)) {
                ((terms, _), _) if terms.len() == 1 && terms[0].1 == 1 => terms[0].0,
                (_, Some(at)) => first + at,
                ((terms, side), None) => {
                    guess.extend((!guess.is_empty()).then_some(*side));
                    used.push(*index);
                    qp.push_row(terms.clone(), Interval::FREE)
                }
            };
            qp.ranges[constraint].intersect(range);
        }
        let outcome = qp::solve(&qp, &guess, &watch.without_log(None))?;
        writer.close_exactly(node, &qp, &outcome, watch)?;
        if let Outcome::Optimal(mut optimum) = outcome {
            used.into_iter()
                .zip(optimum.basis.split_off(first))
                .for_each(|(index, side)| self.directions[index].1 = side);
            self.basis = optimum.basis;
        }
        Ok(())
    }
}
