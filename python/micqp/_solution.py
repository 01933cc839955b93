"""What a solve returns."""

from __future__ import annotations

from collections.abc import Container
from ctypes import c_char_p, c_double, c_int, c_int64
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from functools import cache

from ._explanations import Explanation, Move, read_explanation, read_moves
from ._native import DOUBLE, FUNCTIONS, INT64, SolutionHandle
from ._numbers import ExactRecord, get_finite, get_number, get_vector

Point = tuple[Fraction, ...]


class Status(StrEnum):
    """How a solve ended. Each member equals its name in lower case, as in `solution.status == "optimal"`."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    CUTOFF = "cutoff"
    """No feasible point is as good as the cutoff."""
    GAP_LIMIT = "gap_limit"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"
    WORK_LIMIT = "work_limit"


@dataclass(frozen=True)
class Solution(ExactRecord):
    """The answer to a problem, exact and in the problem's own sense. What does not exist is None."""

    status: Status
    objective: Fraction | None = None
    """The value of `point`; None if the problem is unbounded."""
    bound: Fraction | None = None
    """No feasible point is better than this."""
    point: Point | None = None
    """The best feasible point found."""
    ray: Point | None = None
    """An improving ray whose integer part is integral, if the problem is unbounded. A quadratic row may leave none."""
    row_multipliers: Point | None = None
    """With `multipliers`, the rate at which the objective changes with each row's active side, integers fixed."""
    reduced_costs: Point | None = None
    """With `multipliers`, the gradient at `point` less the rows weighted by their multipliers."""
    runners_up: tuple[tuple[Fraction, Point], ...] = ()
    """With `solutions`, the next best integer assignments as value and point, best first."""
    shift: Point | None = None
    """What `convexify` added to the objective, as a coefficient of each variable's square."""
    seconds: float = field(default=0.0, compare=False)
    statistics: dict[str, int] = field(default_factory=dict, compare=False)
    """Counts of the work done, such as "nodes"."""
    moves: tuple[Move, ...] = ()
    """What `tolerance` changed. Everything else here is exact for the problem with these moves."""
    explanation: Explanation | None = field(default=None, compare=False)
    """Why the problem is infeasible, if it is."""


@cache
def _status(code: int) -> Status:
    return Status(FUNCTIONS["status_name"](code).decode())


def read_solution(handle: SolutionHandle, n: int, m: int, options: Container[str]) -> Solution:
    """Asks only for what the status and the options that were given allow, since each call counts in a tiny solve."""
    status, multipliers = _status(handle.get(c_int, "get_status")), "multipliers" in options
    is_infeasible = status is Status.INFEASIBLE
    objective = None if is_infeasible else get_number(handle, "get_objective")
    runners_up = tuple(
        (
            get_finite(handle, 1, "get_runner_up_objective", k)[0],
            get_finite(handle, n, "get_runner_up_point", k, 0, n),
        )
        for k in range(handle.size("get_num_runners_up"))
    )
    names = [name for name in handle.get(c_char_p, "get_statistic_names").split() if name != b"seconds"]
    return Solution(
        status,
        objective,
        objective if status is Status.OPTIMAL or is_infeasible else get_number(handle, "get_bound"),
        None if is_infeasible else get_vector(handle, "get_point", n),
        get_vector(handle, "get_ray", n) if status is Status.UNBOUNDED else None,
        get_vector(handle, "get_row_multipliers", m) if multipliers else None,
        get_vector(handle, "get_reduced_costs", n) if multipliers else None,
        runners_up,
        get_vector(handle, "get_shift", n) if "convexify" in options else None,
        handle.get(c_double, "get_statistic", b"seconds", DOUBLE),
        {name.decode(): handle.get(c_int64, "get_statistic", name, INT64) for name in names},
        read_moves(handle) if "tolerance" in options else (),
        read_explanation(handle, m, "conflict" in options) if is_infeasible else None,
    )
