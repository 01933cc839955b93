//! Lemma 5: a lattice point in an ellipsoid, or a direction along which the ellipsoid is thin.

use rug::{Integer, Rational};

use super::lll::ExactProfile;
use super::{Unimodular, reduce_gram};
use crate::linalg::rational::{combine, dot, gram, transpose};
use crate::number::RatVec;
use crate::watch::{Stop, Watch};

/// The points `y` with `|matrix * (y - center)| <= radius`, for an invertible matrix.
#[derive(Clone, Debug)]
pub(crate) struct Ellipsoid {
    pub matrix: Vec<Vec<Integer>>,
    pub center: RatVec,
    pub radius: Rational,
}

/// A basis of the integer points that is LLL-reduced in the norm of an ellipsoid.
///
/// Nearest-plane rounding errs by at most half the root of the sum of the squared Gram-Schmidt norms,
/// and reduction bounds each of them by 2^(p-1) times the last. So if rounding the centre misses the
/// ellipsoid, the last norm is long: along the last coordinate the width is at most p 2^(p(p-1)/4).
pub(crate) struct FlatBasis {
    pub change: Unimodular,
    form: Vec<Vec<Integer>>,
    /// The reduced vectors times `form`.
    images: Vec<Vec<Integer>>,
    profile: ExactProfile,
}

impl FlatBasis {
    pub fn new(ellipsoid: &Ellipsoid, watch: &Watch) -> Result<Self, Stop> {
        let size = ellipsoid.matrix.len();
        let form = gram(&transpose(&ellipsoid.matrix, size), watch)?;
        let change = reduce_gram(&form, watch)?;
        let (mut images, mut profile) = (Vec::new(), ExactProfile::new());
        for (i, vector) in change.matrix.iter().enumerate() {
            watch.check()?;
            let image = combine(vector, &form, size);
            profile.push(&change.matrix[..=i].iter().map(|other| dot(&image, other)).collect::<Vec<_>>());
            images.push(image);
        }
        Ok(Self { change, form, images, profile })
    }

    /// The integer point that Babai's nearest-plane method finds for `target`.
    pub fn round(&self, target: &RatVec) -> Vec<Integer> {
        let size = self.images.len();
        let products: Vec<_> = self.images.iter().map(|image| dot(image, &target.numer)).collect();
        let mut row = self.profile.project(&products);
        let mut weights = vec![Integer::new(); size];
        for j in (0..size).rev() {
            weights[j] = row[j].clone().div_rem_round(self.profile.volumes[j + 1].clone() * &target.denom).0;
            let step = Integer::from(&weights[j] * &target.denom);
            row.iter_mut().zip(&self.profile.lambda[j]).for_each(|(own, other)| *own -= &step * other);
        }
        combine(&weights, &self.change.matrix, size)
    }

    /// An integer point within `radius` of `center` in the ellipsoid's norm, if rounding finds one.
    pub fn point_within(&self, center: &RatVec, radius: &Rational) -> Option<Vec<Integer>> {
        let point = self.round(center);
        let offset: Vec<_> =
            point.iter().zip(&center.numer).map(|(y, c)| y.clone() * &center.denom - c).collect();
        let square = dot(&combine(&offset, &self.form, offset.len()), &offset);
        (square * radius.denom().clone().square() <= (center.denom.clone() * radius.numer()).square())
            .then_some(point)
    }

    /// The integer direction that is thin when rounding misses: the last coordinate.
    pub fn direction(&self) -> Vec<Integer> {
        self.change.inverse.iter().filter_map(|row| row.last().cloned()).collect()
    }
}
