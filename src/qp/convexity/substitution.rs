//! Substitutes one variable of each independent equality out of the quadratic terms.

use std::collections::BTreeMap;

use rug::{Integer, Rational};

use super::EqualityProduct;
use crate::linalg::elimination::{Elimination, RowOperation, coefficient, equation};
use crate::number::{RatVec, remove_content};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// An affine function by its nonzero coefficients, the constant under the key [`ONE`].
pub(super) type AffineForm = BTreeMap<usize, Rational>;

const ONE: usize = usize::MAX;

/// What an entry of a form takes at least.
const ENTRY_BYTES: usize = 128;

fn add_term(form: &mut AffineForm, key: usize, value: Rational) {
    let sum = form.entry(key).or_default();
    *sum += value;
    if sum.is_zero() {
        form.remove(&key);
    }
}

fn add_multiple(form: &mut AffineForm, factor: &Rational, other: &AffineForm) {
    other.iter().for_each(|(key, value)| add_term(form, *key, (factor * value).into()));
}

/// The slope of a form along `direction`.
fn slope(form: &AffineForm, direction: &[Rational]) -> Rational {
    form.range(..ONE).map(|(j, value)| Rational::from(value * &direction[*j])).sum()
}

/// An equality less multiples of earlier ones, divided by `divisor`.
struct SolvedEquality {
    /// Its place among all the equalities.
    index: usize,
    /// Its coefficient in `form` is 1, and in later ones 0.
    pivot: usize,
    form: AffineForm,
    divisor: Integer,
}

/// The equalities in echelon form. One whose normal depends on earlier ones is left out: whether it
/// agrees with them or not, it bars no further direction.
pub(super) struct Equalities {
    solved: Vec<SolvedEquality>,
    /// For each equality, its constraint and what that was multiplied by.
    constraints: Vec<(usize, Integer)>,
    operations: Vec<RowOperation>,
}

impl Equalities {
    pub fn new(qp: &Qp, watch: &Watch) -> Result<Self, Stop> {
        let (n, mut operations) = (qp.variables(), Vec::new());
        let stated =
            |(k, side): (usize, &Rational)| ((k, side.denom().clone()), equation(&qp.normal(k), side, n));
        let sides = qp.ranges.iter().enumerate().filter_map(|(k, range)| Some((k, range.fixed()?)));
        let mut stated: Vec<_> = sides.map(stated).collect();
        stated.sort_by_key(|(_, equation)| equation.len());
        let (constraints, mut equations): (Vec<_>, Vec<_>) = stated.into_iter().unzip();
        // A pivot outside the quadratic terms changes nothing, so it beats all others.
        let cost = |row: &Vec<_>| Some(if row.is_empty() { 0 } else { equations.len() + row.len() });
        let pivot_costs: Vec<_> = qp.objective.hessian.iter().map(cost).collect();
        let elimination = Elimination { pivot_costs: &pivot_costs, is_reduced: false, budget: usize::MAX };
        let pivots = elimination.run(&mut equations, |operation| operations.push(operation), watch)?;
        let solved = equations.iter().zip(pivots).enumerate().filter_map(|(index, (equation, pivot))| {
            let (pivot, divisor) = (pivot?, coefficient(equation, pivot?)?.clone());
            let form = equation
                .iter()
                .map(|(j, v)| (if *j == n { ONE } else { *j }, (v, &divisor).into()))
                .collect();
            Some(watch.check().map(|()| SolvedEquality { index, pivot, form, divisor }))
        });
        Ok(Self { solved: solved.collect::<Result<_, _>>()?, constraints, operations })
    }

    pub fn are_kept_by(&self, direction: &[Integer]) -> bool {
        let direction: Vec<Rational> = direction.iter().map(Rational::from).collect();
        self.solved.iter().all(|equality| slope(&equality.form, &direction).is_zero())
    }

    /// The direction that keeps the equalities and is a positive multiple of `free` off the pivots.
    pub fn complete(&self, free: Vec<Integer>) -> Vec<Integer> {
        let mut direction: Vec<Rational> = free.into_iter().map(Rational::from).collect();
        for equality in self.solved.iter().rev() {
            let excess = slope(&equality.form, &direction);
            direction[equality.pivot] -= excess;
        }
        let mut direction = RatVec::from_rationals(&direction).numer;
        remove_content(&mut direction);
        direction
    }

    /// An objective that agrees with the given one on the equalities and has no pivot in a quadratic
    /// term, and the factor by which each solved form was added.
    ///
    /// Replacing `x_p` by `x_p - e(x)` in `x'Qx / 2` adds `e(x) * (Q_pp e(x) / 2 - (Qx)_p)`.
    pub fn substitute(
        &self,
        objective: &Objective,
        watch: &Watch,
    ) -> Result<(Objective, Vec<AffineForm>), Stop> {
        let size = objective.linear.len();
        let scale = |value: &Integer| Rational::from(value * &objective.unit);
        let row = |row: &Vec<(usize, Integer)>| {
            watch.check().map(|()| row.iter().map(|(j, v)| (*j, scale(v))).collect())
        };
        let mut hessian: Vec<AffineForm> = objective.hessian.iter().map(row).collect::<Result<_, _>>()?;
        let mut affine = AffineForm::new();
        let mut entries = 0;
        let mut factors = Vec::new();
        for SolvedEquality { pivot, form, .. } in &self.solved {
            let mut factor: AffineForm =
                hessian[*pivot].iter().map(|(j, value)| (*j, (-value).into())).collect();
            if let Some(diagonal) = hessian[*pivot].get(pivot) {
                add_multiple(&mut factor, &(diagonal.clone() / 2), form);
            }
            entries += factor.len();
            watch.allow((entries + 2 * form.len() * factor.len()).saturating_mul(ENTRY_BYTES))?;
            for (&i, a) in form.iter().filter(|_| !factor.is_empty()) {
                watch.check()?;
                for (&j, b) in &factor {
                    let product = Rational::from(a * b);
                    if i == ONE || j == ONE {
                        add_term(&mut affine, i.min(j), product);
                    } else {
                        entries += 2 * usize::from(!hessian[i].contains_key(&j));
                        add_term(&mut hessian[i], j, product.clone());
                        add_term(&mut hessian[j], i, product);
                    }
                }
            }
            factors.push(factor);
        }
        let constant = affine.remove(&ONE).unwrap_or_default() + &objective.constant;
        let cost = |j| affine.remove(&j).unwrap_or_default() + scale(&objective.linear[j]);
        let linear: Vec<Rational> = (0..size).map(cost).collect();
        for (i, row) in hessian.iter_mut().enumerate() {
            row.entry(i).and_modify(|diagonal| *diagonal /= 2);
        }
        let products =
            hessian.iter().enumerate().flat_map(|(i, row)| row.range(i..).map(move |(j, v)| (i, *j, v)));
        Ok((Objective::new(products, &linear, constant), factors))
    }

    /// Restates the sum of each solved form times its factor in terms of the constraints themselves.
    pub fn products(
        &self,
        solved_factors: Vec<AffineForm>,
        watch: &Watch,
    ) -> Result<Vec<EqualityProduct>, Stop> {
        let scale = |form: &mut AffineForm, by: Rational| form.values_mut().for_each(|value| *value *= &by);
        let (mut factors, mut entries) = (vec![AffineForm::new(); self.constraints.len()], 0);
        for (solved, factor) in self.solved.iter().zip(solved_factors) {
            factors[solved.index] = factor;
            scale(&mut factors[solved.index], (1, &solved.divisor).into());
        }
        for RowOperation { target, source, own, weight, divisor } in self.operations.iter().rev() {
            let [target, source] = factors.get_disjoint_mut([*target, *source]).expect("distinct equalities");
            entries -= source.len().min(entries);
            add_multiple(source, &(weight, divisor).into(), target);
            scale(target, (own, divisor).into());
            entries += source.len();
            watch.check().and_then(|()| watch.allow(entries * ENTRY_BYTES))?;
        }
        let product = |((constraint, multiple), mut factor): (&(usize, Integer), AffineForm)| {
            scale(&mut factor, multiple.into());
            let constant = factor.remove(&ONE).unwrap_or_default();
            EqualityProduct { constraint: *constraint, terms: factor.into_iter().collect(), constant }
        };
        Ok(self
            .constraints
            .iter()
            .zip(factors)
            .filter(|(_, factor)| !factor.is_empty())
            .map(product)
            .collect())
    }
}
