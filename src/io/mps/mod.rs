//! The MPS format, free and fixed, with the quadratic sections of QPS.

mod bounds;
mod quadratic;
mod reader;
mod record;
mod rows;
mod writer;

pub(super) use reader::read;
pub(super) use record::opens_with;
pub(super) use writer::{is_plain, write};

/// The type and name of a row in a file that other solvers would misread. All of them refuse it.
const GUARD: [&str; 2] = ["X", "EXACT"];
