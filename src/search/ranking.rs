//! The next best integer assignments, by Lawler's partition.
//!
//! A box less its best assignment `a` is the disjoint union, over the integer variables `j`, of the boxes
//! that agree with `a` before `j` and are below or above it at `j`. The next best assignment is the best
//! of those boxes' own.

use rug::Rational;

use crate::number::Interval;
use crate::qp::Miqp;
use crate::watch::Stop;

/// A value, its point, and the limits within which it is the best.
type Champion = (Rational, Vec<Rational>, Vec<Interval>);

/// Appends up to `count` runners-up of `best` to `ranking`, best first. `solve` finds the optimum of a
/// problem among the values up to a cutoff.
pub(super) fn rank(
    program: &Miqp,
    best: &[Rational],
    count: usize,
    ranking: &mut Vec<(Rational, Vec<Rational>)>,
    solve: impl Fn(Miqp, Option<&Rational>) -> Result<Option<(Rational, Vec<Rational>)>, Stop>,
) -> Result<(), Stop> {
    let mut champions: Vec<Champion> = Vec::new();
    let (mut point, mut limits) = (best.to_vec(), program.qp.limits.clone());
    for wanted in (1..=count).rev() {
        for j in program.integers() {
            let value = point[j].clone();
            for side in [Interval::at_most(value.clone() - 1u32), Interval::at_least(value.clone() + 1u32)] {
                let mut part = program.clone();
                part.qp.limits.clone_from(&limits);
                part.qp.limits[j].intersect(&side);
                let part_limits = part.qp.limits.clone();
                if let Some((value, point)) = solve(part, champions.get(wanted - 1).map(|(value, ..)| value))?
                {
                    let place = champions.partition_point(|(other, ..)| *other <= value);
                    champions.insert(place, (value, point, part_limits));
                    champions.truncate(wanted);
                }
            }
            limits[j] = Interval::exactly(value);
        }
        if champions.is_empty() {
            break;
        }
        let value;
        (value, point, limits) = champions.remove(0);
        ranking.push((value, point.clone()));
    }
    Ok(())
}
