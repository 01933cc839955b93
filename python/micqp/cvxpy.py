"""A solver class for CVXPY: `problem.solve(solver=MICQP())`."""

from __future__ import annotations

import time
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions import solution as outcomes
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from . import Error, NotConvexError, Problem, Solution, Status
from ._numbers import exact

__all__ = ["MICQP"]

# CVXPY has accepted the objective as convex, so wrong curvature up to this share of the largest entry is rounding.
_ROUNDING = 1e-7

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.GAP_LIMIT: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
}

_CITATION = """@misc{delpia2024convex,
  author = {Del Pia, Alberto},
  title = {Convex quadratic sets and the complexity of mixed integer convex quadratic programming},
  year = {2024}
}"""


def _problem(data: dict[str, Any]) -> Problem:
    n = data["n_var"]
    lower, upper = (
        np.full(n, absent) if data.get(key) is None else np.array(data[key], dtype=float)
        for key, absent in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
    )
    booleans = data[settings.BOOL_IDX]
    lower[booleans] = np.maximum(lower[booleans], 0)
    upper[booleans] = np.minimum(upper[booleans], 1)
    integer = np.zeros(n, dtype=bool)
    integer[[*booleans, *data[settings.INT_IDX]]] = True

    problem = Problem(decimal=True)
    problem.add_variables(n, lower, upper, integer=integer)
    problem.add_rows(data[settings.A], data[settings.B], data[settings.B])
    problem.add_rows(data[settings.F], None, data[settings.G])
    problem.set_hessian((data[settings.P] + data[settings.P].T) / 2)
    problem.set_costs(data[settings.Q])
    problem.set_constant(data[settings.OFFSET])
    return problem


def _solve(data: dict[str, Any], options: dict[str, Any]) -> Solution:
    problem, started = _problem(data), time.perf_counter()
    try:
        return problem.solve(**options)
    except NotConvexError as error:
        if "convexify" in options or abs(error.shift) > _ROUNDING * abs(data[settings.P]).max():
            raise
    spent = time.perf_counter() - started
    if (limit := options.get("time_limit")) is not None:
        options = options | {"time_limit": max(0, exact(limit, decimal=True) - Fraction(spent))}
    solution = problem.solve(**options, convexify=True)
    return replace(solution, seconds=spent + solution.seconds)


class MICQP(QpSolver):  # type: ignore[misc]
    """Solves CVXPY's linear and quadratic problems, with or without integer and boolean variables.

    Further keyword arguments of CVXPY's `solve` are options of `micqp.Problem.solve`. The exact solution is left in
    `problem.solver_stats.extra_stats`.
    """

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True

    def name(self) -> str:
        return "MICQP"

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def cite(self, data: object) -> str:
        return _CITATION

    # CVXPY keeps its compiled problem for as long as the solver compares equal.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        data[settings.OFFSET] = float(inverse_data[settings.OFFSET])
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> Solution:
        options: dict[str, Any] = {"multipliers": not (data[settings.BOOL_IDX] or data[settings.INT_IDX])}
        last = solver_cache.get(self.name()) if warm_start and solver_cache else None
        if last is not None and len(last) == data["n_var"]:
            options["start"] = last
        if verbose:
            options["log"] = print
        options |= solver_opts
        options.pop("use_quad_obj", None)  # CVXPY's own, which it passes on to every solver
        try:
            result = _solve(data, options)
        except Error as error:
            raise SolverError(str(error)) from error
        if result.point is None and result.status not in _STATUSES:
            raise SolverError(f"micqp ended with status {result.status} and no feasible point")
        if solver_cache is not None:
            solver_cache[self.name()] = result.point
        return result

    def invert(self, solution: Solution, inverse_data: Any) -> Any:
        status = _STATUSES.get(solution.status, settings.USER_LIMIT)
        attributes = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: solution.statistics["nodes"],
            settings.EXTRA_STATS: solution,
        }
        if solution.objective is None:
            return outcomes.failure_solution(status, attributes)
        duals = None
        if solution.row_multipliers is not None:
            duals = utilities.get_dual_values(
                -np.array(solution.row_multipliers, dtype=float),
                utilities.extract_dual_value,
                [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]],
            )
        primal = {inverse_data[self.VAR_ID]: np.array(solution.point, dtype=float)}
        return outcomes.Solution(status, float(solution.objective), primal, duals, attributes)
