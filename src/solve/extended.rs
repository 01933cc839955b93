//! The solve of a problem with disjunctions or a quadratic row. Each method takes one kind away, and calls [`minimise`] on the rest.

use std::borrow::Cow;

use rug::Rational;

use super::compile::{Compiled, Curvature, compile};
use super::multipliers::multipliers;
use super::plain::{self, present};
use super::quadratic_row::{self, QuadraticRow};
use super::subproblem::as_node;
use super::{disjunctions, ranking};
use crate::error::{Error, Result};
use crate::model::{Options, Problem, Products, Solution, Status};
use crate::number::{Interval, dot};
use crate::search::{Goal, Search, SearchResult, WarmStart};
use crate::watch::Watch;

/// Refuses what no method takes.
pub(super) fn check(problem: &Problem, options: &Options) -> Result<()> {
    problem.check_indicators()?;
    let is_continuous = |(cost, integer): (&Rational, &bool)| !integer && !cost.is_zero();
    if QuadraticRow::of(problem)?.is_some()
        && options.solutions > 1
        && problem.costs().iter().zip(problem.integrality()).any(is_continuous)
    {
        let message = "with a quadratic row and continuous variables in the objective, only the best point can be found; \
                       set the option solutions to 1";
        return Err(Error::Invalid(message.into()));
    }
    Ok(())
}

/// The best point of any problem. Of the `options` only `nonconvex` may be set.
pub(super) fn minimise(
    problem: &Problem,
    options: &Options,
    warm_start: Option<&mut WarmStart>,
    search: Search,
) -> Result<SearchResult> {
    if problem.has_disjunctions() {
        return disjunctions::minimise(problem, options, warm_start, search);
    } else if let Some(row) = QuadraticRow::of(problem)? {
        return quadratic_row::minimise(problem, &row, search);
    }
    let Solution { status, objective, bound, point, ray, .. } =
        plain::solve(problem, options, warm_start, search)?;
    let value = |point: &[Rational]| objective.map_or_else(|| problem.evaluate(point), Ok);
    let best =
        point.map(|point| value(&point).map(|value| (problem.sense().orient(value), point))).transpose()?;
    let ray = ray.map(|ray| ray.into_iter().map(|entry| entry.into_numer_denom().0).collect());
    Ok(SearchResult { status, best, bound: bound.map(|bound| problem.sense().orient(bound)), ray })
}

/// Minimises, and then finds whatever else the options ask.
pub(super) fn solve(
    problem: &Problem,
    options: &Options,
    warm_start: Option<&mut WarmStart>,
    search: Search,
) -> Result<Solution> {
    let (search, n) = (Search { tolerance: None, ..search }, problem.num_variables());
    let inner = &Options { nonconvex: options.nonconvex, ..Options::default() };
    let (problem, shift) = convexified(problem, options, search.watch)?;
    if let Some((writer, shift)) = search.proof.writer().zip(shift.as_ref()) {
        writer.shift(&shift.iter().map(|weight| problem.sense().orient(weight.clone())).collect::<Vec<_>>());
    }
    let answer = match minimise(&problem, inner, warm_start, search) {
        Err(Error::NotConvex { message, mut direction, shift }) => {
            direction.truncate(n);
            return Err(Error::NotConvex { message, direction, shift });
        }
        Err(Error::Stopped(status)) => {
            SearchResult { best: search.incumbent.best(), ..SearchResult::empty(status) }
        }
        answer => answer?,
    };
    let mut solution = Solution { shift, ..present(answer, problem.sense()) };
    solution.point.iter_mut().for_each(|point| point.truncate(n));
    let (Some(point), Status::Optimal | Status::GapLimit) = (&solution.point, solution.status) else {
        return Ok(solution);
    };
    let is_optimal = solution.status == Status::Optimal;
    let solve_part = |ranges: &[Interval], cutoff| {
        let part = within(&problem, ranges).or(Err(Status::MemoryLimit))?;
        let solve = |search: Search| minimise(&part, inner, None, Search { start: None, ..search });
        as_node(search, Goal { cutoff, ..Goal::default() }, solve)?.map_err(|error| match error {
            Error::Stopped(status) => status,
            _ => Status::MemoryLimit,
        })
    };
    let mut extras = || {
        if options.multipliers {
            let piece = piece_at(&problem, point);
            if let Some(compiled) = Compiled::if_convex(&piece, search.watch)? {
                let is_exact = is_optimal || piece.structure.quadratic.is_empty();
                (solution.row_multipliers, solution.reduced_costs) =
                    multipliers(&piece, &compiled, (point, is_exact), None, search.watch)?.unzip();
            }
        }
        if options.solutions == 1 || !is_optimal {
            return Ok(());
        }
        let best = (problem.integrality(), &point[..]);
        ranking::by_partition(solve_part, best, options.solutions - 1, &mut solution.runners_up, search)
    };
    solution.status = extras().err().unwrap_or(solution.status);
    solution
        .runners_up
        .iter_mut()
        .for_each(|(value, _)| *value = problem.sense().orient(std::mem::take(value)));
    Ok(solution)
}

/// The problem after `convexify`, and its shift. That is chosen once, since each part of the search would need another.
fn convexified<'a>(
    problem: &'a Problem,
    options: &Options,
    watch: &Watch,
) -> Result<(Cow<'a, Problem>, Option<Vec<Rational>>)> {
    let row = QuadraticRow::of(problem)?;
    if !options.convexify || (options.nonconvex && row.is_none()) {
        return Ok((Cow::Borrowed(problem), None));
    }
    let curved = row.as_ref().map(|row| row.as_objective(problem));
    let compiled = compile(curved.as_ref().unwrap_or(problem), Curvature::MayBeRepaired, watch)?;
    let Some(shift) = compiled.shift() else { return Ok((Cow::Borrowed(problem), None)) };
    let sense = row.as_ref().map_or(problem.sense(), |row| row.sense);
    let shift: Vec<Rational> = shift.iter().map(|weight| sense.orient(weight.clone())).collect();
    let (mut shifted, squares) =
        (problem.clone(), shift.iter().enumerate().map(|(j, weight)| (j, j, weight)));
    match row {
        Some(row) => {
            shifted.set_row_quadratic(row.index, problem.row_quadratic(row.index)?.chain(squares))?
        }
        None => shifted.set_quadratic(problem.quadratic().chain(squares))?,
    }
    Ok((Cow::Owned(shifted), Some(shift)))
}

/// The problem with a range for each variable. They are rows, since bounds do not hold a semi-integer variable.
fn within(problem: &Problem, ranges: &[Interval]) -> Result<Problem> {
    let mut part = problem.clone();
    for (j, range) in ranges.iter().enumerate().filter(|(_, range)| !range.is_free()) {
        part.add_row([(j, 1)], range.clone())?;
    }
    Ok(part)
}

/// A plain problem with the same multipliers at `point`: each disjunction is decided as there, and a quadratic row is its tangent.
fn piece_at(problem: &Problem, point: &[Rational]) -> Problem {
    let (mut piece, n) = (problem.clone(), point.len());
    let members = problem.sos().iter().flat_map(|set| &set.variables);
    for &j in members.chain(&problem.structure.semicontinuous).filter(|j| point[**j].is_zero()) {
        piece.bounds[j] = Interval::exactly(0);
    }
    for &i in problem.structure.indicators.keys().filter(|i| problem.is_exempt(n + **i, point)) {
        piece.sides[i] = Interval::FREE;
    }
    for (&i, products) in &problem.structure.row_products {
        let tangent = tangent(&problem.structure.rows[i], products, point);
        piece.sides[i].subtract(&(problem.activity(i, point) - dot(&tangent, point)));
        piece.structure_mut().rows[i] = tangent;
    }
    let structure = piece.structure_mut();
    (structure.semicontinuous, structure.indicators, structure.row_products, structure.sets) =
        Default::default();
    piece
}

/// The gradient at `point` of the sum of `linear` terms and `products`.
pub(super) fn tangent(
    linear: &[(usize, Rational)],
    products: &Products,
    point: &[Rational],
) -> Vec<(usize, Rational)> {
    let mut slopes = vec![Rational::new(); point.len()];
    linear.iter().for_each(|(j, a)| slopes[*j] += a);
    for (&(i, j), value) in products {
        slopes[i] += Rational::from(value * &point[j]);
        slopes[j] += Rational::from(value * &point[i]);
    }
    slopes.into_iter().enumerate().filter(|(_, slope)| !slope.is_zero()).collect()
}
