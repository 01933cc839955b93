//! A first point for a problem whose root takes long: it starts nearest the origin, and meets each violated row by shifting
//! continuous variables as far as their other rows allow.
//!
//! Such a point is poor, so it guides nothing. It is the result if a limit leaves no better one.

use rug::{Integer, Rational};

use crate::number::{Interval, RatVec};
use crate::search::context::{Context, Search};
use crate::watch::Stop;

/// With fewer constraints, the tree has a point soon enough.
const LEAST_CONSTRAINTS: usize = 5000;
/// It gives up on a number of more bits, which a chain of equations would soon make.
const MOST_BITS: u32 = 256;

/// The least change that takes `value` into `range`.
fn way_into(range: &Interval, value: &Rational) -> Rational {
    let violated =
        range.lower.as_ref().filter(|end| value < *end).or(range.upper.as_ref().filter(|end| value > *end));
    violated.map_or_else(Rational::new, |end| Rational::from(end - value))
}

/// As much of `change` as keeps `value` from leaving `range` in that direction.
fn limited(change: Rational, range: &Interval, value: &Rational) -> Rational {
    let room = |end: &Option<Rational>| end.as_ref().map(|end| Rational::from(end - value));
    match change.is_positive() {
        true => room(&range.upper).map_or(change.clone(), |room| change.min(room.max(Rational::new()))),
        false => room(&range.lower).map_or(change.clone(), |room| change.max(room.min(Rational::new()))),
    }
}

pub(super) fn offer(_: Search, context: Context) -> Result<(), Stop> {
    let Context { problem, watch, incumbent, postsolve, .. } = context;
    let (qp, n) = (&problem.qp, problem.integer.len());
    let may_stop = watch.deadline.is_some()
        || watch.work_limit.is_some()
        || watch.interrupt.is_some()
        || watch.is_observed();
    if qp.ranges.len() < LEAST_CONSTRAINTS
        || !problem.integer.contains(&true)
        || !may_stop
        || incumbent.best_value().is_some()
    {
        return Ok(());
    }
    let start = |j: usize| {
        let nearest = way_into(&qp.ranges[j], Rational::ZERO);
        match problem.integer[j] {
            true if nearest.is_positive() => nearest.ceil(),
            true => nearest.floor(),
            false => nearest,
        }
    };
    let mut point: Vec<Rational> = (0..n).map(start).collect();
    let mut columns: Vec<Vec<(usize, &Integer)>> = vec![Vec::new(); n];
    let mut activities = vec![Rational::new(); qp.rows.len()];
    for (i, row) in qp.rows.iter().enumerate() {
        watch.check_at(i)?;
        for (j, a) in row {
            columns[*j].push((i, a));
            if !point[*j].is_zero() {
                activities[i] += Rational::from(&point[*j] * a);
            }
        }
    }
    for (i, row) in qp.rows.iter().enumerate() {
        watch.check_at(i)?;
        let mut missing = way_into(&qp.ranges[n + i], &activities[i]);
        if missing.is_zero() {
            continue;
        }
        let mut shiftable: Vec<_> = row.iter().filter(|(j, _)| !problem.integer[*j]).collect();
        shiftable.sort_by_key(|(j, _)| columns[*j].len());
        for (j, a) in shiftable {
            let mut shift = limited(Rational::from(&missing / a), &qp.ranges[*j], &point[*j]);
            for &(other, b) in columns[*j].iter().filter(|(other, _)| *other < i) {
                shift = limited(shift * b, &qp.ranges[n + other], &activities[other]) / b;
            }
            columns[*j].iter().for_each(|&(other, b)| activities[other] += Rational::from(&shift * b));
            missing -= Rational::from(&shift * a);
            point[*j] += shift;
            if missing.is_zero() {
                break;
            }
        }
        if !missing.is_zero() || row.iter().any(|(j, _)| point[*j].denom().significant_bits() > MOST_BITS) {
            return Ok(());
        }
    }
    let mut denom = Integer::from(1);
    for value in point.iter().filter(|value| !value.is_integer()) {
        denom.lcm_mut(value.denom());
        if denom.significant_bits() > MOST_BITS {
            return Ok(());
        }
    }
    if point.iter().chain(&activities).zip(&qp.ranges).all(|(value, range)| range.contains(value)) {
        watch.log(|| "Shifting found a point.".into());
        let value = qp.objective.value(&RatVec::from_rationals(&point));
        let value = postsolve.user_value(&value, || RatVec::from_rationals(&point)).into_owned();
        incumbent.keep_in_reserve((value, postsolve.reduced_point(point, watch)?));
    }
    Ok(())
}
