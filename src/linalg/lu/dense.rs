//! Dense LU with partial pivoting, on tiles of 8 by 8.
//!
//! The matrix is cut into bands of 8 rows, and a band is stored column after column, one vector register each.
//! The factorisation is left-looking: a panel of 8 columns receives all earlier eliminations in one pass along
//! each band, with its sums in registers. A solve is one such pass too.

use crate::linalg::field::{Field, MAX_TERMS};
use crate::linalg::kernels::{mul_add, vectorised};
use crate::watch::{Stop, Watch};

const TILE: usize = 8;
/// Columns between two reductions, leaving room for the products of one diagonal tile.
const RUN: usize = MAX_TERMS - TILE;

/// One column of one band.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Lanes([f64; TILE]);

impl Lanes {
    #[inline(always)]
    fn map(mut self, f: impl Fn(usize, f64) -> f64) -> Self {
        for lane in 0..TILE {
            self.0[lane] = f(lane, self.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn minus<const FMA: bool>(self, column: &Self, factor: f64) -> Self {
        self.map(|lane, x| mul_add::<FMA>(-column.0[lane], factor, x))
    }

    #[inline(always)]
    fn reduced(self, field: impl Field) -> Self {
        self.map(|_, x| field.reduce(x))
    }
}

/// The factors' part in a diagonal tile, as two strict triangles and a diagonal: (I + lower)(I + upper) D.
#[derive(Clone, Debug, Default)]
struct Diagonal {
    lower: [Lanes; TILE],
    upper: [Lanes; TILE],
    inverse: Lanes,
}

#[derive(Clone, Debug, Default)]
pub(super) struct DenseLu {
    /// The caller's names for the rows and columns, permuted along with them.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    cells: Vec<Lanes>,
    /// Cells from one band to the next. It is odd, which spreads a panel over the sets of the cache.
    stride: usize,
    diagonals: Vec<Diagonal>,
    vector: Vec<Lanes>,
}

impl DenseLu {
    /// Starts a zero matrix on `rows` and `columns`. There must be no more columns than rows.
    pub fn reset(&mut self, watch: &Watch) -> Result<(), Stop> {
        let bands = self.rows.len().div_ceil(TILE);
        self.stride = bands * TILE + 1;
        watch.allow(bands * self.stride * size_of::<Lanes>())?;
        self.cells.clear();
        self.cells.resize(bands * self.stride, Lanes::default());
        self.diagonals.clear();
        self.diagonals.resize(bands, Diagonal::default());
        self.vector.resize(bands, Lanes::default());
        Ok(())
    }

    #[inline(always)]
    pub fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.cells[row / TILE * self.stride + column].0[row % TILE]
    }

    /// Factors in place, and moves each column that has no pivot above `negligible` to `dependent`.
    pub fn factor<F: Field>(
        &mut self,
        field: F,
        negligible: f64,
        dependent: &mut Vec<usize>,
        watch: &Watch,
    ) -> Result<(), Stop> {
        factor(self, field, negligible, dependent, watch)
    }

    /// Reads the right-hand side at `rows` of `rhs`, and writes the solution at `columns` of `solution`.
    pub fn solve<F: Field>(&mut self, field: F, rhs: &[f64], solution: &mut [f64]) {
        let Some(last) = self.vector.last_mut() else { return };
        *last = Lanes::default();
        for (lanes, rows) in self.vector.iter_mut().zip(self.rows.chunks(TILE)) {
            lanes.0.iter_mut().zip(rows).for_each(|(x, &row)| *x = rhs[row as usize]);
        }
        substitute(self, field);
        for (lanes, columns) in self.vector.iter().zip(self.columns.chunks(TILE)) {
            lanes.0.iter().zip(columns).for_each(|(x, &column)| solution[column as usize] = *x);
        }
    }

    /// Applies the pivots of the first `done` bands to `WIDTH` columns from `first` on.
    #[inline(always)]
    fn update<F: Field, const FMA: bool, const WIDTH: usize>(&mut self, field: F, done: usize, first: usize) {
        let stride = self.stride;
        for band in 0..self.diagonals.len() {
            let target = band * stride + first;
            let mut sums = [Lanes::default(); WIDTH];
            sums.copy_from_slice(&self.cells[target..target + WIDTH]);
            let tiles = self.cells[band * stride..].as_chunks::<TILE>().0;
            for (k, tile) in tiles[..band.min(done)].iter().enumerate() {
                let upper = &self.cells[k * stride + first..][..WIDTH];
                for (t, column) in tile.iter().enumerate() {
                    for w in 0..WIDTH {
                        sums[w] = sums[w].minus::<FMA>(column, upper[w].0[t]);
                    }
                }
                if F::EXACT && (k + 1).is_multiple_of(RUN / TILE) {
                    for sum in &mut sums {
                        *sum = sum.reduced(field);
                    }
                }
            }
            self.cells[target..target + WIDTH].copy_from_slice(&sums);
            let sums = &mut self.cells[target..target + WIDTH];
            if band < done {
                for (t, column) in self.diagonals[band].lower[..TILE - 1].iter().enumerate() {
                    for sum in sums.iter_mut() {
                        *sum = sum.minus::<FMA>(column, field.reduce(sum.0[t]));
                    }
                }
            }
            for sum in sums {
                *sum = sum.reduced(field);
            }
        }
    }

    /// Applies the earlier pivots of its own panel to column `k`, and returns the row of its pivot, if any.
    #[inline(always)]
    fn find_pivot<F: Field, const FMA: bool>(
        &mut self,
        field: F,
        k: usize,
        negligible: f64,
    ) -> Option<usize> {
        let (home, offset, stride) = (k / TILE, k % TILE, self.stride);
        let mut top = self.cells[home * stride + k];
        for (t, column) in self.diagonals[home].lower[..offset].iter().enumerate() {
            top = top.minus::<FMA>(column, field.reduce(top.0[t]));
        }
        top = top.reduced(field);
        self.cells[home * stride + k] = top;
        let mut most = top.map(|lane, x| if lane >= offset && x.abs() > 0.0 { x.abs() } else { 0.0 });
        let mut place = Lanes([home as f64; TILE]);
        for band in home + 1..self.diagonals.len() {
            let panel = &mut self.cells[band * stride + home * TILE..][..=offset];
            let mut sum = panel[offset];
            for (column, factor) in panel[..offset].iter().zip(&top.0) {
                sum = sum.minus::<FMA>(column, *factor);
            }
            sum = sum.reduced(field);
            panel[offset] = sum;
            if !F::EXACT || top.0[offset] == 0.0 {
                place =
                    place.map(|lane, old| if sum.0[lane].abs() > most.0[lane] { band as f64 } else { old });
                most = most.map(|lane, old| if sum.0[lane].abs() > old { sum.0[lane].abs() } else { old });
            }
        }
        // The diagonal spares a swap, and is stable enough within a factor of 2 of the best.
        let diagonal = most.0.iter().all(|&x| x <= 2.0 * top.0[offset].abs());
        if (F::EXACT || diagonal) && top.0[offset].abs() > negligible {
            return Some(k);
        }
        let lane = (1..TILE).fold(0, |best, lane| if most.0[lane] > most.0[best] { lane } else { best });
        let row = place.0[lane] as usize * TILE + lane;
        (most.0[lane] > negligible && row < self.rows.len()).then_some(row)
    }

    #[inline(always)]
    fn swap_rows(&mut self, k: usize, row: usize) {
        self.rows.swap(k, row);
        let (width, lane, other) = (self.columns.len(), k % TILE, row % TILE);
        let (home, away) = (k / TILE * self.stride, row / TILE * self.stride);
        if home == away {
            self.cells[home..home + width].iter_mut().for_each(|cell| cell.0.swap(lane, other));
        } else {
            let (head, tail) = self.cells.split_at_mut(away);
            for (a, b) in head[home..home + width].iter_mut().zip(tail) {
                std::mem::swap(&mut a.0[lane], &mut b.0[other]);
            }
        }
        // Lanes from `lane` on mirror the cells, and only those have moved.
        let panel = &self.cells[home + k - lane..][..lane];
        for (lower, cell) in self.diagonals[k / TILE].lower.iter_mut().zip(panel) {
            (lower.0[lane], lower.0[other.max(lane)]) = (cell.0[lane], cell.0[other.max(lane)]);
        }
    }

    /// Turns column `k`, whose pivot is in place, into multipliers.
    #[inline(always)]
    fn divide<F: Field>(&mut self, field: F, k: usize) {
        let (home, offset, stride) = (k / TILE, k % TILE, self.stride);
        let inverse = field.invert(*self.at(k, k));
        for band in home..self.diagonals.len() {
            let cell = &mut self.cells[band * stride + k];
            *cell = cell.map(|_, x| field.reduce(x * inverse));
        }
        let (scaled, diagonal) = (self.cells[home * stride + k], &mut self.diagonals[home]);
        diagonal.lower[offset] = scaled.map(|lane, x| if lane > offset { x } else { 0.0 });
        diagonal.upper[offset] = scaled.map(|lane, x| if lane < offset { x } else { 0.0 });
        diagonal.inverse.0[offset] = inverse;
    }
}

vectorised! {
    fn factor<F: Field>(
        lu: &mut DenseLu,
        field: F,
        negligible: f64,
        dependent: &mut Vec<usize>,
        watch: &Watch,
    ) -> Result<(), Stop> {
        const WIDE: bool = multiversion::target::target_cfg_f!(target_feature = "avx512f");
        let is_large = lu.rows.len() > 128;
        for k in 0..lu.columns.len() {
            let home = k / TILE;
            if k.is_multiple_of(TILE) && k > 0 && k < lu.columns.len() {
                if is_large {
                    watch.check()?;
                }
                if WIDE {
                    lu.update::<F, FMA, TILE>(field, home, k);
                } else {
                    for first in [k, k + TILE / 2] {
                        lu.update::<F, FMA, { TILE / 2 }>(field, home, first);
                    }
                }
            }
            while k < lu.columns.len() {
                if let Some(row) = lu.find_pivot::<F, FMA>(field, k, negligible) {
                    if row != k {
                        lu.swap_rows(k, row);
                    }
                    lu.divide(field, k);
                    break;
                }
                // The last column takes the place of the dependent one, and catches up with the panel.
                dependent.push(lu.columns.swap_remove(k) as usize);
                let last = lu.columns.len();
                lu.cells.chunks_exact_mut(lu.stride).for_each(|band| band[k] = band[last]);
                if last / TILE > home {
                    lu.update::<F, FMA, 1>(field, home, k);
                }
                if is_large {
                    watch.check()?;
                }
            }
        }
        Ok(())
    }
}

/// `sum - cells * vector`, with room left for the products of a diagonal tile.
#[inline(always)]
fn minus_product<F: Field, const FMA: bool>(
    field: F,
    mut sum: Lanes,
    cells: &[Lanes],
    vector: &[Lanes],
) -> Lanes {
    let run = if F::EXACT { RUN / TILE } else { usize::MAX };
    for (tiles, vector) in cells.as_chunks::<TILE>().0.chunks(run).zip(vector.chunks(run)) {
        let mut parts = [sum, Lanes::default(), Lanes::default(), Lanes::default()];
        for (tile, factors) in tiles.iter().zip(vector) {
            for t in 0..TILE {
                parts[t % 4] = parts[t % 4].minus::<FMA>(&tile[t], factors.0[t]);
            }
        }
        sum = parts[0].map(|i, x| field.reduce((x + parts[1].0[i]) + (parts[2].0[i] + parts[3].0[i])));
    }
    sum
}

vectorised! {
    fn substitute<F: Field>(lu: &mut DenseLu, field: F) {
        let DenseLu { cells, stride, diagonals, vector, .. } = lu;
        let Some(first) = vector.iter().position(|x| x.0 != [0.0; TILE]) else { return };
        for band in first..vector.len() {
            let cells = &cells[band * *stride..][first * TILE..band * TILE];
            let mut x = minus_product::<F, FMA>(field, vector[band], cells, &vector[first..band]);
            for t in 0..TILE - 1 {
                x = x.minus::<FMA>(&diagonals[band].lower[t], field.reduce(x.0[t]));
            }
            vector[band] = x.reduced(field);
        }
        for band in (0..vector.len()).rev() {
            let cells = &cells[band * *stride..][(band + 1) * TILE..*stride];
            let mut x = minus_product::<F, FMA>(field, vector[band], cells, &vector[band + 1..]);
            for t in (1..TILE).rev() {
                x = x.minus::<FMA>(&diagonals[band].upper[t], field.reduce(x.0[t]));
            }
            vector[band] = x.map(|lane, x| field.reduce(field.reduce(x) * diagonals[band].inverse.0[lane]));
        }
    }
}
