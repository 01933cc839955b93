//! The CPLEX LP format.

mod expression;
mod keywords;
mod lexer;
mod reader;
mod scanner;
mod writer;

pub(super) use reader::read;
pub(super) use scanner::opens_with;
pub(super) use writer::{is_plain, write};

/// Stands among the rows of a file that other solvers would misread. All of them refuse it.
const GUARD: &str = "^exact^";
