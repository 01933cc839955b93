"""Models with a cap on variance, against CPLEX and SCIP."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy.random import Generator

import micqp

from .applications import Family, Model, covariance, ones
from .check import WRONG, fault_in_point
from .harness import Harness, Results, table
from .instances import Instance
from .nonconvex import value
from .ours import Answer
from .peers import PEERS, run_peer, solve_cplex, solve_scip
from .runs import Run
from .targets import US

SOLVERS = {"cplex": solve_cplex, "scip": solve_scip}
PEER_TOLERANCE = Fraction(1, 10_000)  # their points may miss the row, and so cost a little too little
CAP = 1.5  # times the variance of equal weights


def add_cap(model: Model, x: range, risk: np.ndarray, typical: np.ndarray) -> None:
    curved = Model()
    curved.quadratic(x, risk)
    model.row_products[len(model.rows)] = curved.products
    model.row([], "<=", CAP * typical @ risk @ typical)


def capped_weights(rng: Generator, assets: int, kept: int) -> Model:
    """The best return under the cap, from at most so many assets, or from any if that is 0."""
    model = Model()
    weight = model.variables(assets, 0, 0.4)
    model.linear(zip(weight, -rng.uniform(0.2, 1.2, assets)))
    model.row(ones(weight), "=", 1)
    if kept:
        held = model.binaries(assets)
        model.row(ones(held), "<=", kept)
        for w, z in zip(weight, held):
            model.row([(w, 1), (z, -0.4)], "<=", 0)
    add_cap(model, weight, 100 * covariance(rng, assets), np.full(assets, 1 / assets))
    return model


def capped_lots(rng: Generator, assets: int) -> Model:
    """The same in whole lots, three for each asset on average."""
    model = Model()
    count = model.variables(assets, 0, 3 * assets, True)
    model.linear(zip(count, -rng.uniform(0.2, 1.2, assets)))
    model.row(ones(count), "=", 3 * assets)
    add_cap(model, count, 100 * covariance(rng, assets), np.full(assets, 3))
    return model


FAMILIES = (
    Family(capped_weights, ((50, 0), (200, 0), (40, 6), (80, 8), (150, 10))),
    Family(capped_lots, ((10,), (20,), (40,))),
)


def verdict(instance: Instance, answer: Answer, peers: list[Run]) -> str:
    if fault := fault_in_point(micqp.Problem.read(instance.path), answer):
        return f"{WRONG}: {fault}"
    if answer.run.bound is None:
        return "point only"
    least = Fraction(answer.run.bound) - PEER_TOLERANCE * abs(Fraction(answer.run.bound))
    is_beaten = any(peer.value is not None and peer.value < least for peer in peers)
    return f"{WRONG}: a peer beats the bound" if is_beaten else "no contradiction"


def run(harness: Harness, results: Results) -> None:
    results.setting["limit"] = f"one thread, no gap given, {harness.limit:g} s each"
    results.setting |= {name: PEERS[name].version() for name in SOLVERS}
    for instance in harness.applications(FAMILIES, "capped"):
        answer = harness.command.solve(instance.path, harness.limit)
        peers = {name: run_peer(solve, instance, harness.limit) for name, solve in SOLVERS.items()}
        results.add(instance, {US: answer.run, **peers}, verdict(instance, answer, list(peers.values())))


def report(harness: Harness, results: Results) -> None:
    rows = [
        [name, *(cell for run in r.runs.values() for cell in (run, value(run.objective))), r.verdict]
        for name, r in results.records.items()
    ]
    harness.write_page(
        "quadratic-row",
        "A quadratic row",
        "bench-quadratic-row",
        results,
        "The best return under a cap on variance. A name gives the assets, and for weights how many may be held, "
        "where 0 means any. Models with weights end at a gap of 1e-9, and those with lots exactly.",
        table(["Model", "micqp", "Value", "CPLEX", "Value", "SCIP", "Value", "Check"], rows),
    )
