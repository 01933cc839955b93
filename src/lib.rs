//! Exact mixed-integer convex quadratic programming.
//!
//! State a [`Problem`], or read one from a file, and [`solve`] it. Every number that comes back is an exact
//! [`Rational`]. A [`Solver`] adds callbacks and reuses its work when the problem is edited, [`verify`] checks the
//! proof of an answer, and [`toolbox`] has the geometry of convex quadratic sets behind the method.
//!
//! ```
//! use micqp::{Interval, Options, Problem, Rational, Status, parse_number};
//!
//! // Minimise (x - 5/2)^2 + (3y - 1)^2 subject to x + y <= 2.2, with x integer.
//! let mut problem = Problem::new();
//! let x = problem.add_variable(Interval::FREE, true)?;
//! let y = problem.add_variable(Interval::at_least(0), false)?;
//! problem.add_row([(x, 1), (y, 1)], Interval::at_most(parse_number("2.2")?))?;
//! problem.add_square([(x, 1)], (5, 2), 1)?;
//! problem.add_square([(y, 3)], 1, 1)?;
//!
//! let solution = micqp::solve(&problem, &Options::default())?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert_eq!(solution.objective, Some(Rational::from((41, 100))));
//! # Ok::<(), micqp::Error>(())
//! ```
#![warn(missing_docs)]
#![deny(unsafe_code)]

// Each module uses only those above it.
mod error;
mod memory;
mod renaming;
mod watch;

mod number;

mod linalg;

mod lattice;

mod qp;

mod geometry;

mod model;

mod certificate;

mod proof;

mod presolve;

mod search;

mod solve;

pub mod toolbox;

mod io;

mod ffi;

pub use certificate::{Claim, Proved, verify, verify_file, verify_with};
pub use error::{Error, Precondition, Result};
pub use io::Format;
pub use model::{
    Callbacks, Explanation, Indicator, Move, Options, Place, Problem, Progress, Sense, Solution, Sos,
    SosType, Statistics, Status, Strategy,
};
pub use number::{Interval, parse_number};
pub use rug::{Integer, Rational};
pub use solve::{CurvatureSplit, Solver, Square, solve, split, split_curvature};
pub use watch::Interrupt;
