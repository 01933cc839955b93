//! Sparse `LDL'` factors of definite and quasi-definite matrices, which need no pivoting.
//!
//! The order is AMD's. Each column is updated by whole supernodes, so most of the arithmetic is dense.

use std::sync::Arc;

use super::add_columns;
use crate::watch::{Stop, Watch};

const NONE: u32 = u32::MAX;
/// Multiplications of doubles between two polls of the watch.
const POLL_WORK: usize = 1 << 20;

/// A last supernode of up to this many columns is updated by each earlier column as soon as that is known. Such
/// columns are those of linking variables, and each would otherwise make its own pass over all the others.
const WIDEST_TAIL: usize = 128;

/// The numbers of a factorisation. The default is zero.
pub(crate) trait Scalar: Clone + Default {
    /// Roughly the time of a product, in units of that of doubles.
    const COST: usize;

    fn times(&self, other: &Self) -> Self;
    fn over(&self, divisor: &Self) -> Self;
    fn subtract_product(&mut self, a: &Self, b: &Self);
    fn subtract(&mut self, other: &Self);

    /// Adds `weight * columns[offset..][..sums.len()]` to `sums` for each `(weight, offset)`.
    fn add_columns(sums: &mut [Self], columns: &[Self], terms: &[(Self, usize)]) {
        for (weight, offset) in terms {
            let mut negated = Self::default();
            negated.subtract(weight);
            sums.iter_mut().zip(&columns[*offset..]).for_each(|(sum, x)| sum.subtract_product(&negated, x));
        }
    }
}

impl Scalar for f64 {
    const COST: usize = 1;

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn over(&self, divisor: &Self) -> Self {
        self / divisor
    }

    #[inline(always)]
    fn subtract_product(&mut self, a: &Self, b: &Self) {
        *self -= a * b;
    }

    #[inline(always)]
    fn subtract(&mut self, other: &Self) {
        *self -= other;
    }

    fn add_columns(sums: &mut [Self], columns: &[Self], terms: &[(Self, usize)]) {
        add_columns(sums, columns, terms);
    }
}

/// Consecutive columns of one supernode that have an entry in some row.
#[derive(Clone, Copy)]
struct Update {
    first: u32,
    last: u32,
    /// How many entries each has below that row.
    below: u32,
}

/// Where the factors of a symmetric matrix have entries. Indices are steps of the elimination.
pub(crate) struct LdlPattern {
    /// The matrix's index at each step.
    order: Vec<u32>,
    /// The matrix's entries below the diagonal, by columns: the row, and the place among its values.
    entries: Vec<(u32, u32)>,
    entry_start: Vec<usize>,
    /// A column's values start at `start`, and its rows end at `rows_end`. A supernode shares its rows.
    start: Vec<usize>,
    rows_end: Vec<usize>,
    rows: Vec<u32>,
    updates: Vec<Update>,
    update_start: Vec<usize>,
    /// The first step of the tail. The `updates` of its columns are only those from within it.
    tail: usize,
}

impl LdlPattern {
    /// Takes both triangles by compressed rows, with no position repeated. The diagonal may be absent.
    pub fn new(start: &[usize], index: &[u32], watch: &Watch) -> Result<Self, Stop> {
        let size = start.len() - 1;
        watch.allow(48 * index.len() + 160 * size)?;
        let order = minimum_degree_order(start, index);
        let mut step = vec![0; size];
        (0..).zip(&order).for_each(|(at, &k)| step[k as usize] = at);
        let row = |i: usize| {
            let places = start[order[i] as usize]..start[order[i] as usize + 1];
            places.map(|at| (step[index[at] as usize], at as u32))
        };
        let earlier = |i: usize| row(i).map(|(j, _)| j as usize).filter(move |&j| j < i);

        // Row `i` of the factor is the part of the elimination tree between its entries and `i`.
        let (mut parent, mut seen, mut counts) = (vec![NONE; size], vec![NONE; size], vec![0; size]);
        let (mut entries, mut entry_start, mut total) = (Vec::new(), vec![0], 0);
        for i in 0..size {
            seen[i] = i as u32;
            for mut j in earlier(i) {
                while seen[j] != i as u32 {
                    (seen[j], parent[j]) = (i as u32, parent[j].min(i as u32));
                    (counts[j], total) = (counts[j] + 1, total + 1);
                    j = parent[j] as usize;
                }
            }
            entries.extend(row(i).filter(|(j, _)| *j as usize > i));
            entry_start.push(entries.len());
            if i % 256 == 255 {
                watch.check().and_then(|()| watch.allow(total * size_of::<f64>()))?;
            }
        }

        let (mut first, mut start, mut rows_end) =
            (Vec::with_capacity(size), vec![0], Vec::with_capacity(size));
        for j in 0..size {
            let joins = j > 0 && parent[j - 1] == j as u32 && counts[j - 1] == counts[j] + 1;
            first.push(if joins { first[j - 1] } else { j });
            rows_end.push(rows_end.last().unwrap_or(&0) + if joins { 0 } else { counts[j] });
            start.push(start[j] + counts[j]);
        }
        let mut last: Vec<usize> = (0..size).collect();
        (0..size).for_each(|j| last[first[j]] = j);
        let mut rows = vec![0; rows_end.last().copied().unwrap_or(0)];
        let (mut updates, mut update_start) = (Vec::new(), vec![0]);
        let tail = first.last().copied().filter(|head| size - head <= WIDEST_TAIL).unwrap_or(size);
        seen.fill(NONE);
        for i in 0..size {
            watch.check_at(i)?;
            for mut j in earlier(i) {
                while j < i && seen[first[j]] != i as u32 {
                    let (head, end) = (first[j], last[first[j]].min(i - 1));
                    rows[rows_end[head] - counts[head]] = i as u32;
                    (seen[head], counts[head]) = (i as u32, counts[head] - 1);
                    if i < tail || head == tail {
                        updates.push(Update {
                            first: head as u32,
                            last: end as u32,
                            below: counts[head] as u32,
                        });
                    }
                    j = parent[end] as usize;
                }
            }
            update_start.push(updates.len());
        }
        Ok(Self { order, entries, entry_start, start, rows_end, rows, updates, update_start, tail })
    }

    pub fn size(&self) -> usize {
        self.order.len()
    }

    /// The number of entries of `L` below the diagonal.
    pub fn entries(&self) -> usize {
        self.start[self.size()]
    }

    /// For each index of the matrix, the entries in its row of `L + L'`.
    pub fn filled_lengths(&self) -> Vec<usize> {
        let (mut lengths, values) = (vec![1; self.size()], vec![(); self.entries()]);
        for (j, (i, ())) in
            (0..self.size()).flat_map(|j| self.column(j, &values).map(move |entry| (j, entry)))
        {
            [i, j].into_iter().for_each(|step| lengths[self.order[step] as usize] += 1);
        }
        lengths
    }

    /// The multiplications of one factorisation.
    pub fn work(&self) -> usize {
        self.start.windows(2).map(|ends| (ends[1] - ends[0]) * (ends[1] - ends[0] + 3) / 2).sum()
    }

    #[inline(always)]
    fn column<'a, T>(&'a self, j: usize, values: &'a [T]) -> impl Iterator<Item = (usize, &'a T)> {
        let values = &values[self.start[j]..self.start[j + 1]];
        self.rows[self.rows_end[j] - values.len()..].iter().map(|&i| i as usize).zip(values)
    }
}

fn minimum_degree_order(start: &[usize], index: &[u32]) -> Vec<u32> {
    let size = start.len() - 1;
    // The crate expects a diagonal.
    let (mut starts, mut columns) = (vec![0], Vec::with_capacity(index.len() + size));
    for (i, ends) in start.windows(2).enumerate() {
        columns.extend(index[ends[0]..ends[1]].iter().map(|&j| j as usize).filter(|&j| j != i).chain([i]));
        columns[starts[i]..].sort_unstable();
        starts.push(columns.len());
    }
    let (order, ..) = amd::order(size, &starts, &columns, &amd::Control::default()).expect("a valid pattern");
    order.into_iter().map(|k| k as u32).collect()
}

/// The factors of one matrix after another on the same pattern.
#[derive(Clone)]
pub(crate) struct Ldl<T> {
    pattern: Arc<LdlPattern>,
    values: Vec<T>,
    pivots: Vec<T>,
    /// Zero between calls.
    vector: Vec<T>,
}

impl<T: Scalar> Ldl<T> {
    pub fn new(pattern: Arc<LdlPattern>) -> Self {
        let zeros = |len: usize| vec![T::default(); len];
        let size = pattern.size();
        Self { values: zeros(pattern.entries()), pivots: zeros(size), vector: zeros(size), pattern }
    }

    /// Factors the matrix with these `values` off the diagonal, in the places of the pattern. `accept` gets an
    /// index and its pivot, and returns the pivot to use. If it returns none, so ends the factorisation, with false.
    pub fn factor(
        &mut self,
        values: &[T],
        diagonal: &[T],
        mut accept: impl FnMut(usize, T) -> Option<T>,
        watch: &Watch,
    ) -> Result<bool, Stop> {
        let (pattern, vector) = (&*self.pattern, &mut self.vector[..]);
        let (mut terms, mut sums, mut unpolled) = (Vec::new(), Vec::new(), 0);
        let width = pattern.size() - pattern.tail;
        let mut corner = vec![T::default(); width * width];
        for j in 0..pattern.size() {
            let mut pivot = diagonal[pattern.order[j] as usize].clone();
            for &(i, at) in &pattern.entries[pattern.entry_start[j]..pattern.entry_start[j + 1]] {
                vector[i as usize] = values[at as usize].clone();
            }
            if let Some(at) = j.checked_sub(pattern.tail) {
                let mut sums = corner[at * width..][at..width].iter();
                sums.next().inspect(|sum| pivot.subtract(sum));
                vector[j + 1..].iter_mut().zip(sums).for_each(|(x, sum)| x.subtract(sum));
            }
            for update in &pattern.updates[pattern.update_start[j]..pattern.update_start[j + 1]] {
                let (first, last, below) =
                    (update.first as usize, update.last as usize, update.below as usize);
                let rows = &pattern.rows[pattern.rows_end[first] - below..][..below];
                let mut term = |k: usize| {
                    let offset = pattern.start[k + 1] - below;
                    let weight = self.values[offset - 1].times(&self.pivots[k]);
                    pivot.subtract_product(&weight, &self.values[offset - 1]);
                    (weight, offset)
                };
                if first == last || below < 4 {
                    for (weight, offset) in (first..last + 1).map(term) {
                        for (&i, value) in rows.iter().zip(&self.values[offset..]) {
                            vector[i as usize].subtract_product(&weight, value);
                        }
                    }
                } else {
                    terms.clear();
                    terms.extend((first..last + 1).map(&mut term));
                    sums.clear();
                    sums.resize(below, T::default());
                    T::add_columns(&mut sums, &self.values, &terms);
                    rows.iter().zip(&sums).for_each(|(&i, sum)| vector[i as usize].subtract(sum));
                }
                unpolled += (last - first + 1) * (below + 4) * T::COST;
            }
            let column = &mut self.values[pattern.start[j]..pattern.start[j + 1]];
            let rows = &pattern.rows[pattern.rows_end[j] - column.len()..];
            let Some(pivot) = accept(pattern.order[j] as usize, pivot) else {
                vector.fill(T::default());
                return Ok(false);
            };
            for (value, &i) in column.iter_mut().zip(rows) {
                *value = std::mem::take(&mut vector[i as usize]).over(&pivot);
            }
            if j < pattern.tail {
                let rows = &rows[..column.len()];
                let from =
                    rows.len() - rows.iter().rev().take_while(|&&i| i as usize >= pattern.tail).count();
                for at in from..rows.len() {
                    let (sums, mut weight) =
                        (&mut corner[(rows[at] as usize - pattern.tail) * width..], T::default());
                    weight.subtract_product(&column[at], &pivot);
                    for (&i, value) in rows[at..].iter().zip(&column[at..]) {
                        sums[i as usize - pattern.tail].subtract_product(&weight, value);
                    }
                }
                unpolled += (rows.len() - from).pow(2) * T::COST;
            }
            self.pivots[j] = pivot;
            if unpolled > POLL_WORK {
                unpolled = 0;
                watch.check()?;
            }
        }
        Ok(true)
    }

    /// Each column of the unit triangle: the matrix's index of its diagonal, its pivot, and its other entries.
    pub fn columns(&self) -> impl Iterator<Item = (usize, &T, Vec<(usize, &T)>)> {
        let index = |step: usize| self.pattern.order[step] as usize;
        let entries = move |j: usize| {
            self.pattern.column(j, &self.values).map(|(i, value)| (index(i), value)).collect()
        };
        self.pivots.iter().enumerate().map(move |(j, pivot)| (index(j), pivot, entries(j)))
    }

    /// Replaces `rhs` by the solution.
    pub fn solve(&mut self, rhs: &mut [T]) {
        let Ok(()) = self.solve_polling(rhs, || Ok::<_, std::convert::Infallible>(()));
    }

    /// As `solve`, for numbers so long that each column must poll. After an error the factors are of no use.
    #[inline(always)]
    pub fn solve_polling<E>(&mut self, rhs: &mut [T], poll: impl Fn() -> Result<(), E>) -> Result<(), E> {
        let (pattern, vector) = (&*self.pattern, &mut self.vector[..]);
        vector.iter_mut().zip(&pattern.order).for_each(|(x, &k)| std::mem::swap(x, &mut rhs[k as usize]));
        for j in 0..vector.len() {
            poll()?;
            let x = std::mem::take(&mut vector[j]);
            pattern.column(j, &self.values).for_each(|(i, value)| vector[i].subtract_product(value, &x));
            vector[j] = x.over(&self.pivots[j]);
        }
        for j in (0..vector.len()).rev() {
            poll()?;
            let mut x = std::mem::take(&mut vector[j]);
            pattern.column(j, &self.values).for_each(|(i, value)| x.subtract_product(value, &vector[i]));
            vector[j] = x;
        }
        vector.iter_mut().zip(&pattern.order).for_each(|(x, &k)| std::mem::swap(x, &mut rhs[k as usize]));
        Ok(())
    }
}

impl Ldl<f64> {
    /// For a factorisation with positive pivots, a number for each index such that `LDL'` less the matrix is
    /// at most the diagonal matrix of those numbers, as a quadratic form. Underflow is left to the caller.
    ///
    /// Entry `(i, j)` is a sum of at most `min(k_i, k_j)` products of three factors, where `k_i` counts the entries
    /// in row `i` of `L`, with one division. So it errs by at most `sqrt(g_i g_j) (|L|D|L'|)_ij`, with
    /// `g_i = (k_i + 4) 2^-52` (Higham, *Accuracy and Stability of Numerical Algorithms*, lemma 8.4), and a symmetric
    /// matrix is at most the diagonal of its absolute row sums. `g` is twice what is needed, which covers the
    /// rounding of these sums of positive terms.
    pub(super) fn rounding_errors(&self) -> Vec<f64> {
        let (pattern, size) = (&*self.pattern, self.pattern.size());
        let mut roots = vec![5.0f64; size];
        (0..size).for_each(|j| pattern.column(j, &self.values).for_each(|(i, _)| roots[i] += 1.0));
        roots.iter_mut().for_each(|count| *count = (*count * f64::EPSILON).sqrt());
        let (mut sums, mut errors) = (vec![0.0; size], vec![0.0; size]);
        for j in 0..size {
            let column = || pattern.column(j, &self.values);
            let weight = self.pivots[j] * (roots[j] + column().map(|(i, l)| l.abs() * roots[i]).sum::<f64>());
            column().for_each(|(i, l)| sums[i] += l.abs() * weight);
            errors[pattern.order[j] as usize] = roots[j] * (sums[j] + weight);
        }
        errors
    }
}
