//! What both writers decide alike: labels, the rows as written, and the spelling of numbers.
//!
//! A file stays ordinary wherever it can. A name that is missing, repeated or unsafe becomes a coded
//! label, and a row that the format cannot hold becomes two; a comment tells our reader to undo both.
//! Only numbers need an extension, `p/q`, and then a guard line makes other solvers refuse the file,
//! since they would read `1/3` as 1.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt::{self, Write};

use rug::{Integer, Rational};

use super::bound::{Relation, is_huge};
use crate::model::{Indicator, Problem, SosType};
use crate::number::Interval;

/// The comment, before the model, of a file with coded labels.
pub(super) const CODED_MARK: &str = "micqp: labels like _x0 and _r0 are coded";
/// The comment that explains the guard to someone whose solver refused the file.
const GUARD_NOTE: &str =
    "micqp: this file is for exact readers; a guard line keeps others from misreading it";
/// The longest name or number that other solvers read faithfully.
const LONGEST_WORD: usize = 255;

/// The format of a model file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The CPLEX LP format.
    Lp,
    /// Free MPS, with the quadratic section of QPS.
    Mps,
}

/// A row as written: one relation, and in MPS perhaps a range.
pub(super) struct Line<'a> {
    pub label: Cow<'a, str>,
    pub terms: &'a [(usize, Rational)],
    /// The coefficients between brackets, or in MPS the upper triangle of QCMATRIX.
    pub quadratic: Vec<(usize, usize, Rational)>,
    pub indicator: Option<Indicator>,
    pub relation: Relation,
    /// None for a free row.
    pub side: Option<&'a Rational>,
    pub range: Option<Rational>,
}

pub(super) struct Outline<'a> {
    pub problem: &'a Problem,
    pub columns: Vec<Cow<'a, str>>,
    pub lines: Vec<Line<'a>>,
    /// The entries of the upper triangle of the Hessian, or in LP the coefficients between brackets.
    pub quadratic: Vec<(usize, usize, Rational)>,
    pub guarded: bool,
    indicators: HashSet<usize>,
}

impl<'a> Outline<'a> {
    pub fn new(problem: &'a Problem, format: Format, is_plain: fn(&str) -> bool) -> Self {
        let columns = labels(&problem.variable_names, 'x', is_plain);
        let mut lines = Vec::new();
        for (index, label) in labels(&problem.row_names, 'r', is_plain).into_iter().enumerate() {
            let (terms, sides) = (&problem.structure.rows[index][..], &problem.sides[index]);
            let products = problem.row_products(index).iter();
            let quadratic = products
                .map(|(&(i, j), v)| (i, j, Rational::from(v >> u32::from(format == Format::Mps && i != j))));
            let indicator = problem.structure.indicators.get(&index).copied();
            let line = |label, relation, side| Line {
                label,
                terms,
                quadratic: quadratic.clone().collect(),
                indicator,
                relation,
                side,
                range: None,
            };
            // Other solvers take no range on a quadratic row or an indicator row.
            let takes_range = format == Format::Mps && indicator.is_none() && quadratic.len() == 0;
            match (sides.lower.as_ref(), sides.upper.as_ref()) {
                (lower, None) => lines.push(line(label, Relation::AtLeast, lower)),
                (None, upper) => lines.push(line(label, Relation::AtMost, upper)),
                (lower, upper) if lower == upper => lines.push(line(label, Relation::Equal, lower)),
                (Some(lower), Some(upper)) if takes_range && lower < upper => {
                    // Stating the smaller side spares a floating-point reader a cancellation.
                    let (relation, side) = if lower.cmp_abs(upper).is_le() {
                        (Relation::AtLeast, lower)
                    } else {
                        (Relation::AtMost, upper)
                    };
                    lines.push(Line {
                        range: Some((upper - lower).into()),
                        ..line(label, relation, Some(side))
                    });
                }
                (lower, upper) => lines.extend([
                    line(label, Relation::AtLeast, lower),
                    line(upper_half_label(index).into(), Relation::AtMost, upper),
                ]),
            }
        }
        let factor = |i, j| if format == Format::Lp || i == j { 2 } else { 1 };
        let quadratic =
            problem.quadratic().map(|(i, j, v)| (i, j, Rational::from(v * factor(i, j)))).collect();
        let indicators = problem.structure.indicators.values().map(|indicator| indicator.variable).collect();
        let mut outline = Self { problem, columns, lines, quadratic, guarded: false, indicators };
        outline.guarded = outline.would_be_misread();
        outline
    }

    /// Other solvers take only a variable that is declared binary as an indicator.
    pub fn is_declared_binary(&self, variable: usize) -> bool {
        self.indicators.contains(&variable)
            && self.problem.integrality()[variable]
            && Interval::between(0, 1).includes(&self.problem.bounds()[variable])
            && !self.problem.bounds()[variable].is_empty()
    }

    fn labels(&self) -> impl Iterator<Item = &Cow<'a, str>> {
        self.columns.iter().chain(self.lines.iter().map(|line| &line.label))
    }

    fn would_be_misread(&self) -> bool {
        let bounds = self.problem.bounds.iter().flat_map(|bounds| bounds.lower.iter().chain(&bounds.upper));
        let sides = self.lines.iter().flat_map(|line| line.side.into_iter().chain(&line.range));
        let coefficients = (self.lines.iter().flat_map(|line| line.terms).map(|(_, value)| value))
            .chain(
                self.lines
                    .iter()
                    .flat_map(|line| &line.quadratic)
                    .chain(&self.quadratic)
                    .map(|(_, _, value)| value),
            )
            .chain(&self.problem.linear)
            .chain([&self.problem.constant]);
        let mut numbers = bounds.chain(sides).map(spell_bound).chain(coefficients.map(spell));
        self.labels().any(|label| label.len() > LONGEST_WORD)
            || numbers.any(|number| number.len() > LONGEST_WORD || number.contains('/'))
    }

    /// Writes the opening comments, each after `comment`.
    pub fn write_marks(&self, comment: char, out: &mut impl Write) -> fmt::Result {
        if self.labels().any(|label| split_coded(label).is_some()) {
            writeln!(out, "{comment} {CODED_MARK}")?;
        }
        if self.guarded {
            writeln!(out, "{comment} {GUARD_NOTE}")?;
        }
        Ok(())
    }

    /// A label close to `word` that no column and no row has, for the objective or a set.
    pub fn spare_label(&self, word: &str) -> String {
        let taken: HashSet<&str> = self.labels().filter_map(|label| label.strip_prefix(word)).collect();
        let mut suffixes = std::iter::once(String::new()).chain((1usize..).map(|count| count.to_string()));
        format!(
            "{word}{}",
            suffixes.find(|suffix| !taken.contains(&**suffix)).expect("labels are finitely many")
        )
    }
}

pub(super) fn sos_word(kind: SosType) -> &'static str {
    if kind == SosType::One { "S1" } else { "S2" }
}

/// The label of the line that holds the upper side of a row written as two.
pub(super) fn upper_half_label(row: usize) -> String {
    format!("_u{row}")
}

/// Each name itself if it is safe and the first of its spelling. Otherwise `_`, `kind` and the index,
/// then `_` and the name, with `.` and two hexadecimal digits for each byte that is not a letter, digit or `_`.
fn labels(names: &[Option<String>], kind: char, is_plain: fn(&str) -> bool) -> Vec<Cow<'_, str>> {
    let escape = |byte: u8| match byte {
        b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'_' => char::from(byte).to_string(),
        _ => format!(".{byte:02x}"),
    };
    let mut seen = HashSet::new();
    let labels = names.iter().enumerate().map(|(index, name)| match name {
        Some(name) if is_plain(name) && split_coded(name).is_none() && seen.insert(name) => name.into(),
        Some(name) => format!("_{kind}{index}_{}", name.bytes().map(escape).collect::<String>()).into(),
        None => format!("_{kind}{index}").into(),
    });
    labels.collect()
}

/// The escaped name in a label that has the coded form.
fn split_coded(label: &str) -> Option<&str> {
    let numbered = label.strip_prefix('_')?.strip_prefix(['x', 'r', 'u'])?;
    let (index, escaped) = numbered.split_once('_').unwrap_or((numbered, ""));
    (!index.is_empty() && index.bytes().all(|byte| byte.is_ascii_digit())).then_some(escaped)
}

/// The name that a label stands for, empty for none. A label that is not validly coded stands for itself.
pub(super) fn decode(label: &str) -> String {
    let unescape = |escaped: &str| {
        let mut pieces = escaped.split('.');
        let mut bytes = Vec::from(pieces.next()?);
        for piece in pieces {
            let (hexadecimal, rest) = piece.split_at_checked(2)?;
            bytes.push(u8::from_str_radix(hexadecimal, 16).ok()?);
            bytes.extend(rest.bytes());
        }
        String::from_utf8(bytes).ok()
    };
    split_coded(label).and_then(unescape).unwrap_or_else(|| label.into())
}

/// As [`spell`], but a bound that could pass for infinity becomes a fraction, which never does.
pub(super) fn spell_bound(value: &Rational) -> String {
    if is_huge(value) { format!("{}/{}", value.numer(), value.denom()) } else { spell(value) }
}

/// The decimal that is exactly `value`, or its fraction if there is no such decimal of moderate length.
pub(super) fn spell(value: &Rational) -> String {
    /// Beyond this many zeros an exponent is easier to read.
    const MOST_ZEROS: usize = 15;
    /// More than any double needs.
    const MOST_PLACES: u32 = 2000;

    let twos = value.denom().find_one(0).expect("a denominator is not zero");
    let (rest, fives) = Integer::from(value.denom() >> twos).remove_factor(&Integer::from(5));
    let places = twos.max(fives);
    if rest != 1 || places > MOST_PLACES {
        return value.to_string();
    }
    let scaled = Integer::from(Integer::u_pow_u(10, places)).div_exact(value.denom()) * value.numer();
    let (sign, digits) = (if value.is_negative() { "-" } else { "" }, scaled.abs().to_string());
    let (places, significant) = (places as usize, digits.trim_end_matches('0'));
    let zeros = digits.len() - significant.len();
    if (MOST_ZEROS + 1..=MOST_PLACES as usize).contains(&zeros) {
        format!("{sign}{significant}e{zeros}")
    } else if places == 0 {
        format!("{sign}{digits}")
    } else if places > digits.len() + MOST_ZEROS {
        format!("{sign}{digits}e-{places}")
    } else {
        let padded = format!("{digits:0>width$}", width = places + 1);
        let (whole, decimals) = padded.split_at(padded.len() - places);
        format!("{sign}{whole}.{decimals}")
    }
}
