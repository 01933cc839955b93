"""The solver class, under real CVXPY."""

import time
from fractions import Fraction
from itertools import product

import cvxpy as cp
import numpy as np
import pytest

import micqp
from micqp.cvxpy import MICQP


@pytest.mark.parametrize("sense", [cp.Minimize, lambda f: cp.Maximize(-f)])
@pytest.mark.parametrize("seed", range(3))
def test_continuous_answers_and_duals_agree_with_clarabel(seed, sense):
    rng = np.random.default_rng(seed)
    x = cp.Variable(6, bounds=[-3, 3])
    objective = cp.sum_squares(rng.normal(size=(8, 6)) @ x - 5 * rng.normal(size=8)) + cp.norm1(x) + 7
    constraints = [rng.normal(size=(4, 6)) @ x <= 0.5, cp.sum(x) == 1, x[0] >= 0.25]
    problem = cp.Problem(sense(objective), constraints)
    answers = []
    for solver in (cp.CLARABEL, MICQP()):
        value = problem.solve(solver=solver)
        answers.append(np.hstack([value, x.value, *(constraint.dual_value for constraint in constraints)]))
    assert problem.status == cp.OPTIMAL
    np.testing.assert_allclose(*answers, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_booleans_and_integers_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.integers(-9, 10, (5, 5)), rng.integers(-60, 60, 5)
    z, y = cp.Variable(3, boolean=True), cp.Variable(2, integer=True)
    problem = cp.Problem(
        cp.Maximize(-cp.sum_squares(matrix @ cp.hstack([z, y]) - target)), [cp.abs(y) <= 4, sum(z) <= 2]
    )
    points = [x for x in product(*[(0, 1)] * 3, *[range(-4, 5)] * 2) if sum(x[:3]) <= 2]
    assert problem.solve(solver=MICQP()) == max(-np.sum((matrix @ x - target) ** 2) for x in points)
    assert (*z.value, *y.value) in points


def test_matrix_variables_and_linear_objectives():
    costs = np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    x = cp.Variable((3, 3), boolean=True)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(costs, x))), [cp.sum(x, 0) == 1, cp.sum(x, 1) == 1])
    assert problem.solve(solver=MICQP()) == 5
    assert x.value.tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 1]]


def test_infeasible_and_unbounded_are_told_apart():
    x = cp.Variable(2, integer=True)
    for side, status, value in ((1, cp.INFEASIBLE, -np.inf), (2, cp.UNBOUNDED, np.inf)):
        problem = cp.Problem(cp.Maximize(x[0]), [2 * x[0] - 4 * x[1] == side])
        assert (problem.solve(solver=MICQP()), problem.status) == (value, status)


def test_decimals_mean_what_they_say_and_the_exact_answer_is_kept():
    x = cp.Variable(integer=True)
    problem = cp.Problem(cp.Minimize(cp.square(x) / 10 + 1), [0.1 * x == 0.3])
    problem.solve(solver=MICQP())
    assert x.value == 3
    assert problem.solver_stats.extra_stats.objective == Fraction(19, 10)


def test_parameters_are_solved_again_without_compiling_again():
    x, target = cp.Variable(2, integer=True), cp.Parameter(2)
    problem, chains = cp.Problem(cp.Minimize(cp.sum_squares(x - target))), []
    for target.value in ([0.4, 2.6], [-7.7, 1.2]):
        problem.solve(solver=MICQP())
        assert x.value.tolist() == np.round(target.value).tolist()
        chains.append(problem._cache.solving_chain)
    assert chains[0] is chains[1]


def test_a_singular_covariance_in_doubles_is_repaired():
    rng = np.random.default_rng(0)
    covariance = np.cov(rng.normal(size=(8, 4)))
    lots = cp.Variable(8, integer=True, bounds=[0, 2])
    problem = cp.Problem(cp.Minimize(cp.quad_form(lots, covariance)), [cp.sum(lots) == 5])
    best = min(x @ covariance @ x for x in map(np.array, product(range(3), repeat=8)) if x.sum() == 5)
    assert problem.solve(solver=MICQP()) == pytest.approx(best, abs=1e-9)
    assert 0 < max(problem.solver_stats.extra_stats.shift) < 1e-12
    with pytest.raises(cp.SolverError, match="convex"):
        problem.solve(solver=MICQP(), convexify=False)


@pytest.mark.parametrize("limit", [60, "1/10", np.inf])
def test_the_repair_gets_only_the_time_that_is_left(limit, monkeypatch):
    limits, solve, pause = [], micqp.Problem.solve, 0.2

    def slow_solve(problem, time_limit, **options):
        limits.append(time_limit)
        time.sleep(pause)
        return solve(problem, **options)

    monkeypatch.setattr(micqp.Problem, "solve", slow_solve)
    x = cp.Variable(2, bounds=[1, 2])
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.diag([1, -1e-12])))))
    problem.solve(solver=MICQP(), time_limit=limit)
    least, most = {60: (1, 60 - pause), "1/10": (0, 0), np.inf: (np.inf, np.inf)}[limit]
    assert limits[0] == limit and least <= limits[1] <= most
    assert problem.solver_stats.solve_time >= pause


def test_an_indefinite_matrix_passed_off_as_convex_is_refused():
    x = cp.Variable(2, bounds=[-1, 1])
    with pytest.raises(cp.SolverError, match="convex"):
        cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.diag([1.0, -1.0]))))).solve(solver=MICQP())


def test_limits_and_refusals():
    rng = np.random.default_rng(0)
    basis, x = rng.integers(-99, 99, (70, 70)), cp.Variable(70, integer=True)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, basis.T @ basis) + rng.integers(-(10**5), 10**5, 70) @ x))
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=MICQP(), incumbent=lambda _: False)
    assert problem.status == cp.USER_LIMIT
    assert np.all(x.value == np.round(x.value))
    with pytest.raises(cp.SolverError, match="ExpCone"):
        cp.Problem(cp.Minimize(cp.log_sum_exp(x))).solve(solver=MICQP())


def test_bounds_attributes_and_rows_on_one_variable_become_bounds():
    x, y = cp.Variable(2, bounds=[[-1, -np.inf], [4, 5]]), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum(x) + y), [x[1] >= 2, x[0] <= 7, 3 * y <= 1])
    data = problem.get_problem_data(MICQP())[0]
    assert (data["lower_bounds"].tolist(), data["upper_bounds"].tolist()) == ([-1, 2, 0], [4, 5, np.inf])
    assert data["F"].toarray().tolist() == [[0, 0, 3]]
    assert problem.solve(solver=MICQP()) == 1


def test_only_one_of_the_tightest_bounds_has_a_dual_value():
    x, least = cp.Variable(), cp.Parameter()
    constraints = [x >= 1, x >= least, x >= 1, x <= 3]
    problem = cp.Problem(cp.Minimize(cp.square(x)), constraints)
    for least.value, duals in ((0, [2, 0, 0, 0]), (2, [0, 4, 0, 0]), (3, [0, 6, 0, 0]), (4, [0, 1, 0, 1])):
        problem.solve(solver=MICQP())
        assert [constraint.dual_value for constraint in constraints] == duals
    assert problem.status == cp.INFEASIBLE


@pytest.mark.parametrize("sense", [cp.Minimize, lambda f: cp.Maximize(-f)])
@pytest.mark.parametrize("seed", range(5))
def test_an_infeasible_problem_has_a_dual_ray(seed, sense):
    rng, x = np.random.default_rng(seed), cp.Variable(4)
    a, b, f, g = rng.normal(size=(2, 4)), rng.normal(size=2), rng.normal(size=(6, 4)), -1 - rng.random(6)
    constraints = [a @ x == b, f @ x <= g, x <= 0.5, x >= -0.25]
    problem = cp.Problem(sense(cp.sum_squares(x)), constraints)
    problem.solve(solver=MICQP())
    u, v, upper, lower = (constraint.dual_value for constraint in constraints)
    assert problem.status == cp.INFEASIBLE and min(*v, *upper, *lower) >= 0
    np.testing.assert_allclose(a.T @ u + f.T @ v + upper - lower, 0, atol=1e-12)
    assert b @ u + g @ v + 0.5 * sum(upper) + 0.25 * sum(lower) < -1e-6
