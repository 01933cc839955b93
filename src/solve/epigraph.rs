//! A quadratic row that only defines the objective, as in `min t` subject to `q(x) <= t`.
//!
//! The costs push `t` against one side of its only row, so it can be solved for and substituted. That drops its bounds, which
//! makes the result a relaxation: an answer counts only if `t` is within them.

use rug::Rational;

use crate::error::Error;
use crate::model::{Move, Place, Problem, Solution, Status};
use crate::number::Interval;

pub(super) struct Epigraph<'a> {
    stated: &'a Problem,
    row: usize,
    variable: usize,
    /// The cost of `t` divided by its coefficient.
    rate: Rational,
    /// The MIQP. It keeps the indices: the row is free and empty, and `t` is zero.
    pub problem: Problem,
}

impl<'a> Epigraph<'a> {
    pub fn of(stated: &'a Problem) -> Option<Self> {
        let (structure, mut rows) = (&stated.structure, stated.quadratic_rows());
        let row = rows.next().filter(|row| !structure.indicators.contains_key(row))?;
        let sides = &stated.sides()[row];
        (rows.next().is_none() && structure.quadratic.is_empty() && !sides.is_empty()).then_some(())?;

        let mut is_held = stated.integrality().to_vec();
        let in_rows =
            structure.rows.iter().enumerate().filter(|(i, _)| *i != row).flat_map(|(_, terms)| terms);
        let in_products = stated.row_products(row).keys().flat_map(|(i, j)| [i, j]);
        let in_sets = stated.sos().iter().flat_map(|set| &set.variables);
        let held = in_rows.map(|(j, _)| j).chain(in_products).chain(in_sets).chain(&structure.semicontinuous);
        held.for_each(|&j| is_held[j] = true);
        let candidates =
            structure.rows[row].iter().filter(|(j, _)| !is_held[*j] && !stated.costs()[*j].is_zero());
        let candidates =
            candidates.filter(|(j, _)| !stated.bounds()[*j].is_empty()).filter_map(|(j, coefficient)| {
                let rate = Rational::from(&stated.costs()[*j] / coefficient);
                let side = sides.end(stated.sense().orient(rate.clone()).is_negative())?;
                Some((*j, rate, side))
            });
        let count_bounds = |bounds: &Interval| bounds.lower.iter().chain(&bounds.upper).count();
        let (variable, rate, side) = candidates.min_by_key(|(j, ..)| count_bounds(&stated.bounds()[*j]))?;

        let mut problem = stated.clone();
        let terms = std::mem::take(&mut problem.structure_mut().rows[row]);
        terms.into_iter().for_each(|(j, a)| problem.linear[j] -= a * &rate);
        let mut products = std::mem::take(&mut problem.structure_mut().row_products).remove(&row)?;
        products.values_mut().for_each(|value| *value *= -rate.clone());
        problem.structure_mut().quadratic = products.into();
        problem.constant += Rational::from(side * &rate);
        (problem.sides[row], problem.bounds[variable]) = (Interval::FREE, Interval::exactly(0));
        Some(Self { stated, row, variable, rate, problem })
    }

    /// Gives `t` the value at which the stated objective is `value`. Says whether that is within its bounds.
    pub fn complete(&self, value: &Rational, point: &mut [Rational]) -> bool {
        self.complete_with(self.stated.costs(), value, point)
    }

    fn complete_with(&self, costs: &[Rational], value: &Rational, point: &mut [Rational]) -> bool {
        let present = Rational::from(Rational::dot(costs.iter().zip(&*point))) + self.stated.constant();
        point[self.variable] += (value - present) / &costs[self.variable];
        self.stated.bounds()[self.variable].contains(&point[self.variable])
    }

    /// The solution of the stated problem, from that of the MIQP. None if the bounds of `t` have a part in it.
    pub fn restore(&self, mut solution: Solution) -> Option<Solution> {
        let (t, mut costs) = (self.variable, self.stated.costs().to_vec());
        for Move { place, from, to } in &mut solution.moves {
            if let Place::Cost(j) = *place {
                costs[j] += Rational::from(&*to - &*from);
                (*from, *to) = (self.stated.costs()[j].clone(), costs[j].clone());
            }
        }
        let mut is_within = match (&mut solution.point, &solution.objective, &mut solution.ray) {
            (Some(point), Some(value), _) => self.complete_with(&costs, value, point),
            (Some(point), None, Some(ray)) => {
                let next: Vec<Rational> =
                    point.iter().zip(&*ray).map(|(x, step)| (x + step).into()).collect();
                let [first, second] =
                    [&*point, &next].map(|point| self.solved_for(point, solution.shift.as_deref()));
                (ray[t], point[t]) = (second - &first, first);
                let bounds = &self.stated.bounds()[t];
                bounds.contains(&point[t]) && (ray[t].is_zero() || bounds.end(ray[t].is_positive()).is_none())
            }
            _ => true,
        };
        is_within &=
            solution.runners_up.iter_mut().all(|(value, point)| self.complete_with(&costs, value, point));
        solution
            .row_multipliers
            .iter_mut()
            .for_each(|multipliers| multipliers[self.row].clone_from(&self.rate));
        if is_within {
            return Some(solution);
        }
        let is_stopped = !matches!(solution.status, Status::Optimal | Status::GapLimit | Status::Unbounded);
        is_stopped.then(|| Solution { bound: solution.bound, ..Solution::empty(solution.status) })
    }

    /// A refusal of the stated problem, which also says why it was not solved as the MIQP.
    pub fn with_cause(&self, mut error: Error) -> Error {
        if let Error::Invalid(message) | Error::NotConvex { message, .. } = &mut error {
            *message = format!(
                "{} would only define the objective, but a bound of {} cuts that optimum off; remove the bound if it is not \
                 meant. With it the row is a constraint, which the option nonconvex does not cover: {message}",
                self.stated.row_phrase(self.row),
                self.stated.variable_phrase(self.variable)
            );
        }
        error
    }

    /// The value of `t` that puts the row at its side, with any `shift` of the objective, at a point where `t` is zero.
    fn solved_for(&self, point: &[Rational], shift: Option<&[Rational]>) -> Rational {
        let squares = shift.into_iter().flatten().zip(point).map(|(weight, x)| x.clone().square() * weight);
        let value = |problem: &Problem| problem.evaluate(point).expect("the variables are the same");
        (value(&self.problem) + squares.sum::<Rational>() - value(self.stated))
            / &self.stated.costs()[self.variable]
    }
}
