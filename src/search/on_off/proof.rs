//! Writes the search to a proof. A [`super::bound`] is a tangent with curvatures, in which each variable is paired with its switch.

use super::dive::Diver;
use super::form::{Form, State};
use super::propagation::Decision;
use super::relaxation::Point;
use crate::proof::{Fact, NodeId, ScaledProof, Step};
use crate::watch::{Stop, Watch};

impl Form {
    /// The proof's number for the diagonal, which is declared on first use. Forms that are restricted later share it.
    pub fn name_diagonal(&self, proof: &ScaledProof, watch: &Watch) -> Result<usize, Stop> {
        if let Some(name) = self.diagonal_name.get() {
            return Ok(*name);
        }
        let entries: Vec<_> = self
            .curved()
            .into_iter()
            .map(|j| (self.variables[j].index, self.variables[j].curvature))
            .collect();
        let diagonal: Vec<f64> = entries.iter().map(|(_, entry)| *entry).collect();
        let factor = if diagonal.iter().any(|entry| *entry > 0.0) {
            self.factor_without(&diagonal, watch)?
        } else {
            None
        };
        Ok(*self
            .diagonal_name
            .get_or_init(|| factor.map_or(0, |factor| proof.add_diagonal(&entries, &factor))))
    }

    fn fact(&self, j: usize, state: State) -> Fact {
        let variable = self.variables[j].switch.expect("only a variable with a switch is decided");
        Fact { variable, is_upper: state == State::Off, end: (state == State::On).into() }
    }

    /// Makes `step` the bound of a `point`, which is a Farkas inequality if it is infinite.
    pub fn write_step(
        &self,
        step: &mut Step,
        (point, bound): (&Point, f64),
        proof: &ScaledProof,
        watch: &Watch,
    ) -> Result<(), Stop> {
        let prices = point.unknowns[self.variables.len()..].iter().chain(&point.prices);
        let multipliers = self.constraints.iter().zip(prices).map(|(k, price)| (*k, -price));
        if bound == f64::INFINITY {
            proof.farkas(step, multipliers);
        } else {
            let values =
                self.variables.iter().zip(&point.unknowns).map(|(variable, value)| (variable.index, *value));
            proof.tangent(step, self.name_diagonal(proof, watch)?, values, multipliers);
        }
        Ok(())
    }
}

impl<'a> Diver<'a> {
    /// The proof and the current node, unless there is none or the node only serves a heuristic.
    pub(super) fn proof(&self) -> Option<(&'a ScaledProof, NodeId)> {
        self.shared.proof.as_ref().zip(self.id)
    }

    /// The same, with `step` made from the last bound.
    fn proof_with_step(&mut self, form: &Form) -> Result<Option<(&'a ScaledProof, NodeId)>, Stop> {
        if let Some((proof, _)) = self.proof().filter(|_| self.step.is_empty()) {
            form.write_step(
                &mut self.step,
                (&self.relaxation.point, self.bound.value),
                proof,
                self.context.watch,
            )?;
        }
        Ok(self.proof())
    }

    pub(super) fn prove_bound(&mut self, form: &Form) -> Result<(), Stop> {
        self.proof_with_step(form)?
            .inspect(|(proof, node)| proof.close(*node, &mut self.step, self.bound.value));
        Ok(())
    }

    /// Goes on in the part of the current node in which variables have these `states`. Returns the rest, which gets the `bound`.
    pub(super) fn prove_states(
        &mut self,
        form: &Form,
        states: &[(usize, State)],
        bound: f64,
    ) -> Result<Option<NodeId>, Stop> {
        let Some((proof, node)) = self.proof_with_step(form)? else { return Ok(None) };
        let [rest, kept] =
            proof.fix(node, &mut self.step, bound, states.iter().map(|&(j, state)| form.fact(j, state)));
        self.id = Some(kept);
        Ok(Some(rest))
    }

    /// Each side of a row is a Farkas inequality for the other states.
    pub(super) fn prove_decisions(&mut self, form: &Form, decisions: &[Decision]) {
        for group in decisions.chunk_by(|a, b| (a.row, a.is_upper) == (b.row, b.is_upper)) {
            let (Some((proof, node)), mut step) = (self.proof(), Step::default()) else { return };
            proof.farkas(
                &mut step,
                [(form.constraints[group[0].row], if group[0].is_upper { -1.0 } else { 1.0 })].into_iter(),
            );
            let facts: Vec<Fact> = group
                .iter()
                .filter_map(|decision| decision.state.map(|(j, state)| form.fact(j, state)))
                .collect();
            let [_, node] =
                if facts.is_empty() { [node; 2] } else { proof.fix(node, &mut step, f64::INFINITY, facts) };
            if group.iter().any(|decision| decision.state.is_none()) {
                proof.close(node, &mut step, f64::INFINITY);
            }
            self.id = Some(node);
        }
    }
}
