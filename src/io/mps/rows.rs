//! The ROWS, RHS and RANGES sections.

use super::record::{self, GUARD, Record, check_unused, pairs};
use super::state::{Given, Reader, RowRecords, Set};
use crate::error::Result;
use crate::io::bound::{Relation, SpelledBound};
use crate::io::draft::{Row, USER_CUT};
use crate::io::refusal::refuse;
use crate::number::{Interval, quoted};

impl<'a> Reader<'a> {
    pub fn declare_row(&mut self, record: Record<'a>, is_cut: bool) -> Result<()> {
        let [kind, name, rest @ ..] = record;
        check_unused(&rest)?;
        let relation = match kind {
            "N" | "n" if is_cut => refuse!("the type of a user cut is L, G or E"),
            "N" | "n" => None,
            "L" | "l" => Some(Relation::AtMost),
            "G" | "g" => Some(Relation::AtLeast),
            "E" | "e" => Some(Relation::Equal),
            _ if [kind, name] == GUARD => return Ok(()),
            _ => refuse!("the type of a row is N, L, G or E, not {}", quoted(kind)),
        };
        if name.is_empty() {
            refuse!("the name of the row is missing");
        }
        self.warn_of_dollar(name);
        let row = self.draft.add_row(Row { name, line: self.line, ..Row::default() })?;
        if self.row_indices.insert(name, row).is_some() {
            refuse!("duplicate row {}", quoted(name));
        }
        self.row_records.push(RowRecords { relation, is_cut, values: [None; 2] });
        Ok(())
    }

    pub fn objective(&self) -> Result<Option<usize>> {
        let Some(name) = self.objective_name else {
            return Ok(self.row_records.iter().position(|records| records.relation.is_none()));
        };
        match self.row_indices.get(name) {
            Some(&row) if self.row_records[row].relation.is_none() => Ok(Some(row)),
            _ => refuse!("OBJNAME names {}, which is unknown among the N rows", quoted(name)),
        }
    }

    pub fn row_values(&mut self, kind: Set, record: Record<'a>) -> Result<()> {
        check_unused(&record[..1])?;
        let counts = self.is_in_first_set(kind, record[1]);
        for (name, field) in pairs(&record) {
            let row = self.row(name)?;
            record::bound(field)?;
            if counts && self.row_records[row].values[kind as usize].replace((field, self.line)).is_some() {
                refuse!("duplicate {} of row {}", ["right-hand side", "range"][kind as usize], quoted(name));
            }
        }
        Ok(())
    }

    pub fn settle_rows(&mut self) -> Result<()> {
        let objective = self.objective()?;
        let records = std::mem::take(&mut self.row_records);
        for (row, RowRecords { relation, is_cut, values: [side, range] }) in records.iter().enumerate() {
            let Row { name, line, .. } = self.draft.rows[row];
            match relation {
                _ if *is_cut => self.draft.warnings.add(line, name, USER_CUT),
                Some(relation) => self.draft.rows[row].sides = self.sides(*relation, *side, *range)?,
                None if Some(row) == objective => self.settle_objective(row, *side, *range)?,
                None => {
                    self.draft.warnings.add(line, name, "is an N row other than the objective and is dropped")
                }
            }
        }
        let mut is_constraint = records.iter().map(|records| records.relation.is_some() && !records.is_cut);
        self.draft.rows.retain(|_| is_constraint.next() == Some(true));
        Ok(())
    }

    fn settle_objective(&mut self, row: usize, side: Given, range: Given) -> Result<()> {
        for (column, cost) in std::mem::take(&mut self.draft.rows[row].terms) {
            self.draft.columns[column].cost = cost;
        }
        if let Some((field, line)) = side {
            self.line = line;
            self.draft.constant = -self.draft.budget.value(&record::numeral(field)?)?;
        }
        if let Some((field, line)) = range {
            self.draft.warnings.add(line, field, "is a range on the objective and is ignored");
        }
        Ok(())
    }

    fn sides(&mut self, relation: Relation, side: Given, range: Given) -> Result<Interval> {
        let (field, mut sides) = (side.map_or("0", |(field, _)| field), Interval::FREE);
        self.line = side.map_or(self.line, |(_, line)| line);
        let side = self.draft.bound(record::bound(field)?, relation, self.line)?;
        relation.set(&mut sides, side.clone());
        let Some((field, line)) = range else { return Ok(sides) };
        self.line = line;
        let Some(side) = side else { refuse!("a range needs a finite right-hand side") };
        self.draft.budget.copy(&side)?;
        let downwards =
            relation == Relation::AtMost || (relation == Relation::Equal && field.starts_with('-'));
        let offset = match record::bound(field)? {
            SpelledBound::Infinite { .. } => SpelledBound::Infinite { negative: downwards },
            SpelledBound::Number(numeral) => SpelledBound::Number(numeral.with_sign(downwards)),
        };
        let far = if downwards { Relation::AtLeast } else { Relation::AtMost };
        far.set(&mut sides, self.draft.bound(offset, far, line)?.map(|offset| offset + side));
        Ok(sides)
    }
}
