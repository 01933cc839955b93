//! Answers a problem by the last one, where the changes since cannot have moved the optimum.

use rug::Rational;

use super::tree::Reliance;
use crate::model::{Problem, Solution, Status};
use crate::number::Interval;

/// A problem that was solved to optimality, without its matrices.
#[derive(Default)]
pub(super) struct Precedent {
    bounds: Vec<Interval>,
    sides: Vec<Interval>,
    costs: Vec<Rational>,
    constant: Rational,
    value: Rational,
    point: Vec<Rational>,
    reliance: Option<Reliance>,
}

impl Precedent {
    /// Becomes the precedent of `problem`, in the memory of the last one.
    pub fn renewed(
        mut self,
        problem: &Problem,
        solution: &Solution,
        reliance: Option<Reliance>,
    ) -> Option<Self> {
        problem.bounds().clone_into(&mut self.bounds);
        problem.sides().clone_into(&mut self.sides);
        problem.costs().clone_into(&mut self.costs);
        self.constant.clone_from(problem.constant());
        self.value.clone_from(solution.objective.as_ref()?);
        self.point.clone_from(solution.point.as_ref()?);
        Some(Self { reliance, ..self })
    }

    /// The optimum of `problem`, which has the same matrices, if the old point is still feasible and
    /// the old search would still close with each limit that has been loosened.
    pub fn settle(&self, problem: &Problem, row_factors: &[Rational]) -> Option<Solution> {
        (problem.costs() == self.costs && *problem.constant() == self.constant).then_some(())?;
        let limits = problem.bounds().iter().zip(&self.bounds).chain(problem.sides().iter().zip(&self.sides));
        let mut loosened = Vec::new();
        for (k, (new, old)) in limits.enumerate().filter(|(_, (new, old))| new != old) {
            let (value, factor) = match k.checked_sub(self.point.len()) {
                Some(i) => (
                    problem.row(i).ok()?.iter().map(|(j, a)| Rational::from(a * &self.point[*j])).sum(),
                    &row_factors[i],
                ),
                None => (self.point[k].clone(), Rational::ONE),
            };
            new.contains(&value).then_some(())?;
            for (is_upper, new, old) in [(false, &new.lower, &old.lower), (true, &new.upper, &old.upper)] {
                let Some(old) = old else { continue };
                let change = Rational::from(new.as_ref()? - old) * factor;
                if !change.is_zero() && change.is_positive() == is_upper {
                    // Rounding to integers may have tightened the old limit by up to 1 more.
                    loosened.push((k, is_upper, change.abs() + 1u32));
                }
            }
        }
        let holds = loosened.is_empty() || self.reliance.as_ref()?.survives(&loosened);
        let (value, point) = holds.then(|| (Some(self.value.clone()), Some(self.point.clone())))?;
        Some(Solution { objective: value.clone(), bound: value, point, ..Solution::empty(Status::Optimal) })
    }
}
