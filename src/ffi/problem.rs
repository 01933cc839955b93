//! The problem handle: its life and its options.

use libc::{c_char, c_int, c_void};
use rug::Rational;

use super::codes::*;
use super::decode::{numbers, spelled};
use super::encode::Encoded;
use super::format::{Extended, Rounding};
use super::handle::{Guarded, Handle, edit, free, message, read, release};
use super::pointer::{Out, give, string};
use super::solution::SolutionHandle;
use crate::{Options, Problem, Solver};

/// A model with its options, its callbacks and what the last solve of it can pass on to the next.
pub struct ProblemHandle(Guarded<ProblemState>);

#[derive(Default)]
pub(super) struct ProblemState {
    pub model: Problem,
    pub options: Options,
    pub solver: Solver,
    pub hooks: Hooks,
    /// Those of the last file read.
    pub warnings: Vec<String>,
    /// The direction and shift with which the last solve refused the objective.
    pub refusal: Option<(Vec<Rational>, Rational)>,
}

/// Receives a line of text, without a line end, that is valid during the call.
pub type LogCallback = Option<unsafe extern "C" fn(data: *mut c_void, line: *const c_char)>;

/// Receives the state of a running solve, which is valid during the call and has an objective (once there is
/// a point), a bound and the statistics "nodes" and "seconds". Returns 0 to go on, or anything else to stop
/// the solve with MICQP_STATUS_INTERRUPTED.
pub type ProgressCallback =
    Option<unsafe extern "C" fn(data: *mut c_void, state: *const SolutionHandle) -> c_int>;

/// The host's callbacks, each with its data.
#[derive(Clone, Copy, Default)]
pub(super) struct Hooks {
    pub log: (LogCallback, *mut c_void),
    pub progress: (ProgressCallback, *mut c_void),
    pub incumbent: (ProgressCallback, *mut c_void),
}

impl Handle for ProblemHandle {
    type State = ProblemState;

    fn guarded(&self) -> &Guarded<ProblemState> {
        &self.0
    }
}

impl ProblemHandle {
    pub(super) fn give(model: Problem, options: Options) -> *mut Self {
        give(Self(Guarded::new(ProblemState { model, options, ..ProblemState::default() })))
    }
}

/// The name of an option that can be given in `format`.
unsafe fn option_name<'a>(name: *const c_char, format: c_int) -> Fallible<&'a str> {
    let name = string(name, "name")?;
    if format != MICQP_TEXT && Extended::parse(&Options::default().get(name)?).is_err() {
        return Err(Failure::invalid(format!("option {name} is not a number: use MICQP_TEXT")));
    }
    Ok(name)
}

/// Makes a problem with no variables and no rows that minimises zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_new(problem: *mut *mut ProblemHandle) -> c_int {
    #[cfg(target_os = "linux")]
    super::resident::link();
    let made = Out::new(problem, "problem")
        .and_then(|out| out.set(ProblemHandle::give(Problem::new(), Options::default())));
    made.map_or_else(|failure| failure.code, |()| MICQP_OK)
}

/// Makes an independent copy with the same model, options and start point, but no callbacks and no interrupt.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_clone(
    problem: *const ProblemHandle,
    copy: *mut *mut ProblemHandle,
) -> c_int {
    read(problem, |state, _| {
        let options = Options { interrupt: None, ..state.options.clone() };
        Out::new(copy, "copy")?.set(ProblemHandle::give(state.model.clone(), options))
    })
}

/// Frees a problem. Does nothing with NULL, or from one of the problem's own callbacks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_free(problem: *mut ProblemHandle) {
    free(problem);
}

/// Why the last failed call on this problem failed, or "" if none has. Never NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_message(problem: *const ProblemHandle) -> *const c_char {
    message(problem)
}

/// Hands back a string, or records, that this problem gave out, to end its life early. Equal outputs may share
/// one address; it stays valid until each of them is released, so other readers and threads are not affected.
/// Does nothing with NULL. MICQP_ERROR_INVALID if the problem holds nothing at that address.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_release_string(
    problem: *const ProblemHandle,
    string: *const c_void,
) -> c_int {
    release(problem, string)
}

/// Sets an option. A number may come in any format, and a word or a path comes as MICQP_TEXT.
///
///   name          default  value
///   strategy      auto     "auto", or "lenstra" to branch only by the Lenstra recursion
///   threads       1        how many threads search, the caller's included
///   time_limit    inf      seconds of wall-clock time
///   node_limit    inf      nodes
///   work_limit    inf      units of the statistic "work"; on one thread it stops at the same place in every run
///   memory_limit  2^32     bytes for open nodes and factorisations
///   cutoff        inf      only points this good or better count; either infinity means no cutoff
///   relative_gap  0        stop once objective and bound differ by this fraction of the objective
///   absolute_gap  0        stop once objective and bound differ by this much
///   solutions     1        how many of the best integer assignments to find
///   multipliers   0        1 computes row multipliers and reduced costs
///   convexify     0        1 makes the objective convex by a near-minimal shift of its diagonal
///   nonconvex     0        1 minimises a nonconvex objective globally, and overrides convexify
///   certificate   ""       the path to which a proof of the answer is written
///   tolerance     0        above 0, rounded numbers are repaired first, and the point misses no row or bound by
///                          more than this, relatively; 1e-9 suits doubles
///   conflict      0        1 finds an irreducible set of conflicting bounds and sides if the problem is infeasible
///   presolve      1        0 searches the problem as it is stated
///   cuts          1        0 adds no cuts
///   heuristics    1        0 looks for no points outside the search
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_option(
    problem: *mut ProblemHandle,
    name: *const c_char,
    format: c_int,
    value: *const c_void,
) -> c_int {
    edit(problem, |state| {
        let name = option_name(name, format)?;
        let text = if format == MICQP_TEXT {
            string(value.cast(), "value")?
        } else {
            &spelled(format, value, "value")?
        };
        Ok(state.options.set(name, text)?)
    })
}

/// Reads an option.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_option(
    problem: *const ProblemHandle,
    name: *const c_char,
    format: c_int,
    value: *mut c_void,
) -> c_int {
    read(problem, |state, lender| {
        let name = option_name(name, format)?;
        let text = state.options.get(name)?;
        if format == MICQP_TEXT {
            return Out::new(value.cast(), "value")?.set(lender.lend(text));
        }
        let number = Extended::parse(&text)?;
        Encoded::new([number.as_ref()].into_iter(), Rounding::Nearest, format, value, "value")?.write(lender)
    })
}

/// Gives the names of all options, separated by spaces.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_option_names(
    problem: *const ProblemHandle,
    names: *mut *const c_char,
) -> c_int {
    read(problem, |_, lender| {
        Out::new(names, "names")?.set(lender.lend(Options::names().collect::<Vec<_>>().join(" ")))
    })
}

/// Sets a point whose integer values later solves try first; without integers, its active set. `count` is
/// the number of variables, or 0 to remove the point. It need not be feasible. Adding or removing a variable
/// removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_set_start(
    problem: *mut ProblemHandle,
    count: usize,
    format: c_int,
    point: *const c_void,
) -> c_int {
    edit(problem, |state| {
        let start = Some(numbers(format, point, count, "point")?).filter(|start| !start.is_empty());
        start.iter().try_for_each(|start| state.model.check_point(start))?;
        state.options.start = start;
        Ok(())
    })
}
