//! The proof checker: exact arithmetic, one pass over the file, and no solving.

mod budget;
mod claim;
mod convex;
mod objective;
mod repair;
mod shift;
mod sums;
mod text;
mod version1;
mod version2;

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::time::Instant;

use flate2::read::MultiGzDecoder;

use super::Proved;
use crate::error::{Error, Result};
use crate::model::{Options, Problem, Sense, Status};
use text::{Lines, invalid};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const BUFFER_BYTES: usize = 1 << 16;

/// Fails if the check is to stop. Every loop that can run long calls it.
type Poll<'a> = &'a dyn Fn() -> Result<()>;

/// Checks a proof, plain or gzip, against `problem`, and returns what it proves. Mind [`Proved::shift`] and [`Proved::moves`].
///
/// # Errors
/// [`Error::InvalidProof`] names the line and the step that fails. [`Error::TooLarge`] and [`Error::Io`]
/// leave open whether the proof is valid.
pub fn verify(problem: &Problem, proof: impl Read) -> Result<Proved> {
    verify_with(problem, proof, &Options::default())
}

/// Like [`verify`], but ends with [`Error::Stopped`] at the interrupt or time limit of `options`. No other
/// option applies.
pub fn verify_with(problem: &Problem, proof: impl Read, options: &Options) -> Result<Proved> {
    check(problem, proof, "the proof", options)
}

/// Like [`verify`], for the proof in a file.
pub fn verify_file(problem: &Problem, path: impl AsRef<Path>) -> Result<Proved> {
    verify_file_with(problem, path.as_ref(), &Options::default())
}

pub(crate) fn verify_file_with(problem: &Problem, path: &Path, options: &Options) -> Result<Proved> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|source| Error::Io { path: name.clone(), source })?;
    check(problem, file, &name, options)
}

fn check(problem: &Problem, mut proof: impl Read, name: &str, options: &Options) -> Result<Proved> {
    problem.require_linear_rows("no proof can be about this model")?;
    problem.check_indicators()?;
    let started = Instant::now();
    let poll = || match (&options.interrupt, options.time_limit) {
        (Some(interrupt), _) if interrupt.is_raised() => Err(Error::Stopped(Status::Interrupted)),
        (_, Some(limit)) if started.elapsed() >= limit => Err(Error::Stopped(Status::TimeLimit)),
        _ => Ok(()),
    };
    let mut magic = Vec::new();
    proof
        .by_ref()
        .take(2)
        .read_to_end(&mut magic)
        .map_err(|source| Error::Io { path: name.into(), source })?;
    let whole = magic.as_slice().chain(proof);
    let text: Box<dyn Read> =
        if magic == GZIP_MAGIC { Box::new(MultiGzDecoder::new(whole)) } else { Box::new(whole) };
    let mut lines = Lines::new(BufReader::with_capacity(BUFFER_BYTES, text), name, &poll);
    check_lines(problem, &mut lines, &poll).map_err(|error| match error {
        Error::InvalidProof(cause) => Error::InvalidProof(format!("line {}: {cause}", lines.number)),
        Error::TooLarge(cause) => Error::TooLarge(format!("line {}: {cause}", lines.number)),
        other => other,
    })
}

fn check_lines(problem: &Problem, lines: &mut Lines<impl BufRead>, poll: Poll) -> Result<Proved> {
    let sense = if problem.sense() == Sense::Minimize { "min" } else { "max" };
    let version = lines.version()?;
    lines.expect(
        &format!("model {} {} {sense}", problem.num_variables(), problem.num_rows()),
        "the proof is for another model",
    )?;
    if version == 1 {
        text::require(problem.is_plain(), "format 1 cannot be about a model with disjunctions")?;
        return version1::check(problem, lines, poll);
    } else if !lines.next_is("repair")? {
        return version2::check(problem, lines, poll);
    }
    let (tolerance, repaired) = repair::read(problem, lines)?;
    let proved = version2::check(&repaired, lines, poll)?;
    if let Some(k) = proved.point.as_ref().and_then(|point| problem.first_miss(point, &tolerance)) {
        let name = text::name([problem.num_variables(), problem.num_rows(), 0], k);
        return Err(invalid(format!("the point misses {name} by more than the tolerance")));
    }
    let moves = problem.moves_to(&repaired);
    Ok(Proved { tolerance: (!moves.is_empty()).then_some(tolerance), moves, ..proved })
}
