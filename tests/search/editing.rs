//! Re-solves after rows and columns have come and gone, against enumeration and against a new solver.

use fastrand::Rng;
use micqp::{Interval, Options, Problem, Rational, Sense, Solver, Status, solve};

use super::agreement::{check, logged, logged_by, options, seeds};
use super::oracle::{Truth, enumerate};
use super::pieces::{form, oriented};
use super::random::{Numbers, coupled_switches, for_the_tree, least_squares, small_problem};

const RESUMED: &str = "resumes from the leaves";

/// Adds a row that `point` misses by a little.
fn cut_off(rng: &mut Rng, problem: &mut Problem, point: &[Rational]) {
    let row: Vec<_> = (0..point.len()).map(|j| (j, rng.i32(-5..=5))).collect();
    let activity: Rational = row.iter().map(|(j, a)| Rational::from(a * &point[*j])).sum();
    problem.add_row(row, Interval::at_most(activity - Rational::from((1, rng.i32(1..9))))).unwrap();
}

/// One edit of any kind. Integers stay boxed.
fn edit(rng: &mut Rng, problem: &mut Problem, most_variables: usize) {
    let (n, m) = (problem.num_variables(), problem.num_rows());
    match rng.u8(0..8) {
        0 if m > 0 => problem.remove_rows(&[rng.usize(..m)]).unwrap(),
        1 if n > 1 => problem.remove_variables(&[rng.usize(..n)]).unwrap(),
        2 if m > 0 && n > 0 => {
            problem.set_coefficients([(rng.usize(..m), rng.usize(..n), rng.i32(-3..4))]).unwrap()
        }
        3 if n < most_variables => {
            let j = problem.add_variable(Interval::between(0, 2), rng.bool()).unwrap();
            problem.set_cost(j, rng.i32(-9..9)).unwrap();
            problem.set_coefficients((0..m).map(|i| (i, j, rng.i32(-2..3)))).unwrap();
        }
        4 if n > 0 => problem.set_cost(rng.usize(..n), rng.i32(-9..9)).unwrap(),
        5 if n > 0 => {
            problem.set_bounds(rng.usize(..n), Interval::between(rng.i32(-2..1), rng.i32(0..3))).unwrap()
        }
        6 if n > 0 => _ = problem.add_row(form(rng, n), Interval::at_most(rng.i32(0..6))).unwrap(),
        _ => {}
    }
}

#[test]
fn small_problems_agree_with_enumeration_after_each_edit_and_under_a_cutoff() {
    for seed in seeds(10) {
        let (rng, mut solver) = (&mut Rng::with_seed(seed), Solver::new());
        let mut problem = small_problem(rng, Numbers::Plain);
        for step in 0..6 {
            let (truth, case) = (enumerate(&problem), format!("seed {seed}, step {step}"));
            if let Truth::Values(values) = &truth
                && let Some(best) = values.first().filter(|_| rng.bool())
            {
                let cutoff = best + oriented(&problem, rng.i32(-1..2).into());
                let is_met =
                    if problem.sense() == Sense::Minimize { *best <= cutoff } else { *best >= cutoff };
                let (solution, log) = logged_by(&mut solver, &problem, &options(|o| o.cutoff = Some(cutoff)));
                assert_eq!(solution.objective.as_ref(), is_met.then_some(best), "{case}: {log}");
            }
            let (solution, log) = logged_by(&mut solver, &problem, &Options::default());
            check(&problem, &solution, &truth, &format!("{case}: {log}"));
            match solution.point.filter(|_| rng.bool() && problem.num_rows() < 5) {
                Some(point) => cut_off(rng, &mut problem, &point),
                None => edit(rng, &mut problem, 4),
            }
        }
    }
}

#[test]
fn a_resumed_tree_agrees_with_a_new_one_and_saves_nodes() {
    let (mut resumed, mut nodes) = (0, [0, 0]);
    for seed in seeds(1) {
        let (rng, mut solver) = (&mut Rng::with_seed(seed), Solver::new());
        let mut problem = match seed % 4 {
            0 => for_the_tree(coupled_switches(rng, 8)),
            1 => least_squares(rng, (10, 10, 3), Some(4)),
            _ => least_squares(rng, (9, 13, 4), Some(6)),
        };
        for step in 0..14 {
            let anew = solve(&problem, &Options::default()).unwrap();
            let changed = options(|o| match (rng.u8(0..12), &anew.objective) {
                (0, Some(best)) => o.cutoff = Some(best.clone() + rng.i32(-20..20)),
                (1, _) => o.absolute_gap = 50.into(),
                (2, _) => o.node_limit = Some(rng.u64(0..20)),
                (3, _) => o.threads = 2,
                _ => {}
            });
            let (again, log) = logged_by(&mut solver, &problem, &changed);
            let case = format!("seed {seed}, step {step}: {log}");
            assert!(again.point.iter().all(|point| problem.is_feasible(point).unwrap()), "{case}");
            match (again.status, &anew.objective) {
                (Status::Optimal | Status::Infeasible, best) => assert_eq!(again.objective, *best, "{case}"),
                (Status::Cutoff, Some(best)) => assert!(Some(best) > changed.cutoff.as_ref(), "{case}"),
                (_, best) => assert!(best.is_none() || again.bound <= *best, "{case}"),
            }
            if log.contains(RESUMED) {
                (resumed, nodes) =
                    (resumed + 1, [nodes[0] + again.statistics.nodes, nodes[1] + anew.statistics.nodes]);
            }
            match anew.point.filter(|_| rng.u8(0..6) > 0) {
                Some(point) => cut_off(rng, &mut problem, &point),
                None => edit(rng, &mut problem, 20),
            }
        }
    }
    assert!(resumed > 2 * seeds(1).end && nodes[0] < nodes[1], "{resumed} {nodes:?}");
}

#[test]
fn a_continuous_problem_keeps_its_active_set_through_every_edit() {
    let (rng, mut solver, mut work) = (&mut Rng::with_seed(1), Solver::new(), [0, 0]);
    let mut problem = least_squares(rng, (0, 60, 50), Some(3));
    logged_by(&mut solver, &problem, &Options::default());
    for _ in 0..20 {
        edit(rng, &mut problem, 70);
        let [again, anew] =
            [&mut solver, &mut Solver::new()].map(|by| logged_by(by, &problem, &Options::default()).0);
        assert_eq!(again.objective, anew.objective);
        work = [work[0] + again.statistics.work, work[1] + anew.statistics.work];
    }
    assert!(work[0] < work[1], "{work:?}");
}

#[test]
fn a_start_saves_work_on_a_continuous_problem() {
    // An assignment problem, whose optimum is short, so that pivots take most of the work.
    let (mut rng, mut problem, size) = (Rng::with_seed(1), Problem::new(), 80);
    for j in 0..size * size {
        problem.add_variable(Interval::at_least(0), false).unwrap();
        problem.set_cost(j, rng.i32(1..1_000_000)).unwrap();
    }
    for i in 0..size {
        problem.add_row((0..size).map(|j| (i * size + j, 1)), Interval::between(1, 1)).unwrap();
        problem.add_row((0..size).map(|j| (j * size + i, 1)), Interval::between(1, 1)).unwrap();
    }
    let (cold, _) = logged(&problem, &Options::default());
    let rounded = cold
        .point
        .iter()
        .flatten()
        .map(|x| Rational::from_f64(x.to_f64() + 1e-7 * rng.f64()).unwrap())
        .collect();
    let (started, _) = logged(&problem, &options(|o| o.start = Some(rounded)));
    let (misled, _) = logged(&problem, &options(|o| o.start = Some(vec![99.into(); size * size])));
    assert_eq!((&started.point, &misled.point), (&cold.point, &cold.point));
    assert!(
        2 * started.statistics.work < cold.statistics.work,
        "{:?} {:?}",
        started.statistics,
        cold.statistics
    );
}

#[test]
fn an_edit_that_keeps_the_answer_needs_no_search_under_a_cutoff() {
    let (mut problem, mut solver) =
        (least_squares(&mut Rng::with_seed(1), (9, 13, 4), Some(6)), Solver::new());
    let best = logged_by(&mut solver, &problem, &Options::default()).0.objective.unwrap();
    problem.add_row([(0, 1), (12, 1)], Interval::at_most(12)).unwrap();
    for (change, status) in [(1, Status::Optimal), (-1, Status::Cutoff)] {
        let (solution, _) =
            logged_by(&mut solver, &problem, &options(|o| o.cutoff = Some(best.clone() + change)));
        assert_eq!((solution.status, solution.statistics.nodes), (status, 0));
    }
}
