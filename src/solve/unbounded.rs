//! Decides between unbounded and infeasible when the relaxation has a ray (Proposition 5).

use rug::{Integer, Rational};

use crate::model::Status;
use crate::number::RatVec;
use crate::qp::{Miqp, Objective};
use crate::search::{Goal, IncumbentStore, Search, SearchResult, Workspace, minimise};

/// Completes an `answer` with a ray by a search for any feasible point of `program`.
pub(super) fn settle_ray(mut answer: SearchResult, mut program: Miqp, search: Search) -> SearchResult {
    let objective = std::mem::replace(&mut program.qp.objective, Objective::zero(program.integer.len()));
    let cutoff = search.incumbent.given_cutoff();
    let cutoff = cutoff.as_ref();
    search.seek_feasibility();
    if answer.best.is_none() {
        let incumbent = &IncumbentStore::new(Goal { first_point: true, ..Goal::default() });
        let found =
            minimise(&mut Workspace::new(program, search.proof), Search { incumbent, start: None, ..search });
        answer.best = match (found.best, found.status, cutoff) {
            (None, Status::Infeasible, Some(_)) => {
                return SearchResult { bound: cutoff.cloned(), ..SearchResult::empty(Status::Cutoff) };
            }
            (None, status, _) => return SearchResult::empty(status),
            (point, ..) => point,
        };
    }
    // The point moves along the ray until it is within the cutoff.
    if let (Some((_, point)), Some(ray), Some(cutoff)) = (&mut answer.best, &answer.ray, cutoff) {
        let slope =
            objective.linear.iter().zip(ray).map(|(c, r)| c * r).sum::<Integer>() * objective.unit.clone();
        let steps =
            ((cutoff - objective.value(&RatVec::from_rationals(point))) / slope).ceil().max(Rational::new());
        point.iter_mut().zip(ray).for_each(|(x, r)| *x += Rational::from(r * &steps));
    }
    answer
}
