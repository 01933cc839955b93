//! Integer variables that recession rays make as good as continuous.

use rug::Integer;

use super::coordinates::TransformedProblem;
use crate::geometry::spanning_rays;
use crate::lattice::{KernelBasis, Unimodular};
use crate::linalg::rational::{RationalMatrix, add_multiple, combine, dot, invert, to_sparse, transpose};
use crate::number::RatVec;
use crate::watch::{Stop, Watch};

/// Rays along which a point stays in its set, with as many integer variables as there are rays.
///
/// The other integer variables are constant along the whole recession cone, hence bounded. A point that
/// is integral in those moves along the rays to one that is integral in all, so only they need branching.
pub(super) struct Rays {
    rays: Vec<Vec<Integer>>,
    variables: Vec<usize>,
    /// The inverse of the rays' entries at `variables`.
    inverse: RationalMatrix,
}

impl Rays {
    /// Splits the integer variables of `problem` in two, and leaves it the bounded ones. The cone is that
    /// of the level sets if `of_level_sets`, and otherwise that of the polyhedron.
    pub fn factor_out(
        problem: &mut TransformedProblem,
        of_level_sets: bool,
        watch: &Watch,
    ) -> Result<Option<Self>, Stop> {
        let mut rays = spanning_rays(&problem.qp, of_level_sets, &problem.integers, watch)?;
        if rays.is_empty() {
            return Ok(None);
        }
        let count = problem.integers.len();
        let parts: Vec<Vec<_>> =
            rays.iter().map(|ray| problem.integers.iter().map(|j| ray[*j].clone()).collect()).collect();
        let rows: Vec<_> = parts.iter().map(|part| to_sparse(part)).collect();
        let KernelBasis { vectors, duals, nullity, image } = KernelBasis::new(&rows, count, watch)?;
        for (ray, part) in rays.iter_mut().zip(&parts) {
            problem.integers.iter().zip(&vectors).for_each(|(j, vector)| ray[*j] = dot(vector, part));
        }
        problem.rebase(&Unimodular { matrix: duals, inverse: transpose(&vectors, count) }, &[])?;
        let inverse = invert(&image, watch)?.expect("the rays are independent");
        Ok(Some(Self { rays, variables: problem.integers.split_off(nullity), inverse }))
    }

    /// Makes `point` integral at the rays' variables. Those entries are a combination of the rays, and
    /// rounding its weights up adds a nonnegative multiple of each ray.
    pub fn complete(&self, point: &mut RatVec) {
        let (inverse, scale) = &self.inverse;
        let fractions: Vec<_> =
            self.variables.iter().map(|j| point.numer[*j].clone().modulo(&point.denom)).collect();
        let weights = combine(&fractions, inverse, self.rays.len());
        point.numer.iter_mut().for_each(|v| *v *= scale);
        point.denom *= scale;
        for (weight, ray) in weights.into_iter().zip(&self.rays) {
            add_multiple(&mut point.numer, &(-weight).modulo(&point.denom), ray);
        }
    }
}
