//! The one error type of the public API.

use rug::Rational;

/// The result of a call that can be refused.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call was refused. How a solve ended is a [`Status`](crate::Status), never an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An index is not below the number of things it counts.
    #[error("{kind} index {index} is out of range: there are {count}")]
    Index {
        /// What was indexed, such as `"variable"`.
        kind: &'static str,
        /// The index given.
        index: usize,
        /// How many there are.
        count: usize,
    },
    /// An argument makes no sense; the message says which and why.
    #[error("{0}")]
    Invalid(String),
    /// The input passes one of the documented caps on sizes.
    #[error("{0}")]
    TooLarge(String),
    /// The objective is not convex (concave, when maximising), even on the equality rows with the 0-1 variables fixed.
    #[error("{message}")]
    #[non_exhaustive]
    NotConvex {
        /// The cause, the direction and the remedy in words.
        message: String,
        /// A direction of wrong curvature, one entry per variable. It keeps all equalities, unless the message
        /// says that they are too many or too long.
        direction: Vec<Rational>,
        /// A shift of the diagonal that would make the objective convex.
        shift: Rational,
    },
    /// A model file is malformed or states something unsupported; the message gives line and cause.
    #[error("{0}")]
    Parse(String),
    /// A proof is malformed or does not prove its claim; the message gives the line and the step.
    #[error("{0}")]
    InvalidProof(String),
    /// The input of a [`toolbox`](crate::toolbox) function lacks a property that it needs.
    #[error(transparent)]
    Precondition(#[from] Precondition),
    /// A limit or an interrupt ended a [`toolbox`](crate::toolbox) function or [`verify_with`](crate::verify_with) before it had an answer.
    #[error("stopped before the answer was known: {}", .0.name())]
    Stopped(crate::Status),
    /// A file could not be read or written.
    #[error("{path}: {source}")]
    Io {
        /// The file.
        path: String,
        /// What the system reported.
        source: std::io::Error,
    },
}

/// What is wrong with the input of a [`toolbox`](crate::toolbox) function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Precondition {
    /// The set is empty or has no interior.
    #[error("the set is empty or not full-dimensional; reduce it first")]
    NotFullDimensional,
    /// The set holds a half-line.
    #[error("the set is unbounded")]
    Unbounded,
    /// There is no integer variable to project on.
    #[error("the problem has no integer variable to project on")]
    NoIntegers,
    /// The matrix has no inverse.
    #[error("the matrix is singular, so its columns are no lattice basis")]
    Singular,
}
