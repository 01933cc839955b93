//! Rationals as decimals for the eye. No double is involved, so any magnitude will do.

use micqp::{Integer, Rational};

const SIGNIFICANT_DIGITS: i64 = 12;
/// Enough to show any double as a file would have it, and a move in its last place.
const FULL_DIGITS: i64 = 20;

/// `value` rounded to twelve significant digits.
pub fn decimal(value: &Rational) -> String {
    rounded(value, SIGNIFICANT_DIGITS)
}

/// `value` with as many digits as fit `width` characters. Marks stand in if not even one does.
pub fn within(value: &Rational, width: usize) -> String {
    let mut candidates = (1..=SIGNIFICANT_DIGITS).rev().map(|digits| rounded(value, digits));
    candidates.find(|text| text.len() <= width).unwrap_or_else(|| "#".repeat(width))
}

/// A number of a model: a fraction if that is shorter than its decimal and the decimal is not exact.
pub fn in_full(value: &Rational) -> String {
    let (decimal, fraction) = (rounded(value, FULL_DIGITS), value.to_string());
    let is_exact = micqp::parse_number(&decimal).is_ok_and(|shown| shown == *value);
    if is_exact || decimal.len() < fraction.len() { decimal } else { fraction }
}

/// `value` rounded to this many digits, with an exponent if it is very large or small.
pub fn rounded(value: &Rational, significant: i64) -> String {
    if value.is_zero() {
        return "0".into();
    }
    let digits_at = |exponent: i64| {
        let shift = significant - 1 - exponent;
        let power = Integer::from(Integer::u_pow_u(10, shift.unsigned_abs() as u32));
        let (numer, denom) = (value.numer().clone().abs(), value.denom().clone());
        let (numer, denom) = if shift < 0 { (numer, denom * power) } else { (numer * power, denom) };
        numer.div_rem_round(denom).0.to_string()
    };
    // The lengths in bits put the exponent of the leading digit just above this.
    let bits = i64::from(value.numer().significant_bits()) - i64::from(value.denom().significant_bits());
    let mut exponent = ((bits - 1) as f64 * std::f64::consts::LOG10_2).floor() as i64 - 1;
    let mut digits = digits_at(exponent);
    while digits.len() as i64 > significant {
        exponent += 1;
        digits = digits_at(exponent);
    }
    let (digits, point, suffix) = match exponent {
        -4..0 => ("0".repeat(exponent.unsigned_abs() as usize) + &digits, 1, String::new()),
        0.. if exponent < significant => (digits, exponent as usize + 1, String::new()),
        _ => (digits, 1, format!("e{exponent}")),
    };
    let number = format!("{}.{}", &digits[..point], &digits[point..]);
    let sign = if value.is_negative() { "-" } else { "" };
    format!("{sign}{}{suffix}", number.trim_end_matches('0').trim_end_matches('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_rounded_at_any_magnitude() {
        for (exact, shown) in [
            ("0", "0"),
            ("100", "100"),
            ("-2/3", "-0.666666666667"),
            ("1/8000", "0.000125"),
            ("1/80000", "1.25e-5"),
            ("9.9999999999996", "10"),
            ("999999999999", "999999999999"),
            ("1000000000001", "1e12"),
            ("-1.5e4000", "-1.5e4000"),
            ("7e-4000", "7e-4000"),
        ] {
            assert_eq!(decimal(&micqp::parse_number(exact).unwrap()), shown);
        }
    }

    #[test]
    fn the_numbers_of_a_model_keep_their_digits() {
        for text in ["0.3333333333333333", "1/3", "7.26", "-5.551115123125783e-17", "1000000000001", "1e30"] {
            assert_eq!(in_full(&micqp::parse_number(text).unwrap()), text);
        }
    }
}
