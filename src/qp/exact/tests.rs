//! Every outcome carries its own proof, so the oracle is the definition of each.

use super::*;
use crate::qp::samples::{random_basis, random_qp};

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

fn pivot_only(steps: usize) -> impl Fn(&Qp, &[Side]) -> Outcome {
    move |qp, guess| {
        let watch = Watch::default();
        let mut kkt = Kkt::new(qp, &qp.ranges, guess, None, &watch).unwrap();
        let point = kkt.basic_point(&watch).unwrap();
        pivoting::solve(kkt, &point, steps, &watch).unwrap()
    }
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
    campaign(1500, 6, 0, pivot_only(1000));
}

#[test]
fn criss_cross_ends_from_any_basis() {
    campaign(1500, 6, 0, pivot_only(0));
    campaign(500, 6, 0, pivot_only(2));
}
