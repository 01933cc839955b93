//! Reading the model back.

use libc::{c_char, c_int, c_void};

use super::codes::*;
use super::decode::numbers;
use super::encode::{Encoded, part};
use super::format::{Extended, Format, Rounding};
use super::handle::{Lender, read};
use super::pointer::Out;
use super::problem::ProblemHandle;
use crate::model::caps::check_range;
use crate::{Interval, Rational, Sense};

unsafe fn write_intervals(
    intervals: &[Interval],
    format: c_int,
    lower: *mut c_void,
    upper: *mut c_void,
    lender: &Lender,
) -> Fallible {
    Format::new(format)?;
    let lowers = intervals.iter().map(|interval| Extended::end(interval.lower.as_ref(), true));
    let uppers = intervals.iter().map(|interval| Extended::end(interval.upper.as_ref(), false));
    let lower = (!lower.is_null()).then(|| Encoded::new(lowers, Rounding::Down, format, lower, "lower"));
    let upper = (!upper.is_null()).then(|| Encoded::new(uppers, Rounding::Up, format, upper, "upper"));
    [lower.transpose()?, upper.transpose()?].into_iter().flatten().try_for_each(|ends| ends.write(lender))
}

pub(super) fn check_capacity(capacity: usize, terms: usize) -> Fallible {
    if terms <= capacity {
        return Ok(());
    }
    Err(Failure::new(MICQP_ERROR_CAPACITY, format!("there are {terms} terms, but room for only {capacity}")))
}

unsafe fn write_triplets<'a>(
    terms: impl ExactSizeIterator<Item = (usize, usize, &'a Rational)> + Clone,
    capacity: usize,
    (i, j): (*mut usize, *mut usize),
    format: c_int,
    values: *mut c_void,
    lender: &Lender,
) -> Fallible {
    check_capacity(capacity, terms.len())?;
    let (i, j) = (Out::array(i, terms.len(), "i")?, Out::array(j, terms.len(), "j")?);
    let values = Encoded::finite(terms.clone().map(|term| term.2), format, values, "values")?;
    i.fill(terms.clone().map(|term| term.0));
    j.fill(terms.map(|term| term.1));
    values.write(lender)
}

/// Gives the number of variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_num_variables(
    problem: *const ProblemHandle,
    count: *mut usize,
) -> c_int {
    read(problem, |state, _| Out::new(count, "count")?.set(state.model.num_variables()))
}

/// Gives the number of rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_num_rows(
    problem: *const ProblemHandle,
    count: *mut usize,
) -> c_int {
    read(problem, |state, _| Out::new(count, "count")?.set(state.model.num_rows()))
}

/// Gives the bounds of the `count` variables from `first` on, rounded outward. A NULL output is skipped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_bounds(
    problem: *const ProblemHandle,
    first: usize,
    count: usize,
    format: c_int,
    lower: *mut c_void,
    upper: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        write_intervals(part(state.model.bounds(), "variable", first, count)?, format, lower, upper, lender)
    })
}

/// Gives the sides of the `count` rows from `first` on, rounded outward. A NULL output is skipped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_sides(
    problem: *const ProblemHandle,
    first: usize,
    count: usize,
    format: c_int,
    lower: *mut c_void,
    upper: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        write_intervals(part(state.model.sides(), "row", first, count)?, format, lower, upper, lender)
    })
}

/// Gives MICQP_CONTINUOUS or MICQP_INTEGER for each of the `count` variables from `first` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_integrality(
    problem: *const ProblemHandle,
    first: usize,
    count: usize,
    integrality: *mut c_int,
) -> c_int {
    read(problem, |state, _| {
        let flags = part(state.model.integrality(), "variable", first, count)?.iter();
        let codes = flags.map(|&integer| if integer { MICQP_INTEGER } else { MICQP_CONTINUOUS });
        Out::array(integrality, count, "integrality").map(|out| out.fill(codes))
    })
}

/// Gives the branching priorities of the `count` variables from `first` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_priorities(
    problem: *const ProblemHandle,
    first: usize,
    count: usize,
    priorities: *mut c_int,
) -> c_int {
    read(problem, |state, _| {
        check_range("variable", first, count, state.model.num_variables())?;
        let values = (first..first + count).map(|j| state.model.priorities().get(j).copied().unwrap_or(0));
        Out::array(priorities, count, "priorities").map(|out| out.fill(values))
    })
}

/// Gives the number of nonzero linear terms in the `count` rows from `first` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_num_row_terms(
    problem: *const ProblemHandle,
    first: usize,
    count: usize,
    terms: *mut usize,
) -> c_int {
    read(problem, |state, _| {
        Out::new(terms, "terms")?
            .set(part(&state.model.structure.rows, "row", first, count)?.iter().map(Vec::len).sum())
    })
}

/// Gives the `count` rows from `first` on as micqp_problem_add_rows takes them, each by increasing variable.
/// `starts` has room for `count + 1` entries, and `variables` and `values` for `capacity`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_rows(
    problem: *const ProblemHandle,
    first: usize,
    count: usize,
    capacity: usize,
    starts: *mut usize,
    variables: *mut usize,
    format: c_int,
    values: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        let rows = part(&state.model.structure.rows, "row", first, count)?;
        let total = rows.iter().map(Vec::len).sum();
        check_capacity(capacity, total)?;
        let (starts, variables) =
            (Out::array(starts, count + 1, "starts")?, Out::array(variables, total, "variables")?);
        let values =
            Encoded::finite(rows.iter().flatten().map(|(_, value)| value), format, values, "values")?;
        let ends = rows.iter().scan(0, |end, row| {
            *end += row.len();
            Some(*end)
        });
        starts.fill([0].into_iter().chain(ends));
        variables.fill(rows.iter().flatten().map(|(variable, _)| *variable));
        values.write(lender)
    })
}

/// Gives the name of a variable, or "" if it has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_variable_name(
    problem: *const ProblemHandle,
    variable: usize,
    name: *mut *const c_char,
) -> c_int {
    read(problem, |state, lender| {
        Out::new(name, "name")?.set(lender.lend(state.model.variable_name(variable)?.unwrap_or("")))
    })
}

/// Gives the name of a row, or "" if it has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_row_name(
    problem: *const ProblemHandle,
    row: usize,
    name: *mut *const c_char,
) -> c_int {
    read(problem, |state, lender| {
        Out::new(name, "name")?.set(lender.lend(state.model.row_name(row)?.unwrap_or("")))
    })
}

/// Gives MICQP_MINIMIZE or MICQP_MAXIMIZE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_sense(problem: *const ProblemHandle, sense: *mut c_int) -> c_int {
    read(problem, |state, _| {
        Out::new(sense, "sense")?.set(match state.model.sense() {
            Sense::Minimize => MICQP_MINIMIZE,
            Sense::Maximize => MICQP_MAXIMIZE,
        })
    })
}

/// Gives the constant of the objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_constant(
    problem: *const ProblemHandle,
    format: c_int,
    constant: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        Encoded::finite([state.model.constant()], format, constant, "constant")?.write(lender)
    })
}

/// Gives the linear objective coefficients of the `count` variables from `first` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_costs(
    problem: *const ProblemHandle,
    first: usize,
    count: usize,
    format: c_int,
    costs: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        Encoded::finite(part(state.model.costs(), "variable", first, count)?, format, costs, "costs")?
            .write(lender)
    })
}

/// Gives the number of triplets in the quadratic part of the objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_num_quadratic_terms(
    problem: *const ProblemHandle,
    terms: *mut usize,
) -> c_int {
    read(problem, |state, _| Out::new(terms, "terms")?.set(state.model.quadratic().len()))
}

/// Gives the nonzero triplets as micqp_problem_set_quadratic takes them, with `i <= j`, ordered by `i` and
/// then `j`. Each array has room for `capacity` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_quadratic(
    problem: *const ProblemHandle,
    capacity: usize,
    i: *mut usize,
    j: *mut usize,
    format: c_int,
    values: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        write_triplets(state.model.quadratic(), capacity, (i, j), format, values, lender)
    })
}

/// Gives the number of triplets in the quadratic part of a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_num_row_quadratic_terms(
    problem: *const ProblemHandle,
    row: usize,
    terms: *mut usize,
) -> c_int {
    read(problem, |state, _| Out::new(terms, "terms")?.set(state.model.row_quadratic(row)?.len()))
}

/// Gives those triplets, as micqp_problem_get_quadratic does for the objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_row_quadratic(
    problem: *const ProblemHandle,
    row: usize,
    capacity: usize,
    i: *mut usize,
    j: *mut usize,
    format: c_int,
    values: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        write_triplets(state.model.row_quadratic(row)?, capacity, (i, j), format, values, lender)
    })
}

/// Gives the objective's value at a point, feasible or not, whose `count` entries are one per variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_evaluate(
    problem: *const ProblemHandle,
    count: usize,
    point_format: c_int,
    point: *const c_void,
    value_format: c_int,
    value: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        let objective = state.model.evaluate(&numbers(point_format, point, count, "point")?)?;
        Encoded::finite([&objective], value_format, value, "value")?.write(lender)
    })
}

/// Gives 1 if a point satisfies every bound, row, integrality condition and special ordered set exactly, and 0 if not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_is_feasible(
    problem: *const ProblemHandle,
    count: usize,
    format: c_int,
    point: *const c_void,
    feasible: *mut c_int,
) -> c_int {
    read(problem, |state, _| {
        Out::new(feasible, "feasible")?
            .set(state.model.is_feasible(&numbers(format, point, count, "point")?)?.into())
    })
}
