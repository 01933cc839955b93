//! A solver that remembers, against a new one, on random sequences of edits.

use fastrand::Rng;
use micqp::{Interval, Options, Problem, Rational, Solution, Solver, solve};

use super::agreement::{logged, logged_by, options, seeds};
use super::random::{coupled_switches, least_squares};

/// What a stale warm start may waste.
const SPARE_NODES: u64 = 1000;

pub fn solve_again(solver: &mut Solver, problem: &Problem, case: &str) -> [Solution; 2] {
    let anew = solve(problem, &Options::default()).unwrap();
    let limited = options(|o| o.node_limit = Some(anew.statistics.nodes + SPARE_NODES));
    let (again, log) = logged_by(solver, problem, &limited);
    assert_eq!(
        (again.status, &again.objective),
        (anew.status, &anew.objective),
        "{case}: {log}beside\n{}",
        logged(problem, &Options::default()).1
    );
    assert!(again.point.iter().all(|point| problem.is_feasible(point).unwrap()), "{case}");
    [again, anew]
}

/// Rows with large coefficients that hold at the returned point, and are easy until they become equations.
fn knapsacks(rng: &mut Rng, size: usize) -> (Problem, Vec<i64>) {
    let (mut problem, planted): (_, Vec<i64>) = (Problem::new(), (0..size).map(|_| rng.i64(0..=6)).collect());
    for j in 0..size {
        problem.add_variable(Interval::between(0, 6), true).unwrap();
        problem.add_square([(j, 1)], 0, 1).unwrap();
    }
    for _ in 0..2 {
        let row: Vec<i64> = (0..size).map(|_| rng.i64(10_000..100_000)).collect();
        let side: i64 = row.iter().zip(&planted).map(|(a, x)| a * x).sum();
        problem.add_row(row.into_iter().enumerate(), Interval::at_most(side)).unwrap();
    }
    (problem, planted)
}

/// Fixes, frees, boxes or half-opens a bound or a row about `point`, or changes costs.
fn edit(rng: &mut Rng, problem: &mut Problem, original: &Problem, point: &[Rational]) {
    let (j, i) = (rng.usize(..problem.num_variables()), rng.usize(..problem.num_rows().max(1)));
    let (kind, room) = (rng.u8(0..5), rng.i32(0..4));
    let about = |value: Rational, own: &Interval| match kind {
        0 | 1 => Interval::exactly(value),
        2 => Interval::between(value.clone() - room, value + 1),
        3 => Interval::at_most(value + room),
        _ => own.clone(),
    };
    match (rng.u8(0..5), problem.row(i)) {
        (0 | 1, Ok(row)) => {
            let activity = row.iter().map(|(j, a)| Rational::from(a * &point[*j])).sum();
            problem.set_sides(i, about(activity, &original.sides()[i])).unwrap();
        }
        (2, _) => problem.set_bounds(j, about(point[j].clone(), &original.bounds()[j])).unwrap(),
        _ => {
            problem.set_cost(j, &original.costs()[j] + Rational::from((rng.i32(-40..40), 1 + room))).unwrap()
        }
    }
}

#[test]
fn no_solve_takes_many_more_nodes_than_a_fresh_one() {
    let (mut warm_nodes, mut fresh_nodes) = (0, 0);
    for seed in seeds(1) {
        let rng = &mut Rng::with_seed(seed);
        let (original, planted) = match seed % 5 {
            0 | 1 => knapsacks(rng, 12),
            2 => (least_squares(rng, (12, 16, 4), Some(9)), vec![0; 16]),
            3 => (least_squares(rng, (14, 14, seed as usize % 2), Some(3)), vec![0; 14]),
            _ => (coupled_switches(rng, 10), [1; 20].into()),
        };
        let point: Vec<Rational> = planted.into_iter().map(Rational::from).collect();
        let (mut problem, mut solver) = (original.clone(), Solver::new());
        for step in 0..25 {
            let [again, anew] = solve_again(&mut solver, &problem, &format!("seed {seed}, step {step}"));
            (warm_nodes, fresh_nodes) =
                (warm_nodes + again.statistics.nodes, fresh_nodes + anew.statistics.nodes);
            (0..rng.usize(1..3)).for_each(|_| edit(rng, &mut problem, &original, &point));
        }
    }
    assert!(warm_nodes < fresh_nodes, "{warm_nodes} {fresh_nodes}");
}

/// Presolve sees that two opposite rows make an equation; the warm start does not.
#[test]
fn a_stale_warm_start_is_given_up_and_the_new_presolve_survives_new_costs() {
    let (mut problem, _) = knapsacks(&mut Rng::with_seed(1), 14);
    let sides: Vec<_> = problem.sides().iter().map(|sides| sides.upper.clone().unwrap()).collect();
    (0..2).for_each(|i| _ = problem.add_row(problem.row(i).unwrap().to_vec(), Interval::at_least(1)));
    // A continuous variable keeps the problem from enumeration.
    problem.add_variable(Interval::between(0, 1), false).unwrap();
    let mut solver = Solver::new();
    solve_again(&mut solver, &problem, "inequalities");
    (0..2).for_each(|i| problem.set_sides(2 + i, Interval::at_least(&sides[i])).unwrap());
    for (cost, gives_up) in [((0, 1), true), ((7, 1), false), ((-11, 3), false)] {
        problem.set_cost(0, cost).unwrap();
        let (again, log) = logged_by(&mut solver, &problem, &Options::default());
        assert_eq!(again.objective, solve(&problem, &Options::default()).unwrap().objective);
        assert_eq!(log.contains("solving anew"), gives_up, "{log}");
        assert!(log.contains("After presolve: 13 variables"), "{log}");
    }
}

#[test]
fn rows_that_become_equations_waste_no_node() {
    let (mut problem, _) = knapsacks(&mut Rng::with_seed(1), 14);
    problem.add_variable(Interval::between(0, 1), false).unwrap();
    let mut solver = Solver::new();
    solve_again(&mut solver, &problem, "inequalities");
    (0..2).for_each(|i| {
        problem.set_sides(i, Interval::exactly(problem.sides()[i].upper.clone().unwrap())).unwrap()
    });
    let [again, anew] = solve_again(&mut solver, &problem, "equations");
    assert_eq!(again.statistics, anew.statistics);
}
