//! Answers against enumeration and the proof checker. `MICQP_FUZZ_ROUNDS` sets the size of the campaign.

use std::path::PathBuf;

use fastrand::Rng;
use micqp::{
    Callbacks, Interval, Options, Problem, Rational, Sense, Solution, Solver, Statistics, Status, Strategy,
};

use super::oracle::{Truth, dot, enumerate, gradient, normals};
use super::random::{Numbers, least_squares, skewed, small_problem, switched_problem};

/// The seeds of a test that makes up `percent` of the campaign.
pub fn seeds(percent: u64) -> std::ops::Range<u64> {
    let rounds: u64 = std::env::var("MICQP_FUZZ_ROUNDS").map_or(5000, |rounds| rounds.parse().unwrap());
    0..rounds * percent / 100
}

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

/// The statistics but for `work`, which also counts what a proof or a second attempt adds.
pub fn search_statistics(solution: &Solution) -> Statistics {
    let mut statistics = solution.statistics.clone();
    statistics.work = 0;
    statistics
}

/// Solves, and returns the log too.
pub fn logged(problem: &Problem, options: &Options) -> (Solution, String) {
    logged_by(&mut Solver::new(), problem, options)
}

pub fn logged_by(solver: &mut Solver, problem: &Problem, options: &Options) -> (Solution, String) {
    let mut log = String::new();
    let (mut callbacks, mut write) = (Callbacks::default(), |line: &str| log.extend([line, "\n"]));
    callbacks.log = Some(&mut write);
    (solver.solve(problem, options, callbacks).unwrap(), log)
}

/// Solves, has the checker confirm the answer, and returns it.
pub fn certified(problem: &Problem, options: &Options) -> Solution {
    let name = format!("{}-{:?}.proof", std::process::id(), std::thread::current().id());
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    let mut options = options.clone();
    options.certificate = Some(path.clone());
    let solution = micqp::solve(problem, &options).unwrap();
    let proved = micqp::verify_file(problem, &path);
    assert!(proved.is_ok(), "{proved:?} for {:?} of {problem:?}", solution.status);
    std::fs::remove_file(path).unwrap();
    solution
}

pub fn check(problem: &Problem, solution: &Solution, truth: &Truth, case: &str) {
    assert!(solution.point.as_ref().is_none_or(|point| problem.is_feasible(point).unwrap()), "{case}");
    match truth {
        Truth::Values(values) if values.is_empty() => {
            assert_eq!(solution.status, Status::Infeasible, "{case}")
        }
        Truth::Values(values) => {
            assert_eq!(
                (solution.status, solution.objective.as_ref()),
                (Status::Optimal, values.first()),
                "{case}"
            );
            assert_eq!(solution.bound, solution.objective, "{case}");
            assert_eq!(problem.evaluate(solution.point.as_ref().unwrap()).unwrap(), values[0], "{case}");
        }
        Truth::Unbounded => {
            assert_eq!(solution.status, Status::Unbounded, "{case}");
            assert!(solution.point.is_some() && solution.bound.is_none(), "{case}");
            check_ray(problem, solution.ray.as_ref().unwrap());
        }
    }
}

fn check_ray(problem: &Problem, ray: &[Rational]) {
    assert_eq!(gradient(problem, ray), problem.costs());
    let slope = dot(problem.costs(), ray);
    assert!(if problem.sense() == Sense::Minimize { slope < 0 } else { slope > 0 });
    assert!(ray.iter().zip(problem.integrality()).all(|(entry, integer)| entry.is_integer() || !integer));
    for (normal, limits) in normals(problem).iter().zip(problem.bounds().iter().chain(problem.sides())) {
        let rate = dot(normal, ray);
        assert!((rate >= 0 || limits.lower.is_none()) && (rate <= 0 || limits.upper.is_none()));
    }
}

/// Both strategies, each with a proof on every other seed.
fn check_all_ways(problem: &Problem, truth: &Truth, seed: u64) {
    for (strategy, proves) in
        [(Strategy::Auto, false), (Strategy::Auto, true), (Strategy::Lenstra, seed.is_multiple_of(2))]
    {
        let options = options(|o| o.strategy = strategy);
        let solution =
            if proves { certified(problem, &options) } else { micqp::solve(problem, &options).unwrap() };
        check(problem, &solution, truth, &format!("seed {seed}, {strategy:?}, proof {proves}"));
    }
}

fn campaign(numbers: Numbers, percent: u64) {
    let mut seen = std::collections::BTreeSet::new();
    for seed in seeds(percent) {
        let problem = small_problem(&mut Rng::with_seed(seed), numbers);
        let truth = enumerate(&problem);
        check_all_ways(&problem, &truth, seed);
        let (n, p) =
            (problem.num_variables(), problem.integrality().iter().filter(|integer| **integer).count());
        let values = if let Truth::Values(values) = &truth { &values[..] } else { &[] };
        let kinds = [
            ("no variables", n == 0),
            ("continuous", p == 0 && n > 0),
            ("pure", p == n && n > 0),
            ("no rows", problem.num_rows() == 0),
            ("linear", problem.quadratic().len() == 0),
            ("tied", values.len() > 1 && values[0] == values[1]),
            ("infeasible", truth == Truth::Values(Vec::new())),
            ("unbounded", truth == Truth::Unbounded),
        ];
        seen.extend(kinds.into_iter().filter(|(_, holds)| *holds).map(|(kind, _)| kind));
    }
    assert_eq!(seen.len(), 8, "only {seen:?}");
}

#[test]
fn plain_problems() {
    campaign(Numbers::Plain, 45);
}

#[test]
fn near_ties_and_nearly_singular_hessians() {
    campaign(Numbers::Nudged, 30);
}

#[test]
fn numbers_from_1e_minus_300_to_1e300() {
    campaign(Numbers::Wild, 15);
}

#[test]
fn a_change_of_lattice_coordinates_changes_nothing() {
    for seed in seeds(8) {
        let mut rng = Rng::with_seed(seed);
        let problem = small_problem(&mut rng, if seed % 4 == 0 { Numbers::Nudged } else { Numbers::Plain });
        let image = skewed(&mut rng, &problem, [8, 60, 400][seed as usize % 3]);
        check_all_ways(&image, &enumerate(&problem), seed);
    }
}

#[test]
fn perspective_bounds_keep_the_optimum() {
    let mut rewritten = 0;
    for seed in seeds(2) {
        let problem = switched_problem(&mut Rng::with_seed(seed));
        check_all_ways(&problem, &enumerate(&problem), seed);
        rewritten += u64::from(logged(&problem, &Options::default()).1.contains("Perspective"));
    }
    assert!(2 * rewritten > seeds(2).end, "{rewritten}");
}

/// Too large to enumerate, so the proof is the oracle.
#[test]
fn larger_problems_agree_with_their_proofs() {
    for seed in seeds(1) {
        let mut rng = Rng::with_seed(seed);
        let p = rng.usize(5..=11);
        let (n, rows) =
            if rng.bool() { (p, rng.usize(0..2)) } else { (p + rng.usize(1..6), rng.usize(0..5)) };
        let range = [None, Some(1), Some(50)][rng.usize(0..3)];
        let problem = least_squares(&mut rng, (p, n, rows), range);
        let truth = Truth::Values(certified(&problem, &Options::default()).objective.into_iter().collect());
        check(
            &problem,
            &micqp::solve(&problem, &Options::default()).unwrap(),
            &truth,
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn an_objective_may_be_convex_on_the_equalities_alone() {
    for seed in seeds(3) {
        let mut rng = Rng::with_seed(seed);
        let mut problem = small_problem(&mut rng, Numbers::Plain);
        let row: Vec<(usize, i32)> = (0..problem.num_variables()).map(|j| (j, rng.i32(-2..=2))).collect();
        problem.add_row(row.clone(), Interval::exactly(1)).unwrap();
        let truth = enumerate(&problem);
        problem.add_square(row, 1, if problem.sense() == Sense::Minimize { -1000 } else { 1000 }).unwrap();
        check_all_ways(&problem, &truth, seed);
    }
}
