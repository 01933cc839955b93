//! The recursion against enumeration, with the checker on its proofs.

use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use rug::{Integer, Rational};

use super::solve_node;
use crate::geometry::AffineMap;
use crate::lattice::tests::{random_integer, random_matrix, random_unimodular};
use crate::linalg::rational::{gram, identity, to_sparse, transpose};
use crate::number::{Interval, RatVec};
use crate::proof::Proof;
use crate::qp::{self, Miqp, Objective, Outcome, Qp};
use crate::search::context::Context;
use crate::search::incumbent::Cutoff;
use crate::search::{Goal, IncumbentStore};
use crate::watch::Watch;
use crate::{Problem, Solution, Status};

fn stated(Miqp { qp, integer }: &Miqp) -> Problem {
    let (mut problem, Objective { hessian, linear, unit, constant }) = (Problem::new(), &qp.objective);
    qp.ranges
        .iter()
        .zip(integer)
        .for_each(|(bounds, integer)| _ = problem.add_variable(bounds.clone(), *integer));
    qp.rows
        .iter()
        .zip(&qp.ranges[integer.len()..])
        .for_each(|(row, sides)| _ = problem.add_row(row.clone(), sides.clone()));
    for (i, (row, cost)) in hessian.iter().zip(linear).enumerate() {
        problem.set_cost(i, unit.clone() * cost).unwrap();
        row.iter().for_each(|(j, value)| problem.add_quadratic(i, *j, unit.clone() * value / 2u32).unwrap());
    }
    problem.set_constant(constant);
    problem
}

/// The most splits along one direction on one path: one more than the children on that side.
fn most_splits(proof: &str) -> usize {
    let mut paths = vec![Vec::new()];
    let splits = proof.lines().filter_map(|line| line.strip_prefix("split ")?.split_once(' '));
    let repeats = splits.map(|(node, rest)| {
        let target = rest.split(' ').next().unwrap();
        let path = [&paths[node.parse::<usize>().unwrap()][..], &[target]].concat();
        paths.extend([path.clone(), path.clone()]);
        path.iter().filter(|other| **other == target).count()
    });
    repeats.max().unwrap_or(0)
}

/// The optimum within `cutoff`, and the number of QP solves.
fn run(problem: &Miqp, cutoff: Option<Cutoff>, is_proving: bool) -> (Option<Rational>, u64) {
    let (folder, model, watch) = (tempfile::tempdir().unwrap(), stated(problem), &Watch::default());
    let path = folder.path().join("proof");
    let proof = Proof::open(is_proving.then_some(&path), &model).unwrap();
    let incumbent = &IncumbentStore::new(Goal { cutoff: cutoff.clone().map(|c| c.value), ..Goal::default() });
    // Only an incumbent makes a cutoff exclusive, so one without a point stands in.
    for Cutoff { value, .. } in cutoff.iter().filter(|cutoff| !cutoff.inclusive) {
        incumbent.offer(value, || Ok(Vec::new())).unwrap();
    }
    solve_node(
        0,
        Context { problem, postsolve: &Default::default(), watch, incumbent, proof: &proof, tolerance: None },
    )
    .unwrap();
    let (value, point) = incumbent.best().filter(|(_, point)| !point.is_empty()).unzip();
    assert!(
        point.iter().all(|point| model.is_feasible(point).unwrap() && model.evaluate(point).ok() == value)
    );

    let bound = incumbent.cutoff().map(|cutoff| cutoff.value);
    let status = if bound.is_some() { Status::GapLimit } else { Status::Infeasible };
    if let Some(writer) = proof.writer() {
        writer.finish(&Solution { bound, ..Solution::empty(status) }).unwrap();
        crate::verify_file(&model, &path).unwrap();
        let p = problem.integers().len() as f64;
        let width = 4.0 * p.sqrt().ceil().powi(3) * p * (p * (p - 1.0) / 4.0).exp2();
        assert!(most_splits(&std::fs::read_to_string(path).unwrap()) as f64 <= 2.0 * width + 2.0);
    }
    (value, watch.exact_solves.load(Relaxed))
}

/// The optimum over integers from -2 to 2, by solving every fibre.
fn enumerate(problem: &Miqp) -> Option<Rational> {
    let integers: Vec<_> = (0..problem.integer.len()).filter(|j| problem.integer[*j]).collect();
    let fibre = |code: i32| {
        let mut qp = problem.qp.clone();
        for (digit, j) in integers.iter().enumerate() {
            qp.ranges[*j].intersect(&Interval::exactly(code / 5i32.pow(digit as u32) % 5 - 2));
        }
        match qp::solve(&qp, &[], &Watch::default()).unwrap() {
            Outcome::Optimal(optimum) => Some(optimum.value),
            _ => None,
        }
    };
    (0..5i32.pow(integers.len() as u32)).filter_map(fibre).min()
}

fn random_boxed(rng: &mut Rng) -> Miqp {
    let (integers, size) = (rng.usize(0..4), rng.usize(1..6));
    let mut integer: Vec<_> = (0..size).map(|j| j < integers).collect();
    rng.shuffle(&mut integer);
    let rank = rng.usize(0..=size);
    let factor = transpose(&random_matrix(rng, rank, size, 2), size);
    let mut qp = Qp::new(Objective::zero(size));
    qp.objective.hessian =
        gram(&factor, &Watch::default()).unwrap().iter().map(|row| to_sparse(row)).collect();
    let bits = rng.u32(0..5);
    qp.objective.linear = random_matrix(rng, 1, size, bits).remove(0);
    qp.ranges.fill(Interval::between((-5, 2), 2));
    for _ in 0..rng.usize(0..4) {
        let row = to_sparse(&random_matrix(rng, 1, size, 3)[0]);
        let side = Rational::from((rng.i32(-6..6), rng.i32(1..3)));
        match rng.u32(0..6) {
            0 => qp.push_row(row, Interval::exactly(side)),
            1 => {
                qp.push_row(row.clone(), Interval::at_least(&side));
                qp.push_row(row, Interval::at_most(side))
            }
            2 => qp.push_row(row, Interval::between(side.clone(), side + Rational::from((3, 2)))),
            _ => qp.push_row(row, Interval::at_most(side)),
        };
    }
    Miqp { qp, integer }
}

/// Adds free integers that leave the optimum alone: a line, a narrow cone, or a ray that costs.
fn with_rays(rng: &mut Rng, mut problem: Miqp) -> Miqp {
    let (size, qp) = (problem.integer.len(), &mut problem.qp);
    problem.integer.extend([true; 2]);
    qp.ranges.splice(size..size, [Interval::FREE; 2]);
    qp.objective.hessian.resize(size + 2, Vec::new());
    qp.objective.linear.resize(size + 2, Integer::new());
    let row = |terms: &[(usize, i32)]| terms.iter().map(|(j, v)| (*j, Integer::from(*v))).collect();
    match rng.u32(0..3) {
        0 => qp.push_row(row(&[(0, 1), (size, 3), (size + 1, -5)]), Interval::between(0, 1)),
        1 => {
            qp.push_row(row(&[(0, 1), (size, 1000), (size + 1, -1413)]), Interval::at_least(700));
            qp.push_row(row(&[(0, 2), (size, 1000), (size + 1, -1414)]), Interval::at_most(-900))
        }
        _ => {
            qp.objective.linear[size] = Integer::from(1);
            qp.push_row(row(&[(size, 3)]), Interval::at_least(-2));
            qp.push_row(row(&[(0, 1), (size, -7), (size + 1, 2)]), Interval::between(0, 2))
        }
    };
    problem
}

/// The same problem after a unimodular change of the integers and a shear of the other variables.
fn skewed(rng: &mut Rng, problem: &Miqp, bits: u32) -> Miqp {
    let size = problem.integer.len();
    let integers: Vec<_> = (0..size).filter(|j| problem.integer[*j]).collect();
    let mut columns = identity(size);
    for (j, vector) in integers.iter().zip(random_unimodular(rng, integers.len(), bits)) {
        columns[*j] = random_matrix(rng, 1, size, bits).remove(0);
        integers.iter().zip(vector).for_each(|(i, v)| columns[*j][*i] = v);
    }
    let sparse = |column: &Vec<Integer>| to_sparse(column).into_iter().map(|(i, v)| (i, v.into())).collect();
    let origin = (0..size).map(|_| random_integer(rng, bits).into()).collect();
    let map = AffineMap { origin, columns: columns.iter().map(sparse).collect() };
    Miqp { qp: map.pull_back(&problem.qp, &Watch::default()).unwrap().0, integer: problem.integer.clone() }
}

#[test]
fn agrees_with_enumeration_with_free_integers_and_skewed_bases() {
    let mut feasible = 0;
    for seed in 0..240 {
        let rng = &mut Rng::with_seed(seed);
        let boxed = random_boxed(rng);
        let optimum = enumerate(&boxed);
        feasible += usize::from(optimum.is_some());
        let free = with_rays(rng, boxed.clone());
        let bits = [3, 12, 300][seed as usize % 3];
        for problem in [skewed(rng, &boxed, bits), skewed(rng, &free, bits), boxed, free] {
            assert_eq!(run(&problem, None, seed % 4 != 0).0, optimum, "seed {seed}");
        }
    }
    assert!((90..230).contains(&feasible));
}

#[test]
fn a_cutoff_equal_to_the_optimum_counts_only_if_inclusive() {
    let mut at_relaxation = 0;
    for seed in 1000..1300 {
        let rng = &mut Rng::with_seed(seed);
        let boxed = random_boxed(rng);
        let Outcome::Optimal(relaxed) = qp::solve(&boxed.qp, &[], &Watch::default()).unwrap() else {
            continue;
        };
        let optimum = enumerate(&boxed);
        at_relaxation += usize::from(optimum.as_ref() == Some(&relaxed.value));
        let problem = skewed(rng, &boxed, 4);
        for value in optimum.iter().chain([&relaxed.value]) {
            let cutoff = |inclusive| Some(Cutoff { value: value.clone(), inclusive });
            assert_eq!(run(&problem, cutoff(true), true).0, optimum.clone().filter(|best| best == value));
            assert_eq!(run(&problem, cutoff(false), true).0, None);
        }
    }
    assert!(at_relaxation > 30);
}

/// Correction 6. The set `2 (3x - 5y - c)^2 + y^2 / 2^20 <= 1/4`, with `c = 2^200 / 3`, has its first
/// hyperplane at the ceiling of `c - sqrt(1/8)`. No rational is that end, and a double misses it by 2^140.
#[test]
fn hyperplanes_are_found_without_a_square_root() {
    let center = Rational::from((Integer::from(1) << 200, 3));
    let mut problem = Problem::new();
    let [x, y] = [(); 2].map(|()| problem.add_variable(Interval::FREE, true).unwrap());
    problem.add_square([(x, 3), (y, -5)], center, 2).unwrap();
    problem.add_square([(y, 1)], 0, Rational::from(1) >> 20).unwrap();
    let qp = Qp::new(Objective::new(problem.quadratic(), problem.costs(), problem.constant().clone()));
    let cutoff = Cutoff { value: Rational::from((1, 4)), inclusive: true };
    // 3x - 5y = (2^200 - 1) / 3 is a third from c, and is 1 modulo 3, which y = 1 attains.
    let optimum = Rational::from((2, 9)) + (Rational::from(1) >> 20);
    assert_eq!(run(&Miqp { qp, integer: vec![true; 2] }, Some(cutoff), true).0, Some(optimum));
}

/// The point nearest to the apex of a cone that is about `2^(-3 bits / 4)` wide, with free integers.
fn needle(rng: &mut Rng, size: usize, bits: u32) -> Miqp {
    let axis: Vec<_> =
        (0..size).map(|_| random_integer(rng, bits).abs() + (Integer::from(1) << bits)).collect();
    let apex = RatVec { numer: random_matrix(rng, 1, size, 9).remove(0), denom: Integer::from(1009) };
    let mut qp = Qp::new(Objective::zero(size));
    qp.objective.hessian = (0..size).map(|j| vec![(j, apex.denom.clone())]).collect();
    qp.objective.linear = apex.numer.iter().map(|v| -v.clone()).collect();
    let mut normals = vec![vec![Integer::new(); size]; size];
    for j in 1..size {
        (normals[j][0], normals[j][j]) = (axis[j].clone(), -axis[0].clone());
        normals[0][0] -= &axis[j];
        normals[0][j] += &axis[0];
    }
    for mut normal in normals {
        normal.iter_mut().for_each(|v| *v -= random_integer(rng, bits / 4).abs() + 1);
        let row = to_sparse(&normal);
        let sides = Interval::at_most(apex.dot(&row));
        qp.push_row(row, sides);
    }
    Miqp { qp, integer: vec![true; size] }
}

/// Correction 8. A box or a bisection as printed would take millions of solves here.
#[test]
fn unbounded_needles_need_no_box_and_few_solves() {
    for (size, bits) in [(2, 24), (2, 2400), (3, 240), (4, 240), (5, 40)] {
        let rng = &mut Rng::with_seed(u64::from(bits));
        let problem = needle(rng, size, bits);
        let (optimum, solves) = run(&problem, None, true);
        assert!(optimum.is_some() && solves < 200 << size, "{solves} solves");
        assert_eq!(run(&skewed(rng, &problem, 100), None, false).0, optimum);
    }
}

/// Simplices with no integer point are wide for hollow sets, so that some nodes need the whole sandwich.
#[test]
fn hollow_simplices_have_few_children() {
    let rng = &mut Rng::with_seed(7);
    for size in 2..=7 {
        let mut qp = Qp::new(Objective::zero(size));
        qp.ranges.fill(Interval::at_least((1, 1000)));
        let sum =
            qp.push_row((0..size).map(|j| (j, 1.into())).collect(), Interval::at_most((2 * size - 1, 2)));
        let mut problem = Miqp { qp, integer: vec![true; size] };
        assert_eq!(run(&skewed(rng, &problem, 8), None, true).0, None);
        problem.qp.ranges[sum] = Interval::at_most(size);
        assert_eq!(run(&skewed(rng, &problem, 8), None, true).0, Some(0.into()));
    }
}
