"""The order of the records of docs/proof-format.md, and those that concern the model or the whole state."""

import copy
from fractions import Fraction

from .algebra import ZERO, Range, is_convex_on
from .model import Model, Point
from .state import State
from .text import increasing, index, named, number, require
from .tree import Function, Tree

# No record follows one of a later stage, and the stages that are not in REPEATED have one record.
STAGES = {"repair": 1, "shift": 2, "switch": 3, "reuse": 4, "point": 6, "claim": 7}
BODY = 5
REPEATED = STAGES["switch"], STAGES["reuse"], BODY


def with_zero(ends: Range) -> Range:
    return (ZERO, ZERO) if ends[0] > ends[1] else (min(ends[0], ZERO), max(ends[1], ZERO))


class Format2:
    """Each method `on_X` takes the words of a record `X`. The state takes all other records."""

    def __init__(self, model: Model) -> None:
        self.stated, self.model = model, copy.deepcopy(model)
        self.members = [{j} for j in range(model.n)]
        self.reused: dict[int, int] = {}
        self.stage = self.moves_due = 0
        self.tolerance = ZERO
        self.point: Point | None = None
        self.outer: tuple[State, int] | None = None  # With the node that was entered.
        self.on_reset()

    def take(self, kind: str, *words: str) -> None:
        if self.moves_due:
            self.model.move(self.stated, self.tolerance, kind, *words)
            self.moves_due -= 1
            return
        stage = STAGES.get(kind, BODY)
        require(stage > self.stage or (stage == self.stage and stage in REPEATED), "the record is out of order")
        require(self.state.is_mapping == (kind in ("new", "old", "free")), "a map is incomplete or missing")
        require(stage == BODY or not self.outer, "a `leave` is missing")
        if 0 < self.stage < BODY <= stage:
            self.on_reset()
        (getattr(self, f"on_{kind}", None) or getattr(self.state, f"on_{kind}"))(*words)
        self.stage = stage

    def first_ranges(self) -> list[tuple[Function, Range]]:
        model, ranges = self.model, []
        for k, (form, ends) in enumerate(zip(model.forms, model.ends)):
            if k not in model.indicators:
                ranges.append((Function(form), with_zero(ends) if k in model.semicontinuous else ends))
        return ranges

    def on_repair(self, tolerance: str, count: str) -> None:
        self.tolerance, self.moves_due = number(tolerance), index(count)
        require(0 < self.tolerance < 1, "the tolerance is out of range")

    def on_shift(self, *words: str) -> None:
        equalities = [a.form for a, (low, high) in self.first_ranges() if low == high]
        require(not words or not is_convex_on(self.model.f, equalities, self.model.n), "the model is convex")
        self.model.shift(increasing(words, self.model.n).items())

    def on_switch(self, *words: str) -> None:
        self.members.append({named(word, "x", self.model.n) for word in words})

    def on_reuse(self, switch: str, member: str) -> None:
        z, j = named(switch, "x", self.model.n), named(member, "x", self.model.n)
        require(z not in self.reused, "the variable is reused already")
        require(self.model.can_switch_off(z, j), "the variable may be needed where its member is zero")
        self.reused[z], self.members[z] = j, {j}

    def on_reset(self) -> None:
        if self.outer:
            state, k = self.outer
            self.state = State(Tree(state.tree.integer, state.tree.ranges(k), state.tree.visit(k).is_empty), state.g)
        else:
            switches = [(Function.of(j), (ZERO, Fraction(1))) for j in range(self.model.n, len(self.members))]
            tree = Tree(self.model.integer + [True] * len(switches), [*self.first_ranges(), *switches])
            self.state = State(tree, self.model.f)

    def on_enter(self, node: str) -> None:
        require(not self.outer, "a node is entered already")
        self.outer = self.state, self.state.node(node)[0]
        self.on_reset()

    def on_leave(self) -> None:
        if not self.outer:
            raise ValueError("no node is entered")
        outer, k = self.outer
        outer.tree.raise_bound(k, self.state.bound())
        self.state, self.outer = outer, None

    def on_imply(self, node: str, variable: str, effect: str) -> None:
        state, model = self.state, self.model
        require(not self.outer and not state.is_changed, "the points are no longer those of the model")
        (at, view), j = state.node(node), named(variable, "x", state.n)
        (low, high), own = view.bounds(j), self.members[j]
        if effect[0] == "r":
            k = model.constraint(effect)
            require(view.is_empty or (low == high and model.indicators.get(k) == (j, low)), "the row is not on")
            return state.tree.add(at, Function(model.forms[k]), model.ends[k])
        k, is_on = named(effect, "x", state.n), not low <= 0 <= high
        if is_on and own == {k}:
            return state.tree.add(at, Function.of(k), model.ends[k])
        conflicts = is_on and all(model.conflict(a, b) for a in own for b in self.members[k])
        # A reused variable may be 0 while its member is not.
        is_off = low == high == 0 and j >= model.n
        require(view.is_empty or conflicts or (is_off and k in own), "no disjunction says so")
        return state.tree.add(at, Function.of(k), (ZERO, ZERO))

    def on_point(self, *words: str) -> None:
        self.point = self.model.point(words)
        require(not self.tolerance or self.stated.is_near(self.point, self.tolerance), "the point misses")

    def on_claim(self, *words: str) -> None:
        self.model.claim(words, self.state.bound(), self.point)
