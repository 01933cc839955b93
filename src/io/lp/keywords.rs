//! Whether a word that opens a line and spells a keyword is one, or is a variable of that name.
//!
//! Writers do not avoid such names. The grammar decides where it allows only one reading. Otherwise the
//! evidence is whether the word is a variable elsewhere in the file, and how it is indented.

use std::collections::HashSet;
use std::rc::Rc;

use super::scanner::{Kind, Scanner, Section, Token, starts_keyword};
use crate::model::infinity_sign;

/// How the files of HiGHS and SCIP open. These indent all but headers.
const INDENTING_BANNERS: [&str; 2] = ["\\ File written by HiGHS", "\\ SCIP STATISTICS"];
const PULP_BANNER: &str = "\\* ";
/// PuLP's headers of lists, in its order. It starts the entries in column 1 too, one on a line.
const PULP_LISTS: [&str; 2] = ["Generals", "Binaries"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    Keyword,
    /// A keyword, though indented like a variable that the file has nowhere else.
    Doubtful,
    Variable,
    Unclear,
}

/// What is known of the whole file, and of the tokens so far.
#[derive(Clone, Default)]
pub(super) struct Context<'a> {
    /// The variables that are named like keywords.
    variables: Rc<HashSet<&'a str>>,
    /// The length of the text from the last line that has only `End`.
    last_end: Option<usize>,
    /// Whether the file has such a banner, and no line so far has broken its layout.
    has_indenting_banner: bool,
    has_pulp_banner: bool,
    section: Option<Section>,
    section_before: Option<Section>,
    header: &'a str,
    is_header_alone: bool,
    /// The deepest indent of any header.
    header_indent: usize,
    /// The indent of the last line that no header opens.
    body_indent: usize,
    /// Whether the current section has such a line.
    has_body: bool,
    /// The kinds of the last two tokens, the latest first.
    previous: [Option<Kind>; 2],
}

/// A word that may be a keyword.
struct Word<'a> {
    section: Section,
    token: Token<'a>,
    /// The place after the word.
    after: Scanner<'a>,
    next: Token<'a>,
    is_variable: bool,
    /// Whether it is indented more than every header so far.
    is_indented: bool,
}

fn is_sign(kind: Kind) -> bool {
    matches!(kind, Kind::Plus | Kind::Minus)
}

fn is_relation(kind: Kind) -> bool {
    matches!(kind, Kind::Relation(_))
}

pub(super) fn is_free(token: Token) -> bool {
    token.kind == Kind::Name && token.text.eq_ignore_ascii_case("free")
}

/// Whether a relation follows the terms that stand here.
fn opens_row(mut ahead: Scanner) -> bool {
    while ahead.header().is_none() {
        match ahead.token().kind {
            Kind::Plus | Kind::Minus | Kind::Number | Kind::Name => {}
            Kind::Open | Kind::Close | Kind::Times | Kind::Power => {}
            kind => return is_relation(kind),
        }
    }
    false
}

/// Whether a signed bound, a relation and a variable stand here, as they cannot at the end of a row.
fn opens_bound(mut ahead: Scanner) -> bool {
    while is_sign(ahead.peek().kind) {
        ahead.token();
    }
    let [bound, relation, name] = [(); 3].map(|()| ahead.token());
    (bound.kind == Kind::Number || infinity_sign(bound.text).is_some())
        && is_relation(relation.kind)
        && name.kind == Kind::Name
}

/// Whether the next two tokens could go on with a list of names.
fn continues_list(mut ahead: Scanner) -> bool {
    ahead.header().is_some() || (0..2).all(|_| matches!(ahead.token().kind, Kind::Name | Kind::EndOfFile))
}

/// The length of `text` from its last line that has only `End`.
fn last_end(text: &str) -> Option<usize> {
    let mut length = 0;
    text.split_inclusive('\n').rev().find_map(|line| {
        let (scanner, later) = (Scanner::new(line), length);
        length += line.len();
        let (section, _, after) = scanner.header()?;
        (section == Section::End && after.rest.is_empty()).then_some(later + scanner.rest.len())
    })
}

impl<'a> Context<'a> {
    pub fn new(text: &'a str, variables: HashSet<&'a str>) -> Self {
        Self {
            variables: Rc::new(variables),
            last_end: last_end(text),
            has_indenting_banner: INDENTING_BANNERS.iter().any(|banner| text.starts_with(banner)),
            has_pulp_banner: text.starts_with(PULP_BANNER),
            ..Self::default()
        }
    }

    /// Whether the latest token is a variable named like a keyword. From the bounds on, `free` may be none.
    pub fn is_awkward_variable(&self, token: Token) -> bool {
        let is_in_sum =
            matches!(self.section, Some(Section::Objective(_) | Section::Rows | Section::LazyRows));
        token.kind == Kind::Name && (starts_keyword(token.text) || (is_in_sum && is_free(token)))
    }

    pub fn is_past_end(&self, place: Scanner) -> bool {
        self.last_end.is_some_and(|length| place.rest.len() < length)
    }

    /// Takes in `token`, which stands before the place `after`.
    pub fn note(&mut self, token: Token<'a>, after: Scanner) {
        self.previous = [Some(token.kind), self.previous[0]];
        if token.opens_line && matches!(token.kind, Kind::Section(_)) != (token.indent == 0) {
            self.has_indenting_banner = false;
        }
        if let Kind::Section(section) = token.kind {
            self.section_before = self.section.replace(section);
            (self.header, self.is_header_alone, self.has_body) = (token.text, !after.continues_line(), false);
            self.header_indent = self.header_indent.max(token.indent);
        } else if token.opens_line {
            (self.body_indent, self.has_body) = (token.indent, true);
        }
    }

    /// How to read the words at `place`, which spell the `header` of `section`.
    pub fn judge(&self, section: Section, header: Token<'a>, place: Scanner<'a>) -> Reading {
        let mut after = place;
        let token = after.token();
        let (is_variable, is_indented) =
            (self.variables.contains(token.text), token.indent > self.header_indent);
        let word = Word { section, token, after, next: after.peek(), is_variable, is_indented };
        let is_phrase = header.text != token.text;
        match self.section {
            _ if self.last_end == Some(place.rest.len()) => {
                if is_variable && is_indented {
                    Reading::Doubtful
                } else {
                    Reading::Keyword
                }
            }
            None | Some(Section::Sos | Section::Unsupported | Section::End) => Reading::Keyword,
            Some(Section::Generals | Section::Integers | Section::Binaries | Section::SemiContinuous) => {
                self.in_list(&word)
            }
            // Two words are no term, though `semi-continuous` could be a difference.
            _ if is_phrase && !(is_variable && is_indented && is_sign(word.next.kind)) => Reading::Keyword,
            Some(Section::Objective(_)) => self.in_objective(&word),
            Some(Section::Rows | Section::LazyRows | Section::UserCuts) => self.in_rows(&word),
            Some(Section::Bounds) => self.in_bounds(&word),
        }
    }

    fn in_objective(&self, word: &Word) -> Reading {
        let needs_name = match self.previous {
            [Some(Kind::Plus | Kind::Minus | Kind::Times | Kind::Open), _] => true,
            [Some(Kind::Number), Some(Kind::Slash)] => return Reading::Keyword,
            [Some(Kind::Section(_) | Kind::Label | Kind::Number), _] => false,
            _ => return Reading::Keyword,
        };
        let is_likely = word.is_variable || word.is_indented;
        match word.next.kind {
            Kind::Times | Kind::Power | Kind::Close => Reading::Variable,
            Kind::Plus | Kind::Minus if (is_likely || !word.next.opens_line) && !opens_row(word.after) => {
                Reading::Variable
            }
            // Unless a section follows, the objective cannot end with this word.
            _ if word.after.header().is_none() && word.next.kind != Kind::EndOfFile => Reading::Keyword,
            _ if needs_name && is_likely => Reading::Variable,
            _ => match (word.is_variable, word.is_indented) {
                (true, true) => Reading::Variable,
                (true, false) if !self.has_body || self.body_indent <= word.token.indent => Reading::Unclear,
                (false, true) => Reading::Doubtful,
                _ => Reading::Keyword,
            },
        }
    }

    fn in_rows(&self, word: &Word) -> Reading {
        let is_on_line = !word.next.opens_line;
        match (word.next.kind, word.section) {
            (Kind::Relation(_) | Kind::Times | Kind::Power | Kind::Close, _) => Reading::Variable,
            (kind, _) if !is_sign(kind) => Reading::Keyword,
            (_, Section::Bounds) if opens_bound(word.after) => Reading::Keyword,
            // Some files repeat `st` before each row.
            (_, Section::Rows) if !self.is_header_alone && word.token.text == self.header => {
                if word.is_variable { Reading::Unclear } else { Reading::Keyword }
            }
            _ if word.is_indented && (is_on_line || word.is_variable) => Reading::Variable,
            (_, Section::Rows) if is_on_line || word.is_variable => Reading::Unclear,
            (_, Section::Rows) if word.is_indented => Reading::Doubtful,
            (_, Section::Bounds) if !word.is_variable => Reading::Keyword,
            _ if is_on_line || word.is_variable => Reading::Variable,
            _ => Reading::Keyword,
        }
    }

    fn in_bounds(&self, word: &Word) -> Reading {
        let needs_name = self.previous[0].is_some_and(is_relation);
        if is_relation(word.next.kind) || (needs_name && (word.is_variable || word.is_indented)) {
            return Reading::Variable;
        }
        let mut ahead = word.after;
        if !is_free(ahead.token()) || is_relation(ahead.peek().kind) {
            return Reading::Keyword;
        }
        // Either the word is a free variable, or it heads a list that has a variable called `free`.
        let is_on_line = !word.next.opens_line;
        match (word.is_variable, self.variables.contains(word.next.text)) {
            _ if is_on_line && word.is_indented => Reading::Variable,
            (true, false) if is_on_line => Reading::Variable,
            (true, true) if is_on_line => Reading::Unclear,
            (true, _) if word.token.indent >= self.body_indent && self.has_body => Reading::Unclear,
            _ => Reading::Keyword,
        }
    }

    fn in_list(&self, word: &Word) -> Reading {
        let Word { section, token, next, .. } = *word;
        if !continues_list(word.after) {
            return Reading::Keyword;
        }
        let is_outdented = self.has_body && token.indent < self.body_indent;
        let is_alone = !word.after.continues_line();
        let is_before_end = self.last_end.is_some() && !self.is_past_end(word.after);
        let is_pulp_entry = self.has_pulp_banner
            && is_alone
            && PULP_LISTS.contains(&self.header)
            && [self.header, token.text] != PULP_LISTS;
        match (word.is_variable, word.is_indented) {
            (false, false) => Reading::Keyword,
            // A variable that is in no row may have its only mention here.
            (_, true) if self.has_indenting_banner => Reading::Variable,
            (false, true) if is_outdented => Reading::Keyword,
            (false, true) if section == Section::End && is_before_end => Reading::Variable,
            (false, true) if self.section_before == Some(section) => Reading::Unclear,
            (false, true) => Reading::Doubtful,
            (true, true) if is_outdented => Reading::Unclear,
            (true, true) => Reading::Variable,
            (true, false) if self.has_indenting_banner || is_outdented => Reading::Keyword,
            (true, false) if is_alone && next.indent > token.indent => Reading::Keyword,
            (true, false) if is_pulp_entry => Reading::Variable,
            (true, false) => Reading::Unclear,
        }
    }
}
