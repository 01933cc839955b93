//! The least-index criss-cross method, which ends from any basis of any convex program (Klafszky and
//! Terlaky's rule for linear complementarity problems with a semidefinite matrix).
//!
//! Held variables come first in the order and are never held again, and an equality never leaves the
//! basis, so after finitely many steps the rule is the plain one on a fixed problem.

use std::cmp::Ordering;

use super::Outcome;
use super::kkt::Kkt;
use crate::qp::{Objective, Qp, Side};
use crate::watch::{Stop, Watch};

pub(super) fn solve(mut kkt: Kkt, watch: &Watch) -> Result<Outcome, Stop> {
    let (ranges, size) = (kkt.ranges, kkt.basis.len());
    loop {
        let point = kkt.basic_point(watch)?;
        let rank = |k: &usize| (kkt.basis[*k] != Side::Held, *k);
        let wrong =
            (0..size).filter_map(|k| Some((k, kkt.violation(&point, k)?))).min_by_key(|(k, _)| rank(k));
        let Some((k, sense)) = wrong else { return Ok(Outcome::Optimal(kkt.optimum(point))) };

        let rates = kkt.rates(k, watch)?;
        let along = |rate: &rug::Integer| if sense.is_gt() { rate.cmp0() } else { rate.cmp0().reverse() };
        let limit_side = |j: usize, motion: Ordering| match motion {
            Ordering::Greater => ranges[j].upper.as_ref().map(|_| Side::Upper),
            Ordering::Less => ranges[j].lower.as_ref().map(|_| Side::Lower),
            Ordering::Equal => None,
        };
        let mut changes = Vec::new();
        if kkt.is_active(k) {
            changes.push((k, Side::Inactive));
            if rates.multipliers.numer[k].is_zero() {
                match (0..size).find_map(|j| Some((j, limit_side(j, along(&rates.values.numer[j]))?))) {
                    Some(change) => changes.push(change),
                    None => return unbounded_if_feasible(&kkt, kkt.ray(rates, sense), watch),
                }
            }
        } else {
            changes.push((k, if sense.is_gt() { Side::Lower } else { Side::Upper }));
            if rates.values.numer[k].is_zero() {
                let blocks = |j: &usize| {
                    kkt.is_active(*j) && !kkt.allows_sign(*j, along(&rates.multipliers.numer[*j]))
                };
                match (0..size).filter(blocks).min_by_key(|j| (kkt.basis[*j] != Side::Held, *j)) {
                    Some(j) => changes.push((j, Side::Inactive)),
                    None => {
                        let farkas =
                            kkt.farkas_from(rates, k).expect("an unblocked violation is a Farkas proof");
                        return Ok(Outcome::Infeasible(farkas));
                    }
                }
            }
        }
        kkt.pivot(&changes, watch)?;
    }
}

/// The program with no objective has no ray, so this calls `solve` one level deep at most.
fn unbounded_if_feasible(kkt: &Kkt, ray: Vec<rug::Integer>, watch: &Watch) -> Result<Outcome, Stop> {
    let feasibility =
        Qp { objective: Objective::zero(ray.len()), rows: kkt.qp.rows.clone(), ranges: kkt.ranges.to_vec() };
    Ok(match solve(Kkt::new(&feasibility, kkt.ranges, &kkt.basis, None, watch)?, watch)? {
        Outcome::Optimal(optimum) => Outcome::Unbounded { point: optimum.point, ray },
        infeasible => infeasible,
    })
}
