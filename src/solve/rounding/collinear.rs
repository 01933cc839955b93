//! Makes columns exactly dependent that are so up to rounding, as in least squares with collinear data.

use std::collections::HashSet;

use rug::Rational;

use crate::linalg::{axpy, dot};
use crate::model::{Place, Problem};
use crate::watch::{Stop, Watch};

/// The `variables`, and the others that are in the same rows as one of them. A vertex uses only some of a set
/// of collinear columns.
pub(super) fn with_like_columns(problem: &Problem, variables: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut patterns = vec![Vec::new(); problem.num_variables()];
    for (i, row) in problem.structure.rows.iter().enumerate() {
        row.iter().for_each(|(j, _)| patterns[*j].push(i));
    }
    let wanted: HashSet<&Vec<usize>> = variables.map(|j| &patterns[j]).collect();
    (0..patterns.len()).filter(|&j| wanted.contains(&patterns[j])).collect()
}

/// For each column that is a combination of others up to the share `noise`, the amounts to add to its
/// coefficients so that it is that combination. None if there is no such column, or one lacks an entry for it.
pub(super) fn align(
    problem: &Problem,
    variables: &[usize],
    noise: f64,
    watch: &Watch,
) -> Result<Option<Vec<(Place, Rational)>>, Stop> {
    let entry = |i: usize, at: usize| problem.number(Place::Coefficient(i, variables[at]));
    let holds_any =
        |i: &usize| problem.structure.rows[*i].iter().any(|(j, _)| variables.binary_search(j).is_ok());
    let rows: Vec<usize> = (0..problem.num_rows()).filter(holds_any).collect();
    watch.allow((rows.len() + variables.len()).saturating_mul(variables.len()) * size_of::<f64>())?;
    let column = |at: usize| {
        watch.check().map(|()| rows.iter().map(|&i| entry(i, at).map_or(0.0, Rational::to_f64)).collect())
    };
    let columns = (0..variables.len()).map(column).collect::<Result<_, _>>()?;

    let (dependent, mut changes) = (dependencies(columns, noise, watch)?, Vec::new());
    // With independent rows, rounding has hidden no dependency.
    let has_full_rank = variables.len() - dependent.len() >= rows.len();
    for (at, weights) in dependent.into_iter().filter(|_| !has_full_rank) {
        for &i in &rows {
            watch.check()?;
            let terms = weights.iter().filter_map(|(other, weight)| Some(weight * entry(i, *other)?));
            let combination: Rational = terms.map(Rational::from).sum();
            match entry(i, at) {
                Some(own) => changes.push((Place::Coefficient(i, variables[at]), combination - own)),
                None if combination.is_zero() => {}
                None => return Ok(None),
            }
        }
    }
    Ok(Some(changes).filter(|changes| changes.iter().any(|(_, change)| !change.is_zero())))
}

/// A column, and the weights of the others that it is a combination of.
type Dependency = (usize, Vec<(usize, Rational)>);

/// Gram-Schmidt with pivoting, on rows and columns scaled to size 1. Each column carries along its weights.
pub(super) fn dependencies(
    mut columns: Vec<Vec<f64>>,
    noise: f64,
    watch: &Watch,
) -> Result<Vec<Dependency>, Stop> {
    let (count, length) = (columns.len(), columns.first().map_or(0, Vec::len));
    let mut scales = vec![1.0; count];
    for _ in 0..2 {
        for i in 0..length {
            let largest =
                columns.iter().fold(f64::MIN_POSITIVE, |largest, column| largest.max(column[i].abs()));
            columns.iter_mut().for_each(|column| column[i] /= largest);
        }
        for (column, scale) in columns.iter_mut().zip(&mut scales) {
            let norm = dot(column, column).sqrt().max(f64::MIN_POSITIVE);
            column.iter_mut().chain([scale]).for_each(|entry| *entry /= norm);
        }
    }
    columns
        .iter_mut()
        .enumerate()
        .for_each(|(at, column)| column.extend((0..count).map(|other| f64::from(other == at))));

    let mut rest: Vec<(usize, Vec<f64>)> = columns.into_iter().enumerate().collect();
    let square = |(_, column): &(usize, Vec<f64>)| dot(&column[..length], &column[..length]);
    while let Some((at, longest)) = rest.iter().map(square).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
        && longest > noise * noise
    {
        watch.check()?;
        let (_, pivot) = rest.swap_remove(at);
        for (_, column) in &mut rest {
            let weight = -dot(&column[..length], &pivot[..length]) / longest;
            axpy(column, weight, &pivot);
        }
    }
    let dependency = |(at, column): (usize, Vec<f64>)| {
        let others = column[length..]
            .iter()
            .enumerate()
            .filter(|(other, weight)| *other != at && weight.abs() > noise);
        (
            at,
            others
                .filter_map(|(other, weight)| {
                    Some((other, Rational::from_f64(-weight * scales[other] / scales[at])?))
                })
                .collect(),
        )
    };
    Ok(rest.into_iter().map(dependency).collect())
}
