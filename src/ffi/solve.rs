//! Solving, and the ways to watch and stop a solve.

use std::ffi::CString;

use libc::{c_int, c_void};
use rug::Rational;

use super::codes::*;
use super::decode::{number, numbers};
use super::encode::{Encoded, part};
use super::environment::in_default_mode;
use super::format::{Extended, Rounding};
use super::handle::{edit, read};
use super::pointer::{Out, give};
use super::problem::{Hooks, LogCallback, ProblemHandle, ProblemState, ProgressCallback};
use super::solution::{Answer, SolutionHandle};
use crate::{Callbacks, Error, Interrupt, Progress, Sense};

fn log_relay((callback, data): (LogCallback, *mut c_void)) -> Option<impl FnMut(&str)> {
    let callback = callback?;
    Some(move |line: &str| {
        let line = CString::new(line.replace('\0', " ")).unwrap_or_default();
        // SAFETY: the host gave this function together with this data.
        in_default_mode(|| unsafe { callback(data, line.as_ptr()) })
    })
}

fn progress_relay(
    (callback, data): (ProgressCallback, *mut c_void),
    sense: Sense,
) -> Option<impl FnMut(&Progress) -> bool> {
    let callback = callback?;
    Some(move |progress: &Progress| {
        let state = SolutionHandle::new(Answer::Running(progress.clone()), sense);
        // SAFETY: the host gave this function together with this data.
        in_default_mode(|| unsafe { callback(data, &state) == 0 })
    })
}

/// Solves the problem exactly and makes a solution, to be freed by the caller. Infeasibility, unboundedness
/// and limits are statuses of the solution, not errors. After an edit, what is still valid of the last
/// solve of this handle is reused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_solve(
    problem: *mut ProblemHandle,
    solution: *mut *mut SolutionHandle,
) -> c_int {
    edit(problem, |state| {
        let (out, sense) = (Out::new(solution, "solution")?, state.model.sense());
        let mut log = log_relay(state.hooks.log);
        let mut progress = progress_relay(state.hooks.progress, sense);
        let mut incumbent = progress_relay(state.hooks.incumbent, sense);
        let callbacks = Callbacks {
            log: log.as_mut().map(|relay| relay as _),
            progress: progress.as_mut().map(|relay| relay as _),
            incumbent: incumbent.as_mut().map(|relay| relay as _),
        };
        let solved = state.solver.solve(&state.model, &state.options, callbacks);
        state.refusal = match &solved {
            Err(Error::NotConvex { direction, shift, .. }) => Some((direction.clone(), shift.clone())),
            _ => None,
        };
        out.set(give(SolutionHandle::new(Answer::Final(solved?.into()), sense)))
    })
}

fn refusal(state: &ProblemState) -> Fallible<&(Vec<Rational>, Rational)> {
    state
        .refusal
        .as_ref()
        .ok_or_else(|| Failure::absent("the last solve did not refuse the objective as nonconvex"))
}

/// After a solve failed with MICQP_ERROR_NOT_CONVEX, gives the `count` entries from `first` on of a direction
/// of wrong curvature that keeps all equalities.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_refusal_direction(
    problem: *const ProblemHandle,
    first: usize,
    count: usize,
    format: c_int,
    direction: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        Encoded::finite(part(&refusal(state)?.0, "variable", first, count)?, format, direction, "direction")?
            .write(lender)
    })
}

/// After a solve failed with MICQP_ERROR_NOT_CONVEX, gives a shift of the diagonal that would repair the
/// objective, rounded away from zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_refusal_shift(
    problem: *const ProblemHandle,
    format: c_int,
    shift: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        let value = &refusal(state)?.1;
        let outward = if value.is_negative() { Rounding::Down } else { Rounding::Up };
        Encoded::new([Extended::Finite(value)].into_iter(), outward, format, shift, "shift")?.write(lender)
    })
}

unsafe fn set_hook(problem: *mut ProblemHandle, set: impl FnOnce(&mut Hooks)) -> c_int {
    edit(problem, |state| {
        set(&mut state.hooks);
        Ok(())
    })
}

/// Sets the function that receives a solve's log; NULL removes it. Callbacks run one at a time on the thread
/// that called the solve. They may use any handle but the problem being solved, and must return normally.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_log_callback(
    problem: *mut ProblemHandle,
    callback: LogCallback,
    data: *mut c_void,
) -> c_int {
    set_hook(problem, |hooks| hooks.log = (callback, data))
}

/// Sets the function that a solve calls about ten times a second; NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_progress_callback(
    problem: *mut ProblemHandle,
    callback: ProgressCallback,
    data: *mut c_void,
) -> c_int {
    set_hook(problem, |hooks| hooks.progress = (callback, data))
}

/// Sets the function that a solve calls with each better point, which is exactly feasible and can be read
/// from the state; NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_incumbent_callback(
    problem: *mut ProblemHandle,
    callback: ProgressCallback,
    data: *mut c_void,
) -> c_int {
    set_hook(problem, |hooks| hooks.incumbent = (callback, data))
}

/// From a progress or incumbent callback, asks that from the next node on only points this good or better count. If that
/// excludes the best point so far, it is dropped, and the solve may end with MICQP_STATUS_CUTOFF. A cutoff that the best
/// point already meets within the gap has no effect, and nor has any if the option solutions is above 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_tighten_cutoff(
    solution: *const SolutionHandle,
    format: c_int,
    cutoff: *const c_void,
) -> c_int {
    read(solution, |state, _| Ok(state.running()?.tighten_cutoff(number(format, cutoff, "cutoff")?)?))
}

/// From a progress or incumbent callback, offers a point; `count` is the number of variables. At the next node its integer
/// part is rounded and completed in the best way, so it need not be feasible.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_offer(
    solution: *const SolutionHandle,
    count: usize,
    format: c_int,
    point: *const c_void,
) -> c_int {
    read(solution, |state, _| Ok(state.running()?.offer(numbers(format, point, count, "point")?)?))
}

/// A flag that stops the solves of every problem it is set on, for as long as it is raised.
pub struct InterruptHandle(Interrupt);

/// Makes the problem's solves watch an interrupt; NULL removes it. The two may be freed in any order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_interrupt(
    problem: *mut ProblemHandle,
    interrupt: *const InterruptHandle,
) -> c_int {
    edit(problem, |state| {
        state.options.interrupt = interrupt.as_ref().map(|handle| handle.0.clone());
        Ok(())
    })
}

/// Makes an interrupt that is not raised.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_interrupt_new(interrupt: *mut *mut InterruptHandle) -> c_int {
    let made =
        Out::new(interrupt, "interrupt").and_then(|out| out.set(give(InterruptHandle(Interrupt::default()))));
    made.map_or_else(|failure| failure.code, |()| MICQP_OK)
}

/// Raises the flag, until it is cleared. Safe from any thread and from a signal handler.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_interrupt_raise(interrupt: *mut InterruptHandle) -> c_int {
    interrupt.as_ref().inspect(|handle| handle.0.raise()).map_or(MICQP_ERROR_NULL, |_| MICQP_OK)
}

/// Lowers the flag. Safe from any thread and from a signal handler.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_interrupt_clear(interrupt: *mut InterruptHandle) -> c_int {
    interrupt.as_ref().inspect(|handle| handle.0.clear()).map_or(MICQP_ERROR_NULL, |_| MICQP_OK)
}

/// Frees an interrupt. Does nothing with NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_interrupt_free(interrupt: *mut InterruptHandle) {
    if !interrupt.is_null() {
        drop(Box::from_raw(interrupt));
    }
}
