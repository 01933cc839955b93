//! Integer solutions of linear equations.
//!
//! LLL in the norm `|x|^2 + N^2 |Ax|^2` puts a reduced basis of the kernel of `A` first, once `N` is
//! large. This does the work of the Hermite form, and its numbers are small from the start.

use rug::{Integer, Rational};

use super::float::{FloatBasis, Profile};
use super::nearest::shorten;
use super::reduce_gram;
use crate::linalg::rational::{ENTRY_BYTES, Echelon, combine, gram, identity, matrix_bits, transpose};
use crate::number::{RatVec, SparseVec};
use crate::watch::{Stop, Watch};

/// The integer solutions of a system of equations.
#[derive(Clone, Debug)]
pub(crate) enum IntegerSolutions {
    /// Every real solution, if there is one, has `direction'x = value`, which is not an integer.
    None { direction: Vec<Integer>, value: Rational },
    /// The solutions are `origin + sum of t[i] * basis[i]`, where `t[i] = coordinates[i]'(x - origin)`.
    Lattice { origin: Vec<Integer>, basis: Vec<Vec<Integer>>, coordinates: Vec<Vec<Integer>> },
}

/// A basis of all integer vectors whose first vectors are a reduced basis of a matrix's kernel.
pub(crate) struct KernelBasis {
    pub vectors: Vec<Vec<Integer>>,
    /// `duals[i]'vectors[j]` is 1 if `i == j`, and 0 otherwise.
    pub duals: Vec<Vec<Integer>>,
    pub nullity: usize,
    /// The matrix times the other vectors, by rows. Its columns are independent.
    pub image: Vec<Vec<Integer>>,
}

impl KernelBasis {
    pub fn new(rows: &[SparseVec<Integer>], variables: usize, watch: &Watch) -> Result<Self, Stop> {
        watch.allow((4 * variables + rows.len()).saturating_mul(variables).saturating_mul(ENTRY_BYTES))?;
        let largest = matrix_bits(rows) as usize;
        // Reduced kernel vectors are about as long as the root of the kernel's determinant.
        let rank = rows.len().min(variables);
        let mut weight_bits = (largest + 2) * rank / (variables - rank).max(1) + 4 + variables / 16;
        if rows.is_empty() {
            let vectors = identity(variables);
            return Ok(Self { duals: vectors.clone(), vectors, nullity: variables, image: Vec::new() });
        }
        if largest <= 36 {
            let (vectors, duals) = reduce_in_words(rows, variables, weight_bits.min(46 - largest), watch)?;
            if let Some(basis) = Self::confirm(rows, vectors, duals, watch)? {
                return Ok(basis);
            }
        }
        loop {
            let mut form = vec![vec![Integer::new(); variables]; variables];
            for row in rows {
                watch.check()?;
                row.iter().for_each(|(i, a)| row.iter().for_each(|(j, b)| form[*i][*j] += a * b));
            }
            for (i, row) in form.iter_mut().enumerate() {
                row.iter_mut().for_each(|v| *v <<= 2 * weight_bits);
                row[i] += 1;
            }
            let reduced = reduce_gram(&form, watch)?;
            let duals = transpose(&reduced.inverse, variables);
            if let Some(basis) = Self::confirm(rows, reduced.matrix, duals, watch)? {
                return Ok(basis);
            }
            weight_bits *= 2;
        }
    }

    /// Accepts a basis if the images that follow its leading kernel vectors are independent.
    fn confirm(
        rows: &[SparseVec<Integer>],
        vectors: Vec<Vec<Integer>>,
        duals: Vec<Vec<Integer>>,
        watch: &Watch,
    ) -> Result<Option<Self>, Stop> {
        let product = |row: &SparseVec<Integer>, vector: &[Integer]| {
            row.iter().fold(Integer::new(), |sum, (j, v)| sum + v * &vector[*j])
        };
        let nullity = vectors.iter().take_while(|v| rows.iter().all(|row| product(row, v).is_zero())).count();
        let rank = vectors.len() - nullity;
        let image: Vec<Vec<_>> =
            rows.iter().map(|row| vectors[nullity..].iter().map(|v| product(row, v)).collect()).collect();
        let independent = Echelon::new(image.clone(), rank, watch)?.pivots.len() == rank;
        Ok(independent.then_some(Self { vectors, duals, nullity, image }))
    }

    /// The solutions of the equations with this matrix and the right-hand side `rhs`.
    pub fn solve(self, rhs: &[Rational], watch: &Watch) -> Result<IntegerSolutions, Stop> {
        let Self { vectors: mut basis, duals: mut coordinates, nullity, image: mut system } = self;
        let variables = basis.len();
        let (others, mut normals) = (basis.split_off(nullity), coordinates.split_off(nullity));
        let (rank, rhs) = (others.len(), RatVec::from_rationals(rhs));
        system.iter_mut().zip(rhs.numer).for_each(|(row, value)| row.push(value));
        let solved = Echelon::new(system, rank, watch)?;
        if solved.rows[rank..].iter().any(|row| !row[rank].is_zero()) {
            let direction = (0..variables).map(|j| Integer::from(j == 0)).collect();
            return Ok(IntegerSolutions::None { direction, value: Rational::from((1, 2)) });
        }
        let denom = solved.denom * rhs.denom;
        let mut weights = Vec::with_capacity(rank);
        for (i, row) in solved.rows[..rank].iter().enumerate() {
            if !row[rank].is_divisible(&denom) {
                let value = Rational::from((&row[rank], &denom));
                return Ok(IntegerSolutions::None { direction: normals.swap_remove(i), value });
            }
            weights.push(Integer::from(row[rank].div_exact_ref(&denom)));
        }
        let mut origin = combine(&weights, &others, variables);
        if nullity > 0 && rank > 0 {
            shorten(std::slice::from_mut(&mut origin), &basis, watch)?;
            if rank > 1 {
                let reduced = reduce_gram(&gram(&normals, watch)?, watch)?;
                normals = reduced.matrix.iter().map(|row| combine(row, &normals, variables)).collect();
            }
            shorten(&mut coordinates, &normals, watch)?;
        }
        Ok(IntegerSolutions::Lattice { origin, basis, coordinates })
    }
}

type Vectors = Vec<Vec<Integer>>;

/// The reduced basis and its dual, for entries below 2^36. Each round starts from exact images, and
/// so mends the rounding errors of the last.
fn reduce_in_words(
    rows: &[SparseVec<Integer>],
    variables: usize,
    weight_bits: usize,
    watch: &Watch,
) -> Result<(Vectors, Vectors), Stop> {
    let weight = (1u64 << weight_bits) as f64;
    let rows: Vec<SparseVec<i64>> =
        rows.iter().map(|row| row.iter().map(|(j, v)| (*j, v.to_i64_wrapping())).collect()).collect();
    let embed = |vector: &Vec<f64>| {
        let image = |row: &SparseVec<i64>| {
            row.iter().map(|(j, v)| i128::from(*v) * i128::from(vector[*j] as i64)).sum::<i128>() as f64
        };
        vector.iter().copied().chain(rows.iter().map(|row| weight * image(row))).collect::<Vec<f64>>()
    };
    let mut basis = FloatBasis::with_dual(variables, Profile::default());
    for _ in 0..6 {
        let mut vectors: Vec<_> = basis.vectors.rows.iter().map(embed).collect();
        basis.profile = Profile::of_vectors(&mut vectors, watch)?;
        if !basis.reduce(0, 1, watch)? {
            break;
        }
    }
    let exact = |rows: &[Vec<f64>]| -> Vectors {
        let entry = |v: &f64| if *v == 0.0 { Integer::new() } else { Integer::from(*v as i64) };
        rows.iter().map(|row| row.iter().map(entry).collect()).collect()
    };
    Ok((exact(&basis.vectors.rows), exact(basis.dual())))
}

/// Solves `rows * x = rhs` in integers. The basis is LLL-reduced, the origin is reduced against it, and
/// the coordinates are reduced against the integer vectors that the rows span.
pub(crate) fn solve_integer(
    rows: &[SparseVec<Integer>],
    rhs: &[Rational],
    variables: usize,
    watch: &Watch,
) -> Result<IntegerSolutions, Stop> {
    KernelBasis::new(rows, variables, watch)?.solve(rhs, watch)
}
