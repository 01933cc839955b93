//! Seeded random problems.

use fastrand::Rng;
use micqp::{Integer, Interval, Problem, Rational, Sense};

use super::oracle::{dot, gradient, normals};

/// How hard the numbers are on floating point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numbers {
    /// Small, with many ties and degenerate points.
    Plain,
    /// Plain ones, off by 1e-6 to 1e-30: near ties and nearly singular Hessians.
    Nudged,
    /// From 1e-300 to 1e300.
    Wild,
}

fn power_of_ten(exponent: i32) -> Rational {
    micqp::parse_number(&format!("1e{exponent}")).unwrap()
}

fn number(rng: &mut Rng, numbers: Numbers) -> Rational {
    let plain = Rational::from((rng.i32(-4..=4), [1, 1, 1, 2, 10][rng.usize(0..5)]));
    match (numbers, rng.u8(0..4)) {
        (Numbers::Nudged, 0) => plain + power_of_ten(-rng.i32(6..=30)) * rng.i32(-1..=1),
        (Numbers::Wild, 0) => plain * power_of_ten(rng.i32(-300..=300) >> rng.u32(0..6)),
        _ => plain,
    }
}

/// A problem small enough to enumerate. Its integer variables are boxed.
pub fn small_problem(rng: &mut Rng, numbers: Numbers) -> Problem {
    let (p, continuous) = (rng.usize(0..=4), rng.usize(0..=2));
    let mut integer = [vec![true; p], vec![false; continuous]].concat();
    rng.shuffle(&mut integer);
    let vector = |rng: &mut Rng| -> Vec<Rational> {
        integer
            .iter()
            .map(|_| if rng.u8(0..4) == 0 { Rational::new() } else { number(rng, numbers) })
            .collect()
    };
    let around = |rng: &mut Rng, value: Rational| {
        let value = if rng.u8(0..8) == 0 { value + number(rng, numbers) } else { value };
        let (lower, upper) = (&value - number(rng, numbers).abs(), &value + number(rng, numbers).abs());
        match rng.u8(0..6) {
            0 => Interval::exactly(value),
            _ => Interval { lower: rng.bool().then_some(lower), upper: rng.bool().then_some(upper) },
        }
    };

    let (mut problem, mut centre) = (Problem::new(), Vec::new());
    for &integer in &integer {
        let value = if integer { Rational::from(rng.i32(-1..=1)) } else { number(rng, numbers) };
        let mut room = || Rational::from((rng.i32(0..=if p > 2 { 3 } else { 8 }), 2));
        let boxed = Interval::between(&value - room(), &value + room());
        problem.add_variable(if integer { boxed } else { around(rng, value.clone()) }, integer).unwrap();
        centre.push(value);
    }
    for _ in 0..rng.usize(0..=3) {
        let row = vector(rng);
        let value = dot(&row, &centre);
        if rng.u8(0..6) == 0 {
            // An equality hidden in two inequalities.
            problem
                .add_row(
                    row.iter().map(|a| a.clone() * -3).enumerate(),
                    Interval::at_most(value.clone() * -3),
                )
                .unwrap();
            problem.add_row(row.into_iter().enumerate(), Interval::at_most(value)).unwrap();
        } else {
            problem.add_row(row.into_iter().enumerate(), around(rng, value)).unwrap();
        }
    }
    let sign = if rng.u8(0..4) == 0 { -1 } else { 1 };
    problem.set_sense(if sign < 0 { Sense::Maximize } else { Sense::Minimize });
    vector(rng)
        .into_iter()
        .enumerate()
        .filter(|_| rng.u8(0..3) > 0)
        .for_each(|(j, cost)| problem.set_cost(j, cost).unwrap());
    for _ in 0..rng.usize(0..=integer.len() + 1) {
        problem
            .add_square(
                vector(rng).into_iter().enumerate(),
                number(rng, numbers),
                number(rng, numbers).abs() * sign,
            )
            .unwrap();
    }
    problem
}

/// Up to three on/off variables with their switches, and a demand that they share.
pub fn switched_problem(rng: &mut Rng) -> Problem {
    let mut problem = Problem::new();
    let mut amounts = Vec::new();
    for _ in 0..rng.usize(2..=3) {
        let (off, most) = (rng.i32(-1..=1), rng.i32(3..30));
        let x = problem.add_variable(Interval::between(off, 40), false).unwrap();
        let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
        let (weight, side) = if rng.bool() { (-most, off) } else { (most, off + most) };
        problem.add_row([(x, 1), (z, weight)], Interval::at_most(side)).unwrap();
        problem.set_cost(z, -weight.signum() * rng.i32(1..40)).unwrap();
        problem.add_square([(x, 1)], rng.i32(-2..=2), rng.i32(1..5)).unwrap();
        amounts.push((x, rng.i32(1..4)));
    }
    problem.add_row(amounts, Interval::at_least(rng.i32(2..15))).unwrap();
    problem
}

/// A portfolio of on/off holdings that meet a demand, with variances of their own and two common factors.
pub fn coupled_switches(rng: &mut Rng, size: usize) -> Problem {
    let mut problem = Problem::new();
    for _ in 0..size {
        let x = problem.add_variable(Interval::between(0, 60), false).unwrap();
        let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
        problem.add_row([(x, 1), (z, -60)], Interval::at_most(0)).unwrap();
        problem.set_cost(z, rng.i32(900..1200)).unwrap();
        problem.add_square([(x, 1)], 0, rng.i32(20..30)).unwrap();
    }
    for _ in 0..2 {
        problem.add_square((0..size).map(|j| (2 * j, rng.i32(-2..=2))).collect::<Vec<_>>(), 0, 1).unwrap();
    }
    problem.add_row((0..size).map(|j| (2 * j, 1)), Interval::at_least(3 * size)).unwrap();
    problem
}

/// The same problem in other lattice coordinates, with entries of about `bits` bits and no bounds.
pub fn skewed(rng: &mut Rng, problem: &Problem, bits: u32) -> Problem {
    let (n, integer) = (problem.num_variables(), problem.integrality());
    let mut columns = normals(problem)[..n].to_vec();
    let mut origin = vec![Rational::new(); n];
    let big =
        |rng: &mut Rng| (0..bits.div_ceil(24)).fold(Integer::new(), |sum, _| (sum << 8) + rng.i32(-128..128));
    for _ in 0..if integer.contains(&true) { 6 } else { 0 } {
        let (i, j, weight) = (rng.usize(0..n), rng.usize(0..n), big(rng));
        if integer[i] && i != j {
            columns[i] =
                columns[i].iter().zip(&columns[j]).map(|(a, b)| a + Rational::from(b * &weight)).collect();
        } else {
            origin[j] += weight;
        }
    }
    let mut image = Problem::new();
    image.set_sense(problem.sense());
    image.set_constant(problem.evaluate(&origin).unwrap());
    let (slope, zero) = (gradient(problem, &origin), problem.costs());
    for (j, column) in columns.iter().enumerate() {
        image.add_variable(Interval::FREE, integer[j]).unwrap();
        image.set_cost(j, dot(&slope, column)).unwrap();
    }
    for (j, column) in columns.iter().enumerate() {
        let bent: Vec<Rational> =
            gradient(problem, column).into_iter().zip(zero).map(|(a, b)| a - b).collect();
        (0..n).for_each(|i| image.add_quadratic(i, j, dot(&bent, &columns[i]) / 2u32).unwrap());
    }
    for (normal, limits) in normals(problem).iter().zip(problem.bounds().iter().chain(problem.sides())) {
        let shift = |end: &Option<Rational>| end.as_ref().map(|end| end - dot(normal, &origin));
        let sides = Interval { lower: shift(&limits.lower), upper: shift(&limits.upper) };
        image.add_row(columns.iter().map(|column| dot(normal, column)).enumerate(), sides).unwrap();
    }
    image
}

/// Least squares in `p` integers and `n - p` continuous variables within `±range`, under `rows` rows.
pub fn least_squares(rng: &mut Rng, (p, n, rows): (usize, usize, usize), range: Option<i32>) -> Problem {
    let mut problem = Problem::new();
    for j in 0..n {
        problem
            .add_variable(range.map_or(Interval::FREE, |range| Interval::between(-range, range)), j < p)
            .unwrap();
    }
    let centre: Vec<Rational> = (0..n).map(|_| Rational::from((rng.i32(-900..=900), 1000))).collect();
    let mut form = || {
        let form: Vec<Rational> = (0..n).map(|_| rng.i32(-30..=30).into()).collect();
        (dot(&form, &centre).round(), form.into_iter().enumerate())
    };
    for _ in 0..=n {
        let (value, form) = form();
        problem.add_square(form, value, 1).unwrap();
    }
    for _ in 0..rows {
        let (value, form) = form();
        problem.add_row(form, Interval::at_most(value - 5u32)).unwrap();
    }
    problem
}

/// Least variance at a given return, with holdings that are zero or within a range.
pub fn holdings(rng: &mut Rng, size: usize) -> Problem {
    let mut problem = Problem::new();
    for _ in 0..size {
        let x = problem.add_variable(Interval::at_least(0), false).unwrap();
        let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
        problem.add_row([(x, 100), (z, -40)], Interval::at_most(0)).unwrap();
        problem.add_row([(x, 100), (z, -rng.i32(7..13))], Interval::at_least(0)).unwrap();
        problem.add_square([(x, 1)], 0, rng.i32(400..1200)).unwrap();
    }
    for _ in 0..4 {
        problem.add_square((0..size).map(|j| (2 * j, rng.i32(-9..=9))).collect::<Vec<_>>(), 0, 3).unwrap();
    }
    problem.add_row((0..size).map(|j| (2 * j, 1)), Interval::exactly(1)).unwrap();
    problem
        .add_row((0..size).map(|j| (2 * j, rng.i32(20..100))).collect::<Vec<_>>(), Interval::at_least(70))
        .unwrap();
    problem
}

/// Ridge regression on at most four features, whose coefficients take either sign.
pub fn subset(rng: &mut Rng, size: usize) -> Problem {
    let mut problem = Problem::new();
    for _ in 0..size {
        let x = problem.add_variable(Interval::between(-3, 3), false).unwrap();
        let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
        problem.add_row([(x, 1), (z, -3)], Interval::at_most(0)).unwrap();
        problem.add_row([(x, 1), (z, rng.i32(2..=3))], Interval::at_least(0)).unwrap();
        problem.add_square([(x, 1)], 0, 30).unwrap();
    }
    for _ in 0..2 * size {
        let features: Vec<_> = (0..size).map(|j| (2 * j, rng.i32(-5..=5))).collect();
        problem.add_square(features, rng.i32(-20..=20), 1).unwrap();
    }
    problem.add_row((0..size).map(|j| (2 * j + 1, 1)), Interval::at_most(4)).unwrap();
    problem
}

/// Adds a row in both kinds of variable, which leaves a problem of on/off variables to the tree.
pub fn for_the_tree(mut problem: Problem) -> Problem {
    problem.add_row([(0, 1), (2, 1), (5, 1)], Interval::at_most(100)).unwrap();
    problem
}
