//! The tools of A. Del Pia, *Convex quadratic sets and the complexity of mixed integer convex quadratic
//! programming* (2024), in exact arithmetic.
//!
//! A *set* is a [`Problem`] and an optional `eta`. Without `eta` it is the polyhedron of the bounds and
//! rows. With it, the objective must also be at least as good as `eta`: at most `eta` when minimising,
//! the constant included. Matrices are lists of rows.
//!
//! Every tool honours the limits on time, work and memory and the interrupt of its [`Options`], and then returns
//! [`Error::Stopped`].
//!
//! ```
//! use micqp::{Interval, Options, Problem, Rational, toolbox};
//!
//! // The integer points of 6x + 10y = 8 lie on a line, one step apart.
//! let mut problem = Problem::new();
//! let x = problem.add_variable(Interval::FREE, true)?;
//! let y = problem.add_variable(Interval::FREE, true)?;
//! problem.add_row([(x, 6), (y, 10)], Interval::exactly(8))?;
//! let line = toolbox::reduce(&problem, None, &Options::default())?.expect("there are integer points");
//! assert_eq!(line.problem().integrality(), [true]);
//! assert!(problem.is_feasible(&line.to_original(&[Rational::from(7)])?)?);
//! # Ok::<(), micqp::Error>(())
//! ```

mod dimension;
mod matrices;
mod reduction;
#[cfg(test)]
mod tests;

use std::sync::atomic::Ordering::Relaxed;

use rug::Rational;

pub use self::dimension::{Dimension, dimension};
pub use self::matrices::{Flatness, GeneralizedInverse, flatness, generalized_inverse};
pub use self::reduction::{Reduction, reduce, solve_equations};
use crate::error::{Error, Precondition, Result};
use crate::geometry::{LevelSet, Span, recession_cone, spanning_rays};
use crate::linalg::rational::dot;
use crate::model::{Options, Problem, Status};
use crate::qp::{self, Objective, Outcome, Qp};
use crate::solve::{self, Curvature, compile, objective, relaxation};
use crate::watch::Watch;

/// The relaxation with an objective that is convex everywhere and unchanged on the equalities.
fn convex_program(problem: &Problem, watch: &Watch) -> Result<Qp> {
    Ok(compile(plain(problem)?, Curvature::MustBeConvexOverReals, watch)?.program.qp)
}

fn plain(problem: &Problem) -> Result<&Problem> {
    problem
        .require_plain("the toolbox cannot take the model: its sets have bounds and linear rows only")
        .map(|()| problem)
}

/// A set as the points of a program that cost at most `level`.
struct Set {
    qp: Qp,
    level: Rational,
}

impl Set {
    fn new(problem: &Problem, eta: Option<&Rational>, watch: &Watch) -> Result<Self> {
        let Some(eta) = eta else {
            let qp = relaxation(plain(problem)?, Objective::zero(problem.num_variables()), watch)?.0;
            return Ok(Self { qp, level: Rational::new() });
        };
        let level = problem.sense().orient(eta.clone());
        Ok(Self { qp: convex_program(problem, watch)?, level })
    }
}

/// Two concentric balls between which lies the image under `matrix` of a set's projection.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sandwich {
    /// The invertible `B`, with a column for each integer variable in order.
    pub matrix: Vec<Vec<Rational>>,
    /// The centre `a` of both balls.
    pub center: Vec<Rational>,
    /// The radius `r` of the ball inside.
    pub inner_radius: Rational,
    /// The radius `R` of the ball outside, at most `4 ceil(sqrt p)^3 r`.
    pub outer_radius: Rational,
}

/// Proposition 3: sandwiches the projection of a set on its `p` integer variables.
///
/// The set must be bounded and full-dimensional and `p` positive, or the error is a [`Precondition`].
pub fn sandwich(problem: &Problem, eta: Option<&Rational>, options: &Options) -> Result<Sandwich> {
    let watch = &options.watch();
    let all: Vec<_> = (0..problem.num_variables()).collect();
    let integers: Vec<_> = all.iter().copied().filter(|j| problem.integrality()[*j]).collect();
    if integers.is_empty() {
        return Err(Precondition::NoIntegers.into());
    }
    let set = Set::new(problem, eta, watch)?;
    if !matches!(set.dimension(problem, watch)?, Dimension::Full { .. }) {
        return Err(Precondition::NotFullDimensional.into());
    }
    if !spanning_rays(&set.qp, true, &all, watch)?.is_empty() {
        return Err(Precondition::Unbounded.into());
    }
    let Outcome::Optimal(minimum) = qp::solve(&set.qp, &[], watch)? else {
        unreachable!("the set is compact")
    };
    let mut projection = LevelSet::new(&set.qp, &minimum, Some(set.level - &minimum.value), &integers, watch);
    let Span::Full(simplex) = Span::of(&mut projection)? else { unreachable!("the set has an interior") };
    let simplex = simplex.enlarge(&mut projection)?;
    let ((inner_radius, outer_radius), ellipsoid) = (simplex.radii(), simplex.inner_ellipsoid());
    let scale = inner_radius.clone() / ellipsoid.radius;
    let image = |row: &Vec<_>| scale.clone() * dot(row, &ellipsoid.center.numer) / &ellipsoid.center.denom;
    Ok(Sandwich {
        matrix: ellipsoid.matrix.iter().map(|row| row.iter().map(|v| scale.clone() * v).collect()).collect(),
        center: ellipsoid.matrix.iter().map(image).collect(),
        inner_radius,
        outer_radius,
    })
}

/// Proposition 4: a mixed-integer point of a set, or none if there is none. An objective equal to `eta`
/// counts. The strategy, threads and node limit of `options` apply too. For a proof that there is no
/// point, [`solve`](crate::solve()) with `eta` as the cutoff.
pub fn find_point(
    problem: &Problem,
    eta: Option<&Rational>,
    options: &Options,
) -> Result<Option<Vec<Rational>>> {
    let options = Options {
        strategy: options.strategy,
        threads: options.threads,
        time_limit: options.time_limit,
        node_limit: options.node_limit,
        work_limit: options.work_limit,
        memory_limit: options.memory_limit,
        interrupt: options.interrupt.clone(),
        cutoff: eta.cloned(),
        ..Options::default()
    };
    let solution = match eta {
        Some(_) => solve::find_point(problem, &options)?,
        None => {
            let mut constraints = problem.clone();
            constraints.set_quadratic::<i32>([])?;
            constraints.linear.fill(Rational::new());
            solve::find_point(&constraints, &options)?
        }
    };
    match (solution.point, solution.status) {
        (Some(point), _) => Ok(Some(point)),
        (None, Status::Infeasible | Status::Cutoff) => Ok(None),
        (None, status) => Err(Error::Stopped(status)),
    }
}

/// Whether a problem has an optimum.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Boundedness {
    /// There is no mixed-integer point.
    Infeasible,
    /// There is an optimum.
    Bounded,
    /// The objective improves without end along `point + k * ray`, which is feasible for `k = 0, 1, ...`.
    Unbounded {
        /// A feasible mixed-integer point.
        point: Vec<Rational>,
        /// An integral ray.
        ray: Vec<Rational>,
    },
}

/// Proposition 5: decides boundedness by one continuous problem and one search for a feasible point.
pub fn boundedness(problem: &Problem, options: &Options) -> Result<Boundedness> {
    let (start, watch) = (std::time::Instant::now(), &options.watch());
    let cone = qp::solve(&recession_cone(&convex_program(problem, watch)?), &[], watch)?;
    let time_limit = options.time_limit.map(|bound| bound.saturating_sub(start.elapsed()));
    let work_limit = options.work_limit.map(|limit| limit.saturating_sub(watch.work.load(Relaxed)));
    let rest = Options { time_limit, work_limit, ..options.clone() };
    Ok(match (find_point(problem, None, &rest)?, cone) {
        (None, _) => Boundedness::Infeasible,
        (Some(point), Outcome::Unbounded { ray, .. }) => {
            Boundedness::Unbounded { point, ray: ray.into_iter().map(Rational::from).collect() }
        }
        (Some(_), _) => Boundedness::Bounded,
    })
}
