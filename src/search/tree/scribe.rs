//! Writes the tree's steps to the proof, if there is one.

use rug::{Integer, Rational};

use super::pool::Branch;
use super::worker::Worker;
use crate::certificate::Target;
use crate::number::scale_by_power;
use crate::qp::float::{Ending, Scaled};
use crate::qp::{Miqp, Outcome, Qp};
use crate::search::context::{Context, ROOT};
use crate::search::referee::{NodeId, Referee};
use crate::watch::Stop;

pub(super) struct Scribe {
    /// The proof's name for each constraint, if the tree's own multipliers can be written: the
    /// variables are the user's, and their bounds are all that safe bounds rely on.
    targets: Option<Vec<Target>>,
}

impl Scribe {
    pub fn new(problem: &Miqp, data: &Scaled, context: Context) -> Self {
        let n = problem.integer.len();
        let is_boxed = data.lower[..n].iter().chain(&data.upper[..n]).all(|limit| limit.is_finite());
        let is_modest = data.exponent.iter().all(|exponent| exponent.abs() < 500);
        let is_direct = context.shared.trail.is_empty() && is_boxed && is_modest;
        let Some(proof) = context.shared.proof.filter(|proof| is_direct && proof.is_about_objective()) else {
            return Self { targets: None };
        };
        let name = |k: usize| {
            let Some(row) = k.checked_sub(n) else { return Target::Variable(k) };
            let (target, factor) = match proof.row_factor(row) {
                Some(factor) => (Target::Row(row), factor.clone()),
                None => (proof.direction(problem.qp.normal(k)), Rational::from(1)),
            };
            let factor =
                (factor * &problem.qp.objective.unit) << (data.objective_exponent - data.exponent[k]) as i32;
            proof.writer.scale(target, &factor);
            target
        };
        Self { targets: Some((0..data.constraints()).map(name).collect()) }
    }

    /// Whether float bounds go to the proof as they are.
    pub fn is_direct(&self) -> bool {
        self.targets.is_some()
    }

    pub fn split(&self, node: NodeId, branch: Branch, problem: &Miqp, context: Context) -> (NodeId, NodeId) {
        let k = branch.constraint as usize;
        match (context.shared.proof, &self.targets) {
            (None, _) => (ROOT, ROOT),
            (Some(proof), Some(targets)) => proof.writer.split(node, targets[k], &Integer::from(branch.at)),
            (Some(_), None) => context.split(node, &problem.qp.normal(k), &Integer::from(branch.at)),
        }
    }

    /// Writes the bound that the worker has just estimated, and says if the search may rely on it.
    /// Where that takes an exact solve it is only done near the root, and for a bound that `closes` the node.
    pub fn bound(
        &self,
        worker: &mut Worker,
        ending: Ending,
        closes: bool,
        context: Context,
    ) -> Result<bool, Stop> {
        let Some(proof) = context.shared.proof else { return Ok(true) };
        let Some(targets) = &self.targets else {
            return if closes || worker.path.len() <= 3 {
                context.prove(worker.label.id).map(|()| true)
            } else {
                Ok(false)
            };
        };
        let (bounder, exponents) = (&mut worker.bounder, &worker.solver.data().exponent);
        bounder.point.iter_mut().zip(exponents).for_each(|(z, exponent)| *z = scale_by_power(*z, *exponent));
        let point = (!matches!(ending, Ending::Infeasible(_))).then_some(&bounder.point[..]);
        let multipliers =
            targets[bounder.point.len()..].iter().copied().zip(bounder.multipliers.iter().copied());
        proof.writer.float_step(worker.label.id, point, multipliers, &mut worker.line);
        Ok(true)
    }

    /// Writes the exact outcome of a node.
    pub fn exact(&self, id: NodeId, qp: &Qp, outcome: &Outcome, context: Context) -> Result<(), Stop> {
        match context.shared.proof.zip(self.targets.as_ref()) {
            Some((proof, targets)) => proof.write(id, qp, outcome, |constraint| targets[constraint]),
            None => context.prove(id)?,
        }
        Ok(())
    }

    /// Lets another method go on from a node.
    pub fn adopt(&self, id: NodeId, path: &[Branch], context: Context) {
        if let Some((proof, targets)) = context.shared.proof.zip(self.targets.as_ref()) {
            proof.adopt(id, path.iter().map(|branch| (targets[branch.constraint as usize], branch.limit())));
        }
    }
}
