//! The proof of a complete walk: its coordinates and its squares. The checker walks again.
//!
//! The squares are those of the walk. What they leave of `M` is the share of its diagonal, which outweighs the rounding errors.

use rug::{Integer, Rational};

use super::Enumeration;
use crate::linalg::rational::{invert, to_sparse};
use crate::proof::{Inverse, Writer};
use crate::search::context::Context;
use crate::watch::Stop;

/// The forms are rounded to integers after a shift by so many bits. Entries of `M` are below 1 and pivots above `2^-40`, so
/// that is less than the rounding of a double, and leaves coefficients that the format allows.
const FRACTION_BITS: i32 = 74;
/// The bound is this share of a step above the cutoff. The grid does the rest, and the checker's walk stays as short as ours.
const STEP_SHARE: (u32, u32) = (1, 1024);

impl Enumeration {
    pub(super) fn prove(&self, writer: &Writer, context: Context) -> Result<(), Stop> {
        let (size, watch) = (self.map.columns.len(), context.watch);
        let mut matrix = vec![vec![Integer::new(); size]; size];
        for (k, column) in self.map.columns.iter().enumerate() {
            column.iter().for_each(|(j, value)| matrix[*j][k].clone_from(value.numer()));
        }
        let (inverse, _) = invert(&matrix, watch)?.expect("the basis is unimodular");
        let coordinates: Vec<_> = inverse.iter().map(|row| Some(to_sparse(row))).collect();
        context.restart_proof();
        writer.map(
            &context.problem.qp,
            &self.map,
            Inverse { coordinates: &coordinates, continuous: &[], minimises: false },
            |_| false,
            watch,
        )?;

        let (cutoff, step) = context
            .incumbent
            .cutoff()
            .zip(context.incumbent.grid_step())
            .expect("a walk has a radius and integers");
        let weight = self.objective.unit.clone() >> (self.exponent as i32 + 1 + 2 * FRACTION_BITS);
        let floor = self.value(self.least_square).expect("it is finite");
        let forms =
            self.form.roots().map(|form| form.into_iter().map(|a| a * 2f64.powi(FRACTION_BITS)).collect());
        writer.enumerate(forms, &weight, &floor, &(step * Rational::from(STEP_SHARE) + cutoff.value));
        Ok(())
    }
}
