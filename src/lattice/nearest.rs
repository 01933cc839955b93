//! Babai's nearest-plane rounding.

use rug::Integer;

use super::float::{Profile, SIZE_REDUCED, add_scaled, inner};
use super::lll::ExactProfile;
use super::proposal::rounded;
use crate::linalg::rational::{add_multiple, dot, most_bits};
use crate::watch::{Stop, Watch};

/// Shortens each target by a vector of the lattice with the LLL-reduced `basis`.
pub(super) fn shorten(
    targets: &mut [Vec<Integer>],
    basis: &[Vec<Integer>],
    watch: &Watch,
) -> Result<(), Stop> {
    if most_bits(basis.iter().chain(&*targets).flatten()) > 40 {
        let mut profile = ExactProfile::new();
        for (i, vector) in basis.iter().enumerate() {
            watch.check()?;
            profile.push(&basis[..=i].iter().map(|other| dot(vector, other)).collect::<Vec<_>>());
        }
        for target in targets {
            watch.check()?;
            let mut row = profile.project(&basis.iter().map(|other| dot(target, other)).collect::<Vec<_>>());
            for (j, vector) in basis.iter().enumerate().rev() {
                if let Some(factor) = profile.size_reduce(&mut row, j) {
                    add_multiple(target, &-factor, vector);
                }
            }
        }
        return Ok(());
    }
    let floats = |vector: &Vec<Integer>| vector.iter().map(Integer::to_f64).collect::<Vec<f64>>();
    let mut orthogonal: Vec<_> = basis.iter().map(floats).collect();
    let Profile { mu, norms } = Profile::of_vectors(&mut orthogonal, watch)?;
    for target in targets {
        watch.check()?;
        let point = floats(target);
        let mut own: Vec<f64> =
            orthogonal.iter().zip(&norms).map(|(v, norm)| inner(&point, v) / norm).collect();
        for (j, vector) in basis.iter().enumerate().rev() {
            if own[j].abs() > SIZE_REDUCED {
                let factor = -own[j].round();
                add_scaled(&mut own, factor, &mu[j]);
                add_multiple(target, &rounded(factor, 0), vector);
            }
        }
    }
    Ok(())
}
