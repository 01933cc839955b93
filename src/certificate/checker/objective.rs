//! Quadratic functions and their tangents.

use std::collections::BTreeMap;

use rug::{Integer, Rational};

use super::Poll;
use super::text::denominator;
use crate::error::Result;
use crate::model::{Problem, Sense};
use crate::number::{RatVec, SparseVec, numerator_over};

/// The coefficients of `x_i * x_j` for `i <= j`, where `x_n` stands for the constant 1.
#[derive(Clone)]
pub(super) struct Quadratic {
    /// The number of variables, `n`.
    pub one: usize,
    pub terms: BTreeMap<(usize, usize), Rational>,
}

impl Quadratic {
    pub fn zero(variables: usize) -> Self {
        Self { one: variables, terms: BTreeMap::new() }
    }

    /// The problem's objective, negated if it is maximised.
    pub fn minimised(problem: &Problem, poll: Poll) -> Result<Self> {
        let one = problem.num_variables();
        let affine =
            problem.costs().iter().chain([problem.constant()]).enumerate().map(|(j, cost)| (j, one, cost));
        let mut sum = Self::zero(one);
        for (i, j, value) in problem.quadratic().chain(affine) {
            poll()?;
            sum.add(i, j, if problem.sense() == Sense::Minimize { value.clone() } else { (-value).into() });
        }
        Ok(sum)
    }

    /// The same function of so many variables, of which it has the first ones.
    pub fn with_variables(&self, one: usize) -> Self {
        let place = |j: usize| if j == self.one { one } else { j };
        Self {
            one,
            terms: self.terms.iter().map(|(&(i, j), value)| ((place(i), place(j)), value.clone())).collect(),
        }
    }

    pub fn add(&mut self, i: usize, j: usize, value: Rational) {
        let key = (i.min(j), i.max(j));
        let sum = self.terms.remove(&key).unwrap_or_default() + value;
        if !sum.is_zero() {
            self.terms.insert(key, sum);
        }
    }

    pub fn value(&self, point: &[Rational], poll: Poll) -> Result<Rational> {
        let x = RatVec::from_rationals(point);
        let entry = |j: &usize| x.numer.get(*j).unwrap_or(&x.denom);
        let mut sum = Rational::new();
        for ((i, j), value) in &self.terms {
            poll()?;
            sum += Integer::from(entry(i) * entry(j)) * value.clone();
        }
        Ok(sum / &x.denom / &x.denom)
    }
}

/// The function `(x'Qx / 2 + c'x + constant) / denom` with integer data.
pub(super) struct Tangents {
    pub hessian: Vec<SparseVec<Integer>>,
    /// The vector `c`, then the constant.
    pub affine: Vec<Integer>,
    pub denom: Integer,
}

impl Tangents {
    pub fn new(sum: &Quadratic, poll: Poll) -> Result<Self> {
        let denom = denominator(sum.terms.values(), 1.into(), sum.terms.len() / 4)?;
        let (mut hessian, mut affine) = (vec![Vec::new(); sum.one], vec![Integer::new(); sum.one + 1]);
        for (&(i, j), value) in &sum.terms {
            poll()?;
            let value = numerator_over(value, &denom);
            if j == sum.one {
                affine[i] = value;
            } else if i == j {
                hessian[i].push((i, value * 2));
            } else {
                hessian[i].push((j, value.clone()));
                hessian[j].push((i, value));
            }
        }
        Ok(Self { hessian, affine, denom })
    }

    /// The symmetric `M` for which the function is `v'Mv / (2 denom)`, where `v` is `x` and then 1.
    pub fn bordered(&self) -> Vec<SparseVec<Integer>> {
        let (one, mut matrix) = (self.hessian.len(), self.hessian.clone());
        let mut last: SparseVec<Integer> =
            self.affine.iter().cloned().enumerate().filter(|(_, c)| !c.is_zero()).collect();
        for (j, value) in &mut last {
            if *j == one { *value *= 2 } else { matrix[*j].push((one, value.clone())) }
        }
        matrix.push(last);
        matrix
    }

    /// The slope `Qz + c` and the offset `constant - z'Qz / 2` of the tangent at `z`, over `denom`.
    pub fn at(&self, z: &RatVec, poll: Poll) -> Result<(RatVec, Rational)> {
        let mut numer = vec![Integer::new(); self.hessian.len()];
        for (column, entry) in self.hessian.iter().zip(&z.numer).filter(|(_, entry)| !entry.is_zero()) {
            poll()?;
            column.iter().for_each(|(i, value)| numer[*i] += value * entry);
        }
        let curvature = Integer::from(Integer::dot(numer.iter().zip(&z.numer)));
        numer.iter_mut().zip(&self.affine).for_each(|(slope, cost)| *slope += cost * &z.denom);
        let offset =
            &self.affine[self.hessian.len()] - Rational::from((curvature, z.denom.clone().square() * 2));
        Ok((RatVec { numer, denom: (&self.denom * &z.denom).into() }, offset / &self.denom))
    }
}
