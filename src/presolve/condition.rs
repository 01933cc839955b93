//! Changes the basis of all variables, boxed and continuous ones too, once floats have failed on the problem.
//!
//! That turns bounds into rows and hides what 0-1 variables mean, so presolve does not do it on suspicion.

use super::postsolve::PostsolveStack;
use super::skew::{MOST_INTEGERS, MOST_VARIABLES, float_form, sheared_map, width_bits};
use super::step::{Change, Edit, Effect, Reformulation, Step};
use crate::geometry::conditioned_bases;
use crate::linalg::Cholesky;
use crate::linalg::rational::{row_bits, scatter};
use crate::number::magnitude;
use crate::qp::{Miqp, Qp};
use crate::watch::{Stop, Watch};

type Run = fn(&Miqp, RowScale, i64, &Watch) -> Result<Change, Stop>;

const STEP: Step<Run> = Step { run: change_basis, effect: Effect::Restates, survives: Edit::Costs };

/// The coordinates are to blame if some column keeps less than this share of its square off the others.
const LEAST_SHARE: f64 = 1e-4;
/// New coordinates must raise that share by this factor.
const LEAST_GAIN: f64 = 30.0;
/// Below this share floats cannot see a gain, and there is nothing to lose.
const UNSEEN_SHARE: f64 = 1e-10;

/// The size at which a row enters the form.
#[derive(Clone, Copy)]
enum RowScale {
    /// With coprime integers, and over its width if it has one. That finds coordinates with short data, if any exist.
    Primitive,
    /// With length 1, as floats see it. That depends on the coordinates, so it can gain from a repeat.
    Unit,
}

/// How often a solve may look for new coordinates.
const MOST_ROUNDS: usize = 6;
/// A round on `n` variables takes about as long as `n^3` over this many exact solves or pivots.
const WORK_PER_STEP: u64 = 1 << 11;
/// Before any was needed, a round may cost so many of them for each integer, since a tree would need more.
const STEPS_PER_INTEGER: u64 = 10;

/// Whether a round of [`condition`] is left, and the solve has done enough exact work to be worth its cost.
pub(crate) fn may_condition(problem: &Miqp, postsolve: &PostsolveStack, watch: &Watch) -> bool {
    let (n, p) = (problem.integer.len(), problem.integers().len());
    let steps = watch.effort().exact_solves + watch.effort().exact_pivots;
    postsolve.conditionings < MOST_ROUNDS
        && n <= MOST_VARIABLES
        && p <= MOST_INTEGERS
        && (n as u64).pow(3) <= WORK_PER_STEP * (STEPS_PER_INTEGER * p as u64 + steps)
}

/// Whether other coordinates may help floats, if a constraint weighs `2^weight` against the Hessian.
pub(crate) fn is_ill_conditioned(qp: &Qp, weight: i64, watch: &Watch) -> Result<bool, Stop> {
    Ok(least_share(qp, weight, watch)? < LEAST_SHARE)
}

/// Restates the problem if that helps, and says whether it did. Presolve must follow.
pub(crate) fn condition(model: &mut Reformulation, weight: i64, watch: &Watch) -> Result<bool, Stop> {
    let is_first = model.postsolve.conditionings == 0;
    model.postsolve.conditionings += 1;
    for scale in is_first.then_some(RowScale::Primitive).into_iter().chain([RowScale::Unit]) {
        let change = (STEP.run)(&model.problem, scale, weight, watch)?;
        if !matches!(change, Change::None) {
            watch.log(|| "Floating point fails in these coordinates; changing them.".into());
            model.is_reformulated = true;
            return model.record(&STEP, change, watch).map(|_| true);
        }
    }
    // The first weight may have been wrong, but now further rounds would only repeat this one.
    if !is_first {
        model.postsolve.conditionings = MOST_ROUNDS;
    }
    Ok(false)
}

fn change_basis(problem: &Miqp, scale: RowScale, weight: i64, watch: &Watch) -> Result<Change, Stop> {
    let (Miqp { qp, integer }, integers) = (problem, problem.integers());
    let continuous: Vec<usize> = (0..integer.len()).filter(|&j| !integer[j]).collect();
    let own_weight = |k: usize| {
        weight
            - 2 * match scale {
                RowScale::Primitive => width_bits(&qp.ranges[k]).unwrap_or(0),
                RowScale::Unit => row_bits(&qp.normal(k)).into(),
            }
    };
    let (basis, shears, axes) = conditioned_bases(qp, &integers, &continuous, own_weight, watch)?;
    let mut new = sheared_map(integer, &integers, &basis, shears);
    new.map.columns.splice(integers.len().., axes.iter().map(|axis| scatter(axis, &continuous)));

    let restated = new.restate(problem, watch)?.qp;
    let new_weight = weight + magnitude(&qp.objective.unit) - magnitude(&restated.objective.unit);
    let (before, after) = (least_share(qp, weight, watch)?, least_share(&restated, new_weight, watch)?);
    let gains = after > LEAST_GAIN * before || (before < UNSEEN_SHARE && matches!(scale, RowScale::Unit));
    Ok(if gains { Change::Variables(new) } else { Change::None })
}

/// The least share of its square that a column keeps off all the others.
fn least_share(qp: &Qp, weight: i64, watch: &Watch) -> Result<f64, Stop> {
    let form = float_form(qp, Some(weight), watch)?;
    let roots: Vec<f64> = (0..form.len()).map(|j| form[j][j].sqrt()).collect();
    let factor = Cholesky::new(form.len(), |i, j| form[i][j] / roots[i] / roots[j], watch)?;
    let Some(inverse) = factor.map(|factor| factor.inverse(watch)).transpose()? else { return Ok(0.0) };
    Ok((0..form.len()).map(|j| 1.0 / inverse[j][j]).fold(1.0, f64::min))
}
