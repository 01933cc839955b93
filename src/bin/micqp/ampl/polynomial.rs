//! Exact polynomials of degree at most two that know their size.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use micqp::Rational;

use super::coefficient::Coefficient;

/// Stands for the factor 1 in a term. It sorts after every variable.
const ONE: u32 = u32::MAX;
/// What a term takes apart from its digits, and what the first takes more.
const TERM_BYTES: usize = 160;
const MAP_BYTES: usize = 576;

/// The terms with one variable, or with two.
pub type Linear = Vec<(usize, Rational)>;
pub type Quadratic = Vec<(usize, usize, Rational)>;

#[derive(Clone, Default)]
pub struct Polynomial {
    /// The nonzero coefficients, by their two factors in increasing order.
    terms: BTreeMap<[u32; 2], Coefficient>,
    digit_bytes: usize,
}

impl From<Rational> for Polynomial {
    fn from(constant: Rational) -> Self {
        let mut polynomial = Self::default();
        polynomial.add_term([ONE; 2], constant.into());
        polynomial
    }
}

impl Polynomial {
    /// The indices of an .nl file have 31 bits.
    pub fn variable(index: usize) -> Self {
        let mut polynomial = Self::default();
        polynomial.add_term([index as u32, ONE], Rational::from(1).into());
        polynomial
    }

    fn add_term(&mut self, factors: [u32; 2], value: Coefficient) {
        match self.terms.entry(factors) {
            Entry::Vacant(_) if value.is_zero() => {}
            Entry::Vacant(entry) => self.digit_bytes += entry.insert(value).bytes(),
            Entry::Occupied(mut entry) => {
                self.digit_bytes -= entry.get().bytes();
                *entry.get_mut() += value;
                if entry.get().is_zero() {
                    entry.remove();
                } else {
                    self.digit_bytes += entry.get().bytes();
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
            Some((factors, value)) => (*factors == [ONE; 2]).then(|| value.clone().into()),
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
        self.terms.values_mut().for_each(|value| value.scale(-1));
        self
    }

    /// About the most bytes that the product can take.
    pub fn product_bytes(&self, other: &Self) -> usize {
        let digits = other.digit_bytes.saturating_mul(self.terms.len());
        self.bytes().saturating_mul(other.terms.len()).saturating_add(digits)
    }

    fn add_product(&mut self, [i, j]: [u32; 2], [k, l]: [u32; 2], value: Coefficient) {
        let mut factors = [i, j, k, l];
        factors.sort_unstable();
        self.add_term([factors[0], factors[1]], value);
    }

    /// The degrees must add up to at most two.
    pub fn times(&self, other: &Self) -> Self {
        let (mut product, is_square) = (Self::default(), std::ptr::eq(self, other));
        for (first, left) in &self.terms {
            // A square has each product of two different terms twice.
            for (second, right) in other.terms.range(if is_square { *first } else { [0; 2] }..) {
                let mut value = left * right;
                if is_square && first != second {
                    value.scale(2);
                }
                product.add_product(*first, *second, value);
            }
        }
        product
    }

    pub fn into_parts(self) -> (Rational, Linear, Quadratic) {
        let (mut constant, mut linear, mut quadratic) = (Rational::new(), Vec::new(), Vec::new());
        for (factors, value) in self.terms {
            match factors {
                [ONE, _] => constant = value.into(),
                [j, ONE] => linear.push((j as usize, value.into())),
                [i, j] => quadratic.push((i as usize, j as usize, value.into())),
            }
        }
        (constant, linear, quadratic)
    }
}
