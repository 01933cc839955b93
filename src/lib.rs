//! Exact mixed-integer convex quadratic programming.
#![warn(missing_docs)]
#![deny(unsafe_code)]

mod error;
mod watch;

mod number;

mod linalg;

mod lattice;

mod qp;

mod geometry;

mod model;

mod certificate;

mod search;

mod io;

mod ffi;

pub use certificate::{Claim, Proved, verify, verify_file};
pub use error::{Error, Precondition, Result};
pub use io::Format;
pub use model::{Callbacks, Options, Problem, Progress, Sense, Solution, Statistics, Status, Strategy};
pub use number::{Interval, parse_number};
pub use rug::{Integer, Rational};
pub use search::{CurvatureSplit, Solver, Square, solve, split, split_curvature, toolbox};
pub use watch::Interrupt;
