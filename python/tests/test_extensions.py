"""Disjunctions and quadratic rows: through the API, and through the files of other tools."""

import pickle
import random
from fractions import Fraction

import pyomo.environ as pyo
import pyscipopt
import pytest

import micqp


def random_problem(seed):
    """Bounded and in short numbers, with what SCIP can also state."""
    rng, problem = random.Random(seed), micqp.Problem()
    x = [problem.add_variable(-rng.randint(0, 3), 4, integer=rng.random() < 0.3, name=f"x{j}") for j in range(5)]
    z = problem.add_variable(0, 1, integer=True, name="z")
    problem.set_costs([rng.randint(-5, 5) for _ in range(6)])
    row = problem.add_row({j: rng.randint(1, 3) for j in x[1:]}, rng.choice((None, -1, 3)), 3, name="when")
    problem.set_indicator(row, z, rng.randint(0, 1))
    problem.add_sos(rng.randint(1, 2), rng.sample(x, 4))
    problem.set_bounds(x[0], 2, 4)
    problem.set_semicontinuous(x[0])
    squares = {(j, j): 2 for j in x} | {(x[0], x[1]): 1}
    if seed % 2:
        problem.set_quadratic(squares)
    else:
        problem.set_row_quadratic(problem.add_row({x[2]: 1}, None, 20, name="ball"), squares)
    return problem


def everything(problem):
    plain = problem.variables(), problem.rows(), problem.objective()
    return *plain, problem.semicontinuous(), problem.indicators(), problem.sos(), problem.row_quadratics()


def test_all_of_it_reads_back_and_can_be_removed():
    problem = random_problem(0)
    assert everything(pickle.loads(pickle.dumps(problem))) == everything(problem.copy()) == everything(problem)
    assert (problem.semicontinuous(), list(problem.indicators()), list(problem.row_quadratics())) == ([0], [0], [1])
    assert problem.indicators()[0].variable == 5 and len(problem.sos()[0].variables) == 4
    problem.set_semicontinuous(0, False)
    problem.set_indicator(0, None)
    problem.remove_sos([0])
    problem.set_row_quadratic(1, {})
    assert everything(problem)[3:] == ([], {}, [], {})
    for call in (lambda: problem.add_sos(3, [0]), lambda: problem.set_indicator(0, 5, -1)):
        with pytest.raises(micqp.InvalidError):
            call()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_scip_reads_our_files_and_we_read_its(suffix, tmp_path):
    ours, theirs = tmp_path / f"ours.{suffix}", tmp_path / f"theirs.{suffix}"
    for seed in range(20):
        problem, model = random_problem(seed), pyscipopt.Model()
        model.hideOutput()
        for keeps_semicontinuous in (True, False):  # SCIP writes them as a comment
            problem.set_semicontinuous(0, keeps_semicontinuous)
            solution = problem.solve()
            problem.write(ours)
            model.readProblem(str(ours))
            model.writeProblem(str(theirs), verbose=False)
            model.optimize()
            assert (model.getStatus() == "infeasible") == (solution.status == "infeasible"), seed
            assert solution.point is None or model.getObjVal() == pytest.approx(float(solution.objective), abs=1e-4)
        again = micqp.Problem.read(theirs).solve()
        assert again.status == solution.status and again.objective == pytest.approx(solution.objective), seed


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_the_default_piecewise_function_of_pyomo(suffix, tmp_path):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 8)), pyo.Var()
    heights = {0: 0, 2: 6, 4: 1, 5: 8, 7: 4, 8: 8}
    model.tariff = pyo.Piecewise(model.y, model.x, pw_pts=[*heights], pw_constr_type="EQ", f_rule=[*heights.values()])
    model.cost = pyo.Objective(expr=model.y + 8 * (model.x - 5) ** 2)
    model.write(str(tmp_path / f"model.{suffix}"))
    problem = micqp.Problem.read(tmp_path / f"model.{suffix}")
    assert [each.kind for each in problem.sos()] == [2]
    assert problem.solve().objective == 8 - Fraction(49, 32)
