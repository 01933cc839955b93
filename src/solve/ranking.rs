//! The next best integer assignments, by Lawler's partition.
//!
//! A box less its best assignment `a` is the disjoint union, over the integer variables `j`, of the boxes
//! that agree with `a` before `j` and are below or above it at `j`. The next best assignment is the best
//! of those boxes' own.

use rug::Rational;

use crate::model::Status;
use crate::number::Interval;
use crate::qp::Miqp;
use crate::search::{FeasiblePoint, Goal, IncumbentStore, Proof, Search, Workspace, minimise};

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
    let solve = |part: Miqp, worst: Option<&Rational>| {
        let cutoff = worst.or(search.incumbent.goal.cutoff.as_ref()).cloned();
        let (incumbent, proof) =
            (&IncumbentStore::new(Goal { cutoff, ..Goal::default() }), &Proof::default());
        let answer =
            minimise(&mut Workspace::new(part, proof), Search { incumbent, proof, start: None, ..search });
        matches!(answer.status, Status::Optimal | Status::Infeasible | Status::Cutoff)
            .then_some(answer.best)
            .ok_or(answer.status)
    };
    let mut candidates: Vec<BestInBox> = Vec::new();
    let (mut point, mut ranges) = (best.to_vec(), program.qp.ranges.clone());
    for wanted in (1..=count).rev() {
        for j in program.integers() {
            let value = point[j].clone();
            for side in [Interval::at_most(value.clone() - 1u32), Interval::at_least(value.clone() + 1u32)] {
                let mut part = program.clone();
                part.qp.ranges.clone_from(&ranges);
                part.qp.ranges[j].intersect(&side);
                let part_ranges = part.qp.ranges.clone();
                if let Some((value, point)) =
                    solve(part, candidates.get(wanted - 1).map(|(value, ..)| value))?
                {
                    let place = candidates.partition_point(|(other, ..)| *other <= value);
                    candidates.insert(place, (value, point, part_ranges));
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
