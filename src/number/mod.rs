//! Exact numbers: intervals, vectors over one denominator, parsing, outward rounding and long floats.

mod big_float;
mod interval;
mod parse;
mod rounding;
mod vector;

pub(crate) use big_float::BigFloat;
pub use interval::Interval;
pub use parse::parse_number;
pub(crate) use parse::{Numeral, not_a_number, quoted};
pub(crate) use rounding::{
    enclose, float_to_rational, integer_to_float, magnitude, ratio_to_float, round_up_to_bits, scale_by_power,
};
pub(crate) use vector::{
    RatVec, SparseVec, add_to_diagonal, common_denominator, dot, merge_terms, numerator_over, primitive,
    remove_content,
};
