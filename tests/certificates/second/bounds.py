"""The estimates of format 2: steps with their aids, and enumeration."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from .algebra import INF, ONE, WHOLE, ZERO, End, Form, Range, dot, linear, meet, summed, times, total
from .tree import Multipliers, View

Box = dict[int, Range]
Side = tuple[int, bool]  # A variable, and whether it is the upper side.
Pairs = dict[tuple[int, int], list[Box]]  # The cases of each.
Square = tuple[Fraction, Form]


@dataclass
class Curvatures:
    d: Form = field(default_factory=dict)
    held: set[int] = field(default_factory=set)


@dataclass
class Growth:
    floor: Fraction
    sides: dict[Side, Fraction]
    uncovered: set[Side | None]  # None is the centre.

    def box(self, b: Fraction) -> Box:
        box: Box = {}
        for (j, is_upper), s in self.sides.items():
            end = s * (b - self.floor)
            box[j] = meet(box.get(j, WHOLE), (-INF, end) if is_upper else (end, INF))
        return box


@dataclass
class Step:
    unit: Fraction
    multipliers: Multipliers
    r: Form  # With the step's constant.
    z: Form | None = None  # A `farkas` has none.
    curvatures: Curvatures = field(default_factory=Curvatures)

    def term(self, j: int, ends: Range) -> End:
        r, d, z = self.r.get(j, ZERO), self.curvatures.d.get(j), (self.z or {}).get(j, ZERO)
        if ends[0] > ends[1]:
            return INF
        if j in self.curvatures.held and ends != (z, z):
            return -INF
        if not d:
            return times(r, ends[r < 0])
        x = Fraction(min(max(z - r / (2 * d), ends[0]), ends[1]))
        return r * x + d * (x - z) ** 2

    def value(self, view: View, bounds: list[Range], pairs: Pairs) -> End:
        paired = {j for pair in pairs for j in pair}
        terms = [self.term(j, ends) for j, ends in enumerate(bounds) if j not in paired]
        for pair, cases in pairs.items():
            terms.append(min((total(self.term(j, meet(bounds[j], c[j])) for j in pair) for c in cases), default=INF))
        return total([self.r.get(ONE, ZERO), view.ends(self.multipliers), *terms])

    def shows(self, value: End, b: End) -> bool:
        return value > 0 if self.z is None else value >= b

    def covers(self, root: View, growth: Growth, side: Side) -> bool:
        own = self.r.get(side[0], ZERO)
        if (side[0], own < 0) not in growth.sides and times(own, root.bounds(side[0])[own < 0]) == -INF:
            return False
        terms, leak = [self.r.get(ONE, ZERO), root.ends(self.multipliers)], ZERO
        for j, r in summed([*linear(self.r).items(), (side[0], -2 / growth.sides[side])]).items():
            if (j, r < 0) in growth.sides:
                leak += abs(r * growth.sides[j, r < 0])
            else:
                terms.append(times(r, root.bounds(j)[r < 0]))
        return total(terms) >= growth.floor and leak <= 1


def points_within(squares: list[Square], room: Fraction, root: View, x: list[Fraction]) -> Iterator[list[Fraction]]:
    """The integer points in the root's bounds that end as `x` does, and where these squares are less than `room`."""
    if room <= 0:
        return
    if not squares:
        yield x
        return
    k, (w, form) = len(squares) - 1, squares[-1]
    x[k], (low, high) = ZERO, root.bounds(k)
    centre = -dot(form, x) / form[k]
    below = math.floor(min(max(centre, low), high))
    for at, stride in (below, -1), (below + 1, 1):
        while low <= at <= high and (left := room - w * (form[k] * (at - centre)) ** 2) > 0:
            x[k] = Fraction(at)
            yield from points_within(squares[:-1], left, root, x)
            at += stride
