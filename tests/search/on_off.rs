//! The search over which variables are on. The proof checker is the oracle.

use fastrand::Rng;
use micqp::{Interval, Options, Problem, Rational, Status};

use super::agreement::{certified, logged, options, seeds};
use super::paths::takes_path;
use super::random::{holdings, subset};

const SEARCH: &str = "which variables are on";
const HANDOVER: &str = "hands over to the tree";

/// Switches of every kind: either sign, least amounts, big Ms, fixed costs and rewards, and rows of all three senses.
pub fn switches(rng: &mut Rng) -> Problem {
    let (mut problem, size, plain) = (Problem::new(), rng.usize(9..13), rng.usize(0..3));
    let (has_fixed_costs, ridge) = (rng.bool(), [0, 0, 1, 40][rng.usize(0..4)]);
    for j in 0..size + plain {
        let range = if j < size || rng.bool() { Interval::FREE } else { Interval::between(-1, 2) };
        problem.add_variable(range, false).unwrap();
        problem.add_square([(j, 1)], 0, ridge).unwrap();
    }
    for x in 0..size {
        let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
        let (lower, upper) =
            [(-30, 30), (0, 20), (3, 25), (-20, -4), (-1, 1_000_000), (7, 8)][rng.usize(0..6)];
        problem.add_row([(x, 10), (z, -lower)], Interval::at_least(0)).unwrap();
        problem.add_row([(x, 10), (z, -upper)], Interval::at_most(0)).unwrap();
        problem.set_cost(z, if has_fixed_costs { rng.i32(-10..60) } else { 0 }).unwrap();
    }
    for _ in 0..rng.usize(size / 2..2 * size) {
        let features: Vec<_> = (0..size + plain).map(|j| (j, rng.i32(-5..=5))).collect();
        problem.add_square(features, (rng.i32(-60..=60), 3), 1).unwrap();
    }
    for first in [0, 0, size + plain, size + plain] {
        let (weights, side) = (rng.i32(1..4), rng.i32(2..8));
        let terms: Vec<_> = (first..first + size).map(|j| (j, rng.i32(1..=weights))).collect();
        let sides = [Interval::at_most(side), Interval::at_least(side), Interval::exactly(side)];
        sides.get(rng.usize(0..7)).map(|sides| problem.add_row(terms, sides.clone()).unwrap());
    }
    problem
}

#[test]
fn it_is_proved_right_on_switches_of_every_kind() {
    let (mut finished, mut handed_over, mut infeasible) = (0, 0, 0);
    for seed in seeds(5) {
        let problem = switches(&mut Rng::with_seed(seed));
        let (truth, (solution, log)) =
            (certified(&problem, &Options::default()), logged(&problem, &Options::default()));
        assert_eq!((solution.status, &solution.objective), (truth.status, &truth.objective), "seed {seed}");
        assert!(solution.point.is_none_or(|point| problem.is_feasible(&point).unwrap()), "seed {seed}");
        handed_over += usize::from(log.contains(HANDOVER));
        if log.contains(SEARCH) && !log.contains(HANDOVER) {
            finished += 1;
            infeasible += usize::from(truth.status == Status::Infeasible);
        }
    }
    assert!(finished > 100 && handed_over > 0 && infeasible > 0, "{finished} {handed_over} {infeasible}");
}

#[test]
fn its_runners_up_are_those_of_the_tree() {
    for seed in seeds(1) {
        let mut problem = switches(&mut Rng::with_seed(seed));
        let values = |problem: &Problem| {
            let (solution, log) = logged(problem, &options(|o| o.solutions = 4));
            (
                solution.runners_up.into_iter().map(|(value, _)| value).collect::<Vec<_>>(),
                log.contains(SEARCH),
            )
        };
        let (found, _) = values(&problem);
        // A row in both kinds of variable leaves the problem to the tree.
        let last = problem.num_variables() - 1;
        problem.add_row([(0, 1), (1, 1), (last, 1)], Interval::at_most(1_000_000)).unwrap();
        assert_eq!(values(&problem), (found, false), "seed {seed}");
    }
}

#[test]
fn larger_models_keep_the_optimum_on_threads_and_the_bound_at_gaps_limits_and_cutoffs() {
    for seed in 0..4 {
        let mut rng = Rng::with_seed(seed);
        let problem = if seed % 2 == 0 { holdings(&mut rng, 60) } else { subset(&mut rng, 36) };
        assert!(
            takes_path(&problem, &options(|o| o.threads = 3), None, &[SEARCH, "3 threads"]),
            "seed {seed}"
        );
        let (solution, log) = logged(&problem, &Options::default());
        assert!(!log.contains(HANDOVER));
        let (optimum, nodes) = (solution.objective.unwrap(), solution.statistics.nodes);
        let gap = options(|o| o.relative_gap = Rational::from((1, 20)));
        for options in
            [gap, options(|o| o.node_limit = Some(nodes - 1)), options(|o| o.node_limit = Some(nodes / 2))]
        {
            let early = micqp::solve(&problem, &options).unwrap();
            assert!(early.bound.unwrap() <= optimum && optimum <= early.objective.unwrap(), "seed {seed}");
        }
        let tiny = Rational::from((1, 1u128 << 100));
        for (cutoff, status) in [(optimum.clone(), Status::Optimal), (optimum.clone() - tiny, Status::Cutoff)]
        {
            assert_eq!(micqp::solve(&problem, &options(|o| o.cutoff = Some(cutoff))).unwrap().status, status);
        }
    }
}

#[test]
fn a_huge_m_with_fewer_samples_than_features_stays_in_that_search() {
    for seed in 0..4 {
        let with_m = |big: i64| {
            let (mut rng, mut problem, size) = (Rng::with_seed(seed), Problem::new(), 14);
            for _ in 0..size {
                let x = problem.add_variable(Interval::FREE, false).unwrap();
                let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
                problem.add_row([(x, 1), (z, -big)], Interval::at_most(0)).unwrap();
                problem.add_row([(x, 1), (z, big)], Interval::at_least(0)).unwrap();
            }
            for _ in 0..size / 2 {
                let features: Vec<_> = (0..size).map(|j| (2 * j, rng.i32(-99..=99))).collect();
                problem.add_square(features, rng.i32(-99..=99), 1).unwrap();
            }
            problem.add_row((0..size).map(|j| (2 * j + 1, 1)), Interval::at_most(3)).unwrap();
            problem
        };
        let (solution, log) = logged(&with_m(1_000_000_000), &Options::default());
        assert!(log.contains(SEARCH) && !log.contains(HANDOVER), "{log}");
        assert_eq!(solution.objective, certified(&with_m(1000), &Options::default()).objective);
    }
}
