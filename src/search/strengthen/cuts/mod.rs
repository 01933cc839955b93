//! Rounds of mixed-integer rounding cuts at the root. Floats find them, and exact arithmetic derives them.

mod derive;
mod proof;
mod separate;

use self::proof::{Derivation, History};
use self::separate::{Candidate, Separator};
use super::{Strengthening, Stronger};
use crate::number::{Interval, float_to_rational};
use crate::presolve::{Change, Edit, Effect, Step};
use crate::proof::{ROOT, ScaledProof};
use crate::qp::float::{Bounder, Deduction};
use crate::qp::{Miqp, Side};
use crate::search::context::Context;
use crate::search::root::Root;
use crate::watch::{Stop, Watch};

/// The cuts rest on the bounds and sides as they are now.
pub(super) const STEP: Step<Strengthening> =
    Step { run: Strengthening { nodes_before, apply }, effect: Effect::Tightens, survives: Edit::Tightening };

/// The first rounds cost about as much as this many nodes.
const NODES_BEFORE: u64 = 100;
const MOST_ROUNDS: usize = 50;
const MOST_PER_ROUND: usize = 100;
/// A cut is dropped if its cosine with a better one is above this.
const MOST_COSINE: f64 = 0.9;
/// Cuts make every node dearer, so they must close this share of the gap to stay.
const LEAST_GAIN: f64 = 0.04;
/// The rounds end unless the first so many are on course to close half of that.
const TRIAL_ROUNDS: usize = 2;
/// They also end once three in a row add less than this share to the gain so far.
const LEAST_PROGRESS: f64 = 0.005;
/// Without an incumbent, the gap is taken to be this share of the bound.
const GUESSED_GAP: f64 = 0.02;
/// A variable closer than this to an integer gives no cut.
const LEAST_FRACTION: f64 = 0.002;

/// Denser cuts slow the nodes down more than they help.
fn most_terms(variables: usize) -> usize {
    60 + variables / 5
}

/// Cuts remove corners, and an objective with curvature in most integers seldom has its optimum in one.
fn nodes_before(problem: &Miqp) -> Option<u64> {
    let (integers, hessian) = (problem.integers(), &problem.qp.objective.hessian);
    let curved = integers.iter().filter(|&&j| !hessian[j].is_empty()).count();
    (!problem.qp.rows.is_empty() && 2 * curved <= integers.len()).then_some(NODES_BEFORE)
}

/// The bounds of the variables, with those that the rows imply where they have none, and how.
fn implied_bounds(problem: &Miqp, root: &Root) -> (Vec<Interval>, Vec<Deduction>) {
    let (data, mut bounds) = (root.solver.data(), problem.qp.ranges[..problem.integer.len()].to_vec());
    let mut bounder = Bounder::new(data);
    let deductions = bounder.imply_ranges(data);
    for (j, bounds) in bounds.iter_mut().enumerate() {
        let ((lower, upper), exact) =
            (bounder.implied_ranges(j), |end| float_to_rational(end, data.exponent[j]));
        (bounds.lower, bounds.upper) =
            (bounds.lower.take().or_else(|| exact(lower)), bounds.upper.take().or_else(|| exact(upper)));
        if problem.integer[j] {
            bounds.round_inwards();
        }
    }
    (bounds, deductions)
}

/// The best cuts from the first `rows` constraints and from the tableau, no two of them nearly parallel.
fn separate(
    problem: &Miqp,
    root: &mut Root,
    bounds: &[Interval],
    rows: usize,
    watch: &Watch,
) -> Result<Vec<Candidate>, Stop> {
    let (data, n) = (root.solver.shared_data(), bounds.len());
    let distance = |j: &usize| (root.value(*j) - root.value(*j).round()).abs();
    let mut fractional: Vec<usize> =
        problem.integers().into_iter().filter(|j| distance(j) > LEAST_FRACTION).collect();
    fractional.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
    fractional.truncate(MOST_PER_ROUND);
    let tableau: Vec<_> = fractional.into_iter().map(|j| (j, root.solver.row_weights(j))).collect();

    let scaled: Vec<_> = bounds.iter().enumerate().map(|(j, bounds)| data.ranges(j, bounds)).collect();
    let (mut separator, mut found) =
        (Separator::new(problem, &root.solver, &scaled, most_terms(n)), Vec::new());
    for k in n..rows {
        watch.check_at(k)?;
        found.extend(separator.aggregate(k));
    }
    for (j, weights) in tableau {
        watch.check()?;
        found.extend(separator.best_cut(&weights, Some(j)));
    }
    found.sort_by(|a, b| b.efficacy.total_cmp(&a.efficacy));
    let (mut chosen, mut dense): (Vec<Candidate>, _) = (Vec::new(), vec![0.0; n]);
    for cut in found {
        cut.normal.iter().for_each(|&(j, value)| dense[j] = value);
        let cosine = |other: &Candidate| other.normal.iter().map(|(j, value)| value * dense[*j]).sum::<f64>();
        let is_new = chosen.len() < MOST_PER_ROUND && chosen.iter().all(|other| cosine(other) < MOST_COSINE);
        cut.normal.iter().for_each(|&(j, _)| dense[j] = 0.0);
        chosen.extend(is_new.then_some(cut));
    }
    Ok(chosen)
}

/// Drops the rows from constraint `first` on that are not active in `basis`, and their sides there.
fn drop_inactive(problem: &mut Miqp, basis: &mut Vec<Side>, history: &mut History, first: usize) {
    let n = problem.integer.len();
    for k in (first..basis.len()).rev() {
        if basis[k] == Side::Inactive {
            _ = (
                problem.qp.rows.remove(k - n),
                problem.qp.ranges.remove(k),
                basis.remove(k),
                history.numbers.remove(k),
            );
        }
    }
}

fn apply(mut problem: Miqp, mut root: Root, context: Context) -> Result<Option<Stronger>, Stop> {
    let (watch, base) = (context.watch, problem.qp.ranges.len());
    let Some(first) = root.bound(&problem) else { return Ok(None) };
    let gain = |root: &Root, problem: &Miqp| root.bound(problem).map(|bound| (bound - &first).to_f64());
    let gap = context
        .incumbent
        .cutoff()
        .map_or(GUESSED_GAP * first.to_f64().abs(), |cutoff| (cutoff.value - &first).to_f64());
    let (mut gains, (bounds, deductions), mut basis) =
        (vec![0.0f64], implied_bounds(&problem, &root), Vec::new());
    let (proof, mut history) =
        (ScaledProof::new(context.proof, &problem.qp, root.solver.data()), History::new(base));
    while gains.len() <= MOST_ROUNDS
        && !matches!(gains[..], [.., old, _, _, new] if new - old < LEAST_PROGRESS * new.max(LEAST_GAIN * gap))
    {
        let found = separate(&problem, &mut root, &bounds, base, watch)?;
        let mut cuts = Vec::new();
        for Candidate { recipe, .. } in &found {
            watch.check()?;
            let mut derivation = proof.as_ref().map(|_| Derivation::default());
            if let Some((row, sides)) =
                derive::derive(&problem, &bounds, root.solver.data(), recipe, derivation.as_mut())
            {
                cuts.push((
                    derivation.map_or(0, |derivation| history.add(&row, &sides, derivation)),
                    row,
                    sides,
                ));
            }
        }
        if cuts.is_empty() {
            break;
        }
        root.solver.basis().clone_into(&mut basis);
        drop_inactive(&mut problem, &mut basis, &mut history, base);
        for (number, row, sides) in cuts {
            problem.qp.push_row(row, sides);
            history.numbers.push(number);
        }
        root = Root::solve(&problem, &basis, watch)?;
        let Some(gain) = gain(&root, &problem) else { break };
        basis = root.solver.basis().to_vec();
        gains.push(gain);
        if gain < LEAST_GAIN * gap * (gains.len() - 1).min(TRIAL_ROUNDS) as f64 / (2 * TRIAL_ROUNDS) as f64 {
            break;
        }
    }
    // If floats failed on the last cuts, those go too.
    basis.resize(problem.qp.ranges.len(), Side::Inactive);
    let gain = gains.last().copied().unwrap_or(0.0);
    if gain <= LEAST_GAIN * gap {
        return Ok(None);
    }
    drop_inactive(&mut problem, &mut basis, &mut history, base);
    let root = Root::solve(&problem, &basis, watch)?;
    if let Some(proof) = proof {
        proof.deduce(ROOT, deductions);
        history.prove(&problem.qp, proof.writer());
    }
    context.watch.log(|| format!("{} cuts raise the bound by {gain:.6}.", problem.qp.ranges.len() - base));
    Ok(Some((problem, root, Change::Constraints)))
}

#[cfg(test)]
mod tests {
    use rug::Rational;

    use super::*;
    use crate::number::RatVec;
    use crate::presolve::PostsolveStack;
    use crate::proof::Proof;
    use crate::qp::{Objective, Outcome, Qp, solve};
    use crate::search::{Goal, IncumbentStore};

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
                problem.qp.rows[k - 5].iter().for_each(|(j, a)| fibre.objective.linear[*j] = -a.clone());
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
