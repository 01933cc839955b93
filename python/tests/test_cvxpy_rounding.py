"""Ordinary CVXPY models whose data are rounded, against Clarabel or enumeration."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest

from micqp.cvxpy import MICQP

SEEDS = range(5)


def least(objective, *constraints):
    return cp.Problem(cp.Minimize(objective), constraints)


def equal_caps(rng):
    weights = cp.Variable(int(rng.integers(3, 18)))
    return least(cp.sum_squares(weights - rng.random(weights.size)), cp.sum(weights) == 1, weights <= 1 / weights.size)


def transport(rng):
    supply, demand, plan = rng.dirichlet(np.ones(4)), rng.dirichlet(np.ones(5)), cp.Variable((4, 5), nonneg=True)
    cost = cp.sum(cp.multiply(rng.random((4, 5)), plan))
    return least(cost, cp.sum(plan, axis=1) == supply, cp.sum(plan, axis=0) == demand)


def stationary_distribution(rng):
    x = cp.Variable(5, nonneg=True)
    return least(cp.sum_squares(x), rng.dirichlet(np.ones(5), 5).T @ x == x, cp.sum(x) == 1)


def flat_optimal_face(rng):
    """The cost is a combination of a few rows, so rounding can tilt an unbounded optimal face."""
    matrix, slack, x = rng.normal(size=(15, 10)), rng.normal(size=15), cp.Variable(10)
    costs = -matrix.T @ np.maximum(-slack, 0)
    return least(costs @ x, matrix @ x <= matrix @ rng.normal(size=10) + np.maximum(slack, 0))


def hinge_loss(rng):
    """CVXPY derives wrong bounds for its own variables if the solver says that it takes bounds."""
    features, w = rng.normal(size=(40, 5)), cp.Variable(5)
    labels = np.sign(features @ rng.normal(size=5) + rng.normal(size=40))
    return least(cp.sum(cp.pos(1 - cp.multiply(labels, features @ w))) + 0.1 * cp.norm1(w))


@pytest.mark.filterwarnings("ignore:invalid value encountered")
@pytest.mark.parametrize("kind", [equal_caps, transport, stationary_distribution, flat_optimal_face, hinge_loss])
@pytest.mark.parametrize("seed", SEEDS)
def test_continuous_models_agree_with_clarabel(kind, seed):
    problem = kind(np.random.default_rng(seed))
    expected = problem.solve(solver=cp.CLARABEL)
    assert problem.solve(solver=MICQP()) == pytest.approx(expected, rel=1e-5, abs=1e-6)
    assert problem.status == cp.OPTIMAL


@pytest.mark.parametrize("n", [3, 6, 7])
def test_a_mean_of_integers_may_meet_its_bound(n):
    x, target = cp.Variable(n, integer=True), np.random.default_rng(n).random(n)
    problem = least(cp.sum_squares(x - target), cp.mean(x) >= 2)
    best = min(np.sum((point - target) ** 2) for point in product(range(4), repeat=n) if sum(point) >= 2 * n)
    assert problem.solve(solver=MICQP()) == pytest.approx(best)
    assert problem.solver_stats.extra_stats.moves
    assert problem.solve(solver=MICQP(), tolerance=0) > best + 1
    assert not problem.solver_stats.extra_stats.moves


@pytest.mark.parametrize("draw", [lambda rng: rng.random((2, 6)), lambda rng: (5 * rng.random((1, 6))).round(2)])
@pytest.mark.parametrize("seed", SEEDS)
def test_planted_integers_agree_with_enumeration(draw, seed):
    rng, x, points = np.random.default_rng(seed), cp.Variable(6, integer=True), np.array([*product(range(4), repeat=6)])
    matrix = draw(rng)
    sides = matrix @ rng.integers(0, 3, 6)
    feasible = points[np.all(np.abs(points @ matrix.T - sides) < 1e-10, axis=1)]
    problem = least(cp.sum_squares(x - 1), matrix @ x == sides, x >= 0, x <= 3)
    assert problem.solve(solver=MICQP()) == np.sum((feasible - 1) ** 2, axis=1).min()
