//! The records about the objective: what is added to it, its convexity, and its values at integer points.

use rug::{Integer, Rational};

use super::line::{Dyadic, Line, Target};
use super::{NodeId, ROOT, Writer};
use crate::certificate::{Square, squares};
use crate::number::SparseVec;
use crate::qp::convexity::EqualityProduct;
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// A term added to the minimised objective. All but the shift are zero at every feasible point.
#[derive(Clone)]
pub(crate) enum ObjectiveTerm {
    /// A multiple of each variable's square.
    Shift(Vec<Rational>),
    Equality(EqualityProduct),
    /// `weight * (z^2 - z)` for the 0-1 variable `z`.
    Binary {
        z: usize,
        weight: Rational,
    },
    /// `weight * (x - value)` times `z` if `state`, or else times `1 - z`. In that state the `rows` force the value.
    Switch {
        z: usize,
        state: bool,
        x: usize,
        value: Rational,
        weight: Rational,
        rows: Vec<usize>,
    },
}

impl ObjectiveTerm {
    /// The terms of a rewrite by 0-1 variables.
    pub fn of_binaries(
        weights: Vec<(usize, Rational)>,
        products: Vec<EqualityProduct>,
    ) -> impl Iterator<Item = Self> {
        weights
            .into_iter()
            .map(|(z, weight)| Self::Binary { z, weight })
            .chain(products.into_iter().map(Self::Equality))
    }
}

impl Line {
    /// Adds these `squares` of a part of the Hessian of `objective`, times `factor`.
    pub(super) fn squares(
        &mut self,
        squares: Vec<Square>,
        objective: &Objective,
        factor: &Rational,
    ) -> &mut Self {
        let unit = Rational::from(&objective.unit * factor) >> 1u32;
        squares.into_iter().fold(self, |line, Square { weight, terms }| {
            line.begin("square").word(weight * &unit).word("0").terms(&terms)
        })
    }
}

impl Writer {
    /// Makes the proof one about the objective plus `shift[j] * x_j^2`. Only a repair may come before.
    pub fn shift(&self, shift: &[Rational]) {
        let terms = shift
            .iter()
            .enumerate()
            .filter(|(_, value)| !value.is_zero())
            .map(|(j, value)| (Target::Variable(j), value));
        self.emit(
            Line::new("# This proof is about a SHIFTED objective, not about the model as given.")
                .begin("shift")
                .entries(terms),
        );
    }

    /// Adds `sign` times the `terms`, which rest on the constraints of `qp`.
    pub fn add_terms(&self, qp: &Qp, terms: &[ObjectiveTerm], sign: i32) {
        let product = |node: NodeId, [first, second]: [(Target, &Rational); 2], weight: Rational| {
            self.emit(
                Line::new("product")
                    .word(node)
                    .word(first.0)
                    .word(first.1)
                    .word(second.0)
                    .word(second.1)
                    .word(weight * sign),
            );
            let scope = &mut self.stream().scope;
            (scope.is_convex, scope.curvature_sets) = (false, 0);
        };
        for term in terms {
            match term {
                ObjectiveTerm::Shift(shift) => self.shift(shift),
                ObjectiveTerm::Equality(EqualityProduct { constraint, terms, constant }) => {
                    let value = qp.ranges[*constraint].fixed().expect("it is an equality");
                    let (equality, other) = (self.form(&qp.normal(*constraint)), self.rational_form(terms));
                    product(ROOT, [(equality, value), (other, &-constant.clone())], 1.into());
                }
                ObjectiveTerm::Binary { z, weight } => {
                    let z = Target::Variable(*z);
                    product(
                        self.split(ROOT, z, "0")[0],
                        [(z, Rational::ZERO), (z, Rational::ONE)],
                        weight.clone(),
                    );
                }
                ObjectiveTerm::Switch { z, state, x, value, weight, rows } => {
                    let other = self.split_switch(qp, (*z, *x), rows)[usize::from(!state)];
                    let (at, weight) = if *state {
                        (Rational::ZERO, weight.clone())
                    } else {
                        (Rational::ONE, -weight.clone())
                    };
                    product(other, [(Target::Variable(*z), at), (Target::Variable(*x), value)], weight);
                }
            }
        }
    }

    /// Splits the root on the 0-1 variable `z`, and derives in each part the range that `rows` in just these two give `x`.
    pub(super) fn split_switch(&self, qp: &Qp, (z, x): (usize, usize), rows: &[usize]) -> [NodeId; 2] {
        let parts = self.split(ROOT, Target::Variable(z), "0");
        for (&i, state) in rows.iter().flat_map(|i| [(i, false), (i, true)]) {
            self.propagate(
                parts[usize::from(state)],
                x,
                &qp.range_at_state(i, x, state),
                self.form(&qp.rows[i]),
            );
        }
        parts
    }

    /// Shows that the objective is convex, unless that is known or of no use.
    pub fn prove_convexity(&self, objective: &Objective, watch: &Watch) -> Result<(), Stop> {
        let is_due = |writer: &Self| matches!(&writer.stream().scope, scope if !scope.is_convex && !scope.seeks_feasibility);
        if is_due(self) {
            self.emit(
                Line::default()
                    .squares(squares(&objective.hessian, watch)?, objective, Rational::ONE)
                    .begin("convex"),
            );
            self.stream().scope.is_convex = true;
        }
        Ok(())
    }

    /// Declares the `curvatures`, after the squares in `line`, and returns the number of their set.
    pub(super) fn add_curvatures(&self, mut line: Line, curvatures: &SparseVec<Rational>) -> usize {
        line.begin("curvatures").terms(curvatures);
        let mut stream = self.stream();
        stream.write(&line);
        stream.scope.curvature_sets += 1;
        stream.scope.curvature_sets
    }

    /// From now on bounds are rounded up to values that the objective can take.
    pub fn use_grid(&self) {
        if !self.seeks_feasibility() {
            self.emit(&Line::new("grid"));
        }
    }

    /// Closes the root by enumeration. The objective is at least `floor` plus `weight` times the squares of these `forms`. Each
    /// starts at its own variable, has its constant last, and is rounded to integers.
    pub fn enumerate(
        &self,
        forms: impl Iterator<Item = Vec<f64>>,
        weight: &Rational,
        floor: &Rational,
        bound: &Rational,
    ) {
        let mut line = Line::default();
        for (k, form) in forms.enumerate() {
            let (constant, terms) = form.split_last().expect("it has a constant");
            let terms = (k..)
                .zip(terms)
                .filter(|(_, a)| a.round() != 0.0)
                .map(|(j, a)| (Target::Variable(j), Dyadic(a.round(), 0)));
            line.begin("square").word(weight).word(Dyadic(constant.round(), 0)).entries(terms);
        }
        self.emit(line.begin("enumerate").word(bound).word(floor));
    }

    /// Fixes a 0-1 variable at `state`, since complementing it along with the `others` never costs anything in the other state.
    pub fn flip(&self, variable: usize, state: bool, others: &[usize]) {
        let mut line = Line::new("flip");
        line.word(Target::Variable(variable)).word(Integer::from(!state));
        self.emit(line.variables(others));
        self.stream().scope.forget_tree();
    }
}
