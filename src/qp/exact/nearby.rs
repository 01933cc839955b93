//! An exactly feasible point near a float optimum, which is far shorter than the exact optimum.
//!
//! Only as many variables move as the active rows need. So the Hessian has no part in the denominator, and since the
//! gradient is normal to the face, the value is off by a term of second order.

use rug::{Integer, Rational};

use super::{Outcome, finish};
use crate::linalg::{Csr, FloatLu};
use crate::number::{Interval, RatVec};
use crate::qp::float::{ActiveSet, QpStatus};
use crate::qp::{Miqp, Objective, Qp, Side};
use crate::watch::{Stop, Watch};

/// A variable with a smaller pivot would have to move far.
const LEAST_PIVOT: f64 = 1e-6;

/// A feasible point with the integer part of `point`, if there is one. `solver` has a basis there.
pub(crate) fn feasible_near(
    problem: &Miqp,
    point: RatVec,
    solver: &ActiveSet,
    watch: &Watch,
) -> Result<Option<RatVec>, Stop> {
    let (qp, n) = (&problem.qp, problem.integer.len());
    // The unknowns are the moves of the numerators.
    let mut ranges = Vec::with_capacity(qp.ranges.len());
    for (k, range) in qp.ranges.iter().enumerate() {
        watch.check_at(k)?;
        let value = if k < n { point.numer[k].clone() } else { point.dot_numer(&qp.rows[k - n]) };
        let room =
            |end: &Option<Rational>| end.as_ref().map(|end| Rational::from(end * &point.denom) - &value);
        ranges.push(Interval { lower: room(&range.lower), upper: room(&range.upper) });
    }
    if ranges.iter().all(|range| range.contains(Rational::ZERO)) {
        return Ok(Some(point));
    }
    problem.integers().into_iter().for_each(|j| ranges[j].intersect(&Interval::exactly(0)));
    let moves = Qp { objective: Objective::zero(n), rows: qp.rows.clone(), ranges };
    let basis = square_basis(problem, &moves, solver, watch)?;
    let Outcome::Optimal(optimum) = finish(&moves, &basis, QpStatus::Optimal, watch)? else {
        return Ok(None);
    };
    let RatVec { mut numer, denom } = optimum.point;
    numer.iter_mut().zip(&point.numer).for_each(|(moved, start): (&mut Integer, _)| *moved += start * &denom);
    Ok(Some(RatVec { numer, denom: denom * point.denom }))
}

/// The solver's basis, with so many variables held that the active rows determine the others.
fn square_basis(problem: &Miqp, moves: &Qp, solver: &ActiveSet, watch: &Watch) -> Result<Vec<Side>, Stop> {
    let (data, mut basis) = (solver.data(), solver.basis().to_vec());
    let n = data.variables;
    problem.integers().into_iter().for_each(|j| basis[j] = Side::Lower);
    // A side that only a branch has set is none of the problem's.
    for k in (n..basis.len()).filter(|&k| problem.is_integral(k) || moves.ranges[k].is_free()) {
        basis[k] = Side::Inactive;
    }
    let core: Vec<usize> = (0..basis.len()).filter(|&k| (basis[k] == Side::Inactive) == (k < n)).collect();
    let mut place = vec![None; basis.len()];
    core.iter().enumerate().for_each(|(at, &k)| place[k] = Some(at));
    let mut matrix = Csr::new();
    for &k in &core {
        let entries = data.kkt.entries(k).skip(if k < n { data.hessian_len[k] } else { 0 });
        entries
            .filter_map(|(j, value)| Some((place[j]?, *value)))
            .for_each(|(at, value)| matrix.push(at, value));
        matrix.finish_row();
    }
    for at in FloatLu::default().factor_above(&matrix, LEAST_PIVOT, watch)? {
        basis[core[at]] = if core[at] < n { Side::Held } else { Side::Inactive };
    }
    Ok(basis)
}
