//! Proves the reach of a large program with one solve and a few factorisations, however many variables are open.
//!
//! Take an estimate `b` at a point `z`, and let `q^2 = (x - z)'Q(x - z)`. Let `T` be the sum of slack times multiplier
//! over the variables and rows that have one end. The estimate drops `T` and `q^2 / 4`, so with `G = T + q` every
//! feasible `x` has `f(x) >= b - 1 - leak R(x) + G`. It remains to find spans with `|x_j| <= span_j (G + K)`, for a
//! constant `K`. Then `R(x) <= G + K`.
//!
//! A variable with one end and a multiplier `y`, or with a curvature `d`, has `|x_j - z_j| <= size_j + rate_j e_j`. The
//! size is the distance of `z_j` from the end, or zero. The rate is `1 / y` or `1 / sqrt(d)`, and the vector `e` has a
//! 2-norm of at most `G`. The other open variables are *free*. Stack the root of `Q` on weighted rows that hold some, to
//! `M`. With `v = x - z`, then, `|M_F v_F| <= |M v| + |M_B v_B|`, where `B` is all that is not free, and both are affine
//! in `G`. A lower bound on `M_F'M_F` gives the rest.

use super::safe::slack;
use super::scaled::{FAR, RANGE};
use super::{ActiveSet, Bounder, Reach, Scaled};
use crate::linalg::{Csr, largest, least_curvature};
use crate::watch::{Stop, Watch};

/// The point of the central path that gives each end a multiplier.
const CENTRAL_PRODUCT: f64 = 1e-3;
/// A row takes part in the normal matrix unless it alone would have more entries there than this many times the
/// whole program.
const MOST_FILL: usize = 2;
/// Implied bounds are used up to this size.
const LARGEST_IMPLIED: f64 = 1e4;
const ABSENT: usize = usize::MAX;

/// The ends of a range that are near enough to count, with the sign of the multiplier if there is only one.
#[derive(Clone, Copy, PartialEq)]
enum Ends {
    None,
    One { sign: f64, end: f64 },
    Two { lower: f64, upper: f64 },
}

impl Ends {
    fn of(lower: f64, upper: f64) -> Self {
        match (lower >= -FAR, upper <= FAR) {
            (false, false) => Self::None,
            (true, false) => Self::One { sign: 1.0, end: lower },
            (false, true) => Self::One { sign: -1.0, end: upper },
            (true, true) => Self::Two { lower, upper },
        }
    }

    /// How far `value` is from the farther end.
    fn distance(self, value: f64) -> f64 {
        match self {
            Self::None => 0.0,
            Self::One { end, .. } => (value - end).abs(),
            Self::Two { lower, upper } => (value - lower).abs().max((upper - value).abs()),
        }
    }
}

impl Bounder {
    fn ends(&self, data: &Scaled, k: usize) -> Ends {
        let (lower, upper) =
            if k < data.variables { self.implied_ranges(k) } else { (data.lower[k], data.upper[k]) };
        Ends::of(lower, upper)
    }

    /// Makes later estimates precise, and proves curvature for each block of `Q` that is definite and either has
    /// an open variable or is a single one.
    pub fn make_precise(&mut self, data: &Scaled, watch: &Watch) -> Result<(), Stop> {
        let (n, mut members) = (data.variables, Vec::new());
        let mut place = vec![ABSENT; n];
        self.curvatures = vec![0.0; n];
        for root in (0..n).filter(|&j| data.in_range() && data.hessian_len[j] > 0) {
            watch.check_at(root)?;
            if data.hessian_len[root] == 1 {
                // Entries are rounded towards zero.
                self.curvatures[root] = data.curvature(root);
            } else if place[root] == ABSENT && !matches!(self.ends(data, root), Ends::Two { .. }) {
                let mut block = Csr::new();
                members.clear();
                members.push(root);
                place[root] = 0;
                while let Some(&i) = members.get(block.rows()) {
                    for (j, &value) in data.kkt.entries(i).take(data.hessian_len[i]) {
                        if place[j] == ABSENT {
                            place[j] = members.len();
                            members.push(j);
                        }
                        block.push(place[j], value);
                    }
                    block.finish_row();
                }
                let proved = least_curvature(&block, |_, _, value| value.abs() * slack(0), watch)?;
                members
                    .iter()
                    .zip(proved.unwrap_or_default())
                    .for_each(|(&j, least)| self.curvatures[j] = least);
            }
        }
        Ok(())
    }

    /// As `prove_reach`, after `make_precise`. `solver` is optimal within the bounds of its data.
    pub(super) fn prove_growth(
        &mut self,
        solver: &mut ActiveSet,
        watch: &Watch,
    ) -> Result<Option<Reach>, Stop> {
        // An implied end has no multiplier of its own, and a distant one would make the spans huge.
        let (data, implied) = (solver.shared_data(), self.implied.clone());
        for j in 0..data.variables {
            if !matches!(self.ends(&data, j), ends @ Ends::Two { .. } if ends.distance(0.0) <= LARGEST_IMPLIED)
            {
                (self.implied.0[j], self.implied.1[j]) = (data.lower[j], data.upper[j]);
            }
        }
        let reach = self.find_spans(solver, watch)?;
        if reach.is_none() {
            self.implied = implied;
        }
        Ok(reach)
    }

    fn find_spans(&mut self, solver: &mut ActiveSet, watch: &Watch) -> Result<Option<Reach>, Stop> {
        let (data, n) = (&*solver.shared_data(), self.point.len());
        let ends: Vec<Ends> = (0..data.constraints()).map(|k| self.ends(data, k)).collect();
        let is_free: Vec<bool> = (0..n).map(|j| ends[j] == Ends::None && self.curvatures[j] == 0.0).collect();
        let is_usable = |&k: &usize| {
            let count = data.kkt.entries(k).filter(|(j, _)| is_free[*j]).count();
            count > 0 && count * count <= MOST_FILL * data.kkt.value.len() && ends[k] != Ends::None
        };
        let rows: Vec<usize> = (n..data.constraints()).filter(is_usable).collect();

        (self.far, self.spans) = (FAR, Vec::new());
        let mut sloped = (0..n).filter(|&j| self.curvatures[j] == 0.0).chain(rows.iter().copied());
        if sloped.any(|k| matches!(ends[k], Ends::One { .. })) {
            let Some((values, multipliers)) = solver.centre(CENTRAL_PRODUCT, watch)? else { return Ok(None) };
            self.point.copy_from_slice(&values[..n]);
            self.multipliers.copy_from_slice(&multipliers[n..]);
            self.estimate_precisely(data, solver.ranges());
        } else {
            self.estimate_from(solver, &[]);
        }
        let size_and_rate = |j: usize| match (ends[j], ends[j].distance(self.point[j])) {
            (Ends::Two { .. }, size) => (size, 0.0),
            _ if self.curvatures[j] > 0.0 => (0.0, self.curvatures[j].sqrt().recip()),
            (Ends::One { sign, .. }, size) => {
                (size, (sign * self.residual[j] - self.residual_error[j]).max(0.0).recip())
            }
            (Ends::None, _) => (0.0, 0.0),
        };
        let (mut sizes, mut rates): (Vec<f64>, Vec<f64>) = (0..n).map(size_and_rate).unzip();
        if !rates.iter().all(|rate| *rate < RANGE) {
            return Ok(None);
        }
        if is_free.contains(&true) {
            let Some((constant, slope, curvatures)) =
                self.confine(data, &ends, &rows, &is_free, (&sizes, &rates), watch)?
            else {
                return Ok(None);
            };
            for (j, root) in (0..n).filter(|&j| is_free[j]).zip(curvatures.into_iter().map(f64::sqrt)) {
                (sizes[j], rates[j]) = (constant / root, slope / root);
            }
        }

        // All of these are sums and products of positive numbers, so one factor covers their rounding.
        let cover = 1.0 + slack(4 * data.constraints());
        sizes.iter_mut().zip(&self.point).for_each(|(size, z)| *size += z.abs());
        let constant = 1.0 + CENTRAL_PRODUCT * data.constraints() as f64;
        self.spans =
            sizes.iter().zip(rates).map(|(size, rate)| rate.max(size / constant).max(1.0) * cover).collect();
        let estimate = self.estimate_precisely(data, solver.ranges());
        let floor = (estimate.constant - (1.0 + constant) * cover).next_down();
        let holds = floor.is_finite() && estimate.leak < 0.5 && self.spans.iter().all(|span| *span < RANGE);
        Ok(holds.then(|| Reach { floor, slope: (1.0 - estimate.leak).next_down() }))
    }

    /// Numbers with `sum of d_j v_j^2 <= (constant + slope G)^2` over the free variables, as `(constant, slope, d)`.
    fn confine(
        &self,
        data: &Scaled,
        ends: &[Ends],
        rows: &[usize],
        is_free: &[bool],
        (sizes, rates): (&[f64], &[f64]),
        watch: &Watch,
    ) -> Result<Option<(f64, f64, Vec<f64>)>, Stop> {
        let (n, mut weighted) = (data.variables, Vec::new());
        let (mut squares, mut columns) = (0.0, vec![0.0; n]);
        for &k in rows {
            let sum =
                |factors: &[f64]| data.kkt.entries(k).map(|(j, value)| value.abs() * factors[j]).sum::<f64>();
            // The row's slack, and its terms in `e`, each get a weight of at most 1.
            let most =
                if let Ends::One { sign, .. } = ends[k] { sign * self.multipliers[k - n] } else { 1.0 };
            let weight = most.min(sum(rates).recip());
            if weight > RANGE.recip() {
                let terms = || data.kkt.entries(k).map(|(j, value)| value * self.point[j]);
                let error = terms().map(f64::abs).sum::<f64>() * slack(data.kkt.row(k).0.len());
                squares += (weight * (ends[k].distance(terms().sum()) + error + sum(sizes))).powi(2);
                data.kkt.entries(k).for_each(|(j, value)| columns[j] += weight * value.abs() * rates[j]);
                weighted.push((k, weight));
            }
        }
        // The 2-norm of a matrix is at most the geometric mean of its largest row and column sums.
        let (mut constant, mut slope) = (squares.sqrt() + 1.0, 1.0 + largest(&columns).max(1.0).sqrt());
        if (0..n).any(|j| is_free[j] && data.hessian_len[j] > 0) {
            // Only the blocks of `Q` without a proved curvature have free variables.
            let others = || (0..n).filter(|&j| data.hessian_len[j] > 0 && self.curvatures[j] == 0.0);
            let norm = largest(&self.hessian_norms).sqrt();
            constant += norm * others().map(|j| sizes[j].powi(2)).sum::<f64>().sqrt();
            slope += 1.0 + norm * others().map(|j| rates[j]).fold(0.0, f64::max);
        }
        let (matrix, errors) = normal_matrix(data, &weighted, is_free, watch)?;
        // All of a row's error is charged to its diagonal entry, which bounds the same quadratic form.
        let curvatures = least_curvature(&matrix, |i, j, _| if i == j { errors[i] } else { 0.0 }, watch)?;
        Ok(curvatures.map(|curvatures| (constant, slope, curvatures)))
    }
}

/// `M_F'M_F`, and for each of its rows a bound on the sum of the errors in it.
fn normal_matrix(
    data: &Scaled,
    rows: &[(usize, f64)],
    is_free: &[bool],
    watch: &Watch,
) -> Result<(Csr<f64>, Vec<f64>), Stop> {
    let free: Vec<usize> = (0..data.variables).filter(|&j| is_free[j]).collect();
    let mut place = vec![ABSENT; data.constraints()];
    free.iter().enumerate().for_each(|(at, &j)| place[j] = at);
    let mut parts = Csr::new();
    for (at, &(k, weight)) in rows.iter().enumerate() {
        data.kkt
            .entries(k)
            .filter(|(j, _)| is_free[*j])
            .for_each(|(j, &value)| parts.push(place[j], weight * value));
        parts.finish_row();
        place[k] = at;
    }
    let (mut matrix, mut errors, mut slots) = (Csr::new(), Vec::new(), vec![ABSENT; free.len()]);
    for &i in &free {
        watch.check().and_then(|()| watch.allow(2 * size_of::<f64>() * matrix.value.len()))?;
        let (first, mut size) = (matrix.value.len(), 0.0);
        let mut add = |column: usize, term: f64| {
            if slots[column] == ABSENT || slots[column] < first {
                slots[column] = matrix.value.len();
                matrix.push(column, 0.0);
            }
            matrix.value[slots[column]] += term;
            size += term.abs();
        };
        for (k, &value) in data.kkt.entries(i).filter(|(k, _)| place[*k] != ABSENT) {
            match k < data.variables {
                true => add(place[k], value),
                false => parts
                    .entries(place[k])
                    .for_each(|(column, other)| add(column, rows[place[k]].1 * value * other)),
            }
        }
        matrix.finish_row();
        errors.push(size * slack(data.kkt.row(i).0.len()));
    }
    Ok((matrix, errors))
}
