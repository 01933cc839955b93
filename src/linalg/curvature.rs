//! A rigorous lower bound on a sparse quadratic form in doubles, by a diagonal one.

use super::Csr;
use super::ldl::{Ldl, LdlPattern};
use crate::number::scale_by_power;
use crate::watch::{Stop, Watch};

/// Steps of inverse iteration for the estimate of the least eigenvalue.
const ITERATIONS: usize = 4;
/// The estimate is from above, so these shares of it are tried in turn.
const SHARES: [f64; 2] = [0.25, 0.01];
/// Covers underflow in a matrix with a diagonal near 1.
const TINY: f64 = 1e-100;

/// Positive numbers `d` with `x'Mx >= sum of d_j x_j^2`, if floats can prove some. `M` is any symmetric matrix
/// whose entry `(i, j)` differs from that of `matrix` by at most `error(i, j, entry)`, and is zero where that has none.
///
/// With the diagonal scaled to about 1, let `LDL'` be the computed factors of `matrix - sI`, with `D` positive. The
/// errors of the data, of the shift and of the factors are each at most a diagonal matrix, and `s` less those is
/// left. Half of `s` is returned, and only if the errors are below a quarter, which covers their own rounding.
///
/// The errors are bounded row by row from the computed factors. The bound in `definite::verified` is known before
/// factoring, but it sums over all rows, so it would hide the small eigenvalues of a large matrix.
pub(crate) fn least_curvature(
    matrix: &Csr<f64>,
    error: impl Fn(usize, usize, f64) -> f64,
    watch: &Watch,
) -> Result<Option<Vec<f64>>, Stop> {
    let size = matrix.rows();
    let own = |i: usize| matrix.entries(i).find(|(j, _)| *j == i).map_or(0.0, |(_, value)| *value);
    let mut diagonal: Vec<f64> = (0..size).map(own).collect();
    if !diagonal.iter().all(|entry| (TINY..1.0 / TINY).contains(entry)) {
        return Ok(None);
    }
    let scales: Vec<f64> = diagonal.iter().map(|d| scale_by_power(1.0, -(d.log2() / 2.0) as i64)).collect();
    diagonal.iter_mut().zip(&scales).for_each(|(entry, scale)| *entry *= scale * scale);
    let (mut values, mut errors) = (Vec::with_capacity(matrix.value.len()), vec![TINY; size]);
    for i in 0..size {
        errors[i] += f64::EPSILON * diagonal[i];
        for (j, &value) in matrix.entries(i) {
            values.push(value * (scales[i] * scales[j]));
            errors[i] += error(i, j, value) * (scales[i] * scales[j]);
        }
    }

    let mut ldl = Ldl::new(LdlPattern::new(&matrix.start, &matrix.index, watch)?.into());
    let positive = |_, pivot: f64| (pivot > TINY && pivot.is_finite()).then_some(pivot);
    if !ldl.factor(&values, &diagonal, positive, watch)? {
        return Ok(None);
    }
    let (mut vector, mut estimate): (Vec<f64>, _) =
        ((0..size).map(|i| 0.5 + (i as f64).sin()).collect(), 1.0);
    for _ in 0..ITERATIONS {
        let length = |vector: &[f64]| super::dot(vector, vector).sqrt();
        let before = length(&vector);
        vector.iter_mut().for_each(|x| *x /= before);
        ldl.solve(&mut vector);
        estimate = length(&vector).recip();
    }
    for shift in SHARES.map(|share| share * estimate) {
        let shifted: Vec<f64> = diagonal.iter().map(|entry| entry - shift).collect();
        if ldl.factor(&values, &shifted, positive, watch)? {
            let holds =
                ldl.rounding_errors().iter().zip(&errors).all(|(own, given)| own + given < shift / 4.0);
            return Ok(holds.then(|| scales.iter().map(|scale| shift / 2.0 / (scale * scale)).collect()));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use rug::{Integer, Rational};

    use super::*;
    use crate::linalg::{Definiteness, definiteness};
    use crate::number::merge_terms;

    /// A sum of squares of sparse forms, which is singular if they are few, with columns of very different sizes.
    fn gram(rng: &mut fastrand::Rng, size: usize) -> Vec<Vec<(usize, Integer)>> {
        let shifts: Vec<u32> = (0..size).map(|_| rng.u32(0..20)).collect();
        let mut rows = vec![Vec::new(); size];
        for _ in 0..rng.usize(size - 1..3 * size) {
            let (terms, weight) = (rng.usize(1..=size.min(9)), rng.u32(0..2) * rng.u32(0..50));
            let mut term = |_| (rng.usize(0..size), rng.i64(-999..999));
            let form: Vec<_> =
                (0..terms).map(&mut term).map(|(j, a)| (j, Integer::from(a) << shifts[j])).collect();
            for (i, a) in &form {
                rows[*i].extend(form.iter().map(|(j, b)| (*j, Integer::from(a * b) << weight)));
            }
        }
        rows.iter_mut().for_each(merge_terms);
        rows
    }

    #[test]
    fn the_matrix_less_its_curvature_is_semidefinite() {
        let (watch, mut outcomes) = (Watch::default(), [0; 2]);
        for seed in 0..400 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let size = rng.usize(1..40);
            let (mut exact, mut matrix) = (gram(&mut rng, size), Csr::new());
            for row in &exact {
                row.iter().for_each(|(j, value)| matrix.push(*j, value.to_f64()));
                matrix.finish_row();
            }
            let curvature =
                least_curvature(&matrix, |_, _, value| value.abs() * f64::EPSILON, &watch).unwrap();
            outcomes[usize::from(curvature.is_some())] += 1;
            for (i, (row, least)) in exact.iter_mut().zip(curvature.iter().flatten()).enumerate() {
                row.iter_mut().for_each(|(_, value)| *value <<= 200);
                let least: Rational = Rational::from_f64(*least).unwrap() << 200;
                row.push((i, -least.ceil().into_numer_denom().0));
                merge_terms(row);
            }
            assert!(
                !matches!(definiteness(&exact, &watch).unwrap(), Definiteness::Indefinite(_)),
                "seed {seed}"
            );
        }
        assert!(outcomes.iter().all(|&count| count > 40), "{outcomes:?}");
    }
}
