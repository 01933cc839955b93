//! Chooses the diagonal that gets a perspective, for the bound of one node.

use super::bound::Bound;
use super::form::{Form, State};
use super::prices;
use super::relaxation::Relaxation;
use crate::linalg::SeparablePart;
use crate::watch::{Stop, Watch};

/// The relaxation is solved again after so many of Newton's steps, to see which entries matter.
const STEPS_PER_SOLVE: usize = 2;

/// Gives `form` a new diagonal if so many `steps` find one, and leaves the relaxation without a basis. If `is_solved`, the
/// relaxation holds the optimum for the old diagonal.
pub(super) fn choose(
    form: &mut Form,
    (relaxation, is_solved): (&mut Relaxation, bool),
    steps: usize,
    watch: &Watch,
) -> Result<(), Stop> {
    let (curved, mut trial) = (form.curved(), form.clone());
    let entry = |a: usize, b: usize| form.row(curved[b])[curved[a]];
    // A variable with no bounds needs a part of its own, or no bound on it could be rigorous.
    let is_wanted =
        |j: usize| relaxation.point.states[j] == State::Undecided || !form.variables[j].is_boxed();
    let wanted = (0..curved.len()).filter(|&a| is_wanted(curved[a])).collect();
    let Some(mut part) = SeparablePart::new(curved.len(), entry, wanted, watch)? else { return Ok(()) };
    for step in 0..steps {
        if step % STEPS_PER_SOLVE == 0 && (step > 0 || is_solved) {
            if step > 0 {
                curved.iter().zip(part.diagonal()).for_each(|(&j, d)| trial.variables[j].curvature = d);
                relaxation.basis.clear();
                prices::optimise(&trial, relaxation, &mut Bound::default(), f64::INFINITY, watch)?;
            }
            part.favour(|a| match (relaxation.point.unknowns[curved[a]], relaxation.share(curved[a])) {
                (x, share) if 0.0 < share && share < 1.0 => x * x * (share.recip() - 1.0),
                _ => 0.0,
            });
        }
        if !part.improve(watch)? {
            break;
        }
    }
    relaxation.basis.clear();
    let diagonal = part.diagonal();
    form.set_diagonal(&diagonal, watch).map(drop)
}
