//! Streams a proof while the search runs.
//!
//! Everything is in the user's variables and rows, and about minimising: for a maximisation, about the
//! negated objective. A positive multiplier goes with a lower end and a negative one with an upper.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rug::{Integer, Rational};

use super::sink::Sink;
use crate::error::{Error, Result};
use crate::model::{Move, Place, Problem, Sense, Solution, Status};
use crate::number::{RatVec, SparseVec};

/// Something with a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Variable(usize),
    Row(usize),
    /// As returned by [`Writer::direction`].
    Direction(usize),
}

/// Writes one proof. Its root is node 0. Dropping it unfinished leaves nothing that passes for a proof.
pub(crate) struct Writer {
    path: PathBuf,
    sense: Sense,
    /// The record that says which model it is about.
    model: String,
    stream: Mutex<Stream>,
}

struct Stream {
    sink: Sink,
    splits: u64,
    directions: HashMap<SparseVec<Integer>, usize>,
}

impl Writer {
    pub fn create(path: &Path, problem: &Problem) -> Result<Self> {
        let mut sink = Sink::create(path).map_err(|source| failure(path, source))?;
        let sense = if problem.sense() == Sense::Minimize { "min" } else { "max" };
        let (variables, rows) = (problem.num_variables(), problem.num_rows());
        let model = format!("model {variables} {rows} {sense}");
        sink.write(format!("micqp-proof 1\n{model}\n").as_bytes());
        let stream = Mutex::new(Stream { sink, splits: 0, directions: HashMap::new() });
        Ok(Self { path: path.to_owned(), sense: problem.sense(), model, stream })
    }

    fn stream(&self) -> MutexGuard<'_, Stream> {
        self.stream.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn emit(&self, line: &mut Line) {
        let bytes = line.end();
        self.stream().sink.write(bytes);
    }

    /// Whether a write has failed, which [`finish`](Self::finish) will report.
    pub fn has_failed(&self) -> bool {
        self.stream().sink.has_failed()
    }

    /// Takes back all records, and makes the proof one about the model with these moves.
    pub fn restate(&self, tolerance: &Rational, moves: &[Move]) {
        let Stream { sink, splits, directions } = &mut *self.stream();
        (*splits, *directions) = Default::default();
        sink.rewind();
        sink.write(
            format!("micqp-proof {}\n{}\n", if moves.is_empty() { 1 } else { 2 }, self.model).as_bytes(),
        );
        if !moves.is_empty() {
            sink.write(b"# This proof is about a REPAIRED model, not about the model as given.\n");
            sink.write(Line::new("repair").value(tolerance).value(moves.len()).end());
        }
        for Move { place, to, .. } in moves {
            let name = match place {
                Place::LowerBound(j) => format!("lower x{j}"),
                Place::UpperBound(j) => format!("upper x{j}"),
                Place::LowerSide(i) => format!("lower r{i}"),
                Place::UpperSide(i) => format!("upper r{i}"),
                Place::Coefficient(i, j) => format!("coefficient r{i} x{j}"),
                Place::Cost(j) => format!("cost x{j}"),
            };
            sink.write(Line::new(&name).value(to).end());
        }
    }

    /// Makes the proof one about the objective plus `shift[j] * x_j^2`. It must precede every bound.
    pub fn shift(&self, shift: &[Rational]) {
        let terms = shift.iter().enumerate().filter(|(_, value)| !value.is_zero());
        self.emit(&mut Line::new("# This proof is about a SHIFTED objective, not about the model as given."));
        self.emit(Line::new("shift").terms(terms));
    }

    /// Adds `(a'x - b) * (terms'x + constant)`, where `a'x = b` is a row as the user scaled it, or a
    /// fixed variable.
    pub fn equality_product(&self, equality: Target, terms: &[(usize, Rational)], constant: &Rational) {
        self.emit(
            Line::new("product").target(equality).value(constant).terms(terms.iter().map(|(j, v)| (*j, v))),
        );
    }

    /// Adds `weight * (z^2 - z)` for the 0-1 variable `z`.
    pub fn binary_square(&self, z: usize, weight: &Rational) {
        self.emit(Line::new("binary").target(Target::Variable(z)).value(weight));
    }

    /// For a 0-1 variable `z` that forces `x_j = value` when it is `state`, adds `weight * (x_j - value)`
    /// times `z` (if `state`) or `1 - z`.
    pub fn switch_product(&self, z: usize, state: bool, j: usize, value: &Rational, weight: &Rational) {
        let (z, x) = (Target::Variable(z), Target::Variable(j));
        self.emit(Line::new("switch").target(z).value(u8::from(state)).target(x).value(value).value(weight));
    }

    /// Names an integral direction, with nonzero terms by increasing index. Equal directions get one name.
    pub fn direction(&self, terms: &[(usize, Integer)]) -> Target {
        if let [(j, coefficient)] = terms
            && *coefficient == 1
        {
            return Target::Variable(*j);
        }
        let mut stream = self.stream();
        if let Some(index) = stream.directions.get(terms) {
            return Target::Direction(*index);
        }
        let index = stream.directions.len();
        stream.directions.insert(terms.to_vec(), index);
        let target = Target::Direction(index);
        stream
            .sink
            .write(Line::new("direction").target(target).terms(terms.iter().map(|(j, v)| (*j, v))).end());
        target
    }

    /// Sets the factor, at first 1, by which later *float* multipliers of a row or direction are multiplied.
    pub fn scale(&self, target: Target, factor: &Rational) {
        if !matches!(target, Target::Variable(_)) {
            self.emit(Line::new("scale").target(target).value(factor));
        }
    }

    /// Splits `node` into `target <= at` and `target >= at + 1`, in that order.
    pub fn split(&self, node: u64, target: Target, at: &Integer) -> (u64, u64) {
        let mut line = Line::new("split");
        line.count(b" ", node).target(target).integer(at);
        let mut stream = self.stream();
        stream.sink.write(line.end());
        stream.splits += 1;
        (2 * stream.splits - 1, 2 * stream.splits)
    }

    /// Bounds an unsplit `node` by the tangent at `point`. Multipliers of variables are left out, here and
    /// below, since the checker finds the best ones itself.
    pub fn bound(
        &self,
        node: u64,
        point: &RatVec,
        multipliers: impl IntoIterator<Item = (Target, Rational)>,
    ) {
        self.emit(Line::new("bound").count(b" ", node).vector(point).multipliers(multipliers));
    }

    pub fn infeasible(&self, node: u64, multipliers: impl IntoIterator<Item = (Target, Rational)>) {
        self.emit(Line::new("empty").count(b" ", node).multipliers(multipliers));
    }

    /// Like [`bound`](Self::bound), or without a point like [`infeasible`](Self::infeasible), from
    /// finite doubles. Nothing is allocated once `scratch` has grown.
    pub fn float_step(
        &self,
        node: u64,
        point: Option<&[f64]>,
        multipliers: impl IntoIterator<Item = (Target, f64)>,
        scratch: &mut Vec<u8>,
    ) {
        let mut line = Line(std::mem::take(scratch));
        line.0.clear();
        let mut finite = true;
        match point {
            Some(point) => {
                line.count(b"bound ", node).count(b" ", 1);
                point.iter().for_each(|value| finite &= line.double(b' ', *value));
            }
            None => _ = line.count(b"empty ", node),
        }
        for (target, value) in multipliers {
            if value != 0.0 && !matches!(target, Target::Variable(_)) {
                finite &= line.target(target).double(b'*', value);
            }
        }
        if !finite {
            self.stream().sink.fail("a step of the proof holds a number that is not finite");
        }
        self.emit(&mut line);
        *scratch = line.0;
    }

    /// Discards the tree, leaving a fresh root. Everything else stays.
    pub fn restart(&self) {
        let mut stream = self.stream();
        stream.splits = 0;
        stream.sink.write(b"restart\n");
    }

    /// Claims what `solution` says, and puts the file in its place. Unlike everything before, `solution`
    /// and the `cutoff` option are in the problem's own sense.
    pub fn finish(self, solution: &Solution, cutoff: Option<&Rational>) -> Result<()> {
        let minimised =
            |value: &Rational| if self.sense == Sense::Minimize { value.clone() } else { (-value).into() };
        let vector = |values: &[Rational]| RatVec::from_rationals(values);
        let Solution { status, objective, bound, point, ray, .. } = solution;
        if let Some(point) = point {
            self.emit(Line::new("point").vector(&vector(point)));
        }
        let mut claim = Line::new("claim");
        match (status, objective, ray, cutoff) {
            (Status::Optimal, Some(value), ..) => claim.value("optimal").value(minimised(value)),
            (Status::Infeasible, ..) => claim.value("infeasible"),
            (Status::Unbounded, _, Some(ray), _) => claim.value("unbounded").vector(&vector(ray)),
            (Status::Cutoff, _, _, Some(cutoff)) => claim.value("cutoff").value(minimised(cutoff)),
            _ => {
                claim.value("bound").value(bound.as_ref().map_or("none".into(), |b| minimised(b).to_string()))
            }
        };
        self.emit(&mut claim);
        self.emit(&mut Line::new("end"));
        let stream = self.stream.into_inner().unwrap_or_else(PoisonError::into_inner);
        stream.sink.finish().map_err(|source| failure(&self.path, source))
    }
}

fn failure(path: &Path, source: std::io::Error) -> Error {
    Error::Io { path: path.display().to_string(), source }
}

/// A record being put together, outside the lock.
struct Line(Vec<u8>);

impl Line {
    fn new(keyword: &str) -> Self {
        let mut bytes = Vec::with_capacity(64);
        bytes.extend_from_slice(keyword.as_bytes());
        Self(bytes)
    }

    fn end(&mut self) -> &[u8] {
        self.0.push(b'\n');
        &self.0
    }

    fn after(&mut self, separator: char, value: impl Display) -> &mut Self {
        write!(self.0, "{separator}{value}").expect("a vector takes every write");
        self
    }

    fn value(&mut self, value: impl Display) -> &mut Self {
        self.after(' ', value)
    }

    fn count(&mut self, prefix: &[u8], mut count: u64) -> &mut Self {
        self.0.extend_from_slice(prefix);
        let start = self.0.len();
        while count > 0 || self.0.len() == start {
            self.0.push(b'0' + (count % 10) as u8);
            count /= 10;
        }
        self.0[start..].reverse();
        self
    }

    fn integer(&mut self, value: &Integer) -> &mut Self {
        match value.to_i64() {
            Some(small) => self.count(if small < 0 { b" -" } else { b" " }, small.unsigned_abs()),
            None => self.value(value),
        }
    }

    fn target(&mut self, target: Target) -> &mut Self {
        match target {
            Target::Variable(index) => self.count(b" x", index as u64),
            Target::Row(index) => self.count(b" r", index as u64),
            Target::Direction(index) => self.count(b" d", index as u64),
        }
    }

    fn terms(&mut self, terms: impl Iterator<Item = (usize, impl Display)>) -> &mut Self {
        terms.fold(self, |line, (j, value)| line.target(Target::Variable(j)).after(':', value))
    }

    fn vector(&mut self, vector: &RatVec) -> &mut Self {
        vector.numer.iter().fold(self.integer(&vector.denom), Self::integer)
    }

    fn multipliers(&mut self, multipliers: impl IntoIterator<Item = (Target, Rational)>) -> &mut Self {
        let needed =
            multipliers.into_iter().filter(|(k, u)| !u.is_zero() && !matches!(k, Target::Variable(_)));
        needed.fold(self, |line, (target, value)| line.target(target).after(':', value))
    }

    /// Appends a double exactly, as hexadecimal mantissa and binary exponent, and says if it is finite.
    fn double(&mut self, separator: u8, value: f64) -> bool {
        if value == 0.0 {
            self.0.extend_from_slice(&[separator, b'0']);
            return true;
        }
        let (biased, fraction) = ((value.to_bits() >> 52) as i32 & 0x7ff, value.to_bits() & ((1 << 52) - 1));
        let mantissa = if biased == 0 { fraction } else { fraction | 1 << 52 };
        let exponent = biased.max(1) - 1075 + mantissa.trailing_zeros() as i32;
        let mantissa = mantissa >> mantissa.trailing_zeros();
        let blanks = mantissa.leading_zeros() / 4;
        let aligned = mantissa << (4 * blanks);

        // Copies of fixed length, cut back afterwards, are several times quicker than those of any length.
        let mut text = [b'-'; 32];
        text[0] = separator;
        let mut end = 1 + usize::from(value < 0.0);
        text[end..end + 8].copy_from_slice(&hexadecimal((aligned >> 32) as u32));
        text[end + 8..end + 16].copy_from_slice(&hexadecimal(aligned as u32));
        end += 16 - blanks as usize;
        text[end..end + 2].copy_from_slice(b"p-");
        end += 1 + usize::from(exponent < 0);
        let size = exponent.unsigned_abs();
        let digits = 1 + u32::from(size >= 10) + u32::from(size >= 100) + u32::from(size >= 1000);
        let decimal =
            ((size / 1000) << 24) | ((size / 100 % 10) << 16) | ((size / 10 % 10) << 8) | (size % 10);
        text[end..end + 4].copy_from_slice(&((decimal | 0x3030_3030) << (32 - 8 * digits)).to_be_bytes());
        let length = self.0.len() + end + digits as usize;
        self.0.extend_from_slice(&text);
        self.0.truncate(length);
        value.is_finite()
    }
}

/// The eight digits of `value`: each nibble is spread to a byte, and those from 10 on move up to letters.
fn hexadecimal(value: u32) -> [u8; 8] {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let mut spread = u64::from(value);
    spread = (spread | spread << 16) & 0x0000_ffff_0000_ffff;
    spread = (spread | spread << 8) & 0x00ff_00ff_00ff_00ff;
    spread = (spread | spread << 4) & (0x0f * EACH);
    let letters = ((spread + 6 * EACH) >> 4) & EACH;
    (spread + u64::from(b'0') * EACH + letters * u64::from(b'a' - b'0' - 10)).to_be_bytes()
}
