//! Walks through the integer points of an ellipsoid.
//!
//! Square `k` is `weight * l_k^2`, where `l_k` has integer coefficients. Its *cost* is the square of `|l_k| >> shift_k`, with a shift
//! that makes `weight * 4^shift_k` at least one common unit. So the costs of a point, in that unit, add up to at most its squares.

use rug::{Integer, Rational};

use super::State;
use crate::certificate::checker::objective::Tangents;
use crate::certificate::checker::text::{Record, require};
use crate::certificate::witness::Square;
use crate::error::{Error, Result};
use crate::number::{Interval, RatVec, magnitude};

/// With these caps no sum of products overflows 128 bits.
const MOST_VARIABLES: usize = 255;
const COEFFICIENT_BITS: u32 = 78;
const VALUE_BITS: u32 = 40;
const SIDE_BITS: u32 = 125;
/// The squared radius is about two to this power, in units of cost.
const RADIUS_BITS: i64 = 100;
/// The steps of the walk between two polls.
const POLL_PERIOD: u64 = 1 << 16;

/// What the walk knows of one variable.
struct Level {
    /// Of its square, from this variable on, and then the constant.
    coefficients: Vec<i128>,
    shift: u32,
    bounds: (i64, i64),
    rows: Vec<RowTerm>,
}

/// The term of a row in this variable, and the range that its terms from this variable on must be in.
struct RowTerm {
    row: usize,
    coefficient: i128,
    range: (i128, i128),
}

struct Walk<'a> {
    state: &'a State<'a>,
    bound: &'a Rational,
    /// With 1 last, for the constants.
    point: Vec<i64>,
    activities: Vec<i128>,
    steps: u64,
}

fn too_large() -> Error {
    let caps = format!(
        "{MOST_VARIABLES} variables, coefficients of {COEFFICIENT_BITS} bits and values of {VALUE_BITS}"
    );
    Error::TooLarge(format!("the enumeration is too large: the limits are {caps}"))
}

/// The ends of a range of integers, cut off at `most` in size.
fn ends(range: &Interval, most: i128) -> (i128, i128) {
    let end = |end: &Rational| end.numer().clone().clamp(&-most, &most).to_i128().expect("it is clamped");
    (range.lower.as_ref().map_or(-most, end), range.upper.as_ref().map_or(most, end))
}

impl State<'_> {
    pub fn enumerate(&mut self, record: &mut Record) -> Result<()> {
        self.tree.visit(0)?;
        let (bound, constant, n) = (record.number()?, record.number()?, self.variables());
        let (squares, mut rest) = (std::mem::take(&mut self.squares), self.objective.clone());
        let is_in_order = |(k, square): (usize, &Square)| {
            square.weight > 0 && square.terms.first().is_some_and(|(j, _)| *j == k)
        };
        require(!self.tree.integer.contains(&false), "an enumeration has integer variables only")?;
        require(
            squares.len() == n && squares.iter().enumerate().all(is_in_order),
            "the squares are not one for each variable",
        )?;
        rest.add(n, n, -constant.clone());
        let rest = Tangents::new(&rest, self.poll)?;
        require(
            self.is_above((&rest.bordered(), &rest.denom), squares.clone())?,
            "the objective is not shown to be above these squares",
        )?;
        let radius = Rational::from(&bound - &constant);
        if radius > 0 && !self.tree.is_empty() {
            let (levels, unit) = self.levels(&squares, &radius).ok_or_else(too_large)?;
            let room = (radius / unit).ceil().numer().to_u128().ok_or_else(too_large)?;
            let (point, activities) = ([vec![0; n], vec![1]].concat(), vec![0; self.tree.forms.len()]);
            Walk { state: self, bound: &bound, point, activities, steps: 0 }.below(&levels, room)?;
        }
        self.raise(Some(bound));
        Ok(())
    }

    /// The levels, and the unit of cost. None if a cap is passed.
    fn levels(&self, squares: &[Square], radius: &Rational) -> Option<(Vec<Level>, Rational)> {
        let n = Some(squares.len()).filter(|n| *n <= MOST_VARIABLES)?;
        let least_unit = Rational::from(1) << i32::try_from(magnitude(radius) - RADIUS_BITS).ok()?;
        let mut unit: Option<Rational> = None;
        let mut levels = Vec::new();
        for (k, Square { weight, terms }) in squares.iter().enumerate() {
            let shift = (magnitude(&Rational::from(&least_unit / weight)) / 2)
                .clamp(0, i64::from(COEFFICIENT_BITS)) as u32;
            unit = unit.into_iter().chain([Rational::from(weight << (2 * shift))]).min();
            let mut coefficients = vec![0; n + 1 - k];
            for (j, value) in terms {
                let bits = COEFFICIENT_BITS + if *j == n { VALUE_BITS } else { 0 };
                coefficients[j - k] =
                    value.to_i128().filter(|_| value.significant_bits() <= bits)? * terms[0].1.cmp0() as i128;
            }
            let (lower, upper) = ends(&self.tree.ranges[k], 1 << (VALUE_BITS + 1));
            levels.push(Level {
                coefficients,
                shift,
                bounds: (lower as i64, upper as i64),
                rows: Vec::new(),
            });
        }
        // A row prunes if all its terms are short and bounded. Every row is tested at the leaves.
        for (row, form) in self.tree.forms.iter().enumerate().skip(n) {
            let is_bounded =
                |level: &Level| level.bounds.0.abs().max(level.bounds.1.abs()) <= 1 << VALUE_BITS;
            let term = |(j, a): &(usize, Integer)| {
                Some((*j, i128::from(a.to_i64().filter(|_| is_bounded(&levels[*j]))?)))
            };
            let mut range = ends(&self.tree.ranges[row], 1 << SIDE_BITS);
            for (j, coefficient) in form.iter().map(term).collect::<Option<Vec<_>>>().unwrap_or_default() {
                let terms = [levels[j].bounds.0, levels[j].bounds.1].map(|end| coefficient * i128::from(end));
                levels[j].rows.push(RowTerm { row, coefficient, range });
                range = (range.0 - terms[0].max(terms[1]), range.1 - terms[0].min(terms[1]));
            }
        }
        Some((levels, unit.unwrap_or(least_unit)))
    }
}

impl Walk<'_> {
    /// Tries every value of the last of these `levels`, and so on down, while the costs add up to less than `room`.
    fn below(&mut self, levels: &[Level], room: u128) -> Result<()> {
        let Some((level, lower_levels)) = levels.split_last() else { return self.test_point() };
        let (k, own) = (lower_levels.len(), level.coefficients[0]);
        let rest: i128 =
            level.coefficients[1..].iter().zip(&self.point[k + 1..]).map(|(a, y)| a * i128::from(*y)).sum();
        let centre = i64::try_from((-rest).div_euclid(own))
            .ok()
            .filter(|y| y.unsigned_abs() < 1 << VALUE_BITS)
            .ok_or_else(too_large)?;
        // On each side of the centre the cost only grows.
        for (mut y, direction) in [((centre + 1).max(level.bounds.0), 1), (centre.min(level.bounds.1), -1)] {
            while (level.bounds.0..=level.bounds.1).contains(&y) {
                let size = (own * i128::from(y) + rest).unsigned_abs() >> level.shift;
                let Some(left @ 1..) =
                    u64::try_from(size).ok().and_then(|size| room.checked_sub(u128::from(size).pow(2)))
                else {
                    break;
                };
                self.steps += 1;
                if y.abs() > 1 << VALUE_BITS {
                    return Err(too_large());
                } else if self.steps.is_multiple_of(POLL_PERIOD) {
                    (self.state.poll)()?;
                }
                self.point[k] = y;
                level
                    .rows
                    .iter()
                    .for_each(|term| self.activities[term.row] += term.coefficient * i128::from(y));
                if level
                    .rows
                    .iter()
                    .all(|term| (term.range.0..=term.range.1).contains(&self.activities[term.row]))
                {
                    self.below(lower_levels, left)?;
                }
                level
                    .rows
                    .iter()
                    .for_each(|term| self.activities[term.row] -= term.coefficient * i128::from(y));
                y += direction;
            }
        }
        Ok(())
    }

    fn test_point(&self) -> Result<()> {
        let (State { tree, objective, poll, .. }, values) = (self.state, &self.point[..self.point.len() - 1]);
        let point = RatVec::integral(values.iter().map(|y| Integer::from(*y)).collect());
        let is_within = tree
            .forms
            .iter()
            .zip(&tree.ranges)
            .all(|(form, range)| range.is_free() || range.contains(&point.dot(form)));
        let holds = !is_within || objective.value(&point.to_rationals(), poll)? >= *self.bound;
        poll().and_then(|()| require(holds, "the enumeration finds a point below the bound"))
    }
}
