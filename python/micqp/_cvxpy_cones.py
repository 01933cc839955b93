"""Turns CVXPY's second-order cones `|tail(x)| <= head(x)` into one convex quadratic row, or a quadratic objective.

CVXPY writes `|y|^2 <= u` as a cone whose head and one entry of whose tail add up to a constant. One such cone is a
quadratic row, and so are several whose `u` only meet in one sum. A true norm must have a head whose variables are tied
to no others. Then either the head's greatest value caps the square of the norm, or the least norm decides the head.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from cvxpy.error import SolverError
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from . import Problem, Row, Solution, Status
from ._cvxpy_bounds import Floats
from ._cvxpy_solves import Solves

_TAKES = "micqp takes one convex quadratic constraint with a linear objective, or one norm as the whole objective"
# A norm is rounded up to so many bits.
_ROOT_BITS = 80
# Rounding may have lengthened a norm by this share, if the tolerance allows as much.
_NORM_ROUNDING = Fraction(1, 10**12)


def refusal(cause: str) -> SolverError:
    return SolverError(f"{cause}; {_TAKES}")


def _decimal(value: float) -> Fraction:
    return Fraction(repr(float(value)))


class Affine(NamedTuple):
    terms: dict[int, Fraction]
    constant: Fraction


class Cone(NamedTuple):
    """The head and then the tail, as `matrix @ x + offsets`."""

    matrix: Any
    offsets: Floats

    def entry(self, i: int) -> Affine:
        span = slice(*self.matrix.indptr[i : i + 2])
        terms = {int(j): _decimal(a) for j, a in zip(self.matrix.indices[span], self.matrix.data[span])}
        return Affine(terms, _decimal(self.offsets[i]))

    def tail(self, without: int = 0) -> list[Affine]:
        return [self.entry(i) for i in range(1, len(self.offsets)) if i != without]

    def at(self, point: Floats) -> Floats:
        values: Floats = self.matrix @ point + self.offsets
        return values

    def dual(self, weight: float, point: Floats) -> Floats:
        """The dual value that goes with this multiplier of `|tail|^2 <= head^2`."""
        values = -2 * weight * self.at(point)
        values[0] *= -1
        return values


def split_cones(matrix: Any, offsets: Floats, constraints: Sequence[Any]) -> list[Cone]:
    """The cones of these `constraints`. In the rows, all heads of a constraint come before its tails."""
    matrix, cones, first = sparse.csr_array(matrix), [], 0
    matrix.eliminate_zeros()
    for constraint in constraints:
        count, length = constraint.num_cones(), constraint.cone_sizes()[0] - 1
        for k in range(count):
            rows = np.r_[first + k, first + count + k * length + np.arange(length)]
            cones.append(Cone(matrix[rows], offsets[rows]))
        first += constraint.size
    return cones


@dataclass(frozen=True)
class ConeSolution(Solution):
    """A solution in the variables and rows that CVXPY compiled."""

    cone_duals: tuple[Floats, ...] = ()


def _restated(solution: Solution, sizes: tuple[int, int], **changes: Any) -> ConeSolution:
    fields, (n, m) = vars(solution) | changes, sizes
    lengths = {"point": n, "ray": n, "reduced_costs": n, "row_multipliers": m}
    cut: dict[str, Any] = {
        name: tuple(fields[name][:length]) for name, length in lengths.items() if fields[name] is not None
    }
    return ConeSolution(**fields | cut)


def _squares(problem: Problem, entries: Sequence[tuple[Fraction, Affine]]) -> dict[tuple[int, int], Fraction]:
    """The sum of the weighted squares. Each entry but a multiple of one variable gets a variable of its own."""
    squares: dict[tuple[int, int], Fraction] = {}
    for weight, (terms, constant) in entries:
        if len(terms) == 1 and not constant:
            ((j, factor),) = terms.items()
        else:
            j, factor = problem.add_variable(), Fraction(1)
            problem.add_row(terms | {j: -1}, -constant, -constant)
        squares[j, j] = squares.get((j, j), 0) + weight * factor**2
    return squares


def _add_cap(problem: Problem, squares: dict[tuple[int, int], Fraction], limit: Affine) -> tuple[int, int]:
    """Adds the row `squares <= limit` times a factor, and returns both.

    The tolerance is absolute below 1, which would let a small norm exceed its cap by the root of that. So a small side
    is scaled up, by a power of ten to keep decimals short.
    """
    side = float(limit.constant)
    factor: int = 10 ** -math.floor(math.log10(side)) if 0 < side < 1 and not limit.terms else 1
    row = problem.add_row({j: -a for j, a in limit.terms.items()}, None, float(factor * limit.constant))
    problem.set_row_quadratic(row, {key: factor * value for key, value in squares.items()})
    return row, factor


def _several(cones: Sequence[Cone]) -> SolverError:
    cause = f"the problem has {len(cones)} second-order cones, which are not the squares of one sum"
    return refusal(f"{cause} (norm(x)**2 makes two, and sum_squares(x) one)")


class Square(NamedTuple):
    """A cone that says `|tail|^2 <= limit`."""

    tail: list[Affine]
    limit: Affine

    @classmethod
    def of(cls, cone: Cone) -> Square | None:
        head = cone.entry(0)
        if not head.terms:
            return cls(cone.tail(), Affine({}, head.constant * abs(head.constant)))
        for i in np.flatnonzero(np.diff(cone.matrix.indptr) == len(head.terms))[1:]:
            entry = cone.entry(i)
            for sign in (1, -1):
                total = head.constant + sign * entry.constant
                if total > 0 and all(entry.terms.get(j) == -sign * a for j, a in head.terms.items()):
                    terms = {j: 2 * total * a for j, a in head.terms.items()}
                    return cls(cone.tail(without=i), Affine(terms, head.constant**2 - entry.constant**2))
        return None


def _summed(problem: Problem, cones: Sequence[Cone], squares: Sequence[Square]) -> list[tuple[int, Fraction]]:
    """For each square, the variable of its limit and its weight in the one inequality that holds them all."""
    variables, costs, rows = problem.variables(), problem.objective().costs, problem.rows()
    cone_counts = sum(np.bincount(np.unique(cone.matrix.indices), minlength=len(variables)) for cone in cones)
    limits = [next(iter(square.limit.terms), -1) for square in squares]
    holders = [row for row in rows if not row.coefficients.keys().isdisjoint(limits)]

    def weight(t: int, square: Square) -> Fraction | None:
        is_own = len(square.limit.terms) == 1 and not any(t in entry.terms for entry in square.tail)
        if is_own and np.asarray(cone_counts)[t] == 1 and not costs[t] and variables[t][:3] == (None, None, False):
            return holders[0].coefficients.get(t, 0) / square.limit.terms[t]
        return None

    if len(holders) == 1 and holders[0].lower is None:
        summed = [(t, w) for t, square in zip(limits, squares) if (w := weight(t, square)) is not None and w >= 0]
        if len(summed) == len(squares):
            return summed
    raise _several(cones)


def _solve_squares(problem: Problem, cones: Sequence[Cone], squares: Sequence[Square], solves: Solves) -> ConeSolution:
    sizes = problem.num_variables, problem.num_rows
    summed = _summed(problem, cones, squares) if len(cones) > 1 else []
    weights = [weight for _, weight in summed] or [Fraction(1)]
    pairs = [(weight, square) for weight, square in zip(weights, squares) if weight]
    # Only the sum of the limits counts, so the first stands for all.
    others = [t for t, weight in summed if weight][1:]
    for t in others:
        problem.set_bounds(t, 0, 0)
    products = _squares(problem, [(weight, entry) for weight, square in pairs for entry in square.tail])
    terms = {j: weight * a for weight, square in pairs for j, a in square.limit.terms.items()}
    constant = sum((weight * square.limit.constant for weight, square in pairs), Fraction())
    row, factor = _add_cap(problem, products, Affine(terms, constant))
    solution = solves.main(problem)
    if solution.point is None:
        return _restated(solution, sizes)
    # Exact sums of the squares of a long point would take longer than the solve.
    point, floats = list(solution.point[: sizes[0]]), np.array(solution.point[: sizes[0]], dtype=float)
    floats[[t for t, _ in summed]] = 0
    for (t, _), cone, square in zip(summed, cones, squares):
        head, *tail = cone.at(floats)
        floats[t] = (np.dot(tail, tail) - head**2) / float(square.limit.terms[t])
        point[t] = Fraction(floats[t])
    rates = solution.row_multipliers
    duals = [cone.dual(-float(rates[row]) * float(factor * w), floats) for cone, w in zip(cones, weights) if rates]
    return _restated(solution, sizes, point=point, cone_duals=tuple(duals))


def _root_above(value: Fraction) -> Fraction:
    scaled = value.numerator * value.denominator << 2 * _ROOT_BITS
    root = math.isqrt(scaled)
    return Fraction(root + (root * root < scaled), value.denominator << _ROOT_BITS)


class _Parts:
    """A problem as two: the variables that rows tie to the head of a norm, and the others. Each fixes the other's."""

    def __init__(self, problem: Problem, cone: Cone) -> None:
        n, rows = problem.num_variables, problem.rows()
        self.head = cone.entry(0)
        groups = [list(self.head.terms), *(list(row.coefficients) for row in rows)]
        edges = np.array([(group[0], j) for group in groups for j in group]).T
        labels = connected_components(sparse.coo_array((np.ones(edges.shape[1]), tuple(edges)), (n, n)))[1]
        self.has_variable = labels == labels[groups[0][0]]
        if self.has_variable[cone.matrix[1:].indices].any():
            raise refusal("a norm is bounded by an expression that depends on its own variables, which is a true cone")
        self.has_row = [self._holds(row) for row in rows]
        costs = problem.objective().costs
        self.head_has_costs, rest_has_costs = (any(np.array(costs)[self.has_variable == is_own]) for is_own in (1, 0))
        if self.head_has_costs and rest_has_costs:
            raise refusal("the objective weighs a norm against other terms, which is no quadratic problem")
        self.of_head, self.rest = problem.copy(), problem
        for j, is_own in enumerate(self.has_variable):
            (self.rest if is_own else self.of_head).set_bounds(j, 0, 0)
        for i, is_own in enumerate(self.has_row):
            (self.rest if is_own else self.of_head).set_sides(i, None, None)

    def _holds(self, row: Row) -> bool:
        return any(self.has_variable[j] for j in row.coefficients)

    def greatest_head(self, solves: Solves) -> Solution:
        highest = self.of_head.copy()
        highest.set_costs([-self.head.terms.get(j, 0) for j in range(highest.num_variables)])
        highest.set_constant(-self.head.constant)
        return solves.auxiliary(highest)

    def best_head(self, norm: Fraction, slack: Fraction, solves: Solves) -> Solution:
        """The best head that is at least `norm`, or less by `slack` of it if that decides the status or an integer."""
        row = self.of_head.add_row(self.head.terms, norm * (1 - slack) - self.head.constant, None)
        relaxed = solves.auxiliary(self.of_head)
        if relaxed.point is None or relaxed.status is not Status.OPTIMAL:
            return relaxed
        for j, variable in enumerate(self.of_head.variables()):
            if variable.integer:
                self.of_head.set_bounds(j, relaxed.point[j], relaxed.point[j])
        self.of_head.set_sides(row, norm - self.head.constant, None)
        strict = solves.auxiliary(self.of_head)
        return strict if strict.status is Status.OPTIMAL else relaxed

    def join(self, of_head: Solution, of_rest: Solution, factors: tuple[Fraction, Fraction]) -> dict[str, Any]:
        """The point of both parts, and their multipliers times these `factors`."""

        def pick(name: str, is_own: Any, factors: tuple[Fraction, Fraction]) -> list[Fraction] | None:
            own, other = getattr(of_head, name), getattr(of_rest, name)
            if own is None or other is None:
                return None
            return [factors[0] * a if flag else factors[1] * b for flag, a, b in zip(is_own, own, other)]

        return {
            "point": pick("point", self.has_variable, (Fraction(1), Fraction(1))),
            "reduced_costs": pick("reduced_costs", self.has_variable, factors),
            "row_multipliers": pick("row_multipliers", self.has_row, factors),
        }


def _solve_norm(problem: Problem, cone: Cone, solves: Solves) -> Solution:
    sizes, parts = (problem.num_variables, problem.num_rows), _Parts(problem, cone)
    squares = _squares(parts.rest, [(Fraction(1), entry) for entry in cone.tail()])
    highest = parts.greatest_head(solves)
    if highest.status not in (Status.OPTIMAL, Status.UNBOUNDED):
        return Solution(highest.status)
    if parts.head_has_costs:
        return _solve_least_norm(parts, cone, squares, highest, solves, sizes)
    cap = None
    if highest.objective is not None:
        cap = _add_cap(parts.rest, squares, Affine({}, -highest.objective * abs(highest.objective)))
    solution = solves.main(parts.rest)
    if solution.point is None or solution.objective is None:
        return _restated(solution, sizes)
    if cap and highest.objective is not None:
        weight = -solution.row_multipliers[cap[0]] * cap[1] if solution.row_multipliers else Fraction()
        joined = parts.join(highest, solution, (-2 * weight * highest.objective, Fraction(1)))
    else:
        norm = math.hypot(*cone.at(np.array(solution.point[: sizes[0]], dtype=float))[1:])
        weight, of_head = Fraction(), parts.best_head(Fraction(norm) * (1 + _NORM_ROUNDING), Fraction(), solves)
        if of_head.point is None:
            return Solution(of_head.status)
        joined = parts.join(of_head, solution, (Fraction(1), Fraction(1)))
    duals = cone.dual(float(weight), np.array(joined["point"], dtype=float))
    return _restated(solution, sizes, **joined, cone_duals=(duals,))


def _solve_least_norm(
    parts: _Parts,
    cone: Cone,
    squares: dict[tuple[int, int], Fraction],
    highest: Solution,
    solves: Solves,
    sizes: tuple[int, int],
) -> Solution:
    """Minimises the square of the norm, and then the costs of its head."""
    parts.rest.set_quadratic(squares)
    parts.rest.set_constant(0)
    slack = min(_NORM_ROUNDING, solves.tolerance)
    # With the greatest head as the cutoff, a point that a gap or a limit ends on has a head too.
    cap = None if highest.objective is None else -highest.objective * abs(highest.objective) * (1 + slack)
    solution = solves.main(parts.rest, cap)
    if solution.point is None or solution.objective is None:
        return _restated(solution, sizes)
    norm = _root_above(solution.objective)
    of_head = parts.best_head(norm if highest.objective is None else min(norm, -highest.objective), slack, solves)
    if of_head.row_multipliers is None:
        return replace(of_head, explanation=None)
    weight = of_head.row_multipliers[-1] / (2 * norm) if norm else Fraction()
    joined = parts.join(of_head, solution, (Fraction(1), weight))
    duals = cone.dual(float(weight), np.array(joined["point"], dtype=float))
    duals[0] = of_head.row_multipliers[-1]
    changes = {"objective": of_head.objective, "bound": None, "runners_up": (), "cone_duals": (duals,)}
    return _restated(solution, sizes, **joined, **changes)


def solve_with_cones(problem: Problem, cones: Sequence[Cone], solves: Solves) -> Solution:
    """Adds the `cones` to a `problem` that has CVXPY's other constraints, and solves it."""
    if problem.objective().quadratic:
        raise refusal("the problem has a quadratic objective beside a norm or a quadratic constraint")
    squares = [square for cone in cones if (square := Square.of(cone))]
    if len(squares) == len(cones):
        return _solve_squares(problem, cones, squares, solves)
    if len(cones) > 1:
        raise _several(cones)
    return _solve_norm(problem, cones[0], solves)
