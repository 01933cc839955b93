//! The tools that take a matrix: Lemmas 1 and 5.

use rug::{Integer, Rational};

use crate::error::{Error, Precondition, Result};
use crate::lattice::{Ellipsoid, FlatBasis, KernelBasis};
use crate::linalg::rational::{Echelon, RationalMatrix, combine, dot, invert, to_sparse, transpose};
use crate::model::Options;
use crate::model::caps::{MAX_VARIABLES, check_growth, check_number};
use crate::number::{RatVec, common_denominator, numerator_over};

/// A matrix with so many columns, over one denominator.
fn over_one_denominator(matrix: &[Vec<Rational>], columns: usize) -> Result<RationalMatrix> {
    check_growth("columns", 0, columns, MAX_VARIABLES)?;
    if let Some(i) = matrix.iter().position(|row| row.len() != columns) {
        let length = matrix[i].len();
        return Err(Error::Invalid(format!("row {i} of the matrix has {length} entries, not {columns}")));
    }
    matrix.iter().flatten().try_for_each(check_number)?;
    let denom = common_denominator(matrix.iter().flatten());
    Ok((matrix.iter().map(|row| row.iter().map(|v| numerator_over(v, &denom)).collect()).collect(), denom))
}

/// An integer reflexive generalized inverse `G` of a matrix `A`: `AGA = A`, `GAG = G`, and `GA` is integral.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GeneralizedInverse {
    /// `G`, with a row for each column of `A`.
    pub inverse: Vec<Vec<Rational>>,
    /// A unimodular `U` with `GA = U D U^-1`, where the diagonal `D` has `rank` ones and then zeros. The
    /// columns after the first `rank` are an LLL-reduced basis of the integer kernel of `A`.
    pub unimodular: Vec<Vec<Integer>>,
    /// The rank of `A`.
    pub rank: usize,
}

/// Lemma 1: an integer reflexive generalized inverse of a matrix with so many `columns`.
pub fn generalized_inverse(
    matrix: &[Vec<Rational>],
    columns: usize,
    options: &Options,
) -> Result<GeneralizedInverse> {
    let watch = &options.watch();
    let (numerators, scale) = over_one_denominator(matrix, columns)?;
    let rows: Vec<_> = numerators.iter().map(|row| to_sparse(row)).collect();
    let KernelBasis { mut vectors, nullity, image, .. } = KernelBasis::new(&rows, columns, watch)?;
    vectors.rotate_left(nullity);
    let rank = columns - nullity;
    let independent = Echelon::new(transpose(&image, rank), rows.len(), watch)?.pivots;
    let block: Vec<_> = independent.iter().map(|i| image[*i].clone()).collect();
    let (block_inverse, denom) = invert(&block, watch)?.expect("the rows are independent");
    let unimodular = transpose(&vectors, columns);
    let mut inverse = vec![vec![Rational::new(); rows.len()]; columns];
    for (row, weights) in inverse.iter_mut().zip(&unimodular) {
        watch.check()?;
        for (i, entry) in independent.iter().zip(combine(weights, &block_inverse, rank)) {
            row[*i] = Rational::from((entry * &scale, &denom));
        }
    }
    Ok(GeneralizedInverse { inverse, unimodular, rank })
}

/// What the flatness lemma finds for a ball and the lattice `B Z^p`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Flatness {
    /// A lattice point in the ball.
    Point {
        /// The point, `B * coefficients`.
        point: Vec<Rational>,
        /// Its coordinates in the basis.
        coefficients: Vec<Integer>,
    },
    /// A direction along which the ball's width is at most `p 2^(p(p-1)/4)`.
    Direction {
        /// The nonzero direction `d`.
        direction: Vec<Rational>,
        /// `B'd`, the same direction in the coordinates of the basis.
        coefficients: Vec<Integer>,
    },
}

/// Lemma 5: a point of the lattice spanned by the columns of the square `matrix` within `radius` of
/// `center`, or a thin direction. A singular matrix is a [`Precondition`] error.
pub fn flatness(
    matrix: &[Vec<Rational>],
    center: &[Rational],
    radius: &Rational,
    options: &Options,
) -> Result<Flatness> {
    let (watch, size) = (&options.watch(), matrix.len());
    if center.len() != size {
        return Err(Error::Invalid(format!("the centre has {} entries for {size} rows", center.len())));
    }
    if radius.is_negative() {
        return Err(Error::Invalid(format!("the radius {radius} is negative")));
    }
    let (matrix, scale) = over_one_denominator(matrix, size)?;
    let (inverse, denom) = invert(&matrix, watch)?.ok_or(Precondition::Singular)?;
    let center = RatVec::from_rationals(center);
    let numer = inverse.iter().map(|row| dot(row, &center.numer) * &scale).collect();
    let center = RatVec { numer, denom: center.denom * &denom };
    let ellipsoid = Ellipsoid { matrix, center, radius: radius.clone() * &scale };
    let basis = FlatBasis::new(&ellipsoid, watch)?;
    if let Some(coefficients) = basis.point_within(&ellipsoid.center, &ellipsoid.radius) {
        let point =
            ellipsoid.matrix.iter().map(|row| Rational::from((dot(row, &coefficients), &scale))).collect();
        return Ok(Flatness::Point { point, coefficients });
    }
    let coefficients = basis.direction();
    let direction =
        combine(&coefficients, &inverse, size).into_iter().map(|v| Rational::from((v * &scale, &denom)));
    Ok(Flatness::Direction { direction: direction.collect(), coefficients })
}
