//! Each option against its defining property.

use fastrand::Rng;
use micqp::{Callbacks, Error, Interval, Options, Problem, Progress, Rational, Sense, Solver, Status, solve};

use super::agreement::{certified, options};
use super::oracle::{Truth, dot, enumerate, gradient, normals};
use super::random::{Numbers, least_squares, skewed, small_problem};

/// Feasible, bounded problems with the values of all their assignments, and 1 or -1 for the sense.
fn solvable(count: u64) -> impl Iterator<Item = (Problem, Vec<Rational>, i32)> {
    (0..count).filter_map(|seed| {
        let problem = small_problem(&mut Rng::with_seed(seed), Numbers::Plain);
        let sign = if problem.sense() == Sense::Minimize { 1 } else { -1 };
        let Truth::Values(values) = enumerate(&problem) else { return None };
        (!values.is_empty()).then_some((problem, values, sign))
    })
}

#[test]
fn a_cutoff_admits_its_own_value_and_nothing_worse() {
    for (problem, values, sign) in solvable(300) {
        let beyond = &values[0] - Rational::from((sign, 1u128 << 100));
        for (cutoff, expected) in [(values[0].clone(), Some(&values[0])), (beyond, None)] {
            let options = options(|o| o.cutoff = Some(cutoff));
            for solution in [solve(&problem, &options).unwrap(), certified(&problem, &options)] {
                assert_eq!(solution.objective.as_ref(), expected);
                assert_eq!(
                    solution.status,
                    if expected.is_some() { Status::Optimal } else { Status::Cutoff }
                );
            }
        }
    }
}

#[test]
fn gaps_are_kept_and_bounds_bracket_the_optimum() {
    let mut stopped_early = 0;
    for seed in 0..40 {
        let problem =
            least_squares(&mut Rng::with_seed(seed), (8, 8 + seed as usize % 3, seed as usize % 2), Some(9));
        let best = solve(&problem, &Options::default()).unwrap().objective.unwrap();
        let relative = options(|o| o.relative_gap = (1, 2).into());
        let absolute = options(|o| o.absolute_gap = 300.into());
        for (options, solution) in
            [(&relative, solve(&problem, &relative).unwrap()), (&absolute, certified(&problem, &absolute))]
        {
            let (objective, bound) = (solution.objective.unwrap(), solution.bound.unwrap());
            assert!(bound <= best && best <= objective);
            assert_eq!(solution.status, if bound == objective { Status::Optimal } else { Status::GapLimit });
            assert!(objective.clone() - bound <= objective * &options.relative_gap + &options.absolute_gap);
            stopped_early += usize::from(solution.status == Status::GapLimit);
        }
    }
    assert!(stopped_early > 20);
}

/// The constant moves the optimum about zero, where a gap above 1 shrinks as the incumbent improves.
#[test]
fn a_relative_gap_above_one_is_kept_whatever_the_sign_of_the_optimum() {
    let mut stopped_early = 0;
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let mut problem = least_squares(&mut rng, (6, 6 + seed as usize % 3, seed as usize % 2), Some(9));
        let (best, gap) = (rng.i32(-60..200), Rational::from((rng.i32(11..60), 10)));
        let offset = best - solve(&problem, &Options::default()).unwrap().objective.unwrap();
        problem.set_constant(offset + problem.constant());
        let solution = solve(&problem, &options(|o| o.relative_gap = gap.clone())).unwrap();
        let (objective, bound) = (solution.objective.unwrap(), solution.bound.unwrap());
        assert!(bound <= best && best <= objective);
        assert!(objective.clone() - bound <= objective.abs() * gap, "seed {seed}");
        stopped_early += usize::from(solution.status == Status::GapLimit);
    }
    assert!(stopped_early > 100, "{stopped_early}");
}

#[test]
fn runners_up_are_the_next_best_assignments() {
    for (problem, values, _) in solvable(300) {
        let solution = solve(&problem, &options(|o| o.solutions = 4)).unwrap();
        let ranked =
            [vec![(solution.objective.unwrap(), solution.point.unwrap())], solution.runners_up].concat();
        assert!(ranked.iter().map(|(value, _)| value).eq(values.iter().take(4)));
        let mut assignments = std::collections::BTreeSet::new();
        for (value, point) in &ranked {
            assert!(problem.is_feasible(point).unwrap() && problem.evaluate(point).unwrap() == *value);
            assert!(
                assignments
                    .insert(point.iter().zip(problem.integrality()).filter(|(_, i)| **i).collect::<Vec<_>>())
            );
        }
    }
}

#[test]
fn multipliers_satisfy_the_conditions_of_the_continuous_problem() {
    for (case, (mut problem, _, sign)) in solvable(400).enumerate() {
        if let Some(i) =
            problem.sides().iter().position(|sides| sides.lower.is_some() && sides.lower == sides.upper)
        {
            let (row, value) = (problem.row(i).unwrap().to_vec(), problem.sides()[i].lower.clone().unwrap());
            problem.add_square(row, value, -1000 * sign * (case as i32 % 2)).unwrap();
        }
        let solution = solve(&problem, &options(|o| o.multipliers = true)).unwrap();
        let (point, n) = (solution.point.unwrap(), problem.num_variables());
        let multipliers = [solution.reduced_costs.unwrap(), solution.row_multipliers.unwrap()].concat();
        let mut rest = gradient(&problem, &point);
        let limits = problem.bounds().iter().chain(problem.sides());
        for (k, ((normal, limits), multiplier)) in
            normals(&problem).iter().zip(limits).zip(&multipliers).enumerate()
        {
            rest.iter_mut().zip(normal).for_each(|(rest, a)| *rest -= Rational::from(a * multiplier));
            if *multiplier != 0 && (k >= n || !problem.integrality()[k]) {
                let limit = if multiplier.clone() * sign > 0 { &limits.lower } else { &limits.upper };
                assert_eq!(limit.as_ref(), Some(&dot(normal, &point)));
            }
        }
        assert!(rest.iter().all(|rest| *rest == 0));
    }
}

#[test]
fn a_solver_that_remembers_gives_the_answers_of_a_new_one() {
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let mut problem = least_squares(&mut rng, (7, 7 + 3 * (seed as usize % 3), 3), Some(6));
        let mut solver = Solver::new();
        for _ in 0..40 {
            let (j, lower) = (rng.usize(0..problem.num_variables()), rng.i32(-3..=1));
            match rng.u8(0..12) {
                0..5 => problem.set_bounds(j, Interval::between(lower, lower + rng.i32(0..6))).unwrap(),
                5..9 => problem.set_cost(j, rng.i32(-3000..3000)).unwrap(),
                9 => problem
                    .set_sides(
                        j % 3,
                        [Interval::FREE, Interval::exactly(lower), Interval::at_most(lower)][rng.usize(0..3)]
                            .clone(),
                    )
                    .unwrap(),
                10 => problem.set_bounds(j, Interval::FREE).unwrap(),
                _ => problem.set_integrality(j, rng.bool()).unwrap(),
            }
            // A solve that stops at once, then a cost that rescales the objective, must leave nothing stale.
            if rng.u8(0..6) == 0 {
                let start = Some(vec![Rational::new(); problem.num_variables()]);
                let stopped = options(|o| (o.start, o.time_limit) = (start, Some(std::time::Duration::ZERO)));
                solver.solve(&problem, &stopped, Callbacks::default()).unwrap();
                problem.set_cost(j, (rng.i32(-3000..3000), rng.i32(1..30))).unwrap();
            }
            let again = solver.solve(&problem, &Options::default(), Callbacks::default()).unwrap();
            let anew = solve(&problem, &Options::default()).unwrap();
            assert_eq!((again.status, again.objective), (anew.status, anew.objective), "seed {seed}");
        }
    }
}

#[test]
fn limits_that_do_not_matter_can_change_without_a_search() {
    let (mut spared, mut moved) = (0, 0);
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let mut problem = least_squares(&mut rng, (5, 5 + 2 * (seed as usize % 3), 3), Some(2));
        let (mut solver, mut last) = (Solver::new(), None);
        for _ in 0..80 {
            let j = rng.usize(0..problem.num_variables());
            let mut end = |sign: i32| Rational::from((sign * rng.i32(-1..12), 4));
            match j % 4 {
                0 => problem.set_sides(j % 3, Interval::at_most(end(20) - 20u32)).unwrap(),
                _ => problem.set_bounds(j, Interval::between(end(-1), end(1))).unwrap(),
            }
            let again = solver.solve(&problem, &Options::default(), Callbacks::default()).unwrap();
            assert_eq!(
                again.objective,
                solve(&problem, &Options::default()).unwrap().objective,
                "seed {seed}"
            );
            assert!(again.point.as_ref().is_none_or(|point| problem.is_feasible(point).unwrap()));
            spared += usize::from(again.status == Status::Optimal && again.statistics.nodes == 0);
            moved += usize::from(last.replace(again.objective.clone()) != Some(again.objective));
        }
    }
    assert!(spared > 150 && moved > 150, "{spared} {moved}");
}

#[test]
fn incumbents_improve_from_the_start_point_to_the_optimum() {
    let problem = least_squares(&mut Rng::with_seed(1), (8, 12, 0), Some(9));
    let mut seen = Vec::new();
    let mut incumbent = |progress: &Progress| {
        seen.push((progress.objective.clone().unwrap(), progress.point.clone().unwrap()));
        true
    };
    let mut callbacks = Callbacks::default();
    callbacks.incumbent = Some(&mut incumbent);
    let solution =
        Solver::new().solve(&problem, &options(|o| o.start = Some(vec![5.into(); 12])), callbacks).unwrap();
    assert!(seen[0].1[..8].iter().all(|x| *x == 5));
    assert!(seen.windows(2).all(|pair| pair[1].0 < pair[0].0));
    assert!(
        seen.iter().all(|(value, point)| problem.is_feasible(point).unwrap()
            && problem.evaluate(point).unwrap() == *value)
    );
    assert_eq!(seen.pop().map(|(value, _)| value), solution.objective);
}

#[test]
fn a_refusal_names_a_direction_and_convexify_applies_its_shift() {
    let mut problem = Problem::new();
    let [x, y] =
        [true, false].map(|integer| problem.add_variable(Interval::between(-3, 3), integer).unwrap());
    problem.set_quadratic([(x, x, 10), (x, y, 21), (y, y, 10)]).unwrap();
    let Err(Error::NotConvex { direction, shift, message, .. }) = solve(&problem, &Options::default()) else {
        panic!("accepted")
    };
    assert!(problem.evaluate(&direction).unwrap() < 0 && message.contains("convexify"));
    assert!((0.5..0.55).contains(&shift));
    let solution = certified(&problem, &options(|o| o.convexify = true));
    assert_eq!((solution.shift, solution.objective), (Some(vec![shift; 2]), Some(0.into())));
}

#[test]
fn subproblems_hold_each_feasible_assignment_once() {
    let mut parts_seen = 0;
    for (seed, (problem, values, _)) in solvable(200).enumerate() {
        let problem =
            if seed % 3 == 0 { skewed(&mut Rng::with_seed(seed as u64), &problem, 60) } else { problem };
        let parts = micqp::split(&problem, 5, &Options::default()).unwrap();
        assert!((1..=5).contains(&parts.len()));
        parts_seen += parts.len() - 1;
        let solutions = parts.iter().map(|part| solve(part, &options(|o| o.solutions = 6)).unwrap());
        let mut found: Vec<Rational> = solutions
            .flat_map(|s| s.runners_up.into_iter().map(|(value, _)| value).chain(s.objective))
            .collect();
        found.sort_by(|a, b| if problem.sense() == Sense::Minimize { a.cmp(b) } else { b.cmp(a) });
        assert!(found.iter().take(6).eq(values.iter().take(6)), "case {seed}");
    }
    assert!(parts_seen > 30);
}
