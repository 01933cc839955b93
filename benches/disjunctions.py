"""Models stated with semi-continuous variables or indicators, against their own big-M forms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import micqp

from . import instances
from .applications import SMALL_FAMILIES, Model
from .check import WRONG, fault_in_point
from .harness import Harness, Results, table

STATED, BIG_M = "stated", "big M"
TARGET = 1.5
PATIENCE = 10  # the limit is this many times the usual one
AGREEMENT = Fraction(1, 10**9)  # the side of a big-M row has lost digits to M


def links(model: Model) -> Iterator[tuple[int, int, int, float]]:
    """Each row of one continuous and then one 0-1 variable, with those two and the coefficient of the second."""
    for i, (terms, _, _) in enumerate(model.rows):
        if [model.columns[j][2] for j, _ in terms] == [False, True]:
            yield i, terms[0][0], *terms[1]


def with_semicontinuous_weights(model: Model) -> None:
    least = {i: (x, -coefficient) for i, x, _, coefficient in links(model) if model.rows[i][1] == ">="}
    for x, lower in least.values():
        model.columns[x] = (lower, *model.columns[x][1:])
        model.semicontinuous.append(x)
    model.rows = [row for i, row in enumerate(model.rows) if i not in least]


def with_indicators(model: Model) -> None:
    for i, x, z, coefficient in list(links(model)):
        _, relation, side = model.rows[i]
        model.rows[i], model.indicators[i] = ([(x, 1)], relation, side - coefficient), (z, 1)


def with_indicators_and_no_bounds(model: Model) -> None:
    for i, x, z, _ in list(links(model)):
        model.rows[i], model.indicators[i] = ([(x, 1)], model.rows[i][1], 0), (z, 0)
        model.columns[x] = (-math.inf, math.inf, False)


RESTATEMENTS: dict[str, Callable[[Model], None]] = {
    "portfolio": with_semicontinuous_weights,
    "obstacles": with_indicators,
    "subset": with_indicators_and_no_bounds,
}


def run(harness: Harness, results: Results) -> None:
    limit = PATIENCE * harness.limit
    results.setting["limit"] = f"one thread, {limit:g} s each"
    for family in (family for family in SMALL_FAMILIES if family.title in RESTATEMENTS):
        for size in (size for size in family.sizes if harness.wants(family.name(size), family.title)):
            model = family.model(harness.seed, size)
            plain = instances.of_application(family.name(size), family.title, model, harness.work)
            RESTATEMENTS[family.title](model)
            stated = instances.of_application(f"{plain.name}-{STATED}", family.title, model, harness.work)
            ours, theirs = (harness.command.solve(each.path, limit) for each in (stated, plain))
            fault = fault_in_point(micqp.Problem.read(stated.path), ours)
            if ours.run.solved and theirs.run.solved and ours.run.value and theirs.run.value:
                differs = abs(ours.run.value / theirs.run.value - 1) > AGREEMENT
                fault = fault or ("the two values differ" if differs else "")
            results.add(plain, {STATED: ours.run, BIG_M: theirs.run}, f"{WRONG}: {fault}" if fault else "agree")


def report(harness: Harness, results: Results) -> None:
    rows = []
    for name, record in results.records.items():
        stated, big_m = record.runs[STATED], record.runs[BIG_M]
        rows.append([name, stated, big_m, f"{stated.seconds / big_m.seconds:.2f}", record.verdict])
    harness.write_page(
        "disjunctions",
        "Disjunctions",
        "bench-disjunctions",
        results,
        "Each model is solved in two forms. As stated, `portfolio` has semi-continuous weights, `obstacles` has "
        "indicators, and `subset` has indicators on coefficients without bounds. The target for the first two is at "
        f"most {TARGET} times the time of the big-M form.",
        table(["Model", "As stated", "With big M", "Ratio", "Check"], rows),
    )
