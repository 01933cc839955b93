//! A box in the concave directions, and how it is split.

use rug::Rational;

use super::relaxation::Concave;
use crate::number::magnitude;
use crate::search::Bounded;

/// A split that is not whole falls on a grid of about so many bits of the range.
const SPLIT_BITS: i64 = 8;
/// It is at the point's own value if that has a denominator of so few bits.
const SHORT_BITS: u32 = 24;
/// Each part keeps at least the inverse of this as its share of the range, so that ranges shrink.
const LEAST_SHARE_DIVISOR: u32 = 16;

#[derive(Clone, Default)]
pub(super) struct Cell {
    pub ends: Vec<(Rational, Rational)>,
    /// Proved. None before the first solve.
    pub bound: Option<Rational>,
    /// By how much the secants fell short at the last point, of this cell or its parent.
    pub error: Rational,
}

impl Cell {
    /// The most by which the secants can fall short of the objective.
    pub fn largest_error(&self, concave: &[Concave]) -> Rational {
        let error = |(direction, (lower, upper)): (&Concave, &(Rational, Rational))| {
            Rational::from(upper - lower).square() * &direction.weight / 4u32
        };
        concave.iter().zip(&self.ends).map(error).sum()
    }

    /// By how much each secant falls short where the directions have these `values`.
    pub fn errors(&self, concave: &[Concave], values: &[Rational]) -> Vec<Rational> {
        let error = |((direction, (lower, upper)), t): ((&Concave, &(Rational, Rational)), &Rational)| {
            Rational::from(t - lower) * Rational::from(upper - t) * &direction.weight
        };
        concave.iter().zip(&self.ends).zip(values).map(error).collect()
    }

    /// Splits direction `k` near its `value`, which is strictly inside. The parts hold every point at which its secant falls
    /// short by less than `room`.
    pub fn split(
        self,
        (k, direction): (usize, &Concave),
        value: &Rational,
        room: Option<Rational>,
    ) -> [Self; 2] {
        let (lower, upper) = self.ends[k].clone();
        let width = Rational::from(&upper - &lower);
        let places = (SPLIT_BITS - magnitude(&width)) as i32;
        let margin = width.clone() / LEAST_SHARE_DIVISOR;
        let at = value.clone().max(margin.clone() + &lower).min(upper.clone() - margin);
        let (mut below, mut above) = if direction.is_integral {
            let at = at.floor();
            // The point stays at an end of its part, where the secant is exact.
            let at = if at == *value && Rational::from(value - &lower) < Rational::from(&upper - value) {
                at - 1u32
            } else {
                at
            };
            (at.clone(), at + 1u32)
        } else {
            let is_short = at == *value && at.denom().significant_bits() <= SHORT_BITS;
            let at = if is_short { at } else { (at << places).round() >> places };
            (at.clone(), at)
        };
        if let Some(reach) = room.and_then(|room| reach(&width, &(room / &direction.weight))) {
            let (mut near_lower, mut near_upper) = (reach.clone() + &lower, upper.clone() - reach);
            (near_lower, near_upper) = match direction.is_integral {
                true => (near_lower.floor(), near_upper.ceil()),
                false => ((near_lower << places).ceil() >> places, (near_upper << places).floor() >> places),
            };
            if near_lower < near_upper {
                (below, above) = (near_lower, near_upper);
            }
        }
        let mut parts = [self.clone(), self];
        (parts[0].ends[k].1, parts[1].ends[k].0) = (below, above);
        parts
    }
}

/// A distance `r` such that `s (width - s) >= product` from `s = r` to `s = width - r`, if floats find one.
fn reach(width: &Rational, product: &Rational) -> Option<Rational> {
    const SAFETY: f64 = 1.001;
    let share = (product / width.clone().square()).to_f64();
    let reach = Rational::from_f64(SAFETY * share / (0.5 + (0.25 - share).sqrt()))? * width;
    (Rational::from(width - &reach) * &reach >= *product).then_some(reach)
}

impl Bounded for Cell {
    type Bound = Option<Rational>;

    fn bound(&self) -> &Self::Bound {
        &self.bound
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_are_smaller_and_hold_every_value_within_the_room() {
        let (mut rng, mut narrowed) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..2000 {
            let (is_integral, lower, width) = (rng.bool(), rng.i32(-50..50), rng.i32(2..60));
            let denom = if is_integral { 1 } else { [3, 1 << 30][rng.usize(0..2)] };
            let at = |steps: i32| Rational::from((steps, denom));
            let concave =
                [Concave { weight: Rational::from((rng.i32(1..9), 7)), terms: Vec::new(), is_integral }];
            let cell = Cell { ends: vec![(at(lower), at(lower + width))], ..Cell::default() };
            let room =
                rng.bool().then(|| cell.largest_error(&concave) * Rational::from((rng.i32(1..30), 20)));
            let parts = cell.clone().split((0, &concave[0]), &at(lower + rng.i32(1..width)), room.clone());
            assert!(parts.iter().all(|part| part.largest_error(&concave) < cell.largest_error(&concave)));
            for value in (lower..=lower + width).map(at) {
                let is_held = parts.iter().any(|part| part.ends[0].0 <= value && value <= part.ends[0].1);
                let error = cell.errors(&concave, &[value]).remove(0);
                assert!(is_held || room.as_ref().is_some_and(|room| error >= *room));
                narrowed += usize::from(!is_held);
            }
        }
        assert!(narrowed > 1000);
    }
}
