//! Splits an indefinite quadratic into a convex part minus as few weighted squares as possible.
//!
//! Adding `k` squares removes at most `k` negative eigenvalues, and a matrix that is negative definite on
//! `k` vectors has at least `k`. So a split is minimal if both its convex part and such vectors check out
//! exactly. Rounded eigenvectors nearly always do, and keep the numbers short; otherwise the eigenvalues
//! are removed one by one in exact arithmetic.

use rug::ops::Pow;
use rug::{Integer, Rational};

use crate::error::Result;
use crate::linalg::{Components, Definiteness, definiteness};
use crate::model::caps::check_growth;
use crate::model::{Options, Problem, Sense};
use crate::number::{RatVec, SparseVec, common_denominator, numerator_over, remove_content};
use crate::qp::Objective;
use crate::watch::{Stop, Watch};

/// The most variables in one indefinite component, whose split is dense.
const MAX_COMPONENT: usize = 1000;

/// The term `weight * (terms'x)^2`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Square {
    /// Positive when minimising, negative when maximising.
    pub weight: Rational,
    /// Coprime integer coefficients, by increasing variable.
    pub terms: Vec<(usize, Rational)>,
}

/// An objective written as that of `convex` minus the sum of `squares`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CurvatureSplit {
    /// The same problem with the squares added, which makes its objective convex (concave, if maximised).
    pub convex: Problem,
    /// One for each eigenvalue of the wrong sign.
    pub squares: Vec<Square>,
}

/// Writes the objective exactly as a convex part minus weighted squares, without regard to the rows.
///
/// ```
/// use micqp::{Interval, Options, Problem, Rational, split_curvature};
///
/// let mut problem = Problem::new();
/// let x = problem.add_variable(Interval::FREE, false)?;
/// let y = problem.add_variable(Interval::FREE, false)?;
/// problem.add_quadratic(x, y, 4)?;
/// let split = split_curvature(&problem, &Options::default())?; // 4xy = (x + y)^2 - (x - y)^2
/// assert_eq!(split.squares[0].weight, 1);
/// assert_eq!(split.squares[0].terms, [(x, Rational::from(1)), (y, Rational::from(-1))]);
/// # Ok::<(), micqp::Error>(())
/// ```
///
/// # Errors
/// [`TooLarge`](crate::Error::TooLarge) if quadratic terms join more than 1,000 variables into one nonconvex
/// group, and [`Stopped`](crate::Error::Stopped) at the time limit, memory limit or interrupt of `options`.
pub fn split_curvature(problem: &Problem, options: &Options) -> Result<CurvatureSplit> {
    split_within(problem, &options.watch())
}

pub(super) fn split_within(problem: &Problem, watch: &Watch) -> Result<CurvatureSplit> {
    let sign = if problem.sense() == Sense::Minimize { 1 } else { -1 };
    let objective =
        Objective::new(problem.quadratic(), &vec![Rational::new(); problem.num_variables()], 0.into());
    let (mut products, mut squares) = (Vec::new(), Vec::new());
    for block in Components::new(&objective.hessian).blocks() {
        watch.check()?;
        let all: Vec<usize> = (0..block.len()).collect();
        let mut form = QuadraticForm { rows: block.part(&all, &all), unit: objective.unit.clone() / 2 };
        form.rows.iter_mut().flatten().for_each(|(_, value)| *value *= sign);
        if form.concave_direction(watch)?.is_some() {
            check_growth("variables in a nonconvex part of the quadratic", 0, block.len(), MAX_COMPONENT)?;
            let parts;
            (form, parts) = form.split(watch)?;
            squares.extend(parts.into_iter().map(|part| part.into_square(block.members, sign)));
        }
        for (i, row) in form.rows.iter().enumerate() {
            for (j, value) in row.iter().filter(|(j, _)| *j >= i) {
                let value = form.unit.clone() * value * if i == *j { sign } else { 2 * sign };
                products.push((block.members[i], block.members[*j], value));
            }
        }
    }
    let mut convex = problem.clone();
    if !squares.is_empty() {
        convex.set_quadratic(products)?;
    }
    Ok(CurvatureSplit { convex, squares })
}

/// `weight * (normal'x)^2` within one component.
struct LocalSquare {
    weight: Rational,
    normal: Vec<Integer>,
}

impl LocalSquare {
    fn new(weight: Rational, mut normal: Vec<Integer>) -> Self {
        Self { weight: weight * remove_content(&mut normal).square(), normal }
    }

    /// Raises the weight by an eighth, and on to two decimal digits, to make up for a rounded normal.
    fn padded(self) -> Self {
        let weight = self.weight * Rational::from((9, 8));
        let digits = |value: &Integer| value.to_string().len() as i32;
        let step = Rational::from(10).pow(digits(weight.numer()) - digits(weight.denom()) - 2);
        Self { weight: (weight / &step).ceil() * step, ..self }
    }

    fn into_square(self, members: &[usize], sign: i32) -> Square {
        let terms = members.iter().zip(self.normal).filter(|(_, value)| !value.is_zero());
        let mut terms: SparseVec<Rational> = terms.map(|(j, value)| (*j, value.into())).collect();
        terms.sort_unstable_by_key(|(j, _)| *j);
        if terms[0].1.is_negative() {
            terms.iter_mut().for_each(|(_, value)| *value *= -1);
        }
        Square { weight: self.weight * sign, terms }
    }
}

/// The function `unit * x'Mx`, by the rows of `M`.
struct QuadraticForm {
    rows: Vec<SparseVec<Integer>>,
    unit: Rational,
}

fn inner(x: &[Integer], y: &[Integer]) -> Integer {
    Integer::dot(x.iter().zip(y)).into()
}

impl QuadraticForm {
    fn concave_direction(&self, watch: &Watch) -> Result<Option<Vec<Integer>>, Stop> {
        Ok(match definiteness(&self.rows, watch)? {
            Definiteness::Indefinite(direction) => Some(direction),
            _ => None,
        })
    }

    fn image(&self, x: &[Integer]) -> Vec<Integer> {
        let x = RatVec::integral(x.to_vec());
        self.rows.iter().map(|row| x.dot_numer(row)).collect()
    }

    fn plus(&self, parts: &[LocalSquare], watch: &Watch) -> Result<Self, Stop> {
        let weights: Vec<Rational> = parts.iter().map(|part| part.weight.clone() / &self.unit).collect();
        let denom = common_denominator(&weights);
        let weights: Vec<Integer> = weights.iter().map(|weight| numerator_over(weight, &denom)).collect();
        let row = |(i, own): (usize, &SparseVec<Integer>)| {
            let mut row = vec![Integer::new(); self.rows.len()];
            own.iter().for_each(|(j, value)| row[*j] += value * &denom);
            for (part, weight) in parts.iter().zip(&weights).filter(|(part, _)| !part.normal[i].is_zero()) {
                let factor = Integer::from(weight * &part.normal[i]);
                row.iter_mut().zip(&part.normal).for_each(|(entry, value)| *entry += value * &factor);
            }
            watch
                .check()
                .map(|()| row.into_iter().enumerate().filter(|(_, value)| !value.is_zero()).collect())
        };
        let mut rows: Vec<SparseVec<Integer>> =
            self.rows.iter().enumerate().map(row).collect::<Result<_, _>>()?;
        let content = remove_content(rows.iter_mut().flatten().map(|(_, value)| value));
        Ok(Self { rows, unit: self.unit.clone() * content / denom })
    }

    /// The square of `Mv` that makes `v` flat and leaves the form unchanged on the vectors conjugate to
    /// `v`, so that exactly one negative eigenvalue goes. None unless `v` has negative curvature.
    fn flattening(&self, v: &[Integer], image: Vec<Integer>) -> Option<LocalSquare> {
        let depth = -inner(v, &image);
        depth.is_positive().then(|| LocalSquare::new(self.unit.clone() / depth, image))
    }

    fn split(mut self, watch: &Watch) -> Result<(Self, Vec<LocalSquare>), Stop> {
        let eigenvectors = negative_eigenvectors(&self.rows, watch)?;
        let mut vectors = Vec::new();
        for length in [1.0, 2.0, 6.0, 10.0, 1e2, 1e3, 1e4, 1e6, 1e9] {
            let round = |x: &f64| Integer::from((x * length).round() as i64);
            vectors = eigenvectors.iter().map(|v| v.iter().map(round).collect()).collect();
            if let Some(split) = self.split_along(&vectors, watch)? {
                return Ok(split);
            }
        }
        let mut parts = Vec::new();
        loop {
            let next = vectors.pop().map_or_else(|| self.concave_direction(watch), |v| Ok(Some(v)))?;
            let Some(direction) = next else { return Ok((self, parts)) };
            if let Some(part) = self.flattening(&direction, self.image(&direction)) {
                self = self.plus(std::slice::from_ref(&part), watch)?;
                parts.push(part);
            }
        }
    }

    /// Tries the squares of the near eigenvectors, and then those of their images, which are longer but lie
    /// in the range of `M`, as they must if it is singular.
    fn split_along(
        &self,
        vectors: &[Vec<Integer>],
        watch: &Watch,
    ) -> Result<Option<(Self, Vec<LocalSquare>)>, Stop> {
        let images: Vec<Vec<Integer>> =
            vectors.iter().map(|v| watch.check().map(|()| self.image(v))).collect::<Result<_, _>>()?;
        let depths = |v: &Vec<Integer>| {
            let depths = images
                .iter()
                .map(|image| -inner(v, image))
                .enumerate()
                .filter(|(_, d)| !d.is_zero())
                .collect();
            watch.check().map(|()| depths)
        };
        if definiteness(&vectors.iter().map(depths).collect::<Result<Vec<_>, _>>()?, watch)?
            != Definiteness::Definite
        {
            return Ok(None);
        }
        let direct = vectors.iter().zip(&images).map(|(v, image)| {
            let (depth, length) = (-inner(v, image), inner(v, v));
            let is_eigenvector = depth.clone().square() == inner(image, image) * &length;
            let part = LocalSquare::new(self.unit.clone() * depth / length.square(), v.clone());
            if is_eigenvector { part } else { part.padded() }
        });
        let indirect = vectors
            .iter()
            .zip(&images)
            .filter_map(|(v, image)| self.flattening(v, image.clone()))
            .map(LocalSquare::padded);
        for parts in [direct.collect::<Vec<_>>(), indirect.collect()] {
            let convex = self.plus(&parts, watch)?;
            if convex.concave_direction(watch)?.is_none() {
                return Ok(Some((convex, parts)));
            }
        }
        Ok(None)
    }
}

/// The eigenvectors of clearly negative eigenvalues, by Jacobi rotations, each with a largest entry of 1.
fn negative_eigenvectors(rows: &[SparseVec<Integer>], watch: &Watch) -> Result<Vec<Vec<f64>>, Stop> {
    let size = rows.len();
    let top = rows.iter().flatten().map(|(_, value)| value.significant_bits()).max().unwrap_or(0);
    // Each row of the matrix is followed by its eigenvector, since a rotation treats both alike.
    let mut work = vec![vec![0.0; 2 * size]; size];
    for (i, row) in rows.iter().enumerate() {
        row.iter().for_each(|(j, value)| work[i][*j] = (Rational::from(value) >> top).to_f64());
        work[i][size + i] = 1.0;
    }
    for _sweep in 0..30 {
        for (p, q) in (0..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
            watch.check_at(p)?;
            let (a, b, c) = (work[p][p], work[p][q], work[q][q]);
            if b.abs() < 1e-15 {
                continue;
            }
            let (sin, cos) = ((2.0 * b / (c - a)).atan() / 2.0).sin_cos();
            let rotate = |x: f64, y: f64| (cos * x - sin * y, sin * x + cos * y);
            let (head, tail) = work.split_at_mut(q);
            head[p].iter_mut().zip(&mut tail[0]).for_each(|(x, y)| (*x, *y) = rotate(*x, *y));
            work.iter_mut().for_each(|row| (row[p], row[q]) = rotate(row[p], row[q]));
            (work[p][p], work[q][q], work[p][q], work[q][p]) =
                (a - b * sin / cos, c + b * sin / cos, 0.0, 0.0);
        }
    }
    let scaled = |vector: &[f64]| {
        let largest = vector.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
        vector.iter().map(|x| x / largest).collect()
    };
    Ok((0..size).filter(|&i| work[i][i] < -1e-11).map(|i| scaled(&work[i][size..])).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Interval;

    /// The sum of `weights[i]` times the square of a form that starts at variable `i`, so of their inertia.
    fn of_inertia(weights: &[Rational], sense: Sense, rng: &mut fastrand::Rng) -> Problem {
        let mut problem = Problem::new();
        problem.set_sense(sense);
        weights.iter().for_each(|_| _ = problem.add_variable(Interval::FREE, false));
        for (i, weight) in weights.iter().enumerate() {
            let form: Vec<_> =
                (i..weights.len()).map(|j| (j, if i == j { 5 } else { rng.i32(-3..4) })).collect();
            for ((j, a), (k, b)) in form.iter().flat_map(|x| form.iter().map(move |y| (x, y))) {
                problem.add_quadratic(*j, *k, weight.clone() * (a * b)).unwrap();
            }
        }
        problem
    }

    #[test]
    fn a_limit_stops_the_search_for_eigenvectors() {
        let rows: Vec<_> =
            (0..70).map(|i| (0..70).map(|j| (j, Integer::from(i * j % 7))).collect()).collect();
        let watch = Options { time_limit: Some(std::time::Duration::ZERO), ..Options::default() }.watch();
        assert_eq!(negative_eigenvectors(&rows, &watch), Err(Stop::Time));
    }

    #[test]
    fn the_split_is_exact_convex_and_minimal() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..400 {
            let (sense, sign) = if rng.bool() { (Sense::Minimize, 1) } else { (Sense::Maximize, -1) };
            let spread = if round % 3 == 0 { 100 } else { 0 };
            let weights: Vec<Rational> = (0..rng.usize(..9))
                .map(|_| Rational::from((rng.i32(-2..4), 3)) << rng.i32(-spread..=spread))
                .collect();
            let problem = of_inertia(&weights, sense, &mut rng);
            let CurvatureSplit { convex, squares } = split_curvature(&problem, &Options::default()).unwrap();
            assert_eq!(squares.len(), weights.iter().filter(|w| (*w).clone() * sign < 0).count());
            assert!(split_curvature(&convex, &Options::default()).unwrap().squares.is_empty());

            let point: Vec<Rational> = weights.iter().map(|_| rng.i32(-9999..9999).into()).collect();
            let mut value = convex.evaluate(&point).unwrap();
            for Square { weight, terms } in squares {
                assert!(weight.clone() * sign > 0);
                assert!(spread > 0 || terms.iter().all(|(_, a)| a.clone().abs() < 10_000_000), "{terms:?}");
                value -=
                    terms.iter().map(|(j, a)| a.clone() * &point[*j]).sum::<Rational>().square() * weight;
            }
            assert_eq!(value, problem.evaluate(&point).unwrap());
        }
    }
}
