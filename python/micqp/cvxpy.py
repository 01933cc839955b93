"""A solver class for CVXPY: `problem.solve(solver=MICQP())`."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC
from cvxpy.error import SolverError
from cvxpy.reductions import solution as outcomes
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from . import Error, Problem, Solution, Status
from ._cvxpy_bounds import Floats, extract_bounds
from ._cvxpy_cones import ConeSolution, refusal, solve_with_cones, split_cones
from ._cvxpy_solves import Solves

__all__ = ["MICQP"]

# CVXPY compiles every model in doubles, so its numbers are rounded whatever the user wrote.
_TOLERANCE = Fraction(1, 10**9)
# Keys of the inverse data.
_EXTRACTION, _MATRICES, _INTEGERS = "micqp_extraction", "micqp_matrices", "micqp_integers"
# The key of the second-order cones in the data, and of their constraints in the inverse data.
_CONES = "micqp_cones"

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
    lower, upper = data[settings.LOWER_BOUNDS].copy(), data[settings.UPPER_BOUNDS].copy()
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


def _multipliers(solution: Solution, inverse_data: Any) -> tuple[Floats, Floats] | None:
    """Those of the rows and of the bounds, at the optimum or, if the problem is infeasible, along a dual ray."""
    if solution.row_multipliers is not None:
        reduced_costs = np.array(solution.reduced_costs, dtype=float)
        reduced_costs[inverse_data[_INTEGERS]] = 0  # these variables are held by being fixed, not by their bounds
        return np.array(solution.row_multipliers, dtype=float), reduced_costs
    explanation = solution.explanation
    if explanation is None or explanation.farkas is None or inverse_data[_INTEGERS] or inverse_data[_CONES]:
        return None
    ray, (equalities, inequalities) = np.array(explanation.farkas, dtype=float), inverse_data[_MATRICES]
    count = equalities.shape[0]
    return ray, -(equalities.T @ ray[:count] + inequalities.T @ ray[count:])


def _dual_values(solution: Solution, inverse_data: Any) -> Any:
    """By constraint. CVXPY adds its multiples of `Ax - b` and `Fx - g` to the objective, where micqp subtracts them."""
    if (multipliers := _multipliers(solution, inverse_data)) is None:
        return None
    (of_rows, of_bounds), count = multipliers, inverse_data[_MATRICES][0].shape[0]
    values = np.concatenate([-of_rows[:count], inverse_data[_EXTRACTION].dual_values(-of_rows[count:], of_bounds)])
    if isinstance(solution, ConeSolution):
        values = np.concatenate([values, *solution.cone_duals])
    constraints = [*inverse_data[QpSolver.EQ_CONSTR], *inverse_data[QpSolver.NEQ_CONSTR], *inverse_data[_CONES]]
    return utilities.get_dual_values(values, utilities.extract_dual_value, constraints)


class MICQP(QpSolver):  # type: ignore[misc]
    """Solves CVXPY's linear and quadratic problems, with or without integer and boolean variables.

    With a linear objective it also takes one cap on a variance or a norm, and it takes a norm as the objective.

    Further keyword arguments of CVXPY's `solve` are options of `micqp.Problem.solve`, but `tolerance` is 1e-9 unless
    it is given. The exact solution is left in `problem.solver_stats.extra_stats`.
    """

    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = (*QpSolver.SUPPORTED_CONSTRAINTS, SOC)
    BOUNDED_VARIABLES = False  # keeps out the bounds that CVXPY derives; `extract_bounds` finds the user's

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

    def can_solve(self, problem_form: Any) -> bool:
        """Leaves the refusal to `apply`, since CVXPY's own gives no reason."""
        return True

    def accepts(self, problem: Any) -> bool:
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        if others := {type(constraint) for constraint in problem.constraints} - set(self.SUPPORTED_CONSTRAINTS):
            raise refusal(f"the problem needs cones of the kind {', '.join(sorted(kind.__name__ for kind in others))}")
        data, inverse_data = super().apply(problem)
        data[_CONES], inverse_data[_CONES] = [], [cone for cone in problem.constraints if type(cone) is SOC]
        if inverse_data[_CONES]:
            *_, matrix, offsets = problem.apply_parameters(quad_obj=True)
            count, first = problem.cone_dims.nonneg, problem.cone_dims.zero + problem.cone_dims.nonneg
            data[_CONES] = split_cones(matrix[first:], offsets[first:], inverse_data[_CONES])
            data[settings.F], data[settings.G] = data[settings.F][:count], data[settings.G][:count]
        data[settings.OFFSET] = float(inverse_data[settings.OFFSET])
        inverse_data[_EXTRACTION] = extract_bounds(data)
        inverse_data[_MATRICES] = data[settings.A], data[settings.F]
        inverse_data[_INTEGERS] = [*data[settings.BOOL_IDX], *data[settings.INT_IDX]]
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
        if options.get("tolerance") is None:
            options["tolerance"] = _TOLERANCE
        options.pop("use_quad_obj", None)  # CVXPY's own, which it passes on to every solver
        try:
            problem, solves = _problem(data), Solves(options, data["n_var"], data[settings.P])
            result = solve_with_cones(problem, data[_CONES], solves) if data[_CONES] else solves.main(problem)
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
        duals = _dual_values(solution, inverse_data)
        if solution.objective is None:
            return outcomes.failure_solution(status, attributes, duals)
        primal = {inverse_data[self.VAR_ID]: np.array(solution.point, dtype=float)}
        return outcomes.Solution(status, float(solution.objective), primal, duals, attributes)
