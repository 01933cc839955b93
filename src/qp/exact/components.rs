//! Solves a program by the connected components that it falls into once its fixed variables are taken out.
//!
//! Each component has a short denominator of its own, where that of the whole is their least common multiple.

use std::sync::atomic::Ordering::Relaxed;

use rug::{Integer, Rational};

use super::{Outcome, finish_or_pivot};
use crate::number::{Interval, SparseVec};
use crate::qp::float::QpStatus;
use crate::qp::{Objective, Qp, Side};
use crate::watch::{Stop, Watch};

/// The constraints of each component in increasing order, so variables first.
/// Fixed variables and free rows are in none.
pub(crate) struct Decomposition(Vec<Vec<usize>>);

impl Decomposition {
    /// The components that are left if the variables for which `is_fixed` holds are. None unless there are several.
    ///
    /// Union-find reads the rows in place, where `linalg::Components` would need a symmetric copy of the matrices.
    pub fn of(qp: &Qp, is_fixed: impl Fn(usize) -> bool) -> Option<Self> {
        let n = qp.variables();
        let mut leader: Vec<usize> = (0..qp.ranges.len()).collect();
        let find = |leader: &mut [usize], mut k: usize| {
            while leader[k] != k {
                leader[k] = leader[leader[k]];
                k = leader[k];
            }
            k
        };
        let is_kept: Vec<bool> =
            (0..leader.len()).map(|k| !if k < n { is_fixed(k) } else { qp.ranges[k].is_free() }).collect();
        for (k, terms) in qp.objective.hessian.iter().chain(&qp.rows).enumerate().filter(|(k, _)| is_kept[*k])
        {
            for (j, _) in terms.iter().filter(|(j, _)| is_kept[*j]) {
                let (a, b) = (find(&mut leader, k), find(&mut leader, *j));
                leader[a.max(b)] = a.min(b);
            }
        }
        let (mut components, mut component_of) = (Vec::new(), vec![0; leader.len()]);
        for k in (0..leader.len()).filter(|&k| is_kept[k]) {
            let first = find(&mut leader, k);
            if first == k {
                component_of[k] = components.len();
                components.push(Vec::new());
            }
            components[component_of[first]].push(k);
        }
        (components.iter().filter(|component| component[0] < n).count() > 1).then_some(Self(components))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The least value and a minimiser, given the values of the fixed variables, which are integers, in a `point` that
    /// is otherwise zero. None if some component has no optimum.
    pub fn solve(
        &self,
        qp: &Qp,
        point: Vec<Integer>,
        basis: &[Side],
        watch: &Watch,
    ) -> Result<Option<(Rational, Vec<Rational>)>, Stop> {
        let (n, point) = (qp.variables(), crate::number::RatVec::integral(point));
        let mut values = vec![qp.objective.value(&point)];
        let mut minimiser: Vec<Rational> = point.numer.iter().map(Rational::from).collect();
        let (mut place, mut bytes) = (vec![None; n], 0);
        watch.exact_solves.fetch_add(1, Relaxed);
        for component in &self.0 {
            let (variables, rows) = component.split_at(component.partition_point(|&k| k < n));
            variables.iter().enumerate().for_each(|(at, &j)| place[j] = Some(at));
            let restrict = |terms: &SparseVec<Integer>| -> SparseVec<Integer> {
                terms.iter().filter_map(|(j, value)| Some((place[*j]?, value.clone()))).collect()
            };
            let Objective { hessian, linear, unit, .. } = &qp.objective;
            let mut own = Qp::new(Objective {
                hessian: variables.iter().map(|&j| restrict(&hessian[j])).collect(),
                linear: variables.iter().map(|&j| point.dot_numer(&hessian[j]) + &linear[j]).collect(),
                unit: unit.clone(),
                constant: Rational::new(),
            });
            own.objective.normalise(watch)?;
            own.ranges = variables.iter().map(|&j| qp.ranges[j].clone()).collect();
            for &k in rows {
                let mut sides: Interval = qp.ranges[k].clone();
                sides.subtract(&point.dot_numer(&qp.rows[k - n]).into());
                own.push_row(restrict(&qp.rows[k - n]), sides);
            }
            let guess: Vec<Side> = component.iter().map(|&k| basis[k]).collect();
            let outcome =
                finish_or_pivot(&own, &own.ranges, (&guess, QpStatus::Optimal), &[], &mut None, watch)?;
            let Outcome::Optimal(optimum) = outcome else { return Ok(None) };
            bytes += variables.len() * optimum.point.denom.significant_bits() as usize / 4;
            watch.allow(bytes)?;
            variables.iter().zip(optimum.point.reduce(watch)?).for_each(|(&j, value)| minimiser[j] = value);
            values.push(optimum.value);
        }
        // Adding in pairs keeps most sums short.
        while values.len() > 1 {
            let sums = values.chunks(2).map(|pair| watch.check().map(|()| pair.iter().sum()));
            values = sums.collect::<Result<_, _>>()?;
        }
        Ok(values.pop().map(|value| (value, minimiser)))
    }
}
