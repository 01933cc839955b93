//! Finds the squares that show a matrix to be semidefinite. Nothing here is trusted: the checker tests what it finds.
//!
//! They are the `LDL'` factors of the matrix with a margin off its diagonal. What they leave is that margin and rounding errors.

use std::sync::Arc;

use rug::{Integer, Rational};

use crate::error::Result;
use crate::linalg::ldl::{Ldl, LdlPattern, Scalar};
use crate::linalg::{Components, Definiteness, definiteness};
use crate::number::{BigFloat, SparseVec, add_to_diagonal, integer_to_float, scale_by_power};
use crate::watch::{Observer, Stop, Watch};

/// Exact elimination is as quick for a component of up to so many variables.
const LARGEST_EXACT: usize = 6;
/// The precision for a definite matrix that doubles cannot factorise.
const LONG_BITS: u32 = 192;

/// The matrix `weight * terms terms'`.
#[derive(Clone)]
pub(crate) struct Square {
    pub weight: Rational,
    pub terms: SparseVec<Integer>,
}

/// The numbers of a factorisation.
trait Digits: Scalar {
    const PRECISION: u32;

    /// About `value * 2^exponent`.
    fn near(value: &Integer, exponent: i64) -> Self;
    fn is_positive(&self) -> bool;
    fn exactly(&self) -> Rational;
    /// About this times `2^PRECISION`.
    fn fixed_point(&self) -> Integer;
}

impl Digits for f64 {
    const PRECISION: u32 = f64::MANTISSA_DIGITS;

    fn near(value: &Integer, exponent: i64) -> Self {
        integer_to_float(value, exponent)
    }

    fn is_positive(&self) -> bool {
        *self > 0.0 && self.is_finite()
    }

    fn exactly(&self) -> Rational {
        Rational::from_f64(*self).unwrap_or_default()
    }

    fn fixed_point(&self) -> Integer {
        Integer::from_f64(scale_by_power(*self, Self::PRECISION.into())).unwrap_or_default()
    }
}

impl Digits for BigFloat {
    const PRECISION: u32 = LONG_BITS;

    fn near(value: &Integer, exponent: i64) -> Self {
        Self::new(value, exponent).rounded(LONG_BITS)
    }

    fn is_positive(&self) -> bool {
        self.sign().is_gt()
    }

    fn exactly(&self) -> Rational {
        self.to_rational()
    }

    fn fixed_point(&self) -> Integer {
        (self.to_rational() << LONG_BITS).trunc().into_numer_denom().0
    }
}

/// Squares for each component that needs them and is definite, or becomes so without the rows that have one neighbour.
pub(crate) fn squares(matrix: &[SparseVec<Integer>], watch: &Watch) -> Result<Vec<Square>, Stop> {
    let is_dominant = |i: &usize| {
        let excess =
            |(j, value): &(usize, Integer)| if j == i { value.clone() } else { -value.clone().abs() };
        !matrix[*i].iter().map(excess).sum::<Integer>().is_negative()
    };
    let mut all = Vec::new();
    for block in Components::new(matrix).blocks() {
        if block.len() <= LARGEST_EXACT || block.members.iter().all(is_dominant) {
            continue;
        }
        let places: Vec<usize> = (0..block.len()).collect();
        let (mut part, mut members, mut halvings) = (block.part(&places, &places), block.members.to_vec(), 0);
        let mut found = factor::<f64>(&part, watch)?;
        if found.is_none() && part.iter().any(|row| row.len() == 2) {
            (part, halvings) = (without_leaves(part, &mut members), LONG_BITS);
            found = factor::<f64>(&part, watch)?;
        }
        if found.is_none() && matches!(definiteness(&part, watch)?, Definiteness::Definite) {
            found = factor::<BigFloat>(&part, watch)?;
        }
        for Square { weight, mut terms } in found.into_iter().flatten() {
            terms.iter_mut().for_each(|(j, _)| *j = members[*j]);
            all.push(Square { weight: weight >> halvings, terms });
        }
    }
    Ok(all)
}

/// About `2^LONG_BITS` times what is left of the matrix once its rows with one neighbour are eliminated.
fn without_leaves(mut matrix: Vec<SparseVec<Integer>>, members: &mut Vec<usize>) -> Vec<SparseVec<Integer>> {
    matrix.iter_mut().flatten().for_each(|(_, value)| *value <<= LONG_BITS);
    let mut is_kept = vec![true; matrix.len()];
    for i in 0..matrix.len() {
        let [first, second] = &matrix[i][..] else { continue };
        let ((own, pivot), (j, value)) = if first.0 == i { (first, second) } else { (second, first) };
        if *own == i && pivot.is_positive() && is_kept[*j] {
            let (j, change) = (*j, -(value.clone().square() / pivot) - 1u32);
            add_to_diagonal(&mut matrix, j, change);
            is_kept[i] = false;
        }
    }
    let kept: Vec<usize> = (0..matrix.len()).filter(|&i| is_kept[i]).collect();
    *members = kept.iter().map(|&i| members[i]).collect();
    let renumbered = |(j, value): (usize, Integer)| Some((kept.binary_search(&j).ok()?, value));
    kept.iter()
        .map(|&i| std::mem::take(&mut matrix[i]).into_iter().filter_map(renumbered).collect())
        .collect()
}

/// None unless the matrix is definite with room for the margin.
fn factor<T: Digits>(matrix: &[SparseVec<Integer>], watch: &Watch) -> Result<Option<Vec<Square>>, Stop> {
    let own = |i: usize| {
        matrix[i].iter().find(|(j, _)| *j == i).map(|(_, value)| value).filter(|value| value.is_positive())
    };
    let Some(diagonal) = (0..matrix.len()).map(own).collect::<Option<Vec<_>>>() else { return Ok(None) };
    let halves: Vec<i64> = diagonal.iter().map(|value| i64::from(value.significant_bits() / 2)).collect();
    let (mut start, mut index, mut values) = (vec![0], Vec::new(), Vec::new());
    for (i, row) in matrix.iter().enumerate() {
        index.extend(row.iter().map(|(j, _)| *j as u32));
        values.extend(row.iter().map(|(j, value)| T::near(value, -halves[i] - halves[*j])));
        start.push(index.len());
    }
    // A row of the rest has an error for each entry of the factors in it, each of up to as many roundings.
    const ROUNDINGS_PER_TERM: usize = 16;
    let pattern = LdlPattern::new(&start, &index, watch)?;
    let scaled = |((value, half), length): ((&&Integer, &i64), usize)| {
        let mut entry = T::near(value, -2 * half);
        entry.subtract(&T::near(
            &Integer::from(ROUNDINGS_PER_TERM * length * (length + 4)),
            -i64::from(T::PRECISION),
        ));
        entry
    };
    let diagonal: Vec<T> = diagonal.iter().zip(&halves).zip(pattern.filled_lengths()).map(scaled).collect();
    let mut factors = Ldl::new(Arc::new(pattern));
    if !factors.factor(&values, &diagonal, |_, pivot| pivot.is_positive().then_some(pivot), watch)? {
        return Ok(None);
    }
    let least = halves.iter().copied().min().unwrap_or(0);
    let square = |(own, pivot, column): (usize, &T, Vec<(usize, &T)>)| {
        let terms = [(own, Integer::from(1) << T::PRECISION)]
            .into_iter()
            .chain(column.into_iter().map(|(j, l)| (j, l.fixed_point())));
        let terms = terms
            .filter(|(_, value)| !value.is_zero())
            .map(|(j, value)| (j, value << (halves[j] - least) as u32));
        Square {
            weight: pivot.exactly() << (2 * (least - i64::from(T::PRECISION))) as i32,
            terms: terms.collect(),
        }
    };
    Ok(Some(factors.columns().map(square).collect()))
}

/// Lets the checker's `poll` stop a search for a witness.
struct Polled<'a>(&'a dyn Fn() -> Result<()>);

impl Observer for Polled<'_> {
    fn poll(&self) -> bool {
        self.0().is_ok()
    }

    fn log(&self, _: &dyn Fn() -> String) {}
}

/// As [`squares`], for the checker.
pub(super) fn squares_or_none(
    matrix: &[SparseVec<Integer>],
    poll: &dyn Fn() -> Result<()>,
) -> Result<Vec<Square>> {
    let found = squares(matrix, &Watch::default().observed_by(Some(&Polled(poll))));
    poll().map(|()| found.unwrap_or_default())
}

/// A direction of negative curvature, if one is found.
pub(super) fn concave_direction(
    matrix: &[SparseVec<Integer>],
    poll: &dyn Fn() -> Result<()>,
) -> Result<Option<Vec<Integer>>> {
    let found = definiteness(matrix, &Watch::default().observed_by(Some(&Polled(poll))));
    poll().map(|()| if let Ok(Definiteness::Indefinite(direction)) = found { Some(direction) } else { None })
}
