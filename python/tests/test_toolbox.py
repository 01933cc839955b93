"""The toolbox against its defining properties, in exact arithmetic."""

import dataclasses
import math
import os
import pickle
import random
import signal
import threading
from fractions import Fraction
from itertools import product

import models
import numpy as np
import pytest
import scipy.sparse as sp
from models import dot

import micqp
from micqp import toolbox

SEEDS = range(40)
MOST_TO_ENUMERATE = 3
PATIENCE = 30  # only ends a test that would otherwise hang
A_MOMENT = 0.05


def times(matrix, x):
    return tuple(dot(row, x) for row in matrix)


def transposed(matrix):
    return tuple(zip(*matrix))


def multiplied(a, b):
    return tuple(times(transposed(b), row) for row in a)


def determinant(matrix):
    minors = ([row[:j] + row[j + 1 :] for row in matrix[1:]] for j in range(len(matrix)))
    return sum((-1) ** j * matrix[0][j] * determinant(minor) for j, minor in enumerate(minors)) if matrix else 1


def squared_distance(u, v):
    return sum((a - b) ** 2 for a, b in zip(u, v, strict=True))


def is_integral(x):
    return all(entry.denominator == 1 for entry in x)


def rational(rng):
    return Fraction(rng.randint(-9, 9), rng.randint(1, 4))


def is_within(problem, eta, value):
    return eta is None or (value <= eta if problem.sense == "minimize" else value >= eta)


def meets(problem, eta, x):
    return is_within(problem, eta, models.value(problem, x))


def relaxed(problem):
    copy = problem.copy()
    copy.set_integrality(range(copy.num_variables), False)
    return copy


def sets():
    """Small sets, with levels at and about the optima of the problem and of its relaxation."""
    for seed in SEEDS:
        problem = models.small(seed)
        if problem.num_variables > MOST_TO_ENUMERATE:
            continue
        values = {x: models.value(problem, x) for x in models.feasible_points(problem)}
        optima = {candidate.solve().objective for candidate in (problem, relaxed(problem))} - {None}
        for eta in (None, *(optimum + step for optimum in sorted(optima) for step in (-1, 0, 1))):
            yield problem, eta, [x for x, value in values.items() if is_within(problem, eta, value)]


@pytest.fixture(scope="module")
def small_sets():
    return list(sets())


def interval(lower, upper, integer=True):
    problem = micqp.Problem()
    problem.add_variable(lower, upper, integer=integer)
    return problem


def test_find_point_agrees_with_enumeration(small_sets):
    for k, (problem, eta, points) in enumerate(small_sets):
        found = toolbox.find_point(problem, eta, strategy=("auto", "lenstra")[k % 2])
        assert found in points if points else found is None


def test_boundedness_needs_a_point_and_a_ray():
    kinds = set()
    for seed in SEEDS:
        rng, problem = random.Random(seed), micqp.Problem()
        problem.add_variables(3, [None, None, 0], integer=True)
        problem.set_costs([rng.randint(-1, 1) for _ in range(3)])
        problem.add_square([rng.randint(-1, 1) for _ in range(3)])
        problem.add_row([2, -2, 2 * rng.randint(0, 2)], seed % 3, seed % 3)
        found = toolbox.boundedness(problem)
        kinds.add(found.kind)
        assert found.kind == {"optimal": "bounded"}.get(status := problem.solve().status, status)
        if found.kind == "unbounded":
            walk = [[x + k * r for x, r in zip(found.point, found.ray)] for k in (0, 1, 10**9)]
            first, second, last = (models.value(problem, x) for x in walk)
            assert all(map(problem.is_feasible, walk))
            assert last - first == 10**9 * (second - first) < 0
        else:
            assert found.point is found.ray is None
    assert kinds == {"infeasible", "bounded", "unbounded"}


def test_dimension_gives_a_cube_a_subspace_or_a_face(small_sets):
    kinds = set()
    for problem, eta, points in small_sets:
        found, relaxation = toolbox.dimension(problem, eta), relaxed(problem)
        kinds.add(found.kind)
        best = relaxation.solve(cutoff=eta).point
        assert (found.kind == "empty") == (best is None)
        if found.kind == "full":
            corners = list(product(*[(x - found.radius, x + found.radius) for x in found.center]))
            assert found.radius > 0
            assert all(relaxation.is_feasible(x) and meets(problem, eta, x) for x in corners)
        elif found.kind == "subspace":
            assert all(map(any, found.matrix))
            assert {times(found.matrix, x) for x in (best, *points)} == {found.rhs}
        elif found.kind == "face":
            variables, rows = problem.variables(), problem.rows()
            held = [({j: 1}, variables[j], value) for j, value in found.variables.items()]
            held += [(rows[i].coefficients, rows[i], value) for i, value in found.rows.items()]
            assert held
            for terms, limits, value in held:
                assert value in (limits.lower, limits.upper)
                assert {sum(a * x[j] for j, a in terms.items()) for x in (best, *points)} == {value}
    assert kinds == {"empty", "full", "subspace", "face"}


def test_reduce_keeps_points_and_values_and_is_full_dimensional(small_sets):
    for problem, eta, points in small_sets:
        reduction = toolbox.reduce(problem, eta)
        if reduction is None:
            assert not points
            continue
        assert toolbox.dimension(reduction.problem, eta).kind == "full"
        assert (toolbox.find_point(reduction.problem, eta) is None) == (not points)
        for x in points[:3]:
            y = reduction.to_reduced(x)
            assert reduction.problem.is_feasible(y)
            assert reduction.to_original(y) == x
            assert models.value(reduction.problem, y) == models.value(problem, x)


def test_solve_equations_maps_mixed_integer_points_both_ways():
    for seed in SEEDS:
        rng, problem = random.Random(seed), micqp.Problem()
        integer = [rng.random() < 0.7 for _ in range(5)]
        planted = tuple(rng.randint(-9, 9) if flag else rational(rng) for flag in integer)
        matrix = [[rational(rng) for _ in integer] for _ in range(rng.randint(0, 5))]
        problem.add_variables(5, integer=integer)
        problem.add_rows(matrix, times(matrix, planted), times(matrix, planted))
        reduction = toolbox.solve_equations(problem)
        assert reduction.problem.is_feasible(reduction.to_reduced(planted))
        y = tuple(rng.randint(-9, 9) if v.integer else rational(rng) for v in reduction.problem.variables())
        x = reduction.to_original(y)
        assert problem.is_feasible(x)
        assert reduction.to_reduced(x) == y
        map_rows = [[reduction.column(j).get(i, 0) for j in range(len(y))] for i in range(5)]
        assert x == tuple(a + b for a, b in zip(reduction.origin, times(map_rows, y)))


def test_a_reduction_refuses_other_points_and_outlives_edits():
    problem = micqp.Problem()
    problem.add_variables(2, integer=True)
    row = problem.add_row([6, 10], 8, 8)
    line = toolbox.solve_equations(problem)
    problem.set_sides(row, 7, 7)
    line.problem.add_variable()
    line.column(0).clear()
    assert toolbox.solve_equations(problem) is None
    assert dot([6, 10], line.to_original(np.array([10**15]))) == 8
    assert sorted(map(abs, line.column(0).values())) == [3, 5]
    with pytest.raises(micqp.InvalidError, match="outside"):
        line.to_reduced([0, 0])
    with pytest.raises(micqp.InvalidError, match="2 entries, not 1"):
        line.to_original([0, 0])
    for variable in (-1, 1):
        with pytest.raises(micqp.OutOfRangeError):
            line.column(variable)


def test_sandwich_has_one_ball_inside_and_one_outside(small_sets):
    fitted = 0
    for problem, eta, points in small_sets[::3]:
        if toolbox.dimension(problem, eta).kind != "full":
            with pytest.raises(micqp.PreconditionError, match="full-dimensional"):
                toolbox.sandwich(problem, eta)
            continue
        balls, relaxation, p = toolbox.sandwich(problem, eta), relaxed(problem), problem.num_variables
        fitted += 1
        assert 0 < balls.outer_radius <= 4 * (math.isqrt(p - 1) + 1) ** 3 * balls.inner_radius
        for x in points[::10]:
            assert squared_distance(times(balls.matrix, x), balls.center) <= balls.outer_radius**2
        inverse = toolbox.generalized_inverse(balls.matrix).inverse
        for axis, sign in product(range(p), (1, -1)):
            image = tuple(a + sign * balls.inner_radius * (j == axis) for j, a in enumerate(balls.center))
            x = times(inverse, image)
            assert times(balls.matrix, x) == image
            assert relaxation.is_feasible(x) and meets(problem, eta, x)
    assert fitted > 10


def test_flatness_gives_a_lattice_point_or_a_thin_direction():
    kinds = set()
    for seed in SEEDS:
        rng = random.Random(seed)
        p, radius = rng.randint(1, 4), abs(rational(rng))
        basis, center = [[rational(rng) for _ in range(p)] for _ in range(p)], [rational(rng) for _ in range(p)]
        if not determinant(basis):
            continue
        found = toolbox.flatness(basis, center, radius)
        kinds.add(found.kind)
        assert all(type(entry) is int for entry in found.coefficients)
        if found.kind == "point":
            assert found.point == times(basis, found.coefficients)
            assert squared_distance(found.point, center) <= radius**2
        else:
            assert any(found.direction)
            assert times(transposed(basis), found.direction) == found.coefficients
            assert (4 * radius**2 * dot(found.direction, found.direction)) ** 2 <= p**4 * 2 ** (p * (p - 1))
    assert kinds == {"point", "direction"}


def test_generalized_inverse_is_reflexive_and_integer():
    for seed in SEEDS:
        rng = random.Random(seed)
        m, k, n = (rng.randint(1, 4) for _ in range(3))
        a = multiplied(*([[rational(rng) for _ in range(c)] for _ in range(r)] for r, c in ((m, k), (k, n))))
        found = toolbox.generalized_inverse(a)
        projection = multiplied(found.inverse, a)
        assert multiplied(a, projection) == a
        assert multiplied(projection, found.inverse) == found.inverse
        assert all(map(is_integral, projection))
        assert abs(determinant(found.unimodular)) == 1
        kept = tuple(row[: found.rank] + (0,) * (n - found.rank) for row in found.unimodular)
        assert multiplied(projection, found.unimodular) == kept


def test_matrices_come_in_every_form():
    rows = [[2, 0, 0.5], [0, 3, 0]]
    expected = toolbox.generalized_inverse(rows)
    for form in (
        np.array(rows),
        sp.csc_array(rows),
        list(np.array(rows)),
        map(iter, rows),
        [{0: 2, 2: "1/2"}, rows[1]],
    ):
        assert toolbox.generalized_inverse(form) == expected
    assert toolbox.generalized_inverse([{0: 2, 2: 0.5}, {1: 3}], 3) == expected
    assert toolbox.generalized_inverse(np.zeros((0, 2))).inverse == ((), ())
    assert toolbox.generalized_inverse([[], []]).rank == 0
    assert toolbox.flatness(sp.eye_array(2), np.array([0.9, 2.1]), np.float32(0.5)).point == (1, 2)


def test_floats_are_binary_unless_decimal():
    assert toolbox.generalized_inverse([[0.1]]).inverse == ((1 / Fraction(0.1),),)
    assert toolbox.generalized_inverse([[0.1]], decimal=True).inverse == ((10,),)
    assert toolbox.flatness([[0.1]], [0.3], 0).kind == "direction"
    assert toolbox.flatness([[0.1]], [0.3], 0, decimal=True).coefficients == (3,)
    for decimal in (False, True):
        problem = micqp.Problem(decimal=decimal)
        problem.set_constant("3/10")
        assert toolbox.find_point(problem, 0.3) == (() if decimal else None)


def test_results_are_frozen_and_can_be_pickled():
    segment = interval(0, 5)
    results = [tool(segment) for tool in (toolbox.boundedness, toolbox.dimension, toolbox.sandwich)]
    results += [toolbox.dimension(interval(1, 1)), toolbox.flatness([[1]], [0], 1), toolbox.generalized_inverse([[2]])]
    assert pickle.loads(pickle.dumps(results)) == results
    for result in (*results, toolbox.reduce(segment)):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, dataclasses.fields(result)[0].name, None)


@pytest.mark.parametrize(
    ("tool", "arguments", "error", "words"),
    [
        (toolbox.sandwich, [interval(0, None)], micqp.PreconditionError, "unbounded"),
        (toolbox.sandwich, [interval(0, 1, integer=False)], micqp.PreconditionError, "integer"),
        (toolbox.flatness, [[[1, 2], [2, 4]], [0, 0], 1], micqp.PreconditionError, "singular"),
        (toolbox.flatness, [[[1]], [0], -1], micqp.InvalidError, "negative"),
        (toolbox.flatness, [[[1, 2]], [0], 1], micqp.InvalidError, "2 entries, not 1"),
        (toolbox.flatness, [[[1]], [0, 0], 1], micqp.InvalidError, "center"),
        (toolbox.generalized_inverse, [[[1, 2], [3]]], micqp.InvalidError, "1 entries, not 2"),
        (toolbox.generalized_inverse, [np.ones(3)], micqp.InvalidError, "two dimensions"),
        (toolbox.generalized_inverse, [[{0: 1}]], micqp.InvalidError, "pass columns"),
        (toolbox.generalized_inverse, [[{2: 1}], 2], micqp.OutOfRangeError, "2"),
        (toolbox.generalized_inverse, [[{-1: 1}], 2], micqp.OutOfRangeError, "-1"),
        (toolbox.dimension, [interval(0, 1), math.nan], micqp.InvalidError, "NaN"),
        (toolbox.dimension, [interval(0, 1), math.inf], micqp.InvalidError, "finite"),
        (toolbox.reduce, [[[1]]], TypeError, "expected a Problem"),
    ],
)
def test_refusals_say_why(tool, arguments, error, words):
    with pytest.raises(error, match=words):
        tool(*arguments)


@pytest.mark.parametrize(
    ("call", "upper"),
    [
        (lambda problem: toolbox.dimension(problem, 0), 1),
        (lambda problem: toolbox.reduce(problem, 0), 1),
        (lambda problem: toolbox.sandwich(problem, 0), 3),
        (lambda problem: toolbox.find_point(problem, 0), 3),
        (toolbox.boundedness, 1),
        (lambda problem: problem.split(2), 3),
    ],
)
def test_a_nonconvex_objective_is_refused_with_a_direction(call, upper):
    saddle = micqp.Problem()
    saddle.add_variables(2, 0, upper, integer=True)
    saddle.set_quadratic({(0, 1): 1})
    with pytest.raises(micqp.NotConvexError) as refusal:
        call(saddle)
    assert models.value(saddle, refusal.value.direction) < 0
    assert refusal.value.shift >= Fraction(1, 2)


@pytest.fixture(scope="module")
def endless():
    """A set whose emptiness no solver proves."""
    return models.endless(), 500_000


@pytest.mark.parametrize("limit", [{"time_limit": A_MOMENT}, {"node_limit": 3}, {"work_limit": 9}, {"memory_limit": 1}])
def test_a_limit_is_named(endless, limit):
    with pytest.raises(micqp.StoppedError) as stop:
        toolbox.find_point(*endless, **{"time_limit": PATIENCE} | limit)
    assert pickle.loads(pickle.dumps(stop.value)).status is micqp.Status(*limit)


@pytest.mark.parametrize("limit", ["time_limit", "work_limit"])
def test_every_tool_takes_a_limit_for_one_call(limit):
    problem = models.least_squares(0, 4, 5)
    problem.add_row([2, 3, 5, 7], 1, 1)
    tools = (toolbox.find_point, toolbox.boundedness, toolbox.dimension, toolbox.reduce, toolbox.solve_equations)
    calls = [(tool, problem) for tool in tools] + [(toolbox.sandwich, models.least_squares(0, 2, 5))]
    calls += [(toolbox.flatness, [[2, 1], [1, 3]], [0, 0], 1), (toolbox.generalized_inverse, [[2, 3, 5]])]
    for tool, *arguments in calls:
        with pytest.raises(micqp.StoppedError, match=limit):
            tool(*arguments, **{limit: 0})
        assert tool(*arguments) is not None


def test_another_thread_can_interrupt(endless):
    timer = threading.Timer(A_MOMENT, endless[0].interrupt)
    timer.start()
    with pytest.raises(micqp.StoppedError, match="interrupted"):
        toolbox.find_point(*endless, time_limit=PATIENCE)
    timer.join()


def test_ctrl_c_stops_a_tool(endless):
    timer = threading.Timer(A_MOMENT, os.kill, (os.getpid(), signal.SIGINT))
    original = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            toolbox.find_point(*endless, time_limit=PATIENCE)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, original)
    assert toolbox.find_point(endless[0]) is not None
