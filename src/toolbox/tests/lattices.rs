//! Lemma 1, Proposition 1 and Lemma 5.

use super::*;
use crate::lattice::tests::random_matrix;
use crate::linalg::rational::{invert, transpose};
use crate::toolbox::{Flatness, flatness, generalized_inverse, solve_equations};
use crate::{Error, Integer, Options, Precondition};

fn product(left: &[Vec<Rational>], right: &[Vec<Rational>], columns: usize) -> Matrix {
    let right = transpose(right, columns);
    left.iter().map(|row| right.iter().map(|column| inner(row, column)).collect()).collect()
}

fn rationals(vector: &[Integer]) -> Vec<Rational> {
    vector.iter().map(Rational::from).collect()
}

/// A matrix whose rank is often deficient.
fn low_rank(rng: &mut Rng, rows: usize, columns: usize) -> Matrix {
    let middle = rng.usize(0..5);
    let left: Matrix = (0..rows).map(|_| fractions(rng, middle)).collect();
    product(&left, &(0..middle).map(|_| fractions(rng, columns)).collect::<Matrix>(), columns)
}

#[test]
fn generalized_inverse_is_reflexive_and_integer() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..300 {
        let (m, n) = (rng.usize(0..5), rng.usize(0..6));
        let a = low_rank(rng, m, n);
        let found = generalized_inverse(&a, n, &Options::default()).unwrap();
        let projector = product(&found.inverse, &a, n);
        assert_eq!(product(&a, &projector, n), a);
        assert_eq!(product(&projector, &found.inverse, m), found.inverse);
        assert!(projector.iter().flatten().all(Rational::is_integer));
        assert_eq!(found.rank, rank(&a));
        assert_eq!(invert(&found.unimodular, &Watch::default()).unwrap().unwrap().1, 1);
        let mut unimodular: Matrix = found.unimodular.iter().map(|row| rationals(row)).collect();
        let image = product(&projector, &unimodular, n);
        unimodular.iter_mut().for_each(|row| row[found.rank..].fill(Rational::new()));
        assert_eq!(image, unimodular);
    }
}

/// Includes correction 5: with `z'` in place of `y'` the map would not reach the planted point.
#[test]
fn equations_map_mixed_integer_points_one_to_one() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..400 {
        let (m, n) = (rng.usize(0..4), rng.usize(0..7));
        let integer: Vec<_> = (0..n).map(|_| rng.u32(0..3) > 0).collect();
        let (matrix, planted) = (low_rank(rng, m, n), mixed_point(rng, &integer));
        let mut problem = with_variables(&integer, &Interval::FREE);
        matrix
            .iter()
            .for_each(|row| add_dense_row(&mut problem, row, Interval::exactly(inner(row, &planted))));
        let reduction = solve_equations(&problem, &Options::default()).unwrap().unwrap();
        let reduced = reduction.problem().integrality();

        let continuous: Matrix =
            transpose(&matrix, n).into_iter().zip(&integer).filter(|(_, i)| !**i).map(|(c, _)| c).collect();
        let integers = n - continuous.len() + rank(&continuous) - rank(&matrix);
        assert_eq!(reduced, (0..n - rank(&matrix)).map(|j| j < integers).collect::<Vec<_>>());
        assert!(is_mixed(&reduction.to_reduced(&planted).unwrap(), reduced));
        for point in [mixed_point(rng, reduced), fractions(rng, reduced.len())] {
            let image = reduction.to_original(&point).unwrap();
            assert!(matrix.iter().all(|row| inner(row, &image) == inner(row, &planted)));
            assert_eq!(is_mixed(&image, &integer), is_mixed(&point, reduced));
            assert_eq!(reduction.to_reduced(&image).unwrap(), point);
        }
    }
}

/// The rest of correction 5.
#[test]
fn only_a_nonzero_equality_removes_an_integer_and_numbers_stay_small() {
    let options = Options::default();
    let mut problem = with_variables(&[true; 6], &Interval::FREE);
    add_dense_row(&mut problem, &[], Interval::exactly(0));
    assert_eq!(solve_equations(&problem, &options).unwrap().unwrap().problem().integrality(), [true; 6]);

    // Any Hermite form holds entries of 100 bits; a reduced basis shares them among five vectors.
    let row = rationals(&random_matrix(&mut Rng::with_seed(3), 1, 6, 100)[0]);
    add_dense_row(&mut problem, &row, Interval::exactly(row[0].clone() * 12_345_678_987_654_321i64));
    let reduction = solve_equations(&problem, &options).unwrap().unwrap();
    assert!(
        (0..5).flat_map(|j| reduction.column(j).unwrap()).all(|(_, v)| v.numer().significant_bits() < 25)
    );
    assert!(reduction.origin().iter().all(|v| v.numer().significant_bits() < 56));
    assert!(matches!(reduction.to_reduced(&row), Err(Error::Invalid(_))));

    problem.add_row([(0, 2), (1, 4)], Interval::exactly(1)).unwrap();
    assert!(solve_equations(&problem, &options).unwrap().is_none());
}

#[test]
fn variables_in_no_equation_stay_as_they_are() {
    let mut problem = with_variables(&[false, true].repeat(10_000), &Interval::FREE);
    problem.add_row([(0, 2), (1, 3)], Interval::exactly(1)).unwrap();
    let reduction = solve_equations(&problem, &Options::default()).unwrap().unwrap();
    assert_eq!(reduction.problem().num_variables(), 19_999);
    assert_eq!(reduction.column(0).unwrap(), [(0, (-3, 2).into()), (1, 1.into())]);
    assert_eq!(reduction.column(1).unwrap(), [(3, 1.into())]);
    assert_eq!(reduction.column(10_000).unwrap(), [(2, 1.into())]);
}

/// Widths are compared as squares, since `|d|` is irrational.
#[test]
fn flatness_gives_a_point_or_a_thin_direction() {
    let (rng, mut points, mut directions) = (&mut Rng::with_seed(4), 0, 0);
    for _ in 0..500 {
        let p = rng.usize(1..6);
        let mut basis: Matrix = (0..p).map(|_| fractions(rng, p)).collect();
        basis[0].iter_mut().for_each(|v| *v <<= rng.u32(0..3));
        let (center, radius) = (fractions(rng, p), Rational::from((rng.i32(0..30), 7)));
        match flatness(&basis, &center, &radius, &Options::default()) {
            Ok(Flatness::Point { point, coefficients }) => {
                points += 1;
                assert!(basis.iter().zip(&point).all(|(row, v)| inner(row, &rationals(&coefficients)) == *v));
                let offset: Vec<_> = point.into_iter().zip(&center).map(|(v, c)| v - c).collect();
                assert!(inner(&offset, &offset) <= radius.square());
            }
            Ok(Flatness::Direction { direction, coefficients }) => {
                directions += 1;
                assert_eq!(product(std::slice::from_ref(&direction), &basis, p), [rationals(&coefficients)]);
                assert!(coefficients.iter().any(|v| !v.is_zero()));
                let width_squared = radius.square() * 4 * inner(&direction, &direction);
                assert!(width_squared <= (p * p) << (p * (p - 1) / 2));
            }
            Err(error) => {
                assert!(matches!(error, Error::Precondition(Precondition::Singular)) && rank(&basis) < p)
            }
        }
    }
    assert!(points > 100 && directions > 100);
}
