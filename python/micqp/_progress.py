"""The state of a running solve, and what a callback can ask of it."""

from __future__ import annotations

from collections.abc import Callable
from ctypes import c_double, c_int64
from dataclasses import dataclass
from fractions import Fraction

from . import _arrays as arrays
from ._errors import Error
from ._native import DOUBLE, INT64, SolutionHandle
from ._numbers import Number, encode, get_number, get_vector
from ._solution import Point


@dataclass(frozen=True)
class _Requests:
    """The calls to make once the callback has returned. No other thread can then reach a handle that was only lent."""

    variables: int
    decimal: bool
    calls: list[tuple[str, tuple[object, ...]]]


# By the id of each `Progress` whose callback is running, which keeps them out of its fields and its pickle.
_REQUESTS: dict[int, _Requests] = {}


@dataclass(frozen=True)
class Progress:
    """The state of a running solve. Only the incumbent callback is given the point."""

    objective: Fraction | None
    bound: Fraction | None
    point: Point | None
    nodes: int
    seconds: float

    def tighten_cutoff(self, cutoff: Number) -> None:
        """From the next node on, lets only points this good or better count."""
        requests = self._requests()
        requests.calls.append(("tighten_cutoff", encode(requests.decimal, [cutoff])))

    def offer(self, point: arrays.Vector) -> None:
        """Offers a point. Its integers are rounded and the rest chosen best for them, so it need not be feasible."""
        requests = self._requests()
        entries = arrays.vector(point, requests.variables, "the point")
        requests.calls.append(("offer", (len(entries), *encode(requests.decimal, entries))))

    def _requests(self) -> _Requests:
        if (requests := _REQUESTS.get(id(self))) is None:
            raise Error("a solve can be steered only while the callback that was given this state runs")
        return requests


def notify(callback: Callable[[Progress], object], address: int | None, n: int, decimal: bool) -> object:
    """Calls back with the state at `address`, passes on what it asked for, and returns its verdict."""
    handle, requests, key = SolutionHandle(), _Requests(n, decimal, []), 0
    try:
        handle.pointer.value = address
        progress = Progress(
            get_number(handle, "get_objective"),
            get_number(handle, "get_bound"),
            get_vector(handle, "get_point", n),
            handle.get(c_int64, "get_statistic", b"nodes", INT64),
            handle.get(c_double, "get_statistic", b"seconds", DOUBLE),
        )
        _REQUESTS[key := id(progress)] = requests
        verdict = callback(progress)
        for method, arguments in requests.calls:
            handle.call(method, *arguments)
        return verdict
    finally:
        handle.pointer.value = None  # it was only lent
        _REQUESTS.pop(key, None)
