//! Reads the segments of an .nl file into a problem.

use std::collections::{BTreeMap, HashSet};

use micqp::{Error, Interval, Problem, Rational, Result, Sense};

use super::expression::Expressions;
use super::header::Header;
use super::labels::Labels;
use super::polynomial::{Linear, Polynomial};
use super::scanner::Scanner;
use super::suffixes::Suffixes;
use crate::double::shortest_decimal;

pub struct Model {
    pub problem: Problem,
    /// The initial guess, if every variable has one.
    pub start: Option<Vec<Rational>>,
}

/// A row or the objective. The file gives the two parts in separate segments.
#[derive(Default)]
struct Body {
    expression: Polynomial,
    linear: Linear,
}

struct Reader<'a> {
    header: &'a Header,
    labels: &'a Labels,
    scanner: Scanner<'a>,
    expressions: Expressions,
    suffixes: Suffixes,
    /// The index of the objective that counts.
    chosen: Option<usize>,
    objective: Body,
    sense: Option<Sense>,
    rows: BTreeMap<usize, Body>,
    sides: Vec<Interval>,
    bounds: Vec<Interval>,
    guesses: BTreeMap<usize, Rational>,
    nonzeros: [usize; 2],
    /// The letter and the index of each segment that may occur only once.
    seen: HashSet<(u8, usize)>,
}

pub fn read(
    file: &[u8],
    header: &Header,
    labels: &Labels,
    objective: Option<usize>,
    memory_limit: Option<usize>,
) -> Result<Model> {
    let mut reader = Reader {
        header,
        labels,
        scanner: Scanner::after(header, file),
        expressions: Expressions::new(header.variables, memory_limit),
        suffixes: Suffixes::default(),
        chosen: objective,
        objective: Body::default(),
        sense: None,
        rows: BTreeMap::new(),
        sides: Vec::new(),
        bounds: Vec::new(),
        guesses: BTreeMap::new(),
        nonzeros: [0; 2],
        seen: HashSet::new(),
    };
    while !reader.scanner.is_at_end() {
        reader.segment()?;
    }
    reader.check_complete()?;
    reader.into_model()
}

impl Reader<'_> {
    fn segment(&mut self) -> Result<()> {
        let Header { variables, rows, objectives, .. } = *self.header;
        match self.scanner.letter()? {
            b'C' => {
                let row = self.owner(b'C', "row", rows)?;
                let value = self.expressions.read(&mut self.scanner)?;
                self.rows.entry(row).or_default().expression = (self.expressions.keep(value))
                    .map_err(|obstacle| Error::Parse(format!("row {} {obstacle}", self.labels.row(row))))?;
            }
            b'O' => self.objective()?,
            b'V' => self.expressions.define(&mut self.scanner)?,
            b'J' => {
                let (row, terms) = (self.owner(b'J', "row", rows)?, self.terms()?);
                self.nonzeros[0] += terms.len();
                self.rows.entry(row).or_default().linear = terms;
            }
            b'G' => {
                let (index, terms) = (self.owner(b'G', "objective", objectives)?, self.terms()?);
                self.nonzeros[1] += terms.len();
                if self.chosen == Some(index) {
                    self.objective.linear = terms;
                }
            }
            b'r' => self.sides = (0..rows).map(|row| self.range(Some(row))).collect::<Result<_>>()?,
            b'b' => self.bounds = (0..variables).map(|_| self.range(None)).collect::<Result<_>>()?,
            b'x' => {
                let guesses = self.guesses("variable", variables)?;
                self.guesses.extend(guesses);
            }
            b'd' => drop(self.guesses("row", rows)?),
            b'k' | b'K' => {
                for _ in 0..self.scanner.count()? {
                    self.scanner.next_entry()?.count()?;
                }
            }
            b'S' => self.suffixes.read(&mut self.scanner, variables)?,
            b'F' => {
                // A call is refused where it occurs, since that names the row.
                for _ in ["index", "kind", "number of arguments"] {
                    self.scanner.integer()?;
                }
                self.scanner.name()?;
            }
            b'L' => {
                let name = self.labels.logical_constraint(self.scanner.count()?, rows);
                return Err(Error::Parse(format!(
                    "{name} is a logical constraint, which micqp does not take"
                )));
            }
            other => {
                return Err(self
                    .scanner
                    .malformed(&format!("expected a segment, not `{}`", other.escape_ascii())));
            }
        }
        Ok(())
    }

    /// The row or objective that a segment is about.
    fn owner(&mut self, letter: u8, kind: &str, count: usize) -> Result<usize> {
        let index = self.scanner.index(kind, count)?;
        if !self.seen.insert((letter, index)) {
            return Err(self
                .scanner
                .malformed(&format!("the segment {}{index} is repeated", letter as char)));
        }
        Ok(index)
    }

    fn objective(&mut self) -> Result<()> {
        let index = self.owner(b'O', "objective", self.header.objectives)?;
        let sense = if self.scanner.integer()? == 0 { Sense::Minimize } else { Sense::Maximize };
        let value = self.expressions.read(&mut self.scanner)?;
        if self.chosen == Some(index) {
            self.sense = Some(sense);
            self.objective.expression = self.expressions.keep(value).map_err(|obstacle| {
                Error::Parse(format!(
                    "objective {} {obstacle}",
                    self.labels.objective(index, self.header.objectives)
                ))
            })?;
        }
        Ok(())
    }

    fn terms(&mut self) -> Result<Linear> {
        let (scanner, variables) = (&mut self.scanner, self.header.variables);
        (0..scanner.count()?)
            .map(|_| Ok((scanner.next_entry()?.index("variable", variables)?, scanner.rational()?)))
            .collect()
    }

    /// A guess that is not finite counts as none.
    fn guesses(&mut self, kind: &str, count: usize) -> Result<Linear> {
        let mut guesses = Vec::new();
        for _ in 0..self.scanner.count()? {
            let index = self.scanner.next_entry()?.index(kind, count)?;
            guesses.extend(shortest_decimal(self.scanner.double()?).map(|value| (index, value)));
        }
        Ok(guesses)
    }

    /// One end of a range, which is none if it is `infinity`.
    fn end(&mut self, infinity: f64) -> Result<Option<Rational>> {
        let double = self.scanner.double()?;
        (double != infinity).then(|| self.scanner.exact(double)).transpose()
    }

    fn range(&mut self, row: Option<usize>) -> Result<Interval> {
        Ok(match (self.scanner.letter()?, row) {
            (b'0', _) => Interval { lower: self.end(f64::NEG_INFINITY)?, upper: self.end(f64::INFINITY)? },
            (b'1', _) => Interval { lower: None, upper: self.end(f64::INFINITY)? },
            (b'2', _) => Interval { lower: self.end(f64::NEG_INFINITY)?, upper: None },
            (b'3', _) => Interval::FREE,
            (b'4', _) => Interval::exactly(self.scanner.rational()?),
            (b'5', Some(row)) => {
                let name = self.labels.row(row);
                return Err(Error::Parse(format!(
                    "row {name} is a complementarity condition, which micqp does not take"
                )));
            }
            (other, _) => {
                return Err(self
                    .scanner
                    .malformed(&format!("expected a range, not `{}`", other.escape_ascii())));
            }
        })
    }

    /// The format has no mark at its end, so only the header's counts show that a file was cut short.
    fn check_complete(&self) -> Result<()> {
        let parts = [
            ("the objective", self.sense.is_some() == self.chosen.is_some()),
            ("the sides of the rows", self.sides.len() == self.header.rows),
            ("the bounds of the variables", self.bounds.len() == self.header.variables),
            ("some coefficients of the rows", self.nonzeros[0] >= self.header.nonzeros[0]),
            ("some coefficients of the objective", self.nonzeros[1] >= self.header.nonzeros[1]),
        ];
        match parts.into_iter().find(|(_, is_present)| !is_present) {
            Some((part, _)) => Err(self.scanner.malformed(&format!("it ends without {part}"))),
            None => Ok(()),
        }
    }

    fn into_model(mut self) -> Result<Model> {
        let mut problem = Problem::new();
        for (j, mut bounds) in self.bounds.into_iter().enumerate() {
            if self.header.binaries.contains(&j) {
                bounds.lower = bounds.lower.max(Some(0.into()));
                bounds.upper = bounds.upper.filter(|upper| *upper < 1).or(Some(1.into()));
            }
            problem.add_variable(bounds, self.header.integers.iter().any(|range| range.contains(&j)))?;
            problem.set_variable_name(j, self.labels.variable(j))?;
        }
        for (i, Interval { lower, upper }) in self.sides.into_iter().enumerate() {
            let body = self.rows.remove(&i).unwrap_or_default();
            let (constant, linear, quadratic) = body.expression.into_parts();
            let [lower, upper] = [lower, upper].map(|side| side.map(|side| side - &constant));
            let is_free = lower.is_none() && upper.is_none();
            problem.add_row(body.linear.into_iter().chain(linear), Interval { lower, upper })?;
            problem.set_row_name(i, self.labels.row(i))?;
            if !quadratic.is_empty() && !is_free {
                problem.set_row_quadratic(i, quadratic)?;
            }
        }
        let (constant, linear, quadratic) = self.objective.expression.into_parts();
        problem.set_sense(self.sense.unwrap_or(Sense::Minimize));
        problem.set_constant(constant);
        for (j, cost) in self.objective.linear.into_iter().chain(linear) {
            problem.set_cost(j, cost + &problem.costs()[j])?;
        }
        problem.set_quadratic(quadratic)?;
        self.suffixes.apply(&mut problem)?;
        let is_complete = !self.guesses.is_empty() && self.guesses.len() == self.header.variables;
        Ok(Model { problem, start: is_complete.then(|| self.guesses.into_values().collect()) })
    }
}
