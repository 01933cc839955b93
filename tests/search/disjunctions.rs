//! Semi-continuous variables, indicators and special ordered sets, against brute force over their cases.

use fastrand::Rng;
use micqp::{
    Callbacks, Error, Format, Indicator, Interval, Options, Place, Problem, Progress, Rational, Solution,
    Solver, SosType, Status, parse_number, toolbox,
};

use super::agreement::{certified, check, logged, options, search_statistics, seeds};
use super::oracle::{Truth, dot, gradient, normals};
use super::pieces::{add_disjunctions, add_squares, enumerate_pieces, linear_model, oriented};

const BRANCHES: &str = "left to branching";

pub fn model(seed: u64) -> Problem {
    let rng = &mut Rng::with_seed(seed);
    let mut problem = linear_model(rng, seed as usize % 4);
    if !seed.is_multiple_of(5) {
        add_squares(rng, &mut problem);
    }
    add_disjunctions(rng, &mut problem);
    problem
}

/// The objective improves along the ray, and the point stays feasible.
pub fn check_unbounded(problem: &Problem, solution: &Solution, case: &str) {
    assert_eq!(
        (solution.status, &solution.objective, &solution.bound),
        (Status::Unbounded, &None, &None),
        "{case}"
    );
    let (point, ray) = (solution.point.as_ref().unwrap(), solution.ray.as_ref().unwrap());
    let along =
        |steps: u64| point.iter().zip(ray).map(|(x, step)| step.clone() * steps + x).collect::<Vec<_>>();
    let points = [0, 1, 2, 1 << 60].map(along);
    assert!(points.iter().all(|point| problem.is_feasible(point).unwrap()), "{case}");
    assert!(
        points.map(|point| oriented(problem, problem.evaluate(&point).unwrap())).is_sorted_by(|a, b| a > b),
        "{case}"
    );
}

pub fn check_answer(problem: &Problem, solution: &Solution, truth: &Truth, case: &str) {
    match truth {
        Truth::Unbounded => check_unbounded(problem, solution, case),
        _ => check(problem, solution, truth, case),
    }
}

#[test]
fn all_kinds_together_agree_with_enumeration() {
    let (mut branched, mut bounded_by_level, mut infeasible, mut unbounded, mut tied) = (0, 0, 0, 0, 0);
    for seed in seeds(80) {
        let problem = model(seed);
        let (truth, threads) = (enumerate_pieces(&problem), 1 + usize::from(seed % 7 == 0));
        let (solution, log) = logged(&problem, &options(|o| o.threads = threads));
        check_answer(&problem, &solution, &truth, &format!("seed {seed}"));
        branched += usize::from(log.contains(BRANCHES));
        bounded_by_level += usize::from(log.contains("first point bounds"));
        infeasible += usize::from(solution.status == Status::Infeasible);
        unbounded += usize::from(truth == Truth::Unbounded);
        tied += usize::from(
            matches!(&truth, Truth::Values(values) if values.len() > 1 && values[0] == values[1]),
        );
    }
    let counts = [branched, bounded_by_level, infeasible, unbounded, tied];
    assert!(counts.iter().all(|&count| count as u64 > seeds(80).end / 400), "{counts:?}");
}

#[test]
fn the_options_keep_their_promises() {
    for seed in seeds(25) {
        let (problem, case) = (model(seed), format!("seed {seed}"));
        let Truth::Values(values) = enumerate_pieces(&problem) else { continue };
        let Some(best) = values.first() else { continue };
        let solve = |change: &dyn Fn(&mut Options)| micqp::solve(&problem, &options(change)).unwrap();

        let ranked = solve(&|o| o.solutions = 3);
        assert_eq!(
            ranked.runners_up.iter().map(|(value, _)| value).collect::<Vec<_>>(),
            values.iter().skip(1).take(2).collect::<Vec<_>>(),
            "{case}"
        );
        assert!(ranked.runners_up.iter().all(|(value, point)| problem.is_feasible(point).unwrap()
            && problem.evaluate(point).unwrap() == *value));

        assert_eq!(solve(&|o| o.cutoff = Some(best.clone())).objective.as_ref(), Some(best), "{case}");
        let beyond = best - oriented(&problem, (1, 1000).into());
        assert_eq!(solve(&|o| o.cutoff = Some(beyond.clone())).status, Status::Cutoff, "{case}");
        assert_eq!(solve(&|o| o.start.clone_from(&ranked.point)).objective.as_ref(), Some(best), "{case}");

        for stopped in [solve(&|o| o.absolute_gap = 3.into()), solve(&|o| o.node_limit = Some(seed % 4))] {
            let [value, bound, best] =
                [stopped.objective, stopped.bound, Some(best.clone())].map(|v| Some(oriented(&problem, v?)));
            assert!(
                bound <= best && value.as_ref().is_none_or(|value| Some(value) >= best.as_ref()),
                "{case}"
            );
            assert!(stopped.point.is_none_or(|point| problem.is_feasible(&point).unwrap()), "{case}");
            assert!(stopped.status == Status::NodeLimit || value.unwrap() - bound.unwrap() <= 3, "{case}");
        }

        let mut reported = Vec::new();
        let mut note = |progress: &Progress| {
            let point = progress.point.as_ref().unwrap();
            reported.push(problem.evaluate(point).unwrap());
            problem.is_feasible(point).unwrap() && progress.objective.as_ref() == reported.last()
        };
        let mut callbacks = Callbacks::default();
        callbacks.incumbent = Some(&mut note);
        let solution = Solver::new().solve(&problem, &options(|o| o.multipliers = true), callbacks).unwrap();
        assert_eq!((solution.status, reported.last()), (Status::Optimal, Some(best)), "{case}");
        check_stationary(&problem, &solution, &case);
    }
}

/// The multipliers add up to the gradient, and a row that need not hold or is slack has none.
fn check_stationary(problem: &Problem, solution: &Solution, case: &str) {
    let (point, n) = (solution.point.as_ref().unwrap(), problem.num_variables());
    let (rows, mut sum) =
        (solution.row_multipliers.as_ref().unwrap(), solution.reduced_costs.clone().unwrap());
    for (i, (normal, y)) in normals(problem)[n..].iter().zip(rows).enumerate() {
        sum.iter_mut().zip(normal).for_each(|(sum, a)| *sum += Rational::from(a * y));
        let is_held =
            problem.indicator(i).unwrap().is_none_or(|when| point[when.variable] == u8::from(when.value));
        let side = if oriented(problem, y.clone()) > 0 {
            &problem.sides()[i].lower
        } else {
            &problem.sides()[i].upper
        };
        assert!(*y == 0 || (is_held && *side == Some(dot(normal, point))), "{case}");
    }
    assert_eq!(sum, gradient(problem, point), "{case}");
}

#[test]
fn a_solver_follows_edits_and_files_keep_everything() {
    for seed in seeds(10) {
        let (mut problem, mut solver, rng) = (model(seed), Solver::new(), &mut Rng::with_seed(seed));
        for round in 0..3 {
            let solution = solver.solve(&problem, &Options::default(), Callbacks::default()).unwrap();
            check_answer(
                &problem,
                &solution,
                &enumerate_pieces(&problem),
                &format!("seed {seed}, round {round}"),
            );
            for format in [Format::Lp, Format::Mps] {
                let mut text = Vec::new();
                problem.write_to(&mut text, format).unwrap();
                assert_eq!(Problem::read_from(&text[..]).unwrap().0, problem, "seed {seed}");
            }
            let (j, lower) = (rng.usize(..problem.num_variables()), rng.i32(-2..3));
            match rng.u8(0..3) {
                0 if j >= 2 => problem.set_bounds(j, Interval::between(lower, lower + 2)).unwrap(),
                1 if problem.num_rows() > 0 => problem.remove_rows(&[0]).unwrap(),
                _ => problem.set_cost(j, lower).unwrap(),
            }
        }
    }
}

#[test]
fn each_point_is_in_one_part_of_a_split() {
    for seed in seeds(5) {
        let problem = model(seed);
        let Truth::Values(mut whole) = enumerate_pieces(&problem) else { continue };
        let values = |part: &Problem| {
            if let Truth::Values(values) = enumerate_pieces(part) { values } else { panic!() }
        };
        let mut found: Vec<_> =
            micqp::split(&problem, 4, &Options::default()).unwrap().iter().flat_map(values).collect();
        whole.sort();
        found.sort();
        assert_eq!(found, whole, "seed {seed}");
    }
}

/// The problem with these ends alone. The first two variables stay 0-1.
pub fn with_only(problem: &Problem, places: impl Iterator<Item = Place>) -> Problem {
    let (mut bounds, mut sides) =
        (vec![Interval::FREE; problem.num_variables()], vec![Interval::FREE; problem.num_rows()]);
    for place in places {
        match place {
            Place::LowerBound(j) => bounds[j].lower.clone_from(&problem.bounds()[j].lower),
            Place::UpperBound(j) => bounds[j].upper.clone_from(&problem.bounds()[j].upper),
            Place::LowerSide(i) => sides[i].lower.clone_from(&problem.sides()[i].lower),
            Place::UpperSide(i) => sides[i].upper.clone_from(&problem.sides()[i].upper),
            _ => panic!("{place:?}"),
        }
    }
    (0..problem.num_rows())
        .flat_map(|i| problem.indicator(i).unwrap())
        .for_each(|when| bounds[when.variable] = Interval::between(0, 1));
    let mut part = problem.clone();
    bounds.into_iter().enumerate().for_each(|(j, bounds)| part.set_bounds(j, bounds).unwrap());
    sides.into_iter().enumerate().for_each(|(i, sides)| part.set_sides(i, sides).unwrap());
    part
}

/// Says whether the problem is infeasible, and then checks its conflict.
pub fn has_irreducible_conflict(problem: &Problem, case: &str) -> bool {
    let explanation = micqp::solve(problem, &options(|o| o.conflict = true)).unwrap().explanation;
    let Some(conflict) = explanation.conflict else { return false };
    assert!(explanation.is_irreducible, "{case}");
    for left_out in 0..=conflict.len() {
        let others = conflict.iter().enumerate().filter(|(k, _)| *k != left_out).map(|(_, place)| *place);
        let status = micqp::solve(&with_only(problem, others), &Options::default()).unwrap().status;
        assert_eq!(status == Status::Infeasible, left_out == conflict.len(), "{case}");
    }
    true
}

#[test]
fn conflicts_are_irreducible() {
    let conflicts =
        seeds(10).filter(|&seed| has_irreducible_conflict(&model(seed), &format!("seed {seed}"))).count();
    assert!(conflicts as u64 > seeds(1).end / 2);
}

/// Any big M of less than 10^30 would cut the optimum off.
#[test]
fn no_bound_is_guessed() {
    let text = "min\n x + 3 b\nst\n y + w >= 3e30\n b = 0 -> y - w <= 0\n b = 1 -> w - x <= -1\n s + x >= 1\n\
                bounds\n y free\n w free\n s >= 7\nbin\n b\nsemi\n s\nend";
    let solution =
        micqp::solve(&Problem::read_from(text.as_bytes()).unwrap().0, &Options::default()).unwrap();
    assert_eq!(solution.objective, Some(0.into()));
    assert!(solution.point.unwrap().iter().any(|x| *x > parse_number("1e30").unwrap()));
}

#[test]
fn a_long_sos2_picks_the_best_segment_with_few_integers() {
    let (mut problem, rng, points) = (Problem::new(), &mut Rng::with_seed(1), 100);
    let heights: Vec<i32> = (0..points).map(|_| rng.i32(0..200)).collect();
    let weights: Vec<usize> =
        heights.iter().map(|_| problem.add_variable(Interval::at_least(0), false).unwrap()).collect();
    heights.iter().enumerate().for_each(|(j, height)| problem.set_cost(j, *height).unwrap());
    problem.add_row(weights.iter().map(|&j| (j, 1)), Interval::exactly(1)).unwrap();
    let at = problem.add_row(weights.iter().map(|&j| (j, j)), Interval::FREE).unwrap();
    problem.add_sos(SosType::Two, &weights).unwrap();
    for j in 0..points - 1 {
        problem.set_sides(at, Interval::exactly((3 * j + 1, 3))).unwrap();
        let (solution, log) = logged(&problem, &Options::default());
        assert_eq!(solution.objective, Some((2 * heights[j] + heights[j + 1], 3).into()));
        assert!(log.contains("add 7 0-1 variables"), "{log}");
    }
}

/// Least squares with at most three features, which have no bounds or are semi-continuous.
#[test]
fn switches_reach_the_search_with_perspective_bounds() {
    let (rng, n) = (&mut Rng::with_seed(3), 12);
    let mut base = Problem::new();
    (0..2 * n).for_each(|j| {
        _ = base.add_variable(if j < n { Interval::FREE } else { Interval::between(0, 1) }, j >= n).unwrap()
    });
    (0..2 * n).for_each(|_| {
        base.add_square((0..n).map(|j| (j, rng.i32(-9..10))).collect::<Vec<_>>(), rng.i32(-40..40), 1)
            .unwrap()
    });
    base.add_row((n..2 * n).map(|z| (z, 1)), Interval::at_most(3)).unwrap();
    for is_semicontinuous in [false, true] {
        let (mut stated, mut big_m) = (base.clone(), base.clone());
        for (x, z) in (0..n).zip(n..) {
            let row = stated.add_row([(x, 1)], Interval::exactly(0)).unwrap();
            stated.set_indicator(row, Some(Indicator { variable: z, value: false })).unwrap();
            stated.set_semicontinuous(x, is_semicontinuous).unwrap();
            stated
                .set_bounds(x, if is_semicontinuous { Interval::between(1, 100) } else { Interval::FREE })
                .unwrap();
            big_m.add_row([(x, 1), (z, -100)], Interval::at_most(0)).unwrap();
            big_m
                .add_row([(x, 1), (z, if is_semicontinuous { -1 } else { 100 })], Interval::at_least(0))
                .unwrap();
        }
        let (solution, log) = logged(&stated, &Options::default());
        assert_eq!(solution.objective, micqp::solve(&big_m, &Options::default()).unwrap().objective);
        assert_eq!(search_statistics(&certified(&stated, &Options::default())), search_statistics(&solution));
        assert!(
            log.contains("add 0 0-1 variables.\n") && log.contains("perspective bounds at each node"),
            "{log}"
        );
    }
}

#[test]
fn the_tolerance_repairs_a_row_that_has_an_indicator() {
    let text = "min\n n + b\nst\n b >= 1\n b = 1 -> 0.3333333333333333 n >= 2\n b = 0 -> 0.1234567890123457 n <= -1\ngen\n n\nbin\n b\nend";
    let problem = Problem::read_from(text.as_bytes()).unwrap().0;
    let value = |tolerance: &str| {
        micqp::solve(&problem, &options(|o| o.tolerance = parse_number(tolerance).unwrap()))
            .unwrap()
            .objective
    };
    assert_eq!([value("0"), value("1e-9")], [Some(8.into()), Some(7.into())]);
}

#[test]
fn an_indefinite_objective_needs_its_option() {
    let text = "min\n [ - 2 x^2 + 2 y^2 ] / 2 - y\nst\n x + y <= 5\nbounds\n 2 <= x <= 3\n y <= 4\nsemi\n x\nsos\n S1:: x:1 y:2\nend";
    let problem = Problem::read_from(text.as_bytes()).unwrap().0;
    let Err(Error::NotConvex { direction, .. }) = micqp::solve(&problem, &Options::default()) else {
        panic!()
    };
    assert_eq!(direction.len(), 2);
    assert_eq!(
        micqp::solve(&problem, &options(|o| o.nonconvex = true)).unwrap().objective,
        Some((-9).into())
    );
    assert_eq!(micqp::solve(&problem, &options(|o| o.convexify = true)).unwrap().shift.unwrap().len(), 2);
}

#[test]
fn what_cannot_take_a_disjunction_says_so() {
    let mut problem = Problem::read_from(&b"min\n x\nst\n cap: z = 1 -> x >= 1\nend"[..]).unwrap().0;
    let message = micqp::solve(&problem, &Options::default()).unwrap_err().to_string();
    assert!(message.contains("`z` is the indicator of row `cap`"), "{message}");
    problem.set_bounds(1, Interval::between(0, 1)).unwrap();
    problem.set_integrality(1, true).unwrap();
    assert!(
        problem
            .is_feasible(&toolbox::find_point(&problem, None, &Options::default()).unwrap().unwrap())
            .unwrap()
    );
    let errors = [
        toolbox::boundedness(&problem, &Options::default()).unwrap_err(),
        toolbox::reduce(&problem, None, &Options::default()).unwrap_err(),
        toolbox::solve_equations(&problem, &Options::default()).unwrap_err(),
    ];
    errors.iter().for_each(|error| assert!(error.to_string().contains("`cap` has an indicator"), "{error}"));
    assert!(problem.add_sos(SosType::One, &[0, 1, 0]).unwrap_err().to_string().contains("twice"));
}
