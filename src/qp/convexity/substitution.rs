//! Substitutes one variable of each independent equality out of the quadratic terms.

use std::collections::{BTreeMap, BTreeSet};

use rug::{Integer, Rational};

use super::EqualityProduct;
use crate::number::{RatVec, remove_content};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// An affine function by its nonzero coefficients, the constant under the key [`ONE`].
pub(super) type Form = BTreeMap<usize, Rational>;

const ONE: usize = usize::MAX;

/// What an entry of a form takes at least.
const ENTRY_BYTES: usize = 128;

fn add_term(form: &mut Form, key: usize, value: Rational) {
    let sum = form.entry(key).or_default();
    *sum += value;
    if sum.is_zero() {
        form.remove(&key);
    }
}

fn add_multiple(form: &mut Form, factor: &Rational, other: &Form) {
    other.iter().for_each(|(key, value)| add_term(form, *key, (factor * value).into()));
}

/// The slope of a form along `direction`.
fn slope(form: &Form, direction: &[Rational]) -> Rational {
    form.range(..ONE).map(|(j, value)| Rational::from(value * &direction[*j])).sum()
}

/// An equality less multiples of earlier steps, divided by `divisor`.
struct Step {
    constraint: usize,
    /// Its coefficient in `form` is 1, and in later steps 0.
    pivot: usize,
    form: Form,
    multiples: Vec<(usize, Rational)>,
    divisor: Rational,
}

/// The equalities in echelon form. One whose normal depends on earlier ones is left out: whether it
/// agrees with them or not, it bars no further direction.
pub(super) struct Equalities {
    steps: Vec<Step>,
}

impl Equalities {
    pub fn new(qp: &Qp, watch: &Watch) -> Result<Self, Stop> {
        let mut uses = vec![0usize; qp.variables()];
        let mut forms = Vec::new();
        for (constraint, limits) in qp.limits.iter().enumerate() {
            let Some(side) = limits.fixed() else { continue };
            let mut form: Form = match constraint.checked_sub(qp.variables()) {
                Some(row) => qp.rows[row].iter().map(|(j, value)| (*j, value.into())).collect(),
                None => [(constraint, 1.into())].into(),
            };
            form.keys().for_each(|j| uses[*j] += 1);
            add_term(&mut form, ONE, (-side).into());
            forms.push((constraint, form));
        }
        forms.sort_by_key(|(_, form)| form.len());

        let (mut steps, mut step_of, mut entries) = (Vec::<Step>::new(), BTreeMap::new(), 0);
        for (constraint, mut form) in forms {
            form.range(..ONE).for_each(|(j, _)| uses[*j] -= 1);
            let mut due: BTreeSet<usize> = form.keys().filter_map(|j| step_of.get(j).copied()).collect();
            let mut multiples = Vec::new();
            while let Some(earlier) = due.pop_first() {
                watch.check()?;
                let step = &steps[earlier];
                let Some(multiple) = form.get(&step.pivot).map(|value| Rational::from(-value)) else {
                    continue;
                };
                add_multiple(&mut form, &multiple, &step.form);
                due.extend(step.form.keys().filter_map(|j| step_of.get(j)).filter(|later| **later > earlier));
                multiples.push((earlier, multiple));
            }
            // A pivot outside the quadratic terms changes nothing, and one in few rows makes little fill.
            let cost =
                |j: &usize| (!qp.objective.hessian[*j].is_empty(), uses[*j] + qp.objective.hessian[*j].len());
            let Some(pivot) = form.range(..ONE).map(|(j, _)| *j).min_by_key(cost) else { continue };
            let divisor = form[&pivot].clone();
            form.values_mut().for_each(|value| *value /= &divisor);
            entries += form.len() + multiples.len();
            watch.allow(entries * ENTRY_BYTES)?;
            step_of.insert(pivot, steps.len());
            steps.push(Step { constraint, pivot, form, multiples, divisor });
        }
        Ok(Self { steps })
    }

    pub fn are_kept_by(&self, direction: &[Integer]) -> bool {
        let direction: Vec<Rational> = direction.iter().map(Rational::from).collect();
        self.steps.iter().all(|step| slope(&step.form, &direction).is_zero())
    }

    /// The direction that keeps the equalities and is a positive multiple of `free` off the pivots.
    pub fn complete(&self, free: Vec<Integer>) -> Vec<Integer> {
        let mut direction: Vec<Rational> = free.into_iter().map(Rational::from).collect();
        for step in self.steps.iter().rev() {
            let excess = slope(&step.form, &direction);
            direction[step.pivot] -= excess;
        }
        let mut direction = RatVec::from_rationals(&direction).numer;
        remove_content(&mut direction);
        direction
    }

    /// An objective that agrees with the given one on the equalities and has no pivot in a quadratic
    /// term, and the factor by which each step's form was added.
    ///
    /// Replacing `x_p` by `x_p - e(x)` in `x'Qx / 2` adds `e(x) * (Q_pp e(x) / 2 - (Qx)_p)`.
    pub fn substitute(&self, objective: &Objective, watch: &Watch) -> Result<(Objective, Vec<Form>), Stop> {
        let size = objective.linear.len();
        let scale = |value: &Integer| Rational::from(value * &objective.unit);
        let mut hessian: Vec<Form> =
            objective.hessian.iter().map(|row| row.iter().map(|(j, v)| (*j, scale(v))).collect()).collect();
        let mut affine = Form::new();
        let mut entries = 0;
        let mut factors = Vec::new();
        for Step { pivot, form, .. } in &self.steps {
            let mut factor: Form = hessian[*pivot].iter().map(|(j, value)| (*j, (-value).into())).collect();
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

    /// Restates the sum of each step's form times its factor in terms of the constraints themselves.
    pub fn products(&self, mut factors: Vec<Form>, watch: &Watch) -> Result<Vec<EqualityProduct>, Stop> {
        let (mut products, mut entries) = (Vec::new(), 0);
        for step in self.steps.iter().rev() {
            let Some(mut factor) = factors.pop().filter(|factor| !factor.is_empty()) else { continue };
            entries += factor.len();
            watch.allow((entries + factor.len() * step.multiples.len()).saturating_mul(ENTRY_BYTES))?;
            factor.values_mut().for_each(|value| *value /= &step.divisor);
            for (earlier, multiple) in &step.multiples {
                watch.check()?;
                add_multiple(&mut factors[*earlier], multiple, &factor);
            }
            let constant = factor.remove(&ONE).unwrap_or_default();
            products.push(EqualityProduct {
                constraint: step.constraint,
                terms: factor.into_iter().collect(),
                constant,
            });
        }
        Ok(products)
    }
}
