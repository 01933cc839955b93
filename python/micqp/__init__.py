"""Exact mixed-integer convex quadratic programming.

`Problem` holds a model and solves it; `Solution` holds the answer in fractions. The modules `micqp.cvxpy`,
`micqp.scip` and `micqp.distributed` connect to CVXPY, SCIP and Dask, and each needs the extra of its name.
`micqp.toolbox` has the geometric tools from which the algorithm is built.
"""

from ._errors import Error, FileError, InvalidError, NotConvexError, NotProvedError, OutOfRangeError
from ._explanations import Explanation, Move, Place
from ._model import Indicator, Objective, Row, Sos, Variable
from ._native import version as _version
from ._options import Options
from ._problem import CurvatureSplit, Problem, Proved, Square
from ._progress import Progress
from ._solution import Solution, Status
from ._toolbox_errors import PreconditionError, StoppedError

__version__ = _version()

__all__ = [
    "CurvatureSplit",
    "Error",
    "Explanation",
    "FileError",
    "Indicator",
    "InvalidError",
    "Move",
    "NotConvexError",
    "NotProvedError",
    "Objective",
    "Options",
    "OutOfRangeError",
    "Place",
    "PreconditionError",
    "Problem",
    "Progress",
    "Proved",
    "Row",
    "Solution",
    "Sos",
    "Square",
    "Status",
    "StoppedError",
    "Variable",
]

# So that tracebacks show the public names.
for _error in (Error, *Error.__subclasses__()):
    _error.__module__ = __name__
