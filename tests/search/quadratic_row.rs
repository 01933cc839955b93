//! One quadratic row, against brute force: the least value of the row at a level says whether the level is reached.

use fastrand::Rng;
use micqp::{Callbacks, Interval, Options, Problem, Progress, Rational, Sense, Solver, Status, parse_number};

use super::agreement::{logged, options, seeds};
use super::disjunctions::{check_answer, check_unbounded, has_irreducible_conflict};
use super::oracle::{Truth, enumerate};
use super::pieces::{add_disjunctions, add_squares, enumerate_pieces, form, leaves, linear_model, oriented};

fn read(text: &str) -> Problem {
    Problem::read_from(text.as_bytes()).unwrap().0
}

/// The last row is quadratic.
fn model(seed: u64) -> Problem {
    let rng = &mut Rng::with_seed(seed);
    let mut problem = linear_model(rng, seed as usize % 3);
    let (n, is_pure) = (problem.num_variables(), rng.u8(0..3) == 0);
    (0..n).for_each(|j| {
        if is_pure && !problem.integrality()[j] {
            problem.set_cost(j, 0).unwrap();
        }
    });
    if rng.bool() {
        add_disjunctions(rng, &mut problem);
    }
    let (mut curved, sign) = (problem.clone(), if rng.bool() { 1 } else { -1 });
    (0..n).for_each(|j| curved.set_cost(j, 0).unwrap());
    curved.add_square([(n - 1, 1)], 0, sign).unwrap();
    (0..rng.usize(0..4)).for_each(|_| curved.add_square(form(rng, n), rng.i32(-2..3), sign).unwrap());
    let extra =
        form(rng, n).into_iter().filter(|_| seed.is_multiple_of(2)).map(|(j, a)| (j, Rational::from(a)));
    let side =
        if sign > 0 { Interval::at_most(rng.i32(-3..14)) } else { Interval::at_least(-rng.i32(-3..14)) };
    let row = problem.add_row(curved.costs().iter().cloned().enumerate().chain(extra), side).unwrap();
    problem.set_row_quadratic(row, curved.quadratic()).unwrap();
    problem
}

/// Whether a leaf has a point whose minimised objective is at most `level`.
fn reaches(leaf: &Problem, level: Option<&Rational>) -> bool {
    let (row, mut curved) = (leaf.num_rows() - 1, leaf.clone());
    let (sides, costs) = (&leaf.sides()[row], leaf.costs().iter().map(|cost| oriented(leaf, cost.clone())));
    curved.remove_rows(&[row]).unwrap();
    let upper = level.map(|level| level - oriented(leaf, leaf.constant().clone()));
    curved.add_row(costs.enumerate(), Interval { lower: None, upper }).unwrap();
    (0..leaf.num_variables()).for_each(|j| curved.set_cost(j, 0).unwrap());
    leaf.row(row).unwrap().iter().for_each(|(j, a)| curved.set_cost(*j, a).unwrap());
    curved.set_quadratic(leaf.row_quadratic(row).unwrap()).unwrap();
    curved.set_constant(0);
    curved.set_sense(if sides.upper.is_some() { Sense::Minimize } else { Sense::Maximize });
    match enumerate(&curved) {
        Truth::Unbounded => true,
        Truth::Values(values) => values.first().is_some_and(|value| sides.contains(value)),
    }
}

#[test]
fn each_answer_agrees_with_enumeration() {
    let (tiny, mut counts) = (Rational::from(1) >> 200u32, std::collections::BTreeMap::<_, u64>::new());
    for seed in seeds(60) {
        let (problem, case) = (model(seed), format!("seed {seed}"));
        let leaves: Vec<Problem> = leaves(&problem).into_values().flatten().collect();
        let is_reached = |level: Option<&Rational>| leaves.iter().any(|leaf| reaches(leaf, level));
        let gap = if seed.is_multiple_of(5) { Rational::from((1, 10)) } else { Rational::new() };
        let solution = micqp::solve(&problem, &options(|o| o.relative_gap = gap.clone())).unwrap();
        assert!(solution.point.as_ref().is_none_or(|point| problem.is_feasible(point).unwrap()), "{case}");
        let is_pure =
            problem.costs().iter().zip(problem.integrality()).all(|(cost, integer)| *integer || *cost == 0);
        *counts
            .entry((
                solution.status.name(),
                solution.ray.is_some() || (is_pure && solution.objective.is_some()),
            ))
            .or_default() += 1;
        match solution.status {
            Status::Infeasible => assert!(!is_reached(None), "{case}"),
            Status::Unbounded if solution.ray.is_some() => check_unbounded(&problem, &solution, &case),
            Status::Unbounded => {
                assert!(solution.point.is_some() && is_reached(Some(&-tiny.clone().recip())), "{case}")
            }
            status => {
                assert_eq!(
                    solution.objective,
                    problem.evaluate(solution.point.as_ref().unwrap()).ok(),
                    "{case}"
                );
                let [value, bound] =
                    [&solution.objective, &solution.bound].map(|v| oriented(&problem, v.clone().unwrap()));
                assert!(!is_reached(Some(&(bound.clone() - &tiny))), "{case}");
                assert_eq!(status, if value == bound { Status::Optimal } else { Status::GapLimit }, "{case}");
                let default = if is_pure { Rational::new() } else { parse_number("1e-9").unwrap() };
                let allowed = (value.clone().abs() * gap.clone().max(default.clone())).max(default.square());
                assert!(value.clone() - &bound <= allowed, "{case}");

                let with_cutoff = |level: Rational| {
                    micqp::solve(&problem, &options(|o| o.cutoff = Some(oriented(&problem, level)))).unwrap()
                };
                assert!(with_cutoff(value).point.is_some(), "{case}");
                assert_eq!(with_cutoff(bound - &tiny).status, Status::Cutoff, "{case}");
            }
        }
    }
    assert!(counts.len() >= 6, "{counts:?}");
}

#[test]
fn stops_callbacks_and_multipliers() {
    for seed in seeds(15) {
        let (problem, case) = (model(seed), format!("seed {seed}"));
        let mut last = None;
        let mut note = |progress: &Progress| {
            last.clone_from(&progress.objective);
            let point = progress.point.as_ref().unwrap();
            problem.is_feasible(point).unwrap() && problem.evaluate(point).ok() == last
        };
        let mut callbacks = Callbacks::default();
        callbacks.incumbent = Some(&mut note);
        let solution = Solver::new().solve(&problem, &options(|o| o.multipliers = true), callbacks).unwrap();
        assert_ne!(solution.status, Status::Interrupted, "{case}");
        let Some(value) = solution.objective else { continue };
        assert_eq!(last.as_ref(), Some(&value), "{case}");

        let stopped = micqp::solve(&problem, &options(|o| o.node_limit = Some(seed % 4))).unwrap();
        assert!(
            stopped.bound.map(|bound| oriented(&problem, bound)) <= Some(oriented(&problem, value)),
            "{case}"
        );
        assert!(stopped.point.is_none_or(|point| problem.is_feasible(&point).unwrap()), "{case}");
        let row = problem.num_rows() - 1;
        let rate = solution.row_multipliers.map_or(0.into(), |rates| oriented(&problem, rates[row].clone()));
        assert!(if problem.sides()[row].upper.is_some() { rate <= 0 } else { rate >= 0 }, "{case}");
    }
    let ball = read("max\n 2 x + 3 y\nst\n [ x^2 + y^2 ] <= 13\nend");
    let solution = micqp::solve(&ball, &options(|o| o.multipliers = true)).unwrap();
    assert_eq!((solution.status, solution.row_multipliers), (Status::Optimal, Some(vec![(1, 2).into()])));
}

#[test]
fn conflicts_are_irreducible() {
    let conflicts =
        seeds(10).filter(|&seed| has_irreducible_conflict(&model(seed), &format!("seed {seed}"))).count();
    assert!(conflicts as u64 > seeds(1).end / 2);
}

/// `problem` with its quadratic terms moved into a row, and the variable that stands for them.
fn epigraph(rng: &mut Rng, problem: &Problem) -> (Problem, usize) {
    let (mut moved, weight, cost) = (problem.clone(), rng.i32(1..4), [2, -3][rng.usize(..2)]);
    let t = moved.add_variable(Interval::FREE, false).unwrap();
    moved.set_cost(t, cost).unwrap();
    let sides = match (rng.bool(), problem.sense()) {
        (true, _) => Interval::exactly(0),
        (_, Sense::Minimize) => Interval::at_most(0),
        (_, Sense::Maximize) => Interval::at_least(0),
    };
    let row = moved.add_row([(t, -cost * weight)], sides).unwrap();
    moved
        .set_row_quadratic(row, problem.quadratic().map(|(i, j, value)| (i, j, value.clone() * weight)))
        .unwrap();
    moved.set_quadratic::<i32>([]).unwrap();
    (moved, t)
}

#[test]
fn an_epigraph_is_solved_as_the_miqp_that_it_is() {
    let (mut substituted, mut as_stated) = (0, 0);
    for seed in seeds(25) {
        let rng = &mut Rng::with_seed(seed);
        let mut problem = linear_model(rng, seed as usize % 3);
        add_squares(rng, &mut problem);
        if rng.bool() {
            add_disjunctions(rng, &mut problem);
        }
        let ((mut moved, t), truth, case) =
            (epigraph(rng, &problem), enumerate_pieces(&problem), format!("seed {seed}"));
        let (solution, log) = logged(&moved, &options(|o| o.solutions = 2));
        check_answer(&moved, &solution, &truth, &case);
        assert!(solution.runners_up.iter().all(|(_, point)| moved.is_feasible(point).unwrap()), "{case}");
        substituted += u64::from(log.contains("is substituted"));

        // A bound that the optimum meets changes nothing, and one that it misses is kept.
        let (Some(point), Some(_), true) =
            (solution.point, &solution.objective, log.contains("is substituted"))
        else {
            continue;
        };
        moved.set_bounds(t, Interval::between(point[t].clone() - 1000, point[t].clone() + 1000)).unwrap();
        let solution = micqp::solve(&moved, &Options::default());
        assert!(
            solution.is_err()
                || solution.unwrap().point.is_some_and(|point| moved.is_feasible(&point).unwrap()),
            "{case}"
        );
        moved.set_bounds(t, Interval::at_least(point[t].clone() + 1)).unwrap();
        let sides = &moved.sides()[moved.num_rows() - 1];
        if sides.lower != sides.upper {
            let (solution, log) = logged(&moved, &Options::default());
            assert!(solution.point.is_none_or(|point| moved.is_feasible(&point).unwrap()), "{case}");
            as_stated += u64::from(log.contains("solving as stated"));
        }
    }
    assert!(substituted > seeds(15).end && as_stated > seeds(2).end, "{substituted} {as_stated}");
}

#[test]
fn a_refusal_names_the_bound_that_spoils_an_epigraph() {
    for side in ["<=", "="] {
        let text =
            format!("min\n t\nst\n a: - t + [ x * y ] {side} 0\nbounds\n -1 <= x <= 1\n -1 <= y <= 1\nend");
        let message = micqp::solve(&read(&text), &options(|o| o.nonconvex = true)).unwrap_err().to_string();
        assert!(message.contains("a bound of variable `t` cuts"), "{message}");
    }
}

#[test]
fn a_parabola_is_unbounded_without_a_ray() {
    let solution =
        micqp::solve(&read("max\n x\nst\n - y + [ x^2 ] <= 0\ngen\n x y\nend"), &Options::default()).unwrap();
    assert_eq!(
        (solution.status, solution.point.is_some(), solution.ray, solution.objective),
        (Status::Unbounded, true, None, None)
    );
}

/// The lattice points of a thin ellipse far from the origin, with no bounds.
#[test]
fn integers_need_no_bounds() {
    let text = "max\n x\nst\n [ 1000001 x^2 - 2000000 x * y + 1000000 y^2 ] <= 123456789012345678901234\nbounds\n x free\n y free\ngen\n x y\nend";
    let solution = micqp::solve(&read(text), &Options::default()).unwrap();
    let root = "123456789012345678901234".parse::<micqp::Integer>().unwrap().sqrt();
    assert_eq!((solution.status, solution.objective), (Status::Optimal, Some(root.into())));
}

#[test]
fn a_row_that_does_not_bind_leaves_an_exact_optimum() {
    let problem = read("max\n x + 3 n\nst\n 3 x + 7 n <= 20\n [ x^2 + n^2 ] <= 1000\ngen\n n\nend");
    let solution = micqp::solve(&problem, &Options::default()).unwrap();
    assert_eq!((solution.status, solution.objective), (Status::Optimal, Some(8.into())));
}

#[test]
fn rounding_does_not_decide_a_point_on_the_boundary() {
    let direct = "max\n n\nst\n [ 0.010000000000000002 n^2 ] <= 0.09\ngen\n n\nend";
    let factored =
        "max\n n\nst\n 1.4142135623730951 n - y = 0\n [ y^2 ] <= 18\nbounds\n y free\ngen\n n\nend";
    for problem in [direct, factored].map(read) {
        let value = |tolerance: &str| {
            micqp::solve(&problem, &options(|o| o.tolerance = parse_number(tolerance).unwrap()))
                .unwrap()
                .objective
        };
        assert_eq!([value("0"), value("1e-9")], [Some(2.into()), Some(3.into())]);
    }
}

#[test]
fn what_is_no_convex_quadratic_set_is_refused_by_name() {
    for (rest, cause) in [
        ("\nst\n a: [ x^2 ] <= 1\n b: [ y^2 ] <= 1", "row `a` and row `b` are both quadratic"),
        ("- [ 2 y^2 ] / 2\nst\n a: [ x^2 ] <= 1", "row `a` is quadratic and so is the objective"),
        ("\nst\n a: [ x^2 ] = 1", "row `a` is an equation"),
        ("\nst\n a: [ x^2 ] >= 1", "row `a` has a lower side and is not concave"),
        ("\nst\n a: [ x * y ] <= 1", "row `a` has an upper side and is not convex"),
        ("\nst\n a: z = 1 -> [ x^2 ] <= 1\nbin\n z", "row `a` is quadratic and has an indicator"),
    ] {
        let message = micqp::solve(&read(&format!("max\n x + y {rest}\nend")), &Options::default())
            .unwrap_err()
            .to_string();
        assert!(message.contains(cause), "{message}");
    }
    let rounded = read("max\n x\nst\n a: [ x^2 + 2.000000000000001 x * y + y^2 ] <= 1\nend");
    let solution = micqp::solve(&rounded, &options(|o| o.convexify = true)).unwrap();
    assert!(solution.shift.is_some() && rounded.is_feasible(&solution.point.unwrap()).unwrap());
}
