//! The recursion against enumeration, under a referee that checks every leaf of the proof.

use std::cell::{Cell, RefCell};
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use rug::{Integer, Rational};

use super::search;
use crate::geometry::AffineMap;
use crate::lattice::tests::{random_integer, random_matrix, random_unimodular};
use crate::linalg::rational::{gram, identity, to_sparse, transpose};
use crate::model::Problem;
use crate::number::{Interval, RatVec, SparseVec};
use crate::qp::{self, Miqp, Objective, Outcome, Qp};
use crate::search::compile::relaxation;
use crate::search::referee::{Level, NodeId, Referee};
use crate::watch::{Stop, Watch};

type Path = Vec<(SparseVec<Integer>, Interval)>;

struct Auditor<'a> {
    problem: &'a Miqp,
    watch: Watch<'a>,
    level: RefCell<Option<Level>>,
    best: RefCell<Option<Rational>>,
    /// The splits above each node; none once the node is split or closed.
    open: RefCell<Vec<Option<Path>>>,
    is_proving: bool,
    /// The most splits along one direction on one path: one more than the children on that side.
    widest: Cell<usize>,
}

impl Referee for Auditor<'_> {
    fn watch(&self) -> &Watch<'_> {
        &self.watch
    }

    fn level(&self) -> Option<Level> {
        self.level.borrow().clone()
    }

    fn closes(&self, bound: &Rational) -> bool {
        self.level().is_some_and(|level| *bound > level.value || *bound == level.value && !level.inclusive)
    }

    fn offer(&self, point: &RatVec, value: &Rational) -> Result<(), Stop> {
        let Miqp { qp, integer } = self.problem;
        assert!(qp.is_feasible(point) && (0..integer.len()).all(|j| !integer[j] || point.is_integer_at(j)));
        assert!(qp.objective.value(point) == *value && !self.closes(value));
        self.level.replace(Some(Level { value: value.clone(), inclusive: false }));
        self.best.replace(Some(value.clone()));
        Ok(())
    }

    fn count_lenstra_node(&self) -> Result<(), Stop> {
        Ok(())
    }

    fn is_proving(&self) -> bool {
        self.is_proving
    }

    fn split(&self, node: NodeId, direction: &[(usize, Integer)], at: &Integer) -> (NodeId, NodeId) {
        assert!(direction.iter().all(|(j, _)| self.problem.integer[*j]));
        let mut open = self.open.borrow_mut();
        let path = open[node as usize].take().expect("an open node");
        self.widest.set(self.widest.get().max(1 + path.iter().filter(|(row, _)| row == direction).count()));
        for sides in [Interval::at_most(at), Interval::at_least(at.clone() + 1)] {
            open.push(Some([&path[..], &[(direction.to_vec(), sides)]].concat()));
        }
        (open.len() as NodeId - 2, open.len() as NodeId - 1)
    }

    fn record(&self, node: NodeId) -> Result<(), Stop> {
        let mut leaf = self.problem.qp.clone();
        for (direction, sides) in self.open.borrow_mut()[node as usize].take().expect("an open node") {
            leaf.push_row(direction, sides);
        }
        match qp::solve(&leaf, &[], &Watch::default())? {
            Outcome::Optimal(optimum) => assert!(self.closes(&optimum.value)),
            outcome => assert!(matches!(outcome, Outcome::Infeasible(_))),
        }
        Ok(())
    }
}

/// The optimum within `level`, and the number of QP solves.
fn run(problem: &Miqp, level: Option<Level>, is_proving: bool) -> (Option<Rational>, u64) {
    let auditor = Auditor {
        problem,
        watch: Watch::default(),
        level: level.into(),
        best: None.into(),
        open: vec![Some(Vec::new())].into(),
        is_proving,
        widest: 0.into(),
    };
    search(problem, 0, &auditor).unwrap();
    assert!(!is_proving || auditor.open.borrow().iter().all(Option::is_none), "a node was left open");
    let p = problem.integer.iter().filter(|is_integer| **is_integer).count() as f64;
    let width = 4.0 * p.sqrt().ceil().powi(3) * p * (p * (p - 1.0) / 4.0).exp2();
    assert!(auditor.widest.get() as f64 <= 2.0 * width + 2.0);
    (auditor.best.into_inner(), auditor.watch.exact_solves.load(Relaxed))
}

/// The optimum over integers from -2 to 2, by solving every fibre.
fn enumerate(problem: &Miqp) -> Option<Rational> {
    let integers: Vec<_> = (0..problem.integer.len()).filter(|j| problem.integer[*j]).collect();
    let fibre = |code: i32| {
        let mut qp = problem.qp.clone();
        for (digit, j) in integers.iter().enumerate() {
            qp.limits[*j].intersect(&Interval::exactly(code / 5i32.pow(digit as u32) % 5 - 2));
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
    qp.limits.fill(Interval::between((-5, 2), 2));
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
    qp.limits.splice(size..size, [Interval::FREE; 2]);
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
fn a_level_equal_to_the_optimum_counts_only_if_inclusive() {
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
            let level = |inclusive| Some(Level { value: value.clone(), inclusive });
            assert_eq!(run(&problem, level(true), true).0, optimum.clone().filter(|best| best == value));
            assert_eq!(run(&problem, level(false), true).0, None);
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
    let level = Level { value: Rational::from((1, 4)), inclusive: true };
    // 3x - 5y = (2^200 - 1) / 3 is a third from c, and is 1 modulo 3, which y = 1 attains.
    let optimum = Rational::from((2, 9)) + (Rational::from(1) >> 20);
    assert_eq!(
        run(&Miqp { qp: relaxation(&problem).0, integer: vec![true; 2] }, Some(level), true).0,
        Some(optimum)
    );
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
        qp.limits.fill(Interval::at_least((1, 1000)));
        let sum =
            qp.push_row((0..size).map(|j| (j, 1.into())).collect(), Interval::at_most((2 * size - 1, 2)));
        let mut problem = Miqp { qp, integer: vec![true; size] };
        assert_eq!(run(&skewed(rng, &problem, 8), None, true).0, None);
        problem.qp.limits[sum] = Interval::at_most(size);
        assert_eq!(run(&skewed(rng, &problem, 8), None, true).0, Some(0.into()));
    }
}
