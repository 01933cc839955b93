//! The user's problem as a convex minimisation over integer data.

use rug::{Integer, Rational};

use crate::error::{Error, Result};
use crate::model::{Options, Problem, Sense};
use crate::number::quoted;
use crate::presolve::ObjectiveTerm;
use crate::qp::convexity::{Convexity, examine, repair};
use crate::qp::{Miqp, Objective, Qp};
use crate::watch::{Stop, Watch};

/// The objective to minimise, plus `shift[j] * x_j^2`.
pub(crate) fn objective(problem: &Problem, shift: &[Rational]) -> Objective {
    let shift: Vec<Rational> = shift.iter().map(|value| problem.sense().orient(value.clone())).collect();
    let products = problem.quadratic().chain(shift.iter().enumerate().map(|(j, value)| (j, j, value)));
    let mut objective = Objective::new(products, problem.costs(), problem.constant().clone());
    if problem.sense() == Sense::Maximize {
        objective.entries().for_each(|v| *v *= -1);
        objective.constant *= -1;
    }
    objective
}

/// The relaxation with this objective, and the positive factor by which each row was multiplied.
pub(crate) fn relaxation(
    problem: &Problem,
    objective: Objective,
    watch: &Watch,
) -> Result<(Qp, Vec<Rational>), Stop> {
    let mut qp = Qp { objective, rows: Vec::new(), ranges: problem.bounds().to_vec() };
    let rows = problem.structure.rows.iter().zip(problem.sides()).enumerate();
    let factors =
        rows.map(|(i, (terms, sides))| watch.check_at(i).map(|()| qp.push_rational_row(terms, sides)));
    let factors = factors.collect::<Result<_, _>>()?;
    Ok((qp, factors))
}

/// The user's problem as the core takes it, and how the two differ.
#[derive(Clone)]
pub(crate) struct Compiled {
    pub program: Miqp,
    /// The positive factor by which each row was multiplied.
    pub row_factors: Vec<Rational>,
    /// What was added to the objective to make it convex everywhere.
    pub terms: Vec<ObjectiveTerm>,
}

impl Compiled {
    /// For a problem whose objective is known to be convex.
    pub(super) fn of_convex(problem: &Problem, watch: &Watch) -> Result<Self, Stop> {
        let (qp, row_factors) = relaxation(problem, objective(problem, &[]), watch)?;
        Ok(Self {
            program: Miqp { qp, integer: problem.integrality().to_vec() },
            row_factors,
            terms: Vec::new(),
        })
    }

    /// The coefficients of the squares that `convexify` added to the minimised objective, if any.
    pub(super) fn shift(&self) -> Option<&[Rational]> {
        if let Some(ObjectiveTerm::Shift(shift)) = self.terms.first() { Some(shift) } else { None }
    }
}

/// What to do with an objective that is not convex.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Curvature {
    MustBeConvex,
    MayBeRepaired,
}

impl From<&Options> for Curvature {
    fn from(options: &Options) -> Self {
        if options.convexify { Self::MayBeRepaired } else { Self::MustBeConvex }
    }
}

/// The problem with an objective that is convex everywhere.
pub(crate) fn compile(problem: &Problem, curvature: Curvature, watch: &Watch) -> Result<Compiled> {
    let mut compiled = Compiled::of_convex(problem, watch)?;
    let Compiled { program: Miqp { qp, .. }, terms, .. } = &mut compiled;
    loop {
        match examine(qp, watch)? {
            Convexity::Convex => return Ok(compiled),
            Convexity::OnEqualities { objective, products } => {
                qp.objective = objective;
                terms.extend(products.into_iter().map(ObjectiveTerm::Equality));
                return Ok(compiled);
            }
            Convexity::NotConvex { direction } => {
                let shift = repair(qp, watch)?;
                if curvature == Curvature::MustBeConvex || !terms.is_empty() {
                    return Err(refusal(problem, direction, shift.into_iter().max().unwrap_or_default()));
                }
                qp.objective = objective(problem, &shift);
                terms.push(ObjectiveTerm::Shift(shift));
            }
        }
    }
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
