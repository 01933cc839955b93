//! The active submatrix of a sparse elimination, and the choice of its pivots.
//!
//! Values are held by columns, and rows hold only a pattern, from which eliminated columns are never removed.
//! A column far longer than the pivot column is reached through a table of positions instead of a scan. So a step costs
//! about its own arithmetic, and a few dense rows do not make the whole quadratic.

use super::dense::DenseLu;
use super::lists::{Buckets, Lists, NONE, Positions};
use crate::linalg::Csr;
use crate::linalg::field::Field;
use crate::watch::{Stop, Watch};

/// The least ratio of a floating-point pivot to the largest entry of its column.
const THRESHOLD: f64 = 0.1;
/// Columns to compare before settling for the best pivot seen.
const CANDIDATES: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    row: u32,
    value: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Access {
    Scanned,
    Indexed,
    Eliminated,
}

pub(super) enum Choice {
    /// `cost` is the number of multiplications that the step takes.
    Pivot {
        row: usize,
        column: usize,
        cost: usize,
    },
    Dependent {
        column: usize,
    },
}

#[derive(Clone, Debug, Default)]
pub(super) struct Active {
    columns: Lists<Entry>,
    access: Vec<Access>,
    /// How often each column was scanned though it was long.
    long_scans: Vec<usize>,
    by_length: Buckets,
    /// Right for the entries of indexed columns; anything else in it is stale.
    positions: Positions,
    patterns: Lists<u32>,
    /// Live entries in each row, or `NONE` once it is eliminated.
    row_lengths: Vec<u32>,
    /// Rows whose length has been 1.
    singletons: Vec<u32>,
    /// For each row its place among the multipliers of the current step, or `NONE`.
    slots: Vec<u32>,
    /// For each multiplier the last column that had an entry in its row.
    met: Vec<u32>,
    /// Roughly the entries scanned or indexed so far, which can far exceed the arithmetic.
    pub visits: usize,
}

impl Active {
    /// Takes the rows and columns whose `lengths` are not `NONE`.
    pub fn load(&mut self, matrix: &Csr<f64>, lengths: &[u32]) {
        let n = matrix.rows();
        self.columns.clear();
        self.patterns.clear();
        self.positions.reset(n);
        self.visits = 0;
        self.by_length.reset(n);
        // By symmetry a row serves as a column.
        self.row_lengths.clear();
        self.row_lengths.extend(lengths);
        self.slots.clear();
        self.slots.resize(n, NONE);
        for i in 0..n {
            let entries = || matrix.entries(i).filter(|(j, _)| lengths[i] != NONE && lengths[*j] != NONE);
            self.columns.add_list(entries().map(|(j, &value)| Entry { row: j as u32, value }));
            self.patterns.add_list(entries().map(|(j, _)| j as u32));
        }
        for j in (0..n).rev().filter(|&j| lengths[j] != NONE) {
            self.by_length.insert(j, self.columns.len(j));
        }
        self.access.clear();
        self.access.extend(
            lengths.iter().map(|&length| if length == NONE { Access::Eliminated } else { Access::Scanned }),
        );
        self.long_scans.clear();
        self.long_scans.resize(n, 0);
        self.singletons.clear();
        self.singletons.extend((0..n as u32).filter(|&i| self.row_lengths[i as usize] == 1));
    }

    pub fn bytes(&self) -> usize {
        self.columns.bytes() + self.patterns.bytes() + self.positions.bytes()
    }

    /// The next step, of which there must be one.
    pub fn choose<F: Field>(&mut self, negligible: f64) -> Choice {
        let shortest = self.by_length.lowest();
        if shortest > 1
            && let Some(choice) = self.row_singleton(negligible)
        {
            return choice;
        }
        let (mut best, mut least, mut seen) = ((0, 0), usize::MAX, 0);
        'search: for length in shortest..=self.access.len().min(2 * shortest + 2) {
            for column in self.by_length.with_count(length) {
                let Some((row, others)) = self.best_row::<F>(column, negligible) else {
                    return Choice::Dependent { column };
                };
                let cost = others * (length - 1);
                if cost < least {
                    (best, least) = ((row, column), cost);
                }
                seen += 1;
                // A dear step is worth a longer search.
                if least <= (length - 1) * (length - 1) || (seen >= CANDIDATES && 8 * seen * length >= least)
                {
                    break 'search;
                }
            }
        }
        Choice::Pivot { row: best.0, column: best.1, cost: least }
    }

    /// A pivot alone in its row changes no other column, so it is stable without a threshold.
    fn row_singleton(&mut self, negligible: f64) -> Option<Choice> {
        while let Some(row) = self.singletons.pop() {
            let row = row as usize;
            if self.row_lengths[row] != 1 {
                continue;
            }
            let mut columns = self.patterns.get(row).iter().map(|&j| j as usize);
            let column = columns.find(|&j| self.access[j] != Access::Eliminated)?;
            let position = self.position(row as u32, column)?;
            if self.columns.get(column)[position].value.abs() > negligible {
                return Some(Choice::Pivot { row, column, cost: 0 });
            }
        }
        None
    }

    /// The shortest row with an acceptable pivot in `column`, and the number of its other entries.
    #[inline]
    fn best_row<F: Field>(&self, column: usize, negligible: f64) -> Option<(usize, usize)> {
        let entries = self.columns.get(column);
        let mut floor = negligible;
        if !F::EXACT {
            for entry in entries {
                let bar = THRESHOLD * entry.value.abs();
                floor = if bar > floor { bar } else { floor };
            }
        }
        let (mut best, mut length, mut size) = (0, NONE, 0.0);
        for entry in entries {
            let (new_length, new_size) = (self.row_lengths[entry.row as usize], entry.value.abs());
            if new_size > floor && (new_length < length || (new_length == length && new_size > size)) {
                (best, length, size) = (entry.row, new_length, new_size);
            }
        }
        (length != NONE).then(|| (best as usize, length as usize - 1))
    }

    #[inline]
    fn position(&self, row: u32, column: usize) -> Option<usize> {
        let entries = self.columns.get(column);
        if self.access[column] == Access::Indexed {
            let position = self.positions.get(row, column)?;
            entries.get(position).is_some_and(|entry| entry.row == row).then_some(position)
        } else {
            entries.iter().position(|entry| entry.row == row)
        }
    }

    pub fn remove_column(&mut self, column: usize) {
        self.by_length.remove(column);
        self.access[column] = Access::Eliminated;
        for entry in self.columns.get(column) {
            let length = &mut self.row_lengths[entry.row as usize];
            *length -= 1;
            if *length == 1 {
                self.singletons.push(entry.row);
            }
        }
    }

    /// Takes one step: appends its multipliers to `lower` and the rest of the pivot row to `upper`, and returns
    /// the pivot's inverse.
    pub fn eliminate<F: Field>(
        &mut self,
        field: F,
        (row, column): (usize, usize),
        lower: &mut Csr<f64>,
        upper: &mut Csr<f64>,
    ) -> f64 {
        self.remove_column(column);
        self.row_lengths[row] = NONE;
        let entries = self.columns.get(column);
        let pivot = entries.iter().find(|entry| entry.row as usize == row).expect("the pivot is an entry");
        let inverse = field.invert(pivot.value);
        let first = lower.index.len();
        for entry in entries.iter().filter(|entry| entry.row as usize != row && entry.value != 0.0) {
            self.slots[entry.row as usize] = (lower.index.len() - first) as u32;
            lower.push(entry.row as usize, field.reduce(entry.value * inverse));
        }
        let (rows, multipliers) = (&lower.index[first..], &lower.value[first..]);
        self.met.clear();
        self.met.resize(rows.len(), NONE);
        for k in 0..self.patterns.len(row) {
            let j = self.patterns.get(row)[k] as usize;
            if self.access[j] == Access::Eliminated {
                continue;
            }
            let length = self.columns.len(j);
            self.choose_access(j, rows.len());
            self.visits += if self.access[j] == Access::Indexed {
                self.positions.cost() * (2 + rows.len())
            } else {
                length
            };
            let value = self.take(row as u32, j);
            if value != 0.0 {
                upper.push(j, value);
                self.subtract(field, j, value, rows, multipliers);
            }
            if self.columns.len(j) != length {
                self.by_length.remove(j);
                self.by_length.insert(j, self.columns.len(j));
            }
        }
        rows.iter().for_each(|&i| self.slots[i as usize] = NONE);
        lower.finish_row();
        upper.finish_row();
        inverse
    }

    #[inline]
    fn choose_access(&mut self, column: usize, multipliers: usize) {
        let length = self.columns.len(column);
        if self.access[column] == Access::Indexed {
            if length < 4 * multipliers {
                self.access[column] = Access::Scanned;
            }
        } else if length > 4 * self.positions.cost() * (multipliers + 2) {
            // Filling the table is only worth it once scans have cost as much.
            self.long_scans[column] += 1;
            if self.long_scans[column] < 2 * self.positions.cost() {
                return;
            }
            (self.access[column], self.visits) =
                (Access::Indexed, self.visits + self.positions.cost() * length);
            for (position, entry) in self.columns.get(column).iter().enumerate() {
                self.positions.insert(entry.row, column, position);
            }
        }
    }

    /// Removes an entry and returns its value.
    #[inline]
    fn take(&mut self, row: u32, column: usize) -> f64 {
        let position = self.position(row, column).expect("the pattern is symmetric");
        let value = self.columns.swap_remove(column, position).value;
        if self.access[column] == Access::Indexed
            && let Some(moved) = self.columns.get(column).get(position)
        {
            self.positions.insert(moved.row, column, position);
        }
        value
    }

    /// Subtracts `factor` times the multipliers from `column`.
    #[inline]
    fn subtract<F: Field>(
        &mut self,
        field: F,
        column: usize,
        factor: f64,
        rows: &[u32],
        multipliers: &[f64],
    ) {
        let (name, is_indexed) = (column as u32, self.access[column] == Access::Indexed);
        if is_indexed {
            for (slot, &row) in rows.iter().enumerate() {
                if let Some(position) = self.position(row, column) {
                    let value = &mut self.columns.get_mut(column)[position].value;
                    *value = field.reduce(*value - factor * multipliers[slot]);
                    self.met[slot] = name;
                }
            }
        } else if !rows.is_empty() {
            for entry in self.columns.get_mut(column) {
                let slot = self.slots[entry.row as usize] as usize;
                if let Some(multiplier) = multipliers.get(slot) {
                    entry.value = field.reduce(entry.value - factor * multiplier);
                    self.met[slot] = name;
                }
            }
        }
        for ((&row, multiplier), &met) in rows.iter().zip(multipliers).zip(&self.met) {
            if met != name {
                if is_indexed {
                    self.positions.insert(row, column, self.columns.len(column));
                }
                self.columns.push(column, Entry { row, value: field.reduce(-factor * multiplier) });
                self.patterns.push(row as usize, name);
                self.row_lengths[row as usize] += 1;
            }
        }
    }

    /// Hands what is left to `dense`.
    pub fn finish(&mut self, dense: &mut DenseLu, watch: &Watch) -> Result<(), Stop> {
        for i in 0..self.access.len() {
            if self.row_lengths[i] != NONE {
                self.slots[i] = dense.rows.len() as u32;
                dense.rows.push(i as u32);
            }
            if self.access[i] != Access::Eliminated {
                dense.columns.push(i as u32);
            }
        }
        // The rows that dependent columns left without a pivot may be very many.
        if dense.columns.is_empty() {
            dense.rows.clear();
        }
        dense.reset(watch)?;
        for k in 0..dense.columns.len() {
            watch.check_at(k)?;
            for entry in self.columns.get(dense.columns[k] as usize) {
                *dense.at(self.slots[entry.row as usize] as usize, k) = entry.value;
            }
        }
        Ok(())
    }
}
