//! The convex problem of a cell, which one thread solves again and again with other sides and costs.

use rug::Rational;

use super::cell::Cell;
use crate::model::{Problem, Status};
use crate::number::{Interval, SparseVec, dot, magnitude};
use crate::search::{Goal, Search, SearchResult};
use crate::solve::Square;
use crate::solve::subproblem::{Subproblem, as_node, without_integrality, without_objective};
use crate::watch::Stop;

/// The ends of a range that are not whole are rounded outwards to so many bits of its width.
const END_BITS: i64 = 20;

/// The term `-weight * (terms'x)^2` of the objective that is minimised.
pub(super) struct Concave {
    pub weight: Rational,
    pub terms: SparseVec<Rational>,
    /// Whether `terms'x` is an integer at every feasible point.
    pub is_integral: bool,
}

impl Concave {
    pub fn new(Square { weight, terms }: Square, problem: &Problem) -> Self {
        let is_integral = terms.iter().all(|(j, _)| problem.integrality()[*j]);
        Self { weight: problem.sense().orient(weight), terms, is_integral }
    }

    pub fn value(&self, point: &[Rational]) -> Rational {
        dot(&self.terms, point)
    }

    /// Short ends that hold every value within `range`, if that is bounded.
    pub fn ends(&self, range: Interval) -> Option<(Rational, Rational)> {
        let (lower, upper) = (range.lower?, range.upper?);
        let is_short = |end: &Rational| i64::from(end.denom().significant_bits()) <= END_BITS;
        Some(if self.is_integral {
            (lower.ceil(), upper.floor())
        } else if lower == upper || (is_short(&lower) && is_short(&upper)) {
            (lower, upper)
        } else {
            let places = (END_BITS - magnitude(&Rational::from(&upper - &lower))) as i32;
            ((lower << places).floor() >> places, (upper << places).ceil() >> places)
        })
    }
}

/// The range of each direction without integrality. None if that leaves no point.
pub(super) fn ranges(
    problem: &Problem,
    concave: &[Concave],
    search: Search,
) -> Result<Option<Vec<Interval>>, Status> {
    let mut linear = Subproblem::from(without_integrality(without_objective(problem)));
    let mut ranges = vec![Interval::FREE; concave.len()];
    for (direction, range) in concave.iter().zip(&mut ranges) {
        for (sign, end) in [(1, &mut range.lower), (-1, &mut range.upper)] {
            let terms: SparseVec<Rational> =
                direction.terms.iter().map(|(j, a)| (*j, a.clone() * sign)).collect();
            let answer = linear.minimise_form(&terms, search)?;
            if answer.status == Status::Infeasible {
                return Ok(None);
            }
            *end = answer.bound.map(|least| least * sign);
        }
    }
    Ok(Some(ranges))
}

pub(super) struct Relaxation<'a> {
    concave: &'a [Concave],
    /// The convex part without any secant, with a last row for each concave direction.
    convex: &'a Problem,
    subproblem: Subproblem,
}

impl<'a> Relaxation<'a> {
    pub fn new(convex: &'a Problem, concave: &'a [Concave]) -> Self {
        Self { concave, convex, subproblem: convex.clone().into() }
    }

    /// Minimises over `cell` with secants for the squares.
    pub fn solve(&mut self, cell: &Cell, goal: Goal, search: Search) -> Result<SearchResult, Stop> {
        let problem = &mut self.subproblem.problem;
        let (first_row, sense) = (problem.num_rows() - self.concave.len(), problem.sense());
        problem.linear.clone_from(&self.convex.linear);
        problem.constant.clone_from(&self.convex.constant);
        for (k, (direction, (lower, upper))) in self.concave.iter().zip(&cell.ends).enumerate() {
            let weight = sense.orient(direction.weight.clone());
            let slope = Rational::from(lower + upper) * &weight;
            direction.terms.iter().for_each(|(j, a)| problem.linear[*j] -= Rational::from(&slope * a));
            problem.constant += weight * lower * upper;
            problem.sides[first_row + k] = Interval::between(lower, upper);
        }
        as_node(search, goal, |search| self.subproblem.minimise(search))?
    }
}
