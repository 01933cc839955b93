//! Safe bounds against exact optima, from good, damaged and senseless proposals.

use std::sync::Arc;

use super::*;
use crate::number::float_to_rational;
use crate::qp::samples::random_qp;
use crate::qp::{Outcome, solve};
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
        let reach = bounder.prove_reach(&mut solver.clone(), &watch).unwrap();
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
                let implied = crate::Interval {
                    lower: bound(bounder.implied.0[j]),
                    upper: bound(bounder.implied.1[j]),
                };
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
