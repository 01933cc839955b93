"""A plugin for SCIP, through PySCIPOpt, that hands a node to micqp once few of its integers are left unfixed.

The plugin reads a convex MIQP out of SCIP's original problem: the linear constraints, and each quadratic constraint
that only defines a variable of the objective. It leaves out everything else, so with a node's bounds on the integers
it holds a relaxation of that node. If no point of the relaxation beats the incumbent, or SCIP accepts its optimum,
the node is done. Otherwise SCIP gets the bound and searches on.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pyscipopt import SCIP_RESULT
from pyscipopt.scip import Relax

from . import NotConvexError, Problem, Solution, Status

__all__ = ["Plugin", "include"]

# A monomial is the sorted addresses of its variables: none, one or two.
_Polynomial = dict[tuple[int, ...], Fraction]


def _decimal(value: float) -> Fraction:
    return Fraction(repr(value))


def _quadratic(model: Any, constraint: Any) -> _Polynomial:
    products, squares, linear = model.getTermsQuadratic(constraint)
    terms = [((x, y), a) for x, y, a in products] + [((x,), a) for x, a in linear]
    terms += [term for x, a, b in squares for term in (((x, x), a), ((x,), b))]
    polynomial: _Polynomial = defaultdict(Fraction)
    for variables, coefficient in terms:
        if coefficient:
            polynomial[tuple(sorted(x.ptr() for x in variables))] += _decimal(coefficient)
    return polynomial


@dataclass
class _Translation:
    problem: Problem
    variables: list[Any]  # SCIP's original variable for each of the problem's
    defined: list[tuple[Any, _Polynomial]]  # each variable that was replaced by a quadratic, with that quadratic


def _translate(model: Any) -> _Translation:
    def finite(value: float) -> Fraction | None:
        return None if model.isInfinity(abs(value)) else _decimal(value)

    variables = {x.ptr(): x for x in model.getVars(transformed=False)}
    maximize = model.getObjectiveSense() == "maximize"
    rows, quadratics = [], []
    for constraint in model.getConss(transformed=False):
        if constraint.isLinear():
            terms = list(zip(model.getConsVars(constraint), model.getConsVals(constraint)))
            rows.append((terms, finite(model.getLhs(constraint)), finite(model.getRhs(constraint))))
        elif constraint.isNonlinear() and model.checkQuadraticNonlinear(constraint):
            sides = finite(model.getLhs(constraint)), finite(model.getRhs(constraint))
            quadratics.append((_quadratic(model, constraint), *sides))

    uses = Counter(x.ptr() for terms, _, _ in rows for x, _ in terms)
    uses.update(address for polynomial, _, _ in quadratics for monomial in polynomial for address in monomial)
    objective: _Polynomial = defaultdict(
        Fraction, {(address,): _decimal(x.getObj()) for address, x in variables.items()}
    )
    objective[()] = _decimal(model.getObjoffset(original=True))
    defined = []
    for polynomial, lower, upper in quadratics:
        for monomial, slope in polynomial.items():
            cost = objective.get(monomial, 0) if len(monomial) == 1 and uses[monomial[0]] == 1 else 0
            # The objective pushes such a variable against one side, where the constraint gives its value.
            side = upper if (cost * slope < 0) != maximize else lower
            if cost and side is not None and variables[monomial[0]].vtype() == "CONTINUOUS":
                value = {other: -a / slope for other, a in polynomial.items() if other != monomial} | {(): side / slope}
                for other, a in value.items():
                    objective[other] += cost * a
                del objective[monomial]
                defined.append((variables.pop(monomial[0]), value))
                break

    problem = Problem(decimal=True)
    index = {
        address: problem.add_variable(
            finite(x.getLbOriginal()), finite(x.getUbOriginal()), integer=x.vtype() in ("BINARY", "INTEGER")
        )
        for address, x in variables.items()
    }
    for terms, lower, upper in rows:
        coefficients: dict[int, Fraction] = defaultdict(Fraction)
        for x, a in terms:
            coefficients[index[x.ptr()]] += _decimal(a)
        problem.add_row(coefficients, lower, upper)
    problem.set_sense("maximize" if maximize else "minimize")
    problem.set_constant(objective[()])
    problem.set_costs([objective[address,] for address in index])
    problem.set_quadratic({(index[m[0]], index[m[1]]): a for m, a in objective.items() if len(m) == 2})
    return _Translation(problem, list(variables.values()), defined)


class Plugin(Relax):
    """The relaxation handler that `include` adds.

    Attributes:
        calls: how many nodes were handed to micqp.
        closed: how many of them it finished.
        refusal: why the plugin has stepped aside, if the objective is not convex.
    """

    def __init__(self, max_integers: int) -> None:
        self.calls = 0
        self.closed = 0
        self.refusal: NotConvexError | None = None
        self._max_integers = max_integers

    def relaxinit(self) -> None:
        self.refusal = None
        self._translation = _translate(self.model)
        self._integers = [j for j, variable in enumerate(self._translation.problem.variables()) if variable.integer]
        self._last_node: tuple[int, int] | None = None

    def relaxexec(self) -> dict[str, Any]:
        node = self.model.getCurrentNode().getNumber(), self.model.getNTotalNodes()
        if self.refusal or node == self._last_node or not self._restrict_to_node():
            return {"result": SCIP_RESULT.DIDNOTRUN}
        self._last_node = node
        self.calls += 1
        try:
            result = self._solve()
        except NotConvexError as error:
            self.refusal = error
            return {"result": SCIP_RESULT.DIDNOTRUN}
        except KeyboardInterrupt:
            self.model.interruptSolve()
            return {"result": SCIP_RESULT.DIDNOTRUN}
        outcome = self._report(result)
        self.closed += outcome["result"] == SCIP_RESULT.CUTOFF
        return outcome

    def _restrict_to_node(self) -> bool:
        """Copies the node's bounds on the integers, unless too many of them are unfixed."""
        model, translation = self.model, self._translation
        local = [model.getTransformedVar(translation.variables[j]) for j in self._integers]
        bounds = [(x.getLbLocal(), x.getUbLocal()) for x in local]
        if sum(upper - lower > 0.5 for lower, upper in bounds) > self._max_integers:
            return False
        for j, sides in zip(self._integers, bounds):
            translation.problem.set_bounds(j, *(None if model.isInfinity(abs(v)) else round(v) for v in sides))
        return True

    def _solve(self) -> Solution:
        model = self.model
        incumbent = model.getPrimalbound()
        return self._translation.problem.solve(
            cutoff=None if model.isInfinity(abs(incumbent)) else incumbent,
            time_limit=max(0, model.getParam("limits/time") - model.getSolvingTime()),
        )

    def _report(self, result: Solution) -> dict[str, Any]:
        if result.status in (Status.INFEASIBLE, Status.CUTOFF):
            return {"result": SCIP_RESULT.CUTOFF}
        if result.point is None or result.status == Status.UNBOUNDED:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        model, solution = self.model, self._solution(result.point)
        bound = model.getSolObjVal(solution, original=False)
        feasible = model.checkSol(solution, printreason=False, original=True)
        if feasible:
            model.addSol(solution, free=False)
        model.freeSol(solution)
        if result.status != Status.OPTIMAL:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        return {"result": SCIP_RESULT.CUTOFF} if feasible else {"result": SCIP_RESULT.SUCCESS, "lowerbound": bound}

    def _solution(self, point: tuple[Fraction, ...]) -> Any:
        """The point as a solution of SCIP's original problem, with the defined variables filled in."""
        solution = self.model.createOrigSol()
        values = {x.ptr(): float(value) for x, value in zip(self._translation.variables, point)}
        for x in self._translation.variables:
            self.model.setSolVal(solution, x, values[x.ptr()])
        for x, polynomial in self._translation.defined:
            value = math.fsum(float(a) * math.prod(values[address] for address in m) for m, a in polynomial.items())
            self.model.setSolVal(solution, x, value)
        return solution


def include(model: Any, *, max_integers: int = 30) -> Plugin:
    """Adds the plugin to a `pyscipopt.Model`. It takes each node with at most `max_integers` unfixed integers."""
    plugin = Plugin(max_integers)
    model.includeRelax(plugin, "micqp", "solves nodes with few unfixed integers exactly", priority=10_000, freq=1)
    return plugin
