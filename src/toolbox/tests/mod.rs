//! Each statement of the paper against its own claim, on seeded random input.

mod lattices;
mod sets;

use fastrand::Rng;
use rug::Rational;

use crate::linalg::rational::Echelon;
use crate::number::RatVec;
use crate::watch::Watch;
use crate::{Interval, Problem};

type Matrix = Vec<Vec<Rational>>;

fn fractions(rng: &mut Rng, count: usize) -> Vec<Rational> {
    (0..count).map(|_| Rational::from((rng.i32(-6..=6), rng.i32(1..4)))).collect()
}

fn inner(left: &[Rational], right: &[Rational]) -> Rational {
    left.iter().zip(right).map(|(a, b)| Rational::from(a * b)).sum()
}

fn rank(matrix: &[Vec<Rational>]) -> usize {
    let rows = matrix.iter().map(|row| RatVec::from_rationals(row).numer).collect();
    Echelon::new(rows, matrix.first().map_or(0, Vec::len), &Watch::default()).unwrap().pivots.len()
}

fn with_variables(integer: &[bool], bounds: &Interval) -> Problem {
    let mut problem = Problem::new();
    for is_integer in integer {
        problem.add_variable(bounds.clone(), *is_integer).unwrap();
    }
    problem
}

fn add_dense_row(problem: &mut Problem, row: &[Rational], sides: Interval) {
    problem.add_row(row.iter().cloned().enumerate(), sides).unwrap();
}

/// A point that is integral where `integer` says so.
fn mixed_point(rng: &mut Rng, integer: &[bool]) -> Vec<Rational> {
    let entries = fractions(rng, integer.len()).into_iter().zip(integer);
    entries.map(|(v, is_integer)| if *is_integer { v.round() } else { v }).collect()
}

fn is_mixed(point: &[Rational], integer: &[bool]) -> bool {
    point.iter().zip(integer).all(|(v, is_integer)| !is_integer || v.is_integer())
}
