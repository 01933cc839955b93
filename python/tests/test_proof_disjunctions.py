"""Attempts to refute a best point of a tiny model by `switch`, `reuse`, `imply` and `enter`.

Each attempt pins all variables at a point, and takes every `imply` that is valid there. Some best point must survive.
"""

import random
from collections import Counter
from fractions import Fraction
from itertools import product

from test_certificates import EFFORT, agreed_verdict
from test_proof_random import in_w

import micqp
from tests.certificates.second.algebra import value
from tests.certificates.second.format2 import Format2
from tests.certificates.second.model import Model
from tests.certificates.second.text import Invalid

BOUNDS = [(0, 1)] * 6 + [(0, 2), (1, 2), (-1, 1), (1, 1), (0, 0), (-1, 0), ("-1/2", "3/2"), (1, 0)]
SIDES = [(None, 0), (None, 0), (0, None), (None, 1), (1, None), (None, -1), (0, 0), (-1, 1)]


def tiny(rng):
    """All its variables are integers, and most of them nearly meet the rule of `reuse`."""
    problem, n, sign = micqp.Problem(), rng.randint(2, 4), rng.choice((1, -1))
    problem.set_sense("minimize" if sign == 1 else "maximize")
    problem.add_variables(1, 0, 1, integer=True)
    for j in range(1, n):
        problem.add_variable(*rng.choice(BOUNDS), integer=True)
        if rng.random() < 0.3:
            problem.set_semicontinuous(j)
    problem.set_costs([sign * rng.choice((0, 0, 1, 2, -1, -3)) for _ in range(n)])
    if rng.random() < 0.3:
        problem.set_quadratic({(rng.randrange(n), rng.randrange(n)): rng.choice((-3, 3))})
    for _ in range(rng.randint(0, 3)):
        terms = {j: rng.choice((-2, -1, 1, 2)) for j in rng.sample(range(n), rng.randint(1, min(n, 3)))}
        row = problem.add_row(terms, *rng.choice(SIDES))
        if rng.random() < 0.4:
            problem.set_indicator(row, 0, rng.randrange(2))
    for _ in range(rng.randint(0, 2)):
        problem.add_sos(rng.randint(1, 2), rng.sample(range(n), rng.randint(2, n)))
    return problem


class Attempt:
    def __init__(self, problem, path, records=()):
        self.problem, self.path, self.checker, self.records = problem, path, Format2(Model(problem)), []
        assert all(map(self.take, records))

    def take(self, record):
        """Keeps the record if it is valid. Those that are tried here change nothing if they are not."""
        try:
            self.checker.take(*record.split())
        except Invalid:
            return False
        self.records.append(record)
        return True

    def verdict(self, *last):
        lines = ["micqp-proof 2", " ".join(self.checker.model.header), *self.records, *last, "claim bound none", "end"]
        return agreed_verdict(self.problem, "\n".join(lines) + "\n", self.path)

    def refutes(self, w, rng):
        node = 0
        self.take("reset")
        for j, a in enumerate(w):
            for k, back in (a, 2), (a - 1, 1):
                self.take(f"split {node} x{j} {k}")
                node = len(self.checker.state.tree.nodes) - back
        effects = [f"x{j}" for j in range(len(w))] + [f"r{i}" for i in range(self.problem.num_rows)]
        records = [f"imply {node} x{j} {effect}" for j in range(len(w)) for effect in effects]
        rng.shuffle(records)
        # Once the node is empty every `imply` is valid, which would hide those that are not.
        refused = [r for r in records if not self.checker.state.tree.visit(node).is_empty and not self.take(r)]
        is_empty = bool(self.verdict(f"enter {node}", "farkas 1", "close 0 inf", "leave"))
        assert self.verdict()
        for record in rng.sample(refused, min(len(refused), 3)):
            assert bool(self.verdict(record)) == is_empty
        return is_empty


def test_no_disjunction_refutes_every_best_point_and_both_checkers_agree(tmp_path):
    counts, path = Counter(), tmp_path / "proof"
    for seed in range(60 * EFFORT):
        rng = random.Random(seed)
        start = Attempt(problem := tiny(rng), path)
        model, n = start.checker.model, problem.num_variables
        for _ in range(rng.randint(0, 2)):
            start.take("switch " + " ".join(f"x{j}" for j in rng.choices(range(n), k=rng.choice((0, 1, 1, 2, 2)))))
        for z, j in rng.sample(list(product(range(n), repeat=2)), n + 2):
            is_valid = bool(start.verdict(record := f"reuse x{z} x{j}"))
            assert start.take(record) == is_valid
            counts["reuse", is_valid] += 1
        axes = [[Fraction(a) for a in range(-1, 3) if not a or low <= a <= high] for low, high in model.ends[: model.n]]
        points = list(product(*axes))
        if feasible := [x for x in points if model.is_feasible(x)]:
            least = min(value(model.f, x) for x in feasible)
            w = in_w(start.checker, rng.choice([x for x in feasible if value(model.f, x) == least]))
            assert value(model.f, w) == least
            assert not Attempt(problem, path, start.records).refutes(w, rng), seed
        other = [*rng.choice(points), *(rng.randrange(2) for _ in start.checker.members[n:])]
        counts["refuted", Attempt(problem, path, start.records).refutes(other, rng)] += 1
    assert min(counts[key] for key in product(("reuse", "refuted"), (True, False))) > 10
