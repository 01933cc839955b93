//! Vector kernels for the float solvers, tuned for lengths of tens to hundreds.

use super::simd::{LANES, Simd, vectorised};

vectorised! {
    /// `y += a * x`, over the shorter of the two.
    pub(crate) fn axpy(simd, y: &mut [f64], a: f64, x: &[f64]) {
        let (len, a) = (y.len().min(x.len()), simd.splat(a));
        let ((y, y_tail), (x, x_tail)) = (y[..len].as_chunks_mut::<LANES>(), x[..len].as_chunks::<LANES>());
        for i in 0..y.len() {
            y[i] = simd.store(simd.add_product(simd.load(&y[i]), a, simd.load(&x[i])));
        }
        if !y_tail.is_empty() {
            simd.store_short(y_tail, simd.add_product(simd.load_short(y_tail), a, simd.load_short(x_tail)));
        }
    }
}

/// `add_columns` on `y`, which starts at row `first` and takes `WIDTH` vectors. The last vector may overlap the
/// one before; both compute the same values there.
#[inline(always)]
fn add_rows<const WIDTH: usize, S: Simd>(
    simd: S,
    y: &mut [f64],
    first: usize,
    columns: &[f64],
    terms: &[(f64, usize)],
) {
    const FITS: &str = "the vector lies in the slice";
    let len = y.len();
    assert!(len >= LANES && len > (WIDTH - 1) * LANES);
    let start = |w: usize| if w + 1 < WIDTH { w * LANES } else { len - LANES };
    let mut sums = [simd.splat(0.0); WIDTH];
    for &(weight, offset) in terms {
        let (weight, column) = (simd.splat(weight), &columns[offset + first..][..len]);
        for (w, sum) in sums.iter_mut().enumerate() {
            *sum = simd.add_product(*sum, weight, simd.load(column[start(w)..].first_chunk().expect(FITS)));
        }
    }
    for (w, sum) in sums.iter_mut().enumerate() {
        *sum = simd.add(*sum, simd.load(y[start(w)..].first_chunk().expect(FITS)));
    }
    for (w, sum) in sums.into_iter().enumerate() {
        *y[start(w)..].first_chunk_mut().expect(FITS) = simd.store(sum);
    }
}

vectorised! {
    /// `y += weight * columns[offset..][..y.len()]` for each `(weight, offset)`, with the sums in registers.
    pub(crate) fn add_columns(simd, y: &mut [f64], columns: &[f64], terms: &[(f64, usize)]) {
        if y.len() < LANES {
            let mut sum = simd.load_short(y);
            for &(weight, offset) in terms {
                sum = simd.add_product(sum, simd.splat(weight), simd.load_short(&columns[offset..][..y.len()]));
            }
            return simd.store_short(y, sum);
        }
        // The prefetcher follows only so many columns at once.
        for terms in terms.chunks(if y.len() > 512 { 8 } else { usize::MAX }) {
            let mut first = 0;
            while y.len() - first > 6 * LANES {
                add_rows::<4, S>(simd, &mut y[first..first + 4 * LANES], first, columns, terms);
                first += 4 * LANES;
            }
            let rest = &mut y[first..];
            match rest.len().div_ceil(LANES) {
                1 => add_rows::<1, S>(simd, rest, first, columns, terms),
                2 => add_rows::<2, S>(simd, rest, first, columns, terms),
                3 => add_rows::<3, S>(simd, rest, first, columns, terms),
                4 => add_rows::<4, S>(simd, rest, first, columns, terms),
                5 => add_rows::<5, S>(simd, rest, first, columns, terms),
                _ => add_rows::<6, S>(simd, rest, first, columns, terms),
            }
        }
    }
}

vectorised! {
    /// The inner product over the shorter of the two, summed in no fixed order.
    pub(crate) fn dot(simd, x: &[f64], y: &[f64]) -> f64 {
        let len = x.len().min(y.len());
        let ((x, x_tail), (y, y_tail)) = (x[..len].as_chunks::<LANES>(), y[..len].as_chunks::<LANES>());
        let mut sums = [simd.splat(0.0); 2];
        if !x_tail.is_empty() {
            sums[0] = simd.mul(simd.load_short(x_tail), simd.load_short(y_tail));
        }
        for (x, y) in x.iter().zip(y) {
            sums = [sums[1], simd.add_product(sums[0], simd.load(x), simd.load(y))];
        }
        simd.sum(simd.add(sums[0], sums[1]))
    }
}

vectorised! {
    /// The largest magnitude, ignoring NaN.
    pub(crate) fn largest(simd, x: &[f64]) -> f64 {
        let (groups, tail) = x.as_chunks::<LANES>();
        let mut most = simd.splat(0.0);
        for group in groups {
            let size = simd.abs(simd.load(group));
            most = simd.if_greater(size, most, size, most);
        }
        simd.store(most).iter().chain(tail).fold(0.0, |most, x| if x.abs() > most { x.abs() } else { most })
    }
}

vectorised! {
    /// Adds `weight * x x'` to a matrix whose rows are `stride` apart. `x` is padded to whole vectors.
    pub(super) fn add_outer_product(simd, matrix: &mut [f64], stride: usize, weight: f64, x: &[f64]) {
        let (groups, _) = x.as_chunks::<LANES>();
        for (row, entry) in matrix.chunks_exact_mut(stride).zip(x) {
            let factor = simd.splat(weight * entry);
            for (y, x) in row.as_chunks_mut::<LANES>().0.iter_mut().zip(groups) {
                *y = simd.store(simd.add_product(simd.load(y), factor, simd.load(x)));
            }
        }
    }
}
