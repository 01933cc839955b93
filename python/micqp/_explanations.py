"""What a tolerance moved, and why a problem is infeasible."""

from __future__ import annotations

from ctypes import byref, c_int64, c_size_t
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

from ._native import INT64, ReportHandle, SolutionHandle
from ._numbers import ExactRecord, get_finite, get_vector

# In the order of the MICQP_PLACE_ constants.
PlaceKind = Literal["lower_bound", "upper_bound", "lower_side", "upper_side", "coefficient", "cost"]

_KINDS = get_args(PlaceKind)


class Place(NamedTuple):
    """One number of a problem. A bound or a cost has no row, and a side has no variable."""

    kind: PlaceKind
    row: int | None = None
    variable: int | None = None


class Move(NamedTuple):
    """A number that was changed to make up for rounding."""

    place: Place
    before: Fraction
    after: Fraction


@dataclass(frozen=True)
class Explanation(ExactRecord):
    """Why a problem is infeasible. It is about the repaired problem if the solution has moves."""

    farkas: tuple[Fraction, ...] | None = None
    """If the relaxation is infeasible and no range is empty by itself, a multiplier `y` for each row. With the lower
    side where `y` is positive and the upper where it is negative, the rows add up to `y'Ax >= y'b`, which no point
    within the bounds satisfies."""
    conflict: tuple[Place, ...] | None = None
    """With the option `conflict`, bounds and sides that no mixed-integer point meets together."""
    is_irreducible: bool = False
    """Whether none of them can be left out. Only a limit or an interrupt leaves a conflict reducible."""
    may_be_rounding: bool = False
    """Whether no tolerance was set, and the problem is feasible with one of 1e-9."""


def _places(report: ReportHandle, name: bytes) -> tuple[Place, ...] | None:
    rows, columns = c_size_t(), c_size_t()
    if report.methods["get_shape"](report.pointer, name, byref(rows), byref(columns)):
        return None
    entries = (c_int64 * (rows.value * columns.value))()
    report.call("get_numbers", name, 0, len(entries), INT64, entries)
    return tuple(
        Place(_KINDS[kind], None if row < 0 else row, None if variable < 0 else variable)
        for kind, row, variable in zip(entries[0::3], entries[1::3], entries[2::3])
    )


def _flag(report: ReportHandle, name: bytes) -> bool:
    return bool(report.get(c_int64, "get_numbers", name, 0, 1, INT64))


def _report(solution: SolutionHandle, method: str) -> ReportHandle:
    report = ReportHandle()
    solution.call(method, report.out)
    return report


def moves_in(report: ReportHandle) -> tuple[Move, ...]:
    places = _places(report, b"moves")
    if not places:
        return ()
    before, after = (get_finite(report, len(places), "get_numbers", name, 0, len(places)) for name in (b"from", b"to"))
    return tuple(map(Move, places, before, after))


def read_moves(solution: SolutionHandle) -> tuple[Move, ...]:
    return moves_in(_report(solution, "get_moves"))


def read_explanation(solution: SolutionHandle, m: int, has_conflict: bool) -> Explanation:
    report = _report(solution, "get_explanation")
    conflict = _places(report, b"conflict") if has_conflict else None
    return Explanation(
        get_vector(report, "get_numbers", m, b"farkas"),
        conflict,
        conflict is not None and _flag(report, b"is_irreducible"),
        _flag(report, b"may_be_rounding"),
    )
