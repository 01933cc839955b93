//! The `micqp` command.

mod ampl;
mod arguments;
mod conflict;
mod decimal;
mod double;
mod gap;
mod moves;
mod names;
mod progress;
mod report;
mod solution_file;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::Parser;
use micqp::{Error, Interrupt, Problem, Result, Status};
use signal_hook::consts::SIGINT;

use arguments::{Command, Solve, Verify, is_standard_stream};
use names::printable;
use progress::Shown;

const ANSWERED: u8 = 0;
const INVALID_PROOF: u8 = 1;
const BAD_INPUT: u8 = 2;
const STOPPED_AT_LIMIT: u8 = 3;
const NOT_SETTLED: u8 = 4;
/// What a shell reports for a command that Ctrl-C ended.
const KILLED_BY_INTERRUPT: i32 = 130;

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    let outcome = if ampl::is_meant(&words) {
        ampl::run(&words).map(|()| ANSWERED)
    } else {
        match Command::parse() {
            Command::Solve(arguments) => solve(&arguments),
            Command::Verify(arguments) => verify(&arguments),
        }
    };
    ExitCode::from(outcome.unwrap_or_else(|error| {
        let (kind, status) = match error {
            Error::InvalidProof(_) => ("invalid proof", INVALID_PROOF),
            _ => ("error", BAD_INPUT),
        };
        tell(kind, &error.to_string());
        status
    }))
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
fn tell(kind: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(message));
}

/// Writes to standard output. A reader that has left, as `head` does, has seen all it wanted.
fn print(text: &str) -> Result<()> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Io { path: "standard output".into(), source })
        }
        _ => Ok(()),
    }
}

fn read(file: &Path) -> Result<(Problem, Vec<String>)> {
    if is_standard_stream(file) {
        return Problem::read_from(io::stdin().lock());
    }
    // An LP or MPS file may have any name, so it is tried first.
    match Problem::read(file) {
        Err(_) if ampl::is_nl_file(file.as_os_str()) => Ok((ampl::read(file.as_os_str())?, Vec::new())),
        read => read,
    }
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell("warning", warning));
}

/// A flag that the first Ctrl-C raises. The second ends the process. No thread waits for the signal, since
/// one would make every allocation of the solve take a lock.
fn interrupt_on_ctrl_c() -> Option<Interrupt> {
    let flag = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_shutdown(SIGINT, KILLED_BY_INTERRUPT, flag.clone()).ok()?;
    signal_hook::flag::register(SIGINT, flag.clone()).ok()?;
    Some(flag.into())
}

fn solve(arguments: &Solve) -> Result<u8> {
    let mut options = arguments.options()?;
    let (problem, warnings) = read(&arguments.file)?;
    options.interrupt = interrupt_on_ctrl_c();
    warn(&warnings);
    if let Some(path) = &arguments.write_solution {
        solution_file::check(path, &problem)?;
    }
    let solution =
        progress::solve(&problem, &options, Shown { log: arguments.log, progress: !arguments.json })?;
    // If one of the two fails, the other still has the answer.
    let printed = print(&if arguments.json {
        report::json(&problem, &solution)
    } else {
        report::text(&problem, &solution)
    });
    if let Some(path) = &arguments.write_solution {
        solution_file::write(path, &problem, &solution)?;
    }
    printed?;
    if solution.explanation.may_be_rounding {
        // The report for the eye has said it already.
        if arguments.json {
            tell("hint", conflict::MAY_BE_ROUNDING);
        }
    } else if let Some(hint) = arguments.tolerance.is_none().then(|| moves::hint(&problem)).flatten() {
        tell("hint", &hint);
    }
    let is_definite =
        matches!(solution.status, Status::Optimal | Status::Infeasible | Status::Unbounded | Status::Cutoff);
    Ok(if is_definite { ANSWERED } else { STOPPED_AT_LIMIT })
}

fn verify(Verify { file, certificate, json, strict }: &Verify) -> Result<u8> {
    if is_standard_stream(file) && is_standard_stream(certificate) {
        return Err(Error::Invalid("the model and the proof cannot both come from standard input".into()));
    }
    let (problem, warnings) = read(file)?;
    warn(&warnings);
    let verdict = if is_standard_stream(certificate) {
        micqp::verify(&problem, io::stdin().lock())
    } else {
        micqp::verify_file(&problem, certificate)
    };
    match &verdict {
        Ok(proved) if *json => print(&report::verdict_json(&problem, Ok(proved)))?,
        Ok(proved) => print(&report::verdict_text(&problem, proved))?,
        Err(Error::InvalidProof(cause)) if *json => print(&report::verdict_json(&problem, Err(cause)))?,
        Err(_) => {}
    }
    if !report::is_settled(&verdict?) && *strict {
        tell(
            "not settled",
            "the proof does not show the model as stated to be optimal, infeasible or unbounded",
        );
        return Ok(NOT_SETTLED);
    }
    Ok(ANSWERED)
}
