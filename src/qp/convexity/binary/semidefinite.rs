//! Proposes weights from the dual of the semidefinite relaxation.
//!
//! With `z = (1 + s) / 2` and `v = (s, 1)`, the objective is `v'Cv` plus a constant, and each `v_i^2` is 1. So if
//! `C + D` is semidefinite for a diagonal `D`, the least value is at least minus the trace of `D`. A primal-dual method
//! (Helmberg, Rendl, Vanderbei and Wolkowicz) follows the path `(C + D) X = barrier * I`, where `X` has a diagonal of ones.
//! It stops short of the end, since an ellipsoid that is not flat holds fewer nodes than one with the best bound.

use crate::linalg::{Cholesky, add_columns, axpy, dot};
use crate::watch::{Stop, Watch};

/// The path ends within the second factor of a barrier that is this share of the mean pivot of `C + D`.
const LAST_BARRIER: f64 = 0.02;
const NEAR_ENOUGH: f64 = 1.3;
/// After a full step the barrier is multiplied by this.
const LEAST_DECAY: f64 = 0.2;
const MOST_STEPS: usize = 50;
/// A step takes at most this share of the way to the boundary. It is cut by the second factor until it does.
const STEP_SHARE: f64 = 0.9;
const STEP_CUT: f64 = 0.7;
const MOST_CUTS: i32 = 30;
/// A free variable is taken to have no curvature once its pivot has fallen to this share.
const LEAST_PIVOT: f64 = 1e-12;
/// A slope beyond this many times its variable's row of the Hessian decides that variable all the same.
const STEEPEST: f64 = 2.0;

/// Each of the `rows` is one of the Hessian, followed by the cost. The first `binaries` variables get a weight.
pub(super) fn weights(
    mut rows: Vec<Vec<f64>>,
    binaries: usize,
    watch: &Watch,
) -> Result<Option<Vec<f64>>, Stop> {
    eliminate_free(&mut rows, binaries, watch)?;
    let squares: Vec<f64> = (0..binaries).map(|i| std::mem::take(&mut rows[i][i]) / 2.0).collect();
    let mut form = vec![vec![0.0; binaries + 1]; binaries + 1];
    for (i, row) in rows.iter().enumerate() {
        let (products, cost) = (&row[..binaries], row[row.len() - 1]);
        form[i].iter_mut().zip(products).for_each(|(entry, product)| *entry = product / 8.0);
        let slope = products.iter().sum::<f64>() / 8.0 + (cost + squares[i]) / 4.0;
        let most = STEEPEST * products.iter().map(|product| product.abs()).sum::<f64>() + squares[i].abs();
        (form[i][binaries], form[binaries][i]) = (slope.max(-most).min(most), slope.max(-most).min(most));
    }
    let diagonal = follow_path(&form, watch)?;
    Ok(diagonal.map(|diagonal| diagonal.iter().zip(squares).map(|(d, square)| 4.0 * d - square).collect()))
}

/// Leaves the rows of the Schur complement on the first `kept` variables.
fn eliminate_free(rows: &mut Vec<Vec<f64>>, kept: usize, watch: &Watch) -> Result<(), Stop> {
    let floors: Vec<f64> = (0..rows.len()).map(|i| LEAST_PIVOT * rows[i][i].abs()).collect();
    for k in (kept..rows.len()).rev() {
        watch.check()?;
        let pivot = rows.pop().expect("row k is the last");
        if pivot[k] > floors[k] {
            rows.iter_mut().enumerate().for_each(|(i, row)| axpy(row, -pivot[i] / pivot[k], &pivot));
        }
    }
    Ok(())
}

/// A diagonal that makes `form` definite, or none if floats fail at the start.
fn follow_path(form: &[Vec<f64>], watch: &Watch) -> Result<Option<Vec<f64>>, Stop> {
    let size = form.len();
    let sums: Vec<f64> = form.iter().map(|row| row.iter().map(|entry| entry.abs()).sum()).collect();
    let mut barrier = sums.iter().sum::<f64>() / size as f64;
    if barrier == 0.0 {
        return Ok(Some(sums));
    }
    let mut diagonal: Vec<f64> = sums.iter().map(|sum| sum + barrier).collect();
    let factor_slack = |diagonal: &[f64], step: &[f64], length: f64| {
        let load = |j: usize, column: &mut [f64]| {
            column.copy_from_slice(&form[j][j..]);
            column[0] = diagonal[j] + length * step[j];
        };
        Cholesky::of_columns(size, load, watch)
    };
    let Some(mut slack) = factor_slack(&diagonal, &sums, 0.0)? else { return Ok(None) };
    let mut moments: Vec<f64> = (0..size * size).map(|at| f64::from(at % (size + 1) == 0)).collect();
    for _ in 0..MOST_STEPS {
        let inverse = slack.inverse(watch)?;
        let Some(newton) = Cholesky::new(size, |i, j| inverse[j][i] * moments[j * size + i], watch)? else {
            break;
        };
        let mut step: Vec<f64> = (0..size).map(|i| barrier * inverse[i][i] - 1.0).collect();
        newton.solve(&mut step);
        let change = moment_change(&moments, &inverse, &step, barrier);
        let factor_moments = |length: f64| {
            Cholesky::new(size, |i, j| moments[j * size + i] + length * change[j * size + i], watch)
        };
        let lengths =
            (step_length(factor_moments)?, step_length(|length| factor_slack(&diagonal, &step, length))?);
        let Some(next) = factor_slack(&diagonal, &step, lengths.1)? else { break };
        axpy(&mut moments, lengths.0, &change);
        axpy(&mut diagonal, lengths.1, &step);
        slack = next;

        let rows = form.iter().zip(moments.chunks_exact(size));
        let product =
            (rows.map(|(a, b)| dot(a, b)).sum::<f64>() + diagonal.iter().sum::<f64>()) / size as f64;
        let typical = ((0..size).map(|i| slack.pivot(i).ln()).sum::<f64>() / size as f64).exp();
        let (last, shortest) = (LAST_BARRIER * typical, lengths.0.min(lengths.1));
        if product < NEAR_ENOUGH * last || shortest == 0.0 {
            break;
        }
        barrier = (product * (1.0 - shortest).max(LEAST_DECAY)).max(last);
    }
    Ok(Some(diagonal))
}

/// The Newton step of `X` that goes with this `step` of the diagonal, by rows.
fn moment_change(moments: &[f64], inverse: &[Vec<f64>], step: &[f64], barrier: f64) -> Vec<f64> {
    let (size, mut terms) = (step.len(), Vec::new());
    let mut product = vec![0.0; size * size];
    for (row, inverse) in product.chunks_exact_mut(size).zip(inverse) {
        terms.clear();
        terms.extend((0..size).map(|k| (inverse[k] * step[k], k * size)));
        add_columns(row, moments, &terms);
    }
    let entry = |i: usize, j: usize| {
        barrier * inverse[i][j]
            - moments[i * size + j]
            - product[i * size + j].midpoint(product[j * size + i])
    };
    (0..size).flat_map(|i| (0..size).map(move |j| entry(i, j))).collect()
}

/// A length of at most 1 that stays well short of where a matrix stops being definite.
fn step_length(factor: impl Fn(f64) -> Result<Option<Cholesky>, Stop>) -> Result<f64, Stop> {
    for length in (0..MOST_CUTS).map(|cuts| STEP_CUT.powi(cuts)) {
        if factor(length / STEP_SHARE)?.is_some() {
            return Ok(length);
        }
    }
    Ok(0.0)
}
