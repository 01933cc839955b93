//! Quadratics in 0-1 variables, which need not be convex.

use fastrand::Rng;
use micqp::{Error, Interval, Options, Problem, Rational, Sense, Status};

use super::agreement::{certified, check, logged, options, seeds};
use super::oracle::{Truth, enumerate};
use super::paths::takes_path;
use super::random::{Numbers, small_problem};

const CONVEXIFIED: &str = "0-1 variables make the objective convex";

/// A quadratic in small integers between 0 and `top`, with rows `lower <= a'x <= upper`.
struct Dense {
    top: i64,
    products: Vec<Vec<i64>>,
    costs: Vec<i64>,
    rows: Vec<(Vec<i64>, i64, i64)>,
}

impl Dense {
    fn random(rng: &mut Rng, size: usize, percent: u8) -> Self {
        let mut entry = || if rng.u8(0..100) < percent { rng.i64(-20..=20) } else { 0 };
        let products = (0..size).map(|i| (0..=i).map(|_| entry()).collect()).collect();
        Self { top: 1, products, costs: (0..size).map(|_| rng.i64(-30..=30)).collect(), rows: Vec::new() }
    }

    /// Minus the weight of a cut of the same graph.
    fn into_cut(mut self) -> Self {
        self.costs.fill(0);
        for (i, row) in self.products.iter_mut().enumerate() {
            row[i] = 0;
            for (j, weight) in row.iter_mut().enumerate() {
                self.costs[i] -= *weight;
                self.costs[j] -= *weight;
                *weight *= 2;
            }
        }
        self
    }

    fn problem(&self) -> Problem {
        let mut problem = Problem::new();
        for (i, row) in self.products.iter().enumerate() {
            problem.add_variable(Interval::between(0, self.top), true).unwrap();
            problem.set_cost(i, self.costs[i]).unwrap();
            row.iter().enumerate().for_each(|(j, value)| problem.add_quadratic(i, j, *value).unwrap());
        }
        for (row, lower, upper) in &self.rows {
            problem.add_row(row.iter().copied().enumerate(), Interval::between(*lower, *upper)).unwrap();
        }
        problem
    }

    /// The best few values, by trying every point.
    fn best_values(&self) -> Vec<Rational> {
        fn extend(model: &Dense, point: &mut Vec<i64>, value: i64, values: &mut Vec<i64>) {
            let dot = |row: &[i64], point: &[i64]| row.iter().zip(point).map(|(a, x)| a * x).sum::<i64>();
            let Some(row) = model.products.get(point.len()) else {
                let is_feasible =
                    model.rows.iter().all(|(row, lower, upper)| (*lower..=*upper).contains(&dot(row, point)));
                return values.extend(is_feasible.then_some(value));
            };
            for x in 0..=model.top {
                point.push(x);
                extend(model, point, value + x * (dot(row, point) + model.costs[point.len() - 1]), values);
                point.pop();
            }
        }
        let mut values = Vec::new();
        extend(self, &mut Vec::new(), 0, &mut values);
        values.sort_unstable();
        values.into_iter().take(5).map(Rational::from).collect()
    }
}

fn assert_ranked(problem: &Problem, values: &[Rational], case: u64) {
    let (solution, log) = logged(problem, &options(|o| o.solutions = 5));
    let found = solution.objective.iter().chain(solution.runners_up.iter().map(|(value, _)| value));
    assert!(found.eq(values), "seed {case}: {log}");
}

#[test]
fn products_of_binaries_need_no_option() {
    let mut rewritten = 0;
    for seed in seeds(10) {
        let mut rng = Rng::with_seed(seed);
        let mut problem = small_problem(&mut rng, [Numbers::Plain, Numbers::Nudged][seed as usize % 2]);
        let (n, sign) = (problem.num_variables(), if problem.sense() == Sense::Minimize { 1 } else { -1 });
        let binaries = [(); 3].map(|()| problem.add_variable(Interval::between(0, 1), true).unwrap());
        for z in binaries {
            problem.set_cost(z, rng.i32(-5..=5)).unwrap();
            problem.add_quadratic(z, binaries[rng.usize(0..3)], rng.i32(-9..=9)).unwrap();
        }
        if n > 0 {
            let j = rng.usize(0..n);
            problem.add_quadratic(j, j, sign).unwrap();
            problem.add_quadratic(j, binaries[0], rng.i32(-9..=9)).unwrap();
        }
        if rng.bool() {
            problem.add_row(binaries.map(|z| (z, rng.i32(1..4))), Interval::exactly(3)).unwrap();
        }
        rewritten +=
            u64::from(takes_path(&problem, &Options::default(), Some(enumerate(&problem)), &[CONVEXIFIED]));
        assert!(
            micqp::solve(&problem, &options(|o| o.convexify = true)).unwrap().shift.is_none(),
            "seed {seed}"
        );
    }
    assert!(2 * rewritten > seeds(10).end, "{rewritten}");
}

#[test]
fn stronger_weights_fixings_and_rows_in_the_walk_keep_the_best_values() {
    let mut counts = [0; 3];
    for seed in seeds(2) {
        let mut rng = Rng::with_seed(seed);
        let mut model = Dense::random(&mut rng, 16, [20, 90][seed as usize % 2]);
        match seed / 2 % 5 {
            0 => model = model.into_cut(),
            1 => model.rows.push((vec![1; 16], 5, 5)),
            2 => model.rows.push(((0..16).map(|_| rng.i64(-9..30)).collect(), 20, 60)),
            3 => model.rows.push(((0..16).map(|_| rng.i64(0..4)).collect(), 11, 11)),
            _ => {}
        }
        let (problem, values) = (model.problem(), model.best_values());
        check(
            &problem,
            &certified(&problem, &Options::default()),
            &Truth::Values(values.clone()),
            "with a proof",
        );
        let (solution, log) = logged(&problem, &Options::default());
        assert_ranked(&problem, &values, seed);
        check(&problem, &solution, &Truth::Values(values), &log);
        counts[0] += u64::from(log.contains("0-1 variables raise the bound"));
        counts[1] += u64::from(model.rows.is_empty() && !log.contains("After presolve: 16"));
        counts[2] += u64::from(!model.rows.is_empty() && log.contains("Enumerating"));
    }
    assert!(counts.iter().all(|count| 10 * count > seeds(2).end), "{counts:?}");
}

#[test]
fn rows_of_local_optimality_keep_the_optimum() {
    let taken = seeds(1).filter(|seed| {
        let (mut rng, sign) = (Rng::with_seed(*seed), if seed % 2 == 0 { 1 } else { -1 });
        let mut model = Dense::random(&mut rng, 17, 95);
        model.products.iter_mut().flatten().for_each(|value| *value = value.abs());
        for i in 0..17 {
            // The second kind is the first with every variable complemented.
            let others: i64 = (0..17).filter(|&j| j != i).map(|j| model.products[i.max(j)][i.min(j)]).sum();
            (model.products[i][i], model.costs[i]) =
                (0, -sign * rng.i64(1..12) - if sign < 0 { others } else { 0 });
        }
        let truth = Some(Truth::Values(model.best_values()));
        takes_path(&model.problem(), &Options::default(), truth, &["one switch improves"])
    });
    assert!(2 * taken.count() as u64 > seeds(1).end);
}

#[test]
fn rows_prune_a_walk_over_three_levels() {
    let mut walks = 0;
    for seed in seeds(1) {
        let mut rng = Rng::with_seed(seed);
        let mut model = Dense { top: 2, ..Dense::random(&mut rng, 9, 80) };
        for i in 0..9 {
            (model.products[i][i], model.costs[i]) = (60, -rng.i64(60..180));
            let row = (0..9).map(|_| if rng.u8(0..3) == 0 { rng.i64(-3..=3) } else { 0 }).collect::<Vec<_>>();
            let centre: i64 = row.iter().sum();
            model.rows.push((row, centre - rng.i64(1..4), centre + rng.i64(1..4)));
        }
        let (problem, values) = (model.problem(), model.best_values());
        assert_ranked(&problem, &values, seed);
        walks += u64::from(takes_path(
            &problem,
            &Options::default(),
            Some(Truth::Values(values)),
            &["Enumerating"],
        ));
    }
    assert!(2 * walks > seeds(1).end, "{walks}");
}

#[test]
fn tabu_search_finds_the_optimum_before_the_first_node() {
    for seed in 0..4 {
        let mut model = Dense::random(&mut Rng::with_seed(seed), 34, 90);
        model.rows.extend((seed % 2 == 0).then(|| (vec![1; 34], 12, 12)));
        let (first, log) = logged(&model.problem(), &options(|o| o.node_limit = Some(1)));
        assert!(log.contains("Tabu search"), "{log}");
        assert_eq!(first.objective, certified(&model.problem(), &Options::default()).objective);
    }
}

#[test]
fn a_long_chain_of_products_is_made_convex_too() {
    let (mut rng, mut problem, mut best) = (Rng::with_seed(1), Problem::new(), [0, i32::MAX / 2]);
    for z in 0..2000 {
        problem.add_variable(Interval::between(0, 1), true).unwrap();
        let (cost, product) = (rng.i32(-30..=30), if z == 0 { 0 } else { rng.i32(1..=4) });
        problem.set_cost(z, cost).unwrap();
        problem.add_quadratic(z.saturating_sub(1), z, product).unwrap();
        best = [best[0].min(best[1]), cost + best[0].min(best[1] + product)];
    }
    assert_eq!(micqp::solve(&problem, &Options::default()).unwrap().objective.unwrap(), best[0].min(best[1]));
}

#[test]
fn convexify_shifts_only_what_binaries_cannot_mend() {
    for (own, is_small) in
        [(Rational::from((-1, 1_000_000_000)), true), (Rational::from(-3), false), (Rational::new(), false)]
    {
        let mut problem = Dense::random(&mut Rng::with_seed(2), 6, 90).problem();
        let x = problem.add_variable(Interval::between(0, 1), false).unwrap();
        problem.add_quadratic(x, x, own.clone()).unwrap();
        problem.add_quadratic(x, 0, if is_small { 0 } else { 7 }).unwrap();
        let Err(Error::NotConvex { message, shift, direction, .. }) =
            micqp::solve(&problem, &Options::default())
        else {
            panic!("{own} was not refused");
        };
        assert_eq!(
            (message.contains("would repair it"), message.contains("another model")),
            (is_small, !is_small)
        );

        assert!(direction[x] != 0, "{message}");
        let solution = certified(&problem, &options(|o| o.convexify = true));
        let shifts = solution.shift.clone().unwrap();
        assert!(shifts[..x].iter().all(|shift| *shift == 0) && shifts[x] == shift);
        assert!(own == 0 || shift < own * Rational::from((-103, 100)));
        problem.add_quadratic(x, x, shift).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        check(&problem, &solution, &enumerate(&problem), &message);
    }
}
