//! Tests of the readers and writers.

mod caps;
mod fuzz;
mod keywords;
mod lp;
mod mps;
mod saved;
mod writer;

use std::path::{Path, PathBuf};

use crate::{Error, Format, Interval, Problem, Rational, Sense};

const FORMATS: [Format; 2] = [Format::Lp, Format::Mps];

fn models() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models")
}

/// The path and bytes of every model in `tests/models`, the bad ones too.
fn samples() -> Vec<(PathBuf, Vec<u8>)> {
    let entries = |folder: PathBuf| folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> = entries(models()).filter(|path| path.is_dir()).flat_map(entries).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension != "tsv"));
    paths.sort();
    paths.into_iter().map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
}

fn written(problem: &Problem, format: Format) -> String {
    let mut bytes = Vec::new();
    problem.write_to(&mut bytes, format).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn assert_reads_back(problem: &Problem) {
    for format in FORMATS {
        let text = written(problem, format);
        assert_eq!(&Problem::read_from(text.as_bytes()).unwrap().0, problem, "{text}");
    }
}

/// The problem on one line, spelled without the writers: objective, rows, then any bounds but `[0, inf]`.
fn describe(problem: &Problem) -> String {
    let name = |column: usize| problem.variable_name(column).unwrap().unwrap_or("?");
    let term = |(column, value): (usize, &Rational)| format!(" {value} {}", name(column));
    let interval = |interval: &Interval| {
        let end = |end: &Option<Rational>, infinity: &str| {
            end.as_ref().map_or(infinity.into(), Rational::to_string)
        };
        format!("[{}, {}]", end(&interval.lower, "-inf"), end(&interval.upper, "inf"))
    };
    let mut text = String::from(if problem.sense() == Sense::Maximize { "max" } else { "min" });
    text.extend(problem.costs().iter().enumerate().map(term));
    text.extend(problem.quadratic().map(|(i, j, value)| format!(" {value} {}*{}", name(i), name(j))));
    text.extend((!problem.constant().is_zero()).then(|| format!(" {}", problem.constant())));
    for (row, sides) in problem.sides().iter().enumerate() {
        let terms: String =
            problem.row(row).unwrap().iter().map(|(column, value)| term((*column, value))).collect();
        let products = problem
            .row_quadratic(row)
            .unwrap()
            .map(|(i, j, value)| format!(" {value} {}*{}", name(i), name(j)));
        let when = problem
            .indicator(row)
            .unwrap()
            .map(|when| format!(" if {} = {},", name(when.variable), u8::from(when.value)));
        let terms: String = when.into_iter().chain([terms]).chain(products).collect();
        text += &format!("; {}:{terms} {}", problem.row_name(row).unwrap().unwrap_or(""), interval(sides));
    }
    for (column, (bounds, integer)) in problem.bounds().iter().zip(problem.integrality()).enumerate() {
        if *integer || *bounds != Interval::at_least(0) {
            text += &format!("; {}{} {}", if *integer { "int " } else { "" }, name(column), interval(bounds));
        }
        text.extend(problem.is_semicontinuous(column).unwrap().then(|| format!("; semi {}", name(column))));
    }
    for set in problem.sos() {
        text += &format!(
            "; {:?} of {}",
            set.kind,
            set.variables.iter().map(|&j| name(j)).collect::<Vec<_>>().join(" ")
        );
    }
    text
}

/// Asserts the model that `text` states, and one warning for each of `warned`, holding that phrase.
/// In these helpers `|` stands for a line break.
#[track_caller]
fn assert_warns(text: &str, model: &str, warned: &[&str]) {
    let (problem, warnings) = Problem::read_from(text.replace('|', "\n").as_bytes()).expect(text);
    assert_eq!(describe(&problem), model, "{text}");
    let is_as_expected =
        warnings.len() == warned.len() && warnings.iter().zip(warned).all(|(w, phrase)| w.contains(phrase));
    assert!(is_as_expected, "{text}: {warnings:?}");
}

#[track_caller]
fn assert_reads(text: &str, model: &str) {
    assert_warns(text, model, &[]);
}

#[track_caller]
fn assert_refused(text: &str, line: usize, cause: &str) {
    let outcome = Problem::read_from(text.replace('|', "\n").as_bytes());
    let Err(Error::Parse(message)) = outcome else {
        panic!("{text}: {:?}", outcome.map(|read| describe(&read.0)))
    };
    let is_as_expected =
        message.starts_with(&format!("line {line}: ")) && message.to_lowercase().contains(cause);
    assert!(is_as_expected, "{text}: {message}");
}
