"""The state of format 2, and the records that change nothing else."""

import re
from collections.abc import Iterable
from fractions import Fraction

from . import algebra
from .algebra import INF, ONE, WHOLE, ZERO, End, Form, Polynomial, Range, linear, meet, plus_products, summed
from .bounds import Box, Curvatures, Growth, Pairs, Square, Step, points_within
from .text import Invalid, index, named, number, positive, require, weighted
from .tree import Function, Multipliers, Tree, View, residual, sibling

SIGNS = {">=": Fraction(1), "<=": Fraction(-1)}
HALF = Fraction(1, 2)


def half_line(side: str, v: Fraction) -> Range:
    return (v, INF) if SIGNS[side] > 0 else (-INF, v)


class State:
    """Each method `on_X` takes the words of a record `X`."""

    def __init__(self, tree: Tree, g: Polynomial) -> None:
        self.tree, self.g = tree, g
        self.excluded: End = INF
        self.forms: list[Function] = []
        self.squares: list[Square] = []
        self.grid: tuple[Fraction, Fraction] | None = None  # Its origin and its step.
        self.is_convex = self.is_changed = self.is_mapping = False
        self.new: list[Form] = []  # T, while a map is being read.
        self.old: list[Form] = []  # S, the same.
        self.free: set[int] = set()
        self.drop_aids()

    def drop_aids(self) -> None:
        self.step: Step | None = None
        self.growth: Growth | None = None
        self.curvatures = [Curvatures()]
        self.pairs: Pairs = {}

    @property
    def n(self) -> int:
        return len(self.tree.integer)

    def bound(self) -> End:
        return min(self.tree.bound(), self.excluded)

    def node(self, word: str) -> tuple[int, View]:
        return index(word), self.tree.visit(index(word))

    def target(self, word: str) -> Function:
        return self.forms[index(word[1:])] if word[0] == "d" else Function.of(named(word, "x", self.n))

    def terms(self, words: Iterable[str], c: str = "0", n: int | None = None) -> Form:
        return summed([(ONE, number(c)), *weighted(words, "x", self.n if n is None else n)])

    def multipliers(self, words: Iterable[str], unit: Fraction) -> Multipliers:
        return [(unit * u, self.forms[k]) for k, u in weighted(words, "d", len(self.forms))]

    def on_form(self, name: str, *terms: str) -> None:
        require(name == f"d{len(self.forms)}", "not the next form")
        self.forms.append(Function(self.terms(terms)))

    def on_split(self, node: str, target: str, word: str) -> None:
        (at, _), a, k = self.node(node), self.target(target), number(word)
        has_gap = self.tree.is_integral(a) and a.scale.denominator == k.denominator == 1
        for part, ends in zip(self.tree.split(at), [half_line("<=", k), half_line(">=", k + has_gap)]):
            self.tree.add(part, a, ends)

    def least(self, view: View, a: Function, sign: Fraction, multipliers: Multipliers) -> End:
        """The least of `sign` times `a` that a `derive` can prove."""
        least = view.least(algebra.combined([(sign, a.form)]), [(sign * u, b) for u, b in multipliers])
        return algebra.rounded_up(least, ZERO, abs(a.scale)) if self.tree.is_integral(a) else least

    def derive(self, node: str, a: Function, side: str, v: Fraction, multipliers: Multipliers) -> None:
        (k, view), sign = self.node(node), SIGNS[side]
        require(view.is_empty or self.least(view, a, sign, multipliers) >= sign * v, "the fact does not follow")
        self.tree.add(k, a, half_line(side, v))

    def on_derive(self, node: str, target: str, side: str, v: str, *multipliers: str) -> None:
        self.derive(node, self.target(target), side, number(v), self.multipliers(multipliers, Fraction(1)))

    def on_propagate(self, node: str, variable: str, side: str, v: str, form: str) -> None:
        j, a = named(variable, "x", self.n), self.forms[named(form, "d", len(self.forms))]
        self.derive(node, Function.of(j), side, number(v), [(1 / a.form[j], a)])

    def on_merge(self, node: str, target: str) -> None:
        (k, view), a = self.node(node), self.target(target)
        require(k, "the root has no parent")
        parent = self.tree.nodes[k].parent
        if ranges := [part.range(a) for part in (view, self.tree.visit(sibling(k))) if not part.is_empty]:
            self.tree.add(parent, a, (min(low for low, _ in ranges), max(high for _, high in ranges)))
        else:
            self.tree.raise_bound(parent, INF)

    def on_exclude(self, node: str) -> None:
        k, view = self.node(node)
        if not view.is_empty:
            self.excluded = min(self.excluded, self.tree.nodes[k].bound)
            self.tree.raise_bound(k, INF)

    def on_restart(self) -> None:
        del self.tree.nodes[1:]
        self.drop_aids()

    def on_product(self, node: str, left: str, a: str, right: str, b: str, w: str) -> None:
        (k, view), factors = self.node(node), [(self.target(left), number(a)), (self.target(right), number(b))]
        require(self.tree.nodes[k].parent <= 0, "the node is neither the root nor a part of it")
        for part, (target, v) in zip([view, self.tree.visit(sibling(k))] if k else [view], factors):
            require(part.is_empty or part.range(target) == (v, v), "the factor is not zero")
        first, second = (target.form | {ONE: -v} for target, v in factors)
        self.g, self.is_convex = plus_products(self.g, [(number(w), first, second)]), False
        self.drop_aids()

    def on_square(self, w: str, c: str, *terms: str) -> None:
        require(number(w) >= 0, "the weight is negative")
        self.squares.append((number(w), self.terms(terms, c)))

    def less_squares(self, p: Polynomial) -> Polynomial:
        return plus_products(p, ((-w, form, form) for w, form in self.squares))

    def on_convex(self) -> None:
        require(algebra.is_convex(self.less_squares(self.g)), "the rest is not convex")
        self.is_convex, self.squares = True, []

    def on_curvatures(self, *words: str) -> None:
        d = dict(weighted(words, "x", self.n))
        require(self.is_convex, "g is not proved convex")
        require(len(d) == len(words) and all(a >= 0 for a in d.values()), "a curvature is repeated or negative")
        block = {(i, j): a for (i, j), a in self.g.items() if i in d and j in d}
        block |= {(j, j): block.get((j, j), ZERO) - a for j, a in d.items()}
        require(algebra.is_convex(self.less_squares(block)), "the rest is not convex")
        held = {j for key in self.g if key[0] in d or key[1] in d for j in key} - {ONE, *d}
        self.curvatures.append(Curvatures(d, held))
        self.squares = []

    def is_zero_one(self, j: int) -> bool:
        low, high = self.tree.visit(0).bounds(j)
        return self.tree.integer[j] and low >= 0 and high <= 1

    def on_grid(self) -> None:
        variables = {j for key in self.g for j in key} - {ONE}
        steps = [a for (i, j), a in self.g.items() if ONE < i < j]
        for j in variables:
            square = self.g.get((j, j), ZERO)
            steps += square + self.g.get((ONE, j), ZERO), ZERO if self.is_zero_one(j) else 2 * square
        require(all(self.tree.integer[j] for j in variables) and any(steps), "the values of g are on no grid")
        self.grid = self.g.get((ONE, ONE), ZERO), algebra.gcd(steps)

    def on_tangent(self, unit: str, q: str, k: str, *words: str) -> None:
        require(self.is_convex, "g is not proved convex")
        z = algebra.combined([(1 / positive(q), self.terms(word for word in words if word[0] != "d"))])
        multipliers = self.multipliers((word for word in words if word[0] == "d"), positive(unit))
        r = residual(algebra.tangent(self.g, z), multipliers)
        self.step = Step(positive(unit), multipliers, r, z, self.curvatures[index(k)])

    def on_farkas(self, unit: str, *words: str) -> None:
        multipliers = self.multipliers(words, positive(unit))
        self.step = Step(positive(unit), multipliers, residual({}, multipliers))

    def on_pair(self, node: str, first: str, second: str) -> None:
        (k, view), pair = self.node(node), (named(first, "x", self.n), named(second, "x", self.n))
        require(self.tree.nodes[k].parent == 0, "the node is no part of the root")
        require(len(set(pair).difference(*self.pairs)) == 2, "a variable would be in two places")
        parts = view, self.tree.visit(sibling(k))
        self.pairs[pair] = [{j: part.bounds(j) for j in pair} for part in parts if not part.is_empty]

    def present_step(self) -> Step:
        if not self.step:
            raise Invalid("there is no step")
        return self.step

    def value(self, view: View, *boxes: Box) -> End:
        bounds = [view.bounds(j) for j in range(self.n)]
        for box in boxes:
            for j, ends in box.items():
                bounds[j] = meet(bounds[j], ends)
        return self.present_step().value(view, bounds, self.pairs)

    def goal(self, view: View, v: str) -> tuple[End, Box, bool]:
        """The bound b, the box for it, and whether it holds anyway."""
        unit = self.present_step().unit
        if v == "inf":
            return INF, {}, view.is_empty
        b = unit * number(v) + self.g.get((ONE, ONE), ZERO)
        if not self.growth or self.growth.uncovered:
            return b, {}, view.is_empty
        return b, self.growth.box(b), view.is_empty or b <= self.growth.floor

    def raise_on_grid(self, k: int, b: End) -> None:
        self.tree.raise_bound(k, algebra.rounded_up(b, *self.grid) if self.grid else b)

    def on_close(self, node: str, v: str) -> None:
        k, view = self.node(node)
        b, box, holds = self.goal(view, v)
        require(holds or self.present_step().shows(self.value(view, box), b), "the value does not show the bound")
        self.raise_on_grid(k, b)

    def opposite(self, j: int, side: str, k: Fraction) -> Range:
        has_gap = self.tree.integer[j] and k.denominator == 1
        return half_line("<=" if side == ">=" else ">=", k - has_gap * SIGNS[side])

    def on_fix(self, node: str, v: str, *words: str) -> None:
        k, view = self.node(node)
        (b, box, holds), facts = self.goal(view, v), []
        require(holds or not words or self.value(view, box) != -INF, "the node has no value")
        for name, side, word in (re.split("([<>]=)", word) for word in words):
            j, end = named(name, "x", self.n), number(word)
            opposite = self.opposite(j, side, end)
            require(holds or self.present_step().shows(self.value(view, box, {j: opposite}), b), "not shown")
            facts.append((Function.of(j), half_line(side, end), opposite))
        others, kept = self.tree.split(k)
        self.raise_on_grid(others, b)
        for a, ends, opposite in facts:
            self.tree.add(kept, a, ends)
            self.tree.add(others, a, opposite if len(facts) == 1 else WHOLE)

    def on_growth(self, floor: str, *words: str) -> None:
        sides = {(j, s > 0): s for j, s in weighted(words, "x", self.n) if s}
        require(len(sides) == len(words), "a side is zero or repeated")
        self.growth = Growth(number(floor), sides, {None, *sides})

    def on_cover(self, *words: str) -> None:
        if not (growth := self.growth):
            raise Invalid("there is no growth")
        root, sides = self.tree.visit(0), [(j, s > 0) for j, s in weighted(words, "x", self.n) if s]
        require(len(sides) == len(words) and growth.sides.keys() >= set(sides), "there is no such side")
        if not root.is_empty:
            require((step := self.present_step()).z is not None, "the step is no tangent")
            require(sides or self.value(root, growth.box(growth.floor)) >= growth.floor, "the centre is not covered")
            require(all(step.covers(root, growth, side) for side in sides), "a side is not covered")
        growth.uncovered.difference_update(sides or [None])

    def on_enumerate(self, v_word: str, c_word: str) -> None:
        v, c, root = number(v_word), number(c_word), self.tree.visit(0)
        firsts = [min(linear(form), default=None) for _, form in self.squares]
        require(all(self.tree.integer), "a variable is continuous")
        require(firsts == list(range(self.n)) and all(w for w, _ in self.squares), "the squares are no triangle")
        rest = self.less_squares(self.g | {(ONE, ONE): self.g.get((ONE, ONE), ZERO) - c})
        require(algebra.is_nonnegative(rest), "the rest is negative somewhere")
        ranges = self.tree.ranges(0)
        for x in () if root.is_empty else points_within(self.squares, v - c, root, [ZERO] * self.n):
            is_inside = all(low <= algebra.dot(a.form, x) <= high for a, (low, high) in ranges)
            require(not is_inside or algebra.value(self.g, x) >= v, "a point costs less")
        self.raise_on_grid(0, v)
        self.squares = []

    def on_map(self, count: str) -> None:
        self.new, self.old, self.free, self.count = [], [], set(), index(count)
        self.is_mapping = True
        self.finish_map()

    def on_new(self, c: str, *terms: str) -> None:
        require(len(self.new) < self.count, "no new variable is due")
        self.new.append(self.terms(terms, c))
        self.finish_map()

    def on_old(self, c: str, *words: str) -> None:
        require(len(self.new) == self.count, "a new variable is due")
        image, root = self.terms((word for word in words if word[0] != "d"), c, self.count), self.tree.visit(0)
        for sign in SIGNS.values():
            e = algebra.combined([(sign, {len(self.old): Fraction(1)}), (-sign, algebra.composed(image, self.new))])
            multipliers = self.multipliers((word for word in words if word[0] == "d"), sign)
            require(root.is_empty or root.least(e, multipliers) >= 0, "the variable is not recovered")
        self.old.append(image)
        self.finish_map()

    def on_free(self, c: str, *terms: str) -> None:
        require(len(self.new) == self.count, "a new variable is due")
        image = self.terms(terms, c, self.count)
        self.free.add(len(self.old))
        self.old.append(image)
        self.finish_map()

    def finish_map(self) -> None:
        if len(self.new) < self.count or len(self.old) < self.n:
            return
        is_empty = self.tree.visit(0).is_empty
        for slope in () if is_empty else (algebra.derivative(self.g, j) for j in self.free):
            require(not slope or self.is_convex, "g is not proved convex")
            require(not algebra.composed(slope, self.old), "the free variable is not at a minimum")
        integer = [
            all(a.denominator == 1 and (j == ONE or self.tree.integer[j]) for j, a in t.items()) for t in self.new
        ]
        kept = [(algebra.composed(a.form, self.old), r) for a, r in self.tree.ranges(0) if self.free.isdisjoint(a.form)]
        ranges = [(Function(linear(a)), algebra.moved(ends, -a.get(ONE, ZERO))) for a, ends in kept]
        self.tree, self.g = Tree(integer, ranges, is_empty), algebra.substituted(self.g, self.old)
        self.forms, self.squares, self.grid = [], [], None if self.free else self.grid
        self.is_changed, self.is_mapping = True, False
        self.drop_aids()

    def on_flip(self, variable: str, word: str, *others: str) -> None:
        j, s, root = named(variable, "x", self.n), Fraction(index(word)), self.tree.visit(0)
        flipped = {j, *(named(other, "x", self.n) for other in others)}
        require(s <= 1, "the value is not 0 or 1")
        if not root.is_empty:
            require(all(map(self.is_zero_one, flipped)), "a variable is not 0-1")
            middle = [{ONE: HALF} if i in flipped else {i: Fraction(1)} for i in range(self.n)]
            slopes = {i: algebra.composed(algebra.derivative(self.g, i), middle) for i in flipped}
            require(root.least(algebra.combined([(2 * s - 1, slopes.pop(j))]), []) >= 0, "the flip may cost")
            require(not any(slopes.values()), "a derivative is not zero")
        ranges = [(a, ends) for a, ends in self.tree.ranges(0) if flipped.isdisjoint(a.form)]
        ranges += [(Function.of(i), (1 - s, 1 - s) if i == j else (ZERO, Fraction(1))) for i in flipped]
        self.tree, self.grid, self.is_changed = Tree(self.tree.integer, ranges, root.is_empty), None, True
        self.drop_aids()
