//! Polyhedra and convex quadratic sets: their reductions, recession cones and sandwiches.

mod affine;
mod hull;
mod level_set;
mod recession;
mod simplex;
mod skew;

pub(crate) use affine::AffineMap;
pub(crate) use hull::{Parametrisation, expose_equalities};
pub(crate) use level_set::{LevelSet, log2, minimisers, project, round_up, towards};
pub(crate) use recession::{recession_cone, spanning_rays};
pub(crate) use simplex::Span;
pub(crate) use skew::{Shears, conditioned_bases, unskewed_basis};
