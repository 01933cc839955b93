//! Models and certificates in files.

use std::ffi::{c_char, c_int};

use super::handle::{edit, read};
use super::pointer::{Out, file_path};
use super::problem::ProblemHandle;
use super::report::{Report, ReportHandle};
use crate::certificate::verify_file_with;
use crate::{Options, Problem};

/// Replaces the model by the one in an MPS, QPS or LP file, plain or compressed by gzip. Options and
/// callbacks stay, and the start point goes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_read(problem: *mut ProblemHandle, path: *const c_char) -> c_int {
    edit(problem, |state| {
        (state.model, state.warnings) = Problem::read(file_path(path)?)?;
        state.options.start = None;
        Ok(())
    })
}

/// Gives the warnings of the last successful read, each ended by a newline; "" if there were none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_get_warnings(
    problem: *const ProblemHandle,
    lines: *mut *const c_char,
) -> c_int {
    read(problem, |state, lender| {
        let text: String = state.warnings.iter().flat_map(|warning| [warning, "\n"]).collect();
        Out::new(lines, "lines")?.set(lender.lend(text))
    })
}

/// Writes the model exactly. The path ends in .lp, .mps or .qps, and then in .gz for compression.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_write(problem: *const ProblemHandle, path: *const c_char) -> c_int {
    read(problem, |state, _| Ok(state.model.write(file_path(path)?)?))
}

/// Checks a certificate against the model, without solving. MICQP_ERROR_NOT_PROVED names the step that fails.
///
/// The report's kind is what was proved: "optimal", "infeasible", "unbounded", "cutoff" or "bound". It has
/// "nodes" and, where the claim does, "objective", "bound" and "point". If it has "shift", the proof is about
/// the model with shift[j] * x[j]^2 added to its objective, not about the model as it stands. If it has
/// "moves", "from" and "to", as in micqp_solution_get_moves, the proof is about the model with those numbers
/// changed, and the point misses the model as it stands by at most "tolerance", relatively.
///
/// The problem's interrupt applies, and gives MICQP_ERROR_STOPPED; clear it first if it stopped the solve. The
/// time limit does not apply.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_problem_verify(
    problem: *const ProblemHandle,
    path: *const c_char,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(problem, report, |state| {
        // The time limit was set for the solve, and a check may take longer than that.
        let options = Options { interrupt: state.options.interrupt.clone(), ..Options::default() };
        let proved = verify_file_with(&state.model, &file_path(path)?, &options)?;
        let parts = [
            ("objective", proved.objective.map(|value| vec![value])),
            ("bound", proved.bound.map(|value| vec![value])),
            ("point", proved.point),
            ("shift", proved.shift),
            ("tolerance", proved.tolerance.map(|value| vec![value])),
        ];
        let present = parts.into_iter().filter_map(|(name, values)| Some((name, values?)));
        let report = Report::new(proved.claim.name()).number("nodes", proved.nodes);
        let report = if proved.moves.is_empty() { report } else { report.moves(&proved.moves) };
        Ok(present.fold(report, |report, (name, values)| report.vector(name, values)))
    })
}
