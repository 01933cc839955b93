"""The tools of A. Del Pia, *Convex quadratic sets and the complexity of mixed integer convex quadratic programming*.

A *set* is a `Problem` and an optional `eta`. Without `eta` it is the polyhedron of the bounds and rows. With it, the
objective, constant included, must also be `eta` or better. All results are exact, and matrices are tuples of rows.

The keyword arguments are those of `Problem.solve`. A limit or `Problem.interrupt` raises `StoppedError`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from . import _arrays as arrays
from . import _toolbox_results as results
from ._arrays import Matrix, Vector
from ._errors import InvalidError, OutOfRangeError
from ._native import INT64, ReportHandle
from ._numbers import Number, encode
from ._problem import Problem
from ._solution import Point
from ._toolbox_results import Boundedness, Dimension, Flatness, GeneralizedInverse, Reduction, Sandwich

__all__ = [
    "Boundedness",
    "Dimension",
    "Flatness",
    "GeneralizedInverse",
    "Reduction",
    "Sandwich",
    "boundedness",
    "dimension",
    "find_point",
    "flatness",
    "generalized_inverse",
    "reduce",
    "sandwich",
    "solve_equations",
]


def find_point(
    problem: Problem,
    eta: Number | None = None,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    work_limit: int | None = None,
    node_limit: int | None = None,
    strategy: Literal["auto", "lenstra"] | None = None,
    threads: int | None = None,
) -> Point | None:
    """Proposition 4: a mixed-integer point of the set, or None if there is none."""
    search = {"node_limit": node_limit, "strategy": strategy, "threads": threads}
    report = _run(
        problem, "find_point", _level(problem, eta), time_limit, memory_limit, work_limit=work_limit, **search
    )
    return results.vector_in(report, b"point") if report.text("get_kind") == "point" else None


def boundedness(
    problem: Problem,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    work_limit: int | None = None,
    node_limit: int | None = None,
    strategy: Literal["auto", "lenstra"] | None = None,
    threads: int | None = None,
) -> Boundedness:
    """Proposition 5: whether the objective is bounded on the feasible mixed-integer points."""
    search = {"node_limit": node_limit, "strategy": strategy, "threads": threads}
    return results.read_boundedness(
        _run(problem, "boundedness", (), time_limit, memory_limit, work_limit=work_limit, **search)
    )


def dimension(
    problem: Problem,
    eta: Number | None = None,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    work_limit: int | None = None,
) -> Dimension:
    """Proposition 2: whether the set is full-dimensional. Integrality plays no part."""
    return results.read_dimension(
        _run(problem, "dimension", _level(problem, eta), time_limit, memory_limit, work_limit=work_limit)
    )


def reduce(
    problem: Problem,
    eta: Number | None = None,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    work_limit: int | None = None,
) -> Reduction | None:
    """Theorems 1 and 2: reduces the set to a full-dimensional one.

    None means that the set is empty or that its affine hull has no mixed-integer point. A reduced set may have none.
    """
    return results.read_reduction(
        _run(problem, "reduce", _level(problem, eta), time_limit, memory_limit, work_limit=work_limit), problem
    )


def solve_equations(
    problem: Problem, *, time_limit: float | None = None, memory_limit: int | None = None, work_limit: int | None = None
) -> Reduction | None:
    """Proposition 1: all solutions of the equality rows and fixed variables, or None if none is mixed-integer.

    The other constraints and the objective are carried along.
    """
    return results.read_reduction(
        _run(problem, "solve_equations", (), time_limit, memory_limit, work_limit=work_limit), problem
    )


def sandwich(
    problem: Problem,
    eta: Number | None = None,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    work_limit: int | None = None,
) -> Sandwich:
    """Proposition 3: fits concentric balls to the projection of the set on its integer variables.

    Raises `PreconditionError` unless the set is bounded and full-dimensional, and has an integer variable.
    """
    return results.read_sandwich(
        _run(problem, "sandwich", _level(problem, eta), time_limit, memory_limit, work_limit=work_limit)
    )


def flatness(
    matrix: Matrix,
    center: Vector,
    radius: Number,
    *,
    decimal: bool = False,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    work_limit: int | None = None,
) -> Flatness:
    """Lemma 5: a point of the lattice of the columns of `matrix` within `radius` of `center`, or a thin direction.

    The matrix is square. Raises `PreconditionError` if it is singular. `decimal` is as for a `Problem`.
    """
    matrix = _listed(matrix)
    size = _height(matrix)
    numbers = encode(decimal, _entries(matrix, size), arrays.vector(center, size, "center"), [radius])
    return results.read_flatness(
        _run(Problem(), "flatness", (size, *numbers), time_limit, memory_limit, work_limit=work_limit)
    )


def generalized_inverse(
    matrix: Matrix,
    columns: int | None = None,
    *,
    decimal: bool = False,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    work_limit: int | None = None,
) -> GeneralizedInverse:
    """Lemma 1: an integer reflexive generalized inverse of a matrix.

    `columns` is needed only for a list without a dense row. `decimal` is as for a `Problem`.
    """
    matrix = _listed(matrix)
    columns = arrays.count(_width(matrix) if columns is None else columns)
    arguments = (_height(matrix), columns, *encode(decimal, _entries(matrix, columns)))
    return results.read_generalized_inverse(
        _run(Problem(), "generalized_inverse", arguments, time_limit, memory_limit, work_limit=work_limit)
    )


def _run(
    problem: Problem,
    tool: str,
    arguments: tuple[object, ...],
    time_limit: float | None,
    memory_limit: int | None,
    **search: object,
) -> ReportHandle:
    options = {"time_limit": time_limit, "memory_limit": memory_limit, **search}
    given = {name: value for name, value in options.items() if value is not None}
    return _checked(problem)._report(f"toolbox_{tool}", *arguments, **given)


def _checked(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError(f"expected a Problem, not {type(problem).__name__}")
    return problem


def _level(problem: Problem, eta: Number | None) -> tuple[object, ...]:
    return (INT64, None) if eta is None else encode(_checked(problem)._decimal, [eta])


def _listed(matrix: Any) -> Any:
    """The matrix in a form that can be measured and then read, which an iterator cannot."""
    if hasattr(matrix, "shape"):
        if len(matrix.shape) != 2:
            raise InvalidError(f"the matrix has shape {matrix.shape}, not two dimensions")
        return matrix
    return [row if isinstance(row, Mapping | str | bytes) or hasattr(row, "shape") else list(row) for row in matrix]


def _height(matrix: Any) -> int:
    return int(matrix.shape[0]) if hasattr(matrix, "shape") else len(matrix)


def _width(matrix: Any) -> int:
    if hasattr(matrix, "shape"):
        return int(matrix.shape[1])
    for row in matrix:
        if not isinstance(row, Mapping):
            return int(row.shape[-1]) if hasattr(row, "shape") else len(row)
    raise InvalidError("no row of the matrix is dense, so pass columns")


def _entries(matrix: Any, columns: int) -> list[Any]:
    """Every entry, row by row."""
    rows = _height(matrix)
    entries: list[Any] = [0] * arrays.count(rows * columns)
    starts, places, values = arrays.compressed(matrix, columns)
    for i in range(rows):
        for k in range(starts[i], starts[i + 1]):
            if arrays.index(places[k]) >= columns:
                raise OutOfRangeError(f"column index {places[k]} is out of range: there are {columns}")
            entries[i * columns + places[k]] = values[k]
    return entries
