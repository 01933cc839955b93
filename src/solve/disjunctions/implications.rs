//! States each disjunction by implications from 0-1 variables, most of which are new.

use std::collections::BTreeMap;

use rug::Rational;

use super::switches::own_switches;
use crate::error::Result;
use crate::model::{Indicator, Problem, SosType};
use crate::number::{Interval, SparseVec};

/// The part of the user's problem that an implication comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Origin {
    /// A variable, or a row that is numbered after those.
    Constraint(usize),
    Set(usize),
}

/// If the `indicator` is set, then `terms'x <= side`.
pub(super) struct Implication {
    pub indicator: Indicator,
    pub terms: SparseVec<Rational>,
    pub side: Rational,
    pub origin: Origin,
}

pub(super) struct Implications<'a> {
    pub stated: &'a Problem,
    /// That problem without its disjunctions, and with the new 0-1 variables after its own.
    pub rest: Problem,
    pub list: Vec<Implication>,
    /// For each new 0-1 variable, variables that are zero where it is. It can be 1 wherever one of them is not.
    pub members: Vec<Vec<usize>>,
    /// For some variables, a 0-1 variable that must be 1 unless they are zero, and loses nothing by being 0 then.
    pub switches: BTreeMap<usize, usize>,
    /// For each set whose nonzero members are named by a code, its index and the first 0-1 variable of that code.
    coded_sets: Vec<(usize, usize)>,
}

/// Neighbours differ in one bit.
fn gray_code(index: usize) -> usize {
    index ^ (index >> 1)
}

impl<'a> Implications<'a> {
    pub fn of(stated: &'a Problem) -> Result<Self> {
        let (mut rest, structure, n) = (stated.clone(), &stated.structure, stated.num_variables());
        structure.semicontinuous.iter().for_each(|&j| rest.bounds[j] = stated.relaxed_range(j).into_owned());
        rest.remove_rows(&structure.indicators.keys().copied().collect::<Vec<_>>())?;
        (rest.structure_mut().semicontinuous, rest.structure_mut().sets) = Default::default();
        let mut this = Self {
            stated,
            rest,
            list: Vec::new(),
            members: Vec::new(),
            switches: BTreeMap::new(),
            coded_sets: Vec::new(),
        };
        for (&i, &indicator) in &structure.indicators {
            this.imply(indicator, &structure.rows[i], &stated.sides()[i], Origin::Constraint(n + i));
        }
        let own = own_switches(stated, &this.rest, &this.list);
        for &j in &structure.semicontinuous {
            this.add_semicontinuous(j, &own)?;
        }
        for (index, set) in stated.sos().iter().enumerate() {
            match (set.kind, set.variables.len()) {
                (_, 0 | 1) | (SosType::Two, 2) => {}
                (SosType::One, 3..) => this.add_choice(index, &own)?,
                _ => this.add_coded_set(index)?,
            }
        }
        Ok(this)
    }

    fn imply(&mut self, indicator: Indicator, terms: &[(usize, Rational)], range: &Interval, origin: Origin) {
        for (end, sign) in [(&range.lower, -1), (&range.upper, 1)] {
            let Some(end) = end else { continue };
            let terms = terms.iter().map(|(j, a)| (*j, a.clone() * sign)).collect();
            self.list.push(Implication { indicator, terms, side: end.clone() * sign, origin });
        }
    }

    fn add_binary(&mut self, members: Vec<usize>) -> Result<usize> {
        self.members.push(members);
        self.rest.add_variable(Interval::between(0, 1), true)
    }

    /// The switch of a variable: itself, one that the user has given it, or a new one.
    fn switch(&mut self, j: usize, own: &BTreeMap<usize, usize>, origin: Origin) -> Result<usize> {
        if self.rest.is_zero_one(j) {
            return Ok(j);
        }
        let variable = match self.switches.get(&j).or(own.get(&j)) {
            Some(&known) => known,
            None => self.add_binary(vec![j])?,
        };
        if self.switches.insert(j, variable).is_none() && !own.contains_key(&j) {
            self.imply(Indicator { variable, value: false }, &[(j, 1.into())], &Interval::exactly(0), origin);
        }
        Ok(variable)
    }

    fn add_semicontinuous(&mut self, j: usize, own: &BTreeMap<usize, usize>) -> Result<()> {
        let (mut on, is_integer) = (self.stated.bounds()[j].clone(), self.stated.integrality()[j]);
        if is_integer {
            on.round_inwards();
            self.rest.bounds[j] = on.hull(&Interval::exactly(0));
        }
        let reach = i32::from(is_integer);
        let gap = match (on.lower.clone(), on.upper.clone()) {
            _ if on.is_empty() => return Ok(()),
            (Some(lower), _) if lower > reach => Interval::at_least(lower),
            (_, Some(upper)) if upper < -reach => Interval::at_most(upper),
            _ => return Ok(()),
        };
        let variable = self.switch(j, own, Origin::Constraint(j))?;
        self.imply(Indicator { variable, value: true }, &[(j, 1.into())], &gap, Origin::Constraint(j));
        Ok(())
    }

    /// At most one switch of the members is on. That is the convex hull if they have bounds, and gives each a perspective.
    fn add_choice(&mut self, index: usize, own: &BTreeMap<usize, usize>) -> Result<()> {
        let members = self.stated.sos()[index].variables.iter();
        let terms = members
            .map(|&j| Ok((self.switch(j, own, Origin::Set(index))?, 1)))
            .collect::<Result<Vec<_>>>()?;
        self.rest.add_row(terms, Interval::at_most(1)).map(drop)
    }

    /// The number of bits in the code of a set, and of the members or pairs of neighbours that it names.
    fn code_size(&self, index: usize) -> (u32, usize) {
        let set = &self.stated.sos()[index];
        let choices = set.variables.len() - usize::from(set.kind == SosType::Two);
        (choices.next_power_of_two().ilog2(), choices)
    }

    /// The logarithmic formulation of Vielma and Nemhauser: a bit of the code rules out each member whose choices all have the other.
    fn add_coded_set(&mut self, index: usize) -> Result<()> {
        let (set, (bits, choices)) = (&self.stated.sos()[index], self.code_size(index));
        self.coded_sets.push((index, self.rest.num_variables()));
        for bit in 0..bits {
            let ruled_out = [false, true].map(|value| {
                let is_ruled_out = |&(place, _): &(usize, &usize)| {
                    let first = place.saturating_sub(usize::from(set.kind == SosType::Two));
                    (first..=place.min(choices - 1))
                        .all(|choice| (gray_code(choice) >> bit & 1 == 1) != value)
                };
                set.variables.iter().enumerate().filter(is_ruled_out).map(|(_, j)| *j).collect::<Vec<_>>()
            });
            let variable = self.add_binary(ruled_out[0].clone())?;
            for (value, members) in [false, true].into_iter().zip(ruled_out) {
                self.imply_zeros(Indicator { variable, value }, members.into_iter(), Origin::Set(index));
            }
        }
        Ok(())
    }

    /// Those of one sign are summed, which is stronger than a row for each where they are the weights of a convex combination.
    fn imply_zeros(&mut self, indicator: Indicator, variables: impl Iterator<Item = usize>, origin: Origin) {
        let mut sum: SparseVec<Rational> = Vec::new();
        for j in variables {
            let bounds = &self.rest.bounds()[j];
            if Interval::at_least(0).includes(bounds) {
                sum.push((j, 1.into()));
            } else {
                self.imply(indicator, &[(j, 1.into())], &Interval::exactly(0), origin);
            }
        }
        sum.sort_by_key(|(j, _)| *j);
        self.imply(indicator, &sum, &Interval::at_most(0), origin);
    }

    pub fn is_met(&self, origin: Origin, point: &[Rational]) -> bool {
        match origin {
            Origin::Constraint(constraint) => {
                self.stated.meets(constraint, &point[..self.stated.num_variables()])
            }
            Origin::Set(index) => self.stated.sos()[index].is_met(point),
        }
    }

    /// `point` with the 0-1 variables that suit its other entries. If it was feasible, it meets all implications and is no worse.
    pub fn lift(&self, point: &[Rational]) -> Vec<Rational> {
        let mut point = point.to_vec();
        point.resize(self.rest.num_variables(), Rational::new());
        self.switches.iter().for_each(|(&j, &switch)| point[switch] = u8::from(!point[j].is_zero()).into());
        for &(index, first) in &self.coded_sets {
            let (bits, choices) = self.code_size(index);
            let used = self.stated.sos()[index].variables.iter().position(|j| !point[*j].is_zero());
            let code = gray_code(used.unwrap_or(0).min(choices - 1));
            (0..bits as usize).for_each(|bit| point[first + bit] = (code >> bit & 1).into());
        }
        point
    }
}
