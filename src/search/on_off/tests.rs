use fastrand::Rng;
use rug::Rational;

use super::form::State;
use super::*;
use crate::number::Interval;
use crate::qp::{self, Miqp, Objective, Outcome, Qp};

const SIZE: usize = 8;

/// Variable `j` is continuous, and `SIZE + j` switches it.
fn random_problem(rng: &mut Rng) -> Miqp {
    let scale = Rational::from((1, [1, 7, 1_000_003][rng.usize(0..3)]));
    let factors: Vec<Vec<i32>> =
        (0..rng.usize(5..14)).map(|_| (0..SIZE).map(|_| rng.i32(-9..=9)).collect()).collect();
    let product =
        |i: usize, j: usize| factors.iter().map(|f| f[i] * f[j]).sum::<i32>() * if i == j { 1 } else { 2 };
    let products: Vec<_> = (0..SIZE)
        .flat_map(|i| (0..=i).map(move |j| (i, j)))
        .map(|(i, j)| (i, j, product(i, j) * scale.clone()))
        .collect();
    let costs: Vec<_> =
        (0..2 * SIZE).map(|j| rng.i32(-900..900) / if j < SIZE { 1 } else { 30 } * scale.clone()).collect();
    let mut qp =
        Qp::new(Objective::new(products.iter().map(|(i, j, v)| (*i, *j, v)), &costs, Rational::new()));
    qp.ranges[SIZE..].fill(Interval::between(0, 1));
    for j in 0..SIZE {
        let lower = Rational::from((rng.i32(-9..6), 3));
        let upper: Rational = lower.clone() + [0u32, 1, 4, 1_000_000][rng.usize(0..4)];
        qp.push_rational_row(&[(j, 1.into()), (SIZE + j, -lower)], &Interval::at_least(0));
        qp.push_rational_row(&[(j, 1.into()), (SIZE + j, -upper)], &Interval::at_most(0));
    }
    qp.rows.iter_mut().for_each(|row| row.retain(|(_, a)| !a.is_zero()));
    for first in [0, 0, SIZE] {
        let terms: Vec<_> = (first..first + SIZE).map(|j| (j, Rational::from(rng.i32(1..4)))).collect();
        let side = Rational::from((rng.i32(0..60), 7));
        let sides = [Interval::at_most(&side), Interval::at_least(&side), Interval::exactly(side.floor())];
        qp.push_rational_row(&terms, &sides[rng.usize(0..3)]);
    }
    Miqp { qp, integer: (0..2 * SIZE).map(|j| j >= SIZE).collect() }
}

/// The exact optimum for each set of variables that are on, as bits.
fn optima(problem: &Miqp, watch: &Watch) -> Vec<Option<Rational>> {
    let optimum = |code: usize| {
        let mut qp = problem.qp.clone();
        (0..SIZE).for_each(|j| qp.ranges[SIZE + j] = Interval::exactly((code >> j) & 1));
        if let Outcome::Optimal(optimum) = qp::solve(&qp, &[], watch).unwrap() {
            Some(optimum.value)
        } else {
            None
        }
    };
    (0..1 << SIZE).map(optimum).collect()
}

#[test]
fn bounds_and_deductions_hold_exactly_at_optimal_and_at_spoiled_points() {
    let (watch, mut tight, mut infeasible, mut deduced) = (Watch::default(), 0, 0, 0);
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let problem = random_problem(&mut rng);
        let Some((form, data)) = Form::of(&problem, &watch).unwrap() else { continue };
        let (root, optima) = (root(form, &watch).unwrap(), optima(&problem, &watch));
        let least = |states: &[State]| {
            let fits = |code: usize| (0..SIZE).all(|j| states[j] != [State::On, State::Off][(code >> j) & 1]);
            (0..1 << SIZE).filter(|&code| fits(code)).filter_map(|code| optima[code].clone()).min()
        };
        let holds = |bound: f64, states: &[State]| {
            let bound = data.unscale_value(&problem.qp.objective, bound).ok_or(bound);
            least(states).is_none_or(|least| bound.map_or_else(|open| open < 0.0, |bound| bound <= least))
        };
        for trial in 0..40 {
            let (mut relaxation, mut bound) = (Relaxation::default(), Bound::default());
            relaxation.point = root.point.clone();
            let choices = [State::On, State::Off, State::Undecided];
            relaxation.point.states.fill_with(|| choices[rng.usize(0..2 + trial % 2)]);
            let states = relaxation.point.states.clone();

            let mut propagated = states.clone();
            let is_feasible = root.form.propagate(&mut propagated, &mut drop);
            assert_eq!(least(&propagated).filter(|_| is_feasible), least(&states), "seed {seed}");
            deduced += usize::from(propagated != states);

            prices::optimise(&root.form, &mut relaxation, &mut bound, f64::INFINITY, &watch).unwrap();
            infeasible += usize::from(bound.value == f64::INFINITY);
            tight += usize::from(!holds(bound.value + 1e-6 * bound.value.abs(), &states));
            for spoiling in [0.0, 1e-15, 1e-3, 1e8] {
                assert!(holds(bound.value, &states), "seed {seed}");
                for j in (0..SIZE).filter(|&j| states[j] == State::Undecided && bound.value.is_finite()) {
                    for state in [State::On, State::Off] {
                        let mut child = states.clone();
                        child[j] = state;
                        assert!(holds(bound.with(j, state), &child), "seed {seed}");
                    }
                }
                let Point { unknowns, prices, .. } = &mut relaxation.point;
                unknowns.iter_mut().chain(prices).for_each(|v| *v += spoiling * (rng.f64() - 0.5) * v.abs());
                relaxation.evaluate(&root.form);
                bound.evaluate(&root.form, &relaxation);
                assert!(
                    !bound.is_infeasible(&root.form, &relaxation.point) || least(&states).is_none(),
                    "seed {seed}"
                );
            }
        }
    }
    assert!(tight > 100 && infeasible > 100 && deduced > 100, "{tight} {infeasible} {deduced}");
}

#[test]
fn a_diagonal_is_refused_unless_the_rest_is_convex() {
    let watch = Watch::default();
    for seed in 0..50 {
        let problem = random_problem(&mut Rng::with_seed(seed));
        let Some((mut form, _)) = Form::of(&problem, &watch).unwrap() else { continue };
        // Taking all of one entry leaves its products without a square.
        let mut diagonal = [0.0; SIZE];
        diagonal[0] = form.row(0)[0];
        assert!(!form.set_diagonal(&diagonal, &watch).unwrap());
        assert_eq!(form.variables[0].curvature, 0.0);
    }
}
