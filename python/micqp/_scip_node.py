"""Solves one node of SCIP's tree.

SCIP accepts points that miss a side by its tolerance, but does not search for them. So the point comes from the
problem as stated, and the bound from the widened one. Where the two disagree by more than the tolerance's ordinary
effect on the objective, the node stays open and SCIP decides.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from ._numbers import Number
from ._options import Options
from ._problem import Problem
from ._scip_model import Relaxation
from ._scip_native import Native
from ._signals import on_helper_thread
from ._solution import Solution, Status

Box = list[tuple[int | None, int | None]]
"""A node's bounds on the integers."""

# A row passes its tolerance on to its variables, enlarged. Up to this factor that counts as ordinary.
_AMPLIFICATION = 10
# micqp aims at this share of SCIP's gaps. The rest covers the widening and SCIP's rounding.
_GAP_SHARE = 0.9
# Widening turns equations into thin slabs, which can be far harder. That solve gets this many nodes, and this many
# for each that the problem as stated took. Then SCIP gets its bound and goes on.
_LEAST_NODES = 1000
_NODE_RATIO = 100


class NodeSolver:
    """Solves the nodes of one transformed problem. Values are in terms of the relaxation's objective."""

    def __init__(self, model: Any, native: Native, relaxation: Relaxation, tolerance: Number) -> None:
        self._model = model
        self._native = native
        self._relaxation = relaxation
        self._tolerance = tolerance

    def has_gap(self, bound: float) -> bool:
        """Whether a transformed bound is too weak for SCIP's gap limits."""
        return self._from_transformed(bound) < self._target()

    def solve(self, box: Box, may_offer: bool) -> float:
        """Offers SCIP the node's best point and returns a transformed bound, which is infinite if the node is done."""
        relaxation = self._relaxation
        target = self._target()
        stated = self._solve(relaxation.stated, box, target, self._tolerance)
        if stated.status == Status.UNBOUNDED:
            return -math.inf
        is_accepted = may_offer and stated.point is not None and self._offer(stated.point)
        # SCIP's rounding of an accepted point's value is no reason to keep the node.
        is_exhausted = (is_accepted and stated.bound == stated.objective) or _bound(stated, target) >= self._cutoff()

        widened = stated
        if relaxation.widened is not relaxation.stated:
            if self._native.is_stopped():
                return -math.inf
            widened_target = self._target()
            node_limit = _LEAST_NODES + _NODE_RATIO * stated.statistics["nodes"]
            widened = self._solve(relaxation.widened, box, widened_target, start=stated.point, node_limit=node_limit)
            bound = _bound(widened, widened_target)
        else:
            bound = _bound(stated, target)
        if is_exhausted and (widened is stated or bound >= self._cutoff() or self._is_ordinary_gain(widened, len(box))):
            return math.inf
        # The repair of rounded data can admit points that the widened problem lacks.
        bound = min(bound, _bound(stated, target)) - float(relaxation.slack)
        if self._model.isHugeValue(abs(bound)):
            return -math.inf
        return self._native.to_transformed(relaxation.sign * bound)

    def _is_ordinary_gain(self, widened: Solution, num_integers: int) -> bool:
        """Whether the widened optimum gains little on the incumbent, with integers that need no tolerance."""
        if widened.point is None or widened.bound is None or math.isinf(cutoff := self._cutoff()):
            return False
        scale = max(1, abs(cutoff), _AMPLIFICATION * self._relaxation.sensitivity(widened.point))
        if cutoff - widened.bound > self._model.feastol() * scale:
            return False
        fixed: Box = [(int(value), int(value)) for value in widened.point[:num_integers]]
        return self._solve(self._relaxation.stated, fixed, math.inf, self._tolerance).point is not None

    def _from_transformed(self, value: float) -> float:
        if self._model.isInfinity(abs(value)):
            return math.copysign(math.inf, value)
        return self._relaxation.sign * self._native.to_original(value)

    def _cutoff(self) -> float:
        """The value at which SCIP prunes. It reflects the incumbent, the objective limit and an integral objective."""
        return self._from_transformed(self._model.getCutoffbound())

    def _gaps(self) -> tuple[float, float]:
        """The relative and absolute gaps. SCIP divides by the smaller of value and bound, and micqp by the value."""
        relative, absolute = (_GAP_SHARE * self._model.getParam(name) for name in ("limits/gap", "limits/absgap"))
        return relative / (1 + relative), absolute

    def _target(self) -> float:
        """The bound at which a node needs no more work."""
        value = self._from_transformed(self._model.getUpperbound())
        if math.isinf(value) or not self._model.getNLimSolsFound():
            return self._cutoff()
        relative, absolute = self._gaps()
        return min(self._cutoff(), value - max(relative * abs(value), absolute))

    def _solve(
        self,
        problem: Problem,
        box: Box,
        cutoff: float,
        tolerance: Number = 0,
        start: Sequence[Fraction] | None = None,
        node_limit: int | None = None,
    ) -> Solution:
        problem.set_bounds(range(len(box)), [lower for lower, _ in box], [upper for _, upper in box])
        is_abandoned = threading.Event()
        relative_gap, absolute_gap = self._gaps()
        options = Options(
            cutoff=None if math.isinf(cutoff) else cutoff,
            relative_gap=relative_gap,
            absolute_gap=absolute_gap,
            tolerance=tolerance,
            start=start,
            node_limit=node_limit,
            time_limit=max(0, self._model.getParam("limits/time") - self._model.getSolvingTime()),
            progress=lambda _: not (is_abandoned.is_set() or self._native.is_stopped()),
        )
        results: list[Solution] = []
        # On the main thread a solve may install a handler for Ctrl-C, which would displace SCIP's for good.
        on_helper_thread(lambda: results.append(problem.solve(**options)), is_abandoned.set)
        return results[0]

    def _offer(self, point: Sequence[Fraction]) -> bool:
        """Gives SCIP the point if it passes SCIP's check, and tells whether it did."""
        model, values = self._model, self._relaxation.values(point)
        if any(model.isHugeValue(abs(value)) for _, value in values):
            return False
        solution = model.createOrigSol()
        try:
            for x, value in values:
                model.setSolVal(solution, x, value)
            is_feasible = bool(model.checkSol(solution, printreason=False, original=True))
            if is_feasible:
                model.addSol(solution, free=False)
            return is_feasible
        finally:
            model.freeSol(solution)


def _bound(result: Solution, cutoff: float) -> float:
    """The lower bound that a solve has proved."""
    if result.status == Status.INFEASIBLE:
        return math.inf
    if result.status == Status.CUTOFF:
        return cutoff
    return -math.inf if result.bound is None else float(result.bound)
