//! Safe bounds against exact optima, from good, damaged and senseless proposals, and the methods for large programs.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rug::{Integer, Rational};

use super::*;
use crate::number::{Interval, RatVec, SparseVec, float_to_rational, scale_by_power};
use crate::qp::samples::random_qp;
use crate::qp::{Objective, Outcome, Qp, finish, solve};
use crate::watch::Watch;

fn damage(rng: &mut fastrand::Rng, values: &mut [f64]) {
    let noise = [0.0, 1e-16, 1e-12, 1e-6, 1.0][rng.usize(0..5)];
    for value in values {
        *value += (rng.f64() - 0.5) * noise * (1.0 + value.abs());
        if rng.u8(0..40) == 0 {
            *value = [f64::NAN, f64::INFINITY, -1e300, 1e55, 5e-324, -*value, 0.0][rng.usize(0..7)];
        }
    }
}

#[test]
fn bounds_are_valid_whatever_is_proposed() {
    let watch = Watch::default();
    let (mut sharp, mut through_reach, mut refuted) = (0, 0, 0);
    for seed in 0..2500 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let qp = random_qp(&mut rng, 6, [0, 0, 0, 30, 190][seed as usize % 5]);
        let exact = solve(&qp, &[], &watch).unwrap();
        let data = Arc::new(Scaled::new(&qp, &[]));
        let mut solver = ActiveSet::new(data.clone());
        solver.start(&[], &watch).unwrap();
        let status = solver.solve(f64::INFINITY, &watch).unwrap();
        let mut bounder = Bounder::new(&data);
        bounder.imply_ranges(&data);
        let reach = bounder.prove_reach(&mut solver.clone(), None, &watch).unwrap();
        let check = |bound: f64| match &exact {
            Outcome::Optimal(optimum) if bound != f64::NEG_INFINITY => {
                let bound = data.unscale_value(&qp.objective, bound).expect("a feasible program was refuted");
                assert!(bound <= optimum.value, "seed {seed}: {bound} exceeds {}", optimum.value);
            }
            Outcome::Unbounded { .. } => assert_eq!(bound, f64::NEG_INFINITY, "seed {seed}"),
            _ => assert!(!bound.is_nan()),
        };

        if let Outcome::Optimal(optimum) = &exact {
            for j in 0..qp.variables() {
                let bound = |bound: f64| float_to_rational(bound, data.exponent[j]);
                let implied =
                    Interval { lower: bound(bounder.implied.0[j]), upper: bound(bounder.implied.1[j]) };
                assert!(implied.contains(&optimum.point.get(j)), "seed {seed}");
            }
        }
        if let QpStatus::Infeasible(culprit) = status {
            let bound = bounder.farkas_from(&solver, culprit).farkas_bound(reach);
            refuted += usize::from(bound == f64::INFINITY);
            check(bound);
        }
        let estimate = bounder.estimate_from(&solver, &[]);
        check(estimate.bound(reach));
        if status == QpStatus::Optimal && estimate.bound(reach) > solver.objective() - 1e-7 {
            sharp += 1;
            through_reach += usize::from(estimate.leak > 0.0);
        }
        let proposal = (bounder.point.clone(), bounder.multipliers.clone());
        for _ in 0..12 {
            (bounder.point, bounder.multipliers) = proposal.clone();
            damage(&mut rng, &mut bounder.point);
            damage(&mut rng, &mut bounder.multipliers);
            check(bounder.estimate(&data, solver.ranges(), &[]).bound(reach));
            check(bounder.estimate_zero(&data, solver.ranges()).farkas_bound(reach));
        }
    }
    assert!(sharp > 800 && through_reach > 200 && refuted > 30, "{sharp} {through_reach} {refuted}");
}

/// The methods for large programs, on one of any size.
fn large_solver(qp: &Qp) -> ActiveSet {
    let mut data = Scaled::new(qp, &[]);
    data.is_large = true;
    ActiveSet::new(Arc::new(data))
}

/// Feasible points far from the optimum: the optima for other costs.
fn feasible_points(rng: &mut fastrand::Rng, qp: &Qp) -> Vec<RatVec> {
    let optimum = |_| {
        let mut other = qp.clone();
        other.objective.linear.iter_mut().for_each(|cost| *cost = (rng.i64(-9..9) << rng.u32(0..30)).into());
        if let Outcome::Optimal(optimum) = solve(&other, &[], &Watch::default()).unwrap() {
            Some(optimum.point)
        } else {
            None
        }
    };
    (0..6).filter_map(optimum).collect()
}

#[test]
fn precise_bounds_and_the_growth_hold_at_feasible_points() {
    let (watch, mut sharp, mut grown, mut with_free) = (Watch::default(), 0, 0, 0);
    let mut sharper = 0;
    for seed in 0..2500 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let qp = random_qp(&mut rng, 6, [0, 0, 0, 30, 190][seed as usize % 5]);
        let Outcome::Optimal(optimum) = solve(&qp, &[], &watch).unwrap() else { continue };
        let mut solver = large_solver(&qp);
        solver.solve_from(&[], &watch).unwrap();
        let data = solver.shared_data();
        let mut bounder = Bounder::new(&data);
        bounder.imply_ranges(&data);
        bounder.make_precise(&data, &watch).unwrap();
        let reach = bounder.prove_growth(&mut solver, &watch).unwrap();
        let is_below = |bound: f64, value: &Rational| {
            data.unscale_value(&qp.objective, bound).is_none_or(|bound| bound <= *value)
        };

        if let Some(Reach { floor, slope }) = reach.filter(|_| bounder.has_open_side()) {
            let is_free = |j: usize| {
                bounder.implied_ranges(j) == (f64::NEG_INFINITY, f64::INFINITY)
                    && bounder.curvatures[j] == 0.0
            };
            (grown, with_free) = (grown + 1, with_free + usize::from((0..qp.variables()).any(is_free)));
            for point in feasible_points(&mut rng, &qp) {
                let outwards = |j: usize| {
                    let (x, (lower, upper)) =
                        (scale_by_power(point.get(j).to_f64(), -data.exponent[j]), bounder.implied_ranges(j));
                    if (x < 0.0 && lower < -scaled::FAR) || (x > 0.0 && upper > scaled::FAR) {
                        x.abs() / bounder.spans[j]
                    } else {
                        0.0
                    }
                };
                let reach = (0..qp.variables()).map(outwards).fold(0.0, f64::max);
                assert!(is_below(floor + slope * reach, &qp.objective.value(&point)), "seed {seed}");
            }
        }
        sharp += usize::from(bounder.estimate_from(&solver, &[]).bound(reach) > solver.objective() - 1e-7);
        let proposal = (bounder.point.clone(), bounder.multipliers.clone());
        for round in 0..12 {
            let bound = bounder.estimate(&data, solver.ranges(), &[]).bound(reach);
            assert!(bound < f64::INFINITY && is_below(bound, &optimum.value), "seed {seed}, round {round}");
            let again =
                bounder.estimate_from_exact_data((&qp, &qp.ranges), (&data, solver.ranges())).bound(reach);
            assert!(again < f64::INFINITY && is_below(again, &optimum.value), "seed {seed}, round {round}");
            sharper += usize::from(round == 0 && again > bound);
            (bounder.point, bounder.multipliers) = proposal.clone();
            damage(&mut rng, &mut bounder.point);
            damage(&mut rng, &mut bounder.multipliers);
        }
    }
    assert!(sharp > 700 && grown > 300 && with_free > 100, "{sharp} {grown} {with_free}");
    assert!(sharper > 100, "{sharper}");
}

/// Many small programs that have an optimum, side by side, and the sum of their optima. Some rows that those
/// optima meet join them, tightly or not.
fn side_by_side(rng: &mut fastrand::Rng, constraints: usize) -> (Qp, Rational) {
    let (mut parts, mut point, mut total) = (Vec::<Qp>::new(), Vec::new(), Rational::new());
    while parts.iter().map(|part| part.ranges.len()).sum::<usize>() < constraints {
        let mut part = random_qp(rng, 6, 0);
        (part.objective.unit, part.objective.constant) = (1.into(), 0.into());
        if let Outcome::Optimal(optimum) = solve(&part, &[], &Watch::default()).unwrap() {
            point.extend(optimum.point.to_rationals());
            total += optimum.value;
            parts.push(part);
        }
    }
    let (mut whole, mut first) = (Qp::new(Objective::zero(point.len())), 0);
    for part in parts {
        let shift =
            |terms: &SparseVec<Integer>| terms.iter().map(|(j, value)| (first + j, value.clone())).collect();
        for j in 0..part.variables() {
            whole.objective.hessian[first + j] = shift(&part.objective.hessian[j]);
            whole.objective.linear[first + j] = part.objective.linear[j].clone();
            whole.ranges[first + j] = part.ranges[j].clone();
        }
        part.rows
            .iter()
            .zip(&part.ranges[part.variables()..])
            .for_each(|(row, sides)| _ = whole.push_row(shift(row), sides.clone()));
        first += part.variables();
    }
    for _ in 0..constraints / 20 {
        let (i, j) = (rng.usize(0..first / 2), rng.usize(first / 2..first));
        let side = Rational::from(&point[i] + &point[j]) + rng.i32(0..2);
        whole.push_row(vec![(i, 1.into()), (j, 1.into())], Interval::at_most(side));
    }
    (whole, total)
}

#[test]
fn sparse_pivots_and_crossover_end_at_an_optimal_basis() {
    let (watch, mut interior_starts) = (Watch::default(), 0);
    for seed in 0..8 {
        let (qp, optimum) =
            side_by_side(&mut fastrand::Rng::with_seed(seed), [1000, 6000][seed as usize % 2]);
        let mut solver = ActiveSet::new(Arc::new(Scaled::new(&qp, &[])));
        let status = solver.solve_without_crossover(&[], &watch).unwrap();
        interior_starts += usize::from(!solver.has_basis());
        assert_eq!(solver.finish_to_basis(status, &watch).unwrap(), QpStatus::Optimal);
        let Outcome::Optimal(exact) = finish(&qp, solver.basis(), QpStatus::Optimal, &watch).unwrap() else {
            panic!("seed {seed}")
        };
        assert_eq!(exact.value, optimum);
        assert!(
            (solver.objective() - solver.data().scale_value(&qp.objective, &optimum).0).abs() < 1e-6,
            "seed {seed}"
        );
    }
    assert!(
        (2..=6).contains(&interior_starts) && watch.exact_pivots.load(Relaxed) == 0,
        "{interior_starts} {:?}",
        *watch
    );
}

#[test]
fn widened_sides_of_zero_do_not_set_the_scale() {
    let exponents = |side: Rational| {
        let mut qp = Qp::new(Objective::zero(5));
        (1..5).for_each(|j| _ = qp.push_row(vec![(0, (-1).into()), (j, 1.into())], Interval::at_most(&side)));
        qp.push_row((1..5).map(|j| (j, 1.into())).collect(), Interval::at_least(20));
        Scaled::new(&qp, &[]).exponent
    };
    assert_eq!(exponents(Rational::from(1) >> 42), exponents(Rational::new()));
}

/// Each side is exactly what some point gives, so a bound that is rounded the wrong way excludes that point.
#[test]
fn propagation_keeps_every_feasible_point() {
    let mut tightened = 0;
    for seed in 0..3000 {
        let (mut rng, n) = (fastrand::Rng::with_seed(seed), 5);
        let integer: Vec<bool> = (0..n).map(|_| rng.bool()).collect();
        let value =
            |j: usize| Rational::from((rng.i64(-50..50), if integer[j] { 1 } else { rng.i64(1..99) }));
        let point = RatVec::from_rationals(&(0..n).map(value).collect::<Vec<_>>());
        let mut qp = Qp::new(Objective::zero(n));
        for j in 0..n {
            let [below, above] = [(); 2].map(|()| (rng.u8(0..9) > 0).then(|| rng.i32(-3..9).max(0)));
            qp.ranges[j] = Interval {
                lower: below.map(|room| point.get(j) - room),
                upper: above.map(|room| point.get(j) + room),
            };
        }
        for _ in 0..4 {
            let term = |j: usize| (j, rug::Integer::from((rng.i64(..) >> rng.u32(0..62)) | 1));
            let row: Vec<_> = (seed as usize % 3..n).map(term).collect();
            let side = point.dot(&row);
            qp.push_row(
                row,
                [Interval::at_most, Interval::at_least, Interval::exactly][rng.usize(0..3)](side),
            );
        }
        let data = Scaled::new(&qp, &integer);
        let domain = Domain::new(&data, &integer, false).unwrap_or_else(|| panic!("seed {seed}"));
        for j in 0..n {
            let ((lower, upper), value) = (domain.bounds(j), point.get(j) >> data.exponent[j] as i32);
            assert!(lower <= value && value <= upper, "seed {seed}");
            tightened += usize::from(lower > data.lower[j] || upper < data.upper[j]);
        }
    }
    assert!(tightened > 3000, "{tightened}");
}

#[test]
fn a_reduced_cost_bounds_the_points_one_step_in() {
    let (watch, mut bounded) = (Watch::default(), 0);
    for seed in 0..1500 {
        let qp = random_qp(&mut fastrand::Rng::with_seed(seed), 6, [0, 30][seed as usize % 2]);
        let mut solver = ActiveSet::new(Arc::new(Scaled::new(&qp, &[])));
        solver.solve_from(&[], &watch).unwrap();
        let (data, mut bounder) = (solver.shared_data(), Bounder::new(solver.data()));
        bounder.estimate_from(&solver, &[]);
        for j in 0..qp.variables() {
            let step = scale_by_power(1.0, -data.exponent[j]);
            let Some((is_upper, estimate)) = bounder.estimate_one_step_in(j, solver.ranges(), step) else {
                continue;
            };
            let (mut inner, end) = (qp.clone(), qp.ranges[j].end(is_upper).unwrap().clone());
            inner.ranges[j].intersect(&if is_upper {
                Interval::at_most(end - 1)
            } else {
                Interval::at_least(end + 1)
            });
            if let Outcome::Optimal(optimum) = solve(&inner, &[], &watch).unwrap()
                && let Some(bound) = data.unscale_value(&qp.objective, estimate.bound(None))
            {
                assert!(bound <= optimum.value, "seed {seed}");
                bounded += 1;
            }
        }
    }
    assert!(bounded > 30, "{bounded}");
}
