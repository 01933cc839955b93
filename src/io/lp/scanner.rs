//! The tokens of an LP file, and the words that may be keywords.

use crate::io::bound::Relation;
use crate::model::Sense;
use crate::number::{Numeral, not_a_number, quoted};

/// Stands among the rows of a file that other solvers would misread. All of them refuse it.
pub(super) const GUARD: &str = "^exact^";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Section {
    Objective(Sense),
    Rows,
    LazyRows,
    UserCuts,
    Bounds,
    Generals,
    Integers,
    Binaries,
    SemiContinuous,
    Sos,
    /// Known, but beyond convex quadratic programs.
    Unsupported,
    End,
}

/// Longer phrases come before their own first words.
const KEYWORDS: &[(&[&str], Section)] = &[
    (&["min", "minimize", "minimum", "minimise"], Section::Objective(Sense::Minimize)),
    (&["max", "maximize", "maximum", "maximise"], Section::Objective(Sense::Maximize)),
    (&["subject to", "such that", "st", "s.t.", "st."], Section::Rows),
    (&["bound", "bounds"], Section::Bounds),
    (&["lazy constraints"], Section::LazyRows),
    (&["user cuts"], Section::UserCuts),
    (&["general constraints", "general constraint", "gencons", "pwl", "pwlobj"], Section::Unsupported),
    (&["gen", "general", "generals"], Section::Generals),
    (&["int", "integer", "integers"], Section::Integers),
    (&["bin", "binary", "binaries"], Section::Binaries),
    (&["semi-continuous", "semi", "semis"], Section::SemiContinuous),
    (&["sos"], Section::Sos),
    (&["end"], Section::End),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Section(Section),
    /// A word that could be a keyword as well as a variable.
    Unclear,
    /// A name and the colon after it; the token's text is the name.
    Label,
    Name,
    Number,
    Plus,
    Minus,
    Relation(Relation),
    Open,
    Close,
    Times,
    Power,
    Slash,
    Arrow,
    Guard,
    /// Text that is no token; [`Token::complaint`] says why.
    Bad,
    EndOfFile,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: usize,
    pub opens_line: bool,
    /// How many blanks open its line.
    pub indent: usize,
}

impl<'a> Token<'a> {
    pub fn numeral(&self) -> Option<Numeral<'a>> {
        (self.kind == Kind::Number).then(|| Numeral::whole_of(self.text, b"eE"))?
    }

    pub fn ends_section(&self) -> bool {
        matches!(self.kind, Kind::Section(_) | Kind::EndOfFile)
    }

    /// The message for this token where `wanted` should stand.
    pub fn complaint(&self, wanted: &str) -> String {
        let text = quoted(self.text);
        match self.kind {
            Kind::Bad if self.text.ends_with('[') => {
                format!("{text}: brackets in a name enclose an index with no blanks, as in `x[1,2]`")
            }
            Kind::Unclear => format!(
                "{text} could be a keyword or a variable here: start keywords in column 1 and indent \
                 all else, or rename the variable"
            ),
            Kind::Bad if self.text.contains(|c: char| c.is_ascii_digit()) => not_a_number(self.text),
            Kind::Bad => format!("the character {text} has no meaning here"),
            Kind::EndOfFile => format!("expected {wanted}, but the file ends"),
            Kind::Section(_) => format!("expected {wanted}, not the keyword {text}"),
            Kind::Label => format!("expected {wanted}, not the row name {text}"),
            _ => format!("expected {wanted}, not {text}"),
        }
    }
}

/// Letters of any script may be in a name. Signs of arithmetic that word processors put in may not,
/// or `−x` would quietly be a new variable.
pub(super) fn is_name_character(character: char) -> bool {
    match character {
        'a'..='z' | 'A'..='Z' | '0'..='9' => true,
        '!'..=')' | ',' | '.' | ';' | '?' | '@' | '_' | '`' | '{' | '}' | '~' => true,
        ..='\x7f' => false,
        '\u{96}' | '\u{97}' | '\u{ad}' | '±' | '²' | '³' | '·' | '¼'..='¾' | '×' | '÷' => false,
        '\u{200b}'..='\u{2015}' | '\u{2070}'..='\u{207b}' | '\u{2212}'..='\u{22ff}' => false,
        '\u{fe63}' | '\u{feff}'..='\u{ff20}' => false,
        _ => !character.is_whitespace(),
    }
}

fn is_inline_blank(character: char) -> bool {
    character != '\n' && character.is_whitespace()
}

/// The length of the index in square brackets that opens `text`. It cannot hold a quadratic term.
fn index_length(text: &str) -> Option<usize> {
    let inside = text.strip_prefix('[')?;
    let length = inside.find(|c| !is_name_character(c) && !"/|+-:".contains(c))?;
    (length > 0 && inside[length..].starts_with(']')).then_some(length + "[]".len())
}

/// How much of `text` can continue a name.
fn tail_length(text: &str) -> usize {
    let mut rest = text;
    loop {
        rest = rest.trim_start_matches(|c| is_name_character(c) || c == '/' || c == '|');
        match index_length(rest) {
            Some(length) => rest = &rest[length..],
            None => return text.len() - rest.len(),
        }
    }
}

fn name_length(text: &str) -> usize {
    if text.starts_with(is_name_character) { tail_length(text) } else { 0 }
}

/// Whether `name` is a keyword or the first word of one.
pub(super) fn starts_keyword(name: &str) -> bool {
    // Most names hold a digit, and no keyword does.
    let may_be_keyword = !name.bytes().any(|byte| byte.is_ascii_digit());
    may_be_keyword
        && KEYWORDS.iter().flat_map(|(phrases, _)| *phrases).any(|phrase| {
            let Some((head, rest)) = phrase.split_at_checked(name.len()) else { return false };
            head.eq_ignore_ascii_case(name) && (rest.is_empty() || rest.starts_with(' '))
        })
}

/// What follows the words of `phrase`, if `text` opens with them.
fn strip_phrase<'a>(text: &'a str, phrase: &str) -> Option<&'a str> {
    phrase.split(' ').try_fold(text, |text, word| {
        let (head, rest) = text.trim_start_matches(is_inline_blank).split_at_checked(word.len())?;
        (head.eq_ignore_ascii_case(word) && tail_length(rest) == 0).then_some(rest)
    })
}

/// The keyword that opens `line`, and its length.
pub(super) fn keyword(line: &str) -> Option<(Section, usize)> {
    let initial = line.bytes().next()?.to_ascii_lowercase();
    let phrases =
        KEYWORDS.iter().flat_map(|(phrases, section)| phrases.iter().map(|phrase| (phrase, *section)));
    phrases.filter(|(phrase, _)| phrase.as_bytes()[0] == initial).find_map(|(phrase, section)| {
        let rest = strip_phrase(line, phrase)?;
        let next = rest.trim_start_matches(is_inline_blank).chars().next();
        // `pwl` and its like are not reserved, so they head a section only when alone on their line.
        let is_name = section == Section::Unsupported
            && !phrase.contains(' ')
            && !matches!(next, None | Some('\n' | '\\'));
        (next != Some(':') && !is_name).then_some((section, line.len() - rest.len()))
    })
}

/// Whether `line`, the first outside comments, is that of an LP file.
pub(in crate::io) fn opens_with(line: &str) -> bool {
    matches!(keyword(line), Some((Section::Objective(_), _)))
}

/// A place in the text, always before a token. A copy is a bookmark from which to look ahead.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    pub rest: &'a str,
    line: usize,
    indent: usize,
    /// The line of the token before this place.
    last_line: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut scanner = Self { rest: text, line: 1, indent: 0, last_line: 0 };
        scanner.skip_blanks();
        scanner
    }

    /// Passes the next token, taking any word for a name.
    pub fn token(&mut self) -> Token<'a> {
        let (kind, length) = classify(self.rest);
        let mut token = self.pass(kind, length);
        if kind == Kind::Name
            && let Some(rest) = self.rest.strip_prefix(':')
        {
            (token.kind, self.rest) = (Kind::Label, rest);
            self.skip_blanks();
        }
        token
    }

    pub fn peek(mut self) -> Token<'a> {
        self.token()
    }

    /// The next words as a header, and the place after them, if they open a line and spell a keyword.
    pub fn header(mut self) -> Option<(Section, Token<'a>, Self)> {
        let (section, length) = (self.line > self.last_line).then(|| keyword(self.rest))??;
        Some((section, self.pass(Kind::Section(section), length), self))
    }

    /// Whether the next token stands on the line of the last.
    pub fn continues_line(&self) -> bool {
        self.line == self.last_line && !self.rest.is_empty()
    }

    fn pass(&mut self, kind: Kind, length: usize) -> Token<'a> {
        let text;
        (text, self.rest) = self.rest.split_at(length);
        let line = if kind == Kind::EndOfFile { self.last_line } else { self.line };
        let token = Token { kind, text, line, opens_line: self.line > self.last_line, indent: self.indent };
        self.last_line = line;
        self.skip_blanks();
        token
    }

    fn skip_blanks(&mut self) {
        while let Some(character) = self.rest.chars().next() {
            let length = match character {
                '\\' => self.rest.find('\n').unwrap_or(self.rest.len()),
                _ if character.is_whitespace() => character.len_utf8(),
                _ => return,
            };
            if character == '\n' {
                (self.line, self.indent) = (self.line + 1, 0);
            } else if self.line > self.last_line {
                self.indent += 1;
            }
            self.rest = &self.rest[length..];
        }
    }
}

/// The kind and length of the token, no keyword, that opens `text`.
fn classify(text: &str) -> (Kind, usize) {
    match text.as_bytes() {
        [] => (Kind::EndOfFile, 0),
        [b'-', b'>', ..] => (Kind::Arrow, 2),
        [b'<', b'-', b'>', ..] => (Kind::Arrow, 3),
        [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::Relation(Relation::AtMost), 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::Relation(Relation::AtLeast), 2),
        [b'<', ..] => (Kind::Relation(Relation::AtMost), 1),
        [b'>', ..] => (Kind::Relation(Relation::AtLeast), 1),
        [b'=', ..] => (Kind::Relation(Relation::Equal), 1),
        [b'+', ..] => (Kind::Plus, 1),
        [b'-', ..] => (Kind::Minus, 1),
        [b'[', ..] => (Kind::Open, 1),
        [b']', ..] => (Kind::Close, 1),
        [b'*', ..] => (Kind::Times, 1),
        [b'/', ..] => (Kind::Slash, 1),
        [b'^', ..] if text.starts_with(GUARD) => (Kind::Guard, GUARD.len()),
        [b'^', ..] => (Kind::Power, 1),
        [b'0'..=b'9' | b'.', ..] => classify_number(text),
        _ => match name_length(text) {
            0 => (Kind::Bad, text.chars().next().map_or(0, char::len_utf8)),
            length if text[length..].starts_with('[') => (Kind::Bad, length + 1),
            length => (Kind::Name, length),
        },
    }
}

/// Commas, apostrophes and underscores may open a name, so `2,5x` would pass for twice `,5x`.
fn classify_number(text: &str) -> (Kind, usize) {
    let length = Numeral::prefix_of(text, b"eE").map_or(0, |numeral| numeral.text.len());
    match text.as_bytes()[length..] {
        [b'.', ..] | [b',' | b'\'' | b'_', b'0'..=b'9', ..] => {
            let rest = text[length..].trim_start_matches(|c: char| c.is_ascii_digit() || ".,'_".contains(c));
            (Kind::Bad, text.len() - rest.len())
        }
        _ => (Kind::Number, length),
    }
}
