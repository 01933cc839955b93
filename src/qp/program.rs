//! The exact data of a quadratic program, scaled to integers.
//!
//! Bounds and rows are both *constraints*: constraint `j < n` is variable `j`, and constraint `n + i`
//! is row `i`. Each has a value, bounds and a multiplier.

use rug::{Integer, Rational};

use crate::number::{
    Interval, RatVec, SparseVec, common_denominator, magnitude, merge_terms, numerator_over, primitive,
};
use crate::watch::{Stop, Watch};

/// A bound of fewer bits is of modest size: it confines a variable as far as floats are concerned.
pub(crate) const MODEST_BITS: i64 = 14;

/// From this many constraints on, pivots are sparse and the interior-point method is at hand. Below it, passes
/// over whole vectors are quicker than keeping track of entries.
pub(super) const LEAST_LARGE: usize = 1000;

/// The function `unit * (x'Qx / 2 + c'x) + constant`, with `Q` and `c` integral and `unit` positive.
#[derive(Clone, Debug)]
pub(crate) struct Objective {
    /// The rows of `Q`, both triangles.
    pub hessian: Vec<SparseVec<Integer>>,
    pub linear: Vec<Integer>,
    pub unit: Rational,
    pub constant: Rational,
}

impl Objective {
    pub fn zero(variables: usize) -> Self {
        Self {
            hessian: vec![Vec::new(); variables],
            linear: vec![Integer::new(); variables],
            unit: Rational::from(1),
            constant: Rational::new(),
        }
    }

    /// The sum of `v * x_i * x_j` over `products`, plus `linear'x + constant`.
    pub fn new<'a>(
        products: impl Iterator<Item = (usize, usize, &'a Rational)> + Clone,
        linear: &'a [Rational],
        constant: Rational,
    ) -> Self {
        Self::polled(products, linear, constant, &Watch::default()).expect("nothing stops it")
    }

    /// As `new`, for an objective that may be large.
    pub fn polled<'a>(
        products: impl Iterator<Item = (usize, usize, &'a Rational)> + Clone,
        linear: &'a [Rational],
        constant: Rational,
        watch: &Watch,
    ) -> Result<Self, Stop> {
        let denom = common_denominator(products.clone().map(|(_, _, v)| v).chain(linear));
        let mut lengths = vec![0; linear.len()];
        for (i, j, _) in products.clone() {
            lengths[i] += 1;
            lengths[j] += usize::from(i != j);
        }
        let mut hessian: Vec<SparseVec<Integer>> = lengths.into_iter().map(Vec::with_capacity).collect();
        for (step, (i, j, value)) in products.enumerate() {
            watch.check_at(step)?;
            let value = numerator_over(value, &denom);
            if i == j {
                hessian[i].push((i, value << 1));
            } else {
                hessian[i].push((j, value.clone()));
                hessian[j].push((i, value));
            }
        }
        hessian.iter_mut().for_each(merge_terms);
        let linear = linear.iter().map(|v| numerator_over(v, &denom)).collect();
        let mut objective = Self { hessian, linear, unit: Rational::from((1, denom)), constant };
        objective.normalise(watch)?;
        Ok(objective)
    }

    /// Moves the common factor of `Q` and `c` into the unit.
    pub fn normalise(&mut self, watch: &Watch) -> Result<(), Stop> {
        let mut content = Integer::new();
        for (step, entry) in self.entries().enumerate() {
            watch.check_at(step)?;
            content.gcd_mut(entry);
            if content == 1 {
                return Ok(());
            }
        }
        for (step, entry) in self.entries().filter(|entry| !entry.is_zero()).enumerate() {
            watch.check_at(step)?;
            entry.div_exact_mut(&content);
        }
        self.unit *= content.max(1.into());
        Ok(())
    }

    /// The entries of `c` and `Q`.
    pub fn entries(&mut self) -> impl Iterator<Item = &mut Integer> {
        self.linear.iter_mut().chain(self.hessian.iter_mut().flatten().map(|(_, v)| v))
    }

    /// Adds `costs'x + constant`, and says whether `Q` had to be rescaled for that.
    pub fn add_affine(&mut self, mut costs: Vec<Rational>, constant: Rational) -> bool {
        costs.iter_mut().filter(|cost| !cost.is_zero()).for_each(|cost| *cost /= &self.unit);
        let denom = common_denominator(&costs);
        self.rescale(&denom);
        self.linear.iter_mut().zip(&costs).for_each(|(own, cost)| *own += numerator_over(cost, &denom));
        self.constant += constant;
        if denom != 1 {
            self.normalise(&Watch::default()).expect("nothing stops it");
        }
        denom != 1
    }

    /// Multiplies `Q` and `c` by `factor`, and keeps the function as it is.
    pub fn rescale(&mut self, factor: &Integer) {
        if *factor != 1 {
            self.entries().for_each(|v| *v *= factor);
            self.unit /= factor;
        }
    }

    pub fn value(&self, point: &RatVec) -> Rational {
        let mut twice = Integer::new();
        for ((row, cost), x) in self.hessian.iter().zip(&self.linear).zip(&point.numer) {
            if !x.is_zero() {
                let mut slope = point.dot_numer(row);
                slope += Integer::from(cost << 1) * &point.denom;
                twice += &slope * x;
            }
        }
        Rational::from((twice, Integer::from(point.denom.square_ref()) << 1)) * &self.unit + &self.constant
    }
}

/// Minimise a convex objective subject to bounds on variables and rows.
#[derive(Clone, Debug)]
pub(crate) struct Qp {
    pub objective: Objective,
    pub rows: Vec<SparseVec<Integer>>,
    /// One interval per constraint: variables first, then rows.
    pub ranges: Vec<Interval>,
}

impl Qp {
    /// A program with free variables and no rows.
    pub fn new(objective: Objective) -> Self {
        let ranges = vec![Interval::FREE; objective.linear.len()];
        Self { objective, rows: Vec::new(), ranges }
    }

    pub fn variables(&self) -> usize {
        self.objective.linear.len()
    }

    /// The entries of the rows and of both triangles of the Hessian.
    pub fn nonzeros(&self) -> usize {
        self.rows.iter().chain(&self.objective.hessian).map(Vec::len).sum()
    }

    /// Whether its exact optimum may take far longer to find than a float one.
    pub fn has_long_optimum(&self) -> bool {
        const LEAST_ENTRIES: usize = 20_000;
        self.ranges.len() >= LEAST_LARGE || self.nonzeros() >= LEAST_ENTRIES
    }

    /// Appends a row and returns its index as a constraint.
    pub fn push_row(&mut self, row: SparseVec<Integer>, sides: Interval) -> usize {
        self.rows.push(row);
        self.ranges.push(sides);
        self.ranges.len() - 1
    }

    /// Appends a row, multiplied by the positive factor that makes it primitive, and returns that factor.
    pub fn push_rational_row(&mut self, terms: &[(usize, Rational)], sides: &Interval) -> Rational {
        let (row, factor) = primitive(terms);
        self.push_row(row, sides.scaled(&factor));
        factor
    }

    /// The terms of a constraint.
    pub fn normal(&self, constraint: usize) -> SparseVec<Integer> {
        match constraint.checked_sub(self.variables()) {
            Some(row) => self.rows[row].clone(),
            None => vec![(constraint, Integer::from(1))],
        }
    }

    /// The value of a constraint at `point`.
    pub fn activity(&self, constraint: usize, point: &RatVec) -> Rational {
        match constraint.checked_sub(self.variables()) {
            Some(row) => point.dot(&self.rows[row]),
            None => point.get(constraint),
        }
    }

    /// The range that a `row` in two variables gives the one that is `x`, where the other is 0 or, if `state`, 1.
    pub fn range_at_state(&self, row: usize, x: usize, state: bool) -> Interval {
        let (terms, mut sides) = (&self.rows[row], self.ranges[self.variables() + row].clone());
        let own = usize::from(terms[0].0 != x);
        if state {
            sides.subtract(&Rational::from(&terms[1 - own].1));
        }
        sides.scaled(&Rational::from((1, &terms[own].1)))
    }

    pub fn is_feasible(&self, point: &RatVec) -> bool {
        self.ranges
            .iter()
            .enumerate()
            .all(|(k, ranges)| ranges.is_free() || ranges.contains(&self.activity(k, point)))
    }
}

/// A program in which some variables must be integers.
#[derive(Clone, Debug)]
pub(crate) struct Miqp {
    pub qp: Qp,
    pub integer: Vec<bool>,
}

impl Miqp {
    /// The indices of the integer variables.
    pub fn integers(&self) -> Vec<usize> {
        (0..self.integer.len()).filter(|&j| self.integer[j]).collect()
    }

    /// The continuous program in which the integer variables have their values in `point`.
    pub fn with_integers_at(&self, point: &[Rational]) -> Qp {
        let mut qp = self.qp.clone();
        self.integers().into_iter().for_each(|j| qp.ranges[j].intersect(&Interval::exactly(&point[j])));
        qp
    }

    /// Whether the value of a constraint is an integer at every mixed-integer point.
    pub fn is_integral(&self, constraint: usize) -> bool {
        match constraint.checked_sub(self.integer.len()) {
            Some(row) => self.qp.rows[row].iter().all(|(j, _)| self.integer[*j]),
            None => self.integer[constraint],
        }
    }

    /// Whether a variable can take no value but 0 and 1.
    pub fn is_binary(&self, variable: usize) -> bool {
        let Interval { lower, upper } = &self.qp.ranges[variable];
        self.integer[variable]
            && lower.as_ref().is_some_and(|end| *end > -1)
            && upper.as_ref().is_some_and(|end| *end < 2)
    }

    /// Whether it is a 0-1 variable that can still take either value.
    pub fn is_open_binary(&self, variable: usize) -> bool {
        self.integer[variable] && self.qp.ranges[variable] == Interval::between(0, 1)
    }

    pub fn count_binaries(&self) -> usize {
        (0..self.integer.len()).filter(|&j| self.is_binary(j)).count()
    }

    /// The 0-1 variables that are in the Hessian.
    pub fn curved_binaries(&self) -> Vec<usize> {
        (0..self.integer.len())
            .filter(|&j| !self.qp.objective.hessian[j].is_empty() && self.is_binary(j))
            .collect()
    }

    /// Roughly the bits that the equations in continuous variables add to the denominator of a basic point.
    pub fn equation_bits(&self) -> usize {
        let rows = self.qp.rows.iter().zip(&self.qp.ranges[self.integer.len()..]);
        let bits = |row: &SparseVec<Integer>| {
            row.iter().filter(|(j, _)| !self.integer[*j]).map(|(_, a)| a.significant_bits() as usize).max()
        };
        rows.filter(|(_, sides)| sides.fixed().is_some()).filter_map(|(row, _)| bits(row)).sum()
    }

    /// Whether it has enough 0-1 variables for propagation and heuristic searches to pay.
    pub fn has_many_binaries(&self) -> bool {
        const LEAST: usize = 30;
        self.count_binaries() >= LEAST
    }

    /// Whether a variable has two bounds of modest size.
    pub fn is_boxed(&self, variable: usize) -> bool {
        let ranges = &self.qp.ranges[variable];
        [&ranges.lower, &ranges.upper]
            .iter()
            .all(|end| end.as_ref().is_some_and(|end| magnitude(end) < MODEST_BITS))
    }
}

/// The part a constraint plays in an active-set method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    /// Its multiplier is zero and its value follows from the others.
    Inactive,
    Lower,
    Upper,
    /// Pinned away from its bounds, only to keep the KKT matrix regular.
    Held,
}

/// One side per constraint. As a starting guess it may be short, singular or plain wrong.
pub(crate) type Basis = Vec<Side>;
