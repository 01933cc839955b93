//! Turns the steps of a search into those of a certificate.
//!
//! A node is proved by solving its relaxation exactly in the user's own variables, which works whatever
//! presolve did. When presolve did nothing, the tree hands over its own multipliers instead.

use std::collections::HashMap;
use std::sync::Mutex;

use rug::{Integer, Rational};

use super::referee::NodeId;
use crate::certificate::{Target, Writer};
use crate::number::{Interval, SparseVec};
use crate::qp::{self, Basis, Outcome, Qp};
use crate::watch::{Stop, Watch, lock};

/// How a node came from its parent.
struct Link {
    parent: NodeId,
    target: Target,
    limit: Interval,
}

#[derive(Default)]
struct Book {
    links: HashMap<NodeId, Link>,
    directions: Vec<(Target, SparseVec<Integer>)>,
    /// The sides of the last solve, by target for the directions.
    basis: Basis,
    direction_sides: Vec<(Target, qp::Side)>,
}

pub(super) struct Proof<'a> {
    pub writer: &'a Writer,
    /// The user's problem, with the objective as the proof has rewritten it.
    program: Mutex<Qp>,
    /// What each of the user's rows is multiplied by in `program`.
    row_factors: &'a [Rational],
    /// Whether the objective is left out, so that only infeasibility is worth writing.
    feasibility_only: bool,
    book: Mutex<Book>,
}

impl<'a> Proof<'a> {
    pub fn new(writer: &'a Writer, program: Qp, row_factors: &'a [Rational], feasibility_only: bool) -> Self {
        Self { writer, program: Mutex::new(program), row_factors, feasibility_only, book: Mutex::default() }
    }

    /// Follows a rewrite of the objective that was written to the proof.
    pub fn set_objective(&self, objective: &qp::Objective) {
        lock(&self.program).objective = objective.clone();
    }

    /// Tells how a node arose that is about to be split or proved, though its ancestors were split
    /// without `split`. Links of its own stand in for theirs.
    pub fn adopt(&self, node: NodeId, limits: impl Iterator<Item = (Target, Interval)>) {
        let links = &mut lock(&self.book).links;
        let mut child = node;
        for (target, limit) in limits {
            let parent = NodeId::MAX - 1 - links.len() as NodeId;
            links.insert(child, Link { parent, target, limit });
            child = parent;
        }
    }

    pub fn restart(&self) {
        self.writer.restart();
        lock(&self.book).links.clear();
    }

    /// Names a direction in the user's variables.
    pub fn direction(&self, direction: SparseVec<Integer>) -> Target {
        let target = self.writer.direction(&direction);
        let directions = &mut lock(&self.book).directions;
        if matches!(target, Target::Direction(_))
            && directions.iter().rev().all(|(known, _)| *known != target)
        {
            directions.push((target, direction));
        }
        target
    }

    pub fn split(&self, node: NodeId, direction: SparseVec<Integer>, at: Integer) -> (NodeId, NodeId) {
        let target = self.direction(direction);
        let (down, up) = self.writer.split(node, target, &at);
        let links = &mut lock(&self.book).links;
        links.insert(down, Link { parent: node, target, limit: Interval::at_most(&at) });
        links.insert(up, Link { parent: node, target, limit: Interval::at_least(at + 1u32) });
        (down, up)
    }

    /// Writes the exact bound of a node, or its infeasibility.
    pub fn prove(&self, node: NodeId, watch: &Watch) -> Result<(), Stop> {
        let mut program = lock(&self.program).clone();
        let (base, mut targets) = (program.limits.len(), Vec::new());
        let book = lock(&self.book);
        watch.allow(4 * size_of::<Link>() * book.links.len())?;
        let path = std::iter::successors(book.links.get(&node), |link| book.links.get(&link.parent));
        let mut guess = book.basis.clone();
        for &Link { target, ref limit, .. } in path {
            let constraint = match (target, targets.iter().position(|known| *known == target)) {
                (Target::Variable(j), _) => j,
                (_, Some(at)) => base + at,
                (_, None) => {
                    let (_, terms) =
                        book.directions.iter().rfind(|(known, _)| *known == target).expect("it was named");
                    targets.push(target);
                    let side = book
                        .direction_sides
                        .iter()
                        .find(|(known, _)| *known == target)
                        .map(|(_, side)| *side);
                    guess.extend((!guess.is_empty()).then(|| side.unwrap_or(qp::Side::Inactive)));
                    program.push_row(terms.clone(), Interval::FREE)
                }
            };
            program.limits[constraint].intersect(limit);
        }
        drop(book);

        let outcome = qp::solve(&program, &guess, watch)?;
        self.write(node, &program, &outcome, |constraint| targets[constraint - base]);
        if let Outcome::Optimal(optimum) = outcome {
            let mut book = lock(&self.book);
            book.direction_sides = targets.into_iter().zip(optimum.basis[base..].iter().copied()).collect();
            book.basis = optimum.basis[..base].to_vec();
        }
        Ok(())
    }

    /// Writes the outcome of `program`: the user's problem followed by rows that `name` names.
    pub fn write(&self, node: NodeId, program: &Qp, outcome: &Outcome, name: impl Fn(usize) -> Target) {
        let n = program.variables();
        let weigh = |weights: &[Integer], unit: Rational| {
            let rows = weights.iter().enumerate().skip(n).filter(|(_, weight)| !weight.is_zero());
            let term = |(k, weight): (usize, &Integer)| match self.row_factors.get(k - n) {
                Some(factor) => (Target::Row(k - n), Rational::from(factor * weight) * &unit),
                None => (name(k), Rational::from(&unit * weight)),
            };
            rows.map(term).collect::<Vec<_>>()
        };
        match outcome {
            Outcome::Optimal(optimum) if !self.feasibility_only => {
                let unit = Rational::from(&program.objective.unit / &optimum.multipliers.denom);
                self.writer.bound(node, &optimum.point, weigh(&optimum.multipliers.numer, unit));
            }
            // Limits that cross need no multipliers.
            Outcome::Infeasible(farkas) if !farkas.iter().all(Integer::is_zero) => {
                self.writer.infeasible(node, weigh(farkas, Rational::from(1)));
            }
            _ => {}
        }
    }

    pub fn is_about_objective(&self) -> bool {
        !self.feasibility_only
    }

    pub fn row_factor(&self, row: usize) -> Option<&Rational> {
        self.row_factors.get(row)
    }
}
