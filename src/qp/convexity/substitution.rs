//! Substitutes one variable of each independent equality out of the quadratic terms.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use rug::{Integer, Rational};

use super::{EqualityProduct, equalities};
use crate::linalg::elimination::{Elimination, RowOperation, coefficient, equation};
use crate::number::{SparseVec, numerator_over, remove_content};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// An affine function by its nonzero coefficients, the constant under the key [`ONE`].
pub(super) type AffineForm = BTreeMap<usize, Rational>;

const ONE: usize = usize::MAX;

/// What an entry of a form takes at least.
const ENTRY_BYTES: usize = 128;

fn add_term(form: &mut AffineForm, key: usize, value: Rational) {
    match form.entry(key) {
        Entry::Vacant(_) if value.is_zero() => {}
        Entry::Vacant(entry) => _ = entry.insert(value),
        Entry::Occupied(mut entry) => {
            *entry.get_mut() += value;
            if entry.get().is_zero() {
                entry.remove();
            }
        }
    }
}

fn add_multiple(form: &mut AffineForm, factor: &Rational, other: &AffineForm) {
    other.iter().for_each(|(key, value)| add_term(form, *key, (factor * value).into()));
}

/// The words that a number takes.
fn words(value: &Rational) -> usize {
    value.numer().significant_digits::<u64>().max(value.denom().significant_digits::<u64>())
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
/// agrees with them or not, it bars no further direction. So is one that the budget does not cover.
pub(super) struct Equalities {
    solved: Vec<SolvedEquality>,
    /// For each equality, its constraint and what that was multiplied by.
    constraints: Vec<(usize, Integer)>,
    operations: Vec<RowOperation>,
}

impl Equalities {
    /// Takes those that are short enough to be substituted within `budget` words of arithmetic.
    pub fn new(qp: &Qp, budget: usize, watch: &Watch) -> Result<Self, Stop> {
        Self::up_to_length(qp, budget.isqrt(), budget, watch)
    }

    /// Takes long ones too, for completing a direction.
    pub fn of_any_length(qp: &Qp, budget: usize, watch: &Watch) -> Result<Self, Stop> {
        Self::up_to_length(qp, usize::MAX, budget, watch)
    }

    fn up_to_length(qp: &Qp, longest: usize, budget: usize, watch: &Watch) -> Result<Self, Stop> {
        let (n, mut operations) = (qp.variables(), Vec::new());
        let stated =
            |(k, side): (usize, &Rational)| ((k, side.denom().clone()), equation(&qp.normal(k), side, n));
        let polled = |(step, equality)| watch.check_at(step).map(|()| stated(equality));
        let mut stated: Vec<_> = equalities(qp).enumerate().map(polled).collect::<Result<_, _>>()?;
        stated.retain(|(_, terms)| terms.len() <= longest);
        stated.sort_by_key(|(_, equation)| equation.len());
        let (constraints, mut equations): (Vec<_>, Vec<_>) = stated.into_iter().unzip();
        // A pivot outside the quadratic terms changes nothing, so it beats all others.
        let cost = |row: &Vec<_>| Some(if row.is_empty() { 0 } else { equations.len() + row.len() });
        let pivot_costs: Vec<_> = qp.objective.hessian.iter().map(cost).collect();
        let elimination = Elimination { pivot_costs: &pivot_costs, is_reduced: false, budget };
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

    pub fn is_empty(&self) -> bool {
        self.solved.is_empty()
    }

    /// The direction that keeps the equalities and is a positive multiple of `free` off the pivots. None if it
    /// takes more than `budget` words.
    pub fn complete(
        &self,
        free: Vec<Integer>,
        budget: usize,
        watch: &Watch,
    ) -> Result<Option<Vec<Integer>>, Stop> {
        let mut direction: Vec<Rational> = free.into_iter().map(Rational::from).collect();
        for (step, equality) in self.solved.iter().rev().enumerate() {
            watch.check_at(step)?;
            let excess = slope(&equality.form, &direction);
            // Over a common denominator, every entry is about as long as the longest.
            if words(&excess).saturating_mul(direction.len()) > budget {
                return Ok(None);
            }
            direction[equality.pivot] -= excess;
        }
        let mut denom = Integer::from(1);
        for (step, entry) in direction.iter().enumerate() {
            watch.check_at(step)?;
            denom.lcm_mut(entry.denom());
            if denom.significant_digits::<u64>().saturating_mul(direction.len()) > budget {
                return Ok(None);
            }
        }
        let mut direction: Vec<Integer> =
            direction.iter().map(|entry| numerator_over(entry, &denom)).collect();
        remove_content(&mut direction);
        Ok(Some(direction))
    }

    /// An objective that agrees with the given one on the equalities and has no pivot in a quadratic
    /// term, and the factor by which each solved form was added. None if that takes more than `budget` words.
    ///
    /// Replacing `x_p` by `x_p - e(x)` in `x'Qx / 2` adds `e(x) * (Q_pp e(x) / 2 - (Qx)_p)`.
    pub fn substitute(
        &self,
        objective: &Objective,
        mut budget: usize,
        watch: &Watch,
    ) -> Result<Option<(Objective, Vec<AffineForm>)>, Stop> {
        // The coefficient of each `x_i x_j` with `j >= i`, in units of half the objective's, which makes them integers.
        let (size, unit) = (objective.linear.len(), objective.unit.clone() / 2u32);
        let row = |(i, row): (usize, &SparseVec<Integer>)| {
            let upper = row.iter().filter(|(j, _)| *j >= i);
            watch
                .check_at(i)
                .map(|()| upper.map(|(j, v)| (*j, Integer::from(v << u32::from(*j > i)).into())).collect())
        };
        let mut upper: Vec<AffineForm> =
            objective.hessian.iter().enumerate().map(row).collect::<Result<_, _>>()?;
        // For each column, rows above the diagonal that may have an entry in it.
        let above =
            |(j, row): (usize, &SparseVec<Integer>)| row.iter().map(|(i, _)| *i).filter(|i| *i < j).collect();
        let mut holders: Vec<Vec<usize>> = objective.hessian.iter().enumerate().map(above).collect();
        let (mut affine, mut entries, mut factors) = (AffineForm::new(), 0, Vec::new());
        for SolvedEquality { pivot, form, .. } in &self.solved {
            let column = holders[*pivot].iter().filter_map(|i| Some((i, upper[*i].get(pivot)?)));
            let mut factor: AffineForm =
                column.chain(&upper[*pivot]).map(|(j, v)| (*j, (-v).into())).collect();
            if let Some(square) = upper[*pivot].get(pivot) {
                add_term(&mut factor, *pivot, (-square).into());
                add_multiple(&mut factor, square, form);
            }
            let work = form.values().map(words).sum::<usize>() * factor.values().map(words).sum::<usize>();
            let Some(rest) = budget.checked_sub(work) else { return Ok(None) };
            (budget, entries) = (rest, entries + factor.len());
            watch.allow((entries + form.len() * factor.len()).saturating_mul(ENTRY_BYTES))?;
            for (&i, a) in form.iter().filter(|_| !factor.is_empty()) {
                watch.check()?;
                for (&j, b) in &factor {
                    let product = if *a == 1 { b.clone() } else { Rational::from(a * b) };
                    let (first, last) = (i.min(j), i.max(j));
                    if last == ONE {
                        add_term(&mut affine, first, product);
                        continue;
                    }
                    let length = upper[first].len();
                    add_term(&mut upper[first], last, product);
                    if upper[first].len() > length {
                        holders[last].extend((first < last).then_some(first));
                        entries += 1;
                    }
                }
            }
            factor.values_mut().for_each(|value| *value *= &unit);
            factors.push(factor);
        }
        let constant = affine.remove(&ONE).unwrap_or_default() * &unit + &objective.constant;
        let cost =
            |j: usize| affine.remove(&j).unwrap_or_default() + Integer::from(&objective.linear[j] << 1);
        let linear: Vec<Rational> = (0..size).map(cost).collect();
        let products = upper.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |(j, v)| (i, *j, v)));
        let mut substituted = Objective::polled(products, &linear, constant, watch)?;
        substituted.unit *= unit;
        Ok(Some((substituted, factors)))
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
