//! The least uniform shift of the diagonal that makes an objective convex.

use rug::ops::Pow;
use rug::{Integer, Rational};

use super::substitution::Equalities;
use crate::linalg::{Components, Definiteness, definiteness};
use crate::number::{SparseVec, merge_terms};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// Shifts are taken from the decimals 100, 102, ..., 198, 200, 205, ..., 495, 500, 510, ..., 990 times a
/// power of ten, each at most 2.5% above the one before.
const RUNGS_PER_DECADE: i64 = 160;

fn rung(index: i64) -> Rational {
    let digits = match index.rem_euclid(RUNGS_PER_DECADE) {
        step @ ..50 => 100 + 2 * step,
        step @ ..110 => 200 + 5 * (step - 50),
        step => 500 + 10 * (step - 110),
    };
    Rational::from(10).pow(index.div_euclid(RUNGS_PER_DECADE) as i32 - 2) * digits
}

/// The coefficient of each variable's square that makes the objective convex on the equalities: one
/// short decimal, within 2.5% of the least that works, on the indefinite components of the Hessian, and
/// zero elsewhere. All are zero if no repair is needed.
pub(crate) fn repair(qp: &Qp, watch: &Watch) -> Result<Vec<Rational>, Stop> {
    let size = qp.variables();
    let mut offending = vec![false; size];
    for block in Components::new(&qp.objective.hessian).blocks() {
        if matches!(block.definiteness(watch)?, Definiteness::Indefinite(_)) {
            block.members.iter().for_each(|j| offending[*j] = true);
        }
    }
    let (mut concave, mut squares) = (Objective::zero(size), Objective::zero(size));
    concave.unit.clone_from(&qp.objective.unit);
    for j in (0..size).filter(|j| offending[*j]) {
        concave.hessian[j].clone_from(&qp.objective.hessian[j]);
        squares.hessian[j].push((j, 2.into()));
    }
    let mut shift = Rational::new();
    if offending.contains(&true) {
        // By Gershgorin's theorem no eigenvalue is beyond the largest absolute sum of a row.
        let sums =
            concave.hessian.iter().map(|row| row.iter().map(|(_, v)| v.clone().abs()).sum::<Integer>());
        let radius = sums.max().unwrap_or_default() * concave.unit.clone();
        let bits =
            i64::from(radius.numer().significant_bits()) - i64::from(radius.denom().significant_bits());
        let ample = ((bits as f64 * std::f64::consts::LOG10_2).ceil() as i64 + 1) * RUNGS_PER_DECADE;
        let everywhere = least_rung(&concave, &squares, ample, 4 * RUNGS_PER_DECADE, watch)?;

        // Equalities can only lower the shift. They come second because they make the matrices denser.
        let equalities = Equalities::new(qp, watch)?;
        let (objective, _) = equalities.substitute(&qp.objective, watch)?;
        if matches!(definiteness(&objective.hessian, watch)?, Definiteness::Indefinite(_)) {
            let (squares, _) = equalities.substitute(&squares, watch)?;
            shift = rung(least_rung(&objective, &squares, everywhere, 1, watch)?);
        }
    }
    Ok(offending.into_iter().map(|shifted| if shifted { shift.clone() } else { Rational::new() }).collect())
}

/// The least rung whose multiple of `squares` repairs the nonconvex `objective`, given one that does.
fn least_rung(
    objective: &Objective,
    squares: &Objective,
    mut enough: i64,
    mut stride: i64,
    watch: &Watch,
) -> Result<i64, Stop> {
    let repairs = |index: i64| {
        watch.check()?;
        let (numer, denom) = (rung(index) * &squares.unit / &objective.unit).into_numer_denom();
        let combine = |(own, added): (&SparseVec<Integer>, &SparseVec<Integer>)| {
            let own = own.iter().map(|(j, value)| (*j, Integer::from(value * &denom)));
            let mut row =
                own.chain(added.iter().map(|(j, value)| (*j, Integer::from(value * &numer)))).collect();
            merge_terms(&mut row);
            row
        };
        let matrix: Vec<_> = objective.hessian.iter().zip(&squares.hessian).map(combine).collect();
        Ok(!matches!(definiteness(&matrix, watch)?, Definiteness::Indefinite(_)))
    };
    while repairs(enough - stride)? {
        enough -= stride;
        stride *= 2;
    }
    let mut short = enough - stride;
    while enough - short > 1 {
        let middle = short + (enough - short) / 2;
        *(if repairs(middle)? { &mut enough } else { &mut short }) = middle;
    }
    Ok(enough)
}
