//! The convention by which AMPL, Pyomo and JuMP call a solver: read STUB.nl, and write STUB.sol.

mod answer;
mod coefficient;
mod curvature;
mod expression;
mod header;
mod labels;
mod operators;
mod polynomial;
mod scanner;
mod segments;
mod settings;
mod suffixes;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::{env, fs};

use micqp::{Error, Problem, Rational, Result};

use crate::arguments::is_same_file;
use crate::names::printable;
use crate::progress::Shown;
use crate::{interrupt_on_ctrl_c, print, tell};
use answer::Answer;
use header::Header;
use labels::Labels;
use settings::Settings;

const VERSION: &str = concat!("micqp ", env!("CARGO_PKG_VERSION"));
const HOST_FLAG: &str = "-AMPL";
const VERSION_FLAG: &str = "-v";
const OPTIONS_FLAG: &str = "-=";

// The bits of `wantsol`.
const WRITE_FILE: usize = 1;
const PRINT_POINT: usize = 2;
const PRINT_DUALS: usize = 4;
const OMIT_MESSAGE: usize = 8;

pub fn is_nl_file(word: &OsStr) -> bool {
    Path::new(word).extension().is_some_and(|extension| extension == "nl")
}

/// Whether the arguments of the command follow this convention.
pub fn is_meant(words: &[OsString]) -> bool {
    words.first().is_some_and(|first| first == VERSION_FLAG || first == OPTIONS_FLAG || is_nl_file(first))
        || words.iter().skip(1).any(|word| word == HOST_FLAG)
}

/// A stub may hold dots of its own, so only `.nl` is replaced.
fn beside(stub: &OsStr, extension: &str) -> PathBuf {
    let path = Path::new(stub);
    if is_nl_file(stub) {
        path.with_extension(extension)
    } else {
        OsString::from_iter([stub, ".".as_ref(), extension.as_ref()]).into()
    }
}

struct Call {
    model_path: PathBuf,
    file: Vec<u8>,
    header: Header,
    labels: Labels,
}

impl Call {
    fn open(stub: &OsStr) -> Result<Self> {
        let model_path = beside(stub, "nl");
        let file = fs::read(&model_path)
            .map_err(|source| Error::Io { path: model_path.display().to_string(), source })?;
        let header = Header::read(&file)?;
        let labels = if header.has_names {
            Labels::read(&beside(stub, "row"), &beside(stub, "col"))
        } else {
            Labels::default()
        };
        Ok(Self { model_path, file, header, labels })
    }

    fn solve(&self, settings: &Settings) -> Result<Answer> {
        let mut options = settings.options.clone();
        if options.certificate.as_ref().is_some_and(|proof| is_same_file(proof, &self.model_path)) {
            return Err(Error::Invalid("option certificate: the proof would overwrite the model".into()));
        }
        let objective = settings.objective(self.header.objectives)?;
        let model = segments::read(&self.file, &self.header, &self.labels, objective, options.memory_limit)?;
        let problem = model.problem;
        if !settings.is_given("multipliers") {
            options.multipliers = !problem.integrality().contains(&true) && problem.sos().is_empty();
        }
        options.start = model.start;
        options.interrupt = interrupt_on_ctrl_c();
        let shown = Shown { log: settings.outlev > 0, progress: settings.outlev > 0 };
        let solution = curvature::solve(&problem, &options, shown, !settings.is_given("convexify"))?;
        Ok(Answer::of(&problem, solution, objective))
    }

    fn write(&self, answer: &Answer) -> Result<()> {
        let path = self.model_path.with_extension("sol");
        fs::write(&path, answer.sol_file(&self.header))
            .map_err(|source| Error::Io { path: path.display().to_string(), source })
    }

    /// Gives a person what `wantsol` asks for.
    fn show(&self, answer: &Answer, wantsol: usize) -> Result<()> {
        let table = |title: &str, values: &[Rational], name: fn(&Labels, usize) -> String| {
            let line = |(index, value)| {
                format!("  {}  {}\n", printable(&name(&self.labels, index)), answer::number(value))
            };
            format!("\n{title}\n{}", values.iter().enumerate().map(line).collect::<String>())
        };
        if wantsol & OMIT_MESSAGE == 0 {
            print(&format!("{}\n", answer.message))?;
        }
        if wantsol & PRINT_POINT != 0 && !answer.point.is_empty() {
            print(&table("solution", &answer.point, Labels::variable))?;
        }
        if wantsol & PRINT_DUALS != 0 && !answer.duals.is_empty() {
            print(&table("duals", &answer.duals, Labels::row))?;
        }
        if wantsol & WRITE_FILE != 0 { self.write(answer) } else { Ok(()) }
    }
}

/// The model in a .nl file, with its first objective.
pub fn read(stub: &OsStr) -> Result<Problem> {
    let (Call { file, header, labels, .. }, defaults) = (Call::open(stub)?, Settings::new("", &[])?);
    let objective = defaults.objective(header.objectives)?;
    Ok(segments::read(&file, &header, &labels, objective, defaults.options.memory_limit)?.problem)
}

/// Runs a command line that [`is_meant`].
pub fn run(words: &[OsString]) -> Result<()> {
    let (stub, rest) = (&words[0], &words[1..]);
    if stub == VERSION_FLAG {
        return print(&format!("{VERSION}\n"));
    }
    if stub == OPTIONS_FLAG {
        return print(&settings::listing()?);
    }
    let arguments: Vec<String> =
        rest.iter().filter(|word| *word != HOST_FLAG).map(|word| word.to_string_lossy().into()).collect();
    let environment = env::var_os(settings::VARIABLE).unwrap_or_default();
    let settings = Settings::new(&environment.to_string_lossy(), &arguments);
    let call = Call::open(stub)?;
    if !rest.iter().any(|word| word == HOST_FLAG) {
        let settings = settings?;
        return call.show(&call.solve(&settings)?, settings.wantsol);
    }
    // A host reads the .sol file only after an exit status of 0, so a refusal is an answer too.
    let answer = settings.and_then(|settings| call.solve(&settings)).unwrap_or_else(|error| {
        let answer = Answer::failure(&error);
        tell("error", &answer.message);
        answer
    });
    call.write(&answer)
}
