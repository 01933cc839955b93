//! Checked access to the caller's memory.

use std::ffi::CStr;
use std::path::PathBuf;
use std::ptr::NonNull;

use libc::c_char;

use super::codes::{Failure, Fallible};
use crate::model::caps::{MAX_TERMS, check_growth};

/// Refuses a length that no array of this API can have, before any of it is touched.
pub(super) fn check_length(count: usize) -> Fallible {
    Ok(check_growth("entries in one array", 0, count, MAX_TERMS)?)
}

fn checked<T>(pointer: *mut T, argument: &str) -> Fallible<NonNull<T>> {
    if !pointer.is_aligned() {
        return Err(Failure::invalid(format!("`{argument}` is not aligned for its type")));
    }
    NonNull::new(pointer).ok_or_else(|| Failure::null(argument))
}

/// An input array, which may be NULL if it is empty.
pub(super) unsafe fn array<'a, T>(pointer: *const T, count: usize, argument: &str) -> Fallible<&'a [T]> {
    check_length(count)?;
    if count == 0 {
        return Ok(&[]);
    }
    let pointer = checked(pointer.cast_mut(), argument)?;
    // SAFETY: the caller vouches for `count` readable entries, and the length limit rules out overflow.
    Ok(unsafe { std::slice::from_raw_parts(pointer.as_ptr(), count) })
}

unsafe fn c_string<'a>(pointer: *const c_char, argument: &str) -> Fallible<&'a CStr> {
    // SAFETY: the caller vouches for a terminated string.
    Ok(unsafe { CStr::from_ptr(checked(pointer.cast_mut(), argument)?.as_ptr()) })
}

pub(super) unsafe fn string<'a>(pointer: *const c_char, argument: &str) -> Fallible<&'a str> {
    c_string(pointer, argument)?.to_str().map_err(|_| Failure::invalid(format!("`{argument}` is not UTF-8")))
}

/// A file name, which on Unix may hold any bytes.
pub(super) unsafe fn file_path(pointer: *const c_char) -> Fallible<PathBuf> {
    #[cfg(unix)]
    return Ok(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(
        c_string(pointer, "path")?.to_bytes(),
    )
    .into());
    #[cfg(not(unix))]
    return Ok(string(pointer, "path")?.into());
}

/// A place for output. It is checked when made and written last, so a failed call writes nothing.
pub(super) struct Out<T> {
    pointer: NonNull<T>,
    capacity: usize,
}

impl<T> Out<T> {
    pub unsafe fn new(pointer: *mut T, argument: &str) -> Fallible<Self> {
        Self::array(pointer, 1, argument)
    }

    /// An array, which may be NULL if it is empty.
    pub unsafe fn array(pointer: *mut T, capacity: usize, argument: &str) -> Fallible<Self> {
        let pointer = if capacity == 0 { NonNull::dangling() } else { checked(pointer, argument)? };
        Ok(Self { pointer, capacity })
    }

    pub fn fill(self, values: impl IntoIterator<Item = T>) {
        for (offset, value) in (0..self.capacity).zip(values) {
            // SAFETY: whoever made `self` vouched for `capacity` writable entries.
            unsafe { self.pointer.add(offset).write(value) }
        }
    }

    /// Writes the one value, as the last step of a call.
    pub fn set(self, value: T) -> Fallible {
        self.fill([value]);
        Ok(())
    }
}

/// Hands the ownership of `value` to C.
pub(super) fn give<T>(value: T) -> *mut T {
    Box::into_raw(Box::new(value))
}
