//! What the command calls variables, rows and the numbers in them.

use std::cell::LazyCell;
use std::collections::HashSet;

use micqp::{Place, Problem};
use serde_json::{Value, json};

/// `text` with escapes for the characters that a terminal would act on or hide.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\'' | '"' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown
}

/// A distinct key for each item: its name, unless it has none or an earlier item has the same.
fn keys<'a>(prefix: &str, names: impl Iterator<Item = Option<&'a str>> + Clone) -> Vec<String> {
    let all = LazyCell::new(|| names.clone().flatten().collect::<HashSet<&str>>());
    let mut seen = HashSet::with_capacity(names.size_hint().0);
    let keys = names.clone().enumerate().map(|(index, name)| match name {
        Some(name) if seen.insert(name) => name.into(),
        _ => {
            let mut key = format!("{prefix}{index}");
            while all.contains(key.as_str()) {
                key.push('_');
            }
            key
        }
    });
    keys.collect()
}

/// The kind of a place as `--json` spells it, its row and its variable.
fn parts(place: Place) -> (&'static str, Option<usize>, Option<usize>) {
    match place {
        Place::LowerBound(j) => ("lower_bound", None, Some(j)),
        Place::UpperBound(j) => ("upper_bound", None, Some(j)),
        Place::LowerSide(i) => ("lower_side", Some(i), None),
        Place::UpperSide(i) => ("upper_side", Some(i), None),
        Place::Coefficient(i, j) => ("coefficient", Some(i), Some(j)),
        Place::Cost(j) => ("cost", None, Some(j)),
        _ => unreachable!("the command is built with the library, and knows every place"),
    }
}

pub struct Names {
    pub variables: Vec<String>,
    pub rows: Vec<String>,
}

impl Names {
    pub fn of(problem: &Problem) -> Self {
        Self {
            variables: keys(
                "_x",
                (0..problem.num_variables()).map(|j| problem.variable_name(j).ok().flatten()),
            ),
            rows: keys("_r", (0..problem.num_rows()).map(|i| problem.row_name(i).ok().flatten())),
        }
    }

    /// Such as "coefficient of x in row demand". It is not yet [`printable`].
    pub fn phrase(&self, place: Place) -> String {
        let (kind, row, variable) = parts(place);
        let row = row.map(|i| format!("row {}", self.rows[i]));
        let owners: Vec<_> = variable.map(|j| self.variables[j].clone()).into_iter().chain(row).collect();
        format!("{} of {}", kind.replace('_', " "), owners.join(" in "))
    }

    pub fn json(&self, place: Place) -> Value {
        let (kind, row, variable) = parts(place);
        json!({"kind": kind, "row": row.map(|i| &self.rows[i]), "variable": variable.map(|j| &self.variables[j])})
    }
}
