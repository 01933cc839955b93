//! Checks proofs of answers, and shares no rule with the code that writes them. docs/proof-format.md has the format.

mod checker;
mod proved;
mod witness;

pub(crate) use checker::verify_file_with;
pub use checker::{verify, verify_file, verify_with};
pub use proved::{Claim, Proved};
pub(crate) use witness::{Square, squares};
