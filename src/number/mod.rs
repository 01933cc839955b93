//! Exact numbers: intervals, vectors over one denominator, parsing and outward rounding.

mod interval;
mod parse;
mod vector;

pub use interval::Interval;
pub use parse::parse_number;
pub(crate) use parse::{Numeral, not_a_number, quoted};
pub(crate) use vector::{
    RatVec, SparseVec, common_denominator, merge_terms, numerator_over, primitive, remove_content,
};
