//! Quadratic functions and their tangents.

use std::collections::BTreeMap;

use rug::{Integer, Rational};

use super::Poll;
use super::convex::is_semidefinite;
use super::text::{denominator, require};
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

    /// If the function has only integer variables, its values are the constant plus multiples of the gcd of
    /// its other coefficients, and a lower bound moves up to the next such number.
    pub fn round_up(&self, bound: &Rational, integer: &[bool]) -> Rational {
        let (mut numer, mut denom, mut constant) = (Integer::new(), Integer::from(1), Rational::new());
        for (&(i, j), value) in &self.terms {
            if i == self.one {
                constant.clone_from(value);
            } else if integer[i] && (j == self.one || integer[j]) {
                numer.gcd_mut(value.numer());
                denom.lcm_mut(value.denom());
            } else {
                return bound.clone();
            }
        }
        let step = Rational::from((numer, denom));
        if step.is_zero() {
            bound.clone()
        } else {
            ((bound.clone() - &constant) / &step).ceil() * step + constant
        }
    }
}

/// The function `(x'Qx / 2 + c'x + constant) / denom` with integer data, proved convex.
pub(super) struct Tangents {
    hessian: Vec<SparseVec<Integer>>,
    /// The vector `c`, then the constant.
    affine: Vec<Integer>,
    denom: Integer,
}

impl Tangents {
    pub fn new(objective: &Quadratic, rewrites: &Quadratic, poll: Poll) -> Result<Self> {
        let mut sum = objective.clone();
        for (&(i, j), value) in &rewrites.terms {
            poll()?;
            sum.add(i, j, value.clone());
        }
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
        require(
            is_semidefinite(&hessian, poll)?,
            "a tangent is no bound here, because the objective is not convex",
        )?;
        Ok(Self { hessian, affine, denom })
    }

    /// The slope `Qz + c` and the offset `constant - z'Qz / 2` of the tangent at `z`, over `denom`.
    pub fn at(&self, z: &RatVec, poll: Poll) -> Result<(RatVec, Rational)> {
        let (mut numer, mut curvature) = (Vec::with_capacity(self.hessian.len()), Integer::new());
        for ((row, cost), entry) in self.hessian.iter().zip(&self.affine).zip(&z.numer) {
            poll()?;
            let product = z.dot_numer(row);
            curvature += &product * entry;
            numer.push(product + cost * &z.denom);
        }
        let offset =
            &self.affine[self.hessian.len()] - Rational::from((curvature, z.denom.clone().square() * 2));
        Ok((RatVec { numer, denom: (&self.denom * &z.denom).into() }, offset / &self.denom))
    }
}
