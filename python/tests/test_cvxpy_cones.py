"""Variance caps and norms under real CVXPY, against Clarabel and enumeration."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest

from micqp.cvxpy import MICQP

N = 4
QUADRUPLES = [(1, 2, 2, 3), (2, 3, 6, 7), (1, 4, 8, 9), (4, 4, 7, 9), (2, 6, 9, 11), (6, 6, 7, 11), (3, 4, 12, 13)]


def models(rng, x):
    """By name, an objective and the constraints beside the box."""
    A, b, gain = rng.normal(size=(6, N)), 3 * rng.normal(size=6), rng.normal(size=N)
    risk, scales, t = A.T @ A, rng.uniform(0.5, 2, N), cp.Variable()
    best, budget = cp.Maximize(gain @ x + 1), cp.sum(x) == 2
    return {
        "variance": (best, [cp.quad_form(x, risk) <= 30, budget]),
        "tracking error": (best, [2 * cp.norm(A @ x - b) + 1 <= 2.6 * np.linalg.norm(b) + 1]),
        "squares": (best, [cp.sum_squares(A @ x - b) <= 1.5 * b @ b + x[0]]),
        "factor model": (best, [cp.sum_squares(A[:2] @ x) + 3 * cp.sum_squares(cp.multiply(scales, x)) <= 40, budget]),
        "elementwise": (best, [scales @ cp.square(x) - x[1] <= 9]),
        "ball": (best, [cp.SOC(cp.Constant(2.5), x)]),
        "loose": (best, [cp.norm(x) <= 100]),
        "free cap": (best, [cp.norm(x) <= t]),
        "norm": (cp.Minimize(cp.norm(A @ x - b)), [budget]),
        "scaled norm": (cp.Maximize(5 - 3 * cp.norm(A @ x - b)), [x[0] >= 1]),
        "epigraph of a norm": (cp.Minimize(t), [cp.norm(A @ x - b) <= 2 * t - 1, t >= 0]),
        "epigraph of squares": (cp.Minimize(t + gain @ x), [cp.sum_squares(A @ x - b) <= t]),
    }


NAMES = list(models(np.random.default_rng(0), cp.Variable(N)))


def build(name, seed, **attributes):
    x = cp.Variable(N, **attributes)
    objective, constraints = models(np.random.default_rng(seed), x)[name]
    return cp.Problem(objective, [*constraints, x >= -2, x <= 2]), x


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", NAMES)
def test_continuous_answers_and_duals_agree_with_clarabel(name, seed):
    problem, x = build(name, seed)
    answers = []
    for solver in (cp.CLARABEL, MICQP()):
        value = problem.solve(solver=solver)
        duals = [np.ravel(dual.value) for constraint in problem.constraints for dual in constraint.dual_variables]
        answers.append(np.hstack([value, x.value, *duals]))
    assert problem.status == cp.OPTIMAL
    assert max(np.max(constraint.violation()) for constraint in problem.constraints) < 1e-9
    np.testing.assert_allclose(*answers, atol=2e-3)


@pytest.mark.parametrize("name", NAMES)
def test_integer_answers_agree_with_enumeration(name):
    problem, x = build(name, 1, integer=True)
    value = problem.solve(solver=MICQP())
    assert max(np.max(constraint.violation()) for constraint in problem.constraints) < 1e-9
    assert problem.solve(solver=MICQP(), warm_start=True) == pytest.approx(value)
    others, values = [variable for variable in problem.variables() if variable is not x], []
    for point in product(range(-2, 3), repeat=N):
        x.value = np.array(point)
        for t in others:  # the least that its constraint allows, which is affine in it
            misses = [(setattr(t, "value", at), problem.constraints[0].expr.value)[1] for at in (0, 1)]
            t.value = misses[0] / (misses[0] - misses[1])
        if all(np.max(constraint.violation()) < 1e-9 for constraint in problem.constraints):
            values.append(problem.objective.value)
    assert value == pytest.approx(max(values) if isinstance(problem.objective, cp.Maximize) else min(values))


def test_rounding_does_not_cut_off_a_point_on_the_boundary():
    x, risk = cp.Variable(2, integer=True), np.array([[3.0, 1.0], [1.0, 7.0]])
    for cap in (cp.quad_form(x, risk) <= 23, cp.norm(np.linalg.cholesky(risk).T @ x) <= np.sqrt(23)):
        assert cp.Problem(cp.Maximize(x[0] + 2 * x[1]), [cap]).solve(solver=MICQP()) == 4


def test_infeasible_and_unbounded_models():
    x, t = cp.Variable(2), cp.Variable()
    for objective, constraints, status in [
        (x[0], [cp.norm(x) <= -1], cp.INFEASIBLE),
        (x[0], [cp.norm(x) <= 1, x >= 1], cp.INFEASIBLE),
        (t, [cp.norm(x) <= t, x >= 1, t <= 1], cp.INFEASIBLE),
        (x[0], [cp.sum_squares(x[1]) <= -x[0]], cp.UNBOUNDED),
        (-t, [cp.norm(x) <= t], cp.UNBOUNDED),
    ]:
        problem = cp.Problem(cp.Minimize(objective), constraints)
        problem.solve(solver=MICQP())
        assert problem.status == status


def test_a_refusal_says_why():
    x = cp.Variable(3)
    for objective, constraints, cause in [
        (cp.sum(x), [cp.norm(x) <= 1, cp.norm(x - 1) <= 1], "2 second-order cones"),
        (cp.sum(x), [cp.sum_squares(x) <= 1, cp.sum_squares(x - 1) <= 1], "2 second-order cones"),
        (cp.sum(x), [cp.norm(x) ** 2 <= 1], "sum_squares"),
        (cp.sum_squares(x), [cp.norm(x - 1) <= 1], "quadratic objective beside"),
        (cp.norm(x) + x[0], [], "weighs a norm against"),
        (x[0], [cp.norm(x[1:]) <= x[0], cp.sum(x) == 1], "true cone"),
        (cp.sum(cp.exp(x)), [], "ExpCone"),
    ]:
        with pytest.raises(cp.SolverError, match=cause):
            cp.Problem(cp.Minimize(objective), constraints).solve(solver=MICQP())


def test_rounding_does_not_decide_whether_a_norm_fits_its_bound():
    k, x, u, t = cp.Variable(3, integer=True), cp.Variable(3), cp.Variable(), cp.Variable(3)
    whole, turn = cp.Variable(integer=True), np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    for objective, constraints, value in [
        (cp.norm(k), [k >= 1], np.sqrt(3)),
        (u, [cp.norm(k) <= u, k >= 1, u <= np.sqrt(3)], np.sqrt(3)),
        (u, [cp.norm(turn @ x) <= u, x >= [1, 2, 2], u <= 3], 3),
        (-x[0], [cp.norm(x) <= cp.sum(t), t <= 1 / 3, cp.sum(t) >= 1], -1),
        *((whole, [cp.norm(turn @ k) <= whole, k >= lower], norm) for *lower, norm in QUADRUPLES),
    ]:
        assert cp.Problem(cp.Minimize(objective), constraints).solve(solver=MICQP()) == pytest.approx(value, rel=1e-11)


def test_a_bounded_norm_is_exact_without_a_tolerance():
    k, u = cp.Variable(3, integer=True), cp.Variable()
    for cap, value in [(np.sqrt(3), np.inf), (np.nextafter(np.sqrt(3), 2), np.sqrt(3))]:
        problem = cp.Problem(cp.Minimize(u), [cp.norm(k) <= u, k >= 1, u <= cap])
        assert problem.solve(solver=MICQP(), tolerance=0) == pytest.approx(value)


@pytest.mark.parametrize("seed", range(8))
def test_a_gap_ends_on_a_norm_within_its_bound(seed):
    rng, k, u = np.random.default_rng(seed), cp.Variable(12, integer=True), cp.Variable()
    norm = cp.norm(rng.normal(size=(12, 12)) @ k - 5 * rng.normal(size=12))
    least = cp.Problem(cp.Minimize(norm), [k >= -3, k <= 3]).solve(solver=MICQP())
    problem = cp.Problem(cp.Minimize(u), [norm <= u, u <= 1.001 * least, k >= -3, k <= 3])
    assert problem.solve(solver=MICQP(), relative_gap=0.9) <= 1.0011 * least
    assert norm.value <= u.value + 1e-9


@pytest.mark.parametrize("cap", [1e-3, np.pi * 1e-5, np.pi * 1e-8])
def test_a_small_cap_is_met_to_its_own_size(cap):
    x, u, A = cp.Variable(3), cp.Variable(), np.random.default_rng(2).normal(size=(3, 3))
    for constraints in ([cp.norm(A @ x) <= cap], [cp.norm(A @ x) <= u, u <= cap], [cp.SOC(cp.Constant(cap), A @ x)]):
        cp.Problem(cp.Maximize(cp.sum(x)), constraints).solve(solver=MICQP())
        assert np.linalg.norm(A @ x.value) == pytest.approx(cap, rel=1e-7, abs=0)


def test_a_square_may_have_no_weight():
    x = cp.Variable(3)
    for weights in ([0, 1, 1], [1, 0, 1]):
        problem = cp.Problem(cp.Maximize(cp.sum(x)), [np.array(weights) @ cp.square(x) <= 2, x <= 5])
        assert problem.solve(solver=MICQP()) == pytest.approx(7)
