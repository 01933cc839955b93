//! The test for full dimension: Lemmas 2 to 4 and Proposition 2.

use rug::{Integer, Rational};

use super::Set;
use crate::error::Result;
use crate::geometry::{expose_equalities, log2, towards};
use crate::linalg::rational::{ENTRY_BYTES, add_multiple, dot, to_dense, to_sparse};
use crate::model::{Options, Problem};
use crate::number::{Interval, RatVec};
use crate::qp::{self, Objective, Outcome, Qp};
use crate::watch::Watch;

/// Whether a set is full-dimensional, and the reason.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Dimension {
    /// The set has no point, integral or not.
    Empty,
    /// The set holds the cube of points that differ from `center` by at most `radius` in each entry.
    Full {
        /// The centre of the cube.
        center: Vec<Rational>,
        /// Positive.
        radius: Rational,
    },
    /// `eta` is the objective's best value on the whole space, so the set is the part of the polyhedron
    /// where the gradient vanishes: `matrix * x = rhs`.
    Subspace {
        /// Nonzero rows, with an entry per variable.
        matrix: Vec<Vec<Rational>>,
        /// An entry per row.
        rhs: Vec<Rational>,
    },
    /// The set lies in the face of the polyhedron on which these variables and rows are at a bound. The
    /// face is the whole polyhedron if that is not full-dimensional, and a proper one otherwise.
    Face {
        /// Each variable with the bound at which it is held.
        variables: Vec<(usize, Rational)>,
        /// Each row with the side at which it is held.
        rows: Vec<(usize, Rational)>,
    },
}

/// Proposition 2: tests whether a set is full-dimensional. Integrality plays no part.
pub fn dimension(problem: &Problem, eta: Option<&Rational>, options: &Options) -> Result<Dimension> {
    let watch = &options.watch();
    Set::new(problem, eta, watch)?.dimension(problem, watch)
}

/// The gradient divided by the objective's unit.
fn gradient(objective: &Objective, point: &RatVec) -> RatVec {
    let slopes = objective.hessian.iter().zip(&objective.linear);
    RatVec {
        numer: slopes.map(|(row, c)| point.dot_numer(row) + c * &point.denom).collect(),
        denom: point.denom.clone(),
    }
}

fn absolute_sum<'a>(entries: impl IntoIterator<Item = &'a Integer>) -> Integer {
    entries.into_iter().map(|v| v.clone().abs()).sum()
}

/// The face on which the equalities of `qp` hold, in the terms of `problem`; none if there are none.
fn face(qp: &Qp, problem: &Problem, point: &RatVec) -> Result<Option<Dimension>> {
    let (size, point) = (problem.num_variables(), point.to_rationals());
    let is_held = |k: &usize| qp.ranges[*k].fixed().is_some() && !qp.normal(*k).is_empty();
    let variables: Vec<_> = (0..size).filter(is_held).map(|j| (j, point[j].clone())).collect();
    let mut rows = Vec::new();
    for i in (0..problem.num_rows()).filter(|i| is_held(&(size + i))) {
        rows.push((i, problem.row(i)?.iter().map(|(j, v)| v.clone() * &point[*j]).sum()));
    }
    Ok((!variables.is_empty() || !rows.is_empty()).then_some(Dimension::Face { variables, rows }))
}

impl Set {
    pub(super) fn dimension(&self, problem: &Problem, watch: &Watch) -> Result<Dimension> {
        let objective = &self.qp.objective;
        let low = match qp::solve(&self.qp, &[], watch)? {
            Outcome::Optimal(minimum) if minimum.value <= self.level => minimum.point,
            Outcome::Unbounded { mut point, ray } => {
                let excess: Rational = objective.value(&point) - &self.level;
                let steps =
                    (excess / &objective.unit / -dot(&objective.linear, &ray)).floor().into_numer_denom().0;
                add_multiple(&mut point.numer, &((steps.max(Integer::new()) + 1) * &point.denom), &ray);
                point
            }
            _ => return Ok(Dimension::Empty),
        };
        let mut polyhedron = self.qp.clone();
        let interior = expose_equalities(&mut polyhedron, watch)?.expect("the polyhedron has a point");
        if let Some(face) = face(&polyhedron, problem, &low)? {
            return Ok(face);
        }
        let room = self.level.clone() - objective.value(&low);
        if room.is_zero() {
            let tangent = to_sparse(&gradient(objective, &low).numer);
            if !tangent.is_empty() {
                let sides = Interval::exactly(low.dot(&tangent));
                polyhedron.push_row(tangent, sides);
                expose_equalities(&mut polyhedron, watch)?;
                return Ok(face(&polyhedron, problem, &low)?
                    .expect("a supporting hyperplane cuts out a proper face"));
            }
            let rows: Vec<_> = objective.hessian.iter().filter(|row| !row.is_empty()).collect();
            if !rows.is_empty() {
                let size = self.qp.variables();
                watch.allow(rows.len().saturating_mul(size).saturating_mul(2 * ENTRY_BYTES))?;
                let dense = |row: &&Vec<_>| to_dense(row, size).into_iter().map(Rational::from).collect();
                let rhs = rows.iter().map(|row| low.dot(row)).collect();
                return Ok(Dimension::Subspace { matrix: rows.iter().map(dense).collect(), rhs });
            }
        }
        // By convexity this step towards the interior uses at most half of the room.
        let rise = objective.value(&interior) - objective.value(&low);
        let step =
            if rise.clone() << 1 <= room { Rational::from(1) } else { power_below(&(room / rise)) >> 1 };
        let center = towards(&low, &interior, &step);
        Ok(Dimension::Full { radius: self.cube_radius(&center), center: center.to_rationals() })
    }

    /// Lemma 4: the radius of a cube in the set round an interior point. On a cube of radius `d <= 1`, a
    /// row changes by at most `d` times its 1-norm, and the objective by at most `d` times the 1-norms of
    /// its gradient at the centre and of its Hessian.
    fn cube_radius(&self, center: &RatVec) -> Rational {
        let objective = &self.qp.objective;
        let curvature = absolute_sum(objective.hessian.iter().flatten().map(|(_, v)| v));
        let rate =
            Rational::from((absolute_sum(&gradient(objective, center).numer), &center.denom)) + curvature;
        let mut slacks = vec![(self.level.clone() - objective.value(center), rate * &objective.unit)];
        for (k, ranges) in self.qp.ranges.iter().enumerate() {
            let rate = Rational::from(absolute_sum(self.qp.normal(k).iter().map(|(_, v)| v)));
            for end in ranges.lower.iter().chain(&ranges.upper) {
                slacks.push(((self.qp.activity(k, center) - end).abs(), rate.clone()));
            }
        }
        let radii = slacks.into_iter().filter(|(_, rate)| !rate.is_zero()).map(|(slack, rate)| slack / rate);
        radii.map(|radius| power_below(&radius)).fold(Rational::from(1), Rational::min)
    }
}

/// A power of two between a quarter of a positive `value` and the value.
fn power_below(value: &Rational) -> Rational {
    Rational::from(1) << (log2(value) - 1)
}
