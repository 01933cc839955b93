//! The opening of a proof that is about the model with some numbers moved.

use std::io::BufRead;

use rug::Rational;

use super::text::{Lines, invalid, require, unexpected};
use crate::error::Result;
use crate::model::{LEAST_PARTS, Place, Problem};

/// Reads the tolerance and the moves, and returns the tolerance and the repaired model. A range may be widened
/// by any amount, since that makes no bound false. Every other move must be tiny.
pub(super) fn read(problem: &Problem, lines: &mut Lines<impl BufRead>) -> Result<(Rational, Problem)> {
    let (variables, mut repaired) = (problem.num_variables(), problem.clone());
    let mut record = lines.record([0; 3])?;
    record.word()?;
    let (tolerance, count) = (record.number()?, record.index()?);
    require(tolerance > 0 && tolerance < 1, "the tolerance is not between 0 and 1")?;
    record.end()?;
    let tiny = tolerance.clone().min((1, LEAST_PARTS).into());
    let largest_cost = problem.costs().iter().max_by(|a, b| a.cmp_abs(b)).unwrap_or(Rational::ZERO);
    for _ in 0..count {
        let mut record = lines.record([variables, problem.num_rows(), 0])?;
        let (place, outwards) = match record.word()? {
            "lower" => (Place::end(record.target("xr")?, false, variables), Some(false)),
            "upper" => (Place::end(record.target("xr")?, true, variables), Some(true)),
            "coefficient" => (Place::Coefficient(record.target("r")? - variables, record.target("x")?), None),
            "cost" => (Place::Cost(record.target("x")?), None),
            other => return Err(unexpected(other, "a kind of move")),
        };
        let from = problem.number(place).ok_or_else(|| invalid("the model has no such number"))?;
        let to = record.number()?;
        let size = match place {
            Place::Cost(_) => largest_cost,
            _ if outwards.is_some() && from.cmp_abs(Rational::ONE).is_lt() => Rational::ONE,
            _ => from,
        };
        let is_tiny = Rational::from(&to - from).cmp_abs(&(&tiny * size).into()).is_le();
        require(is_tiny || outwards == Some(to > *from), "the move is larger than rounding explains")?;
        repaired.set_number(place, to);
        record.end()?;
    }
    Ok((tolerance, repaired))
}
