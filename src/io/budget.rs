//! What a file may cost to read. A few bytes can spell a huge number, so the file's length bounds little.

use rug::Rational;

use crate::error::{Error, Result};
use crate::number::Numeral;

/// With the longest text beside it, a model of this size still fits a process of 1 GB.
const MAX_MODEL_BYTES: usize = 640 << 20;
/// What a variable or a row takes with its bounds and its entry in the table of names, at worst.
const ITEM_BYTES: usize = 640;
/// What a coefficient takes apart from its digits, at worst.
const TERM_BYTES: usize = 160;
/// Arithmetic on a number with more digits than this is no longer about linear in them.
const LONG_DIGITS: usize = 1000;
const MAX_LONG_DIGITS: usize = 10_000_000;

#[derive(Default)]
pub(super) struct Budget {
    bytes: usize,
    long_digits: usize,
}

fn digits_of(value: &Rational) -> usize {
    (value.numer().significant_digits::<bool>() + value.denom().significant_digits::<bool>()) * 3 / 10
}

impl Budget {
    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes;
        if self.bytes > MAX_MODEL_BYTES {
            return Err(Error::TooLarge(format!(
                "the model is too large: the limit is {} MiB, at {ITEM_BYTES} bytes for each variable or \
                 row and {TERM_BYTES} for each coefficient, plus names and digits",
                MAX_MODEL_BYTES >> 20
            )));
        }
        Ok(())
    }

    fn work_on(&mut self, digits: usize) -> Result<()> {
        if digits > LONG_DIGITS {
            self.long_digits += digits;
        }
        if self.long_digits > MAX_LONG_DIGITS {
            return Err(Error::TooLarge(format!(
                "the numbers are too large: the limit is {MAX_LONG_DIGITS} digits in all for those of \
                 more than {LONG_DIGITS}, counting the zeros that an exponent stands for"
            )));
        }
        Ok(())
    }

    /// Pays for a variable or a row.
    pub fn item(&mut self, name: &str) -> Result<()> {
        self.spend(ITEM_BYTES + name.len())
    }

    /// Pays for the place of a coefficient.
    pub fn term(&mut self) -> Result<()> {
        self.spend(TERM_BYTES)
    }

    /// Pays for a number before computing it.
    pub fn value(&mut self, numeral: &Numeral) -> Result<Rational> {
        numeral.check()?;
        self.work_on(numeral.full_length())?;
        self.spend(numeral.full_length() / 2)?;
        numeral.value()
    }

    /// Adds to `sum`, and pays for its length, which a run of fractions can grow without end.
    pub fn add(&mut self, sum: &mut Rational, value: Rational) -> Result<()> {
        if sum.is_zero() {
            *sum = value;
        } else {
            self.copy(sum)?;
            *sum += value;
        }
        Ok(())
    }

    /// Pays for using `value` once more.
    pub fn copy(&mut self, value: &Rational) -> Result<()> {
        self.work_on(digits_of(value))?;
        self.spend(digits_of(value) / 2)
    }
}
