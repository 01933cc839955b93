//! Recession cones, which take the place of the paper's huge boxes.

use rug::Integer;

use super::level_set::lift;
use crate::linalg::rational::{Echelon, to_sparse};
use crate::number::Interval;
use crate::qp::{self, Objective, Outcome, Qp};
use crate::watch::{Stop, Watch};

/// The recession cone of the feasible set, with the same objective.
pub(crate) fn recession_cone(qp: &Qp) -> Qp {
    let mut cone = qp.clone();
    for limits in &mut cone.limits {
        [&mut limits.lower, &mut limits.upper].into_iter().flatten().for_each(|end| *end = 0.into());
    }
    cone
}

/// Rays whose projections on `variables` are a basis of the span of the projected recession cone:
/// that of every level set if `of_level_sets`, and otherwise that of the polyhedron.
///
/// On the cone, `r'Qr / 2 - d'r` is unbounded just if some ray has `Qr = 0` and `d'r > 0`. Each `d` is
/// orthogonal to the rays so far and to the directions found bounded, so it adds to one of the two.
pub(crate) fn spanning_rays(
    qp: &Qp,
    of_level_sets: bool,
    variables: &[usize],
    watch: &Watch,
) -> Result<Vec<Vec<Integer>>, Stop> {
    let mut cone = recession_cone(qp);
    let open: Vec<_> = variables.iter().copied().filter(|j| cone.limits[*j].fixed().is_none()).collect();
    if of_level_sets {
        cone.push_row(to_sparse(&qp.objective.linear), Interval::at_most(0));
    } else {
        cone.objective = Objective::zero(qp.variables());
    }
    let (mut rays, mut settled) = (Vec::new(), Vec::new());
    for _ in &open {
        let direction = Echelon::new(settled.clone(), open.len(), watch)?.kernel(open.len()).swap_remove(0);
        let mut found = None;
        for sign in [1, -1] {
            cone.objective.linear.fill(Integer::new());
            lift(&direction, &open).into_iter().for_each(|(j, v)| cone.objective.linear[j] = v * sign);
            if let Outcome::Unbounded { ray, .. } = qp::solve(&cone, &[], watch)? {
                found = Some(ray);
                break;
            }
        }
        settled.push(found.as_ref().map_or(direction, |ray| open.iter().map(|j| ray[*j].clone()).collect()));
        rays.extend(found);
    }
    Ok(rays)
}
