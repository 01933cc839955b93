//! Edits of the rows by variable.

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::Rational;

use super::caps::check_number;
use super::constraints::retain_unmarked;
use super::{Problem, Products};
use crate::error::{Error, Result};

impl Problem {
    /// Replaces the coefficient in each `row` of each `variable` by `value`, for the triplets `(row, variable, value)`. Zero
    /// removes one, and of two for one place the last counts. With [`add_variable`](Self::add_variable) this adds a column.
    pub fn set_coefficients<V: Into<Rational>>(
        &mut self,
        triplets: impl IntoIterator<Item = (usize, usize, V)>,
    ) -> Result<()> {
        let mut entries = BTreeMap::new();
        for (row, variable, value) in triplets {
            let value = value.into();
            self.check_row(row)
                .and_then(|()| self.check_variable(variable))
                .and_then(|()| check_number(&value))?;
            entries.insert((row, variable), value);
        }
        let place =
            |terms: &[(usize, Rational)], variable: usize| terms.binary_search_by_key(&variable, |(j, _)| *j);
        let nonzero = entries.iter().filter(|(_, value)| !value.is_zero());
        let new = nonzero.filter(|((i, j), _)| place(&self.structure.rows[*i], *j).is_err());
        self.check_room_for_rows(0, new.count())?;
        for ((i, j), value) in entries {
            match place(&self.structure.rows[i], j) {
                Ok(at) if value.is_zero() => {
                    self.structure_mut().rows[i].remove(at);
                    self.row_terms -= 1;
                }
                Ok(at) if value != self.structure.rows[i][at].1 => self.structure_mut().rows[i][at].1 = value,
                Err(at) if !value.is_zero() => {
                    self.structure_mut().rows[i].insert(at, (j, value));
                    self.row_terms += 1;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Removes variables, given in any order and with any repeats, from all rows, sets and terms. The rest keep their order and
    /// move up. A variable that is the indicator of a row is refused.
    pub fn remove_variables(&mut self, variables: &[usize]) -> Result<()> {
        let mut removed = vec![false; self.num_variables()];
        variables.iter().try_for_each(|&j| self.check_variable(j).map(|()| removed[j] = true))?;
        if let Some((&row, indicator)) =
            self.structure.indicators.iter().find(|(_, indicator)| removed[indicator.variable])
        {
            let (variable, row) = (self.variable_phrase(indicator.variable), self.row_phrase(row));
            return Err(Error::Invalid(format!(
                "{variable} is the indicator of {row}, so it cannot be removed"
            )));
        } else if variables.is_empty() {
            return Ok(());
        }
        let mut indices = 0..;
        let places: Vec<Option<usize>> =
            removed.iter().map(|is_removed| if *is_removed { None } else { indices.next() }).collect();
        let renumber = |j: &mut usize| places[*j].inspect(|place| *j = *place).is_some();
        let renumbered = |products: &Products| -> Products {
            products
                .iter()
                .filter_map(|(&(i, j), value)| Some(((places[i]?, places[j]?), value.clone())))
                .collect()
        };
        let structure = self.structure_mut();
        retain_unmarked(&mut structure.integer, &removed);
        retain_unmarked(&mut structure.serials.variables, &removed);
        structure.rows.iter_mut().for_each(|terms| terms.retain_mut(|(j, _)| renumber(j)));
        structure.sets.iter_mut().for_each(|set| set.variables.retain_mut(renumber));
        structure.indicators.values_mut().for_each(|indicator| _ = renumber(&mut indicator.variable));
        structure.semicontinuous = structure.semicontinuous.iter().filter_map(|j| places[*j]).collect();
        structure.quadratic = Arc::new(renumbered(&structure.quadratic));
        structure.row_products.values_mut().for_each(|products| *products = renumbered(products));
        structure.row_products.retain(|_, products| !products.is_empty());
        retain_unmarked(&mut self.bounds, &removed);
        retain_unmarked(&mut self.linear, &removed);
        retain_unmarked(&mut self.priorities, &removed);
        retain_unmarked(&mut self.variable_names, &removed);
        self.count_row_terms();
        Ok(())
    }
}
