//! Every public item of the crate, used as a program may use it. A released line never changes; new items add lines.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::{Read, Write};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use micqp::toolbox::{Boundedness, Dimension, Flatness, GeneralizedInverse, Reduction, Sandwich};
use micqp::*;

trait Plain: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}
impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Plain for T {}

macro_rules! functions {
    ($($path:path as ($($name:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        const _: () = {
            fn _call($($name: $kind),*) -> $result {
                $path($($name),*)
            }
        };
    )*};
}

/// A pattern without `..`, or a match without `_`, also records that nothing may be added to the type.
macro_rules! patterns {
    ($($subject:ty => $($pattern:pat => ($($name:ident: $kind:ty),*)),+;)*) => {$(
        const _: fn($subject) = |value| match value {
            $($pattern => { $(let _: $kind = $name;)* })+
        };
    )*};
}

macro_rules! traits {
    ($($subject:ty: [$($bounds:tt)+];)*) => {$(
        const _: () = {
            const fn has<T: $($bounds)+>() {}
            has::<$subject>()
        };
    )*};
}

const _: Interval = Interval::FREE;
const _: fn((Integer, Rational)) -> (rug::Integer, rug::Rational) = |numbers| numbers;

functions! {
    Claim::name as (this: Claim) -> &'static str;
    Status::name as (this: Status) -> &'static str;
    parse_number as (text: &str) -> Result<Rational>;
    solve as (problem: &Problem, options: &Options) -> Result<Solution>;
    split as (problem: &Problem, parts: usize, options: &Options) -> Result<Vec<Problem>>;
    split_curvature as (problem: &Problem, options: &Options) -> Result<CurvatureSplit>;
    verify as (problem: &Problem, proof: impl Read) -> Result<Proved>;
    verify_file as (problem: &Problem, path: impl AsRef<Path>) -> Result<Proved>;
    verify_with as (problem: &Problem, proof: impl Read, options: &Options) -> Result<Proved>;
    Interrupt::raise as (this: &Interrupt) -> ();
    Interrupt::clear as (this: &Interrupt) -> ();
    Interrupt::is_raised as (this: &Interrupt) -> bool;
    Interval::between as (lower: impl Into<Rational>, upper: impl Into<Rational>) -> Interval;
    Interval::at_least as (lower: impl Into<Rational>) -> Interval;
    Interval::at_most as (upper: impl Into<Rational>) -> Interval;
    Interval::exactly as (value: impl Into<Rational>) -> Interval;
    Interval::contains as (this: &Interval, value: &Rational) -> bool;
    Options::names as () -> impl Iterator<Item = &'static str>;
    Options::set as (this: &mut Options, name: &str, value: &str) -> Result<()>;
    Options::get as (this: &Options, name: &str) -> Result<String>;
    Problem::set_coefficients as (this: &mut Problem, triplets: impl IntoIterator<Item = (usize, usize, impl
        Into<Rational>)>) -> Result<()>;
    Problem::remove_variables as (this: &mut Problem, variables: &[usize]) -> Result<()>;
    Problem::add_variable as (this: &mut Problem, bounds: Interval, integer: bool) -> Result<usize>;
    Problem::add_row as (this: &mut Problem, terms: impl IntoIterator<Item = (usize, impl Into<Rational>)>, sides:
        Interval) -> Result<usize>;
    Problem::remove_rows as (this: &mut Problem, rows: &[usize]) -> Result<()>;
    Problem::set_bounds as (this: &mut Problem, variable: usize, bounds: Interval) -> Result<()>;
    Problem::set_sides as (this: &mut Problem, row: usize, sides: Interval) -> Result<()>;
    Problem::set_integrality as (this: &mut Problem, variable: usize, integer: bool) -> Result<()>;
    Problem::set_priority as (this: &mut Problem, variable: usize, priority: i32) -> Result<()>;
    Problem::set_variable_name as (this: &mut Problem, variable: usize, name: impl Into<String>) -> Result<()>;
    Problem::set_row_name as (this: &mut Problem, row: usize, name: impl Into<String>) -> Result<()>;
    Problem::set_semicontinuous as (this: &mut Problem, variable: usize, is_semicontinuous: bool) -> Result<()>;
    Problem::is_semicontinuous as (this: &Problem, variable: usize) -> Result<bool>;
    Problem::set_indicator as (this: &mut Problem, row: usize, indicator: Option<Indicator>) -> Result<()>;
    Problem::indicator as (this: &Problem, row: usize) -> Result<Option<Indicator>>;
    Problem::add_sos as (this: &mut Problem, kind: SosType, variables: &[usize]) -> Result<usize>;
    Problem::remove_sos as (this: &mut Problem, sets: &[usize]) -> Result<()>;
    Problem::sos as (this: &Problem) -> &[Sos];
    Problem::set_sense as (this: &mut Problem, sense: Sense) -> ();
    Problem::set_constant as (this: &mut Problem, constant: impl Into<Rational>) -> ();
    Problem::set_cost as (this: &mut Problem, variable: usize, cost: impl Into<Rational>) -> Result<()>;
    Problem::add_quadratic as (this: &mut Problem, i: usize, j: usize, value: impl Into<Rational>) -> Result<()>;
    Problem::set_quadratic as (this: &mut Problem, triplets: impl IntoIterator<Item = (usize, usize, impl
        Into<Rational>)>) -> Result<()>;
    Problem::set_hessian as (this: &mut Problem, starts: &[usize], rows: &[usize], values: impl IntoIterator<Item =
        impl Into<Rational>>) -> Result<()>;
    Problem::add_square as (this: &mut Problem, terms: impl IntoIterator<Item = (usize, impl Into<Rational>)>,
        target: impl Into<Rational>, weight: impl Into<Rational>) -> Result<()>;
    Problem::new as () -> Problem;
    Problem::num_variables as (this: &Problem) -> usize;
    Problem::num_rows as (this: &Problem) -> usize;
    Problem::bounds as (this: &Problem) -> &[Interval];
    Problem::integrality as (this: &Problem) -> &[bool];
    Problem::priorities as (this: &Problem) -> &[i32];
    Problem::row as (this: &Problem, row: usize) -> Result<&[(usize, Rational)]>;
    Problem::sides as (this: &Problem) -> &[Interval];
    Problem::costs as (this: &Problem) -> &[Rational];
    Problem::constant as (this: &Problem) -> &Rational;
    Problem::quadratic as (this: &Problem) -> impl ExactSizeIterator<Item = (usize, usize, &Rational)> + Clone;
    Problem::sense as (this: &Problem) -> Sense;
    Problem::variable_name as (this: &Problem, variable: usize) -> Result<Option<&str>>;
    Problem::row_name as (this: &Problem, row: usize) -> Result<Option<&str>>;
    Problem::evaluate as (this: &Problem, point: &[Rational]) -> Result<Rational>;
    Problem::is_feasible as (this: &Problem, point: &[Rational]) -> Result<bool>;
    Problem::set_row_quadratic as (this: &mut Problem, row: usize, triplets: impl IntoIterator<Item = (usize, usize,
        impl Into<Rational>)>) -> Result<()>;
    Problem::row_quadratic as (this: &Problem, row: usize) -> Result<impl ExactSizeIterator<Item = (usize, usize,
        &Rational)> + Clone>;
    Problem::find_rounded_number as (this: &Problem) -> Option<Move>;
    Problem::read as (path: impl AsRef<Path>) -> Result<(Problem, Vec<String>)>;
    Problem::read_from as (reader: impl Read) -> Result<(Problem, Vec<String>)>;
    Problem::write as (this: &Problem, path: impl AsRef<Path>) -> Result<()>;
    Problem::write_to as (this: &Problem, writer: impl Write, format: Format) -> Result<()>;
    Progress::tighten_cutoff as (this: &Progress, cutoff: impl Into<Rational>) -> Result<()>;
    Progress::offer as (this: &Progress, point: Vec<Rational>) -> Result<()>;
    Solver::new as () -> Solver;
    Solver::solve as (this: &mut Solver, problem: &Problem, options: &Options, callbacks: Callbacks<'_>) ->
        Result<Solution>;
    Statistics::iter as (this: &Statistics) -> impl Iterator<Item = (&'static str, u64)> + use<>;
    toolbox::boundedness as (problem: &Problem, options: &Options) -> Result<Boundedness>;
    toolbox::dimension as (problem: &Problem, eta: Option<&Rational>, options: &Options) -> Result<Dimension>;
    toolbox::find_point as (problem: &Problem, eta: Option<&Rational>, options: &Options) ->
        Result<Option<Vec<Rational>>>;
    toolbox::flatness as (matrix: &[Vec<Rational>], center: &[Rational], radius: &Rational, options: &Options) ->
        Result<Flatness>;
    toolbox::generalized_inverse as (matrix: &[Vec<Rational>], columns: usize, options: &Options) ->
        Result<GeneralizedInverse>;
    toolbox::reduce as (problem: &Problem, eta: Option<&Rational>, options: &Options) -> Result<Option<Reduction>>;
    toolbox::sandwich as (problem: &Problem, eta: Option<&Rational>, options: &Options) -> Result<Sandwich>;
    toolbox::solve_equations as (problem: &Problem, options: &Options) -> Result<Option<Reduction>>;
    Reduction::problem as (this: &Reduction) -> &Problem;
    Reduction::origin as (this: &Reduction) -> &[Rational];
    Reduction::column as (this: &Reduction, variable: usize) -> Result<&[(usize, Rational)]>;
    Reduction::to_original as (this: &Reduction, point: &[Rational]) -> Result<Vec<Rational>>;
    Reduction::to_reduced as (this: &Reduction, point: &[Rational]) -> Result<Vec<Rational>>;
}

patterns! {
    Claim =>
        Claim::Optimal => (),
        Claim::Infeasible => (),
        Claim::Unbounded => (),
        Claim::Cutoff => (),
        Claim::Bound => (),
        _ => ();
    Error =>
        Error::Index { kind, index, count } => (kind: &'static str, index: usize, count: usize),
        Error::Invalid(a) => (a: String),
        Error::TooLarge(a) => (a: String),
        Error::NotConvex { message, direction, shift, .. } => (message: String, direction: Vec<Rational>, shift:
        Rational),
        Error::Parse(a) => (a: String),
        Error::InvalidProof(a) => (a: String),
        Error::Precondition(a) => (a: Precondition),
        Error::Stopped(a) => (a: Status),
        Error::Io { path, source } => (path: String, source: std::io::Error),
        _ => ();
    Format =>
        Format::Lp => (),
        Format::Mps => (),
        _ => ();
    Place =>
        Place::LowerBound(a) => (a: usize),
        Place::UpperBound(a) => (a: usize),
        Place::LowerSide(a) => (a: usize),
        Place::UpperSide(a) => (a: usize),
        Place::Coefficient(a, b) => (a: usize, b: usize),
        Place::Cost(a) => (a: usize),
        _ => ();
    Precondition =>
        Precondition::NotFullDimensional => (),
        Precondition::Unbounded => (),
        Precondition::NoIntegers => (),
        Precondition::Singular => (),
        _ => ();
    Sense =>
        Sense::Minimize => (),
        Sense::Maximize => ();
    SosType =>
        SosType::One => (),
        SosType::Two => ();
    Status =>
        Status::Optimal => (),
        Status::Infeasible => (),
        Status::Unbounded => (),
        Status::Cutoff => (),
        Status::GapLimit => (),
        Status::TimeLimit => (),
        Status::NodeLimit => (),
        Status::MemoryLimit => (),
        Status::Interrupted => (),
        Status::WorkLimit => (),
        _ => ();
    Strategy =>
        Strategy::Auto => (),
        Strategy::Lenstra => (),
        _ => ();
    Callbacks => Callbacks { log, progress, incumbent, .. } => (log: Option<& mut dyn FnMut(&str)>, progress:
        Option<& mut dyn FnMut(&Progress) -> bool>, incumbent: Option<& mut dyn FnMut(&Progress) -> bool>);
    CurvatureSplit => CurvatureSplit { convex, squares, .. } => (convex: Problem, squares: Vec<Square>);
    Explanation => Explanation { farkas, conflict, is_irreducible, may_be_rounding, .. } => (farkas:
        Option<Vec<Rational>>, conflict: Option<Vec<Place>>, is_irreducible: bool, may_be_rounding: bool);
    Indicator => Indicator { variable, value } => (variable: usize, value: bool);
    Interval => Interval { lower, upper } => (lower: Option<Rational>, upper: Option<Rational>);
    Move => Move { place, from, to, .. } => (place: Place, from: Rational, to: Rational);
    Options => Options { strategy, threads, time_limit, node_limit, work_limit, memory_limit, cutoff, relative_gap,
        absolute_gap, start, solutions, multipliers, convexify, nonconvex, tolerance, conflict, presolve, cuts,
        heuristics, certificate, interrupt, .. } => (strategy: Strategy, threads: usize, time_limit:
        Option<Duration>, node_limit: Option<u64>, work_limit: Option<u64>, memory_limit: Option<usize>, cutoff:
        Option<Rational>, relative_gap: Rational, absolute_gap: Rational, start: Option<Vec<Rational>>, solutions:
        usize, multipliers: bool, convexify: bool, nonconvex: bool, tolerance: Rational, conflict: bool, presolve:
        bool, cuts: bool, heuristics: bool, certificate: Option<PathBuf>, interrupt: Option<Interrupt>);
    Progress => Progress { objective, bound, point, nodes, seconds, .. } => (objective: Option<Rational>, bound:
        Option<Rational>, point: Option<Vec<Rational>>, nodes: u64, seconds: f64);
    Proved => Proved { claim, objective, bound, point, shift, moves, tolerance, nodes, .. } => (claim: Claim,
        objective: Option<Rational>, bound: Option<Rational>, point: Option<Vec<Rational>>, shift:
        Option<Vec<Rational>>, moves: Vec<Move>, tolerance: Option<Rational>, nodes: u64);
    Solution => Solution { status, objective, bound, point, ray, row_multipliers, reduced_costs, runners_up, shift,
        moves, explanation, seconds, statistics, .. } => (status: Status, objective: Option<Rational>, bound:
        Option<Rational>, point: Option<Vec<Rational>>, ray: Option<Vec<Rational>>, row_multipliers:
        Option<Vec<Rational>>, reduced_costs: Option<Vec<Rational>>, runners_up: Vec<(Rational, Vec<Rational>)>,
        shift: Option<Vec<Rational>>, moves: Vec<Move>, explanation: Explanation, seconds: f64, statistics:
        Statistics);
    Sos => Sos { kind, variables, .. } => (kind: SosType, variables: Vec<usize>);
    Square => Square { weight, terms, .. } => (weight: Rational, terms: Vec<(usize, Rational)>);
    Statistics => Statistics { nodes, float_solves, exact_solves, exact_pivots, lenstra_nodes, work, .. } => (nodes:
        u64, float_solves: u64, exact_solves: u64, exact_pivots: u64, lenstra_nodes: u64, work: u64);
    Boundedness =>
        Boundedness::Infeasible => (),
        Boundedness::Bounded => (),
        Boundedness::Unbounded { point, ray } => (point: Vec<Rational>, ray: Vec<Rational>);
    Dimension =>
        Dimension::Empty => (),
        Dimension::Full { center, radius } => (center: Vec<Rational>, radius: Rational),
        Dimension::Subspace { matrix, rhs } => (matrix: Vec<Vec<Rational>>, rhs: Vec<Rational>),
        Dimension::Face { variables, rows } => (variables: Vec<(usize, Rational)>, rows: Vec<(usize, Rational)>);
    Flatness =>
        Flatness::Point { point, coefficients } => (point: Vec<Rational>, coefficients: Vec<Integer>),
        Flatness::Direction { direction, coefficients } => (direction: Vec<Rational>, coefficients: Vec<Integer>);
    GeneralizedInverse => GeneralizedInverse { inverse, unimodular, rank, .. } => (inverse: Vec<Vec<Rational>>,
        unimodular: Vec<Vec<Integer>>, rank: usize);
    Sandwich => Sandwich { matrix, center, inner_radius, outer_radius, .. } => (matrix: Vec<Vec<Rational>>, center:
        Vec<Rational>, inner_radius: Rational, outer_radius: Rational);
}

traits! {
    Claim: [Clone + Debug + PartialEq + Copy + Eq + Plain];
    Error: [Debug + Display + std::error::Error + From<Precondition> + Send + Sync];
    Format: [Clone + Debug + PartialEq + Copy + Eq + Plain];
    Place: [Clone + Debug + Hash + Ord + PartialEq + PartialOrd + Copy + Eq + Plain];
    Precondition: [Clone + Debug + Display + std::error::Error + PartialEq + Copy + Eq + Plain];
    Sense: [Clone + Debug + Default + PartialEq + Copy + Eq + Plain];
    SosType: [Clone + Debug + PartialEq + Copy + Eq + Plain];
    Status: [Clone + Debug + Display + PartialEq + Copy + Eq + Plain];
    Strategy: [Clone + Debug + Default + Display + FromStr + PartialEq + Copy + Eq + Plain];
    Callbacks: [Default];
    CurvatureSplit: [Clone + Debug + Plain];
    Explanation: [Clone + Debug + Default + PartialEq + Eq + Plain];
    Indicator: [Clone + Debug + Hash + Ord + PartialEq + PartialOrd + Copy + Eq + Plain];
    Interrupt: [Clone + Debug + Default + From<Arc<AtomicBool>> + Plain];
    Interval: [Clone + Debug + Default + PartialEq + Eq + Plain];
    Move: [Clone + Debug + PartialEq + Eq + Plain];
    Options: [Clone + Debug + Default + Plain];
    Problem: [Clone + Debug + Default + PartialEq + Plain];
    Progress: [Clone + Debug + Plain];
    Proved: [Clone + Debug + Display + PartialEq + Eq + Plain];
    Solution: [Clone + Debug + Plain];
    Solver: [Default + Plain];
    Sos: [Clone + Debug + PartialEq + Eq + Plain];
    Square: [Clone + Debug + PartialEq + Eq + Plain];
    Statistics: [Clone + Debug + Default + PartialEq + Eq + Plain];
    Boundedness: [Clone + Debug + PartialEq + Eq + Plain];
    Dimension: [Clone + Debug + PartialEq + Eq + Plain];
    Flatness: [Clone + Debug + PartialEq + Eq + Plain];
    GeneralizedInverse: [Clone + Debug + Plain];
    Reduction: [Clone + Debug + Plain];
    Sandwich: [Clone + Debug + Plain];
}
