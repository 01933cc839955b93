//! The records about the objective: terms that vanish, convexity, and the grid of its values.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rug::{Integer, Rational};

use super::State;
use super::tree::Target;
use crate::certificate::checker::claim::Bound;
use crate::certificate::checker::convex::is_semidefinite;
use crate::certificate::checker::objective::Tangents;
use crate::certificate::checker::text::{Record, denominator, require};
use crate::certificate::witness::Square;
use crate::error::Result;
use crate::model::caps::check_growth;
use crate::number::{Interval, SparseVec, merge_terms, numerator_over};

/// The most memory that the terms of the objective may take, and about what one takes beside its digits.
const MAX_BYTES: usize = 1 << 31;
const TERM_BYTES: usize = 128;

impl State<'_> {
    /// The objective in integers.
    pub fn tangents(&mut self) -> Result<Rc<Tangents>> {
        Ok(Rc::clone(match &mut self.tangents {
            Some(tangents) => tangents,
            absent => absent.insert(Tangents::new(&self.objective, self.poll)?.into()),
        }))
    }

    pub fn constant(&self) -> &Rational {
        self.objective.terms.get(&(self.variables(), self.variables())).unwrap_or(Rational::ZERO)
    }

    pub fn add_product(&mut self, record: &mut Record) -> Result<()> {
        let node = record.index()?;
        let (first, second) =
            ((self.target(record)?, record.number()?), (self.target(record)?, record.number()?));
        let nodes = if node > 0 { self.parts_of_root(node)?.to_vec() } else { vec![0] };
        for (node, (target, value)) in nodes.into_iter().zip([&first, &second]) {
            let vanishes = self.range_at(node, target)?.is_none_or(|range| range.fixed() == Some(value));
            require(vanishes, format_args!("the factor of the product is not zero in node {node}"))?;
        }
        let [first, second] = [first, second].map(|(Target { form, factor }, value)| {
            let terms = self.tree.forms[form].iter().map(|(j, a)| (*j, Rational::from(a * &factor)));
            terms.chain([(self.variables(), -value)]).collect::<SparseVec<Rational>>()
        });
        let weight = record.number()?;
        let bytes = |value: &Rational| (value.numer().capacity() + value.denom().capacity()) / 8;
        let longest = first.iter().chain(&second).map(|(_, value)| bytes(value)).max().unwrap_or(0);
        let added = (first.len() * second.len()).saturating_mul(TERM_BYTES + 2 * longest + bytes(&weight));
        check_growth(
            "bytes of the objective's terms",
            TERM_BYTES * self.objective.terms.len(),
            added,
            MAX_BYTES,
        )?;
        for (i, a) in first {
            let a = (self.poll)().map(|()| a * &weight)?;
            second.iter().for_each(|(j, b)| self.objective.add(i, *j, (&a * b).into()));
        }
        (self.tangents, self.is_convex, self.aids) = Default::default();
        Ok(())
    }

    pub fn add_square(&mut self, record: &mut Record) -> Result<()> {
        let (weight, constant, [mut terms, _]) = (record.number()?, record.number()?, record.entries("x")?);
        require(weight >= 0, "the weight of a square is negative")?;
        terms.push((self.variables(), constant));
        merge_terms(&mut terms);
        let denom = denominator(terms.iter().map(|(_, value)| value), 1.into(), terms.len())?;
        let terms = terms.iter().map(|(j, value)| (*j, numerator_over(value, &denom))).collect();
        self.squares.push(Square { weight: weight / denom.square(), terms });
        Ok(())
    }

    /// Whether the function `v' matrix v / (2 denom)` less the `squares` is nowhere negative. Entries past the matrix are left out.
    pub fn is_above(
        &self,
        (matrix, denom): (&[SparseVec<Integer>], &Integer),
        mut squares: Vec<Square>,
    ) -> Result<bool> {
        for Square { weight, terms } in &mut squares {
            *weight *= Integer::from(denom * 2);
            terms.retain(|(j, _)| *j < matrix.len());
        }
        is_semidefinite(matrix, &squares, self.poll)
    }

    pub fn prove_convexity(&mut self) -> Result<()> {
        let (squares, tangents) = (std::mem::take(&mut self.squares), self.tangents()?);
        self.is_convex = self.is_above((&tangents.hessian, &tangents.denom), squares)?;
        require(self.is_convex, "the objective less these squares is not convex")
    }

    pub fn add_curvatures(&mut self, record: &mut Record) -> Result<()> {
        let ([terms, _], mut squares) = (record.entries("x")?, std::mem::take(&mut self.squares));
        let mut curvatures = BTreeMap::new();
        for (j, curvature) in terms {
            require(
                curvature >= 0 && !curvatures.contains_key(&j),
                "a curvature is negative, or is given twice",
            )?;
            squares.push(Square { weight: curvature.clone(), terms: vec![(j, 1.into())] });
            curvatures.insert(j, Some(curvature));
        }
        require(self.is_convex, "the objective is not proved convex")?;
        let Tangents { hessian, denom, .. } = &*self.tangents()?;
        let (mut part, mut held) = (vec![Vec::new(); hessian.len()], BTreeSet::new());
        for (&j, (k, value)) in
            curvatures.keys().flat_map(|j| hessian[*j].iter().map(move |entry| (j, entry)))
        {
            if curvatures.contains_key(k) { part[j].push((*k, value.clone())) } else { _ = held.insert(*k) }
        }
        require(
            self.is_above((&part, denom), squares)?,
            "the objective less these curvatures and squares is not convex",
        )?;
        curvatures.extend(held.into_iter().map(|j| (j, None)));
        curvatures.iter().try_for_each(|(_, d)| self.tree.spend(1, d.as_ref().unwrap_or(Rational::ZERO)))?;
        self.aids.curvatures.push(curvatures.into_iter().collect());
        Ok(())
    }

    /// Whether a variable is an integer within 0 and 1 at the visited node.
    pub fn is_binary(&self, variable: usize) -> bool {
        self.tree.integer[variable] && Interval::between(0, 1).includes(&self.tree.ranges[variable])
    }

    pub fn set_grid(&mut self) -> Result<()> {
        self.tree.visit(0)?;
        let (one, mut at_one, mut steps) = (self.variables(), BTreeMap::<_, Rational>::new(), Vec::new());
        for (&(i, j), value) in self.objective.terms.iter().filter(|((i, _), _)| *i < one) {
            require(
                self.tree.integer[i] && (j == one || self.tree.integer[j]),
                "the objective has a continuous variable",
            )?;
            if i == j || j == one {
                *at_one.entry(i).or_default() += value;
            }
            if j < one && !(i == j && self.is_binary(i)) {
                steps.push(Rational::from(value << u32::from(i == j)));
            }
        }
        steps.extend(at_one.into_values());
        let numer = steps.iter().fold(Integer::new(), |gcd, step| gcd.gcd(step.numer()));
        require(numer > 0, "the objective is constant, so it has no grid")?;
        self.grid = Some((self.constant().clone(), (numer, denominator(&steps, 1.into(), 1)?).into()));
        Ok(())
    }

    /// Gives the visited node this bound, rounded up to the grid. None stands for infinity.
    pub fn raise(&mut self, bound: Option<Rational>) {
        let round = |bound: Rational| match &self.grid {
            Some((origin, step)) => ((bound - origin) / step).ceil() * step + origin,
            None => bound,
        };
        self.tree.raise(bound.map_or(Bound::Infinite, |bound| Bound::Finite(round(bound).into())));
    }
}
