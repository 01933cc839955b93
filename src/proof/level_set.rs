//! Takes out the points at which the objective, without its constant, is above a level.

use rug::Rational;

use super::line::{Line, Target};
use super::{Fact, ROOT, Step, Writer};
use crate::certificate::squares;
use crate::number::{Interval, SparseVec};
use crate::qp::{Optimum, Qp};
use crate::watch::{Stop, Watch};

impl Writer {
    /// Derives that the gradient at `centre`, which has these `slopes`, times `x` is at most `side`.
    pub fn bound_by_tangent(
        &self,
        centre: &[Rational],
        (slopes, side): (&[(usize, Rational)], &Rational),
        level: &Rational,
    ) {
        let (form, mut step) = (self.rational_form(slopes), Step::default());
        step.line
            .begin("tangent 1 1 0")
            .entries(centre.iter().enumerate().map(|(j, z)| (Target::Variable(j), z)))
            .entries([(form, "1")]);
        let [_, beyond] = self.split(ROOT, form, side);
        self.close(beyond, &mut step, level);
        self.exclude(beyond);
        self.merge(beyond, form);
    }

    /// Derives `ranges` of variables. The objective is that of `flatter` plus squares with these `weights`, and each square alone
    /// lifts the `optimum` of `flatter` past the level outside its range.
    pub fn bound_by_squares(
        &self,
        (flatter, optimum): (&Qp, &Optimum),
        weights: &[(usize, Rational)],
        ranges: &[Interval],
        level: &Rational,
        watch: &Watch,
    ) -> Result<(), Stop> {
        let (hessian, mut line) = (&flatter.objective.hessian, Line::default());
        let weight = |j: usize| {
            weights
                .binary_search_by_key(&j, |(k, _)| *k)
                .map_or_else(|_| Rational::new(), |at| weights[at].1.clone())
        };
        let curvatures: SparseVec<Rational> =
            (0..hessian.len()).filter(|&j| !hessian[j].is_empty()).map(|j| (j, weight(j))).collect();
        line.squares(squares(hessian, watch)?, &flatter.objective, Rational::ONE);
        let (mut step, unit) = self.exact_tangent(flatter, optimum, self.add_curvatures(line, &curvatures));
        let facts = weights.iter().zip(ranges).flat_map(|(&(variable, _), range)| {
            [false, true]
                .into_iter()
                .filter_map(move |is_upper| Some(Fact { variable, is_upper, end: range.end(is_upper)? }))
        });
        let [beyond, _] = self.fix(ROOT, &mut step, level / unit, facts);
        self.exclude(beyond);
        weights.iter().for_each(|(j, _)| self.merge(beyond, Target::Variable(*j)));
        Ok(())
    }
}
