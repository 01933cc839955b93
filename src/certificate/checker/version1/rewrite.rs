//! Terms that a proof may add to the objective, because they vanish at every feasible point.

use std::collections::BTreeMap;

use rug::Rational;

use crate::certificate::checker::Poll;
use crate::certificate::checker::objective::Quadratic;
use crate::certificate::checker::text::{Record, invalid, require};
use crate::error::Result;
use crate::model::Problem;
use crate::model::caps::check_growth;
use crate::number::{Interval, SparseVec};

/// The most memory that the added terms may take, roughly.
const MAX_BYTES: usize = 1 << 29;

pub(super) struct Rewrites<'a> {
    problem: &'a Problem,
    /// Rounded inwards for integer variables.
    bounds: Vec<Interval>,
    /// The rows with one or two terms, by their first and last variable.
    short_rows: BTreeMap<(usize, usize), Vec<usize>>,
    pub sum: Quadratic,
}

impl<'a> Rewrites<'a> {
    pub fn new(problem: &'a Problem, bounds: Vec<Interval>) -> Self {
        let mut short_rows = BTreeMap::<_, Vec<usize>>::new();
        for (i, row) in
            problem.structure.rows.iter().enumerate().filter(|(_, row)| matches!(row.len(), 1 | 2))
        {
            short_rows.entry((row[0].0, row[row.len() - 1].0)).or_default().push(i);
        }
        Self { problem, bounds, short_rows, sum: Quadratic::zero(problem.num_variables()) }
    }

    /// Each kind of record is a product of two affine forms, one of which is zero at any feasible point.
    pub fn add(&mut self, kind: &str, record: &mut Record, poll: Poll) -> Result<()> {
        let one = self.sum.one;
        let (first, second) = match kind {
            "product" => {
                let (equality, constant) = (self.equality(record.target("xr")?)?, record.number()?);
                (equality, [record.terms()?, vec![(one, constant)]].concat())
            }
            "binary" => {
                let z = self.binary(record)?;
                (vec![(z, 1.into()), (one, (-1).into())], vec![(z, record.number()?)])
            }
            _ => {
                let (z, state) = (self.binary(record)?, record.index()?);
                let (j, value, weight) = (record.target("x")?, record.number()?, record.number()?);
                let range = self.range_when(j, z, state);
                let forced = state <= 1 && j != z && (range.is_empty() || range.fixed() == Some(&value));
                require(forced, format_args!("x{z} = {state} does not force x{j} to that value"))?;
                let switch =
                    if state == 1 { vec![(z, weight)] } else { vec![(z, -weight.clone()), (one, weight)] };
                (vec![(j, 1.into()), (one, -value)], switch)
            }
        };
        let bytes = |form: &SparseVec<Rational>| {
            form.iter().map(|(_, v)| 48 + (v.numer().capacity() + v.denom().capacity()) / 8).sum::<usize>()
        };
        let added = bytes(&first)
            .saturating_mul(second.len())
            .saturating_add(bytes(&second).saturating_mul(first.len()));
        check_growth("bytes of added terms", 128 * self.sum.terms.len(), added, MAX_BYTES)?;
        for (i, a) in &first {
            poll()?;
            second.iter().for_each(|(j, b)| self.sum.add(*i, *j, (a * b).into()));
        }
        Ok(())
    }

    /// The form `a'x - b` of a fixed variable or an equality row.
    fn equality(&self, target: usize) -> Result<SparseVec<Rational>> {
        let (mut form, ranges) = match target.checked_sub(self.sum.one) {
            Some(row) => (self.problem.row(row)?.to_vec(), &self.problem.sides()[row]),
            None => (vec![(target, 1.into())], &self.bounds[target]),
        };
        // Limits that cross leave no feasible point at all.
        let side =
            ranges.lower.as_ref().filter(|lower| ranges.upper.as_ref().is_some_and(|upper| upper <= *lower));
        let side = side.ok_or_else(|| invalid("the product's first factor is not an equality"))?;
        form.push((self.sum.one, (-side).into()));
        Ok(form)
    }

    fn binary(&self, record: &mut Record) -> Result<usize> {
        let z = record.target("x")?;
        let Interval { lower, upper } = &self.bounds[z];
        let within = lower.as_ref().is_some_and(|l| *l >= 0) && upper.as_ref().is_some_and(|u| *u <= 1);
        require(within && self.problem.integrality()[z], format_args!("x{z} is not a 0-1 variable"))?;
        Ok(z)
    }

    /// What its bounds, and the rows in no other variable but `z`, leave of `x_j` when `z` is `state`.
    fn range_when(&self, j: usize, z: usize, state: usize) -> Interval {
        let mut range = self.bounds[j].clone();
        for &i in [(j, j), (j.min(z), j.max(z))].iter().filter_map(|pair| self.short_rows.get(pair)).flatten()
        {
            let (row, mut sides) = (&self.problem.structure.rows[i], self.problem.sides()[i].clone());
            row.iter().filter(|(k, _)| *k != j).for_each(|(_, a)| sides.subtract(&(a.clone() * state)));
            row.iter()
                .filter(|(k, _)| *k == j)
                .for_each(|(_, a)| range.intersect(&sides.scaled(&a.clone().recip())));
        }
        if self.problem.integrality()[j] {
            range.round_inwards();
        }
        range
    }
}
