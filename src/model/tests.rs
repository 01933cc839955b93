use std::sync::Arc;

use rug::{Integer, Rational};

use super::caps::MAX_NUMBER_BITS;
use super::{Options, Problem, Sense};
use crate::error::Error;
use crate::number::Interval;

fn sample() -> Problem {
    let mut problem = Problem::new();
    for j in 0..3 {
        problem.add_variable(Interval::between(0, 5), j == 0).unwrap();
    }
    for side in 4..8 {
        problem.add_row([(0, 1), (2, 1)], Interval::at_most(side)).unwrap();
    }
    problem.set_quadratic([(0, 0, 1), (1, 0, 1), (1, 1, 2)]).unwrap();
    problem
}

fn random_fraction(rng: &mut fastrand::Rng) -> Rational {
    Rational::from((rng.i32(-9..10), rng.i32(1..5)))
}

#[test]
fn cheap_and_empty_edits_keep_the_structure() {
    let original = sample();
    let mut problem = original.clone();
    problem.set_bounds(0, Interval::FREE).unwrap();
    problem.set_sides(1, Interval::exactly(2)).unwrap();
    problem.set_cost(2, 7).unwrap();
    problem.set_constant(3);
    problem.set_variable_name(0, "x").unwrap();
    problem.set_row_name(0, "r").unwrap();
    problem.set_sense(Sense::Minimize);
    problem.set_integrality(0, true).unwrap();
    problem.remove_rows(&[]).unwrap();
    problem.add_quadratic(0, 2, 0).unwrap();
    problem.add_square([(0, 1)], 1, 0).unwrap();
    problem.set_hessian(&[0, 1, 3], &[0, 0, 1], [2, 1, 4]).unwrap();
    assert!(Arc::ptr_eq(&original.structure, &problem.structure));
    problem.set_integrality(0, false).unwrap();
    assert!(!Arc::ptr_eq(&original.structure, &problem.structure));
}

#[test]
fn failed_edits_change_nothing() {
    let original = sample();
    let mut problem = original.clone();
    let huge = Rational::from(Integer::from(1) << MAX_NUMBER_BITS);
    assert!(matches!(problem.add_row([(0, 1), (3, 1)], Interval::FREE), Err(Error::Index { .. })));
    assert!(matches!(problem.set_cost(0, &huge), Err(Error::TooLarge(_))));
    assert!(problem.add_variable(Interval::at_most(&huge), true).is_err());
    assert!(problem.remove_rows(&[0, 4]).is_err());
    assert!(problem.set_quadratic([(0, 0, 1), (0, 3, 1)]).is_err());
    assert!(problem.add_square([(0, 1)], huge, 1).is_err());
    assert!(problem.set_hessian(&[0, 2, 4], &[0, 1, 0, 1], [2, 1, 1, 2]).is_err());
    assert!(problem.set_hessian(&[0, 2, 1], &[0], [2]).is_err());
    assert!(problem.set_hessian(&[0, 2], &[0], [2]).is_err());
    assert!(problem.set_hessian::<i32>(&[0; 5], &[], []).is_err());
    assert_eq!(problem, original);
    assert!(Arc::ptr_eq(&original.structure, &problem.structure));
}

#[test]
fn removing_rows_keeps_the_rest_in_order() {
    let mut problem = sample();
    problem.set_row_name(3, "last").unwrap();
    problem.remove_rows(&[2, 0, 2]).unwrap();
    assert_eq!(problem.sides(), [Interval::at_most(5), Interval::at_most(7)]);
    assert_eq!(problem.row_name(1).unwrap(), Some("last"));
    assert_eq!(problem.row_terms, 4);
}

#[test]
fn a_square_adds_its_defining_value() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut problem = sample();
        let point: Vec<_> = (0..3).map(|_| random_fraction(&mut rng)).collect();
        let terms: Vec<_> =
            (0..rng.usize(..5)).map(|_| (rng.usize(..3), random_fraction(&mut rng))).collect();
        let (target, weight) = (random_fraction(&mut rng), random_fraction(&mut rng));
        let residual = terms.iter().map(|(j, a)| a.clone() * &point[*j]).sum::<Rational>() - &target;
        let expected = problem.evaluate(&point).unwrap() + residual.square() * &weight;
        problem.add_square(terms, target, weight).unwrap();
        assert_eq!(problem.evaluate(&point).unwrap(), expected);
        assert!(problem.quadratic().all(|(i, j, value)| i <= j && !value.is_zero()));
    }
}

#[test]
fn feasibility_covers_bounds_rows_and_integrality() {
    let feasible = |halves: [i32; 3]| sample().is_feasible(&halves.map(|h| Rational::from((h, 2)))).unwrap();
    assert!(feasible([2, 1, 6]));
    assert!(!feasible([1, 1, 6]) && !feasible([2, 11, 6]) && !feasible([2, 1, 7]));
    assert!(sample().evaluate(&[]).is_err());
}

#[test]
fn options_read_back_what_they_show() {
    let mut options = Options::default();
    for (name, text, shown) in [
        ("strategy", "lenstra", "lenstra"),
        ("time_limit", "0.1", "1/10"),
        ("time_limit", "1e20", "inf"),
        ("node_limit", "1e3", "1000"),
        ("memory_limit", "Infinity", "inf"),
        ("cutoff", "-6/4", "-3/2"),
        ("convexify", "true", "1"),
        ("certificate", "a b.proof", "a b.proof"),
    ] {
        options.set(name, text).unwrap();
        assert_eq!(options.get(name).unwrap(), shown);
    }
    let mut copy = Options::default();
    Options::names().for_each(|name| copy.set(name, &options.get(name).unwrap()).unwrap());
    assert_eq!(format!("{copy:?}"), format!("{options:?}"));
}

#[test]
fn a_bad_option_is_refused_by_name() {
    let mut options = Options::default();
    for (name, text) in [
        ("thread", "2"),
        ("threads", "0"),
        ("threads", "1.5"),
        ("strategy", "fast"),
        ("time_limit", "-inf"),
        ("node_limit", "1/2"),
        ("relative_gap", "-1"),
        ("cutoff", "nan"),
        ("multipliers", "2"),
    ] {
        assert!(options.set(name, text).unwrap_err().to_string().contains(name));
    }
    assert_eq!(format!("{options:?}"), format!("{:?}", Options::default()));
}
