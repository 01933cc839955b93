//! Every method writes a valid proof, however its search ends.

use fastrand::Rng;
use micqp::{Options, Problem, Rational, Status, Strategy};

use super::agreement::{certified, options, seeds};
use super::pieces::{enumerate_pieces, oriented};
use super::random::{coupled_switches, for_the_tree, least_squares};
use super::{disjunctions, on_off, strengthening};

/// Proves the optimum, and then what limits, gaps, a cutoff and threads leave of it.
fn prove_every_end(problem: &Problem, rng: &mut Rng) {
    let whole = certified(problem, &Options::default());
    let (value, nodes) = (whole.objective.clone().unwrap_or_default(), whole.statistics.nodes);
    let (limit, micros) = (rng.u64(0..=nodes), rng.u64(0..=(whole.seconds * 1e6) as u64));
    certified(problem, &options(|o| o.node_limit = Some(limit)));
    certified(problem, &options(|o| o.time_limit = Some(std::time::Duration::from_micros(micros))));
    certified(problem, &options(|o| o.relative_gap = (1, [5, 50, 5000][nodes as usize % 3]).into()));
    let beyond = &value - oriented(problem, Rational::from((1, 1000)));
    let cut_off = certified(problem, &options(|o| o.cutoff = Some(beyond.clone())));
    assert!(cut_off.status == Status::Cutoff || whole.status == Status::Unbounded);
    assert_eq!(certified(problem, &options(|o| o.threads = 2)).objective, whole.objective);
}

#[test]
fn the_search_over_switches_proves_every_end() {
    for seed in seeds(1).step_by(2) {
        let rng = &mut Rng::with_seed(seed);
        prove_every_end(&on_off::switches(rng), rng);
    }
}

#[test]
fn cuts_perspective_terms_and_enumeration_prove_every_end() {
    for seed in seeds(1).step_by(20) {
        let rng = &mut Rng::with_seed(seed);
        prove_every_end(&strengthening::fixed_charges(rng, seed % 40 == 0), rng);
        prove_every_end(&for_the_tree(coupled_switches(rng, 14)), rng);
        prove_every_end(&least_squares(rng, (22, 22, 0), None), rng);
        prove_every_end(&least_squares(rng, (14, 14, 2), Some(1)), rng);
    }
}

#[test]
fn disjunctions_prove_every_end() {
    for seed in seeds(20) {
        let (problem, rng) = (disjunctions::model(seed), &mut Rng::with_seed(seed));
        let strategy = if seed % 5 == 0 { Strategy::Lenstra } else { Strategy::Auto };
        let solution = certified(&problem, &options(|o| o.strategy = strategy));
        disjunctions::check_answer(&problem, &solution, &enumerate_pieces(&problem), &format!("seed {seed}"));
        if seed % 3 == 0 {
            prove_every_end(&problem, rng);
        }
    }
}
