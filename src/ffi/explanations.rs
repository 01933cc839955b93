//! What a tolerance moved, and why a problem is infeasible.

use libc::c_int;

use super::codes::*;
use super::report::{Report, ReportHandle};
use super::solution::SolutionHandle;
use crate::{Move, Place, Status};

/// The entries of a place: its kind, its row and its variable.
const PLACE_COLUMNS: usize = 3;
/// Stands for the row or the variable of a place that has none.
const NO_INDEX: i64 = -1;

fn entries(place: Place) -> Vec<i64> {
    let (kind, row, variable) = match place {
        Place::LowerBound(j) => (MICQP_PLACE_LOWER_BOUND, None, Some(j)),
        Place::UpperBound(j) => (MICQP_PLACE_UPPER_BOUND, None, Some(j)),
        Place::LowerSide(i) => (MICQP_PLACE_LOWER_SIDE, Some(i), None),
        Place::UpperSide(i) => (MICQP_PLACE_UPPER_SIDE, Some(i), None),
        Place::Coefficient(i, j) => (MICQP_PLACE_COEFFICIENT, Some(i), Some(j)),
        Place::Cost(j) => (MICQP_PLACE_COST, None, Some(j)),
    };
    let [row, variable] = [row, variable].map(|index| index.map_or(NO_INDEX, |index| index as i64));
    vec![kind.into(), row, variable]
}

impl Report {
    fn places(self, name: &'static str, places: impl Iterator<Item = Place>) -> Self {
        self.matrix(name, PLACE_COLUMNS, places.map(entries))
    }

    pub(super) fn moves(self, moves: &[Move]) -> Self {
        self.places("moves", moves.iter().map(|moved| moved.place))
            .vector("from", moves.iter().map(|moved| &moved.from).collect())
            .vector("to", moves.iter().map(|moved| &moved.to).collect())
    }
}

/// Lists the numbers that the option "tolerance" changed. The solution is exact for the problem with these moves.
///
/// The report's kind is "repaired", or "stated" if nothing moved. The matrix "moves" has a row for each number,
/// which holds its place: a MICQP_PLACE_ constant, the row or -1, and the variable or -1. The vectors "from" and
/// "to" hold the values before and after. MICQP_ERROR_ABSENT in a callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_moves(
    solution: *const SolutionHandle,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(solution, report, |state| {
        let moves = &state.present(state.ended(), "list of moves", None)?.moves;
        Ok(Report::new(if moves.is_empty() { "stated" } else { "repaired" }).moves(moves))
    })
}

/// Says why the problem, with its moves, is infeasible. MICQP_ERROR_ABSENT for any other status.
///
/// The report, of kind "infeasible", has "may_be_rounding": 1 if no tolerance was set and the problem is feasible
/// with one of 1e-9, else 0.
///
/// It has "farkas" if the relaxation is infeasible and no lower bound or side is above its own upper one. That is a
/// multiplier y for each row. With the lower side where y is positive and the upper where it is negative, the rows
/// add up to y'Ax >= y'b, which no point within the bounds satisfies.
///
/// With the option "conflict" it has the matrix "conflict", with the places, as in micqp_solution_get_moves, of
/// bounds and sides that no mixed-integer point meets together; and "is_irreducible", which is 1 if none of them
/// can be left out. A limit or an interrupt may leave that 0, or leave out "farkas" and "conflict".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_solution_get_explanation(
    solution: *const SolutionHandle,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(solution, report, |state| {
        let infeasible = state.ended().filter(|ended| ended.status == Status::Infeasible);
        let explanation = &state.present(infeasible, "explanation", None)?.explanation;
        let mut report = Report::new("infeasible").number("may_be_rounding", explanation.may_be_rounding);
        if let Some(farkas) = &explanation.farkas {
            report = report.vector("farkas", farkas.clone());
        }
        if let Some(conflict) = &explanation.conflict {
            report = report
                .places("conflict", conflict.iter().copied())
                .number("is_irreducible", explanation.is_irreducible);
        }
        Ok(report)
    })
}
