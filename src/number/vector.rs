//! Rational vectors held as integers over one denominator, which spares a gcd per operation.

use rug::{Integer, Rational};

use crate::watch::{Stop, Watch};

/// Nonzero entries by increasing index.
pub(crate) type SparseVec<T> = Vec<(usize, T)>;

/// The vector `numer / denom`. The denominator is positive but need not be the least one.
#[derive(Clone, Debug)]
pub(crate) struct RatVec {
    pub numer: Vec<Integer>,
    pub denom: Integer,
}

impl RatVec {
    pub fn integral(numer: Vec<Integer>) -> Self {
        Self { numer, denom: Integer::from(1) }
    }

    pub fn from_rationals(values: &[Rational]) -> Self {
        let denom = common_denominator(values);
        Self { numer: values.iter().map(|v| numerator_over(v, &denom)).collect(), denom }
    }

    pub fn get(&self, index: usize) -> Rational {
        Rational::from((&self.numer[index], &self.denom))
    }

    pub fn to_rationals(&self) -> Vec<Rational> {
        self.reduce(&Watch::default()).expect("nothing stops the default watch")
    }

    /// The entries in lowest terms.
    pub fn reduce(&self, watch: &Watch) -> Result<Vec<Rational>, Stop> {
        if self.denom.significant_bits() <= 128 {
            return Ok((0..self.numer.len()).map(|index| self.get(index)).collect());
        }
        // A long gcd costs several products. Whatever an entry shares with the denominator divides what
        // the product of the entries does, which is usually short, so one long gcd serves many entries.
        let is_plain = |numer: &Integer| numer.is_divisible(&self.denom);
        let mut product = Integer::from(1);
        for (index, numer) in self.numer.iter().enumerate().filter(|(_, numer)| !is_plain(numer)) {
            self.pace(index, watch)?;
            product = product * numer % &self.denom;
        }
        let shared = product.gcd(&self.denom);
        let reduce = |(index, numer): (usize, &Integer)| {
            self.pace(index, watch)?;
            if is_plain(numer) {
                return Ok(Integer::from(numer.div_exact_ref(&self.denom)).into());
            }
            let common = Integer::from(numer.gcd_ref(&shared));
            Ok(lowest_terms(numer.div_exact_ref(&common).into(), self.denom.div_exact_ref(&common).into()))
        };
        self.numer.iter().enumerate().map(reduce).collect()
    }

    /// Checks `watch` at step `index` of a loop over entries: the more often, the longer they are.
    pub fn pace(&self, index: usize, watch: &Watch) -> Result<(), Stop> {
        const WORDS_PER_CHECK: usize = 1024;
        let steps = (WORDS_PER_CHECK / self.denom.significant_digits::<u64>()).next_power_of_two();
        if (index + 1) & (steps - 1) == 0 { watch.check() } else { Ok(()) }
    }

    pub fn is_integer_at(&self, index: usize) -> bool {
        self.numer[index].is_divisible(&self.denom)
    }

    /// The numerator of the inner product with `row`, over the same denominator.
    pub fn dot_numer(&self, row: &[(usize, Integer)]) -> Integer {
        let mut sum = Integer::new();
        for (index, coefficient) in row.iter().filter(|(index, _)| !self.numer[*index].is_zero()) {
            sum += coefficient * &self.numer[*index];
        }
        sum
    }

    pub fn dot(&self, row: &[(usize, Integer)]) -> Rational {
        Rational::from((self.dot_numer(row), &self.denom))
    }
}

/// Joins coprime integers, the second positive, without the gcd that would confirm it.
#[allow(unsafe_code)]
fn lowest_terms(numer: Integer, denom: Integer) -> Rational {
    debug_assert!(denom.is_positive() && Integer::from(numer.gcd_ref(&denom)) == 1);
    // SAFETY: the fraction is in canonical form, as the only caller has just divided by the gcd.
    unsafe { Rational::from_canonical(numer, denom) }
}

/// The value of a linear form at `point`.
pub(crate) fn dot(terms: &[(usize, Rational)], point: &[Rational]) -> Rational {
    Rational::dot(terms.iter().map(|(j, value)| (value, &point[*j]))).into()
}

/// The least positive integer that clears every denominator.
pub(crate) fn common_denominator<'a>(values: impl IntoIterator<Item = &'a Rational>) -> Integer {
    let mut denom = Integer::from(1);
    for value in values {
        if !value.is_integer() && !denom.is_divisible(value.denom()) {
            denom.lcm_mut(value.denom());
        }
    }
    denom
}

/// `value * denom`, for a `denom` that clears the value's denominator.
pub(crate) fn numerator_over(value: &Rational, denom: &Integer) -> Integer {
    if value.denom() == denom {
        value.numer().clone()
    } else if let (Some(own), Some(common)) = (value.denom().to_u64(), denom.to_u64()) {
        (value.numer() * (common / own)).into()
    } else {
        Integer::from(denom.div_exact_ref(value.denom())) * value.numer()
    }
}

/// Divides the entries by their gcd and returns it, or 1 if all are zero.
pub(crate) fn remove_content<'a>(entries: impl IntoIterator<Item = &'a mut Integer>) -> Integer {
    let mut content = Integer::new();
    let mut seen = Vec::new();
    for entry in entries {
        content.gcd_mut(entry);
        if content == 1 {
            return content;
        }
        seen.push(entry);
    }
    if content.is_zero() {
        return Integer::from(1);
    }
    seen.into_iter().for_each(|entry| entry.div_exact_mut(&content));
    content
}

/// The coprime integers `factor * terms`, without zeros, and that positive factor.
pub(crate) fn primitive(terms: &[(usize, Rational)]) -> (SparseVec<Integer>, Rational) {
    let denom = common_denominator(terms.iter().map(|(_, v)| v));
    let mut row: SparseVec<Integer> =
        terms.iter().filter(|(_, v)| !v.is_zero()).map(|(j, v)| (*j, numerator_over(v, &denom))).collect();
    let content = remove_content(row.iter_mut().map(|(_, v)| v));
    (row, Rational::from((denom, content)))
}

/// Sorts terms by index, adds up repeats and drops zeros.
pub(crate) fn merge_terms<K: Ord + Copy, T>(terms: &mut Vec<(K, T)>)
where
    T: for<'a> std::ops::AddAssign<&'a T> + PartialEq<i32>,
{
    terms.sort_by_key(|(key, _)| *key);
    terms.dedup_by(|next, kept| {
        let repeat = next.0 == kept.0;
        if repeat {
            kept.1 += &next.1;
        }
        repeat
    });
    terms.retain(|(_, value)| *value != 0);
}

/// Adds `change` to diagonal entry `j` of a matrix given by its rows.
pub(crate) fn add_to_diagonal(rows: &mut [SparseVec<Integer>], j: usize, change: Integer) {
    rows[j].push((j, change));
    merge_terms(&mut rows[j]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_fractions_come_out_in_lowest_terms() {
        let mut rng = fastrand::Rng::with_seed(1);
        let primes: Vec<Integer> = (0..6u32).map(|i| (Integer::from(1) << (20 * i)).next_prime()).collect();
        let mut product =
            |most: u32| primes.iter().flat_map(|p| vec![p; rng.u32(0..=most) as usize]).product::<Integer>();
        for _ in 0..300 {
            let vector = RatVec {
                denom: product(3),
                numer: (-2..3).map(|sign| product(1) * product(1) * sign).collect(),
            };
            let expected: Vec<_> = (0..5).map(|index| vector.get(index).into_numer_denom()).collect();
            assert!(vector.to_rationals().into_iter().map(Rational::into_numer_denom).eq(expected));
        }
    }
}
