"""A model in doubles: its continuous relaxation as PIQP solves it, and the check of a long point."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import piqp
from numpy.typing import NDArray
from scipy import sparse

import micqp

from .peers import clocked
from .runs import Run

Floats = NDArray[np.float64]

MOST_DENSE = 2500  # variables, beyond which PIQP's dense solver is not tried
CHECK_ROUNDING = 1e-12  # the relative error of a check in doubles


def floats(values: Iterable[Fraction | None], missing: float = math.nan) -> Floats:
    return np.array([missing if value is None else float(value) for value in values])


def rounded(fractions: Iterable[str]) -> Floats:
    """Divides without reducing, which takes quadratic time for long fractions."""
    parts = (text.partition("/") for text in fractions)
    return np.array([int(numerator) / int(denominator or 1) for numerator, _, denominator in parts])


def matrix(entries: dict[tuple[int, int], Fraction], height: int, width: int) -> Any:
    at = np.array(list(entries), dtype=int).reshape(-1, 2).T
    return sparse.csr_matrix((floats(entries.values()), tuple(at)), shape=(height, width))


@dataclass(frozen=True)
class Relaxation:
    """min sign * (x'Qx / 2 + c'x + constant) over the bounds and the sides of the rows."""

    integer: NDArray[np.bool_]
    sign: int
    hessian: Any
    costs: Floats
    constant: float
    bounds: tuple[Floats, Floats]
    rows: Any
    sides: tuple[Floats, Floats]

    @classmethod
    def of(cls, problem: micqp.Problem) -> Relaxation:
        variables, rows, objective = problem.variables(), problem.rows(), problem.objective()
        n, terms = len(variables), {(i, j): a for i, row in enumerate(rows) for j, a in row.coefficients.items()}
        triangle = matrix(objective.quadratic, n, n)
        return cls(
            np.array([variable.integer for variable in variables]),
            -1 if problem.sense == "maximize" else 1,
            triangle + triangle.T,
            floats(objective.costs),
            float(objective.constant),
            (floats((v.lower for v in variables), -math.inf), floats((v.upper for v in variables), math.inf)),
            matrix(terms, len(rows), n),
            (floats((row.lower for row in rows), -math.inf), floats((row.upper for row in rows), math.inf)),
        )

    def value(self, x: Floats) -> float:
        return float(x @ (self.hessian @ x) / 2 + self.costs @ x + self.constant)

    def fault_in_point(self, x: Floats, tolerance: float) -> str | None:
        """Holds the point to the contract of the option `tolerance`."""
        if (x[self.integer] % 1).any():
            return "an integer variable is fractional"
        terms = abs(self.rows.multiply(x)).max(axis=1).toarray().ravel() if self.rows.shape[0] else np.zeros(0)
        for what, values, sizes, (lower, upper) in (
            ("bound", x, abs(x), self.bounds),
            ("row", self.rows @ x, terms, self.sides),
        ):
            room = (tolerance + CHECK_ROUNDING) * np.maximum(1, np.maximum(sizes, abs(values)))
            if (values < lower - room).any() or (values > upper + room).any():
                return f"a {what} is violated"
        return None

    def with_integers_at(self, x: Floats) -> Relaxation:
        lower, upper = (np.where(self.integer, x, bound) for bound in self.bounds)
        return replace(self, bounds=(lower, upper))

    def solve(self, dense: bool = False) -> Run:
        """PIQP's setup and solve, at its default settings."""
        if dense and len(self.costs) > MOST_DENSE:
            return Run("refused", note="too large for the dense solver")

        def stored(entries: Any) -> Any:
            return np.asfortranarray(entries.toarray()) if dense else entries.tocsc()

        (lower, upper), solver = self.sides, piqp.DenseSolver() if dense else piqp.SparseSolver()
        equal = lower == upper
        ranged = ~equal & (np.isfinite(lower) | np.isfinite(upper))
        data = [stored(self.sign * self.hessian), self.sign * self.costs, stored(self.rows[equal]), lower[equal]]
        data += [stored(self.rows[ranged]), lower[ranged], upper[ranged], *self.bounds]
        _, setup = clocked(lambda: solver.setup(*data))
        status, seconds = clocked(solver.solve)
        if status != piqp.PIQP_SOLVED:
            return Run("refused", setup + seconds, note=str(status))
        return Run("optimal", setup + seconds, repr(self.value(solver.result.x)))
