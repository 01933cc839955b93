//! The least uniform shift of the diagonal that makes an objective convex.

use rug::ops::Pow;
use rug::{Integer, Rational};

use super::substitution::Equalities;
use super::{EqualityProduct, MOST_DENSE_VARIABLES, linear_budget};
use crate::linalg::{Components, Definiteness, curvature, definiteness, least_direction};
use crate::number::{SparseVec, magnitude, merge_terms};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// Shifts are taken from the decimals 100, 102, ..., 198, 200, 205, ..., 495, 500, 510, ..., 990 times a
/// power of ten, each at most 2.5% above the one before.
const RUNGS_PER_DECADE: i64 = 160;

/// A shift below the largest entry of the Hessian divided by two to this power is at the level of rounding.
const ROUNDING_BITS: u32 = 30;

fn rung(index: i64) -> Rational {
    let digits = match index.rem_euclid(RUNGS_PER_DECADE) {
        step @ ..50 => 100 + 2 * step,
        step @ ..110 => 200 + 5 * (step - 50),
        step => 500 + 10 * (step - 110),
    };
    Rational::from(10).pow(index.div_euclid(RUNGS_PER_DECADE) as i32 - 2) * digits
}

/// What makes an objective convex.
pub(crate) struct Repair {
    /// The coefficient of each variable's square.
    pub shift: Vec<Rational>,
    /// The equalities that the shifted objective needs to be convex, if any.
    equalities: Option<Equalities>,
}

impl Repair {
    /// Makes the shifted `objective` convex everywhere, and returns what that added to it.
    pub fn extend(&self, objective: &mut Objective, watch: &Watch) -> Result<Vec<EqualityProduct>, Stop> {
        let Some(equalities) = &self.equalities else { return Ok(Vec::new()) };
        let (substituted, factors) = equalities.substitute(objective, usize::MAX, watch)?.expect(UNLIMITED);
        *objective = substituted;
        equalities.products(factors, watch)
    }
}

const UNLIMITED: &str = "there is no budget to run out of";

/// For an objective that is not convex on the equalities, one short decimal on the indefinite components of the
/// Hessian, and zero elsewhere. It is within 2.5% of the least that makes the objective convex on the equalities,
/// or everywhere if it is at the level of rounding. Equalities that would fill a large Hessian in do not count.
pub(crate) fn repair(qp: &Qp, watch: &Watch) -> Result<Repair, Stop> {
    let (size, offending) = (qp.variables(), offending(&qp.objective.hessian, watch)?);
    let (mut concave, mut squares) = (Objective::zero(size), Objective::zero(size));
    concave.unit.clone_from(&qp.objective.unit);
    for j in (0..size).filter(|j| offending[*j]) {
        watch.check_at(j)?;
        concave.hessian[j].clone_from(&qp.objective.hessian[j]);
        squares.hessian[j].push((j, 2.into()));
    }
    let repair = |index: i64, equalities| {
        let value = rung(index);
        let shift = offending.iter().map(|shifted| if *shifted { value.clone() } else { Rational::new() });
        Repair { shift: shift.collect(), equalities }
    };

    // No eigenvalue is beyond the largest entry times the size.
    let largest = concave.hessian.iter().flatten().map(|(_, v)| v).max_by(|a, b| a.cmp_abs(b));
    let largest = largest.expect("an indefinite matrix has an entry").clone().abs() * concave.unit.clone();
    let bits = magnitude(&(largest.clone() * size));
    let ample = ((bits as f64 * std::f64::consts::LOG10_2).ceil() as i64 + 1) * RUNGS_PER_DECADE;
    let everywhere = least_rung(&concave, &squares, ample, watch)?;
    if rung(everywhere) < largest >> ROUNDING_BITS {
        return Ok(repair(everywhere, None));
    }

    // Equalities can only lower the shift. They come second because they make the matrices denser.
    let budget = if size <= MOST_DENSE_VARIABLES { usize::MAX } else { linear_budget(qp) };
    let equalities = Equalities::new(qp, budget, watch)?;
    if !equalities.is_empty()
        && let Some((objective, _)) = equalities.substitute(&qp.objective, budget, watch)?
        && let Some((squares, _)) = equalities.substitute(&squares, budget, watch)?
        && matches!(definiteness(&objective.hessian, watch)?, Definiteness::Indefinite(_))
    {
        let least = least_rung(&objective, &squares, everywhere, watch)?;
        return Ok(repair(least, (least < everywhere).then_some(equalities)));
    }
    Ok(repair(everywhere, None))
}

/// For each index of an indefinite matrix, whether its component is indefinite.
fn offending(hessian: &[SparseVec<Integer>], watch: &Watch) -> Result<Vec<bool>, Stop> {
    let components = Components::new(hessian);
    let mut blocks: Vec<_> = components.blocks().collect();
    blocks.sort_by_key(|block| block.len());
    let (mut offending, mut has_found) = (vec![false; hessian.len()], false);
    for (step, block) in blocks.iter().enumerate() {
        watch.check_at(step)?;
        // If no other is indefinite, the largest needs no test.
        let is_only_suspect = !has_found && step + 1 == blocks.len();
        if is_only_suspect || matches!(block.definiteness(watch)?, Definiteness::Indefinite(_)) {
            block.members.iter().for_each(|j| offending[*j] = true);
            has_found = true;
        }
    }
    Ok(offending)
}

/// The least rung whose multiple of `squares` repairs the nonconvex `objective`, given one that does.
fn least_rung(objective: &Objective, squares: &Objective, enough: i64, watch: &Watch) -> Result<i64, Stop> {
    let multiple = |index: i64| rung(index) * &squares.unit / &objective.unit;
    let repairs = |index: i64| {
        watch.check()?;
        let (numer, denom) = multiple(index).into_numer_denom();
        let combine = |(i, (own, added)): (usize, (&SparseVec<Integer>, &SparseVec<Integer>))| {
            watch.check_at(i)?;
            let own = own.iter().map(|(j, value)| (*j, Integer::from(value * &denom)));
            let mut row =
                own.chain(added.iter().map(|(j, value)| (*j, Integer::from(value * &numer)))).collect();
            merge_terms(&mut row);
            Ok(row)
        };
        let matrix: Vec<_> = objective
            .hessian
            .iter()
            .zip(&squares.hessian)
            .enumerate()
            .map(combine)
            .collect::<Result<_, Stop>>()?;
        Ok(!matches!(definiteness(&matrix, watch)?, Definiteness::Indefinite(_)))
    };
    let proposal = least_direction(&objective.hessian, &squares.hessian, &[], watch)?;
    let curvatures = proposal.map(|x| [objective, squares].map(|form| curvature(&form.hessian, &x)));
    let Some([own, added]) = curvatures.filter(|[own, _]| own.is_negative()) else {
        return least_below(enough, repairs);
    };

    // A rung that leaves the proposal's curvature negative needs no test, and the next one usually repairs.
    let mut short = least_below(enough, |index| Ok(multiple(index) * &added + &own >= 0))? - 1;
    let mut stride = 1;
    while short + stride < enough && !repairs(short + stride)? {
        short += stride;
        stride *= 2;
    }
    bisect(short, enough.min(short + stride), repairs)
}

/// The least index that is `good`, given one that is. So are all above it.
fn least_below(mut enough: i64, good: impl Fn(i64) -> Result<bool, Stop>) -> Result<i64, Stop> {
    let mut stride = RUNGS_PER_DECADE;
    while good(enough - stride)? {
        enough -= stride;
        stride *= 2;
    }
    bisect(enough - stride, enough, good)
}

fn bisect(mut short: i64, mut enough: i64, good: impl Fn(i64) -> Result<bool, Stop>) -> Result<i64, Stop> {
    while enough - short > 1 {
        let middle = short + (enough - short) / 2;
        *(if good(middle)? { &mut enough } else { &mut short }) = middle;
    }
    Ok(enough)
}
