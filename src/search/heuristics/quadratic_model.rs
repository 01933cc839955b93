//! Proposes the best integer point of a quadratic model of the optimal value.
//!
//! In a large problem with few integers, many small kinks make the optimal value nearly quadratic in them. A dive
//! there costs many solves, and the model costs none.

use crate::linalg::{Cholesky, dot};
use crate::qp::Side;
use crate::qp::float::QpStatus;
use crate::search::context::{Context, Search};
use crate::search::root::Root;
use crate::search::tree::Assignment;
use crate::watch::Stop;

const MOST_NODES: usize = 20_000;

pub(super) fn propose(_: Search, context: Context, root: &mut Root) -> Result<Option<Assignment>, Stop> {
    let (data, integers) = (root.solver.shared_data(), context.problem.integers());
    if !(data.is_large()
        && data.has_few_integers
        && root.solver.has_basis()
        && root.status == QpStatus::Optimal)
    {
        return Ok(None);
    }
    // The relaxed value of a switch says little of its state.
    if integers.iter().all(|&j| context.problem.is_binary(j)) {
        return Ok(None);
    }
    let free: Vec<usize> =
        integers.iter().copied().filter(|&j| root.solver.basis()[j] == Side::Inactive).collect();
    let inverse = root.solver.inverse_reduced_hessian(&free);
    let unit = |at: usize| crate::number::scale_by_power(1.0, data.exponent[free[at]]);
    let factor = Cholesky::new(free.len(), |i, j| inverse[i][j] * unit(i) * unit(j), context.watch)?;
    let Some(factor) = factor.filter(|_| free.len() > 1) else { return Ok(None) };
    let level = |(at, &j): (usize, &usize)| Level {
        centre: root.value(j),
        range: ((data.lower[j] * unit(at)).ceil(), (data.upper[j] * unit(at)).floor()),
        factor: (0..=at).map(|i| factor.column(i)[at - i]).collect(),
    };
    let mut walk =
        Walk { levels: free.iter().enumerate().map(level).collect(), best: f64::INFINITY, ..Walk::default() };
    walk.descend(0.0);
    context.watch.log(|| "A quadratic model proposes a point.".into());
    let value = |j: &usize| match free.binary_search(j) {
        Ok(at) => walk.best_values.get(at).map(|value| *value as i64),
        Err(_) => Some(root.value(*j).round() as i64),
    };
    Ok(integers.iter().map(value).collect())
}

/// One variable, as `centre + factor'w`. The model is `|w|^2`.
struct Level {
    centre: f64,
    range: (f64, f64),
    factor: Vec<f64>,
}

/// Tries the two integers round the best value of each variable, given those before it.
#[derive(Default)]
struct Walk {
    levels: Vec<Level>,
    values: Vec<f64>,
    offsets: Vec<f64>,
    best: f64,
    best_values: Vec<f64>,
    nodes: usize,
}

impl Walk {
    fn descend(&mut self, square: f64) {
        let depth = self.values.len();
        let Some(Level { centre, range: (lower, upper), factor }) = self.levels.get(depth) else {
            (self.best, self.best_values) = (square, self.values.clone());
            return;
        };
        let (centre, deviation) = (centre + dot(&factor[..depth], &self.offsets), factor[depth]);
        let (nearest, range) = (centre.round().max(*lower).min(*upper), *lower..=*upper);
        for value in [nearest, nearest + (centre - nearest).signum()] {
            let offset = (value - centre) / deviation;
            if range.contains(&value) && square + offset * offset < self.best && self.nodes < MOST_NODES {
                self.nodes += 1;
                self.values.push(value);
                self.offsets.push(offset);
                self.descend(square + offset * offset);
                self.values.pop();
                self.offsets.pop();
            }
        }
    }
}
