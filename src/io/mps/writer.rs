//! Writing a free MPS file.

use std::fmt::{self, Write};

use rug::Rational;

use super::record::{GUARD, Section};
use crate::io::bound::Relation;
use crate::io::outline::{Outline, spell, spell_bound};
use crate::model::Sense;

/// Headers that are none to our reader, but that others recognise even when indented.
const RISKY_WORDS: [&str; 13] = [
    "SOS",
    "SETS",
    "QCMATRIX",
    "INDICATORS",
    "CSECTION",
    "GENCONS",
    "PWLOBJ",
    "PWLNAM",
    "PWLCON",
    "DELAYEDROWS",
    "MODELCUTS",
    "MAX",
    "MIN",
];

/// Whether every solver reads `name` as a name, wherever it stands.
pub(in crate::io) fn is_plain(name: &str) -> bool {
    name.starts_with(|first| !"$*'".contains(first))
        && name.bytes().all(|byte| byte.is_ascii_graphic())
        && Section::named(name).is_err()
        && !RISKY_WORDS.iter().any(|word| name.eq_ignore_ascii_case(word))
}

/// Short fields land in the classic columns, which keeps readers that guess the layout on track.
fn write_record(out: &mut impl Write, kind: &str, first: &str, second: &str, value: &str) -> fmt::Result {
    writeln!(out, "{}", format!(" {kind:2} {first:8}  {second:8}  {value}").trim_end())
}

pub(in crate::io) fn write(outline: &Outline, out: &mut impl Write) -> fmt::Result {
    let Outline { problem, columns, lines, quadratic, .. } = outline;
    let [objective, rhs, ranges] = ["obj", "sides", "spans"].map(|word| outline.spare_label(word));
    outline.write_marks('*', out)?;
    writeln!(out, "NAME          model")?;
    if problem.sense() == Sense::Maximize {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    write_rows(outline, &objective, out)?;
    write_columns(outline, &objective, out)?;
    writeln!(out, "RHS")?;
    if !problem.constant().is_zero() {
        write_record(out, "", &rhs, &objective, &spell(&problem.constant().as_neg()))?;
    }
    for line in lines.iter().filter(|line| !line.side.is_some_and(Rational::is_zero)) {
        write_record(out, "", &rhs, &line.label, &line.side.map_or("-1e30".into(), spell_bound))?;
    }
    for (count, (label, range)) in
        lines.iter().filter_map(|line| Some((&line.label, line.range.as_ref()?))).enumerate()
    {
        if count == 0 {
            writeln!(out, "RANGES")?;
        }
        write_record(out, "", &ranges, label, &spell_bound(range))?;
    }
    write_bounds(outline, out)?;
    if !quadratic.is_empty() {
        writeln!(out, "QUADOBJ")?;
    }
    for (i, j, value) in quadratic {
        write_record(out, "", &columns[*i], &columns[*j], &spell(value))?;
    }
    writeln!(out, "ENDATA")
}

fn write_rows(outline: &Outline, objective: &str, out: &mut impl Write) -> fmt::Result {
    writeln!(out, "ROWS")?;
    write_record(out, "N", objective, "", "")?;
    if outline.guarded {
        write_record(out, GUARD[0], GUARD[1], "", "")?;
    }
    outline.lines.iter().try_for_each(|line| {
        let kind = match line.relation {
            Relation::AtMost => "L",
            Relation::AtLeast => "G",
            Relation::Equal => "E",
        };
        write_record(out, kind, &line.label, "", "")
    })
}

fn write_columns(outline: &Outline, objective: &str, out: &mut impl Write) -> fmt::Result {
    let mut entries = vec![Vec::new(); outline.columns.len()];
    for line in &outline.lines {
        line.terms.iter().for_each(|(column, value)| entries[*column].push((&*line.label, value)));
    }
    writeln!(out, "COLUMNS")?;
    let marker = outline.spare_label("marker");
    let mut column = 0;
    for block in outline.problem.integrality().chunk_by(|a, b| a == b) {
        if block[0] {
            write_record(out, "", &marker, "'MARKER'", "               'INTORG'")?;
        }
        for _ in block {
            let cost = &outline.problem.costs()[column];
            let cost = (!cost.is_zero() || entries[column].is_empty()).then_some((objective, cost));
            for (row, value) in cost.iter().chain(&entries[column]) {
                write_record(out, "", &outline.columns[column], row, &spell(value))?;
            }
            column += 1;
        }
        if block[0] {
            write_record(out, "", &marker, "'MARKER'", "               'INTEND'")?;
        }
    }
    Ok(())
}

/// States every bound on whose default solvers differ: those of integers, and zero under a negative one.
fn write_bounds(outline: &Outline, out: &mut impl Write) -> fmt::Result {
    writeln!(out, "BOUNDS")?;
    let (set, problem) = (outline.spare_label("box"), outline.problem);
    for ((label, bounds), &integer) in outline.columns.iter().zip(problem.bounds()).zip(problem.integrality())
    {
        let mut record = |kind, value: Option<&Rational>| {
            write_record(out, kind, &set, label, &value.map(spell_bound).unwrap_or_default())
        };
        if bounds.is_free() {
            record("FR", None)?;
        } else if let Some(value) = bounds.fixed() {
            record("FX", Some(value))?;
        } else {
            match &bounds.lower {
                None => record("MI", None)?,
                Some(lower) if integer || !lower.is_zero() || bounds.is_empty() => record("LO", Some(lower))?,
                Some(_) => {}
            }
            match &bounds.upper {
                None if integer => record("PL", None)?,
                None => {}
                Some(upper) => record("UP", Some(upper))?,
            }
        }
    }
    Ok(())
}
