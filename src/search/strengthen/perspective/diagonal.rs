//! Proposes a large diagonal matrix `D` with `Q - D` positive semidefinite.

use rug::Integer;

use crate::linalg::SeparablePart;
use crate::number::{SparseVec, float_to_rational, integer_to_float, scale_by_power};
use crate::watch::{Stop, Watch};

/// The dense algebra below is cubic in this many coupled variables.
const MOST_COUPLED: usize = 600;
/// Newton's steps.
const STEPS: usize = 8;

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
    let (mut wanted, mut amounts) = (Vec::new(), vec![0.0; coupled.len()]);
    for (at, amount) in
        variables.iter().filter_map(|(j, amount)| Some((coupled.binary_search(j).ok()?, amount)))
    {
        wanted.push(at);
        amounts[at] = scale_by_power(*amount, halves[at]);
    }
    let mut shares = None;
    if !wanted.is_empty() && coupled.len() <= MOST_COUPLED {
        let dense: Vec<Vec<f64>> =
            (0..coupled.len()).map(|a| (0..=a).map(|b| scaled(a, b)).collect()).collect();
        if let Some(mut part) = SeparablePart::new(coupled.len(), |a, b| dense[a][b], wanted, watch)? {
            for _ in 0..STEPS {
                part.favour(|at| amounts[at].abs());
                if !part.improve(watch)? {
                    break;
                }
            }
            shares = Some(part.diagonal());
        }
    }
    let part = |j: &usize| match (coupled.binary_search(j), &shares) {
        (Err(_), _) => entry(*j, *j).cloned(),
        (Ok(at), Some(shares)) => {
            Some(float_to_rational(shares[at], 2 * halves[at])?.floor().into_numer_denom().0)
        }
        (Ok(_), None) => None,
    };
    Ok(variables.iter().map(|(j, _)| part(j).unwrap_or_default()).collect())
}
