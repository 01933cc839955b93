//! Few integers among thousands of continuous variables, against the small solves that such models are made of.

use fastrand::Rng;
use micqp::{Interval, Options, Problem, Rational, Solution, Status};

use super::agreement::{certified, logged, options};

const INTERIOR_POINT: &str = "The interior-point method";
const MODULES: i32 = 3;

/// One scenario: two plants with a capacity for each module, and a dear slack, meet a demand.
struct Scenario {
    capacities: [i32; 2],
    curvatures: [i32; 2],
    demand: Rational,
}

impl Scenario {
    fn random(rng: &mut Rng) -> Self {
        let mut pair = |most: i32| [(); 2].map(|()| rng.i32(1..most));
        Self { capacities: pair(6), curvatures: pair(9), demand: Rational::from((rng.i32(10..150), 10)) }
    }

    fn add_to(&self, problem: &mut Problem, modules: [usize; 2]) {
        let [first, second, slack] =
            [(); 3].map(|()| problem.add_variable(Interval::at_least(0), false).unwrap());
        for (k, output) in [first, second].into_iter().enumerate() {
            problem.add_row([(output, 1), (modules[k], -self.capacities[k])], Interval::at_most(0)).unwrap();
            problem.add_quadratic(output, output, self.curvatures[k]).unwrap();
        }
        problem.add_square([(slack, 1)], -3, 7).unwrap();
        problem
            .add_row([(first, 1), (second, 1), (slack, 1)], Interval::exactly(self.demand.clone()))
            .unwrap();
    }
}

fn two_stage(scenarios: &[&Scenario], bounds: [Interval; 2], costs: [i32; 2]) -> Problem {
    let mut problem = Problem::new();
    let modules = bounds.map(|bounds| problem.add_variable(bounds, true).unwrap());
    modules.iter().zip(costs).for_each(|(j, cost)| problem.set_cost(*j, cost).unwrap());
    scenarios.iter().for_each(|scenario| scenario.add_to(&mut problem, modules));
    problem
}

/// A model of `count` scenarios, of a few kinds, and its optimum by enumeration.
fn scenarios(seed: u64, count: usize) -> (Problem, Rational) {
    let mut rng = Rng::with_seed(seed);
    let kinds: Vec<Scenario> = (0..25).map(|_| Scenario::random(&mut rng)).collect();
    let (copies, costs) = (count / kinds.len(), [(); 2].map(|()| count as i32 * rng.i32(10..60)));
    let value = |at: [i32; 2]| {
        let alone = |kind| solve(&two_stage(&[kind], at.map(Interval::exactly), [0; 2]), &Options::default());
        let sum: Rational = kinds.iter().map(|kind| alone(kind).objective.unwrap()).sum();
        sum * copies as u32 + at[0] * costs[0] + at[1] * costs[1]
    };
    let best = (0..=MODULES).flat_map(|a| (0..=MODULES).map(move |b| [a, b])).map(value).min().unwrap();
    let all: Vec<&Scenario> = kinds.iter().cycle().take(count).collect();
    (two_stage(&all, [(); 2].map(|()| Interval::between(0, MODULES)), costs), best)
}

/// A chain of free variables with a planted optimum: the costs are what makes it stationary, with multipliers on
/// the steps that are at their cap. Its first `integers` variables are integers.
fn chain(seed: u64, length: usize, integers: usize) -> (Problem, Rational) {
    let (mut rng, mut problem, mut point) = (Rng::with_seed(seed), Problem::new(), Vec::<Rational>::new());
    for j in 0..length {
        problem.add_variable(Interval::FREE, j < integers).unwrap();
        problem.add_quadratic(j, j, 1).unwrap();
        point.push(Rational::from((rng.i32(-99..99), if j < integers { 1 } else { 7 })));
    }
    let mut costs: Vec<Rational> = point.iter().map(|x| x.clone() * -2).collect();
    for j in 1..length {
        let (step, multiplier) = (Rational::from(&point[j] - &point[j - 1]), rng.i32(-2..4).max(0));
        let slope = step.clone() * 6 + multiplier;
        problem.add_square([(j, 1), (j - 1, -1)], 0, 3).unwrap();
        let room = if multiplier > 0 { 0 } else { rng.i32(0..3) };
        problem.add_row([(j, 1), (j - 1, -1)], Interval::at_most(step + room)).unwrap();
        costs[j] -= &slope;
        costs[j - 1] += slope;
    }
    costs.into_iter().enumerate().for_each(|(j, cost)| problem.set_cost(j, cost).unwrap());
    let value = problem.evaluate(&point).unwrap();
    (problem, value)
}

/// Least absolute deviations, in free variables without curvature. Each observation comes as a pair that is off
/// by the same amount either way, so the true coefficients are optimal.
fn deviations(seed: u64, pairs: usize) -> (Problem, Rational) {
    let (mut rng, mut problem, mut total) = (Rng::with_seed(seed), Problem::new(), Rational::new());
    let truth = [(); 3].map(|()| {
        (problem.add_variable(Interval::FREE, false).unwrap(), Rational::from((rng.i32(1..99), 7)))
    });
    for pair in 0..pairs {
        let features = truth.clone().map(|(j, _)| (j, rng.i32(1..20) * if rng.bool() { 1 } else { -1 }));
        let fitted: Rational = truth.iter().zip(features).map(|((_, x), (_, a))| x.clone() * a).sum();
        let error = if pair < 6 { 0 } else { rng.i32(1..9) };
        for observed in [fitted.clone() + error, fitted - error] {
            let size = problem.add_variable(Interval::FREE, false).unwrap();
            problem.set_cost(size, 1).unwrap();
            problem
                .add_row(features.into_iter().chain([(size, 1)]), Interval::at_least(observed.clone()))
                .unwrap();
            problem.add_row(features.into_iter().chain([(size, -1)]), Interval::at_most(observed)).unwrap();
            total += error;
        }
    }
    // This leaves one variable with an end that only a row implies.
    let (capped, switch) = [(Interval::FREE, false), (Interval::between(0, 1), true)]
        .map(|(bounds, integer)| problem.add_variable(bounds, integer).unwrap())
        .into();
    problem.add_row([(capped, 1), (switch, -50)], Interval::at_most(0)).unwrap();
    problem.add_row([(capped, 1), (truth[0].0, -1)], Interval::at_least(0)).unwrap();
    (problem, total)
}

fn models() -> impl Iterator<Item = (Problem, Rational)> {
    [scenarios(1, 200), scenarios(2, 1000), chain(3, 3000, 0), chain(4, 1500, 3), deviations(5, 900)]
        .into_iter()
}

fn solve(problem: &Problem, options: &Options) -> Solution {
    micqp::solve(problem, options).unwrap()
}

fn with_gap(tolerance: Rational) -> Options {
    options(|o| (o.relative_gap, o.tolerance) = (Rational::from((1, 100_000_000)), tolerance))
}

fn assert_within_gap(problem: &Problem, solution: &Solution, optimum: &Rational) {
    let (value, bound) = (solution.objective.as_ref().unwrap(), solution.bound.as_ref().unwrap());
    assert_eq!(solution.status, Status::GapLimit);
    assert_eq!(problem.evaluate(solution.point.as_ref().unwrap()).unwrap(), *value);
    assert!(bound <= optimum && bound <= value);
    assert!(Rational::from(value - bound) * 100_000_000 <= value.clone().abs());
}

#[test]
fn exact_optima_are_found_from_an_interior_start_and_in_parts() {
    let logs = models().map(|(problem, optimum)| {
        let (solution, log) = logged(&problem, &Options::default());
        assert_eq!((solution.status, solution.objective), (Status::Optimal, Some(optimum)));
        assert!(problem.is_feasible(&solution.point.unwrap()).unwrap());
        log
    });
    let logs: Vec<String> = logs.collect();
    assert!(logs.iter().filter(|log| log.contains(INTERIOR_POINT)).count() >= 3);
    assert!(logs[1].contains("in 1000 independent parts"), "{}", logs[1]);
}

#[test]
fn a_gap_ends_the_solve_at_a_feasible_point() {
    for (problem, optimum) in models() {
        let solution = solve(&problem, &with_gap(Rational::new()));
        assert_within_gap(&problem, &solution, &optimum);
        assert!(problem.is_feasible(&solution.point.unwrap()).unwrap());
    }
}

#[test]
fn with_a_tolerance_too_nothing_is_solved_exactly() {
    let tolerance = Rational::from((1, 1_000_000_000));
    for (problem, optimum) in models() {
        let solution = solve(&problem, &with_gap(tolerance.clone()));
        assert_within_gap(&problem, &solution, &optimum);
        assert_eq!(solution.statistics.exact_solves, 0);
        let point = solution.point.unwrap();
        assert!(point.iter().zip(problem.integrality()).all(|(x, integer)| x.is_integer() || !integer));
        for (i, sides) in problem.sides().iter().enumerate() {
            let value: Rational =
                problem.row(i).unwrap().iter().map(|(j, a)| Rational::from(a * &point[*j])).sum();
            assert!(sides.lower.iter().all(|side| Rational::from(side - &value) <= tolerance));
            assert!(sides.upper.iter().all(|side| Rational::from(&value - side) <= tolerance));
        }
    }
}

#[test]
fn a_quadratic_model_gives_the_optimum_before_any_branch() {
    for seed in 0..4 {
        // Least squares in offsets, each of which shifts the rest of a long signal.
        let (mut rng, mut problem) = (Rng::with_seed(seed), Problem::new());
        let offsets = [(); 5].map(|()| problem.add_variable(Interval::FREE, true).unwrap());
        for t in 0..600 {
            let sample = problem.add_variable(Interval::FREE, false).unwrap();
            problem.add_row([(sample, 1), (offsets[0], 1)], Interval::at_most(1000)).unwrap();
            let shifts = offsets.iter().take(1 + t / 120).map(|j| (*j, 1));
            problem.add_square(shifts.chain([(sample, 1)]), rng.i32(-99..99), 1).unwrap();
            problem.add_quadratic(sample, sample, 1).unwrap();
        }
        let (first, log) = logged(&problem, &options(|o| o.node_limit = Some(1)));
        assert!(log.contains("A quadratic model"), "{log}");
        let optimum = solve(&problem, &Options::default()).point.unwrap();
        assert_eq!(first.point.unwrap()[..5], optimum[..5]);
    }
}

/// The states decay to zero through rows that the tolerance widens, so floats first leave the small ones inactive.
#[test]
fn decaying_states_need_no_exact_solve() {
    let polished = (0..3).filter(|seed| {
        let (mut rng, mut problem) = (Rng::with_seed(*seed), Problem::new());
        let mut double = |scale: f64| Rational::from_f64(scale * (2.0 * rng.f64() - 1.0)).unwrap();
        let dynamics = [(); 3].map(|()| [(); 4].map(|()| double(1.0)));
        let mut state =
            [(); 3].map(|()| problem.add_variable(Interval::exactly(double(3.0)), false).unwrap());
        for step in 0..500 {
            let control = problem.add_variable(Interval::FREE, step < 2).unwrap();
            problem.add_quadratic(control, control, (1, 10)).unwrap();
            state = dynamics.each_ref().map(|weights| {
                let next = problem.add_variable(Interval::between(-50, 50), false).unwrap();
                let terms = state.into_iter().chain([control]).zip(weights.clone());
                problem.add_row(terms.chain([(next, Rational::from(-1))]), Interval::exactly(0)).unwrap();
                problem.add_quadratic(next, next, 1).unwrap();
                next
            });
        }
        let (solution, log) = logged(&problem, &with_gap(Rational::from((1, 1_000_000_000))));
        assert_eq!((solution.status, solution.statistics.exact_solves), (Status::GapLimit, 0), "{log}");
        log.contains("polished")
    });
    assert!(polished.count() > 0);
}

/// The states double in every step, in spite of the control, so the first multipliers are huge.
#[test]
fn huge_multipliers_do_not_spoil_a_gap() {
    let (mut problem, mut optimum) = (Problem::new(), Rational::new());
    for plant in 0..20 {
        let mut value = Rational::from((30 + plant, 7));
        let mut state = problem.add_variable(Interval::exactly(value.clone()), false).unwrap();
        for _ in 0..20 {
            let [next, control] = [Interval::FREE, Interval::between(-1, 1)]
                .map(|bounds| problem.add_variable(bounds, false).unwrap());
            problem.add_row([(next, -3), (state, 7), (control, 3)], Interval::exactly(0)).unwrap();
            problem.add_quadratic(next, next, 1).unwrap();
            (state, value) = (next, value * Rational::from((7, 3)) - 1);
            optimum += value.clone().square();
        }
    }
    // What is left of the objective is small beside its terms.
    let rest: Rational = optimum.clone() / 1_000_000;
    problem.set_constant(rest.clone() - optimum);
    let (solution, log) = logged(&problem, &with_gap(Rational::from((1, 1_000_000_000))));
    assert!(log.contains("from the exact data"), "{log}");
    assert!(solution.bound.unwrap() <= rest);
}

#[test]
fn a_gap_spares_the_long_fractions() {
    let (mut problem, _) = chain(6, 1200, 0);
    (0..1200).for_each(|j| problem.set_cost(j, j % 5).unwrap());
    (0..1199).for_each(|i| problem.set_sides(i, Interval::at_most((1, 5))).unwrap());
    let bits = |solution: &Solution| {
        solution.point.iter().flatten().map(|x| x.denom().significant_bits()).max().unwrap()
    };
    let (exact, near) = (solve(&problem, &Options::default()), solve(&problem, &with_gap(Rational::new())));
    assert_within_gap(&problem, &near, exact.objective.as_ref().unwrap());
    assert!(problem.is_feasible(near.point.as_ref().unwrap()).unwrap());
    assert!(bits(&exact) > 1000 && bits(&near) < 150, "{} {}", bits(&exact), bits(&near));
}

#[test]
fn a_gap_keeps_multipliers_and_proofs() {
    let (problem, _) = chain(7, 1000, 0);
    let multipliers = |mut options: Options| {
        options.multipliers = true;
        solve(&problem, &options).row_multipliers.unwrap()
    };
    let exact = multipliers(Options::default());
    for tolerance in [Rational::new(), Rational::from((1, 1_000_000_000))] {
        let near = multipliers(with_gap(tolerance));
        assert!(exact.iter().any(|y| *y != 0) && exact.iter().zip(near).all(|(a, b)| (a - b).abs() < 1e-2));
    }

    for (problem, optimum) in [scenarios(8, 200), chain(9, 600, 1)] {
        let solution = certified(&problem, &with_gap(Rational::from((1, 1_000_000_000))));
        assert!(solution.bound.unwrap() <= optimum && optimum <= solution.objective.unwrap());
    }
}

#[test]
fn a_gap_keeps_the_runners_up() {
    for (problem, optimum) in [scenarios(11, 200), scenarios(12, 500), chain(13, 1200, 2)] {
        for tolerance in [Rational::new(), Rational::from((1, 1_000_000_000))] {
            let mut options = with_gap(tolerance);
            options.solutions = 2;
            let solution = solve(&problem, &options);
            assert_eq!(
                (solution.status, solution.objective.as_ref(), solution.runners_up.len()),
                (Status::Optimal, Some(&optimum), 1)
            );
        }
    }
}

#[test]
fn large_models_can_be_infeasible_or_unbounded() {
    for options in [Options::default(), with_gap(Rational::from((1, 1_000_000_000)))] {
        for integers in [0, 2] {
            let (mut problem, _) = chain(10, 3000, integers);
            let descent = problem.add_variable(Interval::at_least(0), false).unwrap();
            problem.add_row([(descent, 1), (5, -1)], Interval::at_least(0)).unwrap();
            problem.set_cost(descent, -1).unwrap();
            assert_eq!(solve(&problem, &options).status, Status::Unbounded);

            // The caps on the steps add up to a cap on the whole rise.
            let most: Rational = problem.sides()[..2999].iter().flat_map(|sides| &sides.upper).sum();
            problem
                .add_row([(2999, 1), (0, -1)], Interval::at_least(most + Rational::from((1, 1000))))
                .unwrap();
            assert_eq!(solve(&problem, &options).status, Status::Infeasible);
        }
    }
}

/// Each demand is met by plants that must be built, or else left unserved at a price.
#[test]
fn a_limit_before_the_first_node_leaves_a_shifted_point() {
    let mut problem = Problem::new();
    let modules = problem.add_variable(Interval::between((1, 2), 20), true).unwrap();
    problem.set_cost(modules, 900).unwrap();
    for demand in 0..1300 {
        let output = problem.add_variable(Interval::at_least(0), false).unwrap();
        let unserved = problem.add_variable(Interval::between(0, 9), false).unwrap();
        problem.add_row([(output, 1), (modules, -3)], Interval::at_most(0)).unwrap();
        problem.add_row([(output, 3), (unserved, 7)], Interval::exactly(10 + demand % 60)).unwrap();
        problem.add_square([(unserved, 1)], 0, 1).unwrap();
    }
    let (solution, log) = logged(&problem, &options(|o| o.node_limit = Some(0)));
    assert!(log.contains("Shifting found"), "{log}");
    let point = solution.point.unwrap();
    assert!(problem.is_feasible(&point).unwrap());
    assert_eq!(solution.objective, Some(problem.evaluate(&point).unwrap()));
}
