//! The two passes over all constraints that each pivot makes: pricing and the ratio test.

use multiversion::multiversion;

const LANES: usize = 8;

/// An interval for each output. Both ends are infinite where it does not apply.
#[derive(Clone, Default)]
pub(super) struct Guards {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Guards {
    pub fn set(&mut self, k: usize, (lower, upper): (f64, f64)) {
        (self.lower[k], self.upper[k]) = (lower, upper);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.lower.clone_from(&other.lower);
        self.upper.clone_from(&other.upper);
    }
}

#[inline(always)]
fn excess(output: f64, lower: f64, upper: f64) -> f64 {
    let (below, above) = (lower - output, output - upper);
    // Large outputs are allowed their rounding noise.
    (if below > above { below } else { above }) - 1e-13 * output.abs()
}

/// The output furthest outside its guard, if by more than `tolerance`.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn worst_violation(outputs: &[f64], guards: &Guards, tolerance: f64) -> Option<usize> {
    let (lower, upper) = (&guards.lower[..outputs.len()], &guards.upper[..outputs.len()]);
    let (mut worst, mut found) = (tolerance, None);
    let mut inspect = |range: std::ops::Range<usize>, worst: &mut f64| {
        for k in range {
            let excess = excess(outputs[k], lower[k], upper[k]);
            if excess > *worst {
                (*worst, found) = (excess, Some(k));
            }
        }
    };
    let blocks = outputs
        .as_chunks::<LANES>()
        .0
        .iter()
        .zip(lower.as_chunks::<LANES>().0)
        .zip(upper.as_chunks::<LANES>().0);
    for (block, ((outputs, lower), upper)) in blocks.enumerate() {
        if (0..LANES).fold(false, |any, i| any | (excess(outputs[i], lower[i], upper[i]) > worst)) {
            inspect(block * LANES..(block + 1) * LANES, &mut worst);
        }
    }
    inspect(outputs.len() / LANES * LANES..outputs.len(), &mut worst);
    found
}

/// A ray of outputs: `outputs + step * direction * rates` for steps from zero to `limit`.
pub(super) struct Motion<'a> {
    pub outputs: &'a [f64],
    pub rates: &'a [f64],
    pub direction: f64,
    pub limit: f64,
}

/// The output that stops the motion, and the step at which it does, by Harris's rule: the largest
/// rate among those that reach their guard before any passes it by `tolerance`.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn first_blocker(
    motion: &Motion,
    guards: &Guards,
    tolerance: f64,
    candidates: &mut Vec<(usize, f64)>,
) -> Option<(usize, f64)> {
    const LEAST_RATE: f64 = 1e-10;
    let (outputs, size) = (motion.outputs, motion.outputs.len());
    let (rates, lower, upper) = (&motion.rates[..size], &guards.lower[..size], &guards.upper[..size]);
    let start = motion.limit.min(1e100);
    let mut reach = start;
    candidates.clear();
    let mut inspect = |range: std::ops::Range<usize>, reach: &mut f64| {
        for k in range {
            let rate = motion.direction * rates[k];
            let room = if rate > 0.0 { upper[k] - outputs[k] } else { outputs[k] - lower[k] };
            if room <= rate.abs() * *reach && rate.abs() > LEAST_RATE {
                let inverse = 1.0 / rate.abs();
                candidates.push((k, room.max(0.0) * inverse));
                *reach = reach.min((room + tolerance).max(0.1 * tolerance) * inverse);
            }
        }
    };
    for block in (0..size / LANES).map(|block| block * LANES..(block + 1) * LANES) {
        let (outputs, rates) = (&outputs[block.clone()], &rates[block.clone()]);
        let (lower, upper) = (&lower[block.clone()], &upper[block.clone()]);
        let step = motion.direction * reach;
        let leaves = |i: usize| {
            let moved = outputs[i] + step * rates[i];
            ((moved <= lower[i]) | (moved >= upper[i])) & (rates[i].abs() > LEAST_RATE)
        };
        if (0..LANES).fold(false, |any, i| any | leaves(i)) {
            inspect(block, &mut reach);
        }
    }
    inspect(size / LANES * LANES..size, &mut reach);
    if reach == start {
        return None;
    }
    let within = candidates.iter().copied().filter(|(_, step)| *step <= reach);
    within.max_by(|(j, _), (k, _)| rates[*j].abs().total_cmp(&rates[*k].abs()))
}
