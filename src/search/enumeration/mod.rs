//! Pure integer problems with a definite objective and few constraints that matter: integer least squares.
//!
//! **Rounding.** With `v = (y, 1)`, twice the objective plus a constant is `v'Mv` for a definite `M` of
//! order `n`. Put `s_i = sqrt(M_ii)` and `g = (n + 5) 2^-53`. Converting `M` and factorising it as `BB'`
//! each change entry `(i, j)` by less than about `g s_i s_j` (Higham, *Accuracy and Stability of Numerical
//! Algorithms*, theorem 10.3). A walk computes the terms of `|B'v|^2` with each product off by a factor
//! within `1 + g`, which adds less than `4 g (s'|v|)^2`. As `(s'|v|)^2 <= n sum M_ii v_i^2`, taking the share
//! `8 g n` off the diagonal first makes every computed value at most the exact one, for every `v`. Partial
//! sums only grow, in floats too, so a walk loses no point within its radius.
//!
//! **Coordinates.** A walk steps through integers held in doubles, which is exact below `2^53`. Only the path
//! to a wanted point, one with `v'Mv` within the squared radius `R`, must be exact: points reached elsewhere
//! are checked in integers, and the nodes have a budget. Call the share `h`. That the factorisation succeeded
//! shows `v'Mv >= (h / 2) sum M_ii v_i^2`, and pivot `d_k` is at most `M_kk`, so `|v_k| <= sqrt(2 R / (h d_k))`.
//! On that path the computed centre of level `k` is within `sqrt(R / d_k)` of `v_k`, and the values tried before
//! `v_k` are no farther from the centre. So all are below `2^40`, as a proof needs, if
//! `R <= 2^76 h d_k`. The complete walk checks that first.

mod proof;
mod turns;
mod walk;

use rug::{Integer, Rational};

use super::context::{Context, Search};
use super::root::Root;
use crate::geometry::AffineMap;
use crate::lattice::{FloatBasis, Profile, SquareSum};
use crate::linalg::{Cholesky, by_least_variance, dot};
use crate::number::{Interval, RatVec, enclose, float_to_rational, integer_to_float};
use crate::presolve::{Effect, Reformulation};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// The dense algebra is cubic or worse, and no walk ends in more dimensions.
const MOST_VARIABLES: usize = 150;
/// Nothing in the argument above underflows while pivots are within this factor of 1.
const PIVOT_RANGE: f64 = 1e12;
/// If most variables have a range of at most this width, their bounds prune more than a reduced basis would.
const NARROW_RANGE: u32 = 4;
/// From this many expected nodes on, LLL inserts vectors up to so many places earlier.
const DEEP_INSERTION: (f64, usize) = (3e3, 8);
/// From each number of expected nodes on, block reduction with that block size pays.
const BLOCK_SIZES: [(f64, usize); 4] = [(1e5, 14), (5e5, 20), (1e7, 26), (3e8, 32)];
const MOST_TOURS: usize = 8;
/// The corner entry of `M` is this much above the least that makes it definite.
const CORNER_MARGIN: f64 = 0.01;

/// The problem in coordinates chosen for enumeration.
pub(super) struct Enumeration {
    map: AffineMap,
    objective: Objective,
    form: SquareSum,
    /// A computed square stands for `2^exponent` times twice the integer objective, plus `offset`.
    exponent: i64,
    offset: Rational,
    /// What every square includes.
    least_square: f64,
    /// The largest squared radius for which coordinates are sure to stay exact.
    largest_radius: f64,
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
fn best_order(inverse: Vec<Vec<f64>>) -> Option<Vec<usize>> {
    let size = inverse.len();
    let order = by_least_variance(inverse, size);
    (order.len() == size).then(|| order.into_iter().rev().map(|(j, _)| j).collect())
}

/// Reduces the basis for as long as that promises to save more than it costs.
fn reduced_basis(profile: Profile, watch: &Watch) -> Result<FloatBasis, Stop> {
    let size = profile.norms.len();
    let mut basis = FloatBasis::new(profile);
    basis.reduce(0, 1, watch)?;
    let nodes = |basis: &FloatBasis| {
        let form = SquareSum::new(&basis.profile, 0..size, false);
        form.expected_nodes(form.expected_square())
    };
    if nodes(&basis) > DEEP_INSERTION.0 {
        basis.reduce(0, DEEP_INSERTION.1, watch)?;
    }
    for (worth, block) in BLOCK_SIZES {
        for _ in 0..MOST_TOURS {
            if nodes(&basis) < worth || !basis.reduce_blocks(block, watch)? {
                break;
            }
        }
    }
    Ok(basis)
}

impl Enumeration {
    /// Prepares a walk and finds good points with it, if enumeration suits the problem.
    pub fn plan(model: &Reformulation, root: &Root, search: Search) -> Result<Option<Self>, Stop> {
        let (qp, context) = (&model.problem.qp, search.on(model));
        let size = qp.variables();
        let suits = model.permits(Effect::Tightens)
            && size <= MOST_VARIABLES
            && context.incumbent.grid_step().is_some()
            && !model.problem.integer.contains(&false)
            && !qp.objective.hessian.iter().any(Vec::is_empty);
        let Some(relaxed) = suits.then(|| root.bound(&model.problem)).flatten() else { return Ok(None) };
        let origin: Vec<Integer> = (0..size).map(|j| Integer::from(root.value(j).round() as i64)).collect();
        let (matrix, exponent) = dense(&qp.objective);
        let Some(factor) = Cholesky::new(size, |i, j| matrix[i][j], context.watch)? else { return Ok(None) };

        // Constraints that cost much more than rounding does would leave the ellipsoid mostly empty.
        let mut gradient: Vec<f64> =
            qp.objective.linear.iter().map(|c| integer_to_float(c, exponent)).collect();
        factor.solve_lower(&mut gradient);
        let relaxed = enclose(&((relaxed - &qp.objective.constant) / &qp.objective.unit), exponent + 1).0;
        let profile = Profile::of_factor(&factor);
        let rounding = SquareSum::new(&profile, 0..size, false).expected_square();
        let is_free = qp.ranges.iter().all(Interval::is_free);
        if !is_free && relaxed + dot(&gradient, &gradient) > rounding {
            return Ok(None);
        }

        let is_narrow = |ranges: &Interval| matches!((&ranges.lower, &ranges.upper), (Some(l), Some(u)) if Rational::from(u - l) <= NARROW_RANGE);
        let narrow = qp.ranges[..size].iter().filter(|ranges| is_narrow(ranges)).count();
        let keeps_axes = if qp.rows.is_empty() { 2 * narrow > size } else { narrow == size };
        let order = if keeps_axes { best_order(factor.inverse(context.watch)?) } else { None };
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
                reduced_basis(profile, context.watch)?.vectors.rows.iter().map(entries).collect()
            }
        };
        let map = AffineMap { origin: origin.iter().map(Rational::from).collect(), columns };
        let Some(mut plan) = Self::new(qp, map, context.watch)? else { return Ok(None) };
        for (range, &j) in plan.form.ranges.iter_mut().zip(order.iter().flatten()) {
            let end = |end: &Option<Rational>| {
                end.as_ref().map(|end| enclose(&Rational::from(end - &origin[j]), 0))
            };
            range.0 = end(&qp.ranges[j].lower).map_or(range.0, |end| end.0.floor());
            range.1 = end(&qp.ranges[j].upper).map_or(range.1, |end| end.1.ceil());
        }
        order.inspect(|order| plan.take_rows(qp, order, &origin));
        Ok(plan.find_radius(context)?.then_some(plan))
    }

    /// Lets the rows prune a walk on the variables in this `order`, measured from `origin`.
    fn take_rows(&mut self, qp: &Qp, order: &[usize], origin: &[Integer]) {
        let (mut levels, origin) = (vec![0; order.len()], RatVec::integral(origin.to_vec()));
        order.iter().enumerate().for_each(|(level, &j)| levels[j] = level);
        for (row, sides) in qp.rows.iter().zip(&qp.ranges[order.len()..]) {
            let mut terms: Vec<_> = row.iter().map(|(j, value)| (levels[*j], value.to_f64())).collect();
            terms.sort_unstable_by_key(|(level, _)| *level);
            let mut sides = sides.clone();
            sides.subtract(&origin.dot(row));
            sides.round_inwards();
            let end = |end: Option<Rational>, open: f64| {
                end.map_or(open, |end| end.to_f64().clamp(f64::MIN, f64::MAX))
            };
            let sides = (end(sides.lower, f64::NEG_INFINITY), end(sides.upper, f64::INFINITY));
            self.form.rows.push(&terms, sides, &self.form.ranges);
        }
    }

    fn new(qp: &Qp, map: AffineMap, watch: &Watch) -> Result<Option<Self>, Stop> {
        let objective = map.pull_back(&Qp::new(qp.objective.clone()), watch)?.0.objective;
        let (mut matrix, exponent) = dense(&objective);
        let size = matrix.len();
        let order = (size + 1) as f64;
        let share = 4.0 * order * (order + 5.0) * f64::EPSILON;
        let mut last: Vec<f64> = objective.linear.iter().map(|c| integer_to_float(c, exponent)).collect();
        let entry =
            |matrix: &[Vec<f64>], i: usize, j: usize| matrix[i][j] * if i == j { 1.0 - share } else { 1.0 };
        let Some(factor) = Cholesky::new(size, |i, j| entry(&matrix, i, j), watch)? else { return Ok(None) };
        let mut solved = last.clone();
        factor.solve_lower(&mut solved);
        let corner = (1.0 + CORNER_MARGIN) * dot(&solved, &solved) + CORNER_MARGIN * factor.pivot(0);
        last.push(corner);
        matrix.push(last);
        let factor = Cholesky::new(size + 1, |i, j| entry(&matrix, i, j), watch)?;
        let in_range = |factor: &Cholesky| {
            (0..=size).all(|k| (1.0 / PIVOT_RANGE..PIVOT_RANGE).contains(&factor.pivot(k)))
        };
        Ok(factor.filter(in_range).zip(Rational::from_f64(corner)).map(|(factor, offset)| {
            let (form, least_square) =
                (SquareSum::new(&Profile::of_factor(&factor), 0..size, true), factor.pivot(size));
            let largest_radius =
                (0..size).map(|k| factor.pivot(k)).fold(f64::INFINITY, f64::min) * share * 2f64.powi(76);
            Self { map, objective, form, exponent, offset, least_square, largest_radius }
        }))
    }

    /// The squared radius that holds every point within the cutoff.
    fn radius(&self, context: Context) -> f64 {
        context.incumbent.cutoff().map_or(f64::INFINITY, |cutoff| {
            let twice = ((cutoff.value - &self.objective.constant) / &self.objective.unit)
                << (self.exponent as i32 + 1);
            enclose(&(twice + &self.offset), 0).1
        })
    }

    /// The objective value that a computed square is a lower bound for.
    fn value(&self, square: f64) -> Option<Rational> {
        let twice = float_to_rational(square, 0)? - &self.offset;
        Some((twice >> (self.exponent as i32 + 1)) * &self.objective.unit + &self.objective.constant)
    }

    fn expected_nodes(&self, context: Context) -> f64 {
        self.form.expected_nodes((self.radius(context) - self.least_square).max(0.0))
    }
}
