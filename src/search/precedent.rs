//! Answers a problem by the last one, where the changes since cannot have moved the optimum.

use rug::Rational;

use super::tree::Reliance;
use crate::model::{Problem, Solution, Status};
use crate::number::Interval;

/// A problem that was solved to optimality, without its matrices.
pub(super) struct Precedent {
    limits: Vec<Interval>,
    costs: Vec<Rational>,
    constant: Rational,
    value: Rational,
    point: Vec<Rational>,
    reliance: Option<Reliance>,
}

fn limits(problem: &Problem) -> impl Iterator<Item = &Interval> {
    problem.bounds().iter().chain(problem.sides())
}

impl Precedent {
    pub fn new(problem: &Problem, solution: &Solution, reliance: Option<Reliance>) -> Option<Self> {
        Some(Self {
            limits: limits(problem).cloned().collect(),
            costs: problem.costs().to_vec(),
            constant: problem.constant().clone(),
            value: solution.objective.clone()?,
            point: solution.point.clone()?,
            reliance,
        })
    }

    /// The optimum of `problem`, which has the same matrices, if the old point is still feasible and
    /// the old search would still close with each limit that has been loosened.
    pub fn settle(&self, problem: &Problem, row_factors: &[Rational]) -> Option<Solution> {
        (problem.costs() == self.costs && *problem.constant() == self.constant).then_some(())?;
        let mut loosened = Vec::new();
        for (k, (new, old)) in
            limits(problem).zip(&self.limits).enumerate().filter(|(_, (new, old))| new != old)
        {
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
