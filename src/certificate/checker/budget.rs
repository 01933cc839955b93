//! The memory and time that an elimination may take. A short proof can make its numbers very long, and GMP
//! aborts when memory runs out.

use rug::{Integer, Rational};

use super::Poll;
use crate::error::{Error, Result};
use crate::memory::Gauge;
use crate::model::caps::check_growth;

/// The most memory that a matrix may take, roughly.
const MAX_MATRIX_BYTES: usize = u32::MAX as usize;
/// What an entry takes beside its digits, in a sparse and in a dense matrix.
const SPARSE_ENTRY_BYTES: usize = 96;
const DENSE_ENTRY_BYTES: usize = 32;
/// The system must have this much room each time that so many more bytes are counted, since the count is rough.
const ASKING_PERIOD: usize = 1 << 25;
const ROOM_PER_PERIOD: usize = 1 << 28;

pub(super) trait Entry {
    fn bytes(&self) -> usize;
}

impl Entry for Rational {
    fn bytes(&self) -> usize {
        SPARSE_ENTRY_BYTES + (self.numer().capacity() + self.denom().capacity()) / 8
    }
}

impl Entry for Integer {
    fn bytes(&self) -> usize {
        DENSE_ENTRY_BYTES + self.capacity() / 8
    }
}

/// Counts the entries that a matrix holds.
pub(super) struct Budget<'a> {
    pub poll: Poll<'a>,
    bytes: usize,
    /// Those at which the system was last asked for room.
    asked: usize,
}

impl<'a> Budget<'a> {
    pub fn new(poll: Poll<'a>) -> Self {
        Self { poll, bytes: 0, asked: 0 }
    }

    /// Counts a new entry. Every loop of an elimination makes some, so this is also where it is stopped.
    pub fn hold(&mut self, entry: &impl Entry) -> Result<()> {
        check_growth("bytes in a matrix", self.bytes, entry.bytes(), MAX_MATRIX_BYTES)?;
        self.bytes += entry.bytes();
        if self.bytes > self.asked + ASKING_PERIOD {
            self.asked = self.bytes;
            if !Gauge::default().has_room(ROOM_PER_PERIOD) {
                return Err(Error::TooLarge(
                    "a matrix does not fit in the memory that the system has left".into(),
                ));
            }
        }
        (self.poll)()
    }

    pub fn release(&mut self, entry: &impl Entry) {
        self.bytes -= entry.bytes();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_held_counts_towards_the_limit() {
        let (mut budget, entry) = (Budget::new(&|| Ok(())), Integer::with_capacity(8 << 20));
        let held = (0..5000).take_while(|_| budget.hold(&entry).is_ok()).count();
        assert_eq!(held, 4095);
        assert!(matches!(budget.hold(&entry), Err(Error::TooLarge(_))));
        budget.release(&entry);
        budget.hold(&entry).unwrap();
    }
}
