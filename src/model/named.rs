//! Options, statistics and statuses by name: the one table behind every language binding.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use rug::Rational;

use super::{Options, Statistics, Status, Strategy};
use crate::error::{Error, Result};
use crate::number::{parse_number, quoted};

const MAX_THREADS: usize = 1024;
const MAX_SOLUTIONS: usize = 1_000_000;
const NANOS_PER_SECOND: u32 = 1_000_000_000;
const INFINITY: &str = "inf";

struct NamedOption {
    name: &'static str,
    set: fn(&mut Options, &str) -> Result<()>,
    get: fn(&Options) -> String,
}

/// An entry whose name is that of its field, with the functions that read and show its value.
macro_rules! option {
    ($field:ident, $read:expr, $show:expr) => {
        NamedOption {
            name: stringify!($field),
            set: |options, text| $read(text).map(|value| options.$field = value),
            get: |options| $show(&options.$field),
        }
    };
}

const OPTIONS: &[NamedOption] = &[
    option!(strategy, Strategy::from_str, Strategy::to_string),
    option!(threads, |text| count(text, MAX_THREADS), usize::to_string),
    option!(time_limit, duration, |limit: &Option<Duration>| or_infinity(&limit.map(seconds))),
    option!(node_limit, |text| Ok(limit(text)?.and_then(|n| n.numer().to_u64())), or_infinity),
    option!(memory_limit, |text| Ok(limit(text)?.and_then(|n| n.numer().to_usize())), or_infinity),
    option!(cutoff, cutoff, or_infinity),
    option!(relative_gap, nonnegative, Rational::to_string),
    option!(absolute_gap, nonnegative, Rational::to_string),
    option!(solutions, |text| count(text, MAX_SOLUTIONS), usize::to_string),
    option!(multipliers, flag, digit),
    option!(convexify, flag, digit),
    option!(certificate, |text: &str| Ok((!text.is_empty()).then(|| text.into())), |path: &Option<
        std::path::PathBuf,
    >| path
        .as_ref()
        .map_or(String::new(), |p| p.display().to_string())),
    option!(tolerance, tolerance, Rational::to_string),
    option!(conflict, flag, digit),
    option!(nonconvex, flag, digit),
    option!(work_limit, |text| Ok(limit(text)?.and_then(|n| n.numer().to_u64())), or_infinity),
    option!(presolve, flag, digit),
    option!(cuts, flag, digit),
    option!(heuristics, flag, digit),
];

/// Whether `text` spells an infinity and, if so, whether a negative one.
pub(crate) fn infinity_sign(text: &str) -> Option<bool> {
    let word = text.strip_prefix(['+', '-']).unwrap_or(text);
    (word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity")).then(|| text.starts_with('-'))
}

fn expected(what: &str, text: &str) -> Error {
    Error::Invalid(format!("expected {what}, not {}", quoted(text)))
}

fn nonnegative(text: &str) -> Result<Rational> {
    Some(parse_number(text)?).filter(|value| *value >= 0).ok_or_else(|| expected("at least 0", text))
}

fn tolerance(text: &str) -> Result<Rational> {
    Some(nonnegative(text)?)
        .filter(|value| *value < 1)
        .ok_or_else(|| expected("a number below 1, such as 1e-9", text))
}

fn count(text: &str, most: usize) -> Result<usize> {
    let value = parse_number(text)?;
    let count = value.numer().to_usize().filter(|count| value.is_integer() && (1..=most).contains(count));
    count.ok_or_else(|| expected(&format!("an integer from 1 to {most}"), text))
}

fn nonnegative_or_infinite(text: &str) -> Result<Option<Rational>> {
    match infinity_sign(text) {
        Some(false) => Ok(None),
        Some(true) => Err(expected("at least 0", text)),
        None => nonnegative(text).map(Some),
    }
}

/// A whole limit. One too large for its field could never be reached, so callers take it for none.
fn limit(text: &str) -> Result<Option<Rational>> {
    match nonnegative_or_infinite(text)? {
        Some(value) if !value.is_integer() => Err(expected("an integer or inf", text)),
        value => Ok(value),
    }
}

/// Rounded to nanoseconds. A limit of more than 584 years is none.
fn duration(text: &str) -> Result<Option<Duration>> {
    let nanos = nonnegative_or_infinite(text)?.map(|seconds| (seconds * NANOS_PER_SECOND).round());
    Ok(nanos.and_then(|nanos| nanos.numer().to_u64()).map(Duration::from_nanos))
}

fn seconds(duration: Duration) -> Rational {
    Rational::from((duration.as_nanos(), NANOS_PER_SECOND))
}

fn cutoff(text: &str) -> Result<Option<Rational>> {
    if infinity_sign(text).is_some() { Ok(None) } else { parse_number(text).map(Some) }
}

fn flag(text: &str) -> Result<bool> {
    match text {
        "1" | "true" => Ok(true),
        "0" | "false" => Ok(false),
        _ => Err(expected("0, 1, false or true", text)),
    }
}

fn digit(is_on: &bool) -> String {
    u8::from(*is_on).to_string()
}

fn or_infinity<T: ToString>(value: &Option<T>) -> String {
    value.as_ref().map_or(INFINITY.into(), T::to_string)
}

/// The error for a name that is not among the `known` ones of its `kind`.
pub(crate) fn unknown_name<'a>(kind: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    let known = known.collect::<Vec<_>>().join(", ");
    Error::Invalid(format!("unknown {kind} {}: choose from {known}", quoted(name)))
}

fn find_option(name: &str) -> Result<&'static NamedOption> {
    OPTIONS
        .iter()
        .find(|option| option.name == name)
        .ok_or_else(|| unknown_name("option", name, Options::names()))
}

impl Options {
    /// The names that [`set`](Self::set) and [`get`](Self::get) know: those of all fields but `start`
    /// and `interrupt`.
    pub fn names() -> impl Iterator<Item = &'static str> {
        OPTIONS.iter().map(|option| option.name)
    }

    /// Sets an option from text. Numbers are exact, times are in seconds, `inf` lifts a limit or the
    /// cutoff, a flag is `0`, `1`, `false` or `true`, and the empty path asks for no certificate.
    ///
    /// ```
    /// let mut options = micqp::Options::default();
    /// options.set("time_limit", "2.5")?;
    /// assert_eq!(options.get("time_limit")?, "5/2");
    /// # Ok::<(), micqp::Error>(())
    /// ```
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        (find_option(name)?.set)(self, value).map_err(|error| match error {
            Error::Invalid(cause) => Error::Invalid(format!("option {name}: {cause}")),
            other => other,
        })
    }

    /// The value of an option, as text that [`set`](Self::set) reads back.
    pub fn get(&self, name: &str) -> Result<String> {
        Ok((find_option(name)?.get)(self))
    }
}

impl Strategy {
    const ALL: [Self; 2] = [Self::Auto, Self::Lenstra];

    fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Lenstra => "lenstra",
        }
    }
}

impl FromStr for Strategy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|strategy| strategy.name() == name);
        found.ok_or_else(|| unknown_name("strategy", name, Self::ALL.into_iter().map(Self::name)))
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl Status {
    /// The name in lower case, such as `"optimal"` or `"time_limit"`.
    pub fn name(self) -> &'static str {
        self.c_name().to_str().expect("the names are ASCII")
    }

    pub(crate) fn c_name(self) -> &'static std::ffi::CStr {
        match self {
            Self::Optimal => c"optimal",
            Self::Infeasible => c"infeasible",
            Self::Unbounded => c"unbounded",
            Self::Cutoff => c"cutoff",
            Self::GapLimit => c"gap_limit",
            Self::TimeLimit => c"time_limit",
            Self::NodeLimit => c"node_limit",
            Self::MemoryLimit => c"memory_limit",
            Self::Interrupted => c"interrupted",
            Self::WorkLimit => c"work_limit",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl Statistics {
    /// Each count with the name of its field.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        // Without `..`, so that a new field cannot be left out.
        let Self { nodes, float_solves, exact_solves, exact_pivots, lenstra_nodes, work } = *self;
        [
            ("nodes", nodes),
            ("float_solves", float_solves),
            ("exact_solves", exact_solves),
            ("exact_pivots", exact_pivots),
            ("lenstra_nodes", lenstra_nodes),
            ("work", work),
        ]
        .into_iter()
    }
}
