//! Gomory's mixed-integer cuts at the root, derived exactly, for problems that are linear in their integers.
//!
//! At a vertex an integer variable is `x + sum of a_k s_k = b`, with `s_k >= 0` the slacks of the active
//! constraints. With `f` the fractional part of `b`, every mixed-integer point has `sum of g_k s_k >= 1`, where
//! `g_k = max(a_k / f, -a_k / (1 - f))`. If `s_k` is an integer, any integer may be taken off `a_k` first.

use rug::{Integer, Rational};

use super::{Strengthening, Stronger};
use crate::number::{Interval, SparseVec, magnitude, merge_terms};
use crate::presolve::{Change, Edit, InProof, Step};
use crate::qp::{Miqp, Side, dependencies};
use crate::search::context::Context;
use crate::search::root::Root;
use crate::watch::Stop;

/// The cuts rest on the bounds and sides as they are now.
pub(super) const STEP: Step<Strengthening> = Step {
    run: Strengthening { nodes_before, apply },
    in_proof: InProof::Unsupported,
    survives: Edit::Tightening,
};

/// The rounds of cuts cost about as much as this many nodes.
const NODES_BEFORE: u64 = 2000;
const MOST_ROUNDS: usize = 30;
const MOST_PER_ROUND: usize = 40;
/// The bits that the largest coefficient of a cut keeps.
const PRECISION: i64 = 18;
/// Cuts make every node dearer, so they must close this share of the gap to stay.
const LEAST_GAIN: f64 = 0.15;
/// The rounds end once three in a row close less than this share of it.
const LEAST_PROGRESS: f64 = 0.01;
/// Without an incumbent, the gap is taken to be this share of the bound.
const GUESSED_GAP: f64 = 0.1;
/// A variable closer than this to an integer gives a cut with wild coefficients.
const LEAST_FRACTION: f64 = 0.005;

/// Denser cuts slow the nodes down more than they help.
fn most_terms(variables: usize) -> usize {
    60 + variables / 5
}

fn nodes_before(problem: &Miqp) -> Option<u64> {
    problem.integers().iter().all(|&j| problem.qp.objective.hessian[j].is_empty()).then_some(NODES_BEFORE)
}

/// Says that `terms'x >= bound`.
struct Cut {
    terms: SparseVec<Rational>,
    bound: Rational,
}

/// The cut from `sum of weights[k] * value[k] = 0`, in which `variable` is the only inactive constraint.
fn gomory(problem: &Miqp, basis: &[Side], variable: usize, weights: &[Integer]) -> Option<Cut> {
    let mut slacks: Vec<(usize, &Rational, i32, Rational)> = Vec::new();
    let mut value = Rational::new();
    for (k, weight) in weights.iter().enumerate().filter(|(k, weight)| *k != variable && !weight.is_zero()) {
        let (ranges, rate) = (&problem.qp.ranges[k], Rational::from((weight, &weights[variable])));
        let (bound, sign) = match basis[k] {
            Side::Lower => (ranges.lower.as_ref()?, 1),
            Side::Upper => (ranges.upper.as_ref()?, -1),
            Side::Held | Side::Inactive => return None,
        };
        value -= Rational::from(&rate * bound);
        slacks.extend(ranges.fixed().is_none().then(|| (k, bound, sign, rate * sign)));
    }
    let down = Some(value.rem_floor()).filter(|fraction| !fraction.is_zero())?;
    let up = 1u32 - down.clone();
    let mut cut = Cut { terms: Vec::new(), bound: Rational::from(1) };
    for (k, bound, sign, mut rate) in slacks {
        if bound.is_integer() && problem.is_integral(k) {
            rate = rate.rem_floor();
            rate -= u32::from(rate > down);
        }
        let weight = if rate.is_positive() { rate / &down } else { -rate / &up } * sign;
        cut.bound += Rational::from(&weight * bound);
        cut.terms.extend(problem.qp.normal(k).into_iter().map(|(j, a)| (j, Rational::from(&weight * &a))));
    }
    merge_terms(&mut cut.terms);
    Some(cut)
}

impl Cut {
    /// A slightly weaker cut with short numbers. Changing a coefficient by `e` changes the left side by at
    /// least `e` times a bound of the variable: the lower one if `e` is positive, the upper one if not.
    fn shortened(self, bounds: &[Interval], exponents: &[i64]) -> Option<Self> {
        let shift = PRECISION - self.terms.iter().map(|(j, value)| magnitude(value) + exponents[*j]).max()?;
        let on_grid = |value: &Rational, exponent: i64, round: fn(Rational) -> Rational| {
            round(value.clone() << exponent as i32) >> exponent as i32
        };
        let Self { mut terms, mut bound } = self;
        for (j, value) in &mut terms {
            let options =
                [(Rational::ceil as fn(_) -> _, &bounds[*j].lower), (Rational::floor, &bounds[*j].upper)];
            let options = options.into_iter().filter_map(|(round, bound)| {
                Some((on_grid(value, shift + exponents[*j], round), bound.as_ref()?))
            });
            let (short, end) = options.min_by(|a, b| {
                (!a.0.is_zero(), a.1.clone().abs()).cmp(&(!b.0.is_zero(), b.1.clone().abs()))
            })?;
            bound += Rational::from(&short - &*value) * end;
            *value = short;
        }
        Some(Self { terms, bound: on_grid(&bound, shift + 8, Rational::floor) })
    }
}

fn apply(mut problem: Miqp, mut root: Root, context: Context) -> Result<Option<Stronger>, Stop> {
    let (watch, n, base) = (context.watch, problem.integer.len(), problem.qp.ranges.len());
    let Some(first) = root.bound(&problem) else { return Ok(None) };
    let gain = |root: &Root, problem: &Miqp| root.bound(problem).map(|bound| (bound - &first).to_f64());
    let gap = context
        .incumbent
        .cutoff()
        .map_or(GUESSED_GAP * first.to_f64().abs(), |cutoff| (cutoff.value - &first).to_f64());
    let mut gains = vec![0.0];
    while gains.len() <= MOST_ROUNDS
        && !matches!(gains[..], [.., old, _, _, new] if new - old < LEAST_PROGRESS * gap)
    {
        let distance = |j: &usize| (root.value(*j) - root.value(*j).round()).abs();
        let mut variables: Vec<usize> =
            problem.integers().into_iter().filter(|j| distance(j) > LEAST_FRACTION).collect();
        variables.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
        variables.truncate(MOST_PER_ROUND);
        let (mut basis, rows) = dependencies(&problem.qp, root.solver.basis(), &variables, watch)?;
        let mut cuts = Vec::new();
        for (variable, weights) in rows {
            watch.check()?;
            let cut = gomory(&problem, &basis, variable, &weights);
            let cut = cut.and_then(|cut| cut.shortened(&problem.qp.ranges, &root.solver.data().exponent));
            cuts.extend(cut.filter(|cut| cut.terms.len() <= most_terms(n)));
        }

        let mut next = problem.clone();
        for k in (base..basis.len()).rev().filter(|&k| root.solver.basis()[k] == Side::Inactive) {
            _ = (next.qp.rows.remove(k - n), next.qp.ranges.remove(k), basis.remove(k));
        }
        cuts.iter()
            .for_each(|cut| _ = next.qp.push_rational_row(&cut.terms, &Interval::at_least(&cut.bound)));
        let solved = Root::solve(&next, &basis, watch)?;
        let Some(gain) = gain(&solved, &next) else { break };
        (problem, root) = (next, solved);
        gains.push(gain);
        if cuts.is_empty() {
            break;
        }
    }
    let gain = gains.last().copied().unwrap_or(0.0);
    if gain <= LEAST_GAIN * gap {
        return Ok(None);
    }
    context.watch.log(|| format!("{} cuts raise the bound by {gain:.6}.", problem.qp.ranges.len() - base));
    Ok(Some((problem, root, Change::Constraints)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::RatVec;
    use crate::presolve::PostsolveStack;
    use crate::qp::{Objective, Outcome, Qp, solve};
    use crate::search::{Goal, IncumbentStore, Proof};
    use crate::watch::Watch;

    /// Three integers in `0..=3`, then two continuous variables.
    fn random_problem(rng: &mut fastrand::Rng) -> Miqp {
        let mut number =
            |most: i32| Rational::from((rng.i32(-most..=most), [1, 1, 7, 1000][rng.usize(0..4)]));
        let costs: Vec<Rational> = (0..5).map(|j| if j < 3 { number(9) } else { number(9).abs() }).collect();
        let mut qp = Qp::new(Objective::new(std::iter::empty(), &costs, Rational::new()));
        qp.ranges =
            [vec![Interval::between(0, 3); 3], vec![Interval::at_least(-1), Interval::between(-2, 5)]]
                .concat();
        for width in [3, 5, 5, 4] {
            let terms: Vec<_> = (0..width).map(|j| (j, number(30))).collect();
            qp.push_rational_row(&terms, &Interval::at_most(number(40).abs()));
        }
        Miqp { qp, integer: vec![true, true, true, false, false] }
    }

    #[test]
    fn cuts_keep_every_mixed_integer_point_and_raise_the_bound() {
        let (watch, postsolve, proof, mut cuts) =
            (Watch::default(), PostsolveStack::default(), Proof::default(), 0);
        for seed in 0..150 {
            let (plain, incumbent) =
                (random_problem(&mut fastrand::Rng::with_seed(seed)), &IncumbentStore::new(Goal::default()));
            let context = Context {
                problem: &plain,
                postsolve: &postsolve,
                watch: &watch,
                incumbent,
                proof: &proof,
                tolerance: None,
            };
            let root = Root::solve(&plain, &[], &watch).unwrap();
            let before = root.bound(&plain);
            let Some((problem, root, _)) = apply(plain.clone(), root, context).unwrap() else { continue };
            assert!(root.bound(&problem) >= before);
            for k in plain.qp.ranges.len()..problem.qp.ranges.len() {
                cuts += 1;
                let mut fibre = plain.qp.clone();
                problem.qp.rows[k - 5].iter().for_each(|(j, a)| fibre.objective.linear[*j] = a.clone());
                (0..5)
                    .filter(|j| problem.qp.rows[k - 5].iter().all(|(i, _)| i != j))
                    .for_each(|j| fibre.objective.linear[j] = 0.into());
                for code in 0..64 {
                    (0..3).for_each(|j| fibre.ranges[j] = Interval::exactly((code >> (2 * j)) & 3));
                    let lowest: RatVec = match solve(&fibre, &[], &watch).unwrap() {
                        Outcome::Optimal(optimum) => optimum.point,
                        Outcome::Infeasible(_) => continue,
                        Outcome::Unbounded { .. } => panic!("seed {seed}: a cut removes a ray"),
                    };
                    assert!(problem.qp.ranges[k].contains(&problem.qp.activity(k, &lowest)), "seed {seed}");
                }
            }
        }
        assert!(cuts > 50, "{cuts}");
    }
}
