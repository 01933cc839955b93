//! Makes an objective convex by terms that are zero at every feasible point: `w (z^2 - z)` for 0-1 variables, and the
//! squares of equalities in them (Billionnet, Elloumi and Plateau's quadratic convex reformulation).
//!
//! Floats choose the weights, so that the relaxation stays strong. Convexity is then tested exactly.

mod semidefinite;

use rug::{Integer, Rational};

use super::penalty::add_squares;
use super::{Convexity, EqualityProduct, equalities, examine};
use crate::linalg::rational::matrix_bits;
use crate::linalg::{Components, Definiteness};
use crate::number::{add_to_diagonal, float_to_rational, integer_to_float};
use crate::qp::{Miqp, Objective, Qp};
use crate::watch::{Stop, Watch};

/// The semidefinite program is cubic in the size of a component. A larger one is made diagonally dominant.
const MOST_DENSE: usize = 500;
/// The squares of equalities may have this many entries in all.
const MOST_PRODUCTS: usize = 250_000;
/// A squared equality has about this many times the curvature that the objective has in any direction.
const SQUARE_WEIGHT: u32 = 32;
/// The largest entry of the Hessian gets at least this many bits, so that whole weights are fine enough.
const LEAST_BITS: u32 = 16;
/// If the weights fall short, as where only equalities make the other variables convex, all are raised by the largest
/// entry times two to each of these powers in turn.
const EXTRA_BITS: [u32; 4] = [0, 6, 16, 40];

/// What the weights are for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Weights {
    /// Convexity alone. Components that have it get none.
    Quickest,
    /// A strong relaxation, with the equalities squared.
    Strongest,
}

/// An objective that is convex everywhere, and what was added to get it.
pub(crate) struct BinaryRewrite {
    pub objective: Objective,
    /// The weight of `z^2 - z` for each 0-1 variable that has one.
    pub weights: Vec<(usize, Rational)>,
    pub products: Vec<EqualityProduct>,
}

/// None if the objective is not convex with the 0-1 variables fixed, or if no weights were found.
pub(crate) fn rewrite_binaries(
    problem: &Miqp,
    kind: Weights,
    watch: &Watch,
) -> Result<Option<BinaryRewrite>, Stop> {
    let is_binary: Vec<bool> = (0..problem.integer.len()).map(|j| problem.is_binary(j)).collect();
    let is_curved = |qp: &Qp, j: usize| is_binary[j] && !qp.objective.hessian[j].is_empty();
    if problem.curved_binaries().is_empty() {
        return Ok(None);
    }
    let mut qp = problem.qp.clone();
    let bits = matrix_bits(&qp.objective.hessian);
    let mut products =
        if kind == Weights::Strongest { square_equalities(&mut qp, &is_binary, watch)? } else { Vec::new() };
    let finer = LEAST_BITS.saturating_sub(bits);
    qp.objective.rescale(&(Integer::from(1) << finer));

    let (mut weights, mut total) =
        (propose(&qp, &is_binary, kind, watch)?, vec![Integer::new(); is_binary.len()]);
    let mut extra_bits = EXTRA_BITS.into_iter();
    let unit = qp.objective.unit.clone();
    let mut objective = loop {
        for (j, weight) in weights.into_iter().enumerate().filter(|(_, weight)| !weight.is_zero()) {
            add_to_diagonal(&mut qp.objective.hessian, j, Integer::from(&weight << 1));
            qp.objective.linear[j] -= &weight;
            total[j] += weight;
        }
        match (examine(&qp, watch)?, extra_bits.next()) {
            (Convexity::Convex, _) => break qp.objective,
            (Convexity::OnEqualities { objective, products: more }, _) => {
                products.extend(more);
                break objective;
            }
            (Convexity::NotConvex { direction }, Some(extra))
                if direction
                    .iter()
                    .zip(&is_binary)
                    .any(|(entry, is_binary)| *is_binary && !entry.is_zero()) =>
            {
                let raise = |j: usize| Integer::from(is_curved(&qp, j)) << (bits + finer + extra);
                weights = (0..is_binary.len()).map(raise).collect();
            }
            (Convexity::NotConvex { .. }, _) => return Ok(None),
        }
    };
    objective.normalise(watch)?;
    let weights = total.into_iter().enumerate().filter(|(_, weight)| !weight.is_zero());
    let weights = weights.map(|(j, weight)| (j, unit.clone() * weight)).collect();
    Ok(Some(BinaryRewrite { objective, weights, products }))
}

/// Adds the squares of the equality rows that hold only 0-1 variables, some of them with curvature. Whole weights
/// keep the grid of the objective's values.
fn square_equalities(qp: &mut Qp, is_binary: &[bool], watch: &Watch) -> Result<Vec<EqualityProduct>, Stop> {
    let (n, hessian, mut budget) = (qp.variables(), &qp.objective.hessian, MOST_PRODUCTS);
    let row_sum = |j: usize| hessian[j].iter().map(|(_, value)| value.clone().abs()).sum::<Integer>();
    let mut squares = Vec::new();
    for (k, _) in equalities(qp).filter(|(k, _)| *k >= n) {
        watch.check()?;
        let row = &qp.rows[k - n];
        if row.iter().all(|(j, _)| is_binary[*j]) && row.len().pow(2) <= budget {
            let curvature = row.iter().map(|(j, _)| row_sum(*j)).max().unwrap_or_default();
            let length: Integer = row.iter().map(|(_, value)| value.clone().square()).sum();
            let weight = curvature * SQUARE_WEIGHT / (length * 2u32).max(1.into()) * 2u32;
            if !weight.is_zero() {
                budget -= row.len().pow(2);
                squares.push((k, weight));
            }
        }
    }
    let mut objective = std::mem::replace(&mut qp.objective, Objective::zero(n));
    let products = add_squares(&mut objective, qp, &squares, watch)?;
    qp.objective = objective;
    Ok(products)
}

/// A weight for each variable, in the units of the integer objective.
fn propose(qp: &Qp, is_binary: &[bool], kind: Weights, watch: &Watch) -> Result<Vec<Integer>, Stop> {
    let (hessian, mut weights) = (&qp.objective.hessian, vec![Integer::new(); is_binary.len()]);
    // Presolve may replace the variables of such an equality, and then these weights are the last.
    let is_last =
        equalities(qp).any(|(k, _)| qp.normal(k).iter().any(|(_, value)| value.significant_bits() > 1));
    for block in Components::new(hessian).blocks() {
        let (binaries, others): (Vec<usize>, Vec<usize>) = block.members.iter().partition(|&&j| is_binary[j]);
        let is_dense = block.len() <= MOST_DENSE;
        let is_wanted = kind == Weights::Strongest && is_dense;
        if binaries.is_empty()
            || !(is_wanted || matches!(block.definiteness(watch)?, Definiteness::Indefinite(_)))
        {
            continue;
        }
        let needs_relaxation = is_wanted || (is_dense && (is_last || !others.is_empty()));
        let proposal =
            if needs_relaxation { by_relaxation(&qp.objective, &binaries, &others, watch)? } else { None };
        let dominant = |&j: &usize| {
            let excess = hessian[j]
                .iter()
                .map(|(k, value)| if *k == j { -value.clone() } else { value.clone().abs() });
            (excess.sum::<Integer>() + 1u32) >> 1
        };
        let proposal = proposal.unwrap_or_else(|| binaries.iter().map(dominant).collect());
        binaries.iter().zip(proposal).for_each(|(j, weight)| weights[*j] = weight);
    }
    Ok(weights)
}

/// The weights of one component's `binaries` from its semidefinite relaxation, in which the `others` are free.
fn by_relaxation(
    objective: &Objective,
    binaries: &[usize],
    others: &[usize],
    watch: &Watch,
) -> Result<Option<Vec<Integer>>, Stop> {
    let members = [binaries, others].concat();
    let entries = members.iter().flat_map(|&j| objective.hessian[j].iter().map(|(_, value)| value));
    let exponent = i64::from(crate::linalg::rational::most_bits(entries));
    let mut places: Vec<(usize, usize)> = members.iter().copied().zip(0..).collect();
    places.sort_unstable();
    let dense = |&i: &usize| {
        let mut row = vec![0.0; members.len()];
        for (j, value) in &objective.hessian[i] {
            row[places[places.partition_point(|(k, _)| k < j)].1] = integer_to_float(value, -exponent);
        }
        row.push(integer_to_float(&objective.linear[i], -exponent));
        row
    };
    let weights = semidefinite::weights(members.iter().map(dense).collect(), binaries.len(), watch)?;
    let whole = |weight: f64| Some(float_to_rational(weight, exponent)?.ceil().into_numer_denom().0);
    Ok(weights.and_then(|weights| weights.into_iter().map(whole).collect()))
}
