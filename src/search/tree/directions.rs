//! Chooses integer directions in which the level set is thin.
//!
//! The points that the search will meet are modelled as a Gaussian cloud round the relaxed optimum, at a
//! *temperature* that puts its typical objective value at the incumbent's. Its precision matrix is
//! `Q / temperature`, plus a term for each constraint whose range or multiplier confines it. With `G` the
//! covariance of the integer variables, the variance along `c` is `c'Gc`, so short vectors for `G` are the
//! thin directions. This is all heuristic: any integral direction makes a valid split.

use std::f64::consts::{E, TAU};

use rug::Integer;

use super::branching::Candidate;
use super::worker::Worker;
use super::{Tree, TreeHints};
use crate::lattice::{FloatBasis, Profile};
use crate::linalg::{Cholesky, Csr, FloatLu, axpy, by_least_variance};
use crate::number::{SparseVec, scale_by_power};
use crate::qp::float::{ActiveSet, Bounder};
use crate::search::context::Context;
use crate::watch::{Stop, Watch};

/// The radii allowed, in steps of a typical integer variable.
const LEAST_RADIUS: f64 = 1e-3;
const LARGEST_RADIUS: f64 = 1e4;

/// Lattice reduction is cubic or worse, and of little use on more integers.
const MOST_INTEGERS: usize = 120;
/// New directions must promise to take this much off the logarithm of the size of the tree.
const LEAST_SAVING: f64 = 0.15;
/// A smaller scaled gap is noise, and says nothing of the level set.
const LEAST_GAP: f64 = 1e-9;
/// The optimum's level set holds few lattice points. So while the variances exceed those of such a cloud by
/// more than this factor, the incumbent is taken to be poor, and the temperature is lowered.
const LARGEST_EXCESS: f64 = 4.0;
/// It is divided by the excess to this power, at most so many times.
const COOLING: f64 = 0.7;
const MOST_COOLINGS: usize = 3;
/// A direction that spans less than this, in squared steps, counts as that wide.
const LEAST_SPAN: f64 = 1e-2;
/// Keeps a nearly singular covariance definite.
const RIDGE: f64 = 1e-11;
/// How many places earlier the reduction may insert a vector.
const INSERTION_DEPTH: usize = 10;

/// What the shape of the level sets is judged from.
pub(super) struct RootSolution {
    objective: f64,
    multipliers: Vec<f64>,
}

impl RootSolution {
    pub fn of(root: &ActiveSet) -> Self {
        Self {
            objective: root.objective(),
            multipliers: (0..root.basis().len()).map(|k| root.multiplier(k)).collect(),
        }
    }
}

/// New directions, if the gap has halved or doubled and they are clearly thinner than what the tree has.
pub(super) fn choose(
    tree: &Tree,
    worker: &mut Worker,
    root: &RootSolution,
    hints: &mut TreeHints,
    context: Context,
) -> Result<Vec<SparseVec<Integer>>, Stop> {
    let cutoff = worker.cutoff(tree, context);
    let gap =
        if cutoff.is_finite() { cutoff - root.objective } else { 2.0 * (worker.highest - root.objective) };
    let gap = if gap > LEAST_GAP { gap } else { 1.0 };
    if !(2..=MOST_INTEGERS).contains(&tree.integers)
        || hints.gap.is_some_and(|old| gap < 2.0 * old && old < 2.0 * gap)
    {
        return Ok(Vec::new());
    }
    hints.gap = Some(gap);
    let (mut temperature, mut coolings) = (gap / tree.integers as f64, 0..MOST_COOLINGS);
    let covariance = loop {
        let Some(covariance) =
            Covariance::new(tree, &root.multipliers, &worker.bounder, temperature, context)?
        else {
            return Ok(Vec::new());
        };
        match covariance.excess() {
            excess if excess > LARGEST_EXCESS && coolings.next().is_some() => {
                temperature /= excess.powf(COOLING)
            }
            _ => break covariance,
        }
    };
    let mut basis = covariance.thin_directions(context.watch)?;
    basis.retain(|terms| terms.len() > 1);

    let (qp, n) = (&context.problem.qp, tree.data.variables);
    let (integers, others) = tree.candidates.split_at(tree.integers);
    let local = |candidate: &Candidate| {
        let place = |j: usize| integers.partition_point(|c| c.constraint < j);
        qp.rows[candidate.constraint - n].iter().map(|(j, value)| (place(*j), value.to_f64())).collect()
    };
    let old: Vec<SparseVec<f64>> = others.iter().take(3 * MOST_INTEGERS).map(local).collect();
    let is_new = |row: &SparseVec<Integer>| {
        let mut rows = qp.rows[..qp.rows.len() - hints.directions].iter().zip(&qp.ranges[n..]);
        !rows.any(|(known, sides)| {
            known == row && (context.postsolve.changes_basis() || sides.fixed().is_some())
        })
    };
    let is_better = covariance.tree_size(&old) - covariance.tree_size(&basis) > LEAST_SAVING;
    Ok(basis.iter().filter(|_| is_better).map(|terms| as_row(terms, integers)).filter(is_new).collect())
}

/// The matrix `G` on the integer variables, unscaled.
struct Covariance(Vec<Vec<f64>>);

impl Covariance {
    fn new(
        tree: &Tree,
        multipliers: &[f64],
        bounder: &Bounder,
        temperature: f64,
        context: Context,
    ) -> Result<Option<Self>, Stop> {
        let (Context { problem, watch, .. }, data, integers) =
            (context, &tree.data, &tree.candidates[..tree.integers]);
        let step = integers[integers.len() / 2].step;
        let n = data.variables;
        let radius = |k: usize| {
            let (lower, upper) =
                if k < n { bounder.implied_ranges(k) } else { (data.lower[k], data.upper[k]) };
            // The deviation of a uniform choice among the integers of a range, or of an exponential slack.
            let spacing = if problem.is_integral(k) { scale_by_power(1.0, -data.exponent[k]) } else { 0.0 };
            let radius = ((upper - lower) * (upper - lower + 2.0 * spacing) / 12.0)
                .sqrt()
                .min(temperature / multipliers[k].abs());
            radius.max(LEAST_RADIUS * step.min(1.0))
        };
        let radii: Vec<f64> = (0..data.constraints()).map(radius).collect();
        let kept: Vec<usize> = (0..data.constraints()).filter(|&k| k < n || radii[k].is_finite()).collect();
        let mut place = vec![usize::MAX; data.constraints()];
        kept.iter().enumerate().for_each(|(at, &k)| place[k] = at);

        let mut matrix = Csr::new();
        for &k in &kept {
            let mut diagonal =
                if k < n { radii[k].min(LARGEST_RADIUS * step).powi(-2) } else { -radii[k].powi(2) };
            for (j, &value) in data.kkt.row(k).0.iter().map(|&j| j as usize).zip(data.kkt.row(k).1) {
                if j == k {
                    diagonal += value / temperature;
                } else if place[j] != usize::MAX {
                    matrix.push(place[j], if j < n && k < n { value / temperature } else { value });
                }
            }
            matrix.push(place[k], diagonal);
            matrix.finish_row();
        }
        // A unit diagonal keeps the factorisation from taking small pivots for zero.
        let size =
            |i: usize| matrix.row(i).1.iter().fold(0.0, |size: f64, v| size.max(v.abs())).sqrt().recip();
        let scales: Vec<f64> = (0..kept.len()).map(size).collect();
        for i in 0..kept.len() {
            for at in matrix.start[i]..matrix.start[i + 1] {
                matrix.value[at] *= scales[i] * scales[matrix.index[at] as usize];
            }
        }
        let mut lu = FloatLu::default();
        if !lu.factor(&matrix, watch)?.is_empty() {
            return Ok(None);
        }
        let weight = |variable: &Candidate| scales[variable.constraint] / variable.step;
        let mut rows = Vec::with_capacity(integers.len());
        for variable in integers {
            watch.check()?;
            let mut column = vec![0.0; kept.len()];
            column[variable.constraint] = weight(variable);
            lu.solve(&mut column);
            rows.push(integers.iter().map(|other| column[other.constraint] * weight(other)).collect());
        }
        Ok(Some(Self(rows)))
    }

    /// The factor by which the variances exceed those of a cloud that holds about one lattice point, or 1.
    /// A deviation `s` spans about `sqrt(2 pi e) s` integers.
    fn excess(&self) -> f64 {
        let variances = by_least_variance(self.0.clone(), self.0.len());
        let logs = variances.iter().map(|(_, variance)| (TAU * E * variance).max(LEAST_SPAN).ln());
        (logs.sum::<f64>() / self.0.len() as f64).exp().max(1.0)
    }

    /// The logarithm of the expected size of a tree that branches on the variables and on `directions`,
    /// given by places among the integer variables. Relaxations see projections of the level set, and
    /// that of a ball on `k` of its `p` dimensions is the wider for it by `sqrt(p / k)`.
    fn tree_size(&self, directions: &[SparseVec<f64>]) -> f64 {
        let mut covariance = self.0.clone();
        for terms in directions {
            let mut row = vec![0.0; covariance.len()];
            terms.iter().for_each(|(i, weight)| axpy(&mut row, *weight, &covariance[*i]));
            covariance.iter_mut().zip(&row).for_each(|(other, entry)| other.push(*entry));
            row.push(terms.iter().map(|(i, weight)| weight * row[*i]).sum());
            covariance.push(row);
        }
        let scale = TAU * self.0.len() as f64 / self.excess();
        let (mut nodes, mut total) = (1.0, 1.0);
        for (depth, (_, variance)) in by_least_variance(covariance, self.0.len()).into_iter().enumerate() {
            nodes = f64::max(nodes * (variance * scale / (depth + 1) as f64).sqrt(), 1.0);
            total += nodes;
        }
        f64::ln(total)
    }

    /// A reduced basis of directions, thinnest first.
    fn thin_directions(&self, watch: &Watch) -> Result<Vec<SparseVec<f64>>, Stop> {
        let entry = |i: usize, j: usize| self.0[i][j] * if i == j { 1.0 + RIDGE } else { 1.0 };
        let Some(factor) = Cholesky::new(self.0.len(), entry, watch)? else { return Ok(Vec::new()) };
        let mut basis = FloatBasis::new(Profile::of_factor(&factor));
        basis.reduce(0, 1, watch)?;
        basis.reduce(0, INSERTION_DEPTH, watch)?;
        let terms =
            |vector: &Vec<f64>| vector.iter().copied().enumerate().filter(|(_, v)| *v != 0.0).collect();
        Ok(basis.vectors.rows.iter().map(terms).collect())
    }
}

/// A direction as a row over the problem's variables, with its first coefficient positive.
fn as_row(terms: &[(usize, f64)], integers: &[Candidate]) -> SparseVec<Integer> {
    let sign = terms[0].1.signum();
    terms.iter().map(|(i, value)| (integers[*i].constraint, Integer::from((sign * value) as i64))).collect()
}
