//! The option `nonconvex`, against the stationary points of every face for every integer assignment.

use fastrand::Rng;
use micqp::{Callbacks, Error, Interval, Options, Problem, Progress, Rational, Sense, Solver, Status};

use super::agreement::{check, logged, options, seeds};
use super::oracle::{Truth, gradient, normals, solve_system};
use super::pieces::oriented;

const METHOD: &str = "concave directions";

fn nonconvex(change: impl FnOnce(&mut Options)) -> Options {
    options(|o| (o.nonconvex, ()) = (true, change(o)))
}

/// The integers come first. Small coefficients make ties, and rows may bound a variable in place of its own bounds.
fn indefinite(rng: &mut Rng, integers: usize, continuous: usize) -> Problem {
    let (mut problem, n, most) = (Problem::new(), integers + continuous, [2, 9][rng.usize(0..2)]);
    for j in 0..n {
        let range = Interval::between(rng.i32(-3..=0), rng.i32(0..=3));
        if j < integers || rng.bool() {
            problem.add_variable(range, j < integers).unwrap();
        } else {
            problem.add_variable(Interval::FREE, false).unwrap();
            problem.add_row([(j, 1), (0, i32::from(j > 0))], range).unwrap();
        }
        problem.set_cost(j, (rng.i32(-most..=most), rng.i32(1..3))).unwrap();
        (0..=j).for_each(|i| problem.add_quadratic(i, j, rng.i32(-most..=most)).unwrap());
    }
    for _ in 0..rng.usize(0..3) {
        let (terms, side): (Vec<_>, _) = ((0..n).map(|j| (j, rng.i32(-3..=3))).collect(), rng.i32(-4..8));
        problem
            .add_row(terms, if rng.u8(0..4) == 0 { Interval::exactly(side) } else { Interval::at_most(side) })
            .unwrap();
    }
    problem.set_sense(if rng.bool() { Sense::Minimize } else { Sense::Maximize });
    problem
}

/// The optimum of a bounded problem, as a minimum. Some optimal point is the only stationary one of its face.
fn optimum(problem: &Problem) -> Option<Rational> {
    let (n, normals) = (problem.num_variables(), normals(problem));
    let integers = problem.integrality().iter().filter(|is| **is).count();
    let ranges = problem.bounds().iter().chain(problem.sides()).enumerate().skip(integers);
    let ends: Vec<_> = ranges
        .flat_map(|(k, range)| range.lower.iter().chain(&range.upper).map(move |end| (k, end)))
        .collect();
    let unit = |j: usize| (0..n).map(|i| Rational::from(u8::from(i == j))).collect::<Vec<_>>();
    let hessian: Vec<Vec<Rational>> = (0..n)
        .map(|j| gradient(problem, &unit(j)).into_iter().zip(problem.costs()).map(|(g, c)| g - c).collect())
        .collect();
    let mut assignments = vec![Vec::new()];
    for Interval { lower, upper } in &problem.bounds()[..integers] {
        let [lower, upper] = [lower, upper].map(|end| end.as_ref().unwrap().to_f64() as i32);
        let extend =
            |start: Vec<i32>| (lower..=upper).map(move |value| [start.clone(), vec![value]].concat());
        assignments = assignments.into_iter().flat_map(extend).collect();
    }
    let mut values = Vec::new();
    for code in (0..1u32 << ends.len()).filter(|code| code.count_ones() as usize <= n - integers) {
        let tight: Vec<_> = (0..ends.len()).filter(|at| (code >> at) & 1 == 1).map(|at| ends[at]).collect();
        let zeros = vec![Rational::new(); tight.len()];
        for assignment in &assignments {
            let condition = |j: usize| match assignment.get(j) {
                Some(&value) => [unit(j), zeros.clone(), vec![value.into()]].concat(),
                None => {
                    let forces = tight.iter().map(|(k, _)| normals[*k][j].clone()).collect();
                    [hessian[j].clone(), forces, vec![-problem.costs()[j].clone()]].concat()
                }
            };
            let face =
                tight.iter().map(|&(k, end)| [normals[k].clone(), zeros.clone(), vec![end.clone()]].concat());
            let point = solve_system((0..n).map(condition).chain(face).collect());
            let feasible = point.filter(|point| problem.is_feasible(&point[..n]).unwrap());
            values.extend(feasible.map(|point| oriented(problem, problem.evaluate(&point[..n]).unwrap())));
        }
    }
    values.into_iter().min()
}

#[test]
fn bounded_integer_models_end_exactly() {
    let (mut branched, mut infeasible) = (0, 0);
    for seed in seeds(40) {
        let mut rng = Rng::with_seed(seed);
        let problem = indefinite(&mut rng, 2 + seed as usize % 3, 0);
        let truth: Vec<_> = optimum(&problem).map(|value| oriented(&problem, value)).into_iter().collect();
        let (solution, log) = logged(&problem, &nonconvex(|o| o.threads = 1 + usize::from(seed % 8 == 0)));
        branched += usize::from(log.contains(METHOD));
        infeasible += usize::from(log.contains(METHOD) && truth.is_empty());
        check(&problem, &solution, &Truth::Values(truth), &format!("seed {seed}"));
    }
    assert!(branched > 1000 && infeasible > 20, "{branched} {infeasible}");
}

#[test]
fn mixed_models_end_within_the_gap_of_a_proved_bound() {
    const MOST_NODES: u64 = 3000;
    let (mut inexact, mut flat) = (0, 0);
    for seed in seeds(10) {
        let mut rng = Rng::with_seed(seed);
        let problem = indefinite(&mut rng, seed as usize % 3, 1 + seed as usize / 3 % 2);
        let given = Rational::from((u8::from(seed % 5 == 0), 100));
        let solution = micqp::solve(
            &problem,
            &nonconvex(|o| (o.relative_gap, o.node_limit) = (given.clone(), Some(MOST_NODES))),
        )
        .unwrap();
        let Some(truth) = optimum(&problem) else {
            assert_eq!(solution.status, Status::Infeasible, "seed {seed}");
            continue;
        };
        let point = solution.point.unwrap();
        assert!(problem.is_feasible(&point).unwrap(), "seed {seed}");
        assert_eq!(solution.objective, Some(problem.evaluate(&point).unwrap()), "seed {seed}");
        let [value, bound] =
            [solution.objective, solution.bound].map(|value| oriented(&problem, value.unwrap()));
        assert!(bound <= truth && truth <= value, "seed {seed}");
        // An edge of optima takes many more.
        if solution.status == Status::NodeLimit {
            flat += 1;
            continue;
        }
        let least = Rational::from((1, 1_000_000_000));
        let allowed = (given.max(least.clone()) * value.clone().abs()).max(least);
        assert!(Rational::from(&value - &bound) <= allowed, "seed {seed}");
        assert_eq!(
            solution.status,
            if value == bound { Status::Optimal } else { Status::GapLimit },
            "seed {seed}"
        );
        inexact += usize::from(value != bound);
    }
    assert!(inexact > 50 && flat * 50 < seeds(10).end, "{inexact} {flat}");
}

#[test]
fn cutoffs_and_limits_keep_their_meaning() {
    let mut stopped = 0;
    for seed in seeds(4) {
        let problem = indefinite(&mut Rng::with_seed(seed), 3, seed as usize % 2);
        let Some(truth) = optimum(&problem) else { continue };
        let with_cutoff = |change: i32| {
            let cutoff = oriented(&problem, Rational::from((change, 1000)) + &truth);
            micqp::solve(&problem, &nonconvex(|o| o.cutoff = Some(cutoff))).unwrap()
        };
        assert_eq!(with_cutoff(-1).status, Status::Cutoff, "seed {seed}");
        assert!(with_cutoff(1).point.is_some(), "seed {seed}");
        let at_optimum = with_cutoff(0);
        assert!(
            at_optimum.point.is_some() || (seed % 2 == 1 && at_optimum.status == Status::GapLimit),
            "seed {seed}"
        );

        let limit = 1 + seed % 7;
        let early = micqp::solve(&problem, &nonconvex(|o| o.node_limit = Some(limit))).unwrap();
        assert!(early.statistics.nodes <= limit, "seed {seed}");
        assert!(early.bound.is_none_or(|bound| oriented(&problem, bound) <= truth), "seed {seed}");
        assert!(early.point.is_none_or(|point| problem.is_feasible(&point).unwrap()), "seed {seed}");
        stopped += usize::from(early.status == Status::NodeLimit);
    }
    assert!(stopped > 30, "{stopped}");
}

#[test]
fn callbacks_see_ever_better_points_and_can_stop_it() {
    let problem = indefinite(&mut Rng::with_seed(3), 8, 2);
    let mut counts = Vec::new();
    for goes_on in [true, false] {
        let mut values = Vec::new();
        let mut note = |progress: &Progress| {
            let value = problem.evaluate(progress.point.as_ref().unwrap()).unwrap();
            assert_eq!(progress.objective.as_ref(), Some(&value));
            values.push(oriented(&problem, value));
            goes_on
        };
        let mut callbacks = Callbacks::default();
        callbacks.incumbent = Some(&mut note);
        let solution = Solver::new().solve(&problem, &nonconvex(|_| {}), callbacks).unwrap();
        assert_eq!(solution.status == Status::Interrupted, !goes_on);
        assert!(values.is_sorted_by(|a, b| a > b));
        assert_eq!(values.last(), solution.objective.map(|value| oriented(&problem, value)).as_ref());
        counts.push(values.len());
    }
    assert!(counts[0] > 1 && counts[1] == 1, "{counts:?}");
}

#[test]
fn what_it_cannot_do_is_refused_by_name() {
    let mut problem = Problem::new();
    let x = problem.add_variable(Interval::at_least(0), false).unwrap();
    let y = problem.add_variable(Interval::FREE, true).unwrap();
    problem.set_variable_name(x, "length").unwrap();
    problem.add_quadratic(x, x, -1).unwrap();
    let refusal = |problem: &Problem, options: Options| match micqp::solve(problem, &options) {
        Err(Error::Invalid(message) | Error::NotConvex { message, .. }) => message,
        other => panic!("{other:?}"),
    };
    assert!(refusal(&problem, Options::default()).contains("--nonconvex"));
    assert!(refusal(&problem, nonconvex(|_| {})).contains("unbounded: (`length` = 1)"));
    problem.set_bounds(x, Interval::between(0, 2)).unwrap();
    assert!(refusal(&problem, nonconvex(|o| o.solutions = 2)).contains("solutions"));
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("nonconvex.proof");
    assert!(refusal(&problem, nonconvex(|o| o.certificate = Some(path.clone()))).contains("no proof"));
    assert!(!path.exists());

    // A ray of the convex part is one of the problem.
    problem.set_cost(y, 1).unwrap();
    check(&problem, &micqp::solve(&problem, &nonconvex(|_| {})).unwrap(), &Truth::Unbounded, "a free cost");
}
