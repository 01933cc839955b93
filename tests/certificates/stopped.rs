//! The checker under an interrupt or a time limit.

use std::io::{self, Read};
use std::time::Duration;

use micqp::{Error, Interrupt, Options, Status, verify_with};

use crate::format::{MODEL, PROOF};
use crate::model;

/// No text, but reading it raises the interrupt.
struct Raise(Interrupt);

impl Read for Raise {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.raise();
        Ok(0)
    }
}

#[test]
fn an_interrupt_stops_the_check_wherever_it_is_raised() {
    let (problem, interrupt, mut options) = (model(MODEL), Interrupt::default(), Options::default());
    options.interrupt = Some(interrupt.clone());
    for (before, after) in (0..PROOF.len()).map(|at| PROOF.as_bytes().split_at(at)) {
        let outcome = verify_with(&problem, before.chain(Raise(interrupt.clone())).chain(after), &options);
        assert!(matches!(outcome, Err(Error::Stopped(Status::Interrupted))), "{outcome:?}");
        interrupt.clear();
    }
    verify_with(&problem, PROOF.as_bytes(), &options).unwrap();
}

#[test]
fn the_time_limit_ends_a_proof_that_does_not() {
    let mut options = Options::default();
    options.time_limit = Some(Duration::from_millis(1));
    let endless = "micqp-proof 1\n".as_bytes().chain(io::repeat(b'\n'));
    assert!(matches!(verify_with(&model(MODEL), endless, &options), Err(Error::Stopped(Status::TimeLimit))));
}
