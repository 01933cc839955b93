//! The rare paths of a solve. Each test reads the log to see that its path ran.

use fastrand::Rng;
use micqp::{Interval, Options, Problem, Status};

use super::agreement::{certified, check, logged, options, search_statistics};
use super::oracle::{Truth, enumerate};
use super::random::{coupled_switches, for_the_tree, least_squares};

/// What a search logs of the steps that no proof can state.
const WITHOUT_PROOF: [&str; 3] = ["absolute values", "one switch improves", "independent parts"];

/// Solves with and without a proof, which must be the same search, and says whether the plain solve logged each of the `phrases`.
pub fn takes_path(problem: &Problem, options: &Options, truth: Option<Truth>, phrases: &[&str]) -> bool {
    let proved = certified(problem, options);
    let truth = truth.unwrap_or_else(|| Truth::Values(proved.objective.iter().cloned().collect()));
    let (solution, log) = logged(problem, options);
    let is_comparable = options.threads == 1
        && options.solutions == 1
        && !WITHOUT_PROOF.iter().any(|phrase| log.contains(phrase));
    assert!(
        !is_comparable || search_statistics(&proved) == search_statistics(&solution),
        "{:?} with a proof, after\n{log}",
        proved.statistics
    );
    [proved, solution].iter().for_each(|solution| check(problem, solution, &truth, &log));
    phrases.iter().all(|phrase| log.contains(phrase))
}

#[test]
fn threads_share_a_tree_and_an_enumeration() {
    let parallel = options(|o| o.threads = 3);
    for seed in 0..2 {
        let problem = least_squares(&mut Rng::with_seed(seed), (30, 34, 6), Some(9));
        assert!(takes_path(&problem, &parallel, None, &["Searching on 3 threads"]), "seed {seed}");

        let problem = least_squares(&mut Rng::with_seed(seed), (46, 46, 0), None);
        let ((alone, _), (shared, log)) =
            (logged(&problem, &Options::default()), logged(&problem, &parallel));
        assert!(log.contains("Enumerating") && log.contains("Searching on 3 threads"), "{log}");
        assert_eq!((shared.status, shared.objective), (Status::Optimal, alone.objective));
    }
}

#[test]
fn perspective_bounds_on_coupled_variables_keep_the_optimum() {
    let taken = (0..6).filter(|seed| {
        let problem = for_the_tree(coupled_switches(&mut Rng::with_seed(*seed), 16));
        takes_path(&problem, &Options::default(), None, &["Perspective terms for 16"])
    });
    assert!(taken.count() >= 4);
}

/// The relaxation takes `1 / M` of a switch, which floats cannot tell from none.
#[test]
fn a_false_incumbent_repeats_the_search() {
    let taken = (0..20).filter(|seed| {
        let (mut rng, mut problem) = (Rng::with_seed(*seed), Problem::new());
        let amounts = [(); 3].map(|()| {
            let x = problem.add_variable(Interval::between(0, 9), false).unwrap();
            let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
            problem.add_row([(x, 1), (z, -10i128.pow(rng.u32(16..24)))], Interval::at_most(0)).unwrap();
            problem.set_cost(x, rng.i32(1..9)).unwrap();
            problem.set_cost(z, rng.i32(1..40)).unwrap();
            (x, rng.i32(1..4))
        });
        problem.add_row(amounts, Interval::at_least(rng.i32(2..30))).unwrap();
        takes_path(&problem, &Options::default(), Some(enumerate(&problem)), &["misjudged a point"])
    });
    assert!(taken.count() >= 10);
}

/// The strip `1/3 <= a x - (a + 1) y + s <= 2/3`, with a slack `s` in `[0, 1/4]`, holds no integer point.
/// Branching on variables never shows that.
fn empty_strip(a: i64, bounds: Interval) -> Problem {
    let mut problem = Problem::new();
    let [x, y] = [(); 2].map(|()| problem.add_variable(bounds.clone(), true).unwrap());
    let slack = problem.add_variable(Interval::between(0, (1, 4)), false).unwrap();
    problem.add_row([(x, a), (y, -a - 1), (slack, 1)], Interval::between((1, 3), (2, 3))).unwrap();
    problem.set_cost(x, 1).unwrap();
    problem
}

#[test]
fn the_lenstra_recursion_takes_over_a_deep_node_and_a_tree_that_floats_cannot_close() {
    for (a, phrase) in [(1000, "solves a node at depth 60"), (1_000_000_000, "out of its budget")] {
        for bounds in [Interval::at_least(0), Interval::between(0, 16_000)] {
            let truth = Some(Truth::Values(Vec::new()));
            assert!(takes_path(&empty_strip(a, bounds), &Options::default(), truth, &[phrase]), "{a}");
        }
    }
}
