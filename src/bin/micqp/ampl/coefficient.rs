//! Exact numbers that keep their power of ten apart. Products and sums of decimals then need no common divisors,
//! which would take most of the time of multiplying out squares.

use std::ops::{AddAssign, Mul};

use micqp::{Integer, Rational};

/// The number `units / 10^places`.
#[derive(Clone)]
pub struct Coefficient {
    units: Rational,
    places: u32,
}

pub fn digit_bytes(value: &Rational) -> usize {
    value.numer().significant_digits::<u8>() + value.denom().significant_digits::<u8>()
}

fn power_of_ten(exponent: u32) -> Integer {
    10u64.checked_pow(exponent).map_or_else(|| Integer::u_pow_u(10, exponent).into(), Integer::from)
}

impl From<Rational> for Coefficient {
    fn from(value: Rational) -> Self {
        if value.is_integer() {
            return Self { units: value, places: 0 };
        }
        let twos = value.denom().find_one(0).unwrap_or(0);
        let places = twos.max(value.denom().clone().remove_factor(&5.into()).1);
        Self { units: value * power_of_ten(places), places }
    }
}

impl From<Coefficient> for Rational {
    fn from(Coefficient { units, places }: Coefficient) -> Self {
        units / power_of_ten(places)
    }
}

impl Coefficient {
    pub fn is_zero(&self) -> bool {
        self.units.is_zero()
    }

    /// At least the bytes of its digits as a fraction. A byte holds two decimal digits.
    pub fn bytes(&self) -> usize {
        digit_bytes(&self.units) + self.places as usize / 2
    }

    pub fn scale(&mut self, factor: i32) {
        self.units *= factor;
    }
}

impl Mul for &Coefficient {
    type Output = Coefficient;

    fn mul(self, other: Self) -> Coefficient {
        let units = if self.units.is_integer() && other.units.is_integer() {
            Integer::from(self.units.numer() * other.units.numer()).into()
        } else {
            Rational::from(&self.units * &other.units)
        };
        Coefficient { units, places: self.places + other.places }
    }
}

impl AddAssign for Coefficient {
    fn add_assign(&mut self, mut other: Self) {
        if self.places < other.places {
            std::mem::swap(self, &mut other);
        }
        let shift = power_of_ten(self.places - other.places);
        if other.units.is_integer() {
            self.units += shift * other.units.numer();
        } else {
            self.units += other.units * shift;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_and_products_are_those_of_rationals() {
        let values = ["0", "-7", "0.125", "-0.04", "1/3", "5/14", "1e-300", "1.5e300"];
        let values = values.map(|text| micqp::parse_number(text).unwrap());
        for (first, second) in values.iter().flat_map(|first| values.iter().map(move |last| (first, last))) {
            let [left, right] = [first, second].map(|value| Coefficient::from(value.clone()));
            let mut result = &left * &right;
            result += left;
            assert_eq!(Rational::from(result), first.clone() * second + first);
        }
    }
}
