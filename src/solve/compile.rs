//! The user's problem as a convex minimisation over integer data.

use rug::{Integer, Rational};

use crate::error::{Error, Result};
use crate::linalg::rational::matrix_bits;
use crate::model::{Options, Problem, Products, Sense};
use crate::number::{Interval, add_to_diagonal, quoted};
use crate::proof::ObjectiveTerm;
use crate::qp::convexity::{
    BinaryRewrite, Convexity, Weights, examine, keeps_equalities, repair, rewrite_binaries,
};
use crate::qp::{Miqp, Objective, Qp};
use crate::watch::{Stop, Watch};

/// A shift below the largest quadratic coefficient divided by this may only undo rounding.
const LARGE_SHIFT_DIVISOR: u32 = 100_000;
/// Products with 0-1 variables may need this factor more than the shift that makes the rest semidefinite.
const ROOM_FOR_PRODUCTS: (u32, u32) = (51, 50);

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

/// The relaxation with this objective and with no disjunction or quadratic row, and the positive factor by which each row was multiplied.
pub(crate) fn relaxation(
    problem: &Problem,
    objective: Objective,
    watch: &Watch,
) -> Result<(Qp, Vec<Rational>), Stop> {
    let n = problem.num_variables();
    let mut ranges = Vec::with_capacity(n + problem.num_rows());
    ranges.extend((0..n).map(|j| problem.relaxed_range(j).into_owned()));
    let mut qp = Qp { objective, rows: Vec::with_capacity(problem.num_rows()), ranges };
    let factors = problem.structure.rows.iter().enumerate().map(|(i, terms)| {
        watch.check_at(i).map(|()| qp.push_rational_row(terms, &problem.relaxed_range(n + i)))
    });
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

    /// None unless the objective is convex wherever the problem is feasible.
    pub(super) fn if_convex(problem: &Problem, watch: &Watch) -> Result<Option<Self>, Stop> {
        let mut compiled = Self::of_convex(problem, watch)?;
        Ok(compiled.make_convex(true, watch)?.is_none().then_some(compiled))
    }

    /// Rewrites the objective, without changing its feasible values, so that it is convex everywhere. If that fails, returns
    /// a direction of negative curvature.
    fn make_convex(&mut self, uses_binaries: bool, watch: &Watch) -> Result<Option<Vec<Integer>>, Stop> {
        let (objective, weights, products) = match examine(&self.program.qp, watch)? {
            Convexity::Convex => return Ok(None),
            Convexity::OnEqualities { objective, products } => (objective, Vec::new(), products),
            Convexity::NotConvex { direction } => {
                let rewrite = if uses_binaries {
                    rewrite_binaries(&self.program, Weights::Quickest, watch)?
                } else {
                    None
                };
                let Some(BinaryRewrite { objective, weights, products }) = rewrite else {
                    return Ok(Some(direction));
                };
                watch
                    .log(|| format!("Squares of {} 0-1 variables make the objective convex.", weights.len()));
                (objective, weights, products)
            }
        };
        self.program.qp.objective = objective;
        self.terms.extend(ObjectiveTerm::of_binaries(weights, products));
        Ok(None)
    }

    /// `problem`, of which this is the compiled form, with the objective that is convex everywhere.
    pub(super) fn restate(&self, mut problem: Problem) -> Problem {
        if !self.terms.is_empty() {
            let Objective { hessian, linear, unit, constant } = &self.program.qp.objective;
            let (sense, entries) = (problem.sense(), hessian.iter().enumerate());
            let unit = sense.orient(unit.clone());
            let upper = entries
                .flat_map(|(i, row)| row.iter().filter(move |(j, _)| i <= *j).map(move |(j, q)| (i, *j, q)));
            let products: Products =
                upper.map(|(i, j, q)| ((i, j), Rational::from(q * &unit) >> u32::from(i == j))).collect();
            problem.structure_mut().quadratic = products.into();
            problem.linear = linear.iter().map(|cost| Rational::from(cost * &unit)).collect();
            problem.constant = sense.orient(constant.clone());
        }
        problem
    }

    /// The coefficients of the squares that `convexify` added to the minimised objective, if any.
    pub(super) fn shift(&self) -> Option<&[Rational]> {
        if let Some(ObjectiveTerm::Shift(shift)) = self.terms.first() { Some(shift) } else { None }
    }
}

/// What to do with an objective that is not convex.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Curvature {
    /// As for a set, in which integrality has no part.
    MustBeConvexOverReals,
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
    let uses_binaries = curvature != Curvature::MustBeConvexOverReals;
    let Some(direction) = compiled.make_convex(uses_binaries, watch)? else { return Ok(compiled) };
    if curvature == Curvature::MayBeRepaired {
        return Ok(shifted(problem, compiled, true, watch)?);
    }
    let has_products = uses_binaries && !compiled.program.curved_binaries().is_empty();
    let direction = if has_products {
        beyond_binaries(&compiled.program, watch)?.unwrap_or(direction)
    } else {
        direction
    };
    let is_proved = keeps_equalities(&compiled.program.qp, &direction);
    let shifted = shifted(problem, compiled, uses_binaries, watch)?;
    match shifted.shift().and_then(|shift| shift.iter().max()) {
        Some(shift) => Err(refusal(problem, direction, (is_proved, has_products), shift.clone())),
        None => Ok(shifted),
    }
}

/// A direction whose curvature stays negative when the 0-1 variables get far more of their own.
fn beyond_binaries(program: &Miqp, watch: &Watch) -> Result<Option<Vec<Integer>>, Stop> {
    const EXTRA_BITS: u32 = 20;
    let mut qp = program.qp.clone();
    let weight = Integer::from(1) << (matrix_bits(&qp.objective.hessian) + EXTRA_BITS);
    for j in program.curved_binaries() {
        add_to_diagonal(&mut qp.objective.hessian, j, weight.clone());
    }
    Ok(if let Convexity::NotConvex { direction } = examine(&qp, watch)? { Some(direction) } else { None })
}

/// Makes the objective of `problem` convex by a shift. The 0-1 variables need none if it `uses_binaries`.
fn shifted(
    problem: &Problem,
    mut compiled: Compiled,
    uses_binaries: bool,
    watch: &Watch,
) -> Result<Compiled, Stop> {
    let program = &compiled.program;
    let binaries = if uses_binaries { program.curved_binaries() } else { Vec::new() };
    // The least shift is the one that the other variables need while these are fixed.
    if !binaries.is_empty() {
        let mut rest = program.qp.clone();
        for &j in &binaries {
            (rest.objective.hessian[j], rest.ranges[j]) = (Vec::new(), Interval::exactly(0));
        }
        rest.objective
            .hessian
            .iter_mut()
            .for_each(|row| row.retain(|(j, _)| binaries.binary_search(j).is_err()));
        if let Convexity::NotConvex { .. } = examine(&rest, watch)? {
            let least = repair(&rest, watch)?.shift;
            for factor in [Rational::from(1), Rational::from(ROOM_FOR_PRODUCTS)] {
                let shift: Vec<Rational> = least.iter().map(|shift| shift.clone() * &factor).collect();
                let mut trial = compiled.clone();
                trial.program.qp.objective = polled_objective(problem, &shift, watch)?;
                trial.terms.push(ObjectiveTerm::Shift(shift));
                if trial.make_convex(true, watch)?.is_none() {
                    return Ok(trial);
                }
            }
        }
    }
    let (qp, terms) = (&mut compiled.program.qp, &mut compiled.terms);
    let mut repair = repair(qp, watch)?;
    qp.objective = polled_objective(problem, &repair.shift, watch)?;
    terms.extend(repair.extend(&mut qp.objective, watch)?.into_iter().map(ObjectiveTerm::Equality));
    let mut costs = vec![Rational::new(); qp.variables()];
    for z in binaries {
        let weight = std::mem::take(&mut repair.shift[z]);
        costs[z] -= &weight;
        terms.extend((!weight.is_zero()).then_some(ObjectiveTerm::Binary { z, weight }));
    }
    qp.objective.add_affine(costs, Rational::new());
    if repair.shift.iter().any(|shift| !shift.is_zero()) {
        terms.insert(0, ObjectiveTerm::Shift(repair.shift));
    }
    Ok(compiled)
}

/// A few digits of a number whose own may be very many.
pub(super) fn brief(value: &Rational) -> String {
    let text = value.to_string();
    if text.len() <= 12 || !value.to_f64().is_normal() { text } else { format!("{:.2e}", value.to_f64()) }
}

/// The largest entries of a direction, by the names of their variables.
pub(super) fn named_direction<'a>(
    problem: &Problem,
    entries: impl Iterator<Item = (usize, &'a Integer)>,
) -> String {
    const SHOWN: usize = 8;
    let mut entries: Vec<_> = entries.filter(|(_, value)| !value.is_zero()).collect();
    entries.sort_by(|a, b| b.1.cmp_abs(a.1));
    let entry = |(j, value): &(usize, &Integer)| {
        let name = problem.variable_name(*j).ok().flatten().map_or_else(|| format!("variable {j}"), quoted);
        format!("{name} = {}", brief(&Rational::from(*value)))
    };
    let mut shown = entries.iter().take(SHOWN).map(entry).collect::<Vec<_>>().join(", ");
    if entries.len() > SHOWN {
        shown += &format!(", and {} smaller entries", entries.len() - SHOWN);
    }
    shown
}

fn refusal(
    problem: &Problem,
    direction: Vec<Integer>,
    (keeps_equalities, has_products): (bool, bool),
    shift: Rational,
) -> Error {
    let shown = named_direction(problem, direction.iter().enumerate());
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
    let largest = problem.quadratic().map(|(_, _, value)| value.clone().abs()).max().unwrap_or_default();
    let effect = if shift.clone() * LARGE_SHIFT_DIVISOR < largest {
        "would repair it, which the option convexify (--convexify) does"
    } else {
        "would make it so, but that is too much to be rounding: the option convexify (--convexify) would solve another model"
    };
    let (squares, rule) = match has_products {
        true => (
            "the square of each variable that is not 0-1",
            ". A variable that is multiplied by a 0-1 variable needs curvature of its own",
        ),
        false => ("each variable's square", ""),
    };
    let message = format!(
        "{fault} along the direction ({shown}){caveat}; {remedy} {} times {squares} {effect}{rule}. \
         The option nonconvex (--nonconvex) solves it as it stands",
        brief(&shift)
    );
    Error::NotConvex { message, direction: direction.into_iter().map(Rational::from).collect(), shift }
}
