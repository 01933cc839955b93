//! The convex problem of a cell, which one thread solves again and again with other sides and costs.

use std::sync::atomic::Ordering::Relaxed;

use rug::Rational;

use super::cell::Cell;
use crate::error::Result;
use crate::model::{Problem, Sense, Status};
use crate::number::{Interval, SparseVec, magnitude};
use crate::search::{Goal, IncumbentStore, Proof, Search, SearchResult, WarmStart, Workspace, minimise};
use crate::solve::Square;
use crate::solve::compile::Compiled;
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
        Rational::dot(self.terms.iter().map(|(j, a)| (a, &point[*j]))).into()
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

pub(super) struct Relaxation<'a> {
    concave: &'a [Concave],
    /// The convex part, with a last row for each concave direction.
    problem: Problem,
    /// Its costs and constant without any secant.
    affine: (Vec<Rational>, Rational),
    warm_start: WarmStart,
}

impl<'a> Relaxation<'a> {
    pub fn new(mut problem: Problem, concave: &'a [Concave]) -> Result<Self> {
        for direction in concave {
            problem.add_row(direction.terms.iter().cloned(), Interval::FREE)?;
        }
        let affine = (problem.costs().to_vec(), problem.constant().clone());
        Ok(Self { concave, problem, affine, warm_start: WarmStart::default() })
    }

    /// A copy for one thread.
    pub fn fresh(&self) -> Self {
        let Self { concave, problem, affine, .. } = self;
        Self { concave, problem: problem.clone(), affine: affine.clone(), warm_start: WarmStart::default() }
    }

    /// The range of each direction without integrality. None if that leaves no point.
    pub fn ranges(&self, search: Search) -> Result<Option<Vec<Interval>>> {
        let mut linear = self.fresh();
        linear.problem.set_quadratic(std::iter::empty::<(usize, usize, Rational)>())?;
        linear.problem.set_constant(0);
        linear.problem.set_sense(Sense::Minimize);
        (0..linear.problem.num_variables()).try_for_each(|j| linear.problem.set_integrality(j, false))?;
        let mut ranges = vec![Interval::FREE; self.concave.len()];
        for (direction, range) in self.concave.iter().zip(&mut ranges) {
            for (sign, end) in [(1, &mut range.lower), (-1, &mut range.upper)] {
                linear.problem.linear.fill(Rational::new());
                direction.terms.iter().for_each(|(j, a)| linear.problem.linear[*j] = a.clone() * sign);
                let watch = &search.watch.without_log(None);
                let answer = linear.minimise(Goal::default(), Search { watch, start: None, ..search })?;
                match answer.status {
                    Status::Optimal => *end = answer.bound.map(|least| least * sign),
                    Status::Unbounded => {}
                    Status::Infeasible => return Ok(None),
                    stopped => return Err(crate::Error::Stopped(stopped)),
                }
            }
        }
        Ok(Some(ranges))
    }

    /// Minimises over `cell` with secants for the squares. The work is added to that of `search`, as at least one node.
    pub fn solve(&mut self, cell: &Cell, goal: Goal, search: Search) -> Result<SearchResult, Stop> {
        let problem = &mut self.problem;
        let (first_row, sense) = (problem.num_rows() - self.concave.len(), problem.sense());
        problem.linear.clone_from(&self.affine.0);
        problem.constant.clone_from(&self.affine.1);
        for (k, (direction, (lower, upper))) in self.concave.iter().zip(&cell.ends).enumerate() {
            let weight = sense.orient(direction.weight.clone());
            let slope = Rational::from(lower + upper) * &weight;
            direction.terms.iter().for_each(|(j, a)| problem.linear[*j] -= Rational::from(&slope * a));
            problem.constant += weight * lower * upper;
            problem.sides[first_row + k] = Interval::between(lower, upper);
        }
        search.watch.count_node()?;
        // The core chooses its methods by the counters, so each call has its own. Its first node is the cell's.
        let left = search.watch.nodes_left.as_ref().map(|left| left.load(Relaxed).saturating_add(1));
        let watch = &search.watch.without_log(left);
        let answer = self.minimise(goal, Search { watch, ..search });
        search.watch.add_counts(watch, 1);
        answer
    }

    fn minimise(&mut self, goal: Goal, search: Search) -> Result<SearchResult, Stop> {
        let (incumbent, proof, problem) = (&IncumbentStore::new(goal), &Proof::default(), &self.problem);
        let search = Search { incumbent, proof, threads: 1, tolerance: None, ..search };
        let compile = || Compiled::of_convex(problem, search.watch);
        if let Some(answer) = self.warm_start.resume(problem, || Some(compile().ok()?.program), search) {
            return Ok(answer);
        }
        let Compiled { program, row_factors, .. } = compile()?;
        let mut work = Workspace::new(program, proof);
        let answer = minimise(&mut work, search);
        self.warm_start.keep(problem, Some(row_factors), work, &answer);
        Ok(answer)
    }
}
