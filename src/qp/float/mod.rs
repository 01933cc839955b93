//! The floating-point solver, which only proposes, and the rigorous bounds drawn from its proposals.

mod active_set;
mod column;
mod decimals;
mod domain;
mod growth;
mod interior;
mod precise;
mod pricing;
mod reach;
mod safe;
mod scaled;
mod scan;
mod tableau;
#[cfg(test)]
mod tests;

pub(crate) use active_set::{ActiveSet, QpStatus, Snapshot};
pub(crate) use domain::{Deduction, Domain};
pub(crate) use interior::EarlyEnd;
pub(crate) use reach::Probe;
pub(crate) use safe::{Bounder, Reach, TINY, slack};
pub(crate) use scaled::Scaled;
