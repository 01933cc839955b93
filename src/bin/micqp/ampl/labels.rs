//! The host's names, from the .row and .col files that it writes on request.

use std::fs;
use std::path::Path;

#[derive(Default)]
pub struct Labels {
    /// Rows, then logical constraints, then objectives.
    rows: Vec<String>,
    variables: Vec<String>,
}

/// Names only improve messages, so a file that cannot be read counts as empty.
fn lines(path: &Path) -> Vec<String> {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).lines().map(String::from).collect()
}

impl Labels {
    pub fn read(row_file: &Path, column_file: &Path) -> Self {
        Self { rows: lines(row_file), variables: lines(column_file) }
    }

    /// The generic names are AMPL's, which count from 1.
    pub fn variable(&self, index: usize) -> String {
        self.variables.get(index).cloned().unwrap_or_else(|| format!("_svar[{}]", index + 1))
    }

    pub fn row(&self, index: usize) -> String {
        self.rows.get(index).cloned().unwrap_or_else(|| format!("_scon[{}]", index + 1))
    }

    pub fn logical_constraint(&self, index: usize, rows: usize) -> String {
        self.rows.get(rows + index).cloned().unwrap_or_else(|| format!("_slogcon[{}]", index + 1))
    }

    pub fn objective(&self, index: usize, objectives: usize) -> String {
        let name = self.rows.iter().nth_back(objectives - 1 - index);
        name.cloned().unwrap_or_else(|| format!("_sobj[{}]", index + 1))
    }
}
