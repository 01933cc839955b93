//! Conversions for the files of programs that work in floating point.

use micqp::Rational;

/// Up to here every integer is a double, and is its own shortest decimal.
const EXACT_INTEGERS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// The shortest decimal that names `double`, if that is finite.
pub fn shortest_decimal(double: f64) -> Option<Rational> {
    if double.fract() == 0.0 && double.abs() <= EXACT_INTEGERS {
        return Some((double as i64).into());
    }
    micqp::parse_number(&format!("{double:e}")).ok()
}

/// The nearest double, with ties to even. GMP's own conversion truncates.
pub fn nearest(value: &Rational) -> f64 {
    let inner = value.to_f64();
    let outer = if value.is_negative() { inner.next_down() } else { inner.next_up() };
    let (Some(first), Some(second)) = (Rational::from_f64(inner), Rational::from_f64(outer)) else {
        return inner;
    };
    let side = value.cmp_abs(&((first + second) / 2));
    if side.is_gt() || (side.is_eq() && inner.to_bits() & 1 == 1) { outer } else { inner }
}

/// Text that reads back as the nearest double. An integer keeps all its digits.
pub fn spelled(value: &Rational) -> String {
    if value.is_integer() {
        return value.to_string();
    }
    match nearest(value) {
        double if double.is_finite() => format!("{double:?}"),
        _ => value.clone().round().to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_agrees_with_the_standard_parser() {
        let mut rng = fastrand::Rng::with_seed(1);
        let random = (0..2000).map(|_| format!("{}e{}", rng.i64(..), rng.i32(-345..280)));
        for text in random.chain(["9007199254740993", "-9007199254740995", "0", "1e400"].map(String::from)) {
            assert_eq!(nearest(&micqp::parse_number(&text).unwrap()), text.parse::<f64>().unwrap(), "{text}");
        }
    }

    #[test]
    fn doubles_are_read_as_their_shortest_decimals() {
        for (double, text) in [(0.1, "1/10"), (-3.0, "-3"), (1e23, "1e23"), (5e-324, "5e-324")] {
            assert_eq!(shortest_decimal(double), micqp::parse_number(text).ok());
        }
        assert_eq!([f64::NAN, f64::INFINITY].map(shortest_decimal), [None, None]);
    }
}
