//! Proves that a Schur complement is zero: by elimination modulo enough primes, or if it is small, by
//! finding a null vector for each of its columns.

use std::cell::LazyCell;

use rug::Integer;

use super::Block;
use crate::linalg::ExactSystem;
use crate::number::SparseVec;
use crate::watch::{Stop, Watch};

/// Small enough for 2^16 products to add up in 128 bits.
const PRIME_BITS: u32 = 55;

/// Whether the rank of `block` is that of its regular principal submatrix on `pivots`.
///
/// An entry of the Schur complement, times the determinant of that submatrix, is a minor of one order
/// more. It is zero if it vanishes modulo primes whose product passes Hadamard's bound.
pub(super) fn is_spanned_by(
    block: &Block,
    pivots: &[usize],
    rest: &[usize],
    watch: &Watch,
) -> Result<bool, Stop> {
    let (size, rank) = (block.len(), pivots.len());
    watch.allow(size * rank * size_of::<u64>())?;
    let order: Vec<usize> = pivots.iter().chain(rest).copied().collect();
    let mut position = vec![0; size];
    order.iter().enumerate().for_each(|(at, i)| position[*i] = at);
    let mut elimination = ModularElimination { block, order, position, rank, factor: vec![0; size * rank] };

    let mut prime = Integer::from(1) << PRIME_BITS;
    // The first prime usually says no, and then the bound is not needed.
    let (needed, mut covered) = (LazyCell::new(|| minor_bits(block, pivots, rest)), u64::from(PRIME_BITS));
    loop {
        prime.next_prime_mut();
        match elimination.vanishes(&Modulus::new(prime.to_u64_wrapping()), watch)? {
            Some(false) => return Ok(false),
            Some(true) if *needed <= covered => return Ok(true),
            Some(true) if 16 * rest.len() <= rank => return has_null_vectors(block, pivots, rest, watch),
            Some(true) => covered += u64::from(PRIME_BITS),
            None => {}
        }
    }
}

/// Whether the submatrix on `pivots` is regular and each column of `rest` a combination of those columns.
pub(super) fn has_null_vectors(
    block: &Block,
    pivots: &[usize],
    rest: &[usize],
    watch: &Watch,
) -> Result<bool, Stop> {
    let Ok(mut system) = ExactSystem::factor(block.part(pivots, pivots), watch)? else { return Ok(false) };
    let (border, corner) = (block.part(rest, pivots), block.part(rest, rest));
    let spread = |row: &SparseVec<Integer>, length: usize| {
        let mut dense = vec![Integer::new(); length];
        row.iter().for_each(|(j, value)| dense[*j].clone_from(value));
        dense
    };
    for (side, own) in border.iter().zip(&corner) {
        watch.check()?;
        let x = system.solve(&spread(side, pivots.len()), watch)?;
        if !border
            .iter()
            .zip(spread(own, rest.len()))
            .all(|(row, entry)| x.dot_numer(row) == entry * &x.denom)
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// A bound on the bits of every minor on the rows of `pivots` and one more.
fn minor_bits(block: &Block, pivots: &[usize], rest: &[usize]) -> u64 {
    let square_bits = |i: &usize| {
        let mut sum = Integer::new();
        block.row(*i).for_each(|(_, value)| sum += value * value);
        u64::from(sum.significant_bits())
    };
    (pivots.iter().map(square_bits).sum::<u64>() + rest.iter().map(square_bits).max().unwrap_or(0))
        .div_ceil(2)
}

struct ModularElimination<'a> {
    block: &'a Block<'a>,
    order: Vec<usize>,
    position: Vec<usize>,
    rank: usize,
    /// The `L` of `LDL'` by rows, each entry times 2^64.
    factor: Vec<u64>,
}

impl ModularElimination<'_> {
    /// Whether the Schur complement is zero modulo a prime; none if the prime divides a pivot.
    fn vanishes(&mut self, modulus: &Modulus, watch: &Watch) -> Result<Option<bool>, Stop> {
        let rank = self.rank;
        let mut inverses = Vec::with_capacity(rank);
        // Starts as a row of the matrix and becomes that row of `LD`.
        let mut row = vec![0; self.order.len()];
        for (i, member) in self.order.iter().enumerate() {
            if i % 16 == 0 {
                watch.check()?;
            }
            row[..=i].fill(0);
            for (j, value) in self.block.row(*member).filter(|(j, _)| self.position[*j] <= i) {
                row[self.position[j]] = modulus.residue(value);
            }
            for j in 0..=i {
                let known = j.min(rank);
                row[j] =
                    modulus.subtract(row[j], modulus.dot(&row[..known], &self.factor[j * rank..][..known]));
                if j >= rank {
                    if row[j] != 0 {
                        return Ok(Some(false));
                    }
                } else if j < i {
                    self.factor[i * rank + j] = modulus.dot(&[row[j]], &[inverses[j]]);
                } else {
                    let Some(inverse) = modulus.scaled_inverse(row[j]) else { return Ok(None) };
                    inverses.push(inverse);
                }
            }
        }
        Ok(Some(true))
    }
}

/// Montgomery arithmetic with the radix 2^64.
struct Modulus {
    prime: u64,
    /// The inverse of the prime modulo 2^64.
    inverse: u64,
}

impl Modulus {
    fn new(prime: u64) -> Self {
        let newton = |x: u64, _| x.wrapping_mul(2u64.wrapping_sub(prime.wrapping_mul(x)));
        Self { prime, inverse: (0..5).fold(prime, newton) }
    }

    fn residue(&self, value: &Integer) -> u64 {
        let size = match value.as_abs().to_u64() {
            Some(small) if small < self.prime => small,
            _ => (value.clone().abs() % self.prime).to_u64_wrapping(),
        };
        if value.is_negative() { self.subtract(0, size) } else { size }
    }

    fn subtract(&self, a: u64, b: u64) -> u64 {
        let difference = a.wrapping_sub(b);
        difference.min(difference.wrapping_add(self.prime))
    }

    /// `x'y / 2^64`.
    fn dot(&self, x: &[u64], y: &[u64]) -> u64 {
        let sum: u128 = x.iter().zip(y).map(|(a, b)| u128::from(*a) * u128::from(*b)).sum();
        let high = (sum >> 64) as u64;
        let high = if high < self.prime { high } else { high % self.prime };
        let multiple = u128::from((sum as u64).wrapping_mul(self.inverse)) * u128::from(self.prime);
        self.subtract(high, (multiple >> 64) as u64)
    }

    /// `2^128 / value`.
    fn scaled_inverse(&self, value: u64) -> Option<u64> {
        let inverse = Integer::from(value).invert(&Integer::from(self.prime)).ok()?;
        Some(((inverse << 128u32) % self.prime).to_u64_wrapping())
    }
}
