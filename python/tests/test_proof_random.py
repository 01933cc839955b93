"""Random records, most of them just valid or just invalid, against both checkers and against a list of points.

Each feasible point is followed through the changes of the problem. After each valid record, it must be where the
specification says that it is, which rules out a false claim from any way to go on.
"""

import copy
import pickle
import random
from collections import Counter
from fractions import Fraction
from itertools import product

import pytest
from test_certificates import EFFORT, agreed_verdict

import micqp
from tests.certificates.second import algebra
from tests.certificates.second.algebra import INF, ONE, combined, composed, dot, linear, value
from tests.certificates.second.format2 import Format2
from tests.certificates.second.model import Model
from tests.certificates.second.text import MALFORMED, Invalid
from tests.certificates.second.tree import sibling

SMALL = [Fraction(a) for a in (0, 0, 1, 1, 1, -1, -1, 2, -2, "1/2", "-1/2", "3/2")]
NONZERO = [a for a in SMALL if a]
# More than a checker may round off a term with a curvature.
SLACK = Fraction(1, 2**30)
BOUNDS = [(0, 1), (0, 1), (None, 1), (-1, 1), (0, 2), (-2, 1), (1, 2), ("-1/2", "3/2"), (1, 1), (0, None), (None, None)]


def tiny(rng):
    problem, n, kind = micqp.Problem(), rng.randint(1, 3), rng.choice(["0-1", "integer", "mixed", "disjunctive"])
    for _ in range(n):
        bounds = (0, 1) if kind == "0-1" else rng.choice(BOUNDS)
        problem.add_variable(*bounds, integer=kind in ("0-1", "integer") or rng.random() < 0.5)
    if rng.random() < 0.5:
        problem.set_costs(rng.choices(SMALL, k=n))
    for _ in range(rng.randint(0, n + 1)):
        form = rng.choices(SMALL, k=n)
        problem.add_square(form, rng.choice((sum(form) / 2, rng.choice(SMALL))), rng.choice((1, 1, 1, 1, 2, 3, -1)))
    for _ in range(rng.randint(0, 2)):
        side = rng.choice(SMALL)
        problem.add_row(rng.choices(SMALL, k=n), *rng.choice([(side, side), (side - 1, None), (side - 2, side + 1)]))
    if kind == "disjunctive":
        z = problem.add_variable(0, 1, integer=True)
        problem.set_semicontinuous(rng.randrange(n))
        problem.set_indicator(problem.add_row(dict(enumerate(rng.choices(SMALL, k=n))), 0, 1), z, rng.randrange(2))
        problem.add_sos(rng.randint(1, 2), rng.sample(range(n + 1), rng.randint(2, n + 1)))
    return problem


def written(form, letter="x"):
    return " ".join(f"{letter}{j}:{a}" for j, a in linear(form).items())


def affine(form):
    return f"{form.get(ONE, 0)} {written(form)}"


class Proposals:
    """Each method `X` yields records, and sees the state that those before them have left."""

    def __init__(self, checker, rng):
        self.checker, self.rng = checker, rng

    @property
    def state(self):
        return self.checker.state

    def small(self):
        return self.rng.choice(SMALL)

    def near(self, v):
        """Mostly `v`, or a number beside it."""
        return self.small() if isinstance(v, float) else v + self.rng.choice((0, 0, 0, 0, 0, SLACK, -SLACK, 1, -1))

    def variable(self):
        return self.rng.randrange(max(self.state.n, 1))

    def variables(self):
        return self.rng.sample(range(self.state.n), self.rng.randint(0, self.state.n))

    def target(self):
        k = self.rng.randrange(2 * len(self.state.forms) + 1)
        return f"d{k}" if k < len(self.state.forms) else f"x{self.variable()}"

    def node(self, parent=None):
        nodes = [k for k, node in enumerate(self.state.tree.nodes) if parent in (None, node.parent)]
        return self.rng.choice(nodes or [0])

    def view(self, k):
        """Of a copy, since a visit may raise a bound."""
        tree = copy.copy(self.state.tree)
        tree.nodes = [copy.copy(node) for node in tree.nodes]
        return tree.visit(k)

    def multipliers(self):
        count = len(self.state.forms) and self.rng.choice((0, 1, 1, 2))
        return [f"d{self.rng.randrange(len(self.state.forms))}:{self.small()}" for _ in range(count)]

    def form(self):
        known = [a.form for a, _ in self.state.tree.ranges(0) if len(a.form) > 1]
        form = self.rng.choice([*known, *known, {j: self.small() for j in self.variables()}])
        yield f"form d{len(self.state.forms)} {written(combined([(self.rng.choice(NONZERO), form)]))}"

    def split(self):
        yield f"split {self.rng.choice((0, self.node()))} {self.target()} {self.small()}"

    def derive(self):
        k, target, sign = self.node(), self.target(), self.rng.choice((1, -1))
        a, words, side = self.state.target(target), self.multipliers(), ">=" if sign > 0 else "<="
        if self.state.forms and target[0] == "x" and self.rng.random() < 0.6:
            d = self.rng.randrange(len(self.state.forms))
            words = [f"d{d}:{1 / self.state.forms[d].form.get(int(target[1:]), Fraction(1))}"]
            kind, last = "propagate", f"d{d}"
        else:
            kind, last = "derive", " ".join(words)
        least = self.state.least(self.view(k), a, Fraction(sign), self.state.multipliers(words, 1))
        yield f"{kind} {k} {target} {side} {sign * self.near(least)} {last}"

    def merge(self):
        yield f"merge {self.node()} {self.target()}"

    def exclude(self):
        k = self.node()
        if self.rng.random() < 0.9:
            yield from self.close(k)
        yield f"exclude {k}"

    def whole(self):
        yield self.rng.choice(["restart", "reset", "leave" if self.checker.outer else f"enter {self.node()}", "grid"])

    def product(self):
        if self.rng.random() < 0.4:
            yield f"split 0 {self.target()} {self.rng.choice((0, 0, -1, 1))}"
        k, words = self.rng.choice((0, self.node(0), self.node(0), self.node())), []
        for part in k, k and sibling(k):
            ranges = {name: self.view(part).range(self.state.target(name)) for name in (self.target(), self.target())}
            target = max(ranges, key=lambda name: ranges[name][0] == ranges[name][1])
            low, high = ranges[target]
            words += target, self.near(low if self.rng.random() < 0.5 else high)
        yield " ".join(map(str, ["product", k, *words, self.rng.choice(NONZERO)]))

    def convex(self):
        if self.rng.random() < 0.3:
            yield f"square {self.small() / 4} {self.small()} {written({j: self.small() for j in self.variables()})}"
        yield "convex"

    def curvatures(self):
        yield "convex"
        d = {j: self.state.g.get((j, j), 0) * self.rng.choice((0, 1, 1, Fraction(1, 4))) for j in self.variables()}
        yield f"curvatures {written(d)}"
        yield from self.step()

    def step(self):
        unit, words = abs(self.rng.choice(NONZERO)), " ".join(self.multipliers())
        if self.rng.random() < 0.2:
            yield f"farkas {unit} {words}"
            return
        if not self.state.is_convex:
            yield "convex"
        z, k = written({j: self.small() for j in self.variables()}), len(self.state.curvatures) - 1
        yield f"tangent {unit} {self.rng.choice((1, 1, 2))} {self.rng.choice((k, k, k, 0))} {z} {words}"

    def pair(self):
        yield f"pair {self.node(0)} x{self.variable()} x{self.variable()}"

    def goal(self, k, *boxes):
        """About the largest `v` that the step shows."""
        step, growth, view = self.state.step, self.state.growth, self.view(k)
        if growth and not growth.uncovered and self.rng.random() < 0.7:
            b = growth.floor + abs(self.small())
            b = self.rng.choice((b, min(b, self.state.value(view, growth.box(b), *boxes))))
        else:
            b = self.state.value(view, *boxes)
        if (b == INF or step.z is None) and self.rng.random() < 0.6:
            return "inf"
        return (
            self.near(b) - SLACK / 2 * any(step.curvatures.d.values()) - self.state.g.get((ONE, ONE), 0)
        ) / step.unit

    def close(self, k=None):
        if not self.state.step or self.rng.random() < 0.4:
            yield from self.step()
        k = self.node() if k is None else k
        yield f"close {k} {self.goal(k)}"

    def fix(self):
        if not self.state.step:
            yield from self.step()
        k, facts, goals = self.node(), [], []
        for _ in range(self.rng.choice((0, 1, 1, 1, 2, 2))):
            j, end, is_upper = self.variable(), self.small(), self.rng.random() < 0.5
            facts.append(f"x{j}{(side := '<=' if is_upper else '>=')}{end}")
            goals.append(self.goal(k, {j: self.state.opposite(j, side, end)}))
        yield f"fix {k} {min((v for v in goals if v != 'inf'), default='inf')} {' '.join(facts)}"

    def growth(self):
        sides = [(j, sign * self.rng.choice((1, 2, 4))) for j in self.variables() for sign in (1, -1)]
        sides = self.rng.sample(sides, min(len(sides), self.rng.randint(0, 3)))
        yield f"growth {self.small() * 2 - self.rng.choice((0, 4))} " + " ".join(f"x{j}:{s}" for j, s in sides)
        for side in [None, *((j, s > 0) for j, s in sides)]:
            yield from self.step()
            # A side needs a tangent that slopes towards it, which few do.
            for _ in range(12):
                if side and not self.state.step.covers(self.view(0), self.state.growth, side):
                    yield from self.step()
            yield f"cover x{side[0]}:{1 if side[1] else -1}" if side else "cover"
        yield from self.close()

    def cover(self):
        yield f"cover {written({j: self.small() for j in self.variables()})}"

    def enumerate(self):
        rest = self.state.less_squares(self.state.g)
        for j in range(self.state.n):
            pivot = rest.get((j, j), 0) or Fraction(1)
            form = combined([(1 / (2 * pivot), algebra.derivative(rest, j))]) | {j: Fraction(1)}
            rest = algebra.plus_products(rest, [(-pivot, form, form)])
            yield f"square {pivot} {affine(form)}"
        ranges, points = self.state.tree.ranges(0), product(range(-2, 3), repeat=self.state.n)
        inside = (x for x in points if all(low <= dot(a.form, x) <= high for a, (low, high) in ranges))
        least = min((value(self.state.g, x) for x in inside), default=INF)
        yield f"enumerate {self.near(least)} {self.near(rest.get((ONE, ONE), 0))}"

    def map(self):
        """A shear, and then a variable may go: by an equation, at its minimum, or for no reason."""
        n, i, j, one = self.state.n, self.variable(), self.variable(), Fraction(1)
        new, old, words = [{k: one} for k in range(n)], [{k: one} for k in range(n)], [""] * n
        kinds, how = ["old"] * n, self.rng.choice(("shear", "equation", "free"))
        if how == "shear":
            a, c, b = self.rng.choice(NONZERO), self.small(), self.small() * (i != j)
            new[i] = algebra.summed([(i, a), (j, b), (ONE, c)])
            old[i] = algebra.summed([(i, 1 / a), (j, -b / a), (ONE, self.near(-c / a))])
        else:
            if how == "free":
                kinds[i], zero = "free", algebra.derivative(self.state.g, i)
            else:
                a = self.state.target(target := self.target())
                zero = a.form | {ONE: -self.near(self.view(0).range(a)[0])}
                words[i] = f"{target}:{1 / zero[i]}" if target[0] == "d" and i in zero else ""
            old[i] = {k: -a / zero[i] for k, a in zero.items() if k != i} if i in zero else {ONE: self.small()}
            old = [composed(form, [{k - (k > i): one} for k in range(n)]) for form in old]
            del new[i]
        yield f"map {len(new)}"
        yield from (f"new {affine(form)}" for form in new)
        yield from (f"{kind} {affine(form)} {last}" for kind, form, last in zip(kinds, old, words))

    def flip(self):
        others = self.rng.choice((self.variables(), range(self.state.n)))
        j = self.variable()
        yield f"flip x{j} {self.rng.randrange(2)} " + " ".join(f"x{k}" for k in others if k != j or self.small() > 1)

    def imply(self):
        j, row = self.variable(), f"r{self.checker.model.m - self.rng.choice((1, 1, 2))}"
        yield f"split {self.node()} x{j} {self.rng.choice((0, 0, -1))}"
        k = len(self.state.tree.nodes) - self.rng.randint(1, 2)
        yield f"imply {k} x{j} {self.rng.choice((row, f'x{j}', f'x{self.variable()}', f'x{self.variable()}'))}"


WEIGHTS = {"form": 3, "split": 3, "derive": 4, "merge": 3, "exclude": 2, "whole": 3, "product": 4, "convex": 1}
WEIGHTS |= {"curvatures": 2, "pair": 2, "close": 5, "fix": 3, "growth": 2, "cover": 1, "enumerate": 2, "map": 2}
WEIGHTS |= {"flip": 2}


def meets(facts, w):
    return all(low <= sum(a * w[j] for j, a in key) <= high for key, (low, high) in facts.items())


def bound_at(tree, w):
    """The most that the tree says of the cost of this point."""
    bounds = [node.bound if meets(node.facts, w) else INF for node in tree.nodes]
    for k in range(len(bounds) - 1, 0, -2):
        bounds[tree.nodes[k].parent] = max(bounds[tree.nodes[k].parent], min(bounds[k - 1], bounds[k]))
    return bounds[0]


def kept_true(state, points):
    """Takes points of W with what they cost before, and returns those that cannot have been excluded."""
    kept = []
    for w, before in points:
        cost = value(state.g, w)
        assert cost <= before
        if cost < state.excluded:
            assert all(a.denominator == 1 for a, integer in zip(w, state.tree.integer) if integer)
            assert bound_at(state.tree, w) <= cost
            assert not state.grid or algebra.rounded_up(cost, *state.grid) == cost
            if (growth := state.growth) and not growth.uncovered:
                assert cost - growth.floor >= max([0, *(w[j] / s for (j, _), s in growth.sides.items())])
            kept.append((w, cost))
    return kept


def followed(stack, checker, kind, *words):
    """The stack has the points at the start and now, and inside a node also those after `enter` and now."""
    state, points = checker.state, stack[-1]
    if kind == "enter":
        inside = [(w, cost) for w, cost in points if bound_at(state.tree, w) < INF]
        stack = [*stack, inside, inside]
    elif kind == "leave":
        stack = stack[:2]
    elif kind == "reset":
        stack = [*stack[:-1], stack[-2]]
    elif kind == "flip":
        flipped, j, s = {int(word[1:]) for word in (words[0], *words[2:])}, int(words[0][1:]), int(words[1])
        moved = [([1 - a if i in flipped and w[j] == s else a for i, a in enumerate(w)], cost) for w, cost in points]
        stack = [*stack[:-1], moved]
    elif kind in ("map", "new", "old", "free") and not state.is_mapping:
        stack = [*stack[:-1], [([dot(form, w) for form in state.new], cost) for w, cost in points]]
    return stack if kind in ("tangent", "farkas", "square") else [*stack[:-1], kept_true(state, stack[-1])]


def in_w(checker, x):
    """The point that stands for this feasible one: no reused variable is idle, and the switches follow."""
    x = list(x)
    while idle := [z for z, j in checker.reused.items() if x[z] and not x[j]]:
        x[idle[0]] = Fraction(0)
        assert checker.model.is_feasible(x)
    return [*x, *(Fraction(any(x[j] for j in members)) for members in checker.members[len(x) :])]


def feasible_points(checker, rng):
    """Those of a small lattice, with their switches, and at most a few dozen: the best and some others."""
    model = checker.model
    axes = [[Fraction(k, 2) for k in range(-4, 5, 1 + integer)] for integer in model.integer]
    axes = [[a for a in axis if not a or low <= a <= high] for axis, (low, high) in zip(axes, model.ends)]
    points = sorted((value(model.f, x), x) for x in product(*axes) if model.is_feasible(x))
    points[4:] = rng.sample(points[4:], min(len(points[4:]), 20))
    return [(in_w(checker, x), cost) for cost, x in points]


def random_proofs(seed, counts):
    """A model, a valid proof of the strongest claim that its records allow, and some proofs that are invalid."""
    rng, rejected = random.Random(seed), []
    while True:
        checker = Format2(model := Model(problem := tiny(rng)))
        if feasible_points(checker, rng) or rng.random() < 0.1:
            break
    lines, weights = ["micqp-proof 2", " ".join(model.header)], WEIGHTS | {"imply": 8 if model.sets else 0.2}
    for _ in range(rng.randint(0, 2) if model.sets else 0):
        lines.append("switch " + " ".join(f"x{j}" for j in rng.sample(range(model.n), rng.choice((0, 1, 1, 2)))))
        checker.take(*lines[-1].split())
    for z in range(model.n):
        if model.can_switch_off(z, j := rng.randrange(model.n)):
            lines.append(f"reuse x{z} x{j}")
            checker.take(*lines[-1].split())
    checker.take("reset")
    stack = [points := feasible_points(checker, rng), points]

    def ended(records, claim):
        return "\n".join([*records, *["leave"] * bool(checker.outer), f"claim {claim}", "end", ""])

    # Each proof favours a few kinds of records, so that the rare ones meet each other.
    weights = {name: weight * rng.choice((1, 1, 5)) for name, weight in weights.items()}
    for name in rng.choices(list(weights), weights.values(), k=40):
        if checker.state.tree.nodes[0].bound == INF and rng.random() < 0.3:
            name = "whole"
        before = pickle.dumps(checker), stack, len(lines)
        records = getattr(Proposals(checker, rng), name)() if checker.state.n else iter(())
        try:
            for line in records:
                lines.append(line)
                checker.take(*line.split())
                stack = followed(stack, checker, *line.split())
            counts.update(line.split()[0] for line in lines[before[2] :] if stack[-1])
        except (Invalid, *MALFORMED):
            # A map that lacks its last records would be invalid in any case.
            rejected.append(ended([*lines, *(records if name == "map" else ())], "bound none"))
            checker, stack = pickle.loads(before[0]), before[1]
            del lines[before[2] :]
    if checker.outer:
        lines.append("leave")
        checker.take("leave")
    bound = checker.state.bound()
    assert all(bound <= cost for _, cost in points)
    if bound != INF:
        rejected.append(ended(lines, f"cutoff {max(bound, -(2**60))}"))
    counts["finite"] += bound not in (INF, -INF)
    return problem, ended(lines, {INF: "infeasible", -INF: "bound none"}.get(bound, f"bound {bound}")), rejected


def test_random_records_keep_every_point_and_both_checkers_agree_on_them(tmp_path):
    counts, path = Counter(), tmp_path / "proof"
    for seed in range(50 * EFFORT):
        problem, proof, rejected = random_proofs(seed, counts)
        assert agreed_verdict(problem, proof, path), proof
        for proof in rejected:
            path.write_text(proof)
            with pytest.raises(micqp.NotProvedError):
                problem.verify(path)
    assert +counts >= Counter(WEIGHTS.keys() - {"whole"} | {"enter", "free", "grid", "imply", "propagate"})
    assert counts["finite"] > 10
