//! Edits of the objective.

use std::collections::btree_map::Entry;
use std::sync::Arc;

use rug::Rational;

use super::caps::{MAX_TERMS, bits, check_growth, check_number, check_starts, check_volume};
use super::{Problem, Products, Sense};
use crate::error::{Error, Result};
use crate::number::merge_terms;

/// Adds a nonzero `value` to the coefficient at `key`, and keeps zeros out of the map.
fn accumulate(quadratic: &mut Products, key: (usize, usize), value: Rational) {
    match quadratic.entry(key) {
        Entry::Vacant(entry) => drop(entry.insert(value)),
        Entry::Occupied(mut entry) => {
            *entry.get_mut() += value;
            if entry.get().is_zero() {
                entry.remove();
            }
        }
    }
}

fn check_quadratic_size(present: usize, added: usize) -> Result<()> {
    check_growth("quadratic terms", present, added, MAX_TERMS)
}

impl Problem {
    /// Chooses between minimising and maximising.
    pub fn set_sense(&mut self, sense: Sense) {
        if self.structure.sense != sense {
            self.structure_mut().sense = sense;
        }
    }

    /// Sets the constant of the objective.
    pub fn set_constant(&mut self, constant: impl Into<Rational>) {
        self.constant = constant.into();
    }

    /// Sets the coefficient of a variable in the linear part of the objective.
    pub fn set_cost(&mut self, variable: usize, cost: impl Into<Rational>) -> Result<()> {
        self.check_variable(variable)?;
        let cost = cost.into();
        check_number(&cost)?;
        self.linear[variable] = cost;
        Ok(())
    }

    /// Adds `value * x_i * x_j` to the objective: no hidden half, no triangle rule.
    pub fn add_quadratic(&mut self, i: usize, j: usize, value: impl Into<Rational>) -> Result<()> {
        let (key, value) = self.product_term(i, j, value.into())?;
        check_quadratic_size(self.structure.quadratic.len(), 1)?;
        if !value.is_zero() {
            accumulate(Arc::make_mut(&mut self.structure_mut().quadratic), key, value);
        }
        Ok(())
    }

    /// Replaces the quadratic part of the objective by the sum of `value * x_i * x_j` over the triplets.
    pub fn set_quadratic<V: Into<Rational>>(
        &mut self,
        triplets: impl IntoIterator<Item = (usize, usize, V)>,
    ) -> Result<()> {
        let terms = self.product_terms(triplets)?;
        check_quadratic_size(0, terms.len())?;
        if !terms.iter().map(|(key, value)| (key, value)).eq(&*self.structure.quadratic) {
            self.structure_mut().quadratic = Arc::new(terms.into_iter().collect());
        }
        Ok(())
    }

    /// Replaces the quadratic part of the objective by `x'Qx / 2`, given one triangle of the symmetric
    /// `Q`, upper or lower, by compressed columns: column `j` holds the positions from `starts[j]` up to
    /// `starts[j + 1]` of `rows` and `values`. Columns beyond those given are empty.
    pub fn set_hessian<V: Into<Rational>>(
        &mut self,
        starts: &[usize],
        rows: &[usize],
        values: impl IntoIterator<Item = V>,
    ) -> Result<()> {
        let terms = check_starts(starts)?;
        let values: Vec<Rational> = values.into_iter().map(Into::into).collect();
        if rows.len() != terms || values.len() != terms {
            let (rows, values) = (rows.len(), values.len());
            let message =
                format!("the columns hold {terms} entries, but {rows} rows and {values} values are given");
            return Err(Error::Invalid(message));
        }
        if let Some(last_column) = starts.len().checked_sub(2) {
            self.check_variable(last_column)?;
        }
        let columns = starts.windows(2).enumerate().flat_map(|(j, span)| (span[0]..span[1]).map(move |_| j));
        let positions = rows.iter().copied().zip(columns);
        let above = positions.clone().find(|(i, j)| i < j);
        if let (Some(above), Some(below)) = (above, positions.clone().find(|(i, j)| i > j)) {
            let message = format!(
                "give one triangle of the Hessian: {above:?} is above the diagonal and {below:?} below"
            );
            return Err(Error::Invalid(message));
        }
        self.set_quadratic(
            positions.zip(values).map(|((i, j), q)| (i, j, if i == j { q >> 1u32 } else { q })),
        )
    }

    /// Adds `weight * (a'x - target)^2` to the objective, where `terms` lists the entries of `a`. The
    /// square is expanded, so it also adds to the costs and the constant.
    pub fn add_square<V: Into<Rational>>(
        &mut self,
        terms: impl IntoIterator<Item = (usize, V)>,
        target: impl Into<Rational>,
        weight: impl Into<Rational>,
    ) -> Result<()> {
        let (terms, target, weight) = (self.linear_form(terms)?, target.into(), weight.into());
        check_number(&target)?;
        check_number(&weight)?;
        let products = terms.len().saturating_mul(terms.len() + 1) / 2;
        check_quadratic_size(self.structure.quadratic.len(), products)?;
        let longest = terms.iter().map(|(_, a)| bits(a)).max().unwrap_or(0);
        check_volume(products.saturating_mul(2 * longest + bits(&weight)))?;
        if weight.is_zero() {
            return Ok(());
        }
        for (position, (i, a)) in terms.iter().enumerate() {
            let weighted = Rational::from(&weight * a);
            let twice = Rational::from(&weighted << 1u32);
            self.linear[*i] -= Rational::from(&twice * &target);
            let quadratic = Arc::make_mut(&mut self.structure_mut().quadratic);
            accumulate(quadratic, (*i, *i), weighted * a);
            for (j, b) in &terms[position + 1..] {
                accumulate(quadratic, (*i, *j), Rational::from(&twice * b));
            }
        }
        self.constant += target.square() * weight;
        Ok(())
    }

    /// Checked products, sorted and without repeats or zeros.
    pub(super) fn product_terms<V: Into<Rational>>(
        &self,
        triplets: impl IntoIterator<Item = (usize, usize, V)>,
    ) -> Result<Vec<((usize, usize), Rational)>> {
        let terms = triplets.into_iter().map(|(i, j, value)| self.product_term(i, j, value.into()));
        let mut terms = terms.collect::<Result<Vec<_>>>()?;
        merge_terms(&mut terms);
        Ok(terms)
    }

    fn product_term(&self, i: usize, j: usize, value: Rational) -> Result<((usize, usize), Rational)> {
        self.check_variable(i)?;
        self.check_variable(j)?;
        check_number(&value)?;
        Ok(((i.min(j), i.max(j)), value))
    }
}
