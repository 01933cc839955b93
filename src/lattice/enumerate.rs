//! Schnorr-Euchner enumeration of the lattice points in an ellipsoid, and block reduction with it.

use multiversion::multiversion;

use super::{FloatBasis, Profile, WalkRows};
use crate::watch::{Stop, Watch};

/// How many nodes a walk should be granted at a time: some tens of microseconds of work.
pub(crate) const BURST: u64 = 1 << 14;

/// A block of k vectors gets 2^k bursts, and at most this many. A reduced basis needs far fewer.
const MOST_BLOCK_BURSTS: u64 = 1 << 12;

/// Hears from a walk, and answers with the squared radius from then on, or none to end it.
pub(crate) trait Visitor {
    /// Called at each point within the radius.
    fn reach(&mut self, point: &[f64], square: f64) -> Option<f64>;

    /// Called before the first node, and whenever the nodes granted are used up. Grants at least one more.
    fn grant(&mut self) -> Option<(f64, u64)>;
}

/// The form `sum over k of pivot[k] * (y[k] - centre[k])^2`, where each centre is affine in the later
/// coordinates, with a range for each coordinate.
#[derive(Clone)]
pub(crate) struct SquareSum {
    size: usize,
    /// Row `k` holds the rates of centre `k` for the later coordinates, and its constant last.
    rates: Vec<f64>,
    pivots: Vec<f64>,
    pub ranges: Vec<(f64, f64)>,
    pub rows: WalkRows,
    /// The share of the squared radius that the levels from each one up may use: 1 unless pruning.
    pub shares: Vec<f64>,
}

impl SquareSum {
    /// The form of the vectors `levels` of `profile`. If `affine`, the next vector is added with weight 1.
    pub fn new(profile: &Profile, levels: std::ops::Range<usize>, affine: bool) -> Self {
        let size = levels.len();
        let mut rates = vec![0.0; size * (size + 1)];
        for (row, k) in rates.chunks_exact_mut(size + 1).zip(levels.clone()) {
            for j in k + 1..levels.end + usize::from(affine) {
                row[j - levels.start] = -profile.mu[j][k];
            }
        }
        let ranges = vec![(f64::NEG_INFINITY, f64::INFINITY); size];
        Self {
            size,
            rates,
            pivots: profile.norms[levels].to_vec(),
            ranges,
            rows: WalkRows::default(),
            shares: vec![1.0; size],
        }
    }

    /// The affine forms whose squares it is the sum of. Each starts at its own coordinate, and has its constant last.
    pub fn roots(&self) -> impl Iterator<Item = Vec<f64>> {
        self.rates.chunks_exact(self.size + 1).zip(&self.pivots).enumerate().map(|(k, (rates, pivot))| {
            [-1.0].iter().chain(&rates[k + 1..]).map(|rate| -rate * pivot.sqrt()).collect()
        })
    }

    /// How many nodes a walk of this squared radius should take, by the volumes of its projections.
    pub fn expected_nodes(&self, square: f64) -> f64 {
        let (mut total, mut choices, mut scale) = (0.0, 1.0, 1.0);
        let mut balls = (2.0, 1.0);
        for (depth, k) in (0..self.size).rev().enumerate() {
            scale *= (square / self.pivots[k]).sqrt();
            choices *= self.ranges[k].1 - self.ranges[k].0 + 1.0;
            total += (balls.0 * scale).min(choices).max(1.0);
            balls = (balls.1 * std::f64::consts::TAU / (depth + 2) as f64, balls.0);
        }
        total
    }

    /// The squared radius at which the ellipsoid should hold about one point.
    pub fn expected_square(&self) -> f64 {
        let size = self.size as f64;
        let mean = (self.pivots.iter().map(|pivot| pivot.ln()).sum::<f64>() / size).exp();
        mean * size / (std::f64::consts::TAU * std::f64::consts::E)
            * (std::f64::consts::PI * size).powf(1.0 / size)
    }

    /// Visits the choices of the coordinates from `bottom` up that extend `suffix`, the last ones, and
    /// stay within the visitor's squared radius. The suffix has used `spent` of it. Returns whether the walk
    /// was completed, and how many of the nodes last granted are left.
    pub fn walk(&self, suffix: &[f64], spent: f64, bottom: usize, visitor: &mut dyn Visitor) -> (bool, u64) {
        walk(self, suffix, spent, bottom, visitor)
    }
}

#[derive(Clone, Copy, Default)]
struct Level {
    centre: f64,
    step: f64,
    /// Spent by the levels above.
    spent: f64,
    /// The highest coordinate that changed since this level's partial sums were made.
    stale: usize,
}

/// Moves a coordinate to its next value, and says if that is in range.
#[inline(always)]
fn advance(value: &mut f64, step: &mut f64, range: (f64, f64)) -> bool {
    (*value, *step) = (*value + *step, -*step - 1.0f64.copysign(*step));
    (range.0 <= *value) & (*value <= range.1)
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn walk(
    form: &SquareSum,
    suffix: &[f64],
    spent: f64,
    bottom: usize,
    visitor: &mut dyn Visitor,
) -> (bool, u64) {
    let (size, top) = (form.size, form.size - suffix.len());
    let mut point = vec![0.0; size];
    point[top..].copy_from_slice(suffix);
    let mut levels = vec![Level { stale: size - 1, ..Level::default() }; size];
    let mut sums = form.rates.clone();
    let (mut ranges, mut row_sums) = (form.ranges.clone(), vec![0.0; form.rows.terms()]);
    let (pivots, ranges, shares) = (&form.pivots[..size], &mut ranges[..size], &form.shares[..size]);
    let has_rows = !row_sums.is_empty();
    for k in (top..size).rev().filter(|_| has_rows) {
        form.rows.narrow(k, ranges[k], &point, &mut row_sums);
    }
    let (mut k, mut spent, mut radius, mut nodes_left) = (top, spent, 0.0, 0);
    'descend: loop {
        k -= 1;
        let stale = levels[k].stale;
        let (rates, partial) = (&form.rates[k * (size + 1)..][..=size], &mut sums[k * (size + 1)..][..=size]);
        let mut centre = partial[stale + 1];
        for j in (k + 1..=stale).rev() {
            centre += rates[j] * point[j];
            partial[j] = centre;
        }
        if k > 0 {
            levels[k - 1].stale = levels[k - 1].stale.max(stale);
        }
        if has_rows {
            ranges[k] = form.rows.narrow(k, form.ranges[k], &point, &mut row_sums);
            // No value is within any radius of this centre.
            centre = if ranges[k].0 > ranges[k].1 { f64::NAN } else { centre };
        }
        let nearest = centre.round_ties_even();
        let nearest = if nearest < ranges[k].0 { ranges[k].0 } else { nearest };
        point[k] = if nearest > ranges[k].1 { ranges[k].1 } else { nearest };
        levels[k] =
            Level { centre, step: 1.0f64.copysign(centre - point[k]), spent, stale: (k + 1).min(size - 1) };
        loop {
            if nodes_left == 0 {
                let Some(granted) = visitor.grant() else { return (false, 0) };
                (radius, nodes_left) = granted;
            }
            nodes_left -= 1;
            let offset = point[k] - levels[k].centre;
            spent = levels[k].spent + offset * offset * pivots[k];
            let mut inside = spent <= radius * shares[k];
            if inside && k > bottom {
                continue 'descend;
            } else if inside {
                let Some(next) = visitor.reach(&point[bottom..], spent) else { return (false, nodes_left) };
                radius = next;
            }
            // Steps alternate in sign and grow, so each level sees its values nearest first.
            loop {
                if !inside {
                    k += 1;
                    if k == top {
                        return (true, nodes_left);
                    }
                }
                if advance(&mut point[k], &mut levels[k].step, ranges[k])
                    || advance(&mut point[k], &mut levels[k].step, ranges[k])
                {
                    break;
                }
                inside = false;
            }
        }
    }
}

/// Keeps the shortest nonzero vector.
struct Shortest<'a> {
    weights: Vec<f64>,
    square: f64,
    bursts_left: u64,
    watch: &'a Watch<'a>,
}

impl Visitor for Shortest<'_> {
    fn reach(&mut self, point: &[f64], square: f64) -> Option<f64> {
        if square > 0.0 {
            (self.weights, self.square) = (point.to_vec(), 0.999 * square);
        }
        Some(self.square)
    }

    fn grant(&mut self) -> Option<(f64, u64)> {
        self.bursts_left = self.bursts_left.checked_sub(1)?;
        self.watch.check().ok().map(|()| (self.square, BURST))
    }
}

impl FloatBasis {
    /// One tour of pruned block reduction (BKZ). Says if another may help: it changed the basis, and no block ran out of
    /// nodes. One does if doubles kept LLL from reducing the basis, and its walk would then be endless.
    pub fn reduce_blocks(&mut self, block: usize, watch: &Watch) -> Result<bool, Stop> {
        let size = self.profile.norms.len();
        let mut changed = false;
        for first in 0..size - 1 {
            let mut form = SquareSum::new(&self.profile, first..size.min(first + block), false);
            form.prune();
            // A vector and its negative are equally short.
            form.ranges[form.size - 1].0 = 0.0;
            let bursts_left = 2u64.saturating_pow(form.size as u32).min(MOST_BLOCK_BURSTS);
            let mut shortest = Shortest {
                weights: Vec::new(),
                square: 0.99 * self.profile.norms[first],
                bursts_left,
                watch,
            };
            let (is_complete, _) = form.walk(&[], 0.0, 0, &mut shortest);
            watch.check()?;
            if !is_complete {
                return Ok(false);
            }
            if !shortest.weights.is_empty() {
                self.insert(first, &mut shortest.weights);
                self.reduce(first, 1, watch)?;
                changed = true;
            }
        }
        Ok(changed)
    }
}

impl SquareSum {
    /// Makes walks much shorter, at the price of missing some points.
    pub fn prune(&mut self) {
        let size = self.size as f64;
        self.shares = (0..self.size).map(|k| (1.15 - k as f64 / size).min(1.0)).collect();
    }
}
