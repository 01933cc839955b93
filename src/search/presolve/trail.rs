//! The changes of variables that presolve made, and the way back through them.

use rug::{Integer, Rational};

use crate::geometry::AffineMap;
use crate::number::{RatVec, SparseVec, merge_terms, remove_content};

/// One change of variables, a bijection on the mixed-integer points that matter.
pub(super) struct Step {
    pub map: AffineMap,
    /// For each new variable that is an integer, the form that gives it from `x - map.origin`. The
    /// form and the origin are integral and involve old integer variables only.
    pub coordinates: Vec<Option<SparseVec<Integer>>>,
}

fn nonzeros<T: From<Integer>>(places: &[usize], values: &[Integer]) -> SparseVec<T> {
    places.iter().zip(values).filter(|(_, v)| !v.is_zero()).map(|(j, v)| (*j, v.clone().into())).collect()
}

impl Step {
    /// Keeps some variables, measured from `origin`, and fixes the others there.
    pub fn selection(integer: &[bool], origin: Vec<Rational>, keeps: impl Fn(usize) -> bool) -> Self {
        let kept = (0..integer.len()).filter(|&j| keeps(j));
        let (columns, coordinates) = kept
            .map(|j| (vec![(j, Rational::from(1))], integer[j].then(|| vec![(j, Integer::from(1))])))
            .unzip();
        Self { map: AffineMap { origin, columns }, coordinates }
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
        let mut step = Self::selection(integer, full_origin, |j| places.binary_search(&j).is_err());
        step.map.columns.splice(0..0, basis.iter().map(|vector| nonzeros(places, vector)));
        step.coordinates.splice(0..0, coordinates.iter().map(|form| Some(nonzeros(places, form))));
        step
    }
}

#[derive(Default)]
pub(in crate::search) struct Trail {
    steps: Vec<Step>,
}

impl Trail {
    pub(super) fn push(&mut self, step: Step) {
        self.steps.push(step);
    }

    /// Whether the variables are still the user's.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    pub fn point(&self, point: &RatVec) -> RatVec {
        self.steps.iter().rev().fold(point.clone(), |point, step| step.map.apply(&point))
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
        for step in self.steps.iter().rev() {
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
