//! The bounds that linear rows imply, in exact arithmetic.

use rug::Rational;

use crate::model::Problem;
use crate::number::{Interval, primitive, round_up_to_bits};
use crate::proof::{NodeId, Writer};
use crate::watch::{Stop, Watch};

/// A long derived bound is rounded outwards to so many bits.
pub(super) const BOUND_BITS: u32 = 16;
/// After so many passes, only a bound that has become finite calls for another.
const PASSES: usize = 3;

/// The greatest value of `a * x` within `bounds`.
fn greatest_term(a: &Rational, bounds: &Interval) -> Option<Rational> {
    bounds.end(a.is_positive()).map(|end| (end * a).into())
}

/// The greatest value of `terms'x` within `bounds`.
pub(super) fn greatest(terms: &[(usize, Rational)], bounds: &[Interval]) -> Option<Rational> {
    terms.iter().map(|(j, a)| greatest_term(a, &bounds[*j])).sum()
}

/// The rows of each variable.
pub(super) fn columns(problem: &Problem) -> Vec<Vec<usize>> {
    let mut columns = vec![Vec::new(); problem.num_variables()];
    for (i, terms) in
        problem.structure.rows.iter().enumerate().filter(|(i, _)| problem.row_products(*i).is_empty())
    {
        terms.iter().for_each(|(j, _)| columns[*j].push(i));
    }
    columns
}

/// Tightens `bounds` by the linear rows of `problem`, starting with those that are `due`. It stops if two bounds cross.
/// A node of a `proof` gets them too.
pub(super) fn propagate(
    (problem, columns): (&Problem, &[Vec<usize>]),
    mut due: Vec<usize>,
    bounds: &mut [Interval],
    proof: Option<(&Writer, NodeId)>,
    watch: &Watch,
) -> Result<(), Stop> {
    for pass in 1.. {
        let mut next = Vec::new();
        for (count, &i) in due.iter().enumerate().filter(|(_, i)| problem.row_products(**i).is_empty()) {
            watch.check_at(count)?;
            for is_upper in [false, true] {
                for (j, range) in implied(&problem.structure.rows[i], &problem.sides()[i], is_upper, bounds) {
                    let was_infinite = [false, true]
                        .into_iter()
                        .any(|up| range.end(up).is_some() && bounds[j].end(up).is_none());
                    proof.inspect(|(writer, node)| {
                        writer.propagate(
                            *node,
                            j,
                            &range,
                            writer.form(&primitive(&problem.structure.rows[i]).0),
                        )
                    });
                    bounds[j].intersect(&range);
                    if problem.integrality()[j] {
                        bounds[j].round_inwards();
                    }
                    if bounds[j].is_empty() {
                        return Ok(());
                    } else if was_infinite || pass < PASSES {
                        next.extend(&columns[j]);
                    }
                }
            }
        }
        next.sort_unstable();
        next.dedup();
        if next.is_empty() {
            break;
        }
        due = next;
    }
    Ok(())
}

/// The tighter ranges that one side of a row gives its variables.
fn implied(
    terms: &[(usize, Rational)],
    sides: &Interval,
    is_upper: bool,
    bounds: &[Interval],
) -> Vec<(usize, Interval)> {
    let Some(side) = sides.end(is_upper) else { return Vec::new() };
    // With these signs the row is at least its side.
    let orient = |value: &Rational| if is_upper { -value.clone() } else { value.clone() };
    let most: Vec<_> = terms.iter().map(|(j, a)| greatest_term(&orient(a), &bounds[*j])).collect();
    let infinite = most.iter().filter(|most| most.is_none()).count();
    if infinite > 1 {
        return Vec::new();
    }
    let room = Rational::from(Rational::sum(most.iter().flatten())) - orient(side);
    let tightened =
        terms.iter().zip(most).filter(|(_, most)| infinite == 0 || most.is_none()).map(|((j, a), most)| {
            let a = orient(a);
            let end = round_up_to_bits((&room - most.unwrap_or_default()) / a.clone().abs(), BOUND_BITS);
            (*j, if a.is_positive() { Interval::at_least(-end) } else { Interval::at_most(end) })
        });
    tightened.filter(|(j, range)| !range.includes(&bounds[*j])).collect()
}
