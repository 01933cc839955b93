//! Vector kernels, compiled for several instruction sets and chosen at run time.

/// Defines a function once per instruction set. Its body sees the constant `FMA`, which tells whether a fused
/// multiply-add is one instruction. What it calls must be `inline(always)` to share the instruction set.
macro_rules! vectorised {
    ($(#[$doc:meta])* $vis:vis fn $name:ident $(<$generic:ident: $bound:ident>)?
        ($($arg:ident: $kind:ty),* $(,)?) $(-> $output:ty)? { $($body:tt)* }) => {
        $(#[$doc])*
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512vl+avx512dq+avx2+fma",
            "x86_64+avx2+fma"
        ))]
        $vis fn $name $(<$generic: $bound>)? ($($arg: $kind),*) $(-> $output)? {
            const FMA: bool =
                multiversion::target::target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
            $($body)*
        }
    };
}
pub(super) use vectorised;

/// `a * b + c`, rounded once or twice.
#[inline(always)]
pub(super) fn mul_add<const FMA: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FMA { a.mul_add(b, c) } else { a * b + c }
}

/// Sets `y[i] = update(y[i], [x[0][i], x[1][i], ..])` in groups of 8, 4 and 1. The compiler's own loops take
/// 32 at a time, which leaves most of a short vector to their scalar tail.
#[inline(always)]
fn update_each<const K: usize>(y: &mut [f64], x: [&[f64]; K], update: impl Fn(f64, [f64; K]) -> f64) {
    #[inline(always)]
    fn groups<const K: usize, const WIDTH: usize>(
        y: &mut [f64],
        x: [&[f64]; K],
        mut at: usize,
        update: &impl Fn(f64, [f64; K]) -> f64,
    ) -> usize {
        while let Some(group) = y[at..].first_chunk_mut::<WIDTH>() {
            let mut inputs = [[0.0; WIDTH]; K];
            for k in 0..K {
                inputs[k].copy_from_slice(&x[k][at..at + WIDTH]);
            }
            for lane in 0..WIDTH {
                group[lane] = update(group[lane], std::array::from_fn(|k| inputs[k][lane]));
            }
            at += WIDTH;
        }
        at
    }
    let at = groups::<K, 8>(y, x, 0, &update);
    let at = groups::<K, 4>(y, x, at, &update);
    groups::<K, 1>(y, x, at, &update);
}

vectorised! {
    /// `y += a * x`, over the shorter of the two.
    pub(crate) fn axpy(y: &mut [f64], a: f64, x: &[f64]) {
        let len = y.len().min(x.len());
        update_each(&mut y[..len], [&x[..len]], |y, [x]| mul_add::<FMA>(a, x, y));
    }
}

vectorised! {
    /// `y += a[0] * x[0] + .. + a[3] * x[3]`, over the shortest of the five.
    pub(crate) fn axpy4(y: &mut [f64], a: [f64; 4], x: [&[f64]; 4]) {
        let len = x.iter().fold(y.len(), |len, x| len.min(x.len()));
        let x = [&x[0][..len], &x[1][..len], &x[2][..len], &x[3][..len]];
        update_each(&mut y[..len], x, |y, x| (0..4).fold(y, |sum, k| mul_add::<FMA>(a[k], x[k], sum)));
    }
}

vectorised! {
    /// The inner product over the shorter of the two, summed in no fixed order.
    pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
        let len = x.len().min(y.len());
        let ((x_groups, x_tail), (y_groups, y_tail)) = (x[..len].as_chunks::<8>(), y[..len].as_chunks::<8>());
        let mut sums = [0.0; 8];
        for (x, y) in x_groups.iter().zip(y_groups) {
            for lane in 0..8 {
                sums[lane] = mul_add::<FMA>(x[lane], y[lane], sums[lane]);
            }
        }
        let tail = x_tail.iter().zip(y_tail).fold(0.0, |sum, (x, y)| mul_add::<FMA>(*x, *y, sum));
        let half: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
        (half[0] + half[2]) + (half[1] + half[3]) + tail
    }
}
