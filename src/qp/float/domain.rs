//! Bounds of the variables that the rows imply, rounded outwards.

use super::Scaled;
use super::safe::slack;
use super::scaled::{FAR, RANGE};
use crate::number::scale_by_power;

/// A continuous variable takes a new bound only if that cuts this share off its range, so that chains of steps end.
const LEAST_SHRINKAGE: f64 = 0.1;
/// For that, a range counts as at most this many times its bound, so that one with an open end can shrink too.
const WIDEST_PER_BOUND: f64 = 4.0;
/// The root gets the work of so many passes over the program.
const ROOT_PASSES: usize = 5;

/// A bound of a variable that follows from one row.
#[derive(Clone, Copy)]
pub(crate) struct Deduction {
    pub variable: usize,
    pub bound: f64,
    pub is_upper: bool,
    /// As a constraint.
    pub row: usize,
}

/// Calls `found(j, bound, is_upper)` for bounds that row `k` implies within `sides`, given the variables' `bounds`.
///
/// A row `a'x <= b` gives `a_j x_j <= b - (least value of the other terms)`. The right side is off by less than `slack`
/// times its terms' magnitudes, and the division adds a relative error. The data must be in range.
#[inline(always)]
pub(super) fn implied_by_row(
    data: &Scaled,
    (k, sides): (usize, (f64, f64)),
    (lower, upper): (&[f64], &[f64]),
    mut found: impl FnMut(usize, f64, bool),
) {
    let (index, value) = data.kkt.row(k);
    for (sign, side) in [(1.0, sides.1), (-1.0, -sides.0)].into_iter().filter(|(_, side)| side.is_finite()) {
        let terms = index.iter().zip(value).map(|(&j, value)| (j as usize, sign * value));
        let least = |j: usize, a: f64| a * if a > 0.0 { lower[j] } else { upper[j] };
        let (mut room, mut size, mut open) = (side, side.abs(), 0);
        for term in terms.clone().map(|(j, a)| least(j, a)) {
            if term.is_finite() { (room, size) = (room - term, size + term.abs()) } else { open += 1 }
        }
        let error = size * slack(index.len() + 4) + 1.0 / RANGE;
        for (j, a) in terms.take_while(|_| open <= 1) {
            let own = least(j, a);
            if open == 0 && a.abs() * (upper[j] - lower[j]) > room {
                found(j, (room + own + error) / a, a > 0.0);
            } else if open == 1 && !own.is_finite() {
                found(j, (room + error) / a, a > 0.0);
            }
        }
    }
}

/// The bounds at a node, with a trail by which to return to those of its ancestors.
#[derive(Clone)]
pub(crate) struct Domain {
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The scaled size of one step of each integer variable, and zero for the others.
    steps: Vec<f64>,
    /// Each variable that changed, with its bounds before.
    trail: Vec<(usize, f64, f64)>,
    /// The length of the trail at the root.
    root: usize,
    queue: std::collections::VecDeque<usize>,
    is_queued: Vec<bool>,
    /// Room for the bounds that one row implies.
    found: Vec<(usize, f64, bool)>,
    /// The bounds that it has taken since these were last drained, if they are kept.
    deductions: Option<Vec<Deduction>>,
}

impl Domain {
    /// The bounds of the root. None if its data are out of range, or if it has no point, which the tree can show itself.
    pub fn new(data: &Scaled, integer: &[bool], keeps_deductions: bool) -> Option<Self> {
        let n = data.variables;
        let step = |j: usize| if integer[j] { scale_by_power(1.0, -data.exponent[j]) } else { 0.0 };
        let mut domain = Self {
            root: 0,
            lower: data.lower[..n].to_vec(),
            upper: data.upper[..n].to_vec(),
            steps: (0..n).map(step).collect(),
            trail: Vec::new(),
            found: Vec::new(),
            deductions: keeps_deductions.then(Vec::new),
            queue: (n..data.constraints()).collect(),
            is_queued: vec![true; data.constraints()],
        };
        let is_feasible = data.in_range()
            && domain.propagate(data, (&data.lower, &data.upper), ROOT_PASSES * data.kkt.value.len());
        is_feasible.then(|| Self { root: domain.mark(), ..domain })
    }

    pub fn bounds(&self, j: usize) -> (f64, f64) {
        (self.lower[j], self.upper[j])
    }

    pub fn drain_deductions(&mut self) -> impl Iterator<Item = Deduction> {
        self.deductions.iter_mut().flat_map(|all| all.drain(..))
    }

    /// A place on the trail.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    /// Goes back to `mark`, but not past the root.
    pub fn undo(&mut self, mark: usize) {
        for (j, lower, upper) in self.trail.drain(mark.max(self.root)..).rev() {
            (self.lower[j], self.upper[j]) = (lower, upper);
        }
    }

    /// The integer variables that have changed since `mark`, some more than once, with their steps.
    pub fn changed_integers(&self, mark: usize) -> impl Iterator<Item = (usize, f64)> {
        self.trail[mark..].iter().map(|&(j, ..)| (j, self.steps[j])).filter(|(_, step)| *step > 0.0)
    }

    /// Notes that constraint `k` has the narrower `range`. Says whether it can still hold.
    pub fn narrow(&mut self, data: &Scaled, k: usize, range: (f64, f64)) -> bool {
        if k >= data.variables {
            self.enqueue(k);
            return true;
        } else if range.0 > self.lower[k] || range.1 < self.upper[k] {
            self.trail.push((k, self.lower[k], self.upper[k]));
            (self.lower[k], self.upper[k]) = (self.lower[k].max(range.0), self.upper[k].min(range.1));
            data.kkt.row(k).0[data.hessian_len[k]..].iter().for_each(|&row| self.enqueue(row as usize));
        }
        self.lower[k] <= self.upper[k]
    }

    fn enqueue(&mut self, row: usize) {
        if !std::mem::replace(&mut self.is_queued[row], true) {
            self.queue.push_back(row);
        }
    }

    /// Follows the changes through rows of up to `work` entries in all, whose sides are in `ranges`. False if that
    /// leaves no point.
    pub fn propagate(&mut self, data: &Scaled, ranges: (&[f64], &[f64]), mut work: usize) -> bool {
        let (mut found, mut is_feasible) = (std::mem::take(&mut self.found), true);
        while let Some(k) = self.queue.pop_front() {
            self.is_queued[k] = false;
            work = work.saturating_sub(data.kkt.row(k).0.len());
            if is_feasible && work > 0 {
                let row = (k, (ranges.0[k], ranges.1[k]));
                implied_by_row(data, row, (&self.lower, &self.upper), |j, bound, is_upper| {
                    found.push((j, bound, is_upper))
                });
                is_feasible = found.drain(..).all(|(j, bound, is_upper)| {
                    self.take(data, Deduction { variable: j, bound, is_upper, row: k })
                });
            }
        }
        self.found = found;
        is_feasible
    }

    /// Takes an implied bound if it is worth having. Steps are powers of two, so rounding to them is exact.
    fn take(&mut self, data: &Scaled, deduction: Deduction) -> bool {
        let Deduction { variable: j, bound, is_upper, .. } = deduction;
        let (sign, step) = (if is_upper { 1.0 } else { -1.0 }, self.steps[j]);
        let (old, width) =
            (if is_upper { self.upper[j] } else { self.lower[j] }, self.upper[j] - self.lower[j]);
        let bound = if step > 0.0 { sign * (sign * bound / step).floor() * step } else { bound };
        let least = if step > 0.0 {
            0.0
        } else {
            LEAST_SHRINKAGE * width.min(old.abs().max(1.0) * WIDEST_PER_BOUND).min(FAR)
        };
        let range = if is_upper { (f64::NEG_INFINITY, bound) } else { (bound, f64::INFINITY) };
        if bound.abs() > FAR || sign * (old - bound) <= least {
            return true;
        }
        self.deductions.iter_mut().for_each(|all| all.push(Deduction { bound, ..deduction }));
        self.narrow(data, j, range)
    }
}
