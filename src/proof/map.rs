//! Changes of variables. The solver has the map from new to old, and the checker also needs the way back.

use rug::{Integer, Rational};

use super::Writer;
use super::line::{Line, Target};
use crate::geometry::AffineMap;
use crate::linalg::elimination::{Elimination, Equation};
use crate::linalg::rational::invert;
use crate::number::{SparseVec, common_denominator, dot, merge_terms, numerator_over, primitive};
use crate::qp::Qp;
use crate::watch::{Stop, Watch};

/// What gives the new variables from `x - origin`.
#[derive(Clone, Copy)]
pub(crate) struct Inverse<'a> {
    /// The form of each one that is an integer.
    pub coordinates: &'a [Option<SparseVec<Integer>>],
    /// As many old variables as there are other new ones, and that determine them.
    pub continuous: &'a [usize],
    /// Whether the map minimises over the other old continuous variables. If not, equalities determine them.
    pub minimises: bool,
}

/// The sum of `weight * forms[k]` over the `weights`.
fn combine(weights: &[(usize, Rational)], forms: &[SparseVec<Rational>]) -> SparseVec<Rational> {
    let terms = weights
        .iter()
        .flat_map(|(k, weight)| forms[*k].iter().map(move |(j, a)| (*j, Rational::from(a * weight))));
    let mut sum = terms.collect();
    merge_terms(&mut sum);
    sum
}

/// Variable `j` less the form that its `row` of the map makes of the new variables.
fn residual(j: usize, row: &[(usize, Rational)], new: &[SparseVec<Rational>]) -> SparseVec<Rational> {
    let mut terms = combine(row, new);
    terms.iter_mut().for_each(|(_, a)| *a *= -1);
    terms.push((j, 1.into()));
    merge_terms(&mut terms);
    terms
}

/// Each new variable as a form in `x - origin`, given the `rows` of the map.
fn new_variables(
    rows: &[SparseVec<Rational>],
    inverse: Inverse,
    watch: &Watch,
) -> Result<Vec<SparseVec<Rational>>, Stop> {
    let rational =
        |form: &Option<SparseVec<Integer>>| form.iter().flatten().map(|(j, a)| (*j, a.into())).collect();
    let mut new: Vec<SparseVec<Rational>> = inverse.coordinates.iter().map(rational).collect();
    let unknown: Vec<usize> = (0..new.len()).filter(|&k| inverse.coordinates[k].is_none()).collect();
    // What the continuous new variables must make up in each of their old ones.
    let rests: Vec<_> = inverse.continuous.iter().map(|&j| residual(j, &rows[j], &new)).collect();
    let own = |j: &usize| rows[*j].iter().filter(|(k, _)| inverse.coordinates[*k].is_none());
    if inverse.continuous.iter().zip(&unknown).all(|(j, k)| own(j).eq([&(*k, 1.into())])) {
        unknown.into_iter().zip(rests).for_each(|(k, rest)| new[k] = rest);
        return Ok(new);
    }
    let scale = common_denominator(inverse.continuous.iter().flat_map(own).map(|(_, a)| a));
    let dense = |j: &usize| {
        let mut row = vec![Integer::new(); unknown.len()];
        own(j).for_each(|(k, a)| row[unknown.partition_point(|other| other < k)] = numerator_over(a, &scale));
        row
    };
    let (matrix, denom) = invert(&inverse.continuous.iter().map(dense).collect::<Vec<_>>(), watch)?
        .expect("the map is injective");
    for (k, row) in unknown.into_iter().zip(matrix) {
        let weights = row
            .into_iter()
            .enumerate()
            .filter(|(_, a)| !a.is_zero())
            .map(|(at, a)| (at, (a * &scale, &denom).into()));
        new[k] = watch.check().map(|()| combine(&weights.collect::<Vec<_>>(), &rests))?;
    }
    Ok(new)
}

/// Each of the `residuals` as a sum of multiples of these `rows`, if they all are one.
fn as_combinations(
    qp: &Qp,
    rows: &[usize],
    residuals: &[&SparseVec<Rational>],
    watch: &Watch,
) -> Result<Option<Vec<SparseVec<Rational>>>, Stop> {
    let (n, mut factors) = (qp.variables(), Vec::new());
    let mut equations: Vec<Equation> = rows.iter().map(|&i| qp.rows[i].clone()).collect();
    for (terms, factor) in residuals.iter().map(|terms| primitive(terms)) {
        equations.push(terms);
        factors.push(factor);
    }
    // A further column for each equation records what is made of it.
    equations.iter_mut().enumerate().for_each(|(at, equation)| equation.push((n + at, 1.into())));
    let pivots = Elimination { pivot_costs: &vec![Some(0); n], is_reduced: false, budget: usize::MAX }.run(
        &mut equations,
        drop,
        watch,
    )?;
    let combination = |(mut equation, factor): (Equation, Rational)| {
        let own = -(factor * equation.pop().expect("it has its own column").1);
        equation.into_iter().map(|(k, weight)| (rows[k - n], weight / own.clone())).collect()
    };
    let is_complete = pivots[rows.len()..].iter().all(Option::is_none);
    Ok(is_complete
        .then(|| equations.split_off(rows.len()).into_iter().zip(factors).map(combination).collect()))
}

impl Writer {
    /// Restates `qp` in new variables. The rows that `vanish` in them are tried first, to show that no point is lost.
    pub fn map(
        &self,
        qp: &Qp,
        map: &AffineMap,
        inverse: Inverse,
        vanish: impl Fn(usize) -> bool,
        watch: &Watch,
    ) -> Result<(), Stop> {
        let (n, rows) = (qp.variables(), map.rows());
        let new = new_variables(&rows, inverse, watch)?;
        let residuals =
            rows.iter().enumerate().map(|(j, row)| watch.check_at(j).map(|()| residual(j, row, &new)));
        let residuals: Vec<_> = residuals.collect::<Result<_, _>>()?;
        let open: Vec<usize> =
            (0..n).filter(|&j| residuals[j].iter().any(|(k, _)| qp.ranges[*k].fixed().is_none())).collect();
        let mut multipliers = vec![Vec::new(); n];
        if !inverse.minimises && !open.is_empty() {
            let (equalities, wanted): (Vec<usize>, Vec<_>) = (
                (0..qp.rows.len()).filter(|i| qp.ranges[n + i].fixed().is_some()).collect(),
                open.iter().map(|&j| &residuals[j]).collect(),
            );
            let vanishing: Vec<usize> = equalities.iter().copied().filter(|&i| vanish(i)).collect();
            let found = match as_combinations(qp, &vanishing, &wanted, watch)? {
                Some(found) => found,
                None => as_combinations(qp, &equalities, &wanted, watch)?
                    .expect("the equalities determine the old variables"),
            };
            let mut names = vec![None; qp.rows.len()];
            for (&j, found) in open.iter().zip(found) {
                multipliers[j] = found
                    .into_iter()
                    .map(|(i, u)| (*names[i].get_or_insert_with(|| self.form(&qp.rows[i])), u))
                    .collect::<Vec<(Target, Rational)>>();
            }
        }
        let mut line = Line::new("map");
        line.word(new.len());
        new.iter().for_each(|form| _ = line.begin("new").word(-dot(form, &map.origin)).terms(form));
        for (j, (row, multipliers)) in rows.iter().zip(multipliers).enumerate() {
            let kind = if inverse.minimises && !residuals[j].is_empty() { "free" } else { "old" };
            line.begin(kind).word(&map.origin[j]).terms(row).entries(multipliers);
        }
        let mut stream = self.stream();
        stream.write(&line);
        stream.scope.forget_variables();
        Ok(())
    }
}
