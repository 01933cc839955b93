//! Writes a proof while the search runs, in the format of docs/proof-format.md.
//!
//! The proof follows the solver: each record is in the variables that the solver has at that time, and is about minimising.
//! Rows are named by their terms, so nothing here depends on their order. A positive multiplier goes with a lower end.

mod exact;
mod level_set;
mod line;
mod map;
mod objective;
mod scaled;
mod sink;
#[cfg(test)]
mod tests;
mod writer;

use std::path::Path;
use std::sync::Arc;

pub(crate) use self::exact::ExactCloser;
pub(crate) use self::line::Target;
pub(crate) use self::map::Inverse;
pub(crate) use self::objective::ObjectiveTerm;
pub(crate) use self::scaled::ScaledProof;
pub(crate) use self::writer::{Fact, Step, Writer};
use crate::error::Result;
use crate::model::Problem;

/// Names a node in the proof. It means nothing when none is written.
pub(crate) type NodeId = u64;
pub(crate) const ROOT: NodeId = 0;

/// The proof of one solve. The default is none.
#[derive(Clone, Default)]
pub(crate) struct Proof(Option<Arc<Writer>>);

impl Proof {
    pub fn open(path: Option<&Path>, problem: &Problem) -> Result<Self> {
        Ok(Self(path.map(|path| Writer::create(path, problem)).transpose()?.map(Arc::new)))
    }

    pub fn writer(&self) -> Option<&Writer> {
        self.0.as_deref()
    }

    /// Lets `solve` prove a bound for `node`, as if that were the root.
    pub fn within<T>(&self, node: NodeId, solve: impl FnOnce() -> T) -> T {
        match self.writer() {
            Some(writer) => writer.within(node, solve),
            None => solve(),
        }
    }

    pub fn is_written(&self) -> bool {
        self.0.is_some()
    }
}
