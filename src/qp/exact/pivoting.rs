//! The float solver's method in exact arithmetic: a dual phase on shifted costs, then a primal phase.
//!
//! It can cycle, or take exponentially many steps, so it has a budget.

use std::cmp::Ordering;

use rug::{Integer, Rational};

use super::Outcome;
use super::kkt::{Kkt, Point};
use crate::linalg::rational::row_bits;
use crate::number::RatVec;
use crate::qp::{Qp, Side};
use crate::watch::{Stop, Watch};

/// A step counts once more for every so many bits of its denominator, times the entries in a typical row. Long
/// numbers make pivots dear, and full rows make path following dear.
const BITS_PER_STEP: usize = 128;

/// A basis, and a stationary point that need not be its basic one.
pub(super) struct Walk<'k, 'a> {
    pub kkt: &'k mut Kkt<'a>,
    pub values: RatVec,
    /// They may be those for shifted costs.
    pub multipliers: RatVec,
}

/// How the repair of one constraint ends.
enum Repair {
    Done,
    Proved(Outcome),
    OutOfSteps,
}

/// Solves from `point`, the basic point of `kkt`, unless that costs more than `steps` short steps.
pub(super) fn solve(
    kkt: &mut Kkt,
    point: Point,
    mut steps: usize,
    watch: &Watch,
) -> Result<Option<Outcome>, Stop> {
    let mut walk = Walk { kkt, values: point.values, multipliers: point.multipliers };
    let shift = |(k, multiplier): (usize, &mut Integer)| {
        if walk.kkt.allows_sign(k, multiplier.cmp0()) { Integer::new() } else { std::mem::take(multiplier) }
    };
    let numer = walk.multipliers.numer.iter_mut().enumerate().map(shift).collect();
    let shifts = RatVec { numer, denom: walk.multipliers.denom.clone() };
    for dual in [true, false] {
        while let Some((k, sense)) = if dual { walk.wrong_value() } else { walk.wrong_multiplier() } {
            match walk.repair(k, sense, dual, &mut steps, watch)? {
                Repair::Done => {}
                Repair::Proved(outcome) => return Ok(Some(outcome)),
                Repair::OutOfSteps => return Ok(None),
            }
        }
        if dual {
            add_multiple(&mut walk.multipliers, Rational::ONE, &shifts, watch)?;
        }
    }
    let point = walk.kkt.basic_point(watch)?;
    Ok((walk.kkt.violations(&point) == 0).then(|| Outcome::Optimal(walk.kkt.optimum(point))))
}

/// Adds `factor * other`. One denominator needs a few long gcds, where fractions would need some for each entry.
fn add_multiple(vector: &mut RatVec, factor: &Rational, other: &RatVec, watch: &Watch) -> Result<(), Stop> {
    if factor.is_zero() || other.numer.iter().all(Integer::is_zero) {
        return Ok(());
    }
    let (weight, scale) = (factor.clone() * &vector.denom / &other.denom).into_numer_denom();
    vector.denom *= &scale;
    let mut content = vector.denom.clone();
    for (entry, rate) in vector.numer.iter_mut().zip(&other.numer) {
        if !entry.is_zero() || !rate.is_zero() {
            watch.check()?;
            *entry *= &scale;
            *entry += &weight * rate;
            content.gcd_mut(entry);
        }
    }
    for entry in vector.numer.iter_mut().chain([&mut vector.denom]).filter(|entry| !entry.is_zero()) {
        watch.check()?;
        entry.div_exact_mut(&content);
    }
    Ok(())
}

/// The entries of the matrices for each constraint.
pub(super) fn typical_entries(qp: &Qp) -> usize {
    qp.nonzeros() / qp.ranges.len().max(1)
}

fn side_towards(sense: Ordering) -> Side {
    if sense.is_gt() { Side::Upper } else { Side::Lower }
}

/// The side that constraint `j` runs into along `rates`, reversed if `sense` is `Less`.
pub(super) fn side_reached(rates: &Point, sense: Ordering, j: usize) -> Side {
    side_towards(if rates.values.numer[j].is_positive() { sense } else { sense.reverse() })
}

impl Walk<'_, '_> {
    /// From the value of `k` to `bound`, times the denominators of both.
    fn room(&self, k: usize, bound: &Rational) -> Integer {
        Integer::from(bound.numer() * &self.values.denom) - bound.denom() * &self.values.numer[k]
    }

    /// The value that is about the farthest outside its bounds, and the way it must go.
    fn wrong_value(&self) -> Option<(usize, Ordering)> {
        let miss = |k: usize, sense: Ordering| {
            let bound = self.kkt.ranges[k].end(sense.is_lt())?;
            let room = Some(self.room(k, bound)).filter(|room| room.cmp0() == sense)?;
            let bits = i64::from(room.significant_bits()) - i64::from(bound.denom().significant_bits());
            Some((bits - self.normal_bits(k), k, sense))
        };
        let misses = (0..self.kkt.basis.len())
            .filter_map(|k| miss(k, Ordering::Greater).or_else(|| miss(k, Ordering::Less)));
        misses.max().map(|(_, k, sense)| (k, sense))
    }

    fn normal_bits(&self, k: usize) -> i64 {
        let row = k.checked_sub(self.kkt.qp.variables()).map(|row| &self.kkt.qp.rows[row]);
        row.map_or(1, |row| row_bits(row).into())
    }

    /// A multiplier of the wrong sign, and the way it must go: that of an inactive constraint, or about the largest.
    fn wrong_multiplier(&self) -> Option<(usize, Ordering)> {
        let (multipliers, size) = (&self.multipliers.numer, self.kkt.basis.len());
        let inactive = (0..size).find(|&k| !self.kkt.is_active(k) && !multipliers[k].is_zero());
        let wrong = (0..size).filter(|&k| !self.kkt.allows_sign(k, multipliers[k].cmp0()));
        let bits = |k: &usize| i64::from(multipliers[*k].significant_bits()) + self.normal_bits(*k);
        inactive.or_else(|| wrong.max_by_key(bits)).map(|k| (k, multipliers[k].cmp0().reverse()))
    }

    /// The least step along `rates` at which a guarded quantity reaches its end, and whose it is. A value
    /// that is beyond its end already may go no farther.
    pub fn blocker(
        &self,
        rates: &Point,
        sense: Ordering,
        dual: bool,
        watch: &Watch,
    ) -> Result<Option<(Rational, usize)>, Stop> {
        let (state, rates) =
            if dual { (&self.multipliers, &rates.multipliers) } else { (&self.values, &rates.values) };
        let mut least: Option<(Integer, Integer, usize)> = None;
        for (j, rate) in rates.numer.iter().enumerate().filter(|(_, rate)| !rate.is_zero()) {
            watch.check()?;
            let motion = if sense.is_gt() { rate.cmp0() } else { rate.cmp0().reverse() };
            let (room, speed) = if dual {
                if !self.kkt.is_active(j) || self.kkt.allows_sign(j, motion) {
                    continue;
                }
                (state.numer[j].clone().abs(), rate.clone().abs())
            } else {
                let Some(bound) = self.kkt.ranges[j].end(motion.is_gt()) else { continue };
                (
                    (self.room(j, bound) * motion as i32).max(Integer::new()),
                    rate.clone().abs() * bound.denom(),
                )
            };
            if least.as_ref().is_none_or(|(a, b, _)| Integer::from(&room * b) < Integer::from(a * &speed)) {
                least = Some((room, speed, j));
            }
        }
        Ok(least.map(|(room, speed, j)| (Rational::from((room * &rates.denom, speed * &state.denom)), j)))
    }

    fn cost(&self, rates: &Point) -> usize {
        1 + rates.values.denom.significant_bits() as usize
            / (BITS_PER_STEP * (1 + typical_entries(self.kkt.qp)))
    }

    /// Moves the point by `step` times `rates`.
    pub fn advance(&mut self, rates: &Point, step: Rational, watch: &Watch) -> Result<(), Stop> {
        add_multiple(&mut self.values, &step, &rates.values, watch)?;
        add_multiple(&mut self.multipliers, &step, &rates.multipliers, watch)
    }

    /// Moves the value (dual phase) or the multiplier of `k` in `sense` until it is in order. Both
    /// rise and fall together, whichever is the input.
    fn repair(
        &mut self,
        k: usize,
        sense: Ordering,
        dual: bool,
        steps_left: &mut usize,
        watch: &Watch,
    ) -> Result<Repair, Stop> {
        let ranges = &self.kkt.ranges[k];
        let goal = if sense.is_gt() { &ranges.lower } else { &ranges.upper };
        let goal = goal.clone().filter(|_| dual).unwrap_or_default();
        let settled = if dual { side_towards(sense.reverse()) } else { Side::Inactive };
        loop {
            let gap = (if dual { &self.values } else { &self.multipliers }.get(k) - &goal).abs();
            let wrong_output = self.kkt.is_active(k) != dual;
            if gap.is_zero() && !wrong_output {
                return Ok(Repair::Done);
            }
            if *steps_left == 0 {
                return Ok(Repair::OutOfSteps);
            }
            let rates = self.kkt.rates(k, watch)?;
            *steps_left = steps_left.saturating_sub(self.cost(&rates));
            let speed = if dual { rates.values.get(k) } else { rates.multipliers.get(k) };
            let full = (!speed.is_zero()).then(|| gap / speed);
            let blocker = self.blocker(&rates, sense, dual, watch)?;
            let (step, blocker) = match (full, blocker) {
                (Some(full), Some((step, j))) if step < full => (step, Some(j)),
                (Some(full), _) => (full, None),
                (None, Some((step, j))) => (step, Some(j)),
                (None, None) if dual => {
                    let farkas = self.kkt.farkas_from(rates, k);
                    return Ok(farkas
                        .map_or(Repair::OutOfSteps, |farkas| Repair::Proved(Outcome::Infeasible(farkas))));
                }
                (None, None) => {
                    let mut point = self.values.clone();
                    point.numer.truncate(self.kkt.qp.variables());
                    return Ok(Repair::Proved(Outcome::Unbounded { point, ray: self.kkt.ray(rates, sense) }));
                }
            };

            self.advance(&rates, step * sense as i32, watch)?;
            let mut changes = Vec::new();
            if wrong_output {
                changes.push((k, settled));
            }
            if let Some(j) = blocker {
                changes.push((j, if dual { Side::Inactive } else { side_reached(&rates, sense, j) }));
            }
            if !changes.is_empty() {
                self.kkt.pivot(&changes, watch)?;
            }
            if blocker == Some(k) {
                return Ok(Repair::Done);
            }
        }
    }
}
