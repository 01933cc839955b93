//! Makes an objective convex by adding the squares of short equalities, which keeps it sparse.
//!
//! If it is strictly convex on the equalities, then some multiple of their squares makes it so everywhere.

use rug::{Integer, Rational};

use super::{Convexity, EqualityProduct, equalities};
use crate::linalg::is_clearly_definite;
use crate::linalg::rational::{matrix_bits, row_bits};
use crate::number::merge_terms;
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

/// The squares outweigh the Hessian by two to these powers in turn. More would leave too little of it to floats.
const WEIGHT_BITS: [u32; 3] = [0, 8, 16];

/// Squares the shortest equalities, up to `budget` products in all.
pub(super) fn by_penalty(qp: &Qp, mut budget: usize, watch: &Watch) -> Result<Option<Convexity>, Stop> {
    let mut squared: Vec<_> = equalities(qp).map(|(k, _)| (k, qp.normal(k))).collect();
    squared.sort_by_key(|(_, normal)| normal.len());
    squared.retain(|(_, normal)| budget.checked_sub(normal.len().pow(2)).map(|rest| budget = rest).is_some());
    if squared.is_empty() {
        return Ok(None);
    }
    let of_hessian = matrix_bits(&qp.objective.hessian);
    // The objective is scaled up until every weight is an integer.
    let scale =
        squared.iter().map(|(_, normal)| 2 * row_bits(normal)).max().unwrap_or(0).saturating_sub(of_hessian);
    for weight_bits in WEIGHT_BITS {
        let mut objective: Objective = qp.objective.clone();
        watch.check()?;
        objective.rescale(&(Integer::from(1) << scale));
        let weight = |normal| Integer::from(1) << (of_hessian + scale + weight_bits - 2 * row_bits(normal));
        let squares: Vec<_> = squared.iter().map(|(k, normal)| (*k, weight(normal))).collect();
        let products = add_squares(&mut objective, qp, &squares, watch)?;
        if is_clearly_definite(&objective.hessian, watch)? {
            objective.normalise(watch)?;
            return Ok(Some(Convexity::OnEqualities { objective, products }));
        }
    }
    Ok(None)
}

/// Adds `weight * (a'x - b)^2 / 2`, in the units of the integer objective, for each listed equality of `qp`.
pub(super) fn add_squares(
    objective: &mut Objective,
    qp: &Qp,
    squares: &[(usize, Integer)],
    watch: &Watch,
) -> Result<Vec<EqualityProduct>, Stop> {
    let (mut costs, mut constant) = (vec![Rational::new(); qp.variables()], Rational::new());
    let mut products = Vec::with_capacity(squares.len());
    for (step, (constraint, weight)) in squares.iter().enumerate() {
        watch.check_at(step)?;
        let (normal, side) = (qp.normal(*constraint), qp.ranges[*constraint].fixed().expect("an equality"));
        let w = objective.unit.clone() * weight / 2u32;
        let wb = Rational::from(&w * side);
        for (i, a) in &normal {
            let factor = Integer::from(weight * a);
            objective.hessian[*i].extend(normal.iter().map(|(j, b)| (*j, Integer::from(&factor * b))));
            costs[*i] -= Rational::from(&wb * a) * 2u32;
        }
        constant += Rational::from(&wb * side);
        let terms = normal.iter().map(|(j, a)| (*j, Rational::from(&w * a))).collect();
        products.push(EqualityProduct { constraint: *constraint, terms, constant: -wb });
    }
    for (i, row) in objective.hessian.iter_mut().enumerate() {
        watch.check_at(i)?;
        merge_terms(row);
    }
    objective.add_affine(costs, constant);
    Ok(products)
}
