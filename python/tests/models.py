"""Models for the tests, and an oracle that shares nothing with the library."""

import random
from fractions import Fraction
from itertools import product

import micqp


def least_squares(seed, p, size=None):
    """Integer least squares in a random basis. With 90 variables no solver finishes."""
    rng = random.Random(seed)
    problem = micqp.Problem()
    problem.add_variables(p, size and -size, size, integer=True)
    basis = [[rng.randint(-100, 100) for _ in range(p)] for _ in range(p)]
    target = [rng.randint(-500, 500) for _ in range(p)]
    columns = list(zip(*basis))
    problem.set_quadratic([[dot(u, v) for v in columns] for u in columns])
    problem.set_costs([-2 * dot(u, target) for u in columns])
    problem.set_constant(dot(target, target))
    return problem


def endless():
    return least_squares(1, 90)


def thirds():
    """The least sum of squares of three integers whose mean, in doubles, is at least 2: 12 as meant, 17 as stated."""
    problem = micqp.Problem()
    problem.add_variables(3, integer=True)
    problem.set_quadratic({(j, j): 1 for j in range(3)})
    problem.add_row([1 / 3] * 3, 2)
    return problem


def dot(u, v):
    return sum(a * b for a, b in zip(u, v))


def small(seed):
    """A pure integer problem in a small box, with a singular or definite objective and a few rows."""
    rng = random.Random(seed)
    n, sign = rng.randint(1, 4), rng.choice((1, -1))
    problem = micqp.Problem()
    problem.add_variables(n, -2, 2, integer=True)
    problem.set_sense("minimize" if sign == 1 else "maximize")
    problem.set_costs([Fraction(rng.randint(-9, 9), 7) for _ in range(n)])
    for _ in range(rng.randint(0, 4)):
        problem.add_square([rng.randint(-5, 5) for _ in range(n)], Fraction(rng.randint(-20, 20), 3), sign)
    for _ in range(rng.randint(0, 3)):
        lower = rng.randint(-8, 6)
        problem.add_row([rng.randint(-4, 4) for _ in range(n)], lower, lower + rng.choice((0, 3, 20)))
    return problem


def value(problem, x):
    quadratic, costs, constant = problem.objective()
    return sum(a * x[i] * x[j] for (i, j), a in quadratic.items()) + dot(costs, x) + constant


def feasible_points(problem):
    """Every point of a bounded, pure integer problem."""
    rows = problem.rows()

    def holds(row, x):
        activity = sum(a * x[j] for j, a in row.coefficients.items())
        return (row.lower is None or row.lower <= activity) and (row.upper is None or activity <= row.upper)

    boxes = [range(int(variable.lower), int(variable.upper) + 1) for variable in problem.variables()]
    return [x for x in product(*boxes) if all(holds(row, x) for row in rows)]


def ranked_values(problem):
    return sorted((value(problem, x) for x in feasible_points(problem)), reverse=problem.sense == "maximize")


def contents(problem):
    return problem.sense, problem.variables(), problem.rows(), problem.objective()
