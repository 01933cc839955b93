//! The linear functions of a problem, and a tree of nodes with their ranges and bounds.

use std::collections::HashMap;

use rug::{Integer, Rational};

use crate::certificate::checker::claim::Bound;
use crate::certificate::checker::sums::Accumulator;
use crate::certificate::checker::text::{denominator, require};
use crate::error::Result;
use crate::model::caps::check_growth;
use crate::number::{Interval, SparseVec, merge_terms, numerator_over, primitive};

/// The most memory that the tree may take, and about what a node, a fact or a term takes beside its digits.
const MAX_BYTES: usize = u32::MAX as usize;
const ITEM_BYTES: usize = 128;

/// A function: `factor` times a primitive one. The first primitive ones are the variables.
#[derive(Clone)]
pub(super) struct Target {
    pub form: usize,
    pub factor: Rational,
}

impl Target {
    pub fn variable(form: usize) -> Self {
        Self { form, factor: 1.into() }
    }
}

/// A linear function as the sum of `weight * form / denom`.
pub(super) struct Combination {
    pub of_variables: SparseVec<Integer>,
    pub of_forms: SparseVec<Integer>,
    pub denom: Integer,
}

/// A form, whether its upper end is meant, and that end.
type Fact = (usize, bool, Rational);

struct Node {
    parent: usize,
    facts: Vec<Fact>,
    bound: Bound,
}

pub(super) struct Tree {
    pub integer: Vec<bool>,
    /// Primitive, with a positive first coefficient.
    pub forms: Vec<SparseVec<Integer>>,
    indices: HashMap<SparseVec<Integer>, usize>,
    is_integral: Vec<bool>,
    /// The range of each form at the visited node.
    pub ranges: Vec<Interval>,
    /// The nodes `2s - 1` and `2s` are the parts of a split.
    nodes: Vec<Node>,
    /// The increasing nodes from the root to the visited one, each with the length of the trail before it and whether it is empty.
    path: Vec<(usize, usize, bool)>,
    /// The ends that the facts on the path have replaced.
    trail: Vec<(usize, bool, Option<Rational>)>,
    accumulator: Accumulator,
    bytes: usize,
}

impl Tree {
    pub fn new(integer: Vec<bool>) -> Self {
        Self {
            forms: (0..integer.len()).map(|j| vec![(j, 1.into())]).collect(),
            indices: HashMap::new(),
            is_integral: integer.clone(),
            ranges: vec![Interval::FREE; integer.len()],
            nodes: vec![Node { parent: 0, facts: Vec::new(), bound: Bound::Absent }],
            path: vec![(0, 0, false)],
            trail: Vec::new(),
            accumulator: Accumulator::default(),
            bytes: 0,
            integer,
        }
    }

    pub fn spend(&mut self, items: usize, number: &Rational) -> Result<()> {
        let bytes = items * ITEM_BYTES + (number.numer().capacity() + number.denom().capacity()) / 8;
        check_growth("bytes for the proof's tree", self.bytes, bytes, MAX_BYTES).map(|()| self.bytes += bytes)
    }

    pub fn target(&mut self, mut terms: SparseVec<Rational>) -> Result<Target> {
        merge_terms(&mut terms);
        denominator(terms.iter().map(|(_, value)| value), 1.into(), terms.len())?;
        let (mut form, mut factor) = primitive(&terms);
        if form.first().is_some_and(|(_, first)| first.is_negative()) {
            form.iter_mut().for_each(|(_, value)| *value *= -1);
            factor *= -1;
        }
        let known = if let [(j, _)] = form[..] { Some(j) } else { self.indices.get(&form).copied() };
        if known.is_none() {
            self.spend(form.len(), &factor)?;
            self.ranges.push(if form.is_empty() { Interval::exactly(0) } else { Interval::FREE });
            self.is_integral.push(form.iter().all(|(j, _)| self.integer[*j]));
            self.indices.insert(form.clone(), self.forms.len());
            self.forms.push(form);
        }
        Ok(Target { form: known.unwrap_or(self.forms.len() - 1), factor: factor.recip() })
    }

    pub fn is_integral(&self, form: usize) -> bool {
        self.is_integral[form]
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    fn visited(&self) -> (usize, usize, bool) {
        *self.path.last().expect("the root never leaves it")
    }

    /// Whether the visited node is known to hold no point.
    pub fn is_empty(&self) -> bool {
        self.visited().2
    }

    /// The parent of a node, and the other part of its split.
    pub fn relatives(&self, node: usize) -> Result<(usize, usize)> {
        require(node > 0 && node < self.len(), format_args!("no split has made node {node}"))?;
        Ok((self.nodes[node].parent, if node % 2 == 1 { node + 1 } else { node - 1 }))
    }

    /// Moves to a node, by way of the last ancestor that it shares with the visited one.
    pub fn visit(&mut self, node: usize) -> Result<()> {
        require(node < self.len(), format_args!("no split has made node {node}"))?;
        let (mut ancestor, mut descent) = (node, Vec::new());
        loop {
            while let Some((_, length, _)) = self.path.pop_if(|(last, ..)| *last > ancestor) {
                for (form, is_upper, end) in self.trail.drain(length..).rev() {
                    *self.ranges[form].end_mut(is_upper) = end;
                }
            }
            if ancestor == self.visited().0 {
                break;
            }
            descent.push(ancestor);
            ancestor = self.nodes[ancestor].parent;
        }
        for node in descent.into_iter().rev() {
            self.path.push((
                node,
                self.trail.len(),
                self.is_empty() || self.nodes[node].bound == Bound::Infinite,
            ));
            for at in 0..self.nodes[node].facts.len() {
                self.apply(self.nodes[node].facts[at].clone());
            }
        }
        Ok(())
    }

    fn apply(&mut self, (form, is_upper, end): Fact) {
        let known = self.ranges[form].end_mut(is_upper);
        if known.as_ref().is_none_or(|known| if is_upper { end < *known } else { end > *known }) {
            self.trail.push((form, is_upper, known.replace(end)));
            if self.ranges[form].is_empty() {
                self.raise(Bound::Infinite);
            }
        }
    }

    /// Adds to the visited node the fact that `target` is within `range`.
    pub fn narrow(&mut self, target: &Target, range: &Interval) -> Result<()> {
        let mut range = range.scaled(&target.factor.clone().recip());
        if self.is_integral[target.form] {
            range.round_inwards();
        }
        for (is_upper, end) in [(false, range.lower), (true, range.upper)] {
            let (Some(end), node) = (end, self.visited().0) else { continue };
            self.spend(1, &end)?;
            // The root is never entered again.
            self.nodes[node].facts.extend((node > 0).then(|| (target.form, is_upper, end.clone())));
            self.apply((target.form, is_upper, end));
        }
        Ok(())
    }

    /// The range of `target` at the visited node, unless that is empty.
    pub fn range(&self, target: &Target) -> Option<Interval> {
        (!self.is_empty()).then(|| self.ranges[target.form].scaled(&target.factor))
    }

    /// Splits the visited node into two with these facts, and visits the second.
    pub fn split(&mut self, parts: [&[(Target, Interval)]; 2]) -> Result<()> {
        let parent = self.visited().0;
        for facts in parts {
            self.spend(1, Rational::ZERO)?;
            self.nodes.push(Node { parent, facts: Vec::with_capacity(facts.len()), bound: Bound::Absent });
            self.visit(self.len() - 1)?;
            facts.iter().try_for_each(|(target, range)| self.narrow(target, range))?;
        }
        Ok(())
    }

    /// A new tree whose root has the ranges of the visited node.
    pub fn subtree(&self) -> Self {
        let Self { forms, indices, is_integral, ranges, .. } = self;
        let (forms, indices, is_integral, ranges) =
            (forms.clone(), indices.clone(), is_integral.clone(), ranges.clone());
        let mut tree = Self { forms, indices, is_integral, ranges, ..Self::new(self.integer.clone()) };
        tree.raise(if self.is_empty() { Bound::Infinite } else { Bound::Absent });
        tree
    }

    /// Gives the visited node `bound`, unless it has a better one. Returns the one that it had.
    pub fn raise(&mut self, bound: Bound) -> Bound {
        let (node, _, is_empty) = self.path.last_mut().expect("the root never leaves it");
        *is_empty |= bound == Bound::Infinite;
        let known = self.nodes[*node].bound.clone();
        self.nodes[*node].bound = bound.max(known.clone());
        known
    }

    pub fn restart(&mut self) -> Result<()> {
        self.visit(0).map(|()| self.nodes.truncate(1))
    }

    /// Drops the tree and the root's bound, unless that says that it is empty.
    pub fn renew(&mut self) -> Result<()> {
        self.restart()?;
        self.nodes[0].bound = if self.is_empty() { Bound::Infinite } else { Bound::Absent };
        Ok(())
    }

    /// The best bound that follows for the root, and a node below it that has no better.
    pub fn root_bound(mut self) -> (usize, Bound) {
        let mut weakest: Vec<usize> = (0..self.len()).collect();
        for first in (1..self.len()).step_by(2).rev() {
            let part = if self.nodes[first].bound <= self.nodes[first + 1].bound { first } else { first + 1 };
            let (parent, bound) = (self.nodes[first].parent, self.nodes[part].bound.clone());
            if bound >= self.nodes[parent].bound {
                (self.nodes[parent].bound, weakest[parent]) = (bound, weakest[part]);
            }
        }
        (weakest[0], self.nodes[0].bound.clone())
    }

    /// Writes the sum of `weight * form / denom` over the `function` as these multiples of forms, and variables for the rest.
    pub fn combine(
        &mut self,
        (mut function, denom): (SparseVec<Integer>, &Integer),
        multipliers: &[(usize, Rational)],
    ) -> Result<Combination> {
        let common = denominator(
            multipliers.iter().map(|(_, u)| u),
            denom.clone(),
            function.len() + multipliers.len(),
        )?;
        let widen = Integer::from(&common / denom);
        function.iter_mut().for_each(|(_, weight)| *weight *= &widen);
        let of_forms: SparseVec<Integer> =
            multipliers.iter().map(|(form, u)| (*form, numerator_over(u, &common))).collect();
        function.extend(of_forms.iter().map(|(form, weight)| (*form, Integer::from(-weight))));
        Ok(Combination {
            of_variables: self.accumulator.sum(&function, &self.forms),
            of_forms,
            denom: common,
        })
    }

    /// The sum of each weight times the end at the visited node that its sign selects. None if one is infinite.
    pub fn least<'a>(&self, weights: impl IntoIterator<Item = &'a (usize, Integer)>) -> Option<Rational> {
        let (mut whole, mut rest) = (Integer::new(), Rational::new());
        for (form, weight) in weights.into_iter().filter(|(_, weight)| !weight.is_zero()) {
            match self.ranges[*form].end(weight.is_negative())? {
                end if end.is_integer() => whole += weight * end.numer(),
                end => rest += Rational::from(end * weight),
            }
        }
        Some(rest + whole)
    }

    /// `L` of `target`, given multipliers of forms. It is rounded up if the target can only take some values.
    pub fn least_of(
        &mut self,
        Target { form, factor }: &Target,
        multipliers: &[(usize, Rational)],
    ) -> Result<Option<Rational>> {
        let sum = self.combine((vec![(*form, factor.numer().clone())], factor.denom()), multipliers)?;
        let (least, step) = (self.least(sum.of_forms.iter().chain(&sum.of_variables)), factor.clone().abs());
        let least = least.map(|least| least / sum.denom);
        Ok(if self.is_integral[*form] { least.map(|least| (least / &step).ceil() * step) } else { least })
    }
}
