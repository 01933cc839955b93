//! A problem of on/off variables, in dense doubles.

use std::sync::OnceLock;

use crate::linalg::Cholesky;
use crate::number::scale_by_power;
use crate::qp::Miqp;
use crate::qp::float::Scaled;
use crate::search::switches::{Switch, find_switches};
use crate::watch::{Stop, Watch};

/// With fewer switches, or with one on less than half of the variables, the tree is as quick. With more variables, dense algebra is too dear.
const LEAST_SWITCHES: usize = 8;
const MOST_VARIABLES: usize = 2000;
/// The multiplier of each row in 0-1 variables is found by a search of its own.
const MOST_COUNT_ROWS: usize = 3;
/// Dense algebra needs at least this share of the Hessian to be nonzero, and at most so many other rows for each variable.
const LEAST_DENSITY: f64 = 0.1;
const MOST_ROWS_PER_VARIABLE: f64 = 0.5;
/// About so many dense matrices of that order exist at once.
const DENSE_COPIES: usize = 8;
/// These shares of the typical curvature keep each piece's matrix regular, on variables and on rows.
const VARIABLE_REGULARISATION: f64 = 1e-8;
const ROW_REGULARISATION: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum State {
    Off,
    On,
    Undecided,
}

/// A continuous variable. All numbers are scaled, and the range encloses the exact one.
#[derive(Clone)]
pub(super) struct Variable {
    /// Its place in the problem, and that of the 0-1 variable without which it is zero. One with none is always on.
    pub index: usize,
    pub switch: Option<usize>,
    pub range: (f64, f64),
    pub cost: f64,
    pub fixed_cost: f64,
    /// The part of the Hessian's diagonal entry that gets a perspective. The rest of the Hessian is proved convex.
    pub curvature: f64,
    /// The square root of that whole entry.
    pub norm: f64,
}

/// A row in 0-1 variables alone, such as a cardinality limit.
#[derive(Clone)]
pub(super) struct CountRow {
    pub coefficients: Vec<f64>,
    pub sides: (f64, f64),
}

#[derive(Clone)]
pub(super) struct Form {
    pub variables: Vec<Variable>,
    /// The sides of the rows in continuous variables alone.
    pub sides: Vec<(f64, f64)>,
    pub count_rows: Vec<CountRow>,
    /// `[[Q, A'], [A, 0]]` by rows.
    pub kkt: Vec<f64>,
    /// What the relaxation adds to its diagonal.
    pub regularisation: Vec<f64>,
    /// The constraint of the problem for each of the `sides`, and then for each count row.
    pub constraints: Vec<usize>,
    pub diagonal_name: OnceLock<usize>,
}

/// The part that each variable and row of a problem plays.
struct Layout {
    /// For each variable of the problem, its place among the continuous ones, or that of the one that it switches.
    places: Vec<usize>,
    switches: Vec<Switch>,
    rows: Vec<usize>,
    count_rows: Vec<usize>,
}

impl Layout {
    fn of(problem: &Miqp) -> Option<Self> {
        let (qp, total, switches) = (&problem.qp, problem.integer.len(), find_switches(problem));
        let (mut places, mut is_taken) = (vec![None; total], vec![false; qp.rows.len()]);
        (0..total).filter(|&j| !problem.integer[j]).enumerate().for_each(|(at, j)| places[j] = Some(at));
        for switch in &switches {
            let is_plain = !switch.off_state && switch.off.is_zero() && !switch.on_range.is_empty();
            (is_plain && places[switch.binary].is_none()).then_some(())?;
            places[switch.binary] = places[switch.variable];
            switch.rows.iter().for_each(|&i| is_taken[i] = true);
        }
        let others = (0..qp.rows.len()).filter(|&i| !is_taken[i] && !qp.ranges[total + i].is_free());
        let (rows, count_rows): (Vec<usize>, Vec<usize>) =
            others.partition(|&i| qp.rows[i].iter().all(|(j, _)| !problem.integer[*j]));
        let suits = count_rows.len() <= MOST_COUNT_ROWS
            && count_rows.iter().all(|&i| qp.rows[i].iter().all(|(j, _)| problem.integer[*j]))
            && rows.len() as f64 <= MOST_ROWS_PER_VARIABLE * (total - switches.len()) as f64;
        suits.then_some(Self {
            places: places.into_iter().collect::<Option<_>>()?,
            switches,
            rows,
            count_rows,
        })
    }
}

impl Variable {
    pub fn is_boxed(&self) -> bool {
        (self.range.1 - self.range.0).is_finite()
    }
}

impl Form {
    /// The form, and the scaled problem that it is taken from. None unless each integer is a 0-1 variable that switches one
    /// continuous variable off, and has no other tie to them.
    pub fn of(problem: &Miqp, watch: &Watch) -> Result<Option<(Self, Scaled)>, Stop> {
        let (hessian, integers) = (&problem.qp.objective.hessian, problem.integers());
        let n = problem.integer.len() - integers.len();
        let couplings: usize = hessian.iter().map(|row| row.len().saturating_sub(1)).sum();
        if !(LEAST_SWITCHES.max(n / 2)..=n).contains(&integers.len())
            || n > MOST_VARIABLES
            || (couplings as f64) < LEAST_DENSITY * (n * n) as f64
            || integers.iter().any(|&j| !hessian[j].is_empty())
        {
            return Ok(None);
        }
        let Some(layout) = Layout::of(problem) else { return Ok(None) };
        watch.allow(DENSE_COPIES * (n + layout.rows.len()).pow(2) * size_of::<f64>())?;
        let data = Scaled::new(&problem.qp, &problem.integer);
        Ok(data.in_range().then(|| (Self::new(problem, layout, &data), data)))
    }

    fn new(problem: &Miqp, Layout { places, switches, rows, count_rows }: Layout, data: &Scaled) -> Self {
        let total = problem.integer.len();
        let variable = |index: usize| Variable {
            index,
            switch: None,
            range: (data.lower[index], data.upper[index]),
            cost: data.cost[index],
            fixed_cost: 0.0,
            curvature: 0.0,
            norm: data.curvature(index).sqrt(),
        };
        let mut variables: Vec<Variable> =
            (0..total).filter(|&j| !problem.integer[j]).map(variable).collect();
        for Switch { variable: x, binary, on_range, .. } in switches {
            let variable = &mut variables[places[x]];
            (variable.switch, variable.range) = (Some(binary), data.ranges(x, &on_range));
            variable.fixed_cost = scale_by_power(data.cost[binary], -data.exponent[binary]);
        }
        let (n, order) = (variables.len(), variables.len() + rows.len());
        let mut kkt = vec![0.0; order * order];
        for (at, variable) in variables.iter().enumerate() {
            let (index, value) = data.hessian_row(variable.index);
            index.iter().zip(value).for_each(|(&j, value)| kkt[at * order + places[j as usize]] = *value);
        }
        for (k, i) in (n..).zip(&rows) {
            for (j, &value) in data.kkt.entries(total + i) {
                (kkt[k * order + places[j]], kkt[places[j] * order + k]) = (value, value);
            }
        }
        let sides = |i: usize| (data.lower[total + i], data.upper[total + i]);
        let count_row = |i: usize| {
            let mut coefficients = vec![0.0; n];
            data.kkt
                .entries(total + i)
                .for_each(|(z, a)| coefficients[places[z]] = scale_by_power(*a, -data.exponent[z]));
            CountRow { coefficients, sides: sides(i) }
        };
        let mut form = Self {
            constraints: rows.iter().chain(&count_rows).map(|i| total + i).collect(),
            diagonal_name: OnceLock::new(),
            variables,
            sides: rows.into_iter().map(sides).collect(),
            count_rows: count_rows.into_iter().map(count_row).collect(),
            kkt,
            regularisation: Vec::new(),
        };
        form.regularisation = form.regularisation();
        form
    }

    fn regularisation(&self) -> Vec<f64> {
        let n = self.variables.len();
        let mean = self.variables.iter().map(|v| v.norm * v.norm).sum::<f64>() / n as f64;
        let curvature = |v: &Variable| if v.norm > 0.0 { v.norm * v.norm } else { mean };
        let of_row = |k: usize| {
            let terms = self.row(k).iter().zip(&self.variables).map(|(a, v)| a * a / curvature(v));
            -ROW_REGULARISATION * terms.fold(f64::MIN_POSITIVE.sqrt(), f64::max)
        };
        let of_variables = self.variables.iter().map(|v| VARIABLE_REGULARISATION * curvature(v));
        of_variables.chain((n..self.order()).map(of_row)).collect()
    }

    /// The number of variables and rows in continuous variables.
    pub fn order(&self) -> usize {
        self.variables.len() + self.sides.len()
    }

    pub fn row(&self, k: usize) -> &[f64] {
        &self.kkt[k * self.order()..][..self.order()]
    }

    /// The problem in the variables `kept`, with the others off.
    pub fn restricted(&self, kept: &[usize]) -> Self {
        let all: Vec<usize> = kept.iter().copied().chain(self.variables.len()..self.order()).collect();
        let restrict = |row: &CountRow| CountRow {
            coefficients: kept.iter().map(|&j| row.coefficients[j]).collect(),
            sides: row.sides,
        };
        let mut kkt = Vec::with_capacity(all.len() * all.len());
        all.iter().map(|&k| self.row(k)).for_each(|row| kkt.extend(all.iter().map(|&j| row[j])));
        Self {
            variables: kept.iter().map(|&j| self.variables[j].clone()).collect(),
            sides: self.sides.clone(),
            constraints: self.constraints.clone(),
            diagonal_name: self.diagonal_name.clone(),
            count_rows: self.count_rows.iter().map(restrict).collect(),
            kkt,
            regularisation: all.iter().map(|&k| self.regularisation[k]).collect(),
        }
    }

    /// The variables that have curvature. The others have rows of zeros in the Hessian, since it is convex.
    pub fn curved(&self) -> Vec<usize> {
        (0..self.variables.len()).filter(|&j| self.variables[j].norm > 0.0).collect()
    }

    /// Takes a new diagonal `D`, with an entry for each curved variable, if `Q - D` is proved convex. Says whether it did.
    pub fn set_diagonal(&mut self, diagonal: &[f64], watch: &Watch) -> Result<bool, Stop> {
        let is_convex = diagonal.iter().all(|d| *d >= 0.0) && self.factor_without(diagonal, watch)?.is_some();
        if is_convex {
            self.curved().into_iter().zip(diagonal).for_each(|(j, d)| self.variables[j].curvature = *d);
            self.diagonal_name.take();
        }
        Ok(is_convex)
    }

    /// A factor of nearly `Q - D`, which proves that convex.
    ///
    /// With `g = (n + 5) 2^-53`, rounding `Q`, subtracting and factorising change entry `(i, j)` by less than
    /// `2 g sqrt(Q_ii Q_jj)` in all (Higham, *Accuracy and Stability of Numerical Algorithms*, theorem 10.3). That changes
    /// the form at `v` by less than `2 g n sum Q_ii v_i^2`, and four times as much is taken off first.
    pub fn factor_without(&self, diagonal: &[f64], watch: &Watch) -> Result<Option<Cholesky>, Stop> {
        let curved = self.curved();
        let n = curved.len();
        let share = 4.0 * (n * (n + 5)) as f64 * f64::EPSILON;
        let entry = |a: usize, b: usize| match self.row(curved[b])[curved[a]] {
            entry if a == b => entry * (1.0 - share) - diagonal[a],
            entry => entry,
        };
        Cholesky::new(n, entry, watch)
    }
}
