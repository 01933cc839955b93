"""Turns CVXPY's inequalities on single variables into bounds, and the multipliers of those back into dual values.

CVXPY hands bounds to a solver that says it takes them, but then also derives bounds for its own variables, which
cannot be told from the user's and can be wrong. For `X @ w` with a free `w` it computes 0 * inf, and an elementwise
product then reads that NaN as 0. So micqp says that it takes none, receives the user's as rows, and finds them here.
"""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from cvxpy import settings
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class Extraction(NamedTuple):
    """What became of the inequalities `Fx <= g`. Those that are listed nowhere were weaker than a bound."""

    total: int
    kept: Indices
    rows: Indices
    """The rows that became bounds, each `sign * x[variable] <= g`."""
    variables: Indices
    signs: Floats

    def dual_values(self, of_kept: Floats, reduced_costs: Floats) -> Floats:
        """The dual value of every inequality."""
        values = np.zeros(self.total)
        values[self.kept] = of_kept
        values[self.rows] = np.maximum(-self.signs * reduced_costs[self.variables], 0)
        return values


def extract_bounds(data: dict[str, Any]) -> Extraction:
    """Moves the rows `x[j] <= g` and `-x[j] <= g` of `data` to its bounds. Any other factor would need rounding."""
    matrix, sides = data[settings.F].tocsr(copy=True), data[settings.G]
    matrix.eliminate_zeros()
    rows = np.flatnonzero((np.diff(matrix.indptr) == 1) & np.isfinite(sides))
    rows = rows[np.abs(matrix.data[matrix.indptr[rows]]) == 1]
    variables, signs = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    ends = (signs > 0).astype(int), variables

    least = np.full((2, data["n_var"]), np.inf)  # for each variable, the least side of -x and then of x
    np.minimum.at(least, ends, sides[rows])
    # Bounds that cross stay rows, since only rows get Farkas multipliers.
    least[:, -least[0] > least[1]] = np.inf
    kept = np.setdiff1d(np.arange(len(sides)), rows[np.isfinite(least[ends])])
    tight = np.flatnonzero(sides[rows] == least[ends])
    tight = tight[np.unique(2 * variables[tight] + (signs[tight] > 0), return_index=True)[1]]

    data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS] = -least[0], least[1]
    data[settings.F], data[settings.G] = matrix[kept].tocsc(), sides[kept]
    data[settings.DIMS] = copy(data[settings.DIMS])
    data[settings.DIMS].nonneg = data["n_ineq"] = len(kept)
    return Extraction(len(sides), kept, rows[tight], variables[tight], signs[tight])
