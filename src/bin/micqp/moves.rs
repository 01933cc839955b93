//! What the command says about rounded numbers.

use micqp::{Move, Place, Problem, Rational};
use serde_json::Value;

use crate::decimal::{in_full, rounded};
use crate::names::{Names, printable};

/// The report leaves further moves to `--json`.
const MOST_LISTED: usize = 5;
/// The size of a move is shown with this many digits.
const SIZE_DIGITS: i64 = 2;

pub fn json(names: &Names, moves: &[Move]) -> Value {
    let entry = |moved: &Move| {
        let mut entry = names.json(moved.place);
        entry["from"] = moved.from.to_string().into();
        entry["to"] = moved.to.to_string().into();
        entry
    };
    moves.iter().map(entry).collect()
}

/// A coefficient is measured against itself. Any other number is measured as the tolerance is: against the largest
/// of 1, itself and, for a side, the row's terms at the point.
fn relative_size(moved: &Move, problem: &Problem, point: Option<&[Rational]>) -> Rational {
    let others = match (moved.place, point) {
        (Place::Coefficient(..), _) => Rational::new(),
        (Place::LowerSide(i) | Place::UpperSide(i), Some(point)) => {
            let terms = problem.row(i).unwrap_or_default().iter();
            terms.map(|(j, a)| Rational::from(a * &point[*j]).abs()).fold(1.into(), Rational::max)
        }
        _ => 1.into(),
    };
    Rational::from(&moved.to - &moved.from).abs() / others.max(moved.from.clone().abs())
}

/// A section with the number of moves, the largest and the first few. It has no lines if nothing moved.
pub fn lines(problem: &Problem, names: &Names, moves: &[Move], point: Option<&[Rational]>) -> Vec<String> {
    let Some(largest) = moves.iter().map(|moved| relative_size(moved, problem, point)).max() else {
        return Vec::new();
    };
    let (count, largest) = (moves.len(), rounded(&largest, SIZE_DIGITS));
    let mut lines = vec![format!(
        "\nthe tolerance moved {count} of the model's numbers, by at most {largest} relatively"
    )];
    lines.extend(moves.iter().take(MOST_LISTED).map(|Move { place, from, to, .. }| {
        format!("  {}: {} to {}", printable(&names.phrase(*place)), in_full(from), in_full(to))
    }));
    if count > MOST_LISTED {
        lines.push(format!("  ({} more in --json)", count - MOST_LISTED));
    }
    lines
}

/// One line about the first number in a row that looks rounded.
pub fn hint(problem: &Problem) -> Option<String> {
    let Move { place, from, to, .. } = problem.find_rounded_number()?;
    Some(format!(
        "the {} is {}, which probably means {}; it was taken as written, and --tolerance 1e-9 makes up for rounding",
        Names::of(problem).phrase(place),
        in_full(&from),
        in_full(&to)
    ))
}
