//! What the command accepts.

use std::path::{Path, PathBuf};

use clap::{Args, Parser};
use micqp::{Error, Options, Result};

/// Solves mixed-integer convex quadratic programs exactly.
#[derive(Parser)]
#[command(name = "micqp", version, after_help = format!("{AMPL_USAGE}\n\n{EXIT_STATUSES}"))]
pub enum Command {
    /// Solve a model.
    #[command(after_help = EXIT_STATUSES)]
    Solve(Box<Solve>),
    /// Check a proof written by `solve --certificate`, and say what it proves.
    #[command(after_help = EXIT_STATUSES)]
    Verify(Verify),
}

const AMPL_USAGE: &str =
    "As a solver for AMPL, Pyomo and JuMP: micqp STUB -AMPL [NAME=VALUE]... `micqp -=` lists the options.";
const EXIT_STATUSES: &str = "Exit status: 0 for a definite answer or a valid proof, 1 for an invalid proof, 2 for bad input, 3 for a limit, 4 for a valid proof that `verify --strict` finds too weak.";

#[derive(Args)]
pub struct Verify {
    /// The model: an LP, MPS or QPS file, plain or gzip, a .nl file, or - for standard input.
    pub file: PathBuf,
    /// The proof, or - for standard input.
    pub certificate: PathBuf,
    /// Print one JSON object in place of the statement, for an invalid proof too.
    #[arg(long)]
    pub json: bool,
    /// Fail unless the proof shows the model as stated to be optimal, infeasible or unbounded.
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct Solve {
    /// An LP, MPS or QPS file, plain or gzip, a .nl file, or - for standard input.
    pub file: PathBuf,
    /// Print one JSON object in place of the report.
    #[arg(long)]
    pub json: bool,
    /// Write the solver's log to standard error.
    #[arg(long)]
    pub log: bool,
    /// Stop after this time, with the best point and a bound.
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    time_limit: Option<String>,
    /// Stop after this many nodes.
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    node_limit: Option<String>,
    /// Stop after this much work, at the same place in every run on one thread.
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    work_limit: Option<String>,
    /// Stop before the search needs more memory; K, M, G or T may follow [default: 4G].
    #[arg(long, value_name = "BYTES", allow_hyphen_values = true)]
    memory_limit: Option<String>,
    /// Look only for points whose objective is this good or better.
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    cutoff: Option<String>,
    /// Stop once objective and bound differ by at most this fraction of the objective.
    #[arg(long, value_name = "GAP", allow_hyphen_values = true)]
    relative_gap: Option<String>,
    /// Stop once objective and bound differ by at most this much.
    #[arg(long, value_name = "GAP", allow_hyphen_values = true)]
    absolute_gap: Option<String>,
    /// How to branch: the fast tree, or only the Lenstra recursion [default: auto].
    #[arg(long, value_name = "auto|lenstra")]
    strategy: Option<String>,
    /// How many threads search [default: 1].
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    threads: Option<String>,
    /// Search the model as it is stated.
    #[arg(long)]
    no_presolve: bool,
    /// Add no cuts.
    #[arg(long)]
    no_cuts: bool,
    /// Look for no points outside the search.
    #[arg(long)]
    no_heuristics: bool,
    /// Make the objective convex by a near-minimal shift of its diagonal, and report the shift.
    #[arg(long)]
    convexify: bool,
    /// Minimise a nonconvex objective globally: exactly over integers, and otherwise to the gaps or to 1e-9.
    #[arg(long)]
    nonconvex: bool,
    /// Repair rounded numbers first; the point then misses rows by at most this, relatively. 1e-9 suits doubles.
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub tolerance: Option<String>,
    /// If the model is infeasible, find rows and bounds that conflict, none of which can be left out.
    #[arg(long)]
    conflict: bool,
    /// Find the K best assignments of the integers, and report the runners-up too [default: 1].
    #[arg(long, value_name = "K", allow_hyphen_values = true)]
    solutions: Option<String>,
    /// Write the best point to this file, in the .sol format of MIPLIB and SCIP.
    #[arg(long, value_name = "OUT")]
    pub write_solution: Option<PathBuf>,
    /// Write a proof of the answer to this file.
    #[arg(long, value_name = "OUT")]
    certificate: Option<PathBuf>,
}

impl Solve {
    pub fn options(&self) -> Result<Options> {
        let mut options = Options::default();
        let memory_limit = self.memory_limit.as_deref().map(in_bytes);
        for (name, value) in [
            ("time_limit", &self.time_limit),
            ("node_limit", &self.node_limit),
            ("work_limit", &self.work_limit),
            ("memory_limit", &memory_limit),
            ("cutoff", &self.cutoff),
            ("relative_gap", &self.relative_gap),
            ("absolute_gap", &self.absolute_gap),
            ("tolerance", &self.tolerance),
            ("strategy", &self.strategy),
            ("threads", &self.threads),
            ("solutions", &self.solutions),
        ] {
            let Some(value) = value else { continue };
            options.set(name, value).map_err(|error| {
                let message = error.to_string();
                let cause = message.strip_prefix(&format!("option {name}: ")).unwrap_or(&message);
                Error::Invalid(format!("--{}: {cause}", name.replace('_', "-")))
            })?;
        }
        self.check_outputs()?;
        options.presolve = !self.no_presolve;
        options.cuts = !self.no_cuts;
        options.heuristics = !self.no_heuristics;
        options.convexify = self.convexify;
        options.nonconvex = self.nonconvex;
        options.conflict = self.conflict;
        options.certificate.clone_from(&self.certificate);
        Ok(options)
    }

    fn check_outputs(&self) -> Result<()> {
        let model = if is_standard_stream(&self.file) { Path::new("/dev/stdin") } else { &self.file };
        let mut taken = vec![("model", model)];
        for (flag, content, path) in [
            ("--certificate", "proof", &self.certificate),
            ("--write-solution", "solution", &self.write_solution),
        ] {
            let Some(path) = path else { continue };
            if is_standard_stream(path) {
                return Err(Error::Invalid(format!(
                    "{flag}: name a file, since standard output takes the report"
                )));
            }
            if let Some((other, _)) = taken.iter().find(|(_, other)| is_same_file(path, other)) {
                return Err(Error::Invalid(format!("{flag}: the {content} would overwrite the {other}")));
            }
            taken.push((content, path));
        }
        Ok(())
    }
}

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether writing to one would destroy the other. They need not exist yet.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(first), Ok(second)) = (first.metadata(), second.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return first.is_file() && (first.dev(), first.ino()) == (second.dev(), second.ino());
    }
    let resolved = |path: &Path| {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path)).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    resolved(first).is_some_and(|first| Some(first) == resolved(second))
}

/// Multiplies out a binary suffix, as in `512M`, `512MB` or `512MiB`. Other text is left for the option to judge.
pub fn in_bytes(size: &str) -> String {
    let short = size.strip_suffix("iB").or(size.strip_suffix(['B', 'b'])).unwrap_or(size);
    let scaled = ['K', 'M', 'G', 'T'].into_iter().zip(1u32..).find_map(|(suffix, power)| {
        let count = micqp::parse_number(short.strip_suffix([suffix, suffix.to_ascii_lowercase()])?).ok()?;
        Some((count << (10 * power)).floor().to_string())
    });
    scaled.unwrap_or_else(|| size.into())
}
