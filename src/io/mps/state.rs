//! What the reader of an MPS file holds, and its rows, columns and sets by name.

use std::collections::{BTreeMap, HashMap, HashSet};

use rug::Rational;

use super::record::Section;
use crate::error::Result;
use crate::io::{bound::Relation, draft::Draft, refusal::refuse};
use crate::model::Sense;
use crate::number::quoted;

/// The type of the record that set the lower bound of a column, and the upper.
pub(super) type BoundRecords = [Option<[u8; 2]>; 2];

/// A number as spelled, with its line, if the file gives it.
pub(super) type Given<'a> = Option<(&'a str, usize)>;

/// What is known of a row beside the draft. Right-hand side and range only have a meaning together.
pub(super) struct RowRecords<'a> {
    /// None for an N row.
    pub relation: Option<Relation>,
    pub is_cut: bool,
    /// The right-hand side and the range.
    pub values: [Given<'a>; 2],
}

/// A quadratic section.
pub(super) struct Hessian<'a> {
    pub section: Section,
    pub header: &'a str,
    /// None for the objective.
    pub row: Option<usize>,
    /// As listed, each with its line.
    pub entries: BTreeMap<(usize, usize), (Rational, usize)>,
}

/// The sections whose records come in named sets.
#[derive(Clone, Copy)]
pub(super) enum Set {
    Rhs,
    Ranges,
    Bounds,
}

#[derive(Default)]
pub(super) struct Reader<'a> {
    pub draft: Draft<'a>,
    pub line: usize,
    pub bound_records: Vec<BoundRecords>,
    pub hessians: Vec<Hessian<'a>>,
    /// The rows that have one, with none for the objective.
    pub quadratic_rows: HashSet<Option<usize>>,
    /// The columns that only bounds have named so far, each with the line of the first.
    pub undeclared: BTreeMap<usize, usize>,
    pub row_records: Vec<RowRecords<'a>>,
    pub row_indices: HashMap<&'a str, usize>,
    pub sense: Option<Sense>,
    /// The line of a comment that asks for maximisation.
    pub sense_comment: Option<usize>,
    pub objective_name: Option<&'a str>,
    /// The column whose entries are being listed.
    pub open_column: Option<usize>,
    pub in_integer_block: bool,
    /// Whether markers put each new column into the last special ordered set.
    pub in_set_block: bool,
    /// The first and the latest name of each kind of [`Set`].
    sets: [Option<(&'a str, &'a str)>; 3],
}

impl<'a> Reader<'a> {
    pub fn row(&self, name: &str) -> Result<usize> {
        match self.row_indices.get(name) {
            Some(&row) => Ok(row),
            None if name.is_empty() => refuse!("the name of a row is missing"),
            None => refuse!("unknown row {}", quoted(name)),
        }
    }

    /// The index of a column outside COLUMNS. A new one is undeclared until the Hessian names it.
    pub fn column(&mut self, name: &'a str) -> Result<usize> {
        if let Some(column) = self.draft.find_column(name) {
            return Ok(column);
        }
        let column = self.add_column(name)?;
        self.undeclared.insert(column, self.line);
        Ok(column)
    }

    pub fn add_column(&mut self, name: &'a str) -> Result<usize> {
        if name.is_empty() {
            refuse!("the name of the column is missing");
        }
        self.warn_of_dollar(name);
        self.bound_records.push(BoundRecords::default());
        self.draft.add_column(name, self.line)
    }

    pub fn warn_of_dollar(&mut self, name: &str) {
        if name.starts_with('$') {
            self.draft.warnings.add(
                self.line,
                name,
                "starts with `$`, which opens a comment for other solvers",
            );
        }
    }

    /// Whether a record counts. After a named set, one without a name belongs with the record above it.
    pub fn is_in_first_set(&mut self, kind: Set, name: &'a str) -> bool {
        let (first, latest) = self.sets[kind as usize].get_or_insert((name, name));
        if !name.is_empty() && name != *latest || first.is_empty() {
            if name != *first && name != *latest {
                self.draft.warnings.add(
                    self.line,
                    name,
                    "is not the first set of its section and is ignored",
                );
            }
            *latest = name;
        }
        first == latest
    }
}
