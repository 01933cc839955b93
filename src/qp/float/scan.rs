//! The two passes over all constraints that each pivot makes: pricing and the ratio test.
//!
//! Both are free of branches. The slices have whole vectors; entries past the last constraint are
//! zeros with infinite guards.

use crate::linalg::simd::{LANES, Simd, vectorised};

const FIRST_PLACES: [f64; LANES] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

/// An interval for each output. Both ends are infinite where it does not apply.
#[derive(Clone, Default)]
pub(super) struct Guards {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Guards {
    pub fn free(size: usize) -> Self {
        Self { lower: vec![f64::NEG_INFINITY; size], upper: vec![f64::INFINITY; size] }
    }

    pub fn set(&mut self, k: usize, (lower, upper): (f64, f64)) {
        (self.lower[k], self.upper[k]) = (lower, upper);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.lower.clone_from(&other.lower);
        self.upper.clone_from(&other.upper);
    }
}

#[inline(always)]
fn vectors(values: &[f64], count: usize) -> &[[f64; LANES]] {
    &values.as_chunks().0[..count]
}

/// Follows the largest score in each lane, and where it was.
struct Largest<S: Simd> {
    scores: S::Vector,
    places: S::Vector,
    next: S::Vector,
}

impl<S: Simd> Largest<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self { scores: simd.splat(0.0), places: simd.splat(0.0), next: simd.load(&FIRST_PLACES) }
    }

    #[inline(always)]
    fn see(&mut self, simd: S, scores: S::Vector) {
        self.places = simd.if_greater(scores, self.scores, self.next, self.places);
        self.scores = simd.if_greater(scores, self.scores, scores, self.scores);
        self.next = simd.add(self.next, simd.splat(LANES as f64));
    }

    /// The place of the largest score, and that score, if any was positive.
    #[inline(always)]
    fn place(&self, simd: S) -> Option<(usize, f64)> {
        let (scores, places) = (simd.store(self.scores), simd.store(self.places));
        let lane = (1..LANES).fold(0, |best, lane| if scores[lane] > scores[best] { lane } else { best });
        (scores[lane] > 0.0).then(|| (places[lane] as usize, scores[lane]))
    }
}

vectorised! {
    /// The output whose squared distance from its guard, over its weight, is largest, with that score.
    /// Distances up to `tolerance`, and the rounding noise of large outputs, do not count.
    pub(super) fn worst_violation(simd, outputs: &[f64], guards: (&[f64], &[f64]), weights: &[f64], tolerance: f64) -> Option<(usize, f64)> {
        let count = outputs.len() / LANES;
        let (outputs, weights) = (vectors(outputs, count), vectors(weights, count));
        let (lower, upper) = (vectors(guards.0, count), vectors(guards.1, count));
        let (zero, one) = (simd.splat(0.0), simd.splat(1.0));
        let mut largest = Largest::new(simd);
        for at in 0..count {
            let output = simd.load(&outputs[at]);
            let below = simd.sub_product(simd.load(&lower[at]), output, one);
            let above = simd.sub_product(output, simd.load(&upper[at]), one);
            let excess = simd.if_greater(below, above, below, above);
            let allowed = simd.add_product(simd.splat(tolerance), simd.abs(output), simd.splat(1e-13));
            let excess = simd.if_greater(excess, allowed, excess, zero);
            largest.see(simd, simd.div(simd.mul(excess, excess), simd.load(&weights[at])));
        }
        largest.place(simd)
    }
}

/// A ray of outputs: `outputs + step * direction * rates` for steps from zero to `longest`.
pub(super) struct Motion<'a> {
    pub outputs: &'a [f64],
    pub rates: &'a [f64],
    pub direction: f64,
    pub longest: f64,
    /// Rates up to this count as zero.
    pub least_rate: f64,
}

vectorised! {
    /// The output that stops the motion, and the step at which it does, by Harris's rule: the largest
    /// rate among those that reach their guard before any passes it by `tolerance`.
    pub(super) fn first_blocker(simd, motion: &Motion, guards: &Guards, tolerance: f64, steps: &mut [f64]) -> Option<(usize, f64)> {
        let count = motion.outputs.len() / LANES;
        let (outputs, rates) = (vectors(motion.outputs, count), vectors(motion.rates, count));
        let (lower, upper) = (vectors(&guards.lower, count), vectors(&guards.upper, count));
        let stored = &mut steps.as_chunks_mut::<LANES>().0[..count];
        let (zero, one, never) = (simd.splat(0.0), simd.splat(1.0), simd.splat(f64::INFINITY));
        let mut reach = never;
        for at in 0..count {
            let (output, rate) = (simd.load(&outputs[at]), simd.mul(simd.load(&rates[at]), simd.splat(motion.direction)));
            let above = simd.sub_product(simd.load(&upper[at]), output, one);
            let room = simd.if_greater(rate, zero, above, simd.sub_product(output, simd.load(&lower[at]), one));
            let inverse = simd.if_greater(simd.abs(rate), simd.splat(motion.least_rate), simd.div(one, simd.abs(rate)), never);
            let (relaxed, least) = (simd.add(room, simd.splat(tolerance)), simd.splat(0.1 * tolerance));
            let relaxed = simd.mul(simd.if_greater(relaxed, least, relaxed, least), inverse);
            reach = simd.if_greater(reach, relaxed, relaxed, reach);
            // Where nothing blocks this is infinite or NaN, and either fails the comparison below.
            stored[at] = simd.store(simd.mul(simd.if_greater(room, zero, room, zero), inverse));
        }
        let reach = simd.store(reach).into_iter().fold(f64::INFINITY, |least, x| if x < least { x } else { least });
        if reach >= motion.longest {
            return None;
        }
        let mut largest = Largest::new(simd);
        for at in 0..count {
            let size = simd.abs(simd.load(&rates[at]));
            largest.see(simd, simd.if_greater(simd.splat(reach.next_up()), simd.load(&stored[at]), size, zero));
        }
        largest.place(simd).map(|(k, _)| (k, steps[k]))
    }
}

vectorised! {
    /// Raises each weight to `factor` times the square of its rate, as Devex pricing does.
    pub(super) fn raise_weights(simd, weights: &mut [f64], rates: &[f64], factor: f64) {
        for (weights, rates) in weights.as_chunks_mut::<LANES>().0.iter_mut().zip(rates.as_chunks::<LANES>().0) {
            let (old, rate) = (simd.load(weights), simd.load(rates));
            let new = simd.mul(simd.mul(rate, rate), simd.splat(factor));
            *weights = simd.store(simd.if_greater(new, old, new, old));
        }
    }
}
