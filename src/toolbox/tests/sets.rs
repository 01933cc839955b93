//! Theorems 1 and 2, Lemmas 2 to 4, and Propositions 2 to 5.

use std::time::Duration;

use super::*;
use crate::lattice::tests::random_integer;
use crate::toolbox::{
    Boundedness, Dimension, Sandwich, boundedness, dimension, find_point, reduce, sandwich,
};
use crate::{Error, Interrupt, Options, Precondition, Sense, Status, Strategy, solve};

fn relaxed(problem: &Problem) -> Problem {
    let mut relaxed = problem.clone();
    (0..problem.num_variables()).for_each(|j| relaxed.set_integrality(j, false).unwrap());
    relaxed
}

fn optimum(problem: &Problem) -> Option<Rational> {
    solve(problem, &Options::default()).unwrap().objective
}

fn holds(problem: &Problem, eta: Option<&Rational>, point: &[Rational]) -> bool {
    let value = problem.evaluate(point).unwrap();
    let is_good =
        |eta: &Rational| if problem.sense() == Sense::Minimize { value <= *eta } else { value >= *eta };
    relaxed(problem).is_feasible(point).unwrap() && eta.is_none_or(is_good)
}

/// A boxed problem that often has hidden equalities, a singular Hessian or many minimisers.
fn random_problem(rng: &mut Rng) -> Problem {
    let integer: Vec<_> = (0..rng.usize(1..5)).map(|_| rng.u32(0..3) > 0).collect();
    let (n, planted) = (integer.len(), mixed_point(rng, &integer));
    let mut problem = with_variables(&integer, &Interval::between(-6, 6));
    let sign = if rng.bool() { 1 } else { -1 };
    problem.set_sense(if sign > 0 { Sense::Minimize } else { Sense::Maximize });
    for _ in 0..rng.usize(0..=n) {
        problem.add_square(fractions(rng, n).into_iter().enumerate(), rng.i32(-9..9), sign).unwrap();
    }
    if rng.bool() {
        problem.set_cost(0, problem.costs()[0].clone() + rng.i32(-3..3)).unwrap();
    }
    let mut total = vec![Rational::new(); n];
    for _ in 0..rng.usize(0..3) {
        let row = fractions(rng, n);
        total.iter_mut().zip(&row).for_each(|(sum, v)| *sum += v);
        add_dense_row(&mut problem, &row, Interval::at_most(inner(&row, &planted)));
    }
    add_dense_row(&mut problem, &total, Interval::at_least(inner(&total, &planted) - rng.i32(0..2) * 5));
    problem
}

/// No level, the relaxation's optimum, or a level on either side of it.
fn random_level(rng: &mut Rng, problem: &Problem) -> Option<Rational> {
    let sign = if problem.sense() == Sense::Minimize { 1 } else { -1 };
    let offset = *rng.choice(&[None, Some(0), Some(0), Some(1), Some(40), Some(-1)]).unwrap();
    Some(optimum(&relaxed(problem)).unwrap() + offset? * sign)
}

fn assert_cube_inside(problem: &Problem, eta: Option<&Rational>) {
    let Dimension::Full { center, radius } = dimension(problem, eta, &Options::default()).unwrap() else {
        panic!("the set should be full-dimensional")
    };
    assert!(radius > 0);
    for corner in 0..1 << center.len() {
        let entry = |(j, c): (usize, &Rational)| radius.clone() * (2 * (corner >> j & 1) - 1) + c;
        assert!(holds(problem, eta, &center.iter().enumerate().map(entry).collect::<Vec<_>>()));
    }
}

/// Every assignment of the integers from -6 to 6 whose fibre meets the set, with a point of it.
fn fibres(problem: &Problem, eta: Option<&Rational>) -> Matrix {
    let mut open = vec![relaxed(problem)];
    let point =
        |fibre: &Problem| solve(fibre, &Options::default()).unwrap().point.filter(|x| holds(problem, eta, x));
    for j in (0..problem.num_variables()).filter(|j| problem.integrality()[*j]) {
        let fix = |mut fibre: Problem, value| {
            fibre.set_bounds(j, Interval::exactly(value)).map(|()| fibre).unwrap()
        };
        let children = open.iter().flat_map(|fibre| (-6..=6).map(|value| fix(fibre.clone(), value)));
        open = children.filter(|fibre| point(fibre).is_some()).take(30).collect();
    }
    open.iter().filter_map(point).collect()
}

#[test]
fn reduction_is_full_dimensional_and_keeps_mixed_integer_points() {
    let (rng, options, mut smaller, mut refuted) = (&mut Rng::with_seed(1), Options::default(), 0, 0);
    for _ in 0..200 {
        let problem = random_problem(rng);
        let level = random_level(rng, &problem);
        let (eta, points) = (level.as_ref(), fibres(&problem, level.as_ref()));
        let Some(reduction) = reduce(&problem, eta, &options).unwrap() else {
            refuted += 1;
            assert!(points.is_empty());
            continue;
        };
        let reduced = reduction.problem();
        smaller += usize::from(reduced.num_variables() < problem.num_variables());
        assert_cube_inside(reduced, eta);
        for point in points {
            let preimage = reduction.to_reduced(&point).unwrap();
            assert!(is_mixed(&preimage, reduced.integrality()) && holds(reduced, eta, &preimage));
        }
        for _ in 0..5 {
            let point = mixed_point(rng, reduced.integrality());
            let image = reduction.to_original(&point).unwrap();
            assert!(is_mixed(&image, problem.integrality()));
            assert_eq!(holds(reduced, eta, &point), holds(&problem, eta, &image));
            assert_eq!(reduced.evaluate(&point).unwrap(), problem.evaluate(&image).unwrap());
        }
    }
    assert!(smaller > 30 && refuted > 30);
}

#[test]
fn dimension_names_a_subspace_a_face_or_an_inner_cube() {
    let (rng, options, mut seen) = (&mut Rng::with_seed(2), Options::default(), [0; 4]);
    for _ in 0..300 {
        let problem = relaxed(&random_problem(rng));
        let level = random_level(rng, &problem);
        let eta = level.as_ref();
        let best = solve(&problem, &options).unwrap().point.unwrap();
        // The set has no point with `row'x` away from `value`.
        let assert_held = |row: Vec<(usize, Rational)>, value: Rational| {
            let step = Rational::from((1, 1_000_000));
            for sides in [Interval::at_least(value.clone() + &step), Interval::at_most(value - step)] {
                let mut away = problem.clone();
                away.add_row(row.clone(), sides).unwrap();
                assert!(solve(&away, &options).unwrap().point.is_none_or(|x| !holds(&problem, eta, &x)));
            }
        };
        match dimension(&problem, eta, &options).unwrap() {
            Dimension::Empty => {
                seen[0] += 1;
                assert!(!holds(&problem, eta, &best));
            }
            Dimension::Full { .. } => {
                seen[1] += 1;
                assert_cube_inside(&problem, eta);
            }
            Dimension::Subspace { matrix, rhs } => {
                seen[2] += 1;
                let mut section = problem.clone();
                for (row, value) in matrix.iter().zip(rhs) {
                    add_dense_row(&mut section, row, Interval::exactly(&value));
                    assert_held(row.iter().cloned().enumerate().collect(), value);
                }
                let section = reduce(&section, None, &options).unwrap().unwrap();
                assert_eq!(section.problem().quadratic().len(), 0);
                assert_eq!(Some(section.problem().constant()), eta);
            }
            Dimension::Face { variables, rows } => {
                seen[3] += 1;
                assert!(variables.len() + rows.len() > 0);
                variables.into_iter().for_each(|(j, value)| assert_held(vec![(j, 1.into())], value));
                rows.into_iter().for_each(|(i, value)| assert_held(problem.row(i).unwrap().to_vec(), value));
            }
        }
    }
    assert!(seen.iter().all(|count| *count >= 5), "{seen:?}");
}

/// Correction 1: on x = 3, x^2 + 2x + y^2 <= 19 leaves y^2 <= 4. The printed sign gives 16.
#[test]
fn reduced_level_subtracts_the_linear_term() {
    let mut problem = with_variables(&[true; 2], &Interval::FREE);
    problem.set_quadratic([(0, 0, 1), (1, 1, 1)]).unwrap();
    problem.set_cost(0, 2).unwrap();
    problem.add_row([(0, 1)], Interval::exactly(3)).unwrap();
    let eta = Rational::from(19);
    let reduction = reduce(&problem, Some(&eta), &Options::default()).unwrap().unwrap();
    assert_eq!(eta - reduction.problem().constant(), 4);
}

/// Correction 2: x^2 + 2x + y^2 - 2y is least on x >= 0 at (0, 1). The printed normal 2Hx gives y = 1,
/// which is no face; the gradient gives x = 0.
#[test]
fn tangent_hyperplane_includes_the_linear_term() {
    let mut problem = with_variables(&[false; 2], &Interval::at_least(0));
    problem.add_square([(0, 1)], -1, 1).unwrap();
    problem.add_square([(1, 1)], 1, 1).unwrap();
    let found = dimension(&problem, Some(&1.into()), &Options::default()).unwrap();
    assert_eq!(found, Dimension::Face { variables: vec![(0, 0.into())], rows: Vec::new() });
}

/// Correction 3: Proposition 2 as printed calls these sets not full-dimensional.
#[test]
fn constant_objective_at_its_level_is_full_dimensional() {
    for size in [0, 2] {
        let mut problem = with_variables(&vec![true; size], &Interval::between(0, 1));
        problem.set_constant(5);
        assert_cube_inside(&problem, Some(&5.into()));
        let reduction = reduce(&problem, Some(&5.into()), &Options::default()).unwrap().unwrap();
        assert_eq!(reduction.problem().num_variables(), size);
    }
}

/// Correction 4: with a minimum of minus infinity the printed radius is 1, and its cube leaves the set.
#[test]
fn inner_cube_exists_when_the_minimum_is_infinite() {
    let mut problem = with_variables(&[false; 2], &Interval::FREE);
    problem.add_quadratic(0, 0, 1000).unwrap();
    problem.set_cost(1, 1).unwrap();
    assert_cube_inside(&problem, Some(&(-7).into()));
}

/// Checks both balls: along each direction `d`, the set reaches `d'a + r |d|` and stays below `d'a + R |d|`,
/// and points on the inner sphere are in the projection.
fn assert_sandwiched(rng: &mut Rng, problem: &Problem, eta: Option<&Rational>) -> Sandwich {
    let found = sandwich(problem, eta, &Options::default()).unwrap();
    let integers: Vec<_> = (0..problem.num_variables()).filter(|j| problem.integrality()[*j]).collect();
    let p = integers.len();
    assert!(found.inner_radius > 0 && rank(&found.matrix) == p);
    assert!(
        found.outer_radius <= found.inner_radius.clone() * (4.0 * (p as f64).sqrt().ceil().powi(3)) as u32
    );
    let meets = |rows: Vec<(Vec<Rational>, Interval)>| {
        let mut part = relaxed(problem);
        for (row, sides) in rows {
            part.add_row(integers.iter().copied().zip(row), sides).unwrap();
        }
        solve(&part, &Options::default()).unwrap().point.is_some_and(|x| holds(problem, eta, &x))
    };
    for _ in 0..8 {
        // A rational point of the unit sphere, by stereographic projection.
        let mut unit = fractions(rng, p - 1);
        let (square, sign) = (inner(&unit, &unit), if rng.bool() { 1 } else { -1 });
        unit.iter_mut().for_each(|v| *v *= 2);
        unit.push(square.clone() - 1);
        unit.iter_mut().for_each(|v| *v *= sign / (square.clone() + 1));
        let target = unit
            .iter()
            .zip(&found.center)
            .map(|(u, a)| Interval::exactly(u.clone() * &found.inner_radius + a));
        assert!(meets(found.matrix.iter().cloned().zip(target).collect()));
        let row = (0..p)
            .map(|j| found.matrix.iter().zip(&unit).map(|(row, u)| u.clone() * &row[j]).sum())
            .collect();
        assert!(!meets(vec![(row, Interval::at_least(inner(&unit, &found.center) + &found.outer_radius))]));
    }
    found
}

#[test]
fn sandwich_has_the_inner_ball_inside_and_the_outer_outside() {
    let (rng, options, mut sandwiched) = (&mut Rng::with_seed(3), Options::default(), 0);
    for _ in 0..250 {
        let problem = random_problem(rng);
        let level = random_level(rng, &problem);
        let is_full =
            matches!(dimension(&problem, level.as_ref(), &options).unwrap(), Dimension::Full { .. });
        let broken = if !problem.integrality().contains(&true) {
            Precondition::NoIntegers
        } else if !is_full {
            Precondition::NotFullDimensional
        } else {
            sandwiched += 1;
            assert_sandwiched(rng, &problem, level.as_ref());
            continue;
        };
        assert!(
            matches!(sandwich(&problem, level.as_ref(), &options), Err(Error::Precondition(p)) if p == broken)
        );
    }
    assert!(sandwiched > 50);
}

/// Correction 7: unrounded vertices would carry the 200-bit data, multiplied at every step.
#[test]
fn sandwich_of_a_round_set_has_short_numbers() {
    let rng = &mut Rng::with_seed(4);
    let mut problem = with_variables(&[true, true, false, true, true], &Interval::FREE);
    for _ in 0..8 {
        let row: Vec<_> = (0..5).map(|j| (j, Rational::from(random_integer(rng, 200)) >> 200)).collect();
        problem.add_square(row, 0, 1).unwrap();
    }
    let found = assert_sandwiched(rng, &problem, Some(&1.into()));
    assert!(found.matrix.iter().flatten().all(|v| v.denom().significant_bits() < 80));
}

#[test]
fn sandwich_handles_slivers_and_refuses_unbounded_sets() {
    let rng = &mut Rng::with_seed(5);
    let mut problem = with_variables(&[true; 3], &Interval::FREE);
    for width in [0, 150, 400] {
        let outcome = sandwich(&problem, Some(&1.into()), &Options::default());
        assert!(matches!(outcome, Err(Error::Precondition(Precondition::Unbounded))));
        let row: Vec<_> = (0..3).map(|j| (j, Rational::from(random_integer(rng, 300)) >> width)).collect();
        problem.add_square(row, 3, 1).unwrap();
    }
    problem.add_row([(0, 1), (1, 1)], Interval::at_least(0)).unwrap();
    let eta = optimum(&relaxed(&problem)).unwrap() + 1;
    assert_sandwiched(rng, &problem, Some(&eta));
}

#[test]
fn find_point_is_right_at_the_optimum_and_just_beyond() {
    let rng = &mut Rng::with_seed(6);
    for case in 0..200 {
        let options =
            Options { strategy: [Strategy::Auto, Strategy::Lenstra][case % 2], ..Options::default() };
        let problem = random_problem(rng);
        let best = optimum(&problem).unwrap();
        for eta in [None, Some(&best)] {
            let point = find_point(&problem, eta, &options).unwrap().unwrap();
            assert!(is_mixed(&point, problem.integrality()) && holds(&problem, eta, &point));
        }
        let beyond = best + (Rational::from(if problem.sense() == Sense::Minimize { -1 } else { 1 }) >> 200);
        assert_eq!(find_point(&problem, Some(&beyond), &options).unwrap(), None);
    }
}

#[test]
fn boundedness_needs_both_a_point_and_a_ray() {
    let options = Options::default();
    let mut problem = with_variables(&[true; 2], &Interval::at_least(0));
    problem.add_square([(0, 2), (1, -3)], 0, 1).unwrap();
    let row = problem.add_row([(0, 4), (1, -6)], Interval::between(1, 3)).unwrap();
    assert_eq!(boundedness(&problem, &options).unwrap(), Boundedness::Bounded);
    problem.set_cost(0, -1).unwrap();
    let Boundedness::Unbounded { point, ray } = boundedness(&problem, &options).unwrap() else { panic!() };
    let far: Vec<_> = point.iter().zip(ray).map(|(x, r)| r * 1001 + x).collect();
    assert!(problem.is_feasible(&point).unwrap() && problem.is_feasible(&far).unwrap());
    assert!(problem.evaluate(&far).unwrap() < -1000);
    assert!(find_point(&problem, Some(&(-5000).into()), &options).unwrap().is_some_and(|x| x[0] > 5000));
    problem.set_sides(row, Interval::between((1, 2), (3, 2))).unwrap();
    assert_eq!(boundedness(&problem, &options).unwrap(), Boundedness::Infeasible);
}

#[test]
fn limits_and_nonconvexity_are_errors() {
    let mut problem = with_variables(&[true; 3], &Interval::between(0, 9));
    let (late, interrupt) =
        (Options { time_limit: Some(Duration::ZERO), ..Options::default() }, Interrupt::default());
    assert!(matches!(sandwich(&problem, None, &late), Err(Error::Stopped(Status::TimeLimit))));
    interrupt.raise();
    let interrupted = Options { interrupt: Some(interrupt), ..Options::default() };
    assert!(matches!(sandwich(&problem, None, &interrupted), Err(Error::Stopped(Status::Interrupted))));
    problem.add_quadratic(0, 1, 1).unwrap();
    assert!(matches!(reduce(&problem, Some(&1.into()), &Options::default()), Err(Error::NotConvex { .. })));
    assert!(reduce(&problem, None, &Options::default()).is_ok());
}
