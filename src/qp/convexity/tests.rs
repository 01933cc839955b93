use fastrand::Rng;
use rug::{Integer, Rational};

use super::{Convexity, examine, repair};
use crate::linalg::{Definiteness, definiteness};
use crate::number::{Interval, RatVec};
use crate::qp::{Objective, Qp};
use crate::watch::Watch;

type Products = Vec<(usize, usize, Rational)>;

fn objective(products: &Products, size: usize) -> Objective {
    let linear: Vec<Rational> = (0..size).map(|j| Rational::from((j, 3))).collect();
    Objective::new(products.iter().map(|(i, j, v)| (*i, *j, v)), &linear, 7.into())
}

/// Small enough for equalities to be often empty, dependent or inconsistent.
fn random_program(rng: &mut Rng) -> (Qp, Products) {
    let size = rng.usize(1..6);
    let mut products: Products = (0..size).map(|j| (j, j, rng.u8(0..4).into())).collect();
    products.extend((0..size).map(|_| (rng.usize(..size), rng.usize(..size), (rng.i32(-9..9), 2).into())));
    let mut qp = Qp::new(objective(&products, size));
    if rng.bool() {
        qp.ranges[rng.usize(..size)] = Interval::exactly((rng.i32(-3..4), 2));
    }
    for _ in 0..rng.usize(..5) {
        let row = (0..size).map(|j| (j, Integer::from(rng.i32(-1..3)))).filter(|(_, v)| *v != 0).collect();
        qp.push_row(
            row,
            if rng.u8(..4) == 0 { Interval::at_most(1) } else { Interval::exactly(rng.i32(-2..3)) },
        );
    }
    (qp, products)
}

#[test]
fn every_verdict_carries_its_own_proof() {
    let (mut rng, watch, mut seen) = (Rng::with_seed(1), Watch::default(), [0; 2]);
    for _ in 0..2000 {
        let (qp, _) = random_program(&mut rng);
        match examine(&qp, &watch).unwrap() {
            Convexity::Convex => {}
            Convexity::NotConvex { direction } => {
                seen[0] += 1;
                let x = RatVec::integral(direction);
                assert!(
                    (0..qp.ranges.len()).all(|k| qp.ranges[k].fixed().is_none() || qp.activity(k, &x) == 0)
                );
                assert!(
                    qp.objective.hessian.iter().zip(&x.numer).map(|(r, v)| x.dot(r) * v).sum::<Rational>()
                        < 0
                );
            }
            Convexity::OnEqualities { objective, products } => {
                seen[1] += 1;
                assert!(!matches!(definiteness(&objective.hessian, &watch), Ok(Definiteness::Indefinite(_))));
                let x = RatVec::integral((0..qp.variables()).map(|_| rng.i32(-999..999).into()).collect());
                let mut sum = qp.objective.value(&x);
                for product in products {
                    let excess =
                        qp.activity(product.constraint, &x) - qp.ranges[product.constraint].fixed().unwrap();
                    let terms = product.terms.iter().map(|(j, value)| x.get(*j) * value);
                    sum += excess * (terms.sum::<Rational>() + product.constant);
                }
                assert_eq!(sum, objective.value(&x));
            }
        }
    }
    assert!(seen.iter().all(|count| *count > 200), "{seen:?}");
}

#[test]
fn the_shift_suffices_and_a_smaller_one_does_not() {
    let (mut rng, watch) = (Rng::with_seed(2), Watch::default());
    for _ in 0..400 {
        let (mut qp, products) = random_program(&mut rng);
        let shift = repair(&qp, &watch).unwrap();
        let mut is_convex_at = |percent: i32| {
            let mut products = products.clone();
            products.extend(shift.iter().enumerate().map(|(j, s)| (j, j, s.clone() * percent / 100)));
            qp.objective = objective(&products, shift.len());
            !matches!(examine(&qp, &watch).unwrap(), Convexity::NotConvex { .. })
        };
        assert!(is_convex_at(100));
        assert_eq!(is_convex_at(97), shift.iter().all(Rational::is_zero));
    }
}

#[test]
fn a_defect_far_below_the_doubles_is_repaired_only_where_it_lies() {
    let defect = Rational::from((1, Integer::from(Integer::u_pow_u(10, 400))));
    let products = vec![(0, 0, 1.into()), (1, 1, 1.into()), (0, 1, defect.clone() * 2 + 2), (2, 2, 1.into())];
    let shift = repair(&Qp::new(objective(&products, 3)), &Watch::default()).unwrap();
    assert_eq!(shift, [defect.clone(), defect, Rational::new()]);
}
