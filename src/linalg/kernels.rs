//! Vector kernels for the float solvers, tuned for lengths of tens to hundreds.

use super::simd::{LANES, Simd, vectorised};

/// `y += sum of a[k] * x[k]`, over the shortest slice.
#[inline(always)]
fn add_multiples<S: Simd, const K: usize>(simd: S, y: &mut [f64], a: [f64; K], x: [&[f64]; K]) {
    let len = x.iter().fold(y.len(), |len, x| len.min(x.len()));
    let (groups, tail) = y[..len].as_chunks_mut::<LANES>();
    let mut inputs = [(&[][..], &[][..]); K];
    for k in 0..K {
        inputs[k] = x[k][..len].as_chunks::<LANES>();
    }
    for (i, group) in groups.iter_mut().enumerate() {
        let mut sum = simd.load(group);
        for k in 0..K {
            sum = simd.add_product(sum, simd.splat(a[k]), simd.load(&inputs[k].0[i]));
        }
        *group = simd.store(sum);
    }
    if !tail.is_empty() {
        let mut sum = simd.load_short(tail);
        for k in 0..K {
            sum = simd.add_product(sum, simd.splat(a[k]), simd.load_short(inputs[k].1));
        }
        simd.store_short(tail, sum);
    }
}

vectorised! {
    /// `y += a * x`, over the shorter of the two.
    pub(crate) fn axpy(simd, y: &mut [f64], a: f64, x: &[f64]) {
        add_multiples(simd, y, [a], [x]);
    }
}

vectorised! {
    /// `y += a[0] * x[0] + .. + a[3] * x[3]`, over the shortest of the five.
    pub(crate) fn axpy4(simd, y: &mut [f64], a: [f64; 4], x: [&[f64]; 4]) {
        add_multiples(simd, y, a, x);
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
    pub(super) fn largest(simd, x: &[f64]) -> f64 {
        let (groups, tail) = x.as_chunks::<LANES>();
        let mut most = simd.splat(0.0);
        for group in groups {
            let size = simd.abs(simd.load(group));
            most = simd.if_greater(size, most, size, most);
        }
        simd.store(most).iter().chain(tail).fold(0.0, |most, x| if x.abs() > most { x.abs() } else { most })
    }
}
