//! Seeded random programs for tests: degenerate, singular, infeasible and unbounded ones among them.

use fastrand::Rng;
use rug::Rational;

use super::{Basis, Objective, Qp, Side};
use crate::number::Interval;

/// A convex program with up to `size` variables and rows, many of them tight at one point. Some
/// numbers are multiplied or divided by up to `2^spread`.
pub(crate) fn random_qp(rng: &mut Rng, size: usize, spread: u32) -> Qp {
    let n = rng.usize(0..=size);
    let number = |rng: &mut Rng| {
        let value = Rational::from((rng.i32(-3..=3), [1, 1, 1, 3][rng.usize(0..4)]));
        if rng.u8(0..5) == 0 { value << rng.i32(-(spread as i32)..=spread as i32) } else { value }
    };
    let vector = |rng: &mut Rng| -> Vec<Rational> {
        (0..n).map(|_| if rng.usize(0..n) < 4 { number(rng) } else { Rational::new() }).collect()
    };
    let mut products = Vec::new();
    for _ in 0..rng.usize(0..=n + 1) {
        let form = vector(rng);
        products.extend((0..n * n).map(|at| (at / n, at % n, Rational::from(&form[at / n] * &form[at % n]))));
    }
    let products = products.iter().map(|(i, j, value)| (*i, *j, value));
    let mut qp = Qp::new(Objective::new(products, &vector(rng), number(rng)));

    let centre = vector(rng);
    let ranges = |rng: &mut Rng, value: Rational| {
        let value = if rng.usize(0..2 * size) == 0 { value + number(rng) } else { value };
        let room = |rng: &mut Rng| if rng.bool() { Rational::new() } else { number(rng).abs() };
        let (lower, upper) = (&value - room(rng), &value + room(rng));
        Interval { lower: rng.bool().then_some(lower), upper: rng.bool().then_some(upper) }
    };
    qp.ranges = centre.iter().map(|value| ranges(rng, value.clone())).collect();
    for _ in 0..rng.usize(0..=size) {
        let row = vector(rng);
        let sides = ranges(rng, row.iter().zip(&centre).map(|(a, x)| Rational::from(a * x)).sum());
        qp.push_rational_row(&row.into_iter().enumerate().collect::<Vec<_>>(), &sides);
    }
    qp
}

pub(crate) fn random_basis(rng: &mut Rng, qp: &Qp) -> Basis {
    qp.ranges
        .iter()
        .map(|_| [Side::Inactive, Side::Lower, Side::Upper, Side::Held][rng.usize(0..4)])
        .collect()
}
