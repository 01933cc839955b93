//! What a callback can ask of the solve that called it.

use std::sync::Mutex;

use rug::Rational;

use super::Progress;
use super::caps::check_number;
use super::problem::check_length;
use crate::error::Result;
use crate::watch::lock;

/// What has been asked, and not yet done.
#[derive(Debug, Default)]
pub(crate) struct Requests {
    pub cutoffs: Vec<Rational>,
    pub points: Vec<Vec<Rational>>,
}

/// Where a [`Progress`] leaves them.
#[derive(Debug)]
pub(crate) struct Steering {
    pub variables: usize,
    pub requests: Mutex<Requests>,
}

impl Progress {
    /// Asks that from the next node on only points this good or better count, as with [`Options::cutoff`](super::Options::cutoff).
    ///
    /// If that excludes the best point so far, it is dropped, and the solve may end with [`Status::Cutoff`](super::Status::Cutoff).
    /// A cutoff that the best point already meets within the gap has no effect, and nor has any if `solutions` is above 1.
    pub fn tighten_cutoff(&self, cutoff: impl Into<Rational>) -> Result<()> {
        let cutoff = cutoff.into();
        check_number(&cutoff).map(|()| lock(&self.steering.requests).cutoffs.push(cutoff))
    }

    /// Offers a point, with one entry per variable. At the next node its integer part is rounded and completed in the best way,
    /// so it need not be feasible.
    pub fn offer(&self, point: Vec<Rational>) -> Result<()> {
        check_length(&point, self.steering.variables)?;
        point.iter().try_for_each(check_number).map(|()| lock(&self.steering.requests).points.push(point))
    }
}
