//! Exact solutions of symmetric integer systems.
//!
//! The matrix is split into its connected blocks, since each has a denominator of its own. A block is solved by
//! p-adic lifting, or by fraction-free elimination if it is small for the length of its entries.

mod bareiss;
mod lifting;
mod reconstruct;

use super::Components;
use super::field::Residues;
use crate::number::{RatVec, SparseVec, remove_content};
use crate::watch::{Stop, Watch};
use bareiss::Bareiss;
use lifting::Lifting;
use rug::{Assign, Integer};

/// A regular symmetric matrix, ready to be solved with.
#[derive(Clone, Debug, Default)]
pub(crate) struct ExactSystem {
    blocks: Vec<Subsystem>,
}

#[derive(Clone, Debug)]
struct Subsystem {
    /// The indices in the whole matrix, increasing.
    members: Vec<usize>,
    method: Method,
}

#[derive(Clone, Debug)]
enum Method {
    Bareiss(Bareiss),
    Lifting(Box<Lifting>, Vec<SparseVec<Integer>>),
}

impl ExactSystem {
    /// Factors a matrix given by both triangles, which proves it regular.
    ///
    /// The inner error lists indices in increasing order. It proves that the matrix is singular and that its
    /// principal submatrix on the other indices is regular. That submatrix has the rank of the whole, unless a
    /// prime and a combination with 32-bit weights are both unlucky.
    pub fn factor(
        mut rows: Vec<SparseVec<Integer>>,
        watch: &Watch,
    ) -> Result<Result<Self, Vec<usize>>, Stop> {
        rows.iter_mut().for_each(|row| row.retain(|(_, value)| !value.is_zero()));
        let (mut blocks, mut dependent) = (Vec::new(), Vec::new());
        let mut local = vec![0; rows.len()];
        let components: Vec<_> =
            Components::new(&rows).blocks().map(|block| block.members.to_vec()).collect();
        for (count, mut members) in components.into_iter().enumerate() {
            members.sort_unstable();
            if count % 8 == 7 {
                watch.check()?;
            }
            let mut block: Vec<_> = members.iter().map(|&i| std::mem::take(&mut rows[i])).collect();
            if members.len() < rows.len() {
                members.iter().enumerate().for_each(|(k, &i)| local[i] = k);
                block.iter_mut().flatten().for_each(|(j, _)| *j = local[*j]);
            }
            match Method::factor(block, watch)? {
                Ok(method) => blocks.push(Subsystem { members, method }),
                Err(indices) => dependent.extend(indices.into_iter().map(|k| members[k])),
            }
        }
        dependent.sort_unstable();
        Ok(if dependent.is_empty() { Ok(Self { blocks }) } else { Err(dependent) })
    }

    pub fn solve(&mut self, rhs: &[Integer], watch: &Watch) -> Result<RatVec, Stop> {
        if let [block] = &mut self.blocks[..] {
            return block.method.solve(rhs, watch);
        }
        let (mut parts, mut denom) = (Vec::new(), Integer::from(1));
        for Subsystem { members, method } in &mut self.blocks {
            if members.iter().all(|&i| rhs[i].is_zero()) {
                continue;
            }
            let mut part =
                method.solve(&members.iter().map(|&i| rhs[i].clone()).collect::<Vec<_>>(), watch)?;
            if matches!(method, Method::Bareiss(_)) {
                remove_content(std::iter::once(&mut part.denom).chain(&mut part.numer));
            }
            if !denom.is_divisible(&part.denom) {
                denom.lcm_mut(&part.denom);
            }
            parts.push((&*members, part));
            if parts.len().is_multiple_of(8) {
                watch.check()?;
            }
        }
        watch.allow(rhs.len().saturating_mul(denom.significant_bits() as usize / 8))?;
        let (mut numer, mut scale) = (vec![Integer::new(); rhs.len()], Integer::new());
        let is_long = denom.significant_bits() > 4096;
        for (members, part) in parts {
            scale.assign(denom.div_exact_ref(&part.denom));
            for (&i, value) in members.iter().zip(part.numer) {
                numer[i] = value * &scale;
                if is_long {
                    watch.check()?;
                }
            }
        }
        Ok(RatVec { numer, denom })
    }
}

impl Method {
    fn factor(rows: Vec<SparseVec<Integer>>, watch: &Watch) -> Result<Result<Self, Vec<usize>>, Stop> {
        if prefers_elimination(&rows) {
            return Ok(Bareiss::factor(rows, watch)?.map(Self::Bareiss));
        }
        for field in Residues::all() {
            match Lifting::factor(&rows, field, watch)? {
                Ok(lifting) => return Ok(Ok(Self::Lifting(Box::new(lifting), rows))),
                Err(dependent) if is_dependent(&rows, &dependent, field, watch)? => {
                    return Ok(Err(dependent));
                }
                Err(_) => watch.check()?,
            }
        }
        // Only a minor of millions of digits is a multiple of every prime.
        Ok(Bareiss::factor(rows, watch)?.map(Self::Bareiss))
    }

    fn solve(&mut self, rhs: &[Integer], watch: &Watch) -> Result<RatVec, Stop> {
        match self {
            Self::Bareiss(bareiss) => bareiss.solve(rhs, watch),
            Self::Lifting(lifting, rows) => lifting.solve(rows, rhs, watch),
        }
    }
}

/// Fitted to measurements: the two methods tie near 9 unknowns at 12 bits an entry, and 26 at 1,000 bits.
fn prefers_elimination(rows: &[SparseVec<Integer>]) -> bool {
    let bits = || rows.iter().flatten().map(|(_, value)| u64::from(value.significant_bits())).sum::<u64>();
    rows.len() <= 6 || (rows.len() <= 48 && (rows.len() as u64).pow(6) <= 450 * bits())
}

/// Whether a combination of the `dependent` columns, found modulo a prime, is truly spanned by the others.
fn is_dependent(
    rows: &[SparseVec<Integer>],
    dependent: &[usize],
    field: Residues,
    watch: &Watch,
) -> Result<bool, Stop> {
    let mut null = RatVec::integral(vec![Integer::new(); rows.len()]);
    dependent.iter().zip(Weights::default()).for_each(|(&j, weight)| null.numer[j].assign(weight | 1));
    let kept: Vec<usize> = (0..rows.len()).filter(|&j| null.numer[j].is_zero()).collect();
    if !kept.is_empty() {
        let mut local = vec![None; rows.len()];
        kept.iter().enumerate().for_each(|(k, &j)| local[j] = Some(k));
        let restrict =
            |&i: &usize| rows[i].iter().filter_map(|(j, a)| Some((local[*j]?, a.clone()))).collect();
        let principal: Vec<SparseVec<Integer>> = kept.iter().map(restrict).collect();
        let rhs: Vec<Integer> = kept.iter().map(|&i| -null.dot_numer(&rows[i])).collect();
        let Ok(mut lifting) = Lifting::factor(&principal, field, watch)? else { return Ok(false) };
        let x = lifting.solve(&principal, &rhs, watch)?;
        dependent.iter().for_each(|&j| null.numer[j] *= &x.denom);
        kept.iter().zip(x.numer).for_each(|(&j, value)| null.numer[j] = value);
    }
    satisfies(rows, &null, &vec![Integer::new(); rows.len()], watch)
}

/// Whether `rows * x = rhs`.
fn satisfies(rows: &[SparseVec<Integer>], x: &RatVec, rhs: &[Integer], watch: &Watch) -> Result<bool, Stop> {
    let (mut excess, mut unpolled) = (Integer::new(), 0);
    for (row, side) in rows.iter().zip(rhs) {
        excess.assign(side * &x.denom);
        row.iter().for_each(|(j, value)| excess -= value * &x.numer[*j]);
        if !excess.is_zero() {
            return Ok(false);
        }
        unpolled += row.len() * excess.capacity();
        if unpolled > 1 << 22 {
            unpolled = 0;
            watch.check()?;
        }
    }
    Ok(true)
}

/// A fixed sequence that looks random, so that runs repeat.
#[derive(Default)]
struct Weights(u64);

impl Iterator for Weights {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        Some((self.0 >> 32) as u32)
    }
}
