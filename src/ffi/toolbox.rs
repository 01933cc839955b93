//! The geometric toolbox.

use libc::{c_int, c_void};
use rug::Rational;

use super::codes::{Failure, Fallible};
use super::decode::{number, numbers};
use super::encode::{Encoded, part};
use super::handle::read;
use super::pointer::check_length;
use super::problem::ProblemHandle;
use super::report::{Report, ReportHandle};
use crate::toolbox::{self, Boundedness, Dimension, Flatness, Reduction};

unsafe fn level(format: c_int, eta: *const c_void) -> Fallible<Option<Rational>> {
    (!eta.is_null()).then(|| number(format, eta, "eta")).transpose()
}

unsafe fn dense_matrix(
    rows: usize,
    columns: usize,
    format: c_int,
    data: *const c_void,
) -> Fallible<Vec<Vec<Rational>>> {
    check_length(rows.max(columns))?;
    let mut entries = numbers(format, data, rows.saturating_mul(columns), "matrix")?.into_iter();
    Ok((0..rows).map(|_| entries.by_ref().take(columns).collect()).collect())
}

fn reduction_report(reduction: Option<Reduction>) -> Fallible<Report> {
    let Some(reduction) = reduction else { return Ok(Report::new("empty")) };
    let mut triplets = Vec::new();
    for column in 0..reduction.problem().num_variables() {
        let entries = reduction.column(column)?.iter();
        triplets.extend(entries.map(|(row, value)| vec![Rational::from(*row), column.into(), value.clone()]));
    }
    let mut report = Report::new("reduction")
        .vector("origin", reduction.origin().to_vec())
        .matrix("map", 3, triplets)
        .problems([reduction.problem().clone()]);
    report.reduction = Some(reduction);
    Ok(report)
}

/// Finds a mixed-integer point of the set, or that there is none.
///
/// In every toolbox routine *the set* is the polyhedron of the problem's bounds and rows. Unless `eta` is NULL,
/// it is cut down to the points whose objective is `eta` or better. The problem's time and memory limits and its
/// interrupt apply, and give MICQP_ERROR_STOPPED.
///
/// The report is of kind "point", with "point", or of kind "empty".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_toolbox_find_point(
    problem: *const ProblemHandle,
    format: c_int,
    eta: *const c_void,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(problem, report, |state| {
        let point = toolbox::find_point(&state.model, level(format, eta)?.as_ref(), &state.options)?;
        Ok(point.map_or(Report::new("empty"), |point| Report::new("point").vector("point", point)))
    })
}

/// Tells whether the objective is bounded on the feasible mixed-integer points. The report is of kind
/// "infeasible", "bounded", or "unbounded" with "point" and "ray".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_toolbox_boundedness(
    problem: *const ProblemHandle,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(problem, report, |state| {
        Ok(match toolbox::boundedness(&state.model, &state.options)? {
            Boundedness::Infeasible => Report::new("infeasible"),
            Boundedness::Bounded => Report::new("bounded"),
            Boundedness::Unbounded { point, ray } => {
                Report::new("unbounded").vector("point", point).vector("ray", ray)
            }
        })
    })
}

/// Tells whether the set is full-dimensional, integrality aside. The report is of one of these kinds:
///
///   "empty"
///   "full"      the cube of half-width "radius" about "center" lies in the set
///   "subspace"  the set lies in the proper subspace "matrix" * x = "rhs"
///   "face"      the set lies in a proper face: "variables" and "rows" have a row (index, value) for each that
///               is held at a limit
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_toolbox_dimension(
    problem: *const ProblemHandle,
    format: c_int,
    eta: *const c_void,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(problem, report, |state| {
        let pairs =
            |held: Vec<(usize, Rational)>| held.into_iter().map(|(index, value)| vec![index.into(), value]);
        Ok(match toolbox::dimension(&state.model, level(format, eta)?.as_ref(), &state.options)? {
            Dimension::Empty => Report::new("empty"),
            Dimension::Full { center, radius } => {
                Report::new("full").vector("center", center).number("radius", radius)
            }
            Dimension::Subspace { matrix, rhs } => Report::new("subspace")
                .matrix("matrix", state.model.num_variables(), matrix)
                .vector("rhs", rhs),
            Dimension::Face { variables, rows } => {
                Report::new("face").matrix("variables", 2, pairs(variables)).matrix("rows", 2, pairs(rows))
            }
        })
    })
}

/// Makes the set full-dimensional by a map x = origin + M y that is a bijection on mixed-integer points.
///
/// The report is of kind "empty", if the set is found to have no mixed-integer point, or "reduction". That has
/// "origin", "map" with a row (i, j, M[i][j]) per nonzero, and one problem: this one in y, integers first, with
/// the same objective values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_toolbox_reduce(
    problem: *const ProblemHandle,
    format: c_int,
    eta: *const c_void,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(problem, report, |state| {
        reduction_report(toolbox::reduce(&state.model, level(format, eta)?.as_ref(), &state.options)?)
    })
}

/// Describes all mixed-integer solutions of the equality rows and fixed variables, in a report like that of
/// micqp_toolbox_reduce.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_toolbox_solve_equations(
    problem: *const ProblemHandle,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(problem, report, |state| {
        reduction_report(toolbox::solve_equations(&state.model, &state.options)?)
    })
}

unsafe fn map_point(
    report: *const ReportHandle,
    map: fn(&Reduction, &[Rational]) -> crate::Result<Vec<Rational>>,
    (count, format, point): (usize, c_int, *const c_void),
    (image_count, image_format, image): (usize, c_int, *mut c_void),
) -> c_int {
    read(report, |report, lender| {
        let reduction =
            report.reduction.as_ref().ok_or_else(|| Failure::absent("the report holds no reduction"))?;
        let mapped = map(reduction, &numbers(format, point, count, "point")?)?;
        Encoded::finite(part(&mapped, "variable", 0, image_count)?, image_format, image, "image")?
            .write(lender)
    })
}

/// Maps a point y of a reduction, with `count` entries, and gives the first `image_count` entries of x.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_report_to_original(
    report: *const ReportHandle,
    count: usize,
    format: c_int,
    point: *const c_void,
    image_count: usize,
    image_format: c_int,
    image: *mut c_void,
) -> c_int {
    map_point(report, Reduction::to_original, (count, format, point), (image_count, image_format, image))
}

/// Maps a point x, which must lie in the reduction's subspace, and gives the first `image_count` entries of y.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_report_to_reduced(
    report: *const ReportHandle,
    count: usize,
    format: c_int,
    point: *const c_void,
    image_count: usize,
    image_format: c_int,
    image: *mut c_void,
) -> c_int {
    map_point(report, Reduction::to_reduced, (count, format, point), (image_count, image_format, image))
}

/// Fits concentric balls to the set's projection onto its integer variables z. The image of the projection under
/// z -> "matrix" * z holds the ball of "inner_radius" about "center", and lies in that of "outer_radius". The
/// report is of kind "sandwich". MICQP_ERROR_PRECONDITION unless the set is bounded and full-dimensional and has
/// an integer variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_toolbox_sandwich(
    problem: *const ProblemHandle,
    format: c_int,
    eta: *const c_void,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(problem, report, |state| {
        let balls = toolbox::sandwich(&state.model, level(format, eta)?.as_ref(), &state.options)?;
        Ok(Report::new("sandwich")
            .matrix("matrix", balls.center.len(), balls.matrix)
            .vector("center", balls.center)
            .number("inner_radius", balls.inner_radius)
            .number("outer_radius", balls.outer_radius))
    })
}

/// Finds a point of the lattice B * Z^dimension in a ball, or a direction in which the ball is thin. `matrix` is
/// B, row by row. `context` lends its limits and takes the message; its model plays no part.
///
/// The report is of kind "point", with "point" = B * "coefficients", or of kind "direction", with
/// B' * "direction" = "coefficients". The coefficients are integers. MICQP_ERROR_PRECONDITION if B is singular.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_toolbox_flatness(
    context: *const ProblemHandle,
    dimension: usize,
    format: c_int,
    matrix: *const c_void,
    center: *const c_void,
    radius: *const c_void,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(context, report, |state| {
        let matrix = dense_matrix(dimension, dimension, format, matrix)?;
        let (center, radius) =
            (numbers(format, center, dimension, "center")?, number(format, radius, "radius")?);
        let (kind, vector, coefficients) = match toolbox::flatness(&matrix, &center, &radius, &state.options)?
        {
            Flatness::Point { point, coefficients } => ("point", point, coefficients),
            Flatness::Direction { direction, coefficients } => ("direction", direction, coefficients),
        };
        Ok(Report::new(kind).vector(kind, vector).vector("coefficients", coefficients))
    })
}

/// Computes a reflexive generalized inverse A# of a matrix A, given row by row, for which A# A is integral.
/// `context` lends its limits and takes the message. The report, of kind "inverse", has "inverse", "unimodular"
/// and "rank".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_toolbox_generalized_inverse(
    context: *const ProblemHandle,
    rows: usize,
    columns: usize,
    format: c_int,
    matrix: *const c_void,
    report: *mut *mut ReportHandle,
) -> c_int {
    Report::make(context, report, |state| {
        let found = toolbox::generalized_inverse(
            &dense_matrix(rows, columns, format, matrix)?,
            columns,
            &state.options,
        )?;
        Ok(Report::new("inverse")
            .matrix("inverse", rows, found.inverse)
            .matrix("unimodular", columns, found.unimodular)
            .number("rank", found.rank))
    })
}
