//! The records that replace points by others that are no worse: a change of variables, and a flip of 0-1 variables.

use std::io::BufRead;

use rug::{Integer, Rational};

use super::State;
use super::tree::{Target, Tree};
use crate::certificate::checker::claim::Bound;
use crate::certificate::checker::objective::Quadratic;
use crate::certificate::checker::sums::{multiply, transpose};
use crate::certificate::checker::text::{Lines, Record, denominator, require, unexpected};
use crate::error::Result;
use crate::model::caps::{MAX_VARIABLES, check_growth};
use crate::number::{Interval, SparseVec, merge_terms, numerator_over};

/// Terms and a constant.
type Affine = (SparseVec<Rational>, Rational);

impl State<'_> {
    /// Whether the multipliers show `function >= 0` at the visited node.
    fn is_nonnegative(
        &mut self,
        (terms, constant): &Affine,
        multipliers: &[(usize, Rational)],
        sign: i32,
    ) -> Result<bool> {
        let denom = denominator(terms.iter().map(|(_, value)| value), 1.into(), terms.len())?;
        let function = terms.iter().map(|(j, value)| (*j, numerator_over(value, &denom) * sign)).collect();
        let multipliers: Vec<_> = multipliers.iter().map(|(form, u)| (*form, u.clone() * sign)).collect();
        let sum = self.tree.combine((function, &denom), &multipliers)?;
        let least = self.tree.least(sum.of_forms.iter().chain(&sum.of_variables));
        Ok(least.is_some_and(|least| least / sum.denom + constant.clone() * sign >= 0))
    }

    /// Reads `T`, and whether each new variable is an integer.
    fn read_new(&self, count: usize, lines: &mut Lines<impl BufRead>) -> Result<(Vec<Affine>, Vec<bool>)> {
        check_growth("variables", 0, count, MAX_VARIABLES)?;
        let read = |_| {
            let mut record = lines.record(self.names())?;
            require(record.word()? == "new", "a map has a record `new` for each new variable")?;
            let (constant, [mut terms, _]) = (record.number()?, record.entries("x")?);
            merge_terms(&mut terms);
            let is_integer =
                constant.is_integer() && terms.iter().all(|(j, a)| self.tree.integer[*j] && a.is_integer());
            Ok(((terms, constant), is_integer))
        };
        (0..count).map(read).collect()
    }

    /// Reads the row of `S` for old variable `j`, with its constant last, and whether the variable is free.
    fn read_old(
        &mut self,
        j: usize,
        new: &[Affine],
        record: &mut Record,
    ) -> Result<(SparseVec<Rational>, bool)> {
        record.names[0] = new.len();
        let is_free = match record.word()? {
            kind @ ("old" | "free") => kind == "free",
            other => return Err(unexpected(other, "`old` or `free`")),
        };
        let (constant, [mut terms, mut entries]) =
            (record.number()?, record.entries(if is_free { "x" } else { "xd" })?);
        if !is_free && !self.tree.is_empty() {
            entries.iter_mut().for_each(|(target, _)| *target = *target - new.len() + self.variables());
            let mut error: Affine = (vec![(j, 1.into())], -constant.clone());
            for (i, weight) in &terms {
                error.0.extend(new[*i].0.iter().map(|(k, a)| (*k, -Rational::from(a * weight))));
                error.1 -= Rational::from(&new[*i].1 * weight);
            }
            let multipliers = self.multipliers(entries, Rational::ONE);
            let holds = self.is_nonnegative(&error, &multipliers, 1)?
                && self.is_nonnegative(&error, &multipliers, -1)?;
            require(holds, format_args!("the multipliers do not show that the map keeps x{j}"))?;
        }
        terms.push((new.len(), constant));
        merge_terms(&mut terms);
        Ok((terms, is_free))
    }

    pub fn map(mut self, count: usize, lines: &mut Lines<impl BufRead>) -> Result<Self> {
        self.tree.visit(0)?;
        let (new, integer) = self.read_new(count, lines)?;
        let (names, variables) = (self.names(), 0..self.variables());
        let read = |j| self.read_old(j, &new, &mut lines.record(names)?);
        let (mut old, is_free): (Vec<_>, Vec<bool>) = variables.map(read).collect::<Result<_>>()?;
        // With a last row for the constant 1, `(x, 1) = matrix (y, 1) / denom`.
        old.push(vec![(count, 1.into())]);
        let denom = denominator(
            old.iter().flatten().map(|(_, value)| value),
            1.into(),
            old.iter().map(Vec::len).sum(),
        )?;
        let integral = |row: &SparseVec<Rational>| {
            row.iter().map(|(i, value)| (*i, numerator_over(value, &denom))).collect()
        };
        let (matrix, poll): (Vec<SparseVec<Integer>>, _) = (old.iter().map(integral).collect(), self.poll);

        let (bordered, scale) = self
            .tangents()
            .map(|tangents| (tangents.bordered(), tangents.denom.clone() * &denom * &denom))?;
        let derivatives = multiply(&bordered, &matrix, poll)?;
        for j in (0..is_free.len()).filter(|&j| is_free[j] && !self.tree.is_empty()) {
            let holds = bordered[j].is_empty() || (self.is_convex && derivatives[j].is_empty());
            require(holds, format_args!("the map is not shown to minimise over x{j}"))?;
        }
        let mut objective = Quadratic::zero(count);
        for (i, row) in multiply(&transpose(&matrix, count + 1), &derivatives, poll)?.into_iter().enumerate()
        {
            let upper = row.into_iter().filter(|(j, _)| *j >= i);
            objective.terms.extend(
                upper.map(|(j, value)| ((i, j), Rational::from((value, &scale)) >> u32::from(i == j))),
            );
        }

        let mut state = Self {
            excluded: self.excluded,
            is_convex: self.is_convex,
            ..Self::with_tree(Tree::new(integer), objective, poll)
        };
        state.grid = self.grid.filter(|_| !is_free.contains(&true));
        state.tree.raise(if self.tree.is_empty() { Bound::Infinite } else { Bound::Absent });
        let stays = |(form, range): &(SparseVec<Integer>, Interval)| {
            !range.is_free() && !form.iter().any(|(j, _)| is_free[*j])
        };
        let (forms, ranges): (Vec<_>, Vec<_>) =
            self.tree.forms.into_iter().zip(self.tree.ranges).filter(stays).unzip();
        for (mut form, range) in multiply(&forms, &matrix, poll)?.into_iter().zip(ranges) {
            let mut range = range.scaled(&Rational::from(&denom));
            form.pop_if(|(i, _)| *i == count).inspect(|(_, constant)| range.subtract(&constant.into()));
            let target = state.tree.target(form.into_iter().map(|(i, value)| (i, value.into())).collect())?;
            state.tree.narrow(&target, &range)?;
        }
        Ok(state)
    }

    pub fn flip(&mut self, record: &mut Record) -> Result<()> {
        self.tree.renew()?;
        let (first, state, others) = (record.target("x")?, record.index()?, record.variables()?);
        require(state <= 1, "the state of a flip is 0 or 1")?;
        let mut is_flipped = vec![false; self.variables()];
        others.iter().chain([&first]).for_each(|&j| is_flipped[j] = true);
        for j in (0..is_flipped.len()).filter(|&j| is_flipped[j] && !self.tree.is_empty()).collect::<Vec<_>>()
        {
            require(self.is_binary(j), format_args!("x{j} is not a 0-1 variable"))?;
            let tangents = self.tangents()?;
            let (halved, terms): (SparseVec<Rational>, _) = tangents.hessian[j]
                .iter()
                .map(|(k, value)| (*k, Rational::from(value)))
                .partition(|(k, _)| is_flipped[*k]);
            let derivative = (
                terms,
                halved.into_iter().map(|(_, value)| value).sum::<Rational>() / 2u32 + &tangents.affine[j],
            );
            let holds = match j == first {
                true => self.is_nonnegative(&derivative, &[], 2 * state as i32 - 1)?,
                false => derivative.0.is_empty() && derivative.1 == 0,
            };
            require(holds, format_args!("flipping x{j} is not shown to cost nothing"))?;
        }
        for (form, terms) in
            self.tree.forms.iter().enumerate().filter(|(_, terms)| terms.iter().any(|(j, _)| is_flipped[*j]))
        {
            self.tree.ranges[form] = if terms.len() == 1 { Interval::between(0, 1) } else { Interval::FREE };
        }
        (self.aids, self.grid, self.disjunctions) = Default::default();
        self.tree.narrow(&Target::variable(first), &Interval::exactly(1 - state))
    }
}
