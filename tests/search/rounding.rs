//! The option `tolerance` against the exact models that rounded ones stand for.

use std::collections::BTreeSet;

use fastrand::Rng;
use micqp::{
    Callbacks, Interval, Options, Place, Problem, Rational, Sense, Solution, Solver, Status, parse_number,
    solve,
};

use super::agreement::{certified, logged, options, seeds};
use super::oracle::{dot, normals};
use super::random::{Numbers, small_problem};

fn tolerant(change: impl FnOnce(&mut Options)) -> Options {
    options(|o| {
        o.tolerance = parse_number("1e-9").unwrap();
        change(o);
    })
}

fn read(text: &str) -> Problem {
    Problem::read_from(text.as_bytes()).unwrap().0
}

/// A number that is exact, and the double that a program computes for it.
#[derive(Clone, Default)]
struct Twin(Rational, f64);

impl Twin {
    fn new(value: impl Into<Rational>) -> Self {
        let value = value.into();
        Self(value.clone(), value.numer().to_f64() / value.denom().to_f64())
    }

    fn dot<'a>(pairs: impl IntoIterator<Item = (&'a Self, &'a Self)>) -> Self {
        pairs
            .into_iter()
            .fold(Self::default(), |sum, (a, b)| Self(sum.0 + Rational::from(&a.0 * &b.0), sum.1 + a.1 * b.1))
    }

    fn times(&self, other: &Self) -> Self {
        Self::dot([(self, other)])
    }

    fn plus(&self, other: &Self) -> Self {
        Self(Rational::from(&self.0 + &other.0), self.1 + other.1)
    }
}

fn scale(rng: &mut Rng) -> Twin {
    Twin::new(parse_number(&format!("1e{}", rng.i32(-6..=9))).unwrap())
}

/// An exact model and its rounded twin. Its terms are about 1, and its rows are tight at a planted
/// point, and some are sums of others. Where the model is infeasible or unbounded, it is clearly so.
fn twins(rng: &mut Rng) -> [Problem; 2] {
    let (p, n) = (rng.usize(0..=3), rng.usize(3..=7));
    let denominators = [[1, 1, 1], [3, 7, 10], [999_983, 1_000_003, 15_485_863]];
    let (for_rows, for_point) = (denominators[rng.usize(0..3)], denominators[rng.usize(0..3)]);
    let number = |rng: &mut Rng, denominators: [i64; 3]| {
        let denom = denominators[rng.usize(0..3)];
        Twin::new((rng.i64(denom / 4 + 1..=4 * denom) * [-1, 1][rng.usize(0..2)], denom))
    };
    let (common, kind) = (scale(rng), rng.u8(0..3));
    let units: Vec<Twin> = (0..n)
        .map(|j| {
            if j < p || kind == 0 {
                Twin::new(1)
            } else if kind == 1 {
                common.clone()
            } else {
                scale(rng)
            }
        })
        .collect();
    let per_unit: Vec<Twin> = units.iter().map(|unit| Twin::new(unit.0.clone().recip())).collect();
    let point: Vec<Twin> = (0..n)
        .map(|j| if j < p { Twin::new(rng.i32(-2..=2)) } else { number(rng, for_point).times(&units[j]) })
        .collect();

    let is_boxed = rng.bool();
    let mut bounds: Vec<[Option<Twin>; 2]> = Vec::new();
    for (j, x) in point.iter().enumerate() {
        bounds.push([-1, 1].map(|sign| match rng.u8(0..4) {
            0 => Some(x.clone()),
            _ if j < p || is_boxed => Some(Twin::new(6 * sign).times(&units[j])),
            _ => None,
        }));
    }
    let mut rows: Vec<(Vec<Twin>, [Option<Twin>; 2])> = Vec::new();
    let (row_scale, has_row_scales) = (scale(rng), rng.bool());
    let mut normals: Vec<Vec<Twin>> = Vec::new();
    for _ in 0..rng.usize(2..=n + 2) {
        let is_sum = normals.len() >= 2 && rng.u8(0..3) == 0;
        let (first, second, weight) =
            (rng.usize(..normals.len().max(1)), normals.len().saturating_sub(1), number(rng, for_rows));
        let entry = |j: usize| match is_sum {
            true => normals[first][j].plus(&weight.times(&normals[second][j])),
            false if rng.u8(0..4) == 0 => Twin::default(),
            false => number(rng, for_rows).times(&per_unit[j]),
        };
        // A program would leave out the entries that cancel.
        let normal: Vec<Twin> =
            (0..n).map(entry).map(|a| if a.0 == 0 { Twin::default() } else { a }).collect();
        let factor = if has_row_scales { scale(rng) } else { row_scale.clone() };
        let row: Vec<Twin> = normal.iter().map(|a| a.times(&factor)).collect();
        let side = Twin::dot(row.iter().zip(&point));
        let beyond = side.plus(&number(rng, for_point).times(&factor));
        let sides = match rng.u8(0..12) {
            0..4 => [Some(side.clone()), Some(side)],
            4..7 => [Some(side), None],
            7..10 => [None, Some(side)],
            10 => [None, Some(beyond)],
            _ => [Some(beyond.clone()), Some(beyond)],
        };
        // An empty row that is off by less than the tolerance is no clear case.
        if row.iter().any(|a| a.0 != 0) {
            normals.push(normal);
            rows.push((row, sides));
        }
    }

    // The costs are their own, or a sum of rows, which leaves a whole face optimal.
    let weights: Vec<Twin> =
        normals.iter().map(|_| if rng.bool() { number(rng, for_rows) } else { Twin::default() }).collect();
    let (is_flat, is_curved) = (rng.bool(), rng.u8(0..3) == 0);
    let flat = |j: usize| {
        Some(Twin::dot(normals.iter().map(|normal| &normal[j]).zip(&weights)))
            .filter(|cost| cost.0 != 0)
            .unwrap_or_default()
    };
    let costs: Vec<Twin> =
        (0..n).map(|j| if is_flat { flat(j) } else { number(rng, for_rows).times(&per_unit[j]) }).collect();
    let (sign, as_decimals) = (if rng.bool() { 1 } else { -1 }, rng.bool());
    [true, false].map(|is_exact| {
        let value = |twin: &Twin| match (is_exact, as_decimals) {
            (true, _) => twin.0.clone(),
            (_, true) => parse_number(&format!("{:e}", twin.1)).unwrap(),
            _ => Rational::from_f64(twin.1).unwrap(),
        };
        let range = |[lower, upper]: &[Option<Twin>; 2]| Interval {
            lower: lower.as_ref().map(value),
            upper: upper.as_ref().map(value),
        };
        let mut problem = Problem::new();
        problem.set_sense(if sign > 0 { Sense::Minimize } else { Sense::Maximize });
        for j in 0..n {
            problem.add_variable(range(&bounds[j]), j < p).unwrap();
            problem.set_cost(j, value(&costs[j]) * sign).unwrap();
            problem
                .add_quadratic(j, j, value(&per_unit[j].times(&per_unit[j])) * (sign * i32::from(is_curved)))
                .unwrap();
        }
        rows.iter().for_each(|(row, sides)| {
            _ = problem.add_row(row.iter().map(value).enumerate(), range(sides)).unwrap()
        });
        problem
    })
}

/// The point is feasible with the moves, integral, and within the tolerance of every constraint as stated.
fn check_contract(problem: &Problem, solution: &Solution, case: &str) {
    let Some(point) = &solution.point else { return };
    assert!(point.iter().zip(problem.integrality()).all(|(x, integer)| !integer || x.is_integer()), "{case}");
    let mut repaired =
        (normals(problem), problem.bounds().iter().chain(problem.sides()).cloned().collect::<Vec<_>>());
    for (normal, range) in repaired.0.iter().zip(&repaired.1) {
        let terms = normal.iter().zip(point).map(|(a, x)| Rational::from(a * x).abs());
        let (value, largest) = (dot(normal, point), terms.max().unwrap().max(1.into()));
        let slack = |end: &Rational| largest.clone().max(end.clone().abs()) / 1_000_000_000u32;
        assert!(range.lower.iter().all(|end| value >= end - slack(end)), "{case}");
        assert!(range.upper.iter().all(|end| value <= end + slack(end)), "{case}");
    }
    let n = point.len();
    for moved in &solution.moves {
        let number = match moved.place {
            Place::LowerBound(j) => repaired.1[j].lower.as_mut().unwrap(),
            Place::UpperBound(j) => repaired.1[j].upper.as_mut().unwrap(),
            Place::LowerSide(i) => repaired.1[n + i].lower.as_mut().unwrap(),
            Place::UpperSide(i) => repaired.1[n + i].upper.as_mut().unwrap(),
            Place::Coefficient(i, j) => &mut repaired.0[n + i][j],
            _ => continue,
        };
        assert_eq!(std::mem::replace(number, moved.to.clone()), moved.from, "{case}");
    }
    assert!(
        repaired.0.iter().zip(&repaired.1).all(|(normal, range)| range.contains(&dot(normal, point))),
        "{case}"
    );
}

#[test]
fn rounded_models_get_the_status_and_value_of_the_exact_ones() {
    let mut seen = BTreeSet::new();
    for seed in seeds(30) {
        let [exact, rounded] = twins(&mut Rng::with_seed(seed));
        let [meant, as_stated] =
            [&exact, &rounded].map(|problem| solve(problem, &Options::default()).unwrap());
        let (solution, log) = logged(&rounded, &tolerant(|_| {}));
        let proved = (seed % 4 == 0).then(|| certified(&rounded, &tolerant(|_| {})));
        let value = |solution: &Solution| solution.objective.as_ref().map_or(0.0, Rational::to_f64);
        let agrees = |other: &Solution| {
            other.status == meant.status
                && (value(other) - value(&meant)).abs() < 1e-7 * value(&meant).abs().max(1.0)
        };
        for solution in proved.iter().chain([&solution]) {
            check_contract(&rounded, solution, &format!("seed {seed}"));
            assert!(
                agrees(solution),
                "seed {seed}: {} {} for {}",
                solution.status,
                value(solution),
                value(&meant)
            );
        }
        seen.insert((meant.status.name(), agrees(&as_stated)));
        seen.insert(("revised", log.matches("The repair").count() > 1));
    }
    for kind in [("optimal", false), ("infeasible", false), ("unbounded", false), ("revised", true)] {
        assert!(seen.contains(&kind), "no case of {kind:?} in {seen:?}");
    }
}

#[test]
fn models_of_short_numbers_are_left_alone() {
    let traps = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/models/traps")).unwrap();
    let traps =
        traps.filter_map(|entry| Problem::read(entry.unwrap().path()).ok()).map(|(problem, _)| problem);
    let mut count = 0;
    for problem in traps.chain((0..200).map(|seed| small_problem(&mut Rng::with_seed(seed), Numbers::Plain)))
    {
        let Ok(exact) = solve(&problem, &Options::default()) else { continue };
        let solution = solve(&problem, &tolerant(|_| {})).unwrap();
        assert_eq!((solution.status, solution.objective), (exact.status, exact.objective));
        count += usize::from(solution.moves.is_empty());
    }
    assert!(count >= 220, "{count}");
}

#[test]
fn a_rounded_big_m_does_not_leak_and_stays_a_switch() {
    for (big_m, extra) in [
        ("1000000000.1234567", ""),
        ("37.19283746501928", ""),
        ("1000000000.1234567", "+ 0.7390851332151607 y"),
    ] {
        let problem = read(&format!(
            "Minimize\n obj: 90 z1 + 70 z2 + [ 2 x1^2 + 4 x2^2 ] / 2\nSubject To\n x1 + x2 >= 11\n x1 {extra} - {big_m} z1 <= 0\n \
             x2 + {big_m} w <= {big_m}\n w + z2 = 1\nBinaries\n z1 z2 w\nEnd"
        ));
        let (solution, log) = logged(&problem, &tolerant(|_| {}));
        check_contract(&problem, &solution, big_m);
        assert!(
            (solution.objective.unwrap().to_f64() - 211.0).abs()
                < if extra.is_empty() { 1e-30 } else { 1e-7 },
            "{log}"
        );
        assert!(big_m.len() > 17 || log.contains("Perspective terms for 2"), "{log}");
    }
}

const THIRDS: &str = "Minimize\n obj: [ 2 x^2 + 2 y^2 + 2 z^2 ] / 2\nSubject To\n mean: 0.3333333333333333 x + \
                      0.3333333333333333 y + 0.3333333333333333 z >= 2\nGenerals\n x y z\nEnd";

#[test]
fn a_loose_cutoff_does_not_stop_the_repair_from_growing() {
    let mut grown = 0;
    for seed in seeds(4) {
        let (rng, mut problem) = (&mut Rng::with_seed(seed), Problem::new());
        let (row, double) = ([4.0 + rng.f64(), -2.0 - rng.f64()], |x: f64| Rational::from_f64(x).unwrap());
        for (j, lower) in [5, 0].into_iter().enumerate() {
            problem.add_variable(Interval::between(lower, 5 + 4 * j), true).unwrap();
            problem.set_cost(j, 1).unwrap();
        }
        let side = 5.0 * row[0] + 9.0 * row[1] - 10f64.powi(rng.i32(-14..-8));
        problem.add_row(row.map(double).into_iter().enumerate(), Interval::at_most(double(side))).unwrap();
        let (free, log) = logged(&problem, &tolerant(|_| {}));
        for cutoff in [13, 14, 1000] {
            let expected = free.objective.clone().filter(|value| *value <= cutoff);
            let solution = certified(&problem, &tolerant(|o| o.cutoff = Some(cutoff.into())));
            assert_eq!(solution.objective, expected, "seed {seed}");
        }
        grown += u64::from(free.point.is_some() && log.matches("The repair").count() > 1);
    }
    assert!(10 * grown > seeds(4).end, "{grown}");
}

#[test]
fn thirds_are_restored_for_cutoffs_runners_up_splits_and_solving_again() {
    let mut problem = read(THIRDS);
    assert_eq!(problem.find_rounded_number().map(|moved| moved.to), Some((1, 3).into()));
    assert_eq!(solve(&problem, &Options::default()).unwrap().objective.unwrap(), 17);
    let solution = certified(&problem, &tolerant(|o| (o.cutoff, o.solutions) = (Some(14.into()), 2)));
    assert_eq!((solution.objective.unwrap(), &solution.runners_up[0].0), (12.into(), &14.into()));
    assert!(
        solution.moves.len() == 3 && solution.moves.iter().all(|moved| moved.to == Rational::from((1, 3)))
    );
    assert_eq!(certified(&problem, &tolerant(|o| o.cutoff = Some(11.into()))).status, Status::Cutoff);

    let parts = micqp::split(&problem, 4, &tolerant(|_| {})).unwrap();
    assert_eq!(
        parts.iter().filter_map(|part| solve(part, &tolerant(|_| {})).unwrap().objective).min().unwrap(),
        12
    );

    let mut solver = Solver::new();
    solver.solve(&problem, &tolerant(|_| {}), Callbacks::default()).unwrap();
    problem.set_bounds(0, Interval::between(0, 5)).unwrap();
    let again = solver.solve(&problem, &tolerant(|_| {}), Callbacks::default()).unwrap();
    assert_eq!((again.objective.unwrap(), again.statistics.nodes, again.moves.len()), (12.into(), 0, 3));
    assert_eq!(
        solver.solve(&problem, &Options::default(), Callbacks::default()).unwrap().objective.unwrap(),
        17
    );
}

/// The third equality is the sum of the others only up to rounding, and the objective needs the first.
#[test]
fn an_objective_that_is_convex_only_on_rounded_equalities_is_solved_with_its_multipliers() {
    let problem = read(
        "Minimize\n obj: [ 4 a^2 - 2 b^2 + 2 c^2 ] / 2\nSubject To\n a - b = 0.39298826280753485\n c + d = 0.5020550502475843\n \
         a - b + c + d = 0.8950433130551192\nBounds\n a free\n b free\n d <= 0.25\nEnd",
    );
    assert_eq!(solve(&problem, &Options::default()).unwrap().status, Status::Infeasible);
    let solution = certified(&problem, &tolerant(|o| o.multipliers = true));
    let (gap, rest) = (0.39298826280753485f64, 0.5020550502475843f64 - 0.25);
    assert!((solution.objective.unwrap().to_f64() - (rest * rest - 2.0 * gap * gap)).abs() < 1e-11);
    assert!((solution.reduced_costs.unwrap()[3].to_f64() + 2.0 * rest).abs() < 1e-9);
}

/// The columns are products of two thin matrices, so the noise in them would fit the data far out.
#[test]
fn least_squares_with_collinear_columns_has_the_value_of_their_span() {
    for seed in seeds(1) {
        let rng = &mut Rng::with_seed(seed);
        let (rank, extra, samples) = (rng.usize(1..5), rng.usize(1..6), rng.usize(6..14));
        let mut random = |count: usize| (0..count).map(|_| rng.f64() * 4.0 - 2.0).collect::<Vec<_>>();
        let (mixes, span): (Vec<_>, Vec<_>) = (
            (0..rank + extra).map(|_| random(rank)).collect(),
            (0..samples).map(|_| random(rank + 2)).collect(),
        );
        let [meant, rounded] = [false, true].map(|is_mixed| {
            let mut problem = Problem::new();
            let whole = problem.add_variable(Interval::between(-3, 3), true).unwrap();
            (0..rank + extra).for_each(|_| _ = problem.add_variable(Interval::FREE, false));
            for sample in &span {
                let mixed =
                    mixes.iter().map(|mix| mix.iter().zip(sample).map(|(a, b)| a * b).sum()).collect();
                let features: Vec<f64> = if is_mixed { mixed } else { sample[..rank].to_vec() };
                let residual = problem.add_variable(Interval::FREE, false).unwrap();
                let terms = (1..).zip(features).chain([(whole, sample[rank]), (residual, 1.0)]);
                let side = Interval::exactly(Rational::from_f64(3.0 * sample[rank + 1]).unwrap());
                problem.add_row(terms.map(|(j, a)| (j, Rational::from_f64(a).unwrap())), side).unwrap();
                problem.add_quadratic(residual, residual, 1).unwrap();
            }
            problem
        });
        let best = solve(&meant, &Options::default()).unwrap().objective.unwrap();
        assert!(solve(&rounded, &Options::default()).unwrap().objective.unwrap() < best, "seed {seed}");
        let solution = certified(&rounded, &tolerant(|_| {}));
        check_contract(&rounded, &solution, &format!("seed {seed}"));
        assert!((solution.objective.unwrap() - best).abs() < 1e-9, "seed {seed}");
        assert!(solution.point.unwrap().iter().all(|x| x.clone().abs() < 1e6), "seed {seed}");
    }
}

/// A modelling tool moves a constant to the other side, which leaves the error of the larger number there.
#[test]
fn a_side_that_is_a_difference_of_large_numbers_keeps_its_integer() {
    let mut wrong_as_stated = 0;
    for seed in seeds(4) {
        let rng = &mut Rng::with_seed(seed);
        let price = if rng.bool() { 0.35 } else { 0.3 + rng.f64() };
        let (fixed, count) = (rng.i64(1..10_000_000) as f64 / 100.0, rng.i32(1..9));
        let mut problem = Problem::new();
        let x = problem.add_variable(Interval::between(0, 20), true).unwrap();
        problem.set_cost(x, -1).unwrap();
        let side = Rational::from_f64((fixed + f64::from(count) * price) - fixed);
        problem
            .add_row([(x, Rational::from_f64(price).unwrap())], Interval { lower: None, upper: side })
            .unwrap();
        wrong_as_stated +=
            usize::from(solve(&problem, &Options::default()).unwrap().objective.unwrap() != -count);
        let solution = certified(&problem, &tolerant(|_| {}));
        check_contract(&problem, &solution, &format!("seed {seed}"));
        assert_eq!(solution.objective.unwrap(), -count, "seed {seed}");
    }
    assert!(wrong_as_stated > 0);
}

/// The answer uses the widths of its own repair, and the next repair guesses other ones.
#[test]
fn a_model_stays_feasible_with_its_variables_fixed_at_the_answer() {
    let mut revised = 0;
    for seed in seeds(4) {
        let rng = &mut Rng::with_seed(seed);
        let mut random = || Rational::from_f64(0.01 + rng.f64()).unwrap();
        let mut problem = Problem::new();
        for j in 0..3 {
            problem.add_variable(Interval { lower: Some(0.into()), upper: None }, false).unwrap();
            problem.set_cost(j, random()).unwrap();
        }
        for _ in 0..2 {
            let row: Vec<_> = (0..3).map(|j| (j, random())).collect();
            problem.add_row(row, Interval { lower: Some(random()), upper: None }).unwrap();
        }
        let first = solve(&problem, &tolerant(|_| {})).unwrap();
        for (j, x) in first.point.unwrap().iter().enumerate() {
            problem.set_bounds(j, Interval::exactly(Rational::from_f64(x.to_f64()).unwrap())).unwrap();
        }
        let (second, log) = logged(&problem, &tolerant(|_| {}));
        assert_eq!(second.status, Status::Optimal, "seed {seed}");
        check_contract(&problem, &second, &format!("seed {seed}"));
        revised += usize::from(log.matches("The repair").count() > 1);
    }
    assert!(revised > 0);
}

#[test]
fn a_cost_along_collinear_columns_is_unbounded() {
    let problem = read(
        "Minimize\n obj: a + [ 2 r^2 + 2 s^2 + 2 t^2 ] / 2\nSubject To\n \
         0.1257302210933933 a - 0.1321048632913019 b - 0.006374642197908592 c - r = 1\n \
         0.6404226504432821 a + 0.10490011715303971 b + 0.7453227675963218 c - s = 1\n \
         1.3040000451301372 a + 0.9470809631292422 b + 2.2510810082593795 c - t = 1\n\
         Bounds\n a free\n b free\n c free\n r free\n s free\n t free\nEnd",
    );
    assert_eq!(solve(&problem, &Options::default()).unwrap().status, Status::Optimal);
    assert_eq!(certified(&problem, &tolerant(|_| {})).status, Status::Unbounded);
}

/// Widening either kind would turn a lattice problem into a search among thin slabs.
#[test]
fn rows_of_long_integers_and_regular_systems_of_free_variables_are_left_alone() {
    for rows in [
        "1319680526470718940 a - 704227775671238755 b + x = 207\n 1319680526470718940 a + y <= 5",
        "0.7390851332151607 x + 0.5671432904097838 y - a = 0.2817181715409549\n \
         0.5671432904097838 x + 1.6180339887498949 y - b = 0.1415926535897931",
    ] {
        let problem = read(&format!(
            "Minimize\n obj: [ 2 x^2 + 2 y^2 ] / 2\nSubject To\n {rows}\nBounds\n a free\n b free\n x free\n y free\nGenerals\n a b\nEnd"
        ));
        let solution = solve(&problem, &tolerant(|_| {})).unwrap();
        assert_eq!((solution.status, solution.moves.len()), (Status::Optimal, 0), "{rows}");
    }
}

/// A point keeps out of `(-h, h)`, by two big-M rows whose sides were computed in doubles.
#[test]
fn the_side_of_a_big_m_row_moves_by_a_few_roundings() {
    let (half_width, exact) = (0.5f64.sqrt(), |value: f64| Rational::from_f64(value).unwrap());
    for big in [1e6, 1e9, 1e12] {
        let mut problem = Problem::new();
        let y = problem.add_variable(Interval::between(-9, 9), false).unwrap();
        let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
        problem.add_row([(y, exact(1.0)), (z, exact(big))], Interval::at_least(exact(half_width))).unwrap();
        problem
            .add_row([(y, exact(1.0)), (z, exact(big))], Interval::at_most(exact(big - half_width)))
            .unwrap();
        problem.add_quadratic(y, y, 1).unwrap();
        let solution =
            micqp::solve(&problem, &options(|o| o.tolerance = Rational::from((1, 1_000_000_000)))).unwrap();
        assert!(half_width - solution.point.unwrap()[y].to_f64().abs() < 3e-14 * big, "{big}");
    }
}
