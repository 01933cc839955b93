//! Errors met in reading.

use crate::error::Error;

/// Puts a file or a line before the message of an error met in reading.
pub(super) fn located(error: Error, place: &str) -> Error {
    match error {
        Error::Parse(cause) | Error::Invalid(cause) => Error::Parse(format!("{place}: {cause}")),
        Error::TooLarge(cause) => Error::TooLarge(format!("{place}: {cause}")),
        other => other,
    }
}

pub(super) fn at_line(error: Error, line: usize) -> Error {
    located(error, &format!("line {line}"))
}

/// Refuses a file, with a formatted cause. The reader adds the line.
macro_rules! refuse {
    ($($cause:tt)*) => {
        return Err($crate::error::Error::Parse(format!($($cause)*)))
    };
}
pub(super) use refuse;
