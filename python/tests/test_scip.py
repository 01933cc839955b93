"""The plugin, inside real SCIP."""

import random

import models
import pyscipopt
import pytest

import micqp
import micqp.scip


def mixed(seed, sign):
    """Six integers and four continuous variables, coupled by the objective and by rows."""
    rng = random.Random(seed)
    problem = micqp.Problem()
    problem.add_variables(10, -6, 6, integer=[True] * 6 + [False] * 4)
    problem.set_sense("minimize" if sign == 1 else "maximize")
    for _ in range(11):
        problem.add_square([rng.randint(-6, 6) for _ in range(10)], rng.randint(-30, 30), sign)
    for _ in range(3):
        problem.add_row([rng.randint(-5, 5) for _ in range(10)], upper=rng.randint(0, 5))
    return problem


def empty_model():
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", 60)
    return model


def read_into_scip(problem, folder):
    problem.write(folder / "model.lp")
    model = empty_model()
    model.readProblem(str(folder / "model.lp"))
    return model


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("max_integers", [5, 6])
def test_scip_reaches_the_exact_optimum(tmp_path, max_integers, sign):
    problem = mixed(max_integers, sign)
    model = read_into_scip(problem, tmp_path)
    plugin = micqp.scip.include(model, max_integers=max_integers)
    model.optimize()
    assert model.getStatus() == "optimal"
    assert model.getObjVal() == pytest.approx(float(problem.solve().objective), rel=1e-6)
    assert plugin.closed == plugin.calls > 0
    assert max_integers < 6 or model.getNTotalNodes() == 1


def test_small_problems_agree_with_enumeration(tmp_path):
    for seed in range(25):
        problem = models.small(seed)
        problem.set_costs([round(cost) for cost in problem.objective().costs])
        problem.set_constant(3)
        model = read_into_scip(problem, tmp_path)
        micqp.scip.include(model, max_integers=3)
        model.optimize()
        found = [model.getObjVal()] if model.getStatus() == "optimal" else []
        assert found == pytest.approx(models.ranked_values(problem)[:1], abs=1e-4)


def epigraph_model(curvature, lower=None):
    """Minimises x/10 + t, where t is at least a quadratic in two integers."""
    model = empty_model()
    x, y = (model.addVar(vtype="I", lb=-9, ub=9) for _ in range(2))
    t = model.addVar(lb=lower)
    model.addCons((x - 2 * y - 0.25) ** 2 + curvature * (y - 3.25) ** 2 - 5 <= t)
    model.setObjective(0.1 * x + t)
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    return model, x, y


@pytest.mark.parametrize(
    ("curvature", "lower", "radius"), [(1, None, 99), (1, 0, 99), (1, None, 4), (-1, None, 99)], ids=str
)
def test_what_the_plugin_cannot_model_is_left_to_scip(curvature, lower, radius):
    model, x, y = epigraph_model(curvature, lower)
    model.addCons(x * x + y * y <= radius**2)
    plugin = micqp.scip.include(model)
    model.optimize()
    best = min(
        0.1 * a + max((a - 2 * b - 0.25) ** 2 + curvature * (b - 3.25) ** 2 - 5, -1e9 if lower is None else lower)
        for a in range(-9, 10)
        for b in range(-9, 10)
        if a * a + b * b <= radius**2
    )
    assert model.getObjVal() == pytest.approx(best, abs=1e-5)
    assert plugin.calls > 0
    assert (plugin.refusal is not None) == (curvature < 0)
