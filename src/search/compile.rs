//! The user's problem as a convex minimisation over integer data.

use rug::{Integer, Rational};

use crate::certificate::{Target, Writer};
use crate::error::{Error, Result};
use crate::model::{Problem, Sense};
use crate::number::quoted;
use crate::qp::convexity::{Convexity, EqualityProduct, examine, repair};
use crate::qp::{Miqp, Objective, Qp};
use crate::watch::Watch;

/// Turns a value in the problem's own sense into one to minimise, or back.
pub(super) fn oriented(sense: Sense, value: Rational) -> Rational {
    if sense == Sense::Maximize { -value } else { value }
}

/// The objective to minimise, plus `shift[j] * x_j^2`.
pub(super) fn objective(problem: &Problem, shift: &[Rational]) -> Objective {
    let shift: Vec<Rational> = shift.iter().map(|value| oriented(problem.sense(), value.clone())).collect();
    let products = problem.quadratic().chain(shift.iter().enumerate().map(|(j, value)| (j, j, value)));
    let mut objective = Objective::new(products, problem.costs(), problem.constant().clone());
    if problem.sense() == Sense::Maximize {
        let entries = objective.hessian.iter_mut().flatten().map(|(_, v)| v);
        entries.chain(&mut objective.linear).for_each(|v| *v *= -1);
        objective.constant *= -1;
    }
    objective
}

/// The relaxation as a minimisation, and the positive factor by which each row was multiplied.
pub(super) fn relaxation(problem: &Problem) -> (Qp, Vec<Rational>) {
    let mut qp =
        Qp { objective: objective(problem, &[]), rows: Vec::new(), limits: problem.bounds().to_vec() };
    let rows = problem.structure.rows.iter().zip(problem.sides());
    let factors = rows.map(|(terms, sides)| qp.push_rational_row(terms, sides)).collect();
    (qp, factors)
}

/// Gives `qp`, the relaxation of a problem with the same matrices, the limits and costs of `problem`. Says
/// if its integer Hessian could stay as it was.
pub(super) fn update(qp: &mut Qp, problem: &Problem, row_factors: &[Rational]) -> bool {
    let (bounds, sides) = qp.limits.split_at_mut(problem.num_variables());
    bounds.clone_from_slice(problem.bounds());
    sides.iter_mut().zip(problem.sides()).zip(row_factors).for_each(|((new, own), factor)| {
        if *factor == 1 { new.clone_from(own) } else { *new = own.scaled(factor) }
    });

    let per_unit = oriented(problem.sense(), qp.objective.unit.clone().recip());
    let cost = |cost: &Rational| Some(Rational::from(cost * &per_unit)).filter(Rational::is_integer);
    let Some(costs) = problem.costs().iter().map(|c| Some(cost(c)?.into_numer_denom().0)).collect() else {
        qp.objective = objective(problem, &[]);
        return false;
    };
    (qp.objective.linear, qp.objective.constant) =
        (costs, oriented(problem.sense(), problem.constant().clone()));
    true
}

/// How a program differs from the user's problem.
#[derive(Default)]
pub(super) struct Translation {
    pub row_factors: Vec<Rational>,
    /// The coefficients of squares that `convexify` added to the minimised objective, if it added any.
    pub shift: Option<Vec<Rational>>,
    /// Terms that vanish on the equalities, added to make the objective convex off them too.
    pub products: Vec<EqualityProduct>,
}

/// How far to trust the objective.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Curvature {
    KnownConvex,
    MustBeConvex,
    MayBeRepaired,
}

/// The problem with an objective that is convex everywhere.
pub(super) fn compile(problem: &Problem, curvature: Curvature, watch: &Watch) -> Result<(Miqp, Translation)> {
    let (mut qp, row_factors) = relaxation(problem);
    let mut translation = Translation { row_factors, ..Translation::default() };
    loop {
        match if curvature == Curvature::KnownConvex { Convexity::Convex } else { examine(&qp, watch)? } {
            Convexity::Convex => break,
            Convexity::OnEqualities { objective, products } => {
                (qp.objective, translation.products) = (objective, products);
                break;
            }
            Convexity::NotConvex { direction } => {
                let shift = repair(&qp, watch)?;
                if curvature == Curvature::MustBeConvex || translation.shift.is_some() {
                    return Err(refusal(problem, direction, shift.into_iter().max().unwrap_or_default()));
                }
                qp.objective = objective(problem, &shift);
                translation.shift = Some(shift);
            }
        }
    }
    Ok((Miqp { qp, integer: problem.integrality().to_vec() }, translation))
}

/// A few digits of a number whose own may be very many.
fn brief(value: &Rational) -> String {
    let text = value.to_string();
    if text.len() <= 12 || !value.to_f64().is_normal() { text } else { format!("{:.2e}", value.to_f64()) }
}

fn refusal(problem: &Problem, direction: Vec<Integer>, shift: Rational) -> Error {
    const SHOWN: usize = 8;
    let mut entries: Vec<_> = direction.iter().enumerate().filter(|(_, value)| !value.is_zero()).collect();
    entries.sort_by(|a, b| b.1.cmp_abs(a.1));
    let entry = |(j, value): &(usize, &Integer)| {
        let name = problem.variable_name(*j).ok().flatten().map_or_else(|| format!("variable {j}"), quoted);
        format!("{name} = {}", brief(&Rational::from(*value)))
    };
    let mut shown = entries.iter().take(SHOWN).map(entry).collect::<Vec<_>>().join(", ");
    if entries.len() > SHOWN {
        shown += &format!(", and {} smaller entries", entries.len() - SHOWN);
    }
    let (fault, remedy) = match problem.sense() {
        Sense::Minimize => ("the objective is not convex: its curvature is negative", "adding"),
        Sense::Maximize => (
            "the objective is not concave, so maximising it is not a convex problem: its curvature is positive",
            "subtracting",
        ),
    };
    let message = format!(
        "{fault} along the direction ({shown}); {remedy} {} times each variable's square would repair it, \
         which the option convexify (--convexify) does",
        brief(&shift)
    );
    Error::NotConvex { message, direction: direction.into_iter().map(Rational::from).collect(), shift }
}

impl Translation {
    /// Whether the objective is the user's own.
    pub fn is_plain(&self) -> bool {
        self.shift.is_none() && self.products.is_empty()
    }

    /// Tells the proof how the objective was changed.
    pub fn declare(&self, variables: usize, writer: &Writer) {
        if let Some(shift) = &self.shift {
            writer.shift(shift);
        }
        for EqualityProduct { constraint, terms, constant } in &self.products {
            let (target, factor) = match constraint.checked_sub(variables) {
                Some(row) => (Target::Row(row), &self.row_factors[row]),
                None => (Target::Variable(*constraint), Rational::ONE),
            };
            let terms: Vec<_> = terms.iter().map(|(j, value)| (*j, Rational::from(value * factor))).collect();
            writer.equality_product(target, &terms, &Rational::from(constant * factor));
        }
    }
}
