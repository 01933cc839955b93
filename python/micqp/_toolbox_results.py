"""What the toolbox returns, and how it is read from the library's reports."""

from __future__ import annotations

from ctypes import byref, c_size_t
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from . import _arrays as arrays
from ._arrays import Vector
from ._errors import OutOfRangeError
from ._native import ReportHandle
from ._numbers import ExactRecord, encode, get_finite
from ._problem import Problem
from ._solution import Point


@dataclass(frozen=True, kw_only=True)
class Boundedness(ExactRecord):
    """Whether a problem has an optimum. It is "infeasible" if it has no mixed-integer point."""

    kind: Literal["infeasible", "bounded", "unbounded"]
    point: Point | None = None
    """If "unbounded", a feasible point."""
    ray: Point | None = None
    """If "unbounded", an integral ray from `point` along which the objective improves without end."""


@dataclass(frozen=True, kw_only=True)
class Dimension(ExactRecord):
    """Whether a set is full-dimensional, and the reason. The fields of the other kinds are None."""

    kind: Literal["empty", "full", "subspace", "face"]
    center: Point | None = None
    radius: Fraction | None = None
    """If "full", the set holds every point that differs from `center` by at most this in each entry."""
    matrix: tuple[Point, ...] | None = None
    rhs: Point | None = None
    """If "subspace", the set is the part of the polyhedron where the gradient vanishes: `matrix @ x == rhs`."""
    variables: dict[int, Fraction] | None = None
    rows: dict[int, Fraction] | None = None
    """If "face", all points of the set hold `variables` at these bounds and `rows` at these sides, by index."""


@dataclass(frozen=True, kw_only=True)
class Sandwich(ExactRecord):
    """Two balls about `center`. The image under `matrix` of a set's projection lies between them."""

    matrix: tuple[Point, ...]
    """Invertible, with a column for each of the p integer variables in order."""
    center: Point
    inner_radius: Fraction
    outer_radius: Fraction
    """At most 4 ceil(sqrt p)^3 times `inner_radius`."""


@dataclass(frozen=True, kw_only=True)
class Flatness(ExactRecord):
    """A point of the lattice B Z^p in a ball, or a direction in which the ball is thin."""

    kind: Literal["point", "direction"]
    coefficients: tuple[int, ...]
    """The integers c with `point == B @ c`, or with `B.T @ direction == c`."""
    point: Point | None = None
    direction: Point | None = None
    """Nonzero. The ball's width along it is at most p 2^(p(p-1)/4)."""


@dataclass(frozen=True, kw_only=True)
class GeneralizedInverse(ExactRecord):
    """A matrix G with AGA = A and GAG = G, for which GA is integral."""

    inverse: tuple[Point, ...]
    """G, with a row for each column of A."""
    unimodular: tuple[tuple[int, ...], ...]
    """U with GAU = UD, where the diagonal D has `rank` ones and then zeros. Its columns after the first `rank` are an
    LLL-reduced basis of the integer kernel of A."""
    rank: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Reduction:
    """A problem in the variables y of a map `x = origin + M @ y` of full column rank.

    The map is a bijection between the two sets, and between their mixed-integer points. It keeps the objective's value,
    so the same `eta` describes both. Editing either problem leaves the map as it is. A reduction cannot be pickled.
    """

    problem: Problem
    """Its variables are free, and the integer ones come first. Its rows are the original rows in order, followed by a
    row for each original variable that has a bound."""
    origin: Point
    _columns: tuple[dict[int, Fraction], ...] = field(repr=False)
    _report: ReportHandle = field(repr=False)

    def column(self, variable: int) -> dict[int, Fraction]:
        """The nonzero entries of the column of M for a reduced variable, by original variable."""
        if arrays.index(variable) >= len(self._columns):
            raise OutOfRangeError(f"variable index {variable} is out of range: there are {len(self._columns)}")
        return dict(self._columns[variable])

    def to_original(self, point: Vector) -> Point:
        """The x of a point y."""
        return self._map("to_original", point, len(self._columns), len(self.origin))

    def to_reduced(self, point: Vector) -> Point:
        """The y of a point x. Raises `InvalidError` if there is none."""
        return self._map("to_reduced", point, len(self.origin), len(self._columns))

    def _map(self, method: str, point: Vector, size: int, image_size: int) -> Point:
        numbers = encode(self.problem._decimal, arrays.vector(point, size, "the point"))
        return get_finite(self._report, image_size, method, size, *numbers, image_size)


def matrix_in(report: ReportHandle, name: bytes) -> tuple[Point, ...]:
    rows, columns = c_size_t(), c_size_t()
    report.call("get_shape", name, byref(rows), byref(columns))
    m, n = rows.value, columns.value
    entries = get_finite(report, m * n, "get_numbers", name, 0, m * n)
    return tuple(entries[i * n : (i + 1) * n] for i in range(m))


def vector_in(report: ReportHandle, name: bytes) -> Point:
    return matrix_in(report, name)[0]


def _number_in(report: ReportHandle, name: bytes) -> Fraction:
    return vector_in(report, name)[0]


def _held_in(report: ReportHandle, name: bytes) -> dict[int, Fraction]:
    return {int(index): value for index, value in matrix_in(report, name)}


def read_boundedness(report: ReportHandle) -> Boundedness:
    kind = report.text("get_kind")
    if kind == "unbounded":
        return Boundedness(kind="unbounded", point=vector_in(report, b"point"), ray=vector_in(report, b"ray"))
    return Boundedness(kind="bounded" if kind == "bounded" else "infeasible")


def read_dimension(report: ReportHandle) -> Dimension:
    kind = report.text("get_kind")
    if kind == "full":
        return Dimension(kind="full", center=vector_in(report, b"center"), radius=_number_in(report, b"radius"))
    if kind == "subspace":
        return Dimension(kind="subspace", matrix=matrix_in(report, b"matrix"), rhs=vector_in(report, b"rhs"))
    if kind == "face":
        return Dimension(kind="face", variables=_held_in(report, b"variables"), rows=_held_in(report, b"rows"))
    return Dimension(kind="empty")


def read_sandwich(report: ReportHandle) -> Sandwich:
    return Sandwich(
        matrix=matrix_in(report, b"matrix"),
        center=vector_in(report, b"center"),
        inner_radius=_number_in(report, b"inner_radius"),
        outer_radius=_number_in(report, b"outer_radius"),
    )


def read_flatness(report: ReportHandle) -> Flatness:
    coefficients = tuple(map(int, vector_in(report, b"coefficients")))
    if report.text("get_kind") == "point":
        return Flatness(kind="point", coefficients=coefficients, point=vector_in(report, b"point"))
    return Flatness(kind="direction", coefficients=coefficients, direction=vector_in(report, b"direction"))


def read_generalized_inverse(report: ReportHandle) -> GeneralizedInverse:
    return GeneralizedInverse(
        inverse=matrix_in(report, b"inverse"),
        unimodular=tuple(tuple(map(int, row)) for row in matrix_in(report, b"unimodular")),
        rank=int(_number_in(report, b"rank")),
    )


def read_reduction(report: ReportHandle, original: Problem) -> Reduction | None:
    if report.text("get_kind") == "empty":
        return None
    reduced = original._derived(report, "get_problem", 0)
    columns: tuple[dict[int, Fraction], ...] = tuple({} for _ in range(reduced.num_variables))
    for i, j, value in matrix_in(report, b"map"):
        columns[int(j)][int(i)] = value
    return Reduction(problem=reduced, origin=vector_in(report, b"origin"), _columns=columns, _report=report)
