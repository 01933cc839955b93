//! Writing a free MPS file.

use std::fmt::{self, Write};

use rug::Rational;

use super::record::{GUARD, Section};
use crate::io::bound::Relation;
use crate::io::outline::{Outline, sos_word, spell, spell_bound};
use crate::model::Sense;
use crate::number::Interval;

/// Headers that are none to our reader, but that others recognise even when indented.
const RISKY_WORDS: [&str; 10] =
    ["SETS", "CSECTION", "GENCONS", "PWLOBJ", "PWLNAM", "PWLCON", "DELAYEDROWS", "MODELCUTS", "MAX", "MIN"];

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
    write_sets(outline, out)?;
    if !quadratic.is_empty() {
        writeln!(out, "QUADOBJ")?;
    }
    for (i, j, value) in quadratic {
        write_record(out, "", &columns[*i], &columns[*j], &spell(value))?;
    }
    for line in lines.iter().filter(|line| !line.quadratic.is_empty()) {
        writeln!(out, "QCMATRIX   {}", line.label)?;
        let lower = line.quadratic.iter().filter(|(i, j, _)| i != j).map(|(i, j, value)| (j, i, value));
        let mut entries: Vec<_> =
            line.quadratic.iter().map(|(i, j, value)| (i, j, value)).chain(lower).collect();
        entries.sort();
        entries
            .into_iter()
            .try_for_each(|(i, j, value)| write_record(out, "", &columns[*i], &columns[*j], &spell(value)))?;
    }
    if !problem.structure.indicators.is_empty() {
        writeln!(out, "INDICATORS")?;
    }
    for (label, indicator) in lines.iter().filter_map(|line| Some((&line.label, line.indicator?))) {
        write_record(
            out,
            "IF",
            label,
            &columns[indicator.variable],
            if indicator.value { "1" } else { "0" },
        )?;
    }
    writeln!(out, "ENDATA")
}

fn write_sets(outline: &Outline, out: &mut impl Write) -> fmt::Result {
    if !outline.problem.sos().is_empty() {
        writeln!(out, "SOS")?;
    }
    for (index, set) in outline.problem.sos().iter().enumerate() {
        write_record(out, sos_word(set.kind), &format!("set{index}"), "", "")?;
        for (j, weight) in set.variables.iter().zip(1usize..) {
            write_record(out, "", &outline.columns[*j], &weight.to_string(), "")?;
        }
    }
    Ok(())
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
    for (j, (label, bounds)) in outline.columns.iter().zip(problem.bounds()).enumerate() {
        let integer = problem.integrality()[j];
        let mut record = |kind, value: Option<&Rational>| {
            write_record(out, kind, &set, label, &value.map(spell_bound).unwrap_or_default())
        };
        if problem.structure.semicontinuous.contains(&j) {
            record(if bounds.lower.is_some() { "LO" } else { "MI" }, bounds.lower.as_ref())?;
            write_record(out, "SC", &set, label, &bounds.upper.as_ref().map_or("1e30".into(), spell_bound))?;
        } else if outline.is_declared_binary(j) && *bounds == Interval::between(0, 1) {
            record("BV", None)?;
        } else if bounds.is_free() {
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
