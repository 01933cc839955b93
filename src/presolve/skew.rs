//! Undoes skewed coordinates that floating point could not work in.
//!
//! The form `x'Qx` plus the squares of all limited constraints, each with coprime integer coefficients,
//! is the same in all lattice coordinates. If any basis makes the data small, a reduced basis of this
//! form does.

use rug::ops::DivRounding;
use rug::{Integer, Rational};

use super::postsolve::VariableMap;
use super::step::{Change, Edit, InProof, Reformulation, Rule};
use crate::lattice::{Cholesky, reduce_gram};
use crate::linalg::ExactSystem;
use crate::number::{RatVec, integer_to_float, magnitude};
use crate::qp::Miqp;
use crate::watch::{Stop, Watch};

pub(super) const RULE: Rule = Rule { run: reduce, in_proof: InProof::Nothing, survives: Edit::Costs };

const MOST_VARIABLES: usize = 300;
const MOST_INTEGERS: usize = 80;
const FEW_INTEGERS: usize = 10;
/// Floats cope as long as each integer column keeps this share of its square off the other columns.
const LEAST_SHARE: f64 = 1e-5;

fn reduce(Reformulation { problem, .. }: &mut Reformulation, watch: &Watch) -> Result<Change, Stop> {
    let integers = problem.integers();
    let (n, p) = (problem.integer.len(), integers.len());
    let entries = problem.qp.rows.iter().chain(&problem.qp.objective.hessian).flatten();
    let is_small = entries.into_iter().all(|(_, value)| value.significant_bits() <= 8);
    if n > MOST_VARIABLES || p > MOST_INTEGERS || is_small || integers.iter().all(|&j| problem.is_boxed(j)) {
        return Ok(Change::None);
    }
    let continuous: Vec<usize> = (0..n).filter(|&j| !problem.integer[j]).collect();
    let order = [&continuous[..], &integers[..]].concat();
    // With few integers it also pays to straighten a polyhedron that is thin by itself.
    let is_thin =
        || p <= FEW_INTEGERS && !problem.qp.rows.is_empty() && is_skewed(problem, &order, p, false, 1e-9);
    if !is_skewed(problem, &order, p, true, LEAST_SHARE) && !is_thin() {
        return Ok(Change::None);
    }
    let form = invariant_form(problem, watch)?;

    // Column i of `followers` is how far the continuous variables move back when integer i moves.
    let block = |i: usize| continuous.iter().map(|&j| form[i][j].clone()).collect::<Vec<_>>();
    let sparse = |i: &usize| block(*i).into_iter().enumerate().filter(|(_, v)| !v.is_zero()).collect();
    let mut system =
        ExactSystem::factor(continuous.iter().map(sparse).collect(), watch)?.expect("the form is definite");
    let followers =
        integers.iter().map(|&i| system.solve(&block(i), watch)).collect::<Result<Vec<_>, _>>()?;
    let denom = followers.iter().fold(Integer::from(1), |lcm, column| lcm.lcm(&column.denom));
    let rescale = |column: RatVec| column.numer.iter().map(|v| v.clone() * &denom / &column.denom).collect();
    let followers: Vec<Vec<Integer>> = followers.into_iter().map(rescale).collect();
    let schur = |a: usize, b: usize| {
        let coupling: Integer =
            continuous.iter().zip(&followers[b]).map(|(&j, v)| &form[integers[a]][j] * v).sum();
        &form[integers[a]][integers[b]] * &denom - coupling
    };
    let gram = (0..p).map(|a| watch.check().map(|()| (0..p).map(|b| schur(a, b)).collect()));
    let reduced = reduce_gram(&gram.collect::<Result<Vec<_>, _>>()?, watch)?;

    let coordinates: Vec<Vec<Integer>> =
        (0..p).map(|a| reduced.inverse.iter().map(|row| row[a].clone()).collect()).collect();
    let mut step = VariableMap::lattice(
        &problem.integer,
        &integers,
        &vec![Integer::new(); p],
        &reduced.matrix,
        &coordinates,
    );
    for (column, vector) in step.map.columns.iter_mut().zip(&reduced.matrix) {
        watch.check()?;
        for (at, &j) in continuous.iter().enumerate() {
            let follows: Integer =
                vector.iter().zip(&followers).map(|(weight, column)| weight * &column[at]).sum();
            let nearest = ((follows << 1u32) + &denom).div_floor(Integer::from(&denom << 1u32));
            column.extend((!nearest.is_zero()).then(|| (j, -Rational::from(nearest))));
        }
        column.sort_by_key(|(j, _)| *j);
    }
    Ok(Change::Variables(step))
}

/// The form, times a large factor and plus the identity, which makes it definite and leaves the
/// directions that nothing limits shortest.
fn invariant_form(problem: &Miqp, watch: &Watch) -> Result<Vec<Vec<Integer>>, Stop> {
    let (qp, n) = (&problem.qp, problem.integer.len());
    let mut form = vec![vec![Integer::new(); n]; n];
    for (i, row) in qp.objective.hessian.iter().enumerate() {
        row.iter().for_each(|(j, value)| form[i][*j] += value);
        form[i][i] += u32::from(!qp.limits[i].is_free());
    }
    for row in &qp.rows {
        watch.check()?;
        for (i, a) in row {
            row.iter().for_each(|(j, b)| form[*i][*j] += a * b);
        }
    }
    let bits = (0..n).map(|i| form[i][i].significant_bits()).max().unwrap_or(0);
    form.iter_mut().flatten().for_each(|value| *value <<= bits + 16);
    (0..n).for_each(|i| form[i][i] += 1);
    Ok(form)
}

/// Whether one of the last `count` variables in `order` keeps less than `share` of its square off those
/// before it, in the form as floats see it: with each row, and the objective, of size 1.
fn is_skewed(problem: &Miqp, order: &[usize], count: usize, with_objective: bool, share: f64) -> bool {
    let (qp, n) = (&problem.qp, order.len());
    let bits = |row: &[(usize, Integer)]| {
        i64::from(row.iter().map(|(_, v)| v.significant_bits()).max().unwrap_or(0))
    };
    let objective_bits = qp.objective.hessian.iter().map(|row| bits(row)).max().unwrap_or(0);
    let mut form = vec![vec![0.0; n]; n];
    for (i, row) in qp.objective.hessian.iter().enumerate() {
        row.iter()
            .filter(|_| with_objective)
            .for_each(|(j, v)| form[i][*j] = integer_to_float(v, -objective_bits));
        let ends = [&qp.limits[i].lower, &qp.limits[i].upper];
        form[i][i] += f64::from(ends.into_iter().flatten().any(|end| magnitude(end) < 14));
    }
    for row in &qp.rows {
        let exponent = -bits(row);
        let terms: Vec<_> = row.iter().map(|(j, value)| (*j, integer_to_float(value, exponent))).collect();
        terms.iter().for_each(|(i, a)| terms.iter().for_each(|(j, b)| form[*i][*j] += a * b));
    }
    // Dependence among the continuous variables alone is no fault of the lattice.
    let entry = |i: usize, j: usize| {
        form[order[i]][order[j]] * if i == j { 1.0 + 1e-12 } else { 1.0 } + if i == j { 1e-300 } else { 0.0 }
    };
    Cholesky::new(n, entry).is_none_or(|factor| (n - count..n).any(|i| factor.pivot(i) < share * entry(i, i)))
}
