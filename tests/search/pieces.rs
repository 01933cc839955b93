//! Seeded models with disjunctions, and brute force over the plain problems of which each is the union.

use std::collections::BTreeMap;

use fastrand::Rng;
use micqp::{Indicator, Interval, Problem, Rational, Sense, SosType};

use super::oracle::{Truth, enumerate};

fn range(rng: &mut Rng, is_integer: bool) -> Interval {
    let lower = Rational::from((rng.i32(-4..5), if is_integer { 1 } else { rng.i32(1..3) }));
    let upper = lower.clone() + rng.i32(0..4);
    match rng.u8(0..if is_integer { 1 } else { 6 }) {
        0 | 1 => Interval::between(lower, upper),
        2 => Interval::at_least(lower),
        3 => Interval::at_most(upper),
        4 => Interval::at_least(0),
        _ => Interval::FREE,
    }
}

pub fn form(rng: &mut Rng, variables: usize) -> Vec<(usize, i32)> {
    (0..rng.usize(1..4)).map(|_| (rng.usize(..variables), rng.i32(-3..=3))).collect()
}

fn sides(rng: &mut Rng) -> Interval {
    let side = if rng.bool() { 0 } else { rng.i32(-4..8) };
    match rng.u8(0..6) {
        0 => Interval::exactly(side),
        1 => Interval::between(side - 3, side),
        2 => Interval::at_least(-side),
        _ => Interval::at_most(side),
    }
}

/// A linear objective over a few variables, many without bounds, of which the first two are 0-1.
pub fn linear_model(rng: &mut Rng, continuous: usize) -> Problem {
    let (mut problem, integers) = (Problem::new(), rng.usize(2..4));
    for j in 0..integers + continuous {
        let bounds = if j < 2 { Interval::between(0, 1) } else { range(rng, j < integers) };
        problem.add_variable(bounds, j < integers).unwrap();
        problem.set_cost(j, rng.i32(-3..=3)).unwrap();
    }
    for _ in 0..rng.usize(0..3) {
        let (terms, sides) = (form(rng, problem.num_variables()), sides(rng));
        problem.add_row(terms, sides).unwrap();
    }
    problem.set_constant(rng.i32(-5..5));
    problem.set_sense(if rng.bool() { Sense::Minimize } else { Sense::Maximize });
    problem
}

/// Adds a convex objective, which is often singular.
pub fn add_squares(rng: &mut Rng, problem: &mut Problem) {
    let (n, sign) = (problem.num_variables(), if problem.sense() == Sense::Minimize { 1 } else { -1 });
    let is_definite = rng.bool();
    (2..n).filter(|_| is_definite).for_each(|j| problem.add_square([(j, 1)], rng.i32(-4..5), sign).unwrap());
    (0..rng.usize(0..3)).for_each(|_| problem.add_square(form(rng, n), rng.i32(-4..5), sign).unwrap());
}

pub fn add_disjunctions(rng: &mut Rng, problem: &mut Problem) {
    let n = problem.num_variables();
    for _ in 0..rng.usize(1..4) {
        match rng.u8(0..6) {
            0 => problem.set_semicontinuous(rng.usize(..n), true).unwrap(),
            1 => {
                // A variable with a switch of the user's own.
                let (x, z) = (rng.usize(..n), rng.usize(..2));
                problem.set_semicontinuous(x, true).unwrap();
                let terms = [(x, 1), (z, -rng.i32(0..2) * rng.i32(1..6))];
                let row = problem.add_row(terms, Interval::at_most(0)).unwrap();
                problem
                    .set_indicator(row, (terms[1].1 == 0).then_some(Indicator { variable: z, value: false }))
                    .unwrap();
            }
            2 | 3 => {
                let (terms, sides) = (form(rng, n), sides(rng));
                let row = problem.add_row(terms, sides).unwrap();
                problem
                    .set_indicator(row, Some(Indicator { variable: rng.usize(..2), value: rng.bool() }))
                    .unwrap();
            }
            kind => {
                let mut members: Vec<usize> = (0..n).collect();
                rng.shuffle(&mut members);
                let kind = if kind == 4 { SosType::One } else { SosType::Two };
                problem.add_sos(kind, &members[..rng.usize(1..=n)]).unwrap();
            }
        }
    }
}

fn fixed(problem: &Problem, variables: impl IntoIterator<Item = usize>, value: u8) -> Option<Problem> {
    let mut piece = problem.clone();
    for j in variables {
        piece.bounds()[j].contains(&value.into()).then_some(())?;
        piece.set_bounds(j, Interval::exactly(value)).unwrap();
    }
    Some(piece)
}

/// The problems without disjunctions whose points together are those of `problem`.
pub fn pieces(problem: &Problem) -> Vec<Problem> {
    let mut rest = problem.clone();
    let cases = if let Some(j) = (0..problem.num_variables()).find(|&j| problem.is_semicontinuous(j).unwrap())
    {
        rest.set_semicontinuous(j, false).unwrap();
        let mut off = rest.clone();
        off.set_bounds(j, Interval::exactly(0)).unwrap();
        vec![Some(rest), Some(off)]
    } else if let Some((i, when)) =
        (0..problem.num_rows()).find_map(|i| Some((i, problem.indicator(i).unwrap()?)))
    {
        rest.set_indicator(i, None).unwrap();
        let held = fixed(&rest, [when.variable], when.value.into());
        rest.set_sides(i, Interval::FREE).unwrap();
        vec![held, fixed(&rest, [when.variable], (!when.value).into())]
    } else if let Some(set) = problem.sos().first() {
        rest.remove_sos(&[0]).unwrap();
        let (members, width) = (&set.variables, if set.kind == SosType::One { 1 } else { 2 });
        let others =
            |first: usize| members[..first].iter().chain(members.iter().skip(first + width)).copied();
        (0..members.len()).map(|first| fixed(&rest, others(first), 0)).collect()
    } else {
        return vec![rest];
    };
    cases.iter().flatten().flat_map(pieces).collect()
}

/// Each piece with its integers fixed, by their values.
pub fn leaves(problem: &Problem) -> BTreeMap<Vec<i32>, Vec<Problem>> {
    let mut leaves: BTreeMap<_, Vec<_>> = BTreeMap::new();
    let mut open: Vec<(Vec<i32>, Problem)> =
        pieces(problem).into_iter().map(|piece| (Vec::new(), piece)).collect();
    while let Some((values, piece)) = open.pop() {
        let j = values.len();
        if piece.integrality().get(j) != Some(&true) {
            leaves.entry(values).or_default().push(piece);
            continue;
        }
        let Interval { lower, upper } = &piece.bounds()[j];
        for value in lower.as_ref().unwrap().to_f64() as i32..=upper.as_ref().unwrap().to_f64() as i32 {
            let mut leaf = piece.clone();
            leaf.set_bounds(j, Interval::exactly(value)).unwrap();
            open.push(([&values[..], &[value]].concat(), leaf));
        }
    }
    leaves
}

pub fn oriented(problem: &Problem, value: Rational) -> Rational {
    if problem.sense() == Sense::Minimize { value } else { -value }
}

/// For a problem with linear rows, whose integers come first and have whole bounds.
pub fn enumerate_pieces(problem: &Problem) -> Truth {
    let mut values = Vec::new();
    for leaves in leaves(problem).values() {
        let mut own = Vec::new();
        for leaf in leaves {
            let Truth::Values(found) = enumerate(leaf) else { return Truth::Unbounded };
            own.extend(found.into_iter().map(|value| oriented(problem, value)));
        }
        values.extend(own.into_iter().min());
    }
    values.sort();
    Truth::Values(values.into_iter().map(|value| oriented(problem, value)).collect())
}
