//! Pure integer problems with a definite objective and few limits that matter: integer least squares.
//!
//! **Rounding.** With `v = (y, 1)`, twice the objective plus a constant is `v'Mv` for a definite `M` of
//! order `n`. Put `s_i = sqrt(M_ii)` and `g = (n + 5) 2^-53`. Converting `M` and factorising it as `BB'`
//! each change entry `(i, j)` by less than about `g s_i s_j` (Higham, *Accuracy and Stability of Numerical
//! Algorithms*, theorem 10.3). A walk computes the terms of `|B'v|^2` with each product off by a factor
//! within `1 + g`, which adds less than `4 g (s'|v|)^2`. As `(s'|v|)^2 <= n sum M_ii v_i^2`, taking the share
//! `8 g n` off the diagonal first makes every computed value at most the exact one, for every `v`. Partial
//! sums only grow, in floats too, so a walk loses no point within its radius.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rug::{Integer, Rational};

use super::context::Context;
use super::referee::Referee;
use crate::geometry::AffineMap;
use crate::lattice::{BURST, Cholesky, FloatBasis, SquareSum, Visitor, by_least_variance};
use crate::number::{Interval, RatVec, enclose, float_to_rational, integer_to_float};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch, lock};

const MOST_VARIABLES: usize = 150;
/// A walk gives up after this many points that were infeasible or no improvement.
const MOST_REJECTS: usize = 300;
/// Coordinates stay exact in doubles, and nothing underflows, while pivots are within this factor of 1.
const PIVOT_RANGE: f64 = 1e12;

/// The problem in coordinates chosen for enumeration.
pub(super) struct Enumeration<'a> {
    qp: &'a Qp,
    map: AffineMap,
    objective: Objective,
    shape: SquareSum,
    /// A computed square stands for `2^exponent` times twice the integer objective, plus `offset`.
    exponent: i64,
    offset: Rational,
    /// What every square includes.
    floor: f64,
}

fn dense(objective: &Objective) -> (Vec<Vec<f64>>, i64) {
    let bits = objective.hessian.iter().flatten().map(|(_, v)| v.significant_bits()).max().unwrap_or(0);
    let mut matrix = vec![vec![0.0; objective.linear.len()]; objective.linear.len()];
    for (dense, row) in matrix.iter_mut().zip(&objective.hessian) {
        row.iter().for_each(|(j, value)| dense[*j] = integer_to_float(value, -i64::from(bits)));
    }
    (matrix, -i64::from(bits))
}

/// An order of the variables in which the last, which a walk fixes first, are the best determined.
fn best_order(factor: &Cholesky) -> Option<Vec<usize>> {
    let order = by_least_variance(factor.inverse(), factor.size());
    (order.len() == factor.size()).then(|| order.into_iter().rev().map(|(j, _)| j).collect())
}

/// Reduces the basis for as long as that promises to save more than it costs.
fn reduced_basis(factor: Cholesky, watch: &Watch) -> Result<FloatBasis, Stop> {
    let size = factor.size();
    let mut basis = FloatBasis::new(factor);
    basis.reduce(0, 1, watch)?;
    let nodes = |basis: &FloatBasis| {
        let shape = SquareSum::new(&basis.factor, 0..size, false);
        shape.expected_nodes(shape.expected_square())
    };
    if nodes(&basis) > 3e3 {
        basis.reduce(0, 8, watch)?;
    }
    for (block, worth) in [(14, 1e5), (20, 5e5), (26, 1e7), (32, 3e8)] {
        for _ in 0..8 {
            if nodes(&basis) < worth || !basis.reduce_blocks(block, watch)? {
                break;
            }
        }
    }
    Ok(basis)
}

impl<'a> Enumeration<'a> {
    /// Prepares a walk and finds good points with it, if enumeration suits the problem. All variables
    /// are integers, and the relaxation has its minimum `relaxed` near the integral point `origin`.
    pub fn plan(
        qp: &'a Qp,
        origin: &[Integer],
        relaxed: &Rational,
        context: Context,
    ) -> Result<Option<Self>, Stop> {
        let size = qp.variables();
        if size > MOST_VARIABLES || qp.objective.hessian.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        let (matrix, exponent) = dense(&qp.objective);
        let Some(factor) = Cholesky::new(size, |i, j| matrix[i][j]) else { return Ok(None) };

        // Limits that cost much more than rounding does would leave the ellipsoid mostly empty.
        let mut gradient: Vec<f64> =
            qp.objective.linear.iter().map(|c| integer_to_float(c, exponent)).collect();
        factor.solve_lower(&mut gradient);
        let relaxed =
            enclose(&(Rational::from(relaxed - &qp.objective.constant) / &qp.objective.unit), exponent + 1).0;
        let rounding = SquareSum::new(&factor, 0..size, false).expected_square();
        let is_free = qp.limits.iter().all(Interval::is_free);
        if !is_free && relaxed + crate::linalg::dot(&gradient, &gradient) > rounding {
            return Ok(None);
        }

        let is_narrow = |limits: &Interval| matches!((&limits.lower, &limits.upper), (Some(l), Some(u)) if Rational::from(u - l) <= 4);
        let keeps_axes =
            qp.rows.is_empty() && 2 * qp.limits.iter().filter(|limits| is_narrow(limits)).count() > size;
        let order = keeps_axes.then(|| best_order(&factor)).flatten();
        let columns = match &order {
            Some(order) => order.iter().map(|&j| vec![(j, Rational::from(1))]).collect(),
            None => {
                let entries = |vector: &Vec<f64>| {
                    vector
                        .iter()
                        .enumerate()
                        .filter(|(_, v)| **v != 0.0)
                        .map(|(j, v)| (j, Rational::from(*v as i64)))
                        .collect()
                };
                reduced_basis(factor, context.watch())?.vectors.iter().map(entries).collect()
            }
        };
        let map = AffineMap { origin: origin.iter().map(Rational::from).collect(), columns };
        let Some(mut plan) = Self::new(qp, map, context.watch())? else { return Ok(None) };
        for (range, &j) in plan.shape.ranges.iter_mut().zip(order.iter().flatten()) {
            let end = |end: &Option<Rational>| {
                end.as_ref().map(|end| enclose(&Rational::from(end - &origin[j]), 0))
            };
            range.0 = end(&qp.limits[j].lower).map_or(range.0, |end| end.0.floor());
            range.1 = end(&qp.limits[j].upper).map_or(range.1, |end| end.1.ceil());
        }
        Ok(plan.scout(context)?.then_some(plan))
    }

    fn new(qp: &'a Qp, map: AffineMap, watch: &Watch) -> Result<Option<Self>, Stop> {
        let objective = map.pull_back(&Qp::new(qp.objective.clone()), watch)?.0.objective;
        let (mut matrix, exponent) = dense(&objective);
        let size = matrix.len();
        let order = (size + 1) as f64;
        let kept = 1.0 - 4.0 * order * (order + 5.0) * f64::EPSILON;
        let mut last: Vec<f64> = objective.linear.iter().map(|c| integer_to_float(c, exponent)).collect();
        let entry = |matrix: &[Vec<f64>], i: usize, j: usize| matrix[i][j] * if i == j { kept } else { 1.0 };
        let Some(factor) = Cholesky::new(size, |i, j| entry(&matrix, i, j)) else { return Ok(None) };
        // Any corner entry that makes the matrix definite will do.
        let mut solved = last.clone();
        factor.solve_lower(&mut solved);
        let corner = 1.01 * crate::linalg::dot(&solved, &solved) + 0.01 * factor.pivot(0);
        last.push(corner);
        matrix.push(last);
        let factor = Cholesky::new(size + 1, |i, j| entry(&matrix, i, j));
        let in_range = |factor: &Cholesky| {
            (0..=size).all(|k| (1.0 / PIVOT_RANGE..PIVOT_RANGE).contains(&factor.pivot(k)))
        };
        Ok(factor.filter(in_range).zip(Rational::from_f64(corner)).map(|(factor, offset)| {
            let (shape, floor) = (SquareSum::new(&factor, 0..size, true), factor.pivot(size));
            Self { qp, map, objective, shape, exponent, offset, floor }
        }))
    }

    /// The squared radius that holds every point within the level.
    fn radius(&self, context: Context) -> f64 {
        context.level().map_or(f64::INFINITY, |level| {
            let twice = ((level.value - &self.objective.constant) / &self.objective.unit)
                << (self.exponent as i32 + 1);
            enclose(&(twice + &self.offset), 0).1
        })
    }

    /// The objective value that a computed square is a lower bound for.
    fn value(&self, square: f64) -> Option<Rational> {
        let twice = float_to_rational(square, 0)? - &self.offset;
        Some((twice >> (self.exponent as i32 + 1)) * &self.objective.unit + &self.objective.constant)
    }

    pub fn expected_nodes(&self, context: Context) -> f64 {
        self.shape.expected_nodes((self.radius(context) - self.floor).max(0.0))
    }

    /// Looks for good points by short, pruned walks. Says if there is a radius to work with.
    fn scout(&self, context: Context) -> Result<bool, Stop> {
        self.value(self.floor).into_iter().for_each(|bound| context.keeper().raise_bound(bound));
        let mut seeker = Seeker::new(self, context, f64::INFINITY);
        seeker.until_first = true;
        seeker.walk(&self.shape, &[], self.floor)?;
        let expected = self.expected_nodes(context);
        if context.level().is_some() && expected > 3e4 {
            let mut pruned = self.shape.clone();
            pruned.prune();
            let mut seeker = Seeker::new(self, context, (expected / 20.0).min(1e8));
            seeker.walk(&pruned, &[], self.floor)?;
        }
        Ok(context.level().is_some())
    }

    /// The top levels of the walk as separate tasks, nearest first.
    fn tasks(&self, context: Context) -> Vec<(f64, Vec<f64>)> {
        struct Collector<'a>(Vec<(f64, Vec<f64>)>, f64, &'a Watch<'a>);
        impl Visitor for Collector<'_> {
            fn reach(&mut self, point: &[f64], square: f64) -> Option<f64> {
                self.0.push((square, point.to_vec()));
                (self.0.len() < 50_000).then_some(self.1)
            }

            fn grant(&mut self) -> Option<(f64, u64)> {
                self.2.check().ok().map(|()| (self.1, BURST))
            }
        }
        let wanted = (self.expected_nodes(context) / 5e4).min(4096.0);
        let (mut tasks, radius) = (vec![(self.floor, Vec::new())], self.radius(context));
        for bottom in (1..self.qp.variables()).rev() {
            let mut collector = Collector(Vec::new(), radius, context.watch);
            if tasks.len() as f64 >= wanted || !self.shape.walk(&[], self.floor, bottom, &mut collector).0 {
                break;
            }
            tasks = collector.0;
        }
        tasks.sort_by(|a, b| a.0.total_cmp(&b.0));
        tasks
    }

    /// Searches the whole ellipsoid. Says if that went well; if not, another method must finish.
    pub fn run(&self, threads: usize, context: Context) -> Result<bool, Stop> {
        let tasks = self.tasks(context);
        // A number of nodes that depends on the dimension alone keeps the method fixed-parameter tractable.
        let budget = 1e3 * 4f64.powi(self.qp.variables() as i32);
        let (next, failures) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let unfinished = std::sync::Mutex::new((std::collections::BTreeSet::from_iter(0..tasks.len()), None));
        context.in_parallel(threads.min(tasks.len()), |context| {
            let mut seeker = Seeker::new(self, context, budget);
            while let at = next.fetch_add(1, Relaxed)
                && let Some((spent, suffix)) = tasks.get(at).filter(|_| failures.load(Relaxed) == 0)
            {
                let outcome = seeker.walk(&self.shape, suffix, *spent);
                let (unfinished, stop) = &mut *lock(&unfinished);
                if outcome == Ok(true) {
                    unfinished.remove(&at);
                } else {
                    failures.fetch_add(1, Relaxed);
                    *stop = stop.or(outcome.err());
                }
                // Finished tasks hold nothing within the level, and the others nothing below the first.
                let bound = unfinished.first().and_then(|&first| self.value(tasks[first].0));
                bound
                    .zip(context.level())
                    .into_iter()
                    .for_each(|(bound, level)| context.keeper().raise_bound(bound.min(level.value)));
            }
        });
        let (unfinished, stop) = &*lock(&unfinished);
        if unfinished.is_empty() {
            context.keeper().close_at_level();
        }
        stop.map_or(Ok(unfinished.is_empty()), Err)
    }
}

/// Checks and offers the points that a walk reaches.
struct Seeker<'a> {
    plan: &'a Enumeration<'a>,
    context: Context<'a>,
    radius: f64,
    version: u64,
    nodes_left: f64,
    /// Nodes taken off the node limit and not yet counted.
    reserved: u64,
    rejects: usize,
    until_first: bool,
    stop: Option<Stop>,
}

impl<'a> Seeker<'a> {
    fn new(plan: &'a Enumeration, context: Context<'a>, nodes_left: f64) -> Self {
        Self {
            plan,
            context,
            radius: 0.0,
            version: 0,
            nodes_left,
            reserved: 0,
            rejects: 0,
            until_first: false,
            stop: None,
        }
    }

    fn walk(&mut self, shape: &SquareSum, suffix: &[f64], spent: f64) -> Result<bool, Stop> {
        let (finished, unused) = shape.walk(suffix, spent, 0, self);
        self.count_nodes(unused);
        self.stop.map_or(Ok(finished), Err)
    }

    /// Counts the reserved nodes, except those that the walk left `unused`.
    fn count_nodes(&mut self, unused: u64) {
        let reserved = std::mem::take(&mut self.reserved);
        self.nodes_left -= (reserved - unused) as f64;
        self.context.watch.spend_nodes(reserved - unused, reserved);
    }

    fn go_on(&mut self, outcome: Result<(), Stop>) -> Option<f64> {
        self.stop = outcome.err();
        let version = self.context.keeper().version();
        if std::mem::replace(&mut self.version, version) != version {
            self.radius = self.plan.radius(self.context);
        }
        let has_enough = self.until_first && self.radius.is_finite();
        (self.stop.is_none() && !has_enough && self.nodes_left > 0.0 && self.rejects < MOST_REJECTS)
            .then_some(self.radius)
    }
}

impl Visitor for Seeker<'_> {
    fn reach(&mut self, point: &[f64], _: f64) -> Option<f64> {
        // Past 2^52 a step of one is lost, and with it the points that it would reach.
        point.iter().all(|y| y.abs() < 1e15).then_some(())?;
        let point = RatVec::integral(point.iter().map(|&y| Integer::from(y as i64)).collect());
        let (value, version) = (self.plan.objective.value(&point), self.context.keeper().version());
        let point = self.plan.map.apply(&point);
        let outcome =
            if self.plan.qp.is_feasible(&point) { self.context.offer(&point, &value) } else { Ok(()) };
        self.rejects += usize::from(version == self.context.keeper().version());
        self.go_on(outcome)
    }

    fn grant(&mut self) -> Option<(f64, u64)> {
        self.count_nodes(0);
        let watch = self.context.watch;
        let radius = self.go_on(watch.check())?;
        self.reserved = watch.reserve_nodes(BURST).inspect_err(|stop| self.stop = Some(*stop)).ok()?;
        Some((radius, self.reserved))
    }
}
