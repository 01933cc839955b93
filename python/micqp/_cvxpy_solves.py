"""The solves that one call from CVXPY makes. They share its options and its time limit."""

from __future__ import annotations

import time
from dataclasses import replace
from fractions import Fraction
from typing import Any

from . import NotConvexError, Problem, Solution, Status
from ._numbers import exact

# CVXPY has accepted the objective as convex, so wrong curvature up to this share of the largest entry is rounding.
_ROUNDING = 1e-7
# An auxiliary solve gets so many seconds even after the time limit, so that the main one's point is not lost.
_AUXILIARY_SECONDS = 1


class Solves:
    def __init__(self, options: dict[str, Any], num_variables: int, hessian: Any) -> None:
        self._options, self._num_variables, self._hessian = options, num_variables, hessian
        self._started = time.perf_counter()

    @property
    def tolerance(self) -> Fraction:
        return Fraction(exact(self._options["tolerance"], decimal=True))

    def _spent(self) -> float:
        return time.perf_counter() - self._started

    def _time_left(self, least: int = 0) -> Fraction | float | None:
        limit = self._options.get("time_limit")
        return None if limit is None else max(least, exact(limit, decimal=True) - Fraction(self._spent()))

    def main(self, problem: Problem, cap: Fraction | None = None) -> Solution:
        """With the user's options. A point counts as feasible only if its value is at most `cap`."""
        options, added = dict(self._options), problem.num_variables - self._num_variables
        if added and options.get("start") is not None:
            options["start"] = [*options["start"], *[0] * added]
        cutoff = options.get("cutoff")
        if cap is None or (cutoff is not None and exact(cutoff, decimal=True) < cap):
            return self._convex(problem, options)
        solution = self._convex(problem, options | {"cutoff": cap})
        return replace(solution, status=Status.INFEASIBLE, bound=None) if solution.status is Status.CUTOFF else solution

    def _convex(self, problem: Problem, options: dict[str, Any]) -> Solution:
        try:
            return problem.solve(**options)
        except NotConvexError as error:
            if "convexify" in options or abs(error.shift) > _ROUNDING * abs(self._hessian).max():
                raise
        options = options | {"time_limit": self._time_left(), "convexify": True}
        return replace(problem.solve(**options), seconds=self._spent())

    def auxiliary(self, problem: Problem) -> Solution:
        """To optimality, with multipliers and no callbacks."""
        left = self._time_left(_AUXILIARY_SECONDS)
        return problem.solve(
            multipliers=True, tolerance=self.tolerance, time_limit=None if left is None else float(left)
        )
