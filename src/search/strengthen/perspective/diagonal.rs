//! Proposes a large diagonal matrix `D` with `Q - D` positive semidefinite.

use rug::Integer;

use crate::linalg::{Cholesky, axpy};
use crate::number::{SparseVec, float_to_rational, integer_to_float, scale_by_power};
use crate::watch::{Stop, Watch};

/// The dense algebra below is cubic in this many coupled variables.
const MOST_COUPLED: usize = 600;
/// The share of `D` that is used, so that `Q - D` stays convex in spite of rounding.
const SAFETY: f64 = 0.995;
/// The barrier starts at this, and is multiplied by it after each of so many sweeps.
const BARRIER_DECAY: f64 = 0.8;
const SWEEPS: usize = 24;
/// The weight of a variable that the relaxation leaves off, where the mean weight is 1.
const LEAST_WEIGHT: f64 = 0.4;

/// The entries of `D` for `variables`, each given with its relaxed amount. One that is alone in its row of `Q` gets all of its entry.
pub(super) fn separable_part(
    hessian: &[SparseVec<Integer>],
    variables: &[(usize, f64)],
    watch: &Watch,
) -> Result<Vec<Integer>, Stop> {
    let coupled: Vec<usize> = (0..hessian.len()).filter(|&j| hessian[j].len() > 1).collect();
    let entry = |i: usize, j: usize| {
        hessian[i].binary_search_by_key(&j, |(k, _)| *k).ok().map(|at| &hessian[i][at].1)
    };
    let halves: Vec<i64> =
        coupled.iter().map(|&j| entry(j, j).map_or(0, |v| i64::from(v.significant_bits() / 2))).collect();
    let scaled = |a: usize, b: usize| {
        entry(coupled[a], coupled[b]).map_or(0.0, |v| integer_to_float(v, -halves[a] - halves[b]))
    };
    let place = |(j, amount): &(usize, f64)| {
        coupled.binary_search(j).ok().map(|at| (at, scale_by_power(amount.abs(), halves[at])))
    };
    let wanted: Vec<(usize, f64)> = variables.iter().filter_map(place).collect();
    let is_wanted = !wanted.is_empty() && coupled.len() <= MOST_COUPLED;
    let factor = if is_wanted { Cholesky::new(coupled.len(), scaled, watch)? } else { None };
    let shares = factor.map(|factor| centre(factor.inverse(watch)?, &wanted, watch)).transpose()?;
    let part = |j: &usize| match (coupled.binary_search(j), &shares) {
        (Err(_), _) => entry(*j, *j).cloned(),
        (Ok(at), Some(shares)) => {
            Some(float_to_rational(SAFETY * shares[at], 2 * halves[at])?.floor().into_numer_denom().0)
        }
        (Ok(_), None) => None,
    };
    Ok(variables.iter().map(|(j, _)| part(j).unwrap_or_default()).collect())
}

/// Maximises `sum of w_i d_i / s_i + barrier * log det(Q - D)` one coordinate at a time, for a falling
/// barrier, where `s_i` is the most that `d_i` could be alone. The weight `w_i` grows with the relaxed amount, as the
/// gain in the bound does. `inverse` follows `(Q - D)^-1`.
fn centre(mut inverse: Vec<Vec<f64>>, wanted: &[(usize, f64)], watch: &Watch) -> Result<Vec<f64>, Stop> {
    let alone: Vec<f64> = (0..inverse.len()).map(|i| 1.0 / inverse[i][i]).collect();
    let size = |&(i, amount): &(usize, f64)| amount * alone[i].sqrt();
    let mean = wanted.iter().map(size).sum::<f64>() / wanted.len() as f64;
    let weight =
        |entry| if mean.is_normal() { LEAST_WEIGHT + (1.0 - LEAST_WEIGHT) * size(entry) / mean } else { 1.0 };
    let weights: Vec<f64> = wanted.iter().map(weight).collect();
    let mut shares = vec![0.0; inverse.len()];
    let mut barrier = BARRIER_DECAY;
    for _ in 0..SWEEPS {
        for (&(i, _), weight) in wanted.iter().zip(&weights) {
            watch.check()?;
            let change = (1.0 / inverse[i][i] - barrier * alone[i] / weight).max(-shares[i]);
            let (column, weight) = (inverse[i].clone(), change / (1.0 - change * inverse[i][i]));
            inverse.iter_mut().zip(&column).for_each(|(row, entry)| axpy(row, weight * entry, &column));
            shares[i] += change;
        }
        barrier *= BARRIER_DECAY;
    }
    Ok(shares)
}
