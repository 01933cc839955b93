//! Recession cones, which take the place of the paper's huge boxes.

use rug::Integer;

use crate::linalg::rational::{ENTRY_BYTES, Echelon, scatter, to_sparse};
use crate::linalg::{Definiteness, definiteness};
use crate::number::Interval;
use crate::qp::{self, Objective, Outcome, Qp};
use crate::watch::{Stop, Watch};

/// The recession cone of the feasible set, with the same objective.
pub(crate) fn recession_cone(qp: &Qp) -> Qp {
    let mut cone = qp.clone();
    for ranges in &mut cone.ranges {
        [&mut ranges.lower, &mut ranges.upper].into_iter().flatten().for_each(|end| *end = 0.into());
    }
    cone
}

/// Rays whose projections on `variables` are a basis of the span of the projected recession cone:
/// that of every level set if `of_level_sets`, and otherwise that of the polyhedron.
///
/// On the cone, `r'Qr / 2 - d'r` is unbounded just if some ray has `Qr = 0` and `d'r > 0`. Each `d` is
/// orthogonal to the rays so far and independent of the directions found bounded, so it adds to one of
/// the two, and they end up spanning orthogonal complements.
pub(crate) fn spanning_rays(
    qp: &Qp,
    of_level_sets: bool,
    variables: &[usize],
    watch: &Watch,
) -> Result<Vec<Vec<Integer>>, Stop> {
    let mut cone = recession_cone(qp);
    let open: Vec<_> = variables.iter().copied().filter(|j| cone.ranges[*j].fixed().is_none()).collect();
    if !of_level_sets {
        cone.objective = Objective::zero(qp.variables());
    } else if definiteness(&qp.objective.hessian, watch)? == Definiteness::Definite {
        return Ok(Vec::new());
    } else {
        cone.push_row(to_sparse(&qp.objective.linear), Interval::at_most(0));
    }
    watch.allow(3 * open.len() * open.len() * ENTRY_BYTES)?;
    let (mut rays, mut settled) = (Vec::new(), Vec::new());
    'unsettled: while settled.len() < open.len() {
        for direction in Echelon::new(settled.clone(), open.len(), watch)?.kernel(open.len()) {
            for sign in [1, -1] {
                cone.objective.linear.fill(Integer::new());
                scatter::<Integer>(&direction, &open)
                    .into_iter()
                    .for_each(|(j, v)| cone.objective.linear[j] = v * sign);
                if let Outcome::Unbounded { ray, .. } = qp::solve(&cone, &[], watch)? {
                    settled.push(open.iter().map(|j| ray[*j].clone()).collect());
                    rays.push(ray);
                    continue 'unsettled;
                }
            }
            settled.push(direction);
        }
    }
    Ok(rays)
}
