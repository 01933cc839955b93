//! Proposition 3: a large simplex in the projection of a convex quadratic set, and the balls it gives.

use rug::{Integer, Rational};

use super::level_set::LevelSet;
use crate::lattice::Ellipsoid;
use crate::linalg::rational::{Echelon, dot, invert, most_bits};
use crate::number::{RatVec, remove_content};
use crate::watch::{Stop, Watch};

/// A full-dimensional simplex.
pub(crate) struct Simplex {
    pub(super) vertices: Vec<RatVec>,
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

impl Span {
    /// Claim 1, greedily: each new vertex is about the furthest from the affine hull of the earlier ones.
    ///
    /// Exact normals would multiply the sizes at every step, so only their leading bits are used. More
    /// are taken whenever the cut-off part matters, and flatness is concluded from the exact normal only.
    pub fn of(set: &mut LevelSet) -> Result<Self, Stop> {
        let size = set.anchor.numer.len();
        let mut vertices = vec![set.anchor.clone()];
        let mut precision = 24;
        while vertices.len() <= size {
            let hull = Echelon::new(vertices.iter().map(homogeneous).collect(), size + 1, set.watch)?;
            let mut normal = match vertices.len() {
                1 => (0..size).map(|j| Integer::from(j == 0)).collect(),
                _ => hull.kernel(size + 1).swap_remove(0),
            };
            normal.truncate(size);
            remove_content(&mut normal);
            loop {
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
                let offset =
                    |normal: &[Integer], point: &RatVec| value(normal, point) - value(normal, &vertices[0]);
                let furthest = ends.iter().max_by_key(|end| offset(&normal, end).abs()).expect("an end");
                let height = offset(&normal, furthest).abs();
                if dropped == 0 && height.is_zero() {
                    return Ok(Self::Flat(normal));
                }
                let spread = ends.iter().chain(&vertices).map(|point| offset(&leading, point).abs()).max();
                if height.clone() << 1 > (spread.unwrap_or_default() * common) << dropped {
                    vertices.push(furthest.clone());
                    break;
                }
                precision *= 3;
            }
        }
        Ok(Self::Full(Simplex::new(vertices, set.watch)?.rounded(0..size + 1, set.watch)?))
    }
}

impl Simplex {
    fn new(vertices: Vec<RatVec>, watch: &Watch) -> Result<Self, Stop> {
        let rows: Vec<_> = vertices.iter().map(homogeneous).collect();
        let (inverse, mut denom) = invert(&rows, watch)?.expect("the vertices are affinely independent");
        let facet = |(i, vertex): (usize, &RatVec)| {
            inverse.iter().map(|row| row[i].clone() * &vertex.denom).collect()
        };
        let mut facets: Vec<Vec<Integer>> = vertices.iter().enumerate().map(facet).collect();
        remove_content(facets.iter_mut().flatten().chain([&mut denom]));
        Ok(Self { vertices, facets, denom })
    }

    /// Moves some vertices 1/16 of the way to the centroid and rounds them to a dyadic grid, which keeps
    /// sizes from compounding. The move leaves every barycentric coordinate at least 1/(16(p + 1)), and
    /// the rounding changes each by less than a quarter of that, so the new simplex is inside the old.
    fn rounded(mut self, moving: std::ops::Range<usize>, watch: &Watch) -> Result<Self, Stop> {
        let size = self.vertices.len() - 1;
        let steepest = self.facets.iter().map(|facet| most_bits(&facet[..size])).max().unwrap_or(0);
        let margin = (64 * size * (size + 1)).ilog2() + 2;
        let bits = (steepest + margin).saturating_sub(self.denom.significant_bits());
        // Each vertex is read to 8 more bits, so the errors add up to less than one step of the grid.
        let fine = |vertex: &RatVec| -> Vec<Integer> {
            vertex.numer.iter().map(|v| Integer::from(v << (bits + 8)) / &vertex.denom).collect()
        };
        let points: Vec<_> = self.vertices.iter().map(fine).collect();
        let sum: Vec<Integer> = (0..size).map(|j| points.iter().map(|point| &point[j]).sum()).collect();
        for i in moving {
            let entry = |(own, sum): (&Integer, &Integer)| {
                (own.clone() * (15 * (size + 1)) + sum).div_rem_round(Integer::from(size + 1) << 12).0
            };
            let numer = points[i].iter().zip(&sum).map(entry).collect();
            self.vertices[i] = RatVec { numer, denom: Integer::from(1) << bits };
        }
        Self::new(self.vertices, watch)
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
                self = Self::new(self.vertices, set.watch)?.rounded(i..i + 1, set.watch)?;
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
