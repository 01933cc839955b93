//! The course of an MPS file, and its COLUMNS section.

use super::record::{self, Layout, Record, Section, check_unused, pairs};
use super::state::{Reader, Set};
use crate::error::{Error, Result};
use crate::io::draft::{Draft, sos_type};
use crate::io::refusal::{at_line, refuse};
use crate::model::{Sense, SosType};
use crate::number::quoted;

/// Reads as free and then as fixed. If both fail, the attempt that came further has the true cause.
pub(in crate::io) fn read(text: &str) -> Result<Draft<'_>> {
    let attempt = |layout| {
        let mut reader = Reader::default();
        let listed = reader.lines(text, layout);
        let reached = if listed.is_ok() { usize::MAX } else { reader.line };
        match listed.and_then(|()| reader.settle()) {
            Ok(()) => Ok(reader.draft),
            Err(error) => Err((reached, at_line(error, reader.line))),
        }
    };
    match attempt(Layout::Free) {
        Ok(draft) => Ok(draft),
        Err((usize::MAX, error) | (_, error @ Error::TooLarge(_))) => Err(error),
        Err(free) => attempt(Layout::Fixed).map_err(|fixed| if fixed.0 > free.0 { fixed.1 } else { free.1 }),
    }
}

impl<'a> Reader<'a> {
    fn lines(&mut self, text: &'a str, layout: Layout) -> Result<()> {
        let (mut section, mut has_trailer) = (Section::Name, false);
        // Checked first, since the half line at the end of a cut file would be blamed instead.
        let is_end = |line: &str| {
            line.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("ENDATA"))
        };
        if !text.lines().rev().any(is_end) {
            self.line = text.lines().count();
            refuse!("ENDATA is missing, so the file may have been cut short");
        }
        for line in text.lines() {
            self.line += 1;
            let Some(word) = line.split_whitespace().next() else { continue };
            let is_header = line.starts_with(word);
            if line.starts_with('*') {
                if line.get(..10).is_some_and(|head| head.eq_ignore_ascii_case("*SENSE:Max")) {
                    self.sense_comment = Some(self.line);
                }
            } else if section == Section::End {
                if is_header && Section::named(word).is_ok_and(|later| later != Section::End) {
                    refuse!("the model goes on after ENDATA, with {}", quoted(word));
                } else if !std::mem::replace(&mut has_trailer, true) {
                    self.draft.warnings.add(self.line, word, "and all else after ENDATA is ignored");
                }
            } else if is_header && !(section == Section::Sense && self.sense.is_none()) {
                section = self.header(word, line[word.len()..].trim())?;
            } else {
                self.data(section, line, layout).map_err(|error| match error {
                    Error::Parse(cause) if Section::named(line.trim()).is_ok() => {
                        Error::Parse(format!("{cause}; a header must start in column 1"))
                    }
                    other => other,
                })?;
            }
        }
        if section != Section::End {
            refuse!("ENDATA is missing, or does not start in column 1");
        }
        if let Some((&column, &line)) = self.undeclared.first_key_value() {
            self.line = line;
            refuse!("unknown column {}", quoted(self.draft.columns[column].name));
        }
        Ok(())
    }

    fn header(&mut self, word: &'a str, argument: &'a str) -> Result<Section> {
        let section = Section::named(word)?;
        match section {
            Section::Sense | Section::ObjectiveName if !argument.is_empty() => {
                self.data(section, argument, Layout::Free)?
            }
            Section::Triangle | Section::Matrix | Section::RowMatrix => {
                self.open_hessian(section, word, argument)?
            }
            // More words make the line look like a record that lost its indent.
            Section::Rows
            | Section::UserCuts
            | Section::Columns
            | Section::Rhs
            | Section::Ranges
            | Section::Bounds
            | Section::Sos
            | Section::Indicators
                if argument.split_whitespace().take_while(|word| !word.starts_with('$')).count() > 1 =>
            {
                refuse!(
                    "{} follows the header; if this is data, start the line with a blank",
                    quoted(argument)
                )
            }
            _ => {}
        }
        Ok(section)
    }

    fn data(&mut self, section: Section, line: &'a str, layout: Layout) -> Result<()> {
        let opens_comment = |word: &str| {
            word.starts_with('$')
                && !self.row_indices.contains_key(word)
                && self.draft.find_column(word).is_none()
        };
        let split = || match layout {
            Layout::Free => {
                record::split_free(line, section, opens_comment, |words| self.bound_omits_set(words))
            }
            Layout::Fixed => record::split_fixed(line, opens_comment),
        };
        match section {
            Section::Name | Section::End => {
                refuse!("expected a section such as ROWS, not {}", quoted(line.trim()))
            }
            Section::Sense => self.set_sense(line.trim()),
            Section::ObjectiveName if self.objective_name.is_some() || !self.hessians.is_empty() => {
                refuse!("OBJNAME must be given once, and before the quadratic section")
            }
            Section::ObjectiveName => {
                self.objective_name = Some(line.trim());
                Ok(())
            }
            Section::Rows | Section::UserCuts => self.declare_row(split()?, section == Section::UserCuts),
            Section::Columns => match record::marker_kind(line) {
                Some(kind) => self.marker(kind, line),
                None => self.entries(split()?, line),
            },
            Section::Rhs => self.row_values(Set::Rhs, split()?),
            Section::Ranges => self.row_values(Set::Ranges, split()?),
            Section::Bounds => self.bound(split()?),
            Section::Triangle | Section::Matrix | Section::RowMatrix => self.hessian_entries(split()?),
            Section::Sos => self.set_record(split()?, line),
            Section::Indicators => self.indicator(split()?),
        }
    }

    fn set_sense(&mut self, word: &str) -> Result<()> {
        let sense = match word.to_ascii_uppercase().as_str() {
            "MAX" | "MAXIMIZE" => Sense::Maximize,
            "MIN" | "MINIMIZE" => Sense::Minimize,
            _ => refuse!("OBJSENSE must be MAX or MIN, not {}", quoted(word)),
        };
        if self.sense.replace(sense).is_some_and(|earlier| earlier != sense) {
            refuse!("duplicate OBJSENSE, which contradicts the first");
        }
        Ok(())
    }

    fn marker(&mut self, kind: &str, line: &str) -> Result<()> {
        match kind.to_ascii_uppercase().as_str() {
            "'INTORG'" => self.in_integer_block = true,
            "'INTEND'" => self.in_integer_block = false,
            "'SOSORG'" if self.in_set_block => refuse!("'SOSORG' stands within a special ordered set"),
            "'SOSORG'" => {
                let kind = line.split_whitespace().next().and_then(sos_type).unwrap_or(SosType::One);
                self.in_set_block = true;
                self.draft.open_set(kind, self.line)?;
            }
            "'SOSEND'" => self.in_set_block = false,
            other => refuse!("a marker is 'INTORG', 'INTEND', 'SOSORG' or 'SOSEND', not {}", quoted(other)),
        }
        Ok(())
    }

    fn entries(&mut self, record: Record<'a>, line: &str) -> Result<()> {
        check_unused(&record[..1])?;
        let name = record[1];
        let column = match self.open_column.map(|open| (open, &self.draft.columns[open])) {
            Some((open, known)) if known.name == name && known.integer == self.in_integer_block => open,
            _ if self.draft.find_column(name).is_some() => {
                refuse!("duplicate column {}: its entries must stand together", quoted(name))
            }
            _ => {
                let column = self.add_column(name)?;
                self.in_set_block.then(|| self.draft.add_member(column, None)).transpose()?;
                column
            }
        };
        (self.open_column, self.draft.columns[column].integer) = (Some(column), self.in_integer_block);
        if record[2..] == [""; 4] && line.contains(" $") {
            return Ok(());
        }
        for (row_name, field) in pairs(&record) {
            let row = self.row(row_name)?;
            self.draft.budget.term()?;
            let (value, terms) =
                (self.draft.budget.value(&record::numeral(field)?)?, &mut self.draft.rows[row].terms);
            match terms.last_mut().filter(|(last, _)| *last == column) {
                None => terms.push((column, value)),
                // SCIP writes a zero for each product that the column is in.
                Some((_, earlier)) if earlier.is_zero() || value.is_zero() => *earlier += value,
                Some(_) => refuse!("duplicate entry of column {} in row {}", quoted(name), quoted(row_name)),
            }
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<()> {
        if let (Some(line), None) = (self.sense_comment, self.sense) {
            self.draft.warnings.add(
                line,
                "*SENSE:Maximize",
                "is only a comment: the objective is minimised unless OBJSENSE says MAX",
            );
        }
        self.draft.sense = self.sense.unwrap_or_default();
        self.settle_hessians()?;
        self.settle_bounds();
        self.settle_rows()
    }
}
