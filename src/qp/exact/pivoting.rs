//! The float solver's method in exact arithmetic: a dual phase on shifted costs, then a primal phase.
//!
//! Degenerate programs can make it cycle, so after a budget of steps it hands over to the criss-cross
//! method, which is slower but finite.

use std::cmp::Ordering;

use rug::Rational;

use super::kkt::{Kkt, Point};
use super::{Outcome, criss_cross};
use crate::number::RatVec;
use crate::qp::Side;
use crate::watch::{Stop, Watch};

struct Walk<'a> {
    kkt: Kkt<'a>,
    values: Vec<Rational>,
    /// The multipliers for the shifted costs. The true ones are these plus `shifts`.
    multipliers: Vec<Rational>,
    shifts: Vec<Rational>,
    steps_left: usize,
}

/// How the repair of one constraint ends.
enum Repair {
    Done,
    Proved(Outcome),
    OutOfSteps,
}

/// Solves from `point`, the basic point of `kkt`.
pub(super) fn solve(kkt: Kkt, point: &Point, steps: usize, watch: &Watch) -> Result<Outcome, Stop> {
    let size = kkt.basis.len();
    let mut walk = Walk {
        kkt,
        values: rationals(&point.values, watch)?,
        multipliers: rationals(&point.multipliers, watch)?,
        shifts: vec![Rational::new(); size],
        steps_left: steps,
    };
    for k in 0..size {
        if !walk.kkt.allows_sign(k, walk.multipliers[k].cmp0()) {
            walk.shifts[k] = std::mem::take(&mut walk.multipliers[k]);
        }
    }
    for dual in [true, false] {
        while let Some((k, sense)) = if dual { walk.wrong_value() } else { walk.wrong_multiplier() } {
            match walk.repair(k, sense, dual, watch)? {
                Repair::Done => {}
                Repair::Proved(outcome) => return Ok(outcome),
                Repair::OutOfSteps => return criss_cross::solve(walk.kkt, watch),
            }
        }
        for (multiplier, shift) in walk.multipliers.iter_mut().zip(&mut walk.shifts) {
            *multiplier += std::mem::take(shift);
        }
    }
    // The basis is optimal now, so this only evaluates and checks it.
    criss_cross::solve(walk.kkt, watch)
}

fn rationals(vector: &RatVec, watch: &Watch) -> Result<Vec<Rational>, Stop> {
    (0..vector.numer.len()).map(|k| watch.check().map(|()| vector.get(k))).collect()
}

fn side_towards(sense: Ordering) -> Side {
    if sense.is_gt() { Side::Upper } else { Side::Lower }
}

impl Walk<'_> {
    /// The first value outside its bounds, and the way it must go.
    fn wrong_value(&self) -> Option<(usize, Ordering)> {
        self.kkt.ranges.iter().zip(&self.values).enumerate().find_map(|(k, (ranges, value))| {
            let below = ranges.lower.as_ref().is_some_and(|lower| value < lower);
            (!ranges.contains(value)).then_some((k, if below { Ordering::Greater } else { Ordering::Less }))
        })
    }

    /// The first multiplier of the wrong sign, inactive constraints before active ones, and the way
    /// it must go.
    fn wrong_multiplier(&self) -> Option<(usize, Ordering)> {
        let sign = |k: usize| self.multipliers[k].cmp0();
        let inactive = (0..self.values.len()).find(|&k| !self.kkt.is_active(k) && sign(k).is_ne());
        let wrong =
            inactive.or_else(|| (0..self.values.len()).find(|&k| !self.kkt.allows_sign(k, sign(k))))?;
        Some((wrong, sign(wrong).reverse()))
    }

    /// The least step along `rates` at which a guarded quantity reaches its end, and whose it is.
    fn blocker(&self, rates: &Point, sense: Ordering, dual: bool) -> Option<(Rational, usize)> {
        let step = |j: usize| {
            let vector = if dual { &rates.multipliers } else { &rates.values };
            let motion =
                if sense.is_gt() { vector.numer[j].cmp0() } else { vector.numer[j].cmp0().reverse() };
            let room = if motion.is_eq() {
                return None;
            } else if dual {
                (self.kkt.is_active(j) && !self.kkt.allows_sign(j, motion))
                    .then(|| self.multipliers[j].clone())?
            } else {
                let ranges = &self.kkt.ranges[j];
                Rational::from(
                    if motion.is_gt() { &ranges.upper } else { &ranges.lower }.as_ref()? - &self.values[j],
                )
            };
            Some(((room / &vector.numer[j]).abs(), j))
        };
        let (step, j) = (0..self.values.len()).filter_map(step).min()?;
        Some((step * &rates.values.denom, j))
    }

    /// Moves the value (dual phase) or the multiplier of `k` in `sense` until it is in order. Both
    /// rise and fall together, whichever is the input.
    fn repair(&mut self, k: usize, sense: Ordering, dual: bool, watch: &Watch) -> Result<Repair, Stop> {
        let ranges = &self.kkt.ranges[k];
        let goal = if sense.is_gt() { &ranges.lower } else { &ranges.upper };
        let goal = goal.clone().filter(|_| dual).unwrap_or_default();
        let settled = if dual { side_towards(sense.reverse()) } else { Side::Inactive };
        loop {
            let gap = Rational::from(&goal - if dual { &self.values[k] } else { &self.multipliers[k] }).abs();
            let wrong_output = self.kkt.is_active(k) != dual;
            if gap.is_zero() && !wrong_output {
                return Ok(Repair::Done);
            }
            if self.steps_left == 0 {
                return Ok(Repair::OutOfSteps);
            }
            self.steps_left -= 1;
            let rates = self.kkt.rates(k, watch)?;
            let speed = if dual { rates.values.get(k) } else { rates.multipliers.get(k) };
            let full = (!speed.is_zero()).then(|| gap / speed);
            let blocker = self.blocker(&rates, sense, dual);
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
                    let point = RatVec::from_rationals(&self.values[..self.kkt.qp.variables()]);
                    return Ok(Repair::Proved(Outcome::Unbounded { point, ray: self.kkt.ray(rates, sense) }));
                }
            };

            let step = step * sense as i32 / &rates.values.denom;
            for (state, rates) in
                [(&mut self.values, &rates.values), (&mut self.multipliers, &rates.multipliers)]
            {
                for (entry, rate) in state.iter_mut().zip(&rates.numer).filter(|(_, rate)| !rate.is_zero()) {
                    watch.check()?;
                    *entry += Rational::from(&step * rate);
                }
            }
            let mut changes = Vec::new();
            if wrong_output {
                changes.push((k, settled));
            }
            if let Some(j) = blocker {
                let motion = if rates.values.numer[j].is_positive() { sense } else { sense.reverse() };
                changes.push((j, if dual { Side::Inactive } else { side_towards(motion) }));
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
