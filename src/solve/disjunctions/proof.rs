//! Derives the formulation in a proof, from what the model's disjunctions imply.

use rug::Rational;

use super::bounds::Bounds;
use super::formulation::Formulation;
use super::implications::{Implication, Implications, Origin};
use super::propagation::greatest;
use crate::model::{Problem, SosType};
use crate::number::primitive;
use crate::proof::{NodeId, ROOT, Target, Writer};
use crate::qp::{self, Objective, Outcome, Qp};
use crate::solve::compile::relaxation;
use crate::watch::{Stop, Watch};

const NONE: [(Target, &Rational); 0] = [];

impl Implications<'_> {
    /// Declares the new 0-1 variables, and derives the bounds and rows that `rest` has beyond the model's.
    pub fn prove_rest(&self, writer: &Writer) {
        self.members.iter().for_each(|members| writer.add_switch(members));
        self.switches
            .iter()
            .filter(|(_, z)| **z < self.stated.num_variables())
            .for_each(|(x, z)| writer.reuse_switch(*z, *x));
        for &j in &self.stated.structure.semicontinuous {
            // Its bounds may hold no integer.
            if self.rest.bounds()[j].fixed().is_some() {
                for (at, nonzero) in
                    [("0", 1), ("-1", 0)].into_iter().filter(|_| self.stated.integrality()[j])
                {
                    let part = writer.split(ROOT, Target::Variable(j), at)[nonzero];
                    writer.imply(part, j, Target::Variable(j));
                    writer.merge(part, Target::Variable(j));
                }
            }
        }
        let choices = self
            .stated
            .sos()
            .iter()
            .filter(|set| set.kind == SosType::One && set.variables.len() > 2)
            .count();
        self.rest.structure.rows[self.rest.num_rows() - choices..]
            .iter()
            .for_each(|row| prove_choice(row, writer));
    }

    /// Derives the inequality of an `implication` in a node where its indicator is set, and returns its name.
    pub fn prove(&self, implication: &Implication, node: NodeId, writer: &Writer) -> Target {
        let (Implication { indicator, terms, side, origin }, n) = (implication, self.stated.num_variables());
        let form = writer.rational_form(terms);
        if let Origin::Constraint(k) = *origin
            && k >= n
        {
            writer.imply(node, indicator.variable, Target::Row(k - n));
        } else {
            terms.iter().for_each(|(j, _)| writer.imply(node, indicator.variable, Target::Variable(*j)));
            writer.derive((node, form), true, side, NONE);
        }
        form
    }

    /// Derives the range that a variable has in both states of an indicator, given the `implications` about these two.
    pub fn prove_either_state(&self, implications: &[&Implication], writer: &Writer) {
        let parts = writer.split(ROOT, Target::Variable(implications[0].indicator.variable), "0");
        implications
            .iter()
            .for_each(|one| _ = self.prove(one, parts[usize::from(one.indicator.value)], writer));
        writer.merge(parts[0], Target::Variable(implications[0].terms[0].0));
    }
}

impl Formulation<'_> {
    /// Derives each big-M row: from the implication where its indicator is set, and from the `bounds` where it is not.
    pub fn prove(&self, bounds: &Bounds, writer: &Writer, watch: &Watch) -> Result<(), Stop> {
        let mut prover = LinearProver { enclosure: &bounds.enclosure, qp: None, basis: Vec::new() };
        for &(at, i) in &self.big_m_rows {
            let (implication, most) =
                (&self.implications.list[at], bounds.greatest[at].as_ref().expect("it has an M"));
            prover.prove_at_most(&implication.terms, most, writer, watch)?;
            let parts = writer.split(ROOT, Target::Variable(implication.indicator.variable), "0");
            let form =
                self.implications.prove(implication, parts[usize::from(implication.indicator.value)], writer);
            let (row, side) = (
                writer.rational_form(&self.problem.structure.rows[i]),
                self.problem.sides()[i].end(true).expect("it was made so"),
            );
            parts.into_iter().for_each(|part| writer.derive((part, row), true, side, [(form, "1")]));
            writer.merge(parts[0], row);
        }
        Ok(())
    }
}

/// Derives that the switches of a `row` add up to at most 1. The first that is on turns the later ones off.
fn prove_choice(row: &[(usize, Rational)], writer: &Writer) {
    let (form, mut node, mut path) = (writer.rational_form(row), ROOT, Vec::new());
    for (at, (switch, _)) in row.iter().enumerate() {
        let [off, on] = writer.split(node, Target::Variable(*switch), "0");
        row[at + 1..].iter().for_each(|(other, _)| writer.imply(on, *switch, Target::Variable(*other)));
        writer.derive((on, form), true, "1", NONE);
        node = off;
        path.push(off);
    }
    writer.derive((node, form), true, "1", NONE);
    path.into_iter().rev().for_each(|node| writer.merge(node, form));
}

/// Derives bounds on sums, which follow from the linear rows and the bounds of an enclosure that the proof knows.
struct LinearProver<'a> {
    enclosure: &'a Problem,
    /// Its relaxation, once a solve has needed that.
    qp: Option<Qp>,
    basis: qp::Basis,
}

impl LinearProver<'_> {
    fn prove_at_most(
        &mut self,
        terms: &[(usize, Rational)],
        most: &Rational,
        writer: &Writer,
        watch: &Watch,
    ) -> Result<(), Stop> {
        let target = (ROOT, writer.rational_form(terms));
        if greatest(terms, self.enclosure.bounds()).is_some_and(|greatest| greatest <= *most) {
            writer.derive(target, true, most, NONE);
            return Ok(());
        }
        let n = self.enclosure.num_variables();
        let qp = match &mut self.qp {
            Some(qp) => qp,
            absent => absent.insert(relaxation(self.enclosure, Objective::zero(n), watch)?.0),
        };
        let (costs, factor) = primitive(terms);
        qp.objective = Objective::zero(n);
        costs.into_iter().for_each(|(j, cost)| qp.objective.linear[j] = -cost);
        match qp::solve(qp, &self.basis, &watch.without_log(None))? {
            Outcome::Optimal(optimum) => {
                let (divisor, rows) = (
                    -factor * &optimum.multipliers.denom,
                    writer.row_multipliers(qp, &optimum.multipliers.numer),
                );
                writer.derive(
                    target,
                    true,
                    most,
                    rows.into_iter().map(|(row, multiplier)| (row, multiplier / divisor.clone())),
                );
                self.basis = optimum.basis;
            }
            outcome => writer.close_exactly(ROOT, qp, &outcome, watch)?,
        }
        Ok(())
    }
}
