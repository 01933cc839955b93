//! Semi-continuous variables, indicator rows and special ordered sets.

use libc::c_int;

use super::codes::*;
use super::handle::{edit, read};
use super::pointer::{Out, array};
use super::problem::ProblemHandle;
use super::queries::check_capacity;
use crate::model::caps::{check_index, check_range};
use crate::{Indicator, Problem, Sos, SosType};

fn set_at(model: &Problem, set: usize) -> Fallible<&Sos> {
    check_index("set", set, model.sos().len())?;
    Ok(&model.sos()[set])
}

/// Lets each of the `count` variables from `first` on be zero as well as within its bounds if its flag is 1,
/// and takes that back if it is 0. An integer becomes semi-integer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_semicontinuous(
    problem: *mut ProblemHandle,
    first: usize,
    count: usize,
    flags: *const c_int,
) -> c_int {
    edit(problem, |state| {
        check_range("variable", first, count, state.model.num_variables())?;
        let flags = array(flags, count, "flags")?;
        if let Some(flag) = flags.iter().find(|flag| !matches!(flag, 0 | 1)) {
            return Err(Failure::invalid(format!("a flag is 0 or 1, not {flag}")));
        }
        Ok((first..)
            .zip(flags)
            .try_for_each(|(variable, flag)| state.model.set_semicontinuous(variable, *flag == 1))?)
    })
}

/// Gives that flag for each of the `count` variables from `first` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_semicontinuous(
    problem: *const ProblemHandle,
    first: usize,
    count: usize,
    flags: *mut c_int,
) -> c_int {
    read(problem, |state, _| {
        check_range("variable", first, count, state.model.num_variables())?;
        let is_set = |variable| state.model.structure.semicontinuous.contains(&variable).into();
        Out::array(flags, count, "flags").map(|out| out.fill((first..first + count).map(is_set)))
    })
}

/// Makes a row hold only where `variable` has the `value` 0 or 1. With MICQP_NO_INDICATOR it always holds again,
/// and `variable` is ignored. By the time of a solve, the variable must be an integer within 0 and 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_indicator(
    problem: *mut ProblemHandle,
    row: usize,
    variable: usize,
    value: c_int,
) -> c_int {
    edit(problem, |state| {
        let indicator = match value {
            MICQP_NO_INDICATOR => None,
            0 | 1 => Some(Indicator { variable, value: value == 1 }),
            _ => {
                return Err(Failure::invalid(format!(
                    "the value of an indicator is 0, 1 or MICQP_NO_INDICATOR, not {value}"
                )));
            }
        };
        Ok(state.model.set_indicator(row, indicator)?)
    })
}

/// Gives the indicators of the `count` rows from `first` on. A row with none has the variable 0 and the value
/// MICQP_NO_INDICATOR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_indicators(
    problem: *const ProblemHandle,
    first: usize,
    count: usize,
    variables: *mut usize,
    values: *mut c_int,
) -> c_int {
    read(problem, |state, _| {
        check_range("row", first, count, state.model.num_rows())?;
        let (variables, values) =
            (Out::array(variables, count, "variables")?, Out::array(values, count, "values")?);
        let indicators = (first..first + count).map(|row| state.model.structure.indicators.get(&row));
        variables
            .fill(indicators.clone().map(|indicator| indicator.map_or(0, |indicator| indicator.variable)));
        values.fill(
            indicators
                .map(|indicator| indicator.map_or(MICQP_NO_INDICATOR, |indicator| indicator.value.into())),
        );
        Ok(())
    })
}

/// Adds a special ordered set of `count` distinct variables, in their order, which takes the next index. Of
/// `kind` 1, at most one is nonzero. Of kind 2, at most two are, and those are neighbours.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_add_sos(
    problem: *mut ProblemHandle,
    kind: c_int,
    count: usize,
    variables: *const usize,
) -> c_int {
    edit(problem, |state| {
        let kind = match kind {
            1 => SosType::One,
            2 => SosType::Two,
            _ => {
                return Err(Failure::invalid(format!(
                    "the kind of a special ordered set is 1 or 2, not {kind}"
                )));
            }
        };
        Ok(state.model.add_sos(kind, array(variables, count, "variables")?).map(drop)?)
    })
}

/// Removes `count` special ordered sets, listed in any order. The rest keep their order and move up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_remove_sos(
    problem: *mut ProblemHandle,
    count: usize,
    sets: *const usize,
) -> c_int {
    edit(problem, |state| Ok(state.model.remove_sos(array(sets, count, "sets")?)?))
}

/// Gives the number of special ordered sets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_num_sos(
    problem: *const ProblemHandle,
    count: *mut usize,
) -> c_int {
    read(problem, |state, _| Out::new(count, "count")?.set(state.model.sos().len()))
}

/// Gives the number of variables in a special ordered set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_num_sos_members(
    problem: *const ProblemHandle,
    set: usize,
    count: *mut usize,
) -> c_int {
    read(problem, |state, _| Out::new(count, "count")?.set(set_at(&state.model, set)?.variables.len()))
}

/// Gives a special ordered set. `variables` has room for `capacity` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_sos(
    problem: *const ProblemHandle,
    set: usize,
    capacity: usize,
    kind: *mut c_int,
    variables: *mut usize,
) -> c_int {
    read(problem, |state, _| {
        let set = set_at(&state.model, set)?;
        check_capacity(capacity, set.variables.len())?;
        let (kind, variables) =
            (Out::new(kind, "kind")?, Out::array(variables, set.variables.len(), "variables")?);
        variables.fill(set.variables.iter().copied());
        kind.set(if set.kind == SosType::One { 1 } else { 2 })
    })
}
