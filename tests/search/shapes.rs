//! Kinds of model that are easy only with the right treatment. Each must be solved with little work.

use fastrand::Rng;
use micqp::{Interval, Problem, Rational, Status, solve};

use super::agreement::{certified, logged, options};

/// A lot-sizing model with big-M setups, and its optimum by dynamic programming.
fn lot_sizing() -> (Problem, i64) {
    const PERIODS: usize = 45;
    let mut rng = Rng::with_seed(1);
    let periods: Vec<[i64; 3]> =
        (0..PERIODS).map(|_| [rng.i64(20..120), rng.i64(200..600), rng.i64(1..5)]).collect();
    let (mut problem, mut carried) = (Problem::new(), None);
    for &[demand, setup, holding] in &periods {
        let [made, stock] = [(); 2].map(|()| problem.add_variable(Interval::at_least(0), false).unwrap());
        let runs = problem.add_variable(Interval::between(0, 1), true).unwrap();
        problem.set_cost(runs, setup).unwrap();
        problem.set_cost(stock, holding).unwrap();
        let balance = [(made, 1), (stock, -1)].into_iter().chain(carried.replace((stock, 1)));
        problem.add_row(balance, Interval::exactly(demand)).unwrap();
        problem.add_row([(made, 1), (runs, -10_000)], Interval::at_most(0)).unwrap();
    }
    // Some optimum makes, in each run, exactly the demand up to the next one.
    let mut best = vec![0];
    for end in 1..=PERIODS {
        let held =
            |from: usize, to: usize| periods[to][0] * periods[from..to].iter().map(|p| p[2]).sum::<i64>();
        let run = |start: usize| {
            best[start] + periods[start][1] + (start..end).map(|t| held(start, t)).sum::<i64>()
        };
        best.push((0..end).map(run).min().unwrap());
    }
    (problem, best[PERIODS])
}

/// Plain branching takes millions of nodes on the setups; cuts close the gap.
#[test]
fn cuts_solve_lot_sizing_alone_and_beside_perspective_terms() {
    let (mut problem, best) = lot_sizing();
    let limited = options(|o| o.node_limit = Some(20_000));
    let (solution, log) = logged(&problem, &limited);
    assert_eq!((solution.status, solution.objective), (Status::Optimal, Some(best.into())));
    assert!(log.contains("cuts raise"), "{log}");

    // Apart from the rest, the least of x^2 - 20 x + 64 z with x <= 1000 z is -36.
    let x = problem.add_variable(Interval::at_least(0), false).unwrap();
    let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
    problem.add_row([(x, 1), (z, -1000)], Interval::at_most(0)).unwrap();
    problem.add_quadratic(x, x, 1).unwrap();
    [(x, -20), (z, 64)].into_iter().for_each(|(j, cost)| problem.set_cost(j, cost).unwrap());
    let (solution, log) = logged(&problem, &limited);
    assert_eq!((solution.status, solution.objective), (Status::Optimal, Some((best - 36).into())));
    assert!(log.contains("Perspective") && log.contains("cuts raise"), "{log}");
}

/// The powers of small numbers in these rows span 40 decades, and must not drive the scaling.
#[test]
fn negligible_coefficients_leave_floats_in_charge() {
    let mut problem = Problem::new();
    for j in 0..18 {
        problem.add_variable(Interval::FREE, false).unwrap();
        problem.add_square([(j, 1)], -1, (1, j + 1)).unwrap();
    }
    for i in 0..=200 {
        let t = Rational::from((i, 200));
        let powers = std::iter::successors(Some(Rational::from(1)), |power| Some(Rational::from(power * &t)));
        problem
            .add_row(powers.take(18).enumerate(), Interval::at_least(t.clone() - t.clone().square() / 3u32))
            .unwrap();
    }
    let solution = certified(&problem, &options(|_| {}));
    assert_eq!((solution.status, solution.statistics.exact_pivots), (Status::Optimal, 0));
}

/// Long decimals in fewer rows than variables are no skew, and a change of basis would ruin them.
#[test]
fn long_decimals_on_nonnegative_integers_stay_in_floats() {
    let mut rng = Rng::with_seed(2);
    let mut problem = Problem::new();
    for j in 0..14 {
        problem.add_variable(Interval::at_least(0), true).unwrap();
        problem.set_cost(j, (rng.i64(100_000_000..900_000_000), 10_000_000)).unwrap();
    }
    for _ in 0..9 {
        let row: Vec<_> = (0..14).map(|j| (j, (rng.i64(0..400_000_000), 100_000_000))).collect();
        problem.add_row(row, Interval::at_least(rng.i32(40..90))).unwrap();
    }
    let solution = solve(&problem, &options(|o| o.node_limit = Some(100_000))).unwrap();
    assert_eq!((solution.status, solution.statistics.exact_pivots), (Status::Optimal, 0));
    assert_eq!(solution.objective, certified(&problem, &options(|_| {})).objective);
}
