//! The letters, numbers and names of an .nl file, in its text or its binary form.

use std::str::FromStr;

use micqp::{Error, Rational, Result};

use super::header::{Encoding, Header};
use crate::double::shortest_decimal;

/// A message quotes at most this many bytes of a word.
const LONGEST_QUOTE: usize = 40;

pub struct Scanner<'a> {
    file: &'a [u8],
    position: usize,
    encoding: Encoding,
}

impl<'a> Scanner<'a> {
    pub fn after(header: &Header, file: &'a [u8]) -> Self {
        Self { file, position: header.length, encoding: header.encoding }
    }

    /// An error at the last thing read.
    pub fn malformed(&self, cause: &str) -> Error {
        let place = match self.encoding {
            Encoding::Text => {
                format!("line {}", self.file[..self.position].split(|byte| *byte == b'\n').count())
            }
            Encoding::Binary { .. } => format!("byte {}", self.position),
        };
        Error::Parse(format!("{place} of the .nl file: {cause}"))
    }

    fn take_while(&mut self, is_taken: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.file[self.position..];
        let length = rest.iter().position(|byte| !is_taken(*byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let bytes =
            self.file[self.position..].get(..length).ok_or_else(|| self.malformed("it ends too early"))?;
        self.position += length;
        Ok(bytes)
    }

    /// Passes the blanks and comments of a text file, and tells whether nothing is left.
    pub fn is_at_end(&mut self) -> bool {
        while self.encoding == Encoding::Text {
            self.take_while(|byte| byte.is_ascii_whitespace());
            if self.file.get(self.position) != Some(&b'#') {
                break;
            }
            self.take_while(|byte| byte != b'\n');
        }
        self.position == self.file.len()
    }

    /// The character that opens a segment, a node or a range.
    pub fn letter(&mut self) -> Result<u8> {
        self.is_at_end();
        Ok(self.take(1)?[0])
    }

    /// The next word of the line.
    fn word(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte == b' ' || byte == b'\t');
        self.take_while(|byte| !byte.is_ascii_whitespace() && byte != b'#' && byte != b':')
    }

    fn number<T: FromStr, const N: usize>(&mut self, kind: &str, from_bytes: fn([u8; N]) -> T) -> Result<T> {
        if let Encoding::Binary { is_big_endian } = self.encoding {
            let mut bytes = [0; N];
            bytes.copy_from_slice(self.take(N)?);
            if is_big_endian {
                bytes.reverse();
            }
            return Ok(from_bytes(bytes));
        }
        let word = self.word();
        str::from_utf8(word).ok().and_then(|word| word.parse().ok()).ok_or_else(|| {
            let quote = String::from_utf8_lossy(&word[..word.len().min(LONGEST_QUOTE)]);
            self.malformed(&format!("expected {kind}, not `{quote}`"))
        })
    }

    /// Moves on to the next line of a list whose lines open with a number.
    pub fn next_entry(&mut self) -> Result<&mut Self> {
        if self.is_at_end() { Err(self.malformed("it ends too early")) } else { Ok(self) }
    }

    pub fn short(&mut self) -> Result<i16> {
        self.number("a short integer", i16::from_le_bytes)
    }

    pub fn integer(&mut self) -> Result<i32> {
        self.number("an integer", i32::from_le_bytes)
    }

    /// The value of a suffix of integers. Pyomo declares the weights of a set as such, whatever they are.
    pub fn integer_suffix(&mut self) -> Result<f64> {
        if self.encoding == Encoding::Text { self.double() } else { self.integer().map(f64::from) }
    }

    pub fn count(&mut self) -> Result<usize> {
        let count = self.integer()?;
        usize::try_from(count)
            .map_err(|_| self.malformed(&format!("expected a count or an index, not {count}")))
    }

    pub fn index(&mut self, kind: &str, count: usize) -> Result<usize> {
        match self.count()? {
            index if index < count => Ok(index),
            index => Err(self.malformed(&format!("{kind} index {index} is out of range: there are {count}"))),
        }
    }

    pub fn double(&mut self) -> Result<f64> {
        self.number("a number", f64::from_le_bytes)
    }

    pub fn exact(&self, double: f64) -> Result<Rational> {
        shortest_decimal(double)
            .ok_or_else(|| self.malformed(&format!("expected a finite number, not {double}")))
    }

    pub fn rational(&mut self) -> Result<Rational> {
        self.double().and_then(|double| self.exact(double))
    }

    pub fn name(&mut self) -> Result<&'a [u8]> {
        if self.encoding == Encoding::Text { Ok(self.word()) } else { self.string() }
    }

    /// A length and so many bytes, with a colon between them in a text file.
    pub fn string(&mut self) -> Result<&'a [u8]> {
        let length = self.count()?;
        self.take(usize::from(self.encoding == Encoding::Text))?;
        self.take(length)
    }
}
