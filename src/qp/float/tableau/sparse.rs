//! Columns of a large tableau, in time that depends on their entries and not on their length.

use super::{ABSENT, Pivot, STACK_SIZE, Tableau, sign};
use crate::linalg::add_columns;
use crate::qp::float::Scaled;
use crate::qp::float::column::{Column, NEGLIGIBLE, SPARSE_RATIO};

/// Rounding builds up with the height of the stack, even where that costs no time.
const MOST_PIVOTS: usize = 2000;
/// The stack may hold this many dense columns, however long they are.
const LEAST_DENSE_COLUMNS: usize = 48;
/// The stack may cost this many factorisations before it is worth one.
const STACK_COST_RATIO: usize = 2;
/// The weight of the last column in the running mean of the density.
const MEMORY: f64 = 0.2;
/// Rough nanoseconds for an entry of a sparse column.
const ENTRY_COST: usize = 3;

/// An entry of a sparse column of the stack.
#[derive(Clone, Copy)]
struct Entry {
    constraint: u32,
    pivot: u32,
    /// The entry below it in the stack for the same constraint.
    previous: u32,
    value: f64,
}

/// What a large tableau keeps beside the dense columns of its stack.
#[derive(Clone, Default)]
pub(super) struct SparseStack {
    entries: Vec<Entry>,
    /// For each pivot, where its entries start and the pivot before it on the same constraint.
    starts: Vec<(usize, u32)>,
    /// For each constraint, its topmost entry and pivot.
    top_entry: Vec<u32>,
    top_pivot: Vec<u32>,
    /// The pivots whose columns are dense.
    dense: Vec<usize>,
    /// The weight of each pivot's column in the one being formed. All are zero between two.
    weights: Vec<f64>,
    weighted: Vec<usize>,
    rhs: Vec<(usize, f64)>,
    density: f64,
    /// For each pivot, the time that the stack had cost on the way to it, and the same for the next one.
    costs: Vec<usize>,
    cost: usize,
}

impl SparseStack {
    pub fn new(size: usize) -> Self {
        Self { top_entry: vec![ABSENT; size], top_pivot: vec![ABSENT; size], ..Self::default() }
    }

    /// Notes a pivot, and stores its column if that is sparse.
    pub fn push(&mut self, pivot: &Pivot, column: &Column) {
        let at = self.starts.len();
        let previous = std::mem::replace(&mut self.top_pivot[pivot.constraint], at as u32);
        self.starts.push((self.entries.len(), previous));
        self.weights.push(0.0);
        self.costs.push(self.cost);
        let Some(support) = column.support() else { return self.dense.push(at) };
        for (&constraint, k) in support.iter().map(|k| (k, *k as usize)) {
            let value = column[k] - if k == pivot.constraint { pivot.sign } else { 0.0 };
            let previous = std::mem::replace(&mut self.top_entry[k], self.entries.len() as u32);
            self.entries.push(Entry { constraint, pivot: at as u32, previous, value });
        }
    }

    /// Takes the topmost pivot off.
    pub fn pop(&mut self, pivot: &Pivot) {
        let Some((start, previous)) = self.starts.pop() else { return };
        self.top_pivot[pivot.constraint] = previous;
        self.entries
            .drain(start..)
            .for_each(|entry| self.top_entry[entry.constraint as usize] = entry.previous);
        self.dense.pop_if(|at| *at == self.starts.len());
        self.weights.pop();
        self.costs.pop();
        self.cost = self.costs.last().copied().unwrap_or(0);
    }

    pub fn dense_columns(&self) -> usize {
        self.dense.len()
    }

    /// How near the stack is to the point at which factorising anew pays, which is 1.
    pub fn fullness(&self, size: usize, factor_cost: usize) -> f64 {
        let doubles = size * self.dense.len() + self.entries.len() * size_of::<Entry>() / size_of::<f64>();
        [
            (self.starts.len(), MOST_PIVOTS),
            (doubles, STACK_SIZE.max(LEAST_DENSE_COLUMNS * size)),
            (self.costs.last().copied().unwrap_or(0), STACK_COST_RATIO * factor_cost),
        ]
        .into_iter()
        .fold(0.0, |most, (used, room)| (used as f64 / room as f64).max(most))
    }

    /// Adds `factor` times a row of `W` to the weights.
    fn weigh(&mut self, at: usize, pivot: &Pivot, factor: f64) {
        for (at, weight) in [(at, pivot.own_weight), (pivot.partner, pivot.cross_weight)] {
            self.weighted.push(at);
            self.weights[at] += factor * weight;
        }
    }
}

impl Tableau {
    /// As `column`, with the stack taken out of `self`.
    pub(super) fn sparse_column(
        &mut self,
        stack: &mut SparseStack,
        data: &Scaled,
        k: usize,
        column: &mut Column,
    ) {
        // A pivot on `k` replaces its column, so nothing before the last one matters.
        let first = match stack.top_pivot[k] {
            ABSENT if stack.density * SPARSE_RATIO as f64 > 2.0 => {
                column.forget_support();
                self.factorised_column(data, k, column);
                self.cost += self.lu.solve_cost() + 2 * self.size + self.border.value.len();
                column.settle(k);
                0
            }
            ABSENT => {
                self.sparse_factorised_column(&mut stack.rhs, data, k, column);
                0
            }
            at => {
                let (at, pivot) = (at as usize, &self.pivots[at as usize]);
                column.clear();
                column.add(k, -pivot.sign);
                stack.weigh(at, pivot, pivot.sign);
                at.max(pivot.partner) + 1
            }
        };
        if first == 0 {
            let entries = column.support().map_or(self.size, <[u32]>::len);
            stack.density += MEMORY * (entries as f64 / self.size as f64 - stack.density);
        }

        let mut next = stack.top_entry[k];
        while let Some(&entry) =
            stack.entries.get(next as usize).filter(|entry| entry.pivot as usize >= first)
        {
            stack.weigh(entry.pivot as usize, &self.pivots[entry.pivot as usize], -entry.value);
            next = entry.previous;
        }
        for place in stack.dense.partition_point(|&at| at < first)..stack.dense.len() {
            stack.weigh(
                stack.dense[place],
                &self.pivots[stack.dense[place]],
                -self.columns[place * self.size + k],
            );
        }
        self.terms.clear();
        let mut cost = ENTRY_COST * stack.weighted.len();
        for at in stack.weighted.drain(..) {
            let weight = std::mem::take(&mut stack.weights[at]);
            let entries =
                stack.starts[at].0..stack.starts.get(at + 1).map_or(stack.entries.len(), |next| next.0);
            if weight.abs() <= NEGLIGIBLE {
                continue;
            } else if entries.is_empty() {
                self.terms.push((weight, stack.dense.partition_point(|&other| other < at) * self.size));
            }
            cost += ENTRY_COST * entries.len();
            stack.entries[entries]
                .iter()
                .for_each(|entry| column.add(entry.constraint as usize, weight * entry.value));
        }
        if !self.terms.is_empty() {
            column.forget_support();
            add_columns(column, &self.columns, &self.terms);
            cost += self.terms.len() * self.size / 4;
        }
        column.settle(k);
        stack.cost += cost;
        // The caller's passes over the column are counted here too.
        self.cost +=
            cost + column.support().map_or(3 * self.size, |support| 100 + 8 * ENTRY_COST * support.len());
    }

    /// What `respond` gives for a unit input.
    fn sparse_factorised_column(
        &mut self,
        rhs: &mut Vec<(usize, f64)>,
        data: &Scaled,
        k: usize,
        column: &mut Column,
    ) {
        column.clear();
        rhs.clear();
        match self.place[k] {
            ABSENT => data.kkt.entries(k).for_each(|(j, &value)| match self.place[j] {
                ABSENT => column.add(j, value),
                place => rhs.push((place as usize, -value)),
            }),
            place => rhs.push((place as usize, -sign(data, k))),
        }
        let mut entries = rhs.len();
        let touched = self.lu.solve_sparse(rhs, NEGLIGIBLE * NEGLIGIBLE.sqrt(), |place, unknown| {
            column.add(self.core[place], sign(data, self.core[place]) * unknown);
            self.border.entries(place).for_each(|(j, value)| column.add(j, value * unknown));
            entries += 1 + self.border.row(place).0.len();
        });
        self.cost += touched + ENTRY_COST * entries;
    }
}
