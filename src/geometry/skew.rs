//! Undoes skewed lattice coordinates, in which floating point could not work.
//!
//! The form `x'Qx` plus the squares of all rows and bounded variables, each with coprime integer
//! coefficients, is the same in all lattice coordinates. If any basis makes the data small, a reduced basis
//! of this form does.

use rug::ops::DivRounding;
use rug::{Integer, Rational};

use crate::lattice::{Unimodular, reduce_gram};
use crate::linalg::ExactSystem;
use crate::linalg::rational::{dot, most_bits, to_sparse};
use crate::number::{RatVec, SparseVec, merge_terms};
use crate::qp::Qp;
use crate::watch::{Stop, Watch};

/// The identity that makes the form definite is this many bits below the least that the form can show.
const IDENTITY_MARGIN: u32 = 16;

/// A reduced basis for the `integers`, where the continuous variables `followers` move to keep the form least.
/// Also returns for each basis vector those moves, rounded to integers.
pub(crate) fn unskewed_basis(
    qp: &Qp,
    integers: &[usize],
    followers: &[usize],
    watch: &Watch,
) -> Result<(Unimodular, Vec<SparseVec<Rational>>), Stop> {
    let (form, split) = (invariant_form(qp, &[followers, integers].concat(), watch)?, followers.len());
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
    let basis = reduce_gram(&coupled.iter().map(schur).collect::<Result<Vec<_>, _>>()?, watch)?;

    let shear = |vector: &Vec<Integer>| {
        let nearest = |(at, j): (usize, &usize)| {
            let moved: Integer = vector.iter().zip(&moves).map(|(weight, column)| weight * &column[at]).sum();
            (*j, -Rational::from(((moved << 1u32) + &denom).div_floor(Integer::from(&denom << 1u32))))
        };
        let mut terms = followers.iter().enumerate().map(nearest).collect();
        merge_terms(&mut terms);
        watch.check().map(|()| terms)
    };
    let shears = basis.matrix.iter().map(shear).collect::<Result<_, _>>()?;
    Ok((basis, shears))
}

/// The form on `variables`, times a large factor and plus the identity. That makes it definite, and leaves
/// shortest the directions that nothing confines.
fn invariant_form(qp: &Qp, variables: &[usize], watch: &Watch) -> Result<Vec<Vec<Integer>>, Stop> {
    let mut place = vec![None; qp.variables()];
    variables.iter().enumerate().for_each(|(at, j)| place[*j] = Some(at));
    let restrict = |row: &SparseVec<Integer>| -> SparseVec<Integer> {
        row.iter().filter_map(|(j, value)| Some((place[*j]?, value.clone()))).collect()
    };
    let mut form = vec![vec![Integer::new(); variables.len()]; variables.len()];
    for (i, &j) in variables.iter().enumerate() {
        restrict(&qp.objective.hessian[j]).into_iter().for_each(|(k, value)| form[i][k] = value);
        form[i][i] += u32::from(!qp.ranges[j].is_free());
    }
    for row in qp.rows.iter().map(restrict) {
        watch.check()?;
        row.iter().for_each(|(i, a)| row.iter().for_each(|(j, b)| form[*i][*j] += a * b));
    }
    let bits = most_bits(form.iter().flatten());
    form.iter_mut().flatten().for_each(|value| *value <<= bits + IDENTITY_MARGIN);
    (0..variables.len()).for_each(|i| form[i][i] += 1);
    Ok(form)
}
