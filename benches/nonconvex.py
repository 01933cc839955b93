"""Indefinite models of 20 variables, to a gap of 1e-6, against SCIP."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy.random import Generator

import micqp

from .applications import Family, Model
from .check import WRONG, fault_in_point
from .harness import Harness, Results, table
from .instances import Instance
from .ours import Answer
from .peers import PEERS, optimize_scip, run_peer, scip_model
from .runs import Run
from .targets import US

VARIABLES, ROWS = 20, 8
GAP = "1e-6"
SCIP_TOLERANCE = Fraction(1, 10_000)  # its points may miss rows and bounds, and so cost a little too little
SCIP = "scip"


def indefinite(rng: Generator, integers: int, concave: int) -> Model:
    """A dense Hessian with so many negative eigenvalues, over a box cut by dense rows."""
    model, x = Model(), range(VARIABLES)
    model.variables(integers, -5, 5, True)
    model.variables(VARIABLES - integers, -5, 5)
    vectors = np.linalg.qr(rng.normal(size=(VARIABLES, VARIABLES)))[0]
    values = rng.uniform(0.5, 5, VARIABLES) * np.where(np.arange(VARIABLES) < concave, -1, 1)
    hessian = (vectors * values) @ vectors.T
    model.quadratic(x, (hessian + hessian.T) / 2)
    model.linear(zip(x, rng.normal(0, 10, VARIABLES), strict=True))
    for _ in range(ROWS):
        model.row(zip(x, rng.integers(-9, 10, VARIABLES), strict=True), "<=", float(rng.integers(10, 60)))
    return model


FAMILY = Family(indefinite, tuple((integers, concave) for concave in (2, 4, 8) for integers in (0, 10, VARIABLES)))


def scip_to_gap(instance: Instance, limit: float) -> Run:
    model = scip_model(instance.path, limit)
    model.setParam("limits/gap", float(GAP))
    return optimize_scip(model)


def verdict(instance: Instance, answer: Answer, peer: Run) -> str:
    if fault := fault_in_point(micqp.Problem.read(instance.path), answer):
        return f"{WRONG}: {fault}"
    if answer.run.bound is None or peer.value is None:
        return "point only"
    bound = Fraction(answer.run.bound)
    return f"{WRONG}: SCIP beats the bound" if peer.value < bound - SCIP_TOLERANCE * abs(bound) else "no contradiction"


def run(harness: Harness, results: Results) -> None:
    results.setting["limit"] = f"one thread, a relative gap of {GAP}, {harness.limit:g} s each"
    results.setting[SCIP] = PEERS[SCIP].version()
    for instance in harness.applications([FAMILY], FAMILY.title):
        answer = harness.command.solve(instance.path, harness.limit, "--nonconvex", "--relative-gap", GAP)
        peer = run_peer(scip_to_gap, instance, harness.limit)
        results.add(instance, {US: answer.run, SCIP: peer}, verdict(instance, answer, peer))


def value(number: str | None) -> str:
    return "" if number is None else f"{float(Fraction(number)):.7g}"


def cells(ours: Run, peer: Run) -> list[object]:
    return [ours, value(ours.objective), value(ours.bound), peer, value(peer.objective)]


def report(harness: Harness, results: Results) -> None:
    rows = [[name, *cells(r.runs[US], r.runs[SCIP]), r.verdict] for name, r in results.records.items()]
    harness.write_page(
        "nonconvex",
        "Indefinite objectives",
        "bench-nonconvex",
        results,
        f"Each model has {VARIABLES} variables in a box, {ROWS} dense rows and a dense Hessian. Its name gives the "
        "integers and the negative eigenvalues. The target is to be at least as fast as SCIP.",
        table(["Model", "micqp", "Value", "Bound", "SCIP", "Value", "Check"], rows),
    )
