"""Reads a convex MIQP out of SCIP's original problem.

It holds the linear constraints, and each quadratic constraint that only defines a variable of the objective. Without
pricing or Benders' decomposition any other constraint can only remove points, so leaving it out gives a relaxation.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_UP, Context
from fractions import Fraction
from typing import Any, NamedTuple

from ._errors import Error
from ._problem import Problem
from ._scip_native import Native, negation, quadratic_constant

# A monomial is the sorted addresses of its variables: none, one or two.
_Polynomial = dict[tuple[int, ...], Fraction]
_Interval = tuple[Fraction | None, Fraction | None]

# Margins are rounded up to a few digits, since long numbers slow exact arithmetic.
_MARGIN_DIGITS = Context(prec=3, rounding=ROUND_UP)


class UnsupportedError(Error):
    """SCIP is solving something that its original constraints, read as usual, do not describe."""


class _Constraint(NamedTuple):
    polynomial: _Polynomial  # has no constant term
    constant: Fraction  # is kept apart from the sides, since SCIP's tolerance is relative to them
    sides: _Interval


@dataclass
class Relaxation:
    """Two minimisations with the same variables and objective."""

    stated: Problem
    """Has the sides and bounds as given. It supplies the points."""
    widened: Problem
    """Holds every point with exact integers that passes SCIP's check, and supplies the bounds. It may be `stated`."""
    sign: int
    """Their objective is SCIP's original one times this."""
    slack: Fraction
    """What the objective gains if each defined variable misses its quadratic by SCIP's tolerance."""
    variables: list[Any]
    """SCIP's original variable for each of theirs. The integers come first."""
    defined: list[tuple[Any, _Polynomial]]
    """Each variable that was replaced by a quadratic, with that quadratic."""
    objective: _Polynomial

    def values(self, point: Sequence[Fraction]) -> list[tuple[Any, float]]:
        """Every original variable with its value at the point."""
        known = {x.ptr(): float(value) for x, value in zip(self.variables, point)}
        values = [(x, known[x.ptr()]) for x in self.variables]
        for x, polynomial in self.defined:
            terms = (float(a) * math.prod(known[address] for address in m) for m, a in polynomial.items())
            values.append((x, math.fsum(terms)))
        return values

    def sensitivity(self, point: Sequence[Fraction]) -> float:
        """The sum of |derivative of the objective| max(1, |value|) over the continuous variables."""
        known = {x.ptr(): float(value) for x, value in zip(self.variables, point)}
        gradient: dict[int, float] = defaultdict(float)
        for monomial, a in self.objective.items():
            for k, address in enumerate(monomial):
                gradient[address] += float(a) * (known[monomial[1 - k]] if len(monomial) == 2 else 1)
        return sum(abs(gradient[x.ptr()]) * max(1, abs(known[x.ptr()])) for x in self.variables if not _is_integer(x))


def integers(model: Any) -> list[Any]:
    """The original variables that must be integer."""
    return [x for x in model.getVars(transformed=False) if _is_integer(x)]


def read(model: Any, native: Native) -> Relaxation:
    """The relaxation of a model that is being solved. Raises `UnsupportedError` if it might not be one."""
    _check_supported(model, native)
    sign = -1 if model.getObjectiveSense() == "maximize" else 1
    variables = {x.ptr(): x for x in (*integers(model), *model.getVars(transformed=False))}
    rows, quadratics = _constraints(model, variables)
    objective: _Polynomial = defaultdict(Fraction, {(k,): sign * _decimal(x.getObj()) for k, x in variables.items()})
    objective[()] = sign * _decimal(model.getObjoffset(original=True))

    uses = Counter(address for polynomial, _, _ in (*rows, *quadratics) for m in polynomial for address in m)
    replaceable = {(address,) for address, x in variables.items() if uses[address] == 1 and not _is_integer(x)}
    defined, slack = [], Fraction(0)
    for quadratic in quadratics:
        if definition := _definition(quadratic, objective, replaceable):
            monomial, value = definition
            cost = objective.pop(monomial)
            for other, a in value.items():
                objective[other] += cost * a
            # SCIP's tolerance on a nonlinear constraint is absolute.
            slack += abs(cost / quadratic.polynomial[monomial]) * _decimal(model.feastol())
            defined.append((variables.pop(monomial[0]), value))

    bounds = [_interval(model, x.getLbOriginal(), x.getUbOriginal()) for x in variables.values()]
    index = {address: j for j, address in enumerate(variables)}
    stated = Problem(decimal=True)
    for x, (lower, upper) in zip(variables.values(), bounds):
        stated.add_variable(lower, upper, integer=_is_integer(x))
    for polynomial, constant, sides in rows:
        stated.add_row({index[address]: a for (address,), a in polynomial.items()}, *_less(sides, constant))
    stated.set_constant(objective[()])
    stated.set_costs([objective[address,] for address in index])
    stated.set_quadratic({(index[m[0]], index[m[1]]): a for m, a in objective.items() if len(m) == 2})
    widened = _widened(stated, variables, bounds, rows, model.feastol())
    return Relaxation(stated, widened, sign, slack, list(variables.values()), defined, objective)


def _check_supported(model: Any, native: Native) -> None:
    features = {
        "pricing": native.has_pricers(),
        "Benders' decomposition": native.has_benders(),
        "reoptimisation": model.isReoptEnabled(),
        "exact solving": model.isExact(),
        "counting solutions": model.getParam("constraints/countsols/active"),
        "constraints/linear/checkrelmaxabs": model.getParam("constraints/linear/checkrelmaxabs"),
        "constraints/nonlinear/violscale": model.getParam("constraints/nonlinear/violscale") != "n",
    }
    for feature, is_used in features.items():
        if is_used:
            raise UnsupportedError(f"the plugin does not support {feature}")
    for constraint in model.getConss(transformed=False):
        flags = {
            "modifiable": constraint.isModifiable(),
            "not checked": not constraint.isChecked(),
            "not enforced": not constraint.isEnforced(),
        }
        for flag, is_set in flags.items():
            if is_set:
                raise UnsupportedError(f"constraint {constraint.name} is {flag}")


def _is_integer(variable: Any) -> bool:
    return variable.vtype() in ("BINARY", "INTEGER")


def _decimal(value: float) -> Fraction:
    return Fraction(int(value)) if value.is_integer() else Fraction(repr(value))


def _interval(model: Any, lower: float, upper: float) -> _Interval:
    return (
        None if model.isInfinity(abs(lower)) else _decimal(lower),
        None if model.isInfinity(abs(upper)) else _decimal(upper),
    )


def _constraints(model: Any, variables: dict[int, Any]) -> tuple[list[_Constraint], list[_Constraint]]:
    """The linear constraints and the quadratic ones."""
    rows: list[_Constraint] = []
    quadratics: list[_Constraint] = []
    terms: list[tuple[tuple[Any, ...], float]]
    for constraint in model.getConss(transformed=False):
        if constraint.isLinearType():
            kind = rows
            terms = [((x,), a) for x, a in zip(model.getConsVars(constraint), model.getConsVals(constraint))]
        elif constraint.isNonlinear() and model.checkQuadraticNonlinear(constraint):
            kind = quadratics
            products, squares, linear = model.getTermsQuadratic(constraint)
            terms = [((x, y), a) for x, y, a in products] + [((x,), a) for x, a in linear]
            terms += [term for x, a, b in squares for term in (((x, x), a), ((x,), b))]
            terms.append(((), quadratic_constant(constraint)))
        else:
            continue
        polynomial = _polynomial(terms, variables)
        constant = polynomial.pop((), Fraction(0))
        sides = _interval(model, model.getLhs(constraint), model.getRhs(constraint))
        kind.append(_Constraint(polynomial, constant, sides))
    return rows, quadratics


def _polynomial(terms: Iterable[tuple[tuple[Any, ...], float]], variables: dict[int, Any]) -> _Polynomial:
    """The sum of the terms, with negated variables multiplied out."""
    polynomial: _Polynomial = defaultdict(Fraction)
    for factors, coefficient in terms:
        expanded: list[tuple[tuple[int, ...], Fraction]] = [((), _decimal(coefficient))]
        for x in factors:
            if x.ptr() in variables:
                expanded = [((*m, x.ptr()), a) for m, a in expanded]
            elif x.getStatus() == "NEGATED":
                constant, address = negation(x)
                expanded = [term for m, a in expanded for term in ((m, a * _decimal(constant)), ((*m, address), -a))]
            else:
                raise UnsupportedError(f"variable {x.name} is not in the original problem")
        for monomial, a in expanded:
            polynomial[tuple(sorted(monomial))] += a
    return {monomial: a for monomial, a in polynomial.items() if a}


def _definition(
    quadratic: _Constraint, objective: _Polynomial, replaceable: set[tuple[int]]
) -> tuple[tuple[int, ...], _Polynomial] | None:
    """A variable that the objective pushes against a side of the constraint, and its value there."""
    lower, upper = _less(quadratic.sides, quadratic.constant)
    for monomial, slope in quadratic.polynomial.items():
        if monomial in replaceable and objective[monomial]:
            side = upper if objective[monomial] * slope < 0 else lower
            if side is not None:
                value = {other: -a / slope for other, a in quadratic.polynomial.items() if other != monomial}
                return monomial, value | {(): side / slope}
    return None


def _widened(
    stated: Problem, variables: dict[int, Any], bounds: list[_Interval], rows: list[_Constraint], feastol: float
) -> Problem:
    """A copy with SCIP's tolerance on the rows and continuous bounds, or `stated` itself if that admits nothing new."""
    widened, differs = stated.copy(), False
    for j, (x, interval) in enumerate(zip(variables.values(), bounds)):
        if not _is_integer(x) and interval != (None, None):
            widened.set_bounds(j, *_with_margins(interval, feastol))
            differs = True
    for i, (polynomial, constant, sides) in enumerate(rows):
        narrow, wide = _less(sides, constant), _less(_with_margins(sides, feastol), constant)
        if polynomial and all(_is_integer(variables[address]) for (address,) in polynomial):
            # The activity is a multiple of the coefficients' gcd, so most equations in integers stay equations.
            numerators, denominators = zip(*(a.as_integer_ratio() for a in polynomial.values()))
            step = Fraction(math.gcd(*numerators), math.lcm(*denominators))
            narrow, wide = _rounded_inwards(narrow, step), _rounded_inwards(wide, step)
        if wide != narrow:
            widened.set_sides(i, *wide)
            differs = True
    return widened if differs else stated


def _with_margins(interval: _Interval, feastol: float) -> _Interval:
    """SCIP lets a value miss a side by feastol max(1, |side|, |value|)."""

    def margin(side: Fraction) -> Fraction:
        return Fraction(_MARGIN_DIGITS.create_decimal_from_float(feastol * max(1, abs(float(side))) / (1 - feastol)))

    lower, upper = interval
    return None if lower is None else lower - margin(lower), None if upper is None else upper + margin(upper)


def _less(interval: _Interval, constant: Fraction) -> _Interval:
    lower, upper = interval
    return None if lower is None else lower - constant, None if upper is None else upper - constant


def _rounded_inwards(interval: _Interval, step: Fraction) -> _Interval:
    lower, upper = interval
    return None if lower is None else math.ceil(lower / step) * step, None if upper is None else upper // step * step
