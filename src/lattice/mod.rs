//! Lattices: basis reduction, integer solutions of equations, and flatness.

mod enumerate;
mod equations;
mod flatness;
mod float;
mod lll;
mod nearest;
mod proposal;
mod rows;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use enumerate::{BURST, SquareSum, Visitor};
pub(crate) use equations::{IntegerSolutions, KernelBasis, solve_integer};
pub(crate) use flatness::{Ellipsoid, FlatBasis};
pub(crate) use float::{FloatBasis, Profile};
pub(crate) use lll::{Unimodular, reduce_gram};
pub(crate) use rows::WalkRows;
