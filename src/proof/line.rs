//! The text of records.

use std::io::Write;

use rug::{Integer, Rational};

use crate::number::float_to_rational;

/// The format allows binary exponents up to this size.
const LARGEST_EXPONENT: u64 = 2200;

/// A linear function with a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Variable(usize),
    Form(usize),
    /// One of the model's, which only `imply` names.
    Row(usize),
}

/// A double times two to a power.
#[derive(Clone, Copy)]
pub(crate) struct Dyadic(pub f64, pub i64);

/// Something that a record spells.
pub(crate) trait Word {
    fn write(&self, text: &mut Vec<u8>);
}

/// Records being put together, outside the lock.
#[derive(Clone, Default)]
pub(super) struct Line(pub Vec<u8>);

impl Line {
    pub fn new(kind: &str) -> Self {
        let mut line = Self(Vec::with_capacity(64));
        line.begin(kind);
        line
    }

    /// Starts a record, after any that it holds.
    pub fn begin(&mut self, kind: &str) -> &mut Self {
        self.0.extend((!self.0.is_empty()).then_some(b'\n'));
        self.join(kind)
    }

    /// Appends to the last word.
    pub fn join(&mut self, word: impl Word) -> &mut Self {
        word.write(&mut self.0);
        self
    }

    pub fn word(&mut self, word: impl Word) -> &mut Self {
        self.0.push(b' ');
        self.join(word)
    }

    pub fn entries(&mut self, entries: impl IntoIterator<Item = (Target, impl Word)>) -> &mut Self {
        entries.into_iter().fold(self, |line, (target, value)| line.word(target).join(":").join(value))
    }

    pub fn variables(&mut self, variables: &[usize]) -> &mut Self {
        variables.iter().fold(self, |line, j| line.word(Target::Variable(*j)))
    }

    pub fn terms<'a>(&mut self, terms: impl IntoIterator<Item = &'a (usize, impl Word + 'a)>) -> &mut Self {
        self.entries(terms.into_iter().map(|(j, value)| (Target::Variable(*j), value)))
    }
}

impl<T: Word + ?Sized> Word for &T {
    fn write(&self, text: &mut Vec<u8>) {
        (**self).write(text);
    }
}

impl Word for str {
    fn write(&self, text: &mut Vec<u8>) {
        text.extend_from_slice(self.as_bytes());
    }
}

impl Word for u64 {
    fn write(&self, text: &mut Vec<u8>) {
        let (start, mut rest) = (text.len(), *self);
        while rest > 0 || text.len() == start {
            text.push(b'0' + (rest % 10) as u8);
            rest /= 10;
        }
        text[start..].reverse();
    }
}

impl Word for usize {
    fn write(&self, text: &mut Vec<u8>) {
        (*self as u64).write(text);
    }
}

impl Word for i64 {
    fn write(&self, text: &mut Vec<u8>) {
        text.extend((*self < 0).then_some(b'-'));
        self.unsigned_abs().write(text);
    }
}

impl Word for Integer {
    /// A long one is hexadecimal, which takes linear time.
    fn write(&self, text: &mut Vec<u8>) {
        match self.to_i64() {
            Some(short) => short.write(text),
            None => write!(text, "{self:x}p0").expect("a vector takes every write"),
        }
    }
}

impl Word for Rational {
    fn write(&self, text: &mut Vec<u8>) {
        if self.is_integer() {
            self.numer().write(text)
        } else {
            write!(text, "{self}").expect("a vector takes every write")
        }
    }
}

impl Word for Target {
    fn write(&self, text: &mut Vec<u8>) {
        let (letter, index) = match *self {
            Self::Variable(j) => (b'x', j),
            Self::Form(k) => (b'd', k),
            Self::Row(i) => (b'r', i),
        };
        text.push(letter);
        index.write(text);
    }
}

impl Word for Dyadic {
    /// Exactly, as hexadecimal mantissa and binary exponent. Only a bound can be infinite.
    fn write(&self, text: &mut Vec<u8>) {
        let Self(value, shift) = *self;
        if value == 0.0 || !value.is_finite() {
            return (if value == 0.0 { "0" } else { "inf" }).write(text);
        }
        let (biased, fraction) = ((value.to_bits() >> 52) as i64 & 0x7ff, value.to_bits() & ((1 << 52) - 1));
        let mantissa = if biased == 0 { fraction } else { fraction | 1 << 52 };
        let exponent = biased.max(1) - 1075 + i64::from(mantissa.trailing_zeros()) + shift;
        if exponent.unsigned_abs() > LARGEST_EXPONENT {
            return float_to_rational(value, shift).expect("it is finite").write(text);
        }
        let mantissa = mantissa >> mantissa.trailing_zeros();
        let blanks = mantissa.leading_zeros() / 4;
        let aligned = mantissa << (4 * blanks);

        // Copies of fixed length, cut back afterwards, are several times quicker than those of any length.
        let mut room = [b'-'; 32];
        let mut end = usize::from(value < 0.0);
        room[end..end + 8].copy_from_slice(&hexadecimal((aligned >> 32) as u32));
        room[end + 8..end + 16].copy_from_slice(&hexadecimal(aligned as u32));
        end += 16 - blanks as usize;
        room[end..end + 2].copy_from_slice(b"p-");
        end += 1 + usize::from(exponent < 0);
        let size = exponent.unsigned_abs() as u32;
        let digits = 1 + u32::from(size >= 10) + u32::from(size >= 100) + u32::from(size >= 1000);
        let decimal =
            ((size / 1000) << 24) | ((size / 100 % 10) << 16) | ((size / 10 % 10) << 8) | (size % 10);
        room[end..end + 4].copy_from_slice(&((decimal | 0x3030_3030) << (32 - 8 * digits)).to_be_bytes());
        let length = text.len() + end + digits as usize;
        text.extend_from_slice(&room);
        text.truncate(length);
    }
}

/// The eight digits of `value`: each nibble is spread to a byte, and those from 10 on move up to letters.
fn hexadecimal(value: u32) -> [u8; 8] {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let mut spread = u64::from(value);
    spread = (spread | spread << 16) & 0x0000_ffff_0000_ffff;
    spread = (spread | spread << 8) & 0x00ff_00ff_00ff_00ff;
    spread = (spread | spread << 4) & (0x0f * EACH);
    let letters = ((spread + 6 * EACH) >> 4) & EACH;
    (spread + u64::from(b'0') * EACH + letters * u64::from(b'a' - b'0' - 10)).to_be_bytes()
}
