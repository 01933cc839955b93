//! Whether a model may be shifted: only if its objective is not convex, even on its equalities.
//!
//! The Hessian is bordered by the normals of the equalities, `K = [H A'; A 0]`, so that one update takes a
//! variable out of both. If `t` is a normal with `t_p = 1`, then replacing `x_p` by `x_p - t'x` turns `K` into
//! `K - t w' - w t'`, with `w = K_p - K_pp t / 2`. That clears the rows of `x_p` and of the equality. What is
//! left at the end is the Hessian on the directions that keep every equality.

use rug::{Integer, Rational};

use super::Poll;
use super::budget::Budget;
use super::convex::{Row, is_semidefinite, subtract};
use super::objective::Quadratic;
use crate::certificate::witness;
use crate::error::Result;
use crate::model::Problem;
use crate::number::{SparseVec, numerator_over};

/// The equalities are the variables and rows whose range is one point, as stated, before any rounding.
pub(super) fn needs_shift(problem: &Problem, objective: &Quadratic, poll: Poll) -> Result<bool> {
    let (variables, mut budget) = (problem.num_variables(), Budget::new(poll));
    let mut matrix = vec![Row::new(); variables];
    for (&(i, j), value) in objective.terms.iter().filter(|((_, j), _)| *j < variables) {
        subtract_pair(&mut matrix, (i, j), &(-value).into(), &mut budget)?;
    }
    let fixed = (0..variables + problem.num_rows()).filter(|k| problem.relaxed_range(*k).fixed().is_some());
    let normal = |k: usize| {
        k.checked_sub(variables).map_or_else(|| vec![(k, 1.into())], |i| problem.structure.rows[i].clone())
    };
    let mut normals: Vec<_> = fixed.map(normal).collect();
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
    let hessian: Vec<SparseVec<Integer>> = hessian.collect::<Result<_>>()?;
    let curvature = |x: &[Integer]| {
        let product = |row: &SparseVec<Integer>| row.iter().map(|(j, value)| value * &x[*j]).sum::<Integer>();
        hessian.iter().zip(x).map(|(row, entry)| product(row) * entry).sum::<Integer>()
    };
    if witness::concave_direction(&hessian, poll)?.is_some_and(|direction| curvature(&direction) < 0) {
        return Ok(true);
    }
    Ok(!is_semidefinite(&hessian, &witness::squares_or_none(&hessian, poll)?, poll)?)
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
