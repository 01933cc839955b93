//! Pricing and the ratio test in a large program, where a pivot changes few outputs.

use super::column::Column;
use super::scan::{Guards, Motion, first_blocker, worst_violation};
use crate::linalg::simd::LANES;

/// Outputs are priced in blocks of this many.
const BLOCK: usize = 16 * LANES;

/// Remembers the worst violation in each block of outputs, until something in that block changes.
#[derive(Clone, Default)]
pub(super) struct Pricer {
    scores: Vec<f64>,
    places: Vec<usize>,
    is_stale: Vec<bool>,
    /// The stale blocks. None if all are.
    stale: Option<Vec<usize>>,
}

impl Pricer {
    pub fn forget(&mut self) {
        self.stale = None;
    }

    /// Notes a change to the output, guard or weight of a constraint.
    pub fn touch(&mut self, k: usize) {
        if let Some(stale) = &mut self.stale
            && !std::mem::replace(&mut self.is_stale[k / BLOCK], true)
        {
            stale.push(k / BLOCK);
        }
    }

    pub fn touch_all_of(&mut self, column: &Column) {
        match column.support() {
            Some(support) => support.iter().for_each(|&k| self.touch(k as usize)),
            None => self.forget(),
        }
    }

    /// As [`worst_violation`], on the same guards as at the last call unless it has been told to forget.
    pub fn choose(
        &mut self,
        outputs: &[f64],
        guards: &Guards,
        weights: &[f64],
        tolerance: f64,
    ) -> Option<usize> {
        let blocks = outputs.len().div_ceil(BLOCK);
        self.scores.resize(blocks, 0.0);
        self.places.resize(blocks, 0);
        self.is_stale.resize(blocks, false);
        for block in self.stale.get_or_insert_with(|| (0..blocks).collect()).drain(..) {
            let span = block * BLOCK..outputs.len().min((block + 1) * BLOCK);
            let ends = (&guards.lower[span.clone()], &guards.upper[span.clone()]);
            let worst = worst_violation(&outputs[span.clone()], ends, &weights[span.clone()], tolerance);
            let (place, score) = worst.unwrap_or((0, 0.0));
            (self.places[block], self.scores[block], self.is_stale[block]) =
                (span.start + place, score, false);
        }
        let most = crate::linalg::largest(&self.scores);
        let block = self.scores.iter().position(|&score| score == most).filter(|_| most > 0.0)?;
        Some(self.places[block])
    }
}

/// Room for the ratio test.
#[derive(Clone, Default)]
pub(super) struct RatioTest {
    outputs: Vec<f64>,
    rates: Vec<f64>,
    guards: Guards,
    steps: Vec<f64>,
}

impl RatioTest {
    /// As [`first_blocker`], where the rates are zero outside the `support`, if there is one.
    pub fn run(
        &mut self,
        motion: &Motion,
        support: Option<&[u32]>,
        guards: &Guards,
        tolerance: f64,
    ) -> Option<(usize, f64)> {
        self.steps.resize(motion.outputs.len(), 0.0);
        let Some(support) = support else { return first_blocker(motion, guards, tolerance, &mut self.steps) };
        let gather = |into: &mut Vec<f64>, from: &[f64], padding: f64| {
            into.clear();
            into.extend(support.iter().map(|&k| from[k as usize]));
            into.resize(support.len().next_multiple_of(LANES), padding);
        };
        gather(&mut self.outputs, motion.outputs, 0.0);
        gather(&mut self.rates, motion.rates, 0.0);
        gather(&mut self.guards.lower, &guards.lower, f64::NEG_INFINITY);
        gather(&mut self.guards.upper, &guards.upper, f64::INFINITY);
        let motion = Motion { outputs: &self.outputs, rates: &self.rates, ..*motion };
        first_blocker(&motion, &self.guards, tolerance, &mut self.steps)
            .map(|(at, step)| (support[at] as usize, step))
    }
}
