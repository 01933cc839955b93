//! The next best integer assignments. One search finds them all, unless it needs the Lenstra recursion, which only
//! knows the best. Lawler's partition then takes over.
//!
//! A box less its best assignment `a` is the disjoint union, over the integer variables `j`, of the boxes
//! that agree with `a` before `j` and are below or above it at `j`. The next best assignment is the best
//! of those boxes' own.

use rug::Rational;

use crate::model::Status;
use crate::number::Interval;
use crate::proof::Proof;
use crate::qp::Miqp;
use crate::search::{
    FeasiblePoint, Goal, IncumbentStore, RunnersUp, Search, SearchResult, Workspace, minimise,
};

/// A value, its point, and the box within which it is the best.
type BestInBox = (Rational, Vec<Rational>, Vec<Interval>);

/// Appends up to `count` runners-up of `best` to `ranking`, best first. The error is the status of a stop.
pub(super) fn rank(
    program: &Miqp,
    best: &[Rational],
    count: usize,
    ranking: &mut Vec<FeasiblePoint>,
    search: Search,
) -> Result<(), Status> {
    let goal = &search.incumbent.goal;
    let mut found = search.incumbent.runners_up();
    // A search with a gap or a proof has not looked for them.
    if goal.has_gap() || search.proof.is_written() {
        let runners_up = RunnersUp::new(count, &program.integer);
        let goal = Goal { cutoff: goal.cutoff.clone(), will_rank: true, runners_up, ..Goal::default() };
        let (incumbent, proof) = (&IncumbentStore::new(goal), &Proof::default());
        let search = Search { incumbent, proof, start: Some(best), ..search };
        match minimise(&mut Workspace::new(program.clone(), proof), search).status {
            Status::Optimal => found = incumbent.runners_up(),
            status => return Err(status),
        }
    }
    match found {
        Some(found) => *ranking = found,
        None => {
            let solve = |ranges: &[Interval], cutoff| {
                let mut part = program.clone();
                part.qp.ranges.iter_mut().zip(ranges).for_each(|(own, range)| own.intersect(range));
                let (incumbent, proof) =
                    (&IncumbentStore::new(Goal { cutoff, ..Goal::default() }), &Proof::default());
                Ok(minimise(
                    &mut Workspace::new(part, proof),
                    Search { incumbent, proof, start: None, ..search },
                ))
            };
            by_partition(solve, (&program.integer, best), count, ranking, search)?;
        }
    }
    Ok(())
}

/// The same for any problem, which `solve` minimises within a range for each variable and a cutoff.
pub(super) fn by_partition(
    solve: impl Fn(&[Interval], Option<Rational>) -> Result<SearchResult, Status>,
    (integer, best): (&[bool], &[Rational]),
    count: usize,
    ranking: &mut Vec<FeasiblePoint>,
    search: Search,
) -> Result<(), Status> {
    search.watch.log(|| "The runners-up are found by partition.".into());
    let solve = |ranges: &[Interval], worst: Option<&Rational>| {
        let answer = solve(ranges, worst.or(search.incumbent.goal.cutoff.as_ref()).cloned())?;
        matches!(answer.status, Status::Optimal | Status::Infeasible | Status::Cutoff)
            .then_some(answer.best)
            .ok_or(answer.status)
    };
    let mut candidates: Vec<BestInBox> = Vec::new();
    let (mut point, mut ranges) = (best.to_vec(), vec![Interval::FREE; best.len()]);
    for wanted in (1..=count).rev() {
        for j in (0..integer.len()).filter(|&j| integer[j]) {
            let value = point[j].clone();
            for side in [Interval::at_most(value.clone() - 1u32), Interval::at_least(value.clone() + 1u32)] {
                let mut part = ranges.clone();
                part[j].intersect(&side);
                if let Some((value, point)) =
                    solve(&part, candidates.get(wanted - 1).map(|(value, ..)| value))?
                {
                    let place = candidates.partition_point(|(other, ..)| *other <= value);
                    candidates.insert(place, (value, point, part));
                    candidates.truncate(wanted);
                }
            }
            ranges[j] = Interval::exactly(value);
        }
        if candidates.is_empty() {
            break;
        }
        let value;
        (value, point, ranges) = candidates.remove(0);
        ranking.push((value, point.clone()));
    }
    Ok(())
}
