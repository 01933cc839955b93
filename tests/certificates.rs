//! Proofs: the solver's are accepted, and no change to one gets a false claim past the checker.

#[path = "certificates/files.rs"]
mod files;
#[path = "certificates/forged.rs"]
mod forged;
#[path = "certificates/format.rs"]
mod format;
#[path = "certificates/repairs.rs"]
mod repairs;
#[path = "certificates/shifts.rs"]
mod shifts;
#[path = "certificates/solved.rs"]
mod solved;
#[path = "certificates/stopped.rs"]
mod stopped;

use std::path::PathBuf;

use micqp::{Options, Problem, Solution};

fn model(text: &str) -> Problem {
    Problem::read_from(text.as_bytes()).unwrap().0
}

/// Solves with a proof, and returns that too.
fn prove(problem: &Problem, mut options: Options) -> micqp::Result<(Solution, String)> {
    let folder = tempfile::tempdir().unwrap();
    let path: PathBuf = folder.path().join("proof");
    options.certificate = Some(path.clone());
    let solution = micqp::solve(problem, &options)?;
    Ok((solution, std::fs::read_to_string(path).unwrap()))
}

/// How many random cases to try: `quick` times the variable `MICQP_EFFORT`, if that is set.
fn rounds(quick: u64) -> u64 {
    quick * std::env::var("MICQP_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}
