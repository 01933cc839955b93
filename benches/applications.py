"""Large sparse models with few integers, built in doubles as practitioners build them."""

from __future__ import annotations

import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

Terms = Iterable[tuple[int, float]]


class Model:
    """A minimisation whose numbers are written as Python prints them."""

    def __init__(self) -> None:
        self.columns: list[tuple[float, float, bool]] = []
        self.rows: list[tuple[list[tuple[int, float]], str, float]] = []
        self.costs: dict[int, float] = defaultdict(float)
        self.products: dict[tuple[int, int], float] = defaultdict(float)
        self.constant = 0.0

    def variables(self, count: int, lower: float = -math.inf, upper: float = math.inf, integer: bool = False) -> range:
        self.columns += [(lower, upper, integer)] * count
        return range(len(self.columns) - count, len(self.columns))

    def row(self, terms: Terms, relation: str, side: float) -> None:
        self.rows.append((list(terms), relation, side))

    def linear(self, terms: Terms) -> None:
        for j, a in terms:
            self.costs[j] += a

    def square(self, j: int, weight: float, target: float = 0.0) -> None:
        self.products[j, j] += weight
        self.costs[j] -= 2 * weight * target
        self.constant += weight * target * target

    def lp(self) -> str:
        def number(value: float) -> str:
            return f"{float(value):+}".removesuffix(".0")

        def join(words: list[str]) -> str:
            return "\n   ".join(" ".join(words[i : i + 5]) for i in range(0, len(words), 5))

        objective = join([f"{number(self.costs[j])} x{j}" for j in range(len(self.columns))])
        squares = [f"{number(2 * v)} x{i}" + ("^2" if i == j else f" * x{j}") for (i, j), v in self.products.items()]
        lines = ["Minimize", f" obj: {objective}\n + [ {join(squares)} ] / 2 {number(self.constant)}", "Subject To"]
        for i, (terms, relation, side) in enumerate(self.rows):
            lines.append(f" r{i}: {join([f'{number(a)} x{j}' for j, a in terms])} {relation} {number(side)}")
        lines += ["Bounds", *(f" {number(lo)} <= x{j} <= {number(hi)}" for j, (lo, hi, _) in enumerate(self.columns))]
        integers = [f"x{j}" for j, column in enumerate(self.columns) if column[2]]
        return "\n".join([*lines, "General", " " + join(integers), "End", ""])


def scenarios(rng: Generator, plants: int, count: int) -> Model:
    """A few plants are sized in whole modules, and then dispatched in each of many scenarios."""
    model = Model()
    modules = model.variables(plants, 0, 20, True)
    curve, fuel = rng.uniform(0.02, 0.1, plants), rng.uniform(5, 30, plants)
    model.linear(zip(modules, count * (35 - fuel) * rng.uniform(1.5, 3, plants)))
    for _ in range(count):
        output, (unserved,) = model.variables(plants, 0), model.variables(1, 0)
        model.row([(j, 1) for j in (*output, unserved)], "=", round(plants * rng.uniform(20, 70), 2))
        model.square(unserved, 2.0)
        model.linear([(unserved, 100), *zip(output, fuel.round(2))])
        for k in range(plants):
            model.square(output[k], round(curve[k], 3))
            model.row([(output[k], 1), (modules[k], -round(rng.uniform(4, 10), 2))], "<=", 0)
    return model


def slips(rng: Generator, count: int, samples: int) -> Model:
    """A smooth phase is recovered from samples that slip by whole cycles at known times."""
    model, segment = Model(), np.arange(samples) * (count + 1) // samples
    drift = np.cumsum(rng.normal(0, 0.2, samples))
    seen = drift + np.r_[0, rng.integers(-9, 10, count)][segment] + rng.normal(0, 0.5, samples)
    cycles, phase = model.variables(count, integer=True), model.variables(samples)
    for t, (k, value) in enumerate(zip(segment, seen.round(3))):
        model.square(phase[t], 1.0, value)
        if k:
            model.square(cycles[k - 1], 1.0, value)
            model.products[cycles[k - 1], phase[t]] += 2
        if t:
            model.square(phase[t - 1], 6.0)
            model.products[phase[t - 1], phase[t]] -= 12
            model.square(phase[t], 6.0)
            model.row([(phase[t], 1), (phase[t - 1], -1)], "<=", 0.25)
    return model


@dataclass(frozen=True)
class Family:
    build: Callable[[Generator, int, int], Model]
    p: int
    sizes: tuple[int, ...]

    @property
    def title(self) -> str:
        return self.build.__name__

    def name(self, size: int) -> str:
        return f"{self.title}/{self.p}-{size}"

    def model(self, seed: int, size: int) -> Model:
        return self.build(np.random.default_rng([seed, zlib.crc32(self.name(size).encode())]), self.p, size)


FAMILIES = (Family(scenarios, 8, (100, 1000, 10000)), Family(slips, 10, (900, 5000, 50000)))
