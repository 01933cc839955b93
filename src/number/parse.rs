//! Decimals and fractions, read as the exact rationals they spell.

use rug::{Integer, Rational};

use crate::error::{Error, Result};

/// The most digits in a decimal, or on either side of a fraction's bar.
const MAX_DIGITS: usize = 1_000_000;
/// The greatest magnitude of a written exponent.
const MAX_EXPONENT: i64 = 100_000;
/// Every integer of this many digits fits a `u64`, and so does ten to this power.
const WORD_DIGITS: usize = 19;

/// Reads an integer (`-3`), a decimal (`0.1`, `.5`, `1e-9`) or a fraction of two integers (`-3/7`) exactly.
///
/// ```
/// assert_eq!(micqp::parse_number("2.5e-1")?, micqp::Rational::from((1, 4)));
/// # Ok::<(), micqp::Error>(())
/// ```
///
/// # Errors
/// [`Error::TooLarge`] for more than 1,000,000 digits or an exponent beyond ±100,000, and
/// [`Error::Invalid`] for a zero denominator or any other text. Blanks around the number are ignored.
pub fn parse_number(text: &str) -> Result<Rational> {
    let text = text.trim_ascii();
    Numeral::whole_of(text, b"eE").ok_or_else(|| Error::Invalid(not_a_number(text)))?.value()
}

/// The message for `text` where a number was expected.
pub(crate) fn not_a_number(text: &str) -> String {
    let has_decimal_comma = text.contains(',') && Numeral::whole_of(&text.replace(',', ""), b"eE").is_some();
    let hint = if has_decimal_comma {
        ": write a decimal point, not a comma, and no thousands separator"
    } else {
        ""
    };
    format!("{} is not a number{hint}", quoted(text))
}

/// Outside text made fit for a message: in quotes, short, and free of control characters.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 80;
    let mut shown = String::from("`");
    for (count, character) in text.chars().enumerate() {
        match character {
            _ if count == SHOWN => return shown + "...`",
            '\'' | '"' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown + "`"
}

/// The spelling of a number, which can be inspected before paying for its value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Numeral<'a> {
    pub text: &'a str,
    pub negative: bool,
    whole: &'a [u8],
    decimals: &'a [u8],
    /// Saturates far beyond the limit.
    exponent: Option<i64>,
    denominator: Option<&'a [u8]>,
}

fn split_digits(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(bytes.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(bytes.len()))
}

/// Whether `bytes` opens with a minus, and what follows the sign, if any.
fn split_sign(bytes: &[u8]) -> (bool, &[u8]) {
    match bytes {
        [sign @ (b'+' | b'-'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, bytes),
    }
}

fn word_of(digits: impl Iterator<Item = u8>) -> u64 {
    digits.fold(0, |value, digit| value * 10 + u64::from(digit - b'0'))
}

fn integer_of(digits: &[u8]) -> Integer {
    Integer::parse(digits).expect("only digits are scanned").into()
}

impl<'a> Numeral<'a> {
    /// The longest number that `text` starts with. An exponent opens with one of `exponent_marks`.
    pub fn prefix_of(text: &'a str, exponent_marks: &[u8]) -> Option<Self> {
        let (negative, rest) = split_sign(text.as_bytes());
        let (whole, mut rest) = split_digits(rest);
        let (mut decimals, mut exponent, mut denominator) = (&[][..], None, None);
        match rest {
            [b'.', tail @ ..] => (decimals, rest) = split_digits(tail),
            [b'/', b'0'..=b'9', ..] => {
                let (digits, tail) = split_digits(&rest[1..]);
                (denominator, rest) = (Some(digits), tail);
            }
            _ => {}
        }
        if whole.is_empty() && decimals.is_empty() {
            return None;
        }
        if denominator.is_none() && rest.first().is_some_and(|mark| exponent_marks.contains(mark)) {
            let (minus, tail) = split_sign(&rest[1..]);
            let (digits, tail) = split_digits(tail);
            if !digits.is_empty() {
                let size =
                    digits.iter().fold(0, |size, digit| (size * 10 + i64::from(digit - b'0')).min(1 << 40));
                (exponent, rest) = (Some(if minus { -size } else { size }), tail);
            }
        }
        Some(Self {
            text: &text[..text.len() - rest.len()],
            negative,
            whole,
            decimals,
            exponent,
            denominator,
        })
    }

    /// The number that `text` is from end to end.
    pub fn whole_of(text: &'a str, exponent_marks: &[u8]) -> Option<Self> {
        Self::prefix_of(text, exponent_marks).filter(|numeral| numeral.text.len() == text.len())
    }

    pub fn with_sign(self, negative: bool) -> Self {
        Self { negative, ..self }
    }

    pub fn has_exponent(&self) -> bool {
        self.exponent.is_some()
    }

    pub fn is_fraction(&self) -> bool {
        self.denominator.is_some()
    }

    /// The length of the text plus the zeros that its exponent stands for.
    pub fn full_length(&self) -> usize {
        self.text.len().saturating_add(self.exponent.unwrap_or(0).unsigned_abs() as usize)
    }

    fn digits(&self) -> impl Iterator<Item = u8> {
        self.whole.iter().chain(self.decimals).copied()
    }

    fn num_digits(&self) -> usize {
        self.whole.len() + self.decimals.len()
    }

    /// The power of ten by which the digits, read as one integer, are multiplied.
    fn scale(&self) -> i64 {
        self.exponent.unwrap_or(0) - self.decimals.len() as i64
    }

    /// Refuses a number that passes a limit or has no value.
    pub fn check(&self) -> Result<()> {
        if self.num_digits().max(self.denominator.map_or(0, <[u8]>::len)) > MAX_DIGITS {
            Err(Error::TooLarge(format!(
                "{} is too large: the limit is {MAX_DIGITS} digits",
                quoted(self.text)
            )))
        } else if self.exponent.is_some_and(|exponent| exponent.abs() > MAX_EXPONENT) {
            Err(Error::TooLarge(format!(
                "the exponent of {} is too large: the limit is {MAX_EXPONENT}",
                quoted(self.text)
            )))
        } else if self.denominator.is_some_and(|digits| digits.iter().all(|digit| *digit == b'0')) {
            Err(Error::Invalid(format!("{} has a zero denominator", quoted(self.text))))
        } else {
            Ok(())
        }
    }

    pub fn value(&self) -> Result<Rational> {
        self.check()?;
        let magnitude = self.short_magnitude().unwrap_or_else(|| self.long_magnitude());
        Ok(if self.negative { -magnitude } else { magnitude })
    }

    /// Nearly every number in a real model is a decimal that machine words can hold.
    fn short_magnitude(&self) -> Option<Rational> {
        let scale = self.scale();
        if self.denominator.is_some() || self.num_digits().max(scale.unsigned_abs() as usize) > WORD_DIGITS {
            return None;
        }
        let (digits, power) = (word_of(self.digits()), 10u64.pow(scale.unsigned_abs() as u32));
        Some(if scale < 0 {
            Rational::from((digits, power))
        } else {
            (u128::from(digits) * u128::from(power)).into()
        })
    }

    fn long_magnitude(&self) -> Rational {
        let digits = integer_of(&self.digits().collect::<Vec<_>>());
        if let Some(denominator) = self.denominator {
            return Rational::from((digits, integer_of(denominator)));
        }
        let power = Integer::from(Integer::u_pow_u(10, self.scale().unsigned_abs() as u32));
        if self.scale() < 0 { Rational::from((digits, power)) } else { (digits * power).into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_what_they_spell() {
        for (text, exact) in [
            ("0", "0"),
            ("-0.0", "0"),
            ("+001", "1"),
            ("1.", "1"),
            (".5", "1/2"),
            ("-.5E1", "-5"),
            ("4e-002", "1/25"),
            ("-6/14", "-3/7"),
            (" 0.1\n", "1/10"),
            ("0.69999999999999996", "17499999999999999/25000000000000000"),
            ("9999999999999999999e19", "99999999999999999990000000000000000000"),
            ("18446744073709551616", "18446744073709551616"),
            ("1e-20", "1/100000000000000000000"),
        ] {
            assert_eq!(parse_number(text).unwrap().to_string(), exact, "{text}");
        }
    }

    #[test]
    fn other_text_is_refused() {
        let texts =
            ["", ".", "-", "e5", "1e", "1e+", "1 2", "1_000", "0x10", "nan", "inf", "1/0", "1/-2", "1.5/2"];
        for text in texts.into_iter().chain(["/2", "1/", "1/2e3", "--1", "1d3", "1.2.3", "١"]) {
            assert!(matches!(parse_number(text), Err(Error::Invalid(_))), "{text}");
        }
        assert!(parse_number("7,5").unwrap_err().to_string().contains("comma"));
    }

    #[test]
    fn limits_are_sharp() {
        assert_eq!(parse_number("1e-100000").unwrap().denom().to_string().len(), 100_001);
        assert_eq!(parse_number(&"0".repeat(MAX_DIGITS)).unwrap(), 0);
        let long = "1".repeat(MAX_DIGITS + 1);
        for text in ["1e100001", "1e999999999", "1e-99999999999999999999999", &long, &format!("1/{long}")] {
            assert!(matches!(parse_number(text), Err(Error::TooLarge(message)) if message.len() < 200));
        }
    }
}
