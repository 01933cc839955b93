//! The proof checker: exact arithmetic, one pass over the file, no recursion and no solving.

mod budget;
mod convex;
mod objective;
mod repair;
mod rewrite;
mod shift;
mod text;
mod tree;

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use std::time::Instant;

use rug::{Integer, Rational};

use super::{Claim, Proved};
use crate::error::{Error, Result};
use crate::model::{Options, Problem, Sense, Status};
use crate::number::{RatVec, SparseVec, numerator_over, primitive};
use objective::{Quadratic, Tangents};
use rewrite::Rewrites;
use text::{Lines, Record, denominator, invalid, require};
use tree::{Bound, Tree};

/// Fails if the check is to stop. Every loop that can run long calls it.
type Poll<'a> = &'a dyn Fn() -> Result<()>;

/// Checks a proof against `problem`, and returns what it proves. Mind [`Proved::shift`] and [`Proved::moves`].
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

fn check(problem: &Problem, proof: impl Read, name: &str, options: &Options) -> Result<Proved> {
    problem.require_plain("no proof can be about this model")?;
    let started = Instant::now();
    let poll = || match (&options.interrupt, options.time_limit) {
        (Some(interrupt), _) if interrupt.is_raised() => Err(Error::Stopped(Status::Interrupted)),
        (_, Some(limit)) if started.elapsed() >= limit => Err(Error::Stopped(Status::TimeLimit)),
        _ => Ok(()),
    };
    let mut lines = Lines::new(BufReader::new(proof), name, &poll);
    check_lines(problem, &mut lines, &poll).map_err(|error| match error {
        Error::InvalidProof(cause) => Error::InvalidProof(format!("line {}: {cause}", lines.number)),
        Error::TooLarge(cause) => Error::TooLarge(format!("line {}: {cause}", lines.number)),
        other => other,
    })
}

fn check_lines(problem: &Problem, lines: &mut Lines<impl std::io::BufRead>, poll: Poll) -> Result<Proved> {
    let sense = if problem.sense() == Sense::Minimize { "min" } else { "max" };
    let version = lines.version()?;
    lines.expect(
        &format!("model {} {} {sense}", problem.num_variables(), problem.num_rows()),
        "the proof is for another model",
    )?;
    if version == 1 {
        return Checker::new(problem, poll)?.run(lines);
    }
    let (tolerance, repaired) = repair::read(problem, lines)?;
    let proved = Checker::new(&repaired, poll)?.run(lines)?;
    if let Some(k) = proved.point.as_ref().and_then(|point| problem.first_miss(point, &tolerance)) {
        let name = text::name([problem.num_variables(), problem.num_rows(), 0], k);
        return Err(invalid(format!("the point misses {name} by more than the tolerance")));
    }
    let moves = problem.moves_to(&repaired);
    Ok(Proved { tolerance: (!moves.is_empty()).then_some(tolerance), moves, ..proved })
}

/// A row or a direction, which is `unit` times its `terms`.
struct Form {
    terms: SparseVec<Integer>,
    unit: Rational,
    scale: Rational,
}

impl Form {
    fn new(terms: &[(usize, Rational)]) -> Self {
        let (terms, factor) = primitive(terms);
        Self { terms, unit: factor.recip(), scale: 1.into() }
    }
}

/// Targets are numbered as one list: variables, rows, directions.
struct Checker<'a> {
    problem: &'a Problem,
    poll: Poll<'a>,
    /// The targets after the variables.
    forms: Vec<Form>,
    /// What is minimised, shift included.
    objective: Quadratic,
    shift: Option<Vec<Rational>>,
    /// Whether a `bound` has come, before a restart or after.
    was_bounded: bool,
    rewrites: Rewrites<'a>,
    /// The rewritten objective, once it is proved convex.
    tangents: Option<Tangents>,
    tree: Tree,
    point: Option<Vec<Rational>>,
}

impl<'a> Checker<'a> {
    fn new(problem: &'a Problem, poll: Poll<'a>) -> Result<Self> {
        let mut bounds = problem.bounds().to_vec();
        bounds
            .iter_mut()
            .zip(problem.integrality())
            .filter(|(_, i)| **i)
            .for_each(|(b, _)| b.round_inwards());
        let forms = problem.structure.rows.iter().map(|row| poll().map(|()| Form::new(row)));
        Ok(Self {
            problem,
            poll,
            forms: forms.collect::<Result<_>>()?,
            objective: Quadratic::minimised(problem, poll)?,
            shift: None,
            was_bounded: false,
            tree: Tree::new(bounds.iter().chain(problem.sides()).cloned().collect()),
            rewrites: Rewrites::new(problem, bounds),
            tangents: None,
            point: None,
        })
    }

    fn run(mut self, lines: &mut Lines<impl std::io::BufRead>) -> Result<Proved> {
        let (variables, rows) = (self.problem.num_variables(), self.problem.num_rows());
        loop {
            let mut record = lines.record([variables, rows, self.forms.len() - rows])?;
            match record.word()? {
                "shift" => self.add_shift(&mut record)?,
                kind @ ("product" | "binary" | "switch") => {
                    self.rewrites.add(kind, &mut record, self.poll)?;
                    self.tangents = None;
                }
                "direction" => self.add_direction(&mut record)?,
                "scale" => {
                    let form = record.target("rd")? - variables;
                    self.forms[form].scale = record.number()?;
                }
                "split" => self.split(&mut record)?,
                "bound" => self.bound(&mut record)?,
                "empty" => self.empty(&mut record)?,
                "restart" => self.tree.restart(),
                "point" => {
                    let point = record.vector()?.to_rationals();
                    require(self.problem.is_feasible(&point)?, "the point is not feasible")?;
                    self.point = Some(point);
                }
                "claim" => {
                    let proved = self.claim(&mut record)?;
                    record.end()?;
                    return lines.finish().map(|()| proved);
                }
                other => return Err(text::unexpected(other, "a kind of record")),
            }
            record.end()?;
        }
    }

    fn add_shift(&mut self, record: &mut Record) -> Result<()> {
        require(!self.was_bounded, "a shift must come before every bound")?;
        let terms = record.terms()?;
        // A script may look at the verdict alone, so a shift must not prove anything about a convex model.
        if self.shift.is_none() && !terms.is_empty() {
            require(
                shift::needs_shift(self.problem, &self.objective, self.poll)?,
                "it shifts the objective of a model that is convex as it stands",
            )?;
        }
        for (j, value) in terms {
            self.objective.add(j, j, value.clone());
            self.shift.get_or_insert_with(|| vec![Rational::new(); self.problem.num_variables()])[j] += value;
        }
        Ok(())
    }

    fn add_direction(&mut self, record: &mut Record) -> Result<()> {
        let (name, due) = (record.word()?, format!("d{}", self.forms.len() - self.problem.num_rows()));
        if name != due {
            return Err(text::unexpected(name, &format!("the name {due}")));
        }
        let terms = record.terms()?;
        for (j, value) in &terms {
            require(self.problem.integrality()[*j], format_args!("the direction uses the continuous x{j}"))?;
            require(value.is_integer(), format_args!("the direction's coefficient of x{j} is fractional"))?;
        }
        self.forms.push(Form::new(&terms));
        self.tree.add_target();
        Ok(())
    }

    fn split(&mut self, record: &mut Record) -> Result<()> {
        self.tree.visit(record.index()?)?;
        let (target, at) = (record.target("xd")?, record.number()?);
        require(
            self.problem.integrality().get(target) != Some(&false),
            "the split is on a continuous variable",
        )?;
        require(at.is_integer(), "the split is not at an integer")?;
        self.tree.split(target, at.into_numer_denom().0)
    }

    fn bound(&mut self, record: &mut Record) -> Result<()> {
        self.tree.visit(record.index()?)?;
        self.was_bounded = true;
        let tangents = match &mut self.tangents {
            Some(tangents) => tangents,
            unproved => unproved.insert(Tangents::new(&self.objective, &self.rewrites.sum, self.poll)?),
        };
        let (slope, constant) = tangents.at(&record.vector()?, self.poll)?;
        let bound = self.least_value(slope, record)?.map(|least| least + constant);
        self.tree.raise(bound.map_or(Bound::Infinite, |value| Bound::Finite(value.into())))
    }

    fn empty(&mut self, record: &mut Record) -> Result<()> {
        self.tree.visit(record.index()?)?;
        let zero = RatVec::integral(vec![Integer::new(); self.problem.num_variables()]);
        let least = self.least_value(zero, record)?;
        require(least.is_none_or(|least| least > 0), "the multipliers do not show that the node is empty")?;
        self.tree.raise(Bound::Infinite)
    }

    /// A lower bound on `slope'x` in the visited node, from the record's multipliers; none if the node is
    /// known to be empty. Writing `slope = sum of u_k a_k + r`, each `u_k a_k'x` and each `r_j x_j` is at
    /// least its value at the end that its sign selects.
    fn least_value(&self, slope: RatVec, record: &mut Record) -> Result<Option<Rational>> {
        let variables = self.problem.num_variables();
        let mut multipliers = record.multipliers(|target| &self.forms[target - variables].scale)?;
        if self.tree.is_empty() {
            return Ok(None);
        }
        let names = record.names;
        let end = |target: usize, positive: bool| {
            (self.poll)()?;
            let ranges = self.tree.ranges(target);
            let (end, side) = if positive { (&ranges.lower, "lower") } else { (&ranges.upper, "upper") };
            let name = || text::name(names, target);
            end.as_ref().ok_or_else(|| {
                invalid(format!("the step needs the {side} limit of {}, which has none", name()))
            })
        };
        let mut least = Rational::new();
        multipliers.retain(|(_, u)| !u.is_zero());
        for (target, u) in &mut multipliers {
            least += Rational::from(&*u * end(*target, u.is_positive())?);
            *u *= &self.forms[*target - variables].unit;
        }
        let denom = denominator(multipliers.iter().map(|(_, u)| u), slope.denom.clone(), variables)?;
        let widen = Integer::from(&denom / &slope.denom);
        let mut residual: Vec<Integer> = slope.numer.into_iter().map(|entry| entry * &widen).collect();
        for (target, u) in &multipliers {
            (self.poll)()?;
            let u = numerator_over(u, &denom);
            self.forms[target - variables].terms.iter().for_each(|(j, a)| residual[*j] -= a * &u);
        }
        let mut over_box = Rational::new();
        for (j, r) in residual.iter().enumerate().filter(|(_, r)| !r.is_zero()) {
            over_box += Rational::from(r * end(j, r.is_positive())?);
        }
        Ok(Some(least + over_box / denom))
    }

    fn claim(self, record: &mut Record) -> Result<Proved> {
        let value = self.point.as_ref().map(|point| self.objective.value(point, self.poll)).transpose()?;
        let (node, least) = self.tree.weakest_leaf();
        let least = match least {
            Bound::Finite(least) => {
                Bound::Finite(self.objective.round_up(&least, self.problem.integrality()).into())
            }
            other => other,
        };
        let reaches =
            |holds: bool| require(holds, format_args!("the claim is not proved: node {node} {least}"));
        let finite = |value: &Rational| Bound::Finite(value.clone().into());
        let (claim, bound) = match record.word()? {
            "optimal" => {
                let claimed = record.number()?;
                require(value.as_ref() == Some(&claimed), "no point with the claimed value was given")?;
                reaches(least >= finite(&claimed))?;
                (Claim::Optimal, Some(claimed))
            }
            "infeasible" => reaches(least == Bound::Infinite).map(|()| (Claim::Infeasible, None))?,
            "unbounded" => self.check_ray(&record.vector()?).map(|()| (Claim::Unbounded, None))?,
            "cutoff" => {
                let cutoff = record.number()?;
                reaches(least > finite(&cutoff)).map(|()| (Claim::Cutoff, Some(cutoff)))?
            }
            "bound" => match record.word()? {
                "none" => (Claim::Bound, None),
                word => {
                    let bound = text::number(word)?;
                    reaches(least >= finite(&bound)).map(|()| (Claim::Bound, Some(bound)))?
                }
            },
            other => return Err(text::unexpected(other, "a kind of claim")),
        };
        let sense = self.problem.sense();
        let own_sense = |value: Rational| if sense == Sense::Minimize { value } else { -value };
        let shift = self.shift.filter(|shift| !shift.iter().all(Rational::is_zero));
        Ok(Proved {
            claim,
            objective: value.filter(|_| claim != Claim::Unbounded).map(own_sense),
            bound: bound.map(own_sense),
            point: self.point,
            shift: shift.map(|shift| shift.into_iter().map(own_sense).collect()),
            moves: Vec::new(),
            tolerance: None,
            nodes: self.tree.len() as u64,
            sense,
        })
    }

    /// Every `point + t * ray`, for whole `t >= 0`, must be feasible, and its value must fall without end.
    fn check_ray(&self, ray: &RatVec) -> Result<()> {
        let point = self.point.as_ref().ok_or_else(|| invalid("the ray has no point to start from"))?;
        let entries = ray.to_rationals();
        let integral =
            entries.iter().zip(self.problem.integrality()).all(|(r, integer)| !integer || r.is_integer());
        require(integral, "the ray is fractional on an integer variable")?;
        let rates = entries.iter().cloned().chain(self.forms.iter().map(|form| ray.dot(&form.terms)));
        for (rate, ranges) in rates.zip(self.problem.bounds().iter().chain(self.problem.sides())) {
            let blocked = rate < 0 && ranges.lower.is_some() || rate > 0 && ranges.upper.is_some();
            require(!blocked, "the ray leaves the feasible set")?;
        }
        let at = |t: i32| {
            let moved: Vec<_> = point.iter().zip(&entries).map(|(x, r)| r.clone() * t + x).collect();
            self.objective.value(&moved, self.poll)
        };
        let (behind, here, ahead) = (at(-1)?, at(0)?, at(1)?);
        let curvature = behind + &ahead - &here - &here;
        require(
            curvature < 0 || curvature == 0 && ahead < here,
            "the objective does not fall without end along the ray",
        )
    }
}
