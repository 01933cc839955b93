//! The state that the pipeline works on, and that a warm start keeps.

use super::proof::Proof;
use super::tree::TreeHints;
use crate::presolve::Reformulation;
use crate::qp::Miqp;

pub(crate) struct Workspace {
    pub(super) model: Reformulation,
    pub(super) hints: TreeHints,
    /// Whether an earlier solve prepared it, so that it is searched as it is, and only briefly.
    pub(super) is_warm: bool,
    /// Whether starting from it would help a later solve: so far no other method has taken over.
    pub(super) is_reusable: bool,
}

impl Workspace {
    pub fn new(problem: Miqp, proof: &Proof) -> Self {
        let model = Reformulation::new(problem, proof.keeps_relaxation());
        Self { model, hints: TreeHints::default(), is_warm: false, is_reusable: false }
    }
}
