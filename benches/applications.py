"""Seeded models, built in doubles as practitioners build them."""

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
        self.semicontinuous: list[int] = []
        self.indicators: dict[int, tuple[int, int]] = {}  # by row, a variable and its value
        self.row_products: dict[int, dict[tuple[int, int], float]] = {}

    def variables(self, count: int, lower: float = -math.inf, upper: float = math.inf, integer: bool = False) -> range:
        self.columns += [(lower, upper, integer)] * count
        return range(len(self.columns) - count, len(self.columns))

    def binaries(self, count: int) -> range:
        return self.variables(count, 0, 1, True)

    def row(self, terms: Terms, relation: str, side: float) -> None:
        self.rows.append(([(j, a) for j, a in terms if a], relation, side))

    def linear(self, terms: Terms) -> None:
        for j, a in terms:
            self.costs[j] += a

    def quadratic(self, x: range, H: np.ndarray) -> None:
        """Adds x'Hx for a symmetric H."""
        for i, j in zip(*np.nonzero(np.triu(H))):
            self.products[x[i], x[j]] += H[i, j] * (1 if i == j else 2)

    def square(self, j: int, weight: float, target: float = 0.0) -> None:
        self.products[j, j] += weight
        self.costs[j] -= 2 * weight * target
        self.constant += weight * target * target

    def least_squares(self, x: range, A: np.ndarray, b: np.ndarray, ridge: float = 0.0) -> None:
        self.quadratic(x, A.T @ A + ridge * np.eye(len(x)))
        self.linear(zip(x, -2 * A.T @ b))
        self.constant += b @ b

    def lp(self) -> str:
        def number(value: float) -> str:
            return f"{float(value):+}".removesuffix(".0")

        def join(words: list[str]) -> str:
            return "\n   ".join(" ".join(words[i : i + 5]) for i in range(0, len(words), 5))

        def bracket(products: dict[tuple[int, int], float], factor: int) -> str:
            terms = [f"{number(factor * v)} x{i}" + ("^2" if i == j else f" * x{j}") for (i, j), v in products.items()]
            return f"+ [ {join(terms)} ]"

        objective = join([f"{number(self.costs[j])} x{j}" for j in range(len(self.columns))])
        squares = "" if self.row_products else f"{bracket(self.products, 2)} / 2 "
        lines = ["Minimize", f" obj: {objective}\n {squares}{number(self.constant)}", "Subject To"]
        for i, (terms, relation, side) in enumerate(self.rows):
            words = ["x{} = {} ->".format(*self.indicators[i])] if i in self.indicators else []
            words.append(join([f"{number(a)} x{j}" for j, a in terms]))
            words += [bracket(self.row_products[i], 1)] if i in self.row_products else []
            lines.append(f" r{i}: {' '.join(words)} {relation} {number(side)}")
        lines += ["Bounds", *(f" {number(lo)} <= x{j} <= {number(hi)}" for j, (lo, hi, _) in enumerate(self.columns))]
        integers = [f"x{j}" for j, column in enumerate(self.columns) if column[2]]
        lines += ["General", " " + join(integers)]
        if self.semicontinuous:
            lines += ["Semi-Continuous", " " + join([f"x{j}" for j in self.semicontinuous])]
        return "\n".join([*lines, "End", ""])


def ones(x: Iterable[int]) -> Terms:
    return ((j, 1.0) for j in x)


def covariance(rng: Generator, assets: int) -> np.ndarray:
    loadings = rng.normal(0.02, 0.03, (assets, 5))
    common = rng.normal(size=(3 * assets, 5)) @ loadings.T
    specific = rng.normal(size=(3 * assets, assets)) * rng.uniform(0.03, 0.08, assets)
    return np.cov((common + specific).T)


def thrusters(rng: Generator, steps: int) -> Model:
    """Predictive control of three coupled masses by two thrusters that are off or above a least thrust."""
    stiffness = np.array([[-2, 1, 0], [1, -2, 1], [0, 1, -2]]) * rng.uniform(0.8, 1.2)
    flow = np.block([[np.zeros((3, 3)), np.eye(3)], [stiffness, -0.05 * np.eye(3)]]) * 0.3
    A = sum((np.linalg.matrix_power(flow, k) / math.factorial(k) for k in range(8)), np.zeros((6, 6)))
    B = (np.eye(6) + flow / 2)[:, [3, 5]] * 0.3
    model, start, last = Model(), rng.uniform(-0.7, 0.7, 6), range(0)
    for _ in range(steps):
        x, u, push, pull = model.variables(6, -4, 4), model.variables(2, -1, 1), model.binaries(2), model.binaries(2)
        for i in range(6):
            model.row([(x[i], -1.0), *zip(last, A[i]), *zip(u, B[i])], "=", 0.0 if last else -A[i] @ start)
            model.square(x[i], 1.0)
        for k in range(2):
            model.row([(u[k], 1), (push[k], -1), (pull[k], 0.4)], "<=", 0)
            model.row([(u[k], 1), (push[k], -0.4), (pull[k], 1)], ">=", 0)
            model.row(ones([push[k], pull[k]]), "<=", 1)
            model.square(u[k], 0.5)
        last = x
    return model


def obstacles(rng: Generator, steps: int, count: int) -> Model:
    """A point mass steers round boxes, each kept clear by four big-M rows."""
    model, tick = Model(), 8 / steps
    centres = np.linspace(2, 8, count)[:, None] + rng.uniform(-0.5, 0.5, (count, 2))
    position = speed = range(0)
    for step in range(steps):
        next_position, next_speed = model.variables(2, -2, 12), model.variables(2, -3, 3)
        force = model.variables(2, -2, 2)
        for k in range(2):
            before = [(position[k], 1.0), (speed[k], tick)] if position else []
            model.row([(next_position[k], -1), (force[k], tick * tick / 2), *before], "=", 0)
            model.row([(next_speed[k], -1), (force[k], tick), *ones(speed[k : k + 1])], "=", 0)
            model.square(force[k], 1.0)
            model.square(next_position[k], 20.0 if step == steps - 1 else 0.05, 10.0)
        position, speed = next_position, next_speed
        for centre in centres:
            side = model.binaries(4)
            model.row(ones(side), ">=", 1)
            for k in range(2):
                model.row([(position[k], 1), (side[k], 20)], "<=", centre[k] - 0.9 + 20)
                model.row([(position[k], 1), (side[k + 2], -20)], ">=", centre[k] + 0.9 - 20)
    return model


def inverter(rng: Generator, steps: int) -> Model:
    """A three-level inverter tracks a rotating current, and no switch may jump two levels."""
    clarke = np.array([[1, -0.5, -0.5], [0, 0.75**0.5, -(0.75**0.5)]]) * 2 / 3
    lag = np.subtract.outer(np.arange(steps), np.arange(steps))
    response = np.kron(np.tril(0.98 ** np.abs(lag)), 0.1 * clarke)
    angles = rng.uniform(0, 6.28) + 0.05 * np.arange(1, steps + 1)
    decay = np.outer(0.98 ** np.arange(1, steps + 1), [np.cos(angles[0]), np.sin(angles[0])])
    target = 0.8 * (np.c_[np.cos(angles), np.sin(angles)] - decay)
    switching = 0.05 * np.kron(np.eye(steps) - np.eye(steps, k=-1), np.eye(3))
    model = Model()
    u = model.variables(3 * steps, -1, 1, True)
    model.least_squares(u, np.vstack([response, switching]), np.r_[target.ravel(), np.zeros(3 * steps)])
    for before, after in zip(u, u[3:]):
        model.row([(after, 1), (before, -1)], "<=", 1)
        model.row([(after, 1), (before, -1)], ">=", -1)
    return model


def subset(rng: Generator, features: int, kept: int) -> Model:
    """Best-subset ridge regression on correlated features."""
    samples = 2 * features
    lag = np.abs(np.subtract.outer(np.arange(features), np.arange(features)))
    X = rng.normal(size=(samples, features)) @ np.linalg.cholesky(0.6**lag).T / samples**0.5
    truth = np.zeros(features)
    truth[rng.choice(features, kept, replace=False)] = rng.choice((-1, 1), kept) * rng.uniform(0.3, 1.5, kept)
    model = Model()
    beta, used = model.variables(features, -3, 3), model.binaries(features)
    model.least_squares(beta, X, X @ truth + rng.normal(size=samples) * (0.5 * kept / samples) ** 0.5, 0.05)
    model.row(ones(used), "<=", kept)
    for b, z in zip(beta, used):
        model.row([(b, 1), (z, -3)], "<=", 0)
        model.row([(b, 1), (z, 3)], ">=", 0)
    return model


def portfolio(rng: Generator, assets: int, kept: int) -> Model:
    """Least variance at a given return, with a cardinality limit and a least holding."""
    model, mean = Model(), rng.uniform(0.002, 0.012, assets)
    weight, held = model.variables(assets, 0, 0.4), model.binaries(assets)
    model.quadratic(weight, 100 * covariance(rng, assets))
    model.row(ones(weight), "=", 1)
    model.row(zip(weight, mean), ">=", np.quantile(mean, 0.7))
    model.row(ones(held), "<=", kept)
    for w, z in zip(weight, held):
        model.row([(w, 1), (z, -0.4)], "<=", 0)
        model.row([(w, 1), (z, -0.03)], ">=", 0)
    return model


def lots(rng: Generator, assets: int) -> Model:
    """Whole lots that track target weights and spend 99 to 100 percent of a budget."""
    price, budget = rng.uniform(10, 400, assets).round(2), 900.0 * assets
    factor, model = np.linalg.cholesky(covariance(rng, assets)).T * 1000, Model()
    count = model.variables(assets, 0, math.inf, True)
    model.least_squares(count, factor * price / budget, factor @ rng.dirichlet(np.ones(assets)))
    model.row(zip(count, price), "<=", budget)
    model.row(zip(count, price), ">=", 0.99 * budget)
    return model


def selection(rng: Generator, items: int) -> Model:
    """A third of the items, chosen to be as unlike as possible."""
    features, model = rng.normal(size=(items, items)), Model()
    chosen = model.binaries(items)
    model.quadratic(chosen, features @ features.T / items)
    model.linear(zip(chosen, rng.normal(size=items)))
    model.row(ones(chosen), "=", items // 3)
    return model


def qubo(rng: Generator, items: int, density: float) -> Model:
    """An indefinite quadratic in 0-1 variables, which x^2 = x makes convex."""
    upper, model = np.triu(rng.integers(-50, 51, (items, items)) * (rng.random((items, items)) < density), 1), Model()
    x = model.binaries(items)
    model.quadratic(x, upper + upper.T)
    model.linear(zip(x, rng.integers(-100, 101, items)))
    return model


def mimo(rng: Generator, antennas: int) -> Model:
    """Maximum-likelihood detection of 16-QAM symbols at 17 dB."""
    real, imaginary = rng.normal(size=(2, antennas, antennas))
    channel, model = np.block([[real, -imaginary], [imaginary, real]]), Model()
    noise = rng.normal(size=2 * antennas) * (2.5 * antennas / 10**1.7) ** 0.5
    received = channel @ rng.integers(0, 4, 2 * antennas) + noise
    model.least_squares(model.variables(2 * antennas, 0, 3, True), channel, received)
    return model


def commitment(rng: Generator, units: int, hours: int) -> Model:
    """Unit commitment with start-up costs, ramps, a reserve and least running times."""
    size, model = rng.uniform(80, 450, units).round(), Model()
    demand = size.sum() * (0.55 + 0.25 * np.sin(np.arange(hours) * 6.28 / hours - 2) + rng.normal(0, 0.02, hours))
    power, running = [model.variables(hours, 0, s) for s in size], [model.binaries(hours) for _ in size]
    for s, output, on in zip(size, power, running):
        start = model.variables(hours, 0, 1)
        fuel, curve, idle = rng.uniform(15, 28), rng.uniform(0.5, 3) / s, s * rng.uniform(1.5, 4)
        for t in range(hours):
            model.square(output[t], curve)
            model.linear([(output[t], fuel), (on[t], idle), (start[t], 6 * s)])
            model.row([(output[t], 1), (on[t], -s)], "<=", 0)
            model.row([(output[t], 1), (on[t], -0.3 * s)], ">=", 0)
            if t:
                model.row([(start[t], 1), (on[t], -1), (on[t - 1], 1)], ">=", 0)
                model.row([*ones(start[max(1, t - 2) : t + 1]), (on[t], -1)], "<=", 0)
                model.row([(output[t], 1), (output[t - 1], -1)], "<=", 0.45 * s)
    for t in range(hours):
        model.row(ones(output[t] for output in power), "=", demand[t])
        model.row(((on[t], s) for on, s in zip(running, size)), ">=", 1.1 * demand[t])
    return model


def balance(rng: Generator, jobs: int, machines: int) -> Model:
    """Jobs on unrelated machines, at a cost plus the squares of the loads."""
    model, work = Model(), rng.integers(5, 100, (jobs, machines))
    placed, load = [model.binaries(machines) for _ in range(jobs)], model.variables(machines, 0)
    for job in placed:
        model.row(ones(job), "=", 1)
        model.linear(zip(job, rng.integers(0, 3000, machines)))
    for k in range(machines):
        model.row([(load[k], -1), *((job[k], w) for job, w in zip(placed, work[:, k]))], "=", 0)
        model.square(load[k], 1.0)
    return model


def scenarios(rng: Generator, plants: int, count: int) -> Model:
    """A few plants are sized in whole modules, and then dispatched in each of many scenarios."""
    model = Model()
    modules = model.variables(plants, 0, 20, True)
    curve, fuel = rng.uniform(0.02, 0.1, plants), rng.uniform(5, 30, plants)
    model.linear(zip(modules, count * (35 - fuel) * rng.uniform(1.5, 3, plants)))
    for _ in range(count):
        output, (unserved,) = model.variables(plants, 0), model.variables(1, 0)
        model.row([*ones(output), (unserved, 1)], "=", round(plants * rng.uniform(20, 70), 2))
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
            model.quadratic(phase[t - 1 : t + 1], np.array([[6, -6], [-6, 6]]))
            model.row([(phase[t], 1), (phase[t - 1], -1)], "<=", 0.25)
    return model


def ambiguities(rng: Generator, pairs: int, understated: float) -> Model:
    """A satellite receiver's whole cycles on two frequencies, with noise that is `understated` times its model's."""
    sight = rng.normal(size=(pairs + 1, 3))
    sight[:, 2] = abs(sight[:, 2])
    sight /= np.linalg.norm(sight, axis=1)[:, None]
    geometry = np.tile(sight[1:] - sight[0], (2, 1))
    shape = np.kron(np.eye(2), 4 * (np.eye(pairs) + 1))
    position = np.linalg.inv(geometry.T @ np.linalg.solve(0.09 * shape, geometry))
    per_metre = np.diag(np.repeat([1 / 0.19, 1 / 0.244], pairs))
    spread = per_metre @ (9e-6 * shape + geometry @ position @ geometry.T) @ per_metre
    estimate = understated * np.linalg.cholesky(spread) @ rng.normal(size=2 * pairs)
    inverse, model = np.linalg.inv(spread), Model()
    weight, cycles = (inverse + inverse.T) / 2, model.variables(2 * pairs, integer=True)
    model.quadratic(cycles, weight)
    model.linear(zip(cycles, -2 * weight @ estimate))
    model.constant = estimate @ weight @ estimate
    return model


Size = tuple[float, ...]


@dataclass(frozen=True)
class Family:
    build: Callable[..., Model]
    sizes: tuple[Size, ...]  # the arguments of `build` after its generator

    @property
    def title(self) -> str:
        return self.build.__name__

    def name(self, size: Size) -> str:
        return f"{self.title}/{'-'.join(map(str, size))}"

    def model(self, seed: int, size: Size) -> Model:
        """Each model has its own stream, so that it does not depend on which others are drawn."""
        return self.build(np.random.default_rng([seed, zlib.crc32(self.name(size).encode())]), *size)


SMALL_FAMILIES = (
    Family(thrusters, ((6,), (10,), (15,), (20,))),
    Family(obstacles, ((10, 2), (16, 3), (24, 3), (30, 4))),
    Family(inverter, ((5,), (10,), (15,), (20,))),
    Family(subset, ((30, 5), (60, 8), (100, 10), (200, 10))),
    Family(portfolio, ((40, 6), (80, 8), (150, 10), (300, 10))),
    Family(lots, ((15,), (25,), (40,), (60,))),
    Family(selection, ((30,), (45,), (60,), (80,))),
    Family(qubo, ((30, 1), (50, 0.5), (60, 1), (100, 0.1))),
    Family(mimo, ((8,), (16,), (24,), (32,))),
    Family(commitment, ((5, 12), (8, 12), (8, 24), (15, 12))),
    Family(balance, ((15, 4), (25, 5), (40, 5), (40, 10))),
)
LARGE_FAMILIES = (
    Family(scenarios, ((8, 100), (8, 1000), (8, 10000))),
    Family(slips, ((10, 900), (10, 5000), (10, 50000))),
)
