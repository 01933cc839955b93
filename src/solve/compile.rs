//! The user's problem as a convex minimisation over integer data.

use rug::{Integer, Rational};

use crate::error::{Error, Result};
use crate::model::{Options, Problem, Sense};
use crate::number::quoted;
use crate::presolve::ObjectiveTerm;
use crate::qp::convexity::{Convexity, examine, keeps_equalities, repair};
use crate::qp::{Miqp, Objective, Qp};
use crate::watch::{Stop, Watch};

/// The objective to minimise, plus `shift[j] * x_j^2`.
pub(crate) fn objective(problem: &Problem, shift: &[Rational]) -> Objective {
    polled_objective(problem, shift, &Watch::default()).expect("nothing stops it")
}

pub(super) fn polled_objective(
    problem: &Problem,
    shift: &[Rational],
    watch: &Watch,
) -> Result<Objective, Stop> {
    let shift: Vec<Rational> = shift.iter().map(|value| problem.sense().orient(value.clone())).collect();
    let products = problem.quadratic().chain(shift.iter().enumerate().map(|(j, value)| (j, j, value)));
    let mut objective = Objective::polled(products, problem.costs(), problem.constant().clone(), watch)?;
    if problem.sense() == Sense::Maximize {
        objective.entries().for_each(|v| *v *= -1);
        objective.constant *= -1;
    }
    Ok(objective)
}

/// The relaxation with this objective, and the positive factor by which each row was multiplied.
pub(crate) fn relaxation(
    problem: &Problem,
    objective: Objective,
    watch: &Watch,
) -> Result<(Qp, Vec<Rational>), Stop> {
    let mut ranges = Vec::with_capacity(problem.num_variables() + problem.num_rows());
    ranges.extend_from_slice(problem.bounds());
    let mut qp = Qp { objective, rows: Vec::with_capacity(problem.num_rows()), ranges };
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
        let (qp, row_factors) = relaxation(problem, polled_objective(problem, &[], watch)?, watch)?;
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
    let products = match examine(qp, watch)? {
        Convexity::Convex => Vec::new(),
        Convexity::OnEqualities { objective, products } => {
            qp.objective = objective;
            products
        }
        Convexity::NotConvex { direction } => {
            let repair = repair(qp, watch)?;
            if curvature == Curvature::MustBeConvex {
                let is_proved = keeps_equalities(qp, &direction);
                return Err(refusal(
                    problem,
                    direction,
                    is_proved,
                    repair.shift.into_iter().max().unwrap_or_default(),
                ));
            }
            qp.objective = polled_objective(problem, &repair.shift, watch)?;
            let products = repair.extend(&mut qp.objective, watch)?;
            terms.push(ObjectiveTerm::Shift(repair.shift));
            products
        }
    };
    terms.extend(products.into_iter().map(ObjectiveTerm::Equality));
    Ok(compiled)
}

/// A few digits of a number whose own may be very many.
fn brief(value: &Rational) -> String {
    let text = value.to_string();
    if text.len() <= 12 || !value.to_f64().is_normal() { text } else { format!("{:.2e}", value.to_f64()) }
}

fn refusal(problem: &Problem, direction: Vec<Integer>, keeps_equalities: bool, shift: Rational) -> Error {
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
    let caveat = if keeps_equalities {
        ""
    } else {
        ", and the equalities are too many or too long to tell whether they rule out every such direction"
    };
    let message = format!(
        "{fault} along the direction ({shown}){caveat}; {remedy} {} times each variable's square would repair it, \
         which the option convexify (--convexify) does",
        brief(&shift)
    );
    Error::NotConvex { message, direction: direction.into_iter().map(Rational::from).collect(), shift }
}
