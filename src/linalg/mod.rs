//! Dense and sparse matrices, factorisations and exact linear solves.

pub(crate) mod rational;
