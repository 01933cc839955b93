//! The exact KKT system of one basis. Inputs and outputs are as in the float tableau.

use std::cmp::Ordering;
use std::sync::atomic::Ordering::Relaxed;

use rug::{Integer, Rational};

use super::Optimum;
use crate::linalg::ExactSystem;
use crate::number::{Interval, RatVec, common_denominator, numerator_over, remove_content};
use crate::qp::{Basis, Qp, Side};
use crate::watch::{Stop, Watch};

/// The value and multiplier of every constraint, or their rates of change, over one denominator.
pub(super) struct Point {
    pub values: RatVec,
    pub multipliers: RatVec,
}

/// The exact system of the last basis, kept in case the next solve on the same matrices ends there too.
#[derive(Clone)]
pub(crate) struct Factorisation {
    /// The place of each inactive variable and active row in the system.
    pub(super) place: Vec<Option<usize>>,
    pub(super) system: ExactSystem,
    /// The last optimal basis, from which to pivot if floats propose a worse one.
    pub(super) optimal: Basis,
}

impl Factorisation {
    /// No factors yet, but a basis that is optimal for a similar program.
    pub fn near(optimal: Basis) -> Self {
        Self { place: Vec::new(), system: ExactSystem::default(), optimal }
    }
}

pub(super) struct Kkt<'a> {
    pub qp: &'a Qp,
    /// Stand in for those of `qp`.
    pub ranges: &'a [Interval],
    pub basis: Basis,
    pub factors: Factorisation,
}

/// Where a variable waits if it cannot be inactive.
fn resting_side(ranges: &[Interval], variable: usize) -> Side {
    match &ranges[variable] {
        ranges if ranges.lower.is_some() => Side::Lower,
        ranges if ranges.upper.is_some() => Side::Upper,
        _ => Side::Held,
    }
}

fn compare(numer: &Integer, denom: &Integer, bound: &Rational) -> Ordering {
    if bound.is_zero() {
        numer.cmp0()
    } else if bound.is_integer() {
        numer.cmp(&Integer::from(denom * bound.numer()))
    } else {
        Integer::from(numer * bound.denom()).cmp(&Integer::from(denom * bound.numer()))
    }
}

impl<'a> Kkt<'a> {
    /// Factorises the regular basis nearest to `guess`. Variables are held at zero.
    pub fn new(
        qp: &'a Qp,
        ranges: &'a [Interval],
        guess: &[Side],
        mut known: Option<Factorisation>,
        watch: &Watch,
    ) -> Result<Self, Stop> {
        let n = qp.variables();
        let fallback = |k: usize| if k < n { resting_side(ranges, k) } else { Side::Inactive };
        let side = |k: usize| match guess.get(k) {
            Some(Side::Inactive) => Side::Inactive,
            Some(Side::Lower) if ranges[k].lower.is_some() => Side::Lower,
            Some(Side::Upper) if ranges[k].upper.is_some() => Side::Upper,
            Some(Side::Held) if k < n && ranges[k].contains(Rational::ZERO) => Side::Held,
            _ => fallback(k),
        };
        let mut basis: Basis = (0..qp.ranges.len()).map(side).collect();
        loop {
            watch.check()?;
            let core: Vec<usize> =
                (0..basis.len()).filter(|&k| (basis[k] == Side::Inactive) == (k < n)).collect();
            let mut place = vec![None; basis.len()];
            core.iter().enumerate().for_each(|(at, &k)| place[k] = Some(at));
            if let Some(factors) = known.take().filter(|known| known.place == place) {
                return Ok(Self { qp, ranges, basis, factors });
            }
            let mut rows = vec![Vec::new(); core.len()];
            for (at, &k) in core.iter().enumerate() {
                for (j, value) in if k < n { &qp.objective.hessian[k] } else { &qp.rows[k - n] } {
                    if let Some(column) = place[*j] {
                        rows[at].push((column, value.clone()));
                        if k >= n {
                            rows[column].push((at, value.clone()));
                        }
                    }
                }
            }
            match ExactSystem::factor(rows, watch)? {
                Ok(system) => {
                    return Ok(Self {
                        qp,
                        ranges,
                        basis,
                        factors: Factorisation { place, system, optimal: Vec::new() },
                    });
                }
                Err(dependent) => dependent.into_iter().for_each(|at| basis[core[at]] = fallback(core[at])),
            }
        }
    }

    /// Moves constraints to new sides, which must leave the basis regular.
    pub fn pivot(&mut self, changes: &[(usize, Side)], watch: &Watch) -> Result<(), Stop> {
        watch.exact_pivots.fetch_add(1, Relaxed);
        changes.iter().for_each(|&(k, side)| self.basis[k] = side);
        let next = Self::new(self.qp, self.ranges, &self.basis, None, watch)?;
        assert_eq!(next.basis, self.basis, "an exact pivot lost regularity");
        *self = next;
        Ok(())
    }

    pub fn is_active(&self, k: usize) -> bool {
        self.basis[k] != Side::Inactive
    }

    /// The bound at which a constraint is active.
    pub fn bound(&self, k: usize) -> Option<&'a Rational> {
        match self.basis[k] {
            Side::Lower => self.ranges[k].lower.as_ref(),
            Side::Upper => self.ranges[k].upper.as_ref(),
            Side::Inactive | Side::Held => None,
        }
    }

    /// The point with every active constraint at its bound and no other multipliers.
    pub fn basic_point(&mut self, watch: &Watch) -> Result<Point, Stop> {
        let ranges: Vec<_> = (0..self.basis.len()).filter_map(|k| Some((k, self.bound(k)?))).collect();
        let denom = common_denominator(ranges.iter().map(|(_, bound)| *bound));
        let mut given = vec![Integer::new(); self.basis.len()];
        ranges.into_iter().for_each(|(k, bound)| given[k] = numerator_over(bound, &denom));
        self.respond(RatVec { numer: given, denom }, true, watch)
    }

    /// The rates of change with the value of `k` if it is active, and with its multiplier if not.
    pub fn rates(&mut self, k: usize, watch: &Watch) -> Result<Point, Stop> {
        let mut given = vec![Integer::new(); self.basis.len()];
        given[k] = Integer::from(1);
        self.respond(RatVec::integral(given), false, watch)
    }

    /// Completes the values of the active constraints and the multipliers of the others to a
    /// stationary point, with or without the linear costs.
    fn respond(&mut self, given: RatVec, with_cost: bool, watch: &Watch) -> Result<Point, Stop> {
        let (qp, n, size) = (self.qp, self.qp.variables(), self.basis.len());
        let mut values = RatVec { numer: vec![Integer::new(); size], denom: given.denom.clone() };
        let mut multipliers = values.clone();
        for (k, entry) in given.numer.into_iter().enumerate() {
            *(if self.is_active(k) { &mut values.numer[k] } else { &mut multipliers.numer[k] }) = entry;
        }

        // The unknowns are the inactive variables and minus the multipliers of the active rows.
        let mut gradient = self.reduced_gradient(&values, &multipliers, with_cost, false);
        let core = || (0..size).filter(|&k| self.factors.place[k].is_some());
        let rhs: Vec<Integer> = core()
            .map(|k| match k.checked_sub(n) {
                None => &multipliers.numer[k] - std::mem::take(&mut gradient[k]),
                Some(row) => &values.numer[k] - values.dot_numer(&qp.rows[row]),
            })
            .collect();
        let solution = self.factors.system.solve(&rhs, watch)?;
        // Room for this point, and for a copy of it as fractions.
        let entries = values.numer.iter().chain(&solution.numer).filter(|entry| !entry.is_zero()).count()
            + self.qp.rows.len();
        watch.allow(entries.saturating_mul(solution.denom.significant_bits() as usize / 2))?;
        for vector in [&mut values, &mut multipliers] {
            vector.numer.iter_mut().filter(|v| !v.is_zero()).for_each(|v| *v *= &solution.denom);
            vector.denom *= &solution.denom;
        }
        for (k, unknown) in core().zip(solution.numer) {
            if k < n { values.numer[k] = unknown } else { multipliers.numer[k] = -unknown }
        }

        watch.check()?;
        for (j, slope) in
            self.reduced_gradient(&values, &multipliers, with_cost, true).into_iter().enumerate()
        {
            if self.is_active(j) {
                multipliers.numer[j] = slope;
            }
        }
        for k in (n..size).filter(|&k| !self.is_active(k)) {
            values.numer[k] = values.dot_numer(&qp.rows[k - n]);
        }
        Ok(Point { values, multipliers })
    }

    /// The numerators of `Qx + c - A'y`, on the active variables or on the inactive ones.
    fn reduced_gradient(
        &self,
        values: &RatVec,
        multipliers: &RatVec,
        with_cost: bool,
        active: bool,
    ) -> Vec<Integer> {
        let objective = &self.qp.objective;
        let mut gradient = vec![Integer::new(); objective.linear.len()];
        for (j, slope) in gradient.iter_mut().enumerate().filter(|(j, _)| self.is_active(*j) == active) {
            *slope = values.dot_numer(&objective.hessian[j]);
            if with_cost {
                *slope += &objective.linear[j] * &values.denom;
            }
        }
        let rows = self.qp.rows.iter().zip(&multipliers.numer[gradient.len()..]);
        for (row, multiplier) in rows.filter(|(_, multiplier)| !multiplier.is_zero()) {
            for (j, coefficient) in row.iter().filter(|(j, _)| self.is_active(*j) == active) {
                gradient[*j] -= coefficient * multiplier;
            }
        }
        gradient
    }

    /// Whether the multiplier of the active constraint `k` may have this sign.
    pub fn allows_sign(&self, k: usize, sign: Ordering) -> bool {
        match (self.basis[k], sign) {
            (_, Ordering::Equal) | (Side::Lower, Ordering::Greater) | (Side::Upper, Ordering::Less) => true,
            _ => self.ranges[k].fixed().is_some(),
        }
    }

    /// If the output of `k` is wrong, whether its value should rise (`Greater`) or fall.
    pub fn violation(&self, point: &Point, k: usize) -> Option<Ordering> {
        if self.is_active(k) {
            let sign = point.multipliers.numer[k].cmp0();
            return (!self.allows_sign(k, sign)).then_some(sign.reverse());
        }
        let ranges = &self.ranges[k];
        let is = |bound: &Option<Rational>, order| {
            bound
                .as_ref()
                .is_some_and(|bound| compare(&point.values.numer[k], &point.values.denom, bound) == order)
        };
        if is(&ranges.lower, Ordering::Less) {
            Some(Ordering::Greater)
        } else {
            is(&ranges.upper, Ordering::Greater).then_some(Ordering::Less)
        }
    }

    /// How many outputs of a basic point are wrong.
    pub fn violations(&self, point: &Point) -> usize {
        (0..self.basis.len()).filter(|&k| self.violation(point, k).is_some()).count()
    }

    /// Farkas multipliers, if the column of the inactive constraint `k` holds some.
    pub fn farkas(&mut self, k: usize, watch: &Watch) -> Result<Option<Vec<Integer>>, Stop> {
        if self.is_active(k) {
            return Ok(None);
        }
        let rates = self.rates(k, watch)?;
        Ok(self.farkas_from(rates, k))
    }

    /// If the value of `k` does not respond to its multiplier then `Q` annuls the motion of the point,
    /// so the rates of the multipliers combine the normals to zero.
    pub fn farkas_from(&self, rates: Point, k: usize) -> Option<Vec<Integer>> {
        if !rates.values.numer[k].is_zero() {
            return None;
        }
        let mut farkas = rates.multipliers.numer;
        remove_content(&mut farkas);
        for _ in 0..2 {
            let terms = farkas.iter().zip(self.ranges).filter(|(weight, _)| !weight.is_zero());
            let sum: Option<Rational> = terms
                .map(|(weight, ranges)| {
                    let bound = if weight.is_positive() { &ranges.lower } else { &ranges.upper };
                    Some(Rational::from(bound.as_ref()? * weight))
                })
                .sum();
            if sum.is_some_and(|sum| sum.is_positive()) {
                return Some(farkas);
            }
            farkas.iter_mut().for_each(|weight| *weight *= -1);
        }
        None
    }

    /// The motion of the variables in `rates`, reversed if `sense` is `Less`.
    pub fn ray(&self, rates: Point, sense: Ordering) -> Vec<Integer> {
        let mut ray = rates.values.numer;
        ray.truncate(self.qp.variables());
        remove_content(&mut ray);
        ray.iter_mut().for_each(|entry| *entry *= sense as i32);
        ray
    }

    /// Wraps up a basic point that violates nothing. By stationarity `x'Qx + c'x` is the sum of
    /// multipliers times bounds, which spares a product with `Q`.
    pub fn optimum(&self, point: Point) -> Optimum {
        let Point { mut values, multipliers } = point;
        let objective = &self.qp.objective;
        values.numer.truncate(objective.linear.len());
        let ranges = || (0..self.basis.len()).filter_map(|k| Some((k, self.bound(k)?)));
        let scale = common_denominator(ranges().map(|(_, bound)| bound));
        let mut twice: Integer = objective.linear.iter().zip(&values.numer).map(|(c, x)| c * x).sum();
        twice *= &scale;
        for (k, bound) in ranges().filter(|(_, bound)| !bound.is_zero()) {
            twice += &numerator_over(bound, &scale) * &multipliers.numer[k];
        }
        let value =
            Rational::from((twice, (scale << 1) * &values.denom)) * &objective.unit + &objective.constant;
        Optimum { point: values, value, multipliers, basis: self.basis.clone() }
    }
}
