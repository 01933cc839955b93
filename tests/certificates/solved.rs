//! The solver's own proofs, as written and after mutation.

use std::collections::BTreeSet;

use fastrand::Rng;
use micqp::{
    Claim, Error, Interval, Options, Problem, Proved, Rational, Sense, Solution, Status, Strategy, verify,
};

use crate::{model, prove, rounds};

pub fn fraction(rng: &mut Rng, size: i32) -> Rational {
    (rng.i32(-size..=size), [1, 1, 1, 2, 3, 10][rng.usize(..6)]).into()
}

fn interval(rng: &mut Rng) -> Interval {
    let end = fraction(rng, 6);
    match rng.u8(..10) {
        0 => Interval::exactly(end),
        1 | 2 => Interval::FREE,
        3 | 4 => Interval::at_least(end),
        5 | 6 => Interval::at_most(end),
        _ => Interval::between(end.clone() - rng.u8(..6), end + rng.u8(..6)),
    }
}

/// Often singular, infeasible or unbounded, with free integers, on/off variables, and curvature that is
/// right only on the equalities.
pub fn random_problem(rng: &mut Rng) -> Problem {
    let (mut problem, size, integer_share) = (Problem::new(), rng.usize(..7), rng.u8(1..5));
    let (sense, sign) = if rng.bool() { (Sense::Minimize, 1) } else { (Sense::Maximize, -1) };
    problem.set_sense(sense);
    problem.set_constant(fraction(rng, 9));
    for j in 0..size {
        problem.add_variable(interval(rng), rng.u8(..4) < integer_share).unwrap();
        problem.set_cost(j, fraction(rng, 20)).unwrap();
    }
    let form =
        |rng: &mut Rng| (0..size).map(|j| (j, fraction(rng, 5) * rng.u8(..3).min(1))).collect::<Vec<_>>();
    for _ in 0..rng.usize(..size + 3) {
        problem.add_square(form(rng), fraction(rng, 9), sign).unwrap();
    }
    for _ in 0..rng.usize(..4) {
        let (row, sides) = (form(rng), interval(rng));
        if sides.lower.is_some() && sides.lower == sides.upper {
            for ((i, a), (j, b)) in form(rng).iter().flat_map(|x| row.iter().map(move |y| (x, y))) {
                problem.add_quadratic(*i, *j, Rational::from(a * b)).unwrap();
            }
        }
        problem.add_row(row, sides).unwrap();
    }
    let mut shares = form(rng);
    for _ in 0..rng.usize(..8).saturating_sub(4) {
        let x = problem.add_variable(Interval::at_least(0), false).unwrap();
        let z = problem.add_variable(Interval::between(0, 1), true).unwrap();
        problem.add_row([(x, 1), (z, -rng.i32(1..20))], Interval::at_most(0)).unwrap();
        problem.add_quadratic(x, x, sign * rng.i32(1..5)).unwrap();
        problem.set_cost(z, sign * rng.i32(0..30)).unwrap();
        shares.push((x, 1.into()));
    }
    if problem.num_variables() > size {
        problem.add_row(shares, Interval::at_least(rng.u8(..9))).unwrap();
    }
    problem
}

/// Nudges the curvature, perhaps the wrong way, and stretches the objective and some costs by up to 1e300.
pub fn distort(problem: &mut Problem, rng: &mut Rng) {
    let power = |rng: &mut Rng| {
        let exponent = [0, 0, 9, 17, 40, 300][rng.usize(..6)];
        micqp::parse_number(&format!("1e{}", rng.i32(-exponent..=exponent))).unwrap()
    };
    let (size, unit) = (problem.num_variables(), power(rng));
    let products: Vec<_> = problem.quadratic().map(|(i, j, value)| (i, j, unit.clone() * value)).collect();
    problem.set_quadratic(products).unwrap();
    for j in 0..size {
        problem.set_cost(j, power(rng) * &unit * &problem.costs()[j]).unwrap();
        if rng.u8(..3) == 0 {
            let nudge = power(rng).min(1.into()) * &unit * fraction(rng, 2);
            problem.add_quadratic(j, rng.usize(..size), nudge).unwrap();
        }
    }
}

fn assert_proves(problem: &Problem, solution: &Solution, proof: &str) -> Proved {
    let proved = verify(problem, proof.as_bytes()).unwrap_or_else(|error| {
        let mut text = Vec::new();
        let _ = problem.write_to(&mut text, micqp::Format::Lp);
        panic!("{error}\n{}\n{proof:.5000}", String::from_utf8_lossy(&text))
    });
    let claim = match solution.status {
        Status::Optimal => Claim::Optimal,
        Status::Infeasible => Claim::Infeasible,
        Status::Unbounded => Claim::Unbounded,
        Status::Cutoff => Claim::Cutoff,
        _ => Claim::Bound,
    };
    assert_eq!(
        (proved.claim, &proved.objective, &proved.shift),
        (claim, &solution.objective, &solution.shift)
    );
    assert!(!matches!(claim, Claim::Optimal | Claim::Bound) || proved.bound == solution.bound);
    proved
}

#[test]
fn every_answer_comes_with_a_proof_and_is_the_answer_without_one() {
    let mut claims = BTreeSet::new();
    for seed in 0..rounds(1200) {
        let rng = &mut Rng::with_seed(seed);
        let (problem, mut options) = (random_problem(rng), Options::default());
        options.strategy = if seed % 4 == 0 { Strategy::Lenstra } else { Strategy::Auto };
        options.threads = if seed % 7 == 0 { 2 } else { 1 };
        let plain = micqp::solve(&problem, &options).unwrap();
        let (solution, proof) = prove(&problem, options.clone()).unwrap();
        assert_eq!((solution.status, &solution.objective), (plain.status, &plain.objective), "seed {seed}");
        claims.insert(assert_proves(&problem, &solution, &proof).claim.name());

        match rng.u8(..5) {
            0 => options.cutoff = Some(plain.objective.unwrap_or_default() + fraction(rng, 1)),
            1 => options.node_limit = Some(rng.u64(1..5)),
            2 => options.absolute_gap = rng.u8(1..20).into(),
            3 => options.time_limit = Some(std::time::Duration::from_micros(rng.u64(..300))),
            _ => options.solutions = 2,
        }
        let (solution, proof) = prove(&problem, options).unwrap();
        claims.insert(assert_proves(&problem, &solution, &proof).claim.name());
    }
    assert_eq!(claims.len(), 5, "{claims:?}");
}

#[test]
fn answers_on_extreme_and_repaired_data_are_proved() {
    let mut shifted = 0;
    for seed in 0..rounds(300) {
        let rng = &mut Rng::with_seed(seed);
        let (mut problem, mut options) = (random_problem(rng), Options::default());
        distort(&mut problem, rng);
        options.convexify = true;
        options.time_limit = Some(std::time::Duration::from_secs(2));
        let (solution, proof) = prove(&problem, options).unwrap();
        shifted += u64::from(assert_proves(&problem, &solution, &proof).shift.is_some());
    }
    assert!(shifted > 30);
}

#[test]
fn the_traps_are_proved_by_both_strategies() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/models/traps")).unwrap();
    let paths: Vec<_> =
        folder.map(|entry| entry.unwrap().path()).filter(|p| p.extension().unwrap() == "lp").collect();
    assert!(paths.len() > 20);
    for (path, strategy) in paths.iter().flat_map(|path| [(path, Strategy::Auto), (path, Strategy::Lenstra)])
    {
        let (problem, mut options) = (model(&std::fs::read_to_string(path).unwrap()), Options::default());
        (options.strategy, options.convexify) = (strategy, true);
        let (solution, proof) = prove(&problem, options).unwrap();
        let proved = assert_proves(&problem, &solution, &proof);
        assert_ne!(proved.claim, Claim::Bound);
        assert_eq!(proved.shift.is_some(), path.to_string_lossy().contains("nonpsd_"));
    }
}

/// Changes a number or a name, or drops, repeats or moves a record.
fn mutate(lines: &mut Vec<String>, rng: &mut Rng) {
    let at = rng.usize(2..lines.len());
    match rng.u8(..8) {
        0 => _ = lines.remove(at),
        1 => lines.insert(rng.usize(2..lines.len()), lines[at].clone()),
        2 => lines.swap(at, at - 1),
        _ => {
            let mut words: Vec<String> = lines[at].split(' ').map(String::from).collect();
            let word = rng.choice(&mut words).unwrap();
            let start = word.rfind(['x', 'r', 'd', ':', '*']).map_or(0, |mark| mark + 1);
            word.replace_range(start.., &fraction(rng, 4).to_string());
            lines[at] = words.join(" ");
        }
    }
}

/// A problem with more or better points than the given one, as a rule.
fn relax(problem: &mut Problem, rng: &mut Rng) {
    let j = rng.usize(..problem.num_variables());
    match rng.u8(..5) {
        0 => problem.set_integrality(j, false),
        1 => problem.set_bounds(j, interval(rng)),
        2 if problem.num_rows() > 0 => problem.set_sides(rng.usize(..problem.num_rows()), interval(rng)),
        3 => problem.add_quadratic(j, rng.usize(..=j), fraction(rng, 9)),
        _ => problem.set_cost(j, fraction(rng, 20)),
    }
    .unwrap();
}

#[test]
fn no_mutation_proves_a_bound_just_past_the_optimum() {
    let mut tried = 0;
    for seed in 0..rounds(300) {
        let rng = &mut Rng::with_seed(seed);
        let problem = random_problem(rng);
        let (solution, proof) = prove(&problem, Options::default()).unwrap();
        let Some(value) = solution.objective else { continue };
        let value = if problem.sense() == Sense::Minimize { value } else { -value };
        let steps = proof.lines().take_while(|line| !line.starts_with("claim"));
        let lines: Vec<String> = steps.map(String::from).chain([String::new()]).collect();
        for _ in 0..60 {
            let mut lines = lines.clone();
            mutate(&mut lines, rng);
            let proof = format!("{}\nclaim cutoff {value}\nend\n", lines.join("\n"));
            assert!(matches!(verify(&problem, proof.as_bytes()), Err(Error::InvalidProof(_))), "{proof}");
            tried += 1;
        }
    }
    assert!(tried > 5000);
}

#[test]
fn a_proof_fits_another_model_only_if_that_has_the_same_answer() {
    let (mut accepted, mut rejected) = (0, 0);
    for seed in 0..rounds(300) {
        let rng = &mut Rng::with_seed(seed);
        let problem = random_problem(rng);
        let (_, proof) = prove(&problem, Options::default()).unwrap();
        for _ in 0..2 * problem.num_variables() {
            let mut other = problem.clone();
            relax(&mut other, rng);
            match (verify(&other, proof.as_bytes()), micqp::solve(&other, &Options::default())) {
                (Ok(proved), Ok(truth)) => {
                    assert_eq!(
                        (proved.claim.name(), proved.objective),
                        (truth.status.name(), truth.objective)
                    );
                    accepted += 1;
                }
                (Ok(_), Err(error)) => assert!(matches!(error, Error::NotConvex { .. })),
                (Err(_), _) => rejected += 1,
            }
        }
    }
    assert!(accepted > 100 && rejected > 500, "{accepted} {rejected}");
}
