"""What both formats say of the model: its points, rays and claims, and how a proof may change it."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import micqp

from .algebra import INF, ONE, ZERO, End, Form, Range, dot, plus_products, value
from .text import named, number, require, vector

LARGEST_MOVE = Fraction(1, 10**9)
Point = list[Fraction]


class Model:
    """Its *constraints* are the bounds of the `n` variables, and then the rows."""

    def __init__(self, problem: micqp.Problem) -> None:
        variables, rows, objective = problem.variables(), problem.rows(), problem.objective()
        self.n, self.m, self.integer = len(variables), len(rows), [v.integer for v in variables]
        self.header = ["model", str(self.n), str(self.m), problem.sense[:3]]
        self.sign = 1 if problem.sense == "minimize" else -1
        self.forms: list[Form] = [{j: Fraction(1)} for j in range(self.n)] + [dict(r.coefficients) for r in rows]
        sides = [(v.lower, v.upper) for v in variables] + [(r.lower, r.upper) for r in rows]
        self.ends: list[Range] = [(-INF if a is None else a, INF if b is None else b) for a, b in sides]
        terms = objective.quadratic | {(ONE, j): c for j, c in [*enumerate(objective.costs), (ONE, objective.constant)]}
        self.f = {key: self.sign * a for key, a in terms.items() if a}
        self.semicontinuous = set(problem.semicontinuous())
        self.indicators = {self.n + i: indicator for i, indicator in problem.indicators().items()}
        self.sets = problem.sos()

    def constraint(self, word: str) -> int:
        return named(word, "x", self.n) if word[0] == "x" else self.n + named(word, "r", self.m)

    def is_exempt(self, k: int, x: Point) -> bool:
        if k in self.indicators:
            return x[self.indicators[k].variable] != self.indicators[k].value
        return k in self.semicontinuous and x[k] == 0

    def meets(self, k: int, x: Point) -> bool:
        return self.ends[k][0] <= dot(self.forms[k], x) <= self.ends[k][1]

    def conflict(self, i: int, j: int) -> bool:
        shared = (s for s in self.sets if i in s.variables and j in s.variables)
        return any(abs(s.variables.index(i) - s.variables.index(j)) >= s.kind for s in shared)

    def can_switch_off(self, z: int, j: int) -> bool:
        """Whether the rule of `reuse` shows that `z` may as well be 0 wherever `j` is."""
        for k in range(self.n, len(self.forms)):
            a, (low, high) = self.forms[k].get(z, ZERO), self.ends[k]
            is_at_risk = self.indicators.get(k) == (z, 0) or (a > 0 and low > -INF) or (a < 0 and high < INF)
            if is_at_risk and not (self.forms[k].keys() <= {z, j} and low <= 0 <= high):
                return False
        low, high = self.ends[z]
        only_costs = all(key == (ONE, z) and a > 0 for key, a in self.f.items() if z in key)
        return self.integer[z] and -1 < low <= 0 <= high < 2 and only_costs

    def allows(self, *points: Point) -> bool:
        """Whether the points are integral, and the sets allow all their nonzeros together."""
        places = [(s.kind, [k for k, j in enumerate(s.variables) if any(x[j] for x in points)]) for s in self.sets]
        integral = all(a.denominator == 1 for x in points for a, integer in zip(x, self.integer) if integer)
        return integral and all(not used or used[-1] - used[0] < kind for kind, used in places)

    def is_feasible(self, x: Point) -> bool:
        return self.allows(x) and all(self.is_exempt(k, x) or self.meets(k, x) for k in range(len(self.forms)))

    def is_near(self, x: Point, tolerance: Fraction) -> bool:
        for k, form in enumerate(self.forms):
            terms = [a * x[j] for j, a in form.items()]
            for end, sign in zip(self.ends[k], (1, -1)):
                if isinstance(end, float) or self.is_exempt(k, x):
                    continue
                if sign * (end - sum(terms)) > tolerance * max(abs(a) for a in [Fraction(1), end, *terms]):
                    return False
        return True

    def is_ray(self, x: Point, d: Point) -> bool:
        y = [a + b for a, b in zip(x, d)]
        for k, form in enumerate(self.forms):
            is_free = not (move := dot(form, d)) or isinstance(self.ends[k][move > 0], float)
            if not (self.is_exempt(k, x) and self.is_exempt(k, y)) and not (is_free and self.meets(k, y)):
                return False
        curvature = value({key: a for key, a in self.f.items() if ONE not in key}, d)
        slope = value(self.f, y) - value(self.f, x) - curvature
        return self.allows(x, d) and (curvature < 0 or (curvature == 0 and slope < 0))

    def point(self, words: Sequence[str]) -> Point:
        require(self.is_feasible(x := vector(words, self.n)), "the point is not feasible")
        return x

    def claim(self, words: Sequence[str], bound: End, x: Point | None) -> None:
        match words:
            case "optimal", v:
                holds = x is not None and value(self.f, x) == number(v) <= bound
            case ("infeasible",):
                holds = bound == INF
            case "cutoff", v:
                holds = bound > number(v)
            case "bound", v:
                holds = v == "none" or bound >= number(v)
            case "unbounded", *ray:
                holds = x is not None and self.is_ray(x, vector(ray, self.n))
            case _:
                holds = False
        require(holds, "the claim is not proved")

    def shift(self, terms: Iterable[tuple[int, Fraction]]) -> None:
        self.f = plus_products(self.f, ((a, self.forms[j], self.forms[j]) for j, a in terms))

    def move(self, stated: "Model", tolerance: Fraction, kind: str, *words: str) -> None:
        new, widens = number(words[-1]), False
        match kind, *words[:-1]:
            case "lower" | "upper", name:
                k, is_upper = self.constraint(name), kind == "upper"
                require(not isinstance(end := stated.ends[k][is_upper], float), "the end is infinite")
                old = Fraction(end)
                size, widens = max(Fraction(1), abs(old)), (new > old) == is_upper
                self.ends[k] = (self.ends[k][0], new) if is_upper else (new, self.ends[k][1])
            case "coefficient", row, variable:
                k, j = self.n + named(row, "r", self.m), named(variable, "x", self.n)
                old, self.forms[k][j] = stated.forms[k][j], new
                size = abs(old)
            case "cost", variable:
                j, new = named(variable, "x", self.n), self.sign * new
                old, size = stated.f.get((ONE, j), ZERO), max(abs(stated.f.get((ONE, i), ZERO)) for i in range(self.n))
                self.f = {key: a for key, a in (self.f | {(ONE, j): new}).items() if a}
            case _:
                raise ValueError("no move")
        require(widens or abs(new - old) <= size * min(tolerance, LARGEST_MOVE), "the move is too large")
