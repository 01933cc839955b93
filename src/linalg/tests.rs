//! The factorisations against plain rational arithmetic and their defining properties.

use super::field::{Field, Residues};
use super::{Csr, ExactSystem, FloatLu, add_columns, axpy, dot};
use crate::number::SparseVec;
use crate::watch::{Interrupt, Stop, Watch};
use fastrand::Rng;
use rug::{Integer, Rational};
use std::collections::BTreeMap;

type Rows = Vec<SparseVec<Integer>>;

fn number(rng: &mut Rng, bits: u32) -> Integer {
    let words = (0..bits.div_ceil(32)).fold(Integer::new(), |value, _| (value << 32) + rng.u32(..));
    (words.keep_bits(bits) + 1) * if rng.bool() { 1 } else { -1 }
}

/// The symmetric matrix that adds each entry at its position and at the mirrored one.
fn symmetric(n: usize, entries: impl IntoIterator<Item = (usize, usize, Integer)>) -> Rows {
    let mut rows = vec![BTreeMap::<usize, Integer>::new(); n];
    for (i, j, value) in entries {
        *rows[i].entry(j).or_default() += &value;
        *rows[j].entry(i).or_default() += value;
    }
    rows.into_iter().map(|row| row.into_iter().filter(|(_, value)| *value != 0).collect()).collect()
}

/// [[Q, A'], [A, 0]] with about `per_row` entries a row. Q has a full diagonal and A an identity-like part.
fn kkt(rng: &mut Rng, n: usize, m: usize, per_row: usize, bits: u32) -> Rows {
    let mut entries: Vec<_> = (0..n + m).map(|i| (i, i % n, number(rng, bits))).collect();
    entries
        .extend((0..(n + m) * per_row / 2).map(|_| (rng.usize(..n + m), rng.usize(..n), number(rng, bits))));
    symmetric(n + m, entries)
}

/// A sum of `terms` sparse symmetric products, so of rank at most twice that.
fn low_rank(rng: &mut Rng, n: usize, terms: usize, support: usize, bits: u32) -> Rows {
    let mut entries = Vec::new();
    for _ in 0..terms {
        let [u, v] =
            [(); 2].map(|()| Vec::from_iter((0..support).map(|_| (rng.usize(..n), number(rng, bits)))));
        entries
            .extend(u.iter().flat_map(|(i, a)| v.iter().map(move |(j, b)| (*i, *j, Integer::from(a * b)))));
    }
    symmetric(n, entries)
}

/// Groups of variables with a diagonal Hessian, each group tied by one row.
fn arrows(rng: &mut Rng, groups: usize, size: usize, bits: u32) -> Rows {
    let n = groups * size;
    let entries =
        (0..n).flat_map(|j| [(j, j, number(rng, bits).abs()), (n + j / size, j, Integer::from(1) << bits)]);
    symmetric(n + groups, entries)
}

fn rank(rows: &Rows) -> usize {
    let mut basis: Vec<(usize, Vec<Rational>)> = Vec::new();
    for row in rows {
        let mut dense = vec![Rational::new(); rows.len()];
        row.iter().for_each(|(j, value)| dense[*j] = value.into());
        for (lead, other) in &basis {
            if dense[*lead] != 0 {
                let factor = Rational::from(&dense[*lead] / &other[*lead]);
                dense.iter_mut().zip(other).for_each(|(x, y)| *x -= Rational::from(&factor * y));
            }
        }
        basis.extend(dense.iter().position(|x| *x != 0).map(|lead| (lead, dense)));
    }
    basis.len()
}

fn without(rows: &Rows, dependent: &[usize]) -> Rows {
    let place = |j: usize| dependent.binary_search(&j).err().map(|before| j - before);
    let restrict = |i: usize| rows[i].iter().filter_map(|(j, a)| Some((place(*j)?, a.clone()))).collect();
    (0..rows.len()).filter(|&i| place(i).is_some()).map(restrict).collect()
}

fn floats(rng: &mut Rng, rows: &Rows) -> Csr<f64> {
    let mut matrix = Csr::new();
    for mut row in rows.iter().cloned() {
        rng.shuffle(&mut row);
        row.iter().for_each(|(j, value)| matrix.push(*j, value.to_f64()));
        matrix.finish_row();
    }
    matrix
}

/// Solves three systems with what is left of `rows`, and returns the size of that.
fn check_exact(rng: &mut Rng, rows: &Rows) -> usize {
    let watch = Watch::default();
    let dependent = ExactSystem::factor(rows.clone(), &watch).unwrap().err().unwrap_or_default();
    let rows = without(rows, &dependent);
    let mut system = ExactSystem::factor(rows.clone(), &watch).unwrap().expect("the rest is regular");
    for (bits, share) in [(3, 0.1), (rng.u32(1..300), 1.0), (20, 0.8)] {
        let rhs: Vec<Integer> =
            rows.iter().map(|_| number(rng, bits) * u8::from(rng.f64() < share)).collect();
        let x = system.solve(&rhs, &watch).unwrap();
        assert!(x.denom > 0 && x.numer.len() == rows.len());
        assert!(rows.iter().zip(rhs).all(|(row, side)| x.dot_numer(row) == side * &x.denom));
    }
    rows.len()
}

/// The same in floats, asking for a small backward error.
fn check_float(rng: &mut Rng, lu: &mut FloatLu, rows: &Rows) -> usize {
    let dependent = lu.factor(&floats(rng, rows), &Watch::default()).unwrap();
    let matrix = floats(rng, &without(rows, &dependent));
    assert_eq!(lu.factor(&matrix, &Watch::default()).unwrap(), [0usize; 0]);
    let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
    for share in [0.05, 1.0, 0.005] {
        let rhs: Vec<f64> =
            (0..matrix.rows()).map(|_| if rng.f64() < share { rng.f64() } else { 0.0 }).collect();
        let mut x = rhs.clone();
        lu.solve(&mut x);
        let tolerance = 1e-12 * x.len() as f64 * largest(&matrix.value) * largest(&x);
        for (i, side) in rhs.iter().enumerate() {
            let error = matrix.entries(i).map(|(j, a)| a * x[j]).sum::<f64>() - side;
            assert!(error.abs() <= tolerance, "row {i} of {}: {error}", matrix.rows());
        }
    }
    matrix.rows()
}

#[test]
fn kernels_agree_with_loops_at_every_length() {
    let mut rng = Rng::with_seed(1);
    for len in (0..100).chain([601]) {
        let [y, a, b, c, d] = [(); 5].map(|()| Vec::from_iter((0..len).map(|_| f64::from(rng.i8(..)))));
        assert_eq!(dot(&a, &b), (0..len).map(|i| a[i] * b[i]).sum::<f64>());
        let mut sum = y.clone();
        [(4.0, &a), (-2.0, &b), (5.0, &c), (7.0, &d)].into_iter().for_each(|(w, x)| axpy(&mut sum, w, x));
        assert!((0..len).all(|i| sum[i] == y[i] + 4.0 * a[i] - 2.0 * b[i] + 5.0 * c[i] + 7.0 * d[i]));
        let mut fused = y.clone();
        let terms = [(4.0, 0), (-2.0, len), (5.0, 2 * len)].into_iter().chain([(1.0, 3 * len); 7]);
        add_columns(&mut fused, &[a, b, c, d].concat(), &terms.collect::<Vec<_>>());
        assert_eq!(fused, sum);
    }
}

#[test]
fn residues_agree_with_integers() {
    let mut rng = Rng::with_seed(2);
    for field in Residues::all().take(3) {
        let prime = i128::from(field.prime());
        assert_ne!(Integer::from(prime).is_probably_prime(30), rug::integer::IsPrime::No);
        for _ in 0..5000 {
            let x = rng.i128(..) >> rng.u32(1..128);
            let residue = field.of_double_word(x);
            assert!((x - residue as i128) % prime == 0 && residue.abs() <= (prime / 2 + 2) as f64);
            assert!(residue == 0.0 || field.reduce(residue * field.invert(residue)) == 1.0);
        }
    }
}

#[test]
fn ranks_agree_with_rational_elimination() {
    let (mut rng, mut lu) = (Rng::with_seed(3), FloatLu::default());
    for round in 0..300 {
        let n = rng.usize(1..if round % 6 == 0 { 90 } else { 24 });
        let (terms, support) = (rng.usize(..=n), rng.usize(1..4));
        let rows = low_rank(&mut rng, n, terms, support, 1);
        let expected = rank(&rows);
        assert_eq!(check_exact(&mut rng, &rows), expected);
        assert_eq!(check_float(&mut rng, &mut lu, &rows), expected);
    }
    assert_eq!(check_exact(&mut rng, &Vec::new()) + check_float(&mut rng, &mut lu, &Vec::new()), 0);
}

#[test]
fn large_systems_are_solved() {
    let (mut rng, mut lu) = (Rng::with_seed(4), FloatLu::default());
    for (n, m, per_row) in [(40, 10, 30), (150, 60, 20), (260, 20, 100), (400, 200, 2), (300, 300, 1)] {
        let rows = kkt(&mut rng, n, m, per_row, 4);
        assert_eq!(check_exact(&mut rng, &rows), check_float(&mut rng, &mut lu, &rows));
    }
    let rows = low_rank(&mut rng, 200, 70, 12, 2);
    assert_eq!((check_exact(&mut rng, &rows), check_float(&mut rng, &mut lu, &rows)), (140, 140));
    let rows = arrows(&mut rng, 30, 20, 50);
    assert_eq!(check_exact(&mut rng, &rows), 630);
}

#[test]
fn long_entries_are_solved() {
    let mut rng = Rng::with_seed(5);
    for (n, bits) in [(2, 20_000), (6, 3000), (14, 62), (14, 64), (22, 130), (45, 400)] {
        let rows = kkt(&mut rng, n, n / 2, 6, bits);
        assert_eq!(check_exact(&mut rng, &rows), rows.len());
        let rows = low_rank(&mut rng, n, n / 4, 3 * n, bits / 2);
        assert_eq!(check_exact(&mut rng, &rows), n / 4 * 2);
    }
}

#[test]
fn multiples_of_the_primes_do_not_mislead() {
    let mut rng = Rng::with_seed(6);
    let primes: Vec<i64> = Residues::all().take(3).map(Residues::prime).collect();
    let product: Integer = primes.iter().map(|&p| Integer::from(p)).product();
    let power = Integer::from(Integer::u_pow_u(primes[0] as u32, 10));
    for factor in [product, power.clone() - 1, power, Integer::from(i32::MAX), Integer::from(i64::MAX >> 2)] {
        for round in 0..6 {
            let mut rows =
                if round < 3 { kkt(&mut rng, 30, 14, 4, 2) } else { low_rank(&mut rng, 44, 15, 5, 1) };
            let expected = rank(&rows);
            let scaled: Vec<bool> = rows.iter().map(|_| rng.u8(..4) == 0 || round == 0).collect();
            for (i, row) in rows.iter_mut().enumerate() {
                for (j, value) in row {
                    [i, *j].iter().filter(|&&k| scaled[k]).for_each(|_| *value *= &factor);
                }
            }
            assert_eq!(check_exact(&mut rng, &rows), expected);
        }
    }
}

#[test]
fn dense_rows_cause_no_fill() {
    let (mut rng, mut lu) = (Rng::with_seed(7), FloatLu::default());
    for (groups, size) in [(150, 40), (2, 20_000)] {
        let rows = arrows(&mut rng, groups, size, 3);
        assert_eq!(check_float(&mut rng, &mut lu, &rows), rows.len());
        assert!(lu.work() < 5 * rows.len() && lu.factor_work() < 30 * rows.len());
    }
}

#[test]
fn entries_that_are_not_finite_do_no_harm() {
    let (mut rng, mut lu) = (Rng::with_seed(8), FloatLu::default());
    for round in 0..120 {
        let n = rng.usize(2..120);
        let rows = kkt(&mut rng, n, n / 2, 1 + round % 5, 4);
        let mut matrix = floats(&mut rng, &rows);
        for _ in 0..1 + round % 7 {
            let at = rng.usize(..matrix.value.len());
            matrix.value[at] = [f64::NAN, f64::INFINITY, f64::MAX, 0.0][round % 4];
        }
        let dependent = lu.factor(&matrix, &Watch::default()).unwrap();
        assert!(dependent.is_sorted_by(|a, b| a < b) && dependent.iter().all(|&j| j < rows.len()));
        if dependent.is_empty() {
            lu.solve(&mut vec![1.0; rows.len()]);
        }
    }
}

#[test]
fn limits_stop_the_work() {
    let mut rng = Rng::with_seed(9);
    let rows = kkt(&mut rng, 250, 50, 60, 30);
    let (matrix, interrupt) = (floats(&mut rng, &rows), Interrupt::default());
    let watch =
        Watch::from(crate::watch::Limits { interrupt: Some(interrupt.clone()), ..Default::default() });
    let mut system = ExactSystem::factor(rows, &watch).unwrap().unwrap();
    interrupt.raise();
    assert_eq!(system.solve(&vec![Integer::from(1); 300], &watch).err(), Some(Stop::Interrupt));
    assert_eq!(FloatLu::default().factor(&matrix, &watch), Err(Stop::Interrupt));
    let watch = Watch::from(crate::watch::Limits { memory_limit: Some(100_000), ..Default::default() });
    assert_eq!(FloatLu::default().factor(&matrix, &watch), Err(Stop::Memory));
}

#[test]
fn older_instruction_sets_give_the_same_answers() {
    for name in ["simd 0", "simd 1"] {
        let checks = || {
            kernels_agree_with_loops_at_every_length();
            ranks_agree_with_rational_elimination();
            large_systems_are_solved();
        };
        std::thread::Builder::new().name(name.into()).spawn(checks).unwrap().join().unwrap();
    }
}
