"""A plugin for SCIP, through PySCIPOpt, that hands a node to micqp once few of its integers are left unfixed.

The plugin reads a convex MIQP out of SCIP's original problem. With a node's bounds on the integers that is a
relaxation of the node, which gives SCIP a point to check and a bound that holds under SCIP's tolerances.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

from pyscipopt import SCIP_RESULT
from pyscipopt.scip import Relax

from . import _scip_model
from ._errors import InvalidError
from ._numbers import Number, exact
from ._scip_model import UnsupportedError
from ._scip_native import Native
from ._scip_node import Box, NodeSolver

__all__ = ["Plugin", "UnsupportedError", "include"]

_TOLERANCE = 1e-9
_PRIORITY = 10_000  # not negative, so the plugin runs before the node's LP
_SKIPPED = {"result": SCIP_RESULT.DIDNOTRUN}


class Plugin(Relax):
    """The relaxation handler that `include` adds.

    Attributes:
        calls: how many nodes were handed to micqp.
        closed: how many of them it finished.
        refusal: why the plugin has stepped aside: a `NotConvexError`, an `UnsupportedError`, or whatever else was
            raised inside it.
    """

    refusal: BaseException | None

    def __init__(self, max_integers: int, tolerance: Number = _TOLERANCE) -> None:
        if not 0 <= exact(tolerance, decimal=True) < math.inf:
            raise InvalidError("the tolerance must be finite and not negative")
        self.calls = 0
        self.closed = 0
        self._max_integers = max_integers
        self._tolerance = tolerance
        self._reset()
        callbacks = {
            "relaxinit": self._reset,
            "relaxinitsol": self._start_run,
            "relaxexec": self._execute,
            "relaxexitsol": self._watch_constraints,
        }
        for name, callback in callbacks.items():
            setattr(self, name, self._guarded(callback))

    def _guarded(self, callback: Callable[[], object]) -> Callable[[], object]:
        """The callback as SCIP calls it. An exception that left it would abort the solve.

        A signal handler can raise one as a function is entered, before any `try`. So SCIP resumes a generator that is
        already inside its `try`.
        """

        def serve() -> Generator[object, None, None]:
            while True:
                try:
                    yield _SKIPPED
                    while True:
                        yield callback()
                except GeneratorExit:
                    return
                except BaseException as error:
                    self.refusal = error
                    if not isinstance(error, Exception):  # Ctrl-C or `sys.exit`
                        self._is_interrupted = True
                        self.model.interruptSolve()

        server = serve()
        next(server)
        return partial(next, server, _SKIPPED)

    def _reset(self) -> None:
        """Forgets the last transformed problem."""
        self.refusal = None
        self._is_interrupted = False
        self._may_offer = True
        self._solver: NodeSolver | None = None

    def _start_run(self) -> None:
        """Follows each presolve, which may have replaced constraints."""
        self._native = Native(self.model)
        self._integers = _scip_model.integers(self.model)
        self._constraints = self._native.checked_constraints()
        self._last_box: Box | None = None

    def _watch_constraints(self) -> None:
        """SCIP checks our points against the original problem, which lacks the constraints added during the search."""
        if self._may_offer and not self.refusal:
            self._may_offer = self._native.checked_constraints() <= self._constraints

    def _execute(self) -> dict[str, Any]:
        model = self.model
        if self._is_interrupted:  # SCIP forgets a request that comes before its presolve
            self._is_interrupted = False
            model.interruptSolve()
        if self.refusal or model.inProbing() or self._native.is_diving():
            return _SKIPPED
        box = [self._local_bounds(x) for x in self._integers]
        if box == self._last_box or sum(lower is None or lower != upper for lower, upper in box) > self._max_integers:
            return _SKIPPED
        if self._solver is None:
            self._solver = NodeSolver(model, self._native, _scip_model.read(model, self._native), self._tolerance)
        if not self._solver.has_gap(model.getCurrentNode().getLowerbound()) or self._native.is_stopped():
            return _SKIPPED
        self._watch_constraints()
        self.calls += 1
        bound = self._solver.solve(box, self._may_offer)
        if bound >= model.getCutoffbound():
            self.closed += 1
            return {"result": SCIP_RESULT.CUTOFF}
        self._last_box = box  # branching on continuous variables would only repeat this solve
        return _SKIPPED if math.isinf(bound) else {"result": SCIP_RESULT.SUCCESS, "lowerbound": bound}

    def _local_bounds(self, variable: Any) -> tuple[int | None, int | None]:
        model = self.model
        x = model.getTransformedVar(variable)
        if x.getStatus() == "MULTAGGR":  # SCIP does not keep its bounds up to date
            lower, upper = variable.getLbOriginal(), variable.getUbOriginal()
        else:
            lower, upper = x.getLbLocal(), x.getUbLocal()
        return (
            None if model.isInfinity(abs(lower)) else int(model.feasCeil(lower)),
            None if model.isInfinity(abs(upper)) else int(model.feasFloor(upper)),
        )


def include(model: Any, *, max_integers: int = 30, tolerance: Number = _TOLERANCE) -> Plugin:
    """Adds the plugin to a `pyscipopt.Model`. It takes each node with at most `max_integers` unfixed integers.

    `tolerance` is the option of `Problem.solve` with which it looks for points. Its bounds follow `numerics/feastol`.
    """
    plugin = Plugin(max_integers, tolerance)
    model.includeRelax(plugin, "micqp", "solves nodes with few unfixed integers exactly", priority=_PRIORITY, freq=1)
    return plugin
