//! Every outcome carries its own proof, so the oracle is the definition of each.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::*;
use crate::qp::Objective;
use crate::qp::samples::{random_basis, random_qp};
use crate::watch::Limits;

fn weighted_normals(qp: &Qp, weights: &[Integer]) -> Vec<Integer> {
    let mut sum = weights[..qp.variables()].to_vec();
    for (row, weight) in qp.rows.iter().zip(&weights[qp.variables()..]) {
        row.iter().for_each(|(j, a)| sum[*j] += a * weight);
    }
    sum
}

fn selected_limit<'a>(ranges: &'a Interval, weight: &Integer) -> &'a Rational {
    if weight.is_positive() { &ranges.lower } else { &ranges.upper }
        .as_ref()
        .expect("a multiplier on an open side")
}

/// Checks the proof and returns the kind of outcome.
fn check(qp: &Qp, outcome: &Outcome) -> usize {
    let objective = &qp.objective;
    match outcome {
        Outcome::Optimal(Optimum { point, value, multipliers, .. }) => {
            assert!(qp.is_feasible(point));
            assert_eq!(*value, objective.value(point));
            for (j, sum) in weighted_normals(qp, &multipliers.numer).into_iter().enumerate() {
                assert_eq!(
                    point.dot(&objective.hessian[j]) + &objective.linear[j],
                    Rational::from((sum, &multipliers.denom))
                );
            }
            for (k, weight) in multipliers.numer.iter().enumerate().filter(|(_, w)| !w.is_zero()) {
                assert_eq!(qp.activity(k, point), *selected_limit(&qp.ranges[k], weight));
            }
            0
        }
        Outcome::Infeasible(farkas) => {
            assert!(weighted_normals(qp, farkas).iter().all(Integer::is_zero));
            let terms = farkas.iter().zip(&qp.ranges).filter(|(w, _)| !w.is_zero());
            assert!(
                terms.map(|(w, ranges)| Rational::from(selected_limit(ranges, w) * w)).sum::<Rational>() > 0
            );
            1
        }
        Outcome::Unbounded { point, ray } => {
            assert!(qp.is_feasible(point));
            let ray = RatVec::integral(ray.clone());
            assert!(objective.hessian.iter().all(|row| ray.dot(row) == 0));
            assert!(objective.linear.iter().zip(&ray.numer).map(|(c, r)| c * r).sum::<Integer>() < 0);
            for (k, ranges) in qp.ranges.iter().enumerate() {
                let rate = qp.activity(k, &ray);
                assert!((rate >= 0 || ranges.lower.is_none()) && (rate <= 0 || ranges.upper.is_none()));
            }
            2
        }
    }
}

fn campaign(cases: u64, size: usize, spread: u32, method: impl Fn(&Qp, &[Side]) -> Outcome) {
    let mut kinds = [0; 3];
    for seed in 0..cases {
        let mut rng = fastrand::Rng::with_seed(seed);
        let qp = random_qp(&mut rng, size, spread);
        let guess = if rng.bool() { Vec::new() } else { random_basis(&mut rng, &qp) };
        kinds[check(&qp, &method(&qp, &guess))] += 1;
    }
    assert!(kinds.iter().all(|&count| count > cases / 100), "outcomes seen: {kinds:?}");
}

/// Solves by the polynomial method alone, without a pivot to mend its basis. Returns the most stages taken.
fn path_campaign(cases: u64, size: usize, spread: u32) -> u64 {
    let most_stages = Cell::new(0);
    campaign(cases, size, spread, |qp, _| {
        let watch = Watch::default();
        let outcome = multiprecision::solve(qp, &qp.ranges, 0, &watch).unwrap();
        most_stages.set(most_stages.get().max(watch.path_stages.load(Relaxed)));
        if let Outcome::Optimal(Optimum { basis, .. }) = &outcome {
            let mut kkt = Kkt::new(qp, &qp.ranges, basis, None, &watch).unwrap();
            let point = kkt.basic_point(&watch).unwrap();
            assert!(kkt.basis == *basis && kkt.violations(&point) == 0);
        }
        outcome
    });
    most_stages.get()
}

#[test]
fn degenerate_programs_are_solved_mostly_in_floats() {
    let watch = Watch::default();
    campaign(3000, 7, 0, |qp, guess| solve(qp, guess, &watch).unwrap());
    campaign(200, 30, 0, |qp, guess| solve(qp, guess, &watch).unwrap());
    assert!(watch.exact_pivots.load(Relaxed) < 300, "{:?}", *watch);
}

#[test]
fn data_beyond_doubles_is_solved() {
    for spread in [40, 1500] {
        campaign(400, 6, spread, |qp, guess| solve(qp, guess, &Watch::default()).unwrap());
    }
}

#[test]
fn exact_pivoting_needs_no_floats() {
    campaign(1500, 6, 0, |qp, guess| {
        let watch = Watch::default();
        let mut kkt = Kkt::new(qp, &qp.ranges, guess, None, &watch).unwrap();
        let point = kkt.basic_point(&watch).unwrap();
        pivoting::solve(&mut kkt, point, 1000, &watch).unwrap().expect("enough steps")
    });
}

#[test]
fn one_stage_solves_degenerate_programs_of_short_numbers() {
    assert_eq!(path_campaign(300, 6, 0), 1);
    assert_eq!(path_campaign(30, 16, 0), 1);
}

#[test]
fn later_stages_solve_data_beyond_doubles() {
    assert!((2..=5).contains(&path_campaign(120, 6, 40)));
    assert!((4..=8).contains(&path_campaign(80, 5, 300)));
}

#[test]
fn path_following_takes_over_when_pivots_run_out() {
    let watch = Watch::default();
    campaign(300, 8, 0, |qp, guess| {
        let mut kkt = Kkt::new(qp, &qp.ranges, guess, None, &watch).unwrap();
        let point = kkt.basic_point(&watch).unwrap();
        pivot_or_follow_path(&mut kkt, point, 4, &watch).unwrap()
    });
    assert!((30..270).contains(&watch.path_stages.load(Relaxed)), "{:?}", *watch);
}

/// Klee and Minty's cube in the variables `x` with `y[j] = x[j] + 10 x[j + 1]`. Its least value is `-5^size`.
fn sheared_cube(size: usize) -> Qp {
    let sheared = |weight: &dyn Fn(usize) -> Integer| -> Vec<Rational> {
        (0..size)
            .map(|j| (weight(j) + j.checked_sub(1).map_or(Integer::new(), weight) * 10u32).into())
            .collect()
    };
    let costs = sheared(&|j| Integer::from(-1) << (size - 1 - j));
    let mut qp = Qp::new(Objective::new(std::iter::empty(), &costs, Rational::new()));
    for i in 0..size {
        let axis = sheared(&|j| Integer::from(j == i));
        let facet = sheared(&|j| if j < i { Integer::from(2) << (i - j) } else { Integer::from(j == i) });
        for (row, sides) in
            [(axis, Interval::at_least(0)), (facet, Interval::at_most(5u64.pow(i as u32 + 1)))]
        {
            qp.push_rational_row(&row.into_iter().enumerate().collect::<Vec<_>>(), &sides);
        }
    }
    qp
}

#[test]
fn path_following_solves_a_sheared_cube_in_few_stages() {
    let (qp, watch) = (sheared_cube(20), Watch::default());
    let outcome = multiprecision::solve(&qp, &qp.ranges, 0, &watch).unwrap();
    check(&qp, &outcome);
    assert!(matches!(outcome, Outcome::Optimal(optimum) if optimum.value == -5i64.pow(20)));
    assert!((2..=4).contains(&watch.path_stages.load(Relaxed)), "{:?}", *watch);
}

#[test]
fn path_following_keeps_to_limits() {
    let qp = sheared_cube(27);
    let stop = |limits: Limits| multiprecision::solve(&qp, &qp.ranges, 0, &limits.into()).unwrap_err();
    assert_eq!(stop(Limits { memory_limit: Some(100_000), ..Limits::default() }), Stop::Memory);
    let deadline = Some(Instant::now() + Duration::from_millis(5));
    assert_eq!(stop(Limits { deadline, ..Limits::default() }), Stop::Time);
}
