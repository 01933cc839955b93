//! The symmetric tableau of an active set, held as a factorisation plus a stack of pivots.
//!
//! Each constraint has an *input* and an *output*. If it is active they are its value and its
//! multiplier; if not, minus its multiplier and its value. The tableau maps changes of inputs to changes
//! of outputs. It is symmetric, positive semidefinite on the active constraints and negative
//! semidefinite on the others. A principal pivot changes it by a symmetric term of rank one or two, so
//! pivoting only stores columns, and backtracking only forgets them.

mod history;
mod sparse;

use std::sync::Arc;

pub(super) use self::history::History;
use self::sparse::SparseStack;
use super::Scaled;
use super::column::Column;
use crate::linalg::simd::LANES;
use crate::linalg::{Csr, FloatLu, add_columns, axpy};
use crate::qp::Side;
use crate::watch::{Stop, Watch};

const ABSENT: u32 = u32::MAX;
/// Doubles spent on remembered columns of the factorisation, and on the pivot stack.
const CACHE_SIZE: usize = 2 << 20;
const STACK_SIZE: usize = 4 << 20;

/// From this order and this share of nonzeros on, whole rows of the KKT matrix are quicker than their entries.
const LEAST_DENSE_ORDER: usize = 24;
const LEAST_DENSITY: f64 = 0.2;

/// One stored column. The tableau is the factorised one less `V W V'`, where `V` holds these columns
/// and `W` is block diagonal with the inverses of the pivot blocks.
#[derive(Clone, Copy)]
struct Pivot {
    constraint: usize,
    /// 1 if the constraint became active, -1 if inactive.
    sign: f64,
    /// The other column of a 2-by-2 block, or this one.
    partner: usize,
    own_weight: f64,
    cross_weight: f64,
}

#[derive(Clone, Default)]
pub(super) struct Tableau {
    /// The length of a column, which is padded to whole vectors.
    size: usize,
    /// The inactive variables and active rows at the last factorisation, and each one's place among them.
    core: Vec<usize>,
    place: Vec<u32>,
    matrix: Csr<f64>,
    /// The rest of the KKT matrix's rows of `core`.
    border: Csr<f64>,
    /// In place of that, the whole KKT matrix by rows of length `size`, if it is dense.
    dense: Option<Arc<[f64]>>,
    dense_terms: Vec<(f64, usize)>,
    lu: FloatLu,
    /// Whether `lu` holds the factors for `core`, which then serve again for the same basis.
    is_regular: bool,
    rhs: Vec<f64>,
    cache_slot: Vec<u32>,
    cache: Vec<f64>,
    pivots: Vec<Pivot>,
    columns: Vec<f64>,
    terms: Vec<(f64, usize)>,
    /// The height from which factorising anew is cheaper than carrying the stack further, in a small program.
    capacity: usize,
    /// Only a large program has this.
    sparse: Option<Box<SparseStack>>,
    /// Rough nanoseconds spent so far on a large program.
    pub cost: usize,
    /// Names this factorisation; a height of the stack means nothing in another.
    pub epoch: u64,
    last_epoch: u64,
}

/// The sign of a constraint's unknown in the factorised system.
fn sign(data: &Scaled, k: usize) -> f64 {
    if k < data.variables { 1.0 } else { -1.0 }
}

fn dense_rows(data: &Scaled) -> Option<Arc<[f64]>> {
    let (order, size) = (data.constraints(), data.constraints().next_multiple_of(LANES));
    let is_dense =
        order >= LEAST_DENSE_ORDER && data.kkt.value.len() as f64 >= LEAST_DENSITY * (order * order) as f64;
    (is_dense && !data.is_large()).then(|| {
        let mut rows = vec![0.0; order * size];
        for (k, row) in rows.chunks_exact_mut(size).enumerate() {
            data.kkt.entries(k).for_each(|(j, value)| row[j] = *value);
        }
        rows.into()
    })
}

impl Tableau {
    pub fn new(data: &Scaled) -> Self {
        Self::with_dense(data, dense_rows(data))
    }

    /// Has room for a small program's whole search, whose time would otherwise go on growing buffers.
    fn with_dense(data: &Scaled, dense: Option<Arc<[f64]>>) -> Self {
        let (size, entries) = (data.constraints() + LANES, data.kkt.value.len());
        let sparse = data.is_large().then(|| SparseStack::new(size).into());
        let columns = || Vec::with_capacity(if data.is_large() { 0 } else { size * size.min(48) });
        let matrix = || Csr::with_capacity(size, entries);
        Self {
            matrix: matrix(),
            border: matrix(),
            cache: columns(),
            columns: columns(),
            sparse,
            dense,
            ..Self::default()
        }
    }

    /// Factorises for `sides` and empties the stack. If the KKT matrix is singular, returns the
    /// constraints to move: variables to make active and rows to make inactive.
    pub fn factor(
        &mut self,
        data: &Scaled,
        sides: &[Side],
        least_pivot: f64,
        watch: &Watch,
    ) -> Result<Vec<usize>, Stop> {
        self.size = sides.len().next_multiple_of(LANES);
        self.last_epoch += 1;
        self.epoch = self.last_epoch;
        self.truncate(0);
        let core = (0..sides.len()).filter(|&k| (sides[k] == Side::Inactive) == (k < data.variables));
        if self.is_regular && core.clone().eq(self.core.iter().copied()) {
            return Ok(Vec::new());
        }
        self.is_regular = false;
        self.core.clear();
        self.core.extend(core);
        self.cache.clear();
        self.cache_slot.clear();
        self.cache_slot.resize(self.size, ABSENT);
        self.place.clear();
        self.place.resize(self.size, ABSENT);
        for (place, &k) in self.core.iter().enumerate() {
            self.place[k] = place as u32;
        }
        self.matrix.clear();
        self.border.clear();
        for &k in &self.core {
            if let Some(dense) = &self.dense {
                let entries = self.core.iter().map(|j| dense[k * self.size + j]).enumerate();
                entries
                    .filter(|(_, value)| *value != 0.0)
                    .for_each(|(place, value)| self.matrix.push(place, value));
            } else {
                let (index, value) = data.kkt.row(k);
                for (&j, &value) in index.iter().zip(value) {
                    match self.place[j as usize] {
                        ABSENT => self.border.push(j as usize, value),
                        place => self.matrix.push(place as usize, value),
                    }
                }
            }
            self.matrix.finish_row();
            self.border.finish_row();
        }
        let dependent = self.lu.factor_above(&self.matrix, least_pivot, watch)?;
        self.is_regular = dependent.is_empty();
        self.cost += self.factor_cost();
        let balance = 2 * (self.lu.factor_work() / self.size.max(1)).isqrt();
        self.capacity = (96 + balance).min(STACK_SIZE / self.size.max(1)).max(8);
        Ok(dependent.into_iter().map(|place| self.core[place]).collect())
    }

    /// The outputs of the factorised tableau, without the stack, for the given inputs and costs.
    pub fn respond(
        &mut self,
        data: &Scaled,
        inputs: impl Iterator<Item = (usize, f64)>,
        cost: &[f64],
        outputs: &mut [f64],
    ) {
        outputs.fill(0.0);
        self.rhs.clear();
        self.rhs.resize(self.core.len(), 0.0);
        if self.dense.is_some() {
            return self.respond_densely(data, inputs, cost, outputs);
        }
        let mut add = |rhs: &mut [f64], k: usize, term: f64| match self.place[k] {
            ABSENT => outputs[k] += term,
            place => rhs[place as usize] -= term,
        };
        cost.iter().enumerate().for_each(|(j, &cost)| add(&mut self.rhs, j, cost));
        for (k, input) in inputs.filter(|(_, input)| *input != 0.0) {
            if self.place[k] == ABSENT {
                let (index, value) = data.kkt.row(k);
                index.iter().zip(value).for_each(|(&j, value)| add(&mut self.rhs, j as usize, value * input));
            } else {
                add(&mut self.rhs, k, sign(data, k) * input);
            }
        }
        if self.sparse.is_some() && !cost.is_empty() {
            self.solve_and_refine();
        } else {
            self.lu.solve(&mut self.rhs);
        }
        for (place, (&k, &unknown)) in self.core.iter().zip(&self.rhs).enumerate() {
            if unknown != 0.0 {
                outputs[k] = sign(data, k) * unknown;
                let (index, value) = self.border.row(place);
                index.iter().zip(value).for_each(|(&j, value)| outputs[j as usize] += value * unknown);
            }
        }
    }

    /// `respond` by whole rows. They spill into the outputs of the core, which are set last.
    fn respond_densely(
        &mut self,
        data: &Scaled,
        inputs: impl Iterator<Item = (usize, f64)>,
        cost: &[f64],
        outputs: &mut [f64],
    ) {
        let Self { dense: Some(dense), dense_terms: terms, core, rhs, size, .. } = self else { return };
        outputs[..cost.len()].copy_from_slice(cost);
        terms.clear();
        for (k, input) in inputs.filter(|(_, input)| *input != 0.0) {
            match self.place[k] {
                ABSENT => terms.push((input, k * *size)),
                _ => outputs[k] += sign(data, k) * input,
            }
        }
        add_columns(outputs, dense, terms);
        rhs.iter_mut().zip(&*core).for_each(|(side, &k)| *side = -outputs[k]);
        self.lu.solve(rhs);
        terms.clear();
        terms.extend(core.iter().zip(&*rhs).map(|(k, unknown)| (*unknown, k * *size)));
        add_columns(outputs, dense, terms);
        core.iter().zip(&*rhs).for_each(|(&k, unknown)| outputs[k] = sign(data, k) * unknown);
    }

    /// The factors of a large matrix lose digits, which one step of iterative refinement brings back.
    fn solve_and_refine(&mut self) {
        let mut residual = self.rhs.clone();
        self.lu.solve(&mut self.rhs);
        for (i, residual) in residual.iter_mut().enumerate() {
            *residual -= self.matrix.entries(i).map(|(j, value)| value * self.rhs[j]).sum::<f64>();
        }
        self.lu.solve(&mut residual);
        axpy(&mut self.rhs, 1.0, &residual);
    }

    fn factorised_column(&mut self, data: &Scaled, k: usize, column: &mut [f64]) {
        match self.cache_slot[k] {
            ABSENT => {
                self.respond(data, std::iter::once((k, 1.0)), &[], column);
                if self.cache.len() < CACHE_SIZE {
                    self.cache_slot[k] = self.cache.len() as u32;
                    self.cache.extend_from_slice(column);
                }
            }
            slot => column.copy_from_slice(&self.cache[slot as usize..][..self.size]),
        }
    }

    /// Column `k` of the current tableau.
    pub fn column(&mut self, data: &Scaled, k: usize, column: &mut Column) {
        if let Some(mut stack) = self.sparse.take() {
            self.sparse_column(&mut stack, data, k, column);
            self.sparse = Some(stack);
            return;
        }
        let size = self.size;
        self.terms.clear();
        // A pivot on `k` replaces its column, so nothing before the last one matters.
        let first = match self.pivots.iter().rposition(|pivot| pivot.constraint == k) {
            Some(at) => {
                let pivot = self.pivots[at];
                column.fill(0.0);
                column[k] = -pivot.sign;
                self.terms.push((pivot.sign * pivot.own_weight, at * size));
                self.terms.push((pivot.sign * pivot.cross_weight, pivot.partner * size));
                at.max(pivot.partner) + 1
            }
            None => {
                self.factorised_column(data, k, column);
                0
            }
        };
        for (at, pivot) in self.pivots.iter().enumerate().skip(first) {
            let weight = pivot.own_weight * self.columns[at * size + k]
                + pivot.cross_weight * self.columns[pivot.partner * size + k];
            if weight.abs() > 1e-15 {
                self.terms.push((-weight, at * size));
            }
        }
        add_columns(column, &self.columns, &self.terms);
    }

    fn push(&mut self, pivot: Pivot, column: &Column) {
        if column.support().is_none() {
            let offset = self.columns.len();
            self.columns.extend_from_slice(column);
            self.columns[offset + pivot.constraint] -= pivot.sign;
        }
        self.sparse.iter_mut().for_each(|stack| stack.push(&pivot, column));
        self.pivots.push(pivot);
    }

    /// Exchanges the input and output of constraint `k`, given its column.
    pub fn pivot(&mut self, k: usize, activates: bool, column: &Column) {
        let sign = if activates { 1.0 } else { -1.0 };
        let partner = self.pivots.len();
        self.push(
            Pivot { constraint: k, sign, partner, own_weight: 1.0 / column[k], cross_weight: 0.0 },
            column,
        );
    }

    /// Makes one constraint active and another inactive at once. The diagonal entries of the block
    /// have opposite signs, so its determinant suffers no cancellation, and either may be zero.
    pub fn exchange(&mut self, (enters, entering): (usize, &Column), (leaves, leaving): (usize, &Column)) {
        let (first, second, cross) =
            (entering[enters], leaving[leaves], (entering[leaves] + leaving[enters]) / 2.0);
        let inverse = 1.0 / (first * second - cross * cross);
        let (at, cross_weight) = (self.pivots.len(), -cross * inverse);
        let own_weight = second * inverse;
        self.push(
            Pivot { constraint: enters, sign: 1.0, partner: at + 1, own_weight, cross_weight },
            entering,
        );
        let own_weight = first * inverse;
        self.push(Pivot { constraint: leaves, sign: -1.0, partner: at, own_weight, cross_weight }, leaving);
    }

    pub fn height(&self) -> usize {
        self.pivots.len()
    }

    pub fn truncate(&mut self, height: usize) {
        let mut dense = height;
        if let Some(stack) = &mut self.sparse {
            self.pivots.iter().skip(height).rev().for_each(|pivot| stack.pop(pivot));
            dense = stack.dense_columns();
        }
        self.pivots.truncate(height);
        self.columns.truncate(dense * self.size);
    }

    fn factor_cost(&self) -> usize {
        self.lu.factor_cost() + self.lu.solve_cost() + 20 * self.size
    }

    /// How near the stack is to the point at which factorising anew is cheaper than carrying it further, which is 1.
    pub fn fullness(&self) -> f64 {
        match &self.sparse {
            Some(stack) => stack.fullness(self.size, self.factor_cost()),
            None => self.height() as f64 / self.capacity as f64,
        }
    }
}
