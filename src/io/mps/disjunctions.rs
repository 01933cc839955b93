//! The SOS and INDICATORS sections.

use super::record::{self, Record, check_unused};
use super::state::Reader;
use crate::error::Result;
use crate::io::draft::sos_type;
use crate::io::refusal::refuse;
use crate::model::Indicator;
use crate::number::quoted;

/// The type of a set stands in the first field, which ends in this column.
const TYPE_COLUMNS: usize = 3;

impl<'a> Reader<'a> {
    fn known_column(&self, name: &str) -> Result<usize> {
        match self.draft.find_column(name) {
            Some(column) => Ok(column),
            None => refuse!("unknown column {}", quoted(name)),
        }
    }

    /// Reads a line that opens a set, or that gives a member and perhaps its weight.
    pub fn set_record(&mut self, record: Record<'a>, line: &str) -> Result<()> {
        let words: Vec<&str> = record.into_iter().filter(|word| !word.is_empty()).collect();
        let Some(&first) = words.first() else { return Ok(()) };
        let is_member =
            line.len() - line.trim_start().len() >= TYPE_COLUMNS && self.draft.find_column(first).is_some();
        if let Some(kind) = sos_type(first).filter(|_| !is_member) {
            // The rest is a name and a branching priority.
            return self.draft.open_set(kind, self.line);
        }
        if self.draft.sets.is_empty() {
            refuse!("expected S1 or S2, which opens a special ordered set, not {}", quoted(first));
        }
        check_unused(words.get(2..).unwrap_or_default())?;
        let weight =
            words.get(1).map(|field| self.draft.budget.value(&record::numeral(field)?)).transpose()?;
        self.draft.add_member(self.known_column(first)?, weight)
    }

    pub fn indicator(&mut self, record: Record<'a>) -> Result<()> {
        let [kind, row_name, column, field, rest @ ..] = record;
        check_unused(&rest)?;
        if !kind.eq_ignore_ascii_case("IF") {
            refuse!("an indicator is of the type IF, not {}", quoted(kind));
        }
        let (row, variable) = (self.row(row_name)?, self.known_column(column)?);
        let value = self.draft.budget.value(&record::numeral(field)?)?;
        if value != 0 && value != 1 {
            refuse!("the value of an indicator is 0 or 1, not {}", quoted(field));
        } else if self.row_records[row].relation.is_none() {
            refuse!("the N row {} cannot have an indicator", quoted(row_name));
        } else if self.draft.rows[row].indicator.replace(Indicator { variable, value: value == 1 }).is_some()
        {
            refuse!("duplicate indicator of row {}", quoted(row_name));
        }
        Ok(())
    }
}
