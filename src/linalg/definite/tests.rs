use fastrand::Rng;
use rug::Integer;

use super::{Components, Definiteness, DoubleDouble, VerifiedLdl, curvature, definiteness, least_direction};
use crate::number::{RatVec, SparseVec};
use crate::watch::{Stop, Watch};

/// The sum of `weight * form form'`.
fn sum_of_squares(size: usize, squares: &[(Integer, SparseVec<Integer>)]) -> Vec<SparseVec<Integer>> {
    let mut matrix = vec![Vec::new(); size];
    for (weight, form) in squares {
        for (i, a) in form {
            matrix[*i].extend(form.iter().map(|(j, b)| (*j, Integer::from(a * b) * weight)));
        }
    }
    matrix.iter_mut().for_each(crate::number::merge_terms);
    matrix
}

/// Checks a matrix whose inertia is that of `weights`, since its forms are triangular.
fn check(rng: &mut Rng, weights: &[Integer], fill: usize, scale_bits: u32) {
    let size = weights.len();
    let mut names: Vec<usize> = (0..size).collect();
    rng.shuffle(&mut names);
    let scales: Vec<u32> = (0..size).map(|_| rng.u32(0..=scale_bits)).collect();
    let mut squares = Vec::new();
    for (i, weight) in weights.iter().enumerate() {
        let mut form = vec![(i, rng.i32(3..9))];
        form.extend(
            (0..if i + 1 < size { fill } else { 0 }).map(|_| (rng.usize(i + 1..size), rng.i32(-4..5))),
        );
        let form = form.into_iter().map(|(j, v)| (names[j], Integer::from(v) << scales[j])).collect();
        squares.push((weight.clone(), form));
    }
    let matrix = sum_of_squares(size, &squares);
    match definiteness(&matrix, &Watch::default()).unwrap() {
        Definiteness::Definite => assert!(weights.iter().all(|w| *w > 0), "{weights:?}"),
        Definiteness::Singular => assert_eq!(weights.iter().min().unwrap(), &0, "{weights:?}"),
        Definiteness::Indefinite(x) => {
            let x = RatVec::integral(x);
            assert!(matrix.iter().zip(&x.numer).map(|(row, v)| x.dot_numer(row) * v).sum::<Integer>() < 0);
        }
    }
}

/// Large weights, some of them zero, and perhaps a tiny one of either sign.
fn weights(rng: &mut Rng, size: usize) -> Vec<Integer> {
    let (bits, zeros) = ([0, 0, 30, 50, 60, 200][rng.usize(..6)], [0, 0, 1, 6][rng.usize(..4)]);
    let mut weights: Vec<Integer> = (0..size)
        .map(|_| Integer::from(if rng.u8(..10) < zeros { 0 } else { rng.u8(1..9) }) << bits)
        .collect();
    if rng.bool() {
        weights[rng.usize(..size)] = rng.i32(-1..2).into();
    }
    weights
}

#[test]
fn dense_matrices_of_known_inertia() {
    let mut rng = Rng::with_seed(1);
    for round in 0..3000 {
        let size = rng.usize(1..if round % 50 == 0 { 45 } else { 9 });
        let (weights, fill) = (weights(&mut rng, size), rng.usize(..=size));
        check(&mut rng, &weights, fill, if round % 4 == 0 { 700 } else { 0 });
    }
}

#[test]
fn sparse_matrices_of_known_inertia() {
    let mut rng = Rng::with_seed(2);
    for round in 0..60 {
        let weights = weights(&mut rng, 100 + round);
        check(&mut rng, &weights, 1 + round % 3, 3);
    }
}

#[test]
fn one_weight_decides_a_large_matrix_of_nearly_full_rank() {
    let mut rng = Rng::with_seed(3);
    for round in 0..24 {
        let mut weights = vec![Integer::from(1) << 70; 60];
        weights[59] = Integer::new();
        weights[58] = (round % 3 - 1).into();
        check(&mut rng, &weights, [2, 20][round as usize % 2], 0);
    }
}

#[test]
fn a_zero_diagonal_in_the_schur_complement_hides_nothing() {
    let form = |entries: &[i32]| entries.iter().map(|v| Integer::from(*v)).enumerate().collect();
    for bits in [0u32, 45, 300] {
        let big = (Integer::from(1) << bits, form(&[3, 1, 2]));
        let matrix =
            sum_of_squares(3, &[big, (1.into(), form(&[0, 1, 1])), ((-1).into(), form(&[0, 1, -1]))]);
        assert!(matches!(definiteness(&matrix, &Watch::default()), Ok(Definiteness::Indefinite(_))));
    }
}

#[test]
fn a_remainder_divisible_by_the_first_primes_is_not_taken_for_zero() {
    let first = (Integer::from(1) << 55u32).next_prime();
    let product = first.clone().next_prime() * first;
    let big = (Integer::from(1) << 400u32, vec![(0, 2.into()), (1, 3.into())]);
    let matrix = sum_of_squares(2, &[big, (-product, vec![(1, 1.into())])]);
    assert!(matches!(definiteness(&matrix, &Watch::default()), Ok(Definiteness::Indefinite(_))));
}

#[test]
fn a_cycle_is_singular_only_if_its_signs_cancel() {
    for (size, verdict) in [(6, Definiteness::Singular), (7, Definiteness::Definite)] {
        let edge = |i: usize| (1.into(), vec![(i, 1.into()), ((i + 1) % size, 1.into())]);
        let matrix = sum_of_squares(size, &(0..size).map(edge).collect::<Vec<_>>());
        assert_eq!(definiteness(&matrix, &Watch::default()), Ok(verdict));
    }
}

#[test]
fn a_large_arrow_stays_sparse_and_heeds_the_limits() {
    let size = 20_000;
    let spoke = |i: usize| (1.into(), vec![(0, 3.into()), (i, 2.into())]);
    let matrix = sum_of_squares(size, &(1..size).map(spoke).collect::<Vec<_>>());
    let within = |bytes| {
        definiteness(
            &matrix,
            &Watch::from(crate::watch::Limits { memory_limit: Some(bytes), ..Default::default() }),
        )
    };
    assert_eq!(within(20 << 20), Ok(Definiteness::Singular));
    assert_eq!(within(1000), Err(Stop::Memory));
}

/// `2^bits` times the square of the Laplacian of a square grid, plus `nudge` times the identity.
fn nudged_plate(side: usize, bits: u32, nudge: i32) -> Vec<SparseVec<Integer>> {
    let size = side * side;
    let laplacian = |i: usize| {
        let near = (0..size).filter(|j| (i / side).abs_diff(j / side) + (i % side).abs_diff(j % side) == 1);
        let mut form: SparseVec<Integer> = near.map(|j| (j, (-1).into())).collect();
        form.push((i, form.len().into()));
        (Integer::from(1) << bits, form)
    };
    let identity = (0..size).map(|i| (nudge.into(), vec![(i, 1.into())]));
    sum_of_squares(size, &(0..size).map(laplacian).chain(identity).collect::<Vec<_>>())
}

#[test]
fn each_precision_decides_as_far_as_it_reaches_and_never_wrongly() {
    let watch = Watch::default();
    for (bits, nudge) in (0..130).step_by(3).flat_map(|bits| [-1, 0, 1].map(|nudge| (bits, nudge))) {
        let matrix = nudged_plate(9, bits, nudge);
        let components = Components::new(&matrix);
        let block = components.blocks().next().unwrap();
        let ldl = VerifiedLdl::new(&block, &watch).unwrap();
        for (reach, finding) in [(30, ldl.attempt::<f64>(&watch)), (75, ldl.attempt::<DoubleDouble>(&watch))]
        {
            match finding.unwrap().verdict() {
                Some(Definiteness::Definite) => assert_eq!(nudge, 1),
                Some(Definiteness::Singular) => assert_eq!(nudge, 0),
                Some(Definiteness::Indefinite(_)) => assert_eq!(nudge, -1),
                None => assert!(nudge != 0 && bits > reach, "{bits} {nudge}"),
            }
        }
    }
}

#[test]
fn the_proposed_direction_has_nearly_the_least_curvature() {
    for bits in [0, 10, 30, 45, 55, 65] {
        let matrix = nudged_plate(12, bits, -1);
        let identity: Vec<_> = (0..matrix.len()).map(|j| vec![(j, 1.into())]).collect();
        let x = least_direction(&matrix, &identity, &[], &Watch::default()).unwrap().unwrap();
        assert!(-100 * curvature(&matrix, &x) > 99 * curvature(&identity, &x), "{bits}");
    }
}
