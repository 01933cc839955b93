//! The problem without disjunctions: a big-M row for each implication that has a proved M.

use rug::Rational;

use super::bounds::Bounds;
use super::implications::{Implication, Implications};
use super::propagation::{BOUND_BITS, greatest};
use crate::error::Result;
use crate::model::Problem;
use crate::number::{Interval, round_up_to_bits};

/// An implication with no M, and the constraint of the formulation that enforces it once its indicator is set.
pub(super) struct Deferred<'a> {
    pub implication: &'a Implication,
    /// A variable, or a row that is numbered after those.
    pub constraint: usize,
    pub range: Interval,
}

pub(super) struct Formulation<'a> {
    pub implications: &'a Implications<'a>,
    /// A relaxation, and the whole problem if nothing is deferred.
    pub problem: Problem,
    pub deferred: Vec<Deferred<'a>>,
    /// The index of each implication that has a big-M row, and that of the row.
    pub big_m_rows: Vec<(usize, usize)>,
}

impl<'a> Formulation<'a> {
    pub fn new(implications: &'a Implications, bounds: &Bounds) -> Result<Self> {
        let (mut problem, mut deferred, mut big_m_rows) = (implications.rest.clone(), Vec::new(), Vec::new());
        for (at, (implication, most)) in implications.list.iter().zip(&bounds.greatest).enumerate() {
            let Implication { indicator, terms, side, .. } = implication;
            let as_bound = |side: &Rational| match &terms[..] {
                [(j, a)] => Some((*j, Interval::at_most(side).scaled(&a.clone().recip()))),
                _ => None,
            };
            if greatest(terms, implications.rest.bounds()).is_some_and(|most| most <= *side) {
                continue;
            }
            let Some(most) = most.as_ref().map(|most| most.max(side)) else {
                let (constraint, range) = match as_bound(side) {
                    Some(bound) => bound,
                    None => {
                        let row = problem.add_row(terms.iter().cloned(), Interval::FREE)?;
                        (problem.num_variables() + row, Interval::at_most(side))
                    }
                };
                deferred.push(Deferred { implication, constraint, range });
                continue;
            };
            // The M of one variable stays exact, so that its row meets its bound.
            let big_m = match as_bound(most) {
                Some((j, bound)) => {
                    problem.bounds[j].intersect(&bound);
                    Rational::from(most - side)
                }
                None => round_up_to_bits((most - side).into(), BOUND_BITS),
            };
            let (coefficient, side) =
                if indicator.value { (big_m.clone(), big_m + side) } else { (-big_m, side.clone()) };
            let terms = terms.iter().cloned().chain([(indicator.variable, coefficient)]);
            big_m_rows.push((at, problem.add_row(terms, Interval::at_most(side))?));
        }
        Ok(Self { implications, problem, deferred, big_m_rows })
    }

    pub fn needs_branching(&self) -> bool {
        !self.deferred.is_empty()
    }

    pub fn summary(&self) -> String {
        let added = self.problem.num_variables() - self.implications.stated.num_variables();
        let left = self.deferred.first().map_or_else(String::new, |_| {
            format!(
                " {} of their inequalities have no bound, and are left to branching. That can be slow; bounds on their variables help.",
                self.deferred.len()
            )
        });
        format!("The disjunctions add {added} 0-1 variables.{left}")
    }
}
