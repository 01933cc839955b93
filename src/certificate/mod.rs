//! Proofs of answers: the writer that a solve streams to, and a checker that shares nothing with it.
//! The format is specified in `docs/certificates.md`.

mod checker;
mod proved;
mod sink;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use checker::verify_file_with;
pub use checker::{verify, verify_file, verify_with};
pub use proved::{Claim, Proved};
pub(crate) use writer::{Target, Writer};
