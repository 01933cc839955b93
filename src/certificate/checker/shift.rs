//! Whether a model may be shifted: only if its objective is not convex, even on its equalities.
//!
//! The Hessian is bordered by the normals of the equalities, `K = [H A'; A 0]`, so that one update takes a
//! variable out of both. If `t` is a normal with `t_p = 1`, then replacing `x_p` by `x_p - t'x` turns `K` into
//! `K - t w' - w t'`, with `w = K_p - K_pp t / 2`. That clears the rows of `x_p` and of the equality. What is
//! left at the end is the Hessian on the directions that keep every equality.

use rug::{Integer, Rational};

use super::Poll;
use super::budget::Budget;
use super::convex::{Row, has_negative_curvature, subtract};
use super::objective::Quadratic;
use crate::error::Result;
use crate::model::Problem;
use crate::number::numerator_over;

/// The equalities are the variables and rows whose range is one point, as stated, before any rounding.
pub(super) fn needs_shift(problem: &Problem, objective: &Quadratic, poll: Poll) -> Result<bool> {
    let (variables, mut budget) = (problem.num_variables(), Budget::new(poll));
    let mut matrix = vec![Row::new(); variables];
    for (&(i, j), value) in objective.terms.iter().filter(|((_, j), _)| *j < variables) {
        subtract_pair(&mut matrix, (i, j), &(-value).into(), &mut budget)?;
    }
    let fixed = (0..variables).filter(|j| problem.bounds()[*j].fixed().is_some());
    let rows =
        problem.structure.rows.iter().zip(problem.sides()).filter(|(_, sides)| sides.fixed().is_some());
    let mut normals: Vec<_> =
        fixed.map(|j| vec![(j, 1.into())]).chain(rows.map(|(row, _)| row.clone())).collect();
    normals.sort_by_key(Vec::len);
    matrix.resize(variables + normals.len(), Row::new());
    for (equality, normal) in (variables..).zip(normals) {
        normal.iter().try_for_each(|(j, a)| subtract_pair(&mut matrix, (equality, *j), a, &mut budget))?;
    }
    for equality in variables..matrix.len() {
        substitute(&mut matrix, equality, variables, &mut budget)?;
    }

    let mut denom = Integer::from(1);
    for value in matrix.iter().flat_map(Row::values) {
        poll()?;
        denom.lcm_mut(value.denom());
    }
    let mut integral = |(j, value): (usize, Rational)| {
        let entry = numerator_over(&value, &denom);
        budget.release(&value);
        budget.hold(&entry).map(|()| (j, entry))
    };
    let hessian = matrix.into_iter().map(|row| row.into_iter().map(&mut integral).collect());
    has_negative_curvature(&hessian.collect::<Result<Vec<_>>>()?, poll)
}

/// Takes `amount` from the entries `(i, j)` and `(j, i)`, and so twice from one on the diagonal.
fn subtract_pair(
    matrix: &mut [Row],
    (i, j): (usize, usize),
    amount: &Rational,
    budget: &mut Budget,
) -> Result<()> {
    subtract(&mut matrix[i], j, amount, budget)?;
    subtract(&mut matrix[j], i, amount, budget)
}

/// Takes out one variable of an equality. One that depends on earlier ones has none left.
fn substitute(matrix: &mut [Row], equality: usize, variables: usize, budget: &mut Budget) -> Result<()> {
    // A variable outside the Hessian leaves that as it is, and one in a short row makes little fill.
    let cost = |j: usize| (matrix[j].range(..variables).next().is_some(), matrix[j].len());
    let Some((&p, pivot)) = matrix[equality].iter().min_by_key(|(j, _)| cost(**j)) else { return Ok(()) };
    let t: Row = matrix[equality].iter().map(|(j, a)| (*j, (a / pivot).into())).collect();
    let mut w = matrix[p].clone();
    if let Some(diagonal) = matrix[p].get(&p) {
        t.iter().for_each(|(j, a)| *w.entry(*j).or_default() -= Rational::from(a * diagonal) / 2);
    }
    for (i, a) in &t {
        w.iter().try_for_each(|(j, b)| subtract_pair(matrix, (*i, *j), &(a * b).into(), budget))?;
    }
    Ok(())
}
