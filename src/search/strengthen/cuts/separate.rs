//! Looks in floats for weights of the rows that give a violated rounding cut.
//!
//! A row of the tableau gives Gomory's cut. A single row gives a cover cut, and with its continuous variables measured
//! from their variable bounds a flow cover cut. Rows are added to cancel continuous variables that are far from all
//! bounds (Marchand and Wolsey).

use super::derive::Recipe;
use crate::number::scale_by_power;
use crate::qp::Miqp;
use crate::qp::float::{ActiveSet, Scaled};

const MOST_AGGREGATIONS: usize = 6;
/// So many coefficients of fractional integers are tried as divisors, and so many of them from their other ends.
const MOST_DIVISORS: usize = 8;
/// The best divisor is also tried over these.
const REFINEMENTS: [f64; 3] = [2.0, 4.0, 8.0];
/// A side closer than this to an integer may be one. A big-M row over its M leaves a fraction nearly as small.
const LEAST_FRACTION: f64 = 1e-6;
/// A scaled distance below this is zero, and so is a weight below this share of the largest.
const ZERO: f64 = 1e-8;
const CANCELLED: f64 = 1e-11;
/// A cut must be violated by this share of its side's fractional part, and lie this far from the point.
const LEAST_VIOLATION: f64 = 0.01;
const LEAST_EFFICACY: f64 = 1e-4;

/// Which continuous variables are measured from their variable bounds: those for which that is nearer than a plain bound
/// by more than `bias`, and whose weight does not oppose `sign`.
#[derive(Clone, Copy)]
struct Substitution {
    bias: f64,
    sign: f64,
}

/// A flow cover wants the variable bounds of the inflows and the plain bounds of the outflows, or the reverse.
const SUBSTITUTIONS: [Substitution; 3] = [
    Substitution { bias: -ZERO, sign: 1.0 },
    Substitution { bias: -ZERO, sign: -1.0 },
    Substitution { bias: ZERO, sign: 0.0 },
];

/// A proposed cut. Its `normal` has length 1 in the problem's own variables.
pub(super) struct Candidate {
    pub recipe: Recipe,
    pub efficacy: f64,
    pub normal: Vec<(usize, f64)>,
}

/// A sparse vector with a place for each constraint.
struct Sum {
    values: Vec<f64>,
    support: Vec<usize>,
}

impl Sum {
    fn add(&mut self, k: usize, term: f64) {
        if self.values[k] == 0.0 {
            self.support.push(k);
        }
        // An entry of the support stays nonzero.
        self.values[k] = Some(self.values[k] + term).filter(|sum| *sum != 0.0).unwrap_or(f64::MIN_POSITIVE);
    }

    /// Takes the entries that have not cancelled, and leaves zero.
    fn take(&mut self) -> Vec<(usize, f64)> {
        let least = CANCELLED * self.support.iter().fold(0.0, |most: f64, &k| most.max(self.values[k].abs()));
        let entries = self.support.drain(..).map(|k| (k, std::mem::take(&mut self.values[k])));
        entries.filter(|(_, value)| value.abs() > least).collect()
    }
}

/// A constraint of the weighted sum, measured from one end.
#[derive(Clone, Copy)]
struct Slack {
    constraint: usize,
    weight: f64,
    is_upper: bool,
}

pub(super) struct Separator<'a> {
    data: &'a Scaled,
    values: Vec<f64>,
    ranges: Vec<(f64, f64)>,
    /// The scaled size of 1, and the same if the value is an integer and otherwise zero.
    units: Vec<f64>,
    steps: Vec<f64>,
    /// For each continuous variable, its nearest row in it and one integer, with its coefficient there.
    variable_bounds: Vec<Option<(usize, f64)>>,
    most_terms: usize,
    sum: Sum,
}

impl<'a> Separator<'a> {
    /// `bounds` are the scaled ones of the variables, with those that the rows imply.
    pub fn new(problem: &Miqp, solver: &'a ActiveSet, bounds: &[(f64, f64)], most_terms: usize) -> Self {
        let (data, constraints) = (solver.data(), 0..solver.data().constraints());
        let units: Vec<f64> = data.exponent.iter().map(|exponent| scale_by_power(1.0, -exponent)).collect();
        let mut separator = Self {
            data,
            values: constraints.clone().map(|k| solver.value(k)).collect(),
            ranges: constraints
                .clone()
                .map(|k| bounds.get(k).copied().unwrap_or((data.lower[k], data.upper[k])))
                .collect(),
            steps: constraints.map(|k| if problem.is_integral(k) { units[k] } else { 0.0 }).collect(),
            variable_bounds: Vec::new(),
            most_terms,
            sum: Sum { values: vec![0.0; units.len()], support: Vec::new() },
            units,
        };
        let nearest = |j: usize| {
            let rows =
                separator.column(j).filter(|(k, _)| !problem.integer[j] && separator.is_variable_bound(*k));
            rows.min_by(|a, b| {
                (separator.distance(a.0) / a.1.abs()).total_cmp(&(separator.distance(b.0) / b.1.abs()))
            })
        };
        separator.variable_bounds = (0..data.variables).map(nearest).collect();
        separator
    }

    fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        self.data.kkt.entries(j).skip(self.data.hessian_len[j]).map(|(k, a)| (k, *a))
    }

    fn is_variable_bound(&self, k: usize) -> bool {
        matches!(*self.data.kkt.row(k).0, [a, b] if (self.steps[a as usize] > 0.0) != (self.steps[b as usize] > 0.0))
    }

    /// How far a constraint is from its nearer end.
    fn distance(&self, k: usize) -> f64 {
        (self.values[k] - self.ranges[k].0).min(self.ranges[k].1 - self.values[k]).max(0.0)
    }

    fn distance_from_variable_bound(&self, j: usize) -> f64 {
        self.variable_bounds[j].map_or(f64::INFINITY, |(k, a)| self.distance(k) / a.abs())
    }

    /// The weight of each variable and row in the sum of these rows' identities.
    fn combine(&mut self, rows: &[(usize, f64)]) -> Vec<(usize, f64)> {
        for &(k, weight) in rows {
            self.data.kkt.entries(k).for_each(|(j, a)| self.sum.add(j, weight * a));
            self.sum.add(k, -weight);
        }
        self.sum.take()
    }

    /// The best cut from row `k` and from a few more that cancel its continuous variables.
    pub fn aggregate(&mut self, k: usize) -> Option<Candidate> {
        let mut rows = vec![(k, 1.0)];
        if self.is_variable_bound(k) || self.distance(k).is_infinite() {
            return None;
        }
        for _ in 0..MOST_AGGREGATIONS {
            let terms = self.combine(&rows);
            let cuts = SUBSTITUTIONS.map(|rule| self.with_variable_bounds(&rows, &terms, rule));
            if let cut @ Some(_) = cuts.into_iter().flatten().max_by(|a, b| a.efficacy.total_cmp(&b.efficacy))
            {
                return cut;
            }
            rows.push(self.next_row(&rows, &terms)?);
        }
        None
    }

    /// A row that cancels the continuous variable that is farthest from its bounds.
    fn next_row(&self, rows: &[(usize, f64)], terms: &[(usize, f64)]) -> Option<(usize, f64)> {
        let is_usable = |&(k, _): &(usize, f64)| {
            self.distance(k).is_finite()
                && !self.is_variable_bound(k)
                && rows.iter().all(|(used, _)| *used != k)
        };
        let option = |&(j, weight): &(usize, f64)| {
            let distance = self.distance(j).min(self.distance_from_variable_bound(j));
            let usable = self.column(j).filter(|_| distance > ZERO).filter(is_usable);
            let (k, a) = usable.min_by_key(|(k, _)| self.data.kkt.row(*k).0.len())?;
            Some((distance * weight.abs(), (k, -weight / a)))
        };
        let continuous = terms.iter().filter(|(j, _)| *j < self.data.variables && self.steps[*j] == 0.0);
        continuous.filter_map(option).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, row)| row)
    }

    /// The best cut after measuring continuous variables from their variable bounds, where the rule says so.
    fn with_variable_bounds(
        &mut self,
        rows: &[(usize, f64)],
        terms: &[(usize, f64)],
        Substitution { bias, sign }: Substitution,
    ) -> Option<Candidate> {
        let mut all = rows.to_vec();
        for &(j, weight) in terms.iter().filter(|(j, _)| *j < self.data.variables) {
            let is_nearer =
                self.distance_from_variable_bound(j) + bias < self.distance(j) && sign * weight >= 0.0;
            all.extend(self.variable_bounds[j].filter(|_| is_nearer).map(|(k, a)| (k, -weight / a)));
        }
        if bias < 0.0 && all.len() == rows.len() { None } else { self.best_cut(&all, None) }
    }

    /// The best cut from these weighted rows. Only the coefficient of `basic` is tried as a divisor, if there is one.
    pub fn best_cut(&mut self, rows: &[(usize, f64)], basic: Option<usize>) -> Option<Candidate> {
        let nearer = |(constraint, weight): (usize, f64), this: &Self| {
            let ((lower, upper), value) = (this.ranges[constraint], this.values[constraint]);
            (lower.is_finite() || upper.is_finite()).then_some(Slack {
                constraint,
                weight,
                is_upper: upper - value < value - lower,
            })
        };
        let terms = self.combine(rows);
        let mut slacks: Vec<Slack> =
            terms.into_iter().map(|term| nearer(term, self)).collect::<Option<_>>()?;
        let is_inside = |&at: &usize| {
            let k = slacks[at].constraint;
            k < self.data.variables
                && self.steps[k] > 0.0
                && self.distance(k) > ZERO
                && basic.is_none_or(|j| j == k)
        };
        let inside: Vec<usize> = (0..slacks.len()).filter(is_inside).take(MOST_DIVISORS).collect();
        let mut divisors: Vec<f64> =
            inside.iter().map(|&at| slacks[at].weight.abs() * self.steps[slacks[at].constraint]).collect();
        divisors.sort_unstable_by(f64::total_cmp);
        divisors.dedup_by(|a, b| *a < *b * (1.0 + ZERO));

        let (mut best, mut divisor) = (None::<Candidate>, 0.0);
        let mut improves = |slacks: &[Slack], divisor: f64| {
            let least = best.as_ref().map_or(LEAST_EFFICACY, |best| best.efficacy * (1.0 + ZERO));
            self.round(slacks, divisor)
                .filter(|cut| cut.efficacy > least)
                .map(|cut| best = Some(cut))
                .is_some()
        };
        divisors
            .into_iter()
            .for_each(|trial| divisor = if improves(&slacks, trial) { trial } else { divisor });
        if divisor == 0.0 {
            return None;
        }
        for trial in REFINEMENTS.map(|part| divisor / part) {
            divisor = if improves(&slacks, trial) { trial } else { divisor };
        }
        for at in inside {
            slacks[at].is_upper ^= true;
            slacks[at].is_upper ^= !improves(&slacks, divisor);
        }
        best
    }

    /// The cut of `derive`, roughly, for the weights over `divisor`.
    fn round(&mut self, slacks: &[Slack], divisor: f64) -> Option<Candidate> {
        let end = |slack: &Slack| {
            if slack.is_upper { self.ranges[slack.constraint].1 } else { self.ranges[slack.constraint].0 }
        };
        let side = -slacks.iter().map(|slack| slack.weight * end(slack)).sum::<f64>() / divisor;
        let fraction = side - side.floor();
        if !(LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&fraction) {
            return None;
        }
        // The coefficient of the constraint's value.
        let coefficient = |slack: &Slack| {
            let (k, sign) = (slack.constraint, if slack.is_upper { -1.0 } else { 1.0 });
            let (rate, step) = (sign * slack.weight / divisor, self.steps[k]);
            let floor = (rate * step).floor();
            sign * match step {
                _ if self.ranges[k].1 - self.ranges[k].0 <= CANCELLED * self.ranges[k].0.abs()
                    && self.ranges[k].0.is_finite() =>
                {
                    0.0
                }
                0.0 => rate.min(0.0),
                _ if rate * step - floor <= fraction => floor * (1.0 - fraction) / step,
                _ => rate - (floor + 1.0) * fraction / step,
            }
        };
        let moved = slacks.iter().filter(|slack| self.values[slack.constraint] != end(slack));
        let left: f64 =
            moved.map(|slack| coefficient(slack) * (self.values[slack.constraint] - end(slack))).sum();
        let violation = left - side.floor() * (1.0 - fraction);
        if violation < LEAST_VIOLATION * fraction * (1.0 - fraction) {
            return None;
        }
        let coefficients: Vec<f64> = slacks.iter().map(coefficient).collect();
        for (slack, coefficient) in
            slacks.iter().zip(coefficients).filter(|(_, coefficient)| *coefficient != 0.0)
        {
            match slack.constraint {
                j if j < self.data.variables => self.sum.add(j, coefficient),
                k => self.data.kkt.entries(k).for_each(|(j, a)| self.sum.add(j, coefficient * a)),
            }
        }
        let mut normal =
            Some(self.sum.take()).filter(|normal| (1..=self.most_terms).contains(&normal.len()))?;
        let length = normal.iter().map(|(j, value)| (value * self.units[*j]).powi(2)).sum::<f64>().sqrt();
        normal.iter_mut().for_each(|(j, value)| *value *= self.units[*j] / length);
        let rows = slacks.iter().filter(|slack| slack.constraint >= self.data.variables);
        let mut from_upper: Vec<usize> =
            slacks.iter().filter(|slack| slack.is_upper).map(|slack| slack.constraint).collect();
        from_upper.sort_unstable();
        let recipe = Recipe {
            weights: rows.map(|slack| (slack.constraint, -slack.weight / divisor)).collect(),
            from_upper,
        };
        Some(Candidate { recipe, efficacy: violation / length, normal })
    }
}
