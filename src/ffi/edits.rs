//! Building and editing the model.

use libc::{c_char, c_int, c_void};

use super::codes::*;
use super::decode::{intervals, number, numbers};
use super::handle::edit;
use super::pointer::{array, check_length, string};
use super::problem::ProblemHandle;
use crate::model::caps::{check_range, check_starts};
use crate::{Rational, Sense};

unsafe fn integer_flags(integrality: *const c_int, count: usize) -> Fallible<Vec<bool>> {
    let flag = |code: &c_int| match *code {
        MICQP_CONTINUOUS => Ok(false),
        MICQP_INTEGER => Ok(true),
        _ => Err(Failure::invalid(format!("{code} is neither MICQP_CONTINUOUS nor MICQP_INTEGER"))),
    };
    array(integrality, count, "integrality")?.iter().map(flag).collect()
}

/// The offsets of a compressed matrix with `lines` rows or columns, and its number of entries.
unsafe fn compressed<'a>(starts: *const usize, lines: usize) -> Fallible<(&'a [usize], usize)> {
    check_length(lines)?;
    let starts = if lines == 0 { &[0] } else { array(starts, lines + 1, "starts")? };
    Ok((starts, check_starts(starts)?))
}

unsafe fn triplets<'a>(
    count: usize,
    (i, j): (*const usize, *const usize),
    format: c_int,
    values: *const c_void,
) -> Fallible<impl Iterator<Item = (usize, usize, Rational)> + 'a> {
    let pairs = array(i, count, "i")?.iter().zip(array(j, count, "j")?);
    Ok(pairs.zip(numbers(format, values, count, "values")?).map(|((&i, &j), value)| (i, j, value)))
}

/// Adds a variable, which takes the next index and costs nothing. `integrality` is MICQP_CONTINUOUS or
/// MICQP_INTEGER. A NULL bound is infinite. Bounds that cross make the problem infeasible.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_add_variable(
    problem: *mut ProblemHandle,
    integrality: c_int,
    format: c_int,
    lower: *const c_void,
    upper: *const c_void,
) -> c_int {
    micqp_problem_add_variables(problem, 1, &integrality, format, lower, upper)
}

/// Adds `count` variables. With `integrality` NULL all are continuous; with `lower` or `upper` NULL all
/// those bounds are infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_add_variables(
    problem: *mut ProblemHandle,
    count: usize,
    integrality: *const c_int,
    format: c_int,
    lower: *const c_void,
    upper: *const c_void,
) -> c_int {
    edit(problem, |state| {
        state.model.check_room_for_variables(count)?;
        let flags =
            if integrality.is_null() { vec![false; count] } else { integer_flags(integrality, count)? };
        for (bounds, integer) in intervals(format, lower, upper, count)?.into_iter().zip(flags) {
            state.model.add_variable(bounds, integer)?;
            state.options.start = None;
        }
        Ok(())
    })
}

/// Adds the row `lower <= sum of values[k] * x[variables[k]] <= upper`, of `count` terms, which takes the
/// next index. A NULL side is infinite. Repeated variables add up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_add_row(
    problem: *mut ProblemHandle,
    count: usize,
    variables: *const usize,
    format: c_int,
    values: *const c_void,
    lower: *const c_void,
    upper: *const c_void,
) -> c_int {
    micqp_problem_add_rows(problem, 1, [0, count].as_ptr(), variables, format, values, lower, upper)
}

/// Adds `count` rows in compressed form: row `i` holds the positions from `starts[i]` up to `starts[i + 1]`
/// of `variables` and `values`. So `starts` has `count + 1` entries, and the first is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_add_rows(
    problem: *mut ProblemHandle,
    count: usize,
    starts: *const usize,
    variables: *const usize,
    format: c_int,
    values: *const c_void,
    lower: *const c_void,
    upper: *const c_void,
) -> c_int {
    edit(problem, |state| {
        state.model.check_room_for_rows(count, 0)?;
        let (starts, total) = compressed(starts, count)?;
        let variables = array(variables, total, "variables")?.iter().copied();
        let mut terms = variables.zip(numbers(format, values, total, "values")?);
        let rows = starts.windows(2).map(|span| terms.by_ref().take(span[1] - span[0]).collect());
        Ok(state.model.add_rows(rows.zip(intervals(format, lower, upper, count)?))?)
    })
}

/// Removes `count` rows, listed in any order. The rest keep their order and move up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_remove_rows(
    problem: *mut ProblemHandle,
    count: usize,
    rows: *const usize,
) -> c_int {
    edit(problem, |state| Ok(state.model.remove_rows(array(rows, count, "rows")?)?))
}

/// Removes `count` variables, listed in any order, from all rows, sets and terms. The rest keep their order and move up.
/// A variable that is the indicator of a row is refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_remove_variables(
    problem: *mut ProblemHandle,
    count: usize,
    variables: *const usize,
) -> c_int {
    edit(problem, |state| {
        state.model.remove_variables(array(variables, count, "variables")?)?;
        state.options.start.take_if(|_| count > 0);
        Ok(())
    })
}

/// Replaces the coefficient in row `rows[k]` of variable `variables[k]` by `values[k]`, for each of `count` places. Zero
/// removes one, and of two for one place the last counts. After micqp_problem_add_variable, this fills its column.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_coefficients(
    problem: *mut ProblemHandle,
    count: usize,
    rows: *const usize,
    variables: *const usize,
    format: c_int,
    values: *const c_void,
) -> c_int {
    edit(problem, |state| {
        let places = array(rows, count, "rows")?.iter().zip(array(variables, count, "variables")?);
        Ok(state.model.set_coefficients(
            places.zip(numbers(format, values, count, "values")?).map(|((&i, &j), value)| (i, j, value)),
        )?)
    })
}

/// Sets the branching priorities of the `count` variables from `first` on, which are 0 at first. Of the integers that are
/// fractional at a node, one with the highest is branched on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_priorities(
    problem: *mut ProblemHandle,
    first: usize,
    count: usize,
    priorities: *const c_int,
) -> c_int {
    edit(problem, |state| {
        check_range("variable", first, count, state.model.num_variables())?;
        Ok((first..)
            .zip(array(priorities, count, "priorities")?)
            .try_for_each(|(j, priority)| state.model.set_priority(j, *priority))?)
    })
}

/// Replaces both bounds of the `count` variables from `first` on. A NULL array makes its bounds infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_bounds(
    problem: *mut ProblemHandle,
    first: usize,
    count: usize,
    format: c_int,
    lower: *const c_void,
    upper: *const c_void,
) -> c_int {
    edit(problem, |state| {
        check_range("variable", first, count, state.model.num_variables())?;
        let mut changes = (first..).zip(intervals(format, lower, upper, count)?);
        Ok(changes.try_for_each(|(variable, bounds)| state.model.set_bounds(variable, bounds))?)
    })
}

/// Replaces both sides of the `count` rows from `first` on. A NULL array makes its sides infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_sides(
    problem: *mut ProblemHandle,
    first: usize,
    count: usize,
    format: c_int,
    lower: *const c_void,
    upper: *const c_void,
) -> c_int {
    edit(problem, |state| {
        check_range("row", first, count, state.model.num_rows())?;
        let mut changes = (first..).zip(intervals(format, lower, upper, count)?);
        Ok(changes.try_for_each(|(row, sides)| state.model.set_sides(row, sides))?)
    })
}

/// Makes each of the `count` variables from `first` on MICQP_CONTINUOUS or MICQP_INTEGER.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_integrality(
    problem: *mut ProblemHandle,
    first: usize,
    count: usize,
    integrality: *const c_int,
) -> c_int {
    edit(problem, |state| {
        check_range("variable", first, count, state.model.num_variables())?;
        let mut changes = (first..).zip(integer_flags(integrality, count)?);
        Ok(changes.try_for_each(|(variable, integer)| state.model.set_integrality(variable, integer))?)
    })
}

/// Names a variable, in UTF-8. The empty name removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_variable_name(
    problem: *mut ProblemHandle,
    variable: usize,
    name: *const c_char,
) -> c_int {
    edit(problem, |state| Ok(state.model.set_variable_name(variable, string(name, "name")?)?))
}

/// Names a row, in UTF-8. The empty name removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_row_name(
    problem: *mut ProblemHandle,
    row: usize,
    name: *const c_char,
) -> c_int {
    edit(problem, |state| Ok(state.model.set_row_name(row, string(name, "name")?)?))
}

/// Chooses MICQP_MINIMIZE or MICQP_MAXIMIZE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_sense(problem: *mut ProblemHandle, sense: c_int) -> c_int {
    edit(problem, |state| {
        state.model.set_sense(match sense {
            MICQP_MINIMIZE => Sense::Minimize,
            MICQP_MAXIMIZE => Sense::Maximize,
            _ => {
                return Err(Failure::invalid(format!(
                    "{sense} is neither MICQP_MINIMIZE nor MICQP_MAXIMIZE"
                )));
            }
        });
        Ok(())
    })
}

/// Sets the constant of the objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_constant(
    problem: *mut ProblemHandle,
    format: c_int,
    constant: *const c_void,
) -> c_int {
    edit(problem, |state| {
        number(format, constant, "constant").map(|constant| state.model.set_constant(constant))
    })
}

/// Sets the linear objective coefficients of the `count` variables from `first` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_costs(
    problem: *mut ProblemHandle,
    first: usize,
    count: usize,
    format: c_int,
    costs: *const c_void,
) -> c_int {
    edit(problem, |state| {
        check_range("variable", first, count, state.model.num_variables())?;
        let mut changes = (first..).zip(numbers(format, costs, count, "costs")?);
        Ok(changes.try_for_each(|(variable, cost)| state.model.set_cost(variable, cost))?)
    })
}

/// Replaces the quadratic part of the objective by the sum of `values[k] * x[i[k]] * x[j[k]]` over `count`
/// triplets. There is no hidden half and no triangle rule: repeated and mirrored pairs add up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_quadratic(
    problem: *mut ProblemHandle,
    count: usize,
    i: *const usize,
    j: *const usize,
    format: c_int,
    values: *const c_void,
) -> c_int {
    edit(problem, |state| Ok(state.model.set_quadratic(triplets(count, (i, j), format, values)?)?))
}

/// The same for the quadratic part of a row. A solve takes one such row, with a linear objective. It must be convex
/// with an upper side or concave with a lower one, unless it only defines the objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_row_quadratic(
    problem: *mut ProblemHandle,
    row: usize,
    count: usize,
    i: *const usize,
    j: *const usize,
    format: c_int,
    values: *const c_void,
) -> c_int {
    edit(problem, |state| Ok(state.model.set_row_quadratic(row, triplets(count, (i, j), format, values)?)?))
}

/// Replaces the quadratic part of the objective by `x'Qx / 2`, given one triangle of the symmetric Q, upper
/// or lower, in compressed form: column `j` holds the positions from `starts[j]` up to `starts[j + 1]` of
/// `rows` and `values`. So `starts` has `columns + 1` entries. Any further columns are empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_hessian(
    problem: *mut ProblemHandle,
    columns: usize,
    starts: *const usize,
    rows: *const usize,
    format: c_int,
    values: *const c_void,
) -> c_int {
    edit(problem, |state| {
        check_range("variable", 0, columns, state.model.num_variables())?;
        let (starts, total) = compressed(starts, columns)?;
        Ok(state.model.set_hessian(
            starts,
            array(rows, total, "rows")?,
            numbers(format, values, total, "values")?,
        )?)
    })
}

/// Adds `weight * (sum of values[k] * x[variables[k]] - target)^2` to the objective. The square is expanded
/// at once, so it adds to the quadratic, the costs and the constant: set those first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_add_square(
    problem: *mut ProblemHandle,
    count: usize,
    variables: *const usize,
    format: c_int,
    values: *const c_void,
    target: *const c_void,
    weight: *const c_void,
) -> c_int {
    edit(problem, |state| {
        let terms = array(variables, count, "variables")?
            .iter()
            .copied()
            .zip(numbers(format, values, count, "values")?);
        Ok(state.model.add_square(
            terms,
            number(format, target, "target")?,
            number(format, weight, "weight")?,
        )?)
    })
}
