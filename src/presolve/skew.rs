//! Changes the basis of the integer variables if floats would lose it.

use rug::Integer;

use super::postsolve::VariableMap;
use super::step::{Change, Edit, InProof, Reformulation, Rule};
use crate::geometry::unskewed_basis;
use crate::linalg::Cholesky;
use crate::linalg::rational::{most_bits, transpose};
use crate::number::{SparseVec, integer_to_float, magnitude, merge_terms};
use crate::qp::{MODEST_BITS, Miqp, Qp};
use crate::watch::{Stop, Watch};

pub(super) const RULE: Rule = Rule { run: reduce, in_proof: InProof::Nothing, survives: Edit::Costs };

/// The dense exact algebra is not worth its cost on more.
const MOST_VARIABLES: usize = 300;
const MOST_INTEGERS: usize = 80;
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

fn reduce(Reformulation { problem, .. }: &mut Reformulation, watch: &Watch) -> Result<Change, Stop> {
    let (Miqp { qp, integer }, integers) = (&*problem, problem.integers());
    let (n, p) = (integer.len(), integers.len());
    let is_small = || qp.rows.iter().chain(&qp.objective.hessian).all(|row| bits(row) <= SMALL_BITS);
    if n > MOST_VARIABLES || p > MOST_INTEGERS || integers.iter().all(|&j| problem.is_boxed(j)) || is_small()
    {
        return Ok(Change::None);
    }
    let continuous: Vec<usize> = (0..n).filter(|&j| !integer[j]).collect();
    let share = |with_objective| {
        least_share(qp, &[&continuous[..], &integers[..]].concat(), p, with_objective, watch)
    };
    if share(true)? >= LEAST_SHARE
        && (p > FEW_INTEGERS || qp.rows.is_empty() || share(false)? >= LEAST_SHARE_IN_ROWS)
    {
        return Ok(Change::None);
    }
    let (basis, shears) = unskewed_basis(qp, &integers, &continuous, watch)?;
    let mut new = VariableMap::lattice(integer, &integers, &[], &basis.matrix, &transpose(&basis.inverse, p));
    for (column, shear) in new.map.columns.iter_mut().zip(shears) {
        column.extend(shear);
        merge_terms(column);
    }
    Ok(Change::Variables(new))
}

fn bits(row: &SparseVec<Integer>) -> u32 {
    most_bits(row.iter().map(|(_, value)| value))
}

/// The least share of its square that one of the last `count` variables in `order` keeps off those before
/// it, in the form as floats see it: with each row, and the objective, of size 1.
fn least_share(
    qp: &Qp,
    order: &[usize],
    count: usize,
    with_objective: bool,
    watch: &Watch,
) -> Result<f64, Stop> {
    let (n, exponent) = (order.len(), -i64::from(qp.objective.hessian.iter().map(bits).max().unwrap_or(0)));
    let mut form = vec![vec![0.0; n]; n];
    for (i, row) in qp.objective.hessian.iter().enumerate() {
        row.iter().filter(|_| with_objective).for_each(|(j, v)| form[i][*j] = integer_to_float(v, exponent));
        let ends = [&qp.ranges[i].lower, &qp.ranges[i].upper];
        form[i][i] += f64::from(ends.into_iter().flatten().any(|end| magnitude(end) < MODEST_BITS));
    }
    for row in &qp.rows {
        watch.check()?;
        let exponent = -i64::from(bits(row));
        let terms: Vec<_> = row.iter().map(|(j, value)| (*j, integer_to_float(value, exponent))).collect();
        terms.iter().for_each(|(i, a)| terms.iter().for_each(|(j, b)| form[*i][*j] += a * b));
    }
    (0..n).for_each(|i| form[i][i] += RIDGE.0 * form[i][i] + RIDGE.1);
    let entry = |i: usize, j: usize| form[order[i]][order[j]];
    let shares = |factor: Cholesky| (n - count..n).map(|i| factor.pivot(i) / entry(i, i)).fold(1.0, f64::min);
    Ok(Cholesky::new(n, entry, watch)?.map_or(0.0, shares))
}
