//! The rules of format 1, which docs/proof-format-1.md specifies. No proof in format 2 reaches them.

mod rewrite;
mod tree;

use std::io::BufRead;

use rug::{Integer, Rational};

use super::claim::{Bound, Statement};
use super::objective::{Quadratic, Tangents};
use super::text::{self, Lines, Record, denominator, invalid, require};
use super::{Poll, convex};
use crate::certificate::{Proved, witness};
use crate::error::Result;
use crate::model::Problem;
use crate::number::{RatVec, SparseVec, numerator_over, primitive};
use rewrite::Rewrites;
use tree::Tree;

pub(super) fn check(problem: &Problem, lines: &mut Lines<impl BufRead>, poll: Poll) -> Result<Proved> {
    Checker::new(problem, poll)?.run(lines)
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
    statement: Statement<'a>,
    /// Whether a `bound` has come, before a restart or after.
    was_bounded: bool,
    rewrites: Rewrites<'a>,
    /// The rewritten objective, once it is proved convex.
    tangents: Option<Tangents>,
    tree: Tree,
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
            statement: Statement::new(problem, poll)?,
            was_bounded: false,
            tree: Tree::new(bounds.iter().chain(problem.sides()).cloned().collect()),
            rewrites: Rewrites::new(problem, bounds),
            tangents: None,
        })
    }

    fn run(mut self, lines: &mut Lines<impl BufRead>) -> Result<Proved> {
        let (variables, rows) = (self.problem.num_variables(), self.problem.num_rows());
        loop {
            let mut record = lines.record([variables, rows, self.forms.len() - rows])?;
            match record.word()? {
                "shift" => {
                    require(!self.was_bounded, "a shift must come before every bound")?;
                    self.statement.add_shift(&mut record)?;
                }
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
                "point" => self.statement.set_point(&mut record)?,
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
            unproved => {
                let mut sum = self.statement.objective.clone();
                self.rewrites.sum.terms.iter().for_each(|(&(i, j), value)| sum.add(i, j, value.clone()));
                let tangents = Tangents::new(&sum, self.poll)?;
                // This format has no witness of convexity, so one is sought here.
                let squares = witness::squares_or_none(&tangents.hessian, self.poll)?;
                let is_convex = convex::is_semidefinite(&tangents.hessian, &squares, self.poll)?;
                require(is_convex, "a tangent is no bound here, because the objective is not convex")?;
                unproved.insert(tangents)
            }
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
        let (node, least) = match self.tree.weakest_leaf() {
            (node, Bound::Finite(least)) => (
                node,
                Bound::Finite(round_up(&self.statement.objective, &least, self.problem.integrality()).into()),
            ),
            other => other,
        };
        self.statement.claim(record, (&format!("node {node}"), least), self.tree.len())
    }
}

/// If the function has only integer variables, its values are the constant plus multiples of the gcd of
/// its other coefficients, and a lower bound moves up to the next such number.
fn round_up(function: &Quadratic, bound: &Rational, integer: &[bool]) -> Rational {
    let (mut numer, mut denom, mut constant) = (Integer::new(), Integer::from(1), Rational::new());
    for (&(i, j), value) in &function.terms {
        if i == function.one {
            constant.clone_from(value);
        } else if integer[i] && (j == function.one || integer[j]) {
            numer.gcd_mut(value.numer());
            denom.lcm_mut(value.denom());
        } else {
            return bound.clone();
        }
    }
    let step = Rational::from((numer, denom));
    if step.is_zero() {
        bound.clone()
    } else {
        ((bound.clone() - &constant) / &step).ceil() * step + constant
    }
}
