"""The command as Pyomo calls it, and its solution file as SCIP reads it."""

from __future__ import annotations

import json
import os
import random
import subprocess
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
import pyscipopt
import pytest

COMMAND = Path(os.environ["MICQP_LIBRARY"]).with_name("micqp")
Ending = pyo.TerminationCondition


def solve(model: Any, **keywords: Any) -> Any:
    return pyo.SolverFactory("micqp", executable=str(COMMAND)).solve(model, **keywords).solver


def values(components: Any) -> list[float]:
    return [pyo.value(component) for component in components.values()]


def with_duals() -> Any:
    model = pyo.ConcreteModel()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def random_model(seed: int, *, integers: int, is_quadratic: bool) -> Any:
    rng, model, sign = random.Random(seed), with_duals(), (-1) ** seed
    model.x = pyo.Var(range(6), bounds=(-4, 4), domain=lambda _, j: pyo.Integers if j < integers else pyo.Reals)

    def form() -> Any:
        return sum(rng.uniform(-1, 1) * x for x in model.x.values())

    model.rows = pyo.ConstraintList()
    for row in (form() <= 1, form() + 2 >= 1, form() == 0.5, (-1, form(), 0.5)):
        model.rows.add(row)
    squares = sum((form() - rng.uniform(-5, 5)) ** 2 / 3 for _ in range(8 * is_quadratic))
    model.cost = pyo.Objective(expr=sign * (form() + squares + 7), sense=pyo.minimize if sign > 0 else pyo.maximize)
    return model


def test_the_solver_is_found_on_the_path(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("PATH", str(COMMAND.parent), prepend=os.pathsep)
    solver, model = pyo.SolverFactory("asl:micqp"), pyo.ConcreteModel()
    model.n = pyo.Var(domain=pyo.Integers)
    model.y = pyo.Var(bounds=(0, None))
    model.row = pyo.Constraint(expr=model.n + model.y <= 2.2)
    model.cost = pyo.Objective(expr=(model.n - 2.5) ** 2 + (3 * model.y - 1) ** 2)
    assert solver.available()
    assert solver.version() >= (1, 0, 1)
    assert solver.solve(model, options={"timelim": 60, "mipgap": 0}).solver.termination_condition == Ending.optimal
    assert (model.n.value, model.y.value) == (2, 0.2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("integers", "is_quadratic"), [(0, False), (0, True), (3, False)])
def test_points_and_duals_agree_with_highs(seed: int, integers: int, is_quadratic: bool) -> None:
    ours, theirs = (random_model(seed, integers=integers, is_quadratic=is_quadratic) for _ in range(2))
    if integers:
        theirs.del_component("dual")
    assert solve(ours).termination_condition == Ending.optimal
    pyo.SolverFactory("highs").solve(theirs, options={"mip_rel_gap": 0})
    assert values(ours.x) == pytest.approx(values(theirs.x), abs=1e-4)
    expected = [] if integers else [theirs.dual[row] for row in theirs.rows.values()]
    assert [ours.dual[row] for row in ours.rows.values() if row in ours.dual] == pytest.approx(expected, abs=1e-4)


def test_every_kind_of_variable_keeps_its_domain_beside_a_named_expression() -> None:
    model = pyo.ConcreteModel()
    domains = [pyo.Binary, pyo.Integers, pyo.Reals] * 2
    model.x = pyo.Var(range(6), domain=lambda _, j: domains[j], bounds=(0, 2.5))
    model.miss = pyo.Expression(range(3), rule=lambda m, j: (m.x[j] - 1.75) ** 2 + m.x[j] / 2)
    model.cost = pyo.Objective(expr=sum(model.miss[j] - model.x[j] / 2 - model.x[j + 3] for j in range(3)))
    solve(model)
    assert values(model.x) == [1, 2, 1.75, 1, 2, 2.5]


@pytest.mark.parametrize(
    ("domain", "best", "duals"), [(pyo.Integers, 11, []), (pyo.Reals, 156**0.5, [(13 / 48) ** 0.5])]
)
def test_a_quadratic_row(domain: Any, best: float, duals: list[float]) -> None:
    model = with_duals()
    model.x = pyo.Var(range(2), domain=domain)
    model.disc = pyo.Constraint(expr=model.x[0] ** 2 + model.x[1] ** 2 <= 12)
    model.gain = pyo.Objective(expr=2 * model.x[0] + 3 * model.x[1], sense=pyo.maximize)
    assert solve(model).termination_condition == Ending.optimal
    assert [model.gain(), *model.dual.values()] == pytest.approx([best, *duals], rel=1e-4)


@pytest.mark.parametrize(("level", "point"), [(1, [1, 0, 0]), (2, [1, 0, 1])])
def test_special_ordered_sets(level: int, point: list[int]) -> None:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, 1))
    model.choice = pyo.SOSConstraint(var=model.x, sos=level, weights={0: 0.5, 1: 2.5, 2: 1.5})
    model.gain = pyo.Objective(expr=4 * model.x[0] + 3 * model.x[1] + 2 * model.x[2], sense=pyo.maximize)
    solve(model)
    assert values(model.x) == point


def test_infeasible_and_unbounded() -> None:
    model = pyo.ConcreteModel()
    model.n = pyo.Var(domain=pyo.Integers)
    model.cost = pyo.Objective(expr=model.n)
    assert solve(model, load_solutions=False).termination_condition == Ending.unbounded
    model.odd = pyo.Constraint(expr=2 * model.n == 1)
    assert solve(model, load_solutions=False).termination_condition == Ending.infeasible


def test_a_limit_keeps_the_initial_point() -> None:
    rng, model = random.Random(1), pyo.ConcreteModel()
    model.x = pyo.Var(range(60), domain=pyo.Binary, initialize=lambda *_: rng.randrange(2))
    forms = [sum(rng.randrange(100) * x for x in model.x.values()) for _ in range(7)]
    model.split = pyo.Constraint(range(7), rule=lambda _, i: forms[i] == pyo.value(forms[i]))
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    start = model.cost()
    ending = solve(model, options={"node_limit": 3})
    assert (ending.termination_condition, ending.id, model.cost()) == (Ending.maxIterations, 400, start)


def test_curvature_is_repaired_only_if_it_is_rounding() -> None:
    model, loads = pyo.ConcreteModel(), [0.1, 0.7, 1 / 3, 0.9, 2**0.5]
    model.x = pyo.Var(range(5), bounds=(1, 2))
    risk = sum(loads[i] * loads[j] * model.x[i] * model.x[j] for i in range(5) for j in range(5))
    model.cost = pyo.Objective(expr=risk)
    assert "curvature was repaired" in solve(model).message
    assert values(model.x) == [1] * 5
    model.cost.sense = pyo.maximize
    assert "nonconvex=1" in solve(model, load_solutions=False).message
    model.cost.expr = model.x[0] * model.x[1]
    solve(model, options={"nonconvex": True})
    assert values(model.x)[:2] == pytest.approx([2, 2])


def test_a_refusal_names_the_row() -> None:
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.wave = pyo.Constraint(expr=pyo.sin(model.x) <= 0)
    ending = solve(model, load_solutions=False, symbolic_solver_labels=True)
    assert ending.termination_condition == Ending.internalSolverError
    assert "row wave uses the operator `sin`" in ending.message


def test_scip_reads_the_solution_file(tmp_path: Path) -> None:
    model, solution = tmp_path / "model.lp", tmp_path / "best.sol"
    model.write_text("Maximize\n 2 n + x - z + 1\nSubject To\n 3 n + 3 x <= 7\nGenerals\n n\nEnd\n")
    subprocess.run([COMMAND, "solve", model, "--write-solution", solution], check=True, capture_output=True)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(model))
    point = scip.readSolFile(str(solution))
    assert {variable.name: point[variable] for variable in scip.getVars()} == {"n": 2, "x": 1 / 3, "z": 0}
    assert scip.checkSol(point)
    assert scip.getSolObjVal(point) == pytest.approx(16 / 3)


def test_priorities_change_the_search_and_not_the_answer(tmp_path: Path) -> None:
    def searched(model: Any) -> Any:
        model.write(str(tmp_path / "model.nl"))
        report = json.loads(
            subprocess.run([COMMAND, "solve", tmp_path / "model.nl", "--json"], capture_output=True).stdout
        )
        return report["objective"], report["stats"]["nodes"]

    changed = 0
    for seed in range(6):
        model = random_model(seed, integers=5, is_quadratic=True)
        value, nodes = searched(model)
        model.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT, datatype=pyo.Suffix.INT)
        model.priority.update((model.x[j], j + 1) for j in range(5))
        value_with_priorities, nodes_with_priorities = searched(model)
        assert value_with_priorities == value
        changed += nodes_with_priorities != nodes
    assert changed > 0
