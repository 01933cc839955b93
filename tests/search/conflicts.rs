//! The explanations of infeasible problems, against their defining properties.

use fastrand::Rng;
use micqp::{Interval, Options, Place, Problem, Rational, Status, solve};

use super::agreement::{options, seeds};
use super::oracle::normals;
use super::random::{Numbers, small_problem};

/// The constraints of `problem` that are in `places`.
fn only(problem: &Problem, places: &[Place]) -> Problem {
    let keep = |range: &Interval, [lower, upper]: [Place; 2]| Interval {
        lower: range.lower.clone().filter(|_| places.contains(&lower)),
        upper: range.upper.clone().filter(|_| places.contains(&upper)),
    };
    let mut part = Problem::new();
    for (j, bounds) in problem.bounds().iter().enumerate() {
        part.add_variable(
            keep(bounds, [Place::LowerBound(j), Place::UpperBound(j)]),
            problem.integrality()[j],
        )
        .unwrap();
    }
    for (i, sides) in problem.sides().iter().enumerate() {
        part.add_row(
            problem.row(i).unwrap().to_vec(),
            keep(sides, [Place::LowerSide(i), Place::UpperSide(i)]),
        )
        .unwrap();
    }
    part
}

fn is_infeasible(problem: &Problem) -> bool {
    solve(problem, &Options::default()).unwrap().status == Status::Infeasible
}

#[test]
fn farkas_multipliers_refute_the_relaxation_and_conflicts_are_irreducible() {
    let (mut by_rows, mut by_integers) = (0, 0);
    for seed in seeds(20) {
        let rng = &mut Rng::with_seed(seed);
        let mut problem = small_problem(rng, Numbers::Plain);
        for _ in 0..2 {
            let (row, side): (Vec<_>, _) =
                ((0..problem.num_variables()).map(|j| (j, rng.i32(-3..=3))).collect(), rng.i32(-9..9));
            problem.add_row(row, Interval::between((side, 2), (side + rng.i32(0..3), 2))).unwrap();
        }
        let solution = solve(&problem, &options(|o| o.conflict = true)).unwrap();
        let Some(conflict) = &solution.explanation.conflict else {
            assert!(solution.status != Status::Infeasible && solution.explanation.farkas.is_none());
            continue;
        };
        assert!(
            solution.explanation.is_irreducible && is_infeasible(&only(&problem, conflict)),
            "seed {seed}"
        );
        for at in 0..conflict.len() {
            assert!(
                !is_infeasible(&only(&problem, &[&conflict[..at], &conflict[at + 1..]].concat())),
                "seed {seed}"
            );
        }

        let (n, mut relaxed) = (problem.num_variables(), problem.clone());
        (0..n).for_each(|j| relaxed.set_integrality(j, false).unwrap());
        assert_eq!(solution.explanation.farkas.is_some(), is_infeasible(&relaxed), "seed {seed}");
        let Some(farkas) = solution.explanation.farkas else {
            by_integers += 1;
            continue;
        };
        let rows = &normals(&problem)[n..];
        let reduced = (0..n)
            .map(|j| -rows.iter().zip(&farkas).map(|(row, y)| Rational::from(&row[j] * y)).sum::<Rational>());
        let weighted = reduced
            .chain(farkas.clone())
            .zip(problem.bounds().iter().chain(problem.sides()))
            .filter(|(y, _)| *y != 0);
        let total: Rational = weighted
            .map(|(y, range)| if y > 0 { &range.lower } else { &range.upper }.clone().unwrap() * y)
            .sum();
        assert!(total > 0, "seed {seed}");
        by_rows += 1;
    }
    assert!(by_rows > 50 && by_integers > 50, "{by_rows} {by_integers}");
}

#[test]
fn rounding_is_blamed_only_where_a_tolerance_would_help() {
    for (rows, is_rounding) in [
        ("x + y = 1\n x = 0.39298826280753485\n y = 0.6070117371924652", true),
        ("x + y = 1\n x = 0.39298826280753485\n y = 0.6070118371924652", false),
        ("0.39298826280753485 x + 0.6070117371924652 y = 1\nGenerals\n x y", true),
        ("0.39298826280753485 x + 0.6070118371924652 y = 1\nGenerals\n x y", false),
        ("x + y = 1\n x = 0.4\n y = 0.600000001", false),
    ] {
        let problem =
            Problem::read_from(format!("Minimize\n obj: x\nSubject To\n {rows}\nEnd").as_bytes()).unwrap().0;
        let solution = solve(&problem, &Options::default()).unwrap();
        assert_eq!(
            (solution.status, solution.explanation.may_be_rounding),
            (Status::Infeasible, is_rounding),
            "{rows}"
        );
    }
}

#[test]
fn a_limit_leaves_a_conflict_that_may_be_larger_than_needed() {
    let text =
        "Minimize\n obj: x\nSubject To\n 2 x - 2 y = 1\n x + y + z <= 9\n x - z >= -4\nGenerals\n x y z\nEnd";
    let problem = Problem::read_from(text.as_bytes()).unwrap().0;
    let explain =
        |node_limit| solve(&problem, &options(|o| (o.conflict, o.node_limit) = (true, node_limit))).unwrap();
    let (whole, stopped) = (explain(None).explanation, explain(Some(0)));
    assert_eq!(whole.conflict.unwrap(), [Place::LowerSide(0), Place::UpperSide(0)]);
    assert!(stopped.status == Status::Infeasible && !stopped.explanation.is_irreducible);
    assert!(is_infeasible(&only(&problem, &stopped.explanation.conflict.unwrap())));
}
