//! Vectors of 8 doubles on AVX-512, on AVX2 and in plain code, and the choice among them at run time.
//!
//! Kernels are written once against `Simd`. The compiler's own vectorisation of them was measured at up to ten
//! times slower. A kernel and all that it calls must be `inline(always)`, and must not use vectors in closures,
//! or it loses the instruction set.
#![allow(unsafe_code)]

pub(crate) const LANES: usize = 8;

/// A value of such a type is proof that the processor has its instructions.
pub(crate) trait Simd: Copy {
    type Vector: Copy;
    /// Whether 8 sums and their operands fit the registers.
    const ROOMY: bool;

    fn splat(self, x: f64) -> Self::Vector;
    fn load(self, x: &[f64; LANES]) -> Self::Vector;
    fn store(self, x: Self::Vector) -> [f64; LANES];
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn div(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `c + a * b`, rounded once or twice.
    fn add_product(self, c: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `c - a * b`, rounded once or twice.
    fn sub_product(self, c: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn abs(self, x: Self::Vector) -> Self::Vector;
    /// `yes` in the lanes where `a > b`, and `no` in the others.
    fn if_greater(
        self,
        a: Self::Vector,
        b: Self::Vector,
        yes: Self::Vector,
        no: Self::Vector,
    ) -> Self::Vector;

    /// One lane, copied to all.
    #[inline(always)]
    fn spread(self, x: Self::Vector, lane: usize) -> Self::Vector {
        self.splat(self.store(x)[lane])
    }

    #[inline(always)]
    fn sum(self, x: Self::Vector) -> f64 {
        let x = self.store(x);
        ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
    }

    /// Fewer than `LANES` values, and zeros after them.
    #[inline(always)]
    fn load_short(self, x: &[f64]) -> Self::Vector {
        self.load(&std::array::from_fn(|lane| x.get(lane).copied().unwrap_or(0.0)))
    }

    /// Overwrites fewer than `LANES` values.
    #[inline(always)]
    fn store_short(self, target: &mut [f64], x: Self::Vector) {
        for (lane, x) in self.store(x).into_iter().enumerate() {
            if let Some(target) = target.get_mut(lane) {
                *target = x;
            }
        }
    }
}

/// Defines a function whose body runs with `$simd` bound to the best instruction set of this processor.
macro_rules! vectorised {
    ($(#[$doc:meta])* $vis:vis fn $name:ident $(<$generic:ident: $bound:ident>)?
        ($simd:ident, $($arg:ident: $kind:ty),* $(,)?) $(-> $output:ty)? $body:block) => {
        $(#[$doc])*
        #[inline]
        #[allow(unsafe_code)]
        $vis fn $name $(<$generic: $bound>)? ($($arg: $kind),*) $(-> $output)? {
            use $crate::linalg::simd;
            #[inline(always)]
            fn kernel<S: simd::Simd $(, $generic: $bound)?>($simd: S, $($arg: $kind),*) $(-> $output)? $body

            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx512f")]
                fn avx512 $(<$generic: $bound>)? (proof: simd::Avx512, $($arg: $kind),*) $(-> $output)? {
                    kernel(proof, $($arg),*)
                }
                #[target_feature(enable = "avx2,fma")]
                fn avx2 $(<$generic: $bound>)? (proof: simd::Avx2, $($arg: $kind),*) $(-> $output)? {
                    kernel(proof, $($arg),*)
                }
                if let Some(proof) = simd::Avx512::detect() {
                    // SAFETY: the instructions have just been detected.
                    return unsafe { avx512(proof, $($arg),*) };
                }
                if let Some(proof) = simd::Avx2::detect() {
                    // SAFETY: as above.
                    return unsafe { avx2(proof, $($arg),*) };
                }
            }
            #[inline(never)]
            fn plain $(<$generic: $bound>)? ($($arg: $kind),*) $(-> $output)? {
                kernel(simd::Plain, $($arg),*)
            }
            plain($($arg),*)
        }
    };
}
pub(crate) use vectorised;

/// Methods of `Simd` that take vectors and return one.
macro_rules! operations {
    ($($name:ident($($arg:ident),*) => $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: Self::Vector),*) -> Self::Vector {
            $body
        }
    )*};
}

#[derive(Clone, Copy)]
pub(crate) struct Plain;

impl Simd for Plain {
    type Vector = [f64; LANES];
    const ROOMY: bool = false;

    #[inline(always)]
    fn splat(self, x: f64) -> Self::Vector {
        [x; LANES]
    }

    #[inline(always)]
    fn load(self, x: &[f64; LANES]) -> Self::Vector {
        *x
    }

    #[inline(always)]
    fn store(self, x: Self::Vector) -> [f64; LANES] {
        x
    }

    operations! {
        add(a, b) => std::array::from_fn(|i| a[i] + b[i]);
        mul(a, b) => std::array::from_fn(|i| a[i] * b[i]);
        div(a, b) => std::array::from_fn(|i| a[i] / b[i]);
        add_product(c, a, b) => std::array::from_fn(|i| c[i] + a[i] * b[i]);
        sub_product(c, a, b) => std::array::from_fn(|i| c[i] - a[i] * b[i]);
        abs(x) => x.map(f64::abs);
        if_greater(a, b, yes, no) => std::array::from_fn(|i| if a[i] > b[i] { yes[i] } else { no[i] });
    }
}

#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Avx2, Avx512};

/// SAFETY of every block: `self` exists only if `detect` found the instructions, transmutes are between plain
/// doubles of one size, and masks cover no more than their slice.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{LANES, Simd};
    use std::arch::x86_64::*;
    use std::mem::transmute;

    /// Whether tests let this thread use the instruction set of this rank. They cap it by the thread's name.
    #[inline(always)]
    fn is_allowed(_rank: usize) -> bool {
        #[cfg(test)]
        if let Some(cap) = std::thread::current().name().and_then(|name| name.strip_prefix("simd ")) {
            return cap.parse().is_ok_and(|cap: usize| _rank <= cap);
        }
        true
    }

    macro_rules! load_and_store {
        () => {
            #[inline(always)]
            fn load(self, x: &[f64; LANES]) -> Self::Vector {
                unsafe { transmute(*x) }
            }

            #[inline(always)]
            fn store(self, x: Self::Vector) -> [f64; LANES] {
                unsafe { transmute(x) }
            }
        };
    }

    #[derive(Clone, Copy)]
    pub(crate) struct Avx512(());

    impl Avx512 {
        #[inline(always)]
        pub fn detect() -> Option<Self> {
            (is_x86_feature_detected!("avx512f") && is_allowed(2)).then_some(Self(()))
        }

        #[inline(always)]
        fn mask(len: usize) -> __mmask8 {
            ((1u32 << len.min(LANES)) - 1) as u8
        }
    }

    impl Simd for Avx512 {
        type Vector = __m512d;
        const ROOMY: bool = true;

        #[inline(always)]
        fn splat(self, x: f64) -> Self::Vector {
            unsafe { _mm512_set1_pd(x) }
        }

        load_and_store!();

        operations! {
            add(a, b) => unsafe { _mm512_add_pd(a, b) };
            mul(a, b) => unsafe { _mm512_mul_pd(a, b) };
            div(a, b) => unsafe { _mm512_div_pd(a, b) };
            add_product(c, a, b) => unsafe { _mm512_fmadd_pd(a, b, c) };
            sub_product(c, a, b) => unsafe { _mm512_fnmadd_pd(a, b, c) };
            abs(x) => unsafe { _mm512_abs_pd(x) };
            if_greater(a, b, yes, no) => unsafe {
                _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<_CMP_GT_OQ>(a, b), no, yes)
            };
        }

        #[inline(always)]
        fn spread(self, x: Self::Vector, lane: usize) -> Self::Vector {
            unsafe { _mm512_permutexvar_pd(_mm512_set1_epi64(lane as i64), x) }
        }

        #[inline(always)]
        fn sum(self, x: Self::Vector) -> f64 {
            unsafe { _mm512_reduce_add_pd(x) }
        }

        #[inline(always)]
        fn load_short(self, x: &[f64]) -> Self::Vector {
            unsafe { _mm512_maskz_loadu_pd(Self::mask(x.len()), x.as_ptr()) }
        }

        #[inline(always)]
        fn store_short(self, target: &mut [f64], x: Self::Vector) {
            unsafe { _mm512_mask_storeu_pd(target.as_mut_ptr(), Self::mask(target.len()), x) }
        }
    }

    #[derive(Clone, Copy)]
    pub(crate) struct Avx2(());

    impl Avx2 {
        #[inline(always)]
        pub fn detect() -> Option<Self> {
            let found = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
            (found && is_allowed(1)).then_some(Self(()))
        }

        #[inline(always)]
        fn masks(self, len: usize) -> [__m256i; 2] {
            unsafe {
                let len = _mm256_set1_epi64x(len as i64);
                let [low, high] = [_mm256_setr_epi64x(0, 1, 2, 3), _mm256_setr_epi64x(4, 5, 6, 7)];
                [_mm256_cmpgt_epi64(len, low), _mm256_cmpgt_epi64(len, high)]
            }
        }
    }

    macro_rules! halves {
        ($operation:expr, $($arg:expr),*) => {
            unsafe { [$operation($($arg[0]),*), $operation($($arg[1]),*)] }
        };
    }

    impl Simd for Avx2 {
        type Vector = [__m256d; 2];
        const ROOMY: bool = false;

        #[inline(always)]
        fn splat(self, x: f64) -> Self::Vector {
            [unsafe { _mm256_set1_pd(x) }; 2]
        }

        load_and_store!();

        operations! {
            add(a, b) => halves!(_mm256_add_pd, a, b);
            mul(a, b) => halves!(_mm256_mul_pd, a, b);
            div(a, b) => halves!(_mm256_div_pd, a, b);
            add_product(c, a, b) => halves!(_mm256_fmadd_pd, a, b, c);
            sub_product(c, a, b) => halves!(_mm256_fnmadd_pd, a, b, c);
            abs(x) => halves!(_mm256_andnot_pd, [_mm256_set1_pd(-0.0); 2], x);
            if_greater(a, b, yes, no) => {
                let greater = halves!(_mm256_cmp_pd::<_CMP_GT_OQ>, a, b);
                halves!(_mm256_blendv_pd, no, yes, greater)
            };
        }

        #[inline(always)]
        fn load_short(self, x: &[f64]) -> Self::Vector {
            let (places, masks) = ([x.as_ptr(), x.as_ptr().wrapping_add(4)], self.masks(x.len()));
            halves!(_mm256_maskload_pd, places, masks)
        }
    }
}
