//! Where a parabola through three samples falls to zero.

use rug::{Integer, Rational};

/// A level, and by how much the least `q` there exceeds `r`.
pub(super) type Sample = (Rational, Rational);

/// The zero at which the parabola through the samples falls, and whether it is exact. If not, it is good to about so many `bits`
/// of its distance from the last sample. None if there is no such zero.
pub(super) fn falling_zero([first, second, last]: &[Sample; 3], bits: u32) -> Option<(Rational, bool)> {
    let slope = |a: &Sample, b: &Sample| {
        (a.0 != b.0).then(|| Rational::from(&a.1 - &b.1) / Rational::from(&a.0 - &b.0))
    };
    let (near, far) = (slope(last, second)?, slope(last, first)?);
    // The parabola is `last.1 + rate * s + curvature * s^2` at a distance `s` from the last sample.
    let curvature = slope(&(second.0.clone(), near.clone()), &(first.0.clone(), far))?;
    let rate = near - Rational::from(&second.0 - &last.0) * &curvature;
    let (root, is_exact) =
        square_root(&(rate.clone().square() - Rational::from(&curvature * &last.1) * 4u32), bits)?;
    // The two forms of the same zero cancel in opposite cases.
    let distance = if rate.is_negative() {
        last.1.clone() * 2u32 / (root - rate)
    } else if curvature.is_zero() {
        return None;
    } else {
        -(root + rate) / curvature / 2u32
    };
    Some((distance + &last.0, is_exact))
}

/// A root that is at most a share `2^-bits` too small, and whether it is exact. None for a negative number.
fn square_root(value: &Rational, bits: u32) -> Option<(Rational, bool)> {
    (!value.is_negative()).then(|| {
        let (root, rest) =
            (Integer::from(value.numer() * value.denom()) << (2 * bits)).sqrt_rem(Integer::new());
        (Rational::from((root, value.denom())) >> bits, rest.is_zero())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_zero_of_a_convex_parabola_is_found_from_any_three_samples() {
        let (mut rng, mut inexact) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..2000 {
            let (centre, depth, weight) =
                (Rational::from((rng.i32(-40..40), 7)), rng.i32(0..30), rng.i32(1..9));
            let value = |x: &Rational| (Rational::from(x - &centre).square() - depth) * weight;
            let levels = [rng.i32(-30..-10), rng.i32(-10..10), rng.i32(10..30)];
            let mut samples = levels.map(|level| (Rational::from((level, 3)), value(&(level, 3).into())));
            rng.shuffle(&mut samples);
            let (zero, is_exact) = falling_zero(&samples, 60).unwrap();
            assert_eq!(is_exact, Integer::from(depth).is_perfect_square());
            assert!(zero <= centre && value(&zero).abs() <= if is_exact { 0.0 } else { 1e-12 });
            inexact += usize::from(!is_exact);
        }
        assert!((1000..1900).contains(&inexact));
    }
}
