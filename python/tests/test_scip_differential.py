"""SCIP alone against SCIP with the plugin, on seeded models whose data were computed in floats."""

import os

import numpy as np
import pyscipopt
import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

import micqp.scip

SEEDS = range(6 * int(os.environ.get("MICQP_EFFORT", "1")))


def dot(coefficients, variables):
    return quicksum(float(a) * x for a, x in zip(coefficients, variables))


def add_squares(model, rng, variables):
    """Adds a strictly convex term to the objective."""
    rows = rng.normal(size=(len(variables) + 1, len(variables)))
    squares = quicksum((dot(row, variables) - rng.normal()) ** 2 for row in rows)
    model.addCons(squares <= model.addVar(lb=None, obj=1))


def fixed_charges(model, rng):
    """Supplies and demands balance only up to rounding."""
    flow = [[model.addVar(obj=rng.random()) for _ in range(4)] for _ in range(3)]
    for lines, shares in ((flow, rng.dirichlet(np.ones(3))), (zip(*flow), rng.dirichlet(np.ones(4)))):
        for line, share in zip(lines, shares):
            model.addCons(quicksum(line) == 17 * share)
    for line in flow:
        for arc in line:
            model.addCons(arc <= 30 * model.addVar(vtype="B", obj=3 * rng.random()))


def averages(model, rng):
    """Rows on integers that are tight at a planted point, with coefficients such as 1/3."""
    x = [model.addVar(vtype="I", lb=-5, ub=5) for _ in range(4)]
    planted = rng.integers(-4, 5, 4)
    for divisor in rng.choice([3, 7, 11], 2):
        row = rng.integers(1, 4, 4) / divisor
        model.addCons(dot(row, x) >= row @ planted)
    add_squares(model, rng, x)


def seven_digits(model, rng):
    """Data from a file with few digits miss by far more than rounding, yet by less than SCIP's tolerance."""
    x = [model.addVar(vtype="I", ub=3, obj=rng.random()) for _ in range(4)]
    y = model.addVar(ub=1, obj=rng.random())
    model.addCons(dot([0.33333333] * 4, x) + y >= int(rng.integers(2, 4)))
    model.addCons(x[0] + 2 * x[1] <= int(rng.integers(2, 6)))


def redundant_equations(model, rng):
    x = [model.addVar(vtype="I" if j < 3 else "C", lb=-4, ub=4) for j in range(5)]
    rows, planted = rng.normal(size=(2, 5)), rng.integers(-3, 4, 5)
    for row in (*rows, rows.sum(axis=0)):
        model.addCons(dot(row, x) == row @ planted)
    add_squares(model, rng, x[:4])


def lattice(model, rng):
    """Presolve aggregates the integers of these equations. Some have no solution."""
    x = [model.addVar(vtype="I", lb=-9, ub=9, obj=int(rng.integers(-9, 10))) for _ in range(8)]
    model.addCons(x[0] == 2 * x[1] + 1)
    model.addCons(x[2] == x[3] + x[4] - x[5])
    for _ in range(2):
        model.addCons(dot(rng.integers(-40, 41, 7), x[1:]) == int(rng.integers(-99, 100)))


def knapsacks(model, rng):
    """Maximises a scaled and shifted objective, under a limit that may exclude every point."""
    x = [model.addVar(vtype="B") for _ in range(14)]
    for _ in range(3):
        model.addConsKnapsack(x, [int(a) for a in rng.integers(5, 60, 14)], 200)
    scale = 10.0 ** rng.integers(-2, 4)
    model.setObjective(dot(scale * rng.integers(10, 50, 14), x) - 7.3, "maximize")
    model.setObjlimit(scale * rng.integers(200, 300) - 7.3)


def switches(model, rng):
    """Big-M rows whose side is M, and a concave objective to maximise."""
    x = [model.addVar(ub=5) for _ in range(3)]
    off = [model.addVar(vtype="B") for _ in x]
    for amount, is_off in zip(x, off):
        model.addCons(amount <= 1000 * (1 - is_off))
    t = model.addVar(lb=None)
    model.addCons(0.7 * t + quicksum((amount - 3 * rng.random()) ** 2 for amount in x) <= rng.random())
    model.setObjective(t + dot(4 * rng.random(3), off) + 20, "maximize")


def other_handlers(model, rng):
    """Constraints that the plugin leaves out, and that often reject its point."""
    x = [model.addVar(vtype="I", lb=-3, ub=3) for _ in range(4)]
    y = model.addVar(lb=-3, ub=3, obj=rng.normal())
    z = model.addVar(vtype="B", obj=-2 * rng.random())
    model.addConsSOS1(x[:2])
    model.addConsIndicator(x[2] + y <= -1, z)
    model.addCons(x[2] * x[3] + y >= 1 + rng.random())
    add_squares(model, rng, x)


def symmetric(model, rng):
    """SCIP's symmetry handling removes points that the plugin may still offer."""
    weights = rng.uniform(1, 5, 5)
    placed = [[model.addVar(vtype="B") for _ in weights] for _ in range(3)]
    for item in zip(*placed):
        model.addCons(quicksum(item) == 1)
    longest = model.addVar(obj=1)
    for machine in placed:
        model.addCons(dot(weights, machine) <= longest)


KINDS = [
    fixed_charges,
    averages,
    seven_digits,
    redundant_equations,
    lattice,
    knapsacks,
    switches,
    other_handlers,
    symmetric,
]


def build(kind, seed, presolve):
    model = pyscipopt.Model()
    model.hideOutput()
    kind(model, np.random.default_rng(seed))
    if not presolve:
        model.setPresolve(SCIP_PARAMSETTING.OFF)
    if seed % 2:
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
    return model


def integer_part(model):
    return {x.name: round(model.getVal(x)) for x in model.getVars() if x.vtype() != "CONTINUOUS"}


def leaks(model):
    """Whether the point, with exact integers, misses a row by more than SCIP's LP allows.

    SCIP's check is laxer on a big-M row, so its heuristics find such points by chance, and the objective shows it.
    """
    values = {x.name: model.getVal(x) for x in model.getVars()} | integer_part(model)
    for row in model.getConss(transformed=False):
        if row.isLinear():
            activity = sum(a * values[name] for name, a in model.getValsLinear(row).items())
            if max(model.getLhs(row) - activity, activity - model.getRhs(row)) > model.feastol():
                return True
    return False


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_the_plugin_keeps_the_answer(kind, presolve):
    calls = 0
    for seed in SEEDS:
        alone, helped = build(kind, seed, presolve), build(kind, seed, presolve)
        # A threshold just below the number of integers makes the plugin work inside the tree.
        integers = helped.getNBinVars() + helped.getNIntVars()
        plugin = micqp.scip.include(helped, max_integers=integers - seed % 3)
        alone.optimize()
        helped.optimize()
        assert plugin.refusal is None, seed
        assert helped.getStatus() == alone.getStatus(), seed
        if alone.getStatus() == "optimal":
            if leaks(alone) or leaks(helped):
                assert integer_part(helped) == integer_part(alone), seed
            else:
                assert helped.getObjVal() == pytest.approx(alone.getObjVal(), rel=1e-5, abs=1e-5), seed
            assert helped.checkSol(helped.getBestSol(), original=True), seed
        calls += plugin.calls
    assert calls > 0
