//! Writing an LP file.

use std::fmt::{self, Write};

use rug::Rational;

use super::scanner::{GUARD, is_name_character, keyword};
use crate::io::bound::Relation;
use crate::io::outline::{Outline, sos_word, spell, spell_bound};
use crate::model::{Sense, infinity_sign};

const LINE_WIDTH: usize = 100;
/// No keywords to our reader, but to others, or when two of them meet in a list. SCIP adds a variable
/// with the last name, and mixes the two up.
const RISKY_WORDS: [&str; 8] =
    ["free", "nan", "subject", "such", "lazy", "user", "constraints", "quadobjvar"];

/// Whether every solver reads `name` as a name, wherever it stands.
pub(in crate::io) fn is_plain(name: &str) -> bool {
    let like_exponent = name.strip_prefix(['e', 'E']).is_some_and(|rest| {
        !rest.starts_with(|next: char| next == '_' || (next.is_ascii_alphabetic() && !"eE".contains(next)))
    });
    name.starts_with(|first: char| first.is_ascii_alphabetic() || "_~".contains(first))
        && name.chars().all(|character| character.is_ascii() && is_name_character(character))
        && !like_exponent
        && keyword(name).is_none()
        && infinity_sign(name).is_none()
        && !RISKY_WORDS.iter().any(|word| name.eq_ignore_ascii_case(word))
}

/// Writes pieces with a blank before each, breaking the line between them, and ends the line.
fn write_wrapped(out: &mut impl Write, pieces: impl IntoIterator<Item = String>) -> fmt::Result {
    let mut width = 0;
    for piece in pieces {
        if width > 0 && width + piece.len() >= LINE_WIDTH {
            out.write_str("\n  ")?;
            width = 2;
        }
        write!(out, " {piece}")?;
        width += piece.len() + 1;
    }
    writeln!(out)
}

fn signed(value: &Rational) -> String {
    format!("{} {}", if value.is_negative() { '-' } else { '+' }, spell(&value.as_abs()))
}

pub(in crate::io) fn write(outline: &Outline, out: &mut impl Write) -> fmt::Result {
    outline.write_marks('\\', out)?;
    write_objective(outline, out)?;
    write_rows(outline, out)?;
    write_bounds(outline, out)?;
    let (problem, columns) = (outline.problem, &outline.columns);
    let (binaries, integers): (Vec<usize>, Vec<usize>) = (0..columns.len())
        .filter(|&j| problem.integrality()[j])
        .partition(|&j| outline.is_declared_binary(j));
    let semicontinuous: Vec<usize> = problem.structure.semicontinuous.iter().copied().collect();
    for (header, list) in
        [("Generals", integers), ("Binaries", binaries), ("Semi-Continuous", semicontinuous)]
    {
        if !list.is_empty() {
            writeln!(out, "{header}")?;
            write_wrapped(out, list.into_iter().map(|j| columns[j].to_string()))?;
        }
    }
    if !problem.sos().is_empty() {
        writeln!(out, "SOS")?;
    }
    for (index, set) in problem.sos().iter().enumerate() {
        let members = set.variables.iter().zip(1..).map(|(j, weight)| format!("{}:{weight}", columns[*j]));
        write_wrapped(out, [format!("set{index}: {}::", sos_word(set.kind))].into_iter().chain(members))?;
    }
    writeln!(out, "End")
}

/// The pieces of a bracket that ends with `close`, if there are any `products`.
fn bracket(outline: &Outline, products: &[(usize, usize, Rational)], close: &str) -> Vec<String> {
    let terms = products.iter().map(|(i, j, value)| match (signed(value), &outline.columns[*i]) {
        (value, label) if i == j => format!("{value} {label}^2"),
        (value, label) => format!("{value} {label} * {}", outline.columns[*j]),
    });
    let end = |text: &str| (!products.is_empty()).then(|| text.to_string());
    end("+ [").into_iter().chain(terms).chain(end(close)).collect()
}

/// Lists every variable, at zero cost if need be, which fixes their order and keeps unused ones.
fn write_objective(outline: &Outline, out: &mut impl Write) -> fmt::Result {
    let Outline { problem, columns, quadratic, .. } = outline;
    writeln!(out, "{}", if problem.sense() == Sense::Maximize { "Maximize" } else { "Minimize" })?;
    let linear = problem.costs().iter().zip(columns).map(|(cost, label)| format!("{} {label}", signed(cost)));
    let constant = (!problem.constant().is_zero()).then(|| signed(problem.constant()));
    let label = [outline.spare_label("obj") + ":"].into_iter();
    write_wrapped(out, label.chain(linear).chain(bracket(outline, quadratic, "] / 2")).chain(constant))
}

fn write_rows(outline: &Outline, out: &mut impl Write) -> fmt::Result {
    writeln!(out, "Subject To")?;
    if outline.guarded {
        writeln!(out, " {GUARD}")?;
    }
    for line in &outline.lines {
        let terms = line
            .terms
            .iter()
            .map(|(column, value)| format!("{} {}", signed(value), outline.columns[*column]));
        let filler =
            outline.columns.first().filter(|_| line.terms.is_empty()).map(|label| format!("0 {label}"));
        let relation = match line.relation {
            Relation::AtMost => "<=",
            Relation::AtLeast => ">=",
            Relation::Equal => "=",
        };
        let side = format!("{relation} {}", line.side.map_or("-1e30".into(), spell_bound));
        let condition = line
            .indicator
            .map(|when| format!("{} = {} ->", outline.columns[when.variable], u8::from(when.value)));
        let head = [format!("{}:", line.label)].into_iter().chain(condition);
        write_wrapped(
            out,
            head.chain(terms).chain(filler).chain(bracket(outline, &line.quadratic, "]")).chain([side]),
        )?;
    }
    Ok(())
}

fn write_bounds(outline: &Outline, out: &mut impl Write) -> fmt::Result {
    writeln!(out, "Bounds")?;
    for (label, bounds) in outline.columns.iter().zip(outline.problem.bounds()) {
        match (bounds.lower.as_ref().map(spell_bound), bounds.upper.as_ref().map(spell_bound)) {
            (None, None) => writeln!(out, " {label} free")?,
            (Some(lower), None) if lower == "0" => {}
            (Some(lower), None) => writeln!(out, " {label} >= {lower}")?,
            (Some(lower), Some(upper)) if lower == upper => writeln!(out, " {label} = {lower}")?,
            (lower, Some(upper)) => {
                writeln!(out, " {} <= {label} <= {upper}", lower.as_deref().unwrap_or("-inf"))?
            }
        }
    }
    Ok(())
}
