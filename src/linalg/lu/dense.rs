//! Dense LU with partial pivoting, on tiles of 8 by 8.
//!
//! The matrix is cut into bands of 8 rows, and a band is stored column after column, one vector register each.
//! The factorisation is left-looking: a panel of 8 columns receives all earlier eliminations in one pass along
//! each band, with its sums in registers. A solve is one such pass too.

use crate::linalg::field::{Field, MAX_TERMS};
use crate::linalg::simd::{LANES as TILE, Simd, vectorised};
use crate::watch::{Stop, Watch};

/// Columns between two reductions, leaving room for the products of one diagonal tile.
const RUN: usize = MAX_TERMS - TILE;

/// One column of one band.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Lanes([f64; TILE]);

const LANE_NUMBERS: [f64; TILE] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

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
        self.cells.reserve(bands * self.stride);
        for band in 0..bands {
            watch.check_at(band)?;
            self.cells.resize((band + 1) * self.stride, Lanes::default());
        }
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
    fn update<const WIDTH: usize, S: Simd, F: Field>(
        &mut self,
        simd: S,
        field: F,
        done: usize,
        first: usize,
    ) {
        let stride = self.stride;
        for band in 0..self.diagonals.len() {
            let (above, cells) = self.cells.split_at_mut(band * stride);
            let (left, target) = cells.split_at_mut(first);
            let target = &mut target[..WIDTH];
            let mut sums = [simd.splat(0.0); WIDTH];
            for w in 0..WIDTH {
                sums[w] = simd.load(&target[w].0);
            }
            for (k, tile) in left.as_chunks::<TILE>().0[..band.min(done)].iter().enumerate() {
                let upper = &above[k * stride + first..][..WIDTH];
                for (t, column) in tile.iter().enumerate() {
                    for w in 0..WIDTH {
                        sums[w] = simd.sub_product(sums[w], simd.load(&column.0), simd.splat(upper[w].0[t]));
                    }
                }
                if F::EXACT && (k + 1).is_multiple_of(RUN / TILE) {
                    for sum in &mut sums {
                        *sum = field.reduce_all(simd, *sum);
                    }
                }
            }
            if band < done {
                for t in 0..TILE - 1 {
                    for sum in &mut sums {
                        *sum = eliminate(simd, field, *sum, &self.diagonals[band].lower, t);
                    }
                }
            }
            for w in 0..WIDTH {
                target[w].0 = simd.store(field.reduce_all(simd, sums[w]));
            }
        }
    }

    /// Applies the earlier pivots of its own panel to column `k`, and returns the row of its pivot, if any.
    #[inline(always)]
    fn find_pivot<S: Simd, F: Field>(
        &mut self,
        simd: S,
        field: F,
        k: usize,
        negligible: f64,
    ) -> Option<usize> {
        let (home, offset, stride) = (k / TILE, k % TILE, self.stride);
        let (above, below) = self.cells.split_at_mut((home + 1) * stride);
        let top = &mut above[home * stride + k].0;
        let mut x = simd.load(top);
        for t in 0..offset {
            x = eliminate(simd, field, x, &self.diagonals[home].lower, t);
        }
        x = field.reduce_all(simd, x);
        *top = simd.store(x);
        let (zero, size) = (simd.splat(0.0), simd.abs(x));
        let mut most = simd.if_greater(simd.splat(offset as f64), simd.load(&LANE_NUMBERS), zero, size);
        let (mut place, mut number) = (zero, zero);
        for band in 0..self.diagonals.len() - home - 1 {
            let panel = &mut below[band * stride + home * TILE..][..TILE];
            let mut sum = simd.load(&panel[offset].0);
            for t in 0..offset {
                sum = simd.sub_product(sum, simd.load(&panel[t].0), simd.splat(top[t]));
            }
            sum = field.reduce_all(simd, sum);
            panel[offset].0 = simd.store(sum);
            let size = simd.abs(sum);
            number = simd.add(number, simd.splat(1.0));
            (place, most) =
                (simd.if_greater(size, most, number, place), simd.if_greater(size, most, size, most));
        }
        let diagonal = top[offset].abs();
        if F::EXACT && diagonal > 0.0 {
            return Some(k);
        }
        let (mut lane, mut size) = (0, negligible);
        for (i, x) in simd.store(most).into_iter().enumerate() {
            (lane, size) = if x > size { (i, x) } else { (lane, size) };
        }
        // The diagonal spares a swap, and is stable enough when it is near the best.
        if diagonal > negligible && 4.0 * diagonal >= size {
            return Some(k);
        }
        let row = (home + simd.store(place)[lane] as usize) * TILE + lane;
        (size > negligible && row < self.rows.len()).then_some(row)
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
    fn divide<S: Simd, F: Field>(&mut self, simd: S, field: F, k: usize) {
        let (home, offset, stride) = (k / TILE, k % TILE, self.stride);
        let inverse = field.invert(*self.at(k, k));
        for band in home..self.diagonals.len() {
            let cell = &mut self.cells[band * stride + k].0;
            *cell = simd.store(field.reduce_all(simd, simd.mul(simd.load(cell), simd.splat(inverse))));
        }
        let (scaled, diagonal) = (simd.load(&self.cells[home * stride + k].0), &mut self.diagonals[home]);
        let (lanes, own, zero) = (simd.load(&LANE_NUMBERS), simd.splat(offset as f64), simd.splat(0.0));
        diagonal.lower[offset].0 = simd.store(simd.if_greater(lanes, own, scaled, zero));
        diagonal.upper[offset].0 = simd.store(simd.if_greater(own, lanes, scaled, zero));
        diagonal.inverse.0[offset] = inverse;
    }
}

/// Step `t` of a substitution with a strict triangle.
#[inline(always)]
fn eliminate<S: Simd>(
    simd: S,
    field: impl Field,
    x: S::Vector,
    triangle: &[Lanes; TILE],
    t: usize,
) -> S::Vector {
    simd.sub_product(x, simd.load(&triangle[t].0), field.reduce_all(simd, simd.spread(x, t)))
}

vectorised! {
    fn factor<F: Field>(
        simd,
        lu: &mut DenseLu,
        field: F,
        negligible: f64,
        dependent: &mut Vec<usize>,
        watch: &Watch,
    ) -> Result<(), Stop> {
        let is_large = lu.rows.len() > 256;
        for k in 0..lu.columns.len() {
            let home = k / TILE;
            if k.is_multiple_of(TILE) && k > 0 && k < lu.columns.len() {
                if is_large {
                    watch.check()?;
                }
                if S::ROOMY {
                    lu.update::<TILE, S, F>(simd, field, home, k);
                } else {
                    for first in [k, k + TILE / 2] {
                        lu.update::<{ TILE / 2 }, S, F>(simd, field, home, first);
                    }
                }
            }
            while k < lu.columns.len() {
                if let Some(row) = lu.find_pivot(simd, field, k, negligible) {
                    if row != k {
                        lu.swap_rows(k, row);
                    }
                    lu.divide(simd, field, k);
                    break;
                }
                // The last column takes the place of the dependent one, and catches up with the panel.
                dependent.push(lu.columns.swap_remove(k) as usize);
                let last = lu.columns.len();
                lu.cells.chunks_exact_mut(lu.stride).for_each(|band| band[k] = band[last]);
                if last / TILE > home {
                    lu.update::<1, S, F>(simd, field, home, k);
                }
                if is_large {
                    watch.check()?;
                }
            }
        }
        Ok(())
    }
}

/// `start` less the products of tiles and parts of a vector, reduced.
#[inline(always)]
fn minus_products<'a, S: Simd, F: Field>(
    simd: S,
    field: F,
    start: &Lanes,
    terms: impl Iterator<Item = (&'a [Lanes; TILE], &'a Lanes)>,
) -> S::Vector {
    let mut sums = [simd.load(&start.0), simd.splat(0.0), simd.splat(0.0), simd.splat(0.0)];
    for (k, (tile, factors)) in terms.enumerate() {
        for t in 0..TILE {
            sums[t % 4] = simd.sub_product(sums[t % 4], simd.load(&tile[t].0), simd.splat(factors.0[t]));
        }
        if F::EXACT && (k + 1).is_multiple_of(RUN / TILE) {
            for sum in &mut sums {
                *sum = field.reduce_all(simd, *sum);
            }
        }
    }
    field.reduce_all(simd, simd.add(simd.add(sums[0], sums[1]), simd.add(sums[2], sums[3])))
}

vectorised! {
    fn substitute<F: Field>(simd, lu: &mut DenseLu, field: F) {
        let DenseLu { cells, stride, diagonals, vector, .. } = lu;
        let Some(first) = vector.iter().position(|x| x.0 != [0.0; TILE]) else { return };
        // Each product takes the newest part of the vector last, so that it overlaps the band before.
        for band in first..vector.len() {
            let tiles = &cells[band * *stride..].as_chunks().0[first..band];
            let mut x = minus_products(simd, field, &vector[band], tiles.iter().zip(&vector[first..band]));
            for t in 0..TILE - 1 {
                x = eliminate(simd, field, x, &diagonals[band].lower, t);
            }
            vector[band].0 = simd.store(field.reduce_all(simd, x));
        }
        for band in (0..vector.len()).rev() {
            let tiles = &cells[band * *stride..].as_chunks().0[band + 1..vector.len()];
            let mut x = minus_products(simd, field, &vector[band], tiles.iter().zip(&vector[band + 1..]).rev());
            for t in (1..TILE).rev() {
                x = eliminate(simd, field, x, &diagonals[band].upper, t);
            }
            x = simd.mul(field.reduce_all(simd, x), simd.load(&diagonals[band].inverse.0));
            vector[band].0 = simd.store(field.reduce_all(simd, x));
        }
    }
}
