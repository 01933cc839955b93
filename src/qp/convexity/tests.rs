use fastrand::Rng;
use rug::{Integer, Rational};

use super::penalty::by_penalty;
use super::{Convexity, examine, keeps_equalities, least_on_equalities, repair};
use crate::linalg::{Definiteness, definiteness, dot};
use crate::number::{Interval, RatVec};
use crate::qp::{Objective, Qp};
use crate::watch::{Limits, Watch};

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

/// Checks what a verdict claims, apart from the convexity of a program as it stands.
fn check(qp: &Qp, verdict: &Convexity, rng: &mut Rng) {
    match verdict {
        Convexity::Convex => {}
        Convexity::NotConvex { direction } => {
            let x = RatVec::integral(direction.clone());
            assert!((0..qp.ranges.len()).all(|k| qp.ranges[k].fixed().is_none() || qp.activity(k, &x) == 0));
            assert!(
                qp.objective.hessian.iter().zip(&x.numer).map(|(r, v)| x.dot(r) * v).sum::<Rational>() < 0
            );
        }
        Convexity::OnEqualities { objective, products } => {
            assert!(is_convex(objective));
            let x = RatVec::integral((0..qp.variables()).map(|_| rng.i32(-999..999).into()).collect());
            let mut sum = qp.objective.value(&x);
            for product in products {
                let excess =
                    qp.activity(product.constraint, &x) - qp.ranges[product.constraint].fixed().unwrap();
                let terms = product.terms.iter().map(|(j, value)| x.get(*j) * value);
                sum += excess * (terms.sum::<Rational>() + &product.constant);
            }
            assert_eq!(sum, objective.value(&x));
        }
    }
}

fn is_convex(objective: &Objective) -> bool {
    !matches!(definiteness(&objective.hessian, &Watch::default()).unwrap(), Definiteness::Indefinite(_))
}

fn shifted(products: &Products, shift: &[Rational], percent: i32) -> Objective {
    let mut products = products.clone();
    products.extend(shift.iter().enumerate().map(|(j, s)| (j, j, s.clone() * percent / 100)));
    objective(&products, shift.len())
}

/// Too little for any dense matrix in the tests of large programs.
fn little_memory() -> Watch<'static> {
    Limits { memory_limit: Some(20 << 20), ..Limits::default() }.into()
}

#[test]
fn every_verdict_carries_its_own_proof() {
    let (mut rng, watch, mut seen) = (Rng::with_seed(1), Watch::default(), [0; 4]);
    for _ in 0..2000 {
        let (qp, _) = random_program(&mut rng);
        let verdict = examine(&qp, &watch).unwrap();
        if matches!(verdict, Convexity::Convex) {
            continue;
        }
        let not_convex = |direction| Convexity::NotConvex { direction };
        let is_refused = matches!(verdict, Convexity::NotConvex { .. });
        seen[usize::from(is_refused)] += 1;
        check(&qp, &verdict, &mut rng);
        // The arguments for large programs, which small ones do not reach.
        let others = [
            by_penalty(&qp, 1000, &watch).unwrap(),
            least_on_equalities(&qp, &watch).unwrap().map(not_convex),
        ];
        for (kind, other) in
            others.iter().enumerate().filter_map(|(kind, other)| Some((kind, other.as_ref()?)))
        {
            assert_eq!(kind == 1, is_refused);
            seen[2 + kind] += 1;
            check(&qp, other, &mut rng);
        }
    }
    assert!(seen.iter().all(|count| *count > 200), "{seen:?}");
}

#[test]
fn the_shift_suffices_and_a_smaller_one_does_not() {
    let (mut rng, watch, mut seen) = (Rng::with_seed(2), Watch::default(), [0; 2]);
    for _ in 0..1000 {
        let (mut qp, products) = random_program(&mut rng);
        let is_refused = |qp: &Qp| matches!(examine(qp, &watch).unwrap(), Convexity::NotConvex { .. });
        if !is_refused(&qp) {
            continue;
        }
        let repair = repair(&qp, &watch).unwrap();
        qp.objective = shifted(&products, &repair.shift, 97);
        assert!(is_refused(&qp));
        qp.objective = shifted(&products, &repair.shift, 100);
        let mut objective = qp.objective.clone();
        let products = repair.extend(&mut objective, &watch).unwrap();
        seen[usize::from(products.is_empty())] += 1;
        check(&qp, &Convexity::OnEqualities { objective, products }, &mut rng);
    }
    assert!(seen.iter().all(|count| *count > 50), "{seen:?}");
}

#[test]
fn a_rounded_covariance_gets_the_least_shift_that_works_everywhere() {
    let (mut rng, watch, size) = (Rng::with_seed(3), Watch::default(), 40);
    let returns: Vec<Vec<f64>> = (0..size).map(|_| (0..15).map(|_| rng.f64() - 0.5).collect()).collect();
    let entry = |i: usize, j: usize| Rational::from_f64(dot(&returns[i], &returns[j])).unwrap();
    let products: Products =
        (0..size * size).map(|k| (k / size, k % size)).map(|(i, j)| (i, j, entry(i, j))).collect();
    let mut qp = Qp::new(objective(&products, size));
    qp.push_row((0..size).map(|j| (j, 1.into())).collect(), Interval::exactly(1));
    let verdict = examine(&qp, &watch).unwrap();
    assert!(matches!(verdict, Convexity::NotConvex { .. }));
    check(&qp, &verdict, &mut rng);
    let shift = repair(&qp, &watch).unwrap().shift;
    assert!(is_convex(&shifted(&products, &shift, 100)) && !is_convex(&shifted(&products, &shift, 97)));
}

/// The sum of `(x_j - x_{j+1})^2 - defect * x_j^2`, and a row that fixes the sum of all variables.
fn chain(size: usize, defect: Rational) -> (Qp, Products) {
    let links = (1..size).flat_map(|j| [(j - 1, j - 1, 1), (j, j, 1), (j - 1, j, -2)]);
    let mut products: Products = links.map(|(i, j, value)| (i, j, value.into())).collect();
    products.extend((0..size).map(|j| (j, j, -defect.clone())));
    let mut qp = Qp::new(objective(&products, size));
    qp.push_row((0..size).map(|j| (j, 1.into())).collect(), Interval::exactly(1));
    (qp, products)
}

#[test]
fn a_long_equality_does_not_fill_a_large_hessian_in() {
    let (mut rng, watch, size) = (Rng::with_seed(4), little_memory(), 4000);
    let (qp, _) = chain(size, (1, 100).into());
    let verdict = examine(&qp, &watch).unwrap();
    assert!(matches!(verdict, Convexity::NotConvex { .. }));
    check(&qp, &verdict, &mut rng);
    assert_eq!(repair(&qp, &watch).unwrap().shift[0], Rational::from((1, 100)));

    // Only the row makes this one convex, and that is left open.
    let (qp, products) = chain(size, (1, 10u64.pow(17)).into());
    let Convexity::NotConvex { direction } = examine(&qp, &watch).unwrap() else { panic!() };
    assert!(!keeps_equalities(&qp, &direction));
    let shift = repair(&qp, &watch).unwrap().shift;
    assert!(shift[0] == Rational::from((1, 10u64.pow(17))) && is_convex(&shifted(&products, &shift, 100)));
}

#[test]
fn short_equalities_decide_without_a_long_one() {
    let size = 4000;
    let products: Products = (0..size).map(|j| (j, j, [3, -1][j % 2].into())).collect();
    let mut qp = Qp::new(objective(&products, size));
    qp.push_row((0..size).map(|j| (j, 1.into())).collect(), Interval::exactly(1));
    for j in (0..size).step_by(2) {
        qp.push_row(vec![(j, 1.into()), (j + 1, (-1).into())], Interval::exactly(2));
    }
    let verdict = examine(&qp, &little_memory()).unwrap();
    assert!(matches!(verdict, Convexity::OnEqualities { .. }));
    check(&qp, &verdict, &mut Rng::with_seed(5));
}

#[test]
fn long_dynamics_are_squared_and_not_substituted() {
    // Each state is a long multiple of the last, so substitution would make numbers of `size` words.
    let size = 2000;
    let products: Products = (0..size).map(|j| (j, j, [5, -1][j % 2].into())).collect();
    let mut qp = Qp::new(objective(&products, size));
    for j in 1..size {
        qp.push_row(
            vec![(j - 1, Integer::from(u64::MAX) - j), (j, -Integer::from(u64::MAX))],
            Interval::exactly(1),
        );
    }
    let verdict = examine(&qp, &little_memory()).unwrap();
    let Convexity::OnEqualities { objective, .. } = &verdict else { panic!() };
    assert!(objective.hessian.iter().flatten().all(|(_, value)| value.significant_bits() < 200));
    check(&qp, &verdict, &mut Rng::with_seed(6));
}

#[test]
fn a_defect_far_below_the_doubles_is_repaired_only_where_it_lies() {
    let defect = Rational::from((1, Integer::from(Integer::u_pow_u(10, 400))));
    let products = vec![(0, 0, 1.into()), (1, 1, 1.into()), (0, 1, defect.clone() * 2 + 2), (2, 2, 1.into())];
    let shift = repair(&Qp::new(objective(&products, 3)), &Watch::default()).unwrap().shift;
    assert_eq!(shift, [defect.clone(), defect, Rational::new()]);
}
