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

    /// The program in the new variables, if they are old ones in their order, measured from the origin, and the
    /// others are fixed within their bounds. Unlike in [`Self::pull_back`], bounds stay bounds, and no matrix is multiplied.
    pub fn restrict(&self, qp: &Qp, watch: &Watch) -> Result<Option<Qp>, Stop> {
        let own = |column: &SparseVec<Rational>| match &column[..] {
            [(j, value)] if *value == 1 => Some(*j),
            _ => None,
        };
        let kept = self.columns.iter().map(own).collect::<Option<Vec<usize>>>();
        let Some(kept) = kept.filter(|kept| kept.is_sorted_by(|a, b| a < b)) else { return Ok(None) };
        let mut places = vec![None; self.origin.len()];
        kept.iter().enumerate().for_each(|(place, j)| places[*j] = Some(place));
        if (0..places.len()).any(|j| places[j].is_none() && !qp.ranges[j].contains(&self.origin[j])) {
            return Ok(None);
        }
        let origin = RatVec::from_rationals(&self.origin);
        let select = |row: &SparseVec<Integer>| -> SparseVec<Integer> {
            let mut selected = Vec::with_capacity(row.len());
            selected.extend(row.iter().filter_map(|(j, value)| Some((places[*j]?, value.clone()))));
            selected
        };

        let old = &qp.objective;
        let mut objective =
            Objective { unit: old.unit.clone(), constant: old.value(&origin), ..Objective::zero(0) };
        let mut ranges = Vec::with_capacity(kept.len() + qp.rows.len());
        for (step, &j) in kept.iter().enumerate() {
            watch.check_at(step)?;
            objective.hessian.push(select(&old.hessian[j]));
            ranges.push(qp.ranges[j].clone());
            ranges[step].subtract(&self.origin[j]);
        }
        objective.rescale(&origin.denom);
        let slope = |j: &usize| origin.dot_numer(&old.hessian[*j]) + &old.linear[*j] * &origin.denom;
        objective.linear = kept.iter().map(slope).collect();
        objective.normalise(watch)?;

        let mut restricted = Qp { objective, rows: Vec::with_capacity(qp.rows.len()), ranges };
        for (i, (row, sides)) in qp.rows.iter().zip(&qp.ranges[places.len()..]).enumerate() {
            watch.check_at(i)?;
            let (mut selected, mut sides, offset) = (select(row), sides.clone(), origin.dot_numer(row));
            if !offset.is_zero() {
                sides.subtract(&(offset, &origin.denom).into());
            }
            let content = remove_content(selected.iter_mut().map(|(_, value)| value));
            restricted
                .push_row(selected, if content == 1 { sides } else { sides.scaled(&(1, content).into()) });
        }
        Ok(Some(restricted))
    }

    /// For each old variable, its terms in the new ones.
    pub fn rows(&self) -> Vec<SparseVec<Rational>> {
        let mut rows = vec![Vec::new(); self.origin.len()];
        for (k, column) in self.columns.iter().enumerate() {
            column.iter().filter(|(_, a)| !a.is_zero()).for_each(|(j, a)| rows[*j].push((k, a.clone())));
        }
        rows
    }

    /// As `apply`, for entries in lowest terms.
    pub fn apply_reduced(&self, point: &[Rational], watch: &Watch) -> Result<Vec<Rational>, Stop> {
        let mut image = self.origin.clone();
        for (j, (column, weight)) in self.columns.iter().zip(point).enumerate() {
            watch.check_at(j)?;
            column.iter().for_each(|(i, v)| image[*i] += Rational::from(v * weight));
        }
        Ok(image)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Interval;

    #[test]
    fn a_restriction_is_the_pull_back_with_its_bounds_kept() {
        let (mut rng, watch, mut seen) = (fastrand::Rng::with_seed(1), Watch::default(), [0; 2]);
        for _ in 0..300 {
            let n = rng.usize(1..6);
            let mut number = || Rational::from((rng.i32(-6..7), rng.u32(1..4)));
            let products: Vec<_> = (0..n * n).map(|k| (k / n, k % n, number())).collect();
            let [costs, origin] = [(); 2].map(|()| (0..n).map(|_| number()).collect::<Vec<_>>());
            let mut qp =
                Qp::new(Objective::new(products.iter().map(|(i, j, v)| (*i, *j, v)), &costs, number()));
            qp.ranges.fill_with(|| Interval::at_most(number() + 3));
            for _ in 0..3 {
                let row: Vec<_> = (0..n).map(|j| (j, number())).collect();
                qp.push_rational_row(&row, &Interval::at_least(number()));
            }
            let kept: Vec<usize> = (0..n).filter(|_| rng.bool()).collect();
            let map = AffineMap { origin, columns: kept.iter().map(|j| vec![(*j, 1.into())]).collect() };
            let (pulled, restricted) =
                (map.pull_back(&qp, &watch).unwrap().0, map.restrict(&qp, &watch).unwrap());
            let (bounds, sides) = pulled.ranges[kept.len()..].split_at(n);
            let is_within = (0..n).all(|j| kept.contains(&j) || bounds[j].contains(Rational::ZERO));
            assert_eq!(restricted.is_some(), is_within);
            seen[usize::from(is_within)] += 1;
            let Some(restricted) = restricted else { continue };
            assert!(restricted.ranges.iter().eq(kept.iter().map(|j| &bounds[*j]).chain(sides)));
            assert_eq!(restricted.rows, pulled.rows[n..]);
            let x = RatVec::integral(kept.iter().map(|_| rng.i32(-99..99).into()).collect());
            assert_eq!(restricted.objective.value(&x), pulled.objective.value(&x));
        }
        assert!(seen.iter().all(|count| *count > 20), "{seen:?}");
    }
}
