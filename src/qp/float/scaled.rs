//! A program in doubles, scaled by powers of two so that scaling itself rounds nothing.

use rug::{Integer, Rational};

use crate::linalg::Csr;
use crate::number::{Interval, enclose, float_to_rational, integer_to_float, magnitude, ratio_to_float};
use crate::qp::program::LEAST_LARGE;
use crate::qp::{Objective, Qp};

/// Safe bounds need every nonzero datum within this factor of 1, which keeps products of three normal.
pub(super) const RANGE: f64 = 1e60;

/// A scaled bound beyond this is too far out to rest at, or to multiply rounding errors by.
pub(super) const FAR: f64 = 1e7;

/// With at most this many integers, the tree of a large program is small, and the time of a node decides.
const FEW_INTEGERS: usize = 40;

/// The binary logarithm up to which a side beside entries near 1 may be a zero with some room.
const WIDENED_ZERO_LOG: i64 = -26;

/// Minimise `x'Qx / 2 + c'x`. Each matrix entry and cost is the scaled exact one rounded towards zero,
/// and bounds are rounded outwards.
#[derive(Clone, Debug)]
pub(crate) struct Scaled {
    pub variables: usize,
    /// The matrix `[[Q, A'], [A, 0]]`, with each row in order.
    pub kkt: Csr<f64>,
    /// For each variable, how many entries of its row in `kkt` belong to `Q`.
    pub hessian_len: Vec<usize>,
    pub cost: Vec<f64>,
    /// Roughly the constant of the objective, which only a relative error needs.
    pub constant: f64,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// A constraint's exact value is its scaled one times two to this power.
    pub exponent: Vec<i64>,
    /// The same for the objective, without its unit and constant.
    pub objective_exponent: i64,
    pub(super) is_large: bool,
    pub has_few_integers: bool,
    matrix_in_range: bool,
    cost_in_range: bool,
}

fn convert(value: &Integer, exponent: i64, in_range: &mut bool) -> f64 {
    let float = integer_to_float(value, exponent);
    *in_range &= value.is_zero() || (1.0 / RANGE..=RANGE).contains(&float.abs());
    float.clamp(-RANGE, RANGE)
}

impl Scaled {
    /// Scales `qp`. The variables marked in `integer`, which may be empty, keep steps near 1.
    pub fn new(qp: &Qp, integer: &[bool]) -> Self {
        let n = qp.variables();
        let (exponent, objective_exponent) = exponents(qp, integer);
        // Beyond this, scaling an integer bound could underflow.
        let mut in_range = exponent.iter().all(|exponent| exponent.abs() < 900);

        let mut start = vec![0; qp.ranges.len() + 1];
        for (j, row) in qp.objective.hessian.iter().enumerate() {
            start[j + 1] = row.len();
        }
        for (i, row) in qp.rows.iter().enumerate() {
            start[n + i + 1] = row.len();
            row.iter().for_each(|(j, _)| start[j + 1] += 1);
        }
        for k in 0..qp.ranges.len() {
            start[k + 1] += start[k];
        }
        let entries = start[qp.ranges.len()];
        let mut next = start.clone();
        let mut kkt = Csr { start, index: vec![0; entries], value: vec![0.0; entries] };
        let mut put = |row: usize, column: usize, value: f64| {
            kkt.index[next[row]] = column as u32;
            kkt.value[next[row]] = value;
            next[row] += 1;
        };
        for (i, row) in qp.objective.hessian.iter().enumerate() {
            for (j, value) in row {
                put(i, *j, convert(value, exponent[i] + exponent[*j] - objective_exponent, &mut in_range));
            }
        }
        for (i, row) in qp.rows.iter().enumerate() {
            for (j, value) in row {
                let value = convert(value, exponent[*j] - exponent[n + i], &mut in_range);
                put(n + i, *j, value);
                put(*j, n + i, value);
            }
        }

        let mut scaled = Self {
            variables: n,
            kkt,
            hessian_len: qp.objective.hessian.iter().map(Vec::len).collect(),
            cost: Vec::new(),
            constant: 0.0,
            lower: Vec::new(),
            upper: Vec::new(),
            exponent,
            objective_exponent,
            is_large: qp.ranges.len() >= LEAST_LARGE,
            has_few_integers: integer.iter().filter(|integer| **integer).count() <= FEW_INTEGERS,
            matrix_in_range: in_range,
            cost_in_range: true,
        };
        scaled.reload(qp);
        scaled
    }

    /// Takes costs and bounds from `qp`, whose matrices are the ones this was made from.
    pub fn reload(&mut self, qp: &Qp) {
        self.cost_in_range = true;
        self.constant =
            if self.is_large() { -self.scale_value(&qp.objective, Rational::ZERO).0 } else { 0.0 };
        let costs = qp.objective.linear.iter().zip(&self.exponent);
        self.cost =
            costs.map(|(c, e)| convert(c, e - self.objective_exponent, &mut self.cost_in_range)).collect();
        (self.lower, self.upper) =
            qp.ranges.iter().enumerate().map(|(k, ranges)| self.ranges(k, ranges)).unzip();
    }

    /// The scaled interval that encloses `ranges` of a constraint.
    pub fn ranges(&self, constraint: usize, ranges: &Interval) -> (f64, f64) {
        let exponent = -self.exponent[constraint];
        let lower = ranges.lower.as_ref().map_or(f64::NEG_INFINITY, |l| enclose(l, exponent).0);
        let upper = ranges.upper.as_ref().map_or(f64::INFINITY, |u| enclose(u, exponent).1);
        (
            if lower < -RANGE { f64::NEG_INFINITY } else { lower.min(RANGE) },
            if upper > RANGE { f64::INFINITY } else { upper.max(-RANGE) },
        )
    }

    pub fn constraints(&self) -> usize {
        self.exponent.len()
    }

    pub fn is_large(&self) -> bool {
        self.is_large
    }

    pub fn is_linear(&self) -> bool {
        self.hessian_len.iter().all(|len| *len == 0)
    }

    /// The diagonal entry of `Q`.
    pub fn curvature(&self, variable: usize) -> f64 {
        let (index, value) = self.hessian_row(variable);
        index.binary_search(&(variable as u32)).map_or(0.0, |at| value[at])
    }

    /// Whether doubles hold all data to full precision.
    pub fn in_range(&self) -> bool {
        self.matrix_in_range && self.cost_in_range
    }

    pub fn hessian_row(&self, variable: usize) -> (&[u32], &[f64]) {
        let ((index, value), len) = (self.kkt.row(variable), self.hessian_len[variable]);
        (&index[..len], &value[..len])
    }

    /// The exact objective value that a finite scaled one stands for.
    pub fn unscale_value(&self, objective: &Objective, value: f64) -> Option<Rational> {
        Some(float_to_rational(value, self.objective_exponent)? * &objective.unit + &objective.constant)
    }

    /// Doubles round the scaled counterpart of an exact objective value.
    pub fn scale_value(&self, objective: &Objective, value: &Rational) -> (f64, f64) {
        enclose(&(Rational::from(value - &objective.constant) / &objective.unit), -self.objective_exponent)
    }

    /// Roughly the scaled counterpart of the multiplier `numer / denom` of a constraint, times `2^zoom`.
    pub fn scale_multiplier(&self, constraint: usize, numer: &Integer, denom: &Integer, zoom: i64) -> f64 {
        ratio_to_float(numer, denom, self.exponent[constraint] - self.objective_exponent + zoom)
    }
}

/// The middle of the range of some binary logarithms.
#[derive(Clone, Copy)]
struct Spread(i64, i64);

impl Spread {
    const EMPTY: Self = Self(i64::MAX, i64::MIN);

    fn of(logs: impl Iterator<Item = i64>) -> Self {
        logs.fold(Self::EMPTY, Self::with)
    }

    fn with(self, log: i64) -> Self {
        Self(self.0.min(log), self.1.max(log))
    }

    /// Entries far below the largest have no say, or a few negligible ones would scale all the others.
    fn middle(self) -> Option<i64> {
        (self.0 <= self.1).then(|| ((self.0 + self.1) >> 1).max(self.1 - 8))
    }
}

fn median(logs: impl Iterator<Item = i64>) -> Option<i64> {
    let mut logs: Vec<i64> = logs.collect();
    let middle = logs.len() / 2;
    (!logs.is_empty()).then(|| *logs.select_nth_unstable(middle).1)
}

/// Geometric scaling on bit lengths. The square roots of the Hessian's diagonal count as one more row.
fn exponents(qp: &Qp, integer: &[bool]) -> (Vec<i64>, i64) {
    let n = qp.variables();
    let log = |value: &Integer| i64::from(value.significant_bits()) - 1;
    let mut rows: Csr<i64> = Csr::new();
    for row in &qp.rows {
        row.iter().for_each(|(j, value)| rows.push(*j, log(value)));
        rows.finish_row();
    }
    for (j, row) in qp.objective.hessian.iter().enumerate() {
        if let Ok(at) = row.binary_search_by_key(&j, |(k, _)| *k) {
            rows.push(j, log(&row[at].1) / 2);
        }
    }
    rows.finish_row();
    let entries = |i: usize| rows.row(i).0.iter().map(|j| *j as usize).zip(rows.row(i).1.iter().copied());

    let mut exponent = vec![0; n];
    let mut columns = vec![Spread::EMPTY; n];
    for _ in 0..4 {
        columns.fill(Spread::EMPTY);
        for i in (0..rows.rows()).filter(|i| qp.ranges.get(n + i).is_none_or(|sides| !sides.is_free())) {
            let middle = Spread::of(entries(i).map(|(j, log)| log + exponent[j])).middle().unwrap_or(0);
            entries(i).for_each(|(j, log)| columns[j] = columns[j].with(log - middle));
        }
        let next = columns.iter().map(|column| -column.middle().unwrap_or(0));
        let changes =
            exponent.iter_mut().zip(next).map(|(old, new)| (std::mem::replace(old, new) - new).abs());
        if changes.max() <= Some(1) {
            break;
        }
    }
    for i in 0..qp.rows.len() {
        exponent.push(entries(i).map(|(j, log)| log + exponent[j]).max().unwrap_or(0));
    }

    let curvature = median(entries(qp.rows.len()).map(|(j, log)| 2 * (log + exponent[j])));
    let costs = qp.objective.linear.iter().zip(&exponent).filter(|(c, _)| !c.is_zero());
    let slope = median(costs.map(|(c, e)| log(c) + e));
    // One common factor is still free. It makes a typical value about 1, which tolerances rely on.
    let steps = integer.iter().zip(&exponent).filter(|(integer, _)| **integer).map(|(_, e)| -e);
    let ranges = qp.ranges.iter().zip(&exponent).flat_map(|(ranges, e)| {
        let ends = [&ranges.lower, &ranges.upper].into_iter().flatten().filter(|v| !v.is_zero());
        ends.map(move |v| (magnitude(v) - e, ranges))
    });
    // A side of zero that a tolerance has widened says nothing of the size of values.
    let is_sized =
        |(log, ranges): &(i64, &Interval)| *log > WIDENED_ZERO_LOG || !ranges.contains(Rational::ZERO);
    let typical = median(ranges.clone().filter(is_sized).map(|(log, _)| log))
        .or_else(|| median(ranges.map(|(log, _)| log)));
    let (step, natural) = (median(steps), slope.zip(curvature).map(|(slope, curvature)| slope - curvature));
    let common = match step {
        // Big-M rows make the steps of their binaries far larger than all other values.
        Some(step) => [typical, natural].into_iter().flatten().fold(step, i64::min).max(step - 24),
        None => typical.or(natural).unwrap_or(0),
    };
    exponent.iter_mut().for_each(|e| *e += common);

    let objective = match (curvature.map(|q| q + 2 * common), slope.map(|c| c + common)) {
        (Some(curvature), Some(slope)) => curvature.max((curvature + slope) / 2),
        (curvature, slope) => curvature.or(slope).unwrap_or(0),
    };
    (exponent, objective)
}
