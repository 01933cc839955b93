//! The records that come from floats. Scaling is by powers of two, so each double is written as it is, with another exponent.
//!
//! A safe bound is at most what exact arithmetic makes of the same point and multipliers, so the checker confirms it.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::line::{Dyadic, Line, Target};
use super::writer::side;
use super::{Fact, NodeId, Proof, Step, Writer};
use crate::certificate::squares;
use crate::linalg::{Cholesky, Components};
use crate::number::{SparseVec, add_to_diagonal, float_to_rational};
use crate::qp::float::{Bounder, Deduction, Probe, Reach, Scaled};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// The curvatures of a witness are rounded up to a multiple of two to the minus this power of the Hessian's unit.
const CURVATURE_BITS: u32 = 64;

/// The proof of a search on one scaled program.
pub(crate) struct ScaledProof {
    writer: Arc<Writer>,
    /// The name and the exponent of each constraint.
    constraints: Vec<(Target, i64)>,
    /// Whether each variable is in the Hessian. Only those matter to a tangent.
    is_curved: Vec<bool>,
    objective_exponent: i64,
    unit: Rational,
    /// The same as text.
    unit_word: String,
    seeks_feasibility: bool,
}

impl ScaledProof {
    /// Names the rows of `qp` as they are now.
    pub fn new(proof: &Proof, qp: &Qp, data: &Scaled) -> Option<Self> {
        let writer = proof.0.clone()?;
        let targets =
            (0..qp.variables()).map(Target::Variable).chain(qp.rows.iter().map(|row| writer.form(row)));
        Some(Self {
            constraints: targets.zip(data.exponent.iter().copied()).collect(),
            is_curved: data.hessian_len.iter().map(|len| *len > 0).collect(),
            objective_exponent: data.objective_exponent,
            unit: qp.objective.unit.clone(),
            unit_word: qp.objective.unit.to_string(),
            seeks_feasibility: writer.seeks_feasibility(),
            writer,
        })
    }

    pub fn writer(&self) -> &Writer {
        &self.writer
    }

    /// Splits `node` between the values `at` and `at + 1` of a constraint.
    pub fn split(&self, node: NodeId, constraint: usize, at: i64) -> [NodeId; 2] {
        self.writer.split(node, self.constraints[constraint].0, at)
    }

    pub fn deduce(&self, node: NodeId, deductions: impl IntoIterator<Item = Deduction>) {
        let mut line = Line::default();
        for Deduction { variable, bound, is_upper, row } in deductions {
            let (target, exponent) = self.constraints[variable];
            line.begin("propagate")
                .word(node)
                .word(target)
                .word(side(is_upper))
                .word(Dyadic(bound, exponent))
                .word(self.constraints[row].0);
        }
        self.writer.emit(&line);
    }

    fn add_multipliers(&self, line: &mut Line, multipliers: impl Iterator<Item = (usize, f64)>) {
        let entry = |(k, y): (usize, f64)| {
            (self.constraints[k].0, Dyadic(y, self.objective_exponent - self.constraints[k].1))
        };
        line.entries(multipliers.filter(|(_, y)| *y != 0.0).map(entry));
    }

    /// Makes `step` the tangent at a `point`, with a set of `curvatures`. The entries are by constraint.
    pub fn tangent(
        &self,
        step: &mut Step,
        curvatures: usize,
        point: impl Iterator<Item = (usize, f64)>,
        multipliers: impl Iterator<Item = (usize, f64)>,
    ) {
        let point = point.filter(|(j, z)| *z != 0.0 && self.is_curved[*j]);
        step.clear();
        step.line.begin("tangent").word(&*self.unit_word).word("1").word(curvatures);
        step.line.entries(point.map(|(j, z)| (Target::Variable(j), Dyadic(z, self.constraints[j].1))));
        self.add_multipliers(&mut step.line, multipliers);
    }

    pub fn farkas(&self, step: &mut Step, multipliers: impl Iterator<Item = (usize, f64)>) {
        step.clear();
        self.add_multipliers(step.line.begin("farkas").word(&*self.unit_word), multipliers);
    }

    /// Makes `step` the last estimate of `bounder`: of the objective with a set of `curvatures`, or else of zero.
    pub fn estimate(&self, step: &mut Step, bounder: &Bounder, curvatures: Option<usize>) {
        let multipliers = (bounder.point.len()..).zip(bounder.multipliers.iter().copied());
        match curvatures {
            Some(set) => self.tangent(step, set, bounder.point.iter().copied().enumerate(), multipliers),
            None => self.farkas(step, multipliers),
        }
    }

    pub fn close(&self, node: NodeId, step: &mut Step, bound: f64) {
        if bound == f64::INFINITY || (bound.is_finite() && !self.seeks_feasibility) {
            self.writer.close(node, step, Dyadic(bound, self.objective_exponent));
        }
    }

    /// Splits `node` into the points that miss one of the `facts`, which get the `bound`, and the others.
    pub fn fix(
        &self,
        node: NodeId,
        step: &mut Step,
        bound: f64,
        facts: impl IntoIterator<Item = Fact>,
    ) -> [NodeId; 2] {
        self.writer.fix(node, step, Dyadic(bound, self.objective_exponent), facts)
    }

    /// States a `reach`, and covers it by its `probes`. The first also covers the centre, with the `curvatures` if it has no tilt.
    pub fn prove_growth(&self, (reach, floor): (Reach, Rational), probes: &[Probe], curvatures: usize) {
        if self.seeks_feasibility {
            return;
        }
        let slope =
            float_to_rational(reach.slope, self.objective_exponent).expect("it is finite") * &self.unit;
        let span = |&(j, tilt): &(usize, f64)| {
            (
                Target::Variable(j),
                float_to_rational(-tilt.signum(), self.constraints[j].1).expect("it is finite") / &slope,
            )
        };
        self.writer.emit(
            Line::new("growth").word(floor).entries(probes.iter().flat_map(|probe| &probe.tilt).map(span)),
        );
        let mut step = Step::default();
        for (at, Probe { tilt, point, multipliers }) in probes.iter().enumerate() {
            let set = if tilt.is_empty() { curvatures } else { 0 };
            self.tangent(
                &mut step,
                set,
                point.iter().copied().enumerate(),
                (point.len()..).zip(multipliers.iter().copied()),
            );
            if at == 0 {
                step.line.begin("cover");
            }
            if !tilt.is_empty() {
                step.line
                    .begin("cover")
                    .entries(tilt.iter().map(|(j, tilt)| (Target::Variable(*j), -tilt.signum() as i64)));
            }
            self.writer.stream().write_step(&mut step);
        }
    }

    /// The coefficient of `x_j^2` for this scaled entry of a Hessian.
    fn unscaled_curvature(&self, j: usize, entry: f64) -> Rational {
        float_to_rational(entry, self.objective_exponent - 2 * self.constraints[j].1 - 1)
            .expect("it is finite")
            * &self.unit
    }

    /// Declares half of a scaled `diagonal` that the Hessian is at least. Returns the number of that set, or 0 for none.
    pub fn add_half_diagonal(
        &self,
        objective: &Objective,
        diagonal: &[f64],
        watch: &Watch,
    ) -> Result<usize, Stop> {
        if self.seeks_feasibility || diagonal.iter().all(|entry| *entry == 0.0) {
            return Ok(0);
        }
        let (mut rest, mut curvatures) = (vec![Vec::new(); diagonal.len()], Vec::new());
        for block in Components::new(&objective.hessian)
            .blocks()
            .filter(|block| block.members.iter().any(|j| diagonal[*j] > 0.0))
        {
            for &j in block.members {
                let curvature = self.unscaled_curvature(j, diagonal[j] / 2.0);
                let entry = (Rational::from(&curvature / &self.unit) << (CURVATURE_BITS + 1))
                    .ceil()
                    .into_numer_denom()
                    .0;
                rest[j] = objective.hessian[j]
                    .iter()
                    .map(|(k, value)| (*k, Integer::from(value << CURVATURE_BITS)))
                    .collect();
                add_to_diagonal(&mut rest, j, -entry);
                curvatures.push((j, curvature));
            }
        }
        let mut line = Line::default();
        line.squares(squares(&rest, watch)?, objective, &(Rational::from(1) >> CURVATURE_BITS));
        Ok(self.writer.add_curvatures(line, &curvatures))
    }

    /// Declares a scaled `diagonal` of some variables, given a `factor` of nearly all that it leaves of their Hessian.
    pub fn add_diagonal(&self, diagonal: &[(usize, f64)], factor: &Cholesky) -> usize {
        let (mut line, weight) =
            (Line::default(), (self.unit.clone() << (self.objective_exponent - 1) as i32).to_string());
        for k in 0..factor.size() {
            let entries = diagonal[k..].iter().zip(factor.column(k)).filter(|(_, value)| **value != 0.0);
            let entries = entries
                .map(|((j, _), value)| (Target::Variable(*j), Dyadic(*value, -self.constraints[*j].1)));
            line.begin("square").word(&*weight).word("0").entries(entries);
        }
        let curvatures: SparseVec<Rational> =
            diagonal.iter().map(|&(j, entry)| (j, self.unscaled_curvature(j, entry))).collect();
        self.writer.add_curvatures(line, &curvatures)
    }

    /// From now on, bounds take `x` together with the 0-1 variable `z` that switches it by these `rows`.
    pub fn pair(&self, qp: &Qp, (z, x): (usize, usize), rows: &[usize]) {
        let [off, _] = self.writer.split_switch(qp, (z, x), rows);
        self.writer.emit(Line::new("pair").word(off).word(Target::Variable(z)).word(Target::Variable(x)));
    }
}
