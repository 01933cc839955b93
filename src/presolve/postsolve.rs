//! The changes of variables that steps have made, and the way back through them.

use std::borrow::Cow;
use std::collections::HashMap;

use rug::{Integer, Rational};

use crate::geometry::AffineMap;
use crate::linalg::rational::scatter;
use crate::number::{Interval, RatVec, SparseVec, merge_terms, remove_content};
use crate::proof::{Inverse, ROOT, Target, Writer};
use crate::qp::{Miqp, Objective, Qp};
use crate::watch::{Stop, Watch};

/// One change of variables, a bijection on the mixed-integer points that matter.
pub(crate) struct VariableMap {
    /// Gives the old variables from the new.
    pub map: AffineMap,
    /// For each new variable that is an integer, the form that gives it from `x - map.origin`. The
    /// form and the origin are integral and involve old integer variables only.
    coordinates: Vec<Option<SparseVec<Integer>>>,
    /// The old variables that determine the other new ones.
    continuous: Vec<usize>,
    /// Whether it minimises over the old continuous variables that it removes.
    pub(super) minimises: bool,
    /// Those of the first new variables.
    pub(super) implied_bounds: Vec<ImpliedBounds>,
    changes_basis: bool,
    /// The objective in the old variables, if the new one can be higher.
    objective: Option<Objective>,
}

/// The bounds that a new variable has for being the sum of `weight * (x_j - origin_j) / 2^WEIGHT_BITS`.
pub(super) struct ImpliedBounds {
    pub bounds: Interval,
    pub weights: SparseVec<Integer>,
}

pub(super) const WEIGHT_BITS: u32 = 60;

impl VariableMap {
    /// Keeps some variables, measured from `origin`, and fixes the others there.
    pub fn selection(integer: &[bool], origin: Vec<Rational>, keeps: impl Fn(usize) -> bool) -> Self {
        let kept = (0..integer.len()).filter(|&j| keeps(j));
        let (columns, coordinates) = kept
            .map(|j| (vec![(j, Rational::from(1))], integer[j].then(|| vec![(j, Integer::from(1))])))
            .unzip();
        Self {
            map: AffineMap { origin, columns },
            coordinates,
            continuous: (0..integer.len()).filter(|&j| !integer[j] && keeps(j)).collect(),
            minimises: false,
            implied_bounds: Vec::new(),
            changes_basis: false,
            objective: None,
        }
    }

    /// Drops the continuous variables after those of `objective`.
    pub(super) fn projection(integer: &[bool], objective: Objective) -> Self {
        let kept = objective.linear.len();
        let mut new = Self::selection(&integer[..kept], vec![Rational::new(); kept], |_| true);
        new.map.columns.resize(integer.len(), Vec::new());
        new.coordinates.resize(integer.len(), None);
        Self { objective: Some(objective), ..new }
    }

    /// Replaces the integer variables at `places` by the weights of `basis`, which come first.
    pub fn lattice(
        integer: &[bool],
        places: &[usize],
        origin: &[Integer],
        basis: &[Vec<Integer>],
        coordinates: &[Vec<Integer>],
    ) -> Self {
        let mut full_origin = vec![Rational::new(); integer.len()];
        places.iter().zip(origin).for_each(|(j, value)| full_origin[*j] = value.into());
        let mut new = Self::selection(integer, full_origin, |j| places.binary_search(&j).is_err());
        new.map.columns.splice(0..0, basis.iter().map(|vector| scatter(vector, places)));
        new.coordinates.splice(0..0, coordinates.iter().map(|form| Some(scatter(form, places))));
        Self { changes_basis: true, ..new }
    }

    pub(super) fn restate(&self, problem: &Miqp, watch: &Watch) -> Result<Miqp, Stop> {
        let mut qp = match self.map.restrict(&problem.qp, watch)? {
            Some(qp) => qp,
            None => self.map.pull_back(&problem.qp, watch)?.0,
        };
        qp.ranges
            .iter_mut()
            .zip(&self.implied_bounds)
            .for_each(|(own, implied)| own.intersect(&implied.bounds));
        Ok(Miqp { qp, integer: self.coordinates.iter().map(Option::is_some).collect() })
    }

    /// Writes the change from `old` to `new`.
    pub(super) fn prove(&self, writer: &Writer, old: &Qp, new: &Qp, watch: &Watch) -> Result<(), Stop> {
        writer.prove_convexity(&old.objective, watch)?;
        let inverse = Inverse {
            coordinates: &self.coordinates,
            continuous: &self.continuous,
            minimises: self.minimises,
        };
        // After a pull-back, the old bounds are the first rows.
        let vanishes = |i: usize| new.rows.get(old.variables() + i).is_some_and(Vec::is_empty);
        writer.map(old, &self.map, inverse, vanishes, watch)?;
        let (rows, mut names) =
            (if self.implied_bounds.is_empty() { Vec::new() } else { self.map.rows() }, HashMap::new());
        for (k, ImpliedBounds { bounds, weights }) in self.implied_bounds.iter().enumerate() {
            let mut name = |j: usize| *names.entry(j).or_insert_with(|| writer.rational_form(&rows[j]));
            let multipliers: Vec<_> =
                weights.iter().map(|(j, weight)| (name(*j), Rational::from(weight) >> WEIGHT_BITS)).collect();
            for (is_upper, end) in [false, true].into_iter().filter_map(|up| Some((up, bounds.end(up)?))) {
                writer.derive(
                    (ROOT, Target::Variable(k)),
                    is_upper,
                    end,
                    multipliers.iter().map(|(form, u)| (*form, u)),
                );
            }
        }
        Ok(())
    }
}

/// The changes of variables so far, in order.
#[derive(Default)]
pub(crate) struct PostsolveStack {
    maps: Vec<VariableMap>,
    /// How often better coordinates for all variables have been sought.
    pub conditionings: usize,
}

impl PostsolveStack {
    pub(super) fn push(&mut self, map: VariableMap) {
        self.maps.push(map);
    }

    /// Whether integer variables were replaced by lattice coordinates, which turns their bounds into rows.
    pub fn changes_basis(&self) -> bool {
        self.maps.iter().any(|step| step.changes_basis)
    }

    /// The values of the current integer variables at a point of the user's, rounded. The others are zero.
    pub fn assignment(&self, point: &[Rational]) -> Vec<Rational> {
        self.maps.iter().fold(point.iter().map(|x| x.clone().round()).collect(), |x, step| {
            let term =
                |(j, weight): &(usize, Integer)| Rational::from(&x[*j] - &step.map.origin[*j]) * weight;
            step.coordinates.iter().map(|form| form.iter().flatten().map(term).sum()).collect()
        })
    }

    /// The affine function `costs'x + constant` of the user's variables, in the current ones.
    pub fn affine(&self, mut costs: Vec<Rational>, mut constant: Rational) -> (Vec<Rational>, Rational) {
        for AffineMap { origin, columns } in self.maps.iter().map(|step| &step.map) {
            constant += Rational::dot(costs.iter().zip(origin));
            let slope =
                |column: &SparseVec<_>| Rational::dot(column.iter().map(|(j, v)| (v, &costs[*j]))).into();
            costs = columns.iter().map(slope).collect();
        }
        (costs, constant)
    }

    /// The same for a sparse form without a constant.
    pub fn form(&self, terms: &[(usize, Rational)]) -> (SparseVec<Rational>, Rational) {
        let Some(first) = self.maps.first() else { return (terms.to_vec(), Rational::new()) };
        let mut dense = vec![Rational::new(); first.map.origin.len()];
        terms.iter().for_each(|(j, a)| dense[*j].clone_from(a));
        let (dense, constant) = self.affine(dense, Rational::new());
        (dense.into_iter().enumerate().filter(|(_, a)| !a.is_zero()).collect(), constant)
    }

    /// How many variables the user has, if there are so many `now`.
    pub fn user_variables(&self, now: usize) -> usize {
        self.maps.first().map_or(now, |step| step.map.origin.len())
    }

    /// Roughly the current variables at a point of the user's, if none is an integer and the basis is the same.
    pub fn continuous_point(&self, point: &[Rational]) -> Option<Vec<f64>> {
        self.maps.iter().try_fold(point.iter().map(Rational::to_f64).collect(), |x: Vec<f64>, step| {
            let is_selection = !step.changes_basis && step.continuous.len() == step.coordinates.len();
            is_selection
                .then(|| step.continuous.iter().map(|&j| x[j] - step.map.origin[j].to_f64()).collect())
        })
    }

    /// For each current integer variable, the highest of the user's `priorities` among those that it is made of.
    pub fn priorities(&self, priorities: &[i32]) -> Vec<i32> {
        self.maps.iter().fold(priorities.to_vec(), |old, step| {
            step.coordinates
                .iter()
                .map(|form| form.iter().flatten().map(|(j, _)| old[*j]).max().unwrap_or(0))
                .collect()
        })
    }

    /// The user's point that `point` stands for.
    pub fn point(&self, point: &RatVec) -> RatVec {
        self.maps.iter().rev().fold(point.clone(), |point, step| step.map.apply(&point))
    }

    /// The value of the user's point that `point` stands for. After a lifting it can be below the point's own `value`.
    pub fn user_value<'a>(&self, value: &'a Rational, point: impl FnOnce() -> RatVec) -> Cow<'a, Rational> {
        let lifted = self.maps.iter().enumerate().find_map(|(at, step)| Some((at, step.objective.as_ref()?)));
        let Some((first, objective)) = lifted else { return Cow::Borrowed(value) };
        let point = self.maps[first..].iter().rev().fold(point(), |point, step| step.map.apply(&point));
        Cow::Owned(objective.value(&point))
    }

    /// As `point`, for entries in lowest terms.
    pub fn reduced_point(&self, point: Vec<Rational>, watch: &Watch) -> Result<Vec<Rational>, Stop> {
        self.maps.iter().rev().try_fold(point, |point, step| step.map.apply_reduced(&point, watch))
    }

    /// The primitive integral ray that `ray` stands for.
    pub fn ray(&self, ray: Vec<Integer>) -> Vec<Integer> {
        let (from, to) = (vec![Integer::new(); ray.len()], ray);
        let (from, to) = (self.point(&RatVec::integral(from)), self.point(&RatVec::integral(to)));
        let mut ray: Vec<_> =
            to.numer.into_iter().zip(from.numer).map(|(b, a)| b * &from.denom - a * &to.denom).collect();
        remove_content(&mut ray);
        ray
    }

    /// The split of the user's integer variables that `direction'x <= at` stands for.
    pub fn direction(&self, direction: &[(usize, Integer)], at: &Integer) -> (SparseVec<Integer>, Integer) {
        let (mut direction, mut at) = (direction.to_vec(), at.clone());
        for step in self.maps.iter().rev() {
            let terms = direction.iter().flat_map(|(j, weight)| {
                let form = step.coordinates[*j].as_ref().expect("only integer variables are split");
                form.iter().map(move |(k, value)| (*k, Integer::from(weight * value)))
            });
            direction = terms.collect();
            merge_terms(&mut direction);
            direction.iter().for_each(|(k, value)| at += value * step.map.origin[*k].numer());
        }
        (direction, at)
    }
}
