//! The lines of an MPS file: headers, and records split into the six classic fields.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::io::{bound::SpelledBound, refusal::refuse};
use crate::model::infinity_sign;
use crate::number::{Numeral, not_a_number, quoted};

/// The type and name of a row in a file that other solvers would misread. All of them refuse it.
pub(super) const GUARD: [&str; 2] = ["X", "EXACT"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    UserCuts,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    /// Each pair of variables once.
    Triangle,
    /// Each pair of variables in both orders.
    Matrix,
    /// The same for a row, with no half.
    RowMatrix,
    Sos,
    Indicators,
    End,
}

impl Section {
    pub fn named(header: &str) -> Result<Self> {
        Ok(match header.to_ascii_uppercase().as_str() {
            "NAME" => Self::Name,
            "OBJSENSE" | "OBJSENS" => Self::Sense,
            "OBJNAME" => Self::ObjectiveName,
            "ROWS" | "LAZYCONS" => Self::Rows,
            "USERCUTS" => Self::UserCuts,
            "COLUMNS" => Self::Columns,
            "RHS" => Self::Rhs,
            "RANGES" => Self::Ranges,
            "BOUNDS" => Self::Bounds,
            "QUADOBJ" | "QSECTION" => Self::Triangle,
            "QMATRIX" => Self::Matrix,
            "ENDATA" => Self::End,
            "QCMATRIX" => Self::RowMatrix,
            "SOS" => Self::Sos,
            "INDICATORS" => Self::Indicators,
            _ => refuse!(
                "the section {} is not supported; if this is data, start the line with a blank",
                quoted(header)
            ),
        })
    }
}

/// Whether `line`, the first outside comments, is that of an MPS file.
pub(in crate::io) fn opens_with(line: &str) -> bool {
    line.split_whitespace().next().is_some_and(|word| Section::named(word).is_ok())
}

/// A type, a name, and two pairs of a name and a number. Absent fields are empty.
pub(super) type Record<'a> = [&'a str; 6];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    Free,
    Fixed,
}

/// Splits on blanks, and tells from the number of words whether the name of a set is missing.
/// For bounds that takes `omits_set`, since some have no value.
pub(super) fn split_free<'a>(
    line: &'a str,
    section: Section,
    opens_comment: impl Fn(&str) -> bool,
    omits_set: impl FnOnce(&[&str]) -> bool,
) -> Result<Record<'a>> {
    let first = usize::from(!matches!(
        section,
        Section::Rows | Section::UserCuts | Section::Bounds | Section::Indicators
    ));
    let (mut record, mut end) = ([""; 6], first);
    for word in line.split_whitespace() {
        if end >= 2 && opens_comment(word) {
            break;
        }
        if end == record.len() {
            refuse!("too many fields, from {} on", quoted(word));
        }
        record[end] = word;
        end += 1;
    }
    let has_no_set = match section {
        Section::Rhs | Section::Ranges => end % 2 == 1,
        Section::Bounds => end < 4 && omits_set(&record[..end]),
        _ => false,
    };
    if has_no_set {
        record[1..].rotate_right(1);
    }
    Ok(record)
}

/// Cuts at the classic columns, counted in characters or else in bytes. The gaps must be blank, so
/// that nothing is cut short; only a number that ends its line may overrun.
pub(super) fn split_fixed(line: &str, opens_comment: impl Fn(&str) -> bool) -> Result<Record<'_>> {
    const FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];
    let cut = |offset: &dyn Fn(usize) -> usize| {
        let (mut record, mut done) = ([""; 6], 0);
        for (index, field) in FIELDS.iter().enumerate() {
            let (start, end) = (offset(field.start), offset(field.end));
            let rest = line.get(start..)?.trim();
            if !line.get(done..start)?.trim().is_empty() {
                return None;
            } else if matches!(index, 2 | 4) && opens_comment(line.get(start..end)?.trim()) {
                break;
            } else if index == 5
                || (index == 3
                    && !rest.contains(' ')
                    && end < line.len()
                    && !line.get(end..)?.starts_with(' '))
            {
                record[index] = rest;
                break;
            }
            (record[index], done) = (line.get(start..end)?.trim(), end);
        }
        Some(record)
    };
    cut(&|column| line.char_indices().nth(column).map_or(line.len(), |(offset, _)| offset))
        .or_else(|| cut(&|column| column.min(line.len())))
        .ok_or_else(|| {
            Error::Parse("the line is not in the fixed format that the lines above it need".into())
        })
}

/// The word after `'MARKER'`, if the line is a marker. Writers put these words in any column.
pub(super) fn marker_kind(line: &str) -> Option<&str> {
    let mut words = line
        .contains('\'')
        .then(|| line.split_whitespace().skip(1).take_while(|word| !word.starts_with('$')))?;
    words.find(|word| word.eq_ignore_ascii_case("'MARKER'")).map(|_| words.next().unwrap_or(""))
}

/// Checks that fields which a record has no use for are empty.
pub(super) fn check_unused(fields: &[&str]) -> Result<()> {
    match fields.iter().find(|field| !field.is_empty()) {
        Some(extra) => refuse!("too many fields, from {} on", quoted(extra)),
        None => Ok(()),
    }
}

/// The one or two pairs of a name and a number in a record.
pub(super) fn pairs<'a>(record: &Record<'a>) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
    let second = Some((record[4], record[5])).filter(|pair| *pair != ("", ""));
    [(record[2], record[3])].into_iter().chain(second)
}

pub(super) fn numeral(field: &str) -> Result<Numeral<'_>> {
    if field.is_empty() {
        refuse!("a number is missing");
    }
    Numeral::whole_of(field, b"eEdD").ok_or_else(|| Error::Parse(not_a_number(field)))
}

pub(super) fn bound(field: &str) -> Result<SpelledBound<'_>> {
    infinity_sign(field).map_or_else(
        || numeral(field).map(SpelledBound::Number),
        |negative| Ok(SpelledBound::Infinite { negative }),
    )
}
