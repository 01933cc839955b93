//! Changes the basis of the integer variables if floats would lose it.

use super::postsolve::VariableMap;
use super::step::{Change, Edit, Effect, Reformulation, Rule};
use crate::geometry::{Shears, unskewed_basis};
use crate::lattice::Unimodular;
use crate::linalg::Cholesky;
use crate::linalg::rational::{matrix_bits, row_bits, transpose};
use crate::number::{Interval, integer_to_float, magnitude, merge_terms, scale_by_power};
use crate::qp::{MODEST_BITS, Miqp, Qp};
use crate::watch::{Stop, Watch};

pub(super) const RULE: Rule = Rule { run: reduce, effect: Effect::Restates, survives: Edit::Costs };

/// The dense exact algebra is not worth its cost on more.
pub(super) const MOST_VARIABLES: usize = 300;
pub(super) const MOST_INTEGERS: usize = 80;
/// Coefficients of up to this many bits cannot hide much skew.
const SMALL_BITS: u32 = 8;
/// Floats cope as long as each integer column keeps this share of its square off the other columns.
const LEAST_SHARE: f64 = 1e-5;
/// With so few integers it also pays to straighten a polyhedron whose rows alone keep less than this share.
const FEW_INTEGERS: usize = 10;
const LEAST_SHARE_IN_ROWS: f64 = 1e-9;
/// Dependence among the continuous variables alone is no fault of the lattice, so the diagonal is raised by
/// this share, and by a trace where it is zero.
const RIDGE: (f64, f64) = (1e-12, 1e-300);

fn reduce(
    Reformulation { problem, postsolve, .. }: &mut Reformulation,
    watch: &Watch,
) -> Result<Change, Stop> {
    let (Miqp { qp, integer }, integers) = (&*problem, problem.integers());
    let (n, p) = (integer.len(), integers.len());
    let is_small = || qp.rows.iter().chain(&qp.objective.hessian).all(|row| row_bits(row) <= SMALL_BITS);
    if postsolve.conditionings > 0
        || n > MOST_VARIABLES
        || p > MOST_INTEGERS
        || integers.iter().all(|&j| problem.is_boxed(j))
        || is_small()
    {
        return Ok(Change::None);
    }
    let continuous: Vec<usize> = (0..n).filter(|&j| !integer[j]).collect();
    let order = [&continuous[..], &integers[..]].concat();
    let share = |weight| least_share(&float_form(qp, weight, watch)?, &order, p, watch);
    if share(Some(curvature_bits(qp)))? >= LEAST_SHARE
        && (p > FEW_INTEGERS || qp.rows.is_empty() || share(None)? >= LEAST_SHARE_IN_ROWS)
    {
        return Ok(Change::None);
    }
    let (basis, shears) = unskewed_basis(qp, &integers, &continuous, watch)?;
    Ok(Change::Variables(sheared_map(integer, &integers, &basis, shears)))
}

/// Replaces the `integers` by the weights of `basis`, each of which also moves continuous variables by its shear.
pub(super) fn sheared_map(
    integer: &[bool],
    integers: &[usize],
    basis: &Unimodular,
    shears: Shears,
) -> VariableMap {
    let coordinates = transpose(&basis.inverse, integers.len());
    let mut new = VariableMap::lattice(integer, integers, &[], &basis.matrix, &coordinates);
    for (column, shear) in new.map.columns.iter_mut().zip(shears) {
        column.extend(shear);
        merge_terms(column);
    }
    new
}

fn curvature_bits(qp: &Qp) -> i64 {
    matrix_bits(&qp.objective.hessian).into()
}

/// The binary logarithm of a range's width, if that is finite and not zero.
pub(super) fn width_bits(range: &Interval) -> Option<i64> {
    let width = range.upper.clone()? - range.lower.as_ref()?;
    width.is_positive().then(|| magnitude(&width))
}

fn is_modest(range: &Interval) -> bool {
    let ends = [&range.lower, &range.upper].into_iter().flatten().map(magnitude);
    ends.chain(width_bits(range)).any(|bits| bits < MODEST_BITS)
}

/// The form as floats see it: the Hessian, and `2^weight` times the square of each row and bound at length 1.
/// Without a weight the Hessian is left out.
pub(super) fn float_form(qp: &Qp, weight: Option<i64>, watch: &Watch) -> Result<Vec<Vec<f64>>, Stop> {
    let (n, largest) = (qp.variables(), weight.map(|weight| weight.max(curvature_bits(qp))));
    let share = weight.zip(largest).map_or(1.0, |(weight, largest)| scale_by_power(1.0, weight - largest));
    let mut form = vec![vec![0.0; n]; n];
    for (i, row) in qp.objective.hessian.iter().enumerate() {
        if let Some(largest) = largest {
            row.iter().for_each(|(j, value)| form[i][*j] = integer_to_float(value, -largest));
        }
        form[i][i] += share * f64::from(is_modest(&qp.ranges[i]));
    }
    // A row of one term is about to become a bound.
    for (row, _) in
        qp.rows.iter().zip(&qp.ranges[n..]).filter(|(row, sides)| row.len() > 1 || is_modest(sides))
    {
        watch.check()?;
        let exponent = -i64::from(row_bits(row));
        let terms: Vec<_> = row.iter().map(|(j, value)| (*j, integer_to_float(value, exponent))).collect();
        terms.iter().for_each(|(i, a)| terms.iter().for_each(|(j, b)| form[*i][*j] += share * a * b));
    }
    (0..n).for_each(|i| form[i][i] += RIDGE.0 * form[i][i] + RIDGE.1);
    Ok(form)
}

/// The least share of its square that one of the last `count` variables in `order` keeps off those before it.
fn least_share(form: &[Vec<f64>], order: &[usize], count: usize, watch: &Watch) -> Result<f64, Stop> {
    let (n, entry) = (order.len(), |i: usize, j: usize| form[order[i]][order[j]]);
    let shares = |factor: Cholesky| (n - count..n).map(|i| factor.pivot(i) / entry(i, i)).fold(1.0, f64::min);
    Ok(Cholesky::new(n, entry, watch)?.map_or(0.0, shares))
}
