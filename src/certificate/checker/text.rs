//! Lines, words and numbers of a proof.

use std::fmt::Display;
use std::io::{BufRead, Read};
use std::str::SplitAsciiWhitespace;

use rug::{Integer, Rational};

use super::Poll;
use crate::error::{Error, Result};
use crate::model::caps::check_growth;
use crate::number::quoted;
use crate::number::{RatVec, SparseVec, numerator_over};

/// A file of another kind is told by its first line, which may never end.
const MAX_FIRST_LINE_BYTES: usize = 80;
const MAX_LINE_BYTES: usize = 1 << 27;
const MAX_NUMBER_BYTES: usize = 1 << 23;
/// Twice what the doubles need.
const MAX_EXPONENT: u32 = 2200;
/// The most bits in a common denominator, times the numbers that are brought over it.
const MAX_VECTOR_BITS: usize = 1 << 30;

pub(super) fn invalid(cause: impl Display) -> Error {
    Error::InvalidProof(cause.to_string())
}

pub(super) fn require(condition: bool, cause: impl Display) -> Result<()> {
    if condition { Ok(()) } else { Err(invalid(cause)) }
}

pub(super) fn unexpected(word: &str, wanted: &str) -> Error {
    invalid(format!("expected {wanted}, found {}", quoted(word)))
}

/// How many variables, rows and directions there are. Targets are numbered in that order.
pub(super) type Names = [usize; 3];

pub(super) fn name([variables, rows, _]: Names, target: usize) -> String {
    match target.checked_sub(variables) {
        None => format!("x{target}"),
        Some(row) if row < rows => format!("r{row}"),
        Some(form) => format!("d{}", form - rows),
    }
}

pub(super) struct Lines<'a, R> {
    reader: R,
    source: &'a str,
    poll: Poll<'a>,
    line: Vec<u8>,
    pub number: u64,
    /// Whether the line has been looked at, and is still to be read.
    is_pending: bool,
}

impl<'a, R: BufRead> Lines<'a, R> {
    pub fn new(reader: R, source: &'a str, poll: Poll<'a>) -> Self {
        Self { reader, source, poll, line: Vec::new(), number: 0, is_pending: false }
    }

    /// Moves to the next line that is neither blank nor a comment, if there is one.
    fn advance(&mut self) -> Result<bool> {
        if std::mem::take(&mut self.is_pending) {
            return Ok(true);
        }
        loop {
            (self.poll)()?;
            self.line.clear();
            self.number += 1;
            let limit = if self.number == 1 { MAX_FIRST_LINE_BYTES } else { MAX_LINE_BYTES };
            let read = self.reader.by_ref().take(limit as u64 + 1).read_until(b'\n', &mut self.line);
            let length = read.map_err(|source| Error::Io { path: self.source.into(), source })?;
            if self.number == 1 && length > limit {
                // Its start must not pass for a whole line.
                self.line.clear();
            }
            check_growth("bytes in a line", 0, length, MAX_LINE_BYTES)?;
            if length == 0 || self.number == 1 || self.line.trim_ascii().first().is_some_and(|c| *c != b'#') {
                return Ok(length > 0);
            }
        }
    }

    pub fn record(&mut self, names: Names) -> Result<Record<'_>> {
        require(self.advance()?, "the file ends before the proof does")?;
        let line = str::from_utf8(&self.line).map_err(|_| invalid("this is not the text of a proof"))?;
        let line = line.strip_prefix('\u{feff}').filter(|_| self.number == 1).unwrap_or(line);
        Ok(Record { words: line.split_ascii_whitespace(), names, poll: self.poll })
    }

    /// Whether the next record is of this kind.
    pub fn next_is(&mut self, kind: &str) -> Result<bool> {
        let is_of_kind = self.record([0; 3])?.word()? == kind;
        self.unread();
        Ok(is_of_kind)
    }

    /// Makes the last record the next one again.
    pub fn unread(&mut self) {
        self.is_pending = true;
    }

    pub fn version(&mut self) -> Result<u8> {
        match self.record([0; 3])?.words.collect::<Vec<_>>()[..] {
            ["micqp-proof", "1"] => Ok(1),
            ["micqp-proof", "2"] => Ok(2),
            _ => {
                Err(invalid("this is not a proof in version 1 or 2 of the format: expected `micqp-proof 2`"))
            }
        }
    }

    pub fn expect(&mut self, line: &str, otherwise: &str) -> Result<()> {
        require(
            self.record([0; 3])?.words.eq(line.split(' ')),
            format_args!("{otherwise}: expected `{line}`"),
        )
    }

    pub fn finish(&mut self) -> Result<()> {
        self.expect("end", "the claim is not the last record")?;
        require(!self.advance()?, "there is text after the end")
    }
}

pub(super) struct Record<'a> {
    words: SplitAsciiWhitespace<'a>,
    pub names: Names,
    poll: Poll<'a>,
}

impl<'a> Record<'a> {
    pub fn word(&mut self) -> Result<&'a str> {
        (self.poll)()?;
        self.words.next().ok_or_else(|| invalid("the record is cut short"))
    }

    pub fn end(&mut self) -> Result<()> {
        self.words.next().map_or(Ok(()), |word| Err(unexpected(word, "the end of the record")))
    }

    pub fn index(&mut self) -> Result<usize> {
        let word = self.word()?;
        index(word).ok_or_else(|| unexpected(word, "an index"))
    }

    /// An index that ends the record.
    pub fn last_index(&mut self) -> Result<usize> {
        let index = self.index()?;
        self.end().map(|()| index)
    }

    /// The rest of the record, as names of variables.
    pub fn variables(&mut self) -> Result<Vec<usize>> {
        self.rest().map(|word| self.resolve(word, "x")).collect()
    }

    /// The rest of the record, as `x3<=5` or `x3>=5`: the variable, whether that is its upper end, and the end.
    pub fn facts(&mut self) -> Result<Vec<(usize, bool, Rational)>> {
        let words = self.rest();
        check_growth("facts in a record", 0, words.clone().count(), 2 * self.names[0])?;
        let fact = |word: &str| {
            let (name, end) =
                word.split_once("<=").or(word.split_once(">=")).ok_or_else(|| unexpected(word, "a fact"))?;
            Ok((self.resolve(name, "x")?, word.contains('<'), number(end)?))
        };
        words.map(fact).collect()
    }

    fn rest(&mut self) -> SplitAsciiWhitespace<'a> {
        std::mem::replace(&mut self.words, "".split_ascii_whitespace())
    }

    pub fn number(&mut self) -> Result<Rational> {
        number(self.word()?)
    }

    /// The number of a target whose name starts with one of `letters`.
    pub fn target(&mut self, letters: &str) -> Result<usize> {
        let word = self.word()?;
        self.resolve(word, letters)
    }

    fn resolve(&self, word: &str, letters: &str) -> Result<usize> {
        let find = || {
            let (letter, digits) = word.split_at_checked(1).filter(|(letter, _)| letters.contains(letter))?;
            let kind = "xrd".find(letter)?;
            index(digits)
                .filter(|i| *i < self.names[kind])
                .map(|i| i + self.names[..kind].iter().sum::<usize>())
        };
        find().ok_or_else(|| unexpected(word, &format!("the name of an existing [{letters}] target")))
    }

    /// A denominator, then one number per variable.
    pub fn vector(&mut self) -> Result<RatVec> {
        let divisor = self.number()?;
        require(
            divisor.is_integer() && divisor > 0,
            "the denominator of a vector must be a positive integer",
        )?;
        let values = (0..self.names[0]).map(|_| self.number()).collect::<Result<Vec<_>>>()?;
        let denom = denominator(&values, 1.into(), values.len())?;
        let numer = values.iter().map(|value| numerator_over(value, &denom)).collect();
        Ok(RatVec { numer, denom: denominator([], denom * divisor.numer(), values.len())? })
    }

    /// The rest of the record, as `x3:5` and the like, by increasing index.
    pub fn terms(&mut self) -> Result<SparseVec<Rational>> {
        let mut terms: SparseVec<Rational> = Vec::new();
        while let Some(word) = self.words.next() {
            (self.poll)()?;
            let (name, value) = word.split_once(':').ok_or_else(|| unexpected(word, "a term"))?;
            let j = self.resolve(name, "x")?;
            require(terms.last().is_none_or(|(last, _)| *last < j), "the terms are not in increasing order")?;
            terms.push((j, number(value)?));
        }
        Ok(terms)
    }

    /// The rest of the record, as `x3:5` or `d3:5` in any order: those of the variables, and those of the forms. Only the
    /// `letters` may occur.
    pub fn entries(&mut self, letters: &str) -> Result<[SparseVec<Rational>; 2]> {
        let (mut entries, mut bits) = ([Vec::new(), Vec::new()], 0);
        while let Some(word) = self.words.next() {
            let (name, value) = word.split_once(':').ok_or_else(|| unexpected(word, "a term"))?;
            let (target, value) = (self.resolve(name, letters)?, number(value)?);
            bits += 512 + value.numer().capacity() + value.denom().capacity();
            check_growth("bits in the terms of a record", 0, bits, 2 * MAX_VECTOR_BITS)?;
            entries[usize::from(target >= self.names[0])].push((target, value));
        }
        Ok(entries)
    }

    /// The rest of the record, as `r3:5` or, to be multiplied by the target's scale, `r3*5`.
    pub fn multipliers<'s>(
        &mut self,
        scale: impl Fn(usize) -> &'s Rational,
    ) -> Result<Vec<(usize, Rational)>> {
        let (mut multipliers, mut bits) = (Vec::new(), 0);
        while let Some(word) = self.words.next() {
            (self.poll)()?;
            let (name, value) =
                word.split_once([':', '*']).ok_or_else(|| unexpected(word, "a multiplier"))?;
            let (target, mut value) = (self.resolve(name, "rd")?, number(value)?);
            if word[name.len()..].starts_with('*') {
                value *= scale(target);
            }
            bits += 512 + value.numer().capacity() + value.denom().capacity();
            check_growth("bits in the multipliers of a step", 0, bits, 2 * MAX_VECTOR_BITS)?;
            multipliers.push((target, value));
        }
        Ok(multipliers)
    }
}

fn index(digits: &str) -> Option<usize> {
    digits.parse().ok().filter(|_| !digits.starts_with('+'))
}

fn integer(word: &str, radix: u32) -> Option<Integer> {
    let digits = word.strip_prefix('-').unwrap_or(word);
    if !digits.chars().all(|c| c.is_digit(radix)) {
        return None;
    }
    let long = || Integer::from_str_radix(word, radix as i32).ok();
    i64::from_str_radix(word, radix).map_or_else(|_| long(), |short| Some(short.into()))
}

/// Reads `-12`, `-3/7`, or `-1ap-3` for -26 / 2^3.
pub(super) fn number(word: &str) -> Result<Rational> {
    check_growth("bytes in a number", 0, word.len(), MAX_NUMBER_BYTES)?;
    let read = || {
        if let Some((mantissa, exponent)) = word.split_once('p') {
            let exponent = integer(exponent, 10)?.to_i32().filter(|e| e.unsigned_abs() <= MAX_EXPONENT)?;
            Some(Rational::from(integer(mantissa, 16)?) << exponent)
        } else if let Some((numer, denom)) = word.split_once('/') {
            Some((integer(numer, 10)?, integer(denom, 10).filter(Integer::is_positive)?).into())
        } else {
            integer(word, 10).map(Rational::from)
        }
    };
    read().ok_or_else(|| unexpected(word, "a number"))
}

/// The least multiple of `denom` that clears `values`, if `count` numbers of its size are within limits.
pub(super) fn denominator<'a>(
    values: impl IntoIterator<Item = &'a Rational>,
    mut denom: Integer,
    count: usize,
) -> Result<Integer> {
    let mut values = values.into_iter();
    loop {
        let bits = denom.significant_digits::<bool>().saturating_mul(count);
        check_growth("bits over a common denominator", 0, bits, MAX_VECTOR_BITS)?;
        match values.find(|value| !denom.is_divisible(value.denom())) {
            Some(value) => denom.lcm_mut(value.denom()),
            None => return Ok(denom),
        }
    }
}
