//! Undoes skewed lattice coordinates, in which floating point could not work.
//!
//! The form `x'Qx` plus the squares of all rows and bounded variables, each with coprime integer
//! coefficients, is the same in all lattice coordinates. If any basis makes the data small, a reduced basis
//! of this form does.

use rug::ops::DivRounding;
use rug::{Integer, Rational};

use crate::lattice::{Unimodular, reduce_gram};
use crate::linalg::ExactSystem;
use crate::linalg::rational::{dot, most_bits, to_sparse, transpose};
use crate::number::{RatVec, SparseVec, merge_terms};
use crate::qp::Qp;
use crate::watch::{Stop, Watch};

/// The identity that makes the form definite is this many bits below the least that the form can show.
const IDENTITY_MARGIN: u32 = 16;

/// Continuous variables follow an integer one to this many bits beyond what shows in the form.
const SHEAR_BITS: i64 = 2;

/// The moves of continuous variables that go with each vector of a basis.
pub(crate) type Shears = Vec<SparseVec<Rational>>;

/// A reduced basis for the `integers`, where the continuous variables `followers` move to keep the form least.
/// Also returns for each basis vector those moves, rounded to integers.
pub(crate) fn unskewed_basis(
    qp: &Qp,
    integers: &[usize],
    followers: &[usize],
    watch: &Watch,
) -> Result<(Unimodular, Shears), Stop> {
    let form = invariant_form(qp, &[followers, integers].concat(), |_| 0, watch)?;
    let (basis, vectors) = reduce_with_followers(&form, followers.len(), watch)?;
    let shear = |Followed { moves, .. }: &Followed| {
        let nearest = moves.numer.iter().map(|moved| nearest(moved, &moves.denom, 0));
        watch.check().map(|()| terms(followers, nearest))
    };
    Ok((basis, vectors.iter().map(shear).collect::<Result<_, _>>()?))
}

/// As [`unskewed_basis`], with a reduced basis for the `continuous` variables too, and with shears as fine as the
/// form needs. The square of constraint `k` weighs `2^weight(k)`.
pub(crate) fn conditioned_bases(
    qp: &Qp,
    integers: &[usize],
    continuous: &[usize],
    weight: impl Fn(usize) -> i64,
    watch: &Watch,
) -> Result<(Unimodular, Shears, Vec<Vec<Integer>>), Stop> {
    let (form, split) =
        (invariant_form(qp, &[continuous, integers].concat(), weight, watch)?, continuous.len());
    let (basis, vectors) = reduce_with_followers(&form, split, watch)?;
    let own: Vec<Vec<Integer>> = form[..split].iter().map(|row| row[..split].to_vec()).collect();
    let axes = reduce_gram(&own, watch)?;
    let square_bits =
        |axis: &Vec<Integer>| watch.check().map(|()| i64::from(square(&own, axis).significant_bits()));
    let axis_bits = axes.matrix.iter().map(square_bits).collect::<Result<Vec<_>, _>>()?;
    let coordinates = transpose(&axes.inverse, split);
    let shear = |Followed { moves, square_bits }: &Followed| {
        let mut shear = vec![Rational::new(); split];
        for ((axis, bits), coordinate) in axes.matrix.iter().zip(&axis_bits).zip(&coordinates) {
            watch.check()?;
            let places = ((bits - square_bits) / 2 + SHEAR_BITS).max(0) as usize;
            let along = nearest(&dot(coordinate, &moves.numer), &moves.denom, places);
            shear.iter_mut().zip(axis).for_each(|(sum, entry)| *sum += Rational::from(&along * entry));
        }
        Ok(terms(continuous, shear.into_iter()))
    };
    Ok((basis, vectors.iter().map(shear).collect::<Result<_, Stop>>()?, axes.matrix))
}

fn square(form: &[Vec<Integer>], vector: &[Integer]) -> Integer {
    form.iter()
        .zip(vector)
        .filter(|(_, entry)| !entry.is_zero())
        .map(|(row, entry)| dot(row, vector) * entry)
        .sum()
}

/// The multiple of `2^-places` that is nearest to `numer / denom`.
fn nearest(numer: &Integer, denom: &Integer, places: usize) -> Rational {
    Rational::from((Integer::from(numer << (places + 1)) - denom).div_ceil(Integer::from(denom << 1u32)))
        >> places
}

fn terms(variables: &[usize], values: impl Iterator<Item = Rational>) -> SparseVec<Rational> {
    let mut terms = variables.iter().copied().zip(values).collect();
    merge_terms(&mut terms);
    terms
}

/// What goes with a vector of integers: the moves of the followers, and about the bits of the form's value then.
struct Followed {
    moves: RatVec,
    square_bits: i64,
}

/// A reduced basis for the variables from `split` on, where those before move to keep the form least.
fn reduce_with_followers(
    form: &[Vec<Integer>],
    split: usize,
    watch: &Watch,
) -> Result<(Unimodular, Vec<Followed>), Stop> {
    let (own, coupled) = form.split_at(split);
    let block = own.iter().map(|row| to_sparse(&row[..split])).collect();
    let mut system = ExactSystem::factor(block, watch)?.expect("the form is definite");
    let moves =
        coupled.iter().map(|row| system.solve(&row[..split], watch)).collect::<Result<Vec<_>, _>>()?;
    let denom = moves.iter().fold(Integer::from(1), |lcm, column| lcm.lcm(&column.denom));
    let rescale = |column: RatVec| column.numer.iter().map(|v| v.clone() * &denom / &column.denom).collect();
    // Over `denom`, how far the followers move back when an integer rises by one.
    let moves: Vec<Vec<Integer>> = moves.into_iter().map(rescale).collect();
    let schur = |row: &Vec<Integer>| {
        let entries = row[split..].iter().zip(&moves).map(|(entry, moves)| entry * &denom - dot(row, moves));
        watch.check().map(|()| entries.collect())
    };
    let gram = coupled.iter().map(schur).collect::<Result<Vec<_>, _>>()?;
    let basis = reduce_gram(&gram, watch)?;

    let follow = |vector: &Vec<Integer>| {
        let moved = |at: usize| {
            -vector.iter().zip(&moves).map(|(weight, column)| weight * &column[at]).sum::<Integer>()
        };
        let moves = RatVec { numer: (0..split).map(moved).collect(), denom: denom.clone() };
        let square_bits =
            i64::from(square(&gram, vector).significant_bits()) - i64::from(denom.significant_bits());
        watch.check().map(|()| Followed { moves, square_bits })
    };
    let vectors = basis.matrix.iter().map(follow).collect::<Result<_, _>>()?;
    Ok((basis, vectors))
}

/// The form on `variables`, times a large factor and plus the identity. That makes it definite, and leaves
/// shortest the directions that nothing confines. The square of constraint `k` weighs `2^weight(k)`.
fn invariant_form(
    qp: &Qp,
    variables: &[usize],
    weight: impl Fn(usize) -> i64,
    watch: &Watch,
) -> Result<Vec<Vec<Integer>>, Stop> {
    let least = (0..qp.ranges.len()).map(&weight).fold(0, i64::min);
    let shift = |k: usize| (weight(k) - least) as usize;
    let mut place = vec![None; qp.variables()];
    variables.iter().enumerate().for_each(|(at, j)| place[*j] = Some(at));
    let restrict = |row: &SparseVec<Integer>| -> SparseVec<Integer> {
        row.iter().filter_map(|(j, value)| Some((place[*j]?, value.clone()))).collect()
    };
    let mut form = vec![vec![Integer::new(); variables.len()]; variables.len()];
    for (i, &j) in variables.iter().enumerate() {
        restrict(&qp.objective.hessian[j])
            .into_iter()
            .for_each(|(k, value)| form[i][k] = value << -least as usize);
        form[i][i] += Integer::from(!qp.ranges[j].is_free()) << shift(j);
    }
    for (k, row) in (qp.variables()..).zip(qp.rows.iter().map(restrict)) {
        watch.check()?;
        for (i, a) in &row {
            let a = Integer::from(a << shift(k));
            row.iter().for_each(|(j, b)| form[*i][*j] += &a * b);
        }
    }
    let bits = most_bits(form.iter().flatten());
    form.iter_mut().flatten().for_each(|value| *value <<= bits + IDENTITY_MARGIN);
    (0..variables.len()).for_each(|i| form[i][i] += 1);
    Ok(form)
}
