//! Linear estimates of the objective, and the bounds that follow from them.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rug::{Integer, Rational};

use super::State;
use super::tree::{Combination, Target};
use crate::certificate::checker::text::{self, Record, denominator, invalid, require};
use crate::error::Result;
use crate::linalg::rational::to_dense;
use crate::number::{Interval, RatVec, SparseVec, numerator_over, round_up_to_bits};

/// A term with a curvature is rounded down to so many bits, so that sums stay short.
const TERM_BITS: u32 = 64;

/// What bounds are computed with.
#[derive(Default)]
pub(super) struct Aids {
    step: Option<Step>,
    growth: Option<Growth>,
    /// Each set has none for a variable that it holds at the point of the tangent.
    pub curvatures: Vec<SparseVec<Option<Rational>>>,
    /// By both of its variables.
    pairs: BTreeMap<usize, Rc<Pair>>,
}

/// The function `constant + sum`.
struct Step {
    sum: Combination,
    /// Those of the variables in `sum`.
    weights: Vec<Integer>,
    /// What a weight of 1 stands for.
    scale: Rational,
    constant: Rational,
    unit: Rational,
    /// Where it touches the objective. None for the zero function.
    point: Option<RatVec>,
    curvatures: Option<usize>,
}

/// Two variables, and their ranges in each case that a point can be in.
struct Pair {
    variables: [usize; 2],
    cases: Vec<[Interval; 2]>,
}

/// The least value of some terms.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Least {
    Unbounded,
    Value(Rational),
    NoPoint,
}

impl Least {
    fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Self::NoPoint, _) | (_, Self::NoPoint) => Self::NoPoint,
            (Self::Value(first), Self::Value(second)) => Self::Value(first + second),
            _ => Self::Unbounded,
        }
    }
}

/// A step at the visited node, within the box of a growth for a given rise above its floor.
struct Evaluation<'a> {
    state: &'a State<'a>,
    step: &'a Step,
    within: Option<(&'a Growth, Rational)>,
}

/// A variable, and whether its upper end is meant.
type Side = (usize, bool);

struct Growth {
    floor: Rational,
    spans: BTreeMap<Side, Rational>,
    /// With none for the centre.
    uncovered: BTreeSet<Option<Side>>,
}

impl Growth {
    /// That of the end which a weight selects.
    fn span(&self, variable: usize, is_negative: bool) -> Option<&Rational> {
        self.spans.get(&(variable, is_negative))
    }
}

impl Evaluation<'_> {
    fn curvature(&self, j: usize) -> Option<&Option<Rational>> {
        let set = &self.state.aids.curvatures[self.step.curvatures?];
        set.binary_search_by_key(&j, |(k, _)| *k).ok().map(|at| &set[at].1)
    }

    /// The term of variable `j`, in units of the scale, within these further `ranges`.
    fn own_term(&self, j: usize, ranges: [&Interval; 2]) -> Least {
        let in_box = [false, true].map(|up| {
            self.within.as_ref().and_then(|(growth, rise)| Some(rise.clone() * growth.span(j, up)?))
        });
        let ends = |up: bool| {
            [&self.state.tree.ranges[j], ranges[0], ranges[1]]
                .into_iter()
                .filter_map(move |range| range.end(up))
        };
        let (lower, upper, r) =
            (ends(false).chain(&in_box[0]).max(), ends(true).chain(&in_box[1]).min(), &self.step.weights[j]);
        match self.curvature(j).zip(self.step.point.as_ref()) {
            _ if lower.zip(upper).is_some_and(|(lower, upper)| lower > upper) => Least::NoPoint,
            Some((None, z)) => lower
                .filter(|x| lower == upper && **x == z.get(j))
                .map_or(Least::Unbounded, |x| Least::Value((x * r).into())),
            Some((Some(d), z)) if !d.is_zero() => {
                let (d, z) = (Rational::from(d / &self.step.scale), z.get(j));
                let free = &z - (Rational::from(r / &d) >> 1u32);
                let x =
                    lower.filter(|end| **end > free).or(upper.filter(|end| **end < free)).unwrap_or(&free);
                Least::Value(-round_up_to_bits(-((z - x).square() * d + Rational::from(x * r)), TERM_BITS))
            }
            _ if r.is_zero() => Least::Value(Rational::new()),
            _ => (if r.is_negative() { upper } else { lower })
                .map_or(Least::Unbounded, |end| Least::Value((end * r).into())),
        }
    }

    /// The term of variable `j` or of its pair, if `j` is also within `range`.
    fn term(&self, j: usize, range: &Interval) -> Least {
        let Some(pair) = self.state.aids.pairs.get(&j) else { return self.own_term(j, [range; 2]) };
        let own = |k: usize, case: &Interval| self.own_term(k, [case, if k == j { range } else { case }]);
        let sum = |case: &[Interval; 2]| match own(pair.variables[0], &case[0]) {
            Least::NoPoint => Least::NoPoint,
            first => first.plus(own(pair.variables[1], &case[1])),
        };
        pair.cases.iter().map(sum).min().unwrap_or(Least::NoPoint)
    }

    /// The sum of all terms.
    fn total(&self) -> Least {
        let (Self { state: State { tree, aids, .. }, step, within }, mut total) =
            (self, Least::Value(Rational::new()));
        let has_side = |j: usize| {
            within.as_ref().is_some_and(|(growth, _)| growth.spans.range((j, false)..=(j, true)).count() > 0)
        };
        let mut is_plain = vec![true; step.weights.len()];
        for j in (0..is_plain.len())
            .filter(|&j| has_side(j) || aids.pairs.contains_key(&j) || self.curvature(j).is_some())
        {
            is_plain[j] = false;
            if aids.pairs.get(&j).is_none_or(|pair| pair.variables[0] == j) {
                total = total.plus(self.term(j, &Interval::FREE));
            }
        }
        let plain = step.sum.of_variables.iter().filter(|(j, _)| is_plain[*j]);
        total.plus(tree.least(step.sum.of_forms.iter().chain(plain)).map_or(Least::Unbounded, Least::Value))
    }

    /// Whether a step with this `total` shows that no point costs less than `bound`, or that there is none.
    fn shows(&self, total: Least, bound: Option<&Rational>) -> bool {
        match (total, &self.step.point) {
            (Least::Value(total), Some(_)) => {
                bound.is_some_and(|bound| total * &self.step.scale + &self.step.constant >= *bound)
            }
            (Least::Value(total), None) => total > 0,
            (total, _) => total == Least::NoPoint,
        }
    }
}

impl State<'_> {
    pub fn add_pair(&mut self, record: &mut Record) -> Result<()> {
        let (nodes, variables) =
            (self.parts_of_root(record.index()?)?, [record.target("x")?, record.target("x")?]);
        let mut cases = Vec::new();
        for node in nodes {
            self.tree.visit(node)?;
            cases.extend((!self.tree.is_empty()).then(|| variables.map(|j| self.tree.ranges[j].clone())));
        }
        let pair = Rc::new(Pair { variables, cases });
        require(
            variables.iter().all(|j| self.aids.pairs.insert(*j, pair.clone()).is_none()),
            "a variable is in one pair at most",
        )
    }

    pub fn set_step(&mut self, is_tangent: bool, record: &mut Record) -> Result<()> {
        let (unit, divisor) = (record.number()?, if is_tangent { record.number()? } else { 1.into() });
        require(unit > 0 && divisor > 0, "the unit and the divisor of a step must be positive")?;
        require(
            self.is_convex || !is_tangent,
            "a tangent is no bound here: the objective is not proved convex",
        )?;
        let curvatures = if is_tangent { record.index()?.checked_sub(1) } else { None };
        require(
            curvatures.is_none_or(|set| set < self.aids.curvatures.len()),
            "there is no such set of curvatures",
        )?;
        let [terms, entries] = record.entries(if is_tangent { "xd" } else { "d" })?;
        let (mut slope, mut constant, mut point) = (RatVec::integral(Vec::new()), Rational::new(), None);
        if is_tangent {
            let denom = denominator(terms.iter().map(|(_, value)| value), 1.into(), terms.len())?;
            let mut numer = vec![Integer::new(); self.variables()];
            terms.iter().for_each(|(j, value)| numer[*j] += numerator_over(value, &denom) * divisor.denom());
            let (z, poll) = (point.insert(RatVec { numer, denom: denom * divisor.numer() }), self.poll);
            (slope, constant) = self.tangents()?.at(z, poll)?;
        }
        // The unit is taken out of all terms, so that their denominators stay as they were written.
        let nonzero = slope.numer.into_iter().enumerate().filter(|(_, value)| !value.is_zero());
        let function: SparseVec<Integer> = nonzero.map(|(j, value)| (j, value * unit.denom())).collect();
        let multipliers = self.multipliers(entries, Rational::ONE);
        let sum = self.tree.combine((function, &(slope.denom * unit.numer())), &multipliers)?;
        let (weights, scale) =
            (to_dense(&sum.of_variables, self.variables()), Rational::from(&unit / &sum.denom));
        self.aids.step = Some(Step { sum, weights, scale, constant, unit, point, curvatures });
        Ok(())
    }

    /// Visits the node of a record, and reads its bound. None stands for infinity.
    fn read_bound(&mut self, record: &mut Record) -> Result<Option<Rational>> {
        self.tree.visit(record.index()?)?;
        let (step, word) =
            (self.aids.step.as_ref().ok_or_else(|| invalid("there is no step"))?, record.word()?);
        Ok((word != "inf")
            .then(|| text::number(word))
            .transpose()?
            .map(|value| value * &step.unit + self.constant()))
    }

    /// How the step is evaluated for this `bound`. None if that holds anyway.
    fn evaluation(&self, bound: Option<&Rational>) -> Option<Evaluation<'_>> {
        let growth = self.aids.growth.as_ref().filter(|growth| growth.uncovered.is_empty());
        let within = growth.zip(bound).map(|(growth, bound)| (growth, Rational::from(bound - &growth.floor)));
        let holds = self.tree.is_empty() || within.as_ref().is_some_and(|(_, rise)| *rise <= 0);
        (!holds).then(|| Evaluation {
            state: self,
            step: self.aids.step.as_ref().expect("its bound was read"),
            within,
        })
    }

    pub fn close(&mut self, record: &mut Record) -> Result<()> {
        let bound = self.read_bound(record)?;
        let holds =
            self.evaluation(bound.as_ref()).is_none_or(|step| step.shows(step.total(), bound.as_ref()));
        require(holds, "the step does not show this bound").map(|()| self.raise(bound))
    }

    pub fn fix(&mut self, record: &mut Record) -> Result<()> {
        let (bound, facts) = (self.read_bound(record)?, record.facts()?);
        let step = self.evaluation(bound.as_ref()).map(|step| (step.total(), step));
        let (mut kept, mut removed) = (Vec::new(), Vec::new());
        for (j, is_upper, end) in facts {
            let gap = u32::from(self.tree.integer[j] && end.is_integer());
            let (own, beyond) = match is_upper {
                true => (Interval::at_most(&end), Interval::at_least(end + gap)),
                false => (Interval::at_least(&end), Interval::at_most(end - gap)),
            };
            let holds =
                step.as_ref().is_none_or(|(total, step)| match (total, step.term(j, &Interval::FREE)) {
                    (Least::Value(total), Least::Value(old)) => {
                        step.shows(step.term(j, &beyond).plus(Least::Value(total - old)), bound.as_ref())
                    }
                    (total, _) => *total == Least::NoPoint,
                });
            require(holds, format_args!("the step does not show this bound beyond the fact on x{j}"))?;
            kept.push((Target::variable(j), own));
            removed.push((Target::variable(j), beyond));
        }
        self.tree.split([if removed.len() == 1 { &removed } else { &[] }, &kept])?;
        self.tree.visit(self.tree.len() - 2).map(|()| self.raise(bound))
    }

    pub fn state_growth(&mut self, record: &mut Record) -> Result<()> {
        let (floor, [terms, _], mut spans) = (record.number()?, record.entries("x")?, BTreeMap::new());
        for (j, span) in terms {
            require(
                span != 0 && spans.insert((j, span > 0), span).is_none(),
                "a side is zero, or is given twice",
            )?;
        }
        let uncovered = spans.keys().copied().map(Some).chain([None]).collect();
        self.aids.growth = Some(Growth { floor, spans, uncovered });
        Ok(())
    }

    pub fn cover(&mut self, record: &mut Record) -> Result<()> {
        self.tree.visit(0)?;
        let ([terms, _], mut growth) =
            (record.entries("x")?, self.aids.growth.take().ok_or_else(|| invalid("there is no growth"))?);
        require(
            terms.iter().all(|(j, sign)| *sign != 0 && growth.spans.contains_key(&(*j, *sign > 0))),
            "that is no side",
        )?;
        let sides: Vec<Side> = terms.iter().map(|(j, sign)| (*j, *sign > 0)).collect();
        let is_covered = |step: &Step| match sides[..] {
            _ if step.point.is_none() => false,
            [] => {
                let centre = Evaluation { state: self, step, within: Some((&growth, Rational::new())) };
                centre.shows(centre.total(), Some(&growth.floor))
            }
            _ => self.covers(step, &growth, &sides).is_some(),
        };
        require(
            self.tree.is_empty() || self.aids.step.as_ref().is_some_and(is_covered),
            "the step does not cover this",
        )?;
        growth.uncovered.retain(|side| side.map_or(!sides.is_empty(), |side| !sides.contains(&side)));
        self.aids.growth = Some(growth);
        Ok(())
    }

    /// Some if the step covers all these `sides`.
    fn covers(&self, step: &Step, growth: &Growth, sides: &[Side]) -> Option<()> {
        let Step { sum, scale, .. } = step;
        // The term and the leak of a variable with the weight `r`.
        let parts = |j: usize, r: Rational| match growth.span(j, r < 0) {
            _ if r == 0 => Some((Rational::new(), r)),
            Some(span) => Some((Rational::new(), (r * span).abs())),
            None => Some((self.tree.ranges[j].end(r < 0)? * r, Rational::new())),
        };
        let (mut value, mut leak) = (self.tree.least(&sum.of_forms)?, Rational::new());
        for (j, r) in &sum.of_variables {
            let (term, own_leak) = parts(*j, r.into())?;
            (value, leak) = (value + term, leak + own_leak);
        }
        for side @ (j, _) in sides {
            let r = Rational::from(&step.weights[*j]);
            let tilted = &r - Rational::from(2) / &growth.spans[side] / scale;
            let (before, after) = (parts(*j, r)?, parts(*j, tilted)?);
            let (value, leak) = ((after.0 - before.0 + &value) * scale, (after.1 - before.1 + &leak) * scale);
            (value + &step.constant >= growth.floor && leak <= 1).then_some(())?;
        }
        Some(())
    }
}
