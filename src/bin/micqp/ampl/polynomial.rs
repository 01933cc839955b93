//! Exact polynomials of degree at most two that know their size.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use micqp::Rational;

/// Stands for the factor 1 in a term. It sorts after every variable.
const ONE: u32 = u32::MAX;
/// What a term takes apart from its digits, and what the first takes more.
const TERM_BYTES: usize = 144;
const MAP_BYTES: usize = 512;

/// The terms with one variable, or with two.
pub type Linear = Vec<(usize, Rational)>;
pub type Quadratic = Vec<(usize, usize, Rational)>;

#[derive(Clone, Default)]
pub struct Polynomial {
    /// The nonzero coefficients, by their two factors in increasing order.
    terms: BTreeMap<[u32; 2], Rational>,
    digit_bytes: usize,
}

pub fn digit_bytes(value: &Rational) -> usize {
    value.numer().significant_digits::<u8>() + value.denom().significant_digits::<u8>()
}

impl From<Rational> for Polynomial {
    fn from(constant: Rational) -> Self {
        let mut polynomial = Self::default();
        polynomial.add_term([ONE; 2], constant);
        polynomial
    }
}

impl Polynomial {
    /// The indices of an .nl file have 31 bits.
    pub fn variable(index: usize) -> Self {
        let mut polynomial = Self::default();
        polynomial.add_term([index as u32, ONE], 1.into());
        polynomial
    }

    fn add_term(&mut self, factors: [u32; 2], value: Rational) {
        match self.terms.entry(factors) {
            Entry::Vacant(_) if value.is_zero() => {}
            Entry::Vacant(entry) => self.digit_bytes += digit_bytes(entry.insert(value)),
            Entry::Occupied(mut entry) => {
                self.digit_bytes -= digit_bytes(entry.get());
                *entry.get_mut() += value;
                if entry.get().is_zero() {
                    entry.remove();
                } else {
                    self.digit_bytes += digit_bytes(entry.get());
                }
            }
        }
    }

    pub fn degree(&self) -> usize {
        self.terms
            .keys()
            .map(|factors| factors.iter().filter(|factor| **factor != ONE).count())
            .max()
            .unwrap_or(0)
    }

    pub fn as_constant(&self) -> Option<Rational> {
        match self.terms.first_key_value() {
            None => Some(Rational::new()),
            Some((factors, value)) => (*factors == [ONE; 2]).then(|| value.clone()),
        }
    }

    pub fn bytes(&self) -> usize {
        if self.terms.is_empty() { 0 } else { MAP_BYTES + self.terms.len() * TERM_BYTES + self.digit_bytes }
    }

    /// The shorter is added to the longer, so that a long chain of sums takes little time however it nests.
    pub fn plus(self, other: Self) -> Self {
        let (mut longer, shorter) =
            if self.terms.len() < other.terms.len() { (other, self) } else { (self, other) };
        shorter.terms.into_iter().for_each(|(factors, value)| longer.add_term(factors, value));
        longer
    }

    pub fn negated(mut self) -> Self {
        self.terms.values_mut().for_each(|value| *value *= -1);
        self
    }

    /// About the most bytes that the product can take.
    pub fn product_bytes(&self, other: &Self) -> usize {
        let digits = other.digit_bytes.saturating_mul(self.terms.len());
        self.bytes().saturating_mul(other.terms.len()).saturating_add(digits)
    }

    /// The degrees must add up to at most two.
    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        for ([i, j], left) in &self.terms {
            for ([k, l], right) in &other.terms {
                let mut factors = [*i, *j, *k, *l];
                factors.sort_unstable();
                product.add_term([factors[0], factors[1]], Rational::from(left * right));
            }
        }
        product
    }

    pub fn into_parts(self) -> (Rational, Linear, Quadratic) {
        let (mut constant, mut linear, mut quadratic) = (Rational::new(), Vec::new(), Vec::new());
        for (factors, value) in self.terms {
            match factors {
                [ONE, _] => constant = value,
                [j, ONE] => linear.push((j as usize, value)),
                [i, j] => quadratic.push((i as usize, j as usize, value)),
            }
        }
        (constant, linear, quadratic)
    }
}
