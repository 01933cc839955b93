//! Restores short numbers, and decides which bounds and sides to widen, and by how much.
//!
//! With a tolerance `t`, the coefficients of a row may together move its value by `t / 2` of its largest
//! term, and restoring an end may move it by `t / 4` of the larger of 1 and itself. A *safe* width is as much
//! again, so with safe widths every point of the repaired model is within the tolerance.

use rug::Rational;
use rug::ops::Pow;

use super::magnitudes::{Magnitudes, is_binary, size};
use super::numbers::{NOISE, cancellation_error, is_beyond_doubles, rounding_error, short_neighbour};
use super::structure::{absorbing_rows, independent_equalities};
use crate::model::{LEAST_PARTS, Move, Place, Problem};
use crate::number::SparseVec;
use crate::watch::{Stop, Watch};

/// An end is widened by this share of the size of its row: about 2,000 roundings, so that long sums and a poor
/// guess of the variables' sizes are covered.
const LEAST_SHARE: f64 = 1.0 / (1u64 << 42) as f64;
/// The side of a big-M row is one sum of M and a far smaller number, so a few roundings of it cover that many of the rest.
const BIG_M_SHARE: f64 = 1.0 / (1u64 << 50) as f64;
/// Where numbers were written with few digits, it is widened by this many times their error.
const SHARE_PER_ERROR: f64 = 8.0;
/// The coefficient of a 0-1 variable is a big M if it is this many times the other terms of its row.
const BIG_M: f64 = 1e3;

/// One end of a constraint that is widened.
pub(super) struct Widening {
    pub constraint: usize,
    pub is_upper: bool,
    /// The width for each unit of the constraint's size.
    pub share: f64,
    pub width: f64,
    /// The widths for the typical and the largest magnitudes, and the one that is safe.
    pub typical: f64,
    pub largest: f64,
    pub safe: f64,
}

pub(super) struct Repair {
    /// The problem with short numbers restored, and not yet widened.
    pub restored: Problem,
    pub widenings: Vec<Widening>,
    pub magnitudes: Magnitudes,
    pub tolerance: f64,
}

/// The error of the most precise of the rounded `numbers`, since one program wrote them all.
fn common_error<'a>(numbers: impl IntoIterator<Item = &'a Rational>) -> Option<f64> {
    // A few tell the precision, and a row may be long.
    const SAMPLE: usize = 4;
    numbers.into_iter().filter_map(rounding_error).take(SAMPLE).reduce(f64::min)
}

/// A program that wrote one integer beyond the doubles did not round the others.
fn has_exact_integers(problem: &Problem) -> bool {
    problem.structure.rows.iter().flatten().map(|(_, a)| a).chain(problem.costs()).any(is_beyond_doubles)
}

/// Whether any bound, side, coefficient or cost may have been rounded.
pub(in crate::solve) fn has_rounded_numbers(problem: &Problem) -> bool {
    let ends = problem
        .bounds()
        .iter()
        .chain(problem.sides())
        .flat_map(|range| range.lower.iter().chain(&range.upper));
    let products = problem.structure.row_products.values().flat_map(|products| products.values());
    let coefficients = problem.structure.rows.iter().flatten().map(|(_, a)| a).chain(products);
    let has_exact_integers = has_exact_integers(problem);
    let is_rounded =
        |number: &Rational| !(has_exact_integers && number.is_integer()) && rounding_error(number).is_some();
    ends.chain(coefficients).chain(problem.costs()).any(is_rounded)
}

impl Problem {
    /// The first number in a row that looks like a rounded short one, such as 0.3333333333333333, with that
    /// short one. A problem that has one probably needs [`Options::tolerance`](crate::Options::tolerance).
    pub fn find_rounded_number(&self) -> Option<Move> {
        self.structure.rows.iter().enumerate().find_map(|(i, row)| {
            let terms = row.iter().map(|(j, _)| Place::Coefficient(i, *j));
            let rounded =
                |place| self.number(place).and_then(|from| Some((place, from, rounding_error(from)?)));
            // Among many long numbers one is near a short one by chance, so each row is judged by its first.
            let (place, from, error) =
                terms.chain([Place::LowerSide(i), Place::UpperSide(i)]).find_map(rounded)?;
            let to = short_neighbour(from, error.max(NOISE) * size(from))
                .filter(|to| to != from && !from.is_integer())?;
            Some(Move { place, from: from.clone(), to })
        })
    }
}

/// At most `width`, and of a kind that makes `end` no longer: a power of two, or one decimal digit. Coarse
/// widths also stay the same through small edits of the problem.
fn short_width(width: f64, end: &Rational) -> Rational {
    let Some(power) = width.is_normal().then(|| width.log2().floor().exp2()) else { return Rational::new() };
    let power = Rational::from_f64(if power > width { power / 2.0 } else { power }).unwrap_or_default();
    if !end.is_integer() && end.denom().is_power_of_two() {
        return power;
    }
    let unit = Rational::from(10).pow(power.to_f64().log10().floor() as i32);
    (power / &unit).floor() * unit
}

impl Repair {
    /// With `keeps_equalities`, those that do not follow from others are not widened.
    pub fn new(
        problem: &Problem,
        tolerance: f64,
        keeps_equalities: impl FnOnce(&Problem) -> Result<bool, Stop>,
        watch: &Watch,
    ) -> Result<Self, Stop> {
        let (restored, magnitudes) = (problem.clone(), Magnitudes::new(problem));
        watch.check()?;
        let (mut repair, n) =
            (Self { restored, widenings: Vec::new(), magnitudes, tolerance }, problem.num_variables());
        let absorbs = absorbing_rows(problem, watch)?;
        let has_exact_integers = has_exact_integers(problem);
        let mut is_in_exact_row = vec![false; n];
        for (i, row) in problem.structure.rows.iter().enumerate().filter(|(i, _)| !absorbs[*i]) {
            watch.check_at(i)?;
            if problem.structure.row_products.contains_key(&i) {
                repair.widen_quadratic_row(problem, i, &absorbs);
            } else if !repair.repair_row(problem, i, has_exact_integers) {
                row.iter().for_each(|(j, _)| is_in_exact_row[*j] = true);
            }
        }
        for (j, is_in_exact_row) in is_in_exact_row.into_iter().enumerate() {
            watch.check_at(j)?;
            repair.repair_bounds(problem, j, is_in_exact_row);
        }

        let is_equality =
            |widening: &Widening| repair.restored.relaxed_range(widening.constraint).fixed().is_some();
        if repair.widenings.iter().any(is_equality) && keeps_equalities(&repair.restored)? {
            let is_kept = independent_equalities(&repair.restored, watch)?;
            repair.widenings.retain(|widening| !is_kept[widening.constraint]);
        }
        Ok(repair)
    }

    /// How far, relatively, a number may move other than to widen a range.
    pub fn inward_tolerance(&self) -> f64 {
        self.tolerance.min(1.0 / f64::from(LEAST_PARTS))
    }

    /// The relative width that covers these relative errors of writing and of cancellation.
    fn share(&self, written: f64, cancelled: f64, least: f64) -> f64 {
        (SHARE_PER_ERROR * written).max(cancelled).max(least).min(self.tolerance / 4.0)
    }

    /// Says whether every finite side of the row is widened in full, which covers rounded bounds too.
    fn repair_row(&mut self, problem: &Problem, i: usize, has_exact_integers: bool) -> bool {
        let (row, sides, n) = (&problem.structure.rows[i], &problem.sides()[i], problem.num_variables());
        let ends = || [false, true].into_iter().filter_map(|is_upper| Some((is_upper, sides.end(is_upper)?)));
        let numbers = || row.iter().map(|(_, a)| a).chain(ends().map(|(_, end)| end));
        if numbers().all(Rational::is_integer)
            && (has_exact_integers || row.iter().all(|(j, _)| problem.integrality()[*j]))
        {
            return false;
        }
        let error = common_error(numbers());
        let most = self.inward_tolerance() / (2 * row.len()) as f64;
        let radius = |a: &Rational| {
            (error.unwrap_or(0.0).max(NOISE) * size(a)).max(cancellation_error(a)).min(most * size(a))
        };
        let rounded = row.iter().filter(|(_, a)| error.is_some() && rounding_error(a).is_some());
        let short =
            rounded.map(|(j, a)| Some((*j, short_neighbour(a, radius(a))?))).collect::<Option<Vec<_>>>();
        let has_long_terms = short.is_none();
        short.into_iter().flatten().for_each(|(j, a)| self.restored.set_number(Place::Coefficient(i, j), a));

        // The term of a 0-1 variable is exact if its coefficient is short.
        let inexact = || row.iter().filter(|(j, a)| !is_binary(problem, *j) || rounding_error(a).is_some());
        let largest = |magnitudes: &[f64]| {
            inexact().map(|(j, a)| size(a) * magnitudes[*j]).reduce(f64::max).unwrap_or(1.0)
        };
        let terms = (largest(&self.magnitudes.typical), largest(&self.magnitudes.largest));
        let term_error = |(j, a): &(usize, Rational)| cancellation_error(a) * self.magnitudes.typical[*j];
        let long_terms = row.iter().filter(|(j, _)| has_long_terms && !is_binary(problem, *j));
        let cancelled = long_terms.map(term_error).fold(0.0, f64::max);
        let mut is_widened = true;
        for (is_upper, end) in ends() {
            let is_short = self.restore_end(n + i, is_upper, end, error, terms.0);
            let needs_room = (has_long_terms || !is_short) && !self.widen_switch(i, error.unwrap_or(0.0));
            if needs_room {
                self.widen(n + i, is_upper, (error.unwrap_or(0.0), cancelled), terms);
            }
            is_widened &= needs_room;
        }
        is_widened
    }

    /// Its own numbers may be rounded, or those of a row that `absorbs` its rounding into one of the products.
    fn widen_quadratic_row(&mut self, problem: &Problem, i: usize, absorbs: &[bool]) {
        let (rows, products, n) = (&problem.structure.rows, problem.row_products(i), problem.num_variables());
        let numbers = |i: usize| {
            let sides = &problem.sides()[i];
            rows[i].iter().map(|(_, a)| a).chain(&sides.lower).chain(&sides.upper)
        };
        let mut is_factor = vec![false; n];
        products.keys().flat_map(|&(j, k)| [j, k]).for_each(|j| is_factor[j] = !problem.integrality()[j]);
        let definitions =
            (0..rows.len()).filter(|&k| absorbs[k] && rows[k].iter().any(|(j, _)| is_factor[*j]));
        let Some(error) =
            common_error(numbers(i).chain(products.values()).chain(definitions.flat_map(numbers)))
        else {
            return;
        };
        let largest = |magnitudes: &[f64]| {
            let linear = rows[i].iter().map(|(j, a)| size(a) * magnitudes[*j]);
            linear
                .chain(products.iter().map(|((j, k), a)| size(a) * magnitudes[*j] * magnitudes[*k]))
                .fold(0.0, f64::max)
        };
        let terms = (largest(&self.magnitudes.typical), largest(&self.magnitudes.largest));
        for is_upper in
            [false, true].into_iter().filter(|&is_upper| problem.sides()[i].end(is_upper).is_some())
        {
            self.widen(n + i, is_upper, (error, 0.0), terms);
        }
    }

    /// A rounded bound needs room only if it crosses the other, or if some row of its variable has none.
    fn repair_bounds(&mut self, problem: &Problem, j: usize, is_in_exact_row: bool) {
        let (bounds, magnitude) = (&problem.bounds()[j], self.magnitudes.typical[j]);
        let rounded = [false, true]
            .into_iter()
            .filter_map(|up| Some((up, bounds.end(up)?, rounding_error(bounds.end(up)?)?)));
        let long: Vec<_> = rounded
            .filter(|(up, end, error)| !self.restore_end(j, *up, end, Some(*error), magnitude))
            .collect();
        for (is_upper, end, error) in long {
            if problem.integrality()[j] {
                // Only the integer just beyond the bound can be meant.
                let integer = if is_upper { end.clone().ceil() } else { end.clone().floor() };
                let scale = size(end).max(1.0);
                if size(&(&integer - end).into())
                    <= self.share(error, cancellation_error(end) / scale, LEAST_SHARE) * scale
                {
                    self.restored.set_number(Place::end(j, is_upper, problem.num_variables()), integer);
                }
            } else if is_in_exact_row || self.restored.bounds()[j].is_empty() {
                self.widen(j, is_upper, (error, 0.0), (magnitude, magnitude));
            }
        }
    }

    /// Replaces an end by the short number that it was rounded from, beside terms of this size. Says whether
    /// it is short now.
    fn restore_end(
        &mut self,
        constraint: usize,
        is_upper: bool,
        end: &Rational,
        error: Option<f64>,
        terms: f64,
    ) -> bool {
        // What is left when large doubles cancel has few bits, and may look short.
        let is_residue = !end.is_integer() && end.denom().is_power_of_two() && size(end) <= NOISE * terms;
        if rounding_error(end).is_none() && !is_residue {
            return true;
        }
        let (scale, share) = (size(end).max(terms), self.inward_tolerance() / 4.0);
        let radius =
            (error.unwrap_or(0.0).max(NOISE) * scale).max(cancellation_error(end).min(share * scale));
        let most = share * size(end).max(1.0);
        let short = short_neighbour(end, radius).filter(|short| size(&(short - end).into()) <= most);
        let place = Place::end(constraint, is_upper, self.restored.num_variables());
        short.map(|short| self.restored.set_number(place, short)).is_some()
    }

    /// The errors are the relative one of writing, and the absolute one of cancellation in the terms.
    fn widen(
        &mut self,
        constraint: usize,
        is_upper: bool,
        (written, cancelled): (f64, f64),
        (typical, largest): (f64, f64),
    ) {
        let place = Place::end(constraint, is_upper, self.restored.num_variables());
        let end = self.restored.number(place).expect("only finite ends are widened");
        let (cancelled, end) = (cancelled + cancellation_error(end), size(end));
        let row =
            constraint.checked_sub(self.restored.num_variables()).map(|i| &self.restored.structure.rows[i]);
        let is_big_m = end > BIG_M * largest && row.is_some_and(|row| self.has_big_m(row));
        let share = self.share(
            written,
            cancelled / typical.max(end),
            if is_big_m { BIG_M_SHARE } else { LEAST_SHARE },
        );
        let [typical, largest] = [typical, largest].map(|terms| share * terms.max(end).min(f64::MAX));
        let safe = self.tolerance / 4.0 * end.max(1.0);
        self.widenings.push(Widening { constraint, is_upper, share, width: typical, typical, largest, safe });
    }

    /// Gives an inequality such as `x <= 0.3719 z` its room only in the state of the 0-1 variable that lets
    /// `x` be nonzero, so that it stays a switch. Says whether the row is of that kind.
    fn widen_switch(&mut self, i: usize, error: f64) -> bool {
        let (problem, share) = (&self.restored, self.share(error, 0.0, LEAST_SHARE));
        let ([first, second], sides) = (&problem.structure.rows[i][..], &problem.sides()[i]) else {
            return false;
        };
        let pair = [(first, second), (second, first)]
            .into_iter()
            .find(|(x, z)| !problem.integrality()[x.0] && is_binary(problem, z.0));
        let (Some((_, (z, weight))), Some(side)) = (pair, sides.lower.as_ref().xor(sides.upper.as_ref()))
        else {
            return false;
        };
        let place = if sides.upper.is_some() { Place::UpperSide(i) } else { Place::LowerSide(i) };
        let share = share.min(self.inward_tolerance() / 4.0);
        let room: Rational =
            short_width(share * size(weight), weight) * if sides.upper.is_some() { 1 } else { -1 };
        let (side, weight) = match side {
            side if side.is_zero() => (Rational::new(), weight - room),
            side if side == weight => (side + room.clone(), weight + room),
            _ => return false,
        };
        self.restored.set_number(Place::Coefficient(i, *z), weight);
        self.restored.set_number(place, side);
        true
    }

    fn has_big_m(&self, row: &SparseVec<Rational>) -> bool {
        let largest = |binary: bool| {
            let terms = row.iter().filter(|(j, _)| is_binary(&self.restored, *j) == binary);
            terms.map(|(j, a)| size(a) * self.magnitudes.typical[*j]).reduce(f64::max)
        };
        largest(true).zip(largest(false)).is_some_and(|(binary, other)| binary > BIG_M * other)
    }

    /// For each widening, how many times larger it may become, up to `factor`. A big M already makes its row wide.
    pub fn growth(&self, factor: f64) -> Vec<f64> {
        let (problem, n) = (&self.restored, self.restored.num_variables());
        let growth = |end: &Widening| match end.constraint.checked_sub(n) {
            Some(i) if self.has_big_m(&problem.structure.rows[i]) => 1.0,
            _ => factor.min(self.tolerance / 4.0 / end.share),
        };
        self.widenings.iter().map(growth).collect()
    }

    /// The problem to solve.
    pub fn widened(&self) -> Problem {
        let mut problem = self.restored.clone();
        for &Widening { constraint, is_upper, width, .. } in &self.widenings {
            let place = Place::end(constraint, is_upper, problem.num_variables());
            let end = self.restored.number(place).expect("only finite ends are widened");
            problem.set_number(
                place,
                if is_upper { end + short_width(width, end) } else { end - short_width(width, end) },
            );
        }
        problem
    }
}
