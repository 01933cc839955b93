//! From the user's terms to the solver's.

use crate::error::Result;
use crate::model::Problem;
use crate::qp::Qp;
pub(super) use crate::search::compile::relaxation as program;
use crate::search::compile::{Curvature, compile};
pub(super) use crate::search::solver::watch;
use crate::watch::Watch;

/// The relaxation with an objective that is convex everywhere and unchanged on the equalities.
pub(super) fn convex_program(problem: &Problem, watch: &Watch) -> Result<Qp> {
    Ok(compile(problem, Curvature::MustBeConvex, watch)?.0.qp)
}
