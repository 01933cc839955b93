//! Affine changes of variables.

use rug::{Integer, Rational};

use crate::linalg::rational::ENTRY_BYTES;
use crate::number::{RatVec, SparseVec, common_denominator, numerator_over, remove_content};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// The map `x = origin + sum of x'[j] * columns[j]`.
#[derive(Clone, Debug)]
pub(crate) struct AffineMap {
    pub origin: Vec<Rational>,
    pub columns: Vec<SparseVec<Rational>>,
}

/// Adds up multiples of sparse rows, in time proportional to their entries.
struct Accumulator {
    sums: Vec<Integer>,
    touched: Vec<usize>,
}

impl Accumulator {
    fn combine(&mut self, weights: &[(usize, Integer)], rows: &[SparseVec<Integer>]) -> SparseVec<Integer> {
        for (i, weight) in weights {
            for (j, value) in &rows[*i] {
                if self.sums[*j].is_zero() {
                    self.touched.push(*j);
                }
                self.sums[*j] += weight * value;
            }
        }
        self.touched.sort_unstable();
        let sums = self.touched.drain(..).map(|j| (j, std::mem::take(&mut self.sums[j])));
        sums.filter(|(_, sum)| !sum.is_zero()).collect()
    }
}

impl AffineMap {
    pub fn apply(&self, point: &RatVec) -> RatVec {
        let scale = common_denominator(self.columns.iter().flatten().map(|(_, v)| v).chain(&self.origin));
        let mut numer: Vec<_> =
            self.origin.iter().map(|v| numerator_over(v, &scale) * &point.denom).collect();
        for (column, weight) in self.columns.iter().zip(&point.numer).filter(|(_, weight)| !weight.is_zero())
        {
            column.iter().for_each(|(i, v)| numer[*i] += &numerator_over(v, &scale) * weight);
        }
        RatVec { numer, denom: scale * &point.denom }
    }

    /// The program in the new variables, which are free. Old constraint `k` becomes row `k`: its normal
    /// composed with the map, times the `k`-th returned factor, which is positive and makes it primitive.
    pub fn pull_back(&self, qp: &Qp, watch: &Watch) -> Result<(Qp, Vec<Rational>), Stop> {
        let denom = common_denominator(self.columns.iter().flatten().map(|(_, v)| v));
        let scale = |(j, column): (usize, &SparseVec<Rational>)| {
            watch.check_at(j).map(|()| column.iter().map(|(i, v)| (*i, numerator_over(v, &denom))).collect())
        };
        let columns: Vec<SparseVec<Integer>> =
            self.columns.iter().enumerate().map(scale).collect::<Result<_, _>>()?;
        let origin = RatVec::from_rationals(&self.origin);
        let mut by_rows = vec![Vec::new(); self.origin.len()];
        for (j, column) in columns.iter().enumerate() {
            column.iter().filter(|(_, v)| !v.is_zero()).for_each(|(i, v)| by_rows[*i].push((j, v.clone())));
        }
        let mut accumulator = Accumulator { sums: vec![Integer::new(); columns.len()], touched: Vec::new() };
        let (mut entries, mut checked) = (0, 0);
        let mut product = |left: &[SparseVec<Integer>], right: &[SparseVec<Integer>]| {
            let row = |weights: &SparseVec<Integer>| {
                let row = accumulator.combine(weights, right);
                entries += row.len() + 1;
                if entries > checked + 64 {
                    checked = entries;
                    watch.check()?;
                    watch.allow(entries * ENTRY_BYTES)?;
                }
                Ok(row)
            };
            left.iter().map(row).collect::<Result<Vec<_>, Stop>>()
        };

        // With columns N / d and origin o / e, the new objective is over the denominator d^2 e.
        let old = &qp.objective;
        let half = product(&old.hessian, &by_rows)?;
        let mut hessian = product(&columns, &half)?;
        if origin.denom != 1 {
            hessian.iter_mut().flatten().for_each(|(_, v)| *v *= &origin.denom);
        }
        let slopes =
            old.hessian.iter().zip(&old.linear).map(|(row, c)| origin.dot_numer(row) + c * &origin.denom);
        let gradient = RatVec::integral(slopes.collect());
        let mut objective = Objective {
            hessian,
            linear: columns.iter().map(|column| gradient.dot_numer(column) * &denom).collect(),
            unit: old.unit.clone() / (Integer::from(denom.square_ref()) * &origin.denom),
            constant: old.value(&origin),
        };
        objective.normalise(watch)?;

        let rows = product(&qp.rows, &by_rows)?;
        let mut pulled = Qp::new(objective);
        let mut factors = Vec::with_capacity(qp.ranges.len());
        for (k, mut row) in by_rows.into_iter().chain(rows).enumerate() {
            watch.check_at(k)?;
            let factor = Rational::from((&denom, remove_content(row.iter_mut().map(|(_, v)| v))));
            let mut sides = qp.ranges[k].clone();
            if !sides.is_free() {
                sides.subtract(&qp.activity(k, &origin));
            }
            pulled.push_row(row, sides.scaled(&factor));
            factors.push(factor);
        }
        Ok((pulled, factors))
    }
}
