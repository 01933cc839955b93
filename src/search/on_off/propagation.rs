//! Decides the variables that the rows leave no choice.

use super::form::{CountRow, Form, State};
use crate::qp::float::{TINY, slack};

/// What one side of a row has shown.
pub(super) struct Decision {
    /// Among the rows in continuous variables, and then those in 0-1 variables.
    pub row: usize,
    pub is_upper: bool,
    /// A variable and its state. None if there is no point.
    pub state: Option<(usize, State)>,
}

impl Form {
    /// False if the rows in 0-1 variables leave no point.
    pub fn propagate(&self, states: &mut [State], note: &mut impl FnMut(Decision)) -> bool {
        (self.variables.len()..self.order()).for_each(|k| self.propagate_row(k, states, note));
        self.propagate_counts(states, note)
    }

    /// Switches off each variable whose least amount would take row `k` past a side.
    ///
    /// The sum of the least terms is off by less than `slack` times their magnitudes, and so is each single term.
    fn propagate_row(&self, k: usize, states: &mut [State], note: &mut impl FnMut(Decision)) {
        let (sides, slack) = (self.sides[k - self.variables.len()], slack(self.variables.len()));
        for (sign, side) in
            [(1.0, sides.1), (-1.0, -sides.0)].into_iter().filter(|(_, side)| side.is_finite())
        {
            let least_terms = || {
                let terms = self.row(k).iter().zip(&self.variables);
                terms.map(|(a, v)| {
                    if sign * a > 0.0 {
                        sign * a * v.range.0
                    } else if *a == 0.0 {
                        0.0
                    } else {
                        sign * a * v.range.1
                    }
                })
            };
            let (mut room, mut size, mut largest) = (side, side.abs(), 0.0);
            for (term, state) in least_terms().zip(&*states).filter(|(_, state)| **state != State::Off) {
                if *state == State::On || term < 0.0 {
                    (room, size) = (room - term, size + term.abs());
                } else if term > largest {
                    largest = term;
                }
            }
            let room = room + slack * (size + largest) + TINY;
            if largest > room {
                for (j, (term, state)) in least_terms().zip(&mut *states).enumerate() {
                    if *state == State::Undecided && term > room && term >= 0.0 {
                        *state = State::Off;
                        note(Decision {
                            row: k - self.variables.len(),
                            is_upper: sign > 0.0,
                            state: Some((j, *state)),
                        });
                    }
                }
            }
        }
    }

    /// As `propagate`, for the rows in 0-1 variables alone.
    pub fn propagate_counts(&self, states: &mut [State], note: &mut impl FnMut(Decision)) -> bool {
        for (row, CountRow { coefficients, sides }) in (self.sides.len()..).zip(&self.count_rows) {
            let (mut least, mut most, mut largest) = (0.0, 0.0, 0.0f64);
            for (&a, state) in coefficients.iter().zip(&*states) {
                match state {
                    State::Off => {}
                    State::On => (least, most) = (least + a, most + a),
                    State::Undecided => {
                        (least, most, largest) = (least + a.min(0.0), most + a.max(0.0), largest.max(a.abs()))
                    }
                }
            }
            // Each sum, and each term, is off by less than this.
            let error = slack(states.len()) * coefficients.iter().map(|a| a.abs()).sum::<f64>() + TINY;
            let (room_above, room_below) =
                ((sides.1 - least + error).next_up(), (most - sides.0 + error).next_up());
            if room_above < 0.0 || room_below < 0.0 {
                note(Decision { row, is_upper: room_above < 0.0, state: None });
                return false;
            } else if largest > room_above.min(room_below) {
                for (j, (&a, state)) in coefficients.iter().zip(&mut *states).enumerate() {
                    if *state == State::Undecided && a.abs() > room_above.min(room_below) {
                        let is_upper = a.abs() > room_above;
                        *state = if (a > 0.0) == is_upper { State::Off } else { State::On };
                        note(Decision { row, is_upper, state: Some((j, *state)) });
                    }
                }
                return self.propagate_counts(states, note);
            }
        }
        true
    }
}
