//! Brute force that shares nothing with the solver: every integer point of a box, and for each, every
//! set of tight constraints.

use micqp::{Problem, Rational, Sense};

#[derive(Clone, Debug, PartialEq)]
pub enum Truth {
    /// The best value of each feasible integer assignment, best first; none if the problem is infeasible.
    Values(Vec<Rational>),
    Unbounded,
}

/// Says that `normal'x >= limit`, on the continuous variables.
struct Halfspace {
    normal: Vec<Rational>,
    limit: Rational,
}

pub fn dot(a: &[Rational], b: &[Rational]) -> Rational {
    a.iter().zip(b).map(|(a, b)| Rational::from(a * b)).sum()
}

/// The gradient of the objective, in the problem's own sense.
pub fn gradient(problem: &Problem, point: &[Rational]) -> Vec<Rational> {
    let mut gradient = problem.costs().to_vec();
    for (i, j, value) in problem.quadratic() {
        gradient[i] += Rational::from(value * &point[j]);
        gradient[j] += Rational::from(value * &point[i]);
    }
    gradient
}

/// The dense normals of the bounds and then the rows.
pub fn normals(problem: &Problem) -> Vec<Vec<Rational>> {
    let n = problem.num_variables();
    let mut normals = vec![vec![Rational::new(); n]; n + problem.num_rows()];
    (0..n).for_each(|j| normals[j][j] = 1.into());
    for i in 0..problem.num_rows() {
        problem.row(i).unwrap().iter().for_each(|(j, value)| normals[n + i][*j] = value.clone());
    }
    normals
}

/// Some solution of the system whose rows end with their right-hand sides.
pub fn solve_system(mut rows: Vec<Vec<Rational>>) -> Option<Vec<Rational>> {
    let size = rows.len();
    let mut solution = vec![Rational::new(); size];
    let mut pivots = Vec::new();
    for i in 0..size {
        let Some(column) = rows[i].iter().position(|value| *value != 0) else { continue };
        if column == size {
            return None;
        }
        let pivot: Vec<Rational> =
            rows[i].iter().map(|value| Rational::from(value / &rows[i][column])).collect();
        for row in &mut rows {
            let weight = row[column].clone();
            row.iter_mut()
                .zip(&pivot)
                .filter(|_| weight != 0)
                .for_each(|(value, p)| *value -= Rational::from(&weight * p));
        }
        rows[i] = pivot;
        pivots.push((i, column));
    }
    pivots.into_iter().for_each(|(i, column)| solution[column] = rows[i][size].clone());
    Some(solution)
}

/// A KKT point of minimising `x'Qx / 2 + c'x`. If there is a minimiser, all the points of a least face of
/// the set of minimisers solve the system of some independent set of tight constraints.
fn kkt_point(
    hessian: &[Vec<Rational>],
    cost: &[Rational],
    halfspaces: &[Halfspace],
) -> Option<Vec<Rational>> {
    let n = cost.len();
    let mut sets = vec![Vec::new()];
    while let Some(set) = sets.pop() {
        let tight: Vec<&Halfspace> = set.iter().map(|&k| &halfspaces[k]).collect();
        let stationary = (0..n).map(|j| {
            let weights = tight.iter().map(|h| -h.normal[j].clone());
            hessian[j].iter().cloned().chain(weights).chain([-cost[j].clone()]).collect()
        });
        let zeros = vec![Rational::new(); set.len()];
        let on_face = tight.iter().map(|h| [&h.normal[..], &zeros, std::slice::from_ref(&h.limit)].concat());
        if let Some(solution) = solve_system(stationary.chain(on_face).collect())
            && solution[n..].iter().all(|multiplier| *multiplier >= 0)
            && halfspaces.iter().all(|h| dot(&h.normal, &solution) >= h.limit)
        {
            return Some(solution[..n].to_vec());
        }
        let later = set.last().map_or(0, |last| last + 1)..if set.len() < n { halfspaces.len() } else { 0 };
        sets.extend(later.map(|k| [&set[..], &[k]].concat()));
    }
    None
}

/// The best value with the integers as in `point`, where the others are zero. The error is unboundedness.
fn fibre(problem: &Problem, mut point: Vec<Rational>) -> Result<Option<Rational>, ()> {
    let free: Vec<usize> = (0..point.len()).filter(|&j| !problem.integrality()[j]).collect();
    let restrict =
        |vector: &[Rational], sign: i32| free.iter().map(|&j| vector[j].clone() * sign).collect::<Vec<_>>();
    let mut halfspaces = Vec::new();
    for (normal, limits) in normals(problem).iter().zip(problem.bounds().iter().chain(problem.sides())) {
        for (limit, sign) in [(&limits.lower, 1), (&limits.upper, -1)] {
            let Some(limit) = limit else { continue };
            let halfspace =
                Halfspace { normal: restrict(normal, sign), limit: (limit - dot(normal, &point)) * sign };
            if halfspace.normal.iter().any(|value| *value != 0) {
                halfspaces.push(halfspace);
            } else if halfspace.limit > 0 {
                return Ok(None);
            }
        }
    }
    let sign = if problem.sense() == Sense::Maximize { -1 } else { 1 };
    let cost = restrict(&gradient(problem, &point), sign);
    let column = |&j: &usize| {
        let mut moved = point.clone();
        moved[j] += 1;
        restrict(&gradient(problem, &moved), sign).into_iter().zip(&cost).map(|(a, b)| a - b).collect()
    };
    let hessian: Vec<Vec<Rational>> = free.iter().map(column).collect();
    let zeros = vec![Rational::new(); free.len()];
    if kkt_point(&vec![zeros.clone(); free.len()], &zeros, &halfspaces).is_none() {
        return Ok(None);
    }
    free.iter()
        .zip(kkt_point(&hessian, &cost, &halfspaces).ok_or(())?)
        .for_each(|(&j, value)| point[j] = value);
    Ok(Some(problem.evaluate(&point).unwrap()))
}

/// Solves a problem whose integer variables have bounds.
pub fn enumerate(problem: &Problem) -> Truth {
    let mut points = vec![vec![Rational::new(); problem.num_variables()]];
    for (j, bounds) in problem.bounds().iter().enumerate().filter(|(j, _)| problem.integrality()[*j]) {
        let (lower, upper) = (bounds.lower.clone().unwrap().ceil(), bounds.upper.clone().unwrap());
        let values = std::iter::successors(Some(lower), |value| Some(value.clone() + 1u32))
            .take_while(|value| *value <= upper);
        let with = |value: Rational| {
            points
                .iter()
                .map(move |point| [&point[..j], std::slice::from_ref(&value), &point[j + 1..]].concat())
        };
        points = values.flat_map(with).collect();
    }
    let Ok(values) = points.into_iter().map(|point| fibre(problem, point)).collect::<Result<Vec<_>, ()>>()
    else {
        return Truth::Unbounded;
    };
    let mut values: Vec<Rational> = values.into_iter().flatten().collect();
    values.sort();
    if problem.sense() == Sense::Maximize {
        values.reverse();
    }
    Truth::Values(values)
}
