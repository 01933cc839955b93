//! The stream of tokens that the reader sees, with keywords told from variables.

use std::collections::HashSet;

use super::keywords::{Context, Reading};
use super::scanner::{Kind, Scanner, Token};
use crate::io::bound::Relation;

/// Holds the current token. A clone is a bookmark from which to look ahead.
#[derive(Clone)]
pub(super) struct Lexer<'a> {
    pub token: Token<'a>,
    /// Whether the token is a keyword that is indented like a variable.
    pub is_doubtful: bool,
    /// The line of the token before the current one.
    pub last_line: usize,
    pub scanner: Scanner<'a>,
    context: Context<'a>,
}

impl<'a> Lexer<'a> {
    /// A first pass finds the variables that are named like keywords, from the places that leave no doubt.
    pub fn new(text: &'a str) -> Self {
        let (mut survey, mut variables) = (Self::knowing(text, HashSet::new()), HashSet::new());
        while survey.token.kind != Kind::EndOfFile && !survey.context.is_past_end(survey.scanner) {
            if survey.context.is_awkward_variable(survey.token) {
                variables.insert(survey.token.text);
            }
            survey.advance();
        }
        Self::knowing(text, variables)
    }

    fn knowing(text: &'a str, variables: HashSet<&'a str>) -> Self {
        let token = Token { kind: Kind::EndOfFile, text: "", line: 0, opens_line: true, indent: 0 };
        let (scanner, context) = (Scanner::new(text), Context::new(text, variables));
        let mut lexer = Self { token, is_doubtful: false, last_line: 0, scanner, context };
        lexer.advance();
        lexer
    }

    /// Moves on, and returns the token left behind.
    pub fn advance(&mut self) -> Token<'a> {
        self.last_line = self.token.line;
        self.is_doubtful = false;
        let token = match self.scanner.header() {
            None => self.scanner.token(),
            Some((section, header, beyond)) => match self.context.judge(section, header, self.scanner) {
                Reading::Variable => self.scanner.token(),
                Reading::Unclear => Token { kind: Kind::Unclear, ..self.scanner.token() },
                reading @ (Reading::Keyword | Reading::Doubtful) => {
                    (self.scanner, self.is_doubtful) = (beyond, reading == Reading::Doubtful);
                    header
                }
            },
        };
        self.context.note(token, self.scanner);
        std::mem::replace(&mut self.token, token)
    }

    /// Moves on if the current token is of `kind`, and returns it.
    pub fn take(&mut self, kind: Kind) -> Option<Token<'a>> {
        (self.token.kind == kind).then(|| self.advance())
    }

    pub fn take_relation(&mut self) -> Option<Relation> {
        let Kind::Relation(relation) = self.token.kind else { return None };
        self.advance();
        Some(relation)
    }

    /// Passes a run of signs, if there is one, and tells whether it comes to a minus.
    pub fn take_signs(&mut self) -> Option<bool> {
        let mut negative = None;
        while matches!(self.token.kind, Kind::Plus | Kind::Minus) {
            negative = Some(negative.unwrap_or(false) ^ (self.advance().kind == Kind::Minus));
        }
        negative
    }
}
