//! Gaussian elimination on sparse integer equations.

use rug::{Integer, Rational};

use crate::number::{SparseVec, merge_terms, remove_content};
use crate::watch::{Stop, Watch};

use super::rational::ENTRY_BYTES;

/// Says that `terms'(x, 1) = 0`: the constant has the index after the last variable.
pub(crate) type Equation = SparseVec<Integer>;

/// The equation `row'x = value`.
pub(crate) fn equation(row: &[(usize, Integer)], value: &Rational, variables: usize) -> Equation {
    let mut terms: Equation = row.iter().map(|(j, a)| (*j, Integer::from(a * value.denom()))).collect();
    terms.extend((!value.is_zero()).then(|| (variables, Integer::from(-value.numer()))));
    terms
}

pub(crate) fn coefficient(equation: &Equation, variable: usize) -> Option<&Integer> {
    equation.binary_search_by_key(&variable, |(j, _)| *j).ok().map(|at| &equation[at].1)
}

/// Equation `target` became `(own * target + weight * source) / divisor`.
pub(crate) struct RowOperation {
    pub target: usize,
    pub source: usize,
    pub own: Integer,
    pub weight: Integer,
    pub divisor: Integer,
}

/// How to eliminate.
pub(crate) struct Elimination<'a> {
    /// For each variable that may be a pivot, what that costs beside the number of equations that hold it.
    pub pivot_costs: &'a [Option<usize>],
    /// Whether a pivot leaves the earlier equations too, and not only the later ones.
    pub is_reduced: bool,
    /// About the words of arithmetic to spend. An equation that would take more gets no pivot.
    pub budget: usize,
}

impl Elimination<'_> {
    /// Returns each equation's pivot, and tells `record` each operation.
    pub fn run(
        mut self,
        equations: &mut [Equation],
        mut record: impl FnMut(RowOperation),
        watch: &Watch,
    ) -> Result<Vec<Option<usize>>, Stop> {
        let cost = |j: usize| *self.pivot_costs.get(j)?;
        let words = |equation: &Equation| {
            equation.iter().map(|(_, v)| 1 + v.significant_digits::<u64>()).sum::<usize>()
        };
        let mut holders = vec![Vec::new(); self.pivot_costs.len()];
        for (i, equation) in equations.iter().enumerate() {
            equation.iter().filter(|(j, _)| cost(*j).is_some()).for_each(|(j, _)| holders[*j].push(i));
        }
        let mut sizes: Vec<usize> = equations.iter().map(words).collect();
        let (mut pivots, mut fill) = (vec![None; equations.len()], 0);
        for i in 0..equations.len() {
            watch.check_at(i)?;
            let is_target = |k: &usize| *k > i || (self.is_reduced && *k < i);
            let choices = equations[i].iter().filter_map(|(j, _)| Some((cost(*j)? + holders[*j].len(), *j)));
            let Some((_, pivot)) = choices.min() else { continue };
            let mut targets = holders[pivot].iter().copied().filter(is_target);
            let Some(rest) = targets.try_fold(self.budget, |rest, k| rest.checked_sub(sizes[k] + sizes[i]))
            else {
                // Looking costs too, or many equations could each look at all others.
                self.budget = self.budget.saturating_sub(holders[pivot].len());
                continue;
            };
            (self.budget, pivots[i]) = (rest, Some(pivot));
            let source = equations[i].clone();
            let own = coefficient(&source, pivot).expect("the pivot is one of the terms");
            for k in std::mem::take(&mut holders[pivot]).into_iter().filter(is_target) {
                let target = &mut equations[k];
                let Some(weight) = coefficient(target, pivot).map(|weight| Integer::from(-weight)) else {
                    continue;
                };
                for (j, _) in
                    source.iter().filter(|(j, _)| cost(*j).is_some() && coefficient(target, *j).is_none())
                {
                    holders[*j].push(k);
                    fill += 1;
                }
                watch.check().and_then(|()| watch.allow(fill * ENTRY_BYTES))?;
                target.iter_mut().for_each(|(_, value)| *value *= own);
                target.extend(source.iter().map(|(j, value)| (*j, Integer::from(value * &weight))));
                merge_terms(target);
                let divisor = remove_content(target.iter_mut().map(|(_, value)| value));
                sizes[k] = words(target);
                record(RowOperation { target: k, source: i, own: own.clone(), weight, divisor });
            }
        }
        Ok(pivots)
    }
}
