//! The objective's mean rise per unit of a branch. Clones share the measurements, so that threads do not repeat trial solves.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Two threads may record at once and lose a measurement, which only steers the search.
#[derive(Default)]
struct Mean {
    /// The bits of two doubles.
    sum: AtomicU64,
    count: AtomicU64,
}

impl Mean {
    fn get(&self) -> (f64, f64) {
        (f64::from_bits(self.sum.load(Relaxed)), f64::from_bits(self.count.load(Relaxed)))
    }

    fn add(&self, rate: f64) {
        let (sum, count) = self.get();
        self.sum.store((sum + rate).to_bits(), Relaxed);
        self.count.store((count + 1.0).to_bits(), Relaxed);
    }

    fn value(&self) -> Option<f64> {
        let (sum, count) = self.get();
        (count > 0.0).then(|| sum / count)
    }
}

/// For each candidate, and last for all of them together: down and up.
#[derive(Clone)]
pub(super) struct PseudoCosts(Arc<[[Mean; 2]]>);

impl PseudoCosts {
    pub fn new(candidates: usize) -> Self {
        Self((0..=candidates).map(|_| Default::default()).collect())
    }

    fn overall(&self) -> &[Mean; 2] {
        &self.0[self.0.len() - 1]
    }

    pub fn is_empty(&self) -> bool {
        self.overall().iter().all(|mean| mean.value().is_none())
    }

    /// How often the side that is less known has been measured.
    pub fn count(&self, candidate: usize) -> f64 {
        self.0[candidate][0].get().1.min(self.0[candidate][1].get().1)
    }

    pub fn mean(&self, candidate: usize, side: usize) -> f64 {
        self.0[candidate][side].value().or_else(|| self.overall()[side].value()).unwrap_or(1.0)
    }

    pub fn record(&self, candidate: usize, side: usize, rate: f64) {
        self.0[candidate][side].add(rate);
        self.overall()[side].add(rate);
    }

    /// Takes the means of the first `integers` candidates from a tree on a weaker relaxation, each as one measurement. Its
    /// scaled objective is smaller by `factor`.
    pub fn inherit(&self, old: &Self, integers: usize, factor: f64) {
        let pairs = self.0[..integers].iter().zip(old.0.iter()).chain([(self.overall(), old.overall())]);
        for (new, old) in pairs.flat_map(|(new, old)| new.iter().zip(old)) {
            old.value().inspect(|rate| new.add(factor * rate));
        }
    }
}
