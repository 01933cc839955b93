"""The records of docs/proof-format-1.md."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from . import algebra
from .algebra import INF, ONE, WHOLE, ZERO, End, Form, Range, inwards, meet, plus_products, times
from .model import Model, Point
from .text import increasing, index, named, number, require, vector


@dataclass
class Node:
    ranges: dict[str, Range]  # Those that splits have changed.
    bound: End


class Format1:
    """Each method `on_X` takes the words of a record `X`."""

    def __init__(self, model: Model) -> None:
        require(not (model.semicontinuous or model.indicators or model.sets), "the model has disjunctions")
        self.model, self.n, self.integer = model, model.n, model.integer
        names = [f"x{j}" for j in range(model.n)] + [f"r{i}" for i in range(model.m)]
        self.forms, self.root = dict(zip(names, model.forms)), dict(zip(names, model.ends))
        self.root |= {f"x{j}": inwards(model.ends[j]) for j in range(model.n) if model.integer[j]}
        self.g = self.stated = model.f
        self.scales: dict[str, Fraction] = {}
        self.point: Point | None = None
        self.bounded = self.known_convex = False
        self.on_restart()

    def take(self, kind: str, *words: str) -> None:
        getattr(self, f"on_{kind}")(*words)

    def target(self, word: str, letters: str) -> str:
        """The name without leading zeros."""
        name = f"{word[:1]}{index(word[1:])}"
        require(name[0] in letters and name in self.forms, f"{word} is no target of [{letters}]")
        return name

    def zero_one(self, word: str) -> int:
        z = named(word, "x", self.n)
        low, high = self.root[f"x{z}"]
        require(self.integer[z] and low >= 0 and high <= 1, f"{word} is not 0-1")
        return z

    def range_at(self, node: Node, target: str) -> Range:
        return node.ranges.get(target) or self.root.get(target, WHOLE)

    def least(self, node: Node, c: Form, multipliers: Iterable[str]) -> End:
        weights = []
        for word in multipliers:
            name, sign, text = re.split(r"([:*])", word)
            target = self.target(name, "rd")
            weights.append((target, number(text) * (self.scales.get(target, 1) if sign == "*" else 1)))
        if node.bound == INF:
            return INF
        rest = algebra.combined([(Fraction(1), c), *((-u, self.forms[target]) for target, u in weights)])
        weights += [(f"x{j}", r) for j, r in algebra.linear(rest).items()]
        least = algebra.total([rest.get(ONE, ZERO), *(times(u, self.range_at(node, t)[u < 0]) for t, u in weights)])
        require(least != -INF, "a weight meets an infinite end")
        return least

    def add_to_g(self, w: Fraction, left: Form, right: Form) -> None:
        self.g, self.known_convex = plus_products(self.g, [(w, left, right)]), False

    def on_shift(self, *words: str) -> None:
        require(not self.bounded, "a bound came before")
        equalities = [a for a, (low, high) in zip(self.model.forms, self.model.ends) if low == high]
        require(not words or not algebra.is_convex_on(self.stated, equalities, self.n), "the model is convex")
        self.model.shift(terms := increasing(words, self.n).items())
        for j, a in terms:
            self.add_to_g(a, self.forms[f"x{j}"], self.forms[f"x{j}"])

    def on_product(self, name: str, c: str, *terms: str) -> None:
        target = self.target(name, "xr")
        lower, upper = self.root[target]
        require(upper <= lower, "the target is not fixed")
        factor = increasing(terms, self.n) | {ONE: number(c)}
        self.add_to_g(Fraction(1), self.forms[target] | {ONE: -Fraction(lower)}, factor)

    def on_binary(self, word: str, w: str) -> None:
        z = {self.zero_one(word): Fraction(1)}
        self.add_to_g(number(w), z, z | {ONE: Fraction(-1)})

    def on_switch(self, z_word: str, s_word: str, x_word: str, v_word: str, w: str) -> None:
        z, s, x, v = self.zero_one(z_word), index(s_word), named(x_word, "x", self.n), number(v_word)
        require(z != x and s in (0, 1), "the switch is malformed")
        ends = WHOLE
        for target, sides in self.root.items():
            form = self.forms[target]
            if x in form and form.keys() <= {x, z}:
                ends = meet(ends, algebra.scaled(algebra.moved(sides, -form.get(z, ZERO) * s), 1 / form[x]))
        low, high = inwards(ends) if self.integer[x] else ends
        require(low > high or low == high == v, "the variable is not switched off")
        is_off = {z: Fraction(1)} if s else {z: Fraction(-1), ONE: Fraction(1)}
        self.add_to_g(number(w), {x: Fraction(1), ONE: -v}, is_off)

    def on_direction(self, name: str, *terms: str) -> None:
        require(name == f"d{len(self.forms) - len(self.root)}", "not the next direction")
        form = self.forms[name] = increasing(terms, self.n)
        require(all(self.integer[j] and a.denominator == 1 for j, a in form.items()), "not integral")

    def on_scale(self, name: str, scale: str) -> None:
        self.scales[self.target(name, "rd")] = number(scale)

    def on_split(self, name: str, target_name: str, word: str) -> None:
        node, target, k = self.leaves.pop(index(name)), self.target(target_name, "xd"), number(word)
        require(k.denominator == 1, "the threshold is no integer")
        require(target[0] == "d" or self.integer[int(target[1:])], "not integral")
        lower, upper = self.range_at(node, target)
        for low, high in (lower, min(upper, k)), (max(lower, k + 1), upper):
            self.nodes += 1
            self.leaves[self.nodes] = Node(node.ranges | {target: (low, high)}, INF if low > high else node.bound)

    def on_bound(self, name: str, *words: str) -> None:
        node, z = self.leaves[index(name)], dict(enumerate(vector(words[: self.n + 1], self.n)))
        require(self.known_convex or algebra.is_convex(self.g), "g is not convex")
        self.bounded = self.known_convex = True
        node.bound = max(node.bound, self.least(node, algebra.tangent(self.g, z), words[self.n + 1 :]))

    def on_empty(self, name: str, *multipliers: str) -> None:
        node = self.leaves[index(name)]
        require(self.least(node, {}, multipliers) > 0, "L(0) is not positive")
        node.bound = INF

    def on_restart(self) -> None:
        self.nodes = 0
        self.leaves = {0: Node({}, INF if any(low > high for low, high in self.root.values()) else -INF)}

    def on_point(self, *words: str) -> None:
        self.point = self.model.point(words)

    def on_claim(self, *words: str) -> None:
        bound, f = min(node.bound for node in self.leaves.values()), self.model.f
        terms = {key: a for key, a in f.items() if key != (ONE, ONE)}
        if terms and all(j == ONE or self.integer[j] for key in terms for j in key):
            bound = algebra.rounded_up(bound, f.get((ONE, ONE), ZERO), algebra.gcd(terms.values()))
        self.model.claim(words, bound, self.point)
