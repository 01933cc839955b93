//! Dixon's p-adic lifting, entirely in machine words.
//!
//! With A factored modulo p, each step solves for one more base-p digit of x = A^-1 b. Long entries of A and b
//! are cut into pieces in base p^2, and a piece joins the residual at the step that its weight belongs to, so
//! the residual always fits two words. From time to time a random combination of the unknowns is tried as a
//! fraction. Its denominator serves nearly all of them, and their numerators then need only half the digits.
//! A candidate is returned only after A x = b has been checked in integers.

use super::reconstruct::{Radix, find_denominator};
use super::{Weights, satisfies};
use crate::linalg::Csr;
use crate::linalg::field::Residues;
use crate::linalg::lu::Lu;
use crate::number::{RatVec, SparseVec};
use crate::watch::{Stop, Watch};
use rug::ops::{Pow, RemRounding, RemRoundingAssign};
use rug::{Assign, Integer};

/// Rough nanoseconds of work between two polls of the watch.
const POLL_WORK: usize = 1_000_000;

/// A matrix factored modulo a prime.
#[derive(Clone, Debug)]
pub(super) struct Lifting {
    field: Residues,
    lu: Lu<Residues>,
    /// The pieces of weight 1.
    low: Csr<i64>,
    /// A piece of weight p^k in column j has index k n - j: how far back its digit lies in the expansion.
    high: Csr<i64>,
    /// About Hadamard's bound on the bits of the determinant. It only times the attempts.
    determinant_bits: usize,
    /// The inverse of the prime modulo 2^128, by which an exact division is a product.
    inverse: i128,
    /// The denominator of the last solution, most of which the next is likely to share.
    denominator: Integer,
}

/// The digits found so far, and what is left of the right-hand side.
struct Expansion {
    /// Digit k of unknown j is at k n + j.
    digits: Vec<i32>,
    steps: usize,
    rhs: Csr<i64>,
    residual: Vec<i128>,
    vector: Vec<f64>,
    weights: Vec<i32>,
    /// The digits of the weighted sum of the unknowns, without carries.
    probe: Vec<i64>,
}

/// Emits `k` and a piece for each term of `value = sum of piece * p^k`. Each `k` is even, and they start at 0.
fn cut(
    value: &Integer,
    field: Residues,
    watch: &Watch,
    mut emit: impl FnMut(usize, i64),
) -> Result<(), Stop> {
    if let Some(word) = value.to_i64() {
        emit(0, word);
        return Ok(());
    }
    let (base, mut rest, mut piece) = (field.prime().pow(2), value.clone(), Integer::new());
    for k in (0usize..).step_by(2) {
        if let Some(word) = rest.to_i64() {
            emit(k, word);
            break;
        }
        piece.assign(base);
        rest.div_rem_mut(&mut piece);
        emit(k, piece.to_i64_wrapping());
        if k % 256 == 254 {
            watch.check()?;
        }
    }
    Ok(())
}

#[inline(always)]
fn row_product(pieces: &Csr<i64>, row: usize, digit: impl Fn(usize) -> i32) -> i128 {
    let ((index, value), mut sum) = (pieces.row(row), 0);
    for k in 0..index.len() {
        sum += i128::from(value[k]) * i128::from(digit(index[k] as usize));
    }
    sum
}

/// The even number of digits at which to try again after failing with `done`. The gap balances steps taken in
/// vain against attempts made in vain, and stretches or shrinks to meet the count that is likely to be `enough`.
fn next_attempt(done: usize, enough: usize, step_work: usize) -> usize {
    let attempt_work = 1500 + 200 * done + done * done / 2;
    let gap = (done.saturating_mul(attempt_work) / step_work).isqrt().min(2 * done).max(4 + 2000 / step_work);
    let next = if done < enough && enough <= done + gap + gap / 2 { enough } else { done + gap };
    next.next_multiple_of(2)
}

impl Lifting {
    /// Factors the matrix, or returns its dependent indices modulo the prime.
    pub fn factor(
        rows: &[SparseVec<Integer>],
        field: Residues,
        watch: &Watch,
    ) -> Result<Result<Self, Vec<usize>>, Stop> {
        let (n, entries) = (rows.len(), rows.iter().map(Vec::len).sum());
        let (mut low, mut high) = (Csr::with_capacity(n, entries), Csr::with_capacity(n, 0));
        let mut determinant_bits = 0;
        for (i, row) in rows.iter().enumerate() {
            let mut longest = 0;
            for (j, value) in row {
                longest = longest.max(value.significant_bits() as usize);
                if n.saturating_mul(longest / 16) > u32::MAX as usize {
                    return Err(Stop::Memory);
                }
                cut(value, field, watch, |k, piece| match k {
                    0 => low.push(*j, piece),
                    _ => high.push(k * n - j, piece),
                })?;
            }
            determinant_bits += longest + row.len().max(1).ilog2() as usize / 2;
            low.finish_row();
            high.finish_row();
            if i % 64 == 63 {
                watch.check()?;
            }
        }
        let value = low.value.iter().map(|&piece| field.of_word(piece)).collect();
        let residues = Csr { start: low.start, index: low.index, value };
        let mut lu = Lu::over(field);
        let dependent = lu.factor(&residues, watch)?;
        if !dependent.is_empty() {
            return Ok(Err(dependent));
        }
        let low = Csr { start: residues.start, index: residues.index, value: low.value };
        // Each of Newton's steps doubles the 3 bits that an odd number shares with its inverse.
        let prime = i128::from(field.prime());
        let inverse = (0..6).fold(prime, |x, _| x.wrapping_mul(2i128.wrapping_sub(prime.wrapping_mul(x))));
        Ok(Ok(Self { field, lu, low, high, determinant_bits, inverse, denominator: Integer::from(1) }))
    }

    /// Solves with the `rows` that were factored.
    ///
    /// It ends: a wrong candidate doubles the margin, once the margin exceeds the size of the true fractions no
    /// other can be proposed, and the digits grow until they are.
    pub fn solve(
        &mut self,
        rows: &[SparseVec<Integer>],
        rhs: &[Integer],
        watch: &Watch,
    ) -> Result<RatVec, Stop> {
        let n = rows.len();
        let mut expansion = self.start(rhs, watch)?;
        let mut radix = Radix::new(self.field.prime().pow(2));
        let step_work = 10 * n
            + self.low.value.len()
            + self.high.value.len()
            + self.lu.sparse_entries()
            + self.lu.work() / 6;
        let (mut margin, mut unpolled, mut target) = (32, 0, 0);
        let rhs_bits = rhs.iter().map(|side| side.significant_bits() as usize).max().unwrap_or(0);
        let unknown_bits = self.determinant_bits.saturating_sub(self.denominator.significant_bits() as usize);
        let enough = (self.determinant_bits + unknown_bits + rhs_bits + 48).div_ceil(24);
        loop {
            target = next_attempt(target, enough, step_work);
            watch.allow(2 * target * n * size_of::<i32>())?;
            while expansion.steps < target {
                self.step(&mut expansion);
                unpolled += step_work;
                if unpolled > POLL_WORK {
                    unpolled = 0;
                    watch.check()?;
                }
            }
            let modulus = self.power(target);
            let mut probe = Integer::new();
            Radix::new(self.field.prime()).evaluate(&mut probe, target, |k| expansion.probe[k]);
            probe = (probe * &self.denominator).rem_euc(&modulus);
            if let Some((factor, bits)) = find_denominator(probe, &modulus, margin, watch)? {
                let steps = (bits + 2 * margin).div_ceil(self.field.prime().ilog2()) as usize;
                let (steps, denom) = (steps.next_multiple_of(2).min(target), factor * &self.denominator);
                if let Some(x) =
                    self.numerators(&expansion.digits[..steps * n], denom, margin, &mut radix, watch)?
                    && satisfies(rows, &x, rhs, watch)?
                {
                    self.denominator.clone_from(&x.denom);
                    return Ok(x);
                }
                margin *= 2;
            }
        }
    }

    fn power(&self, exponent: usize) -> Integer {
        Integer::from(self.field.prime()).pow(exponent as u32)
    }

    fn start(&self, rhs: &[Integer], watch: &Watch) -> Result<Expansion, Stop> {
        let n = rhs.len();
        let mut pieces = Csr::with_capacity(n, n);
        for value in rhs {
            cut(value, self.field, watch, |k, piece| pieces.push(k, piece))?;
            pieces.finish_row();
        }
        // Digits are below 2^24, so with these weights their sum fits a word.
        let shift = n.ilog2().saturating_sub(6).max(12);
        Ok(Expansion {
            digits: Vec::with_capacity(16 * n),
            steps: 0,
            rhs: pieces,
            residual: vec![0; n],
            vector: vec![0.0; n],
            weights: Weights::default().take(n).map(|weight| (weight >> shift) as i32 + 1).collect(),
            probe: Vec::with_capacity(32),
        })
    }

    fn step(&mut self, expansion: &mut Expansion) {
        let Expansion { digits, steps, rhs, residual, vector, weights, probe } = expansion;
        let known = digits.len();
        if steps.is_multiple_of(2) && (*steps == 0 || rhs.value.len() > rhs.rows()) {
            for (i, residual) in residual.iter_mut().enumerate() {
                *residual += rhs.row(i).1.get(*steps / 2).map_or(0, |&piece| i128::from(piece));
            }
        }
        if !self.high.value.is_empty() {
            for (i, residual) in residual.iter_mut().enumerate() {
                let digit = |back: usize| digits.get(known.wrapping_sub(back)).map_or(0, |&d| d);
                *residual -= row_product(&self.high, i, digit);
            }
        }
        vector.iter_mut().zip(&*residual).for_each(|(x, &r)| *x = self.field.of_double_word(r));
        self.lu.solve(vector);
        digits.extend(vector.iter().map(|&x| x as i32));
        let digits = &digits[known..];
        probe.push(digits.iter().zip(&*weights).map(|(&d, &w)| i64::from(d) * i64::from(w)).sum());
        for (i, residual) in residual.iter_mut().enumerate() {
            let product = row_product(&self.low, i, |j| digits[j]);
            *residual = (*residual - product).wrapping_mul(self.inverse);
        }
        *steps += 1;
    }

    /// The candidate with these digits, over `denom` times whatever small factors it lacks.
    fn numerators(
        &self,
        digits: &[i32],
        mut denom: Integer,
        margin: u32,
        radix: &mut Radix,
        watch: &Watch,
    ) -> Result<Option<RatVec>, Stop> {
        let (n, prime) = (self.low.rows(), self.field.prime());
        let steps = digits.len() / n;
        let modulus = self.power(steps);
        let half = Integer::from(&modulus >> 1);
        // A little below the probe's margin, so that a small missing factor does not spoil the attempt.
        let longest = modulus.significant_bits().saturating_sub(margin - 8);
        let mut numer: Vec<Integer> = Vec::with_capacity(n);
        let (mut value, mut product) = (Integer::new(), Integer::new());
        for j in 0..n {
            if (j + 1).is_multiple_of(1 + 4096 / steps) {
                watch.check()?;
            }
            let pair =
                |k: usize| i64::from(digits[2 * k * n + j]) + prime * i64::from(digits[(2 * k + 1) * n + j]);
            radix.evaluate(&mut value, steps / 2, pair);
            let mut centred = |denom: &Integer| {
                product.assign(&value * denom);
                product += &half;
                product.rem_euc_assign(&modulus);
                Integer::from(&product - &half)
            };
            let mut numerator = centred(&denom);
            if numerator.significant_bits() > longest {
                let residue = numerator.rem_euc(&modulus);
                let Some((factor, _)) = find_denominator(residue, &modulus, margin - 8, watch)? else {
                    return Ok(None);
                };
                numer.iter_mut().for_each(|earlier| *earlier *= &factor);
                denom *= factor;
                numerator = centred(&denom);
            }
            numer.push(numerator);
        }
        Ok(Some(RatVec { numer, denom }))
    }
}
