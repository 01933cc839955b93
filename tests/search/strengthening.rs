//! Cuts, probing and heuristic searches, on models too large to enumerate. The proof checker is the oracle.

use fastrand::Rng;
use micqp::{Interval, Options, Problem, Rational, Status, Strategy};

use super::agreement::{certified, logged, options};
use super::paths::takes_path;
use super::random::{for_the_tree, holdings, least_squares, subset};

/// Arcs with a fixed cost, and perhaps a quadratic one, carry flow from a few sources to a few sinks.
pub fn fixed_charges(rng: &mut Rng, is_quadratic: bool) -> Problem {
    let (mut problem, sources, sinks) = (Problem::new(), 5, 7);
    for _ in 0..sources * sinks {
        let flow = problem.add_variable(Interval::at_least(0), false).unwrap();
        let open = problem.add_variable(Interval::between(0, 1), true).unwrap();
        problem.add_row([(flow, 1), (open, -rng.i32(15..40))], Interval::at_most(0)).unwrap();
        problem.set_cost(flow, (rng.i32(10..40), 10)).unwrap();
        problem.set_cost(open, rng.i32(60..120)).unwrap();
        problem.add_quadratic(flow, flow, (i32::from(is_quadratic), 100)).unwrap();
    }
    for source in 0..sources {
        let arcs = (0..sinks).map(|sink| (2 * (source * sinks + sink), 1));
        problem.add_row(arcs, Interval::at_most(rng.i32(35..45))).unwrap();
    }
    for sink in 0..sinks {
        let arcs = (0..sources).map(|source| (2 * (source * sinks + sink), 1));
        problem.add_row(arcs, Interval::exactly((rng.i32(100..300), 10))).unwrap();
    }
    problem
}

#[test]
fn absolute_values_keep_the_optimum_and_the_runners_up() {
    let taken = (0..4).filter(|seed| {
        let problem = for_the_tree(subset(&mut Rng::with_seed(*seed), 22));
        let ranked = micqp::solve(&problem, &options(|o| o.solutions = 3)).unwrap();
        assert_eq!(ranked.runners_up.len(), 2);
        assert!(ranked.runners_up.iter().all(|(value, point)| problem.evaluate(point).unwrap() == *value));
        takes_path(&problem, &Options::default(), None, &["absolute values", "Perspective"])
    });
    assert!(taken.count() >= 3);
}

/// Points on a line each lie below or above a gap of their own, by big-M rows, and may not be far from the last.
#[test]
fn probing_shrinks_big_m_rows_and_keeps_the_optimum() {
    for seed in 0..12 {
        let (mut rng, mut problem) = (Rng::with_seed(seed), Problem::new());
        let mut last = problem.add_variable(Interval::exactly(0), false).unwrap();
        for step in 0..32 {
            let x = problem.add_variable(Interval::between(-20, 20), step % 8 == 7).unwrap();
            let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
            let (gap, big) = (Rational::from((rng.i32(-70..70), 7)), 10i64.pow(rng.u32(2..10)));
            problem.add_row([(x, 1), (last, -1)], Interval::between((-10, 3), (10, 3))).unwrap();
            problem.add_row([(x, 1), (z, -big)], Interval::at_most(gap.clone())).unwrap();
            problem.add_row([(x, 1), (z, -big)], Interval::at_least(gap.clone() + 2u32 - big)).unwrap();
            problem.add_square([(x, 1)], gap + Rational::from((rng.i32(1..20), 10)), 1).unwrap();
            last = x;
        }
        let log = logged(&problem, &Options::default()).1;
        assert!(
            takes_path(&problem, &Options::default(), None, &["Probing fixes"])
                && !log.contains("shrinks 0 "),
            "{log}"
        );
    }
}

#[test]
fn cuts_on_flows_keep_the_optimum_with_and_without_curvature() {
    for is_quadratic in [false, true] {
        let taken = (0..3).filter(|seed| {
            let problem = fixed_charges(&mut Rng::with_seed(*seed), is_quadratic);
            takes_path(&problem, &Options::default(), None, &["cuts raise the bound"])
        });
        assert!(taken.count() >= 2);
    }
}

#[test]
fn a_search_near_the_root_and_a_restart_keep_the_optimum_and_the_bound() {
    let mut counts = [0; 2];
    for seed in 0..5 {
        let problem = for_the_tree(holdings(&mut Rng::with_seed(seed), 70));
        let optimum = certified(&problem, &Options::default()).objective.unwrap();
        let (solution, log) = logged(&problem, &Options::default());
        assert_eq!((solution.status, solution.objective.as_ref()), (Status::Optimal, Some(&optimum)));
        for (count, phrase) in counts.iter_mut().zip(["found a better point", "The cutoff fixes"]) {
            *count += usize::from(log.contains(phrase));
        }
        let gap = options(|o| o.relative_gap = Rational::from((1, 1000)));
        for options in [gap, options(|o| o.node_limit = Some(solution.statistics.nodes - 1))] {
            let early = micqp::solve(&problem, &options).unwrap();
            assert!(early.bound.unwrap() <= optimum && optimum <= early.objective.unwrap(), "seed {seed}");
        }
    }
    assert!(counts.iter().all(|count| *count >= 2), "{counts:?}");
}

#[test]
fn one_search_finds_the_runners_up_that_a_partition_does() {
    for seed in 0..30 {
        let mut rng = Rng::with_seed(seed);
        let (shape, range) = [((6, 6, 0), None), ((5, 8, 3), Some(2)), ((4, 6, 2), None)][seed as usize % 3];
        let problem = least_squares(&mut rng, shape, range);
        let ranked = |change: &dyn Fn(&mut Options)| {
            let (solution, log) = logged(&problem, &options(|o| (o.solutions, ()) = (4, change(o))));
            let values: Vec<_> = solution.runners_up.into_iter().map(|(value, _)| value).collect();
            ((solution.objective, values), log.contains("by partition"))
        };
        let (truth, is_partitioned) = ranked(&|o| o.strategy = Strategy::Lenstra);
        assert!(is_partitioned && truth.1.len() == 3);
        assert_eq!(ranked(&|_| {}), (truth.clone(), false), "seed {seed}");
        let proved = certified(&problem, &options(|o| o.solutions = 4));
        assert!(proved.runners_up.iter().map(|(value, _)| value).eq(&truth.1), "seed {seed}");
    }
}

/// A state follows long dynamics, and a switch at each step allows a push. With a push of zero allowed, switches tie.
fn pushed_states(rng: &mut Rng, steps: usize, least_push: i32) -> Problem {
    let mut problem = Problem::new();
    let mut last = problem.add_variable(Interval::exactly(rng.i32(-3..4)), false).unwrap();
    for _ in 0..steps {
        let [state, push] =
            [(); 2].map(|()| problem.add_variable(Interval::between(-50, 50), false).unwrap());
        let switch = problem.add_variable(Interval::between(0, 1), true).unwrap();
        let decay = Rational::from((rng.u128(1 << 126..), u128::MAX));
        problem
            .add_row([(state, Rational::from(-1)), (last, decay), (push, 1.into())], Interval::exactly(0))
            .unwrap();
        problem.add_row([(push, 1), (switch, -4)], Interval::at_most(0)).unwrap();
        problem.add_row([(push, 1), (switch, -least_push)], Interval::at_least(0)).unwrap();
        problem.add_square([(state, 1)], (rng.i32(-10..30), 7), 1).unwrap();
        last = state;
    }
    problem
}

#[test]
fn runners_up_with_long_optima_are_those_of_enumeration() {
    const STEPS: usize = 6;
    let mut ties = 0;
    for seed in 0..24 {
        let problem = pushed_states(&mut Rng::with_seed(seed), STEPS, [0, 2][seed as usize % 2]);
        let fixed = |code: usize| {
            let mut part = problem.clone();
            (0..STEPS).for_each(|t| part.set_bounds(3 * t + 3, Interval::exactly((code >> t) & 1)).unwrap());
            micqp::solve(&part, &Options::default()).unwrap().objective
        };
        let mut truth: Vec<Rational> = (0..1 << STEPS).filter_map(fixed).collect();
        truth.sort();
        ties += usize::from(truth[0] == truth[1]);
        for count in [2, 5] {
            let solution = micqp::solve(&problem, &options(|o| o.solutions = count)).unwrap();
            let mut points = vec![(solution.objective.unwrap(), solution.point.unwrap())];
            points.extend(solution.runners_up);
            assert!(points.iter().map(|(value, _)| value).eq(&truth[..count]), "seed {seed}");
            assert!(
                points
                    .iter()
                    .all(|(v, x)| problem.is_feasible(x).unwrap() && problem.evaluate(x).unwrap() == *v)
            );
            let switches = |x: &[Rational]| (0..STEPS).map(|t| x[3 * t + 3].clone()).collect::<Vec<_>>();
            let distinct: std::collections::HashSet<_> = points.iter().map(|(_, x)| switches(x)).collect();
            assert_eq!(distinct.len(), count, "seed {seed}");
        }
    }
    assert!(ties > 3, "{ties}");
}
