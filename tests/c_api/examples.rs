//! The programs of `examples_c`.

use micqp::{Interval, Problem, Rational, parse_number};

use crate::program::{Program, files, read};

#[test]
fn each_example_prints_its_known_answer() {
    for path in files("examples_c", "c") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let printed = Program::build(&read(&path), "c").run(&[]);
        // What else is printed may depend on the course of the search.
        let mut lines = printed.lines();
        for expected in read(format!("c_tests/expected/{name}.txt")).lines() {
            assert!(lines.any(|line| line == expected), "{name} does not print `{expected}`:\n{printed}");
        }
    }
}

const REACH: i32 = 3;

/// An indefinite problem with an optimum on the integer grid. Its last variable may be continuous: it is
/// in no row, and the objective is concave in it, so one of its bounds is optimal.
fn indefinite_problem(rng: &mut fastrand::Rng) -> Problem {
    let mut problem = Problem::new();
    let variables = rng.usize(2..=4);
    let integers = variables - rng.usize(..2);
    for j in 0..variables {
        problem.add_variable(Interval::between(-REACH, REACH), j < integers).unwrap();
        problem.set_cost(j, (rng.i32(-20..=20), 3)).unwrap();
        problem.add_quadratic(j, j, if j < integers { rng.i32(-2..=9) } else { rng.i32(-3..=0) }).unwrap();
        (0..j).for_each(|i| problem.add_quadratic(i, j, (rng.i32(-9..=9), 2)).unwrap());
    }
    for _ in 0..rng.usize(..3) {
        let (side, terms) =
            (rng.i32(-9..=9), (0..integers).map(|j| (j, rng.i32(-5..=5))).collect::<Vec<_>>());
        problem.add_row(terms, Interval::between(side, side + rng.i32(0..9))).unwrap();
    }
    problem
}

fn enumerated_optimum(problem: &Problem) -> Option<Rational> {
    let (width, variables) = (2 * REACH + 1, problem.num_variables() as u32);
    let point =
        |code: i32| (0..variables).map(|j| (code / width.pow(j) % width - REACH).into()).collect::<Vec<_>>();
    let feasible = (0..width.pow(variables)).map(point).filter(|point| problem.is_feasible(point).unwrap());
    feasible.map(|point| problem.evaluate(&point).unwrap()).min()
}

#[test]
fn the_nonconvex_example_encloses_the_enumerated_optimum() {
    let program = Program::build(&read("examples_c/nonconvex.c"), "c");
    let mut rng = fastrand::Rng::with_seed(5);
    let (mut infeasible, mut refined) = (0, 0);
    for _ in 0..60 {
        let problem = indefinite_problem(&mut rng);
        problem.write(program.folder.path().join("model.lp")).unwrap();
        let printed = program.run(&["model.lp", "1e-3"]);
        let Some(optimum) = enumerated_optimum(&problem) else {
            assert_eq!(printed, "infeasible\n");
            infeasible += 1;
            continue;
        };
        let numbers = |label: &str| -> Vec<Rational> {
            let line = printed.lines().find_map(|line| line.strip_prefix(label)).unwrap();
            line.split_whitespace().map_while(|word| parse_number(word).ok()).collect()
        };
        let (point, lower, upper) =
            (numbers("point:"), numbers("lower:").remove(0), numbers("upper:").remove(0));
        assert!(
            problem.is_feasible(&point).unwrap() && problem.evaluate(&point).unwrap() == upper,
            "{printed}"
        );
        assert!(lower <= optimum && optimum <= upper, "{optimum} against {printed}");
        assert!((upper.clone() - lower) * 999 <= upper.abs().max(1.into()), "{printed}");
        refined += usize::from(!printed.ends_with("solves: 1\n"));
    }
    assert!(infeasible > 0 && refined > 10, "{infeasible} infeasible, {refined} refined");
}
