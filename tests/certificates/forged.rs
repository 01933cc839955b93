//! Proofs in format 1 that aim at false claims, judged by enumeration.
//!
//! A forgery uses legal rewrites to set entries of the objective to zero or to huge values, and then takes a
//! tangent far out along a direction of negative curvature. Only the test of convexity stands in its way.

use fastrand::Rng;
use micqp::{Claim, Error, Interval, Problem, Proved, Rational, Sense, verify};

use crate::format::refusal;
use crate::solved::fraction;
use crate::{model, rounds};

/// A legal record but for its last number, and what each unit of that adds to the coefficients of `x_i x_j`.
struct Rewrite {
    start: String,
    adds: Vec<(usize, usize, Rational)>,
}

/// A small problem in integers from 0 to 2, with its minimised quadratic terms by `i <= j`.
struct Case {
    problem: Problem,
    sign: i32,
    rewrites: Vec<Rewrite>,
    terms: Vec<Vec<Rational>>,
}

impl Case {
    fn new(rng: &mut Rng) -> Self {
        let (mut problem, size, mut rewrites) = (Problem::new(), rng.usize(2..16).min(9), Vec::new());
        let sign = if rng.bool() { 1 } else { -1 };
        problem.set_sense(if sign == 1 { Sense::Minimize } else { Sense::Maximize });
        let (mut equalities, variety, density) = (Vec::new(), rng.usize(2..=4), rng.u8(1..8));
        for j in 0..size {
            let kinds = [(0, 1), (0, 1), (1, 1), (0, 2)];
            let (lower, upper) = kinds[if j == 0 { 0 } else { rng.usize(..variety) }];
            problem.add_variable(Interval::between(lower, upper), true).unwrap();
            problem.set_cost(j, fraction(rng, 20)).unwrap();
            if lower == upper {
                equalities.push((format!("x{j}"), vec![(j, 1)]));
            }
            if upper == 1 {
                rewrites.push(Rewrite { start: format!("binary x{j} "), adds: vec![(j, j, 1.into())] });
            } else {
                problem.add_row([(j, 1), (0, -2)], Interval::at_most(0)).unwrap();
                rewrites
                    .push(Rewrite { start: format!("switch x0 0 x{j} 0 "), adds: vec![(0, j, (-1).into())] });
            }
        }
        let form = |rng: &mut Rng| {
            let term = |j| (rng.u8(..4) < density).then(|| (j, rng.choice([-3, -2, -1, 1, 2]).unwrap()));
            (0..size).filter_map(term).collect::<Vec<_>>()
        };
        if rng.bool() {
            let row = form(rng);
            let index = problem.add_row(row.clone(), Interval::exactly(rng.i32(-1..2))).unwrap();
            equalities.push((format!("r{index}"), row));
        }
        for ((name, row), j) in equalities.iter().flat_map(|equality| (0..size).map(move |j| (equality, j))) {
            let adds = row.iter().map(|&(i, a)| (i.min(j), i.max(j), a.into())).collect();
            rewrites.push(Rewrite { start: format!("product {name} 0 x{j}:"), adds });
        }
        for _ in 0..rng.usize(1..5) {
            problem.add_square(form(rng), fraction(rng, 4), sign).unwrap();
        }
        let mut terms = vec![vec![Rational::new(); size]; size];
        problem.quadratic().for_each(|(i, j, value)| terms[i][j] = value.clone() * sign);
        Self { problem, sign, rewrites, terms }
    }

    /// Every feasible point with its minimised value, the best first.
    fn enumerate(&self) -> Vec<(Rational, Vec<Rational>)> {
        let mut points = vec![Vec::new()];
        for bounds in self.problem.bounds() {
            let values = || (0..3).map(Rational::from).filter(|value| bounds.contains(value));
            points = points.iter().flat_map(|point| values().map(|x| [&point[..], &[x]].concat())).collect();
        }
        points.retain(|point| self.problem.is_feasible(point).unwrap());
        let value = |point: &[Rational]| self.problem.evaluate(point).unwrap() * self.sign;
        let mut ranked: Vec<_> = points.into_iter().map(|point| (value(&point), point)).collect();
        ranked.sort();
        ranked
    }

    /// A record that makes the coefficient of `x_i x_j` equal to `value`, if there is one.
    fn set(&mut self, (i, j): (usize, usize), value: &Rational, rng: &mut Rng) -> Option<String> {
        let adds =
            self.rewrites.iter().flat_map(|rewrite| rewrite.adds.iter().map(move |add| (rewrite, add)));
        let mut able: Vec<_> = adds.filter(|(_, add)| (add.0, add.1) == (i, j)).collect();
        // As a rule it is the record that disturbs the fewest other terms.
        able.sort_by_key(|(rewrite, _)| rewrite.adds.len());
        let (rewrite, (.., unit)) = if rng.u8(..8) == 0 { rng.choice(able)? } else { *able.first()? };
        let weight = (value.clone() - &self.terms[i][j]) / unit;
        rewrite.adds.iter().for_each(|(i, j, unit)| self.terms[*i][*j] += weight.clone() * unit);
        Some(format!("{}{weight}", rewrite.start))
    }

    /// A `bound` of the root, far along `x_k`, with each other variable where its square and its product with
    /// `x_k` are least.
    fn tangent(&self, k: usize, distance: &Rational) -> String {
        let entry = |j: usize| match &self.terms[j][j] {
            _ if j == k => distance.to_string(),
            square if square.is_zero() => "0".into(),
            square => (-distance.clone() * &self.terms[j.min(k)][j.max(k)] / square / 2u8).to_string(),
        };
        format!("bound 0 1 {}", (0..self.terms.len()).map(entry).collect::<Vec<_>>().join(" "))
    }

    fn is_true(&self, proved: &Proved, optimum: &Rational) -> bool {
        let bound = proved.bound.clone().map(|bound| bound * self.sign);
        match proved.claim {
            Claim::Optimal => bound.as_ref() == Some(optimum),
            Claim::Cutoff => bound.as_ref() < Some(optimum),
            Claim::Bound => bound.as_ref() <= Some(optimum),
            _ => false,
        }
    }
}

#[test]
fn no_rewriting_proves_a_false_claim() {
    let (mut accepted, mut not_convex, mut kinds) = (0, 0, std::collections::BTreeSet::new());
    for seed in 0..rounds(500) {
        let rng = &mut Rng::with_seed(seed);
        let mut case = Case::new(rng);
        let (ranked, size) = (case.enumerate(), case.terms.len());
        let (Some((optimum, _)), Some((worst, point))) = (ranked.first(), ranked.last()) else { continue };
        let (sense, rows) = (if case.sign == 1 { "min" } else { "max" }, case.problem.num_rows());
        let mut lines = vec!["micqp-proof 1".into(), format!("model {size} {rows} {sense}")];

        let huge = Rational::from(1) << rng.choice([4u32, 60, 170, 200, 400, 1000]).unwrap();
        // An elimination in order meets the first or the last variable last.
        let victim = [0, size - 1, rng.usize(..size)][rng.usize(..3)];
        let tiny = huge.clone().recip();
        let small = [0.into(), 0.into(), 0.into(), tiny.clone(), -tiny, 1.into(), huge.clone()];
        let mut rewrites = Vec::new();
        for _ in 0..rng.usize(..3) {
            let j = rng.usize(1..size);
            rewrites.extend(case.set((rng.usize(..j), j), &rng.i32(-2..3).into(), rng));
        }
        for j in (0..size).filter(|j| *j != victim) {
            rewrites.extend(case.set((j, j), &huge, rng));
        }
        rewrites.extend(case.set((victim, victim), rng.choice(&small).unwrap(), rng));
        lines.extend(rewrites.iter().cloned().chain([case.tangent(victim, &(huge * 1000u32))]));

        let point = point.iter().map(Rational::to_string).collect::<Vec<_>>().join(" ");
        for ending in [
            format!("point 1 {point}\nclaim optimal {worst}"),
            format!("claim cutoff {optimum}"),
            format!("claim bound {}", optimum.clone() + Rational::from((1, 1000))),
            "claim infeasible".into(),
            "claim bound none".into(),
        ] {
            let forged = format!("{}\n{ending}\nend\n", lines.join("\n"));
            match verify(&case.problem, forged.as_bytes()) {
                Ok(proved) => {
                    assert!(case.is_true(&proved, optimum), "seed {seed}: {proved}, from\n{forged}");
                    kinds.extend(rewrites.iter().map(|rewrite| rewrite[..6].to_owned()));
                    accepted += 1;
                }
                Err(Error::InvalidProof(cause)) => not_convex += u64::from(cause.contains("not convex")),
                Err(error) => panic!("{error}"),
            }
        }
    }
    assert!(accepted > 50 && not_convex > 500 && kinds.len() == 3, "{accepted} {not_convex} {kinds:?}");
}

#[test]
fn a_zero_on_the_diagonal_is_not_hidden_by_huge_entries() {
    for (text, proof) in [
        (include_str!("false_proof_binary.lp"), include_str!("false_proof_binary.proof")),
        (include_str!("false_proof_indefinite.lp"), include_str!("false_proof_indefinite.proof")),
    ] {
        assert!(refusal(&model(text), proof).contains("not convex"));
    }
}
