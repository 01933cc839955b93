//! Polyhedra and convex quadratic sets: their reductions, recession cones and sandwiches.

mod affine;

pub(crate) use affine::AffineMap;
