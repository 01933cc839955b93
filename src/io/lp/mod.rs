//! The CPLEX LP format.

mod expression;
mod keywords;
mod lexer;
mod reader;
mod scanner;
mod sets;
mod state;
mod writer;

pub(super) use reader::read;
pub(super) use scanner::opens_with;
pub(super) use writer::{is_plain, write};
