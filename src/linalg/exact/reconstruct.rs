//! From p-adic digits back to fractions.

use crate::watch::{Stop, Watch};
use rug::{Assign, Integer};

/// Finds `n / d = residue` modulo `modulus` with `|n| d` about `margin` bits shorter than the modulus, and
/// returns `d` and the bits of `n`. The residue is not negative and is below the modulus.
///
/// Such a fraction shows as a large quotient in Euclid's algorithm, whatever the balance between `n` and `d`.
/// Lehmer's method takes the small quotients in batches, from the leading words. The result is only a proposal.
pub(super) fn find_denominator(
    residue: Integer,
    modulus: &Integer,
    margin: u32,
    watch: &Watch,
) -> Result<Option<(Integer, u32)>, Stop> {
    let mut remainders = [modulus.clone(), residue];
    let mut cofactors = [Integer::new(), Integer::from(1)];
    let mut scratch = Integer::new();
    for round in 1usize.. {
        let [long, short] = [0, 1].map(|i| remainders[i].significant_bits());
        if long >= short + margin {
            let [_, denominator] = cofactors;
            return Ok(Some((denominator.abs(), short)));
        }
        if long < margin {
            break;
        }
        if round.is_multiple_of(64) {
            watch.check()?;
        }
        let [x, y] = [0, 1].map(|i| {
            scratch.assign(&remainders[i] >> long.saturating_sub(64));
            scratch.to_u64_wrapping()
        });
        if let Some([[a, b], [c, d]]) = leading_steps(x, y) {
            for [first, second] in [&mut remainders, &mut cofactors] {
                scratch.assign(&*first * a);
                scratch += &*second * b;
                *second *= d;
                *second += &*first * c;
                std::mem::swap(first, &mut scratch);
            }
        } else {
            let ([first, second], [previous, cofactor]) = (&mut remainders, &mut cofactors);
            scratch.assign(&*first / &*second);
            *first -= &scratch * &*second;
            *previous -= &scratch * &*cofactor;
            remainders.swap(0, 1);
            cofactors.swap(0, 1);
        }
    }
    Ok(None)
}

/// The product of the Euclidean steps that all numbers with leading words `x >= y` share (Jebelean's
/// condition), up to the first large quotient. `None` if there is no such step.
fn leading_steps(mut x: u64, mut y: u64) -> Option<[[i64; 2]; 2]> {
    // Magnitudes only, since the signs alternate.
    let (mut first, mut second, mut steps) = ([1, 0], [0, 1], 0);
    while y != 0 {
        let (quotient, remainder) = (x / y, x % y);
        if quotient >= 1 << 20 {
            break;
        }
        let next = [first[0] + quotient * second[0], first[1] + quotient * second[1]];
        if remainder < next[1] || y - remainder < next[1] + second[1] {
            break;
        }
        (x, y, first, second, steps) = (y, remainder, second, next, steps + 1);
    }
    let sign = if steps % 2 == 0 { 1 } else { -1 };
    let signed = |row: [u64; 2], sign: i64| [sign * row[0] as i64, -sign * row[1] as i64];
    (steps > 0).then(|| [signed(first, sign), signed(second, -sign)])
}

/// Evaluates strings of signed digits in one base, by Horner's rule on short runs and then by halves.
pub(super) struct Radix {
    base: i64,
    /// The base to the powers `RUN`, `2 RUN`, `4 RUN` and so on.
    powers: Vec<Integer>,
    parts: Vec<Integer>,
}

impl Radix {
    const RUN: usize = 32;

    pub fn new(base: i64) -> Self {
        Self { base, powers: Vec::new(), parts: Vec::new() }
    }

    /// Sets `value` to the sum of `digit(k) * base^k` over `k < len`.
    pub fn evaluate(&mut self, value: &mut Integer, len: usize, digit: impl Fn(usize) -> i64) {
        let mut count = len.div_ceil(Self::RUN).max(1);
        if self.parts.len() < count {
            self.parts.resize(count, Integer::new());
        }
        for (run, part) in self.parts[..count].iter_mut().enumerate() {
            part.assign(0);
            for k in (run * Self::RUN..len.min((run + 1) * Self::RUN)).rev() {
                *part *= self.base;
                *part += digit(k);
            }
        }
        let mut level = 0;
        while count > 1 {
            if level == self.powers.len() {
                self.powers.push(match self.powers.last() {
                    Some(power) => power.square_ref().into(),
                    None => rug::ops::Pow::pow(Integer::from(self.base), Self::RUN as u32),
                });
            }
            for pair in 0..count.div_ceil(2) {
                if let [low, high, ..] = &mut self.parts[2 * pair..count] {
                    *low += &*high * &self.powers[level];
                }
                self.parts.swap(pair, 2 * pair);
            }
            (count, level) = (count.div_ceil(2), level + 1);
        }
        std::mem::swap(value, &mut self.parts[0]);
    }
}
