//! Limits and interrupts leave a feasible point and a valid bound, on any number of threads.

use std::time::Duration;

use fastrand::Rng;
use micqp::{
    Callbacks, Interrupt, Interval, Options, Problem, Progress, Rational, Solution, Solver, Status, Strategy,
    solve,
};

use super::agreement::{certified, logged, options};
use super::random::least_squares;

fn assert_brackets(problem: &Problem, solution: &Solution, best: &Rational) {
    assert!(solution.bound.as_ref().is_none_or(|bound| bound <= best));
    if let Some(point) = &solution.point {
        assert!(problem.is_feasible(point).unwrap());
        assert_eq!(solution.objective, problem.evaluate(point).ok());
    }
}

/// One for the tree and one for enumeration, both long enough for further threads to join.
fn long_searches() -> [Problem; 2] {
    [(26, 30, 6), (38, 38, 0)]
        .map(|size| least_squares(&mut Rng::with_seed(3), size, (size.2 > 0).then_some(9)))
}

#[test]
fn node_limits_stop_with_a_proved_bound() {
    for (size, strategy) in
        [((12, 16, 4), Strategy::Auto), ((14, 14, 0), Strategy::Auto), ((5, 7, 2), Strategy::Lenstra)]
    {
        let problem = least_squares(&mut Rng::with_seed(2), size, Some(9));
        let best = solve(&problem, &Options::default()).unwrap().objective.unwrap();
        let mut bounded = 0;
        for limit in [0, 1, 2, 3, 5, 8, 13, 30, 60, 100, 200] {
            let options = options(|o| (o.node_limit, o.strategy) = (Some(limit), strategy));
            for solution in [solve(&problem, &options).unwrap(), certified(&problem, &options)] {
                assert!(matches!(solution.status, Status::NodeLimit | Status::Optimal));
                assert!(solution.statistics.nodes <= limit);
                assert_brackets(&problem, &solution, &best);
                bounded += usize::from(solution.status == Status::NodeLimit && solution.bound.is_some());
            }
        }
        assert!(bounded >= 4, "{size:?}: {bounded}");
    }
}

#[test]
fn threads_change_neither_the_value_nor_the_proof_and_one_thread_repeats_itself() {
    for problem in long_searches() {
        let [first, second] = [(); 2].map(|()| solve(&problem, &Options::default()).unwrap());
        assert_eq!((&first.statistics, &first.point), (&second.statistics, &second.point));
        let parallel = options(|o| o.threads = 4);
        assert_eq!(solve(&problem, &parallel).unwrap().objective, first.objective);

        let limited = options(|o| (o.threads, o.node_limit) = (4, Some(first.statistics.nodes * 2 / 3)));
        assert_brackets(&problem, &solve(&problem, &limited).unwrap(), first.objective.as_ref().unwrap());
        if problem.num_rows() > 0 {
            assert_eq!(certified(&problem, &parallel).objective, first.objective);
            assert_brackets(&problem, &certified(&problem, &limited), first.objective.as_ref().unwrap());
        }
    }
}

#[test]
fn endless_searches_obey_the_clock_the_interrupt_and_the_callback() {
    for (size, threads) in [((90, 90, 0), 1), ((90, 90, 0), 3), ((80, 84, 4), 1), ((80, 84, 4), 3)] {
        let problem = least_squares(&mut Rng::with_seed(4), size, None);
        let timed = solve(
            &problem,
            &options(|o| (o.threads, o.time_limit) = (threads, Some(Duration::from_millis(150)))),
        )
        .unwrap();
        assert_eq!(timed.status, Status::TimeLimit);

        let (interrupt, caller) = (Interrupt::default(), std::thread::current().id());
        let mut progress = |progress: &Progress| {
            assert_eq!(std::thread::current().id(), caller);
            let has_enough = progress.objective.is_some() && progress.bound.is_some();
            if has_enough && threads > 1 {
                interrupt.raise();
            }
            !has_enough || threads > 1
        };
        let mut callbacks = Callbacks::default();
        callbacks.progress = Some(&mut progress);
        let options = options(|o| (o.threads, o.interrupt) = (threads, Some(interrupt.clone())));
        let stopped = Solver::new().solve(&problem, &options, callbacks).unwrap();
        assert_eq!(stopped.status, Status::Interrupted);
        assert_brackets(&problem, &stopped, stopped.objective.as_ref().unwrap());
        assert_brackets(&problem, &timed, stopped.objective.as_ref().unwrap());
    }
}

#[test]
fn a_work_limit_stops_at_the_same_place_in_every_run() {
    let continuous = least_squares(&mut Rng::with_seed(3), (0, 80, 60), Some(1));
    for problem in long_searches().into_iter().chain([continuous]) {
        let whole = solve(&problem, &Options::default()).unwrap();
        for limit in [0, 7, whole.statistics.work / 10, whole.statistics.work / 2] {
            let [first, second] =
                [(); 2].map(|()| solve(&problem, &options(|o| o.work_limit = Some(limit))).unwrap());
            assert_eq!(first.status, Status::WorkLimit);
            assert_brackets(&problem, &first, whole.objective.as_ref().unwrap());
            assert!(first.statistics.work <= limit + 300, "{limit} {:?}", first.statistics);
            assert_eq!(
                (first.statistics, first.point, first.bound),
                (second.statistics, second.point, second.bound)
            );
        }
    }
}

#[test]
fn the_bound_rises_during_enumeration() {
    let problem = least_squares(&mut Rng::with_seed(3), (60, 60, 0), None);
    let solutions = [1_000_000, 8_000_000].map(|limit| {
        let (stopped, log) = logged(&problem, &options(|o| o.node_limit = Some(limit)));
        assert!(log.contains("Enumerating") && stopped.status == Status::NodeLimit, "{log}");
        stopped
    });
    assert!(solutions[0].bound < solutions[1].bound && solutions[1].bound < solutions[1].objective);
}

#[test]
fn a_memory_limit_is_reported_and_a_modest_one_is_enough() {
    let [problem, _] = long_searches();
    let status = |bytes: usize| solve(&problem, &options(|o| o.memory_limit = Some(bytes))).unwrap().status;
    assert_eq!((status(1000), status(1 << 20)), (Status::MemoryLimit, Status::Optimal));
}

#[test]
fn no_method_passes_the_node_limit_on_any_number_of_threads() {
    for problem in long_searches() {
        for (limit, threads) in [(10, 1), (1000, 1), (1000, 3), (3001, 3)] {
            let options = options(|o| (o.node_limit, o.threads) = (Some(limit), threads));
            let Solution { status, statistics, .. } = solve(&problem, &options).unwrap();
            assert_eq!(status, Status::NodeLimit);
            assert!(
                statistics.nodes <= limit && (threads > 1 || statistics.nodes == limit),
                "{statistics:?}"
            );
        }
    }
}

/// The states of a linear system in doubles follow from its inputs, in fractions of thousands of digits.
fn long_chain(steps: usize) -> Problem {
    const STATES: usize = 8;
    let (mut rng, mut problem) = (Rng::with_seed(1), Problem::new());
    let mut double = || Rational::from_f64(rng.f64() - 0.5).unwrap();
    for j in 0..STATES * steps {
        problem.add_variable(Interval::FREE, false).unwrap();
        problem.add_square([(j, 1)], double(), 1).unwrap();
        if j >= STATES && j % STATES > 0 {
            let previous = (j / STATES - 1) * STATES;
            let terms = (previous..previous + STATES).map(|k| (k, double())).chain([(j, 1.into())]);
            problem.add_row(terms.collect::<Vec<_>>(), Interval::exactly(0)).unwrap();
        }
    }
    problem
}

#[test]
fn a_callback_stops_a_solve_inside_its_only_node() {
    let mut calls = Vec::new();
    let mut progress = |progress: &Progress| {
        calls.push(progress.nodes);
        calls.len() < 3
    };
    let mut callbacks = Callbacks::default();
    callbacks.progress = Some(&mut progress);
    let solution = Solver::new().solve(&long_chain(300), &Options::default(), callbacks).unwrap();
    assert_eq!((solution.status, solution.point), (Status::Interrupted, None));
    assert!(calls.len() == 3 && calls.iter().all(|nodes| *nodes <= 1), "{calls:?}");
}

#[test]
fn a_raised_interrupt_stops_even_a_solve_that_needs_no_search() {
    let problem = least_squares(&mut Rng::with_seed(1), (4, 6, 2), Some(5));
    let (mut solver, interrupt) = (Solver::new(), Interrupt::default());
    let options = options(|o| o.interrupt = Some(interrupt.clone()));
    let mut solve = || solver.solve(&problem, &options, Callbacks::default()).unwrap();
    assert_eq!(solve().status, Status::Optimal);
    interrupt.raise();
    assert_eq!(solve().status, Status::Interrupted);
    interrupt.clear();
    let again = solve();
    assert_eq!((again.status, again.statistics.nodes), (Status::Optimal, 0));
}
