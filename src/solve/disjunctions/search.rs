//! Branching on the indicators of the deferred implications. Each node is a solve of the formulation with some of them fixed.

use rug::Rational;

use super::formulation::{Deferred, Formulation};
use super::propagation::{columns, propagate};
use crate::error::Result;
use crate::model::{Indicator, Options, Problem, Status};
use crate::number::{Interval, dot};
use crate::proof::{NodeId, Proof, ROOT, Target};
use crate::search::{Bounded, Goal, Search, SearchResult, WarmStart};
use crate::solve::branching::{self, Branching, Outcome};
use crate::solve::extended;
use crate::solve::subproblem::as_node;

#[derive(Clone, Default)]
pub(super) struct Node {
    fixed: Vec<Indicator>,
    bound: Option<Rational>,
    id: NodeId,
}

impl Bounded for Node {
    type Bound = Option<Rational>;

    fn bound(&self) -> &Self::Bound {
        &self.bound
    }
}

/// The problem of the last node, and what its solve has left.
pub(super) struct Worker(Problem, WarmStart);

struct IndicatorSearch<'a> {
    formulation: &'a Formulation<'a>,
    options: &'a Options,
    /// The rows of each variable that have only integers.
    columns: Vec<Vec<usize>>,
}

pub(super) fn minimise(formulation: &Formulation, options: &Options, search: Search) -> Result<SearchResult> {
    let (problem, mut columns) = (&formulation.problem, columns(&formulation.problem));
    let is_pure: Vec<bool> = problem
        .structure
        .rows
        .iter()
        .map(|terms| terms.iter().all(|(j, _)| problem.integrality()[*j]))
        .collect();
    columns.iter_mut().for_each(|rows| rows.retain(|&i| is_pure[i]));
    // The threads go to the search that has more of the integers. A proof enters one node at a time.
    let integers = problem.integrality().iter().filter(|integer| **integer).count();
    let (outer, threads) = if 2 * formulation.deferred.len() >= integers && !search.proof.is_written() {
        (search.threads, 1)
    } else {
        (1, search.threads)
    };
    let indicators = IndicatorSearch { formulation, options, columns };
    branching::minimise(&indicators, Node::default(), outer, Search { threads, ..search })
}

impl IndicatorSearch<'_> {
    /// What a point must cost less than, given the best so far.
    fn value_to_beat(search: Search) -> Option<Rational> {
        search.incumbent.best_value().map(|value| search.incumbent.goal.less_gap(&value))
    }

    /// Solves with these indicators `fixed`, and those that rows of integers then fix. That is this `node` of the proof.
    fn solve(
        &self,
        (fixed, node): (&[Indicator], NodeId),
        Worker(problem, warm_start): &mut Worker,
        search: Search,
    ) -> Result<SearchResult> {
        let root = &self.formulation.problem;
        let mut implied = root.bounds.clone();
        fixed
            .iter()
            .for_each(|fixed| implied[fixed.variable].intersect(&Interval::exactly(u8::from(fixed.value))));
        let mut due: Vec<usize> =
            fixed.iter().flat_map(|fixed| &self.columns[fixed.variable]).copied().collect();
        due.sort_unstable();
        due.dedup();
        let proof = search.proof;
        propagate(
            (root, &self.columns),
            due,
            &mut implied,
            proof.writer().map(|writer| (writer, node)),
            search.watch,
        )?;

        problem.bounds.clone_from(&root.bounds);
        problem.sides.clone_from(&root.sides);
        for Deferred { implication, constraint, range } in &self.formulation.deferred {
            let Indicator { variable, value } = implication.indicator;
            problem.bounds[variable].intersect(&implied[variable]);
            if !implied[variable].contains(&u8::from(!value).into()) {
                problem.range_mut(*constraint).intersect(range);
                proof
                    .writer()
                    .inspect(|writer| _ = self.formulation.implications.prove(implication, node, writer));
            }
        }
        let Goal { cutoff, relative_gap, absolute_gap, .. } = search.incumbent.goal.clone();
        let cutoff = Self::value_to_beat(search).into_iter().chain(cutoff).min();
        let (goal, start) = (
            Goal { cutoff, relative_gap, absolute_gap, ..Goal::default() },
            search.start.filter(|_| fixed.is_empty()),
        );
        as_node(Search { start, ..search }, goal, |search| {
            proof.within(node, || {
                extended::minimise(problem, self.options, Some(warm_start), Search { proof, ..search })
            })
        })?
    }

    /// The indicator to branch on, with the value that it has in `answer`. None if that answer meets every implication.
    fn choose(&self, answer: &SearchResult, solved: &Problem) -> Option<Indicator> {
        let (_, point) = answer.best.as_ref()?;
        let open =
            self.formulation.deferred.iter().map(|deferred| deferred.implication).filter(|implication| {
                solved.bounds()[implication.indicator.variable].includes(&Interval::between(0, 1))
            });
        if answer.status == Status::Unbounded && answer.ray.is_none() {
            return open.map(|implication| implication.indicator).next();
        }
        let misses =
            open.filter(|implication| implication.indicator.is_set(point)).filter_map(|implication| {
                let slope = |ray: &Vec<_>| {
                    implication.terms.iter().map(|(j, a)| a.clone() * &ray[*j]).sum::<Rational>()
                };
                let miss = dot(&implication.terms, point) - &implication.side;
                let miss = answer.ray.iter().map(slope).fold(miss, Rational::max);
                // Where the user's own constraint is met, other values of the new 0-1 variables may suit the point.
                let is_missed = || !self.formulation.implications.is_met(implication.origin, point);
                miss.is_positive().then(|| (is_missed(), miss, implication.indicator))
            });
        misses.max().map(|(.., indicator)| indicator)
    }

    /// Offers the point of an answer, if it is feasible for the user.
    fn offer(&self, answer: &SearchResult, search: Search) -> Result<bool> {
        let (implications, problem) = (self.formulation.implications, &self.formulation.problem);
        let Some((value, point)) = &answer.best else { return Ok(false) };
        let stated = &point[..implications.stated.num_variables()];
        if !implications.stated.is_feasible(stated)? {
            return Ok(false);
        }
        let lifted = implications.lift(stated);
        let is_same = lifted.starts_with(stated) && answer.status != Status::Unbounded;
        let value = if is_same { value.clone() } else { problem.sense().orient(problem.evaluate(&lifted)?) };
        search.incumbent.offer(&value, || Ok(lifted))?;
        Ok(true)
    }

    /// Offers the best point that has the indicators of `point`.
    fn complete(&self, point: &[Rational], worker: &mut Worker, search: Search) -> Result<()> {
        let variables =
            self.formulation.deferred.iter().map(|deferred| deferred.implication.indicator.variable);
        let fixed: Vec<_> = variables
            .map(|variable| Indicator { variable, value: point[variable] >= Rational::from((1, 2)) })
            .collect();
        self.offer(
            &self.solve((&fixed, ROOT), worker, Search { proof: &Proof::default(), ..search })?,
            search,
        )
        .map(drop)
    }
}

impl Branching for IndicatorSearch<'_> {
    type Node = Node;
    type Worker = Worker;

    fn worker(&self) -> Worker {
        Worker(self.formulation.problem.clone(), WarmStart::default())
    }

    fn bytes(node: &Node) -> usize {
        const NODE_BYTES: usize = 200;
        NODE_BYTES + size_of_val(&node.fixed[..])
    }

    /// Until there is a point, it dives: it goes on with the child that lifts the most violated implication.
    fn visit(&self, node: &Node, worker: &mut Worker, search: Search) -> Result<Outcome<Node>> {
        let (mut node, mut open) = (node.clone(), Vec::new());
        let is_beaten =
            |node: &Node| Self::value_to_beat(search).is_some_and(|to_beat| node.bound >= Some(to_beat));
        if let Some(start) = search.start.filter(|_| node.fixed.is_empty()) {
            self.complete(start, worker, search)?;
        }
        while !is_beaten(&node) {
            let answer = self.solve((&node.fixed, node.id), worker, search)?;
            node.bound = node.bound.max(answer.bound.clone());
            let branch = self.choose(&answer, &worker.0);
            match answer.status {
                Status::Infeasible => return Ok(Outcome::open(open)),
                Status::Cutoff => break,
                Status::Unbounded if branch.is_none() => {
                    return Ok(Outcome { early_end: Some(answer), ..Outcome::open(vec![node]) });
                }
                Status::Unbounded => {}
                Status::Optimal | Status::GapLimit if self.offer(&answer, search)? => break,
                Status::Optimal | Status::GapLimit if answer.best.is_some() => {}
                // A nonconvex solve can leave it open whether the cutoff is reached.
                Status::Optimal | Status::GapLimit => {
                    return Ok(Outcome {
                        closed: node.bound,
                        is_cutoff_in_doubt: true,
                        ..Outcome::open(open)
                    });
                }
                stopped => {
                    self.offer(&answer, search)?;
                    open.push(node);
                    return Ok(Outcome {
                        early_end: Some(SearchResult::empty(stopped)),
                        ..Outcome::open(open)
                    });
                }
            }
            let held = branch.expect("an infeasible point misses a deferred implication");
            if let (Some((_, point)), []) = (&answer.best, &node.fixed[..]) {
                self.complete(point, worker, search)?;
            }
            let ids = search
                .proof
                .writer()
                .map_or([ROOT; 2], |writer| writer.split(node.id, Target::Variable(held.variable), "0"));
            open.push(Node {
                fixed: [&node.fixed[..], &[held]].concat(),
                bound: node.bound.clone(),
                id: ids[usize::from(held.value)],
            });
            node.id = ids[usize::from(!held.value)];
            node.fixed.push(Indicator { value: !held.value, ..held });
            if search.incumbent.best_value().is_some() {
                open.push(node);
                return Ok(Outcome::open(open));
            }
        }
        Ok(Outcome { closed: node.bound, ..Outcome::open(open) })
    }
}
