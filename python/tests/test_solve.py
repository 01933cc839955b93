"""Answers, options, proofs and splits."""

import pickle
from fractions import Fraction

import models
import numpy as np
import pytest

import micqp


@pytest.mark.parametrize("strategy", ["auto", "lenstra"])
def test_answers_agree_with_enumeration(strategy):
    statuses = set()
    for seed in range(40):
        problem = models.small(seed)
        values, solution = models.ranked_values(problem), problem.solve(strategy=strategy)
        statuses.add(solution.status)
        assert solution.objective == solution.bound == (values[0] if values else None)
        assert solution.point in (models.feasible_points(problem) or [None])
        assert pickle.loads(pickle.dumps(solution)) == solution
    assert statuses == {"optimal", "infeasible"}


def test_k_best_agree_with_enumeration():
    for seed in range(15):
        problem = models.small(seed)
        runners_up = problem.solve(solutions=4).runners_up
        assert [value for value, _ in runners_up] == models.ranked_values(problem)[1:4]
        assert all(models.value(problem, point) == value for value, point in runners_up)


def test_an_empty_problem_has_an_empty_point():
    assert micqp.Problem().solve() == micqp.Solution(micqp.Status.OPTIMAL, 0, 0, ())


def test_an_unbounded_problem_has_a_point_and_a_ray():
    problem = micqp.Problem()
    problem.add_variables(2, integer=True)
    problem.set_costs([-1, 0])
    problem.add_square([2, -3])
    solution = problem.solve()
    assert (solution.status, solution.objective, solution.bound) == ("unbounded", None, None)
    assert problem.is_feasible(solution.point)
    assert 2 * solution.ray[0] == 3 * solution.ray[1] > 0


def test_edits_reach_the_next_solve_and_options_do_not():
    problem = models.least_squares(3, 3, size=2)
    for k in range(6):
        problem.set_bounds(k % 3, -1, k % 2)
        problem.set_cost(0, 1000 * k)
        best = models.ranked_values(problem)[0]
        assert problem.solve(cutoff=best - Fraction(1, 10**30), start=[0, 0, 0]).status == "cutoff"
        assert problem.copy().solve().objective == problem.solve().objective == best
        assert problem.solve(cutoff=best).objective == best


def test_multipliers_are_exact():
    problem = micqp.Problem()
    problem.add_variables(2, upper=[None, 1])
    problem.set_quadratic(np.eye(2))
    problem.add_row([3, 7], lower=20)
    solution = problem.solve(multipliers=True)
    assert solution.point == (Fraction(13, 3), 1)
    assert solution.row_multipliers == (Fraction(26, 9),)
    assert solution.reduced_costs == (0, 2 - 7 * Fraction(26, 9))


@pytest.mark.parametrize(("limit", "amount"), [("time_limit", 0.1), ("node_limit", 500)])
def test_a_limit_leaves_a_valid_answer(limit, amount):
    problem = models.endless()
    solution = problem.solve(**{limit: amount}, start=[0] * 90)
    assert solution.status == limit
    assert solution.point is None or models.value(problem, solution.point) == solution.objective
    assert None in (solution.bound, solution.objective) or solution.bound < solution.objective


def saddle():
    problem = micqp.Problem()
    problem.add_variables(3, -2, 2, integer=True)
    problem.set_quadratic({(0, 0): 1, (0, 1): 4, (1, 1): 1, (2, 2): 3})
    problem.set_costs([1, "1/3", -2])
    return problem


def test_a_nonconvex_objective_is_refused_with_its_cause_or_repaired():
    problem = saddle()
    with pytest.raises(micqp.NotConvexError, match="convexify") as refusal:
        problem.solve()
    error = pickle.loads(pickle.dumps(refusal.value))
    x, y, z = error.direction
    assert x * x + 4 * x * y + y * y + 3 * z * z < 0
    assert error.shift >= 1

    solution = problem.solve(convexify=True)
    for j, shift in enumerate(solution.shift):
        problem.add_square({j: 1}, weight=shift)
    assert solution.objective == models.ranked_values(problem)[0]


def test_the_option_nonconvex_finds_the_global_minimum():
    problem = saddle()
    solution = problem.solve(nonconvex=True, convexify=True)
    assert (solution.status, solution.objective) == ("optimal", models.ranked_values(problem)[0])
    assert solution.shift is None


def test_an_indefinite_objective_splits_exactly():
    problem = saddle()
    convex, squares = problem.split_curvature()
    assert len(squares) == 1
    assert convex.solve().status == "optimal"
    weight, terms = squares[0]
    for x in models.feasible_points(problem):
        assert models.value(problem, x) == convex.evaluate(x) - weight * sum(a * x[j] for j, a in terms.items()) ** 2


def test_parts_cover_the_problem():
    problem = models.least_squares(5, 4, size=2)
    parts = problem.split(6)
    assert len(parts) > 1
    best = models.ranked_values(problem)[0]
    assert min(value for part in parts if (value := part.solve().objective) is not None) == best
    assert all(any(part.is_feasible(x) for part in parts) for x in models.feasible_points(problem))


def test_certificates_prove_the_answer_for_their_model_only(tmp_path):
    problem, path = models.least_squares(2, 4), tmp_path / "proof"
    solution = problem.solve(certificate=path)
    proved = problem.verify(path)
    assert (proved.claim, proved.objective, proved.shift) == ("optimal", solution.objective, None)
    problem.set_cost(0, 10**6)
    with pytest.raises(micqp.NotProvedError):
        problem.verify(path)
    with pytest.raises(OSError, match="absent"):
        problem.solve(certificate=tmp_path / "absent" / "proof")


def test_a_proof_of_a_convexified_model_says_so(tmp_path):
    problem = saddle()
    solution = problem.solve(convexify=True, certificate=tmp_path / "proof")
    assert any(solution.shift)
    assert problem.verify(tmp_path / "proof").shift == solution.shift


def test_a_bad_start_costs_little_on_a_continuous_problem():
    dropped = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        rows = rng.normal(size=(150, 80)) * (rng.random((150, 80)) < 0.1) * 10 ** rng.uniform(-1, 1, 80)
        factor = rng.integers(-3, 4, size=(20, 80)) * (rng.random((20, 80)) < 0.1) * (rng.random(80) < 0.8)
        sides = rows @ (rng.random(80) * (rng.random(80) < 0.6))
        slack = rng.random(125) * (rng.random(125) < 0.5) + 1e-9 if seed else -1
        problem = micqp.Problem()
        problem.add_variables(80, 0, rng.uniform(1, 5, 80))
        problem.add_rows(rows[:25], sides[:25], sides[:25])
        problem.add_rows(rows[25:], None, sides[25:] + slack)
        problem.set_hessian(factor.T @ factor)
        problem.set_costs(5 * rng.normal(size=80))
        cold, log = problem.copy().solve(), []
        # Far more constraints are missed there than a basis can hold.
        started = problem.solve(start=100 * rng.normal(size=80), log=log.append, work_limit=4 * cold.statistics["work"])
        assert (started.status, started.objective) == (cold.status, cold.objective), seed
        dropped += any("is dropped" in line for line in log)
    assert 0 < dropped < 25


def test_a_limit_on_the_way_to_the_multipliers_keeps_the_bound():
    rng = np.random.default_rng(1)
    problem = micqp.Problem()
    problem.add_variables(20, -5, 5, integer=[j < 8 for j in range(20)])
    problem.add_rows(rng.normal(size=(10, 20)), None, 1)
    for row in rng.normal(size=(20, 20)):
        problem.add_square(row, 9)
    plain, whole = problem.copy().solve(), problem.copy().solve(multipliers=True)
    limits = range(plain.statistics["work"], whole.statistics["work"])
    assert len(limits) > 5
    for limit in limits:
        stopped = problem.copy().solve(multipliers=True, work_limit=limit)
        assert stopped.bound == stopped.objective == plain.objective, limit


def test_a_start_that_violates_most_rows_costs_little():
    rng = np.random.default_rng(0)
    features, targets = rng.normal(size=(450, 8)), rng.normal(size=450)
    fit = micqp.Problem()
    fit.add_variables(9)
    fit.set_cost(8, 1)
    for sign in (1, -1):
        fit.add_rows(np.c_[sign * features, np.ones(450)], sign * targets)
    cold = fit.copy().solve()
    assert fit.solve(start=[0] * 9, work_limit=3 * cold.statistics["work"]).objective == cold.objective
