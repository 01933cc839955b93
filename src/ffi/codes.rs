//! The constants of the C API, whose numbers never change, and the errors that the codes stand for.

use libc::{c_char, c_int};

use crate::{Error, Status};

/// The call succeeded.
pub const MICQP_OK: c_int = 0;
/// A pointer that is needed is NULL.
pub const MICQP_ERROR_NULL: c_int = 1;
/// An index or a range is out of bounds.
pub const MICQP_ERROR_INDEX: c_int = 2;
/// An argument or a file makes no sense: NaN, a zero denominator, malformed text, an unknown name or constant.
pub const MICQP_ERROR_INVALID: c_int = 3;
/// The input passes one of the size caps.
pub const MICQP_ERROR_TOO_LARGE: c_int = 4;
/// The objective is not convex (concave, when maximising), even on the equalities.
pub const MICQP_ERROR_NOT_CONVEX: c_int = 5;
/// A file could not be read or written.
pub const MICQP_ERROR_IO: c_int = 6;
/// What was asked for does not exist, such as the point of an infeasible problem.
pub const MICQP_ERROR_ABSENT: c_int = 7;
/// A number is too large for the format asked for, or is a fraction or an infinity that it cannot hold.
pub const MICQP_ERROR_OVERFLOW: c_int = 8;
/// An output array is too short.
pub const MICQP_ERROR_CAPACITY: c_int = 9;
/// The handle is in use: the call came from one of its own callbacks, or from another thread.
pub const MICQP_ERROR_BUSY: c_int = 10;
/// A fault in the library. Free the handle.
pub const MICQP_ERROR_INTERNAL: c_int = 11;
/// A certificate does not prove its claim.
pub const MICQP_ERROR_NOT_PROVED: c_int = 12;
/// A precondition of a toolbox routine does not hold.
pub const MICQP_ERROR_PRECONDITION: c_int = 13;
/// A limit or an interrupt stopped a call that has no partial answer.
pub const MICQP_ERROR_STOPPED: c_int = 14;

/// Format: one `int64_t` per number.
pub const MICQP_INT64: c_int = 101;
/// Format: two `int64_t` per number, the numerator and then a nonzero denominator.
pub const MICQP_FRACTION: c_int = 102;
/// Format: one string that holds all the numbers, separated by white space, such as "-3/7 0.1 1e-9 inf".
/// Each is read exactly. Output is a `const char *` to such a string, of integers and fractions.
pub const MICQP_TEXT: c_int = 103;
/// Format: one `double` per number, read as its exact binary value. Output is rounded to nearest, except
/// that bounds are rounded outward.
pub const MICQP_DOUBLE: c_int = 104;
/// Format: as MICQP_DOUBLE, but each is read as the shortest decimal that rounds to it, so 0.1 is 1/10.
pub const MICQP_DECIMAL: c_int = 105;
/// Format: as MICQP_DOUBLE, but output is always rounded down.
pub const MICQP_DOUBLE_DOWN: c_int = 106;
/// Format: as MICQP_DOUBLE, but output is always rounded up.
pub const MICQP_DOUBLE_UP: c_int = 107;
/// Format: big numbers as records, one straight after the other. A record is one byte (0 for a number that is
/// not negative, 1 negative, 2 plus infinity, 3 minus infinity), four bytes for the length of the numerator,
/// four for that of the denominator, and then the two magnitudes. Lengths count bytes, everything is
/// little-endian, and a denominator of length 0 is 1. Output is a `const uint8_t *` to such records.
pub const MICQP_BYTES: c_int = 108;

/// A variable that may take any value within its bounds.
pub const MICQP_CONTINUOUS: c_int = 0;
/// A variable that must be an integer.
pub const MICQP_INTEGER: c_int = 1;

/// In place of the value of an indicator, for a row that always holds.
pub const MICQP_NO_INDICATOR: c_int = -1;

/// Minimise a convex objective; the default.
pub const MICQP_MINIMIZE: c_int = 1;
/// Maximise a concave objective.
pub const MICQP_MAXIMIZE: c_int = -1;

/// The solve has not ended. Only callbacks see this status.
pub const MICQP_STATUS_RUNNING: c_int = 0;
/// The point is optimal.
pub const MICQP_STATUS_OPTIMAL: c_int = 1;
/// No point satisfies the constraints.
pub const MICQP_STATUS_INFEASIBLE: c_int = 2;
/// The objective improves without end from the point along the ray.
pub const MICQP_STATUS_UNBOUNDED: c_int = 3;
/// No feasible point is as good as the cutoff.
pub const MICQP_STATUS_CUTOFF: c_int = 4;
/// The point is within the requested gap of the bound.
pub const MICQP_STATUS_GAP_LIMIT: c_int = 5;
/// The time limit was reached.
pub const MICQP_STATUS_TIME_LIMIT: c_int = 6;
/// The node limit was reached.
pub const MICQP_STATUS_NODE_LIMIT: c_int = 7;
/// The memory limit was reached.
pub const MICQP_STATUS_MEMORY_LIMIT: c_int = 8;
/// An interrupt or a callback stopped the solve.
pub const MICQP_STATUS_INTERRUPTED: c_int = 9;
/// The work limit was reached.
pub const MICQP_STATUS_WORK_LIMIT: c_int = 10;

/// Place: the lower bound of a variable.
pub const MICQP_PLACE_LOWER_BOUND: c_int = 0;
/// Place: the upper bound of a variable.
pub const MICQP_PLACE_UPPER_BOUND: c_int = 1;
/// Place: the lower side of a row.
pub const MICQP_PLACE_LOWER_SIDE: c_int = 2;
/// Place: the upper side of a row.
pub const MICQP_PLACE_UPPER_SIDE: c_int = 3;
/// Place: the coefficient of a variable in a row.
pub const MICQP_PLACE_COEFFICIENT: c_int = 4;
/// Place: the cost of a variable.
pub const MICQP_PLACE_COST: c_int = 5;

const STATUS_CODES: [(Status, c_int); 10] = [
    (Status::Optimal, MICQP_STATUS_OPTIMAL),
    (Status::Infeasible, MICQP_STATUS_INFEASIBLE),
    (Status::Unbounded, MICQP_STATUS_UNBOUNDED),
    (Status::Cutoff, MICQP_STATUS_CUTOFF),
    (Status::GapLimit, MICQP_STATUS_GAP_LIMIT),
    (Status::TimeLimit, MICQP_STATUS_TIME_LIMIT),
    (Status::NodeLimit, MICQP_STATUS_NODE_LIMIT),
    (Status::MemoryLimit, MICQP_STATUS_MEMORY_LIMIT),
    (Status::Interrupted, MICQP_STATUS_INTERRUPTED),
    (Status::WorkLimit, MICQP_STATUS_WORK_LIMIT),
];

pub(super) fn status_code(status: Status) -> c_int {
    STATUS_CODES.iter().find(|entry| entry.0 == status).expect("every status has a code").1
}

/// Why a call from C failed.
pub(super) struct Failure {
    pub code: c_int,
    pub message: String,
}

pub(super) type Fallible<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn new(code: c_int, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    pub fn null(argument: &str) -> Self {
        Self::new(MICQP_ERROR_NULL, format!("`{argument}` is NULL"))
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(MICQP_ERROR_INVALID, message)
    }

    pub fn absent(message: impl Into<String>) -> Self {
        Self::new(MICQP_ERROR_ABSENT, message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Index { .. } => MICQP_ERROR_INDEX,
            Error::TooLarge(_) => MICQP_ERROR_TOO_LARGE,
            Error::NotConvex { .. } => MICQP_ERROR_NOT_CONVEX,
            Error::Io { .. } => MICQP_ERROR_IO,
            Error::Invalid(_) | Error::Parse(_) => MICQP_ERROR_INVALID,
            Error::InvalidProof(_) => MICQP_ERROR_NOT_PROVED,
            Error::Precondition(_) => MICQP_ERROR_PRECONDITION,
            Error::Stopped(_) => MICQP_ERROR_STOPPED,
        };
        Self::new(code, error.to_string())
    }
}

/// The version of the library in use, such as "1.0.0".
#[unsafe(no_mangle)]
pub extern "C" fn micqp_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The name of an error code, such as "ok" or "not_convex"; "unknown" for any other number.
#[unsafe(no_mangle)]
pub extern "C" fn micqp_error_name(code: c_int) -> *const c_char {
    let name = match code {
        MICQP_OK => c"ok",
        MICQP_ERROR_NULL => c"null",
        MICQP_ERROR_INDEX => c"index",
        MICQP_ERROR_INVALID => c"invalid",
        MICQP_ERROR_TOO_LARGE => c"too_large",
        MICQP_ERROR_NOT_CONVEX => c"not_convex",
        MICQP_ERROR_IO => c"io",
        MICQP_ERROR_ABSENT => c"absent",
        MICQP_ERROR_OVERFLOW => c"overflow",
        MICQP_ERROR_CAPACITY => c"capacity",
        MICQP_ERROR_BUSY => c"busy",
        MICQP_ERROR_INTERNAL => c"internal",
        MICQP_ERROR_NOT_PROVED => c"not_proved",
        MICQP_ERROR_PRECONDITION => c"precondition",
        MICQP_ERROR_STOPPED => c"stopped",
        _ => c"unknown",
    };
    name.as_ptr()
}

/// The name of a status, such as "optimal" or "time_limit"; "unknown" for any other number.
#[unsafe(no_mangle)]
pub extern "C" fn micqp_status_name(status: c_int) -> *const c_char {
    let name = match STATUS_CODES.iter().find(|entry| entry.1 == status) {
        Some((status, _)) => status.c_name(),
        None if status == MICQP_STATUS_RUNNING => c"running",
        None => c"unknown",
    };
    name.as_ptr()
}
