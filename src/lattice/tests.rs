//! Each routine against the property that defines its output.

use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use rug::{Integer, Rational};

use super::*;
use crate::linalg::rational::{Echelon, add_multiple, combine, dot, identity, to_sparse, transpose};
use crate::watch::{Limits, Watch};

pub(crate) fn random_integer(rng: &mut Rng, bits: u32) -> Integer {
    let words = (0..bits.div_ceil(64)).fold(Integer::new(), |sum, _| (sum << 64) + rng.u64(..));
    words.keep_bits(bits) * if rng.bool() { 1 } else { -1 }
}

pub(crate) fn random_matrix(rng: &mut Rng, rows: usize, columns: usize, bits: u32) -> Vec<Vec<Integer>> {
    (0..rows).map(|_| (0..columns).map(|_| random_integer(rng, bits)).collect()).collect()
}

pub(crate) fn random_unimodular(rng: &mut Rng, size: usize, bits: u32) -> Vec<Vec<Integer>> {
    let mut matrix = identity(size);
    while size > 1 && matrix.iter().flatten().all(|v| v.significant_bits() < bits) {
        let i = rng.usize(..size);
        let source = matrix[(i + rng.usize(1..size)) % size].clone();
        add_multiple(&mut matrix[i], &Integer::from(rng.i32(-3..=3)), &source);
    }
    matrix
}

fn multiply(left: &[Vec<Integer>], right: &[Vec<Integer>]) -> Vec<Vec<Integer>> {
    left.iter().map(|row| combine(row, right, right.first().map_or(0, Vec::len))).collect()
}

fn gram(rows: &[Vec<Integer>]) -> Vec<Vec<Integer>> {
    crate::linalg::rational::gram(rows, &Watch::default()).unwrap()
}

/// Textbook Gram-Schmidt in rationals: the coefficients, with the squared norms on the diagonal.
fn orthogonalise(gram: &[Vec<Integer>]) -> Vec<Vec<Rational>> {
    let mut rows: Vec<Vec<Rational>> = Vec::new();
    for (i, products) in gram.iter().enumerate() {
        let mut row: Vec<Rational> = Vec::new();
        for j in 0..=i {
            let other = rows.get(j).unwrap_or(&row);
            let known: Rational = (0..j).map(|k| row[k].clone() * &other[k] * &rows[k][k]).sum();
            let rest = &products[j] - known;
            row.push(if j < i { rest / &rows[j][j] } else { rest });
        }
        rows.push(row);
    }
    rows
}

fn is_reduced(vectors: &[Vec<Integer>], most: (i32, i32)) -> bool {
    let mu = orthogonalise(&gram(vectors));
    (1..mu.len()).all(|k| {
        let lovasz = (Rational::from((49, 50)) - mu[k][k - 1].clone().square()) * &mu[k - 1][k - 1];
        mu[k][k] >= lovasz && mu[k][..k].iter().all(|v| v.clone().abs() <= Rational::from(most))
    })
}

#[test]
fn lll_output_is_reduced_and_unimodular() {
    let mut rng = Rng::with_seed(1);
    for (size, bits, skew, spread) in [
        (2, 8, 3000, 0),
        (3, 500, 40, 900),
        (6, 9, 640, 0),
        (5, 30, 700, 300),
        (10, 4, 1000, 9),
        (30, 7, 6, 0),
    ] {
        let mut vectors = random_matrix(&mut rng, size, size + 1, bits);
        vectors.iter_mut().enumerate().for_each(|(i, row)| row.iter_mut().for_each(|v| *v <<= i * spread));
        let vectors = multiply(&random_unimodular(&mut rng, size, skew), &vectors);
        assert!(!is_reduced(&vectors, (1, 2)));
        let reduced = reduce_gram(&gram(&vectors), &Watch::default()).unwrap();
        assert_eq!(multiply(&reduced.matrix, &reduced.inverse), identity(size));
        assert!(is_reduced(&multiply(&reduced.matrix, &vectors), (1, 2)));
    }
}

#[test]
fn integer_solutions_are_complete_and_small_or_refuted() {
    let (mut rng, watch) = (Rng::with_seed(2), Watch::default());
    let (mut solved, mut refuted) = (0, 0);
    for case in 0..600 {
        let (count, size) = if case < 3 { (5, 24) } else { (rng.usize(0..5), rng.usize(0..8)) };
        let mut matrix = random_matrix(&mut rng, count, size, [7, 1, 2, 17, 35, 150][case % 6]);
        if count > 2 && rng.bool() {
            matrix[0] = combine(&[Integer::from(2), Integer::from(-3)], &matrix[1..], size);
        }
        // A planted solution, integral or with halves.
        let (planted, halves) = (random_matrix(&mut rng, 1, size, 60).remove(0), rng.i32(1..3));
        let rhs: Vec<_> = matrix.iter().map(|row| Rational::from((dot(row, &planted), halves))).collect();
        let rows: Vec<_> = matrix.iter().map(|row| to_sparse(row)).collect();
        let echelon = Echelon::new(matrix.clone(), size, &watch).unwrap();
        match solve_integer(&rows, &rhs, size, &watch).unwrap() {
            IntegerSolutions::None { direction, value } => {
                refuted += 1;
                assert!(!value.is_integer() && value == Rational::from((dot(&direction, &planted), halves)));
                assert!(echelon.kernel(size).iter().all(|v| dot(v, &direction).is_zero()));
            }
            IntegerSolutions::Lattice { origin, basis, coordinates } => {
                solved += 1;
                assert!(matrix.iter().zip(&rhs).all(|(row, value)| dot(row, &origin) == *value));
                assert!(matrix.iter().all(|row| basis.iter().all(|v| dot(row, v).is_zero())));
                assert_eq!(basis.len(), size - echelon.pivots.len());
                assert_eq!(multiply(&coordinates, &transpose(&basis, size)), identity(basis.len()));
                assert!(is_reduced(&basis, (51, 100)));
                let last = orthogonalise(&gram(&[&basis[..], &[origin]].concat())).pop().unwrap();
                assert!(last[..basis.len()].iter().all(|v| v.to_f64().abs() < 0.51));
            }
        }
    }
    assert!(solved > 200 && refuted > 100);
}

#[test]
fn block_reduction_ends_on_a_basis_that_is_far_from_reduced() {
    let mu = vec![vec![], vec![0.5f64.sqrt() - 1.0], vec![0.2f64.sqrt(), 0.1]];
    let mut basis = FloatBasis::new(Profile { mu, norms: vec![1.0, 1e-60, 1e-120] });
    let watch = Watch::from(Limits { work_limit: Some(1000), ..Limits::default() });
    assert_eq!(basis.reduce_blocks(14, &watch), Ok(false));
    assert!(watch.work.load(Relaxed) >= 8, "the walk must use up its nodes");
}
