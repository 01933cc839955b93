//! Proofs about a shifted objective, which only a nonconvex model may have.

use fastrand::Rng;
use micqp::{Error, Interval, Options, Problem, Rational, Sense, verify};

use crate::format::{PAIR, pair_proof, refusal, replaced};
use crate::solved::{distort, random_problem};
use crate::{model, rounds};

const CONVEX: &str = "convex as it stands";

/// Minimises `x^2 - y^2` over integers with `2x + 2y >= 3`.
fn saddle() -> Problem {
    model(&replaced(PAIR, "+ 2 y^2", "- 2 y^2"))
}

fn is_shift_allowed(problem: &Problem) -> bool {
    let sense = if problem.sense() == Sense::Minimize { "min" } else { "max" };
    let (variables, rows) = (problem.num_variables(), problem.num_rows());
    let proof =
        format!("micqp-proof 1\nmodel {variables} {rows} {sense}\nshift x0:1\nclaim bound none\nend\n");
    match verify(problem, proof.as_bytes()) {
        Ok(_) => true,
        Err(Error::InvalidProof(cause)) if cause.contains(CONVEX) => false,
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn a_shifted_proof_says_so() {
    let proof = pair_proof("shift x0:1 x1:1; shift x1:2; bound 0 4 3 3 r0:3/2; point 1 1 1; claim optimal 4");
    let proved = verify(&saddle(), proof.as_bytes()).unwrap();
    assert_eq!(proved.shift, Some(vec![Rational::from(1), Rational::from(3)]));
    assert!(proved.to_string().starts_with("NOT for the given model"));
}

#[test]
fn a_convex_model_takes_no_shift_of_any_sign() {
    for shift in ["shift x0:1", "shift x0:0", "shift x0:-2", "shift x0:-2; shift x0:2", "shift; shift x0:1"] {
        assert!(refusal(&model(PAIR), &pair_proof(&format!("{shift}; claim bound none"))).contains(CONVEX));
    }
}

#[test]
fn shifts_that_add_up_to_nothing_leave_the_model_as_stated() {
    for shift in ["shift", "shift x0:0", "shift x1:2; shift x1:-2"] {
        let proof = pair_proof(&format!("{shift}; point 1 1 1; claim unbounded 1 0 1"));
        assert_eq!(verify(&saddle(), proof.as_bytes()).unwrap().to_string(), "the model is unbounded");
    }
}

#[test]
fn a_shift_follows_no_bound_but_changes_the_value_of_an_earlier_point() {
    let empty = "direction d0 x0:1 x1:1; split 0 d0 1; empty 1 r0:1 d0:-2";
    for bound in ["bound 0 1 0 0", "bound 0 1 0 0; restart", &format!("{empty}; bound 1 1 0 0")] {
        let proof = pair_proof(&format!("shift x1:2; {bound}; shift x1:-2; claim bound none"));
        assert!(refusal(&saddle(), &proof).contains("before every bound"), "{bound}");
    }
    let proof = pair_proof(&format!("point 1 1 1; {empty}; shift x1:2; bound 2 1 1 1 d0:2; claim optimal 2"));
    assert_eq!(verify(&saddle(), proof.as_bytes()).unwrap().objective, Some(2.into()));
}

#[test]
fn only_limits_that_are_equal_as_stated_count_as_equalities() {
    let mut problem = saddle();
    problem.set_sides(0, Interval::exactly(4)).unwrap();
    assert!(!is_shift_allowed(&problem));
    for (bounds, allowed) in [
        (Interval::exactly(1), false),
        (Interval::between((1, 2), (3, 2)), true),
        (Interval::between(2, 1), true),
    ] {
        let mut problem = saddle();
        problem.set_bounds(1, bounds).unwrap();
        assert_eq!(is_shift_allowed(&problem), allowed);
    }
}

#[test]
fn a_shift_is_allowed_exactly_where_the_solver_refuses_the_model() {
    let (mut options, mut counts) = (Options::default(), [0; 3]);
    options.node_limit = Some(0);
    let is_refused =
        |problem: &Problem| matches!(micqp::solve(problem, &options), Err(Error::NotConvex { .. }));
    for seed in 0..rounds(1000) {
        let rng = &mut Rng::with_seed(seed);
        let mut problem = random_problem(rng);
        if problem.num_variables() == 0 {
            continue;
        }
        distort(&mut problem, rng);
        // The solver also takes models that only 0-1 variables make convex.
        (0..problem.num_variables()).for_each(|j| problem.set_integrality(j, false).unwrap());
        let mut without_rows = problem.clone();
        without_rows.remove_rows(&(0..problem.num_rows()).collect::<Vec<_>>()).unwrap();
        for _ in 0..rng.usize(..4) {
            let row: Vec<_> = (0..problem.num_variables()).map(|j| (j, rng.i32(-1..2))).collect();
            problem.add_row(row, Interval::exactly(0)).unwrap();
        }
        let refused = is_refused(&problem);
        assert_eq!(is_shift_allowed(&problem), refused, "seed {seed}");
        counts[usize::from(refused) + usize::from(is_refused(&without_rows))] += 1;
    }
    assert!(counts.iter().all(|count| *count > 50), "convex, convex on its rows, not convex: {counts:?}");
}
