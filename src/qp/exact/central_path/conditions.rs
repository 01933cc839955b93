//! The optimality conditions of a program, regularised, and Newton's method for them.
//!
//! With the bounds and sides written as `Gx >= b` or `Gx = b`, and `z = (x, y)`, they are
//!
//! ```text
//! w = (Qx + c - G'y, Gx - b) + eps z,
//! ```
//!
//! where each inequality has `y, w >= 0` and `y w = 0`, and all other entries of `w` are zero.

use std::ops::Range;
use std::sync::Arc;

use crate::linalg::Csr;
use crate::linalg::ldl::{Ldl, LdlPattern, Scalar};
use crate::number::{BigFloat, Interval};
use crate::qp::float::Scaled;
use crate::qp::{Qp, Side};
use crate::watch::{Stop, Watch};

/// About how many vectors of an iterate's length a step holds at once.
const ITERATE_VECTORS: usize = 20;

/// A point, or a direction.
pub(super) struct Iterate {
    pub z: Vec<BigFloat>,
    pub w: Vec<BigFloat>,
}

/// One end of a constraint's range. An equality has only its lower one.
pub(super) struct End {
    pub constraint: usize,
    pub side: Side,
    bound: BigFloat,
}

impl End {
    /// Turns a rate of the constraint into one of the distance from this end, and back.
    pub fn oriented(&self, value: BigFloat) -> BigFloat {
        if self.side == Side::Upper { value.negated() } else { value }
    }
}

/// The conditions of a program that is scaled as for doubles.
pub(super) struct Conditions {
    /// The rows of `[[Q, A'], [A, 0]]`, without the diagonal and the rows that confine nothing.
    matrix: Csr<BigFloat>,
    curvature: Vec<BigFloat>,
    cost: Vec<BigFloat>,
    /// The equalities, then the inequalities. End `i` has entry `n + i` of an iterate.
    pub ends: Vec<End>,
    equalities: usize,
    pub scaled: Scaled,
    eps: BigFloat,
    factors: Ldl<BigFloat>,
    /// The entries of the matrix, its factors and a few iterates.
    numbers: usize,
}

/// What Newton's equations at one iterate have beside the factors.
pub(super) struct Newton<'a> {
    conditions: &'a mut Conditions,
    at: &'a Iterate,
    precision: u32,
    /// `1 / (w / y + eps)` for each end, and its sum for each constraint.
    stiffness: Vec<BigFloat>,
    total_stiffness: Vec<BigFloat>,
}

impl Conditions {
    /// The conditions for `eps = 2^-bits`. The bounds are rounded to multiples of `eps^2`.
    pub fn new(qp: &Qp, ranges: &[Interval], bits: i64, watch: &Watch) -> Result<Self, Stop> {
        let (n, scaled) = (qp.variables(), Scaled::new(qp, &[]));
        let (exponent, unit) = (&scaled.exponent, scaled.objective_exponent);
        let (mut rows, mut curvature) = (vec![Vec::new(); ranges.len()], vec![BigFloat::default(); n]);
        for (i, row) in qp.objective.hessian.iter().enumerate() {
            watch.check_at(i)?;
            for (j, value) in row {
                let value = BigFloat::new(value, exponent[i] + exponent[*j] - unit);
                if i == *j { curvature[i] = value } else { rows[i].push((*j, value)) }
            }
        }
        for (k, row) in (n..).zip(&qp.rows).filter(|(k, _)| !ranges[*k].is_free()) {
            watch.check_at(k)?;
            for (j, value) in row {
                let value = BigFloat::new(value, exponent[*j] - exponent[k]);
                rows[k].push((*j, value.clone()));
                rows[*j].push((k, value));
            }
        }
        let mut matrix = Csr::new();
        for row in rows {
            row.into_iter().for_each(|(j, value)| matrix.push(j, value));
            matrix.finish_row();
        }
        let pattern = LdlPattern::new(&matrix.start, &matrix.index, watch)?;

        let (mut ends, mut inequalities) = (Vec::new(), Vec::new());
        for (constraint, range) in ranges.iter().enumerate() {
            watch.check_at(constraint)?;
            let end = |side| {
                let bound = BigFloat::near(range.end(side == Side::Upper)?, 2 * bits - exponent[constraint]);
                Some(End { constraint, side, bound: bound.shifted(-exponent[constraint]) })
            };
            match range.fixed() {
                Some(_) => ends.extend(end(Side::Lower)),
                None => inequalities.extend([Side::Lower, Side::Upper].into_iter().filter_map(end)),
            }
        }
        let equalities = ends.len();
        ends.append(&mut inequalities);
        let cost =
            qp.objective.linear.iter().zip(exponent).map(|(c, e)| BigFloat::new(c, e - unit)).collect();
        let numbers = matrix.value.len() + pattern.entries() + ITERATE_VECTORS * (n + ends.len());
        watch.allow(numbers * size_of::<BigFloat>())?;
        let (eps, factors) = (BigFloat::new(1, -bits), Ldl::new(Arc::new(pattern)));
        Ok(Self { matrix, curvature, cost, ends, equalities, scaled, eps, factors, numbers })
    }

    pub fn variables(&self) -> usize {
        self.cost.len()
    }

    /// The entries of an iterate that belong to inequalities. They are the last.
    pub fn inequalities(&self) -> Range<usize> {
        self.variables() + self.equalities..self.variables() + self.ends.len()
    }

    /// A `k` such that `2^k / eps` exceeds every entry of the solution. Writing the conditions as
    /// `w = (M + eps) z + q`, where `z'Mz >= 0`, the solution has `z'w = 0` and so `eps |z| <= |q|`.
    pub fn reach(&self) -> i64 {
        fn largest<'a>(numbers: impl Iterator<Item = &'a BigFloat>) -> i64 {
            numbers.filter_map(BigFloat::magnitude).fold(1, i64::max)
        }
        let sides = self.cost.iter().chain(self.ends.iter().map(|end| &end.bound));
        let size_bits = i64::from((self.inequalities().end + 1).ilog2() + 1);
        largest(sides) + largest(self.matrix.value.iter().chain(&self.curvature)) + size_bits + 2
    }

    /// Row `k` of the matrix times `vector`.
    fn product(&self, k: usize, vector: &[BigFloat]) -> BigFloat {
        let ((index, value), mut sum) = (self.matrix.row(k), BigFloat::default());
        index.iter().zip(value).for_each(|(&j, value)| sum.add_product(value, &vector[j as usize]));
        sum
    }

    /// By how much `w` exceeds what the conditions ask. It is exact, as iterates are.
    pub fn residual(&self, Iterate { z, w }: &Iterate, watch: &Watch) -> Result<Vec<BigFloat>, Stop> {
        let (n, size) = (self.variables(), self.matrix.rows());
        // Minus the multiplier of each constraint, and then `x` in place of those of the variables.
        let mut vector = vec![BigFloat::default(); size];
        for (end, y) in self.ends.iter().zip(&z[n..]) {
            vector[end.constraint] = end.oriented(y.clone()).negated().plus(&vector[end.constraint]);
        }
        let own: Vec<BigFloat> = vector.splice(..n, z[..n].iter().cloned()).collect();
        let products = (0..size).map(|k| watch.check().map(|()| self.product(k, &vector)));
        let products = products.collect::<Result<Vec<_>, _>>()?;
        let slopes = own.into_iter().enumerate().map(|(j, mut slope)| {
            slope.add_product(&self.curvature[j], &z[j]);
            slope.plus(&products[j]).plus(&self.cost[j])
        });
        let distances = self.ends.iter().map(|end| {
            let value = if end.constraint < n { &z[end.constraint] } else { &products[end.constraint] };
            end.oriented(value.clone().minus(&end.bound))
        });
        let excess = |((mut asked, z), w): ((BigFloat, _), _)| {
            asked.add_product(&self.eps, z);
            asked.negated().plus(w)
        };
        Ok(slopes.chain(distances).zip(z).zip(w).map(excess).collect())
    }

    /// Factorises Newton's equations at an iterate. None if `precision` is too low for that.
    ///
    /// Eliminating `w`, and all but one multiplier a row, leaves a quasi-definite matrix on the pattern of the
    /// KKT matrix. Its pivots have known signs and are at least `eps / 2` in size, in any order.
    pub fn newton<'a>(
        &'a mut self,
        at: &'a Iterate,
        precision: u32,
        watch: &Watch,
    ) -> Result<Option<Newton<'a>>, Stop> {
        // A sum in place holds a whole product.
        watch.allow(self.numbers.saturating_mul(size_of::<BigFloat>() + precision as usize / 4))?;
        let (n, one) = (self.variables(), BigFloat::new(1, 0).rounded(precision));
        let mut total_stiffness = vec![BigFloat::default(); self.matrix.rows()];
        let mut stiffness = Vec::with_capacity(self.ends.len());
        for (i, end) in (n..).zip(&self.ends) {
            watch.check()?;
            let is_inequality = self.inequalities().contains(&i);
            let ratio = is_inequality.then(|| at.w[i].clone().rounded(precision).over(&at.z[i]));
            stiffness.push(one.over(&ratio.unwrap_or_default().plus(&self.eps)));
            total_stiffness[end.constraint].add_product(&stiffness[i - n], &one);
        }
        let entry = |(k, total): (usize, &BigFloat)| match self.curvature.get(k) {
            Some(curvature) => total.clone().rounded(precision).plus(curvature).plus(&self.eps),
            None if total.sign().is_eq() => one.clone().negated(),
            None => one.over(total).negated(),
        };
        let diagonal: Vec<BigFloat> = total_stiffness.iter().enumerate().map(entry).collect();
        let accept = |k: usize, pivot: BigFloat| {
            (pivot.sign() == diagonal[k].sign() && watch.check().is_ok()).then_some(pivot)
        };
        let is_factored = self.factors.factor(&self.matrix.value, &diagonal, accept, watch)?;
        watch.check()?;
        Ok(is_factored.then_some(Newton { conditions: self, at, precision, stiffness, total_stiffness }))
    }
}

impl Newton<'_> {
    /// The direction that removes `residual`, if given, and changes `y w` at `rate(i)` for each inequality `i`.
    pub fn direction(
        &mut self,
        residual: Option<&[BigFloat]>,
        rate: impl Fn(usize) -> BigFloat,
        watch: &Watch,
    ) -> Result<Iterate, Stop> {
        let Self { conditions, at, precision, stiffness, total_stiffness } = self;
        let (n, inequalities) = (conditions.variables(), conditions.inequalities());
        let residual = |i: usize| residual.map(|r| r[i].clone()).unwrap_or_default().rounded(*precision);

        // A multiplier moves by its stiffness times what its distance falls short of `wanted`.
        let mut w = vec![BigFloat::default(); inequalities.end];
        let mut forces = vec![BigFloat::default(); total_stiffness.len()];
        let mut wanted = Vec::with_capacity(conditions.ends.len());
        for (i, end) in (n..).zip(&conditions.ends) {
            watch.check()?;
            if inequalities.contains(&i) {
                w[i] = rate(i).rounded(*precision);
            }
            let share = inequalities.contains(&i).then(|| w[i].over(&at.z[i]));
            wanted.push(residual(i).plus(&share.unwrap_or_default()));
            forces[end.constraint].add_product(&end.oriented(stiffness[i - n].clone()), &wanted[i - n]);
        }
        let side = |(k, force): (usize, &BigFloat)| match k < n {
            true => residual(k).plus(force),
            false if force.sign().is_eq() => BigFloat::default(),
            false => force.over(&total_stiffness[k]),
        };
        let mut solution: Vec<BigFloat> = forces.iter().enumerate().map(side).collect();
        conditions.factors.solve_polling(&mut solution, || watch.check())?;

        let mut z = solution[..n].to_vec();
        for (i, end) in (n..).zip(&conditions.ends) {
            watch.check()?;
            let k = end.constraint;
            let motion = match k < n {
                true => solution[k].clone(),
                false => solution[k].clone().plus(&forces[k]).over(&total_stiffness[k]),
            };
            z.push(end.oriented(motion).negated().plus(&wanted[i - n]).times(&stiffness[i - n]));
            if inequalities.contains(&i) {
                w[i].subtract_product(&at.w[i], &z[i]);
                w[i] = w[i].over(&at.z[i]);
            }
        }
        Ok(Iterate { z, w })
    }
}

impl Scalar for BigFloat {
    const COST: usize = 256;

    fn times(&self, other: &Self) -> Self {
        self.times(other)
    }

    fn over(&self, divisor: &Self) -> Self {
        self.over(divisor)
    }

    fn subtract_product(&mut self, a: &Self, b: &Self) {
        self.subtract_product(a, b);
    }

    fn subtract(&mut self, other: &Self) {
        *self = std::mem::take(self).minus(other);
    }
}
