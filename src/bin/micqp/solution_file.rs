//! The solution file of MIPLIB and SCIP.

use std::fs;
use std::path::Path;

use micqp::{Error, Problem, Result, Solution, Status};

use crate::double::spelled;
use crate::names::Names;

/// Refuses before the solve what would fail after it.
pub fn check(path: &Path, problem: &Problem) -> Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let cause = if let Some(folder) = folder.filter(|folder| !folder.is_dir()) {
        format!("there is no folder {}", folder.display())
    } else if let Some(name) =
        Names::of(problem).variables.iter().find(|name| name.contains(char::is_whitespace))
    {
        format!("the format cannot hold the blank in the name `{name}`; --json can")
    } else {
        return Ok(());
    };
    Err(Error::Invalid(format!("--write-solution: {cause}")))
}

/// Without a point the file is still written, so that an earlier one cannot pass for the answer.
pub fn write(path: &Path, problem: &Problem, solution: &Solution) -> Result<()> {
    let text = match &solution.point {
        Some(point) => {
            let objective = solution.objective.clone().map_or_else(|| problem.evaluate(point), Ok)?;
            let mut text = format!("=obj= {}\n", spelled(&objective));
            let names = Names::of(problem).variables;
            text.extend(names.iter().zip(point).map(|(name, value)| format!("{name} {}\n", spelled(value))));
            text
        }
        None if solution.status == Status::Infeasible => "=infeas=\n".into(),
        None => "=unkn=\n".into(),
    };
    fs::write(path, text).map_err(|source| Error::Io { path: path.display().to_string(), source })
}
