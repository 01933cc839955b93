//! What a solve makes of a cell.

use rug::Rational;

use super::cell::Cell;
use super::relaxation::{Concave, Relaxation};
use crate::error::Result;
use crate::model::{Problem, Status};
use crate::search::{Goal, Search};
use crate::solve::branching::{Branching, Outcome};

/// The core gets this share of the last error of the secants as its gap, since a better bound would be lost in that error.
const GAP_PER_ERROR: (u32, u32) = (1, 2);

pub(super) struct CellSearch<'a> {
    pub concave: &'a [Concave],
    /// The convex part, with a last row for each concave direction.
    pub convex: &'a Problem,
    /// The user's, with the gaps that this search keeps.
    pub goal: Goal,
}

impl CellSearch<'_> {
    /// What a point must cost less than, given the best so far.
    fn value_to_beat(&self, search: Search) -> Option<Rational> {
        search.incumbent.best_value().map(|value| self.goal.less_gap(&value))
    }
}

impl<'a> Branching for CellSearch<'a> {
    type Node = Cell;
    type Worker = Relaxation<'a>;

    fn worker(&self) -> Relaxation<'a> {
        Relaxation::new(self.convex, self.concave)
    }

    fn bytes(cell: &Cell) -> usize {
        const RATIONAL_BYTES: usize = 100;
        RATIONAL_BYTES * (2 * cell.ends.len() + 2)
    }

    fn visit(&self, cell: &Cell, relaxation: &mut Relaxation, search: Search) -> Result<Outcome<Cell>> {
        let closed = |bound: Option<Rational>| Ok(Outcome::closed(bound));
        let to_beat = self.value_to_beat(search);
        if to_beat.is_some() && cell.bound >= to_beat {
            return closed(cell.bound.clone());
        }
        let goal =
            Goal { cutoff: to_beat.into_iter().chain(self.goal.cutoff.clone()).min(), ..Goal::default() };
        let goal = Goal { absolute_gap: cell.error.clone() * Rational::from(GAP_PER_ERROR), ..goal };
        let start = search.start.filter(|_| cell.bound.is_none());
        let answer = relaxation.solve(cell, goal, Search { start, ..search })?;
        let (mut values, mut errors) = (Vec::new(), Vec::new());
        if let Some((value, point)) = &answer.best {
            values = self.concave.iter().map(|direction| direction.value(point)).collect();
            errors = cell.errors(self.concave, &values);
            search.incumbent.offer(&(errors.iter().sum::<Rational>() + value), || Ok(point.clone()))?;
        }
        let cell = Cell {
            bound: answer.bound.clone().max(cell.bound.clone()),
            ends: cell.ends.clone(),
            error: errors.iter().sum(),
        };
        match answer.status {
            Status::Optimal | Status::GapLimit => {}
            Status::Infeasible => return closed(None),
            Status::Cutoff => return closed(cell.bound),
            _ => return Ok(Outcome { early_end: Some(answer), ..Outcome::open(vec![cell]) }),
        }
        let (bound, to_beat) =
            (answer.bound.expect("a finished solve has a bound"), self.value_to_beat(search));
        if to_beat.is_some() && cell.bound >= to_beat {
            return closed(cell.bound);
        }
        let Some(k) = (0..errors.len()).max_by_key(|&k| &errors[k]).filter(|&k| errors[k].is_positive())
        else {
            // The secants are exact at the point, so only the gap of this solve can have left the cell open.
            let is_solved = answer.status == Status::Optimal;
            return if is_solved { closed(cell.bound) } else { Ok(Outcome::open(vec![cell])) };
        };
        // Splitting need never reach an optimum that is the cutoff itself.
        if let (None, Some(cutoff)) = (&to_beat, &self.goal.cutoff)
            && answer.status == Status::Optimal
            && cell.error <= cutoff - self.goal.less_gap(cutoff)
        {
            return Ok(Outcome { is_cutoff_in_doubt: true, ..Outcome::closed(cell.bound) });
        }
        // A point costs at least the bound plus the error of any one secant.
        let room = to_beat.as_ref().map(|to_beat| Rational::from(to_beat - &bound));
        let open = cell.split((k, &self.concave[k]), &values[k], room).into();
        Ok(Outcome { closed: to_beat, ..Outcome::open(open) })
    }
}
