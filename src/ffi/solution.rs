//! The solution handle.

use libc::{c_char, c_int, c_void};
use rug::Rational;

use super::codes::*;
use super::encode::{Encoded, part};
use super::format::{Extended, Rounding};
use super::handle::{Guarded, Handle, free, message, read, release};
use super::pointer::{Out, string};
use crate::model::caps::check_index;
use crate::model::unknown_name;
use crate::{Progress, Sense, Solution, Status};

/// The answer of one solve, in the problem's own sense. It owns its data, so it outlives edits of the
/// problem and the problem itself.
pub struct SolutionHandle(Guarded<SolutionState>);

pub(super) enum Answer {
    Running(Progress),
    Final(Box<Solution>),
}

pub(super) struct SolutionState {
    answer: Answer,
    sense: Sense,
}

impl Handle for SolutionHandle {
    type State = SolutionState;

    fn guarded(&self) -> &Guarded<SolutionState> {
        &self.0
    }
}

impl SolutionHandle {
    pub(super) fn new(answer: Answer, sense: Sense) -> Self {
        Self(Guarded::new(SolutionState { answer, sense }))
    }
}

impl SolutionState {
    pub fn ended(&self) -> Option<&Solution> {
        match &self.answer {
            Answer::Running(_) => None,
            Answer::Final(solution) => Some(solution),
        }
    }

    pub fn running(&self) -> Fallible<&Progress> {
        match &self.answer {
            Answer::Running(progress) => Ok(progress),
            Answer::Final(_) => Err(Failure::invalid(
                "the solve has ended: only the state that a callback gets can steer one",
            )),
        }
    }

    fn objective(&self) -> Option<&Rational> {
        match &self.answer {
            Answer::Running(progress) => progress.objective.as_ref(),
            Answer::Final(solution) => solution.objective.as_ref(),
        }
    }

    fn bound(&self) -> Extended<&Rational> {
        let (bound, infeasible) = match &self.answer {
            Answer::Running(progress) => (&progress.bound, false),
            Answer::Final(solution) => (&solution.bound, solution.status == Status::Infeasible),
        };
        Extended::end(bound.as_ref().filter(|_| !infeasible), (self.sense == Sense::Minimize) != infeasible)
    }

    fn point(&self) -> Option<&Vec<Rational>> {
        match &self.answer {
            Answer::Running(progress) => progress.point.as_ref(),
            Answer::Final(solution) => solution.point.as_ref(),
        }
    }

    fn runners_up(&self) -> &[(Rational, Vec<Rational>)] {
        self.ended().map_or(&[], |solution| &solution.runners_up)
    }

    fn runner_up(&self, index: usize) -> Fallible<&(Rational, Vec<Rational>)> {
        check_index("runner-up", index, self.runners_up().len())?;
        Ok(&self.runners_up()[index])
    }

    fn statistics(&self) -> Vec<(&'static str, Rational)> {
        let (counts, seconds) = match &self.answer {
            Answer::Running(progress) => (vec![("nodes", progress.nodes)], progress.seconds),
            Answer::Final(solution) => (solution.statistics.iter().collect(), solution.seconds),
        };
        let counts = counts.into_iter().map(|(name, count)| (name, count.into()));
        counts.chain([("seconds", Rational::from_f64(seconds).unwrap_or_default())]).collect()
    }

    /// Unwraps a part of the answer. `needs` is the option without which it is never there.
    pub fn present<T>(&self, value: Option<T>, what: &str, needs: Option<&str>) -> Fallible<T> {
        value.ok_or_else(|| {
            let status = self.ended().map_or("running", |solution| solution.status.name());
            let hint = needs.map_or(String::new(), |option| format!(", and it takes the option {option}"));
            Failure::absent(format!("the solution has no {what}: its status is {status}{hint}"))
        })
    }
}

/// Writes part of a vector that has one entry for each `kind` of thing.
unsafe fn get_vector(
    solution: *const SolutionHandle,
    (kind, first, count): (&'static str, usize, usize),
    format: c_int,
    values: *mut c_void,
    select: impl FnOnce(&SolutionState) -> Fallible<&Vec<Rational>>,
) -> c_int {
    read(solution, |state, lender| {
        Encoded::finite(part(select(state)?, kind, first, count)?, format, values, "values")?.write(lender)
    })
}

/// Frees a solution. Does nothing with NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_free(solution: *mut SolutionHandle) {
    free(solution);
}

/// Why the last failed call on this solution failed, or "" if none has. Never NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_message(solution: *const SolutionHandle) -> *const c_char {
    message(solution)
}

/// As micqp_problem_release_string, for what a solution gave out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_release_string(
    solution: *const SolutionHandle,
    string: *const c_void,
) -> c_int {
    release(solution, string)
}

/// Gives how the solve ended, as one of the MICQP_STATUS_ constants.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_status(
    solution: *const SolutionHandle,
    status: *mut c_int,
) -> c_int {
    read(solution, |state, _| {
        Out::new(status, "status")?
            .set(state.ended().map_or(MICQP_STATUS_RUNNING, |ended| status_code(ended.status)))
    })
}

/// Gives the value of the point. MICQP_ERROR_ABSENT if there is no point or the problem is unbounded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_objective(
    solution: *const SolutionHandle,
    format: c_int,
    value: *mut c_void,
) -> c_int {
    read(solution, |state, lender| {
        Encoded::finite([state.present(state.objective(), "objective", None)?], format, value, "value")?
            .write(lender)
    })
}

/// Gives a value that no feasible point is better than. There always is one: when minimising it is -inf if
/// nothing is known, and inf if the problem is infeasible. As a double or an int64_t it is rounded outward.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_bound(
    solution: *const SolutionHandle,
    format: c_int,
    value: *mut c_void,
) -> c_int {
    read(solution, |state, lender| {
        let outward = if state.sense == Sense::Minimize { Rounding::Down } else { Rounding::Up };
        Encoded::new([state.bound()].into_iter(), outward, format, value, "value")?.write(lender)
    })
}

/// Gives the `count` entries from `first` on of the best feasible point. MICQP_ERROR_ABSENT if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_point(
    solution: *const SolutionHandle,
    first: usize,
    count: usize,
    format: c_int,
    values: *mut c_void,
) -> c_int {
    get_vector(solution, ("variable", first, count), format, values, |state| {
        state.present(state.point(), "point", None)
    })
}

/// Gives entries of an improving ray, whose integer part is integral, if the problem is unbounded. With a
/// quadratic row there may be none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_ray(
    solution: *const SolutionHandle,
    first: usize,
    count: usize,
    format: c_int,
    values: *mut c_void,
) -> c_int {
    get_vector(solution, ("variable", first, count), format, values, |state| {
        state.present(state.ended().and_then(|ended| ended.ray.as_ref()), "ray", None)
    })
}

/// Gives, for the `count` rows from `first` on, the rate at which the objective changes with the row's active
/// side while the integers stay fixed. Needs the option "multipliers".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_row_multipliers(
    solution: *const SolutionHandle,
    first: usize,
    count: usize,
    format: c_int,
    values: *mut c_void,
) -> c_int {
    get_vector(solution, ("row", first, count), format, values, |state| {
        state.present(
            state.ended().and_then(|ended| ended.row_multipliers.as_ref()),
            "multipliers",
            Some("multipliers"),
        )
    })
}

/// Gives entries of the gradient at the point less the rows weighted by their multipliers. Needs the option
/// "multipliers".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_reduced_costs(
    solution: *const SolutionHandle,
    first: usize,
    count: usize,
    format: c_int,
    values: *mut c_void,
) -> c_int {
    get_vector(solution, ("variable", first, count), format, values, |state| {
        state.present(
            state.ended().and_then(|ended| ended.reduced_costs.as_ref()),
            "reduced costs",
            Some("multipliers"),
        )
    })
}

/// Gives what the option "convexify" added to the objective, as a coefficient of each variable's square.
/// MICQP_ERROR_ABSENT if nothing was added.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_shift(
    solution: *const SolutionHandle,
    first: usize,
    count: usize,
    format: c_int,
    values: *mut c_void,
) -> c_int {
    get_vector(solution, ("variable", first, count), format, values, |state| {
        state.present(state.ended().and_then(|ended| ended.shift.as_ref()), "shift", Some("convexify"))
    })
}

/// Gives how many integer assignments follow the best one: fewer than the option "solutions".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_num_runners_up(
    solution: *const SolutionHandle,
    count: *mut usize,
) -> c_int {
    read(solution, |state, _| Out::new(count, "count")?.set(state.runners_up().len()))
}

/// Gives the value of a runner-up. Index 0 is the second best assignment.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_runner_up_objective(
    solution: *const SolutionHandle,
    index: usize,
    format: c_int,
    value: *mut c_void,
) -> c_int {
    read(solution, |state, lender| {
        Encoded::finite([&state.runner_up(index)?.0], format, value, "value")?.write(lender)
    })
}

/// Gives entries of a runner-up's point, whose continuous part is optimal for its integers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_runner_up_point(
    solution: *const SolutionHandle,
    index: usize,
    first: usize,
    count: usize,
    format: c_int,
    values: *mut c_void,
) -> c_int {
    get_vector(solution, ("variable", first, count), format, values, |state| Ok(&state.runner_up(index)?.1))
}

/// Gives a statistic by name, such as "nodes", "seconds", "float_solves" or "exact_solves".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_statistic(
    solution: *const SolutionHandle,
    name: *const c_char,
    format: c_int,
    value: *mut c_void,
) -> c_int {
    read(solution, |state, lender| {
        let (name, statistics) = (string(name, "name")?, state.statistics());
        let unknown = || unknown_name("statistic", name, statistics.iter().map(|entry| entry.0));
        let (_, found) = statistics.iter().find(|entry| entry.0 == name).ok_or_else(unknown)?;
        Encoded::finite([found], format, value, "value")?.write(lender)
    })
}

/// Gives the names of all statistics, separated by spaces.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_statistic_names(
    solution: *const SolutionHandle,
    names: *mut *const c_char,
) -> c_int {
    read(solution, |state, lender| {
        let all: Vec<_> = state.statistics().into_iter().map(|entry| entry.0).collect();
        Out::new(names, "names")?.set(lender.lend(all.join(" ")))
    })
}
