//! What the indicators, semi-continuous variables and special ordered sets of the model imply.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufRead;

use rug::Rational;

use super::State;
use super::tree::Target;
use crate::certificate::checker::claim::Statement;
use crate::certificate::checker::text::{Lines, Record, invalid, require};
use crate::error::Result;
use crate::model::caps::{MAX_TERMS, MAX_VARIABLES, check_growth};
use crate::model::{Problem, SosType};
use crate::number::Interval;

pub(super) struct Disjunctions<'a> {
    pub problem: &'a Problem,
    /// The members of each switch.
    pub switches: Vec<Vec<usize>>,
    /// The member of each reused variable.
    reused: BTreeMap<usize, usize>,
    /// For each variable of the model, its sets and its place in each.
    places: Vec<Vec<(usize, usize)>>,
}

impl<'a> Disjunctions<'a> {
    pub fn read(
        Statement { problem, objective, .. }: &Statement<'a>,
        lines: &mut Lines<impl BufRead>,
    ) -> Result<Self> {
        let (n, mut switches, mut entries) = (problem.num_variables(), Vec::new(), 0);
        while lines.next_is("switch")? {
            let mut record = lines.record([n, 0, 0])?;
            let members =
                Vec::from_iter(BTreeSet::from_iter(record.word().and_then(|_| record.variables())?));
            check_growth("variables", n + switches.len(), 1, MAX_VARIABLES)?;
            check_growth("members of switches", entries, members.len(), MAX_TERMS)?;
            entries += members.len();
            switches.push(members);
        }
        let mut reused = BTreeMap::new();
        while lines.next_is("reuse")? {
            let mut record = lines.record([n, 0, 0])?;
            let (z, x) = (record.word().and_then(|_| record.target("x"))?, record.target("x")?);
            let may_fall = problem.is_zero_one(z) && problem.bounds()[z].contains(Rational::ZERO);
            record.end().and_then(|()| {
                require(may_fall && reused.insert(z, x).is_none(), "this variable cannot be reused")
            })?;
        }
        let costs_nothing = |(&(i, j), value): (&(usize, usize), &Rational)| {
            !(reused.contains_key(&i) || reused.contains_key(&j)) || (j == n && *value > 0)
        };
        let stays_met = |i: usize| {
            let (terms, sides) = (&problem.structure.rows[i], &problem.sides()[i]);
            let lowered = terms.iter().filter(|(_, a)| sides.end(a.is_negative()).is_some()).map(|(j, _)| *j);
            let switched = problem
                .structure
                .indicators
                .get(&i)
                .filter(|indicator| !indicator.value)
                .map(|indicator| indicator.variable);
            let is_zero = |z: usize, x: usize| {
                sides.contains(Rational::ZERO) && terms.iter().all(|(j, _)| [z, x].contains(j))
            };
            lowered.chain(switched).all(|z| reused.get(&z).is_none_or(|x| is_zero(z, *x)))
        };
        let holds = objective.terms.iter().all(costs_nothing) && (0..problem.num_rows()).all(stays_met);
        require(holds, "a reused variable is not shown to lose nothing by being 0")?;
        let mut places = vec![Vec::new(); n];
        for (index, set) in problem.sos().iter().enumerate() {
            set.variables.iter().enumerate().for_each(|(place, j)| places[*j].push((index, place)));
        }
        Ok(Self { problem, switches, reused, places })
    }

    /// A variable is zero if all these are.
    fn members(&self, variable: usize) -> Vec<usize> {
        let of_model = || vec![self.reused.get(&variable).copied().unwrap_or(variable)];
        variable.checked_sub(self.places.len()).map_or_else(of_model, |switch| self.switches[switch].clone())
    }

    /// Whether some set keeps two variables of the model from both being nonzero.
    fn conflict(&self, first: usize, second: usize) -> bool {
        let reach = |set: usize| usize::from(self.problem.sos()[set].kind == SosType::Two);
        let is_apart = |&(set, place): &(usize, usize)| {
            self.places[second].iter().any(|other| other.0 == set && other.1.abs_diff(place) > reach(set))
        };
        first != second && self.places[first].iter().any(is_apart)
    }
}

impl State<'_> {
    pub fn imply(&mut self, record: &mut Record) -> Result<()> {
        let model = self.disjunctions.ok_or_else(|| invalid("the problem is no longer the model's"))?;
        self.tree.visit(record.index()?)?;
        record.names[1] = model.problem.num_rows();
        let (cause, effect) = (record.target("x")?, record.target("xr")?);
        let (range, members) = (&self.tree.ranges[cause], model.members(cause));
        let (is_zero, is_nonzero) = (*range == Interval::exactly(0), !range.contains(&0.into()));
        let (holds, target, implied) = if let Some(row) = effect.checked_sub(self.variables()) {
            let indicator =
                model.problem.structure.indicators.get(&row).filter(|indicator| indicator.variable == cause);
            let is_set =
                indicator.is_some_and(|indicator| *range == Interval::exactly(u8::from(indicator.value)));
            (
                is_set,
                self.tree.target(model.problem.structure.rows[row].clone())?,
                model.problem.sides()[row].clone(),
            )
        } else if is_nonzero && members == [effect] {
            (true, Target::variable(effect), model.problem.bounds()[effect].clone())
        } else {
            let conflicts = |second: &usize| members.iter().all(|first| model.conflict(*first, *second));
            let holds = (is_zero && cause >= model.places.len() && members.contains(&effect))
                || (is_nonzero && model.members(effect).iter().all(conflicts));
            (holds, Target::variable(effect), Interval::exactly(0))
        };
        require(holds || self.tree.is_empty(), "the model does not imply this")?;
        self.tree.narrow(&target, &implied)
    }
}
