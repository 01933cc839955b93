//! From an optimum of a slightly changed program to a basis that is optimal for such a program.
//!
//! The constraints of the face that depend on the others give up their multipliers, and then the variables that
//! the face leaves open go to a bound. Each takes one step, along which the point stays optimal, and one pivot
//! at most. No range is ever missed by more than at the start.

use rug::Rational;

use super::central_path::NearOptimum;
use super::kkt::Kkt;
use super::pivoting::{Walk, side_reached};
use crate::number::Interval;
use crate::qp::{Qp, Side};
use crate::watch::{Stop, Watch};

pub(super) fn basis_at<'a>(
    qp: &'a Qp,
    ranges: &'a [Interval],
    NearOptimum { mut point, multipliers, face }: NearOptimum,
    watch: &Watch,
) -> Result<Kkt<'a>, Stop> {
    let mut kkt = Kkt::new(qp, ranges, &face, None, watch)?;
    let activities = qp.rows.iter().map(|row| watch.check().map(|()| point.dot_numer(row)));
    let mut activities = activities.collect::<Result<_, _>>()?;
    point.numer.append(&mut activities);
    // These variables are active only to make the basis regular, and are not at their bounds yet.
    let mut open: Vec<usize> =
        (0..face.len()).filter(|&k| face[k] == Side::Inactive && kkt.is_active(k)).collect();
    let mut walk = Walk { kkt: &mut kkt, values: point, multipliers };
    for (k, &side) in face.iter().enumerate() {
        if !walk.kkt.is_active(k) && !walk.multipliers.numer[k].is_zero() {
            release_multiplier(&mut walk, (k, side), &open, watch)?;
            open.retain(|&j| walk.kkt.is_active(j));
        }
    }
    open.into_iter().try_for_each(|j| settle_variable(&mut walk, j, watch))?;
    Ok(kkt)
}

/// Takes the multiplier of the inactive constraint `k` to zero, or makes `k` active at `side`.
fn release_multiplier(
    walk: &mut Walk,
    (k, side): (usize, Side),
    open: &[usize],
    watch: &Watch,
) -> Result<(), Stop> {
    let rates = walk.kkt.rates(k, watch)?;
    if !rates.values.numer[k].is_zero() {
        return walk.kkt.pivot(&[(k, side)], watch);
    }
    // The normal of `k` is a combination of the active ones, so only multipliers move.
    let (sense, full) = (walk.multipliers.numer[k].cmp0().reverse(), walk.multipliers.get(k).abs());
    let disturbed = open.iter().find(|&&j| !rates.multipliers.numer[j].is_zero());
    let blocker = disturbed.map(|&j| (Rational::new(), j)).or(walk.blocker(&rates, sense, true, watch)?);
    let blocker = blocker.filter(|(step, _)| *step < full);
    let step = blocker.as_ref().map_or(full, |(step, _)| step.clone());
    walk.advance(&rates, step * sense as i32, watch)?;
    blocker.map_or(Ok(()), |(_, j)| walk.kkt.pivot(&[(k, side), (j, Side::Inactive)], watch))
}

/// Takes the active variable `j` to where the basis has it, or makes it inactive.
fn settle_variable(walk: &mut Walk, j: usize, watch: &Watch) -> Result<(), Stop> {
    let rates = walk.kkt.rates(j, watch)?;
    if !rates.multipliers.numer[j].is_zero() {
        return walk.kkt.pivot(&[(j, Side::Inactive)], watch);
    }
    // The objective is flat along the rates, so only values move.
    let distance = walk.kkt.bound(j).cloned().unwrap_or_default() - walk.values.get(j);
    let (sense, full) = (distance.cmp0(), distance.abs());
    let blocker = walk.blocker(&rates, sense, false, watch)?.filter(|(step, _)| *step < full);
    let step = blocker.as_ref().map_or(full, |(step, _)| step.clone());
    walk.advance(&rates, step * sense as i32, watch)?;
    blocker.map_or(Ok(()), |(_, k)| {
        walk.kkt.pivot(&[(j, Side::Inactive), (k, side_reached(&rates, sense, k))], watch)
    })
}
