//! What the reader of an LP file holds, and its columns by name.

use super::lexer::Lexer;
use super::scanner::{Kind, Token};
use crate::error::{Error, Result};
use crate::io::draft::Draft;

/// What is known of a column beside the draft.
#[derive(Default)]
pub(super) struct Notes {
    /// Its index among the terms of the last sum that had it.
    pub place: usize,
    pub has_lower: bool,
    pub binary: bool,
    pub listed_under_integers: bool,
}

pub(super) struct Reader<'a> {
    pub lexer: Lexer<'a>,
    pub draft: Draft<'a>,
    pub notes: Vec<Notes>,
}

impl<'a> Reader<'a> {
    pub fn expected<T>(&self, wanted: &str) -> Result<T> {
        Err(Error::Parse(self.lexer.token.complaint(wanted)))
    }

    pub fn name(&mut self) -> Result<Token<'a>> {
        self.lexer.take(Kind::Name).map_or_else(|| self.expected("the name of a variable"), Ok)
    }

    /// The index of the named column, which may be new.
    pub fn column(&mut self, name: Token<'a>) -> Result<usize> {
        self.draft.find_column(name.text).map(Ok).unwrap_or_else(|| {
            let divisor = name.text.rsplit_once('/').map_or("", |(_, divisor)| divisor);
            if divisor.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
                self.draft.warnings.add(name.line, name.text, "is the name of a variable, not a division");
            }
            self.notes.push(Notes::default());
            self.draft.add_column(name.text, name.line)
        })
    }
}
