//! Models that doubles cannot resolve. Each is a plain model in disguise, or is checked by its proof.

use fastrand::Rng;
use micqp::{Integer, Interval, Options, Problem, Rational, Solution, Status, Strategy};

use super::agreement::{logged, options};
use super::oracle::{Truth, dot};
use super::paths::takes_path;

const CONDITIONS: &str = "fails in these coordinates";
const TRIAL: &str = "gets a trial";

type Vector = Vec<Rational>;

/// Minimise the sum of `(a'x - b)^2` over `squares`, with the first `p` variables integer.
#[derive(Clone)]
struct Model {
    p: usize,
    squares: Vec<(Vector, Rational)>,
    /// The bounds too.
    rows: Vec<(Vector, Interval)>,
}

fn draw(rng: &mut Rng, n: usize, size: i32) -> Vector {
    (0..n).map(|_| rng.i32(-size..=size).into()).collect()
}

fn power_of_ten(exponent: u32) -> Rational {
    Rational::from(Integer::from(Integer::u_pow_u(10, exponent)))
}

impl Model {
    /// Least squares in a box, with a few rows that the origin satisfies.
    fn plain(rng: &mut Rng, p: usize, n: usize) -> Self {
        let squares = (0..n + 1).map(|_| (draw(rng, n, 9), rng.i32(-60..=60).into())).collect();
        let axis = |j: usize| ((0..n).map(|i| u8::from(i == j).into()).collect(), Interval::between(-9, 9));
        let mut rows: Vec<_> = (0..n).map(axis).collect();
        rows.extend((0..n / 4).map(|_| (draw(rng, n, 5), Interval::at_most(rng.i32(0..9)))));
        Self { p, squares, rows }
    }

    fn normals(&mut self) -> impl Iterator<Item = &mut Vector> {
        self.squares.iter_mut().map(|(a, _)| a).chain(self.rows.iter_mut().map(|(a, _)| a))
    }

    fn problem(&self) -> Problem {
        let (mut problem, n) = (Problem::new(), self.squares[0].0.len());
        let (bounds, rows): (Vec<_>, Vec<_>) = self.rows.iter().enumerate().partition(|(k, (a, _))| {
            *k < n && a.iter().enumerate().all(|(j, entry)| *entry == u8::from(j == *k))
        });
        for j in 0..n {
            let bounds = bounds.iter().find(|(k, _)| *k == j).map(|(_, (_, range))| range.clone());
            problem.add_variable(bounds.unwrap_or_default(), j < self.p).unwrap();
            let cost: Rational = self.squares.iter().map(|(a, b)| Rational::from(&a[j] * b)).sum();
            problem.set_cost(j, cost * -2).unwrap();
            for i in 0..=j {
                let product: Rational = self.squares.iter().map(|(a, _)| Rational::from(&a[i] * &a[j])).sum();
                problem.add_quadratic(i, j, product * if i == j { 1 } else { 2 }).unwrap();
            }
        }
        problem.set_constant(self.squares.iter().map(|(_, b)| b.clone().square()).sum::<Rational>());
        for (_, (a, sides)) in rows {
            problem.add_row(a.iter().cloned().enumerate(), sides.clone()).unwrap();
        }
        problem
    }

    fn truth(&self) -> Truth {
        Truth::Values(vec![micqp::solve(&self.problem(), &Options::default()).unwrap().objective.unwrap()])
    }
}

/// Solves within a node limit that floats in the given coordinates would pass.
fn is_conditioned(model: &Model, truth: Option<Truth>) -> bool {
    takes_path(&model.problem(), &options(|o| o.node_limit = Some(3000)), truth, &[CONDITIONS])
}

#[test]
fn a_penalty_on_boxed_variables_becomes_one_steep_variable() {
    let conditioned = (0..6).filter(|&seed| {
        let mut rng = Rng::with_seed(seed);
        let n = if seed % 2 == 0 { 8 } else { 11 };
        let (plain, weight) = (Model::plain(&mut rng, 8, n), power_of_ten(8 + seed as u32));
        let (mut penalised, mut constrained, normal) = (plain.clone(), plain, draw(&mut rng, n, 5));
        penalised.squares.push((normal.iter().map(|a| weight.clone() * a).collect(), Rational::new()));
        constrained.rows.push((normal, Interval::exactly(0)));
        // Among integers alone, so large a penalty is the equation.
        is_conditioned(&penalised, (n == 8).then(|| constrained.truth()))
    });
    assert!(conditioned.count() >= 5);
}

#[test]
fn sheared_continuous_variables_are_straightened() {
    let conditioned = (0..4).filter(|&seed| {
        let (mut rng, p, n) = (Rng::with_seed(seed), 4, 12);
        let mut model = Model::plain(&mut rng, p, n);
        let truth = model.truth();
        for _ in 0..3 * n {
            let (i, j, factor) = (rng.usize(p..n), rng.usize(p..n), rng.i32(-99..=99));
            model.normals().filter(|_| i != j).for_each(|a| a[i] = a[j].clone() * factor + &a[i]);
        }
        is_conditioned(&model, Some(truth))
    });
    assert_eq!(conditioned.count(), 4);
}

#[test]
fn far_continuous_variables_are_recentred() {
    for seed in 0..4 {
        let (mut rng, p, n) = (Rng::with_seed(seed), 6, 14);
        let mut model = Model::plain(&mut rng, p, n);
        let truth = model.truth();
        let centre: Vector =
            (0..n).map(|j| power_of_ten(15) * if j < p { 0 } else { rng.i32(1..9) }).collect();
        model.squares.iter_mut().for_each(|(a, b)| *b += dot(a, &centre));
        for (a, sides) in &mut model.rows {
            [&mut sides.lower, &mut sides.upper]
                .into_iter()
                .flatten()
                .for_each(|end| *end += dot(a, &centre));
        }
        let (solution, log) = logged(&model.problem(), &Options::default());
        super::agreement::check(&model.problem(), &solution, &truth, &log);
        assert!(solution.statistics.exact_solves <= 4, "seed {seed}: {:?}", solution.statistics);
    }
}

/// One row lies so far out that its multiplier drowns the rest of the objective, in any coordinates.
#[test]
fn the_default_strategy_keeps_up_with_the_lenstra_recursion() {
    let work = |solution: &Solution| solution.statistics.exact_solves + solution.statistics.exact_pivots;
    let tried = (0..4).filter(|&seed| {
        let (mut rng, n) = (Rng::with_seed(seed), 7);
        let mut model = Model::plain(&mut rng, n, n);
        model.rows = vec![(draw(&mut rng, n, 900), Interval::at_least(power_of_ten(40)))];
        model.rows.push((draw(&mut rng, n, 900), Interval::at_least(power_of_ten(25))));
        let problem = model.problem();
        let (alone, _) = logged(&problem, &options(|o| o.strategy = Strategy::Lenstra));
        let (shared, _) = logged(&problem, &Options::default());
        assert_eq!(alone.status, Status::Optimal);
        assert!(
            work(&shared) < 6 * work(&alone),
            "seed {seed}: {:?} {:?}",
            shared.statistics,
            alone.statistics
        );
        let truth = Truth::Values(alone.objective.into_iter().collect());
        takes_path(&problem, &Options::default(), Some(truth), &[TRIAL])
    });
    assert!(tried.count() >= 2);
}
