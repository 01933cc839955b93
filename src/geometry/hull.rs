//! Affine hulls of polyhedra, and their mixed-integer points (Proposition 1 and Theorem 1).

use rug::{Integer, Rational};

use super::AffineMap;
use crate::lattice::{IntegerSolutions, solve_integer};
use crate::linalg::rational::{ENTRY_BYTES, Echelon, dot, scatter, to_sparse};
use crate::number::{Interval, RatVec, SparseVec, common_denominator, numerator_over, remove_content};
use crate::qp::{self, Objective, Outcome, Qp};
use crate::watch::{Stop, Watch};

/// Turns every implicit equality of `qp` into an explicit one, and returns a point that satisfies all
/// other bounds strictly; none if the polyhedron is empty.
///
/// An LP maximises the least slack. If that is zero, its multipliers combine some bounds into `0 <= 0`,
/// so each of those is tight everywhere; they become equalities and the LP is solved again.
pub(crate) fn expose_equalities(qp: &mut Qp, watch: &Watch) -> Result<Option<RatVec>, Stop> {
    let slack = qp.variables();
    if qp.ranges.iter().any(Interval::is_empty) {
        return Ok(None);
    }
    loop {
        let mut lp = Qp::new(Objective::zero(slack + 1));
        lp.objective.linear[slack] = Integer::from(-1);
        lp.ranges[slack] = Interval::at_most(1);
        let mut ends = Vec::new();
        for (k, ranges) in qp.ranges.iter().enumerate() {
            let row = qp.normal(k);
            if row.is_empty() && ranges.contains(&Rational::new()) {
                continue;
            }
            if ranges.fixed().is_some() {
                lp.push_row(row, ranges.clone());
                continue;
            }
            let lower = ranges.lower.iter().map(|end| (end, -1, Interval::at_least(end)));
            for (end, sign, sides) in
                lower.chain(ranges.upper.iter().map(|end| (end, 1, Interval::at_most(end))))
            {
                let row = row.iter().cloned().chain([(slack, Integer::from(sign))]).collect();
                ends.push((lp.push_row(row, sides), k, end.clone()));
            }
        }
        let Outcome::Optimal(mut optimum) = qp::solve(&lp, &[], watch)? else { return Ok(None) };
        if !optimum.value.is_zero() {
            optimum.point.numer.pop();
            return Ok(optimum.value.is_negative().then_some(optimum.point));
        }
        for (_, k, end) in ends.into_iter().filter(|(row, ..)| !optimum.multipliers.numer[*row].is_zero()) {
            qp.ranges[k] = Interval::exactly(end);
        }
    }
}

/// The solutions of a system of equations, with the mixed-integer ones at the mixed-integer `x'`.
#[derive(Clone, Debug)]
pub(crate) struct Parametrisation {
    pub map: AffineMap,
    /// So many leading entries of `x'` are integers.
    pub integers: usize,
    /// The inverse of the map: `x'[j] = coordinates[j]'(x - origin)`.
    pub coordinates: Vec<SparseVec<Integer>>,
}

impl Parametrisation {
    /// Proposition 1 for the equalities of `qp`; none if they have no mixed-integer solution.
    ///
    /// Elimination solves for as many continuous variables as it can. The equations that remain bind
    /// only integers, and their solutions are a shifted lattice. Variables in no equation are kept as they are.
    pub fn of_equalities(qp: &Qp, integer: &[bool], watch: &Watch) -> Result<Option<Self>, Stop> {
        let size = qp.variables();
        let equations: Vec<_> =
            qp.ranges.iter().enumerate().filter_map(|(k, l)| Some((k, l.fixed()?))).collect();
        let mut is_bound = vec![false; size];
        equations.iter().flat_map(|(k, _)| qp.normal(*k)).for_each(|(j, _)| is_bound[j] = true);
        let (integers, continuous): (Vec<_>, Vec<_>) =
            (0..size).filter(|j| is_bound[*j]).partition(|j| integer[*j]);
        let (split, width) = (continuous.len(), continuous.len() + integers.len());
        watch.allow(equations.len().saturating_mul(width + 1).saturating_mul(2 * ENTRY_BYTES))?;
        let mut position = vec![0; size];
        continuous.iter().chain(&integers).enumerate().for_each(|(at, j)| position[*j] = at);
        let scale = common_denominator(equations.iter().map(|(_, value)| *value));
        let dense = |(k, value): &(usize, &Rational)| {
            watch.check()?;
            let mut row = vec![Integer::new(); width + 1];
            qp.normal(*k).into_iter().for_each(|(j, v)| row[position[j]] = v);
            row[width] = numerator_over(value, &scale);
            Ok(row)
        };
        let rows = equations.iter().map(dense).collect::<Result<_, Stop>>()?;
        let Echelon { mut rows, pivots, denom } = Echelon::new(rows, split, watch)?;

        let (mut binding, mut rhs) = (Vec::new(), Vec::new());
        for mut row in rows.split_off(pivots.len()) {
            let content = remove_content(&mut row[split..width]);
            binding.push(to_sparse(&row[split..width]));
            rhs.push(Rational::from((&row[width], &scale)) / content);
        }
        let IntegerSolutions::Lattice { origin: start, basis, coordinates } =
            solve_integer(&binding, &rhs, integers.len(), watch)?
        else {
            return Ok(None);
        };

        let solved = || pivots.iter().map(|at| continuous[*at]).zip(&rows);
        let complete = |own: SparseVec<Integer>, effect: &dyn Fn(&[Integer]) -> Integer| {
            let dependent = solved().map(|(j, row)| (j, -Rational::from((effect(row), &denom))));
            let mut column: Vec<_> = own.into_iter().map(|(j, v)| (j, v.into())).chain(dependent).collect();
            column.retain(|(_, v)| !v.is_zero());
            column.sort_unstable_by_key(|(j, _)| *j);
            watch.check().map(|()| column)
        };
        let along =
            |vector: &Vec<Integer>| complete(scatter(vector, &integers), &|row| dot(&row[split..], vector));
        let mut origin = vec![Rational::new(); size];
        along(&start)?.into_iter().for_each(|(j, v)| origin[j] = v);
        solved().for_each(|(j, row)| origin[j] += Rational::from((&row[width], &denom)) / &scale);
        let mut columns = basis.iter().map(along).collect::<Result<Vec<_>, Stop>>()?;
        let mut coordinates: Vec<SparseVec<_>> =
            coordinates.iter().map(|row| scatter(row, &integers)).collect();
        let mut is_solved = vec![false; size];
        solved().map(|(j, _)| j).chain(integers.iter().copied()).for_each(|j| is_solved[j] = true);
        let (kept, free): (Vec<_>, Vec<_>) = (0..size).filter(|j| !is_solved[*j]).partition(|j| integer[*j]);
        for &j in kept.iter().chain(&free) {
            columns.push(match is_bound[j] {
                true => complete(qp.normal(j), &|row| row[position[j]].clone())?,
                false => vec![(j, Rational::from(1))],
            });
            coordinates.push(qp.normal(j));
        }
        Ok(Some(Self { map: AffineMap { origin, columns }, integers: basis.len() + kept.len(), coordinates }))
    }
}
