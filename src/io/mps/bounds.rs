//! The BOUNDS section.

use rug::Rational;

use super::record::{self, Record, check_unused};
use super::state::{Reader, Set};
use crate::error::Result;
use crate::io::{bound::Relation, refusal::refuse};
use crate::number::{Interval, quoted};

fn code(kind: &str) -> [u8; 2] {
    <[u8; 2]>::try_from(kind.as_bytes()).map_or([0; 2], |code| code.map(|byte| byte.to_ascii_uppercase()))
}

impl<'a> Reader<'a> {
    /// Whether the type and up to two more words of a free record leave out the name of the set.
    /// A type that needs no value may have one all the same, as in `BV x 1`.
    pub fn bound_omits_set(&self, words: &[&str]) -> bool {
        let [kind, first, second] = words else { return true };
        let is_column = |name| self.draft.find_column(name).is_some();
        match &code(kind) {
            // A column that only the Hessian declares may be called `inf`, which is no value for these types.
            b"FR" | b"MI" | b"BV" if second.starts_with(char::is_alphabetic) => false,
            b"FR" | b"MI" | b"PL" | b"BV" => {
                !is_column(second) && is_column(first) && record::bound(second).is_ok()
            }
            _ => is_column(first) || !is_column(second),
        }
    }

    pub fn bound(&mut self, record: Record<'a>) -> Result<()> {
        let [kind, set, name, field, rest @ ..] = record;
        let code = code(kind);
        let counts = self.is_in_first_set(Set::Bounds, set);
        let mut value = |relation| self.draft.bound(record::bound(field)?, relation, self.line);
        // What the record says of the lower and the upper bound, if anything.
        let ends = match &code {
            b"LO" | b"LI" => [Some(value(Relation::AtLeast)?), None],
            b"SC" | b"SI" if field.is_empty() => [None, Some(None)],
            b"UP" | b"UI" | b"SC" | b"SI" => [None, Some(value(Relation::AtMost)?)],
            b"FX" => value(Relation::Equal).map(|value| [Some(value.clone()), Some(value)])?,
            b"FR" => [Some(None), Some(None)],
            b"MI" => [Some(None), None],
            b"PL" => [None, Some(None)],
            b"BV" => [0, 1].map(|end| Some(Some(Rational::from(end)))),
            _ => refuse!("{} is not a type of bound", quoted(kind)),
        };
        check_unused(&rest)?;
        if !field.is_empty() {
            record::bound(field)?;
        }
        let index = self.column(name)?;
        if !counts {
            return Ok(());
        }
        let column = &mut self.draft.columns[index];
        column.line = self.line;
        column.integer |= matches!(&code, b"BV" | b"LI" | b"UI" | b"SI");
        column.is_semicontinuous |= matches!(&code, b"SC" | b"SI");
        let bounds = [&mut column.bounds.lower, &mut column.bounds.upper];
        for ((bound, end), earlier) in bounds.into_iter().zip(ends).zip(&mut self.bound_records[index]) {
            let Some(end) = end else { continue };
            // Records of two types that agree, such as `UP 1` and `BV`, leave no doubt.
            if earlier.replace(code).is_some_and(|earlier| earlier == code || *bound != end) {
                refuse!("duplicate bound on column {}", quoted(name));
            }
            *bound = end;
        }
        Ok(())
    }

    /// Applies the defaults that depend on which records a column lacks.
    pub fn settle_bounds(&mut self) {
        for (column, [lower, upper]) in self.draft.columns.iter_mut().zip(&self.bound_records) {
            let mut warn = |what| self.draft.warnings.add(column.line, column.name, what);
            if lower.is_none() && upper.is_none() && column.integer {
                warn("is marked integer and has no bound record, so its bounds are [0, 1]");
                column.bounds = Interval::between(0, 1);
            } else if lower.is_none() && column.bounds.is_empty() {
                warn("has a negative upper bound and no lower bound, so the lower bound is -inf");
                column.bounds.lower = None;
            }
        }
    }
}
