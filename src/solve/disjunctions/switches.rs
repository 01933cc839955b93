//! Finds the 0-1 variables that the user has already given to semi-continuous variables and members of sets.
//!
//! A portfolio has `x <= u z` and a limit on the sum of the `z`. If `z = 0` forces `x = 0`, and nothing else is hurt when `z` falls,
//! then some optimum has `z = 0` wherever `x = 0`. So `z` can say whether `x` is on, and the search has no second variable for that.

use std::collections::BTreeMap;

use rug::Rational;

use super::implications::Implication;
use crate::model::Problem;
use crate::number::Interval;

/// What the constraints ask when a 0-1 variable falls to 0.
#[derive(Clone)]
enum AtZero {
    Nothing,
    /// Only that one variable is in a range.
    Range(usize, Interval),
    More,
}

impl AtZero {
    fn add(&mut self, variable: usize, range: &Interval) {
        match self {
            Self::Nothing => *self = Self::Range(variable, range.clone()),
            Self::Range(known, own) if *known == variable => own.intersect(range),
            _ => *self = Self::More,
        }
    }
}

/// The switch of each variable that has one. `rest` is `stated` without its disjunctions, and the `implications` are its indicator rows.
pub(super) fn own_switches(
    stated: &Problem,
    rest: &Problem,
    implications: &[Implication],
) -> BTreeMap<usize, usize> {
    let is_candidate = |z: usize| {
        rest.is_zero_one(z)
            && rest.bounds()[z].includes(&Interval::between(0, 1))
            && !stated.sense().orient(stated.costs()[z].clone()).is_negative()
    };
    let mut at_zero: Vec<AtZero> = (0..rest.num_variables())
        .map(|z| if is_candidate(z) { AtZero::Nothing } else { AtZero::More })
        .collect();
    let products = stated.structure.row_products.values().chain([&*stated.structure.quadratic]);
    products
        .flat_map(|products| products.keys())
        .flat_map(|(i, j)| [i, j])
        .chain(stated.sos().iter().flat_map(|set| &set.variables))
        .for_each(|&j| at_zero[j] = AtZero::More);

    let range_of = |sides: &Interval, coefficient: &Rational| sides.scaled(&coefficient.clone().recip());
    for (i, (terms, sides)) in rest.structure.rows.iter().zip(rest.sides()).enumerate() {
        for (at, (z, _)) in
            terms.iter().enumerate().filter(|(_, (_, a))| sides.end(a.is_negative()).is_some())
        {
            match &terms[..] {
                [_, _] if rest.row_products(i).is_empty() => {
                    let (x, coefficient) = &terms[1 - at];
                    at_zero[*z].add(*x, &range_of(sides, coefficient));
                }
                _ => at_zero[*z] = AtZero::More,
            }
        }
    }
    for Implication { indicator, terms, side, .. } in implications {
        terms.iter().filter(|(_, a)| a.is_negative()).for_each(|(j, _)| at_zero[*j] = AtZero::More);
        match &terms[..] {
            _ if indicator.value => {}
            [(x, coefficient)] => {
                at_zero[indicator.variable].add(*x, &range_of(&Interval::at_most(side), coefficient))
            }
            _ => at_zero[indicator.variable] = AtZero::More,
        }
    }
    let switch = |(z, at_zero): (usize, AtZero)| {
        let AtZero::Range(x, mut range) = at_zero else { return None };
        range.intersect(&rest.bounds()[x]);
        (range.fixed().is_some_and(Rational::is_zero) && !rest.is_zero_one(x)).then_some((x, z))
    };
    at_zero.into_iter().enumerate().filter_map(switch).collect()
}
