//! Proposes a large diagonal matrix `D` with `Q - D` positive definite.
//!
//! Newton's method maximises `sum of w_i d_i / s_i + barrier * (log det(Q - D) + c sum of log d_i)` for a falling barrier,
//! where `s_i` is the most that `d_i` could be alone. The weights `w_i` follow what the caller says that each entry gains.

use super::{Cholesky, dot};
use crate::watch::{Stop, Watch};

/// The `c` above.
const POSITIVITY_WEIGHT: f64 = 0.05;
/// The first barrier, and its factor after each step.
const FIRST_BARRIER: f64 = 0.3;
const BARRIER_DECAY: f64 = 0.5;
/// The first `D` is this share of the largest common multiple of the `s_i`, by so many steps of the power method.
const FIRST_SHARE: f64 = 0.6;
const POWER_STEPS: usize = 8;
/// A step leaves each entry at least this share of its size, and is halved at most so many times.
const LEAST_KEPT: f64 = 0.1;
const MOST_CUTS: usize = 20;
/// The weight of an entry that gains nothing, where the mean is 1. It may well gain at other nodes.
const LEAST_WEIGHT: f64 = 0.6;
/// The share of a weight that new gains leave as it is.
const WEIGHT_MEMORY: f64 = 0.6;
/// The share of `D` that is proposed, so that the rest stays convex in spite of rounding.
const SAFETY: f64 = 0.9999;

pub(crate) struct SeparablePart<F> {
    /// Reads `Q` on and below its diagonal.
    entry: F,
    /// The entries of `D` that may be positive, in order. The next three have a number for each.
    wanted: Vec<usize>,
    alone: Vec<f64>,
    weights: Vec<f64>,
    diagonal: Vec<f64>,
    barrier: f64,
    /// Of `Q - D`.
    factor: Cholesky,
}

impl<F: Fn(usize, usize) -> f64> SeparablePart<F> {
    /// None unless `Q` is definite in floating point.
    pub fn new(size: usize, entry: F, wanted: Vec<usize>, watch: &Watch) -> Result<Option<Self>, Stop> {
        let Some(factor) = Cholesky::new(size, &entry, watch)? else { return Ok(None) };
        let inverse = factor.inverse(watch)?;
        let alone: Vec<f64> = wanted.iter().map(|&i| inverse[i][i].recip()).collect();
        let (mut vector, mut largest) = (vec![0.0; size], 1.0);
        // A start with no pattern is unlikely to miss the eigenvector.
        wanted.iter().zip(&alone).for_each(|(&i, s)| vector[i] = s.sqrt() * ((i * i) as f64).cos());
        for _ in 0..POWER_STEPS {
            let image: Vec<f64> =
                wanted.iter().zip(&alone).map(|(&i, s)| s.sqrt() * dot(&inverse[i], &vector)).collect();
            largest = dot(&image, &image).sqrt();
            wanted.iter().zip(&alone).zip(image).for_each(|((&i, s), v)| vector[i] = s.sqrt() * v / largest);
        }
        let step: Vec<f64> = alone.iter().map(|s| FIRST_SHARE * s / largest).collect();
        let (weights, diagonal) = (vec![1.0; wanted.len()], vec![0.0; wanted.len()]);
        let mut part = Self { entry, wanted, alone, weights, diagonal, barrier: FIRST_BARRIER, factor };
        Ok(part.advance(&step, |_, _| true, watch)?.then_some(part))
    }

    /// One entry for each row of `Q`.
    pub fn diagonal(&self) -> Vec<f64> {
        let mut whole = vec![0.0; self.factor.size()];
        self.wanted.iter().zip(&self.diagonal).for_each(|(&i, d)| whole[i] = SAFETY * d);
        whole
    }

    /// Moves the weights towards `gain(i)`, the rate at which entry `i` raises a bound.
    pub fn favour(&mut self, gain: impl Fn(usize) -> f64) {
        let gains: Vec<f64> = self.wanted.iter().zip(&self.alone).map(|(&i, s)| s * gain(i)).collect();
        let mean = gains.iter().sum::<f64>() / gains.len() as f64;
        for (weight, gain) in self.weights.iter_mut().zip(gains).filter(|_| mean.is_normal()) {
            *weight += (1.0 - WEIGHT_MEMORY) * (LEAST_WEIGHT + (1.0 - LEAST_WEIGHT) * gain / mean - *weight);
        }
    }

    /// Takes one step and lowers the barrier. False if rounding has spoiled it, and `D` is then as before.
    pub fn improve(&mut self, watch: &Watch) -> Result<bool, Stop> {
        let (inverse, wanted) = (self.factor.inverse(watch)?, &self.wanted);
        let prices: Vec<f64> =
            self.weights.iter().zip(&self.alone).map(|(w, s)| w / (s * self.barrier)).collect();
        let load = |b: usize, column: &mut [f64]| {
            let row = &inverse[wanted[b]];
            column.iter_mut().zip(&wanted[b..]).for_each(|(value, &i)| *value = row[i] * row[i]);
            column[0] += POSITIVITY_WEIGHT / self.diagonal[b].powi(2);
        };
        let Some(hessian) = Cholesky::of_columns(wanted.len(), load, watch)? else { return Ok(false) };
        let slope =
            |(a, &i): (usize, &usize)| prices[a] - inverse[i][i] + POSITIVITY_WEIGHT / self.diagonal[a];
        let gradient: Vec<f64> = wanted.iter().enumerate().map(slope).collect();
        let mut step = gradient.clone();
        hessian.solve(&mut step);
        let damping = 1.0 + (dot(&gradient, &step) / wanted.len() as f64).sqrt();
        step.iter_mut().for_each(|change| *change /= damping);
        let merit = |diagonal: &[f64], factor: &Cholesky| {
            let own: f64 =
                diagonal.iter().zip(&prices).map(|(d, price)| price * d + POSITIVITY_WEIGHT * d.ln()).sum();
            own + (0..factor.size()).map(|i| factor.pivot(i).ln()).sum::<f64>()
        };
        let before = merit(&self.diagonal, &self.factor);
        self.barrier *= BARRIER_DECAY;
        self.advance(&step, |diagonal, factor| merit(diagonal, factor) > before, watch)
    }

    /// Takes as much of a step as keeps the matrix definite and `is_better`. Says whether that is any.
    fn advance(
        &mut self,
        step: &[f64],
        is_better: impl Fn(&[f64], &Cholesky) -> bool,
        watch: &Watch,
    ) -> Result<bool, Stop> {
        let (size, mut length) = (self.factor.size(), 1.0);
        let mut whole = vec![0.0; size];
        for _ in 0..MOST_CUTS {
            let moved =
                self.diagonal.iter().zip(step).map(|(d, change)| (d + length * change).max(LEAST_KEPT * d));
            let diagonal: Vec<f64> = moved.collect();
            self.wanted.iter().zip(&diagonal).for_each(|(&i, d)| whole[i] = *d);
            let load = |j: usize, column: &mut [f64]| {
                (j..).zip(&mut *column).for_each(|(i, value)| *value = (self.entry)(i, j));
                column[0] -= whole[j];
            };
            if let Some(factor) =
                Cholesky::of_columns(size, load, watch)?.filter(|factor| is_better(&diagonal, factor))
            {
                (self.diagonal, self.factor) = (diagonal, factor);
                return Ok(true);
            }
            length /= 2.0;
        }
        Ok(false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With one factor `f`, the matrix `S + f f'` can give up nearly all of its diagonal `S`.
    #[test]
    fn it_finds_the_specific_variances_of_a_factor_model() {
        let (mut rng, watch, size) = (fastrand::Rng::with_seed(1), Watch::default(), 40);
        let (specific, factor): (Vec<f64>, Vec<f64>) =
            (0..size).map(|_| (0.1 + 9.0 * rng.f64(), 5.0 * rng.f64())).unzip();
        let entry = |i: usize, j: usize| factor[i] * factor[j] + if i == j { specific[i] } else { 0.0 };
        let mut part = SeparablePart::new(size, entry, (1..size).collect(), &watch).unwrap().unwrap();
        for _ in 0..8 {
            assert!(part.improve(&watch).unwrap());
        }
        let diagonal = part.diagonal();
        assert_eq!(diagonal[0], 0.0);
        assert!((1..size).all(|i| diagonal[i] > 0.95 * specific[i]));
        let rest = |i: usize, j: usize| entry(i, j) - if i == j { diagonal[i] } else { 0.0 };
        assert!(Cholesky::new(size, rest, &watch).unwrap().is_some());
    }
}
