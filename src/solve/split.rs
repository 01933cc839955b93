//! Splits a problem into independent subproblems, for hosts that distribute work themselves.

use std::collections::BTreeMap;

use rug::Integer;

use super::compile::compile;
use super::rounding::{has_rounded_numbers, repaired};
use crate::error::{Error, Result};
use crate::model::{Options, Problem};
use crate::number::{Interval, SparseVec};
use crate::proof::Proof;
use crate::search::{Goal, IncumbentStore, Search, partition};

const MOST_PARTS: usize = 1 << 20;
/// About what a copy of a problem takes for each variable and nonzero.
const ENTRY_BYTES: usize = 100;

/// Splits `problem` into at most `parts` problems, along the directions that the search would choose.
///
/// Each is `problem` with tighter bounds and further rows on its integer variables, and every feasible
/// point is in exactly one. The most promising come first. There is always at least one, and there
/// are fewer than `parts` if the search would not branch that often. Of `options`, the limits on time
/// and memory, the interrupt, `convexify` and `tolerance` apply.
pub fn split(problem: &Problem, parts: usize, options: &Options) -> Result<Vec<Problem>> {
    if !(1..=MOST_PARTS).contains(&parts) {
        return Err(Error::Invalid(format!(
            "the number of parts must be from 1 to {MOST_PARTS}, not {parts}"
        )));
    }
    let watch = Options { node_limit: None, ..options.clone() }.watch();
    let (incumbent, proof) = (IncumbentStore::new(Goal::default()), Proof::default());
    let search = Search { threads: 1, ..Search::new(options, &watch, &incumbent, &proof) };
    let is_repaired = options.tolerance.is_positive() && has_rounded_numbers(problem);
    let repaired = is_repaired.then(|| repaired(problem, &options.tolerance, &watch)).transpose()?;
    let mut parts = partition(
        compile(repaired.as_ref().unwrap_or(problem), options.into(), &watch)?.program,
        parts,
        search,
    )?;
    parts.resize_with(parts.len().max(1), Vec::new);
    let entries = problem.num_variables() + problem.quadratic().len() + problem.row_terms;
    watch.allow(parts.len().saturating_mul(entries * ENTRY_BYTES))?;
    parts
        .into_iter()
        .map(|part| watch.check().map_err(Error::from).and_then(|()| subproblem(problem, part)))
        .collect()
}

fn subproblem(problem: &Problem, splits: Vec<(SparseVec<Integer>, Interval)>) -> Result<Problem> {
    let mut ranges: BTreeMap<_, Interval> = BTreeMap::new();
    splits.into_iter().for_each(|(direction, range)| ranges.entry(direction).or_default().intersect(&range));
    let mut part = problem.clone();
    for (direction, range) in ranges {
        // The bounds of a semi-integer variable would leave zero in every part.
        if let [(j, coefficient)] = &direction[..]
            && !problem.is_semicontinuous(*j)?
        {
            let mut bounds = range.scaled(&(1, coefficient).into());
            bounds.intersect(&problem.bounds()[*j]);
            part.set_bounds(*j, bounds)?;
        } else {
            part.add_row(direction, range)?;
        }
    }
    Ok(part)
}
