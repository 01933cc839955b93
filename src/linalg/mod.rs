//! Dense and sparse matrices, factorisations and exact linear solves.

pub(crate) mod elimination;
pub(crate) mod ldl;
pub(crate) mod rational;

mod cholesky;
mod csr;
mod curvature;
mod definite;
mod exact;
mod field;
mod inverse;
mod kernels;
mod lu;
mod separable;
pub(crate) mod simd;
#[cfg(test)]
mod tests;

pub(crate) use cholesky::{Cholesky, by_least_variance};
pub(crate) use csr::Csr;
pub(crate) use curvature::least_curvature;
pub(crate) use definite::{
    Components, Definiteness, curvature, definiteness, is_clearly_definite, least_direction,
};
pub(crate) use exact::ExactSystem;
pub(crate) use inverse::SymmetricInverse;
pub(crate) use kernels::{add_columns, axpy, dot, largest};
pub(crate) use lu::FloatLu;
pub(crate) use separable::SeparablePart;
