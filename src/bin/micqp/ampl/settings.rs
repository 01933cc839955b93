//! Options as hosts give them: words in the environment and on the command line.

use std::collections::HashSet;

use micqp::{Error, Options, Result};

use crate::arguments::in_bytes;

pub const VARIABLE: &str = "micqp_options";
/// Hosts compute in doubles.
const TOLERANCE: &str = "1e-9";
/// Other solvers' names for the library's options.
const SYNONYMS: [(&str, &str); 4] = [
    ("timelim", "time_limit"),
    ("timelimit", "time_limit"),
    ("mipgap", "relative_gap"),
    ("mipgapabs", "absolute_gap"),
];
const OWN_OPTIONS: [(&str, &str); 3] = [
    ("objno", "which objective counts, from 1; 0 for none (default 1)"),
    ("outlev", "1 shows the log (default 0)"),
    (
        "wantsol",
        "without -AMPL, a sum of 1: write the .sol file, 2: print the point, 4: print the duals, 8: no message",
    ),
];

pub struct Settings {
    pub options: Options,
    /// The names of the options that the user has set.
    given: HashSet<String>,
    objno: Option<usize>,
    pub outlev: usize,
    pub wantsol: usize,
}

/// Splits at blanks and at `=`, except within quotes.
fn words(text: &str) -> Result<Vec<&str>> {
    let is_separator = |character: char| character.is_whitespace() || character == '=';
    let (mut words, mut rest) = (Vec::new(), text.trim_start_matches(is_separator));
    while let Some(first) = rest.chars().next() {
        let (word, after) = if first == '"' || first == '\'' {
            rest[1..]
                .split_once(first)
                .ok_or_else(|| Error::Invalid(format!("{VARIABLE}: a quote is not closed")))?
        } else {
            rest.split_once(is_separator).unwrap_or((rest, ""))
        };
        words.push(word);
        rest = after.trim_start_matches(is_separator);
    }
    Ok(words)
}

fn defaults() -> Result<Options> {
    let mut options = Options::default();
    options.set("tolerance", TOLERANCE)?;
    Ok(options)
}

/// The answer to `-=`.
pub fn listing() -> Result<String> {
    let (defaults, mut lines) = (defaults()?, Vec::new());
    for name in Options::names() {
        let default = match (name, defaults.get(name)?) {
            ("tolerance", _) => TOLERANCE.into(),
            ("multipliers", _) => "1 for a continuous problem".into(),
            ("convexify", _) => "1 where the wrong curvature is only rounding".into(),
            (_, value) if value.is_empty() => "none".into(),
            (_, value) => value,
        };
        lines.push((name, format!("default {default}")));
    }
    lines.extend(SYNONYMS.map(|(name, meant)| (name, format!("the same as {meant}"))));
    lines.extend(OWN_OPTIONS.map(|(name, effect)| (name, effect.into())));
    lines.sort();
    Ok(lines.iter().map(|(name, text)| format!("{name:14} {text}\n")).collect())
}

impl Settings {
    /// The command line comes last, and so overrides the environment.
    pub fn new(environment: &str, arguments: &[String]) -> Result<Self> {
        let mut settings =
            Self { options: defaults()?, given: HashSet::new(), objno: None, outlev: 0, wantsol: 0 };
        // The shell has split the arguments, and a value among them may hold blanks.
        let arguments = arguments.iter().flat_map(|argument| argument.splitn(2, '=')).collect();
        for words in [words(environment)?, arguments] {
            for pair in words.chunks(2) {
                settings.set(&pair[0].to_lowercase(), pair.get(1).copied())?;
            }
        }
        Ok(settings)
    }

    fn set(&mut self, name: &str, value: Option<&str>) -> Result<()> {
        let name = SYNONYMS.iter().find(|(synonym, _)| *synonym == name).map_or(name, |(_, meant)| meant);
        if !Options::names().chain(OWN_OPTIONS.map(|(own, _)| own)).any(|known| known == name) {
            return Err(Error::Invalid(format!("unknown option `{name}`: `micqp -=` lists the options")));
        }
        let value = value
            .ok_or_else(|| Error::Invalid(format!("option {name}: expected a value, as in {name}=1")))?;
        let count = || {
            value.parse().map_err(|_| {
                Error::Invalid(format!("option {name}: expected an integer from 0, not `{value}`"))
            })
        };
        match name {
            "objno" => self.objno = Some(count()?),
            "outlev" => self.outlev = count()?,
            "wantsol" => self.wantsol = count()?,
            "memory_limit" => self.options.set(name, &in_bytes(value))?,
            // Pyomo spells Python's truth values with a capital.
            _ if matches!(value, "True" | "False") => self.options.set(name, &value.to_lowercase())?,
            _ => self.options.set(name, value)?,
        }
        self.given.insert(name.into());
        Ok(())
    }

    pub fn is_given(&self, name: &str) -> bool {
        self.given.contains(name)
    }

    /// The index of the objective that counts, among so many.
    pub fn objective(&self, objectives: usize) -> Result<Option<usize>> {
        match self.objno.unwrap_or(objectives.min(1)) {
            number if number <= objectives => Ok(number.checked_sub(1)),
            number => {
                Err(Error::Invalid(format!("option objno: expected at most {objectives}, not {number}")))
            }
        }
    }
}
