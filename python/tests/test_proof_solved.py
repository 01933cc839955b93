"""Both checkers on the solver's proofs for models of every kind, and on mutations of those proofs."""

import random
from collections import Counter
from fractions import Fraction

import models
from test_certificates import EFFORT, agreed_verdict, mutated

import micqp

OPTIONS = [{}, {}, {}, {}, {"strategy": "lenstra"}, {"node_limit": 1}, {"cutoff": 0}, {"relative_gap": "1/4"}]
# The second checker is too slow to read many mutations of a longer proof.
MAX_MUTATED_BYTES = 3000
# The proofs in test_proof_forged.py have the others too.
RECORDS = {"split", "derive", "propagate", "merge", "restart", "enter", "reset", "product", "square", "grid", "tangent"}
RECORDS |= {"farkas", "fix", "growth", "cover", "enumerate", "old", "free", "switch", "imply", "repair", "shift"}
RECORDS |= {"reuse"}


def ends(rng):
    end = Fraction(rng.randint(-6, 6), 2)
    return rng.choice([(None, None), (end, None), (None, end), (end, end), (end - 3, end + 3), (0, 1)])


def form(rng, n):
    return {j: rng.randint(-4, 4) for j in range(n)}


def mixed(rng):
    """Often singular, infeasible, unbounded or not convex, with free integers and an on/off variable."""
    problem, n, sign = micqp.Problem(), rng.randint(1, 5), rng.choice((1, -1))
    problem.set_sense("minimize" if sign == 1 else "maximize")
    for _ in range(n):
        problem.add_variables(1, *ends(rng), integer=rng.random() < 0.7)
    problem.add_variables(1, 0, None)
    problem.add_variables(1, 0, 1, integer=True)
    problem.add_row({n: 1, n + 1: -9}, None, 0)
    problem.add_square({n: 1}, rng.randint(1, 5), sign)
    problem.set_costs([Fraction(rng.randint(-9, 9), 2) for _ in range(n)] + [-4 * sign, rng.randint(0, 9) * sign])
    for _ in range(rng.randint(0, n + 1)):
        problem.add_square(form(rng, n), Fraction(rng.randint(-9, 9), 3), sign * rng.choice((1, 1, 1, 1, 2, -1)))
    for _ in range(rng.randint(0, 3)):
        problem.add_row(form(rng, n), *ends(rng))
    return problem


def boxed(rng):
    return models.small(rng.random())


def least_squares(rng):
    return models.least_squares(rng.random(), rng.randint(2, 7), rng.choice((None, None, 2)))


def equations(rng):
    """Free variables, of which some are continuous, on a few rows."""
    problem, n = micqp.Problem(), rng.randint(3, 7)
    problem.add_variables(n, integer=[rng.random() < 0.7 for _ in range(n)])
    for _ in range(n + rng.randint(-1, 1)):
        problem.add_square(form(rng, n), Fraction(rng.randint(-40, 40), 3))
    for _ in range(rng.randint(0, 3)):
        side = rng.randint(-9, 9)
        problem.add_row(form(rng, n), side, rng.choice((side, side + 2, None)))
    return problem


def zero_one(rng):
    """A 0-1 quadratic, which may be a cut problem, or have a count of ones."""
    problem, n = micqp.Problem(), rng.randint(3, 10)
    problem.add_variables(n, 0, 1, integer=True)
    edges = {(i, j): rng.randint(-9, 9) for j in range(n) for i in range(j) if rng.random() < 0.7}
    problem.set_quadratic({edge: 2 * w for edge, w in edges.items()})
    noise = rng.choice((0, 5))
    problem.set_costs([rng.randint(0, noise) - sum(w for edge, w in edges.items() if j in edge) for j in range(n)])
    if rng.random() < 0.3:
        problem.add_row([1] * n, n // 2, n // 2)
    return problem


def on_off(rng):
    """Least squares with few nonzeros, by big-M rows."""
    problem, n, big = micqp.Problem(), rng.randint(3, 7), rng.choice((3, 20, 1000))
    is_signed = rng.random() < 0.5
    problem.add_variables(n, None if is_signed else 0)
    switches = problem.add_variables(n, 0, 1, integer=True)
    problem.set_costs([0] * n + [rng.choice((0, 3))] * n)
    for j, z in enumerate(switches):
        problem.add_square({j: 1}, 0, rng.randint(1, 9))
        problem.add_row({j: 1, z: -big}, None, 0)
        if is_signed:
            problem.add_row({j: 1, z: big}, 0)
    for _ in range(n):
        problem.add_square(form(rng, n), rng.randint(-20, 20))
    problem.add_row(dict.fromkeys(switches, 1), None, n // 2)
    if rng.random() < 0.5:
        problem.add_row(dict.fromkeys(range(n), 1), 2, rng.choice((2, None)))
    return problem


def knapsacks(rng):
    problem, n = micqp.Problem(), rng.randint(30, 36)
    problem.add_variables(n, 0, 1, integer=True)
    problem.set_costs([-rng.randint(10, 60) for _ in range(n)])
    for _ in range(rng.randint(1, 4)):
        weights = {j: rng.randint(5, 60) for j in rng.sample(range(n), rng.choice((12, n)))}
        problem.add_row(weights, None, sum(weights.values()) // rng.randint(2, 6))
    return problem


def disjunctive(rng):
    """Disjunctions of all kinds, on variables with and without bounds."""
    problem, n = micqp.Problem(), rng.randint(2, 5)
    for _ in range(n):
        problem.add_variables(1, *ends(rng), integer=rng.random() < 0.3)
    problem.set_costs([rng.randint(-5, 5) for _ in range(n)])
    for _ in range(rng.choice((0, 1, n, n + 1))):
        problem.add_square(form(rng, n), rng.randint(-9, 9))
    for _ in range(rng.randint(0, 2)):
        problem.add_row(form(rng, n), *ends(rng))
    for kind in rng.choices(range(4), k=rng.randint(1, 4)):
        if kind == 0:
            problem.set_semicontinuous(rng.randrange(n))
        elif kind == 3:
            z = problem.add_variable(0, 1, integer=True)
            for _ in range(rng.randint(1, 3)):
                problem.set_indicator(problem.add_row(form(rng, n), *ends(rng)), z, rng.randrange(2))
        else:
            problem.add_sos(kind, rng.sample(range(n), rng.randint(2, n)))
    return problem


def lots(rng):
    """Semi-continuous variables and a set, with 0-1 variables of the model's own that switch them off."""
    problem, n = micqp.Problem(), rng.randint(2, 4)
    problem.add_variables(n, [rng.randint(1, 3) for _ in range(n)], [rng.choice((6, None)) for _ in range(n)])
    switches = problem.add_variables(n, 0, 1, integer=True)
    problem.set_costs([0] * n + [rng.choice((0, 0, 2, -1)) for _ in switches])
    for j, z in enumerate(switches):
        problem.set_semicontinuous(j)
        problem.add_square(form(rng, n), rng.randint(-9, 9))
        if rng.random() < 0.7:
            problem.add_row({j: 1, z: -7}, None, 0)
        else:
            problem.set_indicator(problem.add_row({j: 1}, None, 0), z, 0)
    problem.add_row(dict.fromkeys(switches, 1), rng.choice((None, None, 1)), n - 1)
    if rng.random() < 0.5:
        problem.add_sos(rng.randint(1, 2), range(n))
    return problem


def rounded(rng):
    """Rows whose sides were computed in floats."""
    problem, point = micqp.Problem(), [rng.randint(-2, 2), rng.random(), rng.random()]
    problem.add_variables(3, -3, [3, point[1], 3], integer=[True, False, False])
    problem.set_costs([rng.random() - 0.5 for _ in point])
    for row in [[rng.choice((rng.random(), 1 / 3, 0.7)) for _ in point] for _ in range(3)]:
        side = models.dot(row, point) + rng.choice((0, 0, 0, 0.01))
        problem.add_row(row, side, rng.choice((side, None)))
    if rng.random() < 0.3:
        problem.set_semicontinuous(rng.randrange(3))
    return problem


COUNTS = {mixed: 60, boxed: 15, least_squares: 8, equations: 15, zero_one: 12, on_off: 10, knapsacks: 3}
COUNTS |= {disjunctive: 50, lots: 10, rounded: 15}


def solved(family, seed, path):
    """A model and the solver's proof, which must claim what the solver answered."""
    rng = random.Random(seed)
    problem = family(rng)
    options = rng.choice(OPTIONS) | {"convexify": family is mixed, "tolerance": "1e-9" if family is rounded else 0}
    solution = problem.solve(certificate=path, **options)
    return problem, solution, path.read_text()


def test_both_checkers_agree_on_the_solvers_proofs_and_their_mutations(tmp_path):
    path, claims, mutations, kinds = tmp_path / "proof", set(), Counter(), set()
    for family, count in COUNTS.items():
        for seed in range(count * EFFORT):
            problem, solution, proof = solved(family, seed, path)
            claim = "bound" if solution.status.endswith("_limit") else solution.status
            is_changed = solution.shift is not None or bool(solution.moves)
            assert agreed_verdict(problem, proof, path) == (claim, is_changed), (family.__name__, seed)
            claims.add(claim)
            kinds.update(line.split()[0] for line in proof.splitlines())
            rng = random.Random(seed)
            for _ in range(5 if len(proof) <= MAX_MUTATED_BYTES else 1):
                mutations[agreed_verdict(problem, mutated(proof, rng), path) is not None] += 1
    assert claims == {"optimal", "infeasible", "unbounded", "cutoff", "bound"}
    assert min(mutations[True], mutations[False]) > 100
    assert kinds >= RECORDS
