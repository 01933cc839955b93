"""The ranges of linear functions, and the tree of format 2 that narrows them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from .algebra import INF, ONE, WHOLE, ZERO, End, Form, Range, combined, gcd, inwards, meet, scaled, times, total

Key = tuple[tuple[int, int], ...]  # A primitive function whose first coefficient is positive, or () for zero.
Ranges = dict[Key, Range]


class Function:
    """A linear form without zeros, as `scale` times the function `key`."""

    def __init__(self, form: Form) -> None:
        self.form = form
        self.scale = gcd(form.values()) * (1 if form[min(form)] > 0 else -1) if form else Fraction(1)
        self.key: Key = tuple((j, int(form[j] / self.scale)) for j in sorted(form))

    @staticmethod
    def of(j: int) -> "Function":
        return Function({j: Fraction(1)})


Multipliers = list[tuple[Fraction, Function]]


def residual(c: Form, multipliers: Multipliers) -> Form:
    return combined([(Fraction(1), c), *((-u, a.form) for u, a in multipliers)])


@dataclass
class View:
    """A node as a record finds it."""

    root: Ranges
    narrowed: Ranges
    is_empty: bool

    def at(self, key: Key) -> Range:
        return self.narrowed.get(key) or self.root.get(key, WHOLE)

    def bounds(self, j: int) -> Range:
        return self.at(((j, 1),))

    def range(self, a: Function) -> Range:
        return scaled(self.at(a.key), a.scale)

    def ends(self, multipliers: Multipliers) -> End:
        return total(times(u, self.range(a)[u < 0]) for u, a in multipliers)

    def least(self, c: Form, multipliers: Multipliers) -> End:
        """L(c), plus any constant of c."""
        terms = (r if j == ONE else times(r, self.bounds(j)[r < 0]) for j, r in residual(c, multipliers).items())
        return total([self.ends(multipliers), *terms])


@dataclass
class Node:
    parent: int
    facts: Ranges = field(default_factory=dict)
    bound: End = -INF


def sibling(k: int) -> int:
    return k + 1 if k % 2 else k - 1


class Tree:
    def __init__(self, integer: list[bool], ranges: Iterable[tuple[Function, Range]], is_empty: bool = False) -> None:
        self.integer = integer
        self.nodes = [Node(-1, {(): (ZERO, ZERO)}, INF if is_empty else -INF)]
        for a, ends in ranges:
            self.add(0, a, ends)

    def is_integral(self, a: Function) -> bool:
        return all(self.integer[j] for j in a.form)

    def visit(self, k: int) -> View:
        """Also makes the bound infinite in each node on the way whose facts narrow a range and leave it empty."""
        path = []
        while k:
            path.append(self.nodes[k])
            k = self.nodes[k].parent
        view = View(self.nodes[0].facts, {}, self.nodes[0].bound == INF)
        for node in reversed(path):
            for key, ends in node.facts.items():
                above = view.at(key)
                low, high = view.narrowed[key] = meet(above, ends)
                if low > high and (low, high) != above:
                    node.bound = INF
            view.is_empty |= node.bound == INF
        return view

    def add(self, k: int, a: Function, ends: Range) -> None:
        node, ends = self.nodes[k], scaled(ends, 1 / a.scale)
        ends = meet(node.facts.get(a.key, WHOLE), inwards(ends) if self.is_integral(a) else ends)
        node.facts[a.key] = ends
        if k == 0 and ends[0] > ends[1]:
            node.bound = INF
        self.visit(k)

    def raise_bound(self, k: int, bound: End) -> None:
        self.nodes[k].bound = max(self.nodes[k].bound, bound)

    def split(self, k: int) -> tuple[int, int]:
        self.nodes += Node(k), Node(k)
        return len(self.nodes) - 2, len(self.nodes) - 1

    def ranges(self, k: int) -> list[tuple[Function, Range]]:
        view = self.visit(k)
        return [(Function({j: Fraction(a) for j, a in key}), ends) for key, ends in (view.root | view.narrowed).items()]

    def bound(self) -> End:
        bounds = [node.bound for node in self.nodes]
        for k in range(len(bounds) - 1, 0, -2):
            parent = self.nodes[k].parent
            bounds[parent] = max(bounds[parent], min(bounds[k - 1], bounds[k]))
        return bounds[0]
