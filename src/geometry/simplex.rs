//! Proposition 3: a large simplex in the projection of a convex quadratic set, and the balls it gives.

use std::ops::Range;

use rug::{Integer, Rational};

use super::level_set::LevelSet;
use crate::lattice::Ellipsoid;
use crate::linalg::rational::{Echelon, dot, invert, most_bits};
use crate::number::{RatVec, magnitude, remove_content};
use crate::watch::{Stop, Watch};

/// A full-dimensional simplex.
pub(crate) struct Simplex {
    vertices: Vec<RatVec>,
    /// The barycentric coordinate `i` of `y` is `facets[i]'(y, 1) / denom`.
    facets: Vec<Vec<Integer>>,
    denom: Integer,
}

/// What the projection of a set spans.
pub(crate) enum Span {
    /// Everything: here is a simplex inside it.
    Full(Simplex),
    /// The projection lies in a hyperplane with this primitive normal.
    Flat(Vec<Integer>),
}

fn homogeneous(point: &RatVec) -> Vec<Integer> {
    point.numer.iter().chain([&point.denom]).cloned().collect()
}

fn value(direction: &[Integer], point: &RatVec) -> Rational {
    Rational::from((dot(direction, &point.numer), &point.denom))
}

fn negated(vector: &[Integer]) -> Vec<Integer> {
    vector.iter().map(|v| Integer::from(-v)).collect()
}

/// The point to within `2^-bits` in each entry; the point itself if its denominator is that short.
fn truncated(point: &RatVec, bits: u32) -> RatVec {
    if point.denom.significant_bits() <= bits { point.clone() } else { on_grid(point, bits) }
}

fn on_grid(point: &RatVec, bits: u32) -> RatVec {
    let numer = point.numer.iter().map(|v| Integer::from(v << bits) / &point.denom).collect();
    RatVec { numer, denom: Integer::from(1) << bits }
}

/// A primitive normal of a hyperplane through at most as many points as there are dimensions.
fn normal_through(points: &[RatVec], watch: &Watch) -> Result<Vec<Integer>, Stop> {
    let size = points[0].numer.len();
    let mut normal = match points.len() {
        1 => (0..size).map(|j| Integer::from(j == 0)).collect(),
        _ => Echelon::new(points.iter().map(homogeneous).collect(), size + 1, watch)?
            .kernel(size + 1)
            .swap_remove(0),
    };
    normal.truncate(size);
    remove_content(&mut normal);
    Ok(normal)
}

impl Span {
    /// Claim 1, greedily: each new vertex is about the furthest from the affine hull of the earlier ones.
    ///
    /// Exact normals would multiply the sizes at every step, so only leading bits of vertices and
    /// normals are used, and more are taken whenever the rest could matter. Both answers are exact: the
    /// simplex is proved inside, and a normal is flat only if the set reaches nowhere along it.
    pub fn of(set: &mut LevelSet) -> Result<Self, Stop> {
        let size = set.anchor.numer.len();
        let mut vertices = vec![set.anchor.clone()];
        let mut precision = 24;
        loop {
            let rough: Vec<_> = vertices.iter().map(|vertex| truncated(vertex, 2 * precision)).collect();
            let normal = normal_through(&rough, set.watch)?;
            let dropped = most_bits(&normal).saturating_sub(precision);
            let mut leading: Vec<_> =
                normal.iter().map(|v| v.clone() / (Integer::from(1) << dropped)).collect();
            let common = remove_content(&mut leading);
            let mut ends = Vec::new();
            for direction in [negated(&leading), leading.clone()] {
                ends.extend(set.reach(&direction, None)?);
            }
            if vertices.len() == 1 {
                vertices[0] = ends.swap_remove(0);
            }
            let offset = |normal: &[Integer], point: &RatVec| {
                (value(normal, point) - value(normal, &vertices[0])).abs()
            };
            let spread =
                ends.iter().chain(&vertices).map(|point| offset(&leading, point)).max().unwrap_or_default();
            if spread.is_zero() {
                return Ok(Self::Flat(leading));
            }
            let furthest = ends.into_iter().max_by_key(|end| offset(&normal, end)).expect("an end");
            let height = offset(&normal, &furthest);
            let thinness = u32::try_from(i64::from(most_bits(&normal)) - magnitude(&height)).unwrap_or(0);
            let is_exact = vertices.iter().all(|vertex| vertex.denom.significant_bits() <= 2 * precision);
            if height << 1 <= (spread * common) << dropped || (thinness > precision && !is_exact) {
                precision *= 3;
                continue;
            }
            precision = precision.max(thinness);
            vertices.push(furthest);
            if vertices.len() > size {
                if let Some(simplex) = Simplex::inside(&vertices, 0..size + 1, set.watch)? {
                    return Ok(Self::Full(simplex));
                }
                vertices = vec![set.anchor.clone()];
                precision *= 3;
            }
        }
    }
}

impl Simplex {
    /// None if the vertices are affinely dependent.
    fn new(vertices: Vec<RatVec>, watch: &Watch) -> Result<Option<Self>, Stop> {
        let rows: Vec<_> = vertices.iter().map(homogeneous).collect();
        let Some((inverse, mut denom)) = invert(&rows, watch)? else { return Ok(None) };
        let facet = |(i, vertex): (usize, &RatVec)| {
            inverse.iter().map(|row| row[i].clone() * &vertex.denom).collect()
        };
        let mut facets: Vec<Vec<Integer>> = vertices.iter().enumerate().map(facet).collect();
        remove_content(facets.iter_mut().flatten().chain([&mut denom]));
        Ok(Some(Self { vertices, facets, denom }))
    }

    /// The bits of a grid on which one step in every entry changes each barycentric coordinate by less
    /// than 1/(64(p + 1)).
    fn grid_bits(&self) -> u32 {
        let size = self.vertices.len() - 1;
        let steepest = most_bits(self.facets.iter().flat_map(|facet| &facet[..size]));
        (steepest + (64 * size * (size + 1)).ilog2() + 2).saturating_sub(self.denom.significant_bits())
    }

    /// A simplex in the hull of `points` whose `moving` vertices are short dyadics, which keeps sizes from
    /// compounding; none if the points are affinely dependent.
    ///
    /// The points are first cut to 8 bits more than the grid of the simplex that they then form. Each
    /// moves 1/16 of the way to the centroid, which leaves its barycentric coordinates at least
    /// m = 1/(16(p + 1)). Rounding to the grid takes less than m/4 from that, and the cut less than m/64.
    fn inside(points: &[RatVec], moving: Range<usize>, watch: &Watch) -> Result<Option<Self>, Stop> {
        let size = points.len() - 1;
        let mut precision = 48;
        let bits = loop {
            let is_exact =
                points[moving.clone()].iter().all(|point| point.denom.significant_bits() <= precision);
            let mut rough = points.to_vec();
            rough[moving.clone()].iter_mut().for_each(|point| *point = truncated(point, precision));
            match Self::new(rough, watch)?.map(|simplex| simplex.grid_bits()) {
                Some(bits) if is_exact || bits + 8 <= precision => break bits,
                None if is_exact => return Ok(None),
                _ => precision *= 3,
            }
        };
        let fine: Vec<_> = points.iter().map(|point| on_grid(point, bits + 8).numer).collect();
        let sum: Vec<Integer> = (0..size).map(|j| fine.iter().map(|point| &point[j]).sum()).collect();
        let entry = |(own, sum): (&Integer, &Integer)| {
            (own.clone() * (15 * (size + 1)) + sum).div_rem_round(Integer::from(size + 1) << 12).0
        };
        let mut vertices = points.to_vec();
        for i in moving {
            vertices[i] = RatVec {
                numer: fine[i].iter().zip(&sum).map(entry).collect(),
                denom: Integer::from(1) << bits,
            };
        }
        Self::new(vertices, watch)
    }

    /// Claim 2: replaces vertices until no point of the set has a barycentric coordinate of 3/2 or more
    /// in absolute value. Each replacement multiplies the volume by more than 1.4.
    pub fn enlarge(mut self, set: &mut LevelSet) -> Result<Self, Stop> {
        let size = self.vertices.len() - 1;
        let (mut test, mut passed) = (0, 0);
        while passed < 2 * (size + 1) {
            let i = test / 2 % (size + 1);
            let mut normal = if test % 2 == 0 { self.facets[i].clone() } else { negated(&self.facets[i]) };
            let constant = normal.pop().expect("the constant term");
            let threshold =
                (Rational::from((self.denom.clone() * 3, 2)) - constant) / remove_content(&mut normal);
            if let Some(point) = set.reach(&normal, Some(&threshold))? {
                self.vertices[i] = point;
                self = Self::inside(&self.vertices, i..i + 1, set.watch)?.expect("the volume has grown");
                passed = 0;
            } else {
                passed += 1;
            }
            test += 1;
        }
        Ok(self)
    }

    /// The inner radius `r` and the outer radius `R` in the norm of barycentric coordinates 1 to `p`.
    pub fn radii(&self) -> (Rational, Rational) {
        let size = self.vertices.len() - 1;
        let root = (size - 1).isqrt() + 1;
        (Rational::from((1, size + root)), Rational::from(2 * root))
    }

    /// The ellipsoid of radius `r` inside the simplex. After `enlarge`, `R / r` times it holds the set.
    pub fn inner_ellipsoid(&self) -> Ellipsoid {
        let size = self.vertices.len() - 1;
        let (radius, _) = self.radii();
        let weight = |i: usize| if i == 0 { 1 - radius.clone() * size } else { radius.clone() };
        let entry = |j: usize| self.vertices.iter().enumerate().map(|(i, v)| v.get(j) * weight(i)).sum();
        Ellipsoid {
            matrix: self.facets[1..].iter().map(|facet| facet[..size].to_vec()).collect(),
            center: RatVec::from_rationals(&(0..size).map(entry).collect::<Vec<_>>()),
            radius: radius * &self.denom,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::tests::{random_integer, random_matrix};

    #[test]
    fn a_rounded_simplex_lies_in_the_exact_one_and_keeps_its_volume() {
        let (rng, watch) = (&mut fastrand::Rng::with_seed(1), &Watch::default());
        for case in 0..200 {
            // Points with long denominators, squeezed towards the hyperplane y0 = y1.
            let (size, squeeze) = (2 + case % 3, [0, 30, 45, 150, 500][case % 5]);
            let numerators = random_matrix(rng, size + 1, size, 600);
            let point = |mut numer: Vec<Integer>| {
                numer[0] = (numer[0].clone() >> squeeze) + &numer[1];
                RatVec { numer, denom: random_integer(rng, 590).abs() + 1 }
            };
            let points: Vec<_> = numerators.into_iter().map(point).collect();
            let rounded = Simplex::inside(&points, 0..size + 1, watch).unwrap().unwrap();
            let exact = Simplex::new(points, watch).unwrap().unwrap();
            for (i, vertex) in rounded.vertices.iter().enumerate() {
                assert!(vertex.denom.significant_bits() < squeeze + 30);
                let weights: Vec<_> =
                    exact.facets.iter().map(|facet| dot(facet, &homogeneous(vertex))).collect();
                assert!(weights.iter().all(Integer::is_positive));
                assert!(weights[i].clone() * 16 > exact.denom.clone() * &vertex.denom * 15);
            }
        }
    }
}
