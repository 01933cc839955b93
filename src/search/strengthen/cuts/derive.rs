//! Derives a mixed-integer rounding cut in exact arithmetic, from any weights of the rows.
//!
//! Each row's value less its terms is zero. Measure each constraint from one of its ends, by a slack `s_k >= 0`. A
//! weighted sum of those identities is then `sum of a_k s_k <= b`. With `f` the fractional part of `b`, every
//! mixed-integer point has `sum of g_k s_k <= floor(b) (1 - f)`, where `g_k = min(a_k, 0)`. If `s_k` is an integer, with
//! `a_k = floor(a_k) + f_k`, then `g_k = floor(a_k) (1 - f) + max(f_k - f, 0)` will do (Nemhauser and Wolsey).

use std::collections::BTreeMap;

use rug::{Integer, Rational};

use super::proof::Derivation;
use crate::number::{Interval, SparseVec, float_to_rational, magnitude, remove_content};
use crate::qp::float::Scaled;
use crate::qp::{MODEST_BITS, Miqp};

/// The bits that the largest coefficient of a cut keeps.
const PRECISION: i64 = 20;
/// Its side is lowered by about two to the minus this power of that coefficient. A point that just touches a rounded cut
/// would leave floats in doubt.
const MARGIN_BITS: i64 = 18;

/// What floats propose. Any such choice gives a valid cut.
#[derive(Clone)]
pub(super) struct Recipe {
    /// Scaled rows, by constraint, with their weights.
    pub weights: Vec<(usize, f64)>,
    /// The constraints to measure from their upper ends, in order. The others take their lower ends if they have them.
    pub from_upper: Vec<usize>,
}

/// The row and its sides. `bounds` are those of the variables, and may include implied ones. A proof needs the `derivation`.
pub(super) fn derive(
    problem: &Miqp,
    bounds: &[Interval],
    data: &Scaled,
    recipe: &Recipe,
    mut derivation: Option<&mut Derivation>,
) -> Option<(SparseVec<Integer>, Interval)> {
    let (qp, n) = (&problem.qp, bounds.len());
    let exact = |&(k, weight): &(usize, f64)| Some((k, float_to_rational(weight, -data.exponent[k])?));
    let weights: Vec<(usize, Rational)> = recipe.weights.iter().map(exact).collect::<Option<_>>()?;
    // All of the following are multiplied by two to this power, which makes them whole.
    let bits =
        weights.iter().map(|(_, weight)| weight.denom().significant_bits()).max()?.max(f64::MANTISSA_DIGITS);
    let mut sum: BTreeMap<usize, Integer> = BTreeMap::new();
    for (k, weight) in weights {
        let weight = (weight << bits).into_numer_denom().0;
        qp.rows[k - n].iter().for_each(|(j, a)| *sum.entry(*j).or_default() += a * &weight);
        *sum.entry(k).or_default() -= weight;
    }

    let (mut slacks, mut side) = (Vec::new(), Rational::new());
    for (k, weight) in sum.into_iter().filter(|(_, weight)| !weight.is_zero()) {
        let range = bounds.get(k).unwrap_or(&qp.ranges[k]);
        let is_upper =
            range.lower.is_none() || (range.upper.is_some() && recipe.from_upper.binary_search(&k).is_ok());
        let end = range.end(is_upper)?;
        side -= Rational::from(end * &weight);
        if range.fixed().is_none() {
            slacks.push((k, end, is_upper, if is_upper { -weight } else { weight }));
        } else if let Some(derivation) = derivation.as_mut().filter(|_| k >= n) {
            derivation.of_rows.push((k, [Integer::new(), -weight]));
        }
    }
    let split = |value: Integer| (Integer::from(&value >> bits), value.keep_bits(bits));
    let (floor, fraction) = split(side.ceil().into_numer_denom().0);
    let rest = (Integer::from(1) << bits) - &fraction;

    if let Some(derivation) = &mut derivation {
        (derivation.at, derivation.of_direction) = (floor.clone(), [rest.clone(), -fraction.clone()]);
    }

    let (mut terms, mut side): (BTreeMap<usize, Integer>, _) =
        (BTreeMap::new(), Rational::from(floor * &rest));
    for (k, end, is_upper, weight) in slacks {
        let (rate, rounded) = if end.is_integer() && problem.is_integral(k) {
            let (floor, own) = split(weight.clone());
            let excess = (own - &fraction).max(Integer::new());
            (Integer::from(&floor * &rest) + &excess, floor + u8::from(excess.is_positive()))
        } else {
            (weight.clone().min(Integer::new()), Integer::new())
        };
        let [rate, rounded, weight] =
            [rate, rounded, weight].map(|value| if is_upper { -value } else { value });
        if let Some(Derivation { direction, at, of_rows, .. }) = &mut derivation {
            of_rows.extend(
                (k >= n)
                    .then(|| (k, [rate.clone() - &rest * &rounded, &rate - weight + &fraction * &rounded])),
            );
            if !rounded.is_zero() {
                direction.extend(qp.normal(k).into_iter().map(|(j, a)| (j, a * &rounded)));
                *at += end.numer() * &rounded;
            }
        }
        if !rate.is_zero() {
            side += Rational::from(end * &rate);
            qp.normal(k).into_iter().for_each(|(j, a)| *terms.entry(j).or_default() += a * &rate);
        }
    }
    let (row, sides, divisor) = shortened(terms.into_iter().collect(), side, problem, bounds, data)?;
    derivation.into_iter().for_each(|derivation| derivation.divisor.clone_from(&divisor));
    Some((row, sides))
}

/// A slightly weaker form of `terms'x <= side` with short numbers, and what it was divided by. Adding `e` to a coefficient adds at most `e` times a
/// bound of the variable to the left side: the upper one if `e` is positive, the lower one if not.
fn shortened(
    mut terms: SparseVec<Integer>,
    mut side: Rational,
    problem: &Miqp,
    bounds: &[Interval],
    data: &Scaled,
) -> Option<(SparseVec<Integer>, Interval, Integer)> {
    terms.retain(|(_, value)| !value.is_zero());
    let size =
        terms.iter().map(|(j, value)| i64::from(value.significant_bits()) + data.exponent[*j]).max()?;
    for (j, value) in &mut terms {
        let grain = (size - PRECISION - data.exponent[*j]).max(0) as u32;
        let down = -value.clone().keep_bits(grain);
        let up = if down.is_zero() { Integer::new() } else { (Integer::from(1) << grain) + &down };
        let options = [(down, &bounds[*j].lower), (up, &bounds[*j].upper)].into_iter();
        let is_far = |end: &Rational| magnitude(end) - data.exponent[*j] > MODEST_BITS;
        let (change, end) = options
            .filter_map(|(change, end)| Some((change, end.as_ref()?)))
            .min_by(|a, b| is_far(a.1).cmp(&is_far(b.1)).then(a.0.cmp_abs(&b.0)))?;
        side += Rational::from(end * &change);
        *value += change;
    }
    terms.retain(|(_, value)| !value.is_zero());
    let grain = (size - MARGIN_BITS) as i32;
    side = ((side >> grain).ceil() + 1u32) << grain;
    let content = remove_content(terms.iter_mut().map(|(_, value)| value));
    let mut sides = Interval::at_most(side / &content);
    if terms.iter().all(|(j, _)| problem.integer[*j]) {
        sides.round_inwards();
    }
    (!terms.is_empty()).then_some((terms, sides, content))
}
