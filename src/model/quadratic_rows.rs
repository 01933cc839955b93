//! Rows with quadratic terms.

use rug::Rational;

use super::Problem;
use super::problem::Products;
use crate::error::Result;

impl Problem {
    /// Replaces the quadratic part of a row by the sum of `value * x_i * x_j` over the triplets. A solve takes one such row, with
    /// a linear objective. It must be convex with an upper side or concave with a lower one, unless it only defines the objective.
    pub fn set_row_quadratic<V: Into<Rational>>(
        &mut self,
        row: usize,
        triplets: impl IntoIterator<Item = (usize, usize, V)>,
    ) -> Result<()> {
        let (old, terms) = (self.row_quadratic(row)?.len(), self.product_terms(triplets)?);
        self.check_room_for_rows(0, terms.len().saturating_sub(old))?;
        let products: Products = terms.into_iter().collect();
        self.row_terms = self.row_terms - old + products.len();
        if *self.row_products(row) != products {
            let rows = &mut self.structure_mut().row_products;
            _ = if products.is_empty() { rows.remove(&row) } else { rows.insert(row, products) };
        }
        Ok(())
    }

    /// The nonzero terms `value * x_i * x_j` of a row, with `i <= j`, ordered by `i` and then `j`.
    pub fn row_quadratic(
        &self,
        row: usize,
    ) -> Result<impl ExactSizeIterator<Item = (usize, usize, &Rational)> + Clone> {
        self.check_row(row)?;
        Ok(self.row_products(row).iter().map(|(&(i, j), value)| (i, j, value)))
    }

    pub(crate) fn row_products(&self, row: usize) -> &Products {
        static NONE: Products = Products::new();
        self.structure.row_products.get(&row).unwrap_or(&NONE)
    }

    /// The rows with quadratic terms and a finite side.
    pub(crate) fn quadratic_rows(&self) -> impl Iterator<Item = usize> {
        self.structure.row_products.keys().copied().filter(|&row| !self.sides[row].is_free())
    }

    /// The value of each term of a row at `point`.
    pub(crate) fn row_terms_at(&self, row: usize, point: &[Rational]) -> impl Iterator<Item = Rational> {
        let linear = self.structure.rows[row].iter().map(|(j, a)| Rational::from(a * &point[*j]));
        linear.chain(
            self.row_products(row).iter().map(|((i, j), a)| Rational::from(a * &point[*i]) * &point[*j]),
        )
    }
}
