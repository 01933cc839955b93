//! Limits and interrupts leave a feasible point and a valid bound, on any number of threads.

use std::time::Duration;

use fastrand::Rng;
use micqp::{
    Callbacks, Interrupt, Options, Problem, Progress, Rational, Solution, Solver, Status, Strategy, solve,
};

use super::agreement::{certified, options};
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
fn a_memory_limit_is_reported_and_a_modest_one_is_enough() {
    let [problem, _] = long_searches();
    let status = |bytes: usize| solve(&problem, &options(|o| o.memory_limit = Some(bytes))).unwrap().status;
    assert_eq!((status(1000), status(1 << 20)), (Status::MemoryLimit, Status::Optimal));
}
