//! The rows that are better left as they are.

use rug::{Integer, Rational};

use super::collinear::dependencies;
use crate::linalg::elimination::Elimination;
use crate::linalg::{Definiteness, definiteness};
use crate::model::{Place, Problem};
use crate::number::{SparseVec, merge_terms, primitive};
use crate::solve::compile::polled_objective;
use crate::solve::quadratic_row::QuadraticRow;
use crate::watch::{Stop, Watch};

/// Curvature below the largest entry of the Hessian divided by two to this power may be rounding.
const ROUNDING_BITS: u32 = 30;
/// A row that is farther than this from the span of others, relatively, is not so by rounding.
const INDEPENDENT: f64 = 1e-10;
/// The test of independence is dense, so it takes at most this many variables.
const LARGEST_BLOCK: usize = 200;

/// Removes the row of each singleton column, and of each column that becomes one, if `accepts` holds for the row,
/// the column and their entry. Says which rows were removed.
fn peel_singletons<T>(
    rows: &[SparseVec<T>],
    columns: usize,
    accepts: impl Fn(usize, usize, &T) -> bool,
) -> Vec<bool> {
    let mut holders = vec![Vec::new(); columns];
    rows.iter().enumerate().for_each(|(i, row)| row.iter().for_each(|(j, a)| holders[*j].push((i, a))));
    let mut uses: Vec<usize> = holders.iter().map(Vec::len).collect();
    let mut due: Vec<usize> = (0..columns).filter(|&j| uses[j] == 1).collect();
    let mut is_peeled = vec![false; rows.len()];
    while let Some(j) = due.pop() {
        let Some(&(i, a)) = holders[j].iter().find(|(i, _)| !is_peeled[*i]) else { continue };
        if accepts(i, j, a) {
            is_peeled[i] = true;
            for (k, _) in &rows[i] {
                uses[*k] -= 1;
                due.extend((uses[*k] == 1).then_some(*k));
            }
        }
    }
    is_peeled
}

/// For each row, whether continuous variables can always make it hold, so that rounding in it decides nothing.
/// They are in no other rows, except such as absorb their change in turn, or in products, whose row is widened for it.
pub(super) fn absorbing_rows(problem: &Problem, watch: &Watch) -> Result<Vec<bool>, Stop> {
    let (rows, row_products) = (&problem.structure.rows, &problem.structure.row_products);
    let mut is_held = problem.integrality().to_vec();
    let members = problem.sos().iter().flat_map(|set| &set.variables);
    members.chain(&problem.structure.semicontinuous).for_each(|&j| is_held[j] = true);
    let mut absorbs = peel_singletons(rows, problem.num_variables(), |i, j, a| {
        let (reach, sides) = (problem.bounds()[j].scaled(&a.clone().signum()), &problem.sides()[i]);
        let can_meet = |side: &Option<Rational>, end: &Option<Rational>| side.is_none() || end.is_none();
        !is_held[j]
            && !row_products.contains_key(&i)
            && !sides.is_empty()
            && can_meet(&sides.lower, &reach.upper)
            && can_meet(&sides.upper, &reach.lower)
    });
    let is_free = |j: &usize| !is_held[*j] && problem.bounds()[*j].is_free();
    let free_in = |i: usize| rows[i].iter().map(|(j, _)| *j).filter(is_free);
    let is_in_block =
        |&i: &usize| !absorbs[i] && !row_products.contains_key(&i) && free_in(i).next().is_some();
    let block: Vec<usize> = (0..rows.len()).filter(is_in_block).collect();
    let mut is_used = vec![false; problem.num_variables()];
    block.iter().flat_map(|&i| free_in(i)).for_each(|j| is_used[j] = true);
    let free: Vec<usize> = (0..is_used.len()).filter(|&j| is_used[j]).collect();
    if is_always_solvable(problem, &block, &free, watch)? {
        block.into_iter().for_each(|i| absorbs[i] = true);
    }
    Ok(absorbs)
}

/// Whether the `rows` are equalities that clearly determine the `free` variables. More variables would leave a line,
/// whose slope rounding can decide.
fn is_always_solvable(
    problem: &Problem,
    rows: &[usize],
    free: &[usize],
    watch: &Watch,
) -> Result<bool, Stop> {
    if rows.len() != free.len()
        || free.len() > LARGEST_BLOCK
        || rows.iter().any(|i| problem.sides()[*i].fixed().is_none())
    {
        return Ok(false);
    }
    let entry = |i: usize, j: usize| problem.number(Place::Coefficient(i, j)).map_or(0.0, Rational::to_f64);
    let normals = rows.iter().map(|&i| free.iter().map(|&j| entry(i, j)).collect()).collect();
    Ok(dependencies(normals, INDEPENDENT, watch)?.is_empty())
}

/// Whether the objective, or the quadratic row, is so far from convex that only its equalities can make it so.
pub(super) fn needs_equalities(problem: &Problem, watch: &Watch) -> Result<bool, Stop> {
    let curved = QuadraticRow::of(problem).ok().flatten().map(|row| row.as_objective(problem));
    let mut hessian = polled_objective(curved.as_ref().unwrap_or(problem), &[], watch)?.hessian;
    let largest = hessian
        .iter()
        .flatten()
        .map(|(_, v)| v)
        .max_by(|a, b| a.cmp_abs(b))
        .cloned()
        .unwrap_or_default()
        .abs();
    for (j, row) in hessian.iter_mut().enumerate().filter(|(_, row)| !row.is_empty()) {
        row.push((j, Integer::from(&largest >> ROUNDING_BITS)));
        merge_terms(row);
    }
    Ok(matches!(definiteness(&hessian, watch)?, Definiteness::Indefinite(_)))
}

/// For each constraint, whether it is an equality whose normal is independent of those before it.
pub(super) fn independent_equalities(problem: &Problem, watch: &Watch) -> Result<Vec<bool>, Stop> {
    let normal = |k: usize| match k.checked_sub(problem.num_variables()) {
        _ if problem.relaxed_range(k).fixed().is_none() => Vec::new(),
        Some(i) => primitive(&problem.structure.rows[i]).0,
        None => vec![(k, Integer::from(1))],
    };
    let mut normals: Vec<_> = (0..problem.num_variables() + problem.num_rows()).map(normal).collect();
    // Peeled normals are part of every basis, and eliminating them could take long.
    let is_peeled = peel_singletons(&normals, problem.num_variables(), |_, _, _| true);
    normals
        .iter_mut()
        .zip(&is_peeled)
        .filter(|(_, is_peeled)| **is_peeled)
        .for_each(|(normal, _)| *normal = Vec::new());
    let elimination = Elimination {
        pivot_costs: &vec![Some(0); problem.num_variables()],
        is_reduced: false,
        budget: usize::MAX,
    };
    let pivots = elimination.run(&mut normals, drop, watch)?;
    Ok(pivots.into_iter().zip(is_peeled).map(|(pivot, is_peeled)| is_peeled || pivot.is_some()).collect())
}
