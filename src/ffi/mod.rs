//! The C API. Each export checks, converts and delegates; its comment becomes its entry in `micqp.h`,
//! where modules appear in the order below.
//!
//! Every `unsafe fn` here has the one contract that `preamble.h` states: a pointer is NULL or valid for
//! what the header says of it. Passing such a pointer on needs no further argument, so explicit blocks
//! mark only the places that touch the memory.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

mod codes;
mod decode;
mod encode;
mod environment;
mod format;
mod handle;
mod pointer;
#[cfg(target_os = "linux")]
mod resident;

mod problem;

mod edits;
mod queries;

mod disjunctions;
mod solve;

mod solution;

mod report;

mod explanations;
mod files;
mod splits;
mod toolbox;
