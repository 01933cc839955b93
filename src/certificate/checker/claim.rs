//! What a proof is about, its point, and the claim that ends it. These are the same in both formats.

use std::fmt;
use std::rc::Rc;

use rug::Rational;

use super::objective::Quadratic;
use super::text::{self, Record, invalid, require};
use super::{Poll, shift};
use crate::certificate::{Claim, Proved};
use crate::error::Result;
use crate::model::Problem;
use crate::number::{dot, quoted};

/// A lower bound on the objective, from weakest to strongest.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Bound {
    Absent,
    Finite(Rc<Rational>),
    Infinite,
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent => write!(f, "has no bound"),
            Self::Finite(value) => write!(f, "has only the bound {}", quoted(&value.to_string())),
            Self::Infinite => write!(f, "is empty"),
        }
    }
}

pub(super) struct Statement<'a> {
    pub problem: &'a Problem,
    /// What is minimised, shift included.
    pub objective: Quadratic,
    shift: Option<Vec<Rational>>,
    point: Option<Vec<Rational>>,
    poll: Poll<'a>,
}

impl<'a> Statement<'a> {
    pub fn new(problem: &'a Problem, poll: Poll<'a>) -> Result<Self> {
        Ok(Self { problem, objective: Quadratic::minimised(problem, poll)?, shift: None, point: None, poll })
    }

    pub fn add_shift(&mut self, record: &mut Record) -> Result<()> {
        let terms = record.terms()?;
        // A script may look at the verdict alone, so a shift must not prove anything about a convex model.
        if self.shift.is_none() && !terms.is_empty() {
            require(
                shift::needs_shift(self.problem, &self.objective, self.poll)?,
                "it shifts the objective of a model that is convex as it stands",
            )?;
        }
        for (j, value) in terms {
            self.objective.add(j, j, value.clone());
            self.shift.get_or_insert_with(|| vec![Rational::new(); self.problem.num_variables()])[j] += value;
        }
        Ok(())
    }

    pub fn set_point(&mut self, record: &mut Record) -> Result<()> {
        record.names[0] = self.problem.num_variables();
        let point = record.vector()?.to_rationals();
        require(self.problem.is_feasible(&point)?, "the point is not feasible")?;
        self.point = Some(point);
        Ok(())
    }

    /// Judges the claim, given the `least` bound of a part of the feasible set and a name for that part.
    pub fn claim(self, record: &mut Record, (part, least): (&str, Bound), nodes: usize) -> Result<Proved> {
        record.names[0] = self.problem.num_variables();
        let value = self.point.as_ref().map(|point| self.objective.value(point, self.poll)).transpose()?;
        let reaches = |holds: bool| require(holds, format_args!("the claim is not proved: {part} {least}"));
        let finite = |value: &Rational| Bound::Finite(value.clone().into());
        let (claim, bound) = match record.word()? {
            "optimal" => {
                let claimed = record.number()?;
                require(value.as_ref() == Some(&claimed), "no point with the claimed value was given")?;
                reaches(least >= finite(&claimed))?;
                (Claim::Optimal, Some(claimed))
            }
            "infeasible" => reaches(least == Bound::Infinite).map(|()| (Claim::Infeasible, None))?,
            "unbounded" => {
                self.check_ray(&record.vector()?.to_rationals()).map(|()| (Claim::Unbounded, None))?
            }
            "cutoff" => {
                let cutoff = record.number()?;
                reaches(least > finite(&cutoff)).map(|()| (Claim::Cutoff, Some(cutoff)))?
            }
            "bound" => match record.word()? {
                "none" => (Claim::Bound, None),
                word => {
                    let bound = text::number(word)?;
                    reaches(least >= finite(&bound)).map(|()| (Claim::Bound, Some(bound)))?
                }
            },
            other => return Err(text::unexpected(other, "a kind of claim")),
        };
        let sense = self.problem.sense();
        let shift = self.shift.filter(|shift| !shift.iter().all(Rational::is_zero));
        Ok(Proved {
            claim,
            objective: value.filter(|_| claim != Claim::Unbounded).map(|value| sense.orient(value)),
            bound: bound.map(|bound| sense.orient(bound)),
            point: self.point,
            shift: shift.map(|shift| shift.into_iter().map(|value| sense.orient(value)).collect()),
            moves: Vec::new(),
            tolerance: None,
            nodes: nodes as u64,
            sense,
        })
    }

    /// Every `point + t * ray`, for whole `t >= 0`, must be feasible, and its value must fall without end.
    fn check_ray(&self, ray: &[Rational]) -> Result<()> {
        let point = self.point.as_ref().ok_or_else(|| invalid("the ray has no point to start from"))?;
        let integral =
            ray.iter().zip(self.problem.integrality()).all(|(r, integer)| !integer || r.is_integer());
        require(integral, "the ray is fractional on an integer variable")?;
        let rates = ray.iter().cloned().chain(self.problem.structure.rows.iter().map(|row| dot(row, ray)));
        let ahead: Vec<Rational> = point.iter().zip(ray).map(|(x, r)| (x + r).into()).collect();
        for (k, rate) in rates
            .enumerate()
            .filter(|(k, _)| !(self.problem.is_exempt(*k, point) && self.problem.is_exempt(*k, &ahead)))
        {
            let is_blocked = rate != 0 && self.problem.range(k).end(rate > 0).is_some();
            require(!is_blocked && self.problem.meets(k, &ahead), "the ray leaves the feasible set")?;
        }
        let support: Vec<Rational> =
            point.iter().zip(ray).map(|(x, r)| u8::from(*x != 0 || *r != 0).into()).collect();
        require(
            self.problem.sos().iter().all(|set| set.is_met(&support)),
            "the ray leaves a special ordered set",
        )?;
        let at = |t: i32| {
            let moved: Vec<_> = point.iter().zip(ray).map(|(x, r)| r.clone() * t + x).collect();
            self.objective.value(&moved, self.poll)
        };
        let (behind, here, ahead) = (at(-1)?, at(0)?, at(1)?);
        let curvature = behind + &ahead - &here - &here;
        require(
            curvature < 0 || curvature == 0 && ahead < here,
            "the objective does not fall without end along the ray",
        )
    }
}
