//! The rules of format 2. docs/proof-format.md specifies them, and says why each is sound.

mod changes;
mod disjunctions;
mod enumeration;
mod objective;
mod steps;
mod tree;

use std::io::BufRead;
use std::rc::Rc;

use rug::Rational;

use self::disjunctions::Disjunctions;
use self::steps::Aids;
use self::tree::{Target, Tree};
use super::Poll;
use super::claim::{Bound, Statement};
use super::objective::{Quadratic, Tangents};
use super::text::{self, Lines, Record, invalid, require, unexpected};
use crate::certificate::Proved;
use crate::certificate::witness::Square;
use crate::error::Result;
use crate::model::Problem;
use crate::number::{Interval, SparseVec};

pub(super) fn check(problem: &Problem, lines: &mut Lines<impl BufRead>, poll: Poll) -> Result<Proved> {
    let mut statement = Statement::new(problem, poll)?;
    if lines.next_is("shift")? {
        let mut record = lines.record([problem.num_variables(), 0, 0])?;
        record.word().and_then(|_| statement.add_shift(&mut record))?;
    }
    let disjunctions = Disjunctions::read(&statement, lines)?;
    let (part, least, nodes) =
        run(&|| State::new(&statement.objective, &disjunctions, poll), false, lines)?.conclusion();
    let mut record = lines.record([0; 3])?;
    let mut kind = record.word()?;
    if kind == "point" {
        statement.set_point(&mut record).and_then(|()| record.end())?;
        record = lines.record([0; 3])?;
        kind = record.word()?;
    }
    require(kind == "claim", unexpected(kind, "a claim"))?;
    let proved = statement.claim(&mut record, (&part, least), nodes)?;
    record.end().and_then(|()| lines.finish()).map(|()| proved)
}

/// Applies records to what `start` makes, up to the first that ends them, which is still to be read.
fn run<'a>(
    start: &dyn Fn() -> Result<State<'a>>,
    is_inner: bool,
    lines: &mut Lines<impl BufRead>,
) -> Result<State<'a>> {
    let mut state = start()?;
    loop {
        let mut record = lines.record(state.names())?;
        match record.word()? {
            "point" | "claim" | "leave" => {
                lines.unread();
                return Ok(state);
            }
            "reset" => state = record.end().and_then(|()| start())?,
            "map" => state = state.map(record.last_index()?, lines)?,
            "enter" if !is_inner => {
                state.tree.visit(record.last_index()?)?;
                let inner =
                    || Ok(State::with_tree(state.tree.subtree(), state.objective.clone(), state.poll));
                let (_, least, _) = run(&inner, true, lines)?.conclusion();
                lines.expect("leave", "a node that was entered must be left")?;
                state.tree.raise(least);
            }
            kind => state.apply(kind, &mut record).and_then(|()| record.end())?,
        }
    }
}

struct State<'a> {
    tree: Tree,
    /// What each variable and declared form stands for.
    targets: Vec<Target>,
    excluded: Bound,
    /// For as long as the points are feasible ones of the model.
    disjunctions: Option<&'a Disjunctions<'a>>,
    /// `g`, and the same in integers once that is needed.
    objective: Quadratic,
    tangents: Option<Rc<Tangents>>,
    is_convex: bool,
    /// The constant of a pending square has the index after the last variable.
    squares: Vec<Square>,
    /// The origin and the step.
    grid: Option<(Rational, Rational)>,
    aids: Aids,
    poll: Poll<'a>,
}

impl<'a> State<'a> {
    fn new(objective: &Quadratic, disjunctions: &'a Disjunctions, poll: Poll<'a>) -> Result<Self> {
        let (problem, switches) = (disjunctions.problem, disjunctions.switches.len());
        let (n, tree) =
            (problem.num_variables(), Tree::new([problem.integrality(), &vec![true; switches]].concat()));
        let mut state = Self::with_tree(tree, objective.with_variables(n + switches), poll);
        for (j, target) in state.targets.iter().enumerate() {
            state.tree.narrow(
                target,
                &if j < n { problem.relaxed_range(j).into_owned() } else { Interval::between(0, 1) },
            )?;
        }
        for (k, row) in (n..).zip(&problem.structure.rows) {
            let target = poll().and_then(|()| state.tree.target(row.clone()))?;
            state.tree.narrow(&target, &problem.relaxed_range(k))?;
        }
        Ok(Self { disjunctions: Some(disjunctions), ..state })
    }

    fn with_tree(tree: Tree, objective: Quadratic, poll: Poll<'a>) -> Self {
        let targets = (0..tree.integer.len()).map(Target::variable).collect();
        let (disjunctions, tangents, is_convex, squares, grid, aids) = Default::default();
        Self {
            tree,
            targets,
            excluded: Bound::Infinite,
            disjunctions,
            objective,
            tangents,
            is_convex,
            squares,
            grid,
            aids,
            poll,
        }
    }

    /// A name for a part with the least bound, that bound, and the number of nodes.
    fn conclusion(self) -> (String, Bound, usize) {
        let (nodes, (node, least)) = (self.tree.len(), self.tree.root_bound());
        let part = if least <= self.excluded { format!("node {node}") } else { "an excluded node".into() };
        (part, least.min(self.excluded), nodes)
    }

    fn variables(&self) -> usize {
        self.tree.integer.len()
    }

    fn names(&self) -> text::Names {
        [self.variables(), 0, self.targets.len() - self.variables()]
    }

    fn target(&self, record: &mut Record) -> Result<Target> {
        Ok(self.targets[record.target("xd")?].clone())
    }

    /// Multipliers of declared forms as those of primitive ones, each times `unit`.
    fn multipliers(&self, mut entries: SparseVec<Rational>, unit: &Rational) -> SparseVec<Rational> {
        for (target, value) in &mut entries {
            let Target { form, factor } = &self.targets[*target];
            [factor, unit].into_iter().filter(|factor| **factor != 1).for_each(|factor| *value *= factor);
            *target = *form;
        }
        entries
    }

    fn apply(&mut self, kind: &str, record: &mut Record) -> Result<()> {
        match kind {
            "form" => {
                let (name, due) = (record.word()?, format!("d{}", self.names()[2]));
                require(name == due, unexpected(name, &format!("the name {due}")))?;
                let [terms, _] = record.entries("x")?;
                self.tree.target(terms).map(|target| self.targets.push(target))
            }
            "split" => {
                self.tree.visit(record.index()?)?;
                let (target, at) = (self.target(record)?, record.number()?);
                let is_whole =
                    self.tree.is_integral(target.form) && target.factor.is_integer() && at.is_integer();
                let above = Interval::at_least(at.clone() + u32::from(is_whole));
                self.tree.split([&[(target.clone(), Interval::at_most(at))], &[(target, above)]])
            }
            "derive" | "propagate" => self.derive(kind == "propagate", record),
            "merge" => self.merge(record),
            "exclude" => {
                self.tree.visit(record.index()?)?;
                if !self.tree.is_empty() {
                    self.excluded = self.tree.raise(Bound::Infinite).min(self.excluded.clone());
                }
                Ok(())
            }
            "restart" => self.tree.restart().map(|()| self.aids = Aids::default()),
            "imply" => self.imply(record),
            "product" => self.add_product(record),
            "square" => self.add_square(record),
            "convex" => self.prove_convexity(),
            "curvatures" => self.add_curvatures(record),
            "pair" => self.add_pair(record),
            "grid" => self.set_grid(),
            "tangent" | "farkas" => self.set_step(kind == "tangent", record),
            "close" => self.close(record),
            "fix" => self.fix(record),
            "growth" => self.state_growth(record),
            "cover" => self.cover(record),
            "enumerate" => self.enumerate(record),
            "flip" => self.flip(record),
            other => Err(unexpected(other, "a kind of record")),
        }
    }

    fn derive(&mut self, is_by_one_form: bool, record: &mut Record) -> Result<()> {
        self.tree.visit(record.index()?)?;
        let mut target = self.targets[record.target(if is_by_one_form { "x" } else { "xd" })?].clone();
        let sign = Rational::from(match record.word()? {
            ">=" => 1,
            "<=" => -1,
            other => return Err(unexpected(other, "`>=` or `<=`")),
        });
        let value = record.number()? * &sign;
        target.factor *= &sign;
        let multipliers = if is_by_one_form {
            let form = self.targets[record.target("d")?].form;
            let own = self.tree.forms[form].iter().find(|(j, _)| *j == target.form);
            vec![(form, sign / &own.ok_or_else(|| invalid("the form does not have the variable"))?.1)]
        } else {
            let [_, entries] = record.entries("d")?;
            self.multipliers(entries, &sign)
        };
        let holds = self.tree.is_empty()
            || self.tree.least_of(&target, &multipliers)?.is_some_and(|least| least >= value);
        require(holds, "the multipliers do not show this fact")?;
        self.tree.narrow(&target, &Interval::at_least(value))
    }

    /// The range of a target in a node, unless that is empty.
    fn range_at(&mut self, node: usize, target: &Target) -> Result<Option<Interval>> {
        self.tree.visit(node).map(|()| self.tree.range(target))
    }

    /// The two parts of a split of the root, of which `node` is the first.
    fn parts_of_root(&self, node: usize) -> Result<[usize; 2]> {
        let (parent, other) = self.tree.relatives(node)?;
        require(parent == 0, format_args!("node {node} is not a part of the root")).map(|()| [node, other])
    }

    fn merge(&mut self, record: &mut Record) -> Result<()> {
        let (node, target) = (record.index()?, self.target(record)?);
        let (parent, other) = self.tree.relatives(node)?;
        let ranges = [self.range_at(node, &target)?, self.range_at(other, &target)?];
        self.tree.visit(parent)?;
        match ranges.into_iter().flatten().reduce(|first, second| first.hull(&second)) {
            Some(hull) => self.tree.narrow(&target, &hull)?,
            None => _ = self.tree.raise(Bound::Infinite),
        }
        Ok(())
    }
}
