//! Proves how large the left side of each implication can be. Nothing here is a guess.

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::Rational;

use super::implications::{Implication, Implications};
use super::level_set::enclose_level_set;
use super::propagation::{BOUND_BITS, columns, greatest, propagate};
use crate::error::{Error, Result};
use crate::model::{Problem, Sense, Status};
use crate::number::{Interval, SparseVec, merge_terms, round_up_to_bits};
use crate::proof::{ROOT, Writer};
use crate::search::Search;
use crate::solve::quadratic_row::QuadraticRow;
use crate::solve::subproblem::{Subproblem, with_objective, without_integrality, without_objective};

/// A sum is tried against so many rows of its first variable.
const MOST_ROWS_TRIED: usize = 8;

pub(super) struct Bounds {
    /// Linear rows and bounds that every point of interest meets.
    pub enclosure: Problem,
    /// For each implication, a value that its left side does not exceed there.
    pub greatest: Vec<Option<Rational>>,
}

impl Bounds {
    /// Those that hold at all feasible points.
    pub fn derive(implications: &Implications, search: Search) -> Result<Self> {
        let (rest, mut enclosure) = (&implications.rest, without_objective(&implications.rest));
        enclosure.remove_rows(&rest.structure.row_products.keys().copied().collect::<Vec<_>>())?;
        narrow_to_either_state(&mut enclosure.bounds, implications, search.proof.writer());
        let mut bounds = Self { enclosure, greatest: vec![None; implications.list.len()] };
        bounds.tighten_by_rows(implications, search)?;
        if let Some(row) = QuadraticRow::of(rest)?.filter(|_| bounds.greatest.contains(&None)) {
            let curved = row.as_objective(rest);
            let curved = with_objective(&bounds.enclosure, curved.structure.quadratic.clone(), curved.linear);
            enclose_level_set(&mut bounds.enclosure, curved, &row.side, search)?;
            bounds.tighten_by_rows(implications, search)?;
        }
        bounds.complete_by_solves(implications, search).map_err(Error::Stopped)?;
        Ok(bounds)
    }

    /// From now on they need only hold where the minimised objective is at most `level`.
    pub fn restrict_to_level(
        &mut self,
        implications: &Implications,
        level: &Rational,
        search: Search,
    ) -> Result<()> {
        let rest = &implications.rest;
        let orient = |value: &Rational| rest.sense().orient(value.clone());
        let mut products = rest.structure.quadratic.clone();
        if rest.sense() == Sense::Maximize {
            Arc::make_mut(&mut products).values_mut().for_each(|value| *value *= -1);
        }
        let curved = with_objective(&self.enclosure, products, rest.costs().iter().map(orient).collect());
        enclose_level_set(&mut self.enclosure, curved, &(level - orient(rest.constant())), search)?;
        self.tighten_by_rows(implications, search)?;
        self.complete_by_solves(implications, search).map_err(Error::Stopped)
    }

    fn tighten_by_rows(&mut self, implications: &Implications, search: Search) -> Result<()> {
        let (enclosure, mut bounds) = (&self.enclosure, self.enclosure.bounds.clone());
        let columns = columns(enclosure);
        propagate(
            (enclosure, &columns),
            (0..enclosure.num_rows()).collect(),
            &mut bounds,
            search.proof.writer().map(|writer| (writer, ROOT)),
            search.watch,
        )?;
        self.enclosure.bounds = bounds;
        for (count, (Implication { terms, .. }, known)) in
            implications.list.iter().zip(&mut self.greatest).enumerate()
        {
            search.watch.check_at(count)?;
            let rows = terms.first().filter(|_| terms.len() > 1).map_or(&[][..], |(j, _)| &columns[*j]);
            let by_rows =
                rows.iter().take(MOST_ROWS_TRIED).filter_map(|&i| greatest_by_row(terms, i, &self.enclosure));
            *known = by_rows.chain(greatest(terms, self.enclosure.bounds())).chain(known.take()).min();
        }
        Ok(())
    }

    /// Solves an LP for each that is still missing.
    fn complete_by_solves(&mut self, implications: &Implications, search: Search) -> Result<(), Status> {
        let mut missing: Vec<usize> =
            (0..self.greatest.len()).filter(|&k| self.greatest[k].is_none()).collect();
        // An LP would be wasted on a sum with a term that nothing holds back.
        let mut is_held: Vec<[bool; 2]> = self
            .enclosure
            .bounds()
            .iter()
            .map(|bounds| [bounds.lower.is_some(), bounds.upper.is_some()])
            .collect();
        for (terms, sides) in
            self.enclosure.structure.rows.iter().zip(self.enclosure.sides()).filter(|_| !missing.is_empty())
        {
            for ((j, a), is_up) in terms.iter().flat_map(|term| [(term, false), (term, true)]) {
                is_held[*j][usize::from(is_up)] |= sides.end(a.is_positive() == is_up).is_some();
            }
        }
        missing.retain(|&k| {
            implications.list[k].terms.iter().all(|(j, a)| is_held[*j][usize::from(a.is_positive())])
        });
        if missing.is_empty() {
            return Ok(());
        }
        let mut linear = Subproblem::from(without_integrality(self.enclosure.clone()));
        while let Some(k) = missing.pop() {
            let negated: SparseVec<Rational> =
                implications.list[k].terms.iter().map(|(j, a)| (*j, -a.clone())).collect();
            let answer = linear.minimise_form(&negated, search)?;
            self.greatest[k] = match answer.status {
                // With no point, any value is a bound.
                Status::Infeasible => Some(implications.list[k].side.clone()),
                _ => answer.bound.map(|least| round_up_to_bits(-least, BOUND_BITS)),
            };
            if let Some(ray) = answer.ray {
                let slope = |k: usize| {
                    implications.list[k].terms.iter().map(|(j, a)| a.clone() * &ray[*j]).sum::<Rational>()
                };
                missing.retain(|&k| !slope(k).is_positive());
            }
        }
        Ok(())
    }
}

/// A variable that has a range in each state of a 0-1 variable is within their hull.
fn narrow_to_either_state(bounds: &mut [Interval], implications: &Implications, writer: Option<&Writer>) {
    let mut groups: BTreeMap<(usize, usize), Vec<&Implication>> = BTreeMap::new();
    for implication in implications.list.iter().filter(|implication| implication.terms.len() == 1) {
        groups.entry((implication.terms[0].0, implication.indicator.variable)).or_default().push(implication);
    }
    for ((j, _), group) in groups {
        let mut states = [Interval::FREE, Interval::FREE];
        for Implication { indicator, terms, side, .. } in &group {
            states[usize::from(indicator.value)]
                .intersect(&Interval::at_most(side).scaled(&terms[0].1.clone().recip()));
        }
        bounds[j].intersect(&states[0].hull(&states[1]));
        writer.inspect(|writer| implications.prove_either_state(&group, writer));
    }
}

/// A bound on `terms'x` from the multiple of a row that cancels its first term, and from the bounds for what is left.
fn greatest_by_row(terms: &[(usize, Rational)], row: usize, problem: &Problem) -> Option<Rational> {
    let (own, (first, coefficient)) = (&problem.structure.rows[row], &terms[0]);
    let factor = Rational::from(coefficient / &own.iter().find(|(j, _)| j == first)?.1);
    let side = problem.sides()[row].end(factor.is_positive())?;
    let mut left: SparseVec<Rational> = own.iter().map(|(j, a)| (*j, -factor.clone() * a)).collect();
    left.extend_from_slice(terms);
    merge_terms(&mut left);
    Some(round_up_to_bits(greatest(&left, problem.bounds())? + factor * side, BOUND_BITS))
}
