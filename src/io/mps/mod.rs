//! The MPS format, free and fixed, with the quadratic sections of QPS.

mod bounds;
mod disjunctions;
mod quadratic;
mod reader;
mod record;
mod rows;
mod state;
mod writer;

pub(super) use reader::read;
pub(super) use record::opens_with;
pub(super) use writer::{is_plain, write};
