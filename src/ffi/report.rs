//! The report handle: the named outputs of every call that returns more than a few numbers.

use libc::{c_char, c_int, c_void};
use rug::Rational;

use super::codes::{Failure, Fallible};
use super::encode::{Encoded, part};
use super::handle::{Guarded, Handle, free, message, read, release};
use super::pointer::{Out, give, string};
use super::problem::ProblemHandle;
use crate::model::caps::check_index;
use crate::number::quoted;
use crate::toolbox::Reduction;
use crate::{Options, Problem};

/// The outputs of a split, a verification, an explanation or a toolbox routine: a word that says what was found,
/// exact matrices by name, and problems. The function that makes a report lists its contents.
pub struct ReportHandle(Guarded<Report>);

impl Handle for ReportHandle {
    type State = Report;

    fn guarded(&self) -> &Guarded<Report> {
        &self.0
    }
}

struct Matrix {
    name: &'static str,
    rows: usize,
    columns: usize,
    /// Row by row.
    entries: Vec<Rational>,
}

pub(super) struct Report {
    kind: &'static str,
    matrices: Vec<Matrix>,
    problems: Vec<Problem>,
    pub reduction: Option<Reduction>,
}

impl Report {
    pub fn new(kind: &'static str) -> Self {
        Self { kind, matrices: Vec::new(), problems: Vec::new(), reduction: None }
    }

    pub fn matrix<V: Into<Rational>>(
        mut self,
        name: &'static str,
        columns: usize,
        rows: impl IntoIterator<Item = Vec<V>>,
    ) -> Self {
        let mut matrix = Matrix { name, rows: 0, columns, entries: Vec::new() };
        for row in rows {
            assert_eq!(row.len(), columns, "a row of {name}");
            matrix.entries.extend(row.into_iter().map(Into::into));
            matrix.rows += 1;
        }
        self.matrices.push(matrix);
        self
    }

    pub fn vector<V: Into<Rational>>(self, name: &'static str, entries: Vec<V>) -> Self {
        self.matrix(name, entries.len(), [entries])
    }

    pub fn number(self, name: &'static str, value: impl Into<Rational>) -> Self {
        self.vector(name, vec![value])
    }

    pub fn problems(mut self, problems: impl IntoIterator<Item = Problem>) -> Self {
        self.problems.extend(problems);
        self
    }

    /// Runs a call that reads a handle and hands a new report to C.
    pub unsafe fn make<H: Handle>(
        handle: *const H,
        report: *mut *mut ReportHandle,
        call: impl FnOnce(&H::State) -> Fallible<Self>,
    ) -> c_int {
        read(handle, |state, _| {
            Out::new(report, "report")?.set(give(ReportHandle(Guarded::new(call(state)?))))
        })
    }

    fn find(&self, name: &str) -> Fallible<&Matrix> {
        self.matrices.iter().find(|matrix| matrix.name == name).ok_or_else(|| {
            let names = self.matrices.iter().map(|matrix| matrix.name).collect::<Vec<_>>().join(", ");
            Failure::absent(format!(
                "this report, of kind {}, has no {}: it has [{names}]",
                self.kind,
                quoted(name)
            ))
        })
    }
}

/// Frees a report. Does nothing with NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_report_free(report: *mut ReportHandle) {
    free(report);
}

/// Why the last failed call on this report failed, or "" if none has. Never NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_report_message(report: *const ReportHandle) -> *const c_char {
    message(report)
}

/// As micqp_problem_release_string, for what a report gave out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_report_release_string(
    report: *const ReportHandle,
    string: *const c_void,
) -> c_int {
    release(report, string)
}

/// Gives the word that says what was found.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_report_get_kind(
    report: *const ReportHandle,
    kind: *mut *const c_char,
) -> c_int {
    read(report, |report, lender| Out::new(kind, "kind")?.set(lender.lend(report.kind)))
}

/// Gives the shape of a matrix; a vector has one row, and a number one column too. MICQP_ERROR_ABSENT if the
/// report has nothing of that name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_report_get_shape(
    report: *const ReportHandle,
    name: *const c_char,
    rows: *mut usize,
    columns: *mut usize,
) -> c_int {
    read(report, |report, _| {
        let matrix = report.find(string(name, "name")?)?;
        let (rows, columns) = (Out::new(rows, "rows")?, Out::new(columns, "columns")?);
        rows.set(matrix.rows)?;
        columns.set(matrix.columns)
    })
}

/// Gives the `count` entries from `first` on of a matrix, counted row by row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_report_get_numbers(
    report: *const ReportHandle,
    name: *const c_char,
    first: usize,
    count: usize,
    format: c_int,
    values: *mut c_void,
) -> c_int {
    read(report, |report, lender| {
        let entries = part(&report.find(string(name, "name")?)?.entries, "entry", first, count)?;
        Encoded::finite(entries, format, values, "values")?.write(lender)
    })
}

/// Gives the number of problems in the report.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_report_get_num_problems(
    report: *const ReportHandle,
    count: *mut usize,
) -> c_int {
    read(report, |report, _| Out::new(count, "count")?.set(report.problems.len()))
}

/// Makes a copy of one of the report's problems, with default options, to be freed by the caller.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn micqp_report_get_problem(
    report: *const ReportHandle,
    index: usize,
    problem: *mut *mut ProblemHandle,
) -> c_int {
    read(report, |report, _| {
        check_index("problem", index, report.problems.len())?;
        Out::new(problem, "problem")?
            .set(ProblemHandle::give(report.problems[index].clone(), Options::default()))
    })
}
