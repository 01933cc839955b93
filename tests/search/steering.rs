//! What a host can change about a search: callbacks that steer it, priorities, and the switches.

use fastrand::Rng;
use micqp::{
    Callbacks, Interval, Options, Problem, Progress, Rational, Solution, Solver, Status, Strategy, solve,
};

use super::agreement::{certified, check, logged, options, search_statistics, seeds};
use super::oracle::enumerate;
use super::pieces::{add_disjunctions, add_squares, enumerate_pieces, linear_model};
use super::random::{Numbers, coupled_switches, for_the_tree, holdings, least_squares, small_problem};
use super::strengthening::fixed_charges;

/// One model for each of the tree, enumeration and the on/off search.
fn model(seed: u64) -> Problem {
    let rng = &mut Rng::with_seed(seed);
    match seed % 4 {
        0 => least_squares(rng, (12, 16, 4), Some(9)),
        1 => least_squares(rng, (24, 24, 0), None),
        2 => holdings(rng, 14),
        _ => for_the_tree(coupled_switches(rng, 10)),
    }
}

/// Calls `steer` at each better point, and returns their values too.
fn steered(problem: &Problem, options: &Options, steer: impl Fn(&Progress)) -> (Solution, Vec<Rational>) {
    let (mut values, mut callbacks) = (Vec::new(), Callbacks::default());
    let mut on_point = |progress: &Progress| {
        values.extend(progress.objective.clone());
        steer(progress);
        true
    };
    callbacks.incumbent = Some(&mut on_point);
    (Solver::new().solve(problem, options, callbacks).unwrap(), values)
}

#[test]
fn a_cutoff_from_a_callback_holds_like_one_that_was_given() {
    let (mut cut_off, mut nodes) = (0, [0, 0]);
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join(format!("{}-steered.proof", std::process::id()));
    for seed in seeds(2) {
        let problem = model(seed);
        let options = options(|o| o.certificate = (seed % 3 == 0).then(|| path.clone()));
        let (plain, _) = steered(&problem, &options, |_| {});
        let Some(best) = plain.objective else { continue };
        for cutoff in
            [best.clone(), best.clone() - Rational::from((1, 1000)), best.clone() - best.clone().abs() / 8]
        {
            let (solution, _) = steered(&problem, &options, |state| state.tighten_cutoff(&cutoff).unwrap());
            // The search may have ended before it came to another node.
            match solution.status {
                Status::Cutoff => assert!(cutoff < best && solution.point.is_none(), "seed {seed}"),
                status => assert_eq!((status, solution.objective), (Status::Optimal, Some(best.clone()))),
            }
            options.certificate.iter().for_each(|path| _ = micqp::verify_file(&problem, path).unwrap());
            cut_off += u64::from(solution.status == Status::Cutoff);
            nodes = [nodes[0] + solution.statistics.nodes, nodes[1] + plain.statistics.nodes];
        }
    }
    assert!(cut_off > seeds(2).end && nodes[0] < nodes[1], "{cut_off} {nodes:?}");
}

#[test]
fn an_offered_point_is_taken_up_and_a_poor_one_does_no_harm() {
    let mut points = [0, 0];
    for seed in seeds(2) {
        let (problem, options) = (model(seed), options(|o| o.heuristics = false));
        let (plain, found) = steered(&problem, &options, |_| {});
        let Some(best) = plain.point else { continue };
        let near: Vec<_> = best.iter().map(|x| x + Rational::from((1, 5))).collect();
        let (helped, values) = steered(&problem, &options, |state| {
            assert!(state.offer(Vec::new()).is_err());
            state.offer(vec![Rational::from(1_000_000); near.len()]).unwrap();
            state.offer(near.clone()).unwrap();
        });
        assert_eq!((helped.status, &helped.objective), (Status::Optimal, &plain.objective), "seed {seed}");
        points = [points[0] + values.len(), points[1] + found.len()];
    }
    assert!(points[0] < points[1], "{points:?}");
}

#[test]
fn no_switch_and_no_priority_changes_an_answer() {
    for seed in seeds(20) {
        let rng = &mut Rng::with_seed(seed);
        let mut problem =
            if seed % 4 > 0 { small_problem(rng, Numbers::Plain) } else { linear_model(rng, 2) };
        if seed % 4 == 0 {
            add_squares(rng, &mut problem);
            add_disjunctions(rng, &mut problem);
        }
        let truth = if seed % 4 > 0 { enumerate(&problem) } else { enumerate_pieces(&problem) };
        (0..problem.num_variables()).for_each(|j| problem.set_priority(j, rng.i32(-1..2)).unwrap());
        let options = options(|o| {
            (o.presolve, o.cuts, o.heuristics) = (seed % 3 == 0, rng.bool(), rng.bool());
            o.strategy = if seed % 5 == 0 { Strategy::Lenstra } else { Strategy::Auto };
        });
        for solution in [solve(&problem, &options).unwrap(), certified(&problem, &options)] {
            if solution.status != Status::Unbounded || seed % 4 > 0 {
                check(&problem, &solution, &truth, &format!("seed {seed}"));
            }
        }
    }
}

#[test]
fn without_presolve_a_proof_stands_where_rows_make_the_objective_constant() {
    let mut problem = Problem::new();
    problem.add_variable(Interval::between(-3, 3), true).unwrap();
    problem.add_row([(0, 1)], Interval::between(0, 1)).unwrap();
    problem.add_square([(0, 2)], 1, 1).unwrap();
    assert_eq!(certified(&problem, &options(|o| o.presolve = false)).objective.unwrap(), 1);
}

#[test]
fn priorities_and_switches_change_the_search() {
    let mut changed = [0; 4];
    for mut problem in
        (0..12).map(model).chain((0..2).map(|seed| fixed_charges(&mut Rng::with_seed(seed), true)))
    {
        let (plain, _) = logged(&problem, &Options::default());
        let switched = [
            |o: &mut Options| o.presolve = false,
            |o: &mut Options| o.cuts = false,
            |o: &mut Options| o.heuristics = false,
        ];
        let mut solutions = switched.map(|switch| logged(&problem, &options(switch)).0).to_vec();
        (0..problem.num_variables()).for_each(|j| problem.set_priority(j, j as i32).unwrap());
        solutions.push(logged(&problem, &Options::default()).0);
        for (solution, changed) in solutions.iter().zip(&mut changed) {
            assert_eq!(solution.objective, plain.objective);
            *changed += usize::from(search_statistics(solution) != search_statistics(&plain));
        }
    }
    assert!(changed.iter().all(|count| *count > 0), "{changed:?}");
}
