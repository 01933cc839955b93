"""Vectors and matrices in the forms that users hold them. NumPy and SciPy are recognised, not imported."""

from __future__ import annotations

import math
import operator
import sys
from array import array
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any, Protocol, SupportsIndex

from ._errors import InvalidError, OutOfRangeError
from ._numbers import Number, exact


class SparseMatrix(Protocol):
    def tocsr(self, copy: bool = ...) -> Any: ...


Vector = Iterable[Number]
Terms = Mapping[int, Number] | Vector | SparseMatrix
"""Coefficients by the index of their variable, or one for every variable."""
Matrix = Iterable[Terms] | SparseMatrix
Bounds = Number | Iterable[Number | None] | None
"""One bound for all, or one for each. None is infinite."""
Entries = dict[tuple[int, int], Any]

_SIZE_T = "L"  # unsigned long, on every Unix
_MOST = 10_000_000


def index(value: SupportsIndex) -> int:
    number = operator.index(value)
    if not 0 <= number <= sys.maxsize:
        raise OutOfRangeError(f"{number} is out of range")
    return number


def count(value: SupportsIndex) -> int:
    """A count that is safe to build lists of before the library applies its own, lower limits."""
    number = operator.index(value)
    if not 0 <= number <= _MOST:
        raise InvalidError(f"{number} is not a count from 0 to {_MOST}")
    return number


def indices(values: Iterable[int]) -> bytes:
    try:
        return array(_SIZE_T, values).tobytes()
    except OverflowError:
        raise OutOfRangeError("an index is negative or far too large") from None


def span(where: SupportsIndex | range) -> tuple[int, int]:
    """The first index and the count."""
    if not isinstance(where, range):
        return index(where), 1
    if where.step != 1:
        raise InvalidError(f"{where} does not have step 1")
    return index(where.start), count(len(where))


def _plain(values: Any) -> Any:
    return values.tolist() if hasattr(values, "tolist") else values


def vector(values: Any, count: int, what: str) -> list[Any]:
    if isinstance(values, str | bytes | Mapping):
        raise TypeError(f"{what} must be a sequence of numbers, not {type(values).__name__}")
    entries = list(_plain(values))
    if len(entries) != count:
        raise InvalidError(f"{what} has {len(entries)} entries, not {count}")
    return entries


def broadcast(values: Any, count: int, what: str) -> list[Any]:
    values = _plain(values)
    if isinstance(values, str) or not hasattr(values, "__iter__"):
        return [values] * count
    return vector(values, count, what)


def intervals(lower: Bounds, upper: Bounds, count: int) -> tuple[list[Any], list[Any]]:
    return (
        [-math.inf if value is None else value for value in broadcast(lower, count, "lower")],
        [math.inf if value is None else value for value in broadcast(upper, count, "upper")],
    )


def flags(values: Any, count: int) -> bytes:
    entries = broadcast(values, count, "integer")
    if not set(entries) <= {False, True}:
        raise InvalidError("integer must be True or False, for all variables or for each; it is not a list of indices")
    return array("i", map(int, entries)).tobytes()


def integers(values: Any, count: int, what: str) -> bytes:
    try:
        return array("i", broadcast(values, count, what)).tobytes()
    except OverflowError:
        raise InvalidError(f"{what} must fit in 32 bits") from None


def terms(coefficients: Any, columns: int) -> tuple[list[int], list[Any]]:
    """The variables and the values of a row, without a dense row's zeros."""
    if hasattr(coefficients, "tocsr"):
        return compressed(coefficients.reshape((1, -1)), columns)[1:]
    if isinstance(coefficients, Mapping):
        return list(coefficients), list(coefficients.values())
    dense = vector(coefficients, columns, "a dense row")
    variables = [j for j, value in enumerate(dense) if value != 0]
    return variables, [dense[j] for j in variables]


def compressed(matrix: Any, columns: int) -> tuple[list[int], list[int], list[Any]]:
    """The starts, the variables and the values of a matrix's rows."""
    if hasattr(matrix, "tocsr"):
        if len(matrix.shape) != 2 or matrix.shape[1] != columns:
            raise InvalidError(f"the matrix has shape {matrix.shape}, but there are {columns} variables")
        rows = matrix.tocsr(copy=True)
        rows.sum_duplicates()
        return rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
    starts, variables, values = [0], [], []
    for row in _plain(matrix):
        row_variables, row_values = terms(row, columns)
        variables += row_variables
        values += row_values
        starts.append(len(values))
    return starts, variables, values


def square_entries(matrix: Any, size: int) -> Entries:
    if isinstance(matrix, Mapping) and not hasattr(matrix, "tocsr"):
        return dict(sorted(matrix.items()))
    starts, columns, values = compressed(matrix, size)
    if len(starts) != size + 1:
        raise InvalidError(f"the matrix has {len(starts) - 1} rows, but there are {size} variables")
    return {(i, columns[k]): values[k] for i in range(size) for k in range(starts[i], starts[i + 1])}


def _sparse_triangle(matrix: Any, size: int) -> tuple[list[int], list[int], Sequence[Any]] | None:
    """The upper triangle of a SciPy matrix that is symmetric, without a step in Python for each entry."""
    if not hasattr(matrix, "tocsr") or matrix.shape != (size, size):
        return None
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    if (rows != rows.T).nnz:
        return None
    entries = rows.tocoo()
    rows.data[entries.row > entries.col] = 0
    rows.eliminate_zeros()
    return rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()


def triangle(matrix: Any, size: int, decimal: bool) -> tuple[list[int], list[int], Sequence[Any]]:
    """One triangle, compressed, of a matrix that is symmetric or is a triangle already."""
    if symmetric := _sparse_triangle(matrix, size):
        return symmetric
    entries = square_entries(matrix, size)
    if any(entries.get((j, i), 0) != value for (i, j), value in entries.items()):
        entries = {at: number for at, value in entries.items() if (number := exact(value, decimal))}
        unequal = [(i, j) for (i, j), value in entries.items() if entries.get((j, i), 0) != value]
        if unequal and any(i < j for i, j in entries) and any(i > j for i, j in entries):
            i, j = unequal[0]
            raise InvalidError(f"the Hessian is not symmetric at ({i}, {j}): pass (Q + Q.T) / 2, or one triangle")
    upper = any(i < j for i, j in entries)
    kept = [(i, j) for i, j in entries if i <= j or not upper]
    counts = [0] * size
    for i, _ in kept:
        counts[i] += 1
    return [0, *accumulate(counts)], [j for _, j in kept], [entries[at] for at in kept]
