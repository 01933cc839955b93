//! The steps of the tree, written from its own floats and multipliers where the checker can follow them.

use rug::{Integer, Rational};

use super::{NodeId, Proof};
use crate::certificate::Target;
use crate::number::{Interval, scale_by_power};
use crate::presolve::PostsolveStack;
use crate::qp::float::{Bounder, Scaled};
use crate::qp::{Miqp, Outcome, Qp};
use crate::watch::{Stop, Watch, lock};

/// Up to this binary exponent, undoing the scaling of a point neither overflows nor rounds.
const LARGEST_EXPONENT: i64 = 500;
/// Down to this depth a bound is worth an exact solve even if its node stays open, for what a stop reports.
const DEEPEST_OPEN_BOUND: usize = 3;

/// A safe bound that the tree has just computed.
pub(in crate::search) struct FloatBound<'a> {
    /// Holds its point and multipliers.
    pub bounder: &'a mut Bounder,
    pub data: &'a Scaled,
    pub is_farkas: bool,
    pub closes: bool,
    pub depth: usize,
    /// Room for the text.
    pub line: &'a mut Vec<u8>,
}

impl Proof {
    /// Says whether the tree's safe bounds will be written as they are. That takes the user's variables,
    /// each with two bounds, and safe bounds that rely on those alone.
    pub(in crate::search) fn begin_tree(
        &self,
        problem: &Miqp,
        postsolve: &PostsolveStack,
        data: &Scaled,
    ) -> bool {
        let Some(recorder) = &self.0 else { return false };
        let (n, statement) = (problem.integer.len(), recorder.read());
        let is_direct = postsolve.is_empty()
            && !statement.ignores_objective
            && data.lower[..n].iter().chain(&data.upper[..n]).all(|bound| bound.is_finite())
            && data.exponent.iter().all(|exponent| exponent.abs() < LARGEST_EXPONENT);
        let name = |k: usize| {
            let Some(row) = k.checked_sub(n) else { return Target::Variable(k) };
            let (target, factor) = match statement.row_factors.get(row) {
                Some(factor) => (Target::Row(row), factor.clone()),
                None => (recorder.name(problem.qp.normal(k)), Rational::from(1)),
            };
            let factor =
                (factor * &problem.qp.objective.unit) << (data.objective_exponent - data.exponent[k]) as i32;
            recorder.writer.scale(target, &factor);
            target
        };
        let targets = is_direct.then(|| (0..data.constraints()).map(name).collect());
        drop(statement);
        recorder.update(|statement| statement.targets = targets);
        is_direct
    }

    /// Splits `node` between the values `at` and `at + 1` of constraint `k`.
    pub(in crate::search) fn branch(
        &self,
        node: NodeId,
        (k, at): (usize, i64),
        qp: &Qp,
        postsolve: &PostsolveStack,
    ) -> [NodeId; 2] {
        match self.0.as_ref().and_then(|recorder| Some((recorder, recorder.read().targets.as_ref()?[k]))) {
            Some((recorder, target)) => recorder.writer.split(node, target, &Integer::from(at)).into(),
            None => self.split(node, || postsolve.direction(&qp.normal(k), &Integer::from(at))),
        }
    }

    /// Writes a safe bound of `node`, and says whether the search may rely on it.
    pub(in crate::search) fn float_bound(
        &self,
        node: NodeId,
        bound: FloatBound,
        watch: &Watch,
    ) -> Result<bool, Stop> {
        let Some(recorder) = &self.0 else { return Ok(true) };
        if let Some(targets) = &recorder.read().targets {
            let Bounder { point, multipliers, .. } = bound.bounder;
            point
                .iter_mut()
                .zip(&bound.data.exponent)
                .for_each(|(z, exponent)| *z = scale_by_power(*z, *exponent));
            let multipliers = targets[point.len()..].iter().copied().zip(multipliers.iter().copied());
            recorder.writer.float_step(node, (!bound.is_farkas).then_some(point), multipliers, bound.line);
            return Ok(true);
        }
        if bound.closes || bound.depth <= DEEPEST_OPEN_BOUND {
            self.close(node, watch).map(|()| true)
        } else {
            Ok(false)
        }
    }

    /// Writes the exact outcome of a node of the tree on `qp`.
    pub(in crate::search) fn exact_bound(
        &self,
        node: NodeId,
        qp: &Qp,
        outcome: &Outcome,
        watch: &Watch,
    ) -> Result<(), Stop> {
        match self.0.as_ref().and_then(|recorder| Some((recorder, recorder.read().targets.clone()?))) {
            Some((recorder, targets)) => recorder.write(node, qp, outcome, |constraint| targets[constraint]),
            None => self.close(node, watch)?,
        }
        Ok(())
    }

    /// Lets another method split and close `node`, which the tree reached by these ranges of constraints.
    /// A direct tree keeps no parents, so a chain of stand-ins, numbered down from the top, holds the ranges.
    pub(in crate::search) fn hand_over(
        &self,
        mut node: NodeId,
        path: impl Iterator<Item = (usize, Interval)>,
    ) {
        let Some(recorder) = &self.0 else { return };
        let (statement, parents) = (recorder.read(), &mut lock(&recorder.splits).parents);
        let Some(targets) = &statement.targets else { return };
        for (k, range) in path {
            let parent = NodeId::MAX - 1 - parents.len() as NodeId;
            parents.insert(std::mem::replace(&mut node, parent), (parent, targets[k], range));
        }
    }
}
