//! Searches the problem that is left when the integers on which the relaxation and the incumbent agree are fixed (Danna,
//! Rothberg and Le Pape's RINS). Without an incumbent, those that the relaxation makes integral are fixed.

use rug::Rational;

use crate::model::Status;
use crate::number::Interval;
use crate::proof::Proof;
use crate::search::context::{Context, Search};
use crate::search::{Goal, IncumbentStore, Workspace, minimise};
use crate::watch::Stop;

/// A value this near an integer agrees with it.
const AGREEMENT: f64 = 1e-3;
/// The search has at least the inverse of this as its gap, which spares it ties and long optima.
const GAP_DIVISOR: u32 = 1_000_000;
/// With a smaller share of the integers fixed, the search would be no quicker than the tree.
const LEAST_FIXED: f64 = 0.3;

/// `relaxed` has a value for each variable. Offers the best point of at most so many `nodes`.
pub(in crate::search) fn search(
    work: &Workspace,
    relaxed: &[f64],
    nodes: u64,
    search: Search,
) -> Result<(), Stop> {
    let Context { problem, postsolve, incumbent, watch, .. } = search.on(&work.model);
    let (best, integers) =
        (incumbent.best().map(|(_, point)| postsolve.assignment(&point)), problem.integers());
    let agreed = |&j: &usize| {
        let value =
            best.as_ref().map_or(Rational::from_f64(relaxed[j].round()), |best| Some(best[j].clone()))?;
        ((value.to_f64() - relaxed[j]).abs() < AGREEMENT).then(|| (j, Interval::exactly(value)))
    };
    let fixings: Vec<_> = integers.iter().filter_map(agreed).collect();
    if !search.methods.heuristics || (fixings.len() as f64) < LEAST_FIXED * integers.len() as f64 {
        return Ok(());
    }
    let mut part = work.with_bounds(&fixings);
    part.is_heuristic = true;
    let cutoff = incumbent.cutoff().map(|cutoff| cutoff.value);
    let relative_gap = incumbent.goal.relative_gap.clone().max(Rational::from((1, GAP_DIVISOR)));
    let store = &IncumbentStore::new(Goal { cutoff, relative_gap, ..Goal::default() });
    let (own_watch, proof, version) =
        (&watch.without_log(Some(nodes)), &Proof::default(), incumbent.version());
    let own = Search {
        watch: own_watch,
        incumbent: store,
        proof,
        start: None,
        last_point: None,
        tolerance: None,
        ..search
    };
    let result = minimise(&mut part, own);
    if result.status == Status::Interrupted {
        watch.halt(Stop::Interrupt);
    }
    if let Some((value, point)) = result.best {
        search.on(&work.model).offer_reduced(point, &value)?;
    }
    if incumbent.version() != version {
        watch.log(|| "A search near the relaxed optimum found a better point.".into());
    }
    watch.check()
}
