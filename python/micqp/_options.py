"""The options of a solve, and how they reach the library."""

from __future__ import annotations

import os
from collections.abc import Callable
from ctypes import c_char_p
from functools import cache
from typing import Any, Literal, TypedDict

from ._arrays import Vector
from ._native import TEXT, ProblemHandle, c_string
from ._numbers import Number, encode
from ._progress import Progress

Path = str | os.PathLike[str]

_WORDS = ("strategy", "certificate")


class Options(TypedDict, total=False):
    """The keyword arguments of `Problem.solve`. They hold for one solve, and None means the default."""

    strategy: Literal["auto", "lenstra"] | None
    """How the search branches."""
    threads: int | None
    """How many threads search; 1 by default."""
    time_limit: float | None
    """Seconds of wall-clock time."""
    node_limit: int | None
    work_limit: int | None
    """Units of the statistic "work". On one thread it stops at the same place in every run."""
    memory_limit: int | None
    """Bytes for open nodes and factorisations; 4 GiB by default."""
    cutoff: Number | None
    """Only points whose objective is this good or better count."""
    relative_gap: Number | None
    absolute_gap: Number | None
    start: Vector | None
    """A point whose integer assignment is tried first; without integers, its active set."""
    solutions: int | None
    """How many of the best integer assignments to find."""
    multipliers: bool | None
    """Whether to compute row multipliers and reduced costs."""
    convexify: bool | None
    """Whether to make the objective convex by a near-minimal shift of its diagonal."""
    nonconvex: bool | None
    """Whether to minimise a nonconvex objective globally. It overrides `convexify`."""
    tolerance: Number | None
    """If above 0, rounded numbers are repaired first, and the point misses rows by at most this, relatively."""
    conflict: bool | None
    """Whether to find an irreducible set of conflicting bounds and sides, if the problem is infeasible."""
    presolve: bool | None
    cuts: bool | None
    heuristics: bool | None
    """False turns one of these three off."""
    certificate: Path | None
    """Where to write a proof of the answer."""
    log: Callable[[str], object] | None
    """Receives lines of text about the course of the solve."""
    progress: Callable[[Progress], bool | None] | None
    """Called about ten times a second. Returning False stops the solve."""
    incumbent: Callable[[Progress], bool | None] | None
    """Called with each better point. Returning False stops the solve."""


def c_path(path: Path) -> bytes:
    return c_string(os.fsencode(path))


@cache
def _default(name: str) -> tuple[object, ...]:
    return TEXT, ProblemHandle.empty().get(c_char_p, "get_option", name.encode(), TEXT)


def apply(handle: ProblemHandle, applied: set[str], options: dict[str, Any], decimal: bool) -> None:
    """Sets the options and resets the others. `applied` tracks those that the handle may hold."""
    for name in applied - options.keys():
        handle.call("set_option", name.encode(), *_default(name))
        applied.remove(name)
    for name, value in options.items():
        applied.add(name)
        encoded = (TEXT, c_path(value)) if name in _WORDS else encode(decimal, [value])
        handle.call("set_option", name.encode(), *encoded)
